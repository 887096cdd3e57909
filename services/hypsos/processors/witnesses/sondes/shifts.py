"""How far each type of sonde has moved against one sounder, over windows that end now."""

from collections import Counter
from itertools import pairwise
from math import prod
from typing import NamedTuple

import numpy as np

from hypsos.arrays import FloatArray, IntArray
from hypsos.processors.witnesses.sondes.baselines import Baselines
from hypsos.processors.witnesses.sondes.regions import REGIONS

LENGTHS: IntArray = np.array([1, 2, 3, 5, 7, 9, 13, 20])
"""Of the windows, in cycles. Short ones find a large step soon, and long ones a small step or a drift."""

MOST_TYPES = 24
OTHER_TYPES = ""
TYPE_DOUBT_K = 0.15  # no type is trusted beyond this, so a common one cannot outvote the rest
WITNESS_ERROR_K = 0.3  # types that are together less sure than this say nothing
ALIKE_PAIRS = 10.0  # until there are more, columns are taken to have one error


class Shifts(NamedTuple):
    """Arrays are [window, type, column]. A shift is satellite minus sonde, less what is normal for that."""

    types: list[str]
    pairs: FloatArray
    weight: FloatArray
    """The number of pairs against exact baselines that would be as precise."""
    mean_k: FloatArray
    variance: FloatArray
    """Of `mean_k`, from sampling alone. Infinite without pairs."""
    scatter: FloatArray
    """[window, type, column, column]: the covariance of weight × mean, from the scatter between sites."""
    first_age: IntArray
    """[window]: how many cycles ago its first pair came."""
    correlation: FloatArray
    """[column, column]: of the errors of `mean_k`, from all types and the longest window."""
    launches: dict[str, dict[str, int]]
    """Each type's ascents by station, as one bit for each age."""
    by_region: FloatArray
    """[weight or weight × mean, window, type, region, column]"""

    @property
    def votes(self) -> FloatArray:
        return 1 / (self.variance + TYPE_DOUBT_K**2)


def shifts_of(
    baselines: Baselines, rows: IntArray, ages: IntArray, values_k: FloatArray, pair_variance: FloatArray
) -> Shifts:
    """A site with m pairs in the window and n in its baseline has the weight mn / (m + n)."""
    anomalies_k = baselines.anomalies_k(rows, values_k)
    known = np.isfinite(anomalies_k)
    types, sites, site, ends = _by_type(baselines, rows)
    shape = (len(LENGTHS), len(sites), values_k.shape[1])
    window_site = np.searchsorted(LENGTHS, ages, "right") * len(sites) + site
    cell = (window_site[:, None] * shape[2] + np.arange(shape[2]))[known]
    pairs, total_k = (
        np.tensordot(np.tri(len(LENGTHS)), np.bincount(cell, each, prod(shape)).reshape(shape), 1)
        for each in (None, anomalies_k[known])
    )
    learned = baselines.count[sites].astype(float)
    share = learned / np.maximum(pairs + learned, 1)
    weight, weighted_k = share * pairs, share * total_k

    sums = np.zeros((3, shape[0], len(types), shape[2]))
    scatter = np.zeros((*sums.shape[1:], shape[2]))
    by_region = np.zeros((2, shape[0], len(types), REGIONS, shape[2]))
    in_region, ones = (
        (np.arange(REGIONS)[:, None] == baselines.regions[sites]).astype(float),
        np.ones(len(sites)),
    )
    stations, launches = [baselines.sites[row][0] for row in sites.tolist()], {}
    launched = np.zeros(len(sites), int)
    np.bitwise_or.at(launched, site, 1 << np.maximum(ages, 0))
    for n, (start, end) in enumerate(pairwise([0, *ends])):
        own = slice(start, end)
        own_weight, own_k = weight[:, own], weighted_k[:, own]
        sums[:2, :, n] = ones[own] @ pairs[:, own], ones[own] @ own_weight
        sums[2, :, n] = ones[own] @ own_k / np.maximum(sums[1, :, n], 1e-9)
        by_region[:, :, n] = in_region[:, own] @ own_weight, in_region[:, own] @ own_k
        left_k = own_k - own_weight * sums[2, :, n, None]
        scatter[:, n] = left_k.swapaxes(1, 2) @ left_k
        by_station = launches[types[n]] = dict.fromkeys(stations[own], 0)
        for station, bits in zip(stations[own], launched[own].tolist(), strict=True):
            by_station[station] |= bits
    spread = np.maximum(np.einsum("...ii->...i", scatter), sums[1] * pair_variance)
    variance = np.where(sums[1] > 0, spread / np.maximum(sums[1], 1e-9) ** 2, np.inf)
    used = ages[known.any(axis=1)]
    first_age = np.array([used[used < length].max(initial=0) for length in LENGTHS])
    pooled = scatter[-1].sum(axis=0) + ALIKE_PAIRS * np.sqrt(np.outer(pair_variance, pair_variance))
    correlation = pooled / np.sqrt(np.outer(pooled.diagonal(), pooled.diagonal()))
    return Shifts(
        types, sums[0], sums[1], sums[2], variance, scatter, first_age, correlation, launches, by_region
    )


def _by_type(baselines: Baselines, rows: IntArray) -> tuple[list[str], IntArray, IntArray, list[int]]:
    """The types; the pairs' sites, type by type; each pair's place among those; and where each type ends."""
    sites = np.flatnonzero(np.bincount(rows))
    sensors = [baselines.sites[row][1] for row in sites.tolist()]
    counts = Counter(sensors)
    common = {sensor for sensor, _ in counts.most_common(MOST_TYPES)}
    types = sorted(common | {OTHER_TYPES} if len(counts) > MOST_TYPES else common)
    numbers = {sensor: types.index(sensor if sensor in common else OTHER_TYPES) for sensor in counts}
    index = np.fromiter(map(numbers.__getitem__, sensors), int)
    sites, place = sites[index.argsort(kind="stable")], np.zeros(len(baselines.sites), int)
    place[sites] = np.arange(len(sites))
    return types, sites, place[rows], np.bincount(index).cumsum().tolist()
