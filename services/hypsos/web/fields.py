"""The map files of a folder."""

from io import BytesIO
from typing import NamedTuple

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.store.reader import Store, file_in

MISSING_BELOW = -1e30


class Field(NamedTuple):
    """Arrays are [latitude, longitude], and NaN where nothing is known."""

    latitude: FloatArray
    longitude: FloatArray
    value_m: FloatArray
    u_ms: FloatArray
    v_ms: FloatArray


def map_file(store: Store, path: str) -> bytes | None:
    """Only a file that a `map` record names, and that lies in the folder's maps once links are followed."""
    if not store.value("SELECT 1 FROM maps WHERE path = ?", path):
        return None
    file = file_in(store.folder, path)
    if file is None or not file.is_relative_to(store.folder.resolve() / "maps"):
        return None
    try:
        return file.read_bytes()
    except OSError:
        return None


def read_field(store: Store, path: str) -> Field | None:
    """SciPy reads it, because the netCDF library is not safe beside the thread that writes maps."""
    from scipy.io import netcdf_file

    if (data := map_file(store, path)) is None:
        return None
    try:
        with netcdf_file(BytesIO(data), mmap=False) as file:
            value = "d_value" if "d_value" in file.variables else "geopotential_height"
            arrays = [
                np.array(file.variables[name][:], float)
                for name in ("latitude", "longitude", value, "u", "v")
            ]
    except (ValueError, TypeError, LookupError):
        return None
    return Field(*(np.where(array > MISSING_BELOW, array, np.nan) for array in arrays))
