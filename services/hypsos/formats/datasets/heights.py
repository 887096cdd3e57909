"""Heights of pressure surfaces in netCDF, by the CF conventions and the names that centres use."""

import math
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hypsos.config.input import InputSettings
from hypsos.formats.datasets.clocks import from_cf
from hypsos.formats.datasets.opening import floats, open_netcdf
from hypsos.formats.grids import check_size, height_field
from hypsos.formats.reader import Unreadable
from hypsos.formats.wrapping import Allowance
from hypsos.physics.constants import GRAVITY
from hypsos.records import HeightField

MOST_FIELDS = 100_000  # A year of hourly fields on ten levels has fewer.

_HEIGHT_NAME = re.compile(r"(z|zg|gh|h|hgt|hgtprs|gph|geopotential|geopotential_height)(_?isobaric\d*)?")
_METRES = {"m": 1.0, "gpm": 1.0, "meter": 1.0, "metre": 1.0, "dam": 10.0, "gpdam": 10.0, "km": 1000.0}
_METRES |= dict.fromkeys(["m2s-2", "m2/s2", "jkg-1", "j/kg"], 1 / GRAVITY)
_HECTOPASCALS = {"hpa": 1.0, "mb": 1.0, "mbar": 1.0, "millibar": 1.0, "hectopascal": 1.0}
_HECTOPASCALS |= {"pa": 0.01, "pascal": 0.01, "kpa": 10.0}
_SECONDS = {"s": 1, "second": 1, "minute": 60, "h": 3600, "hour": 3600, "day": 86400, "nanosecond": 1e-9}


class Slice(NamedTuple):
    """One field of a variable."""

    time: datetime
    pressure_hpa: float
    variable: str
    at: dict[str, int]  # by dimension, for all but the two of the grid

    @property
    def place(self) -> str:
        return f"{self.variable} at {self.pressure_hpa:g} hPa, {self.time:%Y-%m-%dT%H:%MZ}"


def survey(path: Path, limits: InputSettings) -> tuple[list[Slice], list[str]]:
    """The fields of the file's height variable in order of time, and what is left out."""
    with open_netcdf(path) as dataset:
        faults = []
        for variable in filter(_is_height, dataset.variables.values()):
            try:
                return _survey(dataset, variable, path, limits)
            except Unreadable as error:  # The orography has such a name too, and no pressure.
                faults.append(str(error))
    raise Unreadable(
        faults[0]
        if faults
        else "it is netCDF or HDF5, but not ATMS SDR, MLS temperature or GRUAN, and has no variable with "
        "the standard_name geopotential_height or geopotential"
    )


def read(path: Path, piece: Slice) -> HeightField | None:
    """None if every value is missing."""
    with open_netcdf(path) as dataset:
        variable = dataset.variables[piece.variable]
        north, east = _axes(dataset, variable)
        values = floats(variable[tuple(piece.at.get(name, slice(None)) for name in variable.dimensions)])
        if variable.dimensions.index(north.dimensions[0]) > variable.dimensions.index(east.dimensions[0]):
            values = values.T
        if np.isnan(values).all():
            return None
        values *= _metres_per_unit(variable)
        return height_field(piece.time, piece.pressure_hpa, floats(north[:]), floats(east[:]), values)


def _text(variable: Any, attribute: str) -> str:
    return str(getattr(variable, attribute, "")).strip().lower()


def _factor(variable: Any, factors: dict[str, float]) -> float | None:
    unit = re.sub(r"geopotential|[\s*^._]", "", _text(variable, "units")).replace("²", "2")
    return factors.get(unit) or factors.get(unit.removesuffix("s"))


def _is_height(variable: Any) -> bool:
    if name := _text(variable, "standard_name").replace("unknown", ""):
        return variable.ndim >= 2 and name in ("geopotential_height", "geopotential")
    is_named = _text(variable, "long_name") in ("geopotential height", "geopotential")
    return variable.ndim >= 2 and (is_named or bool(_HEIGHT_NAME.fullmatch(variable.name.lower())))


def _metres_per_unit(variable: Any) -> float:
    if factor := _factor(variable, _METRES):
        return factor
    raise Unreadable(f"{variable.name} has the units {_text(variable, 'units')!r}; set them to m or m2 s-2")


