"""Finding the footprint nearest to an ascent, in space and time."""

from typing import NamedTuple

import numpy as np

from hypsos.arrays import BoolArray, FloatArray, IntArray
from hypsos.config.thickness import MatchingSettings
from hypsos.physics.sphere import arc_km, chord, unit_vectors
from hypsos.processors.framework import Ascent
from hypsos.processors.framework.cycle import HOUR_S

LEAST_CUBE = 0.025  # Earth radii
AROUND = np.indices((3, 3, 3)).reshape(3, -1) - 1


class Matches(NamedTuple):
    """One row for each ascent that has a match."""

    ascent: IntArray
    point: IntArray
    distance_km: FloatArray
    time_difference_s: FloatArray
    """The point's time minus the ascent's."""


def nearest(
    ascents: list[Ascent],
    time_s: FloatArray,
    latitude: FloatArray,
    longitude: FloatArray,
    limits: MatchingSettings,
) -> Matches:
    """Of the points within both limits, the one with the least (distance / limit)² + (time / limit)²."""
    from scipy.spatial import KDTree

    limit_s = limits.hours * HOUR_S
    when, north, east = (
        np.array([(a.match_time_s, a.match_latitude, a.match_longitude) for a in ascents]).reshape(-1, 3).T
    )
    timely = np.flatnonzero(
        (time_s >= when.min(initial=np.inf) - limit_s) & (time_s <= when.max(initial=-np.inf) + limit_s)
    )
    sites, reach = unit_vectors(north, east), chord(limits.distance_km)
    timely = timely[_may_be_near(sites, reach, latitude[timely], longitude[timely])]
    points = KDTree(
        unit_vectors(latitude[timely], longitude[timely]), balanced_tree=False, compact_nodes=False
    )
    near = KDTree(sites).sparse_distance_matrix(points, reach, output_type="ndarray")
    ascent, point, distance_km = near["i"], timely[near["j"]], arc_km(near["v"])
    delay_s = time_s[point] - when[ascent]
    cost = (distance_km / limits.distance_km) ** 2 + (delay_s / limit_s) ** 2
    order = np.lexsort((time_s[point], cost, ascent))
    order = order[np.abs(delay_s[order]) <= limit_s]
    best = order[np.unique(ascent[order], return_index=True)[1]]
    return Matches(ascent[best], point[best], distance_km[best], delay_s[best])


def _may_be_near(sites: FloatArray, reach: float, latitude: FloatArray, longitude: FloatArray) -> BoolArray:
    """Which points lie in a site's cube of space or in one beside it. A tree of all would cost far more."""
    side = max(1.01 * reach, LEAST_CUBE)
    half = int(1 / side) + 3
    marked = np.zeros((2 * half,) * 3, bool)
    marked[*((sites.T / side + half).astype(int)[:, :, None] + AROUND[:, None])] = True
    phi, lam = (np.multiply(each, np.pi / 180, dtype=np.float32) for each in (latitude, longitude))
    ring = np.cos(phi)
    x, y, z = (
        (each / side + half).astype(np.int32)
        for each in (ring * np.cos(lam), ring * np.sin(lam), np.sin(phi))
    )
    return np.asarray(marked.take((x * 2 * half + y) * 2 * half + z))
