from datetime import UTC, datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hypsos.formats import ReadOptions, Skipped, Station
from tests.formats.builders import DATE, MISSING, bufr, envelope, read, reasons, records, temp

HEAD = [301001, 301011, 301013, 301021]
PLACE = DATE | {"blockNumber": 6, "stationNumber": 260, "latitude": 52.1, "longitude": 5.18}


def test_a_temp_gives_its_station_launch_sensor_and_levels():
    [sounding] = read(temp())
    assert (sounding.station, sounding.sensor) == ("10393", "vaisala-rs41")
    assert sounding.time == datetime(2026, 1, 10, 11, 5, 30, tzinfo=UTC)
    assert (sounding.latitude, sounding.longitude, sounding.elevation_m) == (52.21, 14.12, 112)
    assert sounding.surface_pressure_hpa == 995
    assert sounding.pressure_hpa.tolist() == [995, 850, 500]
    assert sounding.height_m.tolist() == [112, 1400, 5500]
    assert sounding.temperature_k.tolist() == [280.15, 271.5, 250.25]
    assert (sounding.dewpoint_k, sounding.correction, sounding.descent) == (None, None, None)


def test_winds_from_west_north_and_east_blow_east_south_and_west():
    [sounding] = read(temp())
    assert sounding.u_ms.tolist() == [5, 0, -20]
    assert sounding.v_ms.tolist() == [0, -10, 0]


def test_the_drift_of_the_balloon_is_kept():
    drift = {"timePeriod": [0, 200, 900], "longitudeDisplacement": [0, 0.01, 0.25]}
    [sounding] = read(temp(more=drift))
    assert sounding.offset_s.tolist() == [0, 200, 900]
    assert sounding.longitude_offset_deg.tolist() == [0, 0.01, 0.25]


def test_subsets_of_unequal_lengths_each_keep_their_own_levels():
    values = {name: [value] * 3 for name, value in PLACE.items()} | {
        "stationNumber": [1, 2, 3],
        "pressure": [90000, 80000, 70000, 60000, 50000, 40000],
        "airTemperature": [290, 280, 270, 260, 250, 240],
    }
    soundings = read(bufr([*HEAD, 102000, 31002, 7004, 12101], values, subsets=3, counts=[1, 3, 2]))
    assert [s.station for s in soundings] == ["06001", "06002", "06003"]
    assert [s.pressure_hpa.tolist() for s in soundings] == [[900], [800, 700, 600], [500, 400]]
    assert [s.temperature_k.tolist() for s in soundings] == [[290], [280, 270, 260], [250, 240]]


@pytest.mark.parametrize("compressed", [True, False])
def test_each_ship_of_a_message_keeps_its_call_sign_and_values(compressed):
    values = {name: [value] * 2 for name, value in (DATE | {"latitude": 50, "longitude": -30}).items()}
    values["shipOrMobileLandStationIdentifier"] = ["ASDE3", "DBLK"]
    if compressed:
        values |= {"#1#pressure": 85000, "#2#pressure": 50000}
        values |= {"#1#airTemperature": [270, 271], "#2#airTemperature": [250, 251]}
    else:
        values |= {"pressure": [85000, 50000] * 2, "airTemperature": [270, 250, 271, 251]}
    descriptors = [1011, *HEAD, 102000, 31002, 7004, 12101]
    counts = [2] if compressed else [2, 2]
    soundings = read(bufr(descriptors, values, subsets=2, compressed=compressed, counts=counts))
    assert [(s.station, s.temperature_k.tolist()) for s in soundings] == [
        ("ASDE3", [270, 250]),
        ("DBLK", [271, 251]),
    ]


@pytest.mark.parametrize(("replication", "counts"), [([104000, 31002], [2]), ([104002], [])])
def test_temperatures_outside_the_levels_are_not_given_to_any(replication, counts):
    descriptors = [*HEAD, 12101, *replication, 8001, 7004, 11001, 11002, 12101]
    levels = {"pressure": [85000, 50000], "windDirection": [90, 90], "windSpeed": [3, 4]}
    [sounding] = read(bufr(descriptors, PLACE | levels | {"airTemperature": [300, 301]}, counts=counts))
    assert sounding.u_ms.tolist() == [-3, -4]
    assert sounding.temperature_k is None


def test_temperature_and_wind_in_separate_sequences_keep_their_own_pressures():
    descriptors = [*HEAD, 12101, 102002, 7004, 12101, 103000, 31002, 7004, 11001, 11002]
    values = {"pressure": [85000, 50000, 70000], "airTemperature": [300, 270, 250]}
    [sounding] = read(bufr(descriptors, PLACE | values | {"windDirection": 270, "windSpeed": 9}, counts=[1]))
    assert sounding.pressure_hpa.tolist() == [850, 700, 500]
    assert_array_equal(sounding.temperature_k, [270, np.nan, 250])
    assert_array_equal(sounding.u_ms, [np.nan, 9, np.nan])


