"""A channel against what the other channels predict for it.

The channels overlap, so the weather moves their means in a few patterns only. The comparison is just those
means. `usual.py` learns the patterns from the stream, and what does not fit them is a channel's own.
"""

import numpy as np

from hypsos.instruments import Instrument
from hypsos.processors.framework.checks import LEGS, Comparison
from hypsos.processors.witnesses.crossings import Crossing
from hypsos.processors.witnesses.witness import Witness

LEAST_CHANNELS = 3
WILD = 4.0  # standard deviations from what the other channels predict for a footprint
LEAST_SPREAD_K = 0.01  # the step in which files hold brightness temperatures


class Neighbours(Witness):
    """Needs no other data. It is nearly blind to a shift of all channels together."""

    name = "neighbours"

    def compare(self, crossing: Crossing, instrument: Instrument | None, clock_s: float) -> list[Comparison]:
        present = np.isfinite(crossing.measured_k[0])
        channels, footprints = int(np.count_nonzero(present)), len(crossing.side)
        if channels < LEAST_CHANNELS or footprints < 2 * channels:
            return []
        values_k = crossing.measured_k.T if channels == len(present) else crossing.measured_k.T[present]
        anomaly_k = values_k - values_k.sum(axis=1, keepdims=True) / footprints
        precision = np.linalg.inv(anomaly_k @ anomaly_k.T / footprints + LEAST_SPREAD_K**2 * np.eye(channels))
        sd_k = np.full(len(present), np.nan)
        sd_k[present] = own_k = precision.diagonal() ** -0.5
        # A footprint goes with all its channels, or the means would no longer be of the same air.
        sound = np.abs((precision * own_k[:, None]) @ anomaly_k).max(axis=0) < WILD
        parts = np.array([sound, sound & (crossing.side < 0), sound & (crossing.side > 0)], float)
        (size, left, right), (all_k, left_k, right_k) = parts.sum(axis=1), parts @ crossing.measured_k
        means_k = {crossing.leg: all_k / size}
        if left and right:
            means_k[LEGS + crossing.leg] = (right_k / right - left_k / left) / 2
        span_s, size = (float(crossing.time_s[0]), float(crossing.time_s[-1])), int(size)
        return [
            Comparison(crossing.sounder, self.name, "", crossing.channels, leg, *span_s, size, mean_k, sd_k)
            for leg, mean_k in means_k.items()
        ]
