"""Means of scattered points in cells of nearly equal area."""

from collections.abc import Iterable
from functools import cache

import numpy as np

from hypsos.arrays import FloatArray, IntArray

MERIDIAN_KM = 20015.0


def cell_numbers(latitude: FloatArray, longitude: FloatArray, size_km: float) -> IntArray:
    """Cells stand in rows of latitude, each of which has as many as fit round it."""
    rows = round(MERIDIAN_KM / size_km)
    row = np.minimum(((latitude + 90) * (rows / 180)).astype(np.int64), rows - 1)
    columns = _columns(rows).take(row)
    return np.asarray(row * (2 * rows + 1) + ((longitude + 360) * columns / 360).astype(np.int64) % columns)


@cache
def _columns(rows: int) -> IntArray:
    return np.asarray(np.ceil(2 * rows * np.sin((np.arange(rows) + 0.5) * (np.pi / rows))), np.int64)


def cell_means(cell: IntArray, weight: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each occupied cell's total weight, and its weighted means of values [point, column]."""
    _, total, means = cell_groups(cell, weight, values.T)
    return total, means.T.copy()


def cell_groups(
    cell: IntArray, weight: FloatArray, columns: Iterable[FloatArray]
) -> tuple[IntArray, FloatArray, FloatArray]:
    """The occupied cells in their order, their total weights, and their means [column, cell]."""
    order, bounds = cell_runs(cell)
    group = np.empty(len(cell), np.intp)
    group[order] = np.arange(len(bounds) - 1).repeat(bounds[1:] - bounds[:-1])
    total = np.add.reduceat(weight.take(order), bounds[:-1])
    sums = np.array([np.bincount(group, column * weight) for column in columns], float)
    sums /= total
    return cell.take(order.take(bounds[:-1])), total, sums


def cell_runs(cell: IntArray) -> tuple[IntArray, IntArray]:
    """The stable order of points by cell, and where in it each cell begins, and the last one ends."""
    bits = len(cell).bit_length()
    if len(cell) and int(np.abs(cell).max()).bit_length() + bits < 63:
        # To sort numbers that end in their own index takes a third of the time of a stable `argsort`.
        packed = cell << bits | np.arange(len(cell))
        packed.sort()
        order, cell = packed & (1 << bits) - 1, packed >> bits
    else:
        order = cell.argsort(kind="stable")
        cell = cell[order]
    return order, np.concatenate([[True], cell[1:] != cell[:-1], [True]]).nonzero()[0]


def place_of(vectors: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Latitude and longitude of vectors [..., 3] of any length, such as means of unit vectors."""
    x, y, z = vectors[..., 0], vectors[..., 1], vectors[..., 2]
    return np.degrees(np.arctan2(z, np.sqrt(x * x + y * y))), np.degrees(np.arctan2(y, x))
