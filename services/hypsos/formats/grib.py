"""Heights of pressure surfaces in GRIB, editions 1 and 2."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.config.input import InputSettings
from hypsos.formats.grids import check_size, height_field
from hypsos.formats.isolation import isolated
from hypsos.formats.reader import ReadOptions, Skipped, Unreadable
from hypsos.physics.constants import GRAVITY
from hypsos.records import HeightField

_METRES_PER_UNIT = {"gh": 1.0, "z": 1 / GRAVITY}
_HPA_PER_UNIT = {"isobaricInhPa": 1.0, "isobaricInPa": 0.01}
_MISSING = 1e30


def read_grib(message: bytes, source: str, options: ReadOptions) -> HeightField | Skipped:
    """The field in one whole message."""
    limits = options.config.input
    field = isolated(limits, _decode, message, limits)
    return Skipped(source, field) if isinstance(field, str) else field


def _decode(message: bytes, limits: InputSettings) -> HeightField | str:
    """Runs in the decoding process. A string says what the message holds instead."""
    import eccodes

    handle = eccodes.codes_new_from_message(message)

    def get(key: str, kind: type = int) -> Any:
        return eccodes.codes_get(handle, key, kind) if eccodes.codes_is_defined(handle, key) else None

    try:
        if other := _other_content(get):
            return other
        check_size(max(get("numberOfDataPoints"), get("numberOfValues")), limits)
        eccodes.codes_set(handle, "missingValue", _MISSING)
        latitude, longitude, values = _grid(
            get, lambda key: eccodes.codes_get_double_array(handle, key), limits
        )
        time = datetime.strptime(f"{get('validityDate'):08d}{get('validityTime'):04d}", "%Y%m%d%H%M")  # noqa: DTZ007
        values *= _METRES_PER_UNIT[get("shortName", str)]
        return height_field(time.replace(tzinfo=UTC), _pressure_hpa(get), latitude, longitude, values)
    finally:
        eccodes.codes_release(handle)


def _other_content(get: Callable[..., Any]) -> str | None:
    if get("shortName", str) not in _METRES_PER_UNIT:
        return "GRIB field that is not a height or geopotential"
    if get("typeOfLevel", str) not in _HPA_PER_UNIT:
        return "GRIB height that is not of a pressure surface"
    if get("stepType", str) != "instant" or get("derivedForecast") or get("marsType", str) == "es":
        return "GRIB height that is a mean over time or a spread"
    if get("perturbationNumber") and not (get("edition") == 1 and get("marsType", str) in ("an", "fc")):
        return "GRIB height of a perturbed ensemble member"
    return None


def _pressure_hpa(get: Callable[..., Any]) -> float:
    if get("edition") == 2:  # `level` is cut to whole hectopascals.
        pascals = get("scaledValueOfFirstFixedSurface") * 10.0 ** -get("scaleFactorOfFirstFixedSurface")
        return float(pascals / 100)
    return float(get("level") * _HPA_PER_UNIT[get("typeOfLevel", str)])


def _grid(
    get: Callable[..., Any], array: Callable[[str], FloatArray], limits: InputSettings
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Latitudes, longitudes, and values [latitude, longitude]."""
    kind = get("gridType", str)
    if kind not in ("regular_ll", "regular_gg", "reduced_gg") or get("alternativeRowScanning"):
        raise Unreadable(f"the GRIB grid is {kind}; interpolate it to a regular latitude-longitude grid")
    if kind == "reduced_gg":
        return _filled_out(array, limits)

    def table(key: str) -> FloatArray:
        if get("jPointsAreConsecutive"):
            return array(key).reshape(get("Ni"), get("Nj")).T
        return array(key).reshape(get("Nj"), get("Ni"))

    return table("latitudes")[:, 0].copy(), table("longitudes")[0].copy(), _with_gaps(table("values"))


def _with_gaps(values: FloatArray) -> FloatArray:
    values[values == _MISSING] = np.nan
    return values


def _filled_out(
    array: Callable[[str], FloatArray], limits: InputSettings
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """A reduced Gaussian grid, with each row interpolated to the points of the longest."""
    counts, values = array("pl").astype(int), _with_gaps(array("values"))
    if counts.sum() != len(values):
        raise Unreadable("the GRIB grid is part of a reduced Gaussian one; interpolate it to a regular grid")
    check_size(len(counts) * int(counts.max()), limits)
    starts = np.cumsum(counts) - counts
    longitude = np.arange(counts.max()) * 360 / counts.max()
    rows = zip(np.split(array("longitudes"), starts[1:]), np.split(values, starts[1:]), strict=True)
    filled = np.array([np.interp(longitude, east, row, period=360) for east, row in rows])
    return array("latitudes")[starts], longitude, filled
