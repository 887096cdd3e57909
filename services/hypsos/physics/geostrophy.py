"""Winds in balance with a height field."""

import numpy as np
from numpy.typing import ArrayLike

from hypsos.arrays import FloatArray
from hypsos.physics.constants import EARTH_RADIUS_KM, EARTH_ROTATION, GRAVITY

EARTH_RADIUS_M = 1000 * EARTH_RADIUS_KM
# Of the curvature Rossby number: below -1/4 no balance exists, and near it noise would double the wind.
ROSSBY_LIMITS = (-0.2, 1.0)


def coriolis(latitude: ArrayLike) -> FloatArray:
    """f = 2 Ω sin φ, in s⁻¹."""
    return np.asarray(2 * EARTH_ROTATION * np.sin(np.radians(latitude)))


def wind_per_slope_ms(latitude: ArrayLike, least_latitude: float) -> FloatArray:
    """g / f, and NaN nearer to the equator than `least_latitude`, where there is no balance."""
    latitude = np.asarray(latitude, float)
    return GRAVITY / coriolis(np.where(np.abs(latitude) >= least_latitude, latitude, np.nan))


def geostrophic_wind_ms(slope: FloatArray, latitude: ArrayLike, least_latitude: float) -> FloatArray:
    """(u, v) = (g / f) (-∂z/∂y, ∂z/∂x). The first axis of both holds the east and north components."""
    return np.asarray(np.array([-slope[1], slope[0]]) * wind_per_slope_ms(latitude, least_latitude))


def gradient_wind_ratio(slope: FloatArray, bend_per_m: FloatArray, latitude: ArrayLike) -> FloatArray:
    """Gradient wind over geostrophic wind: the root of K V² + f V = f V_g for steady flow along contours.

    `slope` holds ∂z/∂x and ∂z/∂y, and `bend_per_m` holds ∂²z/∂x², ∂²z/∂x∂y and ∂²z/∂y². The ratio is
    below 1 round a low and above 1 round a high, in both hemispheres.
    """
    (x, y), (xx, xy, yy) = slope, bend_per_m
    along_contour = (xx * y**2 - 2 * xy * x * y + yy * x**2) / np.maximum(x**2 + y**2, 1e-30)
    rossby = np.clip(GRAVITY * along_contour / np.maximum(coriolis(latitude) ** 2, 1e-30), *ROSSBY_LIMITS)
    return np.asarray(2 / (1 + np.sqrt(1 + 4 * rossby)))
