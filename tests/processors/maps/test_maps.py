"""Maps from the pipeline, and their files."""

import numpy as np
import pytest

from hypsos.config import Config
from hypsos.errors import UsageError
from hypsos.processors.maps.fields import MOST_FIELDS, HeightFields
from hypsos.processors.maps.surface import GRID
from hypsos.processors.stages.pipeline import Pipeline
from hypsos.records import HeightField
from hypsos.runtime.output.netcdf import map_bytes
from tests.processors.builders import STANDARD_K, at, last, run, scan, sonde

# Heights of the US Standard Atmosphere of 1976.
STANDARD_M = {1000: 111, 100: 16180, 10: 31055, 5: 35777, 2: 42440}
HERE, THERE = (54, 0), (54, 72)  # 45°N on the date line, and at Greenwich


def patch(hours, longitude=180.0, air_k=STANDARD_K, **fields):
    latitude, east = (x.ravel() for x in np.mgrid[35:55:1.0, -12:12:1.0])
    return scan(
        hours, latitude, longitude + east, air_k=air_k, scan_position=np.arange(len(east)) % 24 + 1, **fields
    )


def field(hours, pressure_hpa=100, more_m=0.0):
    height_m = np.full(GRID.shape, STANDARD_M[pressure_hpa] + more_m)
    axes = {"latitude": GRID.latitude, "longitude": GRID.longitude}
    return HeightField(time=at(hours), pressure_hpa=pressure_hpa, height_m=height_m, **axes)


def chart(outputs, hours, **fields):
    (found,) = last(outputs, "map", time=at(hours), **(fields or {"pressure_hpa": 2}))
    return found


@pytest.fixture(scope="module")
def outputs():
    return run([field(6), field(6, 1000), patch(6)])


def test_input_of_a_06_cycle_gives_its_maps_at_the_flush(outputs):
    stems = ["height-10hpa", "height-5hpa", "height-2hpa", "height-0.4hpa", "d-value-mass"]
    assert [each.path for each in last(outputs, "map")] == [f"maps/{stem}-20240301T06.nc" for stem in stems]


def test_the_standard_atmosphere_is_mapped_at_its_standard_heights_and_no_d_value(outputs):
    for level in (10, 5, 2):
        assert chart(outputs, 6, pressure_hpa=level).grid.value_m[HERE] == pytest.approx(
            STANDARD_M[level], abs=120
        )
    assert chart(outputs, 6, weighting="mass").grid.value_m[HERE] == pytest.approx(0, abs=30)


def test_height_is_the_thickness_plus_the_100_hpa_field(outputs):
    raised = chart(run([field(6, more_m=250), patch(6)]), 6)
    assert raised.base == "field"
    assert raised.grid.value_m[HERE] - chart(outputs, 6).grid.value_m[HERE] == pytest.approx(250, abs=0.2)


def test_without_a_field_the_base_comes_from_the_thickness_below_with_a_larger_error(outputs):
    found = chart(run([patch(6)]), 6)
    assert found.base == "none"
    assert found.grid.value_m[HERE] == pytest.approx(STANDARD_M[2], abs=2 * found.grid.error_m[HERE])
    assert found.grid.error_m[HERE] > chart(outputs, 6).grid.error_m[HERE] + 20


def test_where_nothing_was_seen_there_is_no_height_and_a_large_error(outputs):
    grid = chart(outputs, 6).grid
    assert np.isnan([grid.value_m[THERE], grid.u_ms[THERE]]).all()
    assert grid.error_m[THERE] > 8 * grid.error_m[HERE]


def test_the_last_analysis_is_kept_with_an_error_that_grows_until_it_is_dropped():
    hours = [0, 12, 24, 48, 24 * 15]
    later = [patch(h + more, 0.0) for h in hours[1:] for more in (0, 0.1, 0.2)]
    outputs = run([*map(field, hours), patch(0, air_k=STANDARD_K + 4), *later], {"winds": {"enabled": False}})
    grids = [chart(outputs, h).grid for h in hours]
    assert (np.diff([each.error_m[HERE] for each in grids]) > 10).all()
    assert grids[2].value_m[HERE] == pytest.approx(grids[0].value_m[HERE], abs=60)
    assert grids[2].value_m[HERE] - grids[2].value_m[THERE] == pytest.approx(4 * 114.5, abs=100)
    assert np.isnan(grids[-1].value_m[HERE])


