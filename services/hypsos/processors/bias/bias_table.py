"""One sounder's running statistics: groups by quantities, for each period."""

from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from hypsos.arrays import BoolArray, FloatArray, IntArray
from hypsos.physics.levels import Layer
from hypsos.processors.bias.groups import Period, is_daily, labels, memberships
from hypsos.processors.framework import Differences, Quantity, Stateful, saved
from hypsos.processors.framework.cycle import Cycle
from hypsos.processors.framework.differences import FieldDifferences, Group
from hypsos.records import make_id
from hypsos.records.bias_rows import NamedGroup
from hypsos.statistics.moments import Moments

GROSS_K = 20.0  # Remsberg et al., section 4
GROSS_WIND_MS = 50.0
MOST_GROUPS = 20_000


def gross_limit(quantity: Quantity) -> float:
    """A larger difference is rejected and counted. For a layer, 20 K in its mean temperature."""
    if quantity.bottom_hpa and quantity.top_hpa:
        return GROSS_K * Layer(quantity.bottom_hpa, quantity.top_hpa).metres_per_kelvin
    return {"u": GROSS_WIND_MS, "v": GROSS_WIND_MS, "normal_wind": GROSS_WIND_MS, "d_value": 1000.0}.get(
        quantity.quantity, GROSS_K
    )


@lru_cache(MOST_GROUPS)
def _named(group: Group) -> NamedGroup:
    """A cell's id joins two digests, which spares hashing for every cell."""
    return NamedGroup.of(make_id(group)[:12], dict(group))


class Tally(NamedTuple):
    """Statistics [group, quantity]."""

    moments: Moments
    rejected: FloatArray


