"""A change of the forecast: a step that all satellites see against it alone, and that is smooth in height."""

from typing import NamedTuple

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.processors.alerts.causes import EVERYWHERE, REGIONS
from hypsos.processors.alerts.detectors.channel_shift import LEAST_LEGS
from hypsos.processors.witnesses.series import Shifts

KNOT_DOUBT_K = 10.0  # a weak prior, for the levels that no channel sees
KNOT_PENALTY = 3.0  # in chi-square, for each level that the channels tell apart


class ForecastStep(NamedTuple):
    """The change that best explains the departures from one forecast."""

    gain: float
    """In chi-square, less its penalty: comparable with that of a step in a sounder."""
    onset: int
    knots_k: FloatArray
    size_k: float
    """Its largest change in any channel."""
    error_k: float
    score: float


class ForecastShift:
    """Generalised least squares for the change at each of a few levels, over all sounders."""

    def __init__(self, views: list[tuple[Shifts, FloatArray]]) -> None:
        """Each sounder's shifts come with its response [knot, channel]."""
        self._views = views

    def update(self, known_k: FloatArray | float = 0.0) -> ForecastStep:
        """The best change over all onsets, on top of a known one."""
        pulls, informations, legs, share = [], [], [], REGIONS[EVERYWHERE]
        for shifts, response in self._views:
            own_pull, own_information = shifts.normal_equations(share)
            pulls.append(own_pull @ response.T)
            informations.append(response @ own_information @ response.T)
            legs.append((shifts.weight > 0) @ share)
        pull, information = np.array(pulls).sum(axis=0), np.array(informations).sum(axis=0)
        pull -= known_k / KNOT_DOUBT_K**2
        covariance = np.linalg.inv(information + np.eye(pull.shape[1]) / KNOT_DOUBT_K**2)
        knots_k = (covariance @ pull[..., None])[..., 0]
        gains, told = (knots_k * pull).sum(axis=1), np.einsum("wij,wji->w", covariance, information)
        best = int((gains - KNOT_PENALTY * told).argmax())
        response = np.hstack([each * (shifts.precision[0].diagonal() > 0) for shifts, each in self._views])
        change_k = -(knots_k[best] + known_k) @ response
        worst = int(np.abs(change_k).argmax())
        # All satellites share the forecast's own errors, which last longest in a run of channels.
        deep = sum(_deep_excess(shifts, best) for shifts, _ in self._views) / len(self._views)
        shared = max(sum(bool(each[best]) for each in legs), 1) * deep
        error_k = float(np.sqrt(shared * response[:, worst] @ covariance[best] @ response[:, worst]))
        enough = sum(each[best] for each in legs) >= LEAST_LEGS
        score = float(np.sqrt(max(gains[best] / shared - KNOT_PENALTY * told[best], 0))) * bool(enough)
        gain = float(gains[best] - KNOT_PENALTY * told[best])
        return ForecastStep(gain, best, knots_k[best] + known_k, float(change_k[worst]), error_k, score)


def _deep_excess(shifts: Shifts, onset: int) -> float:
    channels = shifts.pull.shape[-1]
    return max(float(shifts.excess[onset].max() / shifts.excess[onset, :channels].sum() * channels), 1.0)
