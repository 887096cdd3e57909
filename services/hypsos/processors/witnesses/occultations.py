"""Observed minus computed from the temperatures of GNSS radio occultations."""

import math
from collections.abc import Iterator

import numpy as np

from hypsos.instruments import Catalogue, Instrument
from hypsos.physics.levels import GRID_HPA
from hypsos.physics.sphere import chord, unit_vectors
from hypsos.processors.framework import saved
from hypsos.processors.framework.checks import Comparison
from hypsos.processors.framework.cycle import HOUR_S
from hypsos.processors.framework.messages import Occultations
from hypsos.processors.witnesses.crossings import Crossing
from hypsos.processors.witnesses.witness import Witness, by_sounder, joined, observed_minus_computed_k

REACH, REACH_S = chord(250.0), 3 * HOUR_S  # a profile is itself a mean over 300 km
WAIT_S = 4 * HOUR_S  # after a crossing: occultations are in hand one to three hours after their time
KEPT_S = WAIT_S + REACH_S + 6 * HOUR_S
FOOTPRINTS = 1000  # of a crossing: one about every 120 km
TRUSTED = (GRID_HPA <= 300) & (GRID_HPA >= 5)  # below, vapour bends the ray too; above, a first guess rules
MOST_PROFILES = 20_000


class OccultationWitness(Witness):
    """Has no drift of its own, but sees only the channels between about 300 and 5 hPa."""

    name = "occultations"
    _profiles: Occultations | None = saved(None)
    _new: list[Occultations] = saved([])
    _waiting: list[Crossing] = saved([])

    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue

    def add(self, profiles: Occultations) -> None:
        kelvin = np.where(TRUSTED, profiles.temperature_k, np.float32("nan"))
        self._new = [*self._new[-MOST_PROFILES:], profiles._replace(temperature_k=kelvin)]

    def compare(self, crossing: Crossing, instrument: Instrument | None, clock_s: float) -> list[Comparison]:
        if instrument and (self._profiles or self._new):
            self._waiting.append(crossing.thinned(FOOTPRINTS))
        return []

    def due(self, clock_s: float) -> list[Comparison]:
        self._take_in(clock_s)
        due = [each for each in self._waiting if abs(clock_s - each.time_s[-1]) >= WAIT_S]
        self._waiting = [each for each in self._waiting if abs(clock_s - each.time_s[-1]) < WAIT_S]
        if not (due and (profiles := self._profiles)):
            return []
        vectors = unit_vectors(profiles.latitude, profiles.longitude).astype(np.float32)
        return [
            found for crossings in by_sounder(due) for found in self._compare(crossings, profiles, vectors)
        ]

    def _take_in(self, clock_s: float) -> None:
        """Keep the recent profiles, each once: of two at one time and place, the later to come."""
        if (
            not self._new
            and self._profiles
            and np.abs(clock_s - self._profiles.time_s[[0, -1]]).max() < KEPT_S
        ):
            return
        if pieces := [self._profiles, *self._new] if self._profiles else self._new:
            whole = Occultations(*map(np.concatenate, zip(*pieces, strict=True)))
            rows = np.flatnonzero(np.abs(clock_s - whole.time_s) < KEPT_S)[::-1][:MOST_PROFILES]
            rows = rows[np.unique(whole.time_s[rows] + 1j * whole.latitude[rows], return_index=True)[1]]
            self._profiles, self._new = (
                Occultations(*(each.take(rows, axis=0) for each in whole)) if len(rows) else None,
                [],
            )

    def _compare(
        self, crossings: list[Crossing], profiles: Occultations, vectors: np.ndarray
    ) -> Iterator[Comparison]:
        if not (instrument := self._catalogue.find(crossings[0].sounder.instrument)):
            return
        paired, rows = [], []
        for crossing in crossings:
            timely = np.flatnonzero(np.abs(profiles.time_s - crossing.time_s.mean()) <= REACH_S)
            places = unit_vectors(crossing.latitude, crossing.longitude).astype(np.float32)
            # Only the profiles in a cap round the crossing need be tried against every footprint.
            middle = places[len(places) // 2]
            cap = math.acos(min(max((places @ middle).min(), -1), 1)) + 2 * REACH
            timely = timely[vectors[timely] @ middle >= (math.cos(cap) if cap < 3 else -2)]
            cosine = vectors[timely] @ places.T
            near = cosine.max(axis=1) >= 1 - REACH**2 / 2
            paired.append(crossing.take(cosine[near].argmax(axis=1)))
            rows.append(timely[near])
        if len(profiles_k := profiles.temperature_k[np.concatenate(rows)].astype(float)):
            departures_k = observed_minus_computed_k(joined(paired), instrument, profiles_k)
            yield from self.comparisons(crossings, "", departures_k, paired)
