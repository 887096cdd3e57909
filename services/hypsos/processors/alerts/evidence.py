"""All the witnesses' series with the known steps taken out, ready for the detectors."""

from collections.abc import Iterator

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.instruments import Catalogue
from hypsos.processors.alerts.causes import Step
from hypsos.processors.alerts.detectors.channel_shift import ChannelShift
from hypsos.processors.alerts.detectors.forecast_shift import ForecastShift
from hypsos.processors.framework import SounderKey
from hypsos.processors.witnesses.forecast import model_response
from hypsos.processors.witnesses.satellites import named, same_channels
from hypsos.processors.witnesses.series import DepartureSeries, SeriesKey, Shifts
from hypsos.processors.witnesses.usual import Crossings, shapes

TIDES_HPA = 7.0  # above, the tides are large, and neither sondes nor occultations hold a forecast


def cleaned(series: DepartureSeries, steps: list[Step], catalogue: Catalogue) -> Crossings:
    """A series as it would be without these steps."""
    return _altered(series, steps, catalogue) or series.crossings()


def _altered(series: DepartureSeries, steps: list[Step], catalogue: Catalogue) -> Crossings | None:
    """None if no step touches the series."""
    effects = [effect for step in steps if (effect := step.effect(series, catalogue))]
    if not effects:
        return None
    return series.crossings(
        np.sum([each[0] for each in effects], axis=0), np.any([each[1] for each in effects], axis=0)
    )


class Evidence:
    """The series that have finished learning, at one check."""

    def __init__(self, series: list[DepartureSeries], steps: list[Step], catalogue: Catalogue) -> None:
        self.steps, self._catalogue = steps, catalogue
        self._series = series
        self._own: dict[SounderKey, list[DepartureSeries]] = {}
        for each in series:
            self._own.setdefault(each.key.sounder, []).append(each)
        self._by_name = {named(key): key for key in self._own}
        self._shifts: dict[tuple[SeriesKey, bytes], Shifts] = {}

    def take_out(self, step: Step) -> None:
        """Add a step. The earlier ones of the same channels are no longer refined: they would absorb it."""
        for earlier in self.steps:
            alike = (earlier.sounder, earlier.source, earlier.region) == (
                step.sounder,
                step.source,
                step.region,
            )
            if alike and earlier.channels == step.channels:
                earlier.refined_until_s = -np.inf
        self.steps.append(step)
        self.changed()

    def changed(self) -> None:
        """A step has another size now."""
        self._shifts = {}

    def channel_count(self) -> int:
        return sum(len(series[0].channels) for series in self._own.values())

    def channels(self, key: SounderKey) -> list[int]:
        return self._own[key][0].channels

    def shape_row(self, key: SounderKey, channels: list[int]) -> int:
        """The row of `shapes` that is nearest to these channels."""
        inside = np.isin(self.channels(key), channels)
        return int(np.abs(shapes(len(inside)) - inside).sum(axis=1).argmin())

    def restless_share(self, key: SounderKey, row: int) -> float:
        """The share of a row of `shapes` whose channels see the ground or cloud, or the tides aloft."""
        instrument, channels = self._catalogue.find(key.instrument), self.channels(key)
        known = instrument.channels if instrument else {}
        inside = np.compress(shapes(len(channels))[row], channels).tolist()
        tabled = [known[n] for n in inside if n in known]
        return sum(each.role != "sounding" or each.peak_hpa < TIDES_HPA for each in tabled) / len(inside)

    def sources(self) -> list[str]:
        return sorted({each.key.against for each in self._series if each.key.witness == "forecast"})

    def partners(self, key: SounderKey) -> Iterator[tuple[SounderKey, FloatArray]]:
        """The satellites that a sounder is compared with, each with the map [own channel, their channel]."""
        for series in self._own[key]:
            if series.key.witness == "satellites" and (other := self._by_name.get(series.key.against)):
                yield other, self._same(key, other)

    def of_sounder(
        self, key: SounderKey, onset_s: FloatArray, mirrored: bool, among: slice | None = None
    ) -> ChannelShift | None:
        """The test of a sounder's channels, at all the onsets or `among` them.

        `mirrored` adds what other satellites show against it.
        """
        if key not in self._own:
            return None

        def since(series: DepartureSeries) -> Shifts:
            return self._since(series, onset_s).at(among) if among else self._since(series, onset_s)

        against = "satellites", named(key)
        others = [series for series in self._series if mirrored and series.key[2:] == against]
        return ChannelShift(
            list(map(since, self._own[key])),
            [(since(each), self._same(each.key.sounder, key)) for each in others],
        )

    def of_forecast(self, source: str, onset_s: FloatArray) -> ForecastShift | None:
        views = [
            (self._since(series, onset_s), model_response(instrument, series.channels))
            for series in self._series
            if series.key[2:] == ("forecast", source)
            and (instrument := self._catalogue.find(series.key.instrument))
        ]
        return ForecastShift(views) if views else None

    def _same(self, key: SounderKey, other: SounderKey) -> FloatArray:
        same = same_channels(self._catalogue, key.instrument, other.instrument, tuple(self.channels(key)))
        return np.asarray(np.array(same, float)[:, None] == self.channels(other), float)

    def _since(self, series: DepartureSeries, onset_s: FloatArray) -> Shifts:
        if (key := (series.key, onset_s.tobytes())) not in self._shifts:
            view = series.reaching(onset_s.min())
            self._shifts[key] = view.shifts(view.summed(_altered(view, self.steps, self._catalogue)), onset_s)
        return self._shifts[key]
