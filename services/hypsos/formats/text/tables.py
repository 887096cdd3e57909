"""Soundings in CSV, a level a row: tables that people type, and those of the University of Wyoming."""

import re
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from functools import cache, partial
from math import cos, hypot, isnan, nan, radians
from typing import NamedTuple

import numpy as np

from hypsos.encoding import decode
from hypsos.formats.reader import Item, ReadOptions, Source, Station
from hypsos.formats.text.columns import MEASURED, VERTICAL, Column
from hypsos.formats.text.dates import day_comes_first, parse_time
from hypsos.formats.text.lines import BadText, whole_text
from hypsos.formats.text.numbers import is_blank
from hypsos.formats.text.sheet import Row, Sheet, find_header, read_sheet
from hypsos.formats.text.soundings import listed_station, make_sounding
from hypsos.formats.text.stations import station_label
from hypsos.records import Rejected, Sounding

MOST_FAULTS = 20  # Rows past these are counted, since one cause usually spoils them all.
LONGEST_PAUSE = timedelta(minutes=20)  # between two levels of one ascent, where each has its own time
BALLOON_CEILING_M, BALLOON_CEILING_HPA = 45_000, 1.5
BALLOON_FLOOR_M, BALLOON_FLOOR_HPA = (
    15_000,
    120,
)  # A balloon's report begins below these, and a rocket's above.
SAME_SITE_DEG = 0.05
UNKNOWN_POSITION = -99.99  # as Wyoming writes it

_LEVEL_FIELDS = (*VERTICAL, *MEASURED, "offset_s")
_DATE_PARTS = ("year", "month", "day", "hour")


class _Level(NamedTuple):
    line: int
    time: datetime
    numbers: dict[str, float]


class _Flight(NamedTuple):
    station: str
    type: str
    sensor: str


def recognises(head: bytes) -> bool:
    return find_header(decode(head), _names_levels) is not None


def read(source: Source, options: ReadOptions) -> Iterator[Item]:
    try:
        text = whole_text(source, options)
        if not (header := find_header(text, _names_levels)):
            raise BadText("no line names the columns")
        sheet = read_sheet(text, header)
        _check_columns(sheet.columns, header.line)
    except BadText as fault:
        yield Rejected.of(source.name, str(fault), place=fault.place)
    else:
        yield from read_soundings(sheet, source.name, options)


def read_soundings(sheet: Sheet, source: str, options: ReadOptions) -> Iterator[Item]:
    """A sounding for each station and launch, in order of time, after the rows that could not be read."""
    flights = _levels_by_flight(sheet)
    sheet.faults.sort(key=lambda fault: fault.line)
    for fault in sheet.faults[:MOST_FAULTS]:
        yield Rejected.of(source, str(fault), place=fault.place)
    if more := sheet.faults[MOST_FAULTS:]:
        yield Rejected.of(
            source, f"{len(more):,} more rows were not read; the first: {more[0]}", place=more[0].place
        )
    ascents = [(flight, ascent) for flight, levels in flights.items() for ascent in _split(levels)]
    for flight, levels in sorted(ascents, key=lambda ascent: (ascent[1][0].time, ascent[0])):
        try:
            yield _sounding(flight, levels, source, options)
        except BadText as fault:
            yield Rejected.of(source, str(fault), place=f"line {levels[0].line}")


def _names_levels(fields: set[str]) -> bool:
    return bool(fields & {*VERTICAL} and fields & {*MEASURED}) or len(fields & {*VERTICAL, *MEASURED}) > 1


def _check_columns(columns: Mapping[str, Column], line: int) -> None:
    if not columns.keys() & {*VERTICAL}:
        raise BadText("the table needs a column pressure_hpa, height_m or altitude_km", line)
    if not (columns.keys() & {"time", "date"} or columns.keys() >= {*_DATE_PARTS}):
        raise BadText("the table has no time; add a column time, or a line `time: 2026-01-31 12:00`", line)
    for pair in (("u_ms", "v_ms"), ("speed_ms", "direction_deg")):
        if len(given := columns.keys() & {*pair}) == 1 and not {"u_ms", "v_ms"} <= columns.keys():
            title = columns[given.pop()].title
            raise BadText(f"{title!r} is half a wind; give u and v, or speed and direction", line)


