"""A channel's noise, from the differences between neighbouring footprints."""

from functools import lru_cache
from math import isfinite

import numpy as np

from hypsos.arrays import BoolArray, FloatArray, IntArray
from hypsos.processors.alerts import wording
from hypsos.processors.alerts.findings import ChannelDetector, ChannelScan, Ended, Fault, Finding
from hypsos.processors.framework import saved
from hypsos.processors.framework.cycle import HOUR_S
from hypsos.statistics.change import column_medians, robust_spread

MOST_TRIPLES = 240  # of one scan: enough for its noise to 6%
NEIGHBOURS_S = 70.0
KEPT_SHARE = 0.8  # the largest differences are fronts, coasts and the ends of the swath
KEPT_MEAN = 0.5586  # the mean of that share of |x|, for a standard normal x
BLOCK_S = 2 * HOUR_S  # a whole orbit, so that every block sees all climates
LEAST_TRIPLES = 200
LEARNING_BLOCKS = 12
REMEMBERED_BLOCKS = 360  # 30 days, so that noise which grows slowly is not taken for normal
CRITICAL_RATIO = 3.0
SPREADS = 6.0  # of the blocks' own scatter, which is large in channels that see cloud or ground

_BEND = np.array([1.0, -2.0, 1.0])


def scan_noise(values: FloatArray, position: IntArray, time_s: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each channel's noise in a scan, and the number of triples of footprints that it rests on.

    The second difference a − 2b + c removes a gradient across three footprints, and has six times the
    variance of their noise. Limb darkening bends every line alike, so where a scan has several lines,
    each is taken against the one before.
    """
    near = np.abs(time_s[1:] - time_s[:-1]) <= NEIGHBOURS_S
    first, before, end = _triples(position.astype(np.int64, copy=False).tobytes(), near.tobytes())
    if not first.size:
        return np.zeros(values.shape[1]), np.zeros(values.shape[1])
    # The channels are laid end to end. What that mixes at their joints is never taken.
    bends = np.correlate(values.T[:, :end].ravel(), _BEND, "full")[2:].reshape(-1, end)
    sizes, scale = bends.take(first, axis=1), KEPT_MEAN * 6**0.5
    if before is not None:
        sizes -= bends.take(before, axis=1)
        scale *= 2**0.5
    np.abs(sizes, out=sizes).sort()
    if isfinite(sum(sizes[:, -1].tolist())):  # NaN is sorted to the end.
        most = round(KEPT_SHARE * len(first))
        return np.add.reduce(sizes[:, :most], 1) / (most * scale), np.array([float(len(first))] * len(sizes))
    count = np.isfinite(sizes).sum(axis=1)
    kept = np.rint(KEPT_SHARE * count)
    total = sizes.sum(axis=1, where=np.arange(len(first)) < kept[:, None])
    return total / (np.maximum(kept, 1) * scale), count.astype(float)


@lru_cache(32)
def _triples(positions: bytes, is_near: bytes) -> tuple[IntArray, IntArray | None, int]:
    """Where each triple begins, where the one in the line before does, and where the last one ends.

    Most scans are laid out alike.
    """
    position, near = np.frombuffer(positions, np.int64), np.frombuffer(is_near, bool)
    step = np.diff(position)
    first = np.flatnonzero((step[1:] == step[:-1]) & near[1:] & near[:-1])[:MOST_TRIPLES]
    first = first[np.argsort(position[first], kind="stable")]
    is_repeat, end = np.diff(position[first]) == 0, int(first.max(initial=0)) + 3
    if first.size and step[first[0]] and 2 * is_repeat.sum() >= len(first):
        return first[1:][is_repeat], first[:-1][is_repeat], end
    return first, None, end


class NoiseIncrease(ChannelDetector):
    """Second differences along the scan, in blocks of two hours, against the median of earlier blocks."""

    name = "NoiseIncrease"
    _start_s: float | None = saved(None)
    _sums: FloatArray = saved(np.zeros((2, 0)))
    _history: np.ndarray = saved(np.zeros((0, 0), np.float32))
    _streak: IntArray = saved(np.zeros(0, int))
    noisy: BoolArray = saved(np.zeros(0, bool))
    latest: FloatArray = saved(np.zeros(0))
    usual: FloatArray = saved(np.zeros(0))
    limit: FloatArray = saved(np.zeros(0))
    since_s: FloatArray = saved(np.zeros(0))

    def __init__(self, least_ratio: float) -> None:
        self._least_ratio = least_ratio

    def update(self, scan: ChannelScan) -> list[Finding]:
        findings = []
        if self._start_s is not None and scan.start_s >= self._start_s + BLOCK_S:
            turned = self._close_block()
            self.noisy ^= turned
            findings = [self._finding(scan, n) for n in np.flatnonzero(turned | self.noisy).tolist()]
        noise, triples = scan_noise(scan.values.T, scan.footprints.scan.scan_position, scan.footprints.time_s)
        if self._start_s is None:
            self._start_s = scan.start_s
        triples *= scan.alive
        self._sums[0] += triples
        self._sums[1] += triples * noise
        return findings

    def _finding(self, scan: ChannelScan, channel: int) -> Finding:
        if not self.noisy[channel]:
            return Ended(self.name, scan.subjects[channel])
        # Without a table there are no wavenumbers, so radiances are watched as they came.
        given = scan.footprints.scan
        as_radiance = (
            given.brightness_temperature_k is None and (scan.footprints.measured_k == given.radiance).any()
        )
        unit = "mW m⁻² sr⁻¹ (cm⁻¹)⁻¹" if as_radiance else "K"
        noise, usual, limit, onset_s = (
            float(each[channel]) for each in (self.latest, self.usual, self.limit, self.since_s)
        )
        critical, words = noise >= CRITICAL_RATIO * usual, wording.noisy(noise, usual, unit)
        return Fault(self.name, scan.subjects[channel], onset_s, noise, unit, (0.0, limit), critical, *words)

    def widen(self, used: BoolArray) -> None:
        more, self.noisy = len(used), np.pad(self.noisy, (0, len(used)))
        self._sums, self._streak = np.pad(self._sums, ((0, 0), (0, more))), np.pad(self._streak, (0, more))
        self._history = np.pad(self._history, ((0, 0), (0, more)), constant_values=np.nan)
        self.latest, self.usual, self.limit, self.since_s = (
            np.append(each, np.full(more, np.nan))
            for each in (self.latest, self.usual, self.limit, self.since_s)
        )

    def _close_block(self) -> BoolArray:
        """The channels that turned noisy, or quiet again, for the second block running."""
        (count, total), noisy, least_ratio = self._sums, self.noisy, self._least_ratio
        measured = (count >= LEAST_TRIPLES) & (total > 0)
        noise = np.where(measured, total / np.maximum(count, 1), np.nan)
        history = self._history.astype(float)
        learned = np.isfinite(history).sum(axis=0) >= LEARNING_BLOCKS
        self.usual = np.where(noisy, self.usual, np.where(learned, column_medians(history), np.nan))
        ratio = np.maximum(least_ratio, np.exp(SPREADS * robust_spread(np.log(history / self.usual))))
        self.limit = np.where(noisy, self.limit, self.usual * ratio)
        turning = np.where(noisy, noise < np.sqrt(self.usual * self.limit), noise > self.limit)
        self.since_s = np.where(turning & (self._streak == 0), self._start_s or 0.0, self.since_s)
        self._streak = np.where(measured, (self._streak + 1) * turning, self._streak)
        turned = self._streak >= 2
        self._streak[turned] = 0
        if (normal := measured & ~noisy & ~turning).any():
            block = np.where(normal, noise, np.nan).astype(np.float32)
            self._history = np.vstack([self._history[1 - REMEMBERED_BLOCKS :], block])
        self.latest = np.where(measured, noise, self.latest)
        self._sums[:, measured], self._start_s = 0.0, None
        return turned

    def accept(self, channel: int) -> None:
        self._history[:, channel] = self.usual[channel] = self.limit[channel] = np.nan
        self._streak[channel], self.noisy[channel] = 0, False
