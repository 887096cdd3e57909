"""Means of scattered points in cells of nearly equal area."""

import numpy as np

from hypsos.arrays import FloatArray, IntArray

MERIDIAN_KM = 20015.0


def cell_numbers(latitude: FloatArray, longitude: FloatArray, size_km: float) -> IntArray:
    """Cells stand in rows of latitude, each of which has as many as fit round it."""
    rows = round(MERIDIAN_KM / size_km)
    row = np.minimum(((latitude + 90) * (rows / 180)).astype(np.int64), rows - 1)
    columns = np.ceil(2 * rows * np.sin((np.arange(rows) + 0.5) * (np.pi / rows))).astype(np.int64)[row]
    return np.asarray(row * (2 * rows + 1) + ((longitude + 360) * columns / 360).astype(np.int64) % columns)


def cell_means(cell: IntArray, weight: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each occupied cell's total weight, and its weighted means of values [point, column]."""
    order = cell.argsort(kind="stable")
    cell, weight = cell[order], weight[order]
    starts = np.flatnonzero(np.concatenate([[True], cell[1:] != cell[:-1]]))
    total = np.add.reduceat(weight, starts)
    return total, np.add.reduceat(values[order] * weight[:, None], starts) / total[:, None]


def place_of(vectors: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Latitude and longitude of vectors [..., 3] of any length, such as means of unit vectors."""
    x, y, z = vectors[..., 0], vectors[..., 1], vectors[..., 2]
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))
