"""The body of a TEMP report (FM 35 to 38): standard levels in parts A and C, significant ones in B and D."""

from math import inf, isnan, nan
from statistics import median
from typing import NamedTuple

from hypsos.formats.text.groups import (
    Body,
    figure,
    read_marked_sections,
    read_maximum_winds,
    read_numbered_levels,
    temperature,
    wind,
)


class StandardLevel(NamedTuple):
    """Only three figures of a height are sent. It is the one with these figures nearest to `usual_m`."""

    indicator: str
    pressure_hpa: float
    usual_m: float


USUAL_1000_M, USUAL_500_M = 100, 5500
LOWER_LEVELS = tuple(StandardLevel(*level) for level in (
    ("00", 1000, USUAL_1000_M), ("92", 925, 730), ("85", 850, 1400), ("70", 700, 2900),
    ("50", 500, USUAL_500_M), ("40", 400, 7000), ("30", 300, 9000), ("25", 250, 10200), ("20", 200, 11600),
    ("15", 150, 13400), ("10", 100, 16000),
))  # fmt: skip
UPPER_LEVELS = tuple(StandardLevel(*level) for level in (
    ("70", 70, 18000), ("50", 50, 20000), ("30", 30, 23000), ("20", 20, 25500), ("10", 10, 29500),
    ("07", 7, 32000), ("05", 5, 34000), ("03", 3, 37500), ("02", 2, 40500), ("01", 1, 45500),
))  # fmt: skip
LOWEST_GROUND_HPA = 500  # Levels under it may be left out, since a station can stand above them.


class _Found(NamedTuple):
    level: StandardLevel
    height: str
    temperature: str
    wind: str


class _Reading(NamedTuple):
    levels: list[_Found]
    length: int
    is_whole: bool


def read_standard_levels(body: Body, last_wind: str) -> None:
    """Parts A and C. `last_wind` is the figure Id, which tells up to which level there are wind groups."""
    surface = _read_surface(body, last_wind) if not body.is_upper and body.peek().startswith("99") else {}
    reading = _best_reading(body, last_wind)
    if body.surface_hpa and (
        reading.levels or reading.is_whole
    ):  # Otherwise the fault may lie in its groups.
        body.add("pressure_hpa", body.surface_hpa, surface)
    for found, height_m in zip(reading.levels, _heights_m(reading.levels), strict=True):
        values = {**temperature(found.temperature), **wind(found.wind, body.wind_unit_ms)}
        body.add("pressure_hpa", found.level.pressure_hpa, {"height_m": height_m, **values})
    body.at += reading.length
    if not reading.is_whole:
        body.skip_to_section("a standard level with all its groups")
    while body.peek().startswith("88"):
        _read_tropopause(body, has_wind=bool(reading.levels and reading.levels[-1].wind))
    read_maximum_winds(body)
    read_marked_sections(body)


def read_significant_levels(body: Body) -> None:
    """Parts B and D."""
    read_numbered_levels(body, winds=False)
    read_marked_sections(body)


def _read_surface(body: Body, last_wind: str) -> dict[str, float]:
    pressure = body.pressure_hpa(body.take())
    body.surface_hpa = None if isnan(pressure) else pressure
    values = temperature(body.take())
    # A report without winds should still have a wind group here, but the 1000 hPa level can follow at once.
    if last_wind == "/" and body.peek().startswith("00") and body.peek(2).startswith(("92", "85")):
        return values
    return values | body.take_wind()


def _read_tropopause(body: Body, *, has_wind: bool) -> None:
    if (group := body.take()) == "88999":
        return
    values = temperature(body.take())
    if not _is_closing(body.peek()) and not body.ends_section():
        values |= body.take_wind()
    elif has_wind:
        body.fault = body.fault or f"the tropopause {group} has lost its temperature or its wind"
        return
    body.add("pressure_hpa", body.pressure_hpa(group), values)


def _best_reading(body: Body, last_wind: str) -> _Reading:
    """Stations do miscode Id, so another is taken if only that puts every group in its place."""
    levels = UPPER_LEVELS if body.is_upper else LOWER_LEVELS
    named = [level.pressure_hpa for level in levels if level.indicator[0] == last_wind]
    stated = min(named, default=inf)
    tops = [stated, *(level.pressure_hpa for level in reversed(levels)), inf]
    for top_hpa, with_gaps in [*((top, False) for top in tops), (stated, True)]:
        reading = _read_levels(body, levels, top_hpa, with_gaps=with_gaps)
        windless = [
            found for found in reading.levels if found.level.pressure_hpa >= stated and not found.wind
        ]
        # If just one group is lacking, the one taken for a temperature may be the wind.
        if reading.is_whole and not (len(windless) == 1 and figure(windless[0].temperature[:2]) <= 36):
            return reading
    found = _read_levels(body, levels, stated, with_gaps=False).levels[:-1]  # The last may hold the fault.
    return _Reading(found, sum(3 if level.wind else 2 for level in found), is_whole=False)


def _read_levels(
    body: Body, levels: tuple[StandardLevel, ...], top_hpa: float, *, with_gaps: bool
) -> _Reading:
    found: list[_Found] = []
    ahead = 0
    for level in levels:
        if body.peek(ahead).startswith(level.indicator):
            size = 3 if level.pressure_hpa >= top_hpa else 2
            wind_group = body.peek(ahead + 2) if size == 3 else ""
            found.append(_Found(level, body.peek(ahead)[2:], body.peek(ahead + 1), wind_group))
            ahead += size
            if figure(wind_group[:2]) > 36 and (
                with_gaps or body.ends_section(ahead) or _is_closing(wind_group)
            ):
                return _Reading(found, ahead, is_whole=False)
        elif not (with_gaps or level.pressure_hpa > LOWEST_GROUND_HPA):
            break
    is_whole = body.ends_section(ahead) or _is_closing(body.peek(ahead))
    return _Reading(found, ahead, is_whole)


def _is_closing(group: str) -> bool:
    """Whether it begins a tropopause or a maximum wind, which follow the standard levels."""
    return group.startswith(("88", "77", "66"))


def _heights_m(levels: list[_Found]) -> list[float]:
    """Below 500 hPa the thousands of metres are left out, and the weather moves a level by more than 500."""
    figures = {found.level.pressure_hpa: figure(found.height) for found in levels}
    sea_level = figures.get(1000, nan)
    height_1000_m = (
        500 - sea_level if sea_level >= 500 else sea_level
    )  # 500 is added to a depth below the sea.
    departures = [0, height_1000_m - USUAL_1000_M, 10 * figures.get(500, nan) - USUAL_500_M]
    departure_m = median(value for value in departures if not isnan(value))
    heights = []
    for level in (found.level for found in levels):
        unit_m, expected_m = (
            (1, level.usual_m + departure_m) if level.pressure_hpa > 500 else (10, level.usual_m)
        )
        sent_m, span_m = unit_m * figures[level.pressure_hpa], 1000 * unit_m
        nearest_m = sent_m + (expected_m - sent_m + span_m / 2) // span_m * span_m
        heights.append(height_1000_m if level.pressure_hpa == 1000 else nearest_m)
    return heights
