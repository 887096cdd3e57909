"""What a witness in a lane is, and what those that compute radiances from temperatures share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from itertools import accumulate, pairwise

import numpy as np

from hypsos.arrays import BoolArray, FloatArray, IntArray
from hypsos.instruments import Instrument, mapped_ground
from hypsos.physics.levels import GRID_HPA
from hypsos.physics.standard_atmosphere import standard_temperature_k
from hypsos.processors.framework import Stateful
from hypsos.processors.framework.checks import Comparison
from hypsos.processors.witnesses.crossings import Crossing
from hypsos.records.alerts import WitnessName
from hypsos.statistics.regression import MAD_TO_SD

MOST_UNMEASURED = 0.2  # of a channel's weight may lie outside the profile that it is compared with
FADING_E_FOLDS = 1.5  # beyond a profile's end, its departure from the standard atmosphere fades over this
CLIPPED = 2.5  # standard deviations from the median: rain, cloud and spikes count for no more than this
CLIPPED_ON_MAPS = 6.0  # wider, since a map is to show what differs along a crossing
LEAST_COMPARED = 3

_LEVELS, _STANDARD_K = np.arange(len(GRID_HPA)), standard_temperature_k(GRID_HPA)
_FADING = np.exp(-np.abs(np.log(GRID_HPA[:, None] / GRID_HPA)) / FADING_E_FOLDS)


class Witness(Stateful, ABC):
    """Something that a crossing's channels can be compared with."""

    name: WitnessName
    on_departures: Callable[[WitnessName, str, Crossing, FloatArray], None] | None = None
    """Is given the departures of each comparison's footprints."""

    @abstractmethod
    def compare(self, crossing: Crossing, instrument: Instrument | None, clock_s: float) -> list[Comparison]:
        """Compare a crossing now, or keep it until the witness's own data have come."""

    def due(self, clock_s: float) -> list[Comparison]:
        """The comparisons of the kept crossings that can now be made."""
        return []

    def comparisons(
        self, crossings: list[Crossing], against: str, departures_k: FloatArray, paired: list[Crossing]
    ) -> Iterator[Comparison]:
        """Each crossing's mean departures, with outliers drawn in toward the crossing's median.

        The median moves with a fault of any size, so the fault itself is never drawn in. The departures are
        [footprint, channel], of the footprints `paired` of each crossing, `joined`.
        """
        sizes = [len(each.time_s) for each in paired]
        if max(sizes) < LEAST_COMPARED:
            return
        found_k = np.full((len(sizes), departures_k.shape[1], max(sizes)), np.nan)
        for own_k, (start, end) in zip(found_k, pairwise(accumulate(sizes, initial=0)), strict=True):
            own_k[:, : end - start] = departures_k[start:end].T
        known = np.isfinite(found_k)
        count = known.sum(axis=2, keepdims=True)
        most = count.max(axis=1, keepdims=True)
        enough = count >= np.maximum(0.25 * most, LEAST_COMPARED)
        # The flat places of the two middle values of each sorted row.
        middle = np.array([np.maximum(count - 1, 0) // 2, count // 2])
        middle += np.arange(0, found_k.size, max(sizes)).reshape(count.shape)
        median_k = np.sort(found_k).take(middle).sum(axis=0) / 2
        spread_k = MAD_TO_SD / 2 * np.sort(np.abs(found_k - median_k)).take(middle).sum(axis=0)
        median_k[~enough] = np.nan

        def drawn_in_k(limit: float) -> FloatArray:
            reach_k = limit * spread_k
            return np.asarray(np.minimum(np.maximum(found_k, median_k - reach_k), median_k + reach_k))

        means_k = (
            np.where(known, drawn_in_k(CLIPPED), 0).sum(axis=2) / np.where(enough, count, np.nan)[..., 0]
        )
        mapped_k = drawn_in_k(CLIPPED_ON_MAPS)
        for n, (crossing, size) in enumerate(zip(crossings, most.ravel().tolist(), strict=True)):
            if size >= LEAST_COMPARED:
                if self.on_departures:
                    self.on_departures(self.name, against, paired[n], mapped_k[n, :, : sizes[n]].T)
                span_s = float(crossing.time_s[0]), float(crossing.time_s[-1])
                who = crossing.sounder, self.name, against, crossing.channels, crossing.leg
                yield Comparison(*who, *span_s, size, means_k[n], spread_k[n, :, 0])


def by_sounder(crossings: Iterable[Crossing]) -> list[list[Crossing]]:
    """Those that can be joined. Never two sounders', so that no sum depends on who shares a lane."""
    alike: dict[tuple[object, ...], list[Crossing]] = {}
    for crossing in crossings:
        alike.setdefault((crossing.sounder, *crossing.channels), []).append(crossing)
    return list(alike.values())


def joined(crossings: list[Crossing]) -> Crossing:
    if len(crossings) == 1:
        return crossings[0]
    return Crossing(
        *crossings[0][:3], *map(np.concatenate, zip(*(each[3:] for each in crossings), strict=True))
    )


def observed_minus_computed_k(
    crossing: Crossing, instrument: Instrument, profiles_k: FloatArray
) -> FloatArray:
    """[footprint, channel] under a profile [footprint, GRID_HPA] each. NaN for a channel beyond it.

    A profile is completed from the standard atmosphere, never from the radiances, which would hide a fault.
    """
    known = np.isfinite(profiles_k)
    if (known == known[:1]).all():  # as they most often are
        (nearest,), (fading,), (beyond,) = _alike_completion(instrument, known[0].tobytes())
        anomaly_k = profiles_k.T[nearest].T - _STANDARD_K[nearest]
        (seen,) = (~beyond).nonzero()
    else:
        nearest, fading, beyond = _completion(instrument, known)
        anomaly_k = np.take_along_axis(profiles_k - _STANDARD_K, nearest, axis=1)
        (seen,) = np.nonzero(~beyond.all(axis=0))
    computed_k = np.full((len(instrument.modelled), len(known)), np.nan).T
    if len(seen):
        anomaly_k *= fading
        anomaly_k += _STANDARD_K
        secant, first, end = 1 / np.cos(np.radians(crossing.zenith_deg)), int(seen[0]), int(seen[-1]) + 1
        ground = mapped_ground(crossing.latitude, crossing.longitude)
        computed_k[:, first:end] = instrument.brightness_temperature_k(
            anomaly_k, secant, ground, columns=range(first, end)
        )
        np.copyto(computed_k, np.nan, where=beyond)
    return np.asarray(crossing.measured_k - of_channels(computed_k, instrument, crossing.channels))


def _completion(instrument: Instrument, known: BoolArray) -> tuple[IntArray, FloatArray, BoolArray]:
    """[profile, level]: the nearest known level and how much of its anomaly is left; the channels beyond."""
    nearest = _nearest_known(known)
    return nearest, _FADING[_LEVELS, nearest], ~known @ channel_weights(instrument).T > MOST_UNMEASURED


@lru_cache(64)
def _alike_completion(instrument: Instrument, known: bytes) -> tuple[IntArray, FloatArray, BoolArray]:
    return _completion(instrument, np.frombuffer(known, bool)[None])


def _nearest_known(known: BoolArray) -> IntArray:
    below = np.maximum.accumulate(np.where(known, _LEVELS, -len(_LEVELS)), axis=1)
    above = np.minimum.accumulate(np.where(known, _LEVELS, 2 * len(_LEVELS))[:, ::-1], axis=1)[:, ::-1]
    return np.where(below + above >= 2 * _LEVELS, below, above) % len(_LEVELS)


def of_channels(modelled: FloatArray, instrument: Instrument, channels: list[int]) -> FloatArray:
    """Values [..., modelled channel] as [..., channel], with NaN for the channels that have no model."""
    numbers = instrument.modelled.tolist()
    if numbers == channels:
        return modelled
    columns = np.array([numbers.index(number) if number in numbers else -1 for number in channels])
    return np.where(columns < 0, np.nan, modelled[..., columns])


@lru_cache(64)
def channel_weights(instrument: Instrument) -> FloatArray:
    """The share of each modelled channel [channel, GRID_HPA] that each level has, at a usual view angle."""
    weights = np.abs(instrument.weights(1.2))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
