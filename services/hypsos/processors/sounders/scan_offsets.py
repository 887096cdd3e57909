"""What is left of the view angle's effect, and the antenna's own, by scan position."""

import numpy as np

from hypsos.arrays import FloatArray, IntArray
from hypsos.processors.framework import Stateful, saved
from hypsos.processors.framework.footprints import Prepared
from hypsos.processors.sounders.views import Views

POSITIONS = 128
BELT_DEG, BELTS = 5.0, 12  # within 30° of the equator the air is nearly the same across a swath
DOUBT_FOOTPRINTS = 60.0  # with this many footprints at a position, half of its mean is believed
SWEEPS = 5
SOLVE_EVERY = 3000  # footprints: about one crossing of the tropics, so the first orbit serves the second


class ScanOffsets(Stateful):
    """Over many orbits every position sees the same air, so a mean difference between them is an offset.

    It needs no sondes, so it serves the highest channels too. Positions differ a little in their mean
    latitude, so the fit has a term for each belt of latitude beside the one for each position.
    """

    _sums: dict[int, tuple[np.ndarray, FloatArray]] = saved({})
    """For each cycle of the window, the cells that hold anything and their sums: most positions are empty."""
    _open: FloatArray = saved()
    _unsolved: int = saved(0)
    _offsets_k: FloatArray = saved()

    def __init__(self, channels: int, cycles: int) -> None:
        self._shape, self._cycles = (2, BELTS, POSITIONS, channels), cycles
        self._closed, self._open = np.zeros(self._shape), np.zeros(self._shape)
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
        # A mean of three turns a zigzag over: learned from that, a zigzag in the offsets would feed itself.
        single_k = prepared.nadir_k - prepared.averaging_k
        used, nadir_k = prepared.used.T.take(rows, axis=1), single_k.T.take(rows, axis=1)
        values_k = np.where(used, nadir_k + self.at(position).T, 0.0)
        for sums, each in zip(self._open, (used.astype(float), values_k), strict=True):
            np.add.at(sums.reshape(-1), cell, each.ravel())
        self._unsolved += len(rows)
        if self._unsolved >= SOLVE_EVERY:
            self._solve()

    def close(self, cycle: int) -> None:
        """File the open sums under a cycle, and move the window on."""
        if self._open.any():
            if cycle in self._sums:
                self._open.flat[self._sums[cycle][0]] += self._sums[cycle][1]
            cells = np.flatnonzero(self._open).astype(np.int32)
            self._sums[cycle], self._open = (cells, self._open.flat[cells]), np.zeros(self._shape)
        self._sums = {n: sums for n, sums in self._sums.items() if 0 <= cycle - n < self._cycles}
        self._derive()

    def _solve(self) -> None:
        """Fit belts and positions in turn: a two-way analysis of variance by backfitting."""
        self._unsolved = 0
        count, total_k = np.moveaxis(self._closed + self._open, -1, 1).copy()  # [channel, belt, position]
        in_belt, at_position = np.maximum(count.sum(axis=2), 1), count.sum(axis=1) + DOUBT_FOOTPRINTS
        belt_total_k, position_total_k = total_k.sum(axis=2), total_k.sum(axis=1)
        offsets_k = np.zeros_like(at_position)
        for _ in range(SWEEPS):
            belts_k = (belt_total_k - (count @ offsets_k[..., None])[..., 0]) / in_belt
            offsets_k = (position_total_k - (belts_k[:, None] @ count)[:, 0]) / at_position
        self._offsets_k[:POSITIONS] = offsets_k.T

    def _derive(self) -> None:
        self._closed = np.zeros(self._shape)
        for cells, values in self._sums.values():
            np.add.at(self._closed.reshape(-1), cells, values)
