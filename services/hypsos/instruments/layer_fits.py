"""How well one channel gives one layer's thickness: Table 2 of Quiroz and Gelman (1972)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.instruments.family import profile_family
from hypsos.instruments.instrument import Instrument
from hypsos.physics.levels import Layer, thickness_weights
from hypsos.physics.planck import planck_radiance

PAPER_LAYERS = tuple(
    Layer(bottom, top)
    for bottom in (100.0, 50.0, 30.0, 10.0)
    for top in (10.0, 5.0, 2.0, 1.0, 0.5)
    if top < bottom
)


class LayerFits(NamedTuple):
    """Thickness as a quadratic in radiance. Arrays are [layer, modelled channel], but `sd_m` is [layer]."""

    r: FloatArray
    standard_error_m: FloatArray
    blackbody_error_m: FloatArray  # root mean square, so its bias counts
    sd_m: FloatArray


def fit_layers(instrument: Instrument, layers: Sequence[Layer]) -> LayerFits:
    """Over the family of profiles, at nadir and, as in the paper, without noise."""
    family = profile_family()
    thickness_m = family.virtual_temperature_k @ np.array([thickness_weights(layer) for layer in layers]).T
    metres_per_kelvin = np.array([layer.metres_per_kelvin for layer in layers])
    seen_k = instrument.brightness_temperature_k(family.temperature_k, 1.0)
    squares, blackbody_m = np.empty((2, len(layers), len(instrument.modelled)))
    for column, number in enumerate(instrument.modelled):
        radiance = planck_radiance(seen_k[:, column], instrument.channels[number].wavenumber_cm)
        powers = np.vander(radiance / radiance.mean() - 1, 3)
        residual_m = thickness_m - powers @ np.linalg.lstsq(powers, thickness_m)[0]
        squares[:, column] = (residual_m**2).sum(axis=0)
        miss_m = seen_k[:, column, None] * metres_per_kelvin - thickness_m
        blackbody_m[:, column] = np.sqrt((miss_m**2).mean(axis=0))
    count, sd_m = len(thickness_m), thickness_m.std(axis=0)
    r = np.sqrt(np.maximum(1 - squares / (count * sd_m[:, None] ** 2), 0))
    return LayerFits(r, np.sqrt(squares / (count - 3)), blackbody_m, sd_m)
