"""The layers' regressions: how they are put together, and how large their errors are."""

from math import exp, log, sqrt
from typing import NamedTuple

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.physics.levels import Layer
from hypsos.processors.sounders.learning import SLOPE_PAIRS, drawn_toward, restricted
from hypsos.processors.sounders.predictors import Predictors
from hypsos.statistics.regression import fit, fit_stepwise, residual_squares, with_target

RADIOSONDE_TOP_HPA = 10.0
SONDE_ERROR_K = 0.5  # of one ascent's mean over a channel's depth, its distance from the footprint included
CHANNEL_DEPTH = 2.0  # e-folds of pressure
SONDE_ERROR_DEPTH = 0.5  # e-folds over which a sonde's errors agree
FAMILY_PROFILES = 1000.0  # the count that stands behind the first model in stepwise selection's F test
LEAST_ERROR_SHARE = 0.2  # of the first model's variance: about what the instrument's noise alone gives
VARIANCE_PAIRS = 15.0  # what the first model's variance is worth


class LayerModel(NamedTuple):
    """Arrays are by band."""

    coefficients: FloatArray
    """[band, 1 + predictor]"""
    variance_m2: FloatArray
    pairs: FloatArray
    r: float


def pieces(layer: Layer) -> list[Layer]:
    """The part that radiosondes measure and the part that only rockets do. Each learns from its own pairs."""
    if layer.bottom_hpa > RADIOSONDE_TOP_HPA > layer.top_hpa:
        return [Layer(layer.bottom_hpa, RADIOSONDE_TOP_HPA), Layer(RADIOSONDE_TOP_HPA, layer.top_hpa)]
    return [layer]


class Piece(NamedTuple):
    """A piece of a layer, with the sums of its pairs and of its first model as they stand now."""

    layer: Layer
    window: FloatArray
    first: FloatArray
    sonde_error_m: float


def sonde_error_m(layer: Layer, over_channel_k: float) -> float:
    """An ascent's error in a layer, from that over a channel. A thin layer averages less of it away."""
    depths = (
        e_folds / SONDE_ERROR_DEPTH for e_folds in (log(layer.bottom_hpa / layer.top_hpa), CHANNEL_DEPTH)
    )
    in_layer, in_channel = ((depth - 1 + exp(-depth)) / depth**2 for depth in depths)
    return over_channel_k * sqrt(in_layer / in_channel) * layer.metres_per_kelvin


def blackbody_model(layer: Layer, first: FloatArray) -> LayerModel:
    """Quiroz and Gelman, eq. 1, with the channel for which it errs least. It learns nothing."""
    candidates = np.eye(first.shape[-1] - 1)[1:] * layer.metres_per_kelvin
    best = int(residual_squares(first.mean(axis=0), candidates).argmin())
    coefficients = np.tile(candidates[best], (len(first), 1))
    r = float(fit(restricted(first.mean(axis=0), [best])).r)
    return LayerModel(coefficients, residual_squares(first, coefficients), np.zeros(len(first)), r)


def regression_models(
    layers: list[list[Piece]], wholes: FloatArray | None, predictors: Predictors
) -> list[LayerModel]:
    """Each is the sum of its pieces' regressions. `wholes` holds the layers' sums from computed radiances."""
    pooled = np.array([parts[-1].first for parts in layers]) if wholes is None else wholes
    columns = [_best_choice(sums, predictors.choices) for sums in pooled]
    parts = [(part, own) for each, own in zip(layers, columns, strict=True) for part in each]
    lowest = np.cumsum([0, *map(len, layers[:-1])])
    windows = np.array([restricted(part.window, own) for part, own in parts])
    firsts = np.array([restricted(part.first, own) for part, own in parts])
    first_slopes = fit(firsts).coefficients
    slopes, expected = drawn_toward(firsts, first_slopes, windows), _variance(firsts, first_slopes)
    sonde_m = np.array([[part.sonde_error_m] for part, _ in parts])
    found = _pair_variance(sonde_m, windows, slopes, expected, alone=wholes is None)
    variance = np.add.reduceat(found, lowest)
    if wholes is not None:
        # The pieces' errors partly cancel, as the first model shows; pairs only scale what it expects.
        whole = np.array(list(map(restricted, wholes, columns)))
        variance *= _variance(whole, fit(whole).coefficients) / np.add.reduceat(expected, lowest)

    air, pairs = SLOPE_PAIRS * firsts[lowest] + windows[lowest], windows[lowest, :, 0, 0]
    count = FAMILY_PROFILES * (wholes is not None) + np.maximum(pairs, SLOPE_PAIRS)
    air *= count[..., None, None] / air[..., :1, :1]
    sums = with_target(air, np.add.reduceat(slopes, lowest), variance)
    chosen = (fit_stepwise if predictors.method == "multichannel" else fit)(sums).coefficients
    coefficients = np.zeros((*pairs.shape, pooled.shape[-1] - 1))
    for layer, own in enumerate(columns):
        coefficients[layer][:, [0, *(column + 1 for column in own)]] = chosen[layer]
    variance = residual_squares(sums, chosen) / sums[..., 0, 0]
    mean, squares = ((sums[..., row, -1] / sums[..., 0, 0]).mean(axis=1) for row in (0, -1))
    r = np.sqrt(np.maximum(1 - variance.mean(axis=1) / np.maximum(squares - mean**2, 1e-9), 0))
    return list(map(LayerModel, coefficients, variance, pairs, r.tolist()))


def _best_choice(sums: FloatArray, choices: list[list[int]]) -> list[int]:
    """The predictors that fit all bands' sums together best."""
    if len(choices) == 1:
        return choices[0]
    pooled = sums.mean(axis=0)
    return choices[fit(np.array([restricted(pooled, each) for each in choices])).standard_error.argmin()]


def _variance(first: FloatArray, coefficients: FloatArray) -> FloatArray:
    return np.maximum(residual_squares(first, coefficients), 1e-6)


def _pair_variance(
    sonde_m: FloatArray, window: FloatArray, coefficients: FloatArray, expected: FloatArray, alone: bool
) -> FloatArray:
    """[piece, band]: the first model's variance, moved toward what the pairs show beyond a sonde's error."""
    count, terms = window[..., 0, 0], coefficients.shape[-1]
    fitted = terms * count / (count + SLOPE_PAIRS)
    shown = residual_squares(window, coefficients) / np.maximum(count - fitted, 1e-9)
    if alone:
        # The pooled pairs that stand in for a first model were fitted too, and hold the sondes' error.
        total = count.sum(axis=1, keepdims=True)
        expected = expected * (total + terms) / (total - terms)
    shown = np.maximum(shown - sonde_m**2, LEAST_ERROR_SHARE * expected)
    return np.asarray((VARIANCE_PAIRS * expected + count * shown) / (VARIANCE_PAIRS + count))
