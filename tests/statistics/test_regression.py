import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from hypsos.processors.sounders.learning import LEVEL_PAIRS, SLOPE_PAIRS, BandedRegression
from hypsos.statistics.bands import band_areas, band_weights
from hypsos.statistics.regression import cross_products, fit, fit_stepwise, robust_weights
from hypsos.statistics.window import RollingSum

seeds = st.integers(0, 2**32 - 1)


def sample(rng, count, slopes=(3.0, -2.0, 0.5), noise=1.0):
    x = 230 + rng.normal(0, 8, (count, len(slopes)))
    return x, 100 + x @ slopes + rng.normal(0, noise, count)


def batch_fit(x, y, weights):
    root = np.sqrt(weights)
    return np.linalg.lstsq(np.c_[np.ones(len(y)), x] * root[:, None], y * root)[0]


@given(seeds, st.integers(1, 6), st.integers(1, 20))
def test_the_rolling_regression_equals_a_batch_fit_of_the_same_window(seed, length, cycles):
    rng, window, kept = np.random.default_rng(seed), RollingSum((5, 5), length), []
    for cycle in range(cycles):
        x, y = sample(rng, 30, slopes=(3.0 + cycle, -2.0, 0.5))
        kept.append((x, y, rng.uniform(0.1, 1, 30)))
        window.add(cycle, cross_products(*kept[-1]))
        window.advance(cycle)
    expected = batch_fit(*(np.concatenate(part) for part in zip(*kept[-length:], strict=True)))
    assert fit(window.total()).coefficients == pytest.approx(expected, rel=1e-6, abs=1e-6)


def test_the_banded_regression_equals_a_batch_fit_with_the_first_model_as_extra_rows():
    rng, centres = np.random.default_rng(1), (-45.0, 45.0)
    family_x, family_y = sample(rng, 400)
    first = np.tile(cross_products(family_x, family_y, np.full(400, 1 / 400)), (2, 1, 1))
    regression, kept = BandedRegression(3, centres, 4, first), []
    for cycle in range(7):
        kept.append((*sample(rng, 25, slopes=(3.5, -2.0 + cycle, 0.5)), rng.uniform(-90, 90, 25)))
        regression.learn(cycle, *kept[-1], np.ones(25))
    x, y, latitude = (np.concatenate(part) for part in zip(*kept[-4:], strict=True))
    start, mean = batch_fit(family_x, family_y, np.ones(400)), family_x.mean(axis=0)
    extra = np.vstack([np.c_[np.zeros(400), family_x - mean], np.r_[1, mean]])
    design, target = np.vstack([np.c_[np.ones(100), x], extra]), np.r_[y, extra @ start]
    north = np.clip((latitude + 45) / 90, 0, 1)
    for band, share in enumerate([1 - north, north]):
        root = np.sqrt(np.r_[share, np.full(400, SLOPE_PAIRS / 400), LEVEL_PAIRS])
        expected = np.linalg.lstsq(design * root[:, None], target * root)[0]
        assert regression.coefficients(first, range(3))[band] == pytest.approx(expected, rel=1e-5)


@given(seeds)
def test_r_and_standard_error_are_those_of_scipy(seed):
    x, y = sample(np.random.default_rng(seed), 40, slopes=(2.0,), noise=10)
    ours, theirs = fit(cross_products(x, y, np.ones(40))), stats.linregress(x[:, 0], y)
    assert ours.r == pytest.approx(abs(theirs.rvalue))
    assert ours.standard_error == pytest.approx(theirs.stderr * x.std() * np.sqrt(40))


def test_stepwise_selection_ends_at_the_published_model_for_halds_cement():
    # Draper and Smith: x4 enters first, and leaves again once x1 and x2 are in.
    x = np.array([
        [7, 1, 11, 11, 7, 11, 3, 1, 2, 21, 1, 11, 10], [26, 29, 56, 31, 52, 55, 71, 31, 54, 47, 40, 66, 68],
        [6, 15, 8, 8, 6, 9, 17, 22, 18, 4, 23, 9, 8], [60, 52, 20, 47, 33, 22, 6, 44, 22, 26, 34, 12, 12],
    ]).T  # fmt: skip
    y = np.array([78.5, 74.3, 104.3, 87.6, 95.9, 109.2, 102.7, 72.5, 93.1, 115.9, 83.8, 113.3, 109.4])
    chosen = fit_stepwise(cross_products(x, y, np.ones(13)))
    assert chosen.coefficients == pytest.approx([52.577, 1.468, 0.662, 0, 0], abs=1e-3)


def test_a_repeated_or_constant_predictor_does_not_spoil_a_fit():
    x, y = sample(np.random.default_rng(2), 200, slopes=(2.0,), noise=0.01)
    sums = cross_products(np.c_[x, x, np.full(200, 250.0)], y, np.ones(200))
    for found in (fit(sums), fit_stepwise(sums)):
        assert found.coefficients == pytest.approx([100, 2, 0, 0], abs=0.1)


def test_wild_and_missing_residuals_get_no_weight_but_a_common_shift_costs_none():
    weights = robust_weights(np.r_[50 + np.linspace(-1, 1, 20), 80, np.nan], least_sd=1.0)
    assert weights.tolist() == [1.0] * 20 + [0.0, 0.0]


@given(st.floats(-90, 90))
def test_band_weights_sum_to_one_and_have_no_seam(latitude):
    here, beside = band_weights([latitude, latitude + 0.01], [-75, -45, -15, 15, 45, 75])
    assert here.sum() == pytest.approx(1)
    assert np.abs(here - beside).max() <= 0.01 / 30 + 1e-12


def test_band_areas_are_those_of_the_sphere():
    assert band_areas([-90, 0, 90]) == pytest.approx([0.5 - 1 / np.pi, 2 / np.pi, 0.5 - 1 / np.pi], abs=1e-3)


def test_fits_made_at_once_equal_batch_fits_and_leave_out_a_repeated_predictor():
    rng, ones = np.random.default_rng(2), np.ones(40)
    (x, y), (twice, other_y) = sample(rng, 40), sample(rng, 40)
    twice[:, 1] = 2 * twice[:, 0]
    found = fit(np.array([cross_products(x, y, ones), cross_products(twice, other_y, ones)])).coefficients
    assert found[0] == pytest.approx(batch_fit(x, y, ones))
    assert found[1] == pytest.approx(np.insert(batch_fit(twice[:, ::2], other_y, ones), 2, 0.0))


def test_stacked_problems_each_choose_their_own_predictors():
    random = np.random.default_rng(3)
    x, noise = random.normal(size=(200, 4)), random.normal(size=200)
    # The last predictor is nearly the sum of the first two: it enters first, and leaves once they are in.
    x[:, 3] = x[:, 0] + x[:, 1] + 0.5 * x[:, 3]
    basis = np.column_stack([np.ones(200), x])
    noise -= basis @ np.linalg.lstsq(basis, noise)[0]
    true = np.array([[1, 2, 2, 0, 0], [0, 0, 0, 3, 0], [5, 0, 0, 0, 0], [0, 1, -1, 1, 2]], float)
    sums = np.array([cross_products(x, basis @ each + noise, np.ones(200)) for each in true])
    found = fit_stepwise(sums.reshape(2, 2, 6, 6)).coefficients.reshape(4, 5)
    assert found == pytest.approx(true, abs=1e-9)
    assert ((found[:, 1:] != 0) == (true[:, 1:] != 0)).all()
