"""Many `bias` records as arrays. They are nine in ten of all records, and differ only in a few values."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import orjson

from hypsos.records.base import Output
from hypsos.records.comparisons import Bias, PlainPair


class BiasRows(Output):
    """Stands for records that a runtime writes without ever making them. It is not itself published."""

    kind: str = "bias"
    blanks: dict[int, Bias]
    """By quantity: what the records of all groups share, with the first half of the id."""
    groups: dict[int, tuple[str, dict[str, str | int]]]
    """Each with the second half of the id."""
    whole: Any
    """[group, quantity, count or rejected][record]"""
    figures: Any
    """[mean, sd, t or p][record]"""

    @property
    def size(self) -> int:
        return len(self.whole[0])

    def ids(self) -> list[str]:
        return [self.blanks[cell].id + self.groups[row][0] for row, cell in self.whole[:2].T.tolist()]

    def records(self) -> Iterator[Bias]:
        figures = np.where(np.isnan(self.figures), np.array(None), self.figures).tolist()
        for row, cell, count, rejected, mean, sd, t, p in zip(*self.whole.tolist(), *figures, strict=True):
            blank, (ending, group) = self.blanks[cell], self.groups[row]
            yield blank.replaced(
                id=blank.id + ending, group=dict(group), count=count, rejected=rejected,
                mean=mean, sd=sd, t=t, p=p,
            )  # fmt: skip

    def to_json(self) -> bytes:
        """The very lines of `records`."""
        templates = {cell: _template(blank) for cell, blank in self.blanks.items()}
        endings = {row: ending.encode() for row, (ending, _) in self.groups.items()}
        groups = {row: orjson.dumps(group) for row, (_, group) in self.groups.items()}
        rows, cells = self.whole[:2].tolist()
        numbers = [_texts(each) for each in (*self.whole[2:], *self.figures)]
        values = zip(map(endings.get, rows), map(groups.get, rows), *numbers, strict=True)
        return b"\n".join(map(bytes.__mod__, map(templates.__getitem__, cells), values))


def one_by_one(outputs: Iterable[Output]) -> list[Output]:
    """With each record on its own, and in its published type."""
    records: list[Output] = []
    for each in outputs:
        if type(each) is BiasRows:
            records += each.records()
        else:
            records.append(each.whole() if type(each) is PlainPair else each)
    return records


def _template(blank: Bias) -> bytes:
    """No text can hold these marks, since its quotes are escaped."""
    line = blank.to_json().replace(b"%", b"%%").replace(b'","time":', b'%b","time":', 1)
    head = line[: line.rindex(b',"count":')].replace(b',"group":{}', b',"group":%b', 1)
    return head + b',"count":%b,"rejected":%b,"mean":%b,"sd":%b,"t":%b,"p":%b}'


def _texts(numbers: np.ndarray) -> list[bytes]:
    return orjson.dumps(np.ascontiguousarray(numbers), option=orjson.OPT_SERIALIZE_NUMPY)[1:-1].split(b",")
