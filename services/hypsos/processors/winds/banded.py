"""One regression in latitude bands, with stepwise selection: applying it, teaching it, and its record."""

from typing import Any

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.config.thickness import LearningSettings
from hypsos.processors.framework import Stateful, saved
from hypsos.processors.sounders.layer_model import FAMILY_PROFILES, LEAST_ERROR_SHARE, LayerModel
from hypsos.processors.sounders.learning import SLOPE_PAIRS, BandedRegression
from hypsos.processors.sounders.publishing import regression_fields
from hypsos.statistics.bands import band_areas, band_weights
from hypsos.statistics.regression import fit, fit_stepwise, residual_squares, robust_weights, with_target
from hypsos.statistics.window import RollingSum


class BandedModel(Stateful):
    """`coefficients` [band, 1 + predictor] and `variance` [band] mean nothing until it is `ready`."""

    regression: BandedRegression = saved()
    _scores: RollingSum = saved()
    coefficients: FloatArray = saved()
    variance: FloatArray = saved()
    ready: bool = saved(False)
    _r: float = saved(0.0)

    def __init__(
        self,
        predictors: int,
        settings: LearningSettings,
        sonde_error: float,
        first: FloatArray | None = None,
        doubt: FloatArray | None = None,
    ) -> None:
        """`doubt` is an error of each predictor that every fit allows for, beyond what its rows show."""
        self._doubt = np.diag(np.r_[0, np.zeros(predictors) if doubt is None else doubt**2, 0])
        first = None if first is None else first + self._doubt
        self._centres, self._sonde_error = settings.band_latitudes, sonde_error
        self.regression = BandedRegression(predictors, self._centres, settings.window_cycles, first)
        self._scores = RollingSum((4,), settings.window_cycles)
        self.coefficients = np.zeros((len(self._centres), predictors + 1))
        self.variance = np.zeros(len(self._centres))

    def predict(self, predictors: FloatArray, bands: FloatArray) -> FloatArray:
        """For rows of predictors, and of their weights in the bands."""
        by_band = self.coefficients[:, 1:] @ predictors.T
        by_band += self.coefficients[:, :1]
        by_band *= bands.T
        return np.asarray(np.add.reduce(by_band))

    def learn(self, cycle: int, predictors: FloatArray, target: FloatArray, latitude: FloatArray) -> None:
        """Score the model on a cycle's pairs, then add them to the window. A pair with a NaN is left out."""
        error = self.predict(predictors, band_weights(latitude, self._centres)) - target
        if self.ready and (known := error[np.isfinite(error)]).size:
            self._scores.add(cycle, np.array([known.size, known.sum(), np.abs(known).sum(), known @ known]))
        self._scores.advance(cycle)
        # Residuals are judged against the model's own error too: the tropics must not condemn the poles.
        least = 2 * self._sonde_error + np.sqrt(self.variance.mean())
        weights = robust_weights(error, least) if self.ready else np.isfinite(error).astype(float)
        self.regression.learn(cycle, predictors, target, latitude, weights)
        if weights.any() and self._doubt.any():
            counts = weights @ band_weights(latitude, self._centres)
            self.regression.window.add(cycle, counts[:, None, None] * self._doubt)

    def solve(self, first: FloatArray | None) -> None:
        """Fit the window, drawn toward the first model's sums, and keep the predictors that count."""
        self.ready = first is not None
        if first is None:
            return
        window = self.regression.window.total()
        count, slopes = window[:, 0, 0], self.regression.coefficients(first, range(first.shape[-1] - 2))
        expected = fit(first * FAMILY_PROFILES).standard_error ** 2 + 1e-9
        fitted = slopes.shape[1] * count / (count + SLOPE_PAIRS)
        shown = residual_squares(window, slopes) / np.maximum(count - fitted, 1e-9) - self._sonde_error**2
        shown = np.maximum(shown, LEAST_ERROR_SHARE * expected)
        variance = (SLOPE_PAIRS * expected + count * shown) / (SLOPE_PAIRS + count)
        air = SLOPE_PAIRS * first + window
        air *= ((FAMILY_PROFILES + count) / air[:, 0, 0])[:, None, None]
        self.coefficients, error, r = fit_stepwise(with_target(air, slopes, variance))
        self.variance, self._r = error**2, float(np.sqrt(band_areas(self._centres) @ r**2))

    def described(self, names: list[str]) -> dict[str, Any]:
        """The fields of its `model` record that say what it is. `names` are those of all predictors."""
        window = self.regression.window
        model = LayerModel(self.coefficients, self.variance, window.total()[:, 0, 0], self._r)
        return regression_fields(model, names, self._centres, sorted(window.sums), self._scores.total(), 2)
