"""Keeping one part's failure from stopping the stream."""

from traceback import walk_tb
from types import TracebackType

from hypsos.processors.framework.observations import describe
from hypsos.records import Observation, Output, Rejected

INTERNAL_ERROR = "internal error"


class guard:
    """Turns an exception into a rejection, so that the other parts and the next records go on.

    The same input fails at the same point on every replay, so the state that it leaves is the same too.
    Running out of memory does not repeat like that, and ends the process.
    """

    __slots__ = ("_outputs", "_part", "_source")

    def __init__(self, outputs: list[Output], part: str, source: str | Observation) -> None:
        self._outputs, self._part, self._source = outputs, part, source

    def __enter__(self) -> None:
        pass

    def __exit__(self, _: object, error: BaseException | None, traceback: TracebackType | None) -> bool:
        if not isinstance(error, Exception) or isinstance(error, MemoryError):
            return False
        frame, line = list(walk_tb(traceback))[-1]
        cause = f"{type(error).__name__}: {error} ({frame.f_globals.get('__name__')}:{line})"
        reason = f"{INTERNAL_ERROR} in {self._part}, please report it: {cause}"
        source = self._source if isinstance(self._source, str) else describe(self._source)
        self._outputs.append(Rejected.of(source, reason))
        return True
