"""Which values of a BUFR sounding belong to which level, in any template.

A level is one pass through a replication that has a vertical coordinate. So a temperature elsewhere in
the message is never taken for a level's.
"""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from hypsos.arrays import FloatArray, IntArray
from hypsos.formats.bufr.subsets import Codes, Span

QUANTITIES = {
    "pressure_pa": (7004,),
    "height_m": (10009, 7009),
    "geopotential": (10008, 10003, 7003),
    "altitude_m": (7007, 7002, 10007),
    "temperature_k": (12101, 12001),
    "dewpoint_k": (12103, 12003),
    "humidity_percent": (13009, 13003),
    "direction_deg": (11001,),
    "speed_ms": (11002,),
    "u_ms": (11003,),
    "v_ms": (11004,),
    "offset_s": (4086,),
    "latitude_offset_deg": (5015,),
    "longitude_offset_deg": (6015,),
    "significance": (8042,),
    "old_significance": (8001,),
}
_COORDINATES = (7004, 7009, 7003)
_HEIGHTS = (10009, 7007, 7002)
_BEFORE_COORDINATE = (4086, 8042, 999999)  # The last stands for an associated field.
_OLD_SIGNIFICANCE = 8001  # stands before the coordinate in some templates, and after it in others


def levels_of(spans: list[Span], values: FloatArray) -> dict[str, FloatArray]:
    """Each of `QUANTITIES` at every level of one subset, in the message's order."""
    tables = [np.empty((0, len(QUANTITIES)))]
    for span in spans:
        columns = _columns(span.codes, span.is_loop)
        if len(columns) and span.repeats:
            rows = values[span.start : span.end].reshape(span.repeats, -1)
            tables.append(np.where(columns >= 0, rows[:, columns], np.nan).reshape(-1, len(QUANTITIES)))
    return dict(zip(QUANTITIES, np.concatenate(tables).T, strict=True))


def has_levels(spans: list[Span]) -> bool:
    """Whether the layout has room for temperatures or winds at levels."""
    measured = [list(QUANTITIES).index(name) for name in ("temperature_k", "speed_ms", "u_ms")]
    return any((_columns(span.codes, span.is_loop)[:, measured] >= 0).any() for span in spans)


@lru_cache(maxsize=1024)
def _columns(codes: Codes, is_loop: bool) -> IntArray:
    """[level, quantity]: where in `codes` each value stands, or -1."""
    counts = [codes.count(code) for code in _COORDINATES]
    if is_loop and max(counts) <= 1:
        levels = [(0, codes)] if any(counts) or any(code in codes for code in _HEIGHTS) else []
    else:
        levels = _repeated_levels(codes)
    columns = [
        [
            next((start + level.index(code) for code in wanted if code in level), -1)
            for wanted in QUANTITIES.values()
        ]
        for start, level in levels
    ]
    return np.array(columns, dtype=np.int64).reshape(-1, len(QUANTITIES))


def _repeated_levels(codes: Codes) -> list[tuple[int, Codes]]:
    """ecCodes has written out each fixed replication. It shows as the same descriptors over again."""
    starts = [_start_of_level(codes, at) for at, code in enumerate(codes) if code in _COORDINATES]
    levels: list[tuple[int, Codes]] = []
    for start, following in pairwise(starts):
        level = codes[start:following]
        if codes[following : following + len(level)] == level:
            levels += [] if levels and levels[-1][0] == start else [(start, level)]
            levels.append((following, level))
    return levels


def _start_of_level(codes: Codes, at: int) -> int:
    leading = _BEFORE_COORDINATE
    is_after = codes[at + 1 : at + 2] == (_OLD_SIGNIFICANCE,)
    while at and (codes[at - 1] in leading or (codes[at - 1] == _OLD_SIGNIFICANCE and not is_after)):
        at -= 1
    return at
