"""The latest scans of each sounder, thinned and packed for the page's map."""

import re
from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from typing import Any, Generic, TypeVar

import numpy as np
import orjson
from numpy.typing import ArrayLike

from hypsos.store.breakdowns import CAUSES
from hypsos.store.quantities import key_of

MOST_BYTES = 10 << 20  # of one sounder's lines are packed at a time: an orbit of HIRS, or three of AMSU-A
MOST_BYTES_IN_ALL = 64 << 20
MOST_FOOTPRINTS = 60_000  # of one sounder in the store: two orbits, once thinned
FOOTPRINTS_A_SECOND = 4.5  # all those of AMSU-A, which are as fine as the map
LINE_S = 8.0  # a scan of one line counts as so long
LATITUDE, LONGITUDE, SURFACE, CAUSE, FIRST_LAYER = range(5)
"""The rows of a packed scan. A cause is its place in `CAUSES`, and NaN if no channel was screened."""
TRIM = f"""
DELETE FROM swaths WHERE rowid IN (SELECT rowid FROM (
    SELECT rowid, sum(count) OVER (PARTITION BY platform, instrument ORDER BY rowid DESC) - count AS later
    FROM swaths
) WHERE later >= {MOST_FOOTPRINTS})
"""
_SOUNDER = re.compile(rb'"platform":".*?","instrument":".*?"')

T = TypeVar("T")


class LatestScans(Generic[T]):
    """Of the many `thickness` records that pass, only those that the store would keep need be packed."""

    def __init__(self) -> None:
        self._scans: dict[bytes, deque[tuple[T, int]]] = defaultdict(deque)
        self._bytes: Counter[bytes] = Counter()

    def add(self, scan: T, line: bytes) -> None:
        """A record, in any form, and its JSON. That of an ascent is passed over."""
        if not (found := _SOUNDER.search(line, 0, 1000)):
            return
        scans, sounder = self._scans[found[0]], found[0]
        most = min(MOST_BYTES, MOST_BYTES_IN_ALL // len(self._scans))
        scans.append((scan, len(line)))
        self._bytes[sounder] += len(line)
        while self._bytes[sounder] > most and len(scans) > 1:
            self._bytes[sounder] -= scans.popleft()[1]

    def __iter__(self) -> Iterator[T]:
        return (scan for scans in self._scans.values() for scan, _ in scans)


def packed(record: dict[str, Any]) -> tuple[float, float, int, str, bytes]:
    """The first and last offset, the footprints kept, what is known of all footprints, and the array.

    The record's numbers may be lists or arrays.
    """
    offsets_s, layers = np.asarray(record["offset_s"]), record["layers"]
    screened = record.get("screened") or ()
    rows = np.full((FIRST_LAYER + len(layers), len(offsets_s)), np.nan, np.float32)
    rows[LATITUDE], rows[LONGITUDE] = record["latitude"], record["longitude"]
    if (surface := record.get("surface")) is not None and len(surface):
        rows[SURFACE] = surface
    for each in sorted(screened, key=lambda each: -CAUSES.index(each["cause"])):
        rows[CAUSE, each["footprints"]] = CAUSES.index(each["cause"])
    for row, layer in zip(rows[FIRST_LAYER:], layers, strict=True):
        row[:] = layer["thickness_m"]
    first_s, last_s = float(offsets_s.min()), float(offsets_s.max())
    share = max(last_s - first_s, LINE_S) * FOOTPRINTS_A_SECOND / len(offsets_s)
    if share < 1:
        turns = np.arange(len(offsets_s)) * 0.618034
        rows = rows.compress(turns - np.floor(turns) < share, axis=1)
    facts = {
        "footprints": len(offsets_s),
        "errors_m": dict(
            zip(map(key_of, layers), _middles([each["error_m"][::7] for each in layers]), strict=True)
        ),
        "faulty_channels": record.get("faulty_channels") or [],
        "screened": [[each["channel"], each["cause"], len(each["footprints"])] for each in screened],
    }
    return first_s, last_s, rows.shape[1], orjson.dumps(facts).decode(), rows.tobytes()


def _middles(rows: list[ArrayLike]) -> list[float | None]:
    """Each row's middle value, of those that are neither missing nor zero."""
    if not rows:
        return []
    table = np.array(rows, float)
    table[table == 0] = np.nan
    table.sort()
    counts = (table == table).sum(axis=1).tolist()
    return [table.item(row, count // 2) if count else None for row, count in enumerate(counts)]
