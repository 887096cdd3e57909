"""One scan on its way to the standard view."""

from typing import NamedTuple

import numpy as np

from hypsos.arrays import BoolArray, FloatArray, IntArray
from hypsos.instruments.adjustment import VIEWS, Adjustment, Measured, view_of
from hypsos.instruments.geometry import sorted_alike
from hypsos.physics.emissivity import SurfaceKind


class Losses(NamedTuple):
    scene: IntArray
    """Each footprint's row in `loss_k2`."""
    loss_k2: FloatArray
    """[scene, channel, channel]: the covariance of `nadir_k` about what the standard view would measure."""


class Adjusting:
    """Adjusts all footprints at once, and then `again` those that lose a channel.

    Those of one surface and set of channels share a regression. What all groups need is computed once.
    """

    def __init__(self, adjustment: Adjustment, given: Measured) -> None:
        self._over, self._kind, self._excess_k = adjustment.over, given.kind, given.excess_k
        highest_m = np.full(len(SurfaceKind), np.inf)
        for kind in np.bincount(given.kind).nonzero()[0].tolist():
            highest_m[kind] = self._over(kind).highest_m or np.inf
        climate = self._over(kind).climate(given.geometry)
        seen_k = np.where(given.used.T, given.seen_k.T, 0.0)
        self._values = len(climate) + len(seen_k)
        self._table = np.concatenate([climate, seen_k, given.geometry.terms(highest_m[given.kind])])
        self._view, self._group = view_of(given.geometry), np.empty(len(given.kind), np.int64)
        self._losses_k2: list[FloatArray] = []
        self.nadir_k = np.empty((adjustment.standard_k.shape[1], len(given.kind))).T
        """[footprint, modelled channel]"""
        self._adjust(*sorted_alike(given.used, given.kind))

    def again(self, rows: IntArray, used: BoolArray) -> None:
        """`used` is for all footprints, and holds no channel that it did not hold before."""
        order, groups = sorted_alike(used[rows], self._kind[rows])
        self._adjust(rows[order], groups)

    def _adjust(self, order: IntArray, groups: list[tuple[int, bytes, slice]]) -> None:
        table = self._table.take(order, axis=1)
        values, terms = table[: self._values], table[self._values :]
        found_k = np.empty((self.nadir_k.shape[1], len(order)))
        for kind, pattern, rows in groups:
            coefficients, loss_k2 = self._over(kind).solved(pattern, self._excess_k)
            by_term_k = (coefficients @ values[:, rows]).reshape(-1, len(found_k), rows.stop - rows.start)
            by_term_k[1:] *= terms[1 : len(by_term_k), None, rows]
            np.add.reduce(by_term_k, out=found_k[:, rows])
            self._group[order[rows]] = len(self._losses_k2)
            self._losses_k2.append(loss_k2)
        self.nadir_k.T[:, order] = found_k

    def losses(self) -> Losses:
        scene = self._group * VIEWS + self._view
        occurs = np.bincount(scene, minlength=len(self._losses_k2) * VIEWS) > 0
        return Losses((occurs.cumsum() - 1)[scene], np.concatenate(self._losses_k2)[occurs])
