"""Coarse orography, to tell where a channel sees the ground. `scripts/make_ground.py` makes it."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from hypsos.arrays import FloatArray
from hypsos.instruments.shipped import shipped_arrays


@cache
def _cells_m() -> FloatArray:
    return np.asarray(shipped_arrays("ground")["height_m"], float)


def ground_height_m(latitude: ArrayLike, longitude: ArrayLike) -> FloatArray:
    """Mean height of the 1° cell around each point: zero at sea, and NaN where there is no position."""
    north, east = np.asarray(latitude, float), np.asarray(longitude, float)
    placed = (np.abs(north) <= 90) & (np.abs(east) <= 720)
    row = np.minimum(np.where(placed, north + 90, 0).astype(np.intp), 179)
    column = np.where(placed, east + 900, 0).astype(np.intp) % 360
    return np.where(placed, _cells_m()[row, column], np.nan)
