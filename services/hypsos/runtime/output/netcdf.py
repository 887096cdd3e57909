"""A map as a CF netCDF file."""

from typing import Any

import numpy as np

from hypsos import __version__
from hypsos.records import Map

FORMAT_VERSION = 1
MISSING = np.float32(-9.0e33)


def map_bytes(record: Map) -> bytes:
    """The same bytes for the same record. The classic format holds no time of writing, and opens anywhere."""
    import netCDF4

    if record.grid is None:
        raise ValueError(f"the map {record.path} has no grid")
    grid = record.grid
    coordinates, fields = _coordinates(record), _fields(record)
    scalars = " ".join(name for name, (values, _) in coordinates.items() if np.ndim(values) == 0)
    file = netCDF4.Dataset("map.nc", "w", format="NETCDF3_CLASSIC", memory=1)
    file.set_fill_off()
    file.setncatts(_description(record))
    file.createDimension("latitude", len(grid.latitude))
    file.createDimension("longitude", len(grid.longitude))
    for name, (values, attributes) in coordinates.items():
        file.createVariable(name, "f8", (name,) if np.ndim(values) else ()).setncatts(attributes)
    for name, attributes in fields.items():
        variable = file.createVariable(name, "f4", ("latitude", "longitude"), fill_value=MISSING)
        variable.setncatts(attributes | {"coordinates": scalars})
    file.set_auto_maskandscale(False)
    for name, (values, _) in coordinates.items():
        file[name][...] = values
    for name, values in zip(fields, (grid.value_m, grid.error_m, grid.u_ms, grid.v_ms), strict=True):
        file[name][...] = np.where(np.isnan(values), MISSING, values).astype(np.float32)
    return bytes(file.close())


def _description(record: Map) -> dict[str, Any]:
    what = (
        f"Geopotential height at {record.pressure_hpa:g} hPa"
        if record.quantity == "height"
        else f"Ballistic D value, weighting {record.weighting}"
    )
    optional = {
        "weighting": record.weighting,
        "base": record.base,
        "observations": ", ".join(record.sources or ()),
    }
    return {
        "Conventions": "CF-1.8",
        "title": f"{what}, {record.time:%Y-%m-%d %H} UTC",
        "source": f"Hypsos {__version__}: objective analysis of satellite and sonde observations",
        "history": f"Analysed by Hypsos for {record.time:%Y-%m-%dT%H:%M:%SZ}",
        "hypsos_format": np.int32(FORMAT_VERSION),
        "id": record.id,
    } | {name: text for name, text in optional.items() if text}


def _coordinates(record: Map) -> dict[str, tuple[Any, dict[str, str]]]:
    assert record.grid is not None
    time = {"standard_name": "time", "units": "hours since 1970-01-01 00:00:00", "calendar": "standard"}
    coordinates: dict[str, tuple[Any, dict[str, str]]] = {
        "latitude": (
            record.grid.latitude,
            {"standard_name": "latitude", "units": "degrees_north", "axis": "Y"},
        ),
        "longitude": (
            record.grid.longitude,
            {"standard_name": "longitude", "units": "degrees_east", "axis": "X"},
        ),
        "time": (record.time.timestamp() / 3600, time),
    }
    if record.pressure_hpa is not None:
        pressure = {"standard_name": "air_pressure", "units": "hPa", "positive": "down"}
        coordinates["pressure"] = (record.pressure_hpa, pressure)
    return coordinates


def _fields(record: Map) -> dict[str, dict[str, str]]:
    """Attributes of the value, its error and its wind, in that order."""
    height = record.quantity == "height"
    name = "geopotential_height" if height else "d_value"
    what = (
        "geopotential height" if height else "weighted mean departure of heights from the standard atmosphere"
    )
    wind = "geostrophic wind" if height else "geostrophic ballistic wind"
    fields = {
        name: {"long_name": what, "units": "m", "ancillary_variables": f"{name}_error"},
        f"{name}_error": {"long_name": f"standard error of the {what}", "units": "m"},
        "u": {"long_name": f"eastward {wind}", "units": "m s-1"},
        "v": {"long_name": f"northward {wind}", "units": "m s-1"},
    }
    if height:
        standard = (name, f"{name} standard_error", "geostrophic_eastward_wind", "geostrophic_northward_wind")
        for attributes, standard_name in zip(fields.values(), standard, strict=True):
            attributes["standard_name"] = standard_name
    return fields
