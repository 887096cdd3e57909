"""What a witness in a lane is, and what those that compute radiances from temperatures share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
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
from hypsos.statistics.change import column_medians, robust_spread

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

    def comparison(
        self, crossing: Crossing, against: str, departures_k: FloatArray, paired: Crossing | None = None
    ) -> list[Comparison]:
        """The means of departures [footprint, channel], with outliers drawn in toward the crossing's median.

        The median moves with a fault of any size, so the fault itself is never drawn in. `paired` holds
        the departures' footprints, if they are not all those of the crossing.
        """
        # Channel by channel in memory, where numpy is several times quicker.
        found_k = np.asfortranarray(departures_k)
        known = np.isfinite(found_k)
        most = int((count := known.sum(axis=0)).max(initial=0))
        if most < LEAST_COMPARED:
            return []
        enough, median_k = count >= max(LEAST_COMPARED, 0.25 * most), column_medians(found_k)
        spread_k = robust_spread(found_k - median_k)
        median_k[~enough] = np.nan

        def drawn_in_k(limit: float) -> FloatArray:
            reach_k = limit * spread_k
            return np.asarray(np.minimum(np.maximum(found_k, median_k - reach_k), median_k + reach_k))

        if self.on_departures:
            self.on_departures(self.name, against, paired or crossing, drawn_in_k(CLIPPED_ON_MAPS))
        mean_k = drawn_in_k(CLIPPED).sum(axis=0, where=known) / np.where(enough, count, np.nan)
        span_s = float(crossing.time_s[0]), float(crossing.time_s[-1])
        who = crossing.sounder, self.name, against, crossing.channels, crossing.leg
        return [Comparison(*who, *span_s, most, mean_k, spread_k)]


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


def split(departures_k: FloatArray, crossings: list[Crossing]) -> list[FloatArray]:
    """Each crossing's rows of a table for all of them `joined`."""
    ends = accumulate((len(each.time_s) for each in crossings), initial=0)
    return [departures_k[start:end] for start, end in pairwise(ends)]


def observed_minus_computed_k(
    crossing: Crossing, instrument: Instrument, profiles_k: FloatArray
) -> FloatArray:
    """[footprint, channel] under a profile [footprint, GRID_HPA] each. NaN for a channel beyond it.

    A profile is completed from the standard atmosphere, never from the radiances, which would hide a fault.
    """
    known, anomaly_k = np.isfinite(profiles_k), profiles_k - _STANDARD_K
    if (known == known[:1]).all():  # as they most often are
        known = known[:1]
        nearest = _nearest_known(known)
        anomaly_k = anomaly_k.T[nearest[0]].T
    else:
        nearest = _nearest_known(known)
        anomaly_k = np.take_along_axis(anomaly_k, nearest, axis=1)
    anomaly_k *= _FADING[_LEVELS, nearest]
    secant = 1 / np.cos(np.radians(crossing.zenith_deg))
    ground = mapped_ground(crossing.latitude, crossing.longitude)
    computed_k = instrument.brightness_temperature_k(_STANDARD_K + anomaly_k, secant, ground)
    computed_k += np.where(~known @ channel_weights(instrument).T > MOST_UNMEASURED, np.nan, 0.0)
    return np.asarray(crossing.measured_k - of_channels(computed_k, instrument, crossing.channels))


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
