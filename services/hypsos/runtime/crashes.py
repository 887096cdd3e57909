"""Finding the step that ends the process, as by using up its memory, so that the next start can pass it."""

from collections.abc import Callable, Mapping
from typing import TypeVar

from hypsos.processors.framework.steps import watched_by
from hypsos.records import Rejected

T = TypeVar("T")
FATAL = "it ended the process each time that it was tried, so it was left out; please report it"


class Trial:
    """Runs steps, which may lie within each other, and leaves out those that have been fatal too often.

    `deaths` says how often the process has ended in each step. Whenever a step begins or ends, `note` gets
    the counts that hold if the process ends now, and must put them where the next start finds them.
    """

    def __init__(self, deaths: Mapping[str, int], most: int, note: Callable[[dict[str, int]], None]) -> None:
        self.deaths = dict(deaths)
        self._most, self._note = most, note
        self._within: list[str] = []
        self._left_out: list[str] = []
        self._failure: Exception | None = None

    def is_fatal(self, name: str) -> bool:
        return self.deaths.get(name, 0) >= self._most

    def run(self, name: str, work: Callable[[], T]) -> T | None:
        """Do a record's work as a step, with the stages' own steps within it. None if it is left out."""
        results: list[T] = []
        with watched_by(self.step):
            self.step(name, lambda: results.append(work()))
        return results[0] if results else None

    def forgive(self) -> None:
        """Try again, should they ever come again, the steps that are being left out."""
        self.deaths = {name: count for name, count in self.deaths.items() if not self.is_fatal(name)}

    def step(self, name: str, action: Callable[[], object]) -> None:
        if self.is_fatal(name):
            self._left_out.append(name)
            return
        self._within.append(name)
        self._say_where()
        try:
            action()
        finally:
            self._within.pop()
        self.deaths.pop(name, None)
        self._say_where()

    def verdicts(self) -> list[Rejected]:
        """For the steps left out since the last call. Raises what `note` has raised."""
        if self._failure:
            raise self._failure
        if not self._left_out:
            return []
        left_out, self._left_out = self._left_out, []
        return [Rejected.of(name, FATAL) for name in dict.fromkeys(left_out)]

    def _say_where(self) -> None:
        """A failure is kept for later, because the stages would take it for a fault of the record."""
        deaths = self.deaths.copy()
        if self._within:
            deaths[self._within[-1]] = deaths.get(self._within[-1], 0) + 1
        try:
            if not self._failure:
                self._note(deaths)
        except Exception as error:
            self._failure = error
