"""Keeping the store level with an output folder's files.

The store notes how far it has read each file, in the same transaction as the rows, and reads only as far as
the folder's checkpoint. So it never holds a record that a crash takes back, and it catches up by itself.
Where the new part of a file is just what is `InHand`, the rows are taken from there.
"""

import logging
import sqlite3
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from typing import Any, BinaryIO

from hypsos.config.web import WebSettings
from hypsos.errors import HypsosError
from hypsos.records import Output
from hypsos.store import breakdowns, swaths
from hypsos.store.in_hand import InHand
from hypsos.store.record_files import archived, opened
from hypsos.store.rows import ROWS_OF, WINDS_KEPT, Rows, is_wanted, swath_rows_of_line
from hypsos.store.schema import STORE, bring_up_to_date, version_of

DAY_S = 86400
HEAD_BYTES = 48  # of a file: its first record's id, which tells it from the file that it replaced
NEWEST_KEPT = {"winds": WINDS_KEPT, "rejected": 5000}
ARRIVAL_DAYS = 3
LINES_AT_ONCE = 2000
MOST_HELD = 20_000  # lines of `bias`, a few megabytes

_KEEP_FIRST_RAISED = (
    "ON CONFLICT (id) DO UPDATE SET time = excluded.time, state = excluded.state, "
    "severity = excluded.severity, size = excluded.size, summary = excluded.summary, "
    "quantity = excluded.quantity, resolution = excluded.resolution, witnesses = excluded.witnesses, "
    "channels = excluded.channels"
)
_ORBITS_TO_DAYS = f"""
CREATE TEMP TABLE days AS SELECT
    platform, instrument, channel, witness, against, time / {DAY_S} * {DAY_S} + {DAY_S // 2} AS noon,
    sum(count), round(avg(mean_k), 3), round(avg(sd_k), 3), round(avg(expected_k), 3), round(avg(error_k), 3)
FROM departures WHERE time < :end GROUP BY 1, 2, 3, 4, 5, 6;
DELETE FROM departures WHERE time < :end;
INSERT INTO departures SELECT * FROM days;
DROP TABLE days
"""
_log = logging.getLogger(__name__)


