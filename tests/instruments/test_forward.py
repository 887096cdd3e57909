import numpy as np
import pytest

from hypsos.instruments import Catalogue, ground_height_m, profile_family
from hypsos.physics.levels import GRID_HPA

CATALOGUE = Catalogue()
every_instrument = pytest.mark.parametrize("name", CATALOGUE.names())


@every_instrument
def test_isothermal_air_is_seen_at_its_own_temperature(name):
    air_k = np.repeat([[200.0], [280.0]], len(GRID_HPA), axis=1)
    seen_k = CATALOGUE.find(name).brightness_temperature_k(air_k, 1.7)
    assert np.abs(seen_k - air_k[:, :1]).max() < 0.001


@every_instrument
def test_a_secant_for_each_profile_gives_what_each_gives_alone(name):
    compute, air_k = CATALOGUE.find(name).brightness_temperature_k, profile_family().temperature_k[:5]
    secants = np.array([1, 1.1, 1.5, 2.3, 4])
    alone = [compute([profile], secant)[0] for profile, secant in zip(air_k, secants, strict=True)]
    np.testing.assert_allclose(compute(air_k, secants), alone, atol=1e-3)
    assert compute(air_k[:0], secants[:0]).shape == (0, len(alone[0]))


@every_instrument
def test_a_gap_or_an_impossible_view_spoils_that_profile_alone(name):
    air_k = profile_family().temperature_k[:5].copy()
    air_k[0, 30] = np.nan
    seen_k = CATALOGUE.find(name).brightness_temperature_k(air_k, [1, 0.5, 9, np.nan, 1])
    assert np.isnan(seen_k[:4]).all()
    assert np.isfinite(seen_k[4]).all()


@every_instrument
def test_weights_peak_where_the_table_says_and_rise_with_the_view_angle(name):
    instrument, height = CATALOGUE.find(name), -np.log(GRID_HPA)
    nadir, slant = instrument.weights(1.0), instrument.weights(2.0)
    peaks = height[1:][(nadir / np.gradient(height))[:, 1:].argmax(axis=1)]
    stated = [-np.log(instrument.channels[number].peak_hpa) for number in instrument.modelled]
    assert peaks == pytest.approx(stated, abs=0.5)  # Planck's law favours the warmer side of a broad peak
    assert nadir.sum(axis=1) == pytest.approx(1, abs=0.25)  # warmer carbon dioxide absorbs more
    assert (slant @ height / slant.sum(axis=1) > nadir @ height / nadir.sum(axis=1) + 0.15).all()


def test_window_and_humidity_channels_are_not_modelled():
    assert CATALOGUE.find("amsu-a").modelled.tolist() == list(range(5, 15))
    assert CATALOGUE.find("atms").modelled.tolist() == list(range(6, 16))
    assert CATALOGUE.find("hirs").modelled.tolist() == [1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("latitude", "longitude", "height_m"),
    [(33, 88, 5100), (72.6, -38.5, 3200), (-78.5, 106.8, 3490), (-90, 0, 2835), (-18, 292.7, 3720),
     (-69.7, 95.5, 2740), (52, 5, 0), (0, 180, 0), (90, -180, 0)],
    ids=["Tibet", "Summit", "Vostok", "South Pole", "Oruro", "Pionerskaya", "Holland", "date line",
         "North Pole"],
)  # fmt: skip
def test_the_ground_has_its_known_height(latitude, longitude, height_m):
    assert ground_height_m(latitude, longitude) == pytest.approx(height_m, abs=300)


def test_no_position_has_no_ground():
    assert np.isnan(ground_height_m([np.nan, 91, 0], [0, 0, np.inf])).all()


@every_instrument
def test_the_table_of_the_sea_holds_its_emissivity(name):
    sea, random = CATALOGUE.find(name).sea, np.random.default_rng(0)
    skin_k, secant = random.uniform(265, 310, 2000), np.r_[1, 4, random.uniform(1, 4, 1998)]
    assert np.abs(sea.tabled(skin_k, secant) - sea.at(skin_k, secant)).max() < 1e-4


def test_a_run_of_channels_is_what_it_is_among_all():
    compute, air_k = CATALOGUE.find("amsu-a").brightness_temperature_k, profile_family().temperature_k[:5]
    np.testing.assert_allclose(
        compute(air_k, 1.3, columns=range(3, 8)), compute(air_k, 1.3)[:, 3:8], atol=1e-3
    )
