"""What is usual for one sounder against one witness, and how far its means stray by chance.

Everything is measured on the stream itself, so a witness counts for as much as it has lately been worth.
"""

from functools import cache
from hashlib import sha256
from typing import NamedTuple

import numpy as np

from hypsos.arrays import BoolArray, FloatArray, IntArray
from hypsos.processors.framework.checks import LEGS
from hypsos.processors.framework.cycle import DAY_S, HOUR_S
from hypsos.statistics.change import column_medians

PLACES = 2 * LEGS  # each leg's mean, and its difference across the scan
LEAST_CROSSINGS = 24  # four orbits
LEAST_BASELINE = 4  # crossings of one leg
LEAST_ERROR_K = 0.005  # of one crossing: files hold hundredths of a kelvin
SMALL_FAULT_K = 0.3  # a shift of this size does not make a crossing look like strange weather
UNWATCHED_K2 = 1e8
LENGTHS_S: FloatArray = np.array([1.5, 4.5, 12, 30, 72]) * HOUR_S
"""The windows on which the scatter of the test is measured."""
GROWTH, GROWTH_DOUBT = (
    1.6,
    6.0,
)  # of the excess variance from one length to the next, and its worth in windows
LEAST_RANGE = 3  # channels that are taken for one fault
MOST_REMEMBERED = 128


class Crossings(NamedTuple):
    """A series of comparisons in order of time, with the known faults taken out."""

    time_s: FloatArray
    leg: IntArray
    mean_k: FloatArray
    """[crossing, channel]"""
    noise_k2: FloatArray
    """The variance of `mean_k` that the scatter of its footprints gives."""
    usable: BoolArray


class Usual(NamedTuple):
    """The first three are [leg, channel], and [leg, channel, channel]."""

    level_k: FloatArray
    covariance: FloatArray
    strangeness: FloatArray
    """[leg]: the median of what `strangeness` measures."""
    known: BoolArray
    noise_k2: FloatArray
    excess: FloatArray
    """[length, shape]: the variance of a window's shift, over what independent crossings would give."""
    freedom: FloatArray
    """[length]: how many independent windows that rests on."""


_LATELY: dict[bytes, Usual | None] = {}


@cache
def shapes(channels: int) -> FloatArray:
    """[shape, channel]: each channel alone, then each run of neighbours that may share one fault."""
    runs = [(first, end) for first in range(channels) for end in range(first + LEAST_RANGE, channels + 1)]
    index = np.arange(channels)
    return np.array([*np.eye(channels), *((index >= first) & (index < end) for first, end in runs)], float)


def baseline_s(window_s: FloatArray | float) -> FloatArray:
    """How long a stretch before a window it is compared with: whole days at least, for the daily cycle."""
    return np.asarray(np.minimum(np.maximum(2 * window_s, 2 * DAY_S), 8 * DAY_S))


class LegSums:
    """Weighted means of each leg's crossings between any two times."""

    def __init__(self, crossings: Crossings, values: FloatArray, weight: FloatArray) -> None:
        self._zero_s = crossings.time_s[0]
        key = self._key(crossings.leg, crossings.time_s)
        order = crossings.leg.astype(np.int8).argsort(kind="stable")  # They are in order of time.
        self._keys, weight = key[order], weight[order]
        self._sums = np.zeros((len(order) + 1, 2 + values.shape[1]))
        self._sums[1:, 0], self._sums[1:, 1] = weight > 0, weight
        np.multiply(values.take(order, axis=0), weight[:, None], out=self._sums[1:, 2:])
        self._sums.cumsum(axis=0, out=self._sums)

    def _key(self, leg: IntArray, time_s: FloatArray) -> FloatArray:
        return np.asarray(leg * 1e9 + np.minimum(np.maximum(time_s - self._zero_s, -4e8), 4e8))

    def between(self, leg: IntArray, times_s: FloatArray) -> tuple[FloatArray, ...]:
        """Count and weight [span, ...] and mean [span, ..., value], from each of the times to the next."""
        sums = self._sums.take(self._keys.searchsorted(self._key(leg, times_s)), axis=0)
        sums = sums[1:] - sums[:-1]
        return sums[..., 0], sums[..., 1], sums[..., 2:] / np.maximum(sums[..., 1:2], 1e-9)

    def steps(
        self, onset_s: FloatArray, end_s: FloatArray | float, legs: int
    ) -> tuple[FloatArray, FloatArray]:
        """Each window's mean less that of the days before it [window, leg, value], and its weight."""
        times_s = np.empty((3, len(onset_s)))
        times_s[0], times_s[1], times_s[2] = onset_s - baseline_s(end_s - onset_s), onset_s, end_s
        count, weight, mean = self.between(np.arange(legs), times_s[..., None])
        worth = weight[1] * weight[0] / np.maximum(weight[1] + weight[0], 1e-9)
        return mean[1] - mean[0], worth * (count[0] >= LEAST_BASELINE)


def precision(covariance: FloatArray, watched: BoolArray, more_k2: FloatArray | float = 0.0) -> FloatArray:
    """The inverse covariance [leg, channel, channel] of the watched channels, and zero for the others."""
    inverse = np.linalg.inv(covariance[::2] + np.diag(np.where(watched, more_k2, UNWATCHED_K2)))
    return np.asarray(inverse * (watched[:, None] & watched)).repeat(
        2, axis=0
    )  # A zone's two legs share one.


