"""Where, when and how a footprint is seen, as the terms of a regression."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hypsos.arrays import BoolArray, FloatArray, IntArray

SLANT_TERMS = (1, 2)  # of `Geometry.terms`: those that vanish at nadir and know no height
COLDEST_DAY, YEAR_DAYS = 22.0, 365.2425  # of the northern troposphere
BITS = 48  # of a pattern that fit in one float beside its kind
_BIT_VALUES = 2.0 ** np.arange(BITS)


class Geometry(NamedTuple):
    """One row for each footprint."""

    latitude: FloatArray
    zenith_deg: FloatArray
    height_m: FloatArray
    day: FloatArray
    """Since the start of any year."""

    def take(self, rows: slice | np.ndarray) -> "Geometry":
        return Geometry(self.latitude[rows], self.zenith_deg[rows], self.height_m[rows], self.day[rows])

    def winter(self) -> FloatArray:
        """1 at a pole in the depth of its winter, −1 in its summer, and 0 at the equator."""
        phase = 2 * np.pi * (self.day - COLDEST_DAY) / YEAR_DAYS
        return np.asarray(np.sin(np.radians(self.latitude)) * np.cos(phase))

    def terms(self, highest_m: float | FloatArray) -> FloatArray:
        """[term, footprint]: a quadratic in the slant, and in the ground's height if that can be above 0."""
        has_height = not isinstance(highest_m, float) or highest_m > 0
        terms = np.empty((6 if has_height else 3, len(self.latitude)))
        terms[0], terms[1] = 1.0, slant(self.zenith_deg)
        terms[2] = terms[1] ** 2
        if has_height:
            terms[3] = np.minimum(self.height_m / highest_m, 1)
            terms[4:] = terms[3] * terms[1:4:2]
        return terms


def slant(zenith_deg: FloatArray) -> FloatArray:
    """ln sec θ. A weighting function rises in proportion to it."""
    return -np.log(np.cos(np.radians(zenith_deg)))


def sorted_alike(used: BoolArray, kind: IntArray) -> tuple[IntArray, list[tuple[int, bytes, slice]]]:
    """An order of the footprints, and its stretch for each kind and set of channels that occur together."""
    if used.shape[1] <= BITS:
        key = used.astype(float) @ _BIT_VALUES[: used.shape[1]] + kind * 2.0**BITS
    else:
        key = np.unique(np.column_stack([kind, used]), axis=0, return_inverse=True)[1].ravel()
    order = key.argsort()
    key = key[order]
    edges = [0, *((key[1:] != key[:-1]).nonzero()[0] + 1).tolist(), len(key)]
    return order, [(int(kind[order[a]]), used[order[a]].tobytes(), slice(a, b)) for a, b in pairwise(edges)]


def alike(used: BoolArray, kind: IntArray | None = None) -> list[tuple[int, bytes, slice | IntArray]]:
    """Each kind and set of channels that occur together, with the footprints that have them."""
    order, groups = sorted_alike(used, np.zeros(len(used), np.int64) if kind is None else kind)
    return [*groups] if len(groups) == 1 else [(each, pattern, order[rows]) for each, pattern, rows in groups]
