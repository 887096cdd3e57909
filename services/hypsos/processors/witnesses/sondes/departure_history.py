"""One sounder's recent pairs, and the baselines that they are judged against."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from hypsos.arrays import BoolArray, FloatArray, IntArray
from hypsos.processors.framework import SounderKey, Stateful, saved
from hypsos.processors.framework.reports import SondePairs
from hypsos.processors.witnesses.sondes.baselines import Baselines, PositionOffsets
from hypsos.processors.witnesses.sondes.correlated_error import CorrelatedError
from hypsos.processors.witnesses.sondes.shifts import LENGTHS, Shifts, shifts_of
from hypsos.records.alerts import Subject
from hypsos.statistics.change import column_medians, robust_spread

GROSS = 5.0  # standard deviations from the median of a type's pairs
LEAST_FOR_MEDIAN = 5
LEAST_FOR_SPREAD = 15
FIRST_PAIR_ERROR_K = 1.0
LEAST_PAIR_ERROR_K = 0.05
VARIANCE_DOUBT_PAIRS = 3.0
VARIANCE_MEMORY_PAIRS = 300.0
LIMB_SCALE = 10.0  # a retrieved temperature at one level is this much less steady than a channel


@dataclass
class Batch:
    """One cycle's pairs, with gross errors drawn in. What has been learned or set aside is NaN."""

    cycle: int
    rows: IntArray
    values_k: FloatArray
    station_k: FloatArray
    """[pair]: how much warmer the sonde is than its own past, beyond the others of its type."""
    error_sample: FloatArray | None = None


