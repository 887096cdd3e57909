"""One sounder's comparisons with one witness, and the shifts that they show."""

from typing import NamedTuple

import numpy as np

from hypsos.arrays import BoolArray, FloatArray, IntArray
from hypsos.processors.framework import SounderKey, Stateful, saved
from hypsos.processors.framework.checks import LEGS, Comparison
from hypsos.processors.framework.cycle import DAY_S
from hypsos.processors.witnesses import usual
from hypsos.processors.witnesses.usual import Crossings, LegSums, Usual
from hypsos.records.alerts import WitnessName
from hypsos.statistics.change import column_medians

KEPT_S = 12 * DAY_S  # the longest window and its baseline
MOST_CROSSINGS = 3000
WHOLE_SHARE = 0.85  # of a leg's usual length: a shorter crossing has not seen the same latitudes
RECENT = 12  # comparisons, which say what channels report and how noisy they are now
VIEW_STEP = 16  # comparisons: a view begins at a multiple, so that the next check can use it again
CROSSING_S = 1020.0  # a sixth of an orbit

START, END, LEG, SIZE, OTHER = 0, 1, 2, 3, slice(4, None)
_LOG_LENGTHS, _LENGTHS, _PLACES = (
    np.log(usual.LENGTHS_S),
    np.arange(len(usual.LENGTHS_S), dtype=float),
    np.eye(usual.PLACES),
)


class SeriesKey(NamedTuple):
    """Who is compared with what. The fields are those of a `Comparison`."""

    platform: str
    instrument: str
    witness: WitnessName
    against: str

    @property
    def sounder(self) -> SounderKey:
        return SounderKey(self.platform, self.instrument)


class Shifts(NamedTuple):
    """A departure from the usual, with its error: since each of several onsets, on each leg."""

    key: SeriesKey
    weight: FloatArray
    """[onset, leg]: the number of crossings that it is worth."""
    precision: FloatArray
    """[leg, channel, channel], of one crossing."""
    excess: FloatArray
    """[onset, shape]: see `Usual`."""
    freedom: FloatArray
    reached: FloatArray
    """[onset, leg]: the share of the other satellite's data that is from after the onset."""
    pull: FloatArray
    """[onset, leg, channel]: the step times its inverse covariance."""

    def normal_equations(self, share: FloatArray) -> tuple[FloatArray, FloatArray]:
        """[onset, channel] and [onset, channel, channel], of a step with this share in each leg.

        A witness has one scale for all shapes.
        """
        channels = self.pull.shape[-1]
        scaled = share * (channels / self.excess[:, :channels].sum(axis=1, keepdims=True))
        information = (self.weight * share * scaled) @ self.precision.reshape(-1, channels**2)
        return (scaled[:, None] @ self.pull)[:, 0], information.reshape(-1, channels, channels)

    def at(self, onsets: slice) -> "Shifts":
        rest = self.excess[onsets], self.freedom[onsets], self.reached[onsets], self.pull[onsets]
        return Shifts(self.key, self.weight[onsets], self.precision, *rest)


class Summed(NamedTuple):
    """A series' departures from the usual, weighed and summed: all that does not depend on the onsets."""

    sums: LegSums
    precision: FloatArray
    weight: FloatArray


