"""What each of the thickness paper's methods regresses on."""

from dataclasses import dataclass

import numpy as np

from hypsos.arrays import FloatArray, IntArray
from hypsos.config.thickness import Method
from hypsos.physics.planck import planck_radiance


@dataclass(frozen=True)
class Predictors:
    """Brightness temperatures; but radiances for the paper's linear and quadratic equations."""

    method: Method
    channels: IntArray
    wavenumber_cm: FloatArray | None
    """None for an instrument without a table, whose values are taken as they come."""

    @property
    def _in_radiance(self) -> bool:
        return self.method in ("linear", "quadratic") and self.wavenumber_cm is not None

    def of(self, nadir_k: FloatArray) -> FloatArray:
        values = nadir_k
        if self._in_radiance and self.wavenumber_cm is not None:
            values = planck_radiance(np.maximum(nadir_k, 1.0), self.wavenumber_cm)
        return np.concatenate([values, values**2], axis=-1) if self.method == "quadratic" else values

    def per_kelvin(self, nadir_k: FloatArray) -> FloatArray:
        """[predictor, channel]: how the predictors change with each channel, near these values."""
        return (self.of(nadir_k + np.eye(len(nadir_k))) - self.of(nadir_k)).T

    @property
    def names(self) -> list[str]:
        quantity = "radiance" if self._in_radiance else "channel"
        plain = [f"{quantity}_{number}" for number in self.channels]
        return plain + [f"{name}^2" for name in plain] if self.method == "quadratic" else plain

    @property
    def choices(self) -> list[list[int]]:
        """The sets of predictors among which a layer's model chooses."""
        count = len(self.channels)
        if self.method == "multichannel":
            return [list(range(count))]
        return [[n, n + count] if self.method == "quadratic" else [n] for n in range(count)]
