"""Where a table of levels has each quantity. `x` is −ln(pressure in hPa)."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hypsos.arrays import FloatArray, IntArray
from hypsos.physics.ballistic import MOST_LEVEL_SETS
from hypsos.physics.constants import METRES_PER_KELVIN
from hypsos.processors.ascents.levels import DEWPOINT, HEIGHT, NAMES, PRESSURE, TEMPERATURE, U

DRY_ABOVE_HPA = 100.0  # real vapour weighs nothing there, and a sensor's often reads far too much


class Layout(NamedTuple):
    """Each quantity's levels and their x. Tables that are alike share one, so its arrays must not change."""

    known: IntArray
    """Those with a temperature."""
    x: FloatArray
    half_depth_m_k: FloatArray
    """From each of them to the next."""
    windy: IntArray
    wind_x: FloatArray
    humid: IntArray
    humid_x: FloatArray
    reported: IntArray
    """Those with a height, from the first temperature to the last. If they are the same, it is `known`."""
    reported_x: FloatArray


def layout_of(levels: FloatArray) -> Layout:
    return _layout(levels[PRESSURE].tobytes(), np.isfinite(levels).tobytes())


@lru_cache(MOST_LEVEL_SETS)
def _layout(pressures: bytes, presence: bytes) -> Layout:
    pressure_hpa = np.frombuffer(pressures)
    has, x = np.frombuffer(presence, bool).reshape(len(NAMES), len(pressure_hpa)), -np.log(pressure_hpa)
    known, windy = has[TEMPERATURE].nonzero()[0], has[U].nonzero()[0]
    humid = (has[DEWPOINT] & (pressure_hpa >= DRY_ABOVE_HPA)).nonzero()[0]
    start, end = (known.item(0), known.item(-1) + 1) if len(known) else (0, 0)
    reported, known_x = has[HEIGHT, start:end].nonzero()[0] + start, x[known]
    if len(reported) == len(known) == end - start:
        reported = known
    half_depth_m_k = (known_x[1:] - known_x[:-1]) * (METRES_PER_KELVIN / 2)
    return Layout(known, known_x, half_depth_m_k, windy, x[windy], humid, x[humid], reported, x[reported])
