"""A regression in latitude bands that starts from a first model and follows a rolling window of pairs."""

from collections.abc import Sequence

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.processors.framework import Stateful, saved
from hypsos.statistics.bands import band_weights
from hypsos.statistics.regression import cross_products, fit, update_toward
from hypsos.statistics.window import RollingSum

# What the first model is worth, in pairs. Its level goes with the instrument's calibration, so it gives way
# at once; its slopes come from physics, and a band's stations see only some of its weather.
SLOPE_PAIRS = 50.0
LEVEL_PAIRS = 3.0
PAIRS_PER_PREDICTOR = 4  # before pairs alone are trusted to make a model
LEAST_PAIRS = 20


class BandedRegression(Stateful):
    """Rows are [1, predictors..., target], and sums of their cross products are [band, row, row].

    `first` holds those of computed radiances, each band's with a total weight of 1. Without it, the pairs
    of all bands together stand in, once there are enough.
    """

    window: RollingSum = saved()

    def __init__(
        self, predictors: int, centres: Sequence[float], cycles: int, first: FloatArray | None
    ) -> None:
        self._centres, self._first = centres, first
        self.window = RollingSum((len(centres), predictors + 2, predictors + 2), cycles)

    def learn(
        self,
        cycle: int,
        predictors: FloatArray,
        target: FloatArray,
        latitude: FloatArray,
        weights: FloatArray,
    ) -> None:
        """Add a cycle's pairs, which may be none, and move the window on. Pairs without weight may be NaN."""
        if (rows := np.flatnonzero(weights > 0)).size:
            in_bands = band_weights(latitude[rows], self._centres).T * weights[rows]
            self.window.add(cycle, cross_products(predictors[rows], target[rows], in_bands))
        self.window.advance(cycle)

    def first_sums(self, offsets: FloatArray | None = None) -> FloatArray | None:
        """The first model's sums, for an instrument that reads its predictors high by `offsets`."""
        if self._first is not None:
            return self._first if offsets is None else shifted(self._first, offsets)
        pooled = self.window.total().sum(axis=0)
        if pooled[0, 0] < max(LEAST_PAIRS, PAIRS_PER_PREDICTOR * (len(pooled) - 2)):
            return None
        return np.repeat(pooled[None] / pooled[0, 0], len(self._centres), axis=0)

    def coefficients(self, first: FloatArray, columns: Sequence[int]) -> FloatArray:
        """[band, 1 + columns]: the fit to the window on these predictors, drawn toward that to `first`."""
        first = restricted(first, columns)
        return drawn_toward(first, fit(first).coefficients, restricted(self.window.total(), columns))


def drawn_toward(first: FloatArray, coefficients: FloatArray, pairs: FloatArray) -> FloatArray:
    """The fit to the sums of `pairs`, drawn toward the `coefficients` that fit the first model's sums."""
    normal = first[..., :-1, :-1]
    level = normal[..., :1] * normal[..., :1, :]
    spread = normal - level
    spread += np.eye(normal.shape[-1]) * (1e-9 * spread + 1e-13 * normal + 1e-30)  # for a constant predictor
    return update_toward(coefficients, SLOPE_PAIRS * spread + LEVEL_PAIRS * level, pairs)


def shifted(sums: FloatArray, offsets: FloatArray) -> FloatArray:
    """The sums with a constant added to each predictor."""
    shift = np.eye(len(offsets) + 2)
    shift[1:-1, 0] = offsets
    return np.asarray(shift @ sums @ shift.T)


def restricted(sums: FloatArray, columns: Sequence[int]) -> FloatArray:
    """The sums of these predictors alone, which are in rising order."""
    if len(columns) == sums.shape[-1] - 2:
        return sums
    kept = np.array([0, *(column + 1 for column in columns), sums.shape[-1] - 1])
    return sums[..., kept[:, None], kept]
