"""Where a sounder's departures lie: each cycle's by cell, belt and node, position, surface and size.

No alert rests on this. It shows the duty scientist the shape of a fault.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from hypsos.arrays import FloatArray, IntArray
from hypsos.instruments import Instrument, mapped_ground
from hypsos.physics.emissivity import SurfaceKind
from hypsos.processors.framework import SounderKey, Stateful, saved
from hypsos.processors.framework.cycle import CYCLE_S, Cycle, cycle_numbers
from hypsos.processors.framework.footprints import Prepared, Screened
from hypsos.processors.framework.stretch import Stretch
from hypsos.processors.sounders.first_model import training_set
from hypsos.processors.witnesses.crossings import BREAK_S, MOST_CHANNELS, Crossing
from hypsos.records import Breakdown, make_id, utc
from hypsos.records.alerts import WitnessName
from hypsos.records.breakdown import CELL_DEG, MOST_TENTHS, Groups
from hypsos.statistics.moments import Moments

SAMPLED_EVERY_S = 1.5  # one footprint in so long: 4,000 an orbit, or 30 in each cell that it crosses
LINE_S = 8.0  # a scan of one line counts as so long
MOST_WAITING = 8000  # sampled footprints, which are then added to the sums at once
BY_THE_MAP = -2  # as a surface: it is looked up when the footprints are added
MOST_SUMS = 40  # of one sounder: reached only if its dates are scattered
BELTS, COLUMNS, POSITIONS = 180 // CELL_DEG, 360 // CELL_DEG, 256
FIRST_BELT = BELTS * COLUMNS
FIRST_POSITION = FIRST_BELT + 2 * BELTS
FIRST_SURFACE = FIRST_POSITION + POSITIONS
FIRST_SIZE = FIRST_SURFACE + len(SurfaceKind)
NO_GROUP = FIRST_SIZE + 2 * MOST_TENTHS + 1
"""Groups are numbered: the cells, the belts on each node, the positions, the surfaces and the sizes."""


class Source(NamedTuple):
    """What a footprint's value is: a departure from a witness, or without one the value as measured."""

    witness: WitnessName | None
    against: str
    channels: tuple[int, ...]


class Sample(NamedTuple):
    """Footprints that wait to be added up."""

    source: Source
    places: np.ndarray
    """[footprint, 6]: cycle, latitude, longitude, node (1 north, 0 south), position, surface. -1: unknown."""
    values_k: np.ndarray


class Sums(NamedTuple):
    """One cycle of one source."""

    source: Source
    groups: np.ndarray
    moments: np.ndarray
    """[3, group, channel], in single precision: see `Moments`."""
    is_published: bool = False


