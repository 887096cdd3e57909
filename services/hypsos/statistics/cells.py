"""Means of scattered points in cells of nearly equal area."""

from functools import cache

import numpy as np

from hypsos.arrays import FloatArray, IntArray

MERIDIAN_KM = 20015.0


def cell_numbers(latitude: FloatArray, longitude: FloatArray, size_km: float) -> IntArray:
    """Cells stand in rows of latitude, each of which has as many as fit round it."""
    rows = round(MERIDIAN_KM / size_km)
    row = np.minimum(((latitude + 90) * (rows / 180)).astype(np.int64), rows - 1)
    columns = _columns(rows)[row]
    return np.asarray(row * (2 * rows + 1) + ((longitude + 360) * columns / 360).astype(np.int64) % columns)


@cache
def _columns(rows: int) -> IntArray:
    return np.asarray(np.ceil(2 * rows * np.sin((np.arange(rows) + 0.5) * (np.pi / rows))), np.int64)


def cell_means(cell: IntArray, weight: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each occupied cell's total weight, and its weighted means of values [point, column]."""
    return cell_groups(cell, weight, values)[1:]


def cell_groups(
    cell: IntArray, weight: FloatArray, values: FloatArray
) -> tuple[IntArray, FloatArray, FloatArray]:
    """The occupied cells in their order, and their `cell_means`."""
    from scipy.sparse import csr_array

    order = cell.argsort(kind="stable")
    cell, weight = cell[order], weight[order]
    bounds = np.concatenate([[True], cell[1:] != cell[:-1], [True]]).nonzero()[0]
    total = np.add.reduceat(weight, bounds[:-1])
    sums = csr_array((weight, order, bounds), shape=(len(total), len(cell))) @ values
    sums /= total[:, None]
    return cell[bounds[:-1]], total, sums


def place_of(vectors: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Latitude and longitude of vectors [..., 3] of any length, such as means of unit vectors."""
    x, y, z = vectors[..., 0], vectors[..., 1], vectors[..., 2]
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))
