"""The `pair` and `model` records of a sounder."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.instruments import Ground
from hypsos.physics.emissivity import SurfaceKind
from hypsos.physics.levels import Layer
from hypsos.processors.framework import Differences, Quantity, SounderKey
from hypsos.processors.framework.cycle import Cycle
from hypsos.processors.sounders.layer_model import LayerModel
from hypsos.processors.sounders.matching import Matches
from hypsos.processors.sounders.thickness_models import ThicknessModels
from hypsos.records import Regression, make_id, utc
from hypsos.records.comparisons import Band, PlainPair, Score, Window, naming
from hypsos.statistics.bands import band_areas

_SURFACES = [kind.name.lower() for kind in SurfaceKind]


def pair_records(
    differences: Differences,
    matches: Matches,
    satellite: FloatArray,
    ground: Ground | None,
    errors_m: dict[Layer, tuple[FloatArray, float]],
) -> Iterator[PlainPair]:
    """`satellite` holds the satellite's side of each difference, and `errors_m` both sides' errors."""
    assert differences.scan_position is not None and differences.zenith_deg is not None
    names, who = [naming(**each._asdict()) for each in differences.quantities], differences.sounder._asdict()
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
    errors = [
        (
            differences.quantities.index(Quantity("thickness", **layer._asdict())),
            stated_m.round(1).tolist(),
            round(sonde_m, 1),
        )
        for layer, (stated_m, sonde_m) in errors_m.items()
    ]
    for row, (ascent, seen, sonde, distance_km, delay_s, position, zenith_deg) in enumerate(rows):
        by_column = {n: dict(names[n], satellite=seen[n], sonde=b) for n, b in enumerate(sonde) if b == b}
        for column, stated, sonde_error in errors:
            if value := by_column.get(column):
                value["error"], value["sonde_error"] = stated[row], sonde_error
        values = list(by_column.values())
        surface = None if ground is None else _SURFACES[ground.kind[row]]
        yield PlainPair.model_validate({
            "id": make_id("pair", *differences.sounder, ascent.id), "time": utc(ascent.time_s),
            **who, "station": ascent.station, "sensor": ascent.sensor,
            "type": ascent.type, "latitude": ascent.latitude, "longitude": ascent.longitude,
            "distance_km": distance_km, "time_difference_s": delay_s, "scan_position": position,
            "zenith_deg": zenith_deg, "surface": surface, "values": values,
        })  # fmt: skip


def model_id(sounder: SounderKey, layer: Layer, method: str, cycle: int | str | None) -> str:
    """`cycle` is that of the last update, or None for the first model, or the name of a changed table."""
    return make_id("model", *sounder, "thickness", layer, method, cycle)


def model_records(
    sounder: SounderKey,
    models: ThicknessModels,
    centres: tuple[float, ...],
    cycle: int | str | None,
    time: datetime,
    approximate: bool,
    excluded: list[str],
) -> Iterator[Regression]:
    """One `model` record for each layer that can be retrieved."""
    method = models.predictors.method
    scores = dict(zip(models.layers, models.scores.total(), strict=True))
    for layer, model in models.models.items():
        yield Regression(
            id=model_id(sounder, layer, method, cycle),
            time=time,
            platform=sounder.platform,
            instrument=sounder.instrument,
            target="thickness",
            bottom_hpa=layer.bottom_hpa,
            top_hpa=layer.top_hpa,
            method=method,
            **regression_fields(model, models.predictors.names, centres, models.window(), scores[layer], 1),
            approximate=approximate,
            excluded_sensors=excluded or None,
        )


def regression_fields(
    model: LayerModel,
    names: list[str],
    centres: Sequence[float],
    cycles: list[int],
    scores: FloatArray,
    digits: int,
) -> dict[str, Any]:
    """What a `model` record says of any banded regression. `names` are those of all its predictors."""
    areas, chosen = band_areas(centres), np.flatnonzero(model.coefficients[:, 1:].any(axis=0))
    intercepts, slopes = model.coefficients[:, 0], model.coefficients[:, 1 + chosen]
    errors = np.sqrt(model.variance_m2).round(digits)
    bands = zip(centres, intercepts, slopes.tolist(), model.pairs.round(1), errors, strict=True)
    window = None
    if cycles:
        window = Window(start=utc(Cycle(cycles[0], 0).start_s), end=utc(Cycle(cycles[-1], 0).end_s))
    return {
        "predictors": [names[column] for column in chosen],
        "intercept": float(areas @ intercepts),
        "coefficients": (areas @ slopes).tolist(),
        "bands": [
            Band(latitude=y, intercept=a, coefficients=b, count=n, standard_error=e)
            for y, a, b, n, e in bands
        ],
        "window": window,
        "count": round(model.pairs.sum()),
        "r": round(model.r, 5),
        "standard_error": round(float(np.sqrt(areas @ model.variance_m2)), digits),
        "independent": _score(scores, digits),
    }


def _score(sums: FloatArray, digits: int) -> Score | None:
    count, total, sizes, squares = sums.tolist()
    if count < 2:
        return None
    spread = (max(squares - total**2 / count, 0) / (count - 1)) ** 0.5
    mean, size, spread = (round(each, digits) for each in (total / count, sizes / count, spread))
    return Score(count=round(count), mean=mean, mean_absolute=size, standard_error=spread)
