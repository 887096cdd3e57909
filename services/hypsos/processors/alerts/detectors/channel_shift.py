"""A step in one channel, or in a run of channels, by all the witnesses together."""

from functools import cache
from typing import NamedTuple

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.processors.alerts.causes import EVERYWHERE, REGIONS
from hypsos.processors.witnesses.series import Shifts
from hypsos.processors.witnesses.usual import shapes
from hypsos.records.alerts import WitnessName
from hypsos.statistics.change import normal_score

# In chi-square: what a cause with more freedom must gain over one channel alone.
RUN_PENALTY, PAIR_PENALTY = 6.0, 14.0
OWN_WANDER_K = 0.012  # of a sound channel from one day to the next; all witnesses see it alike
UNEVEN_SHARE = 0.15  # a real fault differs this much from one scene to another
REGIONAL_DOUBT = 1.8  # on the error, for the score: one zone's weather is often far from normal
LEAST_LEGS = 4  # so that no single zone's weather raises an alert
TINY = 1e-12
PARTS = [region for region in REGIONS if region != EVERYWHERE]
PART_SHARES = np.array([REGIONS[region] for region in PARTS])


class Size(NamedTuple):
    """The size of a step whose channels, region and onset are given."""

    size_k: float
    error_k: float
    score: float
    """As a normal deviate. Zero if too few legs have been seen."""
    witnesses: dict[WitnessName, tuple[float, float]]


class Candidate(NamedTuple):
    """The step that best explains a sounder's departures, or two at once."""

    gain: float
    """In chi-square, less its penalty."""
    onset: int
    region: str
    sizes: dict[int, Size]
    """By the row of `shapes`."""


@cache
def _squared_shapes(channels: int) -> FloatArray:
    """[channel × channel, shape]: each shape's outer product with itself."""
    shape = shapes(channels).T
    return np.asarray(shape[:, None] * shape).reshape(channels**2, -1)


