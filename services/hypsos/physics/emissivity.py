"""The kinds of surface, and how well each emits."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from hypsos.arrays import BoolArray, FloatArray, IntArray
from hypsos.physics.forward import LARGEST_SECANT, MICROWAVE_LIMIT_CM
from hypsos.physics.planck import GHZ_PER_WAVENUMBER
from hypsos.physics.water import calm_sea_emissivity

SEA_SKIN_K = (271.35, 305.0)  # from freezing to the warmest open ocean
INFRARED_EMISSIVITY = 0.96  # near 15 µm; all surfaces are within 0.03 of it
SKIN_STEPS, COSINE_STEPS = 32, 160  # of the sea's table


class SurfaceKind(IntEnum):
    """The numbers are those of a `thickness` record's `surface`."""

    SEA = 0
    SEA_ICE = 1
    LAND = 2
    SNOW = 3
    """Also an ice sheet."""
    MIXED = 4
    """A coast, a lake, the edge of the ice, or a sea that may be frozen."""


# Near 50 GHz, by kind, of the part that is not open water; and the usual share of open water.
SOLID_EMISSIVITY: FloatArray = np.array([0.95, 0.88, 0.95, 0.82, 0.92])
WATER_SHARE: FloatArray = np.array([1.0, 0.0, 0.0, 0.0, 0.5])


@dataclass(frozen=True, eq=False)
class SeaEmissivity:
    """A calm sea's, plus a fitted term for the waves and foam of a usual wind, and for salt."""

    wavenumber_cm: FloatArray
    vertical: BoolArray
    roughness: FloatArray
    """[channel, term]: 1, sin² zenith, its square, and (skin − 290 K) / 100 K."""

    def at(self, skin_k: FloatArray, secant: FloatArray) -> FloatArray:
        """[footprint, channel]"""
        skin_k, sine2 = skin_k.clip(*SEA_SKIN_K), 1 - 1 / secant**2
        emissivity = self.roughness @ np.array([np.ones(len(skin_k)), sine2, sine2**2, (skin_k - 290) / 100])
        frequency_ghz, vertical, which = self._microwaves
        calm = np.full((len(frequency_ghz) + 1, len(skin_k)), INFRARED_EMISSIVITY)
        calm[:-1] = calm_sea_emissivity(frequency_ghz, skin_k, secant, vertical)
        return np.asarray(np.minimum(emissivity + calm[which], 1)).T

    def tabled(self, skin_k: FloatArray, secant: FloatArray) -> FloatArray:
        """As `at` to 0.0001, from a table. A NaN, or a secant outside 1 to 4, counts as at its edge."""
        (coldest_k, warmest_k), table = SEA_SKIN_K, self._table
        warmth = (skin_k - coldest_k) * (SKIN_STEPS / (warmest_k - coldest_k))
        slant = (1 - 1 / secant) * (COSINE_STEPS / (1 - 1 / LARGEST_SECANT))
        warmth, slant = np.fmin(np.fmax(warmth, 0), SKIN_STEPS), np.fmin(np.fmax(slant, 0), COSINE_STEPS)
        row, column = warmth.astype(int), slant.astype(int)
        corner, by_warmth, by_slant = table.take(row * (COSINE_STEPS + 1) + column, axis=2)
        return np.asarray(corner + by_warmth * (warmth - row) + by_slant * (slant - column)).T

    @cached_property
    def _table(self) -> FloatArray:
        """[value, its step to the next skin or to the next angle; channel; skin and angle]"""
        cosine = np.linspace(1, 1 / LARGEST_SECANT, COSINE_STEPS + 1)
        skin_k, cosine = np.meshgrid(np.linspace(*SEA_SKIN_K, SKIN_STEPS + 1), cosine, indexing="ij")
        values = self.at(skin_k.ravel(), 1 / cosine.ravel()).T.reshape(-1, *skin_k.shape)
        steps = np.diff(values, axis=1, append=values[:, -1:]), np.diff(values, append=values[..., -1:])
        return np.array([values, *steps]).reshape(3, len(values), -1)

    @cached_property
    def _microwaves(self) -> tuple[FloatArray, BoolArray, IntArray]:
        """Each frequency and polarisation [kind, 1] once, and each channel's kind: -1 in the infrared."""
        microwave, which = self.wavenumber_cm < MICROWAVE_LIMIT_CM, np.full(len(self.vertical), -1)
        both = np.column_stack([self.wavenumber_cm * GHZ_PER_WAVENUMBER, self.vertical])[microwave]
        kinds, inverse = np.unique(both, axis=0, return_inverse=True)
        which[microwave] = inverse.ravel()  # It is a column in numpy 2.0.0.
        return kinds[:, :1], kinds[:, 1:] > 0, which

    def of_channels(self, columns: slice | np.ndarray) -> "SeaEmissivity":
        return SeaEmissivity(self.wavenumber_cm[columns], self.vertical[columns], self.roughness[columns])
