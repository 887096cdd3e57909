"""The columns that a table may have, and the ways in which people name them and their units."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from math import inf
from typing import NamedTuple

from hypsos.formats.text.lines import BadText
from hypsos.physics.constants import KNOT_MS, ZERO_CELSIUS_K


class Unit(NamedTuple):
    """The record's value is the table's times `factor`, plus `offset`."""

    factor: float = 1.0
    offset: float = 0.0


class Quantity(NamedTuple):
    """`names` and the keys of `units` are in lower case without marks. No true value passes `largest`."""

    field: str
    names: str
    units: Mapping[str, Unit]
    example: str
    largest: float = inf


class Column(NamedTuple):
    """Where a table holds a quantity."""

    position: int
    title: str
    quantity: Quantity
    unit: Unit


def _units(*groups: tuple[str, Unit]) -> dict[str, Unit]:
    return {name: unit for names, unit in groups for name in names.split(" ")}


_ONE = Unit()
_TEXT = {"": _ONE}
_UTC = _units((" utc gmt z ut", _ONE))
_LENGTH = _units(
    ("m gpm metres meters masl mamsl mmsl", _ONE),
    ("km", Unit(1000)),
    ("dam", Unit(10)),
    ("ft feet", Unit(0.3048)),
)
_TEMPERATURE = _units(
    ("k kelvin degk", _ONE),
    ("c degc oc celsius degreesc degreescelsius", Unit(1, ZERO_CELSIUS_K)),
    ("f degf fahrenheit", Unit(5 / 9, ZERO_CELSIUS_K - 160 / 9)),
)
_SPEED = _units(
    ("ms ms1 mps msec", _ONE), ("kt kts kn knot knots", Unit(KNOT_MS)), ("kmh kmh1 kph", Unit(1 / 3.6))
)
_PRESSURE = _units(("hpa mb mbar millibar", _ONE), ("pa", Unit(0.01)), ("kpa", Unit(10)))
_DURATION = _units(("s sec", _ONE), ("min", Unit(60)))
_DEGREES = " deg degree degrees o"

QUANTITIES = (
    Quantity("station", "station stationid stationnumber stn wmo wmoid wmonumber", _TEXT, "station"),
    Quantity("site", "site stationname name id", _TEXT, "station"),
    Quantity("type", "type", _TEXT, "type"),
    Quantity("sensor", "sensor sonde sondetype instrument", _TEXT, "sensor"),
    Quantity("time", "time datetime timestamp launch launchtime", _UTC, "time_utc"),
    Quantity("date", "date launchdate", _UTC, "date"),
    *(Quantity(part, part, _UTC, part) for part in ("year", "month", "day", "hour", "minute")),
    Quantity("latitude", "latitude lat", _units((f"{_DEGREES} n degn degreesnorth", _ONE)), "latitude", 90),
    Quantity(
        "longitude",
        "longitude lon long lng",
        _units((f"{_DEGREES} e dege degreeseast", _ONE), ("w degw degreeswest", Unit(-1))),
        "longitude",
        360,
    ),
    Quantity("elevation_m", "elevation elev", {**_LENGTH, "": _ONE}, "elevation_m", 9000),
    Quantity("offset_s", "offset elapsed elapsedtime time", _DURATION, "offset_s"),
    Quantity("pressure_hpa", "pressure pres press p airpressure", _PRESSURE, "pressure_hpa", 1100),
    Quantity("height_m", "height geopotentialheight hght gph", _LENGTH, "height_m", 200_000),
    Quantity("altitude_m", "altitude alt geometricaltitude geometricheight", _LENGTH, "altitude_km", 200_000),
    Quantity("temperature_k", "temperature temp t airtemperature", _TEMPERATURE, "temperature_c", 700),
    Quantity("dewpoint_k", "dewpoint dewpointtemperature dwpt td", _TEMPERATURE, "dewpoint_c", 700),
    Quantity(
        "humidity_percent",
        "relativehumidity humidity rh relh",
        _units(("% percent pct", _ONE)),
        "humidity_percent",
        150,
    ),
    Quantity(
        "density_kg_m3",
        "density rho airdensity",
        _units(("kgm3", _ONE), ("gm3", Unit(0.001))),
        "density_kg_m3",
        2,
    ),
    Quantity("u_ms", "u uwind windu zonalwind eastwardwind", _SPEED, "u_ms", 500),
    Quantity("v_ms", "v vwind windv meridionalwind northwardwind", _SPEED, "v_ms", 500),
    Quantity("speed_ms", "windspeed speed wspd sknt sped ff", _SPEED, "wind_speed_ms", 500),
    Quantity(
        "direction_deg", "winddirection direction winddir wdir drct dir dd", _units((_DEGREES, _ONE)),
        "wind_direction_deg", 360,
    ),
)  # fmt: skip
VERTICAL = ("pressure_hpa", "height_m", "altitude_m")
MEASURED = (
    "temperature_k", "dewpoint_k", "humidity_percent", "density_kg_m3", "u_ms", "v_ms", "speed_ms",
    "direction_deg",
)  # fmt: skip

_BY_NAME = {name: quantity for quantity in reversed(QUANTITIES) for name in quantity.names.split()}
_BY_TITLE = {
    name + joint + unit_name: (quantity, unit)
    for quantity in QUANTITIES
    for name in quantity.names.split()
    for unit_name, unit in quantity.units.items()
    for joint in (("", "in") if unit_name else ("",))
}


def _words(title: str) -> list[str]:
    return re.findall(r"[a-z0-9]+|%", unicodedata.normalize("NFKC", title[:100]).lower())


def column_of(title: str, position: int = 0) -> Column | None:
    """The column of a title that names a quantity together with its unit."""
    found = _BY_TITLE.get("".join(_words(title)))
    return found and Column(position, title.strip(), *found)


def is_unit_of(text: str, title: str) -> bool:
    """Whether the text says again which unit the title gives."""
    column, name = column_of(title), "".join(_words(text))
    return bool(column and name and column.quantity.units.get(name) == column.unit)


def quantity_of(title: str) -> Quantity | None:
    """The quantity that a title begins with, whatever follows."""
    if column := column_of(title):
        return column.quantity
    words = _words(title)
    names = ("".join(words[:count]) for count in range(min(len(words), 3), 0, -1))
    return next((_BY_NAME[name] for name in names if name in _BY_NAME), None)


def find_columns(titles: Sequence[str], line: int) -> dict[str, Column]:
    """The known columns by field. Others are passed over, unless they look meant for a quantity."""
    columns: dict[str, Column] = {}
    for column in filter(None, (column_of(title, position) for position, title in enumerate(titles))):
        first = columns.setdefault(column.quantity.field, column)
        if first is not column and first.unit == column.unit and column.quantity.field != "site":
            raise BadText(f"{first.title!r} and {column.title!r} name the same column; keep one", line)
    for title in titles:
        if not column_of(title) and (advice := _advice(title, columns)):
            raise BadText(f"the column {title.strip()[:60]!r} {advice}", line)
    if "site" in columns:
        columns.setdefault("station", columns.pop("site"))
    return columns


def _advice(title: str, columns: Mapping[str, Column]) -> str | None:
    """Passing over such a column would lose a quantity in silence."""
    needed = {*VERTICAL, *MEASURED, "time", "latitude", "longitude"} - set(columns)
    if "dewpoint_k" in columns:
        needed.discard("humidity_percent")
    if quantity := quantity_of(title):
        fault = "has no unit that Hypsos knows"
    else:
        plain = "".join(_words(title))
        alike = [known for known in _BY_TITLE if len(known) > 7 and known[0] == plain[:1]]
        near = get_close_matches(plain, alike, 1, 0.88)
        quantity, fault = _BY_TITLE[near[0]][0] if near else None, "seems misspelt"
    if quantity and quantity.field in needed:
        return f"{fault}; write it like {quantity.example}, with the unit of its values"
    return None
