"""The decoding process: it answers its parent's calls, each within a limit of memory and CPU time."""

import fcntl
import os
import pickle
import resource
import signal
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Literal, NamedTuple

from hypsos.config.input import MEGABYTE
from hypsos.errors import HypsosError
from hypsos.formats.reader import Unreadable

Outcome = Literal["done", "unreadable", "too large", "failed", "crashed", "hung"]


class Request(NamedTuple):
    function: Callable[..., Any]
    args: tuple[Any, ...]
    kwargs: dict[str, Any]
    cpu_s: float
    memory_mb: int


def serve(lifeline: int) -> None:
    """Answer requests on standard input until the parent closes it or dies."""
    # The parent's death closes the lifeline, and the SIGIO that follows ends even a hung decoder.
    fcntl.fcntl(lifeline, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
    # A service manager signals every process. The parent ends this one when it has finished its message.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with os.fdopen(0, "rb") as requests, os.fdopen(os.dup(1), "wb") as answers:
        os.dup2(2, 1)  # What a library prints must not pass for an answer.
        answer: bytes = pickle.dumps(("done", None))
        while True:
            answers.write(answer)
            answers.flush()
            try:
                answer = _answer(pickle.load(requests))
            except EOFError:
                return


def _answer(request: Request) -> bytes:
    with suppress(ValueError, OSError):  # A lower limit is in force already.
        hard = resource.getrlimit(resource.RLIMIT_DATA)[1]
        resource.setrlimit(resource.RLIMIT_DATA, (request.memory_mb * MEGABYTE, hard))
    signal.setitimer(signal.ITIMER_PROF, request.cpu_s)
    failure: tuple[Outcome, str]
    try:
        result = request.function(*request.args, **request.kwargs)
        return pickle.dumps(("done", result), pickle.HIGHEST_PROTOCOL)
    except Unreadable as error:
        failure = "unreadable", str(error)
    except MemoryError:
        failure = "too large", ""
    except ImportError as error:
        failure = "failed", f"a decoding library cannot be loaded ({error}); install Hypsos again"
    except HypsosError as error:
        failure = "failed", str(error)
    except Exception as error:  # The libraries raise errors of every type for damaged content.
        cause = getattr(error, "strerror", None) or error  # without the name of a temporary file
        failure = "unreadable", f"it is damaged, or not laid out as its format says ({cause})"
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return pickle.dumps(failure)
