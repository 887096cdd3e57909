"""A scan's `thickness` record. Its parts are copies of valid blanks, which costs far less than validation."""

from collections.abc import Iterable
from functools import cache, lru_cache

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.physics.levels import Layer
from hypsos.processors.framework import Footprints, SounderKey
from hypsos.processors.framework.footprints import Remedy, Screened
from hypsos.processors.sounders.publishing import model_id
from hypsos.records import LayerThickness, ScreenedValues, Thickness, utc
from hypsos.records.thickness import FaultyChannel

_NONE = np.empty(0)
_CAUSES = [cause.name.lower() for cause in Screened]


@lru_cache(maxsize=256)
def blank_layers(
    sounder: SounderKey, layers: tuple[Layer, ...], method: str, version: int | str | None
) -> list[LayerThickness]:
    return [
        LayerThickness(
            **layer._asdict(), method=method, model=model_id(sounder, layer, method, version),
            thickness_m=_NONE, error_m=_NONE,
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
    return _blanks()[0].replaced(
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
    screened, channels, blank = footprints.screened.T, footprints.channels.tolist(), _blanks()[1]
    return [
        blank.replaced(
            channel=channels[n], cause=_CAUSES[cause], footprints=(screened[n] == cause).nonzero()[0]
        )
        for n in np.nonzero(screened.any(axis=1))[0].tolist()
        for cause, count in enumerate(np.bincount(screened[n]).tolist())
        if cause and count
    ]


@cache
def _blanks() -> tuple[Thickness, ScreenedValues]:
    nowhere = dict.fromkeys(("offset_s", "latitude", "longitude"), _NONE)
    return (
        Thickness.model_validate({"id": "", "time": utc(0), "source": "satellite", "layers": [], **nowhere}),
        ScreenedValues(channel=0, cause="rain", footprints=np.empty(0, np.int64)),
    )
