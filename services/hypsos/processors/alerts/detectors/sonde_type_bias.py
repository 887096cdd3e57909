"""Whether a type of sonde has moved: in several channels, unlike the other types, against every satellite."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import repeat
from typing import NamedTuple

import numpy as np

from hypsos.arrays import BoolArray, FloatArray
from hypsos.processors.alerts import wording
from hypsos.processors.witnesses.sondes.evidence import Evidence, freedom
from hypsos.processors.witnesses.sondes.shifts import OTHER_TYPES, WITNESS_ERROR_K, Shifts
from hypsos.statistics.change import agreed, lesser, normal_score

TYPE_WANDER_K = 0.05  # batches of sondes differ, and so does the sunlight on them
LEAST_CHANNELS_ALONE = 3  # to tell a sonde's fault from a channel's with one type and one satellite
AGREEMENT = 0.4  # of the mean shift must be seen by a majority of the channels, on a majority of satellites
STRAY = 2.0  # standard errors from the channels' median, beyond which one is drawn in: it may be at fault


class TypeEvidence(NamedTuple):
    evidence: Evidence
    broad_k: FloatArray
    """[window]: the shift of satellite minus sonde that most channels of most satellites show."""
    against: str


class _View(NamedTuple):
    """What one sounder sees. Arrays are [window, type]."""

    broad_k: FloatArray
    mean_k: FloatArray
    """Over all channels, as are the next three."""
    mean_sampling: FloatArray
    mean_wander: FloatArray
    most_pairs: FloatArray
    peak_k: FloatArray
    """What the two channels that have moved most both show. The next three are theirs."""
    sampling: FloatArray
    variance: FloatArray
    pairs: FloatArray
    witnessed: np.ndarray
    channels: np.ndarray


@dataclass
class SondeTypeBias:
    """Two tests of one type against the rest: of the mean of all channels, and of the two that moved most.

    The mean finds a small fault of the whole ascent, and the peak one that lies at some heights only.
    """

    least_k: float
    reference: Collection[str] = ()

    def update(self, sounders: list[tuple[Shifts, FloatArray]]) -> dict[str, TypeEvidence]:
        """Each sounder comes with the variance by which its channels wander."""
        views = [(each, _view(each, wander, self.reference)) for each, wander in sounders if each.types]
        found = {}
        for sensor in sorted({sensor for shifts, _ in views for sensor in shifts.types} - {OTHER_TYPES}):
            seeing = [(shifts, view) for shifts, view in views if sensor in shifts.types]
            own = _View(*np.stack([np.stack(v)[..., s.types.index(sensor)] for s, v in seeing], axis=-1))
            found[sensor] = self._judge(own, sensor, [shifts for shifts, _ in seeing])
        return found

    def _judge(self, own: _View, sensor: str, seeing: list[Shifts]) -> TypeEvidence:
        """`own` has arrays [window, sounder]."""
        votes = 1 / (own.variance + WITNESS_ERROR_K**2)
        satellites = (votes > 0).sum(axis=-1)
        witnessed = (satellites > 1) | own.witnessed.any(axis=-1)
        broad_k = agreed(own.broad_k, votes)
        broad_k *= witnessed | (own.channels.max(axis=-1) >= LEAST_CHANNELS_ALONE)
        mean = _mean_of_sounders(own, _repeats([shifts.launches[sensor] for shifts in seeing]))
        # Without a witness, a fault at some heights cannot be told from a channel's.
        peak_k = np.where(witnessed, agreed(own.peak_k, votes), broad_k)
        peak = peak_k, own.sampling.min(axis=-1), own.variance.min(axis=-1), own.pairs.max(axis=-1)
        size_k, sampling, variance, pairs = tests = np.stack([mean, peak], axis=1)
        score = normal_score(size_k / np.sqrt(variance), freedom(pairs)) * (np.abs(size_k) >= self.least_k)
        score[0] *= broad_k * np.sign(size_k[0]) >= AGREEMENT * np.abs(size_k[0])
        size_k, sampling, variance, pairs = np.where(score[0] > score[1], tests[:, 0], tests[:, 1])
        first_age = np.max([shifts.first_age for shifts in seeing], axis=0)
        evidence = Evidence(
            -size_k, np.sqrt(sampling), np.sqrt(variance), score.max(axis=0), pairs, first_age
        )
        return TypeEvidence(evidence, broad_k, wording.against_satellites(satellites[-1], witnessed[-1]))


def _repeats(launches: list[dict[str, int]]) -> float:
    """By how much the variance grows because an ascent that meets several satellites has only one error."""
    stations = set().union(*launches)
    bits = np.array([list(map(each.get, stations, repeat(0))) for each in launches], np.uint32)
    met = np.unpackbits(bits.view(np.uint8), axis=1).sum(axis=0, dtype=int)
    return float(met @ met / met.sum()) if stations else 1.0


def _mean_of_sounders(own: _View, repeats: float) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """The shift, its variance from sampling and in all, and the ascents. Arrays are by window."""
    precision = 1 / own.mean_sampling
    total = precision.sum(axis=-1)
    weights = precision / np.maximum(total, 1e-9)[:, None]
    sampling = np.where(total > 0, repeats / np.maximum(total, 1e-9), np.inf)
    mean_k, wander = ((weights * each).sum(axis=-1) for each in (own.mean_k, own.mean_wander))
    return mean_k, sampling, sampling + wander + TYPE_WANDER_K**2, own.most_pairs.sum(axis=-1) / repeats


def _common(shifts: Shifts, reference: Collection[str]) -> tuple[FloatArray, BoolArray]:
    """For each type the shift that the others agree on, and whether they are sure enough to have one."""
    others = ~np.eye(len(shifts.types), dtype=bool)[None, ..., None]
    trusted = others & np.isin(shifts.types, list(reference))[:, None]
    precision = 1 / shifts.variance[:, None]
    by_reference = (precision * trusted)[-1].sum(axis=1, keepdims=True) > WITNESS_ERROR_K**-2
    others = np.where(by_reference, trusted, others)
    witnessed = (precision * others).sum(axis=2) > WITNESS_ERROR_K**-2
    return agreed(shifts.mean_k[:, None], shifts.votes[:, None] * others, axis=2) * witnessed, witnessed


def _view(shifts: Shifts, wander: FloatArray, reference: Collection[str]) -> _View:
    """Each type's shift against one sounder, less what the other types show too."""
    votes, (common_k, witnessed) = shifts.votes, _common(shifts, reference)
    # What the others show too is the satellite's, and what they alone show is theirs.
    own_k = lesser(shifts.mean_k, shifts.mean_k - common_k)
    variance = shifts.variance + wander + TYPE_WANDER_K**2
    second = np.argsort(-np.abs(own_k) / np.sqrt(variance), axis=-1, kind="stable")[..., :2]
    peaks_k, peak_sampling, peak_variance, pairs = (
        np.take_along_axis(each, second, -1) for each in (own_k, shifts.variance, variance, shifts.pairs)
    )
    median_k, reach_k = agreed(own_k, votes, majority=0.5)[..., None], STRAY * np.sqrt(variance)
    precision = 1 / shifts.variance
    weights = precision / np.maximum(precision.sum(axis=-1, keepdims=True), 1e-9)
    errors_k = weights * np.sqrt(np.where(precision > 0, shifts.variance, 0))
    sampling = np.einsum("wti,ij,wtj->wt", errors_k, shifts.correlation, errors_k)
    return _View(
        agreed(own_k, votes),
        (weights * np.clip(own_k, median_k - reach_k, median_k + reach_k)).sum(axis=-1),
        np.where(sampling > 0, sampling, np.inf),
        (weights * wander).sum(axis=-1),
        shifts.pairs.max(axis=-1),
        lesser(peaks_k[..., 0], peaks_k[..., -1]),
        peak_sampling.max(axis=-1),
        peak_variance.max(axis=-1),
        pairs.min(axis=-1),
        (votes * witnessed).sum(axis=-1) > votes.sum(axis=-1) / 2,
        (votes > 0).sum(axis=-1),
    )
