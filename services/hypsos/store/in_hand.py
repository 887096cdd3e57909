"""The rows of the bulkiest records, taken as they are written, so that they need not be read back."""

from collections import Counter
from typing import Any

import numpy as np

from hypsos.records import Bias, Breakdown, Output, Thickness
from hypsos.records.bias_rows import BiasRows
from hypsos.store import breakdowns, swaths
from hypsos.store.rows import arrival_rows, bias_rows, breakdown_rows, is_shown, swath_rows

MOST_ROWS = 200_000  # of one kind; if more come between two saves, the file is read

_PARTS_OF_A_SCAN = ("layers", "screened", "faulty_channels")
_UNFIT = (ValueError, LookupError, TypeError)
"""Raised for a record that has no rows. The keeper then meets it in the file, and says so."""


class InHand:
    """Of what was written since the store last caught up."""

    def __init__(self) -> None:
        self.bytes: Counter[str] = Counter()
        """Of the lines that it stands for, by kind. Unless they are all the new ones, it is of no use."""
        self._scans = swaths.LatestScans[Thickness]()
        self._rows: dict[str, list[tuple[str, tuple[Any, ...]]]] = {"thickness": [], "breakdown": []}
        self._biases: dict[tuple[str, str], tuple[Bias, dict[str, str | int], list[Any]]] = {}

    def add(self, record: Output, line: bytes) -> None:
        """A record and its JSON."""
        rows = self._rows.get(record.kind, [])
        try:
            if type(record) is Thickness and len(rows) < MOST_ROWS:
                rows += arrival_rows(vars(record), record.time.timestamp(), record.offset_s.tolist())
                self._scans.add(record, line)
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
            for blank, group, numbers in self._biases.values() if kind == "bias" else ():
                rows += bias_rows(vars(blank), dict(group), blank.time.timestamp(), numbers)
            for scan in self._scans if kind == "thickness" else ():
                parts = {name: list(map(vars, getattr(scan, name) or ())) for name in _PARTS_OF_A_SCAN}
                rows += swath_rows(vars(scan) | parts, scan.time.timestamp())
        except _UNFIT:
            return []
        return rows

    def _add_biases(self, biases: BiasRows) -> None:
        """Of records with one id, only the last counts."""
        blanks, groups = biases.blanks, biases.groups
        ((period, instrument),) = {(blank.period, blank.instrument) for blank in blanks.values()}
        rows = [row for row, (_, group) in groups.items() if is_shown(instrument, period, group)]
        shown = np.isin(biases.whole[0], rows)
        figures = biases.figures[:, shown]
        figures[np.isinf(figures)] = np.nan  # Both are null in JSON, but only NaN is in SQLite.
        columns = [*biases.whole[:, shown].tolist(), *figures.tolist()]
        for row, cell, *numbers in zip(*columns, strict=True):
            blank, (ending, group) = blanks[cell], groups[row]
            self._biases[blank.id, ending] = blank, group, numbers
