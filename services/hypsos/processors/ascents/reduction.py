"""From a checked column to thicknesses, ballistic means, and values on the pressure grid."""

import math
from functools import lru_cache
from operator import add
from typing import NamedTuple

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.config import Config
from hypsos.physics.ballistic import MOST_LEVEL_SETS, MeanWind, Slices
from hypsos.physics.constants import METRES_PER_KELVIN
from hypsos.physics.levels import Layer
from hypsos.physics.rocket import natural_spline
from hypsos.processors.ascents.column import Column
from hypsos.processors.ascents.flight import Flight
from hypsos.processors.ascents.plans import GRID_X, Plan, Planner
from hypsos.processors.framework import Ascent, Ballistic

SPLINE_LEEWAY_K = 2.0  # a spline through noisy, uneven levels can swing wildly
NO_MEANS = Ballistic(*[math.nan] * 5)

_UNMEASURED = np.full(len(GRID_X), np.nan)


class Reduced(NamedTuple):
    """All that is published of an ascent, or handed on."""

    ascent: Ascent
    layers: list[tuple[Layer, float, float]]
    """Each with its thickness and error."""
    winds: list[tuple[str, MeanWind, float]]
    """Each weighting's, with the D value."""
    wind_top_hpa: float
    flags: list[str]
    has_temperature: bool
    """On the grid."""


class Reduction:
    """Holds what is the same for every ascent under one configuration."""

    def __init__(self, config: Config) -> None:
        self._names = list(config.weightings)
        self._slices = Slices([weighting.table() for weighting in config.weightings.values()])
        self._plan = lru_cache(MOST_LEVEL_SETS)(Planner(config, self._slices).plan)

    def reduce(self, flight: Flight, column: Column) -> Reduced:
        """All that follows from a flight's checked column."""
        reports, time_s, flags = flight.ranked(), flight.time_s, column.flags
        site, height_m = reports[0], _UNMEASURED.copy()
        if len(column.x):
            plan = self._plan(column.x.tobytes(), column.surface_hpa, column.rocket_x)
            flags, temperature_k = flags + plan.flags, _temperatures(column, plan)
            has_temperature = plan.has_temperature
            levels = _heights_and_virtual_k(column, plan)
            targets_m = np.add.reduce(levels.take(plan.sources) * plan.shares)
            height_m[plan.with_height] = targets_m[plan.with_height]
            layers = _thicknesses(plan, targets_m[len(GRID_X) :].tolist(), levels, column.registration_error)
            d_values_m = list(map(add, plan.d_weights.dot(levels).tolist(), plan.d_offsets_m))
        else:
            temperature_k, layers, has_temperature = _UNMEASURED.copy(), [], False
            d_values_m = [math.nan] * (2 * len(self._names))
        means = self._slices.mean_winds(
            column.wind_x, column.u_ms, column.v_ms, column.surface_hpa, (site.latitude, time_s)
        )
        winds, ballistic = [], {}
        for index, name in enumerate(self._names):
            wind, d_value_m = means[index], d_values_m[2 * index] if column.anchored else math.nan
            winds.append((name, wind, d_value_m))
            is_balloon, thermal_m = column.rocket_x is None, d_values_m[2 * index + 1]
            ballistic[name] = Ballistic(*wind[:3], d_value_m, thermal_m) if is_balloon else NO_MEANS
        longitude = site.longitude - 360 if site.longitude > 180 else site.longitude
        sensor, matched = None, [time_s, site.latitude, longitude]
        for report in reversed(reports):
            sensor, matched = report.sensor or sensor, report.mid_flight or matched
        ascent = Ascent(
            id=flight.id,
            type=flight.type,
            station=flight.station,
            sensor=sensor,
            time_s=time_s,
            latitude=site.latitude,
            longitude=longitude,
            match_time_s=matched[0],
            match_latitude=matched[1],
            match_longitude=matched[2],
            surface_hpa=column.surface_hpa,
            temperature_k=temperature_k,
            height_m=height_m,
            anchored=column.anchored,
            height_1000_m=height_m.item(0) if column.anchored else math.nan,
            ballistic=ballistic,
            suspect=column.suspect,
        )
        wind_top_hpa = math.exp(-column.wind_x.item(-1)) if len(column.wind_x) else math.nan
        return Reduced(ascent, layers, winds, wind_top_hpa, list(dict.fromkeys(flags)), has_temperature)


def _heights_and_virtual_k(column: Column, plan: Plan) -> FloatArray:
    """Of the plan's levels, in one row."""
    if plan.extension is None:
        return np.concatenate((column.height_m, column.virtual_k))
    (warming, depth_m_k), lowest_k = plan.extension, column.virtual_k.item(0)
    base_m, base_k = column.height_m.item(0) - depth_m_k * lowest_k, warming * lowest_k
    return np.concatenate(([base_m], column.height_m, [base_k], column.virtual_k))


def _thicknesses(
    plan: Plan, bounds_m: list[float], levels: FloatArray, registration_error: float
) -> list[tuple[Layer, float, float]]:
    layers = []
    for layer, lower, variance_m2 in plan.layers:
        if registration_error:
            bottom_k, top_k = np.interp(-np.log(layer), plan.x, levels[len(plan.x) :]).tolist()
            variance_m2 += (METRES_PER_KELVIN * registration_error * (top_k - bottom_k)) ** 2
        layers.append((layer, bounds_m[lower + 1] - bounds_m[lower], math.sqrt(variance_m2)))
    return layers


def _temperatures(column: Column, plan: Plan) -> FloatArray:
    """On the grid, where the sonde itself measured: linearly for a balloon, by a spline for a rocket."""
    grid_k: FloatArray = np.interp(plan.grid_x, column.x, column.temperature_k)
    if column.rocket_x is None:
        return grid_k
    own = column.x >= column.rocket_x
    spline_k = natural_spline(GRID_X, column.x[own], column.temperature_k[own])
    return spline_k.clip(grid_k - SPLINE_LEEWAY_K, grid_k + SPLINE_LEEWAY_K)
