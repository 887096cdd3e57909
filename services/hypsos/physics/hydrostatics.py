"""The hypsometric equation. Temperature is linear in `x` = −ln(pressure in hPa), which rises with height."""

import numpy as np
from numpy.typing import ArrayLike

from hypsos.arrays import FloatArray
from hypsos.physics.constants import METRES_PER_KELVIN, ZERO_CELSIUS_K

MOLAR_MASS_RATIO = 0.62196  # water vapour to dry air
SAME_LEVEL = 1e-6  # in x: pressures that differ only by rounding to single precision


def virtual_excess(pressure_hpa: FloatArray, dewpoint_k: FloatArray) -> FloatArray:
    """Tv / T − 1, where Tv = T / (1 − (1 − ε) e / p), with Bolton's (1980) vapour pressure e."""
    celsius = dewpoint_k - ZERO_CELSIUS_K
    lightness = (1 - MOLAR_MASS_RATIO) * 6.112 * np.exp(17.67 * celsius / (celsius + 243.5)) / pressure_hpa
    return np.asarray(lightness / (1 - lightness))


def rise_m(x: FloatArray, virtual_k: FloatArray) -> FloatArray:
    """Height of each level [..., level] above the first, (R / g) ∫ Tv dx."""
    steps_m = (virtual_k[..., 1:] + virtual_k[..., :-1]) * ((x[1:] - x[:-1]) * (METRES_PER_KELVIN / 2))
    rise = np.zeros(virtual_k.shape)
    np.add.accumulate(steps_m, axis=-1, out=rise[..., 1:])
    return rise


def height_at_m(at: FloatArray, x: FloatArray, virtual_k: FloatArray, height_m: FloatArray) -> FloatArray:
    """Heights between the levels of one profile, exact for its temperature. Isothermal beyond its ends."""
    below = x[1:].searchsorted(at, "right")
    mean_k = virtual_k[below] + np.interp(at, x, virtual_k)
    return np.asarray(height_m[below] + (at - x[below]) * mean_k * (METRES_PER_KELVIN / 2))


def e_folds(height_m: FloatArray, virtual_k: FloatArray) -> FloatArray:
    """The rise in x from the first level of one profile to each, (g / R) ∫ dz / Tv."""
    steps = np.diff(height_m) / (METRES_PER_KELVIN * (virtual_k[1:] + virtual_k[:-1]) / 2)
    return np.concatenate([[0.0], steps.cumsum()])


def thickness_m(
    pressure_hpa: ArrayLike,
    temperature_k: ArrayLike,
    layer: tuple[float, float],
    dewpoint_k: ArrayLike | None = None,
) -> FloatArray:
    """Thickness (R / g) ∫ Tv d ln p of a layer (bottom, top, in hPa), for profiles [..., level].

    Levels may be in any order, shared or each profile's own, and NaN is missing. Air is dry above the last
    dewpoint. A profile that does not span the layer gives NaN. Only the units are checked.

    Two isothermal profiles, at 250 and 270 K:

    >>> thickness_m([1000, 700, 500], [[250] * 3, [270] * 3], (1000, 500)).round().tolist()
    [5072.0, 5478.0]
    """
    if not layer[0] > layer[1] > 0:
        raise ValueError(f"the layer {tuple(layer)} is not (bottom, top) in hPa, such as (1000, 500)")
    pressure, virtual_k = np.asarray(pressure_hpa, float), np.asarray(temperature_k, float)
    humid_k = None if dewpoint_k is None else np.asarray(dewpoint_k, float)
    require_hectopascals(pressure)
    if (virtual_k < 80).any() or (humid_k is not None and (humid_k < 80).any()):
        raise ValueError("temperature_k or dewpoint_k is below 80: give kelvin, and NaN for what is missing")
    x, virtual_k = _ordered_virtual_k(pressure, virtual_k, humid_k)
    bottom, top = -np.log(layer)
    inside = x.clip(bottom, top)
    depth = inside[..., 1:] - inside[..., :-1]
    with np.errstate(all="ignore"):
        upper = depth * (inside[..., :-1] + depth / 2 - x[..., :-1]) / (x[..., 1:] - x[..., :-1])
        # One product does for whole profiles; the sum over what is known is needed only for the others.
        area = _dot(virtual_k[..., :-1], depth - upper) + _dot(virtual_k[..., 1:], upper)
        covered = depth.sum(axis=-1)
        if not np.isfinite(area).all():
            parts = virtual_k[..., :-1] * (depth - upper) + virtual_k[..., 1:] * upper
            known = np.isfinite(parts)
            area, covered = parts.sum(axis=-1, where=known), np.where(known, depth, 0).sum(axis=-1)
    return np.where(covered > top - bottom - 2 * SAME_LEVEL, METRES_PER_KELVIN * area, np.nan)


def _dot(values: FloatArray, weights: FloatArray) -> FloatArray:
    return np.asarray(np.einsum("...l,...l->...", values, weights))


def _ordered_virtual_k(
    pressure_hpa: FloatArray, temperature_k: FloatArray, dewpoint_k: FloatArray | None
) -> tuple[FloatArray, FloatArray]:
    """x and Tv from the bottom up, with gaps bridged. Shared levels that are in order stay one row of x."""
    x = -np.log(pressure_hpa)
    each_x, virtual_k = np.broadcast_arrays(x, temperature_k)
    x = np.broadcast_to(x, (*x.shape[:-1], each_x.shape[-1]))
    excess = None
    if dewpoint_k is not None:
        excess = np.broadcast_to(virtual_excess(pressure_hpa, dewpoint_k), each_x.shape)
    if not (x[..., 1:] > x[..., :-1]).all():
        order = each_x.argsort(axis=-1, kind="stable")
        x = each_x = np.take_along_axis(each_x, order, -1)
        virtual_k = np.take_along_axis(virtual_k, order, -1)
        excess = None if excess is None else np.take_along_axis(excess, order, -1)
    virtual_k = _bridged(each_x, virtual_k)
    if excess is None:
        return x, virtual_k
    if not np.isfinite(excess).all():
        excess = np.nan_to_num(_bridged(each_x, excess, hold_below=True))
    return x, virtual_k * (1 + excess)


def require_hectopascals(pressure_hpa: FloatArray) -> None:
    if ((pressure_hpa <= 0) | (pressure_hpa > 1100)).any():
        raise ValueError("pressure_hpa is outside 0 to 1100: give hPa, not Pa, and NaN for what is missing")


def _bridged(x: FloatArray, values: FloatArray, hold_below: bool = False) -> FloatArray:
    """Missing values interpolated between the known ones of each profile."""
    known = ~np.isnan(values)
    if known.all():
        return values
    index = np.arange(values.shape[-1])
    below = np.maximum.accumulate(np.where(known, index, 0), axis=-1)
    above = np.minimum.accumulate(np.where(known, index, index[-1])[..., ::-1], axis=-1)[..., ::-1]
    x0, x1, lower, upper = (np.take_along_axis(a, i, -1) for a in (x, values) for i in (below, above))
    between = lower + (upper - lower) * (x - x0) / np.maximum(x1 - x0, 1e-12)
    return np.where(hold_below & np.isnan(lower), upper, between)
