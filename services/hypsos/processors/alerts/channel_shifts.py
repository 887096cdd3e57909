"""The witnesses from check to check: their series, the verdict, and the causes that it has named."""

from collections.abc import Collection
from itertools import groupby

import numpy as np

from hypsos.config.alerts import AlertSettings
from hypsos.instruments import Catalogue
from hypsos.processors.alerts.active_alerts import Order
from hypsos.processors.alerts.causes import EVERYWHERE, Cause, Step
from hypsos.processors.alerts.evidence import Evidence, cleaned
from hypsos.processors.alerts.verdict import Verdict
from hypsos.processors.framework import SounderKey, State, Stateful, saved
from hypsos.processors.framework.checks import Comparison
from hypsos.processors.framework.cycle import CYCLE_S, DAY_S, HOUR_S
from hypsos.processors.witnesses.series import KEPT_S, DepartureSeries, SeriesKey
from hypsos.processors.witnesses.usual import LEAST_RANGE, learned
from hypsos.records.alerts import Subject

MOST_SERIES = 400  # 64 sounders with all their witnesses
LEARNING_SHARE = 0.5  # of `learning_days`: these witnesses come every orbit, and the sondes twice a day
THOROUGH_EVERY_S = 3 * HOUR_S
TOGETHER_S = 6 * HOUR_S  # steps of one instrument that begin so close together may have one cause
ALIKE = 3.0  # the factor by which the channels of one fault may differ
MOST_STEPS = 200
CONFIRMING_SHARE = 0.5  # the sondes' baseline is older, so they see more of a slow drift
MENDED = 3.0  # standard errors from zero