def test_one_station_alone_gives_no_map():
    assert last(run([sonde(hours) for hours in (0, 12, 24)]), "map") == []


def test_two_satellites_are_merged():
    found = chart(run([patch(0), patch(0, 0.0, platform="other")]), 0)
    assert found.sources == ["other amsu-a", "sat amsu-a"]
    assert np.isfinite([found.grid.value_m[HERE], found.grid.value_m[THERE]]).all()


def test_a_level_without_its_layer_is_refused_with_the_remedy():
    with pytest.raises(UsageError, match=r"add \[100, 7\] to thickness.layers"):
        Pipeline(Config.model_validate({"maps": {"levels_hpa": [7]}}))


def test_any_name_of_a_weighting_gives_a_safe_file_of_its_own():
    from hypsos.processors.maps.analysis import _file_safe

    names = [_file_safe(name) for name in ("../a", "..\\a", "A", "a", "é" * 300)]
    assert len({name.lower() for name in names}) == 5
    assert all(len(name) < 60 and name.replace("-", "").isalnum() and name.isascii() for name in names)


def test_of_a_long_forecast_the_fields_nearest_to_the_clock_are_kept():
    fields = HeightFields(100, GRID)
    for hours in range(240, -1, -6):
        fields.add(field(hours, more_m=hours), at(0).timestamp())
    assert len(fields.state()["heights_m"]) == MOST_FIELDS
    assert fields.on(GRID, at(8).timestamp())[0] == pytest.approx(np.full(GRID.shape, STANDARD_M[100] + 8))


def test_a_whole_map_fits_a_kafka_message():
    latitude, longitude = (x.ravel() for x in np.mgrid[-88:89:4.0, -180:180:6.0])
    found = chart(run([scan(0, latitude, longitude)]), 0)
    assert np.isfinite(found.grid.value_m).all()
    assert len(found.to_json()) < 500_000


def test_a_file_opens_in_xarray_with_the_records_values(outputs, tmp_path):
    import xarray

    found = chart(outputs, 6)
    (tmp_path / "map.nc").write_bytes(map_bytes(found))
    with xarray.open_dataset(tmp_path / "map.nc") as file:
        assert file.time.values == np.datetime64("2024-03-01T06")
        assert file.pressure.item() == 2
        assert file.geopotential_height.sel(latitude=45, longitude=-180).item() == pytest.approx(
            42440, abs=120
        )
        np.testing.assert_allclose(file.geopotential_height, found.grid.value_m, rtol=1e-6)
        np.testing.assert_allclose(file.geopotential_height_error, found.grid.error_m, rtol=1e-6)
        np.testing.assert_allclose([file.u, file.v], [found.grid.u_ms, found.grid.v_ms], rtol=1e-6)
    assert map_bytes(found) == (tmp_path / "map.nc").read_bytes()


@pytest.mark.filterwarnings("ignore:The ioos_sos checker")
@pytest.mark.parametrize("which", [{"pressure_hpa": 0.4}, {"weighting": "mass"}])
def test_a_file_passes_the_ioos_cf_checker(outputs, tmp_path, which):
    from compliance_checker.runner import CheckSuite, ComplianceChecker

    path, report = tmp_path / "map.nc", tmp_path / "report.txt"
    path.write_bytes(map_bytes(chart(outputs, 6, **which)))
    CheckSuite.load_all_available_checkers()
    passed, failed_to_run = ComplianceChecker.run_checker(
        str(path), ["cf:1.8"], 0, "strict", output_filename=str(report)
    )
    assert passed and not failed_to_run, report.read_text()