class Breakdowns(Stateful):
    """One sounder's. A cycle is kept until the next one closes, and published again if more has come."""

    _waiting: list[Sample] = saved([])
    _sums: dict[tuple[int, str, str], Sums] = saved({})
    """By cycle, witness and `against`."""
    _counts: dict[int, IntArray] = saved({})
    """By cycle, [`Screened`, channel]. The first row counts all values."""
    _channels: list[int] = saved([])
    _track: tuple[int, float, float] = saved((-1, 0.0, 0.0))
    """The scan position that the node was last taken from, with its last time and latitude."""
    _closed: int | None = saved(None)

    def __init__(self, key: SounderKey) -> None:
        self._key = key

    def add(
        self,
        stretch: Stretch,
        instrument: Instrument | None,
        without_remedies: Callable[[IntArray], Prepared] | None = None,
    ) -> None:
        """Count all footprints, and sample their values and their departures from the other channels."""
        used = stretch.form.channels[:MOST_CHANNELS]
        numbers, measured_k = stretch.form.scan_channels, stretch.measured_k
        if len(numbers) > MOST_CHANNELS:
            numbers, measured_k = used, _in_columns(measured_k.T, numbers, used, np.nan).T
        if not set(numbers) <= set(self._channels):
            self._widen(numbers)
        start_s = np.minimum.reduceat(stretch.time_s, stretch.starts)
        cycles = cycle_numbers(start_s)
        for cycle in dict.fromkeys(cycles.tolist()):
            own = slice(None) if (cycles == cycle).all() else (cycles == cycle).repeat(stretch.sizes)
            self._count(int(cycle), numbers, measured_k[:, own], used, stretch.screened[:, own])
        rows = _sampled(stretch, start_s)
        place = stretch.latitude[rows], stretch.longitude[rows], self._node(stretch, rows)
        labels = stretch.position[rows], stretch.surface[rows]
        places = np.array([cycles[stretch.scan[rows]], *place, *labels], np.float32).T
        self._wait(Source(None, "", tuple(numbers)), places, measured_k.take(rows, axis=1).T)
        if instrument and len(used) >= 3 and rows.size:
            if without_remedies:  # A correction would hide the very fault that is looked at.
                plain = without_remedies(rows)
                nadir_k, is_used = plain.nadir_k.T, plain.used.T & plain.valid
            else:
                nadir_k = stretch.nadir_k.take(rows, axis=1)
                is_used = stretch.used.take(rows, axis=1) & stretch.valid.take(rows)
            typical_k, to_departure = _from_other_channels(instrument)
            departures_k = to_departure.T @ (nadir_k - typical_k[:, None])
            departures_k[~is_used] = np.nan
            self._wait(Source("neighbours", "", tuple(used)), places, departures_k[:MOST_CHANNELS].T)

    def add_departures(
        self, witness: WitnessName, against: str, crossing: Crossing, departures_k: FloatArray
    ) -> None:
        """A witness's departures [footprint, channel] on a crossing."""
        places = np.empty((6, len(departures_k)), np.float32)
        places[0] = cycle_numbers(crossing.time_s)
        places[1], places[2], places[3] = crossing.latitude, crossing.longitude, 1 - crossing.leg % 2
        places[4], places[5] = crossing.position, BY_THE_MAP
        self._wait(Source(witness, against, tuple(crossing.channels)), places.T, departures_k)

    def close(self, cycle: Cycle) -> Iterator[Breakdown]:
        self._add_up()
        for key, sums in sorted(self._sums.items()):
            if key[0] <= cycle.number and not sums.is_published:
                self._sums[key] = sums._replace(is_published=True)
                yield self._record(key[0], sums)
        self._closed = cycle.number
        self._sums = {key: sums for key, sums in self._sums.items() if key[0] >= cycle.number}
        self._counts = {number: each for number, each in self._counts.items() if number >= cycle.number}

    def _widen(self, numbers: list[int]) -> None:
        """Take in new channels. Too many of them replace the old ones, and what was not yet published."""
        both = sorted({*numbers, *self._channels})
        if len(both) > MOST_CHANNELS:
            both, self._channels, self._counts = sorted(set(numbers)), [], {}
        self._counts = {n: _in_columns(each, self._channels, both, 0) for n, each in self._counts.items()}
        self._channels = both

    def _count(
        self, cycle: int, numbers: list[int], measured_k: FloatArray, used: list[int], screened: np.ndarray
    ) -> None:
        """`measured_k` has a row for each of `numbers`, and `screened` one for each of `used`."""
        if cycle not in self._counts:
            if len(self._counts) >= MOST_SUMS:
                del self._counts[next(iter(self._counts))]
            self._counts[cycle] = np.zeros((len(Screened), len(self._channels)), np.int64)
        counts, given = self._counts[cycle], [np.count_nonzero(row) for row in np.isfinite(measured_k)]
        counts[0] += _in_columns(np.array(given), numbers, self._channels, 0)
        screened = screened[: len(used)]
        found = (screened != 0).ravel().nonzero()[0]
        cause_and_channel = screened.take(found).astype(int) * len(used) + found // screened.shape[1]
        by_cause = np.bincount(cause_and_channel, minlength=len(Screened) * len(used))
        counts += _in_columns(by_cause.reshape(len(Screened), -1), used, self._channels, 0)

    def _node(self, stretch: Stretch, rows: IntArray) -> np.ndarray:
        """Every position of a scan turns at the same time, so one of them is followed from line to line."""
        position, last_s, last_deg = self._track
        if not (own := np.flatnonzero(stretch.position == position)).size:
            position, last_s = int(stretch.position[np.abs(stretch.zenith_deg).argmin()]), 0.0
            own = np.flatnonzero(stretch.position == position)
        self._track = position, float(stretch.time_s[own[-1]]), float(stretch.latitude[own[-1]])
        time_s = np.concatenate([[last_s], stretch.time_s[own]])
        order = time_s.argsort(kind="stable")
        time_s, latitude = time_s[order], np.concatenate([[last_deg], stretch.latitude[own]])[order]
        step_s, sampled_s = time_s[1:] - time_s[:-1], stretch.time_s[rows]
        if not (joined := (step_s > 0) & (step_s < BREAK_S)).any():
            return np.full(len(rows), -1)
        northward, middle_s = (latitude[1:] > latitude[:-1])[joined], (time_s[1:] - step_s / 2)[joined]
        nearest = np.rint(np.interp(sampled_s, middle_s, np.arange(len(middle_s)))).astype(int)
        return np.where(np.abs(middle_s[nearest] - sampled_s) < BREAK_S, northward[nearest], -1)

    def _wait(self, source: Source, places: np.ndarray, values_k: FloatArray) -> None:
        if len(places):
            self._waiting.append(Sample(source, places, values_k.astype(np.float32)))
            if len(self._waiting) > 200 or sum([len(each.places) for each in self._waiting]) > MOST_WAITING:
                self._add_up()

    def _add_up(self) -> None:
        waiting, self._waiting = sorted(self._waiting, key=lambda each: str(each.source[:2])), []
        for source, run in groupby(waiting, lambda each: each.source):
            _, places, values_k = zip(*run, strict=True)
            where, values = np.concatenate(places), np.concatenate(values_k)
            first, last = int(where[:, 0].min()), int(where[:, 0].max())
            cycles = [first] if first == last else np.unique(where[:, 0]).astype(int).tolist()
            for cycle in cycles:
                # The cycle before the last that closed has been published for good.
                if self._closed is None or not self._closed - MOST_SUMS < cycle < self._closed:
                    own = where[:, 0] == cycle if len(cycles) > 1 else slice(None)
                    self._add(cycle, source, where[own], values[own])

    def _add(self, cycle: int, source: Source, places: np.ndarray, values_k: np.ndarray) -> None:
        key, channels = (cycle, source.witness or "", source.against), list(source.channels)
        old = self._sums.get(key)
        if old and len(both := sorted({*channels, *old.source.channels})) <= MOST_CHANNELS:
            values_k, channels = _in_columns(values_k, channels, both, np.nan), both
        elif old:
            return
        moments = np.array(Moments.of_members(values_k, _groups_of(places), NO_GROUP + 1))
        if source.witness:
            moments[0, FIRST_SIZE:NO_GROUP] = counts = _histogram(values_k)
            moments[1, FIRST_SIZE:NO_GROUP] = (
                (counts > 0) * np.arange(-MOST_TENTHS, MOST_TENTHS + 1)[:, None] / 10
            )
        if old:
            earlier = Moments(*_in_columns(old.moments, list(old.source.channels), channels, 0))
            moments[:, old.groups] = Moments(*moments.take(old.groups, axis=1)).joined(earlier)
        elif len(self._sums) >= MOST_SUMS:
            del self._sums[next(iter(self._sums))]
        groups = np.flatnonzero(moments[0, :NO_GROUP] @ np.ones(len(channels)))
        if groups.size:
            pooled = moments.take(groups, axis=1).astype(np.float32)
            self._sums[key] = Sums(source._replace(channels=tuple(channels)), groups.astype(np.int16), pooled)

    def _record(self, cycle: int, sums: Sums) -> Breakdown:
        (witness, against, channels), group = sums.source, sums.groups.astype(int)
        moments = Moments(*sums.moments.astype(float))
        mean_k, sd_k = np.where(moments.n > 0, moments.mean, np.nan).round(3), moments.sd().round(2)

        def groups(first: int, end: int, **labels: IntArray) -> Groups:
            own = slice(*group.searchsorted((first, end)).tolist())
            figures = {"count": moments.n, "mean_k": mean_k, "sd_k": sd_k} | labels
            return Groups.model_validate({name: each[own] for name, each in figures.items()})

        def middle(index: IntArray, first_deg: int) -> IntArray:
            return first_deg + index * CELL_DEG + CELL_DEG // 2

        belt, northward = np.divmod(group - FIRST_BELT, 2)
        record = Breakdown(
            id=make_id("breakdown", *self._key, witness, against, cycle), time=utc(cycle * CYCLE_S),
            **self._key._asdict(), witness=witness, against=against or None, channels=np.array(channels),
            by_cell=groups(
                0, FIRST_BELT, latitude=middle(group // COLUMNS, -90), longitude=middle(group % COLUMNS, -180)
            ),
            by_latitude=groups(FIRST_BELT, FIRST_POSITION, latitude=middle(belt, -90), northward=northward),
            by_position=groups(FIRST_POSITION, FIRST_SURFACE, scan_position=group - FIRST_POSITION),
            by_surface=groups(FIRST_SURFACE, FIRST_SIZE, surface=group - FIRST_SURFACE),
            by_size=groups(FIRST_SIZE, NO_GROUP, tenths_k=group - FIRST_SIZE - MOST_TENTHS),
        )  # fmt: skip
        if witness is None and cycle in self._counts:
            counts = _in_columns(self._counts[cycle], self._channels, list(channels), 0).copy()
            record.measured = counts[0]
            record.screened = {
                each.name.lower(): counts[each] for each in Screened if each and counts[each].any()
            }
        return record


def _sampled(stretch: Stretch, start_s: FloatArray) -> IntArray:
    """Footprints that are spread evenly over each scan, by steps of the golden ratio."""
    span_s, sizes = np.maximum.reduceat(stretch.time_s, stretch.starts) - start_s, stretch.sizes
    share = np.maximum(span_s, LINE_S) / SAMPLED_EVERY_S / sizes
    within = np.arange(len(stretch.time_s)) - stretch.starts.repeat(sizes)
    turns = within * 0.618034 + (start_s * 0.754878 % 1).repeat(sizes)
    return np.flatnonzero(turns - np.floor(turns) < share.repeat(sizes))


def _groups_of(places: np.ndarray) -> IntArray:
    """[footprint, 4]: the cell, the belt on its node, the position and the surface."""
    columns = places.T.astype(float, order="C")
    if (unmapped := (columns[5] == BY_THE_MAP).nonzero()[0]).size:
        columns[5, unmapped] = mapped_ground(columns[1, unmapped], columns[2, unmapped]).kind
    columns[1:3] = np.floor((columns[1:3] + np.array([[90], [180]])) / CELL_DEG)
    _, belt, column, node, position, surface = columns.astype(np.int64)
    belt = np.minimum(np.maximum(belt, 0), BELTS - 1)
    return np.array([
        belt * COLUMNS + column % COLUMNS,
        np.where(node < 0, NO_GROUP, FIRST_BELT + 2 * belt + node),
        np.where((position >= 0) & (position < POSITIONS), FIRST_POSITION + position, NO_GROUP),
        np.where(surface < 0, NO_GROUP, FIRST_SURFACE + surface),
    ]).T  # fmt: skip


def _histogram(departures_k: np.ndarray) -> IntArray:
    """[size, channel]"""
    channels, sizes = departures_k.shape[1], NO_GROUP - FIRST_SIZE
    tenths = np.rint(np.multiply(departures_k.T, 10, dtype=float, order="C"))
    # What is not known goes to one more size, beyond the largest.
    bins = np.fmin(tenths.clip(-MOST_TENTHS, MOST_TENTHS), MOST_TENTHS + 1)
    bins[np.isinf(tenths)] = MOST_TENTHS + 1
    bins += MOST_TENTHS + (sizes + 1) * np.arange(channels)[:, None]
    counts = np.bincount(bins.astype(np.int64).ravel(), minlength=(sizes + 1) * channels)
    return counts.reshape(channels, -1)[:, :sizes].T


def _in_columns(values: np.ndarray, channels: list[int], wanted: list[int], missing: float) -> np.ndarray:
    """Values [..., channel] as [..., wanted]."""
    if channels == wanted:
        return values
    columns = np.array([channels.index(each) if each in channels else -1 for each in wanted])
    return np.concatenate([values, np.full((*values.shape[:-1], 1), missing, values.dtype)], -1)[..., columns]


@lru_cache(64)
def _from_other_channels(instrument: Instrument) -> tuple[FloatArray, FloatArray]:
    """The family's mean, and what turns anomalies into each channel less its regression on the others.

    It is never learned, so that a lasting fault does not fade from it.
    """
    nadir_k = training_set(instrument).nadir_k
    precision = np.linalg.inv(np.cov(nadir_k.T))
    return nadir_k.mean(axis=0), precision / precision.diagonal()
