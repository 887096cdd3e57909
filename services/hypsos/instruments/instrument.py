"""An instrument: its channels, and what they would see."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from hypsos.arrays import FloatArray, IntArray
from hypsos.instruments.family import profile_family
from hypsos.physics.forward import FixedChannels, OxygenChannels, secant_blend

Role = Literal["sounding", "surface", "cloud", "unused"]
"""`surface` also sees high ground and rain, `cloud` needs clear air, `unused` is in no regression."""


@dataclass(frozen=True)
class Channel:
    number: int
    wavenumber_cm: float
    noise_k: float
    model_error_k: float  # one standard error of a computed value, from what the model leaves out
    role: Role
    peak_hpa: float  # of the weighting function at nadir; NaN for an unused channel
    label: str  # the number, or the letter that the channel is known by


@dataclass(frozen=True, eq=False)
class Instrument:
    name: str
    channels: dict[int, Channel]
    modelled: IntArray  # the numbers of the channels that are not unused, rising
    approximate: bool  # the weighting functions are not from a line-by-line model
    max_zenith_deg: float  # 0 if it only looks straight down
    forward: FixedChannels | OxygenChannels

    def brightness_temperature_k(self, temperature_k: ArrayLike, secant: ArrayLike) -> FloatArray:
        """[n, modelled] for profiles [n, level] on `GRID_HPA`, at one secant (quicker) or one for each.

        NaN for a profile with a gap, and for a secant outside 1 to 4.
        """
        profiles = np.asarray(temperature_k, float)
        with np.errstate(all="ignore"):
            return self.forward.brightness_temperature_k(profiles, secant_blend(np.asarray(secant, float)))

    def weights(self, secant: float) -> FloatArray:
        """dTb/dT [modelled, level] at the family's mean profile. The surface counts in level 0."""
        mean = profile_family().temperature_k.mean(axis=0)
        step = np.eye(len(mean)) / 2
        warmer, colder = (self.brightness_temperature_k(mean + change, secant) for change in (step, -step))
        return (warmer - colder).T
