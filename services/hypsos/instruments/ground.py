"""Maps of the ground's height and of the land. `scripts/make_ground.py` and `make_land.py` make them."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hypsos.arrays import FloatArray, IntArray
from hypsos.instruments.shipped import shipped_arrays
from hypsos.physics.emissivity import SurfaceKind

PER_DEGREE = 4
COAST_LAND_SHARE = (0.15, 0.85)  # between them a footprint is neither sea nor land
ISLAND_M = 500.0  # ground so high is not sea, whatever the map says
SEA_ICE_LATITUDE = 58.0  # poleward of it the sea may be frozen
SNOW_LATITUDE = 64.0  # and the land under snow or ice

_SEA, _LAND, _SNOW, _MIXED = (SurfaceKind[name].value for name in ("SEA", "LAND", "SNOW", "MIXED"))


class Ground(NamedTuple):
    """What lies under each footprint."""

    kind: IntArray
    """A `SurfaceKind`."""
    height_m: FloatArray


@cache
def _map(name: str, key: str) -> np.ndarray:
    return np.asarray(shipped_arrays(name)[key])


def _cells(latitude: FloatArray, longitude: FloatArray) -> tuple[IntArray, IntArray]:
    """The rows and columns in the map of the land, whose cells are half as wide as those of the heights."""
    row = np.minimum(((latitude + 90) * PER_DEGREE).astype(np.intp), 180 * PER_DEGREE - 1)
    return row, ((longitude + 900) * PER_DEGREE).astype(np.intp) % (360 * PER_DEGREE)


def _height_m(row: IntArray, column: IntArray) -> FloatArray:
    return np.asarray(_map("ground", "height_m")[row >> 1, column >> 1], float)


def _land(row: IntArray, column: IntArray) -> FloatArray:
    return np.asarray(_map("land", "tenths")[row, column] / 10)


def _look_up(
    read: Callable[[IntArray, IntArray], FloatArray], latitude: ArrayLike, longitude: ArrayLike
) -> FloatArray:
    north, east = np.asarray(latitude, float), np.asarray(longitude, float)
    placed = (np.abs(north) <= 90) & (np.abs(east) <= 720)
    return np.where(placed, read(*_cells(np.where(placed, north, 0), np.where(placed, east, 0))), np.nan)


def ground_height_m(latitude: ArrayLike, longitude: ArrayLike) -> FloatArray:
    """Mean height of the 0.5° cell around each point: zero at sea, and NaN where there is no position."""
    return _look_up(_height_m, latitude, longitude)


def land_share(latitude: ArrayLike, longitude: ArrayLike) -> FloatArray:
    """The share of land within about 40 km of each point. Lakes count as land."""
    return _look_up(_land, latitude, longitude)


def mapped_ground(latitude: FloatArray, longitude: FloatArray, height_m: FloatArray | None = None) -> Ground:
    """By the maps alone, which know neither ice nor snow. A height that is given stands.

    The positions must be on the Earth.
    """
    cells, poleward = _cells(latitude, longitude), np.abs(latitude)
    land, mapped_m = _land(*cells), _height_m(*cells)
    height_m = mapped_m if height_m is None else np.where(np.isnan(height_m), mapped_m, height_m)
    at_sea = (land < COAST_LAND_SHARE[0]) & (height_m < ISLAND_M)
    kind = np.where(land > COAST_LAND_SHARE[1], np.where(poleward > SNOW_LATITUDE, _SNOW, _LAND), _MIXED)
    kind[at_sea & (poleward < SEA_ICE_LATITUDE)] = _SEA
    return Ground(kind, np.where(at_sea, 0.0, np.maximum(height_m, 0)))
