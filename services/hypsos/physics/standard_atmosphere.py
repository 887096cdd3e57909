"""The US Standard Atmosphere of 1976, by geopotential height. Above 84,852 m it is taken as isothermal."""

import numpy as np
from numpy.typing import ArrayLike

from hypsos.arrays import FloatArray

_METRES_PER_KELVIN = 8314.32 / 28.9644 / 9.80665  # from the standard's own constants
_BASE_M = np.array([0.0, 11000, 20000, 32000, 47000, 51000, 71000, 84852])
_WARMING_K_M = np.array([-6.5, 0, 1, 2.8, 0, -2.8, -2, 0]) / 1000
_BASE_K = 288.15 + np.r_[0, np.cumsum(_WARMING_K_M[:-1] * np.diff(_BASE_M))]
# The formulas for a layer with a lapse rate hold for an isothermal one in the limit.
_SLOPE = np.where(_WARMING_K_M == 0, 1e-15, _WARMING_K_M)


def _e_folds(rise_m: FloatArray, layer: ArrayLike) -> FloatArray:
    slope = np.take(_SLOPE, np.asarray(layer))
    return np.asarray(np.log1p(slope * rise_m / _BASE_K[np.asarray(layer)]) / (slope * _METRES_PER_KELVIN))


_BASE_LOG_HPA = np.log(1013.25) - np.r_[0, np.cumsum(_e_folds(np.diff(_BASE_M), np.arange(7)))]


def standard_height_m(pressure_hpa: ArrayLike) -> FloatArray:
    """Geopotential height of a pressure."""
    log_hpa = np.log(np.asarray(pressure_hpa, float))
    layer = np.searchsorted(-_BASE_LOG_HPA[1:], -log_hpa)
    growth = np.expm1(_SLOPE[layer] * _METRES_PER_KELVIN * (_BASE_LOG_HPA[layer] - log_hpa))
    return np.asarray(_BASE_M[layer] + _BASE_K[layer] * growth / _SLOPE[layer])


def standard_pressure_hpa(height_m: ArrayLike) -> FloatArray:
    """Pressure at a geopotential height."""
    height = np.asarray(height_m, float)
    layer = np.searchsorted(_BASE_M[1:], height)
    return np.asarray(np.exp(_BASE_LOG_HPA[layer] - _e_folds(height - _BASE_M[layer], layer)))


def standard_temperature_k(pressure_hpa: ArrayLike) -> FloatArray:
    """Temperature at a pressure."""
    height_m = standard_height_m(pressure_hpa)
    layer = np.searchsorted(_BASE_M[1:], height_m)
    return np.asarray(_BASE_K[layer] + _WARMING_K_M[layer] * (height_m - _BASE_M[layer]))
