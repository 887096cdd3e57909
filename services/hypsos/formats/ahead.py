"""Decoding a file's next messages on other cores, while the records of this one are processed.

Results and errors are handed over in the file's order, so a reader gives what it would on one core.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from functools import cache
from queue import SimpleQueue
from typing import Any, TypeVar

from hypsos.formats.framing import Piece
from hypsos.formats.isolation import decoding_s, most_decoders

T = TypeVar("T")

WORTH_S = 0.5  # of decoding so far, before further decoders are worth their start
AHEAD_PER_DECODER = 4
MOST_AHEAD_BYTES = 4_000_000  # of one file, since many may be open

_Jobs = SimpleQueue[tuple[Future[Any], Callable[[], Any]]]


def decoded_ahead(
    pieces: Iterator[Piece], decoding: Callable[[Piece], Callable[[], T] | None]
) -> Iterator[tuple[Piece, Callable[[], T] | None]]:
    """Each piece with a call that gives what its `decoding` gives. The pieces must come without a pause."""
    held: deque[tuple[Piece, Future[T] | None]] = deque()
    decoders, taken, failure = most_decoders(), 0, None
    try:
        while True:
            # A merge looks at the start of each file and may close it again, so the reach grows slowly.
            reach = min(taken // 2, AHEAD_PER_DECODER * decoders) * (decoders > 1 and decoding_s() >= WORTH_S)
            while failure is None and (not held or _has_room(held, reach)):
                try:
                    piece = next(pieces)
                except Exception as error:  # The end too: each comes after the pieces before it.
                    failure = error
                else:
                    work = decoding(piece) if reach else None
                    held.append((piece, begin(work) if work else None))
            if not held:
                break
            piece, future = held.popleft()
            taken += piece.kind == "BUFR"
            yield piece, future.result if future else None
    finally:
        for _, future in held:
            if future:
                future.cancel()
    if failure and not isinstance(failure, StopIteration):
        raise failure


def _has_room(held: deque[tuple[Piece, Future[T] | None]], reach: int) -> bool:
    return len(held) <= reach and sum(len(piece.data) for piece, _ in held) < MOST_AHEAD_BYTES


def begin(work: Callable[[], T]) -> Future[T]:
    """Have one of the threads that wait for the decoders do it."""
    future: Future[T] = Future()
    _jobs(os.getpid()).put((future, work))
    return future


@cache
def _jobs(process: int) -> _Jobs:
    """Unlike an executor's, these threads do not keep an interrupted program waiting for a hung decoder."""
    jobs: _Jobs = SimpleQueue()
    for _ in range(most_decoders()):
        threading.Thread(target=_work, args=[jobs], name="decoding", daemon=True).start()
    return jobs


def _work(jobs: _Jobs) -> None:
    while True:
        future, work = jobs.get()
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(work())
            except Exception as error:
                future.set_exception(error)
