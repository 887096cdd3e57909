import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from hypsos.config import Config
from hypsos.physics.ballistic import thermal_d_value_m
from hypsos.physics.levels import GRID_HPA
from hypsos.physics.standard_atmosphere import standard_height_m, standard_temperature_k
from hypsos.processors.framework import pack
from hypsos.records.inputs import LEVEL_FIELDS
from tests.processors.ascents.builders import (
    LEVELS,
    R_OVER_G,
    Run,
    changed,
    rocket,
    sounding,
    true_k,
    true_m,
    true_thickness,
)

SPANNED = [(1000, 500), (500, 100), (100, 30), (100, 10)]
TRUE = pytest.approx({layer: true_thickness(*layer) for layer in SPANNED}, abs=0.3)


def test_a_clean_ascent_gives_its_true_thicknesses_and_no_flag():
    run = Run(sounding())
    assert (run.layers(), run.flags()) == (TRUE, "")
    (ascent,) = run.close()
    assert ascent.height_1000_m == pytest.approx(100, abs=0.1)
    assert np.isnan(ascent.temperature_k[GRID_HPA < 10]).all()


def test_levels_repeated_or_out_of_order_are_sorted_and_merged():
    run = Run(sounding(np.random.default_rng(0).permutation(np.r_[LEVELS, LEVELS[3:9]])))
    assert run.layers() == TRUE
    assert run.flags().startswith("order")


def test_an_ascent_that_ends_inside_a_layer_has_no_thickness_for_it():
    run = Run(sounding(np.r_[LEVELS[:11], 101]))
    assert list(run.layers()) == [(1000, 500)]
    assert not run.of("wind")


def test_no_thickness_is_given_across_a_large_gap():
    run = Run(sounding(LEVELS[(LEVELS >= 400) | (LEVELS <= 100)]))
    assert list(run.layers()) == [(1000, 500), (100, 30), (100, 10)]
    assert "gap" in run.flags()
    assert np.isnan(run.close()[0].temperature_k[GRID_HPA == 200])


def test_levels_below_the_ground_are_not_measurements():
    run = Run(sounding(temperature_k=changed(true_k(LEVELS), 1000, 9), surface_pressure_hpa=850))
    assert (1000, 500) not in run.layers()
    assert "below_ground" in run.flags()
    (ascent,) = run.close()
    assert np.isnan([ascent.height_1000_m, ascent.ballistic["mass"].thermal_d_value_m]).all()


def test_a_station_a_little_above_1000_hpa_is_extended_down_and_says_so():
    run = Run(sounding(np.r_[970, LEVELS[1:]]))
    assert run.layers()[1000, 500] == pytest.approx(true_thickness(1000, 500), abs=1)
    assert "extended_down" in run.flags()
    assert np.isnan(run.close()[0].temperature_k[0])


def test_air_is_humid_where_there_is_a_dewpoint_and_dry_above():
    kelvin = np.full(len(LEVELS), 290.0)
    run = Run(
        sounding(height_m=None, temperature_k=kelvin, dewpoint_k=np.where(LEVELS >= 500, 283.15, np.nan))
    )
    # Vapour at 10 °C has 12.27 hPa, and the mean of 1 / p over ln p is (1/500 − 1/1000) / ln 2.
    humid = R_OVER_G * 290 * (np.log(2) + 0.378 * 12.27 / 1000)
    assert run.layers()[1000, 500] == pytest.approx(humid, abs=1)
    assert run.layers()[100, 10] == pytest.approx(R_OVER_G * 290 * np.log(10), abs=0.1)


def test_uneven_levels_are_weighted_by_depth():
    levels = np.r_[np.arange(1000, 900, -2.0), LEVELS[2:]]
    run = Run(sounding(levels, v_ms=np.interp(levels, [100, 1000], [0, 18])))
    assert run.layers() == TRUE
    assert run.of("wind")[0].v_ms[0] == pytest.approx(9 * 0.9, abs=0.1)


def test_winds_between_temperature_levels_are_interpolated_on_their_own():
    levels = np.sort(np.r_[LEVELS, LEVELS[1:] * 1.03])[::-1]
    warm = np.isin(levels, LEVELS)
    run = Run(
        sounding(
            levels, temperature_k=np.where(warm, true_k(levels), np.nan), u_ms=np.where(warm, np.nan, 10)
        )
    )
    assert run.layers() == TRUE
    assert run.of("wind")[0].u_ms[0] == pytest.approx(10, abs=0.1)


