"""Brightness temperatures of air over a surface: emission, absorption and one specular reflection.

The air is cut into slabs at the levels of `GRID_HPA`, with one more below 1000 hPa and one above the top.
A slab's optical depth along the view is a sum over absorbers, each a product of powers: its logarithm is
linear in `TERMS`. Nothing scatters, so rain is outside the model and has to be screened.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.physics.levels import GRID_HPA
from hypsos.physics.planck import GHZ_PER_WAVENUMBER, SECOND_RADIATION_CONSTANT
from hypsos.physics.water import liquid_absorption_m2_per_kg

EDGES_HPA: FloatArray = np.concatenate([[1100.0], GRID_HPA, [0.0]])
SLAB_HPA: FloatArray = (EDGES_HPA[:-1] + EDGES_HPA[1:]) / 2
MOIST_SLABS = int((SLAB_HPA > 200).sum())  # the vapour above them does not show in a temperature channel
TERMS = ("1", "ln secant", "ln² secant", "ln (T / 250 K)", "its mean in the air above", "ln humidity")
REFERENCE_K = 250.0
LARGEST_SECANT = 4.0  # 75.5° from the zenith
COSMIC_K = 2.7253
MICROWAVE_LIMIT_CM = 10.0  # 300 GHz
LIQUID_HPA = (900.0, 700.0)  # where a cloud of droplets is put, if the ground is at 1000 hPa
PROFILES_AT_ONCE = 512  # so that the slabs of all channels stay in the processor's cache

_HEIGHTS, _LEVELS = -np.log(GRID_HPA), np.arange(len(GRID_HPA), dtype=float)
_DEPTH_HPA = -np.diff(EDGES_HPA)
_MEAN_ABOVE = np.triu(np.tile(_DEPTH_HPA, (len(SLAB_HPA), 1))) / EDGES_HPA[:-1, None]


class Surface(NamedTuple):
    """What lies under each profile: the ground, or the top of an opaque cloud."""

    pressure_hpa: FloatArray
    skin_k: FloatArray
    emissivity: FloatArray
    """[profile, channel]"""


@dataclass(frozen=True, eq=False)
class ForwardModel:
    """The coefficients of `TERMS` in the logarithm of each slab's optical depth."""

    wavenumber_cm: FloatArray
    dry: FloatArray
    """[slab, channel, term], of oxygen or carbon dioxide. Its type is the precision of the computation."""
    vapour: FloatArray
    """[lines or continuum, moist slab, channel, term]"""

    def of_channels(self, columns: slice | np.ndarray) -> "ForwardModel":
        return ForwardModel(self.wavenumber_cm[columns], self.dry[:, columns], self.vapour[:, :, columns])

    @cached_property
    def microwave(self) -> bool:
        return bool((self.wavenumber_cm < MICROWAVE_LIMIT_CM).all())

    def brightness_temperature_k(
        self,
        temperature_k: FloatArray,
        humidity_g_per_kg: FloatArray,
        secant: FloatArray,
        surface: Surface,
        liquid_kg_m2: FloatArray | None = None,
    ) -> FloatArray:
        """[profile, channel], for profiles [profile, level] on `GRID_HPA`, with a secant for each.

        NaN for a profile with a gap, and for a secant outside 1 to 4. Liquid cloud is for microwaves only.
        """
        secant = np.where((secant > 1 - 1e-6) & (secant < LARGEST_SECANT + 1e-6), secant, np.nan)
        seen_k = np.empty((len(temperature_k), len(self.wavenumber_cm)))
        with np.errstate(all="ignore"):
            for start in range(0, len(seen_k), PROFILES_AT_ONCE):
                rows = slice(start, start + PROFILES_AT_ONCE)
                under = Surface(*(self._by_column(each[rows]) for each in surface))
                air_k, open_share = _slabs(self._by_column(temperature_k[rows]), under.pressure_hpa)
                depth = self._depth(
                    air_k, self._by_column(humidity_g_per_kg[rows, :MOIST_SLABS]), secant[rows]
                )
                if liquid_kg_m2 is not None:
                    depth[:MOIST_SLABS] += self._liquid_depth(air_k, liquid_kg_m2[rows] * secant[rows], under)
                depth[: len(open_share)] *= open_share[:, None]
                seen_k[rows] = self._temperature_k(self._transfer(air_k, depth, under)).T
        return seen_k

    def _by_column(self, values: FloatArray) -> FloatArray:
        """[..., profile], in memory too: arithmetic on a transposed view is several times slower."""
        return np.ascontiguousarray(values.T, self.dry.dtype)

    def _depth(self, air_k: FloatArray, humidity_g_per_kg: FloatArray, secant: FloatArray) -> FloatArray:
        """[slab, channel, profile]"""
        terms = np.empty((len(air_k), len(TERMS), len(secant)), self.dry.dtype)
        slant, warmth = np.log(secant), np.log(air_k / REFERENCE_K)
        terms[:, 0], terms[:, 1], terms[:, 2], terms[:, 3] = 1, slant, slant**2, warmth
        terms[:, 4], terms[MOIST_SLABS:, 5] = self._mean_above @ warmth, 0
        terms[:MOIST_SLABS, 5] = np.log(np.maximum(_slab_means(humidity_g_per_kg)[:MOIST_SLABS], 1e-4))
        depth = self.dry @ terms
        np.exp(depth, out=depth)
        for absorber in self.vapour:
            absorbed = absorber @ terms[:MOIST_SLABS]
            depth[:MOIST_SLABS] += np.exp(absorbed, out=absorbed)
        return np.asarray(depth)

    def _liquid_depth(self, air_k: FloatArray, path_kg_m2: FloatArray, under: Surface) -> FloatArray:
        bottom_hpa, top_hpa = np.multiply.outer(LIQUID_HPA, under.pressure_hpa / GRID_HPA[0])
        inside_hpa = np.clip(EDGES_HPA[: MOIST_SLABS + 1, None], top_hpa, bottom_hpa)
        share = -np.diff(inside_hpa, axis=0) / (bottom_hpa - top_hpa)
        cloud_k = (share * air_k[:MOIST_SLABS]).sum(axis=0)
        absorption = liquid_absorption_m2_per_kg(self.wavenumber_cm[:, None] * GHZ_PER_WAVENUMBER, cloud_k)
        return np.asarray(share[:, None] * (absorption * path_kg_m2))

    def _transfer(self, air_k: FloatArray, depth: FloatArray, under: Surface) -> FloatArray:
        """What the air sends up, and what passes of the surface's emission and reflection. Spends `depth`."""
        passed = np.exp(np.negative(depth, out=depth), out=depth)
        # Radiance is carried as its excess over the source of the slab that it is in. Each slab dims that
        # excess, and it steps at each edge. For microwaves all channels share the steps.
        source = self._source(air_k[:, None])
        through, upward, downward = _as_one_slab(passed[:-1], source[:-1] - source[1:])
        space = self._source(np.full_like(under.emissivity, COSMIC_K))
        sky = source[0] + through * passed[-1] * (space - source[-1]) - downward
        ground = sky + under.emissivity * (self._source(under.skin_k[None]) - sky)
        return np.asarray(source[-1] + passed[-1] * (upward + through * (ground - source[0])))

    def _source(self, temperature_k: FloatArray) -> FloatArray:
        """Planck's law without its constant factor. For microwaves it is linear in temperature."""
        if self.microwave:
            return temperature_k
        return np.asarray(1 / (np.exp(self._photon_k / temperature_k) - 1))

    def _temperature_k(self, source: FloatArray) -> FloatArray:
        return source if self.microwave else np.asarray(self._photon_k / np.log1p(1 / source))

    @cached_property
    def _mean_above(self) -> FloatArray:
        return _MEAN_ABOVE.astype(self.dry.dtype)

    @cached_property
    def _photon_k(self) -> FloatArray:
        return np.asarray(SECOND_RADIATION_CONSTANT * self.wavenumber_cm[:, None], self.dry.dtype)


