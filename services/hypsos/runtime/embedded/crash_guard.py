"""Keeping a record, or the close of a cycle, from ending every run on a folder."""

import os
from contextlib import suppress
from pathlib import Path

import orjson

from hypsos.processors.framework import describe
from hypsos.processors.stages.lane import Fed
from hypsos.processors.stages.pipeline import Pipeline
from hypsos.records import Input, Observation
from hypsos.runtime.crashes import Trial
from hypsos.runtime.disk import cannot_write, writing

NOTE_VERSION = 1
MOST_TRIES = 3
"""Times in a row that one step may end the process. Fewer might be the chance of a kill from outside."""


class CrashGuard:
    """A file always says which step is under way. It is not synced: it need outlive only the process."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._trial = Trial(_read(path), MOST_TRIES, self._note)
        self._alike: dict[str, int] = {}
        self.has_left_out = False
        """Since the last save."""
        with writing(path):
            self._file = os.open(path, os.O_WRONLY | os.O_CREAT, 0o666)

    def feed(self, pipeline: Pipeline, record: Input, source: str) -> Fed:
        """What the pipeline gives, with a rejection for each step that was left out."""
        name: str = record.kind
        if isinstance(record, Observation):
            name = describe(record)
            number = self._alike[name] = self._alike.get(name, 0) + 1
            if number > 1:  # such as the parts of one ascent
                name = f"{name}, number {number}"
        fed = self._trial.run(name, lambda: pipeline.feed(record, source)) or Fed(outcome="rejected")
        if left_out := self._trial.verdicts():
            fed.outputs += left_out
            self.has_left_out = True
        return fed

    def saved(self) -> None:
        """No later run meets again what has been left out so far."""
        self._alike.clear()
        if self.has_left_out:
            self.has_left_out = False
            self._trial.forgive()
            self._note(self._trial.deaths)

    def close(self) -> None:
        os.close(self._file)
        if not _read(self._path):
            with suppress(OSError):
                self._path.unlink()

    def _note(self, deaths: dict[str, int]) -> None:
        """What follows the first line is left from a longer note."""
        line = orjson.dumps({"version": NOTE_VERSION, "deaths": deaths}, option=orjson.OPT_APPEND_NEWLINE)
        try:
            os.pwrite(self._file, line, 0)
        except OSError as error:
            raise cannot_write(self._path, error) from None


def _read(path: Path) -> dict[str, int]:
    """A note that cannot be read, as after a power cut, costs only a few more tries."""
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        note = orjson.loads(path.read_bytes().partition(b"\n")[0])
        if note["version"] == NOTE_VERSION:
            return {name: int(count) for name, count in note["deaths"].items()}
    return {}
