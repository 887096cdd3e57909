"""The rows of the bulkiest records, taken as they are written, so that they need not be read back."""

from collections import Counter, deque
from itertools import repeat
from typing import Any

import numpy as np

from hypsos.records import Breakdown, Output, Thickness, Wind
from hypsos.records.bias_rows import BiasRows, Figures
from hypsos.records.comparisons import PlainPair
from hypsos.store import breakdowns, swaths
from hypsos.store.rows import (
    WINDS_KEPT,
    Rows,
    arrival_rows,
    bias_rows,
    breakdown_rows,
    is_shown,
    pair_row,
    swath_rows,
    wind_rows,
)

MOST_ROWS = 200_000  # of one kind; if more come between two saves, the file is read

_PARTS_OF_A_SCAN = ("layers", "screened", "faulty_channels")
_KINDS = {"thickness", "breakdown", "pair", "bias", "wind"}
_UNFIT = (ValueError, LookupError, TypeError)
"""Raised for a record that has no rows. The keeper then meets it in the file, and says so."""


class InHand:
    """Of what was written since the store last caught up."""

    def __init__(self) -> None:
        self.bytes: Counter[str] = Counter()
        """Of the lines that it stands for, by kind. Unless they are all the new ones, it is of no use."""
        self._scans = swaths.LatestScans[Thickness]()
        self._rows: dict[str, list[tuple[str, tuple[Any, ...]]]] = {
            "thickness": [],
            "breakdown": [],
            "pair": [],
        }
        self._winds: deque[Wind] = deque(maxlen=WINDS_KEPT)
        self._biases: dict[str, tuple[BiasRows, int]] = {}

    def add(self, record: Output, line: bytes) -> None:
        """A record and its JSON."""
        if record.kind not in _KINDS:
            return
        rows = self._rows.get(record.kind, [])
        try:
            if type(record) is Thickness and len(rows) < MOST_ROWS:
                rows += arrival_rows(vars(record), record.time.timestamp(), record.offset_s.tolist())
                self._scans.add(record, line)
            elif type(record) is Wind:
                self._winds.append(record)
            elif type(record) is PlainPair and len(rows) < MOST_ROWS // 4:
                rows.append(("pairs", pair_row(vars(record), record.time.timestamp())))
            elif type(record) is Breakdown and len(rows) < MOST_ROWS // 10:
                groups = {name: vars(getattr(record, name)) for name in breakdowns.GROUPINGS}
                rows += breakdown_rows(vars(record) | groups, record.time.timestamp())
            elif type(record) is BiasRows and len(self._biases) < MOST_ROWS:
                self._add_biases(record)
            else:
                return
        except _UNFIT:
            return
        self.bytes[record.kind] += len(line) + 1

    def rows(self, kind: str) -> list[tuple[str, tuple[Any, ...]]]:
        """Tables, each with a row for it. Empty if the file must be read after all."""
        rows = list(self._rows.get(kind, ()))
        try:
            for biases, n in self._biases.values() if kind == "bias" else ():
                rows += _bias_rows(biases, n)
            for wind in self._winds if kind == "wind" else ():
                rows += wind_rows(vars(wind), wind.time.timestamp())
            for scan in self._scans if kind == "thickness" else ():
                parts = {name: list(map(vars, getattr(scan, name) or ())) for name in _PARTS_OF_A_SCAN}
                rows += swath_rows(vars(scan) | parts, scan.time.timestamp())
        except _UNFIT:
            return []
        return rows

    def _add_biases(self, biases: BiasRows) -> None:
        """Of records with one id, only the last counts."""
        blank, groups = biases.patterns[0].blank, biases.groups
        if not is_shown(blank.instrument, blank.period, {}):
            return
        wanted = np.array([is_shown(blank.instrument, blank.period, each.group) for each in groups])
        (shown,) = wanted[biases.whole[0]].nonzero()
        figures = biases.figures.values.take(shown, axis=1)
        figures[np.isinf(figures)] = np.nan  # Both are null in JSON, but only NaN is in SQLite.
        own = biases.replaced(whole=biases.whole.take(shown, axis=1), figures=Figures(figures))
        self._biases.update(zip(own.ids(), zip(repeat(own), range(own.size)), strict=True))


def _bias_rows(biases: BiasRows, n: int) -> Rows:
    row, cell, *counts = biases.whole[:, n].tolist()
    blank, group = biases.patterns[cell].blank, dict(biases.groups[row].group)
    return bias_rows(
        vars(blank), group, biases.time.timestamp(), counts + biases.figures.values[:, n].tolist()
    )
