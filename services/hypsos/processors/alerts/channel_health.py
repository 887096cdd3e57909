"""One sounder's channels: what each delivers, and the detectors that watch them scan by scan."""

from math import inf

import numpy as np

from hypsos.arrays import BoolArray, FloatArray, IntArray
from hypsos.config.alerts import AlertSettings
from hypsos.processors.alerts.active_alerts import ActiveAlerts, Order
from hypsos.processors.alerts.detectors.data_loss import DataLoss
from hypsos.processors.alerts.detectors.dead_channel import DEAD_S, LEAST_FOOTPRINTS, DeadChannel
from hypsos.processors.alerts.detectors.noise_increase import NoiseIncrease
from hypsos.processors.alerts.findings import ChannelDetector, ChannelScan, Finding
from hypsos.processors.framework import Footprints, SounderKey, Stateful, saved
from hypsos.processors.framework.cycle import cycle_number
from hypsos.processors.framework.reports import ChannelCounts
from hypsos.records.alerts import Subject

MOST_CHANNELS = 100
LEAST_SHARE = 0.05  # of a scan's footprints must have a value
OPEN_CYCLES = 16


class ChannelHealth(Stateful):
    """Arrays are by channel, in the order in which the channels first came."""

    _channels: list[int] = saved([])
    _counts: dict[int, FloatArray] = saved({})
    _newest_s: float = saved(-np.inf)
    _last_value: FloatArray = saved(np.zeros(0))
    _detectors: dict[str, ChannelDetector] = saved()

    def __init__(self, key: SounderKey, settings: AlertSettings) -> None:
        self._key, self._dead, self._noise = key, DeadChannel(), NoiseIncrease(settings.noise_ratio)
        self._loss = DataLoss(dict(key._asdict()))
        self._detectors = {detector.name: detector for detector in (self._dead, self._noise, self._loss)}
        self._derive()

    def _derive(self) -> None:
        self._subjects: list[Subject] = [{**self._key._asdict(), "channel": n} for n in self._channels]
        self._regressed: tuple[list[int], IntArray] | None = None
        # A saved state may lack this detector.
        self._loss.widen(np.zeros(len(self._channels) - self._loss.width, bool))

    def update(
        self, footprints: Footprints, start_s: float, end_s: float, after_gap: bool
    ) -> list[Finding] | None:
        """The detectors' findings, or None for a scan with no live channel: a gap, not many deaths."""
        values = self._by_channel(footprints)
        lowest, highest = np.minimum.reduce(values, axis=1), np.maximum.reduce(values, axis=1)
        reporting_s, span_s = footprints.time_s, (start_s, end_s)
        if all(-inf < low < high < inf for low, high in zip(lowest.tolist(), highest.tolist(), strict=True)):
            # No value is missing, and no channel is stuck.
            count, alive = np.array([len(reporting_s)] * len(values)), highest > lowest
            self._last_value, present = highest, alive
        else:
            has_value = np.isfinite(values)
            count = has_value.sum(axis=1)
            present = count >= LEAST_SHARE * len(reporting_s)
            alive = present & self._varies(values, count)
            if not alive.any():
                return None
            reporting_s = reporting_s[has_value.any(axis=0)]
            span_s = float(reporting_s.min()), float(reporting_s.max())
        self._count(cycle_number(start_s), count)
        self._loss.count(reporting_s, *span_s, after_gap)
        if end_s < self._newest_s - DEAD_S:
            return []
        self._newest_s = max(self._newest_s, end_s)
        scan = ChannelScan(
            footprints, start_s, end_s, values, count, len(reporting_s), self._columns_used(footprints),
            self._subjects, present, alive, self._last_value, self._dead.silent | self._noise.noisy,
        )  # fmt: skip
        return [finding for detector in self._detectors.values() for finding in detector.update(scan)]

    def _varies(self, values: FloatArray, count: IntArray) -> BoolArray:
        """Whether each channel's values differ, or if they are few, differ from its last."""
        lowest, highest = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
        varies = (highest > lowest) | ((count < LEAST_FOOTPRINTS) & (highest != self._last_value))
        self._last_value = np.where(count > 0, highest, self._last_value)
        return np.asarray(varies)

    def _by_channel(self, footprints: Footprints) -> FloatArray:
        """A scan's values [watched channel, footprint]. New channels are taken in."""
        numbers = footprints.scan.channels.tolist()
        if numbers == self._channels:
            return footprints.by_channel_k
        known = set(self._channels)
        if new := [n for n in numbers if n not in known][: MOST_CHANNELS - len(known)]:
            self._channels += new
            self._last_value = np.pad(self._last_value, (0, len(new)))
            self._counts = {cycle: np.pad(each, (0, len(new))) for cycle, each in self._counts.items()}
            for detector in self._detectors.values():
                detector.widen(np.isin(new, footprints.channels))
            self._derive()
        columns = self._columns(numbers)
        return np.where(columns[:, None] < 0, np.nan, footprints.by_channel_k.take(columns, axis=0))

    def _columns(self, numbers: list[int]) -> IntArray:
        """Each watched channel's place among these, or -1."""
        column = {number: n for n, number in enumerate(numbers)}
        return np.array([column.get(number, -1) for number in self._channels])

    def _columns_used(self, footprints: Footprints) -> IntArray:
        numbers = footprints.channels.tolist()
        if self._regressed is None or self._regressed[0] != numbers:
            self._regressed = numbers, self._columns(numbers)
        return self._regressed[1]

    def _count(self, cycle: int, count: IntArray) -> None:
        if cycle not in self._counts:
            if len(self._counts) >= OPEN_CYCLES:
                del self._counts[min(self._counts)]
            self._counts[cycle] = np.zeros(len(self._channels))
        self._counts[cycle] += count

    def accept(self, order: Order) -> None:
        """Pass an order to accept on to the detectors and channels that it covers."""
        if order.covers(self._loss.name, dict(self._key._asdict())):
            self._loss.accept_sounder()
        for channel, subject in enumerate(self._subjects):
            for detector in self._detectors.values():
                if order.covers(detector.name, subject):
                    detector.accept(channel)

    def report(self, cycle: int, active: ActiveAlerts) -> ChannelCounts:
        """The cycle's part of each channel's `series` record."""
        counts = self._counts.get(cycle, np.zeros(len(self._channels)))
        self._counts = {number: each for number, each in self._counts.items() if number > cycle}
        noise_k = np.where(counts > 0, self._noise.latest, np.nan)
        return ChannelCounts(list(self._channels), counts, noise_k, list(map(active.status, self._subjects)))
