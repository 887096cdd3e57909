"""A scan's footprints, ready for a regression."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hypsos.arrays import BoolArray, FloatArray, IntArray
from hypsos.instruments import Ground
from hypsos.records import Scan


class SounderKey(NamedTuple):
    """One instrument on one satellite."""

    platform: str
    instrument: str


class Screened(IntEnum):
    """Why a measured value was not used as it came. A `thickness` record has the names in lower case."""

    NO = 0
    RAIN = 1
    CLOUD = 2
    CLEARED = 3
    """Cloudy, and used after all, as the clear-column value."""
    OUTLIER = 4
    """Far from what the other channels predict: a spike, a broken channel, or rain that nothing showed."""
    EXCLUDED = 5
    """The channel is at fault: see `Remedy`."""


class Remedy(NamedTuple):
    """What is done about a channel's fault."""

    channel: int
    since_s: float
    correction_k: float | None
    """Added to what it has measured since then. With None it is left out."""


class Prepared(NamedTuple):
    """See `Footprints` for these fields."""

    nadir_k: FloatArray
    used: BoolArray
    valid: BoolArray
    scene: IntArray
    loss_k2: FloatArray
    screened: NDArray[np.int8]
    ground: Ground | None
    averaging_k: FloatArray | float = 0.0
    """What the mean over neighbours in a scan line has added to `nadir_k`."""

    @property
    def weather(self) -> BoolArray:
        """[footprint, channel]: where rain or cloud is in the measured value."""
        return (self.screened >= Screened.RAIN.value) & (self.screened <= Screened.CLEARED.value)


@dataclass(frozen=True)
class Footprints:
    """One row for each footprint of `scan`."""

    sounder: SounderKey
    id: str
    scan: Scan
    preparation: str
    """Changes with the instrument's table and with how footprints are prepared: values then change too."""
    time_s: FloatArray
    measured_k: FloatArray
    """[footprint, scan.channels]: as reported, but for the antenna correction. None is screened out."""
    channels: IntArray
    """The channels that regressions use. They are the same for all scans of one sounder."""
    channels_k: FloatArray
    """[footprint, channels]: those columns of `measured_k`, and NaN for one that the scan lacks."""
    nadir_k: FloatArray
    """[footprint, channels]: adjusted to the standard view, less the scan position's offset, and with unused
    channels estimated from the others. Each channel's own calibration offset is still in it."""
    used: BoolArray
    """[footprint, channels]: False where the channel is missing or screened out."""
    valid: BoolArray
    """False for a footprint with no usable channel or view angle. Its `nadir_k` means nothing."""
    scene: IntArray
    """Each footprint's row in `loss_k2`."""
    loss_k2: FloatArray
    """[scene, channel, channel]: the covariance of `nadir_k` about what the standard view would measure."""
    screened: NDArray[np.int8]
    """[footprint, channels], of `Screened`. A missing value is not screened."""
    ground: Ground | None
    """The surface that was assumed. None for an instrument without a table."""
    without_remedies: Callable[[IntArray], Prepared] | None = None
    """Prepares these rows again, with no channel corrected or left out. None if no channel is."""

    @cached_property
    def by_channel_k(self) -> FloatArray:
        """`measured_k` as [channel, footprint], in that order in memory."""
        return self.measured_k.T.copy()
