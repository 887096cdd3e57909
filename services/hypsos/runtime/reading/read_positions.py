"""Which files have been read, and how far. A file is known by its content, whatever its name."""

import os
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import BinaryIO, NamedTuple

from hypsos.formats import ReadOptions
from hypsos.formats.neighbours import find_neighbour, neighbour_asked_for
from hypsos.processors.framework import State
from hypsos.records import Rejected
from hypsos.runtime.reading.inputs import Feed, Taken
from hypsos.runtime.reading.line_files import end_of_records, first_line_digest, read_lines
from hypsos.runtime.reading.period import ALL_TIME, Period
from hypsos.runtime.reading.watching import PATIENCE_S, Stamp, stamp_of

MOST_REMEMBERED = 20_000  # files, beyond which the oldest of those that are gone are forgotten
MOST_WARM = 64  # growing files whose hash is carried on, and not taken again from the start
MOST_WAITING = 5_000  # files whose neighbour is watched for: two days of ATMS granules
TAIL_BYTES = 4096
HASH_CHUNK_BYTES = 1 << 20
NEIGHBOUR = "neighbour"  # among an entry's options: the state of the other file that it was last tried with


@dataclass
class Entry:
    """One content. The field names are part of the state's format."""

    path: str
    stamp: Stamp | None
    size: int
    first_line: str | None
    """This and the next four are for JSON Lines: what tells a grown file, and where to go on in it."""
    lines: int
    end_of_records: int
    start: int = 0
    lines_before: int = 0
    taken: int = 0
    done: bool = False
    usable: bool = False
    reason: str | None = None
    """Of its first rejection."""
    options: dict[str, str] = field(default_factory=dict)
    wants: list[str] = field(default_factory=list)
    """The options that its rejections asked for."""
    cut: list[float] | None = None
    """`--since` and `--until`, as far as they left out any of its records."""


class Plan(NamedTuple):
    """What is to be read, and the files that hold nothing new."""

    feeds: list[Feed]
    known: list[tuple[Path, Entry]]
    entries: list[Entry]
    """Of the feeds."""


class _Hash:
    """The digest of a file's first bytes, and their count of lines."""

    def __init__(self) -> None:
        self._hasher = sha256()
        self.size = self.lines = 0
        self._tail = b""

    def reach(self, file: BinaryIO, size: int, pulse: Callable[[], None]) -> str:
        while chunk := os.pread(file.fileno(), min(size - self.size, HASH_CHUNK_BYTES), self.size):
            pulse()
            self._hasher.update(chunk)
            self.size += len(chunk)
            self.lines += chunk.count(b"\n")
            self._tail = (self._tail + chunk[-TAIL_BYTES:])[-TAIL_BYTES:]
        return self._hasher.hexdigest()[:32]

    def still_fits(self, file: BinaryIO) -> bool:
        return os.pread(file.fileno(), len(self._tail), self.size - len(self._tail)) == self._tail


