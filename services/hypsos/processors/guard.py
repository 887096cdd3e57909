"""Keeping one part's failure from stopping the stream."""

from collections.abc import Iterator
from contextlib import contextmanager
from traceback import walk_tb

from hypsos.records import Output, Rejected

INTERNAL_ERROR = "internal error"


@contextmanager
def guard(outputs: list[Output], part: str, source: str) -> Iterator[None]:
    """Turn an exception into a rejection, so that the other parts and the next records go on.

    The same input fails at the same point on every replay, so the state that it leaves is the same too.
    Running out of memory does not repeat like that, and ends the process.
    """
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        frame, line = list(walk_tb(error.__traceback__))[-1]
        where = f"{frame.f_globals.get('__name__')}:{line}"
        reason = f"{INTERNAL_ERROR} in {part}, please report it: {type(error).__name__}: {error} ({where})"
        outputs.append(Rejected.of(source, reason))
