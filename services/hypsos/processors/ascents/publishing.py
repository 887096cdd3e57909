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
    ascent = reduced.ascent
    shared = {
        "time": utc(ascent.time_s), "station": ascent.station, "sensor": ascent.sensor,
        "offset_s": np.zeros(1), "latitude": np.array([ascent.latitude]),
        "longitude": np.array([ascent.longitude]),
    }  # fmt: skip
    records: list[Output] = []
    name = make_id("thickness", ascent.id)
    if reduced.layers or name in published or not np.isnan(ascent.temperature_k).all():
        layers = [
            _LAYER.replaced(
                bottom_hpa=float(bottom_hpa), top_hpa=float(top_hpa),
                thickness_m=np.array([round(thickness_m, 1)]), error_m=np.array([round(error_m, 1)]),
            )
            for (bottom_hpa, top_hpa), thickness_m, error_m in reduced.layers
        ]  # fmt: skip
        records.append(_THICKNESS.replaced(**shared, id=name, layers=layers, flags=reduced.flags))
    for weighting, (wind, d_value_m) in reduced.winds.items():
        name, known = make_id("wind", ascent.id, weighting), not math.isnan(wind.u_ms)
        if known or name in published:
            record = _WIND.replaced(
                **shared, id=name, weighting=weighting, u_ms=np.array([round(wind.u_ms, 2)]),
                v_ms=np.array([round(wind.v_ms, 2)]), error_ms=np.array([round(wind.error_ms, 2)]),
                d_value_m=np.array([round(d_value_m, 1)]), measured_share=round(wind.measured_share, 4),
                measured_top_hpa=float(f"{reduced.wind_top_hpa:.4g}") if known else None,
            )  # fmt: skip
            records.append(record)
    return records
