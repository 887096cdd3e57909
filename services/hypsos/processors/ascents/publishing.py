"""The `thickness` and `wind` records of an ascent."""

import math

import numpy as np

from hypsos.processors.ascents.reduction import Reduced
from hypsos.records import LayerThickness, Output, Thickness, Wind, make_id, utc

_THICKNESS = Thickness.blank(source="sounding")
_LAYER = LayerThickness.blank(method="hydrostatic")
_WIND = Wind.blank(source="sounding", method="sounding")


def ascent_records(reduced: Reduced, published: list[str]) -> list[Output]:
    """Records with no value are left out, unless they overwrite one of those `published`."""
    ascent, layers, winds, wind_top_hpa, flags, has_temperature = reduced
    # A record's values are arrays of one number. They are cut from one array, in the order of their use.
    numbers = [0.0, ascent.latitude, ascent.longitude]
    for _, thickness_m, error_m in layers:
        numbers += _rounded(thickness_m, 10), _rounded(error_m, 10)
    for _, (u_ms, v_ms, error_ms, _), d_value_m in winds:
        numbers += _rounded(u_ms, 100), _rounded(v_ms, 100), _rounded(error_ms, 100), _rounded(d_value_m, 10)
    arrays = iter(np.array(numbers)[:, None])
    time, offset_s, latitude, longitude = utc(ascent.time_s), next(arrays), next(arrays), next(arrays)
    records: list[Output] = []
    name = make_id("thickness", ascent.id)
    if layers or has_temperature or name in published:
        measured = [
            _LAYER.replaced(
                bottom_hpa=float(bottom), top_hpa=float(top), thickness_m=next(arrays), error_m=next(arrays)
            )
            for (bottom, top), _, _ in layers
        ]
        thickness = _THICKNESS.replaced(
            id=name, time=time, station=ascent.station, sensor=ascent.sensor, offset_s=offset_s,
            latitude=latitude, longitude=longitude, layers=measured, flags=flags,
        )  # fmt: skip
        records.append(thickness)
    for weighting, wind, _ in winds:
        name, known = make_id("wind", ascent.id, weighting), not math.isnan(wind.u_ms)
        record = _WIND.replaced(
            id=name, time=time, station=ascent.station, sensor=ascent.sensor, offset_s=offset_s,
            latitude=latitude, longitude=longitude, weighting=weighting, u_ms=next(arrays), v_ms=next(arrays),
            error_ms=next(arrays), d_value_m=next(arrays),
            measured_share=_rounded(wind.measured_share, 10_000),
            measured_top_hpa=float(f"{wind_top_hpa:.4g}") if known else None,
        )  # fmt: skip
        if known or name in published:
            records.append(record)
    return records


def _rounded(value: float, parts: int) -> float:
    """To so many parts of a unit, in a third of the time that `round` takes. NaN stays."""
    return (value * parts + 0.5) // 1 / parts
