"""A height field from a model's grid, whichever way its axes run."""

from datetime import datetime

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.config.input import InputSettings
from hypsos.formats.limits import too_many
from hypsos.formats.reader import Unreadable
from hypsos.records import HeightField

SAME_DEG = 1e-3  # GRIB 1 gives positions to a thousandth of a degree.


def check_size(points: int, limits: InputSettings) -> None:
    """Before the values are read, since a small file can state a vast grid."""
    if reason := too_many(points, "grid points", limits.max_grid_points, "max_grid_points"):
        raise Unreadable(reason)


def height_field(
    time: datetime, pressure_hpa: float, latitude: FloatArray, longitude: FloatArray, height_m: FloatArray
) -> HeightField:
    """With both axes rising, and a meridian that closes the circle given once."""
    if not ((np.abs(latitude) <= 90 + SAME_DEG).all() and (np.abs(longitude) <= 720).all()):
        raise Unreadable("the grid has missing or impossible latitudes or longitudes")
    longitude = np.unwrap(longitude, period=360)
    rows, columns = np.argsort(latitude, kind="stable"), np.argsort(longitude, kind="stable")
    columns = columns[longitude[columns] < longitude.min() + 360 - SAME_DEG]
    longitude = longitude[columns]
    if longitude[-1] > 360:
        longitude = longitude - 360
    elif longitude[0] < -180:
        longitude = longitude + 360
    return HeightField(
        time=time,
        pressure_hpa=float(f"{pressure_hpa:.6g}"),
        latitude=np.round(np.clip(latitude[rows], -90, 90), 5) + 0.0,
        longitude=np.round(longitude, 5) + 0.0,
        height_m=np.round(height_m[np.ix_(rows, columns)], 2),
    )