def test_levels_within_a_nested_replication_are_read():
    descriptors = [*HEAD, 105000, 31002, 7004, 12101, 101000, 31001, 33007]
    values = PLACE | {"pressure": [85000, 50000], "airTemperature": [270, 250]}
    [sounding] = read(bufr(descriptors, values, counts=[2], short_counts=[2, 0]))
    assert sounding.temperature_k.tolist() == [270, 250]


@pytest.mark.parametrize("geopotential", [[14710, 53940], [1500, 5500]])
def test_geopotential_gives_metres_whether_or_not_the_centre_multiplied_by_gravity(geopotential):
    values = {
        "pressure": [85000, 50000],
        "nonCoordinateGeopotential": geopotential,
        "airTemperature": [270, 250],
    }
    [sounding] = read(bufr([*HEAD, 103002, 7004, 10003, 12101], PLACE | values))
    assert_allclose(sounding.height_m, [1500, 5500], atol=0.6)


def test_a_pilot_has_winds_by_height_alone():
    values = {"geopotentialHeight": [300, 900], "windDirection": [180, 0], "windSpeed": [6, 0]}
    [pilot] = read(bufr([309051], PLACE | values, counts=[2], short_counts=[0]))
    assert (pilot.height_m.tolist(), pilot.v_ms.tolist()) == ([300, 900], [6, 0])
    assert pilot.pressure_hpa is None


def test_a_descent_is_marked_and_runs_from_the_ground_up():
    values = {"pressure": [5000, 50000, 90000], "airTemperature": [210, 250, 280]}
    [descent] = read(bufr([309056], PLACE | values, counts=[3], short_counts=[0]))
    assert descent.descent
    assert descent.temperature_k.tolist() == [280, 250, 210]


def test_relative_humidity_gives_the_dewpoint_that_metpy_gives():
    from metpy.calc import dewpoint_from_relative_humidity
    from metpy.units import units

    values = {"pressure": [85000], "airTemperature": [285], "relativeHumidity": [40]}
    [sounding] = read(bufr([*HEAD, 103000, 31002, 7004, 12101, 13003], PLACE | values, counts=[1]))
    expected = dewpoint_from_relative_humidity(285 * units.K, 0.4).m_as("K")
    assert sounding.dewpoint_k[0] == pytest.approx(expected, abs=0.1)


def test_a_correction_is_known_by_its_heading_or_by_its_update_number():
    [enveloped] = read(envelope("IUSD01 EDZW 101200 CCB", temp()))
    [bare] = read(temp(updateSequenceNumber=1))
    assert (enveloped.part, enveloped.correction, bare.correction) == ("IUSD01", 2, 1)


def test_a_wigos_identifier_of_the_wmo_series_gives_the_wmo_number():
    wigos = {"wigosIdentifierSeries": 0, "wigosIssuerOfIdentifier": 20001, "wigosIssueNumber": 0}
    more = wigos | {"wigosLocalIdentifierCharacter": "10954", "blockNumber": MISSING}
    assert read(temp(more=more, descriptors=[301150, 309052]))[0].station == "10954"
    more |= {"wigosIssuerOfIdentifier": 276}
    assert read(temp(more=more, descriptors=[301150, 309052]))[0].station == "0-276-0-10954"


def test_a_report_without_a_position_takes_it_from_the_station_list_or_asks_for_one():
    message = temp(more={"#1#latitude": MISSING})
    assert "--stations" in reasons(read(message))[0]
    [sounding] = read(message, ReadOptions(stations={"10393": Station(52.2, 14.1, 100)}))
    assert (sounding.latitude, sounding.longitude) == (52.2, 14.1)


def test_an_impossible_date_is_named_and_costs_only_its_report():
    items = read(temp(1, {"month": 2, "day": 30}) + temp(2))
    assert "impossible time 2026-02-30" in reasons(items)[0]
    assert [sounding.station for sounding in records(items)] == ["10002"]


def test_surface_reports_and_wind_profilers_are_skipped():
    profiler = PLACE | {"height": [500, 1000], "windDirection": [90, 90], "windSpeed": [3, 4]}
    data = bufr([*HEAD, 12101], PLACE, dataCategory=0) + bufr([*HEAD, 103002, 7007, 11001, 11002], profiler)
    assert [type(item) for item in read(data)] == [Skipped, Skipped]
