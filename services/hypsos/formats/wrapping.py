"""gzip, bzip2, zip and tar: what is inside, within limits."""

import bz2
import gzip
import lzma
import re
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from posixpath import dirname, join
from typing import BinaryIO, Self, cast

from hypsos.config.input import MEGABYTE, InputSettings
from hypsos.formats.files import is_hidden
from hypsos.formats.reader import Source
from hypsos.formats.streams import CHUNK_BYTES, read_some, rejoined, stream_of
from hypsos.records import Rejected

FREE_BYTES = 32 * MEGABYTE  # So little unpacks quickly, however tightly it was packed.
MEMBER_COST_BYTES = 20_000  # What opening a member costs in time, so that a million empty ones count too.
LINE_COST_BYTES = 100  # and reading a line, so that a billion empty ones are refused at once
LARGEST_DIRECTORY_BYTES = 20 * MEGABYTE  # of a zip archive: 200,000 names, all of which are held in memory
_DAMAGE = (
    OSError, EOFError, ValueError, OverflowError, RuntimeError,
    zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError,
)  # fmt: skip
_ZIP_METHODS = (
    zipfile.ZIP_STORED,
    zipfile.ZIP_DEFLATED,
)  # zipfile unpacks the others with no bound on memory.
_BZIP2 = re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)")


class Allowance:
    """How much one packed input may still unpack to, over all its members and layers."""

    def __init__(self, limits: InputSettings) -> None:
        self._limits = limits
        self.packed = 0
        self.unpacked = 0
        self.lines = 0

    def counting(self, packed: BinaryIO) -> BinaryIO:
        """The outermost stream, whose bytes earn the allowance."""

        def read(most: int) -> bytes:
            data = read_some(packed, most)
            self.packed += len(data)
            return data

        return stream_of(read)

    @property
    def excess(self) -> str | None:
        """Which limit has been passed, if any."""
        most_mb, ratio = self._limits.max_unpacked_mb, self._limits.max_unpacked_ratio
        if self.unpacked > most_mb * MEGABYTE:
            limit = f"{most_mb:,} MB (input.max_unpacked_mb)"
        elif self.unpacked + LINE_COST_BYTES * self.lines > FREE_BYTES + ratio * self.packed:
            limit = f"{ratio} times its size (input.max_unpacked_ratio)"
        else:
            return None
        return (
            f"it unpacks to more than {limit}, so the rest was not read; unpack it first, or raise the limit"
        )


Unwrapper = Callable[[Source, Allowance], Iterator[Source | Rejected]]


def find_unwrapper(head: bytes) -> Unwrapper | None:
    """What opens bytes that begin like this, if they are packed. Read each member before taking the next."""
    if head.startswith(b"\x1f\x8b\x08"):
        return _gzip
    if _BZIP2.match(head):
        return _bzip2
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _zip
    if head[257:263] in (b"ustar\x00", b"ustar "):
        return _tar
    return None


def _damaged(name: str, wrapper: str, error: Exception) -> Rejected:
    return Rejected.of(name, f"the {wrapper} data are cut short or damaged ({error}); fetch the file again")


def _member(member: Source, wrapper: str, allowance: Allowance) -> Iterator[Source | Rejected]:
    """Damage ends the stream, so that its reader keeps what came before, and is reported afterwards."""
    faults: list[Rejected] = []

    def read(most: int) -> bytes:
        if faults or allowance.excess:
            return b""
        try:
            data = read_some(member.stream, most)
        except _DAMAGE as error:
            faults.append(_damaged(member.name, wrapper, error))
            return b""
        allowance.unpacked += len(data)
        allowance.lines += data.count(b"\n")
        return data

    allowance.unpacked += MEMBER_COST_BYTES
    first = read(CHUNK_BYTES)
    if first or not (faults or allowance.excess):
        yield replace(member, stream=rejoined(first, stream_of(read)), path=None)
    yield from faults


def _gzip(source: Source, allowance: Allowance) -> Iterator[Source | Rejected]:
    with gzip.GzipFile(fileobj=source.stream, mode="rb") as packed:
        yield from _member(replace(source, stream=cast(BinaryIO, packed)), "gzip", allowance)


