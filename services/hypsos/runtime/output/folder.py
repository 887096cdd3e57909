"""The output folder of `run` and `export`.

A checkpoint holds the writer's state together with the length of each output file. Opening the folder cuts
the files back to those lengths, so that what is done again after a crash is not written twice.
"""

import fcntl
import logging
import os
import time
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from datetime import date
from pathlib import Path
from typing import Any, Literal, Self

import orjson
from pydantic import ValidationError

from hypsos.config import Config
from hypsos.errors import HypsosError, UsageError
from hypsos.records import OUTPUT_KINDS, Map, Output, Rejected
from hypsos.records.base import explain
from hypsos.records.bias_rows import BiasRows
from hypsos.runtime.checkpoint import seal_into, unseal
from hypsos.runtime.disk import replacing, sync, write_atomically, writing
from hypsos.runtime.output import archive
from hypsos.runtime.output.chores import Chores
from hypsos.store.keeper import Keeper
from hypsos.store.orders import ORDERS
from hypsos.store.record_files import ARCHIVE

STATE = "state"
OWN_NAMES = frozenset(
    {STATE, ORDERS, ARCHIVE, archive.MAPS, archive.PARQUET, "report.html"}
    | {f"{kind}.jsonl" for kind in OUTPUT_KINDS}
)
BUFFER_BYTES = 1 << 20
LOCK_WAIT_S = 1.0  # for a writer that was just killed to be gone

_log = logging.getLogger(__name__)


