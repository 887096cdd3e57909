"""Looking at the start of a stream without using it up."""

import io
from collections.abc import Callable
from typing import TYPE_CHECKING, BinaryIO

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

CHUNK_BYTES = 65536


def read_some(stream: BinaryIO, most: int = CHUNK_BYTES) -> bytes:
    """What has arrived, waiting only if nothing has. Empty at the end."""
    return bytes(getattr(stream, "read1", stream.read)(most))


class _Raw(io.RawIOBase):
    def __init__(self, read: Callable[[int], bytes]) -> None:
        self._read = read

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = memoryview(buffer)
        data = self._read(len(view))
        view[: len(data)] = data
        return len(data)


def stream_of(read: Callable[[int], bytes]) -> BinaryIO:
    """A buffered stream over a function that gives at most so many bytes, and none at the end."""
    return io.BufferedReader(_Raw(read), CHUNK_BYTES)


def rejoined(head: bytes, rest: BinaryIO) -> BinaryIO:
    """A stream that gives `head` again, and then the rest."""
    start = io.BytesIO(head)
    return stream_of(lambda most: start.read(most) or read_some(rest, most))
