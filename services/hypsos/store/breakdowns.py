"""`breakdown` records in the store: one packed array for each grouping."""

import zlib
from collections.abc import Iterator
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import orjson

from hypsos.arrays import FloatArray
from hypsos.statistics.moments import Moments

GROUPINGS = {
    "by_cell": ("latitude", "longitude"),
    "by_latitude": ("latitude", "northward"),
    "by_position": ("scan_position",),
    "by_surface": ("surface",),
    "by_size": ("tenths_k",),
}
"""Each with its labels."""
CAUSES = ("rain", "cloud", "outlier", "cleared", "excluded")
"""Why a value is screened. A cleared one is used after all."""
LEFT_OUT = "rain + cloud + outlier + excluded"
MEASURED = "measured"
"""Stands for the witness where a record has none."""
CELL_CYCLES, OTHER_CYCLES = 32, 128
TRIM = f"""
DELETE FROM breakdowns WHERE rowid IN (SELECT rowid FROM (
    SELECT rowid, grouping, row_number() OVER (
        PARTITION BY platform, instrument, witness, against, grouping ORDER BY rowid DESC
    ) AS place FROM breakdowns
) WHERE place > CASE grouping WHEN 'by_cell' THEN {CELL_CYCLES} ELSE {OTHER_CYCLES} END)
"""
"""By the order of arrival, so that a wrong date wipes nothing."""


class Grouped(NamedTuple):
    """One channel in one cycle's groups."""

    labels: FloatArray
    """[label, group]"""
    moments: Moments


def packed(record: dict[str, Any]) -> Iterator[tuple[str, list[int], bytes]]:
    """Each grouping with the channels that have a value, as [row, group].

    The rows are the labels, and then counts, means and deviations by channel.
    """
    for grouping, labels in GROUPINGS.items():
        if len((groups := record[grouping])["count"]):
            figures = np.array([groups[name] for name in ("count", "mean_k", "sd_k")], np.float32)
            by_channel = figures.transpose(2, 0, 1).reshape(len(record["channels"]), 3, -1)
            seen = np.asarray(by_channel[:, 0].any(axis=1))
            head = np.array([groups[label] for label in labels], np.float32)
            rows = np.concatenate([head, by_channel[seen].reshape(-1, len(figures[0]))])
            yield (
                grouping,
                list(map(int, compress(record["channels"], seen))),
                zlib.compress(rows.tobytes(), 1),
            )


def unpacked(grouping: str, channels: str, data: bytes, channel: int) -> Grouped | None:
    """None if the record has no value of this channel."""
    numbers, labels = orjson.loads(channels), len(GROUPINGS[grouping])
    if channel not in numbers:
        return None
    rows = np.frombuffer(zlib.decompress(data), np.float32).reshape(labels + 3 * len(numbers), -1)
    figures = rows[labels + 3 * numbers.index(channel) :][:3].astype(float)
    seen = figures[0] > 0
    return (
        Grouped(rows[:labels, seen].astype(float), Moments.of_summary(*figures[:, seen]))
        if seen.any()
        else None
    )
