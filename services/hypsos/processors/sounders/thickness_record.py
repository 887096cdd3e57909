"""A scan's `thickness` record. Its parts are copies of blanks, which costs far less than validation."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.physics.levels import Layer
from hypsos.processors.framework import Footprints, SounderKey
from hypsos.processors.framework.footprints import Remedy, Screened
from hypsos.processors.sounders.publishing import model_id
from hypsos.records import LayerThickness, ScreenedValues, Thickness
from hypsos.records.thickness import FaultyChannel

_THICKNESS, _SCREENED = Thickness.blank(source="satellite"), ScreenedValues.blank()
_CAUSES = [cause.name.lower() for cause in Screened]


@lru_cache(maxsize=256)
def blank_layers(
    sounder: SounderKey, layers: tuple[Layer, ...], method: str, version: int | str | None
) -> list[LayerThickness]:
    return [
        LayerThickness.blank(
            bottom_hpa=float(layer.bottom_hpa), top_hpa=float(layer.top_hpa), method=method,
            model=model_id(sounder, layer, method, version),
        )
        for layer in layers
    ]  # fmt: skip


def thickness_record(
    footprints: Footprints,
    blanks: list[LayerThickness],
    thickness_m: FloatArray,
    error_m: FloatArray,
    remedies: Iterable[Remedy],
) -> Thickness:
    """The values are [layer of `blanks`, footprint]."""
    scan, by_layer = footprints.scan, zip(blanks, thickness_m.round(1), error_m.round(1), strict=True)
    return _THICKNESS.replaced(
        id=footprints.id,
        time=scan.time,
        platform=scan.platform,
        instrument=scan.instrument,
        offset_s=scan.offset_s,
        latitude=scan.latitude,
        longitude=scan.longitude,
        layers=[blank.replaced(thickness_m=values, error_m=errors) for blank, values, errors in by_layer],
        surface=None if footprints.ground is None else footprints.ground.kind,
        screened=_screened_values(footprints) or None,
        faulty_channels=[FaultyChannel(channel=n, correction_k=k) for n, _, k in remedies] or None,
    )


def _screened_values(footprints: Footprints) -> list[ScreenedValues]:
    """By channel, then by cause."""
    screened, channels = footprints.screened.T, footprints.channels.tolist()
    return [
        _SCREENED.replaced(
            channel=channels[n], cause=_CAUSES[cause], footprints=(screened[n] == cause).nonzero()[0]
        )
        for n in np.nonzero(screened.any(axis=1))[0].tolist()
        for cause, count in enumerate(np.bincount(screened[n]).tolist())
        if cause and count
    ]
