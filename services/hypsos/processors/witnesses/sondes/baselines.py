"""What is normal for each station against one sounder."""

import numpy as np

from hypsos.arrays import FloatArray, IntArray
from hypsos.processors.framework import Stateful, saved
from hypsos.processors.witnesses.sondes.regions import REGIONS

MEMORY_PAIRS = 10.0  # about two weeks: short enough to follow the seasons
MOST_SITES = 5000  # the world's stations, twice a day, with room for ships and changes of sonde
IDLE_CYCLES = 40  # a site that has been silent so long may give up its place
POSITIONS = 128
POSITION_DOUBT_PAIRS = 10.0
POSITION_MEMORY_PAIRS = 300.0

Site = tuple[str, str, int]
"""A station, its type of sonde, and the half of the day: sunlight gives each half its own bias."""


class Baselines(Stateful):
    """Running means [site, column] of the differences. Each site is compared only with its own past."""

    sites: list[Site] = saved([])
    seen: IntArray = saved(np.zeros(0, int))
    regions: IntArray = saved(np.zeros(0, int))
    count: np.ndarray = saved()
    mean_k: np.ndarray = saved()

    def __init__(self, columns: int) -> None:
        self._rows: dict[Site, int] = {}
        self.count, self.mean_k = np.zeros((2, 0, columns), np.float32)

    def rows(self, sites: list[Site], cycle: int) -> IntArray:
        """The row of each site, or −1 where there is no room for it."""
        self.seen[[self._rows[site] for site in sites if site in self._rows]] = cycle
        if new := [site for site in dict.fromkeys(sites) if site not in self._rows]:
            idle = np.flatnonzero(self.seen < cycle - IDLE_CYCLES)
            more = min(len(new), MOST_SITES - len(self.sites))
            free = [
                *range(len(self.sites), len(self.sites) + more),
                *idle[np.argsort(self.seen[idle], kind="stable")],
            ]
            self.sites += new[:more]
            self.seen = np.pad(self.seen, (0, more))
            self._scatter_unplaced()
            self.count, self.mean_k = (
                np.pad(each, ((0, more), (0, 0))) for each in (self.count, self.mean_k)
            )
            for site, row in zip(new, free, strict=False):
                self._rows.pop(self.sites[row], None)
                self.sites[row], self._rows[site] = site, int(row)
                self.seen[row], self.count[row], self.mean_k[row] = cycle, 0, 0
        return np.array([self._rows.get(site, -1) for site in sites], int)

    def anomalies_k(self, rows: IntArray, values_k: FloatArray) -> FloatArray:
        return np.where(
            self.count.take(rows, 0) > 0, values_k.astype(float) - self.mean_k.take(rows, 0), np.nan
        )

    def learn(self, rows: IntArray, values_k: FloatArray) -> None:
        """Take pairs into their sites' running means. NaN is left out."""
        sites, index = np.unique(rows, return_inverse=True)
        added, total_k = _counts_and_sums(index, values_k - self.mean_k[rows], len(sites))
        count = self.count[sites] + added
        self.mean_k[sites] += total_k / np.maximum(count, 1)
        self.count[sites] = np.minimum(count, MEMORY_PAIRS)

    def level_k(self) -> FloatArray:
        """Each column's mean over all sites."""
        count = self.count.sum(axis=0, dtype=float)
        return np.where(
            count > 0, (self.count * self.mean_k).sum(axis=0, dtype=float) / np.maximum(count, 1), np.nan
        )

    def _derive(self) -> None:
        self._rows = {site: row for row, site in enumerate(self.sites)}
        self._scatter_unplaced()

    def _scatter_unplaced(self) -> None:
        """Until a site's region is known, it is put in any."""
        self.regions = np.append(self.regions, np.arange(len(self.regions), len(self.sites)) % REGIONS)


class PositionOffsets(Stateful):
    """Each scan position's difference from the mean of all. It is centred, so it cannot absorb a drift."""

    table: np.ndarray = saved()

    def __init__(self, columns: int) -> None:
        self.table = np.zeros((2, POSITIONS, columns), np.float32)

    def at(self, position: IntArray) -> FloatArray:
        return np.asarray(self.table[1, np.clip(position, 0, POSITIONS - 1)], float)

    def learn(self, position: IntArray, residuals_k: FloatArray) -> None:
        """Take what is left of the pairs once the present offsets and the cycle's mean are removed."""
        added, total_k = _counts_and_sums(np.clip(position, 0, POSITIONS - 1), residuals_k, POSITIONS)
        count = self.table[0] + added
        offsets_k = self.table[1] + total_k / (count + POSITION_DOUBT_PAIRS)
        offsets_k -= (count > 0) * (count * offsets_k).sum(axis=0) / np.maximum(count.sum(axis=0), 1)
        self.table[:] = np.minimum(count, POSITION_MEMORY_PAIRS), offsets_k


def _counts_and_sums(group: IntArray, values: FloatArray, groups: int) -> FloatArray:
    """[count or sum, group, column] of the rows of `values`, where NaN is no value."""
    known, columns = np.isfinite(values), values.shape[1]
    cell = (group[:, None] * columns + np.arange(columns))[known]
    sums = [np.bincount(cell, each, groups * columns) for each in (None, values[known])]
    return np.array(sums, float).reshape(2, groups, columns)