class OutputFolder:
    """A context manager. What was written but not committed when it is left is taken back."""

    def __init__(self, path: Path, config: Config, writer: Literal["run", "export"] = "run") -> None:
        self.path = path
        self.written: Counter[str] = Counter()
        """Records of each kind since the folder was opened."""
        self._writer = writer
        self._settings = config.run
        self._shaping = config.state_shaping() if writer == "run" else {}
        self._checkpoint = path / STATE / "checkpoint"
        self._saved: Any = None
        self._day: str | None = None
        self._committed: dict[str, int] = {}
        self._waiting: dict[str, list[bytes]] = {}
        self._waiting_bytes = 0
        self._store = Keeper(path, config.web)
        self._chores = Chores(path, config)
        self._exits = ExitStack()

    def __enter__(self) -> Self:
        if os.path.lexists(self.path) and not os.path.isdir(self.path):  # noqa: PTH112 (never raises)
            raise UsageError(f"{self.path}: not a folder; give --out a folder, or a new name")
        with ExitStack() as exits:
            with writing(self.path):
                for name in (STATE, archive.MAPS):
                    (self.path / name).mkdir(parents=True, exist_ok=True)
                self._lock(exits)
            exits.callback(self._store.close)
            self._recover()
            self._store.catch_up(self._committed)
            self._exits = exits.pop_all()
        if not self._settings.parquet and (self.path / archive.PARQUET).is_dir():
            _log.warning("%s falls behind without --parquet", self.path / archive.PARQUET)
        return self

    def __exit__(self, *_: object) -> None:
        with self._exits, suppress(HypsosError):  # The next opening cuts back what cannot be now.
            self._chores.stop()
            self._roll_back()

    def take_saved(self) -> Any:
        """The state of the last commit, or None in a new folder. It is handed over once, to free it."""
        saved, self._saved = self._saved, None
        return saved

    def write(self, outputs: Iterable[Output]) -> None:
        for record in outputs:
            # Asking for the kind first is several times quicker than isinstance on a pydantic model.
            if record.kind == "map" and isinstance(record, Map) and record.grid is not None:
                record = self._write_map(record)
            line = record.to_json()
            self._store.note(record, line)
            self._append(record.kind, line, record.size if type(record) is BiasRows else 1)

    def write_line(self, kind: str, line: bytes) -> None:
        """A record that is already JSON, of one of the output kinds."""
        if kind not in OUTPUT_KINDS:
            raise ValueError(f"{kind!r} is not a kind of output")
        try:
            if kind == "map":
                self.write([Map.model_validate(orjson.loads(line))])
            else:
                self._append(kind, orjson.dumps(orjson.loads(line)) if b"\n" in line else line)
        except (ValidationError, orjson.JSONDecodeError) as error:
            cause = explain(error) if isinstance(error, ValidationError) else str(error)
            excerpt = line[:200].decode(errors="replace")
            self.write([Rejected.of(f"a {kind} record", f"it is not valid: {cause}", excerpt=excerpt)])

    def flush(self) -> None:
        """Let readers see what was written."""
        for kind, lines in self._waiting.items():
            with writing(self._file(kind)), self._file(kind).open("ab") as file:
                file.write(b"\n".join([*lines, b""]))
        self._waiting, self._waiting_bytes = {}, 0

    def commit(self, state: Any, today: date | None = None) -> int:
        """Make what was written last, together with the writer's state. Returns the checkpoint's size.

        Given `today`, as in follow mode, the first commit of a day rotates the files and prunes old ones,
        and the chores are started when they are due.
        """
        self.flush()
        size = self._begin_day(state, today) if today and self._is_new_day(today) else self._save(state)
        if today and self._chores.are_due():
            self._chores.start(self._committed)
        return size

    def needs_commit(self, today: date) -> bool:
        """Whether one is due for the sake of rotation or of the chores."""
        return self._is_new_day(today) or self._chores.are_due()

    def finish(self, is_stopped: Callable[[], object]) -> None:
        """After the last commit of work that has an end: write the Parquet files, if they are wanted."""
        self._chores.finish(self._committed, is_stopped)

    def _is_new_day(self, today: date) -> bool:
        return self._day is None or today.isoformat() > self._day

    def _begin_day(self, state: Any, today: date) -> int:
        self._chores.stop()
        if self._day is not None:
            self._save(state)
            files = [self._file(kind) for kind, length in self._committed.items() if length]
            archive.rotate(self.path, files, today)
        self._day = today.isoformat()
        size = self._save(state)
        archive.prune(self.path, today, self._settings.retention_days)
        if self._settings.parquet:
            archive.prune_parquet(self.path, today, self._settings.parquet_days)
        self._store.prune(self._settings.retention_days)
        return size

    def _file(self, kind: str) -> Path:
        return self.path / f"{kind}.jsonl"

    def _append(self, kind: str, line: bytes, records: int = 1) -> None:
        self._waiting.setdefault(kind, []).append(line)
        self.written[kind] += records
        self._waiting_bytes += len(line)
        if self._waiting_bytes > BUFFER_BYTES:
            self.flush()

    def _write_map(self, record: Map) -> Output:
        from hypsos.runtime.output.netcdf import map_bytes

        parts = Path(record.path).parts
        if len(parts) < 2 or parts[0] != archive.MAPS or ".." in parts or not record.path.isprintable():
            reason = f"its path {record.path!r} does not lie in {archive.MAPS}/"
            return Rejected.of(f"map {record.id}", reason, time=record.time)
        target = self.path / record.path
        with writing(target):
            target.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(target, map_bytes(record))
        return record.model_copy(update={"grid": None})

    def _lock(self, exits: ExitStack) -> None:
        """The system lets go of the lock when its process ends, however it ends."""
        file = exits.enter_context((self.path / STATE / "lock").open("a+"))
        deadline = time.monotonic() + LOCK_WAIT_S
        while True:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() > deadline:
                    file.seek(0)
                    raise HypsosError(
                        f"{self.path}: another Hypsos (process {file.read().strip() or 'unknown'}) is "
                        "writing to this folder. Wait for it, stop it, or choose another --out."
                    ) from None
                time.sleep(0.05)
        file.truncate(0)
        os.write(file.fileno(), f"{os.getpid()}\n".encode())

    def _lengths(self) -> dict[str, int]:
        with writing(self.path):
            return {
                kind: self._file(kind).stat().st_size for kind in OUTPUT_KINDS if self._file(kind).exists()
            }

    def _save(self, state: Any) -> int:
        for kind in OUTPUT_KINDS.keys() - self._lengths().keys():  # Empty, but there for `tail` to open.
            with writing(self._file(kind)):
                self._file(kind).touch()
        lengths = self._lengths()
        for kind, length in lengths.items():
            if length != self._committed.get(kind, 0):
                with writing(self._file(kind)):
                    sync(self._file(kind))
        content = {"writer": self._writer, "day": self._day, "lengths": lengths, "state": state}
        with replacing(self._checkpoint) as file:
            size = seal_into(file, content, {} if state is None else self._shaping)
            # A failure from here may yet replace the checkpoint, so only the next opening may cut back.
            self._committed = lengths
        self._store.catch_up(lengths)
        return size

    def _recover(self) -> None:
        try:
            data = self._checkpoint.read_bytes()
        except FileNotFoundError:
            if any(self._lengths().values()):
                _log.warning("%s has output but no saved state: starting afresh, and adding to it", self.path)
            self._save(None)
            return
        except OSError as error:
            raise HypsosError(f"{self._checkpoint}: cannot read the saved state: {error.strerror}") from None
        content = unseal(data, self._shaping, str(self._checkpoint), "start afresh with another --out")
        if content["writer"] != self._writer and content["state"] is not None:
            raise UsageError(
                f"{self.path}: this folder belongs to `hypsos {content['writer']}`; choose another --out"
            )
        self._saved, self._day, self._committed = content["state"], content["day"], content["lengths"]
        self._roll_back()
        lengths = self._lengths()
        if shorter := [kind for kind, length in self._committed.items() if lengths.get(kind, 0) < length]:
            names = ", ".join(self._file(kind).name for kind in shorter)
            _log.warning("%s: moved or cut since the last save, and not written again: %s", self.path, names)
            for kind in lengths.keys() & shorter:
                self._end_line(self._file(kind))
            self._save(self._saved)

    def _roll_back(self) -> None:
        self._waiting, self._waiting_bytes = {}, 0
        for kind, length in self._lengths().items():
            with writing(self._file(kind)):
                if kind not in self._committed:
                    self._file(kind).unlink()
                elif length > self._committed[kind]:
                    os.truncate(self._file(kind), self._committed[kind])

    @staticmethod
    def _end_line(path: Path) -> None:
        """Keep a line that someone cut from swallowing the next record."""
        with writing(path), path.open("ab+") as file:
            if file.tell() and os.pread(file.fileno(), 1, file.tell() - 1) != b"\n":
                file.write(b"\n")
