"""The lane's part: alerts that need no other instrument, and reports for those that do."""

from collections.abc import Iterable, Iterator

from hypsos.processors.alerts.active_alerts import ActiveAlerts, Order
from hypsos.processors.alerts.channel_health import ChannelHealth
from hypsos.processors.alerts.detectors.data_gap import ESTABLISHED_S, DataGap
from hypsos.processors.alerts.wording import RADIOSONDES
from hypsos.processors.framework import (
    Closing,
    Footprints,
    Gauge,
    LaneContext,
    LanePart,
    SounderKey,
    State,
    saved,
)
from hypsos.processors.framework.cycle import DAY_S, HOUR_S
from hypsos.processors.witnesses.sondes.pairs import pairs_of
from hypsos.records import Alert, Control, Profile, Sounding, Thickness

AHEAD_S = 3 * DAY_S  # of the clock: such data had a wrong date
MOST_SOUNDERS = 128
RETIRED_S = 30 * DAY_S  # after so long a silence an instrument is no longer expected


class LaneAlerts(LanePart):
    """Raises `ChannelDead`, `NoiseIncrease`, `DataLoss` and `DataGap`."""

    name = "alerts"
    _active: ActiveAlerts = saved()
    _clock_s: float | None = saved(None)
    _feeds: dict[SounderKey, DataGap] = saved({})
    _health: dict[SounderKey, ChannelHealth] = saved({})
    _sondes: dict[str, DataGap] = saved({})
    """The radiosondes' feed under its name, once there is one."""

    def __init__(self, context: LaneContext) -> None:
        self._settings, self._first = context.config.alerts, context.first
        self._active = ActiveAlerts(self._settings)

    def on_footprints(self, footprints: Footprints, thickness: Thickness | None) -> Iterator[Alert]:
        key, start_s = footprints.sounder, float(footprints.time_s.min())
        if feed := self._feed(key, start_s):
            if key not in self._health:
                self._health[key] = ChannelHealth(key, self._settings)
            end_s = float(footprints.time_s.max())
            silent_h = (start_s - feed.last_s) / HOUR_S
            after_gap = silent_h > self._settings.gap_hours or bool(
                self._active.find("DataGap", feed.subject)
            )
            if (findings := self._health[key].update(footprints, start_s, end_s, after_gap)) is not None:
                now_s = self._now_s(end_s)
                yield from self._active.update(findings + feed.update(now_s, end_s), now_s)
            elif feed.last_s - feed.first_s < ESTABLISHED_S <= end_s - feed.first_s:
                # Scans that are empty from the start are a feed all the same.
                feed.first_s = feed.last_s - ESTABLISHED_S

    def on_profile(self, profile: Profile) -> Iterator[Alert]:
        time_s = profile.time.timestamp() + profile.offset_s
        feed = self._feed(SounderKey(profile.platform, profile.instrument), float(time_s.min()))
        if feed and (profile.temperature_k > 0).any():
            now_s = self._now_s(float(time_s.max()))
            yield from self._active.update(feed.update(now_s, float(time_s.max())), now_s)

    def on_sounding(self, sounding: Sounding) -> Iterator[Alert]:
        """Radiosondes are a sign of life at once, since their cycle may stay open for long."""
        time_s, now_s = sounding.time.timestamp(), self._clock_s
        if self._first and sounding.type == "radiosonde" and now_s is not None:
            if not self._sondes and abs(time_s - now_s) < DAY_S:
                self._sondes["radiosondes"] = self._new_feed("radiosondes", time_s)
            for feed in self._sondes.values():
                if feed.believes(time_s, now_s):
                    yield from self._active.update(feed.update(now_s, time_s), now_s)

    def _now_s(self, otherwise_s: float) -> float:
        return otherwise_s if self._clock_s is None else self._clock_s

    def _feed(self, key: SounderKey, start_s: float) -> DataGap | None:
        """The feed that takes data of this time, if any does."""
        if feed := self._feeds.get(key):
            return feed if feed.believes(start_s, self._now_s(start_s)) else None
        if abs(start_s - self._now_s(start_s)) > AHEAD_S:
            return None
        if len(self._feeds) >= MOST_SOUNDERS:
            # Invented names must not shut out a real instrument.
            briefest = min(self._feeds, key=lambda k: self._feeds[k].last_s - self._feeds[k].first_s)
            if any(self._feeds[briefest].subject.items() <= f.subject.items() for f in self._active.faults()):
                return None
            self._drop(briefest)
        self._feeds[key] = self._new_feed(key, start_s)
        return self._feeds[key]

    def _new_feed(self, key: SounderKey | str, start_s: float = 0.0) -> DataGap:
        if isinstance(key, str):
            return DataGap(RADIOSONDES, self._settings.sonde_gap_hours, start_s)
        return DataGap(dict(key._asdict()), self._settings.gap_hours, start_s)

    def _drop(self, key: SounderKey) -> None:
        del self._feeds[key]
        self._health.pop(key, None)

    def on_clock(self, clock_s: float) -> Iterator[Alert]:
        """Look for gaps, retire the feeds that are long silent, and let mutes run out."""
        if clock_s < self._now_s(clock_s):
            for feed in [*self._feeds.values(), *self._sondes.values()]:
                yield from self._active.update(feed.turn_back(clock_s), clock_s)
        self._clock_s = clock_s
        for key, feed in list(self._feeds.items()):
            if not -AHEAD_S <= clock_s - feed.last_s <= RETIRED_S:
                self._drop(key)
                yield from self._active.abandon(feed.subject, clock_s)
            elif findings := feed.update(clock_s):
                yield from self._active.update(findings, clock_s)
        for feed in self._sondes.values():
            yield from self._active.update(feed.update(clock_s), clock_s)
        yield from self._active.review(clock_s)

    def on_jump(self, clock_s: float) -> Iterator[Alert]:
        self._clock_s, self._feeds, self._health, self._sondes = clock_s, {}, {}, {}
        return self._active.abandon({}, clock_s)

    def on_control(self, control: Control, clock_s: float | None) -> list[Alert]:
        order = Order.of(control)
        if order.action == "accept":
            for health in self._health.values():
                health.accept(order)
            # To accept a gap is to retire its source, until that sends again.
            for feed in [*self._feeds.values(), *self._sondes.values()]:
                if self._active.find("DataGap", feed.subject) and order.covers("DataGap", feed.subject):
                    feed.first_s = feed.last_s
        return self._active.obey(order, self._clock_s)

    def close(self, closing: Closing) -> Iterator[Alert]:
        """Report the cycle's counts and pairs, and note that radiosondes still come."""
        cycle, report = closing.cycle, closing.report
        report.counts = {key: each.report(cycle.number, self._active) for key, each in self._health.items()}
        for differences in closing.differences:
            if pairs := pairs_of(differences):
                report.pairs.setdefault(differences.sounder, pairs)
        if not self._first:
            return
        launches_s = [a.time_s for a in closing.ascents if a.type == "radiosonde"]
        launches_s = [time_s for time_s in launches_s if abs(time_s - cycle.centre_s) < AHEAD_S]
        if launches_s and not cycle.provisional:
            feed = self._sondes.setdefault("radiosondes", self._new_feed("radiosondes", max(launches_s)))
            now_s = max(cycle.clock_s, self._now_s(cycle.clock_s))
            yield from self._active.update(feed.update(now_s, max(launches_s)), now_s)

    def gauges(self) -> Iterable[Gauge]:
        return self._active.gauges()

    def _new_member(self, key: SounderKey | str, state: State) -> DataGap | ChannelHealth:
        if isinstance(key, SounderKey) and "channels" in state:
            return ChannelHealth(key, self._settings)
        return self._new_feed(key)