def air_at_k(temperature_k: FloatArray, pressure_hpa: FloatArray) -> FloatArray:
    """Each profile's temperature at its own pressure. Below 1000 hPa it is that of 1000 hPa."""
    position = np.interp(-np.log(pressure_hpa), _HEIGHTS, _LEVELS)
    below, rows = np.fmin(position, len(GRID_HPA) - 2).astype(int), np.arange(len(position))
    lower_k, upper_k = temperature_k[rows, below], temperature_k[rows, below + 1]
    return np.asarray(lower_k + (position - below) * (upper_k - lower_k))


def _as_one_slab(passed: FloatArray, steps: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The share that passes 64 slabs [slab, ...], and what the steps at their tops come to above and below.

    Neighbours are joined in pairs, again and again, which takes far fewer steps than one slab after another.
    """
    lower, upper = passed[::2], passed[1::2]
    through, up, down = lower * upper, steps[::2] * upper, steps[1::2] * upper
    up += steps[1::2]
    down += steps[::2]
    down *= lower
    while len(through) > 1:
        lower, upper = through[::2], through[1::2]
        rising, falling = up[::2] * upper, down[1::2] * lower
        rising += up[1::2]
        falling += down[::2]
        through, up, down = lower * upper, rising, falling
    return through[0], up[0], down[0]


def _slab_means(levels: FloatArray) -> FloatArray:
    means = np.empty((len(levels) + 1, *levels.shape[1:]), levels.dtype)
    means[0], means[-1] = levels[0], levels[-1]
    inner = np.add(levels[:-1], levels[1:], out=means[1:-1])
    inner *= 0.5
    return means


def _slabs(level_k: FloatArray, surface_hpa: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The temperature [slab, profile] of each slab's part above the surface, and the lowest slabs' shares.

    The slabs for which no share is given are whole in all profiles.
    """
    cut = max(len(SLAB_HPA) - int(np.count_nonzero(EDGES_HPA[:-1] <= surface_hpa.min())), 1)
    share = (surface_hpa - EDGES_HPA[1 : cut + 1, None]) / _DEPTH_HPA[:cut, None]
    share = np.minimum(np.maximum(share, 0), 1).astype(level_k.dtype)
    air_k, end = _slab_means(level_k), min(cut, len(level_k))
    air_k[1:end] += (1 - share[1:end]) * (level_k[1:end] - level_k[: end - 1]) / 2
    return air_k, share
