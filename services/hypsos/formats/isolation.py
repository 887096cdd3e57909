"""Running ecCodes, HDF5 and netCDF in a child process, so that a crash or a hang costs one message.

The child lives as long as its parent and keeps nothing between calls, so any number of files can be
read in turns. It is started afresh and not forked, which would be unsafe beside threads.
"""

import atexit
import os
import pickle
import select
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, ParamSpec, TypeVar, cast

from hypsos.config.input import InputSettings
from hypsos.errors import HypsosError
from hypsos.formats.child import Outcome, Request
from hypsos.formats.reader import Unreadable

P = ParamSpec("P")
T = TypeVar("T")

# The child stops itself by CPU time, which a busy machine does not inflate. These catch a blocked one.
WALL_PER_CPU = 20
START_S = 300


class _Child:
    def __init__(self) -> None:
        self.parent = os.getpid()
        self.calls = 0
        lifeline, self._lifeline = os.pipe()
        environment = {
            **os.environ,
            "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
            "OPENBLAS_NUM_THREADS": "1",
            "OMP_NUM_THREADS": "1",
            "HDF5_USE_FILE_LOCKING": "FALSE",
        }
        try:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-c", f"from hypsos.formats.child import serve; serve({lifeline})"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                pass_fds=[lifeline],
                env=environment,
                start_new_session=True,  # Ctrl-C is for the parent.
            )
        except OSError as error:
            os.close(self._lifeline)
            raise HypsosError(f"cannot start the decoding process: {error}") from None
        finally:
            os.close(lifeline)

    def ask(self, request: Request) -> tuple[Outcome, Any]:
        assert self.process.stdin
        if not self.calls and self._answer(START_S)[0] != "done":
            raise HypsosError(f"the decoding process does not start; check that {sys.executable} has Hypsos")
        self.calls += 1
        with suppress(BrokenPipeError):
            pickle.dump(request, self.process.stdin, pickle.HIGHEST_PROTOCOL)
            self.process.stdin.flush()
        return self._answer(request.cpu_s * WALL_PER_CPU)

    def _answer(self, wait_s: float) -> tuple[Outcome, Any]:
        assert self.process.stdout
        poll = select.poll()
        poll.register(self.process.stdout, select.POLLIN)
        if not poll.poll(min(wait_s * 1000, 2**31 - 1)):
            return "hung", None
        try:
            return cast(tuple[Outcome, Any], pickle.load(self.process.stdout))
        except (EOFError, pickle.UnpicklingError):
            self.process.kill()
            return ("hung" if self.process.wait() == -signal.SIGPROF else "crashed"), None

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
        os.close(self._lifeline)
        for pipe in (self.process.stdin, self.process.stdout):
            with suppress(OSError):
                assert pipe
                pipe.close()


_lock = threading.Lock()
_child: _Child | None = None


def isolated(limits: InputSettings, function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    """The function's result, computed in the child. Raises `Unreadable` if it fails in any way."""
    request = Request(function, args, kwargs, limits.max_decode_s, limits.max_decode_mb)
    with _lock:
        is_fresh = _child is None
        outcome, value = _ask(request)
        if outcome in ("crashed", "too large") and not is_fresh:
            # An earlier message may have done the harm, or the child was killed from outside.
            outcome, value = _ask(request)
    match outcome:
        case "done":
            return cast(T, value)
        case "failed":  # and not for anything in the input
            raise HypsosError(value)
        case "hung":
            value = f"decoding it takes more than {limits.max_decode_s:g} s (input.max_decode_s)"
        case "too large":
            value = f"decoding it takes more than {limits.max_decode_mb:,} MB (input.max_decode_mb)"
        case "crashed":
            value = (
                "it crashed the decoder: it is damaged, "
                f"or needs more than {limits.max_decode_mb:,} MB (input.max_decode_mb)"
            )
    raise Unreadable(value)


def _ask(request: Request) -> tuple[Outcome, Any]:
    global _child
    if _child is None or _child.parent != os.getpid():
        _child = _Child()
    is_sound = False
    try:
        outcome, value = _child.ask(request)
        is_sound = outcome in ("done", "unreadable")
        return outcome, value
    finally:
        if not is_sound:  # After an interrupt too, whose answer would be taken for the next one's.
            _stop()


@atexit.register
def _stop() -> None:
    global _child
    child, _child = _child, None
    if child and child.parent == os.getpid():
        child.stop()
