"""Reading a small file of BUFR or GRIB on another core, before its turn.

What the other core did not get to, for whatever reason, is read in turn. So the items are those of one core.
"""

import pickle
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import suppress
from functools import cached_property, partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from hypsos.config.input import MEGABYTE
from hypsos.formats.ahead import begin
from hypsos.formats.isolation import GivenUp, in_place, isolated
from hypsos.formats.reader import Item, ReadOptions, Unreadable
from hypsos.formats.reading import HEAD_BYTES, read_path
from hypsos.formats.registry import find_reader

# Less is read as fast as it is handed over. Of more, the messages are decoded ahead one by one.
LEAST_BYTES, MOST_BYTES = 20_000, 8 * MEGABYTE
MOST_DECODED_BYTES = 32 * MEGABYTE  # An orbit of HIRS has 3 MB, and 11 MB once it is decoded.


class _Start(NamedTuple):
    pickled: deque[bytes]
    is_whole: bool


class WholeFile:
    """A call gives what `read_path` gives, and uses up what was begun for it."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self._path, self._options = path, options
        self._begun: Future[_Start] | None = None

    @cached_property
    def size(self) -> int:
        """In bytes, or zero if it is not a file to be read ahead."""
        from hypsos.formats import messages

        with suppress(OSError):
            if self._path.is_file() and LEAST_BYTES <= (size := self._path.stat().st_size) <= MOST_BYTES:
                with self._path.open("rb") as file:
                    return size if find_reader(file.read(HEAD_BYTES)) is messages.READER else 0
        return 0

    def begin(self, most: int | None = None) -> None:
        """Have another core read it, or only so many items of it."""
        if self._begun is None:
            limits = self._options.config.input
            self._begun = begin(partial(isolated, limits, _start, self._path, self._options, most))

    def cancel(self) -> None:
        if self._begun:
            self._begun.cancel()
        self._begun = None

    def __call__(self) -> Iterator[Item]:
        pickled, is_whole = self._collect()
        given = len(pickled)
        while pickled:
            yield pickle.loads(pickled.popleft())
        if not is_whole:
            yield from islice(read_path(self._path, self._options), given, None)

    def _collect(self) -> _Start:
        begun, self._begun = self._begun, None
        with suppress(Unreadable):  # In turn, the message at fault is found, and it alone is lost.
            if begun:
                return begun.result()
        return _Start(deque(), False)


def _start(path: Path, options: ReadOptions, most: int | None) -> _Start:
    """Runs in the decoding process."""
    pickled: deque[bytes] = deque()
    size = 0
    with suppress(GivenUp), in_place():
        for item in read_path(path, options):
            pickled.append(pickle.dumps(item, pickle.HIGHEST_PROTOCOL))
            size += len(pickled[-1])
            if len(pickled) == most or size > MOST_DECODED_BYTES:
                break
        else:
            return _Start(pickled, True)
    return _Start(pickled, False)
