"""Which footprints of a scan lie side by side, and what they tell of each other."""

import numpy as np

from hypsos.arrays import BoolArray, FloatArray, IntArray

NEAR_DEG = 2.0  # of latitude or arc: a little more than between the outermost footprints of AMSU-A
LEAST_TRIPLES, MOST_TRIPLES = 60, 300  # which give the noise to 15% and to 7%
NORMAL_MEDIAN = 0.6745  # of |x|, for a standard normal x


def adjoining(latitude: FloatArray, longitude: FloatArray) -> BoolArray:
    """Whether each footprint but the last lies beside the next."""
    east = longitude[1:] - longitude[:-1]
    east = (east - 360 * np.rint(east / 360)) * np.cos(np.radians(latitude[1:]))
    return np.asarray((latitude[1:] - latitude[:-1]) ** 2 + east**2 < NEAR_DEG**2)


def dips(values: FloatArray, joined: BoolArray) -> FloatArray:
    """How far each value lies below the higher of the two on its left, and that of the two on its right.

    A slope or a step gives none. Nor does the end of a row, which `joined` tells as `adjoining` does.
    """
    left, right = _higher_before(values, joined), _higher_before(values[::-1], joined[::-1])[::-1]
    return np.asarray(np.maximum(np.minimum(left, right) - values, 0))


def _higher_before(values: FloatArray, joined: BoolArray) -> FloatArray:
    higher = np.full(len(values), -np.inf)
    higher[1:] = np.where(joined, values[:-1], -np.inf)
    higher[1:] = np.where(joined, np.maximum(higher[1:], higher[:-1]), -np.inf)
    return higher


def along_track(
    latitude: FloatArray, longitude: FloatArray, time_s: FloatArray, position: IntArray, reach: int
) -> IntArray:
    """[footprint, 2 × reach]: those of its scan position in the lines around it, nearest first.

    Where there is none, it is the footprint itself.
    """
    order = np.lexsort((time_s, position))
    position = position[order]
    joined = adjoining(latitude[order], longitude[order]) & (position[1:] == position[:-1])
    track = np.concatenate([[0], (~joined).cumsum()])
    own = np.arange(len(order))
    steps = np.array([side * apart for apart in range(1, reach + 1) for side in (-1, 1)])
    other = np.minimum(np.maximum(own + steps[:, None], 0), len(order) - 1)
    back = np.empty_like(order)
    back[order] = own
    return np.asarray(order[np.where(track[other] == track, other, own)].take(back, axis=1).T, np.int64)


def noise_along_track(values: FloatArray, neighbours: IntArray, explained_by: int) -> FloatArray | None:
    """Each column's noise, from second differences along the track. None if there are too few.

    The last `explained_by` columns show the scene's own texture, such as cloud: that is regressed out.
    """
    own = np.arange(len(values))
    rows = np.flatnonzero((neighbours[:, 0] != own) & (neighbours[:, 1] != own))
    if len(rows) < LEAST_TRIPLES:
        return None
    rows = rows[:: len(rows) // MOST_TRIPLES + 1]
    bends = values[neighbours[rows, 0]] - 2 * values[rows] + values[neighbours[rows, 1]]
    bends, texture = bends[:, : bends.shape[1] - explained_by], bends[:, bends.shape[1] - explained_by :]
    if explained_by and np.isfinite(texture).any():
        texture = np.nan_to_num(texture)
        bends = bends - texture @ np.linalg.lstsq(texture, np.nan_to_num(bends))[0]
    sizes = np.sort(np.abs(bends), axis=0)
    median = sizes[np.isfinite(sizes).sum(axis=0) // 2, np.arange(sizes.shape[1])]
    return np.asarray(np.fmax(median, 0) / (NORMAL_MEDIAN * 6**0.5))


def mean_along_track(values: FloatArray, neighbours: IntArray) -> tuple[FloatArray, float]:
    """Each value that is there, averaged with its neighbours; and how many a mean usually has."""
    around = values.T.take(neighbours.T, axis=1)  # [column, neighbour, footprint]
    there = np.isfinite(around) & (np.arange(len(values)) != neighbours.T)
    count = 1 + there.sum(axis=1, dtype=np.int8)
    means = (values.T + np.where(there, around, 0.0).sum(axis=1)) / count
    return means.T, float(np.median(count.max(axis=0)))
