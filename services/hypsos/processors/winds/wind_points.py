"""The points that get a wind, the ballistic-wind report's master points, kept until their sondes come."""

from typing import NamedTuple

import numpy as np

from hypsos.arrays import BoolArray, FloatArray, IntArray

MOST_POINTS = 80_000  # 18 hours of a wide swath at the closest spacing


class WindPoints(NamedTuple):
    """The last axis is the wind point. Vectors have their east and north components on the axis before it."""

    time_s: FloatArray
    latitude: FloatArray
    longitude: FloatArray
    nadir_k: FloatArray
    """[channel, point]"""
    slope_k: FloatArray
    """[channel, 2, point], per radian; NaN where the geometry is poor."""
    normal: FloatArray
    """The direction of an along-track wind, and NaN for a cluster."""
    from_field: FloatArray
    base_ms: FloatArray
    thermal_m: FloatArray
    """This and the rest have the weighting as their first axis."""
    thermal_error_m: FloatArray
    wind_ms: FloatArray
    """[weighting, from D or from gradients, 2, point], as published."""
    error_ms: FloatArray
    """Before the sondes' scaling."""
    geostrophic_ms: FloatArray
    curvature_ms: FloatArray
    """The whole gradient-wind correction, of which the published winds have a share."""

    def take(self, which: BoolArray | IntArray) -> "WindPoints":
        rows = np.flatnonzero(which) if which.dtype == bool else which
        return WindPoints(*(each.take(rows, axis=-1) for each in self))

    def stored(self) -> "WindPoints":
        """In as few bytes as a comparison with a sonde needs."""
        fine = ("latitude", "longitude", "nadir_k", "thermal_m")
        return self._replace(**{
            name: each.astype(np.float32) if name in fine else each.clip(-6e4, 6e4).astype(np.float16)
            for name, each in self._asdict().items()
            if name != "time_s"
        })  # fmt: skip

    def precise(self) -> "WindPoints":
        return WindPoints(*(each.astype(np.float64) for each in self))


def easterly_side(normal: FloatArray) -> FloatArray:
    """Each track's normal, turned east, so that a regression's constant suits both legs of an orbit."""
    return np.where(normal[0] < 0, -normal, normal)


def joined(pieces: list[WindPoints]) -> WindPoints:
    """All of them, or the latest to come if there are too many."""
    whole = (np.concatenate(each, axis=-1) for each in zip(*pieces, strict=True))
    return WindPoints(*(each[..., -MOST_POINTS:] for each in whole))