class ReadPositions:
    """With `live`, a last line that is cut short waits for its end, and its file is listed in `held`."""

    def __init__(self, options: ReadOptions, live: bool = False, period: Period = ALL_TIME) -> None:
        self.held: set[Path] = set()
        self._options, self._live, self._period = options, live, period
        self._given = {
            "--month": "" if options.month is None else "{}-{}".format(*options.month),
            "--stations": _digest([(name, *place) for name, place in sorted(options.stations.items())]),
            "input.max_": _digest(options.config.input.model_dump()),
        }
        self._entries: dict[str, Entry] = {}
        self._reading: dict[Feed, Entry] = {}
        self._warm: dict[tuple[int, int], _Hash] = {}
        self._waiting: dict[Path, str] = {}

    def plan(self, paths: Iterable[Path], pulse: Callable[[], None] = lambda: None) -> Plan:
        """Feeds for what the files hold that has not been taken. Report each item to `took`."""
        plan, planned = Plan([], [], []), set()
        self._reading = {}
        stamped = {(entry.path, entry.stamp): digest for digest, entry in self._entries.items()}
        growable: dict[str, list[str]] = {}
        for digest, entry in self._entries.items():
            if entry.first_line:
                growable.setdefault(entry.first_line, []).append(digest)
        for path in self._with_those_that_waited(list(paths)):
            pulse()
            self.held.discard(path)
            try:
                digest = stamped.get((_absolute(path), stamp_of(path.stat())), "")
                if digest not in self._entries:
                    with path.open("rb") as file:
                        digest = self._identify(path, file, growable, pulse)
            except OSError:
                plan.feeds.append(Feed.of_file(path, self._options))  # says why
                continue
            if not digest:
                continue
            entry = self._entries[digest]
            if digest not in planned and (feed := self._feed(path, entry)):
                planned.add(digest)
                feed = feed.within(self._period)
                plan.feeds.append(feed)
                plan.entries.append(entry)
                self._reading[feed] = entry
            else:
                plan.known.append((path, entry))
        self._forget()
        return plan

    def took(self, taken: Taken, usable: bool = True) -> None:
        """An item has been dealt with. `usable` is false if it was read, but then refused."""
        if (entry := self._reading.get(taken.feed)) is None:
            return
        entry.taken += 1
        entry.done = taken.last
        if (cut := Period(*entry.cut or ()).cut_by(taken.item, self._period)) != ALL_TIME:
            entry.cut = list(cut)
        if isinstance(taken.item, Rejected):
            reason = taken.item.reason
            entry.reason = entry.reason or reason
            entry.wants += [name for name in self._given if name in reason and name not in entry.wants]
            self._wait_for_neighbour(Path(taken.feed.name), reason)
        elif usable:
            entry.usable = True

    def finish(self) -> None:
        """All feeds of the plan have ended, those without any item too."""
        for entry in self._reading.values():
            entry.done = True
        self._reading = {}

    def state(self) -> State:
        return {digest: vars(entry) for digest, entry in self._entries.items()}

    def restore(self, state: State) -> None:
        self._entries = {digest: Entry(**fields) for digest, fields in state.items()}

    def _wait_for_neighbour(self, path: Path, reason: str | None) -> str | None:
        if start := neighbour_asked_for(reason or ""):
            self._waiting[path] = start
            if len(self._waiting) > MOST_WAITING:
                del self._waiting[next(iter(self._waiting))]
        return start

    def _with_those_that_waited(self, paths: list[Path]) -> list[Path]:
        """The paths, and the files that could not be read without one of them."""
        names = "".join(f"\0{path}" for path in paths) if self._waiting else ""
        served = [path for path, start in self._waiting.items() if f"\0{path.parent / start}" in names]
        for path in served:
            del self._waiting[path]
        return list(dict.fromkeys([*paths, *filter(os.path.exists, served)]))

    def _identify(
        self, path: Path, file: BinaryIO, growable: dict[str, list[str]], pulse: Callable[[], None]
    ) -> str:
        """The digest under which the file now has an entry. Empty if none of it can be read yet."""
        status = os.fstat(file.fileno())
        size = end = status.st_size
        stamp: Stamp | None = stamp_of(status)
        if first_line := first_line_digest(file):
            end = end_of_records(file, size, self._options.config.input.max_line_bytes)
            if end < size and self._live and abs(time.time() - status.st_mtime) < PATIENCE_S:
                self.held.add(path)
                size, stamp = end, None
                if not size:
                    return ""
        progress = self._warm.pop((status.st_dev, status.st_ino), None)
        if progress is None or progress.size >= size or not progress.still_fits(file):
            progress = _Hash()
        earlier = None
        candidates = [digest for digest in growable.get(first_line or "", []) if digest in self._entries]
        for length, digest in sorted((self._entries[digest].size, digest) for digest in candidates):
            if progress.size <= length < size and progress.reach(file, length, pulse) == digest:
                earlier = digest
        digest = progress.reach(file, size, pulse)
        if first_line and self._live and size > HASH_CHUNK_BYTES:
            self._warm[status.st_dev, status.st_ino] = progress
            self._warm = dict(list(self._warm.items())[-MOST_WARM:])
        entry = self._entries.pop(digest, None)
        if entry is None:
            entry = Entry("", None, size, first_line, progress.lines, end, options=self._given)
            if earlier is not None:
                entry = _grown(self._entries.pop(earlier), entry)
        entry.path, entry.stamp = _absolute(path), stamp
        self._entries[digest] = entry
        return digest

    def _feed(self, path: Path, entry: Entry) -> Feed | None:
        options, given = self._options, dict(self._given)
        if "--month" not in entry.wants and entry.usable and (month := entry.options["--month"]):
            # The month that it was dated by stays, or the same reports would come again under another.
            year, number = map(int, month.split("-"))
            options, given["--month"] = replace(options, month=(year, number)), month
        changed = {name for name, value in given.items() if value and value != entry.options.get(name)}
        is_unfinished = not entry.done and not entry.first_line
        if start := self._wait_for_neighbour(path, entry.reason):
            given[NEIGHBOUR] = _neighbour_stamp(path.parent, start)
        has_new_neighbour = given.get(NEIGHBOUR, "") not in ("", entry.options.get(NEIGHBOUR))
        is_outdated = is_unfinished and any(given[name] != entry.options.get(name) for name in self._given)
        is_widened = self._period.reaches_beyond(Period(*entry.cut or ()))
        if changed.intersection(entry.wants) or is_outdated or has_new_neighbour or is_widened:
            entry.cut = None
            entry.start = entry.lines_before = entry.taken = 0
            entry.done, entry.reason, entry.wants, entry.options = False, None, [], given
        if entry.done:
            return None
        if entry.first_line:
            read = partial(read_lines, path, entry.start, entry.size, entry.lines_before, options)
            return Feed(str(path), read, entry.taken)
        return Feed.of_file(path, options, entry.taken)

    def _forget(self) -> None:
        """A file that is still there is never forgotten, since it would be read again."""
        if len(self._entries) <= MOST_REMEMBERED * 1.1:
            return
        newest = {entry.path: digest for digest, entry in self._entries.items()}
        for digest, entry in list(self._entries.items())[:-MOST_REMEMBERED]:
            if newest[entry.path] != digest or not os.path.lexists(entry.path):
                del self._entries[digest]


def _grown(earlier: Entry, whole: Entry) -> Entry:
    grown = replace(earlier, size=whole.size, lines=whole.lines, end_of_records=whole.end_of_records)
    if not earlier.done:
        return grown
    return replace(grown, start=earlier.end_of_records, lines_before=earlier.lines, taken=0, done=False)


def _neighbour_stamp(folder: Path, start: str) -> str:
    try:
        return _digest((found := find_neighbour(folder, start)) and stamp_of(found.stat()))
    except OSError:
        return ""


def _absolute(path: Path) -> str:
    """As text that can be saved, even if the name is not UTF-8."""
    return str(path.absolute()).encode(errors="backslashreplace").decode()


def _digest(value: object) -> str:
    return sha256(ascii(value).encode()).hexdigest()[:16] if value else ""