class ChannelShifts(Stateful):
    """Knows nothing of alerts: `causes` holds the faults, those that last and those lately over."""

    series: dict[SeriesKey, DepartureSeries] = saved({})
    causes: list[Cause] = saved([])
    _learned_s: float = saved(0.0)
    _thorough_s: float = saved(0.0)

    def __init__(self, settings: AlertSettings, catalogue: Catalogue) -> None:
        self._settings, self.catalogue = settings, catalogue

    def _new_member(self, key: SeriesKey, state: State) -> DepartureSeries:
        return DepartureSeries(key, state["channels"])

    def lasting(self) -> list[Cause]:
        return [cause for cause in self.causes if not cause.over]

    def steps(self) -> list[Step]:
        return [step for cause in self.causes for step in cause.steps]

    def is_watching(self, series: DepartureSeries) -> bool:
        """Whether a series has finished learning."""
        learning_s = LEARNING_SHARE * self._settings.learning_days * DAY_S
        return series.usual is not None and series.time_s[-1] - series.first_s >= learning_s

    def evidence(self) -> Evidence:
        watching = [series for _, series in sorted(self.series.items()) if self.is_watching(series)]
        return Evidence(watching, self.steps(), self.catalogue)

    def update(self, comparisons: list[Comparison], clock_s: float) -> None:
        """Take a check's comparisons, and judge the sounders that they are of."""
        self._add(comparisons, clock_s)
        if self._learned_s // CYCLE_S != clock_s // CYCLE_S:
            self._learn(clock_s)
        if not (sounders := {each.sounder for each in comparisons}):
            return
        if thorough := abs(clock_s - self._thorough_s) >= THOROUGH_EVERY_S:
            self._thorough_s, sounders = clock_s, {key.sounder for key in self.series}
        steps = Verdict(self.evidence(), self._settings, clock_s).judge(sounders, thorough)
        for step in sorted(steps, key=lambda step: -len(step.channels)):
            self._file(step, steps)
        for cause in self.lasting():
            size_k, error_k = cause.size_k()
            cause.largest_k = max(cause.largest_k, abs(size_k), abs(cause.behind()[0].size_k))
            cause.over = abs(size_k) < min(
                cause.largest_k / 2, max(self._settings.least_drift_k, MENDED * error_k)
            )

    def obey(self, order: Order) -> None:
        """A fault that is accepted is the usual level from now on."""
        for cause in self.lasting() if order.action == "accept" else ():
            cause.over = order.covers("BiasDrift" if cause.channels else "ForecastBias", cause.subject)

    def cause_of(self, subject: Subject) -> Cause | None:
        """The lasting cause that a channel is part of."""
        own = [c for c in self.lasting() if c.subject | {"channel": subject.get("channel", -1)} == subject]
        return min(
            (c for c in own if subject["channel"] in c.channels), key=lambda c: len(c.channels), default=None
        )

    def contradicts(self, subject: Subject, onset_s: float, size_k: float) -> bool:
        """Whether these witnesses are sure that a channel has not made the step that the sondes see."""
        key, evidence = SounderKey(str(subject["platform"]), str(subject["instrument"])), self.evidence()
        test = evidence.of_sounder(key, np.array([onset_s]), False)
        if test is None or subject.get("channel") not in evidence.channels(key):
            return False
        seen = test.size(evidence.shape_row(key, [int(subject["channel"])]), EVERYWHERE, 0)
        return seen.size_k * float(np.sign(size_k)) + MENDED * seen.error_k < CONFIRMING_SHARE * abs(size_k)

    def _add(self, comparisons: list[Comparison], clock_s: float) -> None:
        def key_of(each: Comparison) -> SeriesKey:
            return SeriesKey(*each.sounder, each.witness, each.against)

        # A sounder whose channels have changed learns anew, and what was kept back for it is dropped.
        channels = {each.sounder: each.channels for each in comparisons if each.witness == "neighbours"}
        self.forget(
            [
                key
                for key, each in self.series.items()
                if channels.get(key.sounder, each.channels) != each.channels
            ]
        )
        channels = {key.sounder: each.channels for key, each in self.series.items()} | channels
        fitting = [
            each for each in comparisons if channels.setdefault(each.sounder, each.channels) == each.channels
        ]
        for key, found in groupby(sorted(fitting, key=key_of), key_of):
            if key in self.series or len(self.series) < MOST_SERIES:
                series = self.series[key] = self.series.get(key) or DepartureSeries(
                    key, channels[key.sounder]
                )
                series.add(list(found), clock_s)
                if not len(series.headers):
                    del self.series[key]

    def forget(self, keys: Collection[SeriesKey]) -> None:
        """Drop these series, and the causes that no series sees any more."""
        if keys:
            self.series = {key: series for key, series in self.series.items() if key not in keys}
            seen = {(key.sounder, None) for key in self.series} | {(None, key.against) for key in self.series}
            self.causes = [
                each for each in self.causes if (each.steps[0].sounder, each.steps[0].source) in seen
            ]

    def _learn(self, clock_s: float) -> None:
        """Once a cycle: forget what is silent or from another time, and learn anew what is usual."""
        self._learned_s = clock_s
        self.forget(
            [key for key, each in self.series.items() if not -DAY_S < clock_s - each.time_s[-1] < KEPT_S]
        )
        self.causes = [c for c in self.causes if not c.over or clock_s - c.steps[-1].onset_s < KEPT_S + DAY_S]
        steps = self.steps()
        for series in self.series.values():
            series.usual = learned(cleaned(series, steps, self.catalogue))

    def _file(self, step: Step, found_with: list[Step]) -> None:
        """Add a step to the lasting cause that it belongs to, or begin a new one."""
        own = [
            c
            for c in self.lasting()
            if (c.steps[0].sounder, c.steps[0].source) == (step.sounder, step.source)
        ]
        beside = [
            s
            for s in found_with
            if s.sounder == step.sounder
            and abs(s.onset_s - step.onset_s) < TOGETHER_S
            and _alike(s.size_k, step.size_k)
        ]
        many = len({channel for each in beside for channel in each.channels}) > LEAST_RANGE
        taken = {cause.subject.get("channel") for cause in own}
        free = [channel for channel in step.channels if channel not in taken]
        for cause in sorted(own, key=lambda each: len(each.channels)):
            inside, cause_k = set(step.channels) <= set(cause.channels), cause.size_k()[0]
            undoes = inside and step.size_k * cause_k < 0
            together = abs(step.onset_s - cause.steps[0].onset_s) < TOGETHER_S
            wide = many or max(len(cause.channels), len(step.channels)) >= LEAST_RANGE
            alike = _alike(step.size_k, cause_k)
            wide &= abs(step.size_k) < ALIKE * abs(cause_k) if inside else alike
            same = step.channels == cause.channels or (inside and not free)
            if same or undoes or (together and wide) or (alike and _completes(step, cause)):
                cause.steps = [*cause.steps, step]
                if len(cause.steps) > MOST_STEPS:  # A drift of years: the oldest two alike become one.
                    _merge_oldest(cause.steps)
                return
        subject: Subject = {"source": step.source or ""}
        if step.sounder is not None:
            sizes_k = [sum(s.size_k for s in beside if n in s.channels) for n in free or step.channels]
            subject = {
                **step.sounder._asdict(),
                "channel": (free or step.channels)[int(np.abs(sizes_k).argmax())],
            }
        self.causes.append(Cause(subject, [step]))


def _alike(one_k: float, other_k: float) -> bool:
    return one_k == other_k or 1 / ALIKE < one_k / (other_k or np.inf) < ALIKE


def _completes(step: Step, cause: Cause) -> bool:
    """The rest of an instrument's fault: a noisy channel is found later, and its onset less well."""
    further = len(cause.channels) >= LEAST_RANGE and not set(step.channels) & set(cause.channels)
    return further and abs(step.onset_s - cause.steps[0].onset_s) < DAY_S


def _merge_oldest(steps: list[Step]) -> None:
    for later, step in enumerate(steps):
        for first in steps[:later]:
            if (first.channels, first.region) == (step.channels, step.region):
                first.size_k, first.error_k = (
                    first.size_k + step.size_k,
                    float(np.hypot(first.error_k, step.error_k)),
                )
                if first.knots_k is not None and step.knots_k is not None:
                    first.knots_k = first.knots_k + step.knots_k
                del steps[later]
                return