def _levels_by_flight(sheet: Sheet) -> dict[_Flight, list[_Level]]:
    """Rows that cannot be read join the sheet's faults."""
    numbers_of = sheet.number_reader([*_LEVEL_FIELDS, "latitude", "longitude", "elevation_m"])
    time_of = cache(partial(parse_time, day_first=day_comes_first({_time_text(row) for row in sheet.rows})))
    flights: dict[_Flight, list[_Level]] = {}
    spellings: dict[str, str] = {}
    for row in _filled_down(sheet.rows):
        try:
            if not (when := _time_text(row)):
                raise BadText("the row has no time")
            level = _Level(row.line, time_of(when), _checked(numbers_of(row)))
            station = station_label(row.cells.get("station", ""))
            if "station" in row.cells and not station:
                raise BadText("the row has no station")
            station = spellings.setdefault(station.lower(), station)
            flight = _Flight(station, row.cells.get("type", "").lower(), row.cells.get("sensor", "").lower())
            flights.setdefault(flight, []).append(level)
        except BadText as fault:
            sheet.faults.append(BadText(str(fault), row.line))
    return flights


def _filled_down(rows: list[Row]) -> Iterator[Row]:
    """People write a launch's station and time once, in its first row."""
    when = ("time", "date", *_DATE_PARTS, "minute")
    above: dict[str, str] = {}
    names = [name for name in ("station", "type", "sensor", *when) if rows and name in rows[0].cells]
    for row in rows:
        if all(row.cells[name] == above.get(name) for name in names):
            yield row
            continue
        given = {name: row.cells[name] for name in names if not is_blank(row.cells[name])}
        if given.get("station", "").lower() not in ("", above.get("station", "").lower()):
            above = {}
        elif any(given[name] != above.get(name) for name in when if name in given):
            above = {name: above[name] for name in ("station", "date") if name in above} | (
                {name: above[name] for name in ("type", "sensor") if name in above and "station" not in given}
            )
        above |= given
        yield Row(row.line, row.cells | dict.fromkeys(names, "") | above)


def _time_text(row: Row) -> str:
    cells = row.cells
    date, time = cells.get("date", ""), cells.get("time", "")
    if not date and all(cells.get(part) for part in _DATE_PARTS[:3]):
        date = "-".join(cells[part] for part in _DATE_PARTS[:3])
    if not time and cells.get("hour"):
        time = cells["hour"] + (f":{cells['minute'].zfill(2)}" if cells.get("minute") else "")
    if re.search(r"\d{4}-|[-/.]\d{4}\b|\d{8}", time[:12]):
        return time
    if time:  # A spreadsheet may have added midnight to the date, and dropped the zero of 0930.
        date, time = re.sub(r"[ T]0?0:00(:00)?$", "", date), time.zfill(4) if len(time) == 3 else time
    return f"{date} {time}".strip()


def _checked(numbers: dict[str, float]) -> dict[str, float]:
    """What could not be seen to be wrong once it is turned into components or a dewpoint."""
    for name, largest in (("direction_deg", 360), ("speed_ms", 500), ("humidity_percent", 150)):
        if (value := numbers.get(name, nan)) < 0 or value > largest:
            raise BadText(
                f"{name} is {value:g}, which is outside 0 to {largest}; leave a missing value empty"
            )
    if all(isnan(numbers.get(name, nan)) for name in VERTICAL):
        raise BadText("the row has no pressure, height or altitude")
    return numbers


