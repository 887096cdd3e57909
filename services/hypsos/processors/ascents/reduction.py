"""From a checked column to thicknesses, ballistic means, and values on the pressure grid."""

import math
from bisect import bisect_left, bisect_right
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.config import Config
from hypsos.physics import extension
from hypsos.physics.ballistic import LARGEST_GAP, MeanWind, Slices
from hypsos.physics.constants import METRES_PER_KELVIN
from hypsos.physics.hydrostatics import SAME_LEVEL, height_at_m
from hypsos.physics.levels import GRID_HPA, Layer
from hypsos.physics.rocket import natural_spline
from hypsos.physics.standard_atmosphere import standard_height_m, standard_temperature_k
from hypsos.processors.ascents.column import Column
from hypsos.processors.ascents.flight import Flight
from hypsos.processors.framework import Ascent, Ballistic

LAPSE_K_M = 0.0065  # of the air that is imagined under the ground
UNDERGROUND_ERROR_K = 3.0
SONDE_BIAS_K, ROCKET_BIAS_K = 0.3, 1.0  # calibration and radiation, the same through a layer
SCATTER_K, SCATTER_DEPTH = 0.6, 0.5  # waves and noise, independent from one such depth in e-folds to the next
SPLINE_LEEWAY_K = 2.0  # a spline through noisy, uneven levels can swing wildly
NO_MEANS = Ballistic(*[math.nan] * 5)

_GRID_X = -np.log(GRID_HPA)
_GRID_LIST: list[float] = _GRID_X.tolist()
_UNMEASURED = np.full(len(GRID_HPA), np.nan)
_GAP = math.log(LARGEST_GAP)
_X_100 = -math.log(100.0)


class Measured(NamedTuple):
    """One layer of an ascent."""

    layer: Layer
    thickness_m: float
    error_m: float


class Reduced(NamedTuple):
    """All that is published of an ascent, or handed on."""

    ascent: Ascent
    layers: list[Measured]
    winds: dict[str, tuple[MeanWind, float]]
    """With the D value, by weighting."""
    wind_top_hpa: float
    flags: list[str]


