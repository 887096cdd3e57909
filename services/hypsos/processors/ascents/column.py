"""The checked air column of an ascent: each quantity on its own levels of `x` = −ln(pressure in hPa)."""

import math
from dataclasses import dataclass, field

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.physics.constants import METRES_PER_KELVIN
from hypsos.physics.hydrostatics import height_at_m, rise_m, virtual_excess
from hypsos.processors.ascents import checks
from hypsos.processors.ascents.levels import (
    DEWPOINT,
    HEIGHT,
    MANDATORY_HPA,
    PRESSURE,
    SCALE_HEIGHT_M,
    TEMPERATURE,
    U,
    V,
    place,
)

MOST_REPAIRS = 8  # an ascent that needs more is suspect
FEWEST_MANDATORY = 4  # heights that can check each other
DRY_ABOVE_HPA = 100.0  # real vapour weighs nothing there, and a sensor's often reads far too much


@dataclass
class Column:
    """Without two temperatures, the arrays of temperature and height are empty."""

    x: FloatArray
    temperature_k: FloatArray
    virtual_k: FloatArray
    height_m: FloatArray
    wind_x: FloatArray
    u_ms: FloatArray
    v_ms: FloatArray
    anchored: bool = False
    suspect: bool = False
    surface_hpa: float = math.nan
    flags: list[str] = field(default_factory=list)
    rocket_x: float | None = None
    """From here up a rocket measured it."""
    registration_error: float = 0.0
    """How well the pressure of its levels is known, in e-folds."""

    def unresolved_variance_m2(self) -> FloatArray:
        """What structure between the levels adds to the variance of height, from the first level to each."""
        depth = self.x[1:] - self.x[:-1]
        variance = np.zeros(len(self.x))
        error_m = depth * depth * (METRES_PER_KELVIN * checks.UNRESOLVED_K_PER_E_FOLD)
        np.add.accumulate(error_m * error_m, out=variance[1:])
        return variance


def checked_column(levels: FloatArray) -> Column:
    """The column of levels in order of pressure, without the values that fail a check."""
    levels, x = levels.copy(), -np.log(levels[PRESSURE])
    flags: list[str] = []
    windy = np.isfinite(levels[U]).nonzero()[0]
    wind_x, u_ms, v_ms = x[windy], levels[U][windy], levels[V][windy]
    if spikes := checks.wind_spikes(u_ms, v_ms):
        flags += [f"spike: left out the wind at {place(levels[:, windy[i]])}" for i in spikes[:MOST_REPAIRS]]
        wind_x, u_ms, v_ms = (np.delete(values, spikes) for values in (wind_x, u_ms, v_ms))
    none = x[:0]
    column = Column(none, none, none, none, wind_x, u_ms, v_ms, flags=flags)
    for _ in range(MOST_REPAIRS):
        if (repair := _integrate(column, levels, x, repair=True)) is None:
            return column
        flags.append(repair)
    _integrate(column, levels, x, repair=False)
    column.suspect = True
    flags.append("suspect: too many values failed the checks")
    return column


def _integrate(column: Column, levels: FloatArray, x: FloatArray, repair: bool) -> str | None:
    """Fill in the column's temperatures and heights, or blank a bad value in `levels` and say which."""
    known = np.isfinite(levels[TEMPERATURE]).nonzero()[0]
    if len(known) < 2:
        column.x = column.temperature_k = column.virtual_k = column.height_m = x[:0]
        return None
    column.x, column.temperature_k = x[known], levels[TEMPERATURE][known]
    if repair and (spike := checks.temperature_spike(column.x, column.temperature_k)) is not None:
        levels[TEMPERATURE : DEWPOINT + 1, known[spike]] = np.nan
        return f"spike: left out the temperature at {place(levels[:, known[spike]])}"
    column.virtual_k = column.temperature_k
    humid = np.isfinite(levels[DEWPOINT])
    if np.count_nonzero(humid) and np.count_nonzero(humid := humid & (levels[PRESSURE] >= DRY_ABOVE_HPA)):
        excess = virtual_excess(levels[PRESSURE, humid], levels[DEWPOINT, humid]).clip(0, 0.04)
        column.virtual_k = column.temperature_k * (1 + np.interp(column.x, x[humid], excess, right=0.0))
    column.height_m = rise_m(column.x, column.virtual_k)
    start, end = known.item(0), known.item(-1) + 1
    reported = np.isfinite(levels[HEIGHT, start:end]).nonzero()[0] + start
    if not len(reported):
        return None
    at = x[reported]
    if len(reported) == len(known) == end - start:
        excess_m = levels[HEIGHT, start:end] - column.height_m
    else:
        excess_m = levels[HEIGHT, reported] - height_at_m(at, column.x, column.virtual_k, column.height_m)
    excesses_m = excess_m.tolist()
    if disagree := max(excesses_m) - min(excesses_m) > checks.HEIGHT_TOLERANCE_M:
        # A sonde reports the heights of mandatory levels. Those between are often added later, and badly.
        mandatory = np.isin(levels[PRESSURE, reported], MANDATORY_HPA)
        if mandatory.sum() >= FEWEST_MANDATORY:
            reported, at, excess_m = reported[mandatory], at[mandatory], excess_m[mandatory]
            excesses_m = excess_m.tolist()
    if repair and disagree and max(excesses_m) - min(excesses_m) > checks.HEIGHT_TOLERANCE_M:
        variance_m2 = np.diff(np.interp(at, column.x, column.unresolved_variance_m2()))
        verdict = checks.hydrostatic_verdict(at, excess_m, np.sqrt(variance_m2.clip(0)))
        step = verdict.step
        if step and (blamed := checks.culprit(column.x, column.virtual_k, at, excess_m, step)):
            levels[TEMPERATURE : DEWPOINT + 1, known[blamed]] = np.nan
            return f"hydrostatic: left out the temperature at {place(levels[:, known[blamed]])}"
        if verdict.bad_heights:
            bad = reported[list(verdict.bad_heights)]
            levels[HEIGHT, bad] = np.nan
            return f"hydrostatic: left out the height at {', '.join(place(levels[:, i]) for i in bad[:5])}"
        if step:
            column.suspect = verdict.gross
            size_m, where = excess_m[step] - excess_m[step - 1], place(levels[:, reported[step]])
            column.flags.append(
                f"hydrostatic: heights and temperatures disagree, by {size_m:.0f} m at {where}"
            )
            if column.suspect:
                column.flags.append("suspect: heights and temperatures disagree grossly")
    lowest_m = sorted(excesses_m[:5])
    base_m, typical_m = lowest_m[len(lowest_m) // 2], SCALE_HEIGHT_M * (column.x.item(0) + math.log(1013.25))
    column.anchored = abs(base_m - typical_m) < 900 + 0.2 * abs(typical_m)
    if column.anchored:
        column.height_m += base_m
    else:
        column.suspect = True
        column.flags.append("suspect: its heights are impossible for its pressures; are they in m and hPa?")
    return None