class DepartureHistory(Stateful):
    """Pairs enter the baselines only after the longest test window, so that a fault is not learned."""

    by: str = saved()
    columns: list[float] = saved()
    baselines: Baselines = saved()
    correlated_error: CorrelatedError = saved()
    _positions: PositionOffsets = saved()
    batches: list[Batch] = saved([])
    last_cycle: int = saved(0)
    _preparation: str = saved("")
    _watched_from: FloatArray = saved()
    pair_variance: FloatArray = saved()
    _variance_pairs: FloatArray = saved()

    def __init__(self, key: SounderKey, by: str, columns: list[float]) -> None:
        self.key, self.by, self.columns = key, by, columns
        self.subjects: list[Subject] = [{**key._asdict(), by: column} for column in columns]
        self.scale = 1.0 if by == "channel" else LIMB_SCALE
        self.baselines, self.correlated_error = Baselines(len(columns)), CorrelatedError(len(columns))
        self._positions = PositionOffsets(len(columns))
        self._watched_from = np.full(len(columns), np.inf)
        self.pair_variance = np.full(len(columns), FIRST_PAIR_ERROR_K**2)
        self._variance_pairs = np.full(len(columns), VARIANCE_DOUBT_PAIRS)

    def learning(self, cycle: int) -> BoolArray:
        return cycle < self._watched_from

    def add(self, cycle: int, pairs: SondePairs, learning_cycles: int) -> None:
        """File a cycle's pairs, less their scan positions' offsets, with gross errors drawn in."""
        if pairs.preparation != self._preparation:  # The computed values have changed, not the instrument.
            self._preparation, self._positions = pairs.preparation, PositionOffsets(len(self.columns))
            self.forget(np.ones(len(self.columns), bool), np.ones(len(self.baselines.sites), bool))
        values_k = np.full((len(pairs.stations), len(self.columns)), np.nan)
        values_k[:, [self.columns.index(column) for column in pairs.columns]] = pairs.values_k
        sites = list(zip(pairs.stations, pairs.sensors, pairs.halves, strict=True))
        rows = self.baselines.rows(sites, cycle)
        if pairs.regions is not None:
            self.baselines.regions[rows[rows >= 0]] = np.array(pairs.regions)[rows >= 0]
        position, values_k, rows = pairs.scan_position[rows >= 0], values_k[rows >= 0], rows[rows >= 0]
        values_k -= self._positions.at(position)
        fresh = np.isfinite(values_k).any(axis=0) & ~self.baselines.count.any(axis=0)
        self._watched_from[fresh] = cycle + learning_cycles
        self.last_cycle = cycle

        anomalies_k = self.baselines.anomalies_k(rows, values_k)
        centres_k, in_crowd = self._type_medians(rows, anomalies_k)
        learned = self.baselines.count[rows].astype(float)
        scale = np.sqrt(1 + 1 / np.maximum(learned, 1))
        residuals_k = anomalies_k - centres_k
        spread_k = robust_spread(np.where(in_crowd, residuals_k / scale, np.nan))
        spread_k[(in_crowd & np.isfinite(residuals_k)).sum(axis=0) < LEAST_FOR_SPREAD] = 0
        limit_k = GROSS * scale * np.fmax(spread_k, np.sqrt(self.pair_variance))
        drawn_k = np.clip(residuals_k, -limit_k, limit_k)
        values_k -= np.nan_to_num(residuals_k - drawn_k)
        # Of two values that far apart, the first may as well be the wrong one: the site begins again.
        site, column = np.nonzero((np.abs(residuals_k) > limit_k) & (learned == 1))
        self.baselines.count[rows[site], column], values_k[site, column] = 0, np.nan

        crowd_k = np.where(in_crowd, drawn_k, np.nan)
        self._positions.learn(position, crowd_k)
        self._learn_variance(crowd_k / scale)
        station_k = -column_medians(np.where(learned >= 2, residuals_k, np.nan).T)
        station_k[np.isfinite(residuals_k).sum(axis=1) < min(2, len(self.columns))] = np.nan
        self.batches.append(Batch(cycle, rows, values_k.astype(np.float32), station_k.astype(np.float32)))

    def _type_medians(self, rows: IntArray, anomalies_k: FloatArray) -> tuple[FloatArray, BoolArray]:
        """For each pair, its type's median and whether that rests on several. A rare type looks back."""
        members: dict[str, list[int]] = {}
        for n, row in enumerate(rows.tolist()):
            members.setdefault(self.baselines.sites[row][1], []).append(n)
        centres_k, in_crowd = np.zeros(anomalies_k.shape), np.zeros(anomalies_k.shape, bool)
        earlier: dict[str, list[tuple[Batch, int]]] = {
            s: [] for s, own in members.items() if len(own) < LEAST_FOR_MEDIAN
        }
        rare = self.sites_of(earlier, ())
        for batch in self.batches if earlier else ():
            for n in np.flatnonzero(rare[batch.rows]).tolist():
                earlier[self.baselines.sites[batch.rows[n]][1]].append((batch, n))
        for sensor, own in members.items():
            sample_k = anomalies_k[own]
            for batch, n in earlier.get(sensor, [])[len(own) - LEAST_FOR_MEDIAN :]:
                older_k = self.baselines.anomalies_k(batch.rows[n : n + 1], batch.values_k[n : n + 1])
                sample_k = np.vstack([sample_k, older_k])
            in_crowd[own] = np.isfinite(sample_k).sum(axis=0) >= 3
            centres_k[own] = np.where(in_crowd[own[0]], column_medians(sample_k), 0.0)
        return centres_k, in_crowd

    def _learn_variance(self, residuals_k: FloatArray) -> None:
        count = self._variance_pairs + np.isfinite(residuals_k).sum(axis=0)
        self.pair_variance += np.nansum(residuals_k**2 - self.pair_variance, axis=0) / count
        self.pair_variance = np.maximum(self.pair_variance, LEAST_PAIR_ERROR_K**2)
        self._variance_pairs = np.minimum(count, VARIANCE_MEMORY_PAIRS)

    def sites_of(self, sensors: Collection[str], stations: Collection[str]) -> BoolArray:
        if not sensors and not stations:
            return np.zeros(len(self.baselines.sites), bool)
        return np.array([site[0] in stations or site[1] in sensors for site in self.baselines.sites], bool)

    def sites_in(self, subject: Subject) -> BoolArray:
        """The sites of a subject that is a station or a type of sonde."""
        sensors, stations = ([str(subject[key])] if key in subject else [] for key in ("sensor", "station"))
        return self.sites_of(sensors, stations)

    def columns_in(self, subjects: Collection[Subject]) -> BoolArray:
        return np.array([subject in subjects for subject in self.subjects])

    def shifts(self, cycle: int, stations: Collection[str]) -> Shifts:
        """Each type of sonde's shift over the windows that end with this cycle, without these stations."""
        batches = [batch for batch in self.batches if cycle - batch.cycle < LENGTHS[-1]]
        rows = np.concatenate([np.zeros(0, int), *(batch.rows for batch in batches)])
        ages = np.repeat([cycle - b.cycle for b in batches], [len(b.rows) for b in batches] or 0).astype(int)
        values_k = np.vstack([np.zeros((0, len(self.columns))), *(batch.values_k for batch in batches)])
        kept = ~self.sites_of((), stations)[rows]
        return shifts_of(self.baselines, rows[kept], ages[kept], values_k[kept], self.pair_variance)

    def learn(self, cycle: int, faulty_columns: BoolArray, faulty_sites: BoolArray) -> None:
        """Learn the pairs that have left the windows, and at once those of columns that are new."""
        learning = self.learning(cycle)
        for batch in self.batches:
            due = learning | (cycle - batch.cycle >= LENGTHS[-1] - 1)
            if not np.isfinite(batch.values_k[:, due]).any():
                continue
            taken = due & ~faulty_columns
            self.baselines.learn(
                batch.rows, np.where(taken & ~faulty_sites[batch.rows, None], batch.values_k, np.nan)
            )
            batch.values_k[:, due] = np.nan
            if batch.error_sample is not None and (due | np.isnan(batch.error_sample[0, 0])).all():
                self.correlated_error.learn(np.where(taken, batch.error_sample, np.nan))
        self.batches = [batch for batch in self.batches if cycle - batch.cycle < LENGTHS[-1] - 1]

    def set_aside(self, columns: BoolArray, sites: BoolArray) -> None:
        """Drop the waiting pairs of a fault that is over, so that they are neither judged nor learned."""
        for batch in self.batches:
            batch.values_k[:, columns] = batch.values_k[sites[batch.rows]] = np.nan
            batch.station_k[sites[batch.rows]] = np.nan
            if batch.error_sample is not None:
                batch.error_sample[..., columns] = np.nan

    def forget(self, columns: BoolArray, sites: BoolArray) -> None:
        self.set_aside(columns, sites)
        self.baselines.count[:, columns] = self.baselines.count[sites] = 0
        self._watched_from[~self.baselines.count.any(axis=0)] = np.inf
