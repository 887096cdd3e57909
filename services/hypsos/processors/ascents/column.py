"""The checked air column of an ascent: each quantity on its own levels of `x` = −ln(pressure in hPa)."""

import math
from dataclasses import dataclass, field

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.physics.hydrostatics import height_at_m, virtual_excess
from hypsos.processors.ascents import checks
from hypsos.processors.ascents.layout import Layout, layout_of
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

_NONE = np.empty(0)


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


def checked_column(levels: FloatArray) -> Column:
    """The column of levels in order of pressure, without the values that fail a check, which it blanks."""
    layout = layout_of(levels)
    flags: list[str] = []
    wind_x, u_ms, v_ms = layout.wind_x, levels[U][layout.windy], levels[V][layout.windy]
    if spikes := checks.wind_spikes(u_ms, v_ms):
        spiked = layout.windy[spikes[:MOST_REPAIRS]]
        flags += [f"spike: left out the wind at {place(levels[:, level])}" for level in spiked]
        wind_x, u_ms, v_ms = (np.delete(values, spikes) for values in (wind_x, u_ms, v_ms))
    column = Column(_NONE, _NONE, _NONE, _NONE, wind_x, u_ms, v_ms, flags=flags)
    for _ in range(MOST_REPAIRS):
        if (repair := _integrate(column, levels, layout, repair=True)) is None:
            return column
        flags.append(repair)
        layout = layout_of(levels)
    _integrate(column, levels, layout, repair=False)
    column.suspect = True
    flags.append("suspect: too many values failed the checks")
    return column


def _integrate(column: Column, levels: FloatArray, layout: Layout, repair: bool) -> str | None:
    """Fill in the column's temperatures and heights, or blank a bad value in `levels` and say which."""
    known, humid, reported, at = layout.known, layout.humid, layout.reported, layout.reported_x
    if len(known) < 2:
        column.x = column.temperature_k = column.virtual_k = column.height_m = _NONE
        return None
    column.x, column.temperature_k = layout.x, levels[TEMPERATURE][known]
    if repair and (spike := checks.temperature_spike(column.x, column.temperature_k)) is not None:
        levels[TEMPERATURE : DEWPOINT + 1, known[spike]] = np.nan
        return f"spike: left out the temperature at {place(levels[:, known[spike]])}"
    column.virtual_k = column.temperature_k
    if len(humid):
        excess = virtual_excess(levels[PRESSURE][humid], levels[DEWPOINT][humid]).clip(0, 0.04)
        column.virtual_k = column.temperature_k * (1 + np.interp(column.x, layout.humid_x, excess, right=0.0))
    column.height_m = np.zeros(len(known))
    steps_m = (column.virtual_k[1:] + column.virtual_k[:-1]) * layout.half_depth_m_k
    np.add.accumulate(steps_m, out=column.height_m[1:])
    if not len(reported):
        return None
    if reported is known:
        excess_m = levels[HEIGHT][known] - column.height_m
    else:
        excess_m = levels[HEIGHT][reported] - height_at_m(at, column.x, column.virtual_k, column.height_m)
    excesses_m = excess_m.tolist()
    if disagree := max(excesses_m) - min(excesses_m) > checks.HEIGHT_TOLERANCE_M:
        # A sonde reports the heights of mandatory levels. Those between are often added later, and badly.
        mandatory = np.isin(levels[PRESSURE, reported], MANDATORY_HPA)
        if mandatory.sum() >= FEWEST_MANDATORY:
            reported, at, excess_m = reported[mandatory], at[mandatory], excess_m[mandatory]
            excesses_m = excess_m.tolist()
    if repair and disagree and max(excesses_m) - min(excesses_m) > checks.HEIGHT_TOLERANCE_M:
        variance_m2 = np.diff(np.interp(at, column.x, checks.unresolved_variance_m2(column.x)))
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
