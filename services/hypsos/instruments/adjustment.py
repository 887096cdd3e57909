"""From what was measured, at any angle, over any surface and with any channels, to the standard view.

The standard view is straight down, through clear air, onto a black surface at 1000 hPa.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from hypsos.arrays import BoolArray, FloatArray, IntArray
from hypsos.instruments.cloud_check import CloudCheck, clouded
from hypsos.instruments.family import profile_family
from hypsos.instruments.geometry import SLANT_TERMS, Geometry
from hypsos.instruments.instrument import Instrument
from hypsos.instruments.scenes import Scenes, draw_scenes
from hypsos.physics.emissivity import SurfaceKind
from hypsos.physics.levels import GRID_HPA

PATTERNS_KEPT = 128
INSTRUMENTS_KEPT = 32
HIGHEST_GROUND_HPA, UNSEEN_SHARE = 500.0, 0.01  # a channel with less weight below that sees no ground
TROPICS_DEG = (18.0, 42.0)  # between them the tropical tropopause gives way to the polar one
RIDGE = 1e-5
# Errors are tabulated for the views between these edges: of latitude, zenith angle and the ground's height.
VIEW_EDGES = (np.array([28.0, 55.0]), np.array([42.0]), np.array([800.0, 2200.0]))
VIEWS = int(np.prod([len(edges) + 1 for edges in VIEW_EDGES]))
POOLED_SCENES = 15.0  # what the errors of all views together count for in those of one


class Measured(NamedTuple):
    """Footprints to adjust. Channels are the modelled ones, then the windows."""

    seen_k: FloatArray
    used: BoolArray
    kind: IntArray
    geometry: Geometry
    excess_k: tuple[float, ...]
    """Each channel's noise beyond that of its table."""

    def take(self, rows: IntArray) -> "Measured":
        return Measured(
            self.seen_k[rows], self.used[rows], self.kind[rows], self.geometry.take(rows), self.excess_k
        )


