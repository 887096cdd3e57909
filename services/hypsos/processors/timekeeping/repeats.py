"""Knowing a scan or a set of profiles that came before."""

from functools import lru_cache
from zlib import crc32

import numpy as np

from hypsos.processors.framework import Stateful, saved
from hypsos.processors.framework.cycle import DAY_S
from hypsos.records import Profile, Scan, make_id

REMEMBERED_S = 2 * DAY_S  # older repeats are too late to count anyway
MOST_REMEMBERED = 200_000

_make_id = lru_cache(1)(make_id)  # Each record's id is asked for several times in a row.


def record_id(record: Scan | Profile) -> str:
    """Follows from who saw which place when, and not from the values, so that a correction keeps it."""
    start_s, count = record.time.timestamp() + record.offset_s.item(0), len(record.latitude)
    first = f"{start_s:.3f}", f"{record.latitude.item(0):.3f}", f"{record.longitude.item(0):.3f}"
    return _make_id(record.kind, record.platform, record.instrument, *first, count)


class Repeats(Stateful):
    """Remembers a checksum of each recent record."""

    _seen: dict[str, list[float]] = saved({})

    def is_repeat(self, record: Scan | Profile) -> bool:
        """Whether just this record came before. A correction of it is no repeat."""
        checksum = 0
        for values in record.__dict__.values():
            if isinstance(values, np.ndarray):
                # NaN has many bit patterns, and which one a missing value has depends on its way here.
                checksum = crc32(np.fmax(values, -1e30, order="C").data, checksum)
        key, entry = record_id(record), [record.time.timestamp(), checksum]
        if self._seen.get(key) == entry:
            return True
        self._seen[key] = entry
        if len(self._seen) > MOST_REMEMBERED:
            del self._seen[next(iter(self._seen))]
        return False

    def forget(self, clock_s: float) -> None:
        self._seen = {
            key: entry for key, entry in self._seen.items() if abs(clock_s - entry[0]) <= REMEMBERED_S
        }