def _axes(dataset: Any, variable: Any) -> tuple[Any, Any]:
    along = [v for v in dataset.variables.values() if v.ndim == 1 and v.dimensions[0] in variable.dimensions]

    def axis(name: str, toward: str) -> Any:
        units = rf"degrees?_?{toward[0]}({toward[1:]})?"
        for other in along:
            is_named = name == _text(other, "standard_name") or other.name.lower() in (name, name[:3])
            if is_named or re.fullmatch(units, _text(other, "units")):
                return other
        return None

    north, east = axis("latitude", "north"), axis("longitude", "east")
    if north is None or east is None or north.dimensions == east.dimensions:
        raise Unreadable(f"{variable.name} is not on a latitude-longitude grid; interpolate it to one")
    return north, east


def _survey(dataset: Any, variable: Any, path: Path, limits: InputSettings) -> tuple[list[Slice], list[str]]:
    _metres_per_unit(variable)
    north, east = _axes(dataset, variable)
    points = int(north.size) * int(east.size)
    check_size(points, limits)
    sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
    del sizes[north.dimensions[0]], sizes[east.dimensions[0]]
    _check_total(math.prod(sizes.values()), points, path, limits)
    coordinates = _coordinates(dataset, variable, set(sizes))
    level = next((other for other in coordinates if _factor(other, _HECTOPASCALS)), None)
    if level is None:
        raise Unreadable(f"{variable.name} has no pressure coordinate with the units hPa or Pa")
    clock, lead = _clock(variable, coordinates)
    used = {name for other in (level, clock, lead) if other is not None for name in other.dimensions}
    notes = [
        f"all but the first {name} of the heights" for name, n in sizes.items() if name not in used and n > 1
    ]
    indices = product(*(range(size if name in used else min(size, 1)) for name, size in sizes.items()))
    slices = list(
        _slices(variable, level, clock, lead, (dict(zip(sizes, at, strict=True)) for at in indices))
    )
    return sorted(slices, key=lambda piece: piece.time), notes


def _check_total(fields: int, points: int, path: Path, limits: InputSettings) -> None:
    if fields > MOST_FIELDS:
        raise Unreadable(f"it has {fields:,} height fields, more than {MOST_FIELDS:,}; split it by time")
    allowance = Allowance(limits)
    allowance.packed, allowance.unpacked = path.stat().st_size, 2 * fields * points
    if allowance.excess:
        raise Unreadable(allowance.excess)


def _coordinates(dataset: Any, variable: Any, dimensions: set[str]) -> list[Any]:
    """What can say when and how high a field is: the variable's own coordinates before others."""
    own = dimensions | set(str(getattr(variable, "coordinates", "")).split())
    found = [other for other in dataset.variables.values() if set(other.dimensions) <= dimensions]
    plausible = re.compile(r"time|step|period|^(p|plev|lev|level|pressure|pressure_level|isobaric.*)$", re.I)
    return [v for v in found if v.name in own] + [
        v for v in found if v.name not in own and (plausible.search(v.name) or _text(v, "standard_name"))
    ]


def _clock(variable: Any, coordinates: list[Any]) -> tuple[Any, Any]:
    """The variable of the valid time, or those of a forecast's start and its lead time."""
    clocks = [other for other in coordinates if " since " in _text(other, "units")]
    if not clocks:
        raise Unreadable(
            f"{variable.name} has no time coordinate with units such as 'hours since 2026-01-01'"
        )

    def is_start(clock: Any) -> bool:
        return _text(clock, "standard_name") == "forecast_reference_time" or "reftime" in clock.name

    clock = min(clocks, key=lambda clock: (clock.name != "valid_time", is_start(clock)))
    for other in coordinates:
        is_lead = _text(other, "standard_name") == "forecast_period" or other.name in ("step", "leadtime")
        is_unexplained = not set(other.dimensions) <= set(clock.dimensions)
        if is_lead and clock.name != "valid_time" and (is_start(clock) or is_unexplained):
            if not _factor(other, _SECONDS):
                raise Unreadable(f"{other.name} has the units {_text(other, 'units')!r}; set them to hours")
            return clock, other
    return clock, None


def _slices(
    variable: Any, level: Any, clock: Any, lead: Any, indices: Iterator[dict[str, int]]
) -> Iterator[Slice]:
    values = {other.name: floats(other[...]) for other in (level, clock, lead) if other is not None}
    times = {value: from_cf(clock, value) for value in np.unique(values[clock.name]).tolist()}

    def value(other: Any, index: dict[str, int]) -> float:
        return float(values[other.name][tuple(index[name] for name in other.dimensions)])

    hectopascals = _factor(level, _HECTOPASCALS) or 0
    seconds = 0 if lead is None else _factor(lead, _SECONDS) or 0
    for index in indices:
        ahead = timedelta(seconds=seconds and seconds * value(lead, index))
        yield Slice(
            times[value(clock, index)] + ahead, value(level, index) * hectopascals, variable.name, index
        )
