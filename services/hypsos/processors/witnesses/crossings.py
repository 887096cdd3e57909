"""Cutting a sounder's footprints into crossings of the three zones, whatever order its scans come in.

A crossing is a sixth of an orbit. Each is compared with the earlier crossings of the same zone in the same
direction, which takes out what depends on latitude, on local time and on the phase of the orbit.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hypsos.arrays import BoolArray, FloatArray, IntArray
from hypsos.processors.framework import Footprints, SounderKey, Stateful, saved
from hypsos.processors.framework.cycle import HOUR_S

ZONE_EDGES_DEG = np.array([-30.0, 30.0])  # the three zones then take equally long to cross
MOST_CHANNELS = 24  # of a wider instrument, only the channels that regressions use are compared
MOST_POSITIONS = 32  # a finer scan is thinned to about so many
MOST_FOOTPRINTS = 300_000  # four orbits of ATMS once thinned; reached only if the clock stands still
BREAK_S = 200.0  # between two scan lines: a gap in the data
HEADINGS_S = np.array([[-60.0], [60.0]])  # the track's direction is taken between these times from a line
WAIT_S = 5 * HOUR_S  # for the rest of a crossing: an orbit may come two orbits late
LEAST_LINES, LEAST_SHARE = 5, 0.5

_TRUE = np.array([True])


class Crossing(NamedTuple):
    """Whole scan lines, in order of time. Arrays are by footprint."""

    sounder: SounderKey
    channels: list[int]
    leg: int
    time_s: FloatArray
    latitude: FloatArray
    longitude: FloatArray
    zenith_deg: FloatArray
    side: FloatArray
    """-1 or 1 for the two halves of the scan, and 0 at its middle."""
    position: FloatArray
    measured_k: FloatArray
    """[footprint, channel]. A channel that most footprints lack is NaN in all, and no other value is."""

    def take(self, rows: IntArray) -> "Crossing":
        return Crossing(*self[:3], *(each.T.take(rows, axis=-1).T for each in self[3:]))

    def thinned(self, count: int) -> "Crossing":
        """About so many footprints, spread evenly over the lines and over the scan."""
        share = count / len(self.time_s)
        turns = np.arange(len(self.time_s)) * 0.618034
        return self if share >= 1 else self.take(np.flatnonzero(turns - np.floor(turns) < share))


class CrossingCutter(Stateful):
    """Holds one sounder's scans until the crossings that they belong to are whole."""

    channels: list[int] = saved([])
    heard_s: float = saved(0.0)
    """The time of its newest scan."""
    changed: bool = saved(False)
    """Its footprints are now prepared otherwise, and no check has yet said so."""
    _preparation: str | None = saved(None)
    _positions: int = saved(1)
    _scans: dict[str, tuple[float, np.ndarray]] = saved({})
    """By id: a time, and rows of the time after it, place, zenith angle, position and channels."""
    _cut: list[tuple[float, float]] = saved([])
    """The spans of the latest crossings. What comes for them afterwards is too late."""
    _fresh: bool = saved(False)

    def __init__(self, key: SounderKey) -> None:
        self._key = key

    def add(self, footprints: Footprints) -> None:
        """Take a scan as it was measured: a screen would hide the very faults that are looked for."""
        scan, numbers = footprints.scan, footprints.scan.channels.tolist()
        wanted = numbers if len(numbers) <= MOST_CHANNELS else footprints.channels.tolist()[:MOST_CHANNELS]
        if self._preparation not in (None, footprints.preparation):
            self.changed, self._scans = True, {}
        self._preparation = footprints.preparation
        if not set(wanted) <= set(self.channels):
            both = sorted({*wanted, *self.channels})
            self.channels, self._scans = both if len(both) <= MOST_CHANNELS else sorted(set(wanted)), {}
        values_k = footprints.by_channel_k
        if numbers != self.channels:
            columns = [numbers.index(n) if n in numbers else -1 for n in self.channels]
            values_k = np.where(np.array(columns)[:, None] < 0, np.nan, values_k[columns])
        self._positions, zero_s = max(self._positions, int(scan.scan_position.max())), scan.time.timestamp()
        table = np.empty((5 + len(self.channels), values_k.shape[1]), np.float32)
        table[0], table[1], table[2] = scan.offset_s, scan.latitude, scan.longitude
        table[3], table[4], table[5:] = np.abs(scan.zenith_deg), scan.scan_position, values_k
        rows = table.T
        if (stride := -(-min(self._positions, 256) // MOST_POSITIONS)) > 1:
            rows = rows[scan.scan_position % stride == (stride + 1) // 2 % stride]
        if len(rows):
            self._scans[footprints.id], self._fresh, self.heard_s = (zero_s, rows), True, zero_s

    def cut(self, clock_s: float) -> list[Crossing]:
        """The crossings that are whole, and those that have waited long enough for their missing part."""
        overdue = any(abs(clock_s - zero_s) > WAIT_S for zero_s, _ in self._scans.values())
        if not self._scans or not (self._fresh or overdue):
            return []
        time_s, rows = self._waiting()
        self._scans, self._fresh, crossings = {}, False, []
        for start, end, leg, whole in self._runs(time_s, rows) if len(rows) else ():
            first_s, last_s = float(time_s[start]), float(time_s[end - 1])
            if whole or abs(clock_s - last_s) > WAIT_S or len(rows) > MOST_FOOTPRINTS:
                self._cut = [*self._cut[-60:], (first_s, last_s)]
                crossings += self._crossing(leg, time_s[start:end], rows[start:end])
            else:
                kept = rows[start:end].copy(order="F")
                kept[:, 0] = time_s[start:end] - first_s
                self._scans[f"from {first_s}"] = (first_s, kept)
        return crossings

    def _waiting(self) -> tuple[FloatArray, np.ndarray]:
        """The times and rows in hand, in order of time, without those of crossings already cut."""
        zeros_s, pieces = zip(*self._scans.values(), strict=True)
        table = np.concatenate([rows.T for rows in pieces], axis=1)
        time_s = np.array(zeros_s).repeat(list(map(len, pieces))) + table[0]
        if (time_s[1:] < time_s[:-1]).any():
            order = time_s.argsort(kind="stable")
            time_s, table = time_s.take(order), table.take(order, axis=1)
        earliest_s, latest_s = float(time_s[0]) - 0.01, float(time_s[-1]) + 0.01
        for first_s, last_s in self._cut:
            if last_s >= earliest_s and first_s <= latest_s:
                low, high = time_s.searchsorted(first_s - 0.01), time_s.searchsorted(last_s + 0.01, "right")
                if low < high:
                    time_s, table = np.delete(time_s, slice(low, high)), np.delete(table, slice(low, high), 1)
        return time_s, table.T

    def _runs(self, time_s: FloatArray, rows: np.ndarray) -> list[tuple[int, int, int, bool]]:
        """Each stretch of one leg: its first row, its end, the leg, and whether data adjoin both ends."""
        position = rows[:, 4]
        starts = _starts((position[1:] <= position[:-1]) | (time_s[1:] - time_s[:-1] > BREAK_S))
        # The track is where a line looks most nearly straight down.
        weight = 1 / np.square(np.square(1 + rows[:, 3].astype(float)))
        line_s, track = (
            time_s[starts],
            np.add.reduceat(rows[:, 1] * weight, starts) / np.add.reduceat(weight, starts),
        )
        gaps = line_s[1:] - line_s[:-1] > BREAK_S
        breaks = [*_starts(gaps).tolist(), len(starts)]
        leg: IntArray = 2 * ZONE_EDGES_DEG.searchsorted(track, "right")
        for first, end in pairwise(breaks):
            before, after = np.interp(line_s[first:end] + HEADINGS_S, line_s[first:end], track[first:end])
            leg[first:end] += after < before
        lines = [*_starts(gaps | (leg[1:] != leg[:-1])).tolist(), len(starts)]
        bounds, runs = [*starts[lines[:-1]].tolist(), len(rows)], []
        for (line, following), (start, end) in zip(pairwise(lines), pairwise(bounds), strict=True):
            first_s, last_s = float(time_s[start]), float(time_s[end - 1])
            begun = line not in breaks or any(
                abs(first_s - end_s) <= BREAK_S for _, end_s in reversed(self._cut)
            )
            ended = following not in breaks or any(
                abs(start_s - last_s) <= BREAK_S for start_s, _ in self._cut
            )
            runs.append((start, end, int(leg[line]), begun and ended))
        return runs

    def _crossing(self, leg: int, time_s: FloatArray, rows: np.ndarray) -> list[Crossing]:
        """One crossing, or none if it has too few lines."""
        columns = rows.T.astype(float, order="C")
        if not (known := np.isfinite(columns[5:])).all():
            present = known.sum(axis=1) >= LEAST_SHARE * len(rows)
            if not present.any():
                return []
            complete = known[present].all(axis=0)
            time_s, columns = time_s[complete], columns.compress(complete, axis=1)
            columns[5:][~present] = np.nan
        latitude, longitude, zenith_deg, position = columns[1:5]
        if len(columns) == 5 or np.count_nonzero(position[1:] <= position[:-1]) < LEAST_LINES:
            return []
        place = latitude, longitude, zenith_deg, np.sign(position - (self._positions + 1) / 2), position
        return [Crossing(self._key, self.channels, leg, time_s, *place, columns[5:].T)]


def _starts(differs: BoolArray) -> IntArray:
    """Where each run begins, from whether each item differs from the one before it."""
    return np.concatenate([_TRUE, differs]).nonzero()[0]
