"""Finding the footprint nearest to an ascent, in space and time."""

from typing import NamedTuple

import numpy as np

from hypsos.arrays import FloatArray, IntArray
from hypsos.config.thickness import MatchingSettings
from hypsos.physics.sphere import arc_km, chord, unit_vectors
from hypsos.processors.framework import Ascent
from hypsos.processors.framework.cycle import HOUR_S

LEAST_CUBE = 0.025  # Earth radii
BESIDE = np.indices((3, 3)).reshape(2, -1) - 1
ROUNDING = 1e-5  # Earth radii: more than single precision moves a point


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
    limit_s = limits.hours * HOUR_S
    when, north, east = (
        np.array([(a.match_time_s, a.match_latitude, a.match_longitude) for a in ascents]).reshape(-1, 3).T
    )
    timely = np.flatnonzero(
        (time_s >= when.min(initial=np.inf) - limit_s) & (time_s <= when.max(initial=-np.inf) + limit_s)
    )
    sites, reach = unit_vectors(north, east), chord(limits.distance_km)
    ascent, point = _may_be_near(sites, reach, latitude[timely], longitude[timely])
    point = timely[point]
    apart = unit_vectors(latitude[point], longitude[point]) - sites.take(ascent, axis=0)
    length = np.sqrt(np.vecdot(apart, apart))
    distance_km = arc_km(length)
    delay_s = time_s[point] - when[ascent]
    cost = (distance_km / limits.distance_km) ** 2 + (delay_s / limit_s) ** 2
    cost[(np.abs(delay_s) > limit_s) | (length > reach)] = np.nan
    least = np.full(len(ascents), np.inf)
    np.fmin.at(least, ascent, cost)
    (tied,) = (cost == least[ascent]).nonzero()
    tied = tied[np.lexsort((point[tied], time_s[point[tied]], ascent[tied]))]
    best = tied[np.unique(ascent[tied], return_index=True)[1]]
    return Matches(ascent[best], point[best], distance_km[best], delay_s[best])


def _may_be_near(
    sites: FloatArray, reach: float, latitude: FloatArray, longitude: FloatArray
) -> tuple[IntArray, IntArray]:
    """The pairs of site and point that are within reach, and a few that are just beyond.

    Space is cut into cubes, and a site is tried against the points in its own and in those beside it.
    """
    side = max(1.01 * reach, LEAST_CUBE)
    half = int(1 / side) + 3
    strides = np.array([4 * half**2, 2 * half, 1])
    phi, lam = (np.multiply(each, np.pi / 180, dtype=np.float32) for each in (latitude, longitude))
    ring = np.cos(phi)
    axes = ring * np.cos(lam), ring * np.sin(lam), np.sin(phi)
    x, y, z = ((each / side + half).astype(np.int32) for each in axes)
    cube = (x * 2 * half + y) * 2 * half + z
    # The middles of nine rows [site, row], of three cubes each.
    middles = ((sites / side + half).astype(int) @ strides)[:, None] + strides[:2] @ BESIDE
    marked = np.zeros((2 * half) ** 3, bool)
    marked[middles - 1] = marked[middles] = marked[middles + 1] = True
    (points,) = marked.take(cube).nonzero()
    points = points[cube[points].argsort()]
    firsts, ends = cube[points].searchsorted([middles - 1, middles + 2])
    counts = ends - firsts
    tried = (ends.ravel() - counts.cumsum()).repeat(counts.ravel())
    tried += np.arange(len(tried))
    counts = counts.sum(axis=1)
    squares = sum(
        (each[points].take(tried) - own.repeat(counts)) ** 2
        for each, own in zip(axes, sites.T.astype(np.float32), strict=True)
    )
    (near,) = np.nonzero(np.less_equal(squares, (reach + ROUNDING) ** 2))
    return np.arange(len(sites)).repeat(counts)[near], points[tried[near]]
