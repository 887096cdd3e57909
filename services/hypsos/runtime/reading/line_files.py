"""JSON Lines files, which alone can be read while they grow, and from the middle."""

import os
import re
from collections.abc import Iterator
from hashlib import sha256
from itertools import islice
from pathlib import Path
from typing import BinaryIO

import orjson

from hypsos.formats import Item, ReadOptions, read_stream
from hypsos.formats.streams import CHUNK_BYTES, rejoined, stream_of
from hypsos.records import Flush, Rejected

MOST_AHEAD, MOST_AHEAD_BYTES = 128, 1 << 20

_BEGINS = re.compile(rb'(?:\xef\xbb\xbf)?\{[^\n]*"kind"')


def first_line_digest(file: BinaryIO) -> str | None:
    """What stays the same as a JSON Lines file grows. None for any other file."""
    head = os.pread(file.fileno(), CHUNK_BYTES, 0)
    return sha256(head.partition(b"\n")[0]).hexdigest()[:32] if _BEGINS.match(head) else None


def is_line_file(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return first_line_digest(file) is not None
    except OSError:
        return False


def end_of_records(file: BinaryIO, size: int, longest_line: int) -> int:
    """Where a last line that is cut short begins, or `size` if there is none."""
    start, chunks = size, []
    while start and size - start <= longest_line:
        length = min(start, CHUNK_BYTES)
        _, newline, tail = os.pread(file.fileno(), length, start - length).rpartition(b"\n")
        chunks.append(tail)
        start -= len(tail)
        if newline or not tail:
            break
    try:
        orjson.loads(b"".join(reversed(chunks)))
    except orjson.JSONDecodeError:
        return start if size - start <= longest_line else size
    return size


def read_lines(path: Path, start: int, end: int, lines_before: int, options: ReadOptions) -> Iterator[Item]:
    """The records between two bytes, with rejections placed by their line in the whole file."""
    try:
        with path.open("rb", buffering=0) as file:
            file.seek(start)
            stream = stream_of(lambda most: file.read(min(most, end - file.tell())))
            if not start:
                yield from _ahead(read_stream(stream, str(path), options), file)
                return
            # A sound first line has the rest taken for JSON Lines, even if that begins with a bad one.
            items = read_stream(rejoined(Flush().to_json() + b"\n", stream), str(path), options)
            for item in islice(_ahead(items, file), 1, None):
                yield _moved(item, lines_before - 1) if isinstance(item, Rejected) else item
    except OSError as error:
        yield Rejected.of(str(path), f"it cannot be read: {error.strerror or error}")


def _ahead(items: Iterator[Item], file: BinaryIO) -> Iterator[Item]:
    """Records that are read in a row cost far less than between other work, which empties the CPU's caches.

    The batches grow, since a file may be opened only for the time of its first records.
    """
    batch: list[Item] = []
    most, start = 1, file.tell()
    for item in items:
        batch.append(item)
        if len(batch) >= most or file.tell() - start > MOST_AHEAD_BYTES:
            yield from batch
            batch, most, start = [], min(2 * most, MOST_AHEAD), file.tell()
    yield from batch


def _moved(rejected: Rejected, lines: int) -> Rejected:
    if not (match := re.fullmatch(r"line (\d+)", rejected.place or "")):
        return rejected
    place = f"line {int(match[1]) + lines}"
    return Rejected.of(
        rejected.source, rejected.reason, place=place, excerpt=rejected.excerpt, time=rejected.time
    )