class BiasTable(Stateful):
    """Tables are [count, mean, squares, rejected][group, quantity], and grow with both."""

    groups: dict[Group, int] = saved({})
    quantities: dict[Quantity, int] = saved({})
    labels: dict[Period, str] = saved({})
    _totals: dict[Period, FloatArray] = saved({})
    _recent: list[tuple[int, np.ndarray, np.ndarray, FloatArray]] = saved([])
    """The window's cycles: number, groups, quantities, and their table."""
    _changed: dict[Period, BoolArray] = saved({})

    def __init__(self, window_cycles: int) -> None:
        self._window_cycles = window_cycles
        self._named: list[NamedGroup] = []
        self._daily: list[bool] = []

    def named_groups(self) -> list[NamedGroup]:
        """Groups are only ever added, so each is named once."""
        self._named += map(_named, islice(self.groups, len(self._named), None))
        return self._named

    def daily(self) -> BoolArray:
        self._daily += map(is_daily, islice(self.groups, len(self._daily), None))
        return np.array(self._daily, bool)

    def ended_periods(self, cycle: Cycle) -> list[Period]:
        return [
            period for period, label in labels(cycle.time).items() if self.labels.get(period, label) != label
        ]

    def advance(self, cycle: Cycle) -> None:
        """Begin the month or season that a cycle opens, and move the window on."""
        for period in self.ended_periods(cycle):
            self._totals.pop(period, None)
        self.labels = labels(cycle.time)
        inside = [0 <= cycle.number - entry[0] < self._window_cycles for entry in self._recent]
        for (_, groups, quantities, table), stays in zip(self._recent, inside, strict=True):
            if not stays:
                self._mark("window", self._counted(groups, quantities, table)[0])
        self._recent = [entry for entry, stays in zip(self._recent, inside, strict=True) if stays]

    def add(self, cycle: Cycle, differences: Differences | FieldDifferences) -> None:
        """Count each pair in all its groups and periods."""
        rows, named = memberships(differences)
        numbers = list(map(self.groups.get, named))
        for n in [n for n, number in enumerate(numbers) if number is None]:
            has_room = len(self.groups) < MOST_GROUPS
            numbers[n] = (
                self.groups.setdefault(named[n], len(self.groups))
                if has_room
                else self.groups.get(named[n], -1)
            )
        member_of = np.array(numbers, int)
        rows, member_of = rows[member_of >= 0], member_of[member_of >= 0]
        if not len(rows):
            return
        groups, which = np.unique(member_of, return_inverse=True)
        quantities = np.array(
            [self.quantities.setdefault(q, len(self.quantities)) for q in differences.quantities]
        )
        gross = np.abs(differences.values) > [gross_limit(quantity) for quantity in differences.quantities]
        values, rejected = (
            np.where(gross, np.nan, differences.values),
            np.zeros((len(groups), len(quantities))),
        )
        if gross.any():
            rejected = Moments.of_groups(np.where(gross[rows], 1.0, np.nan), which, len(groups)).n
        table = np.array([*Moments.of_groups(values.take(rows, axis=0), which, len(groups)), rejected])
        self._recent.append((cycle.number, groups, quantities, table))
        cells, counted = self._counted(groups, quantities, table)
        self._mark("window", cells)
        for period in self.labels:
            total = self._totals[period] = self._grown(self._totals.get(period, np.zeros((4, 0, 0))))
            both = np.stack([total.reshape(4, -1).take(cells, axis=1), counted], axis=1)
            for row, pooled in zip(total, [*Moments(*both[:3]).pooled(), both[3].sum(axis=0)], strict=True):
                row.put(cells, pooled)
            self._mark(period, cells)

    def tally(self, period: Period, groups: BoolArray | None = None) -> Tally:
        """If `groups` are given, the others may be left empty."""
        table = self._grown(self._totals.get(period, np.zeros((4, 0, 0))))
        if period == "window" and self._recent:
            table = self._window(np.ones(len(self.groups), bool) if groups is None else groups)
        return Tally(Moments(*table[:3]), table[3])

    def _window(self, wanted: BoolArray) -> FloatArray:
        cells, tables = [], []
        for _, groups, quantities, table in self._recent:
            rows = wanted[groups].nonzero()[0]
            cells.append((groups[rows, None] * len(self.quantities) + quantities).ravel())
            tables.append(table.take(rows, axis=1).reshape(4, -1))
        cell, (n, mean, squares, rejected) = np.concatenate(cells), np.concatenate(tables, axis=1)
        size = len(self.groups) * len(self.quantities)
        count = np.bincount(cell, n, size)
        pooled = np.bincount(cell, n * mean, size) / np.maximum(count, 1)
        rest = (
            np.bincount(cell, each, size) for each in (squares + n * (mean - pooled[cell]) ** 2, rejected)
        )
        return np.array([count, pooled, *rest]).reshape(4, len(self.groups), len(self.quantities))

    def take_changed(self, period: Period, groups: BoolArray) -> BoolArray:
        """The cells of these groups that have changed since they were last taken."""
        changed = self._changed[period] = self._grown(self._changed.get(period, np.zeros((0, 0), bool)))
        taken: BoolArray = changed & groups[:, None]
        changed[groups] = False
        return taken

    def _counted(
        self, groups: np.ndarray, quantities: np.ndarray, table: FloatArray
    ) -> tuple[IntArray, FloatArray]:
        """The filled cells of a cycle's table: their flat indices in the whole, and figures."""
        held = np.flatnonzero(table[0] + table[3])
        cells = (groups[:, None] * len(self.quantities) + quantities).take(held)
        return cells, table.reshape(4, -1).take(held, axis=1)

    def _mark(self, period: Period, cells: IntArray) -> None:
        self._changed[period] = self._grown(self._changed.get(period, np.zeros((0, 0), bool)))
        self._changed[period].put(cells, True)

    def _grown(self, table: np.ndarray) -> np.ndarray:
        shape = (*table.shape[:-2], len(self.groups), len(self.quantities))
        if table.shape == shape:
            return table
        grown = np.zeros(shape, table.dtype)
        grown[..., : table.shape[-2], : table.shape[-1]] = table
        return grown