def test_a_wind_that_turns_through_north_stays_northerly():
    direction = np.radians(np.where(np.arange(len(LEVELS)) % 2, 350, 10))
    (wind,) = Run(sounding(u_ms=-10 * np.sin(direction), v_ms=-10 * np.cos(direction))).of("wind")
    assert (wind.u_ms[0], wind.v_ms[0]) == pytest.approx((0, -9.85), abs=0.2)


def test_an_ascent_to_100_hpa_is_extended_for_its_wind_alone_and_says_how_far():
    run, whole = Run(sounding(LEVELS[LEVELS >= 100])), Run(sounding()).of("wind")[0]
    (wind,) = run.of("wind")
    assert (wind.measured_top_hpa, wind.measured_share) == pytest.approx((100, 900 / 999), abs=1e-3)
    assert wind.error_ms[0] > whole.error_ms[0]
    assert wind.u_ms[0] > 10.2  # The winter stratosphere's westerlies grow with height.
    assert list(run.layers()) == SPANNED[:2]


def test_the_standard_atmosphere_lifted_by_80_m_has_that_d_value():
    levels = GRID_HPA[GRID_HPA >= 30]
    run = Run(
        sounding(
            levels, temperature_k=standard_temperature_k(levels), height_m=standard_height_m(levels) + 80
        )
    )
    assert run.of("wind")[0].d_value_m[0] == pytest.approx(80, abs=0.5)
    assert run.close()[0].ballistic["mass"].thermal_d_value_m == pytest.approx(0, abs=0.5)


def test_each_weighting_gives_its_own_wind_and_mass_is_always_there():
    weightings = {"low": {"layers": [[1000, 850, 3], {"bottom_hpa": 600, "top_hpa": 500, "weight": 1}]}}
    levels = GRID_HPA[GRID_HPA >= 1]
    run = Run(sounding(levels, u_ms=np.where(levels > 700, 4.0, 20.0)), weightings=weightings)
    winds = {wind.weighting: wind for wind in run.of("wind")}
    assert list(winds) == ["mass", "low"]
    assert winds["low"].u_ms[0] == pytest.approx(8)
    for name, means in run.close()[0].ballistic.items():
        weights = Config(weightings=weightings).weightings[name].grid_weights()
        assert means.thermal_d_value_m == pytest.approx(thermal_d_value_m(true_k(GRID_HPA), weights), abs=0.5)


@pytest.mark.parametrize(
    ("weightings", "cause"),
    [
        ({"a": {"layers": [[500, 1000, 1]]}}, "higher pressure"),
        ({"a": {"layers": [[1000, 400, 1], [500, 100, 1]]}}, "overlap"),
        ({"a": {"layers": [[1000, 400, 0]]}}, "above zero"),
        ({"mass": {"layers": [[1000, 400, 1]]}}, "another name"),
    ],
)
def test_a_wrong_weighting_is_explained(weightings, cause):
    with pytest.raises(ValidationError, match=cause):
        Config(weightings=weightings)


def test_a_pilot_balloon_gives_a_wind_from_heights_alone():
    run = Run(sounding(pressure_hpa=None, temperature_k=None, v_ms=LEVELS / 50))
    assert run.of("wind")[0].v_ms[0] == pytest.approx(10, abs=0.3)
    assert not run.of("thickness")


def test_temperatures_by_height_are_integrated_from_the_surface_pressure():
    run = Run(sounding(np.r_[LEVELS, 9], pressure_hpa=None, surface_pressure_hpa=1000, elevation_m=100))
    assert run.layers() == pytest.approx(TRUE.expected, abs=1)


@pytest.mark.parametrize(
    ("changes", "flag"),
    [
        ({"temperature_k": changed(true_k(LEVELS), 400, 9999)}, "range: left out 1 of temperature_k"),
        ({"temperature_k": changed(true_k(LEVELS), 600, 25)}, "spike: left out the temperature at 600 hPa"),
        ({"temperature_k": changed(true_k(LEVELS), 400, -20)}, "temperature at 400 hPa"),
        ({"temperature_k": changed(true_k(LEVELS), 30, 15)}, "hydrostatic: left out the temperature at 30"),
        ({"height_m": changed(true_m(LEVELS), 500, 300)}, "hydrostatic: left out the height at 500 hPa"),
        ({"height_m": changed(true_m(LEVELS), 1000, 200)}, "left out the height at 1000 hPa"),
        ({"height_m": true_m(LEVELS) - 1000 * np.isin(LEVELS, [850, 700])}, "height at 850 hPa, 700 hPa"),
        ({"u_ms": changed(10.0, 300, 90)}, "spike: left out the wind at 300 hPa"),
        ({"dewpoint_k": np.full(len(LEVELS), -5.0)}, "not °C"),
    ],
)
def test_a_bad_value_is_dropped_and_the_ascent_kept(changes, flag):
    run = Run(sounding(**changes))
    assert flag in run.flags()
    assert run.layers() == TRUE
    (ascent,) = run.close()
    assert not ascent.suspect
    assert (ascent.height_1000_m, ascent.ballistic["mass"].u_ms) == pytest.approx((100, 10), abs=0.2)


