"""One report, checked for units, range and order, and made small enough to keep."""

import math
import re
from hashlib import blake2b
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from hypsos.arrays import BoolArray, FloatArray
from hypsos.physics.rocket import geopotential_height_m
from hypsos.processors.ascents.drift import Drift
from hypsos.processors.ascents.levels import (
    DENSITY,
    DEWPOINT,
    HEIGHT,
    MOST_LEVELS,
    NAMES,
    PRESSURE,
    SCALE_HEIGHT_M,
    TEMPERATURE,
    U,
    V,
    blank_levels,
    in_order,
    thinned,
)
from hypsos.records import Sounding

# Beyond every record, in the order of `NAMES`.
_LIMITS = {
    "radiosonde": [(0.01, 1100), (-1000, 9e4), (150, 340), (100, 315), (-180, 180), (-180, 180), (1e-9, 2)],
    "rocketsonde": [(1e-5, 1100), (-1000, 13e4), (100, 400), (100, 315), (-280, 280), (-280, 280), (1e-9, 2)],
}
_RANGES = {kind: np.array(limits).T[..., None] for kind, limits in _LIMITS.items()}
_ARRAYS = attrgetter(*NAMES)
SUPERSATURATION_K = 1.0  # a dewpoint further above the temperature is no rounding error


class UnusableReportError(ValueError):
    """Nothing can be computed from a report. The message says why."""


class Report(NamedTuple):
    """One bulletin's or file's part of an ascent, with its levels packed in single precision."""

    time_s: float
    latitude: float
    longitude: float
    sensor: str | None
    part: str | None
    correction: int
    surface_hpa: float | None
    elevation_m: float | None
    mid_flight: list[float] | None
    """Time, latitude and longitude, if the drift is reported."""
    flags: list[str]
    quantities: list[int]
    """The rows of the table of levels that `values` holds."""
    values: bytes
    serial: str | None = None

    def levels(self) -> FloatArray:
        values = np.frombuffer(self.values, "<f4").reshape(len(self.quantities), -1)
        levels = blank_levels(values.shape[1])
        levels[self.quantities] = values
        return levels

    def with_levels(self, levels: FloatArray) -> "Report":
        return self._replace(values=levels[self.quantities].astype("<f4").tobytes())

    def digest(self) -> bytes:
        """The same for the same content, whichever bulletin brought it."""
        heading = (*self[:4], self.correction, self.surface_hpa, self.elevation_m, self.quantities)
        return blake2b(repr(heading).encode(errors="replace") + self.values, digest_size=8).digest()


def read_report(sounding: Sounding) -> Report:
    """Raises UnusableReportError."""
    given = {row: values for row, values in enumerate(_ARRAYS(sounding)) if values is not None}
    if sounding.altitude_m is not None:
        height_m = geopotential_height_m(sounding.altitude_m.clip(-1e5, 1e6), sounding.latitude)
        given[HEIGHT] = (
            np.where(np.isnan(given[HEIGHT]), height_m, given[HEIGHT]) if HEIGHT in given else height_m
        )
    if PRESSURE not in given and HEIGHT not in given:
        raise UnusableReportError("its levels need pressure_hpa, height_m or altitude_m")
    levels = blank_levels(len(given[min(given)]))
    for row, values in given.items():
        levels[row] = values
    flags = ["descent: measured on the way down"] if sounding.descent else []
    lowest, highest = _RANGES[sounding.type]
    if np.count_nonzero(wrong := (levels < lowest) | (levels > highest)):
        _blank_out_of_range(levels, wrong, flags)
    if sounding.type == "rocketsonde" or PRESSURE not in given:
        _check_heights(levels)
    if DEWPOINT in given and (wet := levels[DEWPOINT] > levels[TEMPERATURE] + SUPERSATURATION_K).any():
        levels[DEWPOINT, wet] = np.nan
        flags.append(f"range: left out {wet.sum()} of dewpoint_k, above the temperature")
    levels[U : V + 1] += 0.0 * (levels[U] + levels[V])  # One component alone is no wind.
    mid_flight = None
    if sounding.latitude_offset_deg is not None and sounding.longitude_offset_deg is not None:
        drift = Drift(sounding, sounding.latitude_offset_deg, sounding.longitude_offset_deg, levels)
        drift.turn_winds(levels)
        mid_flight = drift.mid_flight()
    pressure_hpa = levels[PRESSURE]
    rising = np.count_nonzero(pressure_hpa[1:] < pressure_hpa[:-1])
    if rising < len(pressure_hpa) - 1 or not pressure_hpa[0] > 0:
        levels = _sorted(levels, flags)
    if not any(np.count_nonzero(np.isfinite(levels[row])) for row in (TEMPERATURE, U, DENSITY)):
        raise UnusableReportError("no level has a temperature, density or wind with its pressure or height")
    if levels.shape[1] > MOST_LEVELS:
        levels = thinned(levels)
    quantities = sorted(given)
    return Report(
        sounding.time.timestamp(),
        sounding.latitude,
        sounding.longitude,
        sounding.sensor,
        sounding.part,
        min(sounding.correction or 0, 2**31),
        _within(sounding.surface_pressure_hpa, "surface_pressure_hpa", 400, 1100, flags),
        _within(sounding.elevation_m, "elevation_m", -450, 6000, flags),
        mid_flight,
        flags,
        quantities,
        levels.take(quantities, 0).astype("<f4").tobytes(),
        sounding.serial and re.sub(r"\W", "", sounding.serial).upper().lstrip("0"),
    )


