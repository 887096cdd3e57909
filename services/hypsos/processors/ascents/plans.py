"""All of an ascent's reduction that follows from its levels alone. `x` is −ln(pressure in hPa).

Reports on standard levels share a few sets of them, so a plan is made once and applied to their values.
"""

import math
from bisect import bisect_left, bisect_right
from typing import NamedTuple

import numpy as np

from hypsos.arrays import FloatArray, IntArray
from hypsos.config import Config
from hypsos.physics import extension
from hypsos.physics.ballistic import LARGEST_GAP, Slices
from hypsos.physics.constants import METRES_PER_KELVIN
from hypsos.physics.hydrostatics import SAME_LEVEL
from hypsos.physics.levels import GRID_HPA, Layer
from hypsos.physics.standard_atmosphere import standard_height_m, standard_temperature_k
from hypsos.processors.ascents.checks import unresolved_variance_m2

LAPSE_K_M = 0.0065  # of the air that is imagined under the ground
UNDERGROUND_ERROR_K = 3.0
SONDE_BIAS_K, ROCKET_BIAS_K = 0.3, 1.0  # calibration and radiation, the same through a layer
SCATTER_K, SCATTER_DEPTH = 0.6, 0.5  # waves and noise, independent from one such depth in e-folds to the next

GRID_X = -np.log(GRID_HPA)
_GRID_LIST: list[float] = GRID_X.tolist()
_UNMEASURED = np.full(len(GRID_HPA), np.nan)
_GAP = math.log(LARGEST_GAP)
_X_100 = -math.log(100.0)

Span = tuple[float, float]


class Plan(NamedTuple):
    """The targets are the grid's levels, then each layer's bottom and top."""

    flags: list[str]
    grid_x: FloatArray
    """NaN where the sonde itself did not measure."""
    has_temperature: bool
    """Whether it did at any level of the grid."""
    x: FloatArray
    """The levels, with 1000 hPa before them if the column is extended down."""
    extension: tuple[float, float] | None
    """Tv at 1000 hPa, and the depth to it in metres, for each kelvin of the lowest level."""
    sources: IntArray
    """[3, target]: places among the levels' heights and then their Tv. With `shares` they give heights."""
    shares: FloatArray
    with_height: slice
    """Of the grid."""
    layers: list[tuple[Layer, int, float]]
    """Those spanned without a gap, each with its bottom's place among the bounds, and its variance."""
    d_weights: FloatArray
    """[D value or thermal part of each weighting in turn, height or Tv of a level]"""
    d_offsets_m: list[float]
    """NaN for what the levels cannot give."""