def test_a_tropical_tropopause_a_polar_inversion_and_a_jet_are_no_spikes():
    levels = [1000, 985, 925, 700, 500, 300, 200, 150, 100, 70, 50]
    kelvin = [232, 254, 252, 245, 235, 222, 214, 203, 186, 202, 208]
    u_ms = [0, 5, 10, 20, 45, 95, 50, 30, 20, 10, 5]
    assert Run(sounding(levels, temperature_k=kelvin, u_ms=u_ms, height_m=None)).flags() == ""


def test_heights_in_feet_make_the_ascent_suspect():
    assert Run(sounding(height_m=true_m(LEVELS) / 0.3048)).close()[0].suspect


@pytest.mark.parametrize(
    ("report", "cause"),
    [
        (sounding(pressure_hpa=LEVELS * 100), "hPa, not Pa"),
        (sounding(temperature_k=true_k(LEVELS) - 273.15), "kelvin, not °C"),
        (sounding(pressure_hpa=None, height_m=None), "need pressure_hpa"),
        (rocket(height_m=np.arange(18.0, 71)), "metres, not km"),
        (rocket(density_kg_m3=1300 * np.exp(-np.arange(18.0, 71) / 7)), "not g m⁻³"),
    ],
)
def test_a_wrong_unit_is_named_and_nothing_is_computed(report, cause):
    run = Run(report)
    (rejected,) = run.records.values()
    assert cause in rejected.reason
    assert (run.outcomes, run.close()) == (["rejected"], [])


def test_a_drifting_balloon_is_matched_where_it_was_half_way_up():
    share = np.log(1000 / LEVELS) / np.log(100)
    drift = {"offset_s": 6000 * share, "latitude_offset_deg": -share, "longitude_offset_deg": 2 * share}
    (ascent,) = Run(sounding(longitude=179.5, **drift)).close()
    found = (ascent.match_time_s - ascent.time_s, ascent.match_latitude, ascent.match_longitude)
    assert found == pytest.approx((3000, 51.5, -179.5))


def test_an_ascent_of_high_resolution_is_kept_small_at_no_cost_in_thickness():
    run = Run(sounding(np.geomspace(1005, 8, 6000)))
    assert run.layers() == TRUE
    assert len(pack(run.part.state())) < 8000


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=300)
@given(st.integers(0, 2**32 - 1))
def test_damaged_reports_never_raise_or_give_an_impossible_thickness(seed):
    random, run = np.random.default_rng(seed), Run()
    for _ in range(4):
        report = [sounding(), sounding(part="B"), rocket()][random.integers(3)]
        count = len(report.temperature_k)
        rows = random.integers(count, size=random.integers(1, 30)) if random.random() < 0.5 else slice(None)
        fields = {"surface_pressure_hpa": random.choice([None, None, 1000, 500, np.inf])}
        fields["elevation_m"] = random.choice([None, 100, 5000])
        extra = {"dewpoint_k": report.temperature_k - 5, "density_kg_m3": np.exp(-report.height_m / 7000)}
        for name in LEVEL_FIELDS:
            values = getattr(report, name)
            if values is None and random.random() < 0.3:
                values = extra.get(name, report.height_m)
            if values is not None:
                values = values[rows].copy()
                hit = random.random(len(values)) < random.choice([0, 0, 0.1, 0.5, 1])
                wild = [np.nan, np.nan, np.inf, -1e300, 0, 1, 200, 300, 1000, 5e4]
                values[hit] = random.choice(wild, hit.sum())
            fields[name] = values if name == "temperature_k" or random.random() < 0.85 else None
        run.add(report.model_copy(update=fields))
    for record in run.of("thickness"):
        for layer in record.layers:
            mean_k = layer.thickness_m[0] / (R_OVER_G * np.log(layer.bottom_hpa / layer.top_hpa))
            assert 99 < mean_k < 401
            assert layer.error_m[0] > 0
