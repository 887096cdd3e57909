"""The verdict: the one cause that best explains the departures is taken out, and the question put again."""

from collections.abc import Callable, Collection, Iterator
from functools import cache

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.config.alerts import AlertSettings
from hypsos.processors.alerts.causes import EVERYWHERE, REGIONS, Step
from hypsos.processors.alerts.detectors.channel_shift import Candidate, ChannelShift
from hypsos.processors.alerts.detectors.forecast_shift import ForecastShift
from hypsos.processors.alerts.evidence import Evidence
from hypsos.processors.framework import SounderKey
from hypsos.processors.framework.cycle import DAY_S, HOUR_S
from hypsos.processors.witnesses.series import CROSSING_S
from hypsos.processors.witnesses.usual import shapes
from hypsos.statistics.change import threshold

AGES_S: FloatArray = HOUR_S * np.array([1.2, 1.6, 2, 2.5, 3, 3.6, 4.4, 5.4, 7, 9, 12, 16, 22, 30, 42, 60, 96])
"""The onsets that are tried, before the clock."""
RECENT_AGES_S = AGES_S[:11]  # at every check; the older ones change slowly
REGIONAL_AGES = slice(8, None, 2)  # a region is crossed once or twice an orbit
TESTS_PER_MONTH = 1300  # of one channel: 14 orbits a day, whose windows and runs are worth three tests
BUDGET_SHARE = 0.6  # of the false alerts; the rest is the sondes'
REGIONAL_MARGIN = 2.25  # on the least size
REGIONAL_LEAD = 1.25  # a region must explain so much more than the whole orbit, to be taken for the place
PLACED_S = 12 * HOUR_S  # at first a fault of one region looks like one of the whole orbit that has just begun
FORECAST_MARGIN = 2.0  # on the least size: a model drifts more than an instrument does
RESTLESS_MARGIN = 3.0  # likewise: ice, rain, cloud and tides move a channel that sees them for days on end
CLEAR_GAIN = 6.0  # in chi-square, over a rival cause: odds of 20 to 1
UNDECIDED_S = 12 * HOUR_S  # after so long an alert is raised though a rival fits as well, and says so
REFINED_S = 2 * DAY_S
MOST_ROUNDS = 12


def _steps_k(candidate: Candidate, channels: int) -> FloatArray:
    """What a candidate adds to each channel."""
    shape = shapes(channels)
    return np.asarray(sum(size.size_k * shape[row] for row, size in candidate.sizes.items()))


