"""A channel against the same channel on another satellite, at the same places."""

from functools import lru_cache

import numpy as np

from hypsos.arrays import FloatArray, IntArray
from hypsos.instruments import Catalogue, Instrument
from hypsos.instruments.geometry import slant
from hypsos.processors.framework import SounderKey, Stateful, saved
from hypsos.processors.framework.checks import CellMeans, Comparison
from hypsos.processors.framework.cycle import DAY_S, HOUR_S
from hypsos.processors.witnesses.crossings import Crossing
from hypsos.statistics.cells import cell_numbers

CELL_KM = 330.0
CELLS = int(cell_numbers(np.array([90.0]), np.array([0.0]), CELL_KM)[0]) + 10
REACH_S = 9 * HOUR_S  # any two orbits' planes have been over a place within this time
PARTNERS = 2  # for each sounder, so that the work grows with their number and not with its square
MOST_SOUNDERS = 64
SILENT_S = 3 * DAY_S  # then a partner is replaced
LEAST_CELLS = 15
SAME_FREQUENCY = 0.003  # as a share. Several channels lie about one centre, so their peaks must agree too.
SAME_PEAK = 0.25  # e-folds of pressure
WILD = 3.0  # standard deviations
STIFFNESS = np.diag([0, 1e-3, 1e-3])  # for cells that both saw at nearly one angle
QUANTILES = np.linspace(0, 1, 9)


def averaged(crossing: Crossing) -> CellMeans:
    """A lane's share of the work."""
    cell, start_s = cell_numbers(crossing.latitude, crossing.longitude, CELL_KM), float(crossing.time_s[0])
    counts = np.bincount(cell)
    cells = np.flatnonzero(counts > 0)
    columns = crossing.time_s - start_s, slant(crossing.zenith_deg.astype(np.float32)), *crossing.measured_k.T
    place = np.empty(len(counts), int)
    place[cells] = np.arange(len(cells))
    place = place[cell]
    means = np.array([np.bincount(place, column) for column in columns]) / counts[cells]
    rows = means.T.astype(np.float32, order="C")
    return CellMeans(*crossing[:3], start_s, float(crossing.time_s[-1]), cells.astype(np.int32), rows)


class LatestView(Stateful):
    """What one sounder last saw in each cell, and which others it is compared with."""

    channels: list[int] = saved()
    time_s: FloatArray = saved()
    rows: np.ndarray = saved()
    """[cell, 1 + channel]: ln sec of the zenith angle, and the channels."""
    partners: list[str] = saved([])

    def __init__(self, channels: list[int]) -> None:
        self.channels, self.time_s = channels, np.full(CELLS, -np.inf)
        self.rows = np.zeros((CELLS, 1 + len(channels)), np.float32)


