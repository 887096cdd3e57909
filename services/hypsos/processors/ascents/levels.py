"""A report's levels as one table [quantity, level], with NaN for what is missing."""

import numpy as np

from hypsos.arrays import BoolArray, FloatArray

PRESSURE, HEIGHT, TEMPERATURE, DEWPOINT, U, V, DENSITY = range(7)
NAMES = ("pressure_hpa", "height_m", "temperature_k", "dewpoint_k", "u_ms", "v_ms", "density_kg_m3")
MEASURED = (HEIGHT, TEMPERATURE, DEWPOINT, U, DENSITY)  # v goes with u
SCALE_HEIGHT_M = 7000.0
MOST_LEVELS = 300  # a report with more is thinned
MANDATORY_HPA = np.array([1000, 925, 850, 700, 500, 400, 300, 250, 200, 150, 100, 70, 50, 30, 20, 10, 7, 5])
COINCIDENT = 0.003  # in e-folds of pressure: one level, but for the rounding of coded reports
RESOLVED = 0.06  # between levels this close (400 m), a poorer report has nothing to add


def blank_levels(count: int) -> FloatArray:
    levels = np.empty((len(NAMES), count))
    levels.fill(np.nan)
    return levels


def rough_x(levels: FloatArray) -> FloatArray:
    """−ln(pressure in hPa), guessed from the height where there is no pressure."""
    x = -np.log(levels[PRESSURE])
    return np.asarray(np.where(np.isnan(x), levels[HEIGHT] / SCALE_HEIGHT_M - np.log(1013.25), x))


def in_order(levels: FloatArray, rising: FloatArray) -> FloatArray:
    """The levels sorted by a coordinate, with those at one value of it averaged."""
    if (rising[1:] > rising[:-1]).all():
        return levels
    order = rising.argsort(kind="stable")
    levels, starts = levels[:, order], np.flatnonzero(np.diff(rising[order], prepend=-np.inf))
    count = np.add.reduceat(np.isfinite(levels), starts, axis=1, dtype=float)
    return np.asarray(np.add.reduceat(np.nan_to_num(levels), starts, axis=1) / np.where(count, count, np.nan))


def thinned(levels: FloatArray) -> FloatArray:
    """For each quantity a level about every 100 to 200 m, its ends, and the mandatory levels."""
    x = rough_x(levels)
    step, kept = np.floor(x / 0.03 - np.exp(-x) / 20), np.isin(levels[PRESSURE], MANDATORY_HPA)
    for quantity in MEASURED:
        if (known := np.flatnonzero(np.isfinite(levels[quantity]))).size:
            kept[known[np.unique(step[known], return_index=True)[1]]] = kept[known[-1]] = True
    return levels[:, kept]


def merged(tables: list[FloatArray], coordinates: list[FloatArray]) -> FloatArray:
    """Several reports' levels as one. Each adds a quantity only where those before it leave a gap.

    `coordinates` are in e-folds of pressure, and rise.
    """
    if len(tables) == 1:
        return tables[0]
    tables = [table.copy() for table in tables]
    for quantity in (TEMPERATURE, DEWPOINT, U, DENSITY, HEIGHT):
        held = np.empty(0)
        for table, x in zip(tables, coordinates, strict=True):
            # A height that is its level's only coordinate has to stay.
            spare = ~_adds_to(held, x) & ((quantity != HEIGHT) | np.isfinite(table[PRESSURE]))
            table[quantity, spare] = np.nan
            held = np.sort(np.concatenate([held, x[np.isfinite(table[quantity])]]))
    levels = np.concatenate(tables, axis=1)
    levels[V, np.isnan(levels[U])] = np.nan
    return in_order(levels, np.concatenate(coordinates))


def _adds_to(held: FloatArray, x: FloatArray) -> BoolArray:
    fenced = np.concatenate([[-np.inf], held, [np.inf]])
    above = fenced.searchsorted(x)
    down, up = x - fenced[above - 1], fenced[above] - x
    return np.asarray((np.minimum(down, up) > COINCIDENT) & (down + up > RESOLVED))


def place(level: FloatArray) -> str:
    """Where one level is, for a flag."""
    return f"{level[HEIGHT]:.0f} m" if np.isnan(level[PRESSURE]) else f"{level[PRESSURE]:.4g} hPa"
