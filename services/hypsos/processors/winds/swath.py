"""A sounder's latest scans, held until the neighbours that their gradients need have come."""

from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from hypsos.arrays import FloatArray, IntArray
from hypsos.config.winds import WindSettings
from hypsos.processors.framework import Stateful, saved
from hypsos.processors.framework.stretch import Stretch
from hypsos.statistics.cells import cell_groups, cell_numbers, cell_runs, place_of
from hypsos.statistics.gradients import Points

CELLS_PER_RADIUS = 3.0  # footprints are averaged in cells this much smaller than a cluster
SLOWEST_KM_S = 5.0  # the ground speed of a polar orbiter is 6.5 km/s
SCAN_LINE_S = 60.0  # longer than any instrument takes over one line
PASS_S = 1800.0  # a place that is seen again after this long is seen anew
BATCH_S = 900.0  # scans are fitted together once they span at least this long
MOST_CELLS, MOST_PIECES = 6000, 400
PASS_KEY = 1 << 20  # more than any number of a cell
SCAN_KEY = PASS_KEY << 10  # and than any of a cell and its pass within a scan


class Piece(NamedTuple):
    """One scan, as means of its footprints in small cells."""

    id: str
    time_s: float
    start_s: float
    end_s: float
    position: int | None
    """The scan position, if all footprints have the same."""
    weight: FloatArray
    rows: FloatArray
    """[cell, 4 + column]: the place as a vector, the time after `time_s`, then the values."""


class Batch(NamedTuple):
    """Points in order of time, some of which are the centres of clusters, and get a wind."""

    points: Points
    latitude: FloatArray
    longitude: FloatArray
    centres: IntArray
    pieces: list[Piece]
    piece: IntArray
    """Of each wind point."""
    along_track: bool


