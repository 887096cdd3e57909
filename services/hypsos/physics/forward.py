"""Brightness temperatures of clear air over a black surface at 1000 hPa.

A channel's radiance is Σ w B(T) over `GRID_HPA`. The weights w sum to one, and the surface's share is
in level 0. Two kinds of channel differ in where the weights come from.
"""

from dataclasses import dataclass

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.physics.levels import GRID_HPA
from hypsos.physics.planck import brightness_temperature_k, planck_radiance

SECANTS: FloatArray = np.geomspace(1.0, 4.0, 5)
"""Weights are tabulated at these secants of the zenith angle, which reach 75.5°."""

HALF_LEVELS_HPA: FloatArray = np.exp(
    np.interp(np.arange(2 * len(GRID_HPA) - 1) / 2, np.arange(len(GRID_HPA)), np.log(GRID_HPA))
)
"""The grid with the middle of each of its layers."""

SQUARED_MODES = 6  # the leading modes of temperature, whose products also move the weights
_FIRST, _SECOND = np.triu_indices(SQUARED_MODES)
_NODES_TO_POLYNOMIAL = np.linalg.inv(np.vander(np.log(SECANTS)))


def level_weights(transmittance: FloatArray) -> FloatArray:
    """Weights [..., level] from the transmittance to space on `HALF_LEVELS_HPA`.

    By parts, the radiance is B at the top plus each layer's mean transmittance (by Simpson's rule) times
    the fall of B across it.
    """
    mean = (transmittance[..., :-1:2] + 4 * transmittance[..., 1::2] + transmittance[..., 2::2]) / 6
    return np.diff(mean, prepend=0.0, append=1.0)


def secant_blend(secant: FloatArray) -> FloatArray:
    """Shares [..., node] of `SECANTS` in a value, by a polynomial in log secant. NaN beyond the nodes."""
    inside = (secant > SECANTS[0] - 1e-6) & (secant < SECANTS[-1] + 1e-6)
    powers = np.log(np.where(inside, secant, np.nan))[..., None] ** np.arange(len(SECANTS))[::-1]
    return np.asarray(powers @ _NODES_TO_POLYNOMIAL)


def profile_terms(temperature_k: FloatArray, reference_k: FloatArray, modes: FloatArray) -> FloatArray:
    """What absorption depends on, [n, term]: one, the modes of log temperature, and their products."""
    amplitude = np.log(temperature_k / reference_k) @ modes
    products = amplitude[:, _FIRST] * amplitude[:, _SECOND]
    return np.concatenate([np.ones((len(amplitude), 1)), amplitude, products], axis=1)


@dataclass(frozen=True, eq=False)
class FixedChannels:
    """Channels whose weights do not depend on temperature."""

    wavenumber_cm: FloatArray
    weights: FloatArray  # [secant, channel, level]

    def brightness_temperature_k(self, temperature_k: FloatArray, blend: FloatArray) -> FloatArray:
        """[n, channel], for a `secant_blend` of one secant or of one for each profile."""
        radiance = np.empty((len(temperature_k), len(self.wavenumber_cm)))
        for channel, wavenumber in enumerate(self.wavenumber_cm):
            by_node = planck_radiance(temperature_k, wavenumber) @ self.weights[:, channel].T
            radiance[:, channel] = (by_node * blend).sum(axis=1)
        return brightness_temperature_k(radiance, self.wavenumber_cm)


@dataclass(frozen=True, eq=False)
class OxygenChannels:
    """Microwave channels, whose weights are linear in `profile_terms`. Here B is linear in temperature."""

    reference_k: FloatArray
    modes: FloatArray  # [level, mode]
    weights: FloatArray  # [secant, level, channel, term]

    def brightness_temperature_k(self, temperature_k: FloatArray, blend: FloatArray) -> FloatArray:
        """[n, channel], for a `secant_blend` of one secant or of one for each profile."""
        terms = profile_terms(temperature_k, self.reference_k, self.modes)

        def seen(weights: FloatArray) -> FloatArray:
            return np.asarray(np.einsum("nct,nt->nc", np.tensordot(temperature_k, weights, 1), terms))

        if blend.ndim == 1:
            return seen(np.tensordot(blend, self.weights, 1))
        return np.asarray(np.einsum("snc,ns->nc", [seen(weights) for weights in self.weights], blend))