class Satellites(Stateful):
    """Sees any channel that two satellites share, but alone it cannot say which of them has moved."""

    _views: dict[str, LatestView] = saved({})
    """By `platform/instrument`."""
    _instruments: dict[str, str] = saved({})

    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue

    def _new_member(self, key: str, state: dict[str, list[int]]) -> LatestView:
        return LatestView(state["channels"])

    def compare(self, means: CellMeans) -> list[Comparison]:
        """Compare a crossing with what the sounder's partners last saw there, and keep it for them."""
        name = named(means.sounder)
        if name not in self._views and len(self._views) >= MOST_SOUNDERS:
            return []
        if name not in self._views or self._views[name].channels != means.channels:
            self._views[name], self._instruments[name] = LatestView(means.channels), means.sounder.instrument
        view, time_s = self._views[name], means.start_s + means.rows[:, 0].astype(float)
        newer = time_s > view.time_s[means.cells] - REACH_S / 4
        view.time_s[means.cells[newer]], view.rows[means.cells[newer]] = time_s[newer], means.rows[newer, 1:]
        if len(view.partners) < PARTNERS:
            others = [each for each in self._views if each != name and each not in view.partners]
            shared = {each: int((self.columns(name, each) >= 0).sum()) for each in others}
            # The nearest in the order of names, so that the comparisons join all satellites in a ring.
            ranked = sorted(
                (each for each in others if shared[each] > 1), key=lambda each: (each < name, each)
            )
            view.partners += ranked[: PARTNERS - len(view.partners)]
        return [found for other in view.partners for found in self._against(other, means, time_s)]

    def forget(self, clock_s: float) -> None:
        """Drop the sounders that are silent, or whose data lie at another time."""
        self._views = {
            k: view for k, view in self._views.items() if abs(clock_s - view.time_s.max()) < SILENT_S
        }
        self._instruments = {name: self._instruments[name] for name in self._views}
        for view in self._views.values():
            view.partners = [name for name in view.partners if name in self._views]

    def columns(self, name: str, other: str) -> IntArray:
        """For each channel of a sounder, the index of the other's that is the same, or -1."""
        own, theirs = self._views[name].channels, self._views[other].channels
        same = same_channels(self._catalogue, self._instruments[name], self._instruments[other], tuple(own))
        return np.array([theirs.index(number) if number in theirs else -1 for number in same])

    def _against(self, other: str, means: CellMeans, time_s: FloatArray) -> list[Comparison]:
        """The difference at equal view angles: the constant of a fit to the cells' differences."""
        view, columns = self._views[other], self.columns(named(means.sounder), other)
        seen_s = view.time_s[means.cells]
        near = np.flatnonzero(np.abs(seen_s - time_s) <= REACH_S)
        if len(near) < LEAST_CELLS:
            return []
        # Arrays are [..., cell].
        own = means.rows.take(near, axis=0).T[1:].astype(float, order="C")
        theirs = view.rows.take(means.cells[near], axis=0).T
        apart_k, slant_of_other = own[1:] - theirs[1 + columns], theirs[0].astype(float)
        finite = np.isfinite(apart_k)
        known = (finite.sum(axis=1) > len(near) / 2) & (columns >= 0)
        used = finite[known].all(axis=0)
        if np.count_nonzero(used) < LEAST_CELLS or not known.any():
            return []
        x, y = (
            np.array([np.ones(len(near)), own[0] - slant_of_other, own[0] ** 2 - slant_of_other**2]),
            apart_k[known],
        )
        for _ in range(2):
            x, y = x.compress(used, axis=1), y.compress(used, axis=1)
            fitted = np.linalg.solve(x @ x.T + STIFFNESS, x @ y.T)
            squares = (y - fitted.T @ x) ** 2
            variance = squares.sum(axis=1) / x.shape[1]
            used = (squares <= WILD**2 * variance[:, None]).all(axis=0)
            if not LEAST_CELLS <= (size := int(np.count_nonzero(used))) < len(used):
                size = len(used)
                break
        mean_k, sd_k = np.full((2, len(known)), np.nan)
        mean_k[known], sd_k[known] = fitted[0], np.sqrt(variance)
        other_s = np.sort(seen_s[near])[np.rint(QUANTILES * (len(near) - 1)).astype(int)]
        return [Comparison(means.sounder, "satellites", other, *means[1:5], size, mean_k, sd_k, other_s)]


def named(sounder: SounderKey) -> str:
    return "/".join(sounder)


@lru_cache(1024)
def same_channels(catalogue: Catalogue, own: str, other: str, channels: tuple[int, ...]) -> list[int | None]:
    """The number that each of these channels has on another instrument, as ATMS has those of AMSU-A."""
    if own == other:
        return list(channels)
    first, second = catalogue.find(own), catalogue.find(other)
    return [_same_channel(first, second, number) if first and second else None for number in channels]


def _same_channel(first: Instrument, second: Instrument, number: int) -> int | None:
    if number not in first.modelled:
        return None
    own = first.channels[number]
    apart = {
        each.number: abs(np.log(each.peak_hpa / own.peak_hpa))
        for each in map(second.channels.__getitem__, second.modelled.tolist())
        if abs(each.wavenumber_cm / own.wavenumber_cm - 1) < SAME_FREQUENCY
    }
    return min((n for n in apart if apart[n] < SAME_PEAK), key=apart.__getitem__, default=None)
