"""The `wind` records of a batch: one for each scan, weighting and method."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.config.winds import WindMethod, WindSettings
from hypsos.processors.framework import SounderKey
from hypsos.processors.winds.estimating import Estimated
from hypsos.processors.winds.models import WindModels
from hypsos.processors.winds.swath import Batch
from hypsos.processors.winds.wind_points import WindPoints
from hypsos.records import Wind, make_id, utc
from hypsos.records.map import Base

LARGEST_ERROR_MS = 20.0  # a wind that is less sure than this says nothing
FASTEST_MS = 250.0  # beyond any wind of the mesosphere

_WIND = Wind.blank(source="satellite")


def stated_error_ms(points: WindPoints, models: list[WindModels]) -> FloatArray:
    """[weighting, from D or from gradients, point]; NaN where no wind is given."""
    scales = np.array([each.calibration.error_scale for each in models])
    error_ms = points.error_ms[:, None] * scales[..., points.from_field.astype(int)]
    given = (error_ms <= LARGEST_ERROR_MS) & ((points.wind_ms**2).sum(axis=2) <= FASTEST_MS**2)
    return np.where(given, error_ms, np.nan)


def wind_records(
    sounder: SounderKey,
    batch: Batch,
    estimated: Estimated,
    error_ms: FloatArray,
    weightings: list[str],
    settings: WindSettings,
    without_field: Base,
) -> Iterator[Wind]:
    """`without_field` names the base of the points that no height field reaches."""
    points = estimated.points
    offset_s = points.time_s - np.array([piece.time_s for piece in batch.pieces])[batch.piece]
    place = {
        "offset_s": offset_s.round(1),
        "latitude": points.latitude.round(3),
        "longitude": points.longitude.round(3),
    }
    by_piece = batch.piece.argsort(kind="stable")
    methods: list[WindMethod] = ["along_track"] if batch.along_track else ["d_value", "radiance_gradient"]
    for row, weighting in enumerate(weightings):
        for column, method in enumerate(methods):
            if method not in settings.methods:
                continue
            given = by_piece[np.isfinite(error_ms[row, column]).take(by_piece)]
            if not given.size:
                continue
            arrays = place | _components(points, points.wind_ms[row, column], batch.along_track)
            arrays["error_ms"] = error_ms[row, column].round(2)
            if column == 0:
                arrays["d_value_m"] = estimated.d_value_m[row].round(1)
            arrays = {name: each[given] for name, each in arrays.items()}
            whole = _WIND.replaced(**sounder._asdict(), weighting=weighting, method=method)
            from_field = points.from_field[given].tolist()
            bounds = batch.piece[given].searchsorted(np.arange(len(batch.pieces) + 1)).tolist()
            for piece, (low, high) in zip(batch.pieces, pairwise(bounds), strict=True):
                if low < high:
                    fields = from_field[low:high]
                    yield whole.replaced(
                        id=make_id("wind", piece.id, weighting, method),
                        time=utc(piece.time_s),
                        base="field" if all(fields) else "mixed" if any(fields) else without_field,
                        **{name: each[low:high] for name, each in arrays.items()},
                    )


def _components(points: WindPoints, wind_ms: FloatArray, along_track: bool) -> dict[str, FloatArray]:
    if not along_track:
        return {"u_ms": wind_ms[0].round(2), "v_ms": wind_ms[1].round(2)}
    return {
        "normal_ms": (wind_ms * points.normal).sum(axis=0).round(2),
        "normal_deg": np.degrees(np.arctan2(*points.normal)).round(1) % 360,
    }
