"""Zones of latitude, and bands that blend without a seam."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from hypsos.arrays import FloatArray

ZONE_EDGES_DEG = (25.0, 50.0)  # these part the stations as the zones of Remsberg et al., Table 2, do
ZONES = ("low", "mid", "high")


def zone_of(latitude: float) -> str:
    return ZONES[(abs(latitude) >= ZONE_EDGES_DEG[0]) + (abs(latitude) >= ZONE_EDGES_DEG[1])]


def band_weights(latitude: ArrayLike, centres: ArrayLike) -> FloatArray:
    """Weights [point, band] that sum to 1 and change linearly from one band's centre to the next."""
    centres = np.asarray(centres, float)
    position = np.interp(np.asarray(latitude, float), centres, np.arange(len(centres), dtype=float))
    weights = np.maximum(1 - np.abs(np.subtract.outer(np.arange(len(centres), dtype=float), position)), 0)
    return np.asarray(weights.transpose(*range(1, weights.ndim), 0))


def band_areas(centres: Sequence[float]) -> FloatArray:
    """Each band's share of the globe."""
    return _areas(tuple(centres)).copy()


@lru_cache(16)
def _areas(centres: tuple[float, ...]) -> FloatArray:
    equal_areas = np.degrees(np.arcsin(np.linspace(-0.995, 0.995, 200)))
    return np.asarray(band_weights(equal_areas, centres).mean(axis=0))
