"""Water as a sounder sees it: vapour, cloud droplets and the surface of the sea."""

import numpy as np
from numpy.typing import ArrayLike

from hypsos.arrays import FloatArray
from hypsos.physics.constants import EARTH_RADIUS_KM, ZERO_CELSIUS_K
from hypsos.physics.hydrostatics import MOLAR_MASS_RATIO
from hypsos.physics.levels import GRID_HPA

USUAL_RELATIVE_HUMIDITY = 0.77  # at the ground: Manabe and Wetherald (1967)
MOST_VAPOUR_HPA = 33.0  # a dewpoint of 26 °C; hotter air is desert air
ORBIT_KM = 840.0


def usual_humidity_g_per_kg(
    temperature_k: FloatArray, relative: ArrayLike = USUAL_RELATIVE_HUMIDITY
) -> FloatArray:
    """On `GRID_HPA` or its lowest levels, for a relative humidity that falls in proportion to pressure."""
    celsius = temperature_k - ZERO_CELSIUS_K
    saturated_hpa = np.minimum(6.112 * np.exp(17.67 * celsius / (celsius + 243.5)), MOST_VAPOUR_HPA / 0.77)
    return np.asarray(
        np.asarray(relative) * MOLAR_MASS_RATIO * saturated_hpa * (GRID_HPA[: celsius.shape[-1]] > 150)
    )


def permittivity(frequency_ghz: ArrayLike, temperature_k: ArrayLike) -> np.ndarray:
    """Of liquid water: the two Debye relaxations of Liebe, Hufford and Manabe (1991)."""
    frequency, cold = np.asarray(frequency_ghz), 300 / np.asarray(temperature_k) - 1
    static, first_ghz = 77.66 + 103.3 * cold, 20.2 - 146.4 * cold + 316 * cold**2
    middle, optical = 0.0671 * static, 3.52
    first = frequency / first_ghz
    second = first / 39.8
    slow, fast = (static - middle) / (1 + first**2), (middle - optical) / (1 + second**2)
    return np.asarray(slow + fast + optical + 1j * (slow * first + fast * second))


def liquid_absorption_m2_per_kg(frequency_ghz: ArrayLike, temperature_k: ArrayLike) -> FloatArray:
    """Of droplets far smaller than the wavelength λ: (6π / λρ) Im((ε − 1) / (ε + 2))."""
    water = permittivity(frequency_ghz, np.maximum(temperature_k, 245.0))
    return np.asarray(0.06286 * np.asarray(frequency_ghz) * ((water - 1) / (water + 2)).imag)


def calm_sea_emissivity(
    frequency_ghz: ArrayLike, skin_k: ArrayLike, secant: ArrayLike, vertical: ArrayLike
) -> FloatArray:
    """Fresnel's, for a scanner whose polarisation turns with its mirror. `vertical` is that at nadir."""
    water, cosine = permittivity(frequency_ghz, skin_k), 1 / np.asarray(secant)
    square = water - 1 + cosine**2
    real = np.sqrt((np.abs(square) + square.real) / 2)  # numpy's complex root is many times slower
    root = real + 0.5j * (square.imag / real)
    upright, level = ((np.abs(each - root) / np.abs(each + root)) ** 2 for each in (water * cosine, cosine))
    turned = (1 - cosine**2) * (EARTH_RADIUS_KM / (EARTH_RADIUS_KM + ORBIT_KM)) ** 2
    return np.asarray(1 - upright + np.where(vertical, turned, 1 - turned) * (upright - level))
