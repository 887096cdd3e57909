"""From the reports of a radiosonde or pilot balloon to its column."""

import math

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.physics.ballistic import HIGHEST_GROUND_HPA
from hypsos.physics.hydrostatics import e_folds
from hypsos.physics.standard_atmosphere import standard_pressure_hpa
from hypsos.processors.ascents.column import Column, checked_column
from hypsos.processors.ascents.levels import HEIGHT, PRESSURE, TEMPERATURE, U, in_order, merged
from hypsos.processors.ascents.report import Report

ROUNDING_HPA = 0.6  # a coded surface pressure is rounded to 1 hPa
ROUNDING_M = 50.0  # station lists and reports disagree on elevation by this much
LOWEST_LEVEL_HPA = 50.0  # with no surface pressure, a first level this near the ground is the ground
STANDARD_REGISTRATION = 0.02  # e-folds: the spread of pressure at a height near the ground


def balloon_column(reports: list[Report]) -> Column:
    """`reports` are ranked, the best first."""
    surface_hpa = elevation_m = None
    for report in reversed(reports):
        surface_hpa = surface_hpa if report.surface_hpa is None else report.surface_hpa
        elevation_m = elevation_m if report.elevation_m is None else report.elevation_m
    flags = [flag for report in reports for flag in report.flags]
    tables = [_above_ground(report.levels(), surface_hpa, elevation_m, flags) for report in reports]
    guessed = False
    if any(table.shape[1] and math.isnan(table[PRESSURE, -1]) for table in tables):
        tables, guessed = _with_pressures(tables, surface_hpa, elevation_m)
    column = checked_column(_by_pressure(tables))
    column.flags[:0] = flags
    if guessed:
        column.flags.append("no_pressure: pressures are from the heights, by the standard atmosphere")
        column.registration_error, column.anchored = STANDARD_REGISTRATION, False
    lowest_hpa = math.exp(-min(column.x[:1].tolist() + column.wind_x[:1].tolist(), default=math.nan))
    column.surface_hpa = surface_hpa or _ground_hpa(round(lowest_hpa, 2), elevation_m)
    if len(column.x) and not (column.anchored or column.suspect) and surface_hpa and elevation_m is not None:
        column.anchored = abs(math.exp(-column.x[0]) - surface_hpa) <= ROUNDING_HPA
        column.height_m += elevation_m
    return column


def _by_pressure(tables: list[FloatArray]) -> FloatArray:
    return tables[0] if len(tables) == 1 else merged(tables, [-np.log(table[PRESSURE]) for table in tables])


def _above_ground(
    levels: FloatArray, surface_hpa: float | None, elevation_m: float | None, flags: list[str]
) -> FloatArray:
    """Without the levels that were extrapolated under the ground."""
    if surface_hpa is not None:
        buried = levels[PRESSURE] > surface_hpa + ROUNDING_HPA
    elif elevation_m is not None:
        buried = levels[HEIGHT] < elevation_m - ROUNDING_M
    else:
        return levels
    if not np.count_nonzero(buried):
        return levels
    if np.isfinite(levels[TEMPERATURE:, buried]).any():
        flags.append("below_ground: left out values at levels under the ground")
    return levels[:, ~buried]


def _ground_hpa(lowest_hpa: float, elevation_m: float | None) -> float:
    """NaN if only the upper part of an ascent is in hand, and nothing says how high the ground is."""
    if elevation_m is not None:
        typical_hpa = float(standard_pressure_hpa(elevation_m))
        return lowest_hpa if lowest_hpa > typical_hpa - LOWEST_LEVEL_HPA else typical_hpa
    return lowest_hpa if lowest_hpa >= HIGHEST_GROUND_HPA else math.nan


def _with_pressures(
    tables: list[FloatArray], surface_hpa: float | None, elevation_m: float | None
) -> tuple[list[FloatArray], bool]:
    """Give a pressure to the levels that have only a height. Also says if none of theirs was known."""
    known = _by_pressure([table[:, np.isfinite(table[PRESSURE])] for table in tables])
    column = checked_column(known)
    if column.anchored:
        x, height_m = column.x, column.height_m
    else:
        both = known[:, np.isfinite(known[HEIGHT])]
        x, height_m = -np.log(both[PRESSURE]), np.maximum.accumulate(both[HEIGHT])
    if not len(x) and surface_hpa is not None and elevation_m is not None:
        x, height_m = -np.log([surface_hpa]), np.array([elevation_m])
        if len(column.x) and abs(column.x[0] - x[0]) < 0.001:
            x, height_m = column.x, column.height_m + elevation_m
    guessed = not len(x)
    loose = np.concatenate([table[:, np.isnan(table[PRESSURE])] for table in tables], axis=1)
    loose = loose[:, np.isfinite(loose[TEMPERATURE])]
    if loose.shape[1] > max(len(x), 1):
        loose = in_order(loose, loose[HEIGHT])
        x = _x_at(loose[HEIGHT, :1], x, height_m) + e_folds(loose[HEIGHT], loose[TEMPERATURE])
        height_m = loose[HEIGHT]
    placed = []
    for table in tables:
        missing = np.isnan(table[PRESSURE])
        table[PRESSURE, missing] = np.exp(-_x_at(table[HEIGHT, missing], x, height_m))
        # A height that gave its own pressure is no check on it; only the lowest is needed, as an anchor.
        table[HEIGHT, missing & (table[HEIGHT] > (height_m[0] if len(x) else -np.inf))] = np.nan
        table = table[:, ~missing | np.isfinite(table[TEMPERATURE]) | np.isfinite(table[U])]
        placed.append(in_order(table, -table[PRESSURE]))
    return placed, guessed


def _x_at(at_m: FloatArray, x: FloatArray, height_m: FloatArray) -> FloatArray:
    """−ln p at heights: the standard atmosphere's, with the departure from it of the known levels."""
    standard = -np.log(standard_pressure_hpa(at_m))
    if not len(x):
        return standard
    return np.asarray(standard + np.interp(at_m, height_m, x + np.log(standard_pressure_hpa(height_m))))