def strangeness(anomaly_k: FloatArray, leg: IntArray, inverse: FloatArray) -> FloatArray:
    """Each crossing's squared Mahalanobis distance. Its zone's two legs share one `inverse`."""
    by_zone = (anomaly_k @ inverse[: leg.max() + 1 : 2]).reshape(-1, anomaly_k.shape[1])
    return np.asarray(np.vecdot(by_zone.take(leg // 2 * len(leg) + np.arange(len(leg)), axis=0), anomaly_k))


def weights(strange: FloatArray, usual: FloatArray) -> FloatArray:
    """Weather far beyond what was learned, such as a sudden warming, is predicted so much worse."""
    return np.asarray(1 / np.maximum(strange / (2 * np.maximum(usual, 1)), 1))


def learned(crossings: Crossings) -> Usual | None:
    """From a series' whole history, or None if that is too short.

    A lane and the network stage ask this of the same series, so the latest answers are kept.
    """
    key = sha256(b"".join(each.tobytes() for each in crossings)).digest()
    found = _LATELY.pop(key, None) or _learned(crossings)
    if len(_LATELY) >= MOST_REMEMBERED:
        _LATELY.clear()
    _LATELY[key] = found
    return found


def _learned(crossings: Crossings) -> Usual | None:
    finite = np.isfinite(crossings.mean_k)
    known = _mostly(finite) & _mostly(finite[-LEAST_CROSSINGS:])
    kept = crossings.usable & finite[:, known].all(axis=1)
    if not known.any() or np.count_nonzero(kept & (crossings.leg < LEGS)) < LEAST_CROSSINGS:
        return None
    if not kept.all():
        crossings = Crossings._make(each.compress(kept, axis=0) for each in crossings)
    time_s, leg, values_k = crossings.time_s, crossings.leg, np.where(known, crossings.mean_k, 0.0)
    weight, around_s = np.ones(len(leg)), np.array([time_s - DAY_S, time_s + DAY_S])
    for is_last in False, True:
        # Against the days around it, so that a step which is not yet named teaches next to nothing.
        sums = LegSums(crossings, values_k, weight)
        (count,), _, (local_k,) = sums.between(leg, around_s)
        anomaly_k = (values_k - local_k) * np.sqrt(count / np.maximum(count - 1, 1))[:, None]
        covariance = _covariance(anomaly_k, leg, weight, int(known.sum()))
        if not is_last:
            weight = weights(strangeness(anomaly_k, leg, precision(covariance, known)), np.array(known.sum()))
    (level_k,) = sums.between(np.arange(PLACES), np.array([[time_s[-1] - 4 * DAY_S], [np.inf]]))[2]
    strange = strangeness(anomaly_k, leg, precision(covariance, known, SMALL_FAULT_K**2))
    typical = column_medians(np.where(leg // 2 == np.arange(PLACES // 2)[:, None], strange, np.nan).T)
    typical = np.where(np.isnan(typical), 1.0, typical).repeat(2)
    sums = LegSums(crossings, values_k, weights(strange, typical[leg]))
    noise_k2 = np.where(known, column_medians(np.fmax(crossings.noise_k2, 0)), 0.0)
    return Usual(level_k, covariance, typical, known, noise_k2, *_excess(sums, time_s, covariance, known))


def _mostly(finite: BoolArray) -> BoolArray:
    return np.ones(len(finite)) @ finite >= len(finite) / 2


def _covariance(anomaly_k: FloatArray, leg: IntArray, weight: FloatArray, channels: int) -> FloatArray:
    """[leg, channel, channel]: each zone's own, drawn toward that of all zones."""
    own = (leg // 2 == np.arange(PLACES // 2)[:, None]) * weight
    products = (anomaly_k.T * own[:, None, :]) @ anomaly_k
    products, count = products.reshape(2, -1, *products.shape[1:]), own.sum(axis=1).reshape(2, -1, 1, 1)
    total = np.maximum(count.sum(axis=1, keepdims=True), 1)
    doubt = 2.0 * channels
    covariance = (products + doubt * products.sum(axis=1, keepdims=True) / total) / (count + doubt)
    # A fit to few crossings is better than it will be on new ones: the bias of a sample's inverse.
    covariance /= np.maximum(1 - channels / (total / 2), 0.2) ** 2
    covariance += LEAST_ERROR_K**2 * np.eye(anomaly_k.shape[1])
    return np.asarray(covariance.reshape(-1, *products.shape[2:]).repeat(2, axis=0))


def _excess(
    sums: LegSums, time_s: FloatArray, covariance: FloatArray, known: BoolArray
) -> tuple[FloatArray, FloatArray]:
    """Make the test at past times, and see how its score scattered. This allows for any autocorrelation."""
    inverse, shape = precision(covariance, known)[:LEGS], shapes(len(known))
    # The latest windows may hold a fault that is not yet named.
    ends_s = [
        np.arange(time_s[-1] - max(length_s, 6 * HOUR_S), time_s[0] + DAY_S + length_s, -length_s / 2)
        for length_s in LENGTHS_S.tolist()
    ]
    end_s, length = np.concatenate(ends_s), np.arange(len(ends_s)).repeat([len(each) for each in ends_s])
    step_k, weight = sums.steps(end_s - LENGTHS_S[length], end_s, LEGS)
    pull = (step_k * weight[..., None]).reshape(len(end_s), LEGS * len(known)) @ inverse.reshape(
        -1, len(known)
    )
    scores = (pull @ shape.T) ** 2 / np.maximum(weight @ np.vecdot(shape @ inverse, shape), 1e-12)
    seen = weight.any(axis=1)
    excess, freedom, last = [], [], np.full(len(shape), 1.0)
    for n in range(len(LENGTHS_S)):
        squares = scores[seen & (length == n)]
        windows, expected = len(squares) / 2, last * GROWTH
        shown = np.minimum(squares, 12 * expected).sum(axis=0) / 2
        last = np.maximum((shown + GROWTH_DOUBT * expected) / (windows + GROWTH_DOUBT), last)
        excess.append(last)
        freedom.append(windows + GROWTH_DOUBT)
    return np.array(excess), np.array(freedom)
