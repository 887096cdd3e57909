"""Aura MLS level 2 temperatures (L2GP), screened as the data quality document of their version asks."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from hypsos.arrays import BoolArray, FloatArray
from hypsos.config.input import InputSettings
from hypsos.formats.datasets.clocks import from_tai93
from hypsos.formats.datasets.opening import text_attribute
from hypsos.formats.footprints import LATEST_S
from hypsos.formats.limits import too_many
from hypsos.formats.reader import Item, Skipped, Unreadable
from hypsos.records import Profile, utc

SWATH = "HDFEOS/SWATHS/Temperature/Data Fields/L2gpValue"
RECORD_S = 600  # A record is a stretch of track, so that it moves the stream's clock as a scan does.
BOTTOM_HPA, TOP_HPA = 262.0, 0.00099  # The useful range is 261 to 0.001 hPa.
_DO_NOT_USE, _LOW_CLOUD = 1, 32  # bits of Status


def read(path: Path, source: str, limits: InputSettings) -> list[Item]:
    import h5py

    with h5py.File(path, "r") as file:
        data, place = (file[f"HDFEOS/SWATHS/Temperature/{name} Fields"] for name in ("Data", "Geolocation"))
        profiles, levels = data["L2gpValue"].shape
        reason = too_many(profiles, "profiles", limits.max_footprints, "max_footprints")
        if reason := reason or too_many(levels, "levels", limits.max_levels, "max_levels"):
            raise Unreadable(reason)
        pressure_hpa = place["Pressure"][...].astype(float)
        is_good = _screened(data, pressure_hpa, _version(file))
        temperature_k = np.where(is_good, data["L2gpValue"][...].astype(float), np.nan)
        latitude, longitude, tai93 = (
            place[name][...].astype(float) for name in ("Latitude", "Longitude", "Time")
        )
    time_s = from_tai93(tai93)
    is_placed = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 180) & (time_s < LATEST_S)
    rows = np.flatnonzero(is_placed)
    useful = (pressure_hpa < BOTTOM_HPA) & (pressure_hpa > TOP_HPA)
    items: list[Item] = [Skipped(source, "MLS profile with no time or position")] * (profiles - len(rows))
    for part in np.split(rows, np.flatnonzero(np.diff(time_s[rows] // RECORD_S)) + 1) if len(rows) else []:
        start_s = round(time_s[part].min(), 3)
        profile = Profile(
            platform="aura",
            instrument="mls",
            time=utc(start_s),
            offset_s=np.round(time_s[part] - start_s, 3) + 0.0,
            latitude=np.round(latitude[part], 4),
            longitude=np.round(longitude[part], 4),
            pressure_hpa=np.array([float(f"{level:.6g}") for level in pressure_hpa[useful]]),
            temperature_k=np.round(temperature_k[np.ix_(part, useful)], 3),
        )
        items.append(profile)
    return items


def _version(file: Any) -> int:
    group = file.get("HDFEOS/ADDITIONAL/FILE_ATTRIBUTES")
    found = re.search(r"\d+", text_attribute(group.attrs, "PGEVersion") if group else "")
    if not found:
        raise Unreadable(
            "the MLS file does not state its version (PGEVersion), on which the screening depends"
        )
    return int(found[0])


def _screened(data: Any, pressure_hpa: FloatArray, version: int) -> BoolArray:
    """[profile, level]. A precision below zero means that the value is mostly the prior's."""
    status, quality, convergence = (data[name][...][:, None] for name in ("Status", "Quality", "Convergence"))
    is_good = (status & _DO_NOT_USE == 0) & (data["L2gpPrecision"][...] > 0) & (data["L2gpValue"][...] > 0)
    if version >= 4:
        return np.asarray(is_good & (convergence < 1.03) & (quality > np.where(pressure_hpa > 90, 0.9, 0.2)))
    # Low cloud in either of the next two profiles spoils this one from 261 to 178 hPa.
    cloud = np.pad(status & _LOW_CLOUD != 0, ((0, 2), (0, 0)))
    is_clouded = (cloud[1:-1] | cloud[2:]) & (pressure_hpa > 170)
    return np.asarray(is_good & (convergence < 1.2) & (quality > 0.65) & ~is_clouded)