def _split(levels: list[_Level]) -> list[list[_Level]]:
    """One ascent for each time, unless the times are those of the levels."""
    levels = sorted(levels, key=lambda level: level.time)
    times_vary = len({level.time for level in levels}) > len(levels) / 2
    pause = LONGEST_PAUSE if times_vary else timedelta(seconds=10)
    ascents = [[levels[0]]]
    for level in levels[1:]:
        if level.time - ascents[-1][-1].time > pause:
            ascents.append([])
        ascents[-1].append(level)
    return ascents


def _sounding(flight: _Flight, levels: list[_Level], source: str, options: ReadOptions) -> Sounding:
    columns = {name: np.array([level.numbers[name] for level in levels]) for name in levels[0].numbers}
    absent = np.full(len(levels), nan)
    latitude, longitude = columns.pop("latitude", absent), columns.pop("longitude", absent)
    elevation_m = next(
        (float(value) for value in columns.pop("elevation_m", absent) if not isnan(value)), None
    )
    if "offset_s" not in columns and levels[-1].time > levels[0].time:
        columns["offset_s"] = np.array([(level.time - levels[0].time).total_seconds() for level in levels])
    placed = np.flatnonzero(~np.isnan(latitude + longitude) & (latitude != UNKNOWN_POSITION))
    if len(placed):
        first = placed[np.argmin(np.nan_to_num(columns.get("offset_s", absent)[placed]))]
        site = Station(float(latitude[first]), float(longitude[first]), elevation_m)
        name = flight.station or _station_of_file(source, site, options)
        if np.ptp(latitude[placed]) or np.ptp(longitude[placed]):
            columns["latitude_offset_deg"] = np.where(
                latitude == UNKNOWN_POSITION, nan, latitude - site.latitude
            )
            columns["longitude_offset_deg"] = (longitude - site.longitude + 180) % 360 - 180
    else:
        name = flight.station or _station_of_file(source, None, options)
        site = listed_station(name, options)
    kind = _type(flight.type, columns)
    facts = {"type": kind, "station": name, "sensor": flight.sensor or None, "time": levels[0].time}
    return make_sounding(columns, **facts, **site._asdict())


def _type(given: str, columns: Mapping[str, np.ndarray]) -> str:
    if given:
        return {"rocket": "rocketsonde", "balloon": "radiosonde", "rawinsonde": "radiosonde"}.get(
            given, given
        )
    heights = np.concatenate([columns.get("height_m", []), columns.get("altitude_m", [])])
    pressures = columns.get("pressure_hpa", np.empty(0))
    goes_high = (heights > BALLOON_CEILING_M).any() or (pressures < BALLOON_CEILING_HPA).any()
    starts_low = (heights < BALLOON_FLOOR_M).any() or (pressures > BALLOON_FLOOR_HPA).any()
    return "radiosonde" if starts_low and not goes_high else "rocketsonde"


def _station_of_file(source: str, site: Station | None, options: ReadOptions) -> str:
    """Wyoming's tables name their station only in the file's name, beside the hour."""
    file_name = re.split(r"[/\\]", source)[-1]
    named = re.match(r"(?:\d{10}[-_](\w{3,5})|(\w{3,5})[-_]\d{10})\b", file_name, re.ASCII)
    name = (named[1] or named[2]).upper() if named else ""
    if site is None:
        if name:
            return name
        raise BadText("the table has no position; add latitude and longitude, or a station and --stations")
    if not name.isdigit() and abs(site.latitude) <= 90:
        shrink = cos(radians(site.latitude))
        distances = (
            (hypot(other.latitude - site.latitude, shrink * (other.longitude - site.longitude)), number)
            for number, other in options.stations.items()
            if number.isdigit()
        )
        distance, number = min(distances, default=(180.0, ""))
        name = number if distance <= SAME_SITE_DEG else name
    north, east = "NS"[site.latitude < 0], "EW"[site.longitude < 0]
    return name or f"{abs(site.latitude):.1f}{north}{abs(site.longitude):.1f}{east}"
