"""GRUAN data products: one processed ascent in a netCDF file."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.config.input import InputSettings
from hypsos.formats.air import dewpoint_k
from hypsos.formats.datasets.clocks import from_cf
from hypsos.formats.datasets.opening import floats, open_netcdf
from hypsos.formats.limits import too_many
from hypsos.formats.reader import Unreadable
from hypsos.records import Sounding

# By CF standard name: the factor to Hypsos's unit from each unit that the products use.
_SPEED = {"m s-1": 1.0, "m/s": 1.0}
_UNITS = {
    "air_pressure": {"hPa": 1.0, "Pa": 0.01},
    "air_temperature": {"K": 1.0},
    "relative_humidity": {"1": 1.0, "percent": 0.01, "%": 0.01},
    "geopotential_height": {"m": 1.0},
    "altitude": {"m": 1.0},
    "eastward_wind": _SPEED,
    "northward_wind": _SPEED,
}


def is_gruan(dataset: Any) -> bool:
    return any(name.startswith("g.Product.") for name in dataset.ncattrs())


def read(path: Path, limits: InputSettings) -> Sounding:
    with open_netcdf(path) as dataset:
        clock = dataset.variables["time"]
        if reason := too_many(clock.size, "levels", limits.max_levels, "max_levels"):
            raise Unreadable(reason)
        count = floats(clock[:])
        launch = from_cf(clock, count[0])
        seconds_each = (from_cf(clock, count[0] + 1000) - launch).total_seconds() / 1000
        north, east = _variable(dataset, "latitude"), _variable(dataset, "longitude")
        latitude, longitude = _site(dataset, "Latitude", north), _site(dataset, "Longitude", east)
        temperature_k, height_m = (
            _variable(dataset, "air_temperature"),
            _variable(dataset, "geopotential_height"),
        )
        levels = {
            "pressure_hpa": _variable(dataset, "air_pressure"),
            "height_m": height_m,
            "altitude_m": _variable(dataset, "altitude") if np.isnan(height_m).all() else height_m * np.nan,
            "temperature_k": temperature_k,
            "dewpoint_k": dewpoint_k(temperature_k, _variable(dataset, "relative_humidity")),
            "u_ms": _variable(dataset, "eastward_wind"),
            "v_ms": _variable(dataset, "northward_wind"),
            "offset_s": (count - count[0]) * seconds_each,
            "latitude_offset_deg": north - latitude,
            "longitude_offset_deg": (east - longitude + 180) % 360 - 180,
        }
        if np.isnan(temperature_k).all() and np.isnan(levels["u_ms"]).all():
            raise Unreadable("the GRUAN file has neither air_temperature nor eastward_wind")
        number = _attribute(dataset, "General.SiteWmoId", "MeasurementSystem.WmoCode", "Site.WmoCode")
        family = _attribute(dataset, "Instrument.TypeFamily", "MainSonde.Family")
        maker = _attribute(dataset, "Instrument.Manufacturer", "MainSonde.Manufacturer")
        site = _attribute(dataset, "General.SiteCode", "Site.Key")
        fields = {
            "type": "radiosonde",
            "station": number.zfill(5) if number.isdigit() and int(number) else site,
            "sensor": "-".join(f"{maker} {family}".split()) if family else None,
            "time": launch,
            "latitude": latitude,
            "longitude": longitude,
            "elevation_m": _number(dataset, "MeasuringSystem.Altitude", "MeasurementSystem.Altitude"),
            "surface_pressure_hpa": _number(dataset, "SurfaceObs.Pressure"),
        }
    present = {name: np.round(row, 4) for name, row in levels.items() if not np.isnan(row).all()}
    return Sounding.model_validate(fields | present)


def _attribute(dataset: Any, *names: str) -> str:
    """The products for RS92 and for later sondes name their attributes differently."""
    return next(
        (str(dataset.getncattr(f"g.{n}")).strip() for n in names if f"g.{n}" in dataset.ncattrs()), ""
    )


def _number(dataset: Any, *names: str) -> float | None:
    """From text such as `52.21 °` or `97.49 °W`."""
    found = re.match(r"([-+]?\d+(?:\.\d*)?)\W*([SW]\b)?", _attribute(dataset, *names))
    return None if found is None else -abs(float(found[1])) if found[2] else float(found[1])


def _site(dataset: Any, axis: str, track: FloatArray) -> float:
    stated = _number(dataset, f"MeasuringSystem.{axis}", f"MeasurementSystem.{axis}")
    if stated is None and np.isnan(track).all():
        raise Unreadable(f"the GRUAN file gives no {axis.lower()}")
    return round(float(track[~np.isnan(track)][0]), 4) if stated is None else stated


def _variable(dataset: Any, standard_name: str) -> FloatArray:
    """The first variable of this name along the ascent, in Hypsos's unit. All NaN if there is none."""
    clock = dataset.variables["time"]
    for variable in dataset.get_variables_by_attributes(standard_name=standard_name):
        if variable.dimensions == clock.dimensions:
            unit, factors = str(getattr(variable, "units", "")), _UNITS.get(standard_name)
            if factors and unit not in factors:
                raise Unreadable(f"{variable.name} is in {unit!r}, but should be in {' or '.join(factors)}")
            return floats(variable[:]) * (factors[unit] if factors else 1)
    return np.full(clock.size, np.nan)
