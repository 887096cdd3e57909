"""Planck's law by wavenumber. Radiances are in mW m⁻² sr⁻¹ (cm⁻¹)⁻¹, and arguments broadcast."""

import numpy as np
from numpy.typing import ArrayLike

from hypsos.arrays import FloatArray

FIRST_RADIATION_CONSTANT = 1.191042972e-5  # 2hc², mW m⁻² sr⁻¹ cm⁴
SECOND_RADIATION_CONSTANT = 1.438776877  # hc/k, cm K
GHZ_PER_WAVENUMBER = 29.9792458


def planck_radiance(temperature_k: ArrayLike, wavenumber_cm: ArrayLike) -> FloatArray:
    """Radiance of a black body, c₁ν³ / (exp(c₂ν/T) − 1). NaN where the temperature is not above zero."""
    temperature, wavenumber = np.asarray(temperature_k, float), np.asarray(wavenumber_cm, float)
    with np.errstate(all="ignore"):
        exponent = SECOND_RADIATION_CONSTANT * wavenumber / np.where(temperature > 0, temperature, np.nan)
        return np.asarray(FIRST_RADIATION_CONSTANT * wavenumber**3 / np.expm1(exponent))


def brightness_temperature_k(radiance: ArrayLike, wavenumber_cm: ArrayLike) -> FloatArray:
    """Temperature of the black body with this radiance. NaN where the radiance is not above zero."""
    seen, wavenumber = np.asarray(radiance, float), np.asarray(wavenumber_cm, float)
    with np.errstate(all="ignore"):
        ratio = FIRST_RADIATION_CONSTANT * wavenumber**3 / np.where(seen > 0, seen, np.nan)
        return np.asarray(SECOND_RADIATION_CONSTANT * wavenumber / np.log1p(ratio))
