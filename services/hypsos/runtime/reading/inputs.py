"""Many inputs as one stream, in the order of observation time.

When an item is due follows from its own input alone. So a merge that is taken up again, with what each input
had already given left out, goes on in the same order.
"""

import heapq
import math
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from hypsos.formats import Item, ReadOptions
from hypsos.formats.whole_files import WholeFile
from hypsos.records import GridField, Profile, Scan, Sounding
from hypsos.runtime.reading.period import Period, bounded
from hypsos.runtime.reading.queueing import FileQueue, worth_reading_ahead
from hypsos.runtime.reading.spill import Spill

LOOKAHEAD = 3  # items, of which the earliest sets the pace: one or two misdated ones hold nothing back
FIELD_LEAD_S = 12 * 3600.0  # a field must be there before the footprints that lie between it and the last
MOST_OPEN = 16  # inputs, each of which may hold a decoded message in memory


@dataclass(eq=False)
class Feed:
    """One input."""

    name: str
    read: Callable[[], Iterator[Item]]
    skip: int = 0
    """How many of its items an earlier run took."""
    repeatable: bool = True
    """False for a pipe, which can be read only once and may pause."""
    not_before_s: float | None = None
    """If set, it is opened only once, when the merge has come this far, and no item of it is due earlier."""
    file: WholeFile | None = None
    """What `read` reads, if another core may do that beforehand."""

    @classmethod
    def of_file(cls, path: Path, options: ReadOptions, skip: int = 0) -> "Feed":
        file = WholeFile(path, options)
        return cls(str(path), file, skip, file=file)

    def within(self, period: Period) -> "Feed":
        """The same, with its records outside the period skipped."""
        return replace(self, read=lambda: bounded(self.read(), period, self.name))


class Taken(NamedTuple):
    """An item, and whether it is known to be the last of its feed."""

    feed: Feed
    item: Item
    last: bool


_Due = tuple[float, Item, bool]


def file_feeds(paths: Iterable[Path], options: ReadOptions) -> list[Feed]:
    return [Feed.of_file(path, options) for path in paths]


def merge(
    feeds: Sequence[Feed], scratch: Path | None = None, pulse: Callable[[], None] = lambda: None
) -> Generator[Taken]:
    """Every item of the feeds by time, each feed in its own order, and the earlier feed first in a tie.

    If many feeds overlap in time, the decoded items of some wait in a nameless file in `scratch`. `pulse`
    is called often during such work, which may go on for long without giving an item.
    """
    if len(feeds) == 1 and not feeds[0].repeatable:  # Looking ahead would keep a record waiting for the next.
        yield from (Taken(feeds[0], item, False) for item in islice(feeds[0].read(), feeds[0].skip, None))
        return
    with closing(Spill[_Due](scratch)) as spill:
        yield from _Merge(feeds, spill, pulse)


class _Merge:
    """A feed is open, or spilled, or closed until its first item is due."""

    def __init__(self, feeds: Sequence[Feed], spill: Spill[_Due], pulse: Callable[[], None]) -> None:
        self._feeds, self._spill, self._pulse = feeds, spill, pulse
        self._open: dict[int, tuple[_Due, Iterator[_Due]]] = {}
        self._queue: list[tuple[float, int]] = []
        self._files = worth_reading_ahead([feed.file for feed in feeds])
        self._ahead = FileQueue((file, feeds[n].skip + LOOKAHEAD) for n, file in self._files.items())

    def __iter__(self) -> Iterator[Taken]:
        try:
            self._look_at_all()
            closed = [index for _, index in sorted(self._queue) if index not in self._spill]
            self._ahead = FileQueue((self._files[index], None) for index in closed if index in self._files)
            yield from self._in_order()
        finally:
            self._ahead.cancel()

    def _look_at_all(self) -> None:
        for index, feed in enumerate(self._feeds):
            self._pulse()
            if feed.not_before_s is None:
                self._look_at(index)
            else:
                heapq.heappush(self._queue, (feed.not_before_s, index))

    def _in_order(self) -> Iterator[Taken]:
        while self._queue:
            _, index = heapq.heappop(self._queue)
            if index not in self._open and index not in self._spill:
                self._reopen(index)
            elif index in self._spill:
                (_, item, last), next_s = self._spill.take(index)
                yield Taken(self._feeds[index], item, last)
                if next_s is not None:
                    heapq.heappush(self._queue, (next_s, index))
            else:
                (_, item, last), rest = self._open.pop(index)
                yield Taken(self._feeds[index], item, last)
                self._queue_next(index, rest)

    def _queue_next(self, index: int, items: Iterator[_Due]) -> None:
        if (head := next(items, None)) is not None:
            self._open[index] = (head, items)
            heapq.heappush(self._queue, (head[0], index))

    def _look_at(self, index: int) -> None:
        self._queue_next(index, self._items(index))
        may_close = index in self._files or (len(self._feeds) > MOST_OPEN and self._feeds[index].repeatable)
        if may_close and index in self._open:
            (_, _, is_only_item), _ = self._open[index]
            if is_only_item:
                self._set_aside(index)
            else:
                del self._open[index]

    def _reopen(self, index: int) -> None:
        self._queue_next(index, self._items(index))
        if len(self._open) > MOST_OPEN and index in self._open:
            self._set_aside(index)

    def _set_aside(self, index: int) -> None:
        head, rest = self._open.pop(index)
        self._spill.put(index, head[0], head)
        for due in rest:
            self._pulse()
            self._spill.put(index, due[0], due)

    def _items(self, index: int) -> Iterator[_Due]:
        feed = self._feeds[index]
        if index in self._files:
            self._ahead.advance()
        items = _scheduled(feed.read(), -math.inf if feed.not_before_s is None else feed.not_before_s)
        for _ in islice(items, feed.skip):
            self._pulse()
        return items


def _scheduled(items: Iterator[Item], earliest_s: float) -> Iterator[_Due]:
    dated = _dated(items)
    window = deque(islice(dated, LOOKAHEAD))
    while window:
        due_s = min((time_s for time_s, _ in window if time_s is not None), default=-math.inf)
        _, item = window.popleft()
        yield max(due_s, earliest_s), item, not window
        window.extend(islice(dated, 1))


def _dated(items: Iterator[Item]) -> Iterator[tuple[float | None, Item]]:
    """A forecast among observations was issued at its place among them, whenever it is valid."""
    among_observations = False
    for item in items:
        if isinstance(item, Scan | Sounding | Profile):
            among_observations = True
            yield item.time.timestamp(), item
        elif isinstance(item, GridField) and not among_observations:
            yield item.time.timestamp() - FIELD_LEAD_S, item
        else:
            yield None, item
