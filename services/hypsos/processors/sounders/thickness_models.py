"""One sounder's regressions for all layers: applying them, scoring them, and keeping them current."""

from functools import lru_cache

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.config import Config
from hypsos.config.thickness import Method
from hypsos.instruments import Instrument
from hypsos.physics.levels import GRID_HPA, Layer, thickness_weights
from hypsos.physics.standard_atmosphere import standard_height_m
from hypsos.processors.framework import Ascent, Stateful, saved
from hypsos.processors.framework.ascent import sonde_thickness_m
from hypsos.processors.framework.footprints import Prepared, Screened
from hypsos.processors.sounders.empirical_channels import EmpiricalChannels
from hypsos.processors.sounders.first_model import training_set
from hypsos.processors.sounders.layer_model import (
    SONDE_ERROR_K,
    LayerModel,
    Piece,
    blackbody_model,
    pieces,
    regression_models,
    sonde_error_m,
)
from hypsos.processors.sounders.learning import LEVEL_PAIRS, BandedRegression, drawn_toward, shifted
from hypsos.processors.sounders.modelled_channels import ModelledChannels
from hypsos.processors.sounders.predictors import Predictors
from hypsos.statistics.bands import band_weights
from hypsos.statistics.regression import cross_products, fit, fit_stepwise, robust_weights
from hypsos.statistics.window import RollingSum

LEAST_COVER = 0.08  # weight for each e-fold of pressure; a sharp channel has about 0.6 at its peak
LEAST_SPREAD_K = 1.5 * SONDE_ERROR_K  # of the residuals, so that a few close ones do not outlaw the rest
MOST_BURIED = 0.25  # of a layer's depth may be under the ground; for 1000-500 hPa that is up to 1,470 m


@lru_cache(256)
def senses(instrument: Instrument, layer: Layer) -> bool:
    """Whether its channels see the layer itself, and do not just share its change with latitude."""
    everywhere = thickness_weights(Layer(GRID_HPA[0], GRID_HPA[-1]))
    e_folds = everywhere / everywhere.sum() * np.log(GRID_HPA[0] / GRID_HPA[-1])
    cover = (instrument.weights(1.0) / e_folds).max(axis=0)
    return bool(
        np.average(np.minimum(cover, 4 * LEAST_COVER), weights=thickness_weights(layer)) >= LEAST_COVER
    )


@lru_cache(256)
def _first_sums(
    instrument: Instrument, method: Method, span: Layer, centres: tuple[float, ...]
) -> FloatArray:
    """They are the same on every satellite, and in every copy of a lane."""
    training, numbers = training_set(instrument), instrument.modelled
    wavenumber_cm = np.array([instrument.channels[number].wavenumber_cm for number in numbers.tolist()])
    rows = Predictors(method, numbers, wavenumber_cm).of(training.nadir_k)
    sums = training.band_sums(rows, training.virtual_temperature_k @ thickness_weights(span), centres)
    sums.flags.writeable = False
    return sums


