"""The quality flags of radiances, from class 33 of the WMO flag tables.

A value goes if a flag calls it unusable, uncalibrated or misplaced. It stays if a flag only doubts it.
"""

import numpy as np

from hypsos.arrays import BoolArray, IntArray
from hypsos.formats.bufr.columns import Columns, any_bit

LAST_ATMS_V_BAND_CHANNEL = 15  # The channels up to it share one warm target, and the others another.


def is_flagged(columns: Columns, numbers: IntArray) -> BoolArray:
    """[footprint, channel]. Each instrument has its own elements, and an absent one flags nothing."""
    return _is_footprint_flagged(columns)[:, None] | _is_channel_flagged(columns, numbers)


def _is_footprint_flagged(columns: Columns) -> BoolArray:
    # Not bit 10 of 0 33 031, uncalibrated by mode: EUMETSAT sets it on a sound HIRS line every 3 minutes.
    return np.asarray(
        any_bit(columns.first(33030), 24, 1, 2, 4, 5)  # ATOVS: do not use, time, uncalibrated, unlocated
        | any_bit(columns.first(33031), 24, 2, 5, 7, 13, 16)  # bad time, uncalibrated, unlocated, misplaced
        | any_bit(columns.first(33033), 24, 22)  # all channels missing
        | any_bit(columns.first(33080), 20, 14)  # ATMS: time out of sequence
        | (columns.first(33078) == 3)  # ATMS and CrIS: a long gap in attitude and ephemeris
        | any_bit(columns.first(33077), 19, 2, 3, 5, 7, 10)  # CrIS, long-wave band: anything invalid
        | np.isin(columns.first(33003), (2, 3))  # highly suspect, unfit for use
        | (columns.first(33060) == 1)  # IASI, first band: bad
    )


def _is_channel_flagged(columns: Columns, numbers: IntArray) -> BoolArray:
    # ATOVS and AIRS: no good warm counts, space counts or thermometers. ATMS: gain error, too few samples.
    flagged = any_bit(columns.for_channels(33032, numbers), 24, 1, 2, 3)
    if columns.has(33081):
        flagged |= any_bit(columns.for_channels(33081, numbers), 12, 4, 6, 7)
        lower, upper = (any_bit(columns.first(33080), 20, bit)[:, None] for bit in (16, 17))  # thermometers
        flagged |= np.where(numbers <= LAST_ATMS_V_BAND_CHANNEL, lower, upper)
    if (unreasonable := np.nan_to_num(columns.first(33033))).any():
        for column, number in enumerate(numbers.tolist()):
            if 1 <= (own := number - 27 if number > 27 else number) <= 20:
                flagged[:, column] |= any_bit(unreasonable, 24, own + 1)
    return flagged
