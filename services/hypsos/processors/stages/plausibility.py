"""Refusing values that cannot be what their field says, so that nothing is computed from them."""

from collections.abc import Iterable
from functools import reduce
from operator import and_
from typing import NamedTuple

import numpy as np

from hypsos.arrays import BoolArray, FloatArray
from hypsos.physics.scan_clock import JUMP_S, Track, is_misdated
from hypsos.processors.framework.cycle import DAY_S
from hypsos.processors.framework.observations import BRIGHTNESS_RANGE_K
from hypsos.processors.stages.sizing import select_rows
from hypsos.records import GridField, HeightField, Observation, Profile, Scan, Sounding

TEMPERATURE_RANGE_K = (90.0, 400.0)  # from the summer mesopause to the lower thermosphere
HIGHEST_PRESSURE_HPA = 1100.0
LONGEST_OFFSET_S = 2 * DAY_S
LARGEST_ZENITH_DEG = 85.0
SCALE_HEIGHT_M = 7200.0
POSITIONS = "latitude must be within -90 to 90 and longitude within -180 to 360"


class Checked(NamedTuple):
    """What is left of a record, if anything, and why the rest was taken out."""

    record: Observation | None
    faults: list[str]


def check(record: Observation) -> Checked:
    """A record without its impossible rows and values."""
    if isinstance(record, Sounding):
        if _on_earth(record.latitude, record.longitude):
            return Checked(record, [])
        return Checked(
            None, [f"the position {record.latitude:g}, {record.longitude:g} is impossible: {POSITIONS}"]
        )
    if isinstance(record, GridField):
        return _check_field(record)
    if isinstance(record, Profile) and (fault := _pressure_fault(record.pressure_hpa)):
        return Checked(None, [fault])
    kept, faults = _check_rows(record)
    if faults:
        if not kept.any():
            return Checked(None, faults)
        record = select_rows(record, kept)
    if isinstance(record, Profile):
        return _blank_outside(record, "temperature_k", TEMPERATURE_RANGE_K, "kelvin, not °C", faults)
    return _blank_outside(record, "brightness_temperature_k", BRIGHTNESS_RANGE_K, "kelvin, not °C", faults)


def _on_earth(latitude: FloatArray | float, longitude: FloatArray | float) -> BoolArray:
    return np.asarray((latitude >= -90) & (latitude <= 90) & (longitude >= -180) & (longitude <= 360))


def _pressure_fault(pressure_hpa: FloatArray) -> str | None:
    wrong = pressure_hpa[~((pressure_hpa > 0) & (pressure_hpa <= HIGHEST_PRESSURE_HPA))]
    if wrong.size:
        return (
            f"pressure_hpa has {wrong[0]:g}, outside 0 to {HIGHEST_PRESSURE_HPA:g}: it must be in hPa, not Pa"
        )
    return None if pressure_hpa.size else "pressure_hpa is empty"


def _check_rows(record: Scan | Profile) -> tuple[BoolArray, list[str]]:
    tests = {
        POSITIONS: _on_earth(record.latitude, record.longitude),
        "offset_s must be within two days of time": np.abs(record.offset_s) <= LONGEST_OFFSET_S,
    }
    if isinstance(record, Scan):
        tests[f"zenith_deg must be within {LARGEST_ZENITH_DEG:g}°"] = (
            np.abs(record.zenith_deg) <= LARGEST_ZENITH_DEG
        )
        tests["offset_s must fit that of the footprints beside it"] = _is_in_step(record, tests.values())
    if (kept := reduce(and_, tests.values())).all():
        return kept, []
    rows = "footprints" if isinstance(record, Scan) else "profiles"
    faults = [
        f"{np.count_nonzero(~good)} of {len(good)} {rows} left out, from index {good.argmin()}: {rule}"
        for rule, good in tests.items()
        if not good.all()
    ]
    return kept, faults


def _is_in_step(scan: Scan, tests: Iterable[BoolArray]) -> BoolArray:
    """Footprints that failed another test pass this one, and are no evidence against others."""
    in_step = np.ones(len(scan.offset_s), bool)
    if (np.abs(scan.offset_s[1:] - scan.offset_s[:-1]) > JUMP_S).any() and (
        sound := reduce(and_, tests)
    ).any():
        columns = (
            scan.offset_s,
            scan.latitude,
            scan.longitude,
            scan.scan_position,
            np.full(len(sound), np.nan),
        )
        in_step[sound] = ~is_misdated(Track(*(values[sound].astype(float) for values in columns)))
    return in_step


def _blank_outside(
    record: Observation, name: str, limits: tuple[float, float], unit: str, faults: list[str]
) -> Checked:
    """Values outside the limits become missing. If nearly all are, the unit is wrong and none is kept."""
    values = getattr(record, name)
    if values is None or not (wrong := (values < limits[0]) | (values > limits[1])).any():
        return Checked(record, faults)
    count, given = np.count_nonzero(wrong), np.count_nonzero(~np.isnan(values))
    row, column = np.argwhere(wrong)[0]
    fault = (
        f"{count} of {given} values of {name} are outside {limits[0]:.0f} to {limits[1]:.0f}, "
        f"the first {values[row, column]:g} at [{row}][{column}]"
    )
    if count > 0.8 * given:
        return Checked(None, [*faults, f"{fault}: they must be in {unit}"])
    blanked = record.model_copy(update={name: np.where(wrong, np.nan, values)})
    return Checked(blanked, [*faults, f"{fault}: they are taken as missing"])


def _check_field(field: GridField) -> Checked:
    if fault := _pressure_fault(np.array([field.pressure_hpa])):
        return Checked(None, [fault])
    if min(len(field.latitude), len(field.longitude)) < 2:
        return Checked(
            None, [f"a {field.kind.replace('_', ' ')} needs at least two latitudes and two longitudes"]
        )
    if not _on_earth(field.latitude[:, None], field.longitude).all():
        return Checked(None, [f"the grid is impossible: {POSITIONS}"])
    if not isinstance(field, HeightField):
        return _blank_outside(field, "temperature_k", TEMPERATURE_RANGE_K, "kelvin, not °C", [])
    typical_m = SCALE_HEIGHT_M * float(np.log(1013 / field.pressure_hpa))
    leeway_m = 900 + 0.15 * abs(typical_m)  # wider than the deepest low and the coldest vortex
    limits = (typical_m - leeway_m, typical_m + leeway_m)
    checked = _blank_outside(field, "height_m", limits, "geopotential metres, not m² s⁻² or decametres", [])
    if np.count_nonzero(np.abs(field.height_m - typical_m) > leeway_m) > 0.2 * field.height_m.size:
        # Near 1000 hPa many values in a wrong unit still look possible, so few wrong ones condemn all.
        return Checked(
            None, [fault.replace("are taken as missing", "must be in metres") for fault in checked.faults]
        )
    return checked
