"""Which infrared channels of a footprint see cloud: the minimum residual method (Eyre and Menzel, 1989).

There is no forecast to compare with, so clear air is known by its climate: the mean of all channels for the
latitude and season, and their covariance. A cloud cools the window most and each higher channel less, in a
way that clear air seldom does.
"""

from functools import lru_cache

import numpy as np

from hypsos.arrays import BoolArray, FloatArray
from hypsos.instruments.geometry import Geometry, alike
from hypsos.instruments.scenes import Scenes
from hypsos.statistics.bands import band_weights

TOPS_HPA = (800.0, 650.0, 500.0, 400.0, 300.0, 220.0, 150.0)
TRIAL_COVER = 0.4
TRIAL_SCENES = 60  # of each zone, whose mean gives a cloud's signature
ZONE_EDGES = (22.0, 38.0, 55.0)  # degrees from the equator
CLIMATE_LATITUDES = (10.0, 30.0, 50.0, 80.0)
CLOUDY = 2.3  # standard deviations of clear air toward the best-fitting cloud
HARMLESS_K = 0.5  # a cloud's effect that a channel may keep
PATTERNS_KEPT = 256


class CloudCheck:
    """For one instrument over one kind of surface."""

    def __init__(self, scenes: Scenes) -> None:
        self._highest_m = float(scenes.height_m.max())
        terms, clear_k = self._terms(scenes.geometry), scenes.clear_k + scenes.noise_k
        self._climate = np.linalg.solve(terms.T @ terms + 1e-3 * np.eye(terms.shape[1]), terms.T @ clear_k)
        anomaly_k = clear_k - terms @ self._climate
        zone = _zone(scenes.latitude)
        # A kind that does not occur in a zone has there the statistics of its nearest one.
        members = [
            np.argsort(np.abs(zone - n), kind="stable")[: max((zone == n).sum(), 200)] for n in range(4)
        ]
        self._covariance = [np.atleast_2d(np.cov(anomaly_k[rows].T)) for rows in members]
        self._signatures_k = [_signatures_k(scenes, rows[:TRIAL_SCENES]) for rows in members]
        self._filters = lru_cache(PATTERNS_KEPT)(self._solve)

    def _terms(self, geometry: Geometry) -> FloatArray:
        zones = band_weights(np.abs(geometry.latitude), CLIMATE_LATITUDES).T
        terms = np.concatenate([geometry.terms(self._highest_m), geometry.winter()[None]])
        return (zones[:, None] * terms).reshape(-1, zones.shape[1]).T

    def _solve(self, zone: int, pattern: bytes, excess_k: tuple[float, ...]) -> tuple[FloatArray, FloatArray]:
        """[top, channel]: from anomalies to standard deviations toward each cloud, and on to kelvin."""
        used, signatures_k = np.frombuffer(pattern, bool), self._signatures_k[zone]
        toward = np.zeros_like(signatures_k)
        covariance = (self._covariance[zone] + np.diag(excess_k) ** 2)[np.ix_(used, used)]
        toward[:, used] = np.linalg.solve(covariance, signatures_k[:, used].T).T
        size = np.sqrt((toward * signatures_k).sum(axis=1, keepdims=True) + 1e-12)
        return toward / size, signatures_k / size

    def effect_k(
        self, seen_k: FloatArray, used: BoolArray, geometry: Geometry, excess_k: tuple[float, ...]
    ) -> FloatArray:
        """What the likeliest cloud adds to [footprint, channel]; zero where none shows.

        `excess_k` is each channel's noise beyond that of its table.
        """
        anomaly_k = np.where(used, seen_k - self._terms(geometry) @ self._climate, 0.0)
        effect_k = np.zeros_like(anomaly_k)
        for zone, pattern, rows in alike(used, _zone(geometry.latitude)):
            toward, per_deviation_k = self._filters(zone, pattern, excess_k)
            deviations = toward @ anomaly_k[rows].T
            best, size = deviations.argmax(axis=0), deviations.max(axis=0)
            effect_k[rows] = per_deviation_k[best] * (size * (size > CLOUDY))[:, None]
        return effect_k


def clouded(effect_k: FloatArray, modelled: int) -> BoolArray:
    """The channels to leave out. Once a modelled one goes, the windows go too: they see only the cloud."""
    spoiled = np.abs(effect_k) > HARMLESS_K
    spoiled[:, modelled:] = spoiled[:, :modelled].any(axis=1, keepdims=True)
    return spoiled


def _zone(latitude: FloatArray) -> np.ndarray:
    return np.searchsorted(ZONE_EDGES, np.abs(latitude))


def _signatures_k(scenes: Scenes, rows: np.ndarray) -> FloatArray:
    """[top, channel]"""
    each, top_hpa = np.tile(rows, len(TOPS_HPA)), np.repeat(TOPS_HPA, len(rows))
    change_k = scenes.cloudy_k(top_hpa, np.full(len(each), TRIAL_COVER), each) - scenes.clear_k[each]
    return np.asarray(change_k.reshape(len(TOPS_HPA), len(rows), -1).mean(axis=1))
