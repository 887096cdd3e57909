"""The `pair` and `model` records of a sounder."""

from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.physics.levels import Layer
from hypsos.processors.cycle import Cycle
from hypsos.processors.differences import Differences
from hypsos.processors.sounders.footprints import SounderKey
from hypsos.processors.sounders.matching import Matches
from hypsos.processors.sounders.thickness_models import ThicknessModels
from hypsos.records import Pair, Regression, make_id, utc
from hypsos.records.comparisons import Band, Score, Window
from hypsos.statistics.bands import band_areas


def pair_records(differences: Differences, matches: Matches, satellite: FloatArray) -> Iterator[Pair]:
    """`satellite` holds the satellite's side of each difference."""
    assert differences.scan_position is not None and differences.zenith_deg is not None
    names = [
        {k: v for k, v in each._asdict().items() if v is not None and k != "method"}
        for each in differences.quantities
    ]
    rows = zip(
        differences.ascents,
        satellite.round(2).tolist(),
        (satellite - differences.values).round(2).tolist(),
        matches.distance_km.round(1).tolist(),
        matches.time_difference_s.round().tolist(),
        differences.scan_position.tolist(),
        differences.zenith_deg.round(2).tolist(),
        strict=True,
    )
    for ascent, seen, sonde, distance_km, delay_s, position, zenith_deg in rows:
        values = [
            name | {"satellite": a, "sonde": b}
            for name, a, b in zip(names, seen, sonde, strict=True)
            if b == b
        ]
        yield Pair.model_validate({
            "id": make_id("pair", *differences.sounder, ascent.id), "time": utc(ascent.time_s),
            **differences.sounder._asdict(), "station": ascent.station, "sensor": ascent.sensor,
            "type": ascent.type, "latitude": ascent.latitude, "longitude": ascent.longitude,
            "distance_km": distance_km, "time_difference_s": delay_s, "scan_position": position,
            "zenith_deg": zenith_deg, "values": values,
        })  # fmt: skip


@lru_cache(maxsize=1024)
def model_id(sounder: SounderKey, layer: Layer, method: str, cycle: int | None) -> str:
    """`cycle` is that of the last update, or None for the first model."""
    return make_id("model", *sounder, "thickness", layer, method, cycle)


def model_records(
    sounder: SounderKey,
    models: ThicknessModels,
    centres: tuple[float, ...],
    cycle: int | None,
    time: datetime,
    approximate: bool,
    excluded: list[str],
) -> Iterator[Regression]:
    areas, cycles, method = band_areas(centres), models.window(), models.predictors.method
    window = (
        Window(start=utc(Cycle(cycles[0], 0).start_s), end=utc(Cycle(cycles[-1], 0).end_s))
        if cycles
        else None
    )
    scores = dict(zip(models.layers, models.scores.total(), strict=True))
    for layer, model in models.models.items():
        chosen = np.flatnonzero(model.coefficients[:, 1:].any(axis=0))
        slopes, errors_m = model.coefficients[:, 1 + chosen], np.sqrt(model.variance_m2).round(1)
        bands = zip(
            centres, model.coefficients[:, 0], slopes.tolist(), model.pairs.round(1), errors_m, strict=True
        )
        yield Regression(
            id=model_id(sounder, layer, method, cycle),
            time=time,
            platform=sounder.platform,
            instrument=sounder.instrument,
            target="thickness",
            bottom_hpa=layer.bottom_hpa,
            top_hpa=layer.top_hpa,
            method=method,
            predictors=[models.predictors.names[column] for column in chosen],
            intercept=float(areas @ model.coefficients[:, 0]),
            coefficients=(areas @ slopes).tolist(),
            bands=[
                Band(latitude=y, intercept=a, coefficients=b, count=n, standard_error=e)
                for y, a, b, n, e in bands
            ],
            window=window,
            count=round(model.pairs.sum()),
            r=round(model.r, 5),
            standard_error=round(float(np.sqrt(areas @ model.variance_m2)), 1),
            independent=_score(*scores[layer].tolist()),
            approximate=approximate,
            excluded_sensors=excluded or None,
        )


def _score(count: float, total: float, sizes: float, squares: float) -> Score | None:
    if count < 2:
        return None
    spread = np.sqrt(max(squares - total**2 / count, 0) / (count - 1))
    return Score(
        count=round(count),
        mean=round(total / count, 1),
        mean_absolute=round(sizes / count, 1),
        standard_error=round(float(spread), 1),
    )
