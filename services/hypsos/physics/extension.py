"""Completing an ascent above its top: the ballistic-wind report, sections II.B and II.C.

`x` is −ln(pressure in hPa).
"""

import math

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.physics.constants import METRES_PER_KELVIN

LOWEST_TOP_HPA = 100.0  # an ascent that ends lower is not extended
_MANDATORY_X = -np.log([100, 70, 50, 30, 20, 10, 7, 5, 3, 2, 1])
_V_LEFT = 0.95 ** np.arange(len(_MANDATORY_X))

# An idealised zonal mean wind in m/s, every 15° from the equator to the pole, at 100, 30, 10 and 1 hPa.
_MEAN_WIND_X = -np.log([100, 30, 10, 1])
_WINTER_MS = np.array([
    [0, -5, -7, -10], [10, -3, -5, 5], [30, 9, 10, 40], [22, 16, 22, 55], [18, 27, 35, 42], [10, 19, 25, 22],
    [0, 0, 0, 0],
])  # fmt: skip
_SUMMER_MS = np.array([
    [0, -5, -7, -10], [-6, -16, -24, -38], [7, -11, -17, -38], [14, -2, -8, -30], [8, -1, -5, -20],
    [3, -1, -3, -11], [0, 0, 0, 0],
])  # fmt: skip
_MEAN_WIND_MS = np.stack([_WINTER_MS, _SUMMER_MS], axis=1).reshape(-1, len(_MEAN_WIND_X)).astype(float)


def winterness(latitude: float, time_s: float) -> float:
    """One in the middle of the hemisphere's winter (10 January in the north), and zero half a year later."""
    northern = math.cos(2 * math.pi * (time_s / 86400 - 9) / 365.2425)
    return (1 + (northern if latitude >= 0 else -northern)) / 2


def mean_zonal_wind_ms(x: FloatArray, latitude: float, time_s: float) -> FloatArray:
    """A typical westerly wind of the stratosphere for a latitude and a season."""
    row = min(int(abs(latitude) / 15), 5)
    poleward, winter = abs(latitude) / 15 - row, winterness(latitude, time_s)
    shares = [along * season for along in (1 - poleward, poleward) for season in (winter, 1 - winter)]
    return np.asarray(np.interp(x, _MEAN_WIND_X, np.dot(shares, _MEAN_WIND_MS[2 * row : 2 * row + 4])))


def meridional_share(x: FloatArray) -> FloatArray:
    """What is left of v from 100 hPa, when it loses five percent at each mandatory level."""
    return np.asarray(np.interp(x, _MANDATORY_X, _V_LEFT))


def departure_gain_m(e_folds_above: FloatArray, departure_k: float) -> FloatArray:
    """Growth of the D value above a top that is `departure_k` warmer than the standard atmosphere.

    The departure fades in one scale height. Held constant, as in the report, a tropical tropopause's
    −20 K would cool the whole stratosphere.
    """
    return np.asarray(np.expm1(-e_folds_above) * (-METRES_PER_KELVIN * departure_k))