class Swath(Stateful):
    """The first pieces have had their winds, and stay only as neighbours for the others."""

    _pieces: list[Piece] = saved([])
    _done: int = saved(0)

    def __init__(self, settings: WindSettings) -> None:
        self._settings = settings
        self.reach_s = settings.radius_km / SLOWEST_KM_S + SCAN_LINE_S

    @property
    def waiting_since_s(self) -> float:
        return min((piece.start_s for piece in self._pieces[self._done :]), default=np.inf)

    def add(self, stretch: Stretch, weight: FloatArray, values: list[FloatArray]) -> list[Batch]:
        """Take scans with at least one valid footprint, and give what is ready.

        `values` are blocks [column, footprint].
        """
        batches, cells = [], self._cells()
        for piece in self._condense(stretch, weight, values):
            if self._pieces and not self._follows(piece):
                batches += self.drain()
                self._pieces, self._done, cells = [], 0, 0
            self._pieces.append(piece)
            cells += len(piece.weight)
            if len(self._pieces) > MOST_PIECES or cells > MOST_CELLS:
                batches += self._make_room()
                cells = self._cells()
        return batches + self._take_ready()

    def drain(self) -> list[Batch]:
        """Give all that is waiting, with the neighbours that it has."""
        return self._take(len(self._pieces))

    def _cells(self) -> int:
        return sum(len(each.weight) for each in self._pieces)

    def _make_room(self) -> list[Batch]:
        batches = self._take_ready()
        if len(self._pieces) > MOST_PIECES or self._cells() > MOST_CELLS:
            batches += self.drain()
            self._pieces, self._done = self._pieces[-1:], 1
        return batches

    def _take_ready(self) -> list[Batch]:
        # A spline reaches farther along the track than a cluster does.
        ready_s = self._pieces[-1].end_s - self.reach_s * (1 if self._pieces[-1].position is None else 2)
        if self._done == len(self._pieces) or ready_s - self._pieces[self._done].start_s < BATCH_S:
            return []
        return self._take(next(n for n, each in enumerate(self._pieces) if each.end_s > ready_s))

    def _follows(self, piece: Piece) -> bool:
        last = self._pieces[-1]
        return last.start_s - self.reach_s <= piece.start_s <= last.end_s + self.reach_s

    def _condense(self, stretch: Stretch, weight: FloatArray, values: list[FloatArray]) -> list[Piece]:
        """One piece for each scan that has a valid footprint."""
        time_s, starts, sizes = stretch.time_s, stretch.starts, stretch.sizes
        kept = slice(None) if stretch.valid.all() else stretch.valid
        valid_s = np.where(stretch.valid, time_s, np.nan) if kept is stretch.valid else time_s
        start_s, end_s = np.fmin.reduceat(valid_s, starts), np.fmax.reduceat(valid_s, starts)
        cell = cell_numbers(stretch.latitude, stretch.longitude, self._settings.radius_km / CELLS_PER_RADIUS)
        cell = (cell + stretch.scan * SCAN_KEY)[kept]
        if (end_s - start_s >= PASS_S).any():
            cell += ((time_s - start_s.repeat(sizes))[kept] / PASS_S).astype(np.int64) * PASS_KEY
        columns = chain(stretch.vector, [time_s - stretch.zero_s.repeat(sizes)], *values)
        cell, total, means = cell_groups(cell, weight[kept], (each[kept] for each in columns))
        bounds = cell.searchsorted(np.arange(len(sizes) + 1) * SCAN_KEY).tolist()
        lowest, highest = (f.reduceat(stretch.position, starts).tolist() for f in (np.minimum, np.maximum))
        times_s = np.array([stretch.zero_s, start_s, end_s]).T.tolist()
        return [
            Piece(
                stretch.ids[n], times_s[n][0], times_s[n][1], times_s[n][2],
                lowest[n] if lowest[n] == highest[n] else None, total[low:high], means[:, low:high].T,
            )
            for n, (low, high) in enumerate(pairwise(bounds))
            if low < high
        ]  # fmt: skip

    def _take(self, until: int) -> list[Batch]:
        if until <= self._done:
            return []
        batch = self._batch(self._pieces, self._done, until)
        needed_s = self._pieces[until - 1].end_s - 2 * self.reach_s
        spent = next(n for n, piece in enumerate(self._pieces) if piece.end_s >= needed_s)
        self._pieces, self._done = self._pieces[spent:], until - spent
        return [batch] if len(batch.centres) else []

    def _batch(self, pieces: list[Piece], first: int, until: int) -> Batch:
        """All these pieces' cells, with wind points in the pieces from `first` to before `until`."""
        piece = np.repeat(np.arange(len(pieces)), [len(each.weight) for each in pieces])
        table = np.concatenate([each.rows.T for each in pieces], axis=1)
        time_s = table[3] + np.array([each.time_s for each in pieces]).take(piece)
        order = time_s.argsort(kind="stable")
        table, time_s, piece = table.take(order, axis=1), time_s.take(order), piece.take(order)
        weight, (x, y, z) = np.concatenate([each.weight for each in pieces]).take(order), table[:3]
        vector = (table[:3] / np.sqrt(x * x + y * y + z * z)).T
        latitude, longitude = place_of(vector)
        cell = cell_numbers(latitude, longitude, self._settings.spacing_km)
        cell += np.floor(time_s / PASS_S).astype(np.int64) * PASS_KEY
        centres = _centres(cell, piece, weight)
        centres = centres[(piece[centres] >= first) & (piece[centres] < until)]
        along_track = {each.position for each in pieces} == {pieces[0].position} != {None}
        points = Points(vector, time_s, weight, table[4:].T)
        return Batch(points, latitude, longitude, centres, list(pieces), piece[centres], along_track)


def _centres(cell: IntArray, piece: IntArray, weight: FloatArray) -> IntArray:
    """Each large cell has one wind point: the fullest small cell of the first scan that reaches it."""
    order, bounds = cell_runs(cell)
    starts, sizes, piece = bounds[:-1], bounds[1:] - bounds[:-1], piece.take(order)
    fullness = np.fmax(weight.take(order), 1e-9) * (piece == np.minimum.reduceat(piece, starts).repeat(sizes))
    fullest = (fullness == np.maximum.reduceat(fullness, starts).repeat(sizes)).nonzero()[0]
    return np.sort(order.take(fullest.take(fullest.searchsorted(starts))))