class Keeper:
    """The store's one writer. A fault of the store is logged and never stops the work."""

    def __init__(self, folder: Path, settings: WebSettings) -> None:
        self._folder, self._path, self._settings = folder, folder / STORE, settings
        self._database: sqlite3.Connection | None = None
        self._in_hand = InHand()
        self.fault: str | None = None

    def note(self, record: Output, line: bytes) -> None:
        """A record that is being added to its file. This only spares work: any may be left out."""
        self._in_hand.add(record, line)

    def catch_up(self, lengths: Mapping[str, int]) -> None:
        """Take in each kind's file up to its length. A new store begins with the archive."""
        try:
            try:
                self._catch_up(lengths)
            except sqlite3.DatabaseError as error:
                if error.sqlite_errorcode & 0xFF not in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
                    raise
                _log.warning("%s is damaged, and is made again from the records: %s", self._path, error)
                self.close()
                for suffix in ("", "-wal", "-shm"):
                    Path(f"{self._path}{suffix}").unlink(missing_ok=True)
                self._catch_up(lengths)
            self.fault = None
        except (sqlite3.Error, OSError, HypsosError) as error:
            if self.fault != str(error):
                _log.warning("the page falls behind, since %s cannot be written: %s", self._path, error)
            self.fault = str(error)
        self._in_hand = InHand()

    def prune(self, map_days: int) -> None:
        """Ages are counted from the last cycle, so that an outage wipes nothing."""
        if self._database is None:
            return
        history, pairs = self._settings.history_days, self._settings.pair_days
        days = dict.fromkeys(("series", "skill", "bias", "transfers", "alerts"), history)
        days |= {"departures": history, "screening": history, "breakdowns": pairs, "swaths": pairs}
        days |= {"pairs": pairs, "subjects": pairs, "models": pairs, "arrivals": pairs, "maps": map_days + 1}
        older = "time < (SELECT value FROM facts WHERE name = 'cycle') - ?"
        own = "other.platform = {0}.platform AND other.instrument = {0}.instrument"
        try:
            with self._database as database:
                for table, kept in days.items():
                    spared = " AND state != 'firing'" if table == "alerts" else ""
                    database.execute(f"DELETE FROM {table} WHERE {older}{spared}", [kept * DAY_S])
                (cycle_s,) = database.execute("SELECT max(value) FROM facts WHERE name = 'cycle'").fetchone()
                for statement in _ORBITS_TO_DAYS.split(";") if cycle_s else ():
                    database.execute(statement, {"end": (cycle_s // DAY_S - pairs) * DAY_S})
                newest = f"SELECT max(time) FROM arrivals AS other WHERE {own.format('arrivals')}"
                database.execute(
                    f"DELETE FROM arrivals WHERE {older} AND time < ({newest})", [ARRIVAL_DAYS * DAY_S]
                )
                heard = f"SELECT 1 FROM arrivals AS other WHERE {own.format('feeds')}"
                database.execute(f"DELETE FROM feeds WHERE NOT EXISTS ({heard})")
        except sqlite3.Error as error:
            _log.warning("%s: cannot remove old rows: %s", self._path, error)

    def close(self) -> None:
        """Leave one plain file, which opens anywhere, on a read-only disk too."""
        if self._database is not None:
            with suppress(sqlite3.Error):  # A reader is busy with it, and it stays as it is.
                self._database.execute("PRAGMA journal_mode = DELETE")
            self._database.close()
            self._database = None

    def _open(self) -> sqlite3.Connection:
        database = sqlite3.connect(self._path, timeout=5, check_same_thread=False)
        try:
            version = version_of(database, self._path)
            database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL")
            bring_up_to_date(database, version)
        except BaseException:
            database.close()
            raise
        return database

    def _catch_up(self, lengths: Mapping[str, int]) -> None:
        database = self._database = self._database or self._open()
        with database:
            database.execute("BEGIN IMMEDIATE")
            read = {kind: (head, length) for kind, head, length in database.execute("SELECT * FROM files")}
            for kind in ROWS_OF:
                for old in () if kind in read else archived(self._folder, kind):
                    _take(database, kind, _archived_lines(old))
                place = self._follow(database, kind, *read.get(kind, (b"", 0)), lengths.get(kind, 0))
                database.execute("REPLACE INTO files VALUES (?, ?, ?)", (kind, *place))
            for table, most in NEWEST_KEPT.items():
                database.execute(
                    f"DELETE FROM {table} WHERE rowid <= (SELECT max(rowid) FROM {table}) - {most}"
                )
            database.execute(swaths.TRIM)
            database.execute(breakdowns.TRIM)
            database.execute("REPLACE INTO facts VALUES ('written', ?)", [time.time()])

    def _follow(
        self, database: sqlite3.Connection, kind: str, head: bytes, start: int, end: int
    ) -> tuple[bytes, int]:
        """The file's head, and how far it has now been read."""
        if not end:
            return b"", 0
        with (self._folder / f"{kind}.jsonl").open("rb", buffering=1 << 20) as file:
            present = file.read(HEAD_BYTES)
            start = file.seek(min(start, end) if present == head else 0)
            if start < end == start + self._in_hand.bytes[kind] and (rows := self._in_hand.rows(kind)):
                _insert_all(database, rows)
                return present, end
            _take(database, kind, _lines(file, end))
            return present, file.tell()


def make_store(folder: Path, settings: WebSettings) -> None:
    """For a folder whose store was deleted, or was not copied with it."""
    files = {kind: folder / f"{kind}.jsonl" for kind in ROWS_OF}
    keeper = Keeper(folder, settings)
    with suppress(OSError):  # The keeper names the cause.
        (folder / STORE).parent.mkdir(exist_ok=True)
    keeper.catch_up({kind: file.stat().st_size for kind, file in files.items() if file.is_file()})
    keeper.close()
    if keeper.fault:
        raise HypsosError(
            f"{folder / STORE}: missing, and cannot be made: {keeper.fault}. "
            "Copy the folder to a place that can be written."
        )


def _archived_lines(path: Path) -> Iterator[bytes]:
    try:
        with opened(path) as file:
            yield from file
    except HypsosError as error:
        _log.warning("the page lacks some records: %s", error)


def _lines(file: BinaryIO, end: int) -> Iterator[bytes]:
    left = end - file.tell()
    while left > 0 and (line := file.readline(left)):
        if not line.endswith(b"\n"):
            file.seek(-len(line), 1)
            return
        left -= len(line)
        yield line


def _latest(lines: Iterable[bytes]) -> Iterator[bytes]:
    """Of lines with one id, only the last need be parsed."""
    held: dict[bytes, bytes] = {}
    for line in lines:
        held[line[: line.find(b',"time"')]] = line
        if len(held) >= MOST_HELD:
            yield from held.values()
            held = {}
    yield from held.values()


def _take(database: sqlite3.Connection, kind: str, lines: Iterable[bytes]) -> None:
    if kind == "bias":
        lines = _latest(filter(is_wanted, lines))
    elif kind == "transfer":
        lines = _latest(lines)
    elif kind == "wind":
        lines = deque(lines, maxlen=NEWEST_KEPT["winds"])
    scans = swaths.LatestScans[bytes]()
    _take_rows(database, kind, _passing(lines, scans) if kind == "thickness" else iter(lines), ROWS_OF[kind])
    _take_rows(database, kind, iter(scans), swath_rows_of_line)


def _passing(lines: Iterable[bytes], scans: swaths.LatestScans[bytes]) -> Iterator[bytes]:
    for line in lines:
        scans.add(line, line)
        yield line


def _take_rows(
    database: sqlite3.Connection, kind: str, lines: Iterator[bytes], rows_of: Callable[[bytes], Rows]
) -> None:
    for first in lines:
        rows: list[tuple[str, tuple[Any, ...]]] = []
        for line in chain([first], islice(lines, LINES_AT_ONCE)):
            try:
                rows += rows_of(line)
            except (ValueError, LookupError, TypeError, AttributeError):
                _log.warning(
                    "the page leaves out a line of %s.jsonl that is no such record: %r", kind, line[:80]
                )
        _insert_all(database, rows)


def _insert_all(database: sqlite3.Connection, rows: Iterable[tuple[str, tuple[Any, ...]]]) -> None:
    tables: dict[str, list[tuple[Any, ...]]] = defaultdict(list)
    for table, row in rows:
        tables[table].append(row)
    for table, its_rows in tables.items():
        _insert(database, table, its_rows)


def _insert(database: sqlite3.Connection, table: str, rows: list[tuple[Any, ...]]) -> None:
    if table == "feeds":  # Each record names its feed again.
        rows = list(dict.fromkeys(rows))
    into = f"INTO {table} VALUES ({', '.join('?' * len(rows[0]))})"
    statement = f"INSERT {into} {_KEEP_FIRST_RAISED}" if table == "alerts" else f"REPLACE {into}"
    unfit = (sqlite3.ProgrammingError, sqlite3.IntegrityError, OverflowError)
    try:
        database.executemany(statement, rows)
    except unfit:
        for row in rows:
            with suppress(*unfit):
                database.execute(statement, row)
