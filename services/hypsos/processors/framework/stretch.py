"""Several scans of one sounder in one set of arrays: a small scan costs nearly as much as a large one."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from hypsos.arrays import BoolArray, FloatArray, IntArray
from hypsos.instruments import Instrument
from hypsos.processors.framework.footprints import Footprints, SounderKey
from hypsos.records import Thickness


class Form(NamedTuple):
    """What all scans of a stretch have in common. See `Footprints`."""

    preparation: str
    scan_channels: list[int]
    channels: list[int]
    in_kelvin: bool
    """Whether the scans came as brightness temperatures."""
    layers: list[tuple[float, float]]
    """Of the thicknesses: none until there is a model."""
    faulty: list[tuple[int, float | None]]
    """Their `faulty_channels`."""
    remedied: bool

    @classmethod
    def of(cls, footprints: Footprints, thickness: Thickness | None) -> Self:
        return cls(
            footprints.preparation,
            footprints.scan.channels.tolist(),
            footprints.channels.tolist(),
            footprints.scan.brightness_temperature_k is not None,
            [(each.bottom_hpa, each.top_hpa) for each in thickness.layers] if thickness else [],
            [(each.channel, each.correction_k) for each in (thickness and thickness.faulty_channels) or ()],
            footprints.without_remedies is not None,
        )

    def suits(self, instrument: Instrument | None) -> bool:
        """False if the scans waited in a saved state while their table came, went or got other channels."""
        if instrument is None or not self.preparation:
            return instrument is None and not self.preparation
        return bool(instrument.modelled.tolist() == self.channels)


class HeldScan(NamedTuple):
    """What a stretch needs of one scan. The last axis of all but `loss_k2` is the footprint."""

    id: str
    zero_s: float
    loss_k2: FloatArray
    places: FloatArray
    """Time, latitude, longitude and zenith angle."""
    labels: IntArray
    """Scan position, surface, scene and validity."""
    measured_k: FloatArray
    nadir_k: FloatArray
    used: BoolArray
    screened: NDArray[np.int8]
    layers_m: FloatArray
    """Each layer's thickness and its error in turn."""

    @classmethod
    def of(cls, footprints: Footprints, thickness: Thickness | None) -> Self:
        scan, layers = footprints.scan, thickness.layers if thickness else ()
        surface = footprints.ground.kind if footprints.ground else np.full(len(scan.latitude), -1)
        return cls(
            footprints.id,
            scan.time.timestamp(),
            footprints.loss_k2,
            np.array([footprints.time_s, scan.latitude, scan.longitude, scan.zenith_deg]),
            np.array([scan.scan_position, surface, footprints.scene, footprints.valid], np.int64),
            footprints.by_channel_k,
            np.ascontiguousarray(footprints.nadir_k.T),
            np.ascontiguousarray(footprints.used.T),
            np.ascontiguousarray(footprints.screened.T),
            np.array([values for each in layers for values in (each.thickness_m, each.error_m)]),
        )


@dataclass(frozen=True)
class Stretch:
    """Scans in the order in which they came. Fields are as in `Footprints`, but [channel, footprint]."""

    sounder: SounderKey
    form: Form
    ids: list[str]
    zero_s: FloatArray
    """Each scan's own time."""
    sizes: IntArray
    """Each scan's number of footprints."""
    time_s: FloatArray
    latitude: FloatArray
    longitude: FloatArray
    zenith_deg: FloatArray
    position: IntArray
    surface: IntArray
    """-1 for an instrument without a table."""
    valid: BoolArray
    scene: IntArray
    loss_k2: FloatArray
    measured_k: FloatArray
    nadir_k: FloatArray
    used: BoolArray
    screened: NDArray[np.int8]
    layers_m: FloatArray
    """[layer, thickness or error, footprint]"""

    @classmethod
    def of(cls, sounder: SounderKey, form: Form, scans: list[HeldScan]) -> Self:
        ids, zero_s, losses_k2, *by_footprint = zip(*scans, strict=True)
        places, labels, measured_k, nadir_k, used, screened, layers_m = (
            np.concatenate(each, axis=-1) for each in by_footprint
        )
        time_s, latitude, longitude, zenith_deg = places
        position, surface, scene, valid = labels
        sizes, scenes = np.array([(scan.places.shape[1], len(scan.loss_k2)) for scan in scans]).T
        return cls(
            sounder, form, list(ids), np.array(zero_s), sizes, time_s, latitude, longitude, zenith_deg,
            position, surface, valid > 0, scene + (scenes.cumsum() - scenes).repeat(sizes),
            np.concatenate(losses_k2), measured_k, nadir_k, used, screened,
            layers_m.reshape(len(form.layers), 2, len(time_s)),
        )  # fmt: skip

    @cached_property
    def starts(self) -> IntArray:
        """Each scan's first footprint."""
        return np.asarray(self.sizes.cumsum() - self.sizes)

    @cached_property
    def scan(self) -> IntArray:
        """Each footprint's scan."""
        return np.arange(len(self.sizes)).repeat(self.sizes)

    @cached_property
    def vector(self) -> FloatArray:
        """[3, footprint]: the place as a unit vector."""
        # The tangent of the half angle gives both sine and cosine, for less than either costs.
        tangent = np.tan(np.array([self.latitude, self.longitude]) * (np.pi / 360))
        scale = 2 / (1 + tangent * tangent)
        (ring, x), (z, y) = scale - 1, scale * tangent
        return np.array([ring * x, ring * y, z])
