"""Many `bias` records as arrays. They are nine in ten of all records, and differ only in a few values."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import orjson
from pydantic import InstanceOf

from hypsos.records.base import Output
from hypsos.records.comparisons import Bias, PlainPair

_BETWEEN = b"}\n"
_TALLY = b',"count":%d,"rejected":%d,"mean":'


class Pattern(NamedTuple):
    """What the records of one quantity share, whatever their group and time."""

    blank: Bias
    """With the first half of the id."""
    start: bytes
    """The end of the line before, and this one's up to the middle of its id."""
    middle: bytes
    """From its time to its group."""
    period: bytes
    """From its group to its count."""

    @classmethod
    def of(cls, blank: Bias) -> Self:
        """No text can hold the marks that are looked for, since its quotes are escaped."""
        line = blank.to_json()
        cut, group = line.index(b'","time":'), line.rindex(b'{},"period":')
        middle, period = (
            line[line.index(b',"platform":') : group],
            line[group + 2 : line.rindex(b',"count":')],
        )
        return cls(blank, _BETWEEN + line[:cut], middle, period)


class NamedGroup(NamedTuple):
    """A group with the second half of the id, and both as they are written."""

    ending: str
    group: dict[str, str | int]
    ending_text: bytes
    text: bytes

    @classmethod
    def of(cls, ending: str, group: dict[str, str | int]) -> Self:
        return cls(ending, group, ending.encode(), orjson.dumps(group))


class Figures:
    """Means, standard deviations, t and p."""

    def __init__(self, values: np.ndarray) -> None:
        self.values = values
        """[mean, sd, t or p][record]"""

    @cached_property
    def texts(self) -> list[bytes]:
        """Each record's from its mean to its p. The commas of one long list become the fields' names."""
        text = bytearray(orjson.dumps(self.values.T.ravel(), option=orjson.OPT_SERIALIZE_NUMPY))
        codes = np.frombuffer(text, np.uint8)
        commas = (codes == ord(",")).nonzero()[0]
        for place, mark in enumerate(b"STP;"):
            codes[commas[place::4]] = mark
        named = bytes(text[1:-1]).replace(b"S", b',"sd":').replace(b"T", b',"t":').replace(b"P", b',"p":')
        return named.split(b";")


class BiasRows(Output):
    """Stands for records that a runtime writes without ever making them. It is not itself published."""

    kind: str = "bias"
    patterns: list[Pattern]
    """All of one sounder and period."""
    groups: list[NamedGroup]
    whole: Any
    """[place in `groups`, place in `patterns`, count or rejected][record]"""
    figures: InstanceOf[Figures]

    @property
    def size(self) -> int:
        return len(self.whole[0])

    def ids(self) -> list[str]:
        places = self.whole[:2].T.tolist()
        return [self.patterns[cell].blank.id + self.groups[row].ending for row, cell in places]

    def records(self) -> Iterator[Bias]:
        figures = np.where(np.isnan(self.figures.values), np.array(None), self.figures.values).tolist()
        for row, cell, count, rejected, mean, sd, t, p in zip(*self.whole.tolist(), *figures, strict=True):
            blank, named = self.patterns[cell].blank, self.groups[row]
            yield blank.replaced(
                id=blank.id + named.ending, time=self.time, group=dict(named.group), count=count,
                rejected=rejected, mean=mean, sd=sd, t=t, p=p,
            )  # fmt: skip

    def to_json(self) -> bytes:
        """The very lines of `records`, each joined from six pieces."""
        rows, cells, counts, rejected = self.whole
        _, starts, middles, (period, *_) = zip(*self.patterns, strict=True)
        _, _, endings, groups = zip(*self.groups, strict=True)
        time = b'","time":' + orjson.dumps(self.time, option=orjson.OPT_UTC_Z)
        span = int(rejected.max()) + 1
        tallies, tally = np.unique(counts * span + rejected, return_inverse=True)
        pieces = [b""] * (6 * self.size)
        pieces[0::6] = _picked(starts, cells)
        pieces[1::6] = _picked(endings, rows)
        pieces[2::6] = _picked([time + middle for middle in middles], cells)
        pieces[3::6] = _picked(groups, rows)
        pieces[4::6] = _picked([period + _TALLY % divmod(each, span) for each in tallies.tolist()], tally)
        pieces[5::6] = self.figures.texts
        pieces[0] = pieces[0].removeprefix(_BETWEEN)
        pieces[-1] += b"}"
        return b"".join(pieces)


def one_by_one(outputs: Iterable[Output]) -> list[Output]:
    """With each record on its own, and in its published type."""
    records: list[Output] = []
    for each in outputs:
        if type(each) is BiasRows:
            records += each.records()
        else:
            records.append(each.whole() if type(each) is PlainPair else each)
    return records


def _picked(texts: Sequence[bytes], places: np.ndarray) -> list[bytes]:
    picked: list[bytes] = np.fromiter(texts, object, len(texts)).take(places).tolist()
    return picked
