"""Reading the store, while it is written or from a folder that cannot be written."""

import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from hypsos.errors import HypsosError
from hypsos.store.schema import FORMAT_VERSION, STORE, TABLES, bring_up_to_date, version_of

Row = dict[str, Any]


class Store:
    """One unchanging state of the store, and the way to its folder's files."""

    def __init__(self, database: sqlite3.Connection, folder: Path) -> None:
        self._database, self.folder = database, folder

    def rows(self, query: str, *values: object) -> list[Row]:
        cursor = self._database.execute(query, values)
        names = [column[0] for column in cursor.description]
        return [dict(zip(names, row, strict=True)) for row in cursor]

    def column(self, query: str, *values: object) -> list[Any]:
        return [row[0] for row in self._database.execute(query, values)]

    def value(self, query: str, *values: object) -> Any:
        return next(iter(self.column(query, *values)), None)

    def distinct(self, table: str, *columns: str, **fixed: object) -> list[tuple[Any, ...]]:
        """Like `SELECT DISTINCT`, but by steps through the key, so that the table's history is not read.

        The key must begin with the `fixed` columns, and go on with the others.
        """
        if not columns:
            return [()]
        name, found = columns[0], []
        query = " AND ".join([f"SELECT min({name}) FROM {table} WHERE true", *map("{} = ?".format, fixed)])
        value = self.value(query, *fixed.values())
        while value is not None:
            found += [(value, *rest) for rest in self.distinct(table, *columns[1:], **fixed, **{name: value})]
            value = self.value(f"{query} AND {name} > ?", *fixed.values(), value)
        return found

    def fact(self, name: str) -> Any:
        return self.value("SELECT value FROM facts WHERE name = ?", name)


def has_all_alerts(store: Store) -> bool:
    """The store follows the file at each save."""
    try:
        written = (store.folder / "alert.jsonl").stat().st_size
    except FileNotFoundError:
        return True
    return bool(written <= (store.value("SELECT length FROM files WHERE kind = 'alert'") or 0))


def file_in(folder: Path, name: str) -> Path | None:
    """None unless it is a plain file that lies in the folder once all links are followed."""
    try:
        path = (folder / name).resolve()
        return path if path.is_relative_to(folder.resolve()) and path.is_file() else None
    except (OSError, ValueError, RuntimeError):
        return None


@contextmanager
def reading(folder: Path) -> Iterator[Store]:
    """A folder that has no store yet reads as an empty one."""
    path = file_in(folder, STORE)
    try:
        with ExitStack() as exits:
            database = None if path is None else _open(path, exits)
            if database is None:
                database = exits.enter_context(closing(sqlite3.connect(":memory:")))
                database.executescript(TABLES)
            yield Store(database, folder)
    except (sqlite3.Error, OSError) as error:
        raise HypsosError(
            f"{folder / STORE}: cannot be read: {error}. If it is damaged, delete it: "
            "it is made again from the records."
        ) from None


def _open(path: Path, exits: ExitStack) -> sqlite3.Connection | None:
    try:
        return _begin(path, exits)
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode & 0xFF not in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY):
            raise
    # It was copied in mid-run to a place where SQLite cannot make the log's index.
    scratch = Path(exits.enter_context(tempfile.TemporaryDirectory(prefix="hypsos-")))
    for name in (path.name, f"{path.name}-wal"):
        if source := file_in(path.parent, name):
            shutil.copyfile(source, scratch / name)
    return _begin(scratch / path.name, exits)


def _begin(path: Path, exits: ExitStack) -> sqlite3.Connection | None:
    database = exits.enter_context(closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True, timeout=5)))
    database.execute("BEGIN")
    version = version_of(database, path)
    if 0 < version < FORMAT_VERSION:  # A reader changes nothing, so it upgrades a copy.
        copy = exits.enter_context(closing(sqlite3.connect(":memory:")))
        database.backup(copy)
        bring_up_to_date(copy, version)
        return copy
    return database if version else None
