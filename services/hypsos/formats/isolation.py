"""Running ecCodes, HDF5 and netCDF in a child process, so that a crash or a hang costs one message.

A child lives as long as its parent and keeps nothing between calls, so any number of files can be
read in turns. It is started afresh and not forked, which would be unsafe beside threads.
"""

import atexit
import fcntl
import os
import pickle
import select
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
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
PIPE_BYTES = 1 << 20  # After each pipeful of an answer, its thread waits for Python's lock.
MOST_DECODERS = 8  # more than one pipeline can keep up with

_is_in_place = ContextVar("is_in_place", default=False)


class GivenUp(BaseException):
    """A call failed `in_place`. No reader catches this, since the fault may not be the input's."""


class _Child:
    def __init__(self) -> None:
        self.calls, self.is_wanted = 0, True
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
        with suppress(AttributeError, OSError):  # Only Linux can.
            assert self.process.stdout
            fcntl.fcntl(self.process.stdout, fcntl.F_SETPIPE_SZ, PIPE_BYTES)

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


class _Children:
    """One for each call that is under way, up to one for each core."""

    def __init__(self) -> None:
        self._places = threading.Semaphore(most_decoders())
        self.busy_s = 0.0
        self._all: set[_Child] = set()
        self._idle: list[_Child] = []

    def ask(self, request: Request) -> tuple[Outcome, Any]:
        with self._places:
            try:
                child = self._idle.pop()
            except IndexError:
                return self._ask(_Child(), request)
            outcome, value = self._ask(child, request)
            if outcome in ("crashed", "too large") and child.is_wanted:
                # An earlier message may have done the harm, or the child was killed from outside.
                return self._ask(_Child(), request)
            return outcome, value

    def _ask(self, child: _Child, request: Request) -> tuple[Outcome, Any]:
        self._all.add(child)
        is_sound, is_started, began_s = False, child.calls > 0, time.monotonic()
        try:
            outcome, value = child.ask(request)
            is_sound = outcome in ("done", "unreadable")
            self.busy_s += is_started * (time.monotonic() - began_s)
            return outcome, value
        finally:
            if is_sound:
                self._idle.append(child)
            else:  # After an interrupt too, whose answer would be taken for the next one's.
                self._all.discard(child)
                child.stop()

    def end(self) -> None:
        for child in list(self._all):
            child.is_wanted = False
            child.process.kill()
            child.process.wait()
        while self._idle:
            self._idle.pop().stop()


def most_decoders() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MOST_DECODERS)


_children = cache(lambda process: _Children())  # A fork gets its own.
atexit.register(lambda: _children(os.getpid()).end())


def decoding_s() -> float:
    """How long the children have worked so far, without their start."""
    return _children(os.getpid()).busy_s


@contextmanager
def in_place() -> Iterator[None]:
    """For a child, which makes its `isolated` calls itself."""
    token = _is_in_place.set(True)
    try:
        yield
    finally:
        _is_in_place.reset(token)


def isolated(limits: InputSettings, function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    """The function's result, computed in a child. Raises `Unreadable` if it fails in any way."""
    if _is_in_place.get():
        try:
            return function(*args, **kwargs)
        except Exception as error:
            raise GivenUp from error
    request = Request(function, args, kwargs, limits.max_decode_s, limits.max_decode_mb)
    outcome, value = _children(os.getpid()).ask(request)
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
