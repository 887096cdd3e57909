"""Queues that wait on disk, so that thousands of them cost one open file and no memory."""

import os
import pickle
import struct
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import IO, Generic, TypeVar

from hypsos.runtime.disk import writing

T = TypeVar("T")

_HEADER = struct.Struct("<dQ")


class Spill(Generic[T]):
    """Each queue is filled in one go. The file has no name, so only this process can have written it."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._file: IO[bytes] | None = None
        self._spans: dict[int, list[int]] = {}

    def __contains__(self, queue: int) -> bool:
        return queue in self._spans

    def put(self, queue: int, due_s: float, value: T) -> None:
        data = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        with writing(self._folder or Path(tempfile.gettempdir())):
            self._file = self._file or tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
            span = self._spans.setdefault(queue, [self._file.tell(), 0])
            self._file.write(_HEADER.pack(due_s, len(data)) + data)
            self._file.flush()
            span[1] = self._file.tell()

    def take(self, queue: int) -> tuple[T, float | None]:
        """The first value of a queue, and when the next is due if there is one."""
        assert self._file is not None
        descriptor, span = self._file.fileno(), self._spans[queue]
        _, size = _HEADER.unpack(os.pread(descriptor, _HEADER.size, span[0]))
        value: T = pickle.loads(os.pread(descriptor, size, span[0] + _HEADER.size))
        span[0] += _HEADER.size + size
        if span[0] < span[1]:
            return value, _HEADER.unpack(os.pread(descriptor, _HEADER.size, span[0]))[0]
        del self._spans[queue]
        if not self._spans:
            self.close()
        return value, None

    def close(self) -> None:
        if self._file is not None:
            with suppress(OSError):
                self._file.close()
        self._file = None