class Planner:
    """Holds what is the same for every plan under one configuration."""

    def __init__(self, config: Config, slices: Slices) -> None:
        self._lowest_ground_hpa = GRID_HPA[0] - config.ascents.extend_down_hpa
        self._slices, self._layers = slices, config.thickness.layers
        self._bounds_x = -np.log(np.ravel(self._layers))
        self._targets = np.concatenate([GRID_X, self._bounds_x, slices.x])
        self._standard_m = standard_height_m(np.exp(-slices.x))
        self._standard_1000_m = float(standard_height_m(GRID_HPA[0]))
        self._fine_x = np.linspace(GRID_X[0], GRID_X[-1], 500)
        fine_hpa = np.exp(-self._fine_x)
        self._fine_m, self._fine_k = standard_height_m(fine_hpa), standard_temperature_k(fine_hpa)

    def plan(self, packed_x: bytes, surface_hpa: float, rocket_x: float | None) -> Plan:
        """For at least two levels."""
        flags: list[str] = []
        x, grid_x = np.frombuffer(packed_x), _UNMEASURED.copy()
        spans, lowest_x = _spans(x, flags), x.item(0)
        has_temperature = False
        for bottom, top in spans:
            inside = _on_grid(bottom if rocket_x is None else max(bottom, rocket_x - SAME_LEVEL), top)
            grid_x[inside] = GRID_X[inside]
            has_temperature |= inside.start < inside.stop
        if extended := self._extension(lowest_x, flags):
            x, spans[0] = np.concatenate([GRID_X[:1], x]), (_GRID_LIST[0] - SAME_LEVEL, spans[0][1])
        bottom, top = max(spans, key=lambda span: span[1] - span[0])
        if rocket_x is not None:
            # The radiosonde's troposphere is in the pairs already, under its own name.
            bottom = max(bottom, min(rocket_x, _X_100) - SAME_LEVEL)
        sources, shares = _height_terms(self._targets, x)
        standard_m = self._extend_up(x, spans[0][1], sources, shares)
        d_weights, d_offsets_m = self._d_terms(spans[0], surface_hpa, standard_m)
        by_level = [np.bincount(sources.ravel(), (shares * row).ravel(), 2 * len(x)) for row in d_weights]
        sources, shares = sources[:, : -len(standard_m)].copy(), shares[:, : -len(standard_m)].copy()
        return Plan(
            flags, grid_x, has_temperature, x, extended, sources, shares, _on_grid(bottom, top),
            self._spanned(x, lowest_x, spans, rocket_x), np.array(by_level), d_offsets_m,
        )  # fmt: skip

    def _extension(self, lowest_x: float, flags: list[str]) -> tuple[float, float] | None:
        """A column is extended to 1000 hPa if it begins only a little above that."""
        depth, lowest_hpa = lowest_x - _GRID_LIST[0], math.exp(-lowest_x)
        if depth <= SAME_LEVEL or lowest_hpa < self._lowest_ground_hpa - 0.001:
            return None
        flags.append(f"extended_down: from {lowest_hpa:.4g} to 1000 hPa, at 6.5 K per km")
        warming = math.exp(LAPSE_K_M * METRES_PER_KELVIN * depth)
        return warming, METRES_PER_KELVIN * depth * (1 + warming) / 2

    def _extend_up(self, x: FloatArray, top: float, sources: IntArray, shares: FloatArray) -> FloatArray:
        """Let the slices above `top` go on from its level. Gives what each slice's departure is from."""
        above_x = self._slices.x[self._slices.x.searchsorted(top) :]
        if not (count := len(above_x)):
            return self._standard_m
        level, gain_m = int(x.searchsorted(top)) - 1, extension.departure_gain_m(above_x - top, 1.0)
        sources[0, -count:], sources[1, -count:] = level, len(x) + level
        shares[1, -count:], shares[2, -count:] = gain_m, 0.0
        top_m, top_k = np.interp(top, self._fine_x, self._fine_m), np.interp(top, self._fine_x, self._fine_k)
        return np.concatenate([self._standard_m[:-count], top_m + top_k * gain_m])

    def _spanned(
        self, x: FloatArray, lowest_x: float, spans: list[Span], rocket_x: float | None
    ) -> list[tuple[Layer, int, float]]:
        unresolved_m2 = np.interp(self._bounds_x, x, unresolved_variance_m2(x)).tolist()
        bounds, layers = self._bounds_x.tolist(), []
        for index, layer in enumerate(self._layers):
            lower = 2 * index
            bottom, top = bounds[lower : lower + 2]
            if top > spans[-1][1] or (rocket_x is not None and top <= rocket_x):
                continue
            if not any(low <= bottom and top <= high for low, high in spans):
                continue
            depth, by_rocket = top - bottom, 0.0 if rocket_x is None else top - max(bottom, rocket_x)
            # Each term is kelvin times e-folds.
            terms = (SONDE_BIAS_K * (depth - by_rocket)) ** 2 + (ROCKET_BIAS_K * by_rocket) ** 2
            terms += SCATTER_K**2 * depth * min(depth, SCATTER_DEPTH)
            terms += (UNDERGROUND_ERROR_K * max(lowest_x - bottom, 0.0)) ** 2
            variance_m2 = METRES_PER_KELVIN**2 * terms + unresolved_m2[lower + 1] - unresolved_m2[lower]
            layers.append((layer, lower, variance_m2))
        return layers

    def _d_terms(
        self, span: Span, surface_hpa: float, standard_m: FloatArray
    ) -> tuple[FloatArray, list[float]]:
        """The D value is from the ground up, and its thermal part from 1000 hPa up."""
        slices, (bottom, top) = self._slices, span
        weights = np.zeros((2 * len(slices.weights), len(self._targets)))
        by_slice = weights[:, -len(slices.x) :]
        by_slice[::2], by_slice[1::2] = slices.weights_above(surface_hpa), slices.weights
        weights[1::2, 0] = -1.0
        from_1000 = bottom <= _GRID_LIST[0]
        from_ground = from_1000 or math.exp(-bottom) > surface_hpa - 50
        offsets_m, means_m = [], (by_slice @ standard_m).reshape(-1, 2).tolist()
        for needed_x, (whole_m, thermal_m) in zip(slices.needed_x, means_m, strict=True):
            offsets_m.append(-whole_m if top >= needed_x and from_ground else math.nan)
            offsets_m.append(self._standard_1000_m - thermal_m if top >= needed_x and from_1000 else math.nan)
        return weights, offsets_m


def _height_terms(at: FloatArray, x: FloatArray) -> tuple[IntArray, FloatArray]:
    """`height_at_m` as a sum of three terms: the height below, and Tv below and above."""
    count, below = len(x), x[1:].searchsorted(at, "right")
    rise = (at - x[below]) * METRES_PER_KELVIN
    upper = rise * (np.interp(at, x, np.arange(count)) - below) / 2
    sources = np.array([below, below + count, np.minimum(below + (count + 1), 2 * count - 1)])
    return sources, np.array([np.ones(len(at)), rise - upper, upper])


def _spans(x: FloatArray, flags: list[str]) -> list[Span]:
    """The stretches of a profile between its large gaps, from the ground up."""
    spans, start = [], x.item(0)
    for below in (x[1:] - x[:-1] > _GAP).nonzero()[0].tolist():
        end = x.item(below)
        spans.append((start - SAME_LEVEL, end + SAME_LEVEL))
        start = x.item(below + 1)
        flags.append(f"gap: no temperature from {math.exp(-end):.4g} to {math.exp(-start):.4g} hPa")
    return [*spans, (start - SAME_LEVEL, x.item(-1) + SAME_LEVEL)]


def _on_grid(bottom_x: float, top_x: float) -> slice:
    return slice(bisect_left(_GRID_LIST, bottom_x), bisect_right(_GRID_LIST, top_x))
