"""Radiances computed for a varied family of profiles: what every regression starts from."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.instruments import Instrument, profile_family
from hypsos.processors.sounders.adjustment import NadirAdjustment
from hypsos.statistics.bands import band_weights
from hypsos.statistics.regression import cross_products

VIEWS_PER_PROFILE = 2
VIEW_ANGLES = 8
LEAST_ZENITH_SPAN_DEG = 45.0
TRAINING_OFFSET_K = 0.2  # added to the noise, so that no model leans on small differences between channels
OTHER_BANDS_SHARE = 0.02  # of a profile's weight, in the bands where it is not: air masses do travel
TRAINING_SETS_KEPT = 32


@dataclass(frozen=True)
class TrainingSet:
    """One row for each view of a profile. `nadir_k` is noisy, and adjusted as a real footprint is."""

    latitude: FloatArray
    zenith_deg: FloatArray
    nadir_k: FloatArray
    temperature_k: FloatArray
    virtual_temperature_k: FloatArray
    adjustment: NadirAdjustment

    def band_sums(self, predictors: FloatArray, target: FloatArray, centres: tuple[float, ...]) -> FloatArray:
        """Cross products [band, ...] of these rows, each band's with a total weight of 1."""
        weights = band_weights(self.latitude, centres).T + OTHER_BANDS_SHARE
        return cross_products(predictors, target, weights / weights.sum(axis=1, keepdims=True))

    @cached_property
    def _profile_coefficients(self) -> FloatArray:
        terms = _profile_terms(self.nadir_k, self.latitude)
        return np.asarray(np.linalg.lstsq(terms, self.temperature_k)[0])

    def retrieve_profile_k(self, nadir_k: FloatArray, latitude: FloatArray) -> FloatArray:
        """Temperatures [footprint, level] by a regression that never learns."""
        return _profile_terms(nadir_k, latitude) @ self._profile_coefficients


def _profile_terms(nadir_k: FloatArray, latitude: FloatArray) -> FloatArray:
    plain = np.column_stack([np.ones(len(latitude)), nadir_k - 230])
    return np.hstack([plain, plain * np.sin(np.radians(latitude))[:, None] ** 2])


@lru_cache(TRAINING_SETS_KEPT)
def training_set(instrument: Instrument) -> TrainingSet:
    """The same on every call: its noise is a fixed table, drawn from a generator that numpy never changes."""
    family, draws = profile_family(), np.random.RandomState(0)
    profile = np.tile(np.arange(len(family.latitude)), VIEWS_PER_PROFILE)
    angles = np.linspace(0, max(instrument.max_zenith_deg, LEAST_ZENITH_SPAN_DEG), VIEW_ANGLES)
    zenith_deg = draws.choice(angles, len(profile))
    latitude, temperature_k = (np.asarray(x, float)[profile] for x in (family.latitude, family.temperature_k))
    exact_nadir_k = instrument.brightness_temperature_k(family.temperature_k, 1.0)[profile]
    exact_k = instrument.brightness_temperature_k(temperature_k, 1 / np.cos(np.radians(zenith_deg)))
    channels = [instrument.channels[number] for number in instrument.modelled.tolist()]
    error_k = np.array([np.linalg.norm([c.noise_k, c.model_error_k, TRAINING_OFFSET_K]) for c in channels])
    seen_k = exact_k + draws.normal(size=exact_k.shape) * error_k
    adjustment = NadirAdjustment(seen_k, zenith_deg, latitude, exact_nadir_k - exact_k)
    nadir_k = adjustment.apply(seen_k, np.ones(seen_k.shape, bool), zenith_deg, latitude)
    virtual_k = np.asarray(family.virtual_temperature_k, float)[profile]
    return TrainingSet(latitude, zenith_deg, nadir_k, temperature_k, virtual_k, adjustment)