class SurfaceAdjustment:
    """Regressions on the computed scenes of one kind of surface, one for each set of channels.

    Each gives the expected standard view. A linear retrieval from that equals one trained on the channels
    that are there, so a channel loses its say as the surface takes it over.
    """

    def __init__(self, scenes: Scenes, standard_k: FloatArray, aloft: BoolArray) -> None:
        self._aloft = aloft
        instrument, modelled = scenes.instrument, standard_k.shape[1]
        geometry = scenes.geometry
        seen_k = scenes.clear_k + scenes.noise_k
        self.cloud_check = None
        if any(channel.role == "cloud" for channel in instrument.channels.values()):
            # The clouds that pass the check are in real footprints, and so must be in these.
            self.cloud_check, cloudy_k = CloudCheck(scenes), scenes.all_sky_k() + scenes.noise_k
            everywhere, quiet = np.ones(seen_k.shape, bool), (0.0,) * seen_k.shape[1]
            effect_k = self.cloud_check.effect_k(cloudy_k, everywhere, geometry, quiet)
            seen_k = np.where(clouded(effect_k, modelled), seen_k, cloudy_k)
        self.highest_m, self.mean_k = float(scenes.height_m.max()), seen_k.mean(axis=0)
        self._target_k = standard_k[scenes.profile] + scenes.noise_k[:, :modelled] - self.mean_k[:modelled]
        values = np.vstack([self.climate(geometry), (seen_k - self.mean_k).T])
        of_view = geometry.terms(self.highest_m)
        terms = (of_view[:, None] * values).reshape(-1, len(seen_k))
        self._normal, self._terms = terms @ terms.T, terms.astype(np.float32)
        self._toward = terms @ self._target_k
        view = view_of(geometry)
        self._in_view = [np.flatnonzero(view == each) for each in range(VIEWS)]
        self._view_sums = np.array([of_view[:, rows] @ of_view[:, rows].T for rows in self._in_view])
        self.solved = lru_cache(PATTERNS_KEPT)(self._solve)

    def climate(self, geometry: Geometry) -> FloatArray:
        """[term, footprint]. They are the same for every kind of surface."""
        terms = [np.ones(len(geometry.latitude)), np.sin(np.radians(geometry.latitude)) ** 2]
        if self.cloud_check:  # Under cloud, climate is most of what is known of the troposphere.
            terms += [np.interp(np.abs(geometry.latitude), TROPICS_DEG, [1, 0]), geometry.winter()]
        return np.array(terms)

    def _solve(self, pattern: bytes, excess_k: tuple[float, ...]) -> tuple[FloatArray, FloatArray]:
        """The coefficients [geometry's term × channel, value], and the loss [view, channel, channel].

        The values are the climate's terms and then the channels. Those outside the pattern have no say.
        """
        of_view, channels = np.arange(self._view_sums.shape[1]), self._toward.shape[1]
        climate = len(self._toward) // len(of_view) - len(pattern)
        known = np.pad(np.frombuffer(pattern, bool), (climate, 0), constant_values=True)
        excess_k2, own = np.pad(excess_k, (climate, 0)) ** 2, slice(climate, climate + channels)
        normal = self._normal + np.kron(self._view_sums.sum(axis=0), np.diag(excess_k2))
        # Each channel starts as it was measured. A sound one high above the ground needs only its slant.
        coefficients = np.zeros_like(self._toward)
        coefficients[own] = np.diag(known[own])
        rest = self._toward - normal @ coefficients
        normal += RIDGE * np.diag(normal.diagonal())
        plain = self._aloft & (known & (excess_k2 == 0))[own]
        for columns, views in ((plain, np.isin(of_view, SLANT_TERMS)), (~plain, of_view >= 0)):
            terms = np.outer(views, known).ravel()
            block = np.ix_(terms, columns)
            coefficients[block] += np.linalg.solve(normal[np.ix_(terms, terms)], rest[block])
        missed_k = self._target_k - (coefficients.T.astype(np.float32) @ self._terms).T
        by_term = coefficients.reshape(-1, len(known), channels).transpose(0, 2, 1)
        squares_k2 = np.array([missed_k[rows].T @ missed_k[rows] for rows in self._in_view])
        if any(excess_k):
            of_noise_k2 = np.tensordot(by_term * excess_k2, by_term, (2, 2))
            squares_k2 += np.tensordot(self._view_sums, of_noise_k2, ((1, 2), (0, 2)))
        pooled_k2, count = squares_k2.sum(axis=0) / len(missed_k), self._view_sums[:, :1, :1]
        # The fit is of anomalies. The means go to the first term of the climate, which is 1.
        by_term[..., 0] -= by_term[..., climate:] @ self.mean_k
        by_term[0, :, 0] += self.mean_k[:channels]
        loss_k2 = (squares_k2 + POOLED_SCENES * pooled_k2) / (count + POOLED_SCENES)
        return by_term.reshape(-1, len(known)), loss_k2


class Adjustment:
    """For one instrument. Each kind of surface is trained when it is first met."""

    def __init__(self, instrument: Instrument) -> None:
        self._instrument = instrument
        self.standard_k = instrument.brightness_temperature_k(profile_family().temperature_k, 1.0)
        """Of the family, without noise."""
        self._aloft = instrument.weights(1.0)[:, GRID_HPA >= HIGHEST_GROUND_HPA].sum(axis=1) < UNSEEN_SHARE
        self.over = cache(self._train)

    def _train(self, kind: int) -> SurfaceAdjustment:
        return SurfaceAdjustment(
            draw_scenes(self._instrument, SurfaceKind(kind)), self.standard_k, self._aloft
        )

    def cloud_effect_k(self, given: Measured) -> FloatArray:
        """See `CloudCheck`. Zero for an instrument that no cloud troubles."""
        effect_k = np.zeros(given.seen_k.shape)
        for kind in np.bincount(given.kind).nonzero()[0].tolist():
            if check := self.over(kind).cloud_check:
                seen_k, used, _, geometry, excess_k = given.take(rows := (given.kind == kind).nonzero()[0])
                effect_k[rows] = check.effect_k(seen_k, used, geometry, excess_k)
        return effect_k


@lru_cache(INSTRUMENTS_KEPT)
def adjustment_of(instrument: Instrument) -> Adjustment:
    return Adjustment(instrument)


def view_of(geometry: Geometry) -> IntArray:
    """Each footprint's row in a table of losses."""
    zone, slant, height = (
        edges.searchsorted(np.abs(values)) for edges, values in zip(VIEW_EDGES, geometry[:3], strict=True)
    )
    return (zone * (len(VIEW_EDGES[1]) + 1) + slant) * (len(VIEW_EDGES[2]) + 1) + height
