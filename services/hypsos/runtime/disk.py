"""Writing that survives a crash, and says what to do when it fails."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from hypsos.errors import HypsosError

_ROOM = "Make room, and the same command goes on from its last save"
_REMEDIES = {errno.ENOSPC: _ROOM, errno.EDQUOT: _ROOM, errno.EFBIG: _ROOM}


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write into a message."""
    try:
        yield
    except OSError as error:
        raise cannot_write(path, error) from None


def cannot_write(path: Path, error: OSError) -> HypsosError:
    remedy = _REMEDIES.get(error.errno or 0, "Mend that, or choose another folder")
    return HypsosError(f"{path}: cannot write: {error.strerror or error}. {remedy}.")


def write_atomically(path: Path, *parts: bytes) -> None:
    with replacing(path) as file:
        file.writelines(parts)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """After a crash or a power cut the file is wholly the old or wholly the new one."""
    unfinished = path.with_name(f".{path.name}.tmp")
    with writing(path):
        try:
            with unfinished.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            unfinished.replace(path)
        except Exception:
            with suppress(OSError):
                unfinished.unlink()
            raise
        sync(path.parent)


def sync(path: Path) -> None:
    """Wait until a file, or the names in a folder, are on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno != errno.EINVAL:  # Some network file systems cannot do it for a folder.
            raise
    finally:
        os.close(descriptor)
