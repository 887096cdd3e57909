"""Knowing the footprints that came before in another record, as where two orbits' files overlap."""

import numpy as np
from numpy.typing import NDArray

from hypsos.arrays import BoolArray, FloatArray, IntArray
from hypsos.physics.sphere import chord, unit_vectors
from hypsos.processors.framework import Stateful, saved
from hypsos.processors.framework.cycle import DAY_S
from hypsos.processors.timekeeping.repeats import record_id
from hypsos.records import Scan

SAME_S = 1.0  # Some formats cut times to the second. The quickest sounder takes 2.25 s for a line.
LONGEST_LINE_S = 10.0  # The slowest takes 8 s.
DETOUR_KM = (
    150.0  # The way from one end of a line to the other is hardly longer through any of its footprints.
)
PERIOD_S = 300  # by which lines are filed
REMEMBERED_S = DAY_S  # A file that fills a gap in the downlinks comes within about half of it.
MOST_PERIODS = 5_000  # a day of 17 sounders; reached only if the clock stands still
MOST_RECORDS = 500  # of one period; ATMS has 113 lines in one

# A scan line, or the part of it that one record had. Each pair is of its first and its last footprint.
_LINE = np.dtype([
    ("time_s", "<f8", 2), ("position", "<i4", 2), ("latitude", "<f4", 2), ("longitude", "<f4", 2),
    ("positions", "<u8"),  # a bit for each scan position, modulo 64
    ("is_empty", "?"),  # It had no values, so that a copy which has some is new.
])  # fmt: skip
_Lines = NDArray[np.void]


class SharedLines(Stateful):
    """A footprint is known by its time, scan position and place. The first to come with values holds."""

    _lines: dict[tuple[str, str, int], dict[str, bytes]] = saved({})
    """By platform, instrument and period, then by the id of the record that brought them."""

    def add(self, scan: Scan) -> BoolArray:
        """Which of its footprints are new. Those of the record that it corrects are new again."""
        time_s, own = scan.time.timestamp() + scan.offset_s, record_id(scan)
        start_s, end_s = float(time_s.min()), float(time_s.max()) + SAME_S
        periods = range(int((start_s - LONGEST_LINE_S) // PERIOD_S), int(end_s // PERIOD_S) + 1)
        filed = [self._lines.get((scan.platform, scan.instrument, period), {}) for period in periods]
        known = np.frombuffer(
            b"".join(data for each in filed for key, data in each.items() if key != own), _LINE
        )
        values = scan.radiance if scan.brightness_temperature_k is None else scan.brightness_temperature_k
        assert values is not None
        is_new, is_empty = np.ones(len(time_s), bool), np.asarray(np.isnan(values).all(axis=1))
        ends_s = known["time_s"]
        for line in known[(ends_s[:, 1] > start_s - SAME_S) & (ends_s[:, 0] < end_s)]:
            rows = _footprints_on(line, scan, time_s)
            is_new[rows[is_empty[rows]] if line["is_empty"] else rows] = False
        if is_new.any():
            self._file(scan, own, _lines_of(scan, time_s, is_empty, is_new.nonzero()[0]))
        return is_new

    def _file(self, scan: Scan, own: str, lines: _Lines) -> None:
        periods = lines["time_s"][:, 0] // PERIOD_S
        for period in sorted(set(periods.tolist())):
            filed = self._lines.setdefault((scan.platform, scan.instrument, int(period)), {})
            if own in filed or len(filed) < MOST_RECORDS:
                filed[own] = lines[periods == period].tobytes()
        while len(self._lines) > MOST_PERIODS:
            del self._lines[next(iter(self._lines))]

    def forget(self, clock_s: float) -> None:
        self._lines = {
            key: filed
            for key, filed in self._lines.items()
            if abs(clock_s - key[2] * PERIOD_S) <= REMEMBERED_S
        }


def _bits(position: IntArray) -> NDArray[np.uint64]:
    return np.uint64(1) << (position & 63).astype(np.uint64)


def _lines_of(scan: Scan, time_s: FloatArray, is_empty: BoolArray, rows: IntArray) -> _Lines:
    """A line goes on while its positions rise. CrIS has nine footprints of one position and time."""
    position, own_s, empty = scan.scan_position[rows], time_s[rows], is_empty[rows]
    step, step_s = position[1:] - position[:-1], own_s[1:] - own_s[:-1]
    goes_on = np.where(step > 0, (step_s >= 0) & (step_s <= SAME_S), (step == 0) & (step_s == 0))
    (edges,) = np.concatenate([[True], ~goes_on | (empty[1:] != empty[:-1]), [True]]).nonzero()
    starts = edges[:-1]
    ends = rows[np.array([starts, edges[1:] - 1]).T]
    lines = np.empty(len(starts), _LINE)
    lines["time_s"], lines["position"] = time_s[ends], scan.scan_position[ends]
    lines["latitude"], lines["longitude"] = scan.latitude[ends], scan.longitude[ends]
    lines["positions"] = np.bitwise_or.reduceat(_bits(position), starts)
    lines["is_empty"] = is_empty[ends[:, 0]]
    return lines


def _footprints_on(line: np.void, scan: Scan, time_s: FloatArray) -> IntArray:
    (first_s, last_s), (first, last) = line["time_s"].tolist(), line["position"].tolist()
    rows: IntArray = np.flatnonzero((time_s > first_s - SAME_S) & (time_s < last_s + SAME_S))
    position = scan.scan_position[rows]
    due_s = first_s + (last_s - first_s) * (position - first) / max(last - first, 1)
    is_had = (position >= first) & (position <= last) & (_bits(position) & line["positions"] != 0)
    rows = rows[is_had & (np.abs(time_s[rows] - due_s) < SAME_S)]
    if not len(rows):
        return np.empty(0, np.int64)
    ends = unit_vectors(line["latitude"], line["longitude"])
    places = unit_vectors(scan.latitude[rows], scan.longitude[rows])
    way = np.linalg.norm(places[:, None] - ends, axis=-1).sum(axis=1)
    length = np.linalg.norm(ends[1] - ends[0]) if last > first else 0.0
    return np.asarray(rows[way <= length + chord(DETOUR_KM)])
