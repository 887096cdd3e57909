"""What is left of the view angle's effect, and the antenna's own, by scan position."""

import numpy as np

from hypsos.arrays import FloatArray, IntArray
from hypsos.processors.sounders.views import Prepared, Views
from hypsos.processors.state import State
from hypsos.statistics.window import RollingSum

POSITIONS = 128
BELT_DEG, BELTS = 5.0, 12  # within 30° of the equator the air is nearly the same across a swath
DOUBT_FOOTPRINTS = 60.0  # with this many footprints at a position, half of its mean is believed
SWEEPS = 5
SOLVE_EVERY = 3000  # footprints: about one crossing of the tropics, so the first orbit serves the second


class ScanOffsets:
    """Over many orbits every position sees the same air, so a mean difference between them is an offset.

    It needs no sondes, so it serves the highest channels too. Positions differ a little in their mean
    latitude, so the fit has a term for each belt of latitude beside the one for each position.
    """

    def __init__(self, channels: int, cycles: int) -> None:
        self._shape = (2, BELTS, POSITIONS, channels)
        self._window = RollingSum(self._shape, cycles)
        self._closed = self._window.total()
        self._open, self._unsolved = np.zeros(self._shape), 0
        self._offsets_k = np.zeros((POSITIONS + 1, channels))

    def at(self, scan_position: IntArray) -> FloatArray:
        """Offsets [footprint, channel]. A position beyond those kept has none."""
        rows = np.where((scan_position >= 0) & (scan_position < POSITIONS), scan_position, POSITIONS)
        return self._offsets_k.T.take(rows, axis=1).T

    def learn(self, views: Views, prepared: Prepared) -> None:
        """Take a scan, as prepared with the present offsets."""
        positioned = (views.scan_position >= 0) & (views.scan_position < POSITIONS)
        rows = np.flatnonzero((np.abs(views.latitude) < BELT_DEG * BELTS / 2) & positioned & prepared.valid)
        if not rows.size:
            return
        channels, position = self._shape[-1], views.scan_position[rows]
        belt = np.floor(views.latitude[rows] / BELT_DEG).astype(int) + BELTS // 2
        cell = ((belt * POSITIONS + position) * channels + np.arange(channels)[:, None]).ravel()
        used, nadir_k = prepared.used.T.take(rows, axis=1), prepared.nadir_k.T.take(rows, axis=1)
        values_k = np.where(used, nadir_k + self.at(position).T, 0.0)
        for sums, each in zip(self._open, (used.astype(float), values_k), strict=True):
            np.add.at(sums.reshape(-1), cell, each.ravel())
        self._unsolved += len(rows)
        if self._unsolved >= SOLVE_EVERY:
            self._solve()

    def close(self, cycle: int) -> None:
        if self._open.any():
            self._window.add(cycle, self._open)
            self._open = np.zeros(self._shape)
        self._window.advance(cycle)
        self._closed = self._window.total()

    def _solve(self) -> None:
        self._unsolved = 0
        count, total_k = np.moveaxis(self._closed + self._open, -1, 1).copy()  # [channel, belt, position]
        in_belt, at_position = np.maximum(count.sum(axis=2), 1), count.sum(axis=1) + DOUBT_FOOTPRINTS
        belt_total_k, position_total_k = total_k.sum(axis=2), total_k.sum(axis=1)
        offsets_k = np.zeros_like(at_position)
        for _ in range(SWEEPS):
            belts_k = (belt_total_k - (count @ offsets_k[..., None])[..., 0]) / in_belt
            offsets_k = (position_total_k - (belts_k[:, None] @ count)[:, 0]) / at_position
        self._offsets_k[:POSITIONS] = offsets_k.T

    def state(self) -> State:
        """Most instruments fill few of the positions, so only the cells with footprints are saved."""
        filled = {cycle: np.flatnonzero(sums) for cycle, sums in self._window.sums.items()}
        sums = {
            cycle: (cells.astype(np.int32), self._window.sums[cycle].flat[cells])
            for cycle, cells in filled.items()
        }
        return {"sums": sums, "open": self._open, "unsolved": self._unsolved, "offsets_k": self._offsets_k}

    def restore(self, state: State) -> None:
        self._open, self._unsolved, self._offsets_k = state["open"], state["unsolved"], state["offsets_k"]
        for cycle, (cells, values) in state["sums"].items():
            self._window.sums[cycle] = np.zeros(self._shape)
            self._window.sums[cycle].flat[cells] = values
        self._closed = self._window.total()