class Verdict:
    """One check's. It appends the steps that it finds to those of the evidence."""

    def __init__(self, evidence: Evidence, settings: AlertSettings, clock_s: float) -> None:
        self._evidence, self._settings, self._clock_s = evidence, settings, clock_s
        tests = TESTS_PER_MONTH * evidence.channel_count()
        self._limit = threshold(tests, BUDGET_SHARE * settings.false_alerts_per_month)

    def judge(self, sounders: Collection[SounderKey], thorough: bool) -> list[Step]:
        """The new steps of these sounders and of the forecasts. `thorough` adds old onsets and regions."""
        found: list[Step] = []
        self._refine(sounders)
        for _ in range(MOST_ROUNDS):
            steps = self._best(sounders, AGES_S if thorough else RECENT_AGES_S)
            if not (steps := steps or (self._best_regional(sounders) if thorough else [])):
                break
            for step in steps:
                self._evidence.take_out(step)
            found += steps
            self._refine(sounders)
        return list(filter(self._matters, found))

    def _refine(self, sounders: Collection[SounderKey]) -> None:
        """Measure the recent steps again with all the data since their onset."""
        young = [step for step in self._evidence.steps if self._clock_s < step.refined_until_s]
        for step in young:
            if step.sounder in sounders and self._clock_s - step.onset_s < PLACED_S:
                self._place(step)
        for step in young * (1 + (len(young) > 1)):
            onset_s = np.array([step.onset_s])
            if step.source is not None and (forecast := self._evidence.of_forecast(step.source, onset_s)):
                if (
                    found := forecast.update(step.knots_k if step.knots_k is not None else 0.0)
                ).error_k < 2 * step.error_k:
                    step.knots_k, step.size_k, step.error_k = found.knots_k, found.size_k, found.error_k
                    step.witnesses = {"forecast": (found.size_k, found.error_k)}
            elif (
                step.sounder is not None
                and step.sounder in sounders
                and (test := self._evidence.of_sounder(step.sounder, onset_s, False))
            ):
                row = self._evidence.shape_row(step.sounder, step.channels)
                size = test.size(row, step.region, 0, known_k=step.size_k)
                if size.score:
                    step.size_k, step.error_k, step.witnesses = size.size_k, size.error_k, size.witnesses
            self._evidence.changed()

    def _place(self, step: Step) -> None:
        """Move a step to the region that explains most."""
        assert step.sounder is not None
        size_k, step.size_k = step.size_k, 0.0
        self._evidence.changed()
        onset_s = step.onset_s + CROSSING_S * np.arange(-2, 3)
        if test := self._evidence.of_sounder(step.sounder, onset_s, False):
            inside = np.isin(self._evidence.channels(step.sounder), step.channels).astype(float)
            gains = {region: float(np.abs(test.gains(inside, region)).max()) for region in REGIONS}
            gains[EVERYWHERE] = REGIONAL_LEAD * gains[EVERYWHERE] + CLEAR_GAIN
            step.region = max(gains, key=gains.__getitem__)
        step.size_k = size_k
        self._evidence.changed()

    def _best(self, sounders: Collection[SounderKey], ages_s: FloatArray) -> list[Step]:
        """The steps of the best cause that is significant, and that no rival fits as well."""
        onset_s, evidence = self._clock_s - ages_s, self._evidence
        test_of = cache(lambda key: evidence.of_sounder(key, onset_s, True))
        tests = {key: test for key in sorted(sounders) if (test := test_of(key))}
        candidates = sorted(((t.update(), key) for key, t in tests.items()), key=lambda each: -each[0].gain)
        forecasts = {
            s: each.update() for s in evidence.sources() if (each := evidence.of_forecast(s, onset_s))
        }
        for source, found in forecasts.items():
            lead = found.gain - max((each.gain for each, _ in candidates), default=0.0)
            large = abs(found.size_k) >= FORECAST_MARGIN * self._settings.least_drift_k
            if (
                found.score > self._limit
                and large
                and lead > (0 if ages_s[found.onset] >= UNDECIDED_S else CLEAR_GAIN)
            ):
                return [
                    self._forecast_step(
                        source, ages_s[found.onset], None if lead > CLEAR_GAIN else candidates[0][1]
                    )
                ]
        for candidate, key in candidates:
            if not self._significant(key, candidate, 1.0):
                continue
            rivals = dict(self._partner_gains(key, candidate, test_of))
            if forecasts and not self._is_seen_without_forecast(candidate):
                rivals["forecast"] = max(found.gain for found in forecasts.values())
            rival = max(rivals, key=rivals.__getitem__, default=None)
            lead = candidate.gain - rivals[rival] if rival else np.inf
            if lead > (0 if ages_s[candidate.onset] >= UNDECIDED_S else CLEAR_GAIN):
                return list(self._steps(key, candidate, ages_s, 1.0, None if lead > CLEAR_GAIN else rival))
        return []

    def _best_regional(self, sounders: Collection[SounderKey]) -> list[Step]:
        for key in sorted(sounders):
            if test := self._evidence.of_sounder(key, self._clock_s - AGES_S, False, REGIONAL_AGES):
                best = test.in_a_region()
                if self._significant(key, best, REGIONAL_MARGIN) and best.gain > test.update().gain:
                    return list(self._steps(key, best, AGES_S[REGIONAL_AGES], REGIONAL_MARGIN, None))
        return []

    def _significant(self, key: SounderKey, candidate: Candidate, margin: float) -> list[int]:
        """The rows of `shapes` whose steps pass the limit and are large enough to matter."""
        return [
            row
            for row, size in candidate.sizes.items()
            if size.score > self._limit and abs(size.size_k) >= margin * self._least_k(key, row)
        ]

    def _least_k(self, key: SounderKey, row: int) -> float:
        margin = 1 + (RESTLESS_MARGIN - 1) * self._evidence.restless_share(key, row)
        return margin * self._settings.least_drift_k

    def _matters(self, step: Step) -> bool:
        """Whether a new step is still large enough, now that its onset and the other steps are known."""
        if step.sounder is None:
            return True
        row = self._evidence.shape_row(step.sounder, step.channels)
        return abs(step.size_k) >= self._least_k(step.sounder, row)

    def _partner_gains(
        self, key: SounderKey, candidate: Candidate, test_of: Callable[[SounderKey], ChannelShift | None]
    ) -> Iterator[tuple[str, float]]:
        """How well the opposite step in each satellite that it is compared with would do."""
        for other, same in self._evidence.partners(key):
            if test := test_of(other):
                yield other.platform, float(test.gains(-_steps_k(candidate, len(same)) @ same).max())

    @staticmethod
    def _is_seen_without_forecast(candidate: Candidate) -> bool:
        others = [
            found
            for size in candidate.sizes.values()
            for name, found in size.witnesses.items()
            if name != "forecast"
        ]
        return sum((size_k / error_k) ** 2 for size_k, error_k in others) > 4 * CLEAR_GAIN

    def _near(self, age_s: float) -> FloatArray:
        """Finer onsets around one of those that were tried."""
        return self._clock_s - np.arange(0.6 * age_s, 1.5 * age_s, max(CROSSING_S / 2, age_s / 50))

    def _steps(
        self, key: SounderKey, candidate: Candidate, ages_s: FloatArray, margin: float, rival: str | None
    ) -> Iterator[Step]:
        age_s, channels = ages_s[candidate.onset], self._evidence.channels(key)
        onset_s = self._near(age_s)
        test = self._evidence.of_sounder(key, onset_s, False)
        assert test is not None
        shape = shapes(len(channels))
        gains = test.gains(_steps_k(candidate, len(channels)), candidate.region)
        # Onsets in a gap of the data fit alike, and the middle one is taken.
        best_s = float(np.median(onset_s[gains >= gains.max() - 1e-6 * abs(gains.max())]))
        for row in self._significant(key, candidate, margin):
            size, own = (
                candidate.sizes[row],
                [n for n, inside in zip(channels, shape[row], strict=True) if inside],
            )
            until_s = self._clock_s + max(REFINED_S - age_s, HOUR_S)
            yield Step(
                key, None, own, candidate.region, best_s, *size[:2], until_s, size.witnesses, rival=rival
            )

    def _forecast_step(self, source: str, age_s: float, rival: SounderKey | None) -> Step:
        onset_s = self._near(age_s)
        test: ForecastShift | None = self._evidence.of_forecast(source, onset_s)
        assert test is not None
        found, until_s = test.update(), self._clock_s + max(REFINED_S - age_s, HOUR_S)
        size = found.size_k, found.error_k
        return Step(
            None, source, [], EVERYWHERE, float(onset_s[found.onset]), *size, until_s, {"forecast": size},
            found.knots_k, rival and rival.platform,
        )  # fmt: skip
