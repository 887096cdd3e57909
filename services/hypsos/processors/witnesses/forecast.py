"""Observed minus computed from the temperatures of a forecast or an analysis."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.instruments import Catalogue, Instrument
from hypsos.physics.levels import GRID_HPA
from hypsos.processors.framework import saved
from hypsos.processors.framework.checks import Comparison
from hypsos.processors.framework.temperature_fields import LONGEST_STEP_S, TemperatureFields
from hypsos.processors.witnesses.crossings import Crossing
from hypsos.processors.witnesses.witness import (
    Witness,
    by_sounder,
    channel_weights,
    joined,
    observed_minus_computed_k,
    of_channels,
)

FOOTPRINTS = 200  # of a crossing: their noise is then below the forecast's own error
LONGEST_WAIT_S = 2 * LONGEST_STEP_S  # for the field after a crossing: an analysis comes hours after its time
KNOTS_HPA = np.array([1000, 300, 100, 30, 10, 3, 1, 0.1])
"""A change of the forecast is taken to be linear in log pressure between these levels."""


class Forecast(Witness):
    """Sees every channel that the fields span. All satellites see a change of the model alike."""

    name = "forecast"
    _waiting: list[tuple[str, Crossing]] = saved([])

    def __init__(self, fields: TemperatureFields, catalogue: Catalogue) -> None:
        self._fields, self._catalogue = fields, catalogue

    def compare(self, crossing: Crossing, instrument: Instrument | None, clock_s: float) -> list[Comparison]:
        if instrument and (sources := self._fields.sources()):
            thinned = crossing.thinned(FOOTPRINTS)
            self._waiting += [(source, thinned) for source in sources]
        return []

    def due(self, clock_s: float) -> list[Comparison]:
        waiting, self._waiting = self._waiting, []
        ready: dict[str, list[Crossing]] = {}
        for source, crossing in waiting:
            if self._fields.reaches(source, end_s := float(crossing.time_s[-1])):
                ready.setdefault(source, []).append(crossing)
            elif abs(clock_s - end_s) < LONGEST_WAIT_S:
                self._waiting.append((source, crossing))
        return [
            found
            for source in sorted(ready)
            for crossings in by_sounder(ready[source])
            for found in self._compare(source, crossings)
        ]

    def _compare(self, source: str, crossings: list[Crossing]) -> Iterator[Comparison]:
        if instrument := self._catalogue.find(crossings[0].sounder.instrument):
            whole = joined(crossings)
            profiles_k = self._fields.profiles_k(source, whole.time_s, whole.latitude, whole.longitude)
            departures_k = observed_minus_computed_k(whole, instrument, profiles_k)
            yield from self.comparisons(crossings, source, departures_k, crossings)


def model_response(instrument: Instrument, channels: list[int]) -> FloatArray:
    """[knot, channel]: what observed minus computed gains if the forecast warms by 1 K at each knot."""
    return _response(instrument, tuple(channels))


@lru_cache(64)
def _response(instrument: Instrument, channels: tuple[int, ...]) -> FloatArray:
    hats = np.array(
        [np.interp(-np.log(GRID_HPA), -np.log(KNOTS_HPA), unit) for unit in np.eye(len(KNOTS_HPA))]
    )
    return -np.nan_to_num(of_channels(hats @ channel_weights(instrument).T, instrument, list(channels)))
