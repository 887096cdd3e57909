"""An instrument or a channel that still reports, but gives far fewer usable values than usual."""

from math import floor

import numpy as np

from hypsos.arrays import BoolArray, FloatArray, IntArray
from hypsos.processors.alerts import wording
from hypsos.processors.alerts.findings import ChannelDetector, ChannelScan, Ended, Fault, Finding
from hypsos.processors.framework import Stateful, saved
from hypsos.processors.framework.cycle import DAY_S, HOUR_S
from hypsos.processors.framework.footprints import Screened
from hypsos.records.alerts import Subject
from hypsos.statistics.change import column_medians, robust_spread

BLOCK_S = 2 * HOUR_S  # a whole orbit, so that every block sees all climates
LOW_BLOCKS = 4  # running: time enough for a shifted, dead or noisy channel to be named as such
NORMAL_BLOCKS = 2
LEARNING_BLOCKS = 12
REMEMBERED_BLOCKS = 360  # 30 days, so that a loss which grows slowly is not taken for normal
LOW_SHARE = 2 / 3  # of the usual: a few lost orbits, or a winter's polar vortex, take less than a third
CRITICAL_SHARE = 0.1
SPREADS = 3.0  # of the blocks' own scatter, which is large for one receiving station or under cloud
LEAST_FOOTPRINTS = 100  # for a share
SLOT_S = HOUR_S / 4
DAY_SLOTS = round(DAY_S / SLOT_S)
LATE_SLOTS = round(6 * HOUR_S / SLOT_S)  # an orbit that misses its receiving station waits for a later pass
SETTLED_BLOCKS = 2  # a day's coverage is a long mean already

FOOTPRINTS = ("has sent", "of its usual footprints"), ("has had data for", "of its usual hours in a day")
VALUES = ("has given", "of its usual values"), ("has passed screening with", "of its usual share of values")
_EXCLUDED = Screened.EXCLUDED.value


class Amounts(Stateful):
    """Several amounts, block by block, each against the median of its earlier normal blocks."""

    _history: np.ndarray = saved()
    _streak: IntArray = saved()
    low: BoolArray = saved()
    since_s: FloatArray = saved()
    share: FloatArray = saved()
    """The newest amount over the usual one."""
    limit: FloatArray = saved()
    """The share below which a block is low."""

    def __init__(self, count: int, low_blocks: int = LOW_BLOCKS) -> None:
        self._low_blocks, self._history = low_blocks, np.zeros((0, count), np.float32)
        self._streak, self.low = np.zeros(count, int), np.zeros(count, bool)
        self.since_s, self.share, self.limit = np.zeros((3, count))

    def widen(self, more: int) -> None:
        self._history = np.pad(self._history, ((0, 0), (0, more)), constant_values=np.nan)
        self._streak, self.low = np.pad(self._streak, (0, more)), np.pad(self.low, (0, more))
        self.since_s, self.share, self.limit = np.pad(
            [self.since_s, self.share, self.limit], ((0, 0), (0, more))
        )

    def update(self, amounts: FloatArray, start_s: float) -> None:
        """Take a block's amounts. NaN says nothing either way."""
        history, measured = self._history.astype(float), np.isfinite(amounts)
        usual = np.where(np.isfinite(history).sum(axis=0) >= LEARNING_BLOCKS, column_medians(history), np.nan)
        usual[usual <= 0] = np.nan
        share = amounts / usual
        self.limit = np.fmin(LOW_SHARE, np.exp(-SPREADS * robust_spread(history / usual - 1)))
        turning = np.where(self.low, share > (1 + self.limit) / 2, share < self.limit)
        self.since_s = np.where(turning & ~self.low & (self._streak == 0), start_s, self.since_s)
        self._streak = np.where(measured, (self._streak + 1) * turning, self._streak)
        if (normal := measured & ~self.low & ~turning).any():
            block = np.where(normal, amounts, np.nan).astype(np.float32)
            self._history = np.vstack([self._history[1 - REMEMBERED_BLOCKS :], block])
        turned = self._streak >= np.where(self.low, NORMAL_BLOCKS, self._low_blocks)
        self.low, self._streak = self.low ^ turned, self._streak * ~turned
        self.share = np.where(measured, share, self.share)

    def dismiss(self, which: BoolArray | int | slice) -> None:
        """These amounts are low for a reason that is known."""
        self.low[which], self._streak[which] = False, 0

    def forget(self, which: int | slice) -> None:
        self.dismiss(which)
        self._history[:, which] = np.nan

    def fault(self, n: int, subject: Subject, words: tuple[str, str], remark: str = "") -> Fault:
        share, expected = float(self.share[n]), (100 * float(self.limit[n]), 100.0)
        what, critical = wording.lost(*words, share), share < CRITICAL_SHARE
        onset_s = float(self.since_s[n])
        return Fault("DataLoss", subject, onset_s, 100 * share, "%", expected, critical, what, remark)