def _bzip2(source: Source, allowance: Allowance) -> Iterator[Source | Rejected]:
    with bz2.BZ2File(source.stream) as packed:
        yield from _member(replace(source, stream=cast(BinaryIO, packed)), "bzip2", allowance)


def _is_wanted(member: str) -> bool:
    return not any(is_hidden(part) for part in member.split("/") if part not in (".", ".."))


def _zip(source: Source, allowance: Allowance) -> Iterator[Source | Rejected]:
    with ExitStack() as stack:
        try:
            archive = stack.enter_context(zipfile.ZipFile(_seekable(source, allowance, stack)))
        except _DAMAGE as error:
            yield _damaged(source.name, "zip", error)
            return
        if {"[Content_Types].xml", "META-INF/manifest.xml"} & set(archive.namelist()):
            yield Rejected.of(source.name, "it is a spreadsheet or other document; save the table as CSV")
            return
        for entry in sorted(archive.infolist(), key=lambda entry: entry.filename):
            if allowance.excess:
                return
            if entry.filename.endswith("/") or not _is_wanted(entry.filename):
                continue
            name = f"{source.name}!{entry.filename}"
            if entry.flag_bits & 1:
                yield Rejected.of(name, "it is encrypted; unpack it with its password first")
            elif entry.compress_type not in _ZIP_METHODS:
                yield Rejected.of(name, "it is packed by a method other than deflate; unpack it first")
            else:
                try:
                    with archive.open(entry) as packed:
                        beside = partial(_neighbour, archive, dirname(entry.filename), allowance)
                        yield from _member(
                            Source(name, cast(BinaryIO, packed), None, beside), "zip", allowance
                        )
                except _DAMAGE as error:
                    yield _damaged(name, "zip", error)


def _neighbour(archive: zipfile.ZipFile, folder: str, allowance: Allowance, start: str) -> Source | None:
    for entry in archive.infolist():
        if entry.filename.startswith(join(folder, start)) and entry.compress_type in _ZIP_METHODS:
            allowance.unpacked += entry.file_size
            return None if allowance.excess else Source(entry.filename, cast(BinaryIO, archive.open(entry)))
    return None


def _seekable(source: Source, allowance: Allowance, stack: ExitStack) -> BinaryIO:
    """A zip archive has its directory at its end."""
    file: BinaryIO
    if source.path:
        file = stack.enter_context(source.path.open("rb"))
        allowance.packed = source.path.stat().st_size
    else:
        file = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115 (the stack closes it)
        shutil.copyfileobj(source.stream, file)
    file.seek(max(0, file.seek(0, 2) - 65633))
    tail = file.read()
    sizes = re.findall(rb"PK\x05\x06.{8}(?!\xff{4})(.{4})|PK\x06\x06.{36}(.{8})", tail, re.DOTALL)
    if sizes and max(int.from_bytes(b"".join(size), "little") for size in sizes) > LARGEST_DIRECTORY_BYTES:
        raise ValueError("it lists more than about 200,000 files")
    return file


class _TarEntry(tarfile.TarInfo):
    """tarfile reads an extended header into memory, however long it says that it is."""

    @classmethod
    def frombuf(cls, buf: bytes | bytearray, encoding: str, errors: str) -> Self:
        entry = super().frombuf(buf, encoding, errors)
        if not entry.isfile() and entry.size > MEGABYTE:
            raise ValueError("a header is longer than 1 MB")
        return entry


def _tar(source: Source, allowance: Allowance) -> Iterator[Source | Rejected]:
    try:
        with tarfile.open(fileobj=source.stream, mode="r|", tarinfo=_TarEntry) as archive:
            for entry in archive:
                allowance.unpacked += 0 if entry.isfile() else MEMBER_COST_BYTES
                if allowance.excess:
                    return
                if entry.isfile() and _is_wanted(entry.name):
                    member = Source(f"{source.name}!{entry.name}", cast(BinaryIO, archive.extractfile(entry)))
                    yield from _member(member, "tar", allowance)
    except _DAMAGE as error:
        yield _damaged(source.name, "tar", error)