class DepartureSeries(Stateful):
    """Twelve days of comparisons in order of time, and what was last learned from them."""

    channels: list[int] = saved()
    headers: FloatArray = saved()
    """[comparison, START, END, LEG, SIZE and OTHER]"""
    mean_k: FloatArray = saved()
    sd_k: np.ndarray = saved()
    unpublished: BoolArray = saved(np.zeros(0, bool))
    first_s: float = saved(np.inf)
    usual: Usual | None = saved(None)

    def __init__(self, key: SeriesKey, channels: list[int]) -> None:
        self.key, self.channels = key, channels
        self.headers = np.zeros((0, 13 if key.witness == "satellites" else 4))
        self.mean_k, self.sd_k = np.zeros((0, len(channels))), np.zeros((0, len(channels)), np.float32)
        self._inverses: dict[str, tuple[Usual, bytes, FloatArray]] = {}
        self._derive()

    def _derive(self) -> None:
        self.time_s: FloatArray = (self.headers[:, START] + self.headers[:, END]) / 2
        self.leg: IntArray = self.headers[:, LEG].astype(int)
        self._unaltered: dict[int, tuple[Usual, Summed]] = {}

    def add(self, found: list[Comparison], clock_s: float) -> None:
        """Take comparisons in any order, and drop those that are too old or have a wrong date."""
        rows = [
            [c.start_s, c.end_s, c.leg, c.size, *(() if c.other_s is None else c.other_s.tolist())]
            for c in found
        ]
        headers = np.concatenate([self.headers, rows])
        time_s = (headers[:, START] + headers[:, END]) / 2
        order = time_s.argsort(kind="stable")
        time_s = time_s[order]
        kept = order[time_s.searchsorted(clock_s - KEPT_S, "right") : time_s.searchsorted(clock_s + DAY_S)]
        kept = kept[-MOST_CROSSINGS:]
        self.headers = headers.take(kept, axis=0)
        self.mean_k = np.concatenate([self.mean_k, [each.mean_k for each in found]]).take(kept, axis=0)
        self.sd_k = np.concatenate([self.sd_k, [each.sd_k for each in found]], dtype="f4").take(kept, axis=0)
        self.unpublished = np.concatenate([self.unpublished, [each.leg < LEGS for each in found]])[kept]
        self.first_s = min(self.first_s, self.headers[:, START].min(initial=np.inf))
        self._derive()

    def reaching(self, onset_s: float) -> "DepartureSeries":
        """A view of as much as the test of this onset needs."""
        start = self.time_s.searchsorted(onset_s - usual.baseline_s(self.time_s[-1] - onset_s))
        if not (first := min(int(start), max(len(self.headers) - 10 * RECENT, 0)) // VIEW_STEP * VIEW_STEP):
            return self
        view = object.__new__(DepartureSeries)
        vars(view).update(vars(self))
        view.headers, view.mean_k, view.sd_k = self.headers[first:], self.mean_k[first:], self.sd_k[first:]
        view.time_s, view.leg = self.time_s[first:], self.leg[first:]
        return view

    def crossings(self, removed_k: FloatArray | float = 0.0, unsure: BoolArray | None = None) -> Crossings:
        """The series less what known faults add to it, and without the crossings for which that is unsure."""
        length_s = self.headers[:, END] - self.headers[:, START]
        lately_s = np.sort(length_s[-10 * RECENT :])
        whole = (
            length_s >= WHOLE_SHARE * (lately_s[(len(lately_s) - 1) // 2] + lately_s[len(lately_s) // 2]) / 2
        )
        noise_k2 = np.square(self.sd_k, dtype=float) / self.headers[:, SIZE, None]
        usable = whole if unsure is None else whole & ~unsure
        return Crossings(self.time_s, self.leg, self.mean_k - removed_k, noise_k2, usable)

    def watched(self) -> BoolArray:
        """The channels that have been learned, and still report."""
        recent = np.isfinite(self.mean_k[-RECENT:])
        reporting = recent.sum(axis=0) > 0.75 * len(recent)
        return np.asarray(reporting & (self.usual is not None and self.usual.known))

    def summed(self, crossings: Crossings | None) -> Summed:
        """Of these crossings, or else of its own unaltered, which are kept until they change."""
        assert self.usual is not None
        if crossings:
            return self._summed(crossings)
        kept = self._unaltered.get(len(self.leg))
        if kept is None or kept[0] is not self.usual:
            if len(self._unaltered) > 2:
                self._unaltered.clear()
            kept = self._unaltered[len(self.leg)] = self.usual, self._summed(self.crossings())
        return kept[1]

    def _summed(self, crossings: Crossings) -> Summed:
        assert self.usual is not None
        known, watched, leg = self.usual, self.watched(), crossings.leg
        anomaly_k = crossings.mean_k - known.level_k.take(leg, axis=0)
        anomaly_k[:, ~watched] = 0
        usable = crossings.usable & np.isfinite(anomaly_k @ watched)
        anomaly_k[~usable] = 0
        # To this measure a small fault adds little.
        blunt = self._precision("blunt", watched, np.array(usual.SMALL_FAULT_K**2))
        strange = usual.strangeness(anomaly_k, leg, blunt)
        if self.key.witness != "neighbours":
            # The weather is not in these departures. One that the crossing before it shares is no accident.
            change_k = anomaly_k - np.concatenate([0 * anomaly_k[:1], anomaly_k[:-1]])
            strange = np.minimum(strange, usual.strangeness(change_k, leg, blunt) / 2)
        weight = usable * usual.weights(strange, known.strangeness[leg])
        # A channel that has turned noisy must not make the others look wrong.
        noisier_k2 = np.fmax(column_medians(crossings.noise_k2[-RECENT:]) - 1.5 * known.noise_k2, 0)
        inverse = self._precision("sharp", watched, 2 * noisier_k2)
        return Summed(LegSums(crossings, anomaly_k, weight), inverse, weight)

    def shifts(self, summed: Summed, onset_s: FloatArray) -> Shifts:
        """From each onset to now. The series must have a `usual`."""
        assert self.usual is not None
        known, (sums, inverse, weight), now_s = self.usual, summed, float(self.time_s[-1]) + 1
        step_k, worth = sums.steps(np.minimum(onset_s, now_s), now_s, usual.PLACES)
        pull = (step_k.swapaxes(0, 1) @ inverse).swapaxes(0, 1) * worth[..., None]
        lasted = np.log(np.maximum(np.maximum(worth[:, :LEGS].sum(axis=1) * CROSSING_S, now_s - onset_s), 1))
        blend = np.maximum(1 - np.abs(np.interp(lasted, _LOG_LENGTHS, _LENGTHS)[:, None] - _LENGTHS), 0)
        reached = np.zeros(worth.shape)
        if self.key.witness == "satellites":
            first = self.time_s.searchsorted(onset_s.min())
            inside = (self.time_s[first:] >= onset_s[:, None]) * weight[first:]
            other_s = np.ascontiguousarray(self.headers[first:, OTHER].T)
            after = (other_s[:, None] >= onset_s[:, None]).sum(axis=0) / len(other_s)
            legs = _PLACES.take(self.leg[first:], axis=0)
            reached = (inside * after) @ legs / np.maximum(inside @ legs, 1e-9)
        return Shifts(self.key, worth, inverse, blend @ known.excess, blend @ known.freedom, reached, pull)

    def _precision(self, use: str, watched: BoolArray, more_k2: FloatArray) -> FloatArray:
        """The last one for each use is kept: it seldom changes from one check to the next."""
        assert self.usual is not None
        given, kept = watched.tobytes() + more_k2.tobytes(), self._inverses.get(use)
        if kept is None or kept[0] is not self.usual or kept[1] != given:
            inverse = usual.precision(self.usual.covariance, watched, more_k2)
            kept = self._inverses[use] = self.usual, given, inverse
        return kept[2]
