"""The temperature fields that a lane has in hand, as profiles at any place and time."""

from typing import NamedTuple

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.physics.levels import GRID_HPA, on_grid
from hypsos.processors.framework.cycle import HOUR_S
from hypsos.processors.framework.state import Stateful, saved
from hypsos.records import TemperatureField
from hypsos.statistics.grid import GlobalGrid

GRID = GlobalGrid(2.5)
NODES = GRID.shape[0] * GRID.shape[1]
MOST_TABLES = 6
MOST_SOURCES, MOST_TIMES, MOST_LEVELS = 3, 16, 64
KEPT_S = 36 * HOUR_S  # behind the clock: a day's profiles are compared when the day has ended
LONGEST_STEP_S = 12 * HOUR_S  # between two fields that are interpolated
LEAST_LEVELS = 5
STEP_K, MISSING = 0.01, 0  # temperatures are held as 16-bit counts of this step


class Level(NamedTuple):
    """One field. Of two for one time, that with the higher rank holds."""

    rank: tuple[float, int]
    counts: np.ndarray


class TemperatureFields(Stateful):
    """By source, time and pressure, on one global grid. Regional pieces of one field join."""

    _fields: dict[str, dict[float, dict[float, Level]]] = saved({})

    def __init__(self) -> None:
        self._tables: dict[tuple[int, ...], tuple[list[Level], np.ndarray]] = {}

    def sources(self) -> list[str]:
        return sorted(self._fields)

    def add(self, field: TemperatureField, clock_s: float | None) -> None:
        """Of too many times, the farthest from the clock goes; of too many sources, the one with least."""
        if field.source not in self._fields and len(self._fields) >= MOST_SOURCES:
            del self._fields[min(self._fields, key=lambda source: len(self._fields[source]))]
        times = self._fields.setdefault(field.source, {})
        levels, pressure_hpa = times.setdefault(field.time.timestamp(), {}), round(field.pressure_hpa, 4)
        kelvin = GRID.regrid(field.latitude, field.longitude, field.temperature_k)
        counts = np.rint(np.minimum(np.fmax(kelvin / STEP_K, MISSING), 65_535)).astype(np.uint16)
        new = Level((field.issued.timestamp() if field.issued else np.inf, -(field.member or 0)), counts)
        if old := levels.get(pressure_hpa):
            worse, better = (new, old) if old.rank > new.rank else (old, new)
            new = better._replace(counts=np.where(better.counts == MISSING, worse.counts, better.counts))
        if old or len(levels) < MOST_LEVELS:
            levels[pressure_hpa] = new
        if len(times) > MOST_TIMES:
            now_s = min(times) if clock_s is None else clock_s
            del times[max(times, key=lambda time_s: abs(time_s - now_s))]

    def forget(self, clock_s: float) -> None:
        """Drop the fields that the clock has left behind."""
        recent = {
            s: {t: f for t, f in each.items() if t >= clock_s - KEPT_S} for s, each in self._fields.items()
        }
        self._fields = {source: times for source, times in recent.items() if times}

    def reaches(self, source: str, time_s: float) -> bool:
        """Whether a field at or after this time has come, with all the levels of the one before it."""
        times = self._fields.get(source, {})
        before, after = [t for t in times if t < time_s], [t for t in times if t >= time_s]
        return bool(after) and (not before or times[min(after)].keys() >= times[max(before)].keys())

    def profiles_k(
        self, source: str, time_s: FloatArray, latitude: FloatArray, longitude: FloatArray
    ) -> FloatArray:
        """[point, GRID_HPA], linear in time and log pressure. NaN where the fields do not reach."""
        from scipy.sparse import csr_array

        profiles_k, fields = np.full((len(GRID_HPA), len(time_s)), np.nan), self._fields.get(source, {})
        times = np.array(sorted(fields))
        # Odd at a field's own time, and even between two fields.
        places = times.searchsorted(time_s) + times.searchsorted(time_s, "right")
        for place in np.flatnonzero(np.bincount(places)).tolist():
            if not 0 < place < 2 * len(times):
                continue
            start_s, end_s = times[(place - 1) // 2], times[place // 2]
            pressures = sorted(fields[start_s].keys() & fields[end_s].keys())
            if end_s - start_s > LONGEST_STEP_S or len(pressures) < LEAST_LEVELS:
                continue
            own = places == place
            rows = slice(None) if own.all() else np.flatnonzero(own)
            nodes, weights = GRID.corners(latitude[rows], (longitude[rows] + 180) % 360 - 180)
            share = (time_s[rows] - start_s) / max(end_s - start_s, 1.0)
            starts = np.arange(0, nodes.size + 1, len(nodes))
            around = csr_array(
                (weights.T.astype(np.float32).ravel(), nodes.T.ravel(), starts), (len(share), NODES)
            )
            before_k, after_k = (
                around @ self._table_k([fields[t][p] for p in pressures]) for t in (start_s, end_s)
            )
            kelvin = np.ascontiguousarray((before_k + (after_k - before_k) * np.float32(share[:, None])).T)
            profiles_k[:, rows] = on_grid(np.array(pressures), kelvin.T).T
        return profiles_k.T

    def _table_k(self, levels: list[Level]) -> np.ndarray:
        """[node, level]. The latest are kept, each with its levels, whose ids then stay theirs."""
        if (key := tuple(map(id, levels))) not in self._tables:
            counts = np.array([level.counts.ravel() for level in levels]).T.copy()
            kelvin = counts * np.float32(STEP_K)
            if counts.min() == MISSING:
                kelvin[counts == MISSING] = np.nan
            self._tables = dict([*self._tables.items()][1 - MOST_TABLES :])
            self._tables[key] = levels, kelvin
        return self._tables[key][1]