class ThicknessModels(Stateful):
    """`models` holds one for each layer that can be retrieved now."""

    _regressions: dict[Layer, BandedRegression] = saved()
    scores: RollingSum = saved()
    """Of each layer's errors on pairs not yet seen: count, sum, sum of sizes, sum of squares."""
    models: dict[Layer, LayerModel] = saved({})
    _per_kelvin: FloatArray = saved()

    def __init__(self, channels: ModelledChannels | EmpiricalChannels, config: Config) -> None:
        self._channels, self._centres = channels, config.learning.band_latitudes
        table = channels if isinstance(channels, ModelledChannels) else None
        self.predictors = Predictors(
            config.thickness.method, channels.numbers, table.wavenumber_cm if table else None
        )
        self.layers = [
            layer for layer in config.thickness.layers if not table or senses(table.instrument, layer)
        ]
        spans = dict.fromkeys(span for layer in self.layers for span in (layer, *self._pieces(layer)))
        self._first: dict[Layer, FloatArray] = {}
        if table:
            method, centres = config.thickness.method, tuple(self._centres)
            self._first = {span: _first_sums(table.instrument, method, span, centres) for span in spans}
        cycles, count = config.learning.window_cycles, len(self.predictors.names)
        self._regressions = {
            piece: BandedRegression(count, self._centres, cycles, self._first.get(piece))
            for layer in self.layers
            for piece in self._pieces(layer)
        }
        self.scores = RollingSum((len(self.layers), 4), cycles)
        self._per_kelvin = np.zeros((count, len(channels.numbers)))

    def _pieces(self, layer: Layer) -> list[Layer]:
        return [layer] if self.predictors.method == "blackbody" else pieces(layer)

    def retrieve(self, prepared: Prepared, latitude: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Thickness and its standard error, [layer of `models`, footprint]."""
        bands = band_weights(latitude, self._centres).T
        (near,) = np.nonzero(bands.any(axis=1))
        bands, rows = bands[near], self.predictors.of(prepared.nadir_k).T
        coefficients = self._coefficients[near]
        thickness_m = np.einsum("blf,bf->lf", coefficients[..., 1:] @ rows, bands)
        thickness_m += coefficients[..., 0].T @ bands
        lost_m2 = self._slope_products[near] @ prepared.loss_k2.reshape(len(prepared.loss_k2), -1).T
        by_scene_m2 = lost_m2 + self._variance_m2[near, :, None]
        variance_m2 = np.einsum("blf,bf->lf", by_scene_m2.take(prepared.scene, axis=2), bands)
        given = prepared.valid
        if prepared.ground is not None:
            given = given & (prepared.ground.height_m <= self._highest_ground_m[:, None])
        if (rain := prepared.screened == Screened.RAIN.value).any():
            given = given & ~(self._needs @ rain.T)
        if not given.all():
            blank = np.where(given, 0.0, np.nan)
            thickness_m, variance_m2 = thickness_m + blank, variance_m2 + blank
        return thickness_m, np.sqrt(variance_m2)

    def pair_errors_m(
        self, prepared: Prepared, latitude: FloatArray
    ) -> dict[Layer, tuple[FloatArray, float]]:
        """The stated error of each pair, and an ascent's, with its distance from the footprint."""
        stated_m = self.retrieve(prepared, latitude)[1] if self.models else ()
        return {
            layer: (error_m, sonde_error_m(layer, self._channels.sonde_error_k(layer)))
            for layer, error_m in zip(self.models, stated_m, strict=True)
        }

    def learn(
        self, cycle: int, prepared: Prepared, latitude: FloatArray, ascents: list[Ascent], trusted: np.ndarray
    ) -> None:
        """Score the models on a cycle's pairs, then learn from them."""
        if self.models and len(ascents):
            errors_m = np.full((len(self.layers), len(ascents)), np.nan)
            retrieved_m = (
                self.retrieve(prepared, latitude)[0] - sonde_thickness_m(ascents, list(self.models)).T
            )
            errors_m[[self.layers.index(layer) for layer in self.models]] = retrieved_m
            errors_m = np.where(trusted, errors_m, np.nan)
            sums = [np.isfinite(errors_m), errors_m, np.abs(errors_m), errors_m**2]
            self.scores.add(cycle, np.nansum(sums, axis=-1).T)
        self.scores.advance(cycle)
        rows = self.predictors.of(prepared.nadir_k)
        targets_m = np.where(trusted[:, None], sonde_thickness_m(ascents, list(self._regressions)), np.nan)
        least_m = LEAST_SPREAD_K * np.array([piece.metres_per_kelvin for piece in self._regressions])
        weights = robust_weights(self._residuals_m(rows, targets_m, latitude), least_m)
        for regression, target_m, own in zip(self._regressions.values(), targets_m.T, weights.T, strict=True):
            regression.learn(cycle, rows, target_m, latitude, own)
        self.solve()

    def _residuals_m(self, rows: FloatArray, targets_m: FloatArray, latitude: FloatArray) -> FloatArray:
        """[pair, piece]: each miss under the present model, by which outliers are weighed down."""
        residuals_m, offsets, modelled = targets_m.copy(), self._offsets(), {}
        for n, regression in enumerate(self._regressions.values()):
            if not (known := np.isfinite(targets_m[:, n])).any():
                continue
            if (first := regression.first_sums(offsets)) is not None:
                modelled[n] = first, regression.window.total()
            else:
                sums = cross_products(rows[known], targets_m[known, n], np.ones(known.sum()))
                own = fit_stepwise(sums, most=3).coefficients
                residuals_m[:, n] -= rows @ own[1:] + own[0]
        if modelled:
            firsts, windows = np.array(list(modelled.values())).swapaxes(0, 1)
            coefficients = drawn_toward(firsts, fit(firsts).coefficients, windows)
            by_band_m = coefficients[..., 1:] @ rows.T + coefficients[..., :1]
            residuals_m[:, list(modelled)] -= (by_band_m * band_weights(latitude, self._centres).T).sum(1).T
        return residuals_m

    def _offsets(self) -> FloatArray:
        return self._per_kelvin @ self._channels.offsets_k

    def solve(self) -> None:
        self._per_kelvin = self.predictors.per_kelvin(self._channels.typical_k)
        offsets, known = self._offsets(), {}
        for piece, regression in self._regressions.items():
            if (first := regression.first_sums(offsets)) is not None:
                error_m = sonde_error_m(piece, self._channels.sonde_error_k(piece))
                known[piece] = Piece(piece, regression.window.total(), first, error_m)
        parts = {
            layer: [known[piece] for piece in self._pieces(layer)]
            for layer in self.layers
            if known.keys() >= set(self._pieces(layer))
        }
        if self.predictors.method == "blackbody" or not parts:
            models = [blackbody_model(layer, own[0].first) for layer, own in parts.items()]
        else:
            wholes = (
                shifted(np.array([self._first[each] for each in parts]), offsets) if self._first else None
            )
            models = regression_models(list(parts.values()), wholes, self.predictors)
        if isinstance(self._channels, ModelledChannels):
            covariance_k2 = self._channels.offset_covariance_k2()
            models = [
                self._with_offsets(model, own[-1].window[:, 0, 0], covariance_k2)
                for model, own in zip(models, parts.values(), strict=True)
            ]
        self.models = dict(zip(parts, models, strict=True))
        self._derive()

    def _with_offsets(self, model: LayerModel, pairs: FloatArray, covariance_k2: FloatArray) -> LayerModel:
        """Until pairs of the whole layer have set its level, the channels' unknown offsets are in it."""
        slopes = model.coefficients[:, 1:] @ self._per_kelvin
        offsets_m2 = ((slopes @ covariance_k2) * slopes).sum(axis=1)
        return model._replace(
            variance_m2=model.variance_m2 + LEVEL_PAIRS / (LEVEL_PAIRS + pairs) * offsets_m2
        )

    def _derive(self) -> None:
        if models := self.models:
            self._coefficients = np.stack([model.coefficients for model in models.values()], axis=1)
            slopes = self._coefficients[..., 1:] @ self._per_kelvin
            self._slope_products = (slopes[..., None] * slopes[..., None, :]).reshape(*slopes.shape[:2], -1)
            self._variance_m2 = np.stack([model.variance_m2 for model in models.values()], axis=1)
            bottom_m, top_m = standard_height_m(np.array(list(models))).T
            self._highest_ground_m = bottom_m + MOST_BURIED * (top_m - bottom_m)
            # Rain spoils all channels a little, so the rest cannot stand in for a layer's lowest one.
            peak_hpa = self._channels.rain_peak_hpa
            self._needs = np.array([(peak_hpa > 0) & (peak_hpa < layer.bottom_hpa) for layer in models])

    def window(self) -> list[int]:
        """The cycles that hold pairs."""
        return sorted(
            {cycle for regression in self._regressions.values() for cycle in regression.window.sums}
        )
