import gzip
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hypsos.formats import Skipped
from tests.formats.builders import GRANULE, NOON, atms_sdr, mls, netcdf, read, reasons, records


def test_atms_granules_take_their_own_scale_and_the_positions_beside_them(tmp_path):
    radiances, positions = atms_sdr(tmp_path)
    [scan] = read(radiances)
    assert (scan.platform, scan.instrument, scan.time) == ("noaa-20", "atms", NOON)
    assert_allclose(scan.brightness_temperature_k[[0, 96], 5], [200, 250])
    assert scan.latitude.tolist() == [20] * 192
    assert [type(item) for item in read(positions)] == [Skipped]


def test_atms_finds_its_positions_in_the_same_zip_file_or_gzipped_beside_it(tmp_path):
    with zipfile.ZipFile(tmp_path / "order.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for path in atms_sdr(tmp_path):
            archive.write(path, f"001/{path.name}")
            path.with_suffix(".h5.gz").write_bytes(gzip.compress(path.read_bytes()))
            path.unlink()
    for path in (tmp_path / "order.zip", *tmp_path.glob("SATMS*")):
        assert [len(scan.latitude) for scan in records(read(path))] == [192]


def test_atms_without_its_positions_names_the_file_to_fetch(tmp_path):
    radiances, positions = atms_sdr(tmp_path)
    positions.unlink()
    assert f"GATMO_{GRANULE}" in reasons(read(radiances))[0]


def test_atms_refuses_the_positions_of_another_granule(tmp_path):
    assert "other scan lines" in reasons(read(atms_sdr(tmp_path, late_s=32)[0]))[0]


def test_atms_fill_values_and_flagged_channels_are_missing(tmp_path):
    counts, flags = np.full((2, 96, 22), 20000, np.uint16), np.zeros((2, 22), np.uint8)
    counts[0, 0, 0], flags[1, 4], flags[1, 5] = 65534, 2, 4  # a gain error, and fewer samples than preferred
    [scan] = read(atms_sdr(tmp_path, BrightnessTemperature=counts, QF20_ATMSSDR=flags)[0])
    assert np.isnan(scan.brightness_temperature_k).sum(axis=0).tolist() == [1, 0, 0, 0, 96] + [0] * 17


def test_mls_keeps_its_useful_levels_and_is_dated_in_utc(tmp_path):
    [profile] = read(mls(tmp_path / "t.he5"))
    assert (profile.platform, profile.instrument, profile.time) == ("aura", "mls", NOON)
    assert profile.pressure_hpa.tolist() == [215.4, 100, 10]
    assert profile.temperature_k.tolist() == [[220] * 3] * 5


@pytest.mark.parametrize(
    ("version", "change", "lost"),
    [
        ("V03-33", {"Status": [1, 2, 0, 0, 0]}, [3, 0, 0, 0, 0]),
        ("V03-33", {"Status": [0, 0, 0, 34, 0]}, [0, 1, 1, 0, 0]),
        ("V03-33", {"Quality": [0.6, 0.7, 1, 1, 1]}, [3, 0, 0, 0, 0]),
        ("V03-33", {"Convergence": [1.3, 1.1, 1, 1, 1]}, [3, 0, 0, 0, 0]),
        ("V03-33", {"L2gpPrecision": 1 - 2 * np.eye(5)}, [0, 1, 1, 1, 0]),
        ("V05-01", {"Quality": [0.1, 0.6, 1, 1, 1]}, [3, 2, 0, 0, 0]),
        ("V05-01", {"Convergence": [1.1, 1.02, 1, 1, 1]}, [3, 0, 0, 0, 0]),
    ],
)
def test_mls_is_screened_by_the_rules_of_its_version(tmp_path, version, change, lost):
    [profile] = read(mls(tmp_path / "t.he5", version, **change))
    assert np.isnan(profile.temperature_k).sum(axis=1).tolist() == lost


def test_gruan_gives_a_sounding_with_its_drift(tmp_path):
    def along(name, unit, values):
        return "time", values, {"standard_name": name, "units": unit}

    variables = {
        "time": along("time", "seconds since 2026-01-10T12:00:00", [0, 60]),
        "u_temp": along("air_temperature standard_error", "K", [0.1, 0.1]),
        "press": along("air_pressure", "hPa", [980, 940]),
        "temp": along("air_temperature", "K", [280, 278]),
        "rh": along("relative_humidity", "percent", [100, 100]),
        "lon": along("longitude", "degree_east", [262.51, 262.61]),
    }
    site = {
        "Product.Key": "RS41-GDP", "MeasurementSystem.WmoCode": "74646",
        "MeasurementSystem.Latitude": "36.6 °N", "MeasurementSystem.Longitude": "97.49 °W",
    }  # fmt: skip
    [sounding] = read(
        netcdf(tmp_path / "a.nc", variables, **{f"g.{key}": text for key, text in site.items()})
    )
    assert (sounding.station, sounding.time, sounding.latitude, sounding.longitude) == (
        "74646",
        NOON,
        36.6,
        -97.49,
    )
    assert sounding.temperature_k.tolist() == sounding.dewpoint_k.tolist() == [280, 278]
    assert_allclose(sounding.longitude_offset_deg, [0, 0.1])
