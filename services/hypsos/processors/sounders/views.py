"""Footprints as they were measured, and as they are prepared for a regression."""

from typing import NamedTuple

import numpy as np

from hypsos.arrays import BoolArray, FloatArray, IntArray


class Views(NamedTuple):
    """One row for each footprint."""

    time_s: FloatArray
    latitude: FloatArray
    longitude: FloatArray
    zenith_deg: FloatArray
    scan_position: IntArray
    surface_height_m: FloatArray
    """NaN where the scan did not say."""
    measured_k: FloatArray
    """[footprint, channel], for the channels that regressions use.

    Such tables lie in memory channel by channel, where numpy is several times quicker on them.
    """

    def take(self, rows: np.ndarray) -> "Views":
        return Views._make(column[rows] for column in self)


class Prepared(NamedTuple):
    """See `Footprints` for these fields."""

    nadir_k: FloatArray
    used: BoolArray
    valid: BoolArray