class DataLoss(ChannelDetector):
    """Four amounts, none of which moves with another, so that one cause lowers one of them.

    Of the instrument: the footprints in a quarter of an hour that has any, and how many of a day's quarters
    do. Of a channel: the share of the footprints that have a value, and the share that passes screening.
    """

    name = "DataLoss"
    _start_s: float | None = saved(None)
    _slots: dict[int, int] = saved({})
    """Footprints by the quarter of an hour in which they were measured."""
    _first_slot: int | None = saved(None)
    """Of those since the last gap."""
    _density: Amounts = saved(Amounts(1))
    _coverage: Amounts = saved(Amounts(1, SETTLED_BLOCKS))
    _sums: FloatArray = saved(np.zeros((2, 2, 0)))
    """[values or screening, kept or all, channel] of the open block."""
    _values: Amounts = saved(Amounts(0))
    _screening: Amounts = saved(Amounts(0))
    _named: IntArray = saved(np.zeros(0, int))
    """For each channel that has a loss, the channel whose alert covers it; otherwise −1."""

    def __init__(self, sounder: Subject) -> None:
        self._sounder = sounder

    @property
    def width(self) -> int:
        return len(self._named)

    def widen(self, used: BoolArray) -> None:
        self._sums = np.pad(self._sums, ((0, 0), (0, 0), (0, len(used))))
        self._named = np.pad(self._named, (0, len(used)), constant_values=-1)
        self._values.widen(len(used))
        self._screening.widen(len(used))

    def count(self, time_s: FloatArray, start_s: float, end_s: float, after_gap: bool) -> None:
        """Take the times of a scan's footprints that have any value, however late it came.

        The door keeps them within two days of the scan's own time, so they span a few hundred slots at most.
        """
        first, counts = floor(start_s / SLOT_S), [len(time_s)]
        if floor(end_s / SLOT_S) > first:
            counts = np.bincount(np.floor(time_s / SLOT_S).astype(int) - first).tolist()
        for slot, count in enumerate(counts, first):
            if count:
                self._slots[slot] = self._slots.get(slot, 0) + count
        if after_gap or self._first_slot is None:
            self._first_slot = max(self._slots) + 1
        while len(self._slots) > 2 * DAY_SLOTS:
            del self._slots[min(self._slots)]

    def update(self, scan: ChannelScan) -> list[Finding]:
        findings = []
        if self._start_s is not None and scan.start_s >= self._start_s + BLOCK_S:
            findings = [self._judge_sounder(self._start_s), *self._judge_channels(scan, self._start_s)]
            self._start_s = None
        if self._start_s is None:
            self._start_s = scan.start_s
        footprints, columns, given = scan.footprints, scan.regressed.tolist(), scan.values_given.tolist()
        passing = footprints.valid.astype(np.float32).dot(footprints.used.astype(np.float32)).tolist()
        passed = [0 if column < 0 else passing[column] for column in columns]
        screened = [0 if column < 0 else count for column, count in zip(columns, given, strict=True)]
        self._sums += np.array([*given, *[scan.reporting] * len(given), *passed, *screened]).reshape(2, 2, -1)
        faulty = scan.faulty
        # A channel that the products do without has a shift, and that has its own alert.
        if _EXCLUDED in footprints.screened.tobytes("A"):
            left_out = (footprints.screened == _EXCLUDED).any(axis=0)
            faulty = faulty | (left_out[scan.regressed] & (scan.regressed >= 0))
        if any(faulty.tolist()):
            self._sums[..., faulty] = 0
            self._values.dismiss(faulty)
            self._screening.dismiss(faulty)
        return findings

    def _judge_sounder(self, start_s: float) -> Finding:
        first, end = int(start_s // SLOT_S), int((start_s + BLOCK_S) // SLOT_S)
        counts = [self._slots[slot] for slot in range(first, end) if slot in self._slots]
        self._density.update(np.array([np.mean(counts) if counts else np.nan]), start_s)
        day = range(end - LATE_SLOTS - DAY_SLOTS, end - LATE_SLOTS)
        if self._first_slot is not None and day.start >= self._first_slot:
            empty = [slot for slot in day if slot not in self._slots]
            onset_s = (empty or day)[0] * SLOT_S
            self._coverage.update(np.array([1 - len(empty) / DAY_SLOTS]), onset_s)
        for amounts, words in zip((self._density, self._coverage), FOOTPRINTS, strict=True):
            if amounts.low[0]:
                return amounts.fault(0, self._sounder, words)
        return Ended(self.name, self._sounder)

    def _judge_channels(self, scan: ChannelScan, start_s: float) -> list[Finding]:
        """Channels whose loss is found in one block share an alert, under the name of the worst."""
        both = self._values, self._screening
        for amounts, sums in zip(both, self._sums, strict=True):
            enough = sums[1] >= LEAST_FOOTPRINTS
            amounts.update(np.where(enough, sums[0] / np.maximum(sums[1], 1), np.nan), start_s)
            sums[:, enough] = 0
        shares = np.array([np.where(amounts.low, amounts.share, np.inf) for amounts in both])
        share, low, before = shares.min(axis=0), self._values.low | self._screening.low, set(self._named)
        if (new := low & (self._named < 0)).any():
            self._named[new] = np.where(new, share, np.inf).argmin()
        self._named[~low] = -1
        findings: list[Finding] = []
        for named in sorted({*before, *self._named} - {-1}):
            if not (members := np.flatnonzero(self._named == named)).size:
                findings.append(Ended(self.name, scan.subjects[named]))
                continue
            worst = int(members[share[members].argmin()])
            kind = int(shares[:, worst].argmin())
            remark = wording.also_channels([scan.subjects[n]["channel"] for n in members if n != named])
            findings.append(both[kind].fault(worst, scan.subjects[named], VALUES[kind], remark))
        return findings

    def accept(self, channel: int) -> None:
        for member in {channel, *np.flatnonzero(self._named == channel).tolist()}:
            self._values.forget(member)
            self._screening.forget(member)
            self._named[member] = -1

    def accept_sounder(self) -> None:
        """Take the instrument's present amount of data as normal."""
        self._density.forget(0)
        self._coverage.forget(0)
        self._first_slot = None