def _within(value: float | None, name: str, lowest: float, highest: float, flags: list[str]) -> float | None:
    if value is None or lowest <= value <= highest:
        return value
    if not math.isnan(value):
        flags.append(f"range: left out {name}, {value:g}")
    return None


def _blank_out_of_range(levels: FloatArray, wrong: BoolArray, flags: list[str]) -> None:
    """A few impossible values are left out. Many of one kind mean a wrong unit."""
    count = np.count_nonzero(~np.isnan(levels), axis=1)
    pascals = (levels[PRESSURE] > 1100) & (levels[PRESSURE] <= 110_000)
    # In Pa, the levels above 11 hPa still look possible.
    if pascals.sum() > max(0.2 * count[PRESSURE], min(1, count[PRESSURE] - 1), 0):
        highest = levels[PRESSURE, pascals].max()
        raise UnusableReportError(f"pressure_hpa reaches {highest:g}: it must be in hPa, not Pa")
    celsius = np.count_nonzero(np.abs(levels) < 130, axis=1) > count / 2
    if celsius[TEMPERATURE]:
        first = levels[TEMPERATURE, np.abs(levels[TEMPERATURE]) < 130][0]
        raise UnusableReportError(f"temperature_k has values like {first:g}: it must be in kelvin, not °C")
    for row in np.flatnonzero(wrong.any(axis=1)).tolist():
        advice = "; it must be in kelvin, not °C" if row == DEWPOINT and celsius[row] else ""
        first = levels[row, wrong[row]][0]
        flags.append(f"range: left out {wrong[row].sum()} of {NAMES[row]}, the first {first:g}{advice}")
    levels[:, wrong[PRESSURE]] = np.nan
    with np.errstate(all="ignore"):
        _check_density(levels)
    levels[wrong] = np.nan


def _check_density(levels: FloatArray) -> None:
    ratio = levels[DENSITY] / (1.3 * np.exp(-levels[HEIGHT] / SCALE_HEIGHT_M))
    if np.count_nonzero(ratio > 30) > np.count_nonzero(ratio <= 30):
        raise UnusableReportError(
            "density_kg_m3 is far too high for its heights: it must be in kg m⁻³, not g m⁻³"
        )


def _check_heights(levels: FloatArray) -> None:
    heights = levels[HEIGHT, np.isfinite(levels[HEIGHT])]
    if len(heights) > 5 and heights.max() < 130:
        raise UnusableReportError(f"its heights end at {heights.max():.0f}: they must be in metres, not km")
    _check_density(levels)


def _sorted(levels: FloatArray, flags: list[str]) -> FloatArray:
    """The levels that have a pressure from the ground up, then likewise those with only a height."""
    by_pressure = levels[:, np.isfinite(levels[PRESSURE])]
    by_height = levels[:, np.isnan(levels[PRESSURE]) & np.isfinite(levels[HEIGHT])]
    coordinates = [-by_pressure[PRESSURE], by_height[HEIGHT]]
    if any((np.diff(rising) < 0).any() and (np.diff(rising) > 0).any() for rising in coordinates):
        flags.append("order: levels were out of order, and have been sorted")
    return np.concatenate(
        [in_order(by_pressure, coordinates[0]), in_order(by_height, coordinates[1])], axis=1
    )