class Reduction:
    """Holds what is the same for every ascent under one configuration."""

    def __init__(self, config: Config) -> None:
        self._names = list(config.weightings)
        self._lowest_ground_hpa = GRID_HPA[0] - config.ascents.extend_down_hpa
        self._slices = Slices([weighting.table() for weighting in config.weightings.values()])
        self._bounds_x = -np.log(np.ravel(config.thickness.layers))
        bounds: list[float] = self._bounds_x.tolist()
        self._layers = [
            (layer, 2 * index, 2 * index + 1, bounds[2 * index], bounds[2 * index + 1])
            for index, layer in enumerate(config.thickness.layers)
        ]
        """Each with the places of its bottom and top among the bounds, and their x."""
        self._targets = np.concatenate([_GRID_X, self._bounds_x, self._slices.x])
        self._standard_m = standard_height_m(np.exp(-self._slices.x))
        self._standard_1000_m = float(standard_height_m(GRID_HPA[0]))
        self._fine_x = np.linspace(_GRID_X[0], _GRID_X[-1], 500)
        fine_hpa = np.exp(-self._fine_x)
        self._fine_m, self._fine_k = standard_height_m(fine_hpa), standard_temperature_k(fine_hpa)

    def reduce(self, flight: Flight, column: Column) -> Reduced:
        """All that follows from a flight's checked column."""
        reports, time_s, flags = flight.ranked(), flight.time_s, list(column.flags)
        site = reports[0]
        weights = self._slices.weights_above(column.surface_hpa)
        winds = self._slices.mean_winds(
            column.wind_x, column.u_ms, column.v_ms, weights, (site.latitude, time_s)
        )
        temperature_k, height_m = _UNMEASURED.copy(), _UNMEASURED.copy()
        layers: list[Measured] = []
        d_values_m = thermal_m = [math.nan] * len(winds)
        if len(column.x):
            spans = _spans(column.x, flags)
            _put_temperatures(column, spans, temperature_k)
            deep = self._extended_down(column, flags)
            spans[0] = (float(deep.x[0]) - SAME_LEVEL, spans[0][1])
            targets_m = height_at_m(self._targets, deep.x, deep.virtual_k, deep.height_m)
            bottom, top = max(spans, key=lambda span: span[1] - span[0])
            if column.rocket_x is not None:
                # The radiosonde's troposphere is in the pairs already, under its own name.
                bottom = max(bottom, min(column.rocket_x, _X_100) - SAME_LEVEL)
            inside = _on_grid(bottom, top)
            height_m[inside] = targets_m[inside]
            layers = self._thicknesses(deep, float(column.x[0]), spans, targets_m[len(GRID_HPA) :])
            d_values_m, thermal_m = self._d_values(deep, spans[0], targets_m, weights)
        ballistic = {
            name: Ballistic(*wind[:3], d_value, thermal) if column.rocket_x is None else NO_MEANS
            for name, wind, d_value, thermal in zip(self._names, winds, d_values_m, thermal_m, strict=True)
        }
        longitude = site.longitude - 360 if site.longitude > 180 else site.longitude
        drifted = (report.mid_flight for report in reports if report.mid_flight)
        match_time_s, match_latitude, match_longitude = next(drifted, [time_s, site.latitude, longitude])
        ascent = Ascent(
            id=flight.id,
            type=flight.type,
            station=flight.station,
            sensor=next((report.sensor for report in reports if report.sensor), None),
            time_s=time_s,
            latitude=site.latitude,
            longitude=longitude,
            match_time_s=match_time_s,
            match_latitude=match_latitude,
            match_longitude=match_longitude,
            surface_hpa=column.surface_hpa,
            temperature_k=temperature_k,
            height_m=height_m,
            anchored=column.anchored,
            height_1000_m=float(height_m[0]) if column.anchored else math.nan,
            ballistic=ballistic,
            suspect=column.suspect,
        )
        means = dict(zip(self._names, zip(winds, d_values_m, strict=True), strict=True))
        wind_top_hpa = math.exp(-column.wind_x[-1]) if len(column.wind_x) else math.nan
        return Reduced(ascent, layers, means, wind_top_hpa, list(dict.fromkeys(flags)))

    def _extended_down(self, column: Column, flags: list[str]) -> Column:
        """The column from 1000 hPa, if it begins only a little above that."""
        depth, lowest_hpa = column.x.item(0) - _GRID_LIST[0], math.exp(-column.x.item(0))
        if depth <= SAME_LEVEL or lowest_hpa < self._lowest_ground_hpa - 0.001:
            return column
        flags.append(f"extended_down: from {lowest_hpa:.4g} to 1000 hPa, at 6.5 K per km")
        lowest_k = column.virtual_k.item(0)
        base_k = lowest_k * math.exp(LAPSE_K_M * METRES_PER_KELVIN * depth)
        base_m = column.height_m.item(0) - METRES_PER_KELVIN * depth * (lowest_k + base_k) / 2
        return replace(
            column,
            x=np.concatenate([_GRID_X[:1], column.x]),
            virtual_k=np.concatenate([[base_k], column.virtual_k]),
            height_m=np.concatenate([[base_m], column.height_m]),
        )

    def _thicknesses(
        self, column: Column, lowest_x: float, spans: list[tuple[float, float]], bounds_m: FloatArray
    ) -> list[Measured]:
        """The layers that the column spans without a gap, with their errors."""
        heights_m = bounds_m[: len(self._bounds_x)].tolist()
        variance_m2 = np.interp(self._bounds_x, column.x, column.unresolved_variance_m2()).tolist()
        rocket_x = math.inf if column.rocket_x is None else column.rocket_x
        layers, start, end = [], spans[0][0], spans[-1][1]
        for layer, lower, upper, bottom, top in self._layers:
            if top > end or bottom < start:
                continue
            if len(spans) > 1 and not any(low <= bottom and top <= high for low, high in spans):
                continue
            if column.rocket_x is not None and top <= rocket_x:
                continue
            depth, by_rocket = top - bottom, max(top - max(bottom, rocket_x), 0.0)
            # Each term is kelvin times e-folds.
            terms = (SONDE_BIAS_K * (depth - by_rocket)) ** 2 + (ROCKET_BIAS_K * by_rocket) ** 2
            terms += SCATTER_K**2 * depth * min(depth, SCATTER_DEPTH)
            terms += (UNDERGROUND_ERROR_K * max(lowest_x - bottom, 0.0)) ** 2
            if column.registration_error:
                bottom_k, top_k = np.interp([bottom, top], column.x, column.virtual_k).tolist()
                terms += (column.registration_error * (top_k - bottom_k)) ** 2
            error_m = math.sqrt(METRES_PER_KELVIN**2 * terms + variance_m2[upper] - variance_m2[lower])
            layers.append(Measured(layer, heights_m[upper] - heights_m[lower], error_m))
        return layers

    def _d_values(
        self, column: Column, span: tuple[float, float], targets_m: FloatArray, weights: FloatArray
    ) -> tuple[list[float], list[float]]:
        """Under each weighting, the D value from the ground up and its thermal part from 1000 hPa up."""
        slices, (bottom, top) = self._slices, span
        departure_m = targets_m[-len(slices.x) :] - self._standard_m
        if (first := int(slices.x.searchsorted(top))) < len(slices.x):
            level = int(column.x.searchsorted(top)) - 1
            top_m = column.height_m[level] - np.interp(top, self._fine_x, self._fine_m)
            top_k = column.virtual_k[level] - np.interp(top, self._fine_x, self._fine_k)
            departure_m[first:] = top_m + extension.departure_gain_m(slices.x[first:] - top, float(top_k))
        from_1000 = bottom <= _GRID_LIST[0]
        from_ground = column.anchored and (from_1000 or math.exp(-bottom) > column.surface_hpa - 50)
        base_m = float(targets_m[0]) - self._standard_1000_m
        d_values_m, thermal_m = (weights @ departure_m).tolist(), (slices.weights @ departure_m).tolist()
        for index, needed_x in enumerate(slices.needed_x):
            d_values_m[index] = d_values_m[index] if top >= needed_x and from_ground else math.nan
            thermal_m[index] = thermal_m[index] - base_m if top >= needed_x and from_1000 else math.nan
        return d_values_m, thermal_m


def _spans(x: FloatArray, flags: list[str]) -> list[tuple[float, float]]:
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


def _put_temperatures(column: Column, spans: list[tuple[float, float]], temperature_k: FloatArray) -> None:
    """Fill the grid where the sonde itself measured: linearly for a balloon, by a spline for a rocket."""
    grid_k, lowest_x = np.interp(_GRID_X, column.x, column.temperature_k), -math.inf
    if column.rocket_x is not None:
        own, lowest_x = column.x >= column.rocket_x, column.rocket_x - SAME_LEVEL
        spline_k = natural_spline(_GRID_X, column.x[own], column.temperature_k[own])
        grid_k = spline_k.clip(grid_k - SPLINE_LEEWAY_K, grid_k + SPLINE_LEEWAY_K)
    for bottom, top in spans:
        inside = _on_grid(max(bottom, lowest_x), top)
        temperature_k[inside] = grid_k[inside]
