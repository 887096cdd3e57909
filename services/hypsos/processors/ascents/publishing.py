"""The `thickness` and `wind` records of an ascent."""

import math
from typing import Any

import numpy as np

from hypsos.processors.ascents.reduction import Reduced
from hypsos.records import Output, Thickness, Wind, make_id, utc


def ascent_records(reduced: Reduced, published: list[str]) -> list[Output]:
    """Records with no value are left out, unless they overwrite one of those `published`."""
    ascent = reduced.ascent
    shared: dict[str, Any] = {
        "time": utc(ascent.time_s), "source": "sounding", "station": ascent.station, "sensor": ascent.sensor,
        "offset_s": [0.0], "latitude": [ascent.latitude], "longitude": [ascent.longitude],
    }  # fmt: skip
    records: list[Output] = []
    name = make_id("thickness", ascent.id)
    if reduced.layers or name in published or not np.isnan(ascent.temperature_k).all():
        layers = [
            {
                "bottom_hpa": layer.bottom_hpa, "top_hpa": layer.top_hpa, "method": "hydrostatic",
                "model": None, "thickness_m": [round(thickness_m, 1)], "error_m": [round(error_m, 1)],
            }
            for layer, thickness_m, error_m in reduced.layers
        ]  # fmt: skip
        records.append(
            Thickness.model_validate(shared | {"id": name, "layers": layers, "flags": reduced.flags})
        )
    for weighting, (wind, d_value_m) in reduced.winds.items():
        name, known = make_id("wind", ascent.id, weighting), not math.isnan(wind.u_ms)
        if known or name in published:
            fields = {
                "id": name, "weighting": weighting, "method": "sounding", "u_ms": [round(wind.u_ms, 2)],
                "v_ms": [round(wind.v_ms, 2)], "error_ms": [round(wind.error_ms, 2)],
                "d_value_m": [round(d_value_m, 1)], "measured_share": round(wind.measured_share, 4),
                "measured_top_hpa": float(f"{reduced.wind_top_hpa:.4g}") if known else None,
            }  # fmt: skip
            records.append(Wind.model_validate(shared | fields))
    return records
