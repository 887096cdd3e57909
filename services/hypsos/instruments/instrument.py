"""An instrument: its channels, and what they would see."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from hypsos.arrays import FloatArray, IntArray
from hypsos.instruments.family import profile_family
from hypsos.instruments.ground import Ground
from hypsos.physics.constants import METRES_PER_KELVIN
from hypsos.physics.emissivity import (
    INFRARED_EMISSIVITY,
    SEA_SKIN_K,
    SOLID_EMISSIVITY,
    WATER_SHARE,
    SeaEmissivity,
    SurfaceKind,
)
from hypsos.physics.forward import MOIST_SLABS, ForwardModel, Surface, air_at_k
from hypsos.physics.levels import GRID_HPA
from hypsos.physics.water import usual_humidity_g_per_kg

SEA_LEVEL_HPA = 1011.0  # the mean over the globe
_LOW_AIR = int(np.argmax(GRID_HPA <= 850))  # the level that stands for the air that high ground displaces

Role = Literal["sounding", "surface", "cloud", "window", "unused"]
"""`surface` also sees the ground and rain, and `cloud` needs clear air. A `window` tells what those two see,
and is no predictor of thickness. `unused` has no forward model."""


@dataclass(frozen=True)
class Channel:
    number: int
    wavenumber_cm: float
    noise_k: float
    model_error_k: float  # one standard error of a computed value, from what the model leaves out
    offset_k: float  # how far one satellite's channel is usually off on average, apart from the others
    role: Role
    peak_hpa: float  # of the weighting function at nadir; NaN for an unused channel
    label: str  # the number, or the letter that the channel is known by


@dataclass(frozen=True, eq=False)
class Instrument:
    name: str
    channels: dict[int, Channel]
    modelled: IntArray  # the numbers of the sounding, surface and cloud channels, rising
    windows: IntArray
    approximate: bool  # the weighting functions are not from a spectroscopic model of these channels
    max_zenith_deg: float  # 0 if it only looks straight down
    forward: ForwardModel  # of the modelled channels, then the windows
    sea: SeaEmissivity  # likewise
    digest: str  # changes with anything in its table

    @cached_property
    def _parts(self) -> dict[range, tuple[ForwardModel, SeaEmissivity]]:
        return {}

    def _of_columns(self, columns: range) -> tuple[ForwardModel, SeaEmissivity]:
        if columns not in self._parts:
            own = slice(columns.start, columns.stop)
            self._parts[columns] = self.forward.of_channels(own), self.sea.of_channels(own)
        return self._parts[columns]

    def brightness_temperature_k(
        self,
        temperature_k: ArrayLike,
        secant: ArrayLike,
        ground: Ground | None = None,
        humidity_g_per_kg: FloatArray | None = None,
        columns: range | None = None,
    ) -> FloatArray:
        """[n, modelled] of clear air, for profiles [n, level] on `GRID_HPA` and one secant or one for each.

        `ground` gets the usual emissivity of its kind, and the air's temperature. Without it the surface is
        the standard one: black, at 1000 hPa. Without humidity the air has the usual relative humidity.
        NaN for a profile with a gap, even under the ground, and for a secant outside 1 to 4.
        With `columns`, only that run of the modelled channels is computed.
        """
        columns = columns or range(len(self.modelled))
        air_k, (forward, sea) = np.asarray(temperature_k, float), self._of_columns(columns)
        secants = np.broadcast_to(np.asarray(secant, float), len(air_k))
        with np.errstate(all="ignore"):
            if humidity_g_per_kg is None:
                humidity_g_per_kg = usual_humidity_g_per_kg(air_k[:, :MOIST_SLABS].astype(np.float32))
            if ground is None:
                black = np.ones((len(air_k), len(columns)))
                surface = Surface(np.full(len(air_k), GRID_HPA[0]), air_k[:, 0], black)
            else:
                surface = _usual_surface(air_k, secants, ground, forward.microwave, sea)
            return forward.brightness_temperature_k(air_k, humidity_g_per_kg, secants, surface)

    def weights(self, secant: float) -> FloatArray:
        """dTb/dT [modelled, level] at the family's mean profile. The surface counts in level 0."""
        mean = profile_family().temperature_k.mean(axis=0)
        step, humidity = np.eye(len(mean)), np.tile(usual_humidity_g_per_kg(mean), (len(mean), 1))
        warmer, colder = (
            self.brightness_temperature_k(mean + by, secant, None, humidity) for by in (step, -step)
        )
        return (warmer - colder).T / 2


def surface_pressure_hpa(temperature_k: FloatArray, height_m: FloatArray) -> FloatArray:
    """Of ground at these heights under these profiles, for the mean pressure at sea level."""
    return SEA_LEVEL_HPA * np.exp(-height_m / (METRES_PER_KELVIN * temperature_k[:, _LOW_AIR]))


def _usual_surface(
    air_k: FloatArray, secant: FloatArray, ground: Ground, microwave: bool, sea: SeaEmissivity
) -> Surface:
    pressure_hpa = surface_pressure_hpa(air_k, ground.height_m)
    skin_k = air_at_k(air_k, pressure_hpa)
    skin_k = np.where(ground.kind == SurfaceKind.SEA.value, skin_k.clip(*SEA_SKIN_K), skin_k)
    solid = SOLID_EMISSIVITY[ground.kind, None] if microwave else INFRARED_EMISSIVITY
    emissivity = solid + WATER_SHARE[ground.kind, None] * (sea.tabled(skin_k, secant) - solid)
    return Surface(pressure_hpa, skin_k, emissivity)