class ChannelShift:
    """A generalised likelihood-ratio test (Willsky and Jones, 1976) on generalised least squares.

    Each witness's errors are correlated between channels, so the channels that have not moved take out most
    of the error of the one that has. Legs or witnesses that disagree widen the error, by Birge's ratio.
    """

    def __init__(self, own: list[Shifts], mirrored: list[tuple[Shifts, FloatArray]]) -> None:
        """`mirrored` are other satellites against this one, with the map [their channel, own channel]."""
        self._witnesses, self._mirrored = [shifts.key.witness for shifts in own], mirrored
        # All are [series, ...] of what `Shifts` holds.
        self._pull, self._weight = np.array([s.pull for s in own]), np.array([s.weight for s in own])
        self._precision, self._excess = (
            np.array([s.precision for s in own]),
            np.array([s.excess for s in own]),
        )
        self._freedom = np.array([s.freedom for s in own])
        self._shapes = shapes(self._pull.shape[-1])

    def update(self) -> Candidate:
        """The best explanation that holds all round the orbit, over all onsets."""
        region = EVERYWHERE
        pull, information = self._normal_equations(region)
        gains, shape = self._shape_gains(pull, information), self._shapes
        onset, row = divmod(int(gains.argmax()), gains.shape[1])
        own = information.diagonal(0, 1, 2) + TINY
        scaled, alike = pull / np.sqrt(own), information / np.sqrt(own[:, :, None] * own[:, None, :])
        added = (scaled[:, None, :] - alike * scaled[:, :, None]) ** 2 / np.maximum(1 - alike**2, 0.01)
        pairs = scaled[:, :, None] ** 2 + added - PAIR_PENALTY
        if pairs.max() <= gains[onset, row]:
            return Candidate(float(gains[onset, row]), onset, region, {row: self.size(row, region, onset)})
        onset, *both = (int(each) for each in np.unravel_index(pairs.argmax(), pairs.shape))
        both.sort()  # A pair gains the same in either order, but for rounding.
        sizes_k = np.linalg.lstsq(information[onset][np.ix_(both, both)], pull[onset, both])[0]
        doubt = max(1 - float(alike[onset, both[0], both[1]]) ** 2, 0.01) ** -0.5
        sizes = {
            n: self.size(n, region, onset, other_k * shape[other], doubt)
            for n, other, other_k in zip(both, both[::-1], sizes_k[::-1], strict=True)
        }
        return Candidate(float(pairs.max()), onset, region, sizes)

    def in_a_region(self) -> Candidate:
        """The best explanation that holds in a part of the orbit alone, over all onsets."""
        gains = self._shape_gains(*self._own_equations(PART_SHARES))
        part, onset, row = map(int, np.unravel_index(gains.argmax(), gains.shape))
        return Candidate(float(gains.max()), onset, PARTS[part], {row: self.size(row, PARTS[part], onset)})

    def _shape_gains(self, pull: FloatArray, information: FloatArray) -> FloatArray:
        """[..., shape], less the penalties."""
        channels = pull.shape[-1]
        worth = information.reshape(-1, channels**2) @ _squared_shapes(channels)
        gains = (pull.reshape(-1, channels) @ self._shapes.T) ** 2 / (worth + TINY)
        gains[:, channels:] -= RUN_PENALTY
        return np.asarray(gains.reshape(*pull.shape[:-1], -1))

    def gains(self, channels: FloatArray, region: str = EVERYWHERE) -> FloatArray:
        """[onset]: what a step in just these channels explains, with the sign of the step."""
        pull, information = self._normal_equations(region)
        toward = pull @ channels
        return np.asarray(toward * np.abs(toward) / (information @ channels @ channels + TINY))

    def _normal_equations(self, region: str) -> tuple[FloatArray, FloatArray]:
        """[onset, channel] and [onset, channel, channel]"""
        (total,), (information,) = self._own_equations(REGIONS[region][None])
        for shifts, same in self._mirrored if region == EVERYWHERE else ():
            pull, their_information = shifts.normal_equations(-shifts.reached)
            total, information = total + pull @ same, information + same.T @ their_information @ same
        return total, information

    def _own_equations(self, shares: FloatArray) -> tuple[FloatArray, FloatArray]:
        """[region, ...]: the sum of its own series' `normal_equations`, for shares [region, leg]."""
        series, onsets, legs, channels = self._pull.shape
        scale = channels / self._excess[..., :channels].sum(axis=2, keepdims=True)
        total = shares @ (self._pull * scale[..., None]).sum(axis=0)
        weight = (self._weight * scale).swapaxes(0, 1) * shares[:, None, None] ** 2
        information = weight.reshape(-1, series * legs) @ self._precision.reshape(series * legs, -1)
        return total.swapaxes(0, 1), information.reshape(-1, onsets, channels, channels)

    def size(
        self,
        row: int,
        region: str,
        onset: int,
        besides_k: FloatArray | None = None,
        doubt: float = 1.0,
        known_k: float = 0.0,
    ) -> Size:
        """By its own witnesses, on top of `known_k`, and given a step `besides_k` in other channels."""
        shape, share = self._shapes[row], REGIONS[region]
        # Arrays are [series, leg].
        toward, scale = self._precision @ shape, share / self._excess[:, onset, row, None]
        pull, counted = self._pull[:, onset] @ shape, self._weight[:, onset] * share
        if besides_k is not None:
            pull -= toward @ besides_k * counted
        pull, weight = pull * scale, toward @ shape * counted * scale
        pulls, weights, seen = pull.sum(axis=1), weight.sum(axis=1), weight > 1e-3
        total = float(weights.sum()) + TINY
        step_k = float(pulls.sum()) / total
        size_k, variance = known_k + step_k, 1 / weight[seen]
        misfit = (pull[seen] * variance - step_k) ** 2 / (variance + (UNEVEN_SHARE * size_k) ** 2)
        birge = max(float(misfit.sum()) / max(len(misfit) - 1, 1), 1.0)
        error_k = float(np.sqrt(birge * doubt**2 / total + OWN_WANDER_K**2))
        freedom = total**2 / (weights @ (weights / self._freedom[:, onset]) + TINY**2)
        enough = np.count_nonzero(seen.any(axis=0)) >= min(LEAST_LEGS, int(np.count_nonzero(share)))
        ratio = size_k / error_k / (1.0 if region == EVERYWHERE else REGIONAL_DOUBT)
        score = float(normal_score(np.array(ratio), np.maximum(freedom, 1))) * bool(enough)
        sums: dict[WitnessName, tuple[float, float]] = {}
        for name, own_pull, worth in zip(self._witnesses, pulls.tolist(), weights.tolist(), strict=True):
            before = sums.get(name, (0.0, 0.0))
            sums[name] = before[0] + own_pull, before[1] + worth
        witnesses = {
            name: (float(known_k + own_pull / worth), doubt / worth**0.5)
            for name, (own_pull, worth) in sums.items()
            if worth > 1e-3
        }
        return Size(size_k, error_k, score, witnesses)
