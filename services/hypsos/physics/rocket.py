"""What turns a rocketsonde's flight into temperature by pressure: NASA TP-3409, section 3.2."""

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.physics.constants import DRY_AIR_GAS_CONSTANT, GRAVITY
from hypsos.physics.standard_atmosphere import standard_pressure_hpa, standard_temperature_k


def geopotential_height_m(altitude_m: FloatArray, latitude: float) -> FloatArray:
    """Z = (g / g₀) r z / (r + z), with WGS 84's gravity g at sea level and its effective radius r."""
    sine_squared = np.sin(np.radians(latitude)) ** 2
    gravity = 9.7803253 * (1 + 0.00193185 * sine_squared) / np.sqrt(1 - 0.00669438 * sine_squared)
    radius_m = 6378137 / (1.0068026 - 0.0067056 * sine_squared)
    return np.asarray(gravity / GRAVITY * radius_m * altitude_m / (radius_m + altitude_m))


def sphere_temperature_k(height_m: FloatArray, density_kg_m3: FloatArray) -> FloatArray:
    """A falling sphere's temperatures, by rising geopotential height: p = p_top + g₀ ∫ ρ dZ, T = p / (R ρ).

    The top has the standard atmosphere's temperature. The error of that guess falls off as 1 / ρ.
    """
    top_k = standard_temperature_k(standard_pressure_hpa(height_m[-1]))
    # The mean of a density that falls exponentially from one level to the next.
    fall = np.log(density_kg_m3[:-1] / density_kg_m3[1:])
    fall[fall == 0] = 1e-12
    weight_pa = GRAVITY * np.diff(height_m) * density_kg_m3[1:] * np.expm1(fall) / fall
    pressure_pa = DRY_AIR_GAS_CONSTANT * density_kg_m3[-1] * top_k + np.r_[weight_pa[::-1].cumsum()[::-1], 0]
    return np.asarray(pressure_pa / (DRY_AIR_GAS_CONSTANT * density_kg_m3))


def natural_spline(at: FloatArray, x: FloatArray, y: FloatArray) -> FloatArray:
    """The natural cubic spline through points with rising x, held at its ends.

    Importing scipy's would take longer than all the rockets of a year.
    """
    step, curvature = np.diff(x), np.zeros(len(x))
    if len(x) > 2:
        system = np.diag(2 * (step[1:] + step[:-1])) + np.diag(step[1:-1], 1) + np.diag(step[1:-1], -1)
        curvature[1:-1] = np.linalg.solve(system, 6 * np.diff(np.diff(y) / step))
    at = at.clip(x[0], x[-1])
    below = x[1:-1].searchsorted(at)
    upper = (at - x[below]) / step[below]
    bend = ((1 - upper) ** 3 - (1 - upper)) * curvature[below] + (upper**3 - upper) * curvature[below + 1]
    return np.asarray(np.interp(at, x, y) + bend * step[below] ** 2 / 6)
