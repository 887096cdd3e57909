"""The lane's part: alerts that need no other instrument, and reports for those that do."""

from collections.abc import Iterable, Iterator

from hypsos.processors.alerts import reports
from hypsos.processors.alerts.board import Board, Order
from hypsos.processors.alerts.gaps import AHEAD_S, ESTABLISHED_S, RADIOSONDES, Feed
from hypsos.processors.alerts.vitals import Vitals
from hypsos.processors.cycle import DAY_S, HOUR_S
from hypsos.processors.parts import Closing, Gauge, LaneContext, LanePart
from hypsos.processors.sounders.footprints import Footprints, SounderKey
from hypsos.processors.state import State
from hypsos.records import Alert, Control, Profile, Thickness

MOST_SOUNDERS = 128
RETIRED_S = 30 * DAY_S  # after so long a silence an instrument is no longer expected


class Health(LanePart):
    """Raises `ChannelDead`, `NoiseIncrease` and `DataGap`."""

    name = "health"

    def __init__(self, context: LaneContext) -> None:
        self._settings, self._first = context.config.alerts, context.first
        self._board = Board(self._settings)
        self._clock_s: float | None = None
        self._feeds: dict[SounderKey, Feed] = {}
        self._vitals: dict[SounderKey, Vitals] = {}
        self._sondes: Feed | None = None

    def on_footprints(self, footprints: Footprints, thickness: Thickness | None) -> Iterator[Alert]:
        key, start_s = footprints.sounder, float(footprints.time_s.min())
        if feed := self._feed(key, start_s):
            if key not in self._vitals:
                self._vitals[key] = Vitals(key, self._settings, self._board)
            end_s = float(footprints.time_s.max())
            usable, alerts = self._vitals[key].take(footprints, self._now_s(end_s))
            yield from alerts
            if usable:
                yield from feed.note(end_s, self._now_s(end_s))
            elif feed.last_s - feed.first_s < ESTABLISHED_S <= end_s - feed.first_s:
                # Scans that are empty from the start are a feed all the same.
                feed.first_s = feed.last_s - ESTABLISHED_S

    def on_profile(self, profile: Profile) -> Iterator[Alert]:
        time_s = profile.time.timestamp() + profile.offset_s
        feed = self._feed(SounderKey(profile.platform, profile.instrument), float(time_s.min()))
        if feed and (profile.temperature_k > 0).any():
            yield from feed.note(float(time_s.max()), self._now_s(float(time_s.max())))

    def _now_s(self, otherwise_s: float) -> float:
        return otherwise_s if self._clock_s is None else self._clock_s

    def _feed(self, key: SounderKey, start_s: float) -> Feed | None:
        """The feed that takes data of this time, if any does."""
        if feed := self._feeds.get(key):
            return feed if feed.believes(start_s, self._now_s(start_s)) else None
        if abs(start_s - self._now_s(start_s)) > AHEAD_S:
            return None
        if len(self._feeds) >= MOST_SOUNDERS:
            # Invented names must not shut out a real instrument.
            briefest = min(self._feeds, key=lambda k: self._feeds[k].last_s - self._feeds[k].first_s)
            if any(self._feeds[briefest].subject.items() <= f.subject.items() for f in self._board.faults()):
                return None
            self._drop(briefest)
        self._feeds[key] = self._new_feed(key, (start_s, start_s))
        return self._feeds[key]

    def _new_feed(self, key: SounderKey | None, span_s: tuple[float, float]) -> Feed:
        if key is None:
            return Feed(RADIOSONDES, self._settings.sonde_gap_hours * HOUR_S, self._board, span_s)
        return Feed(dict(key._asdict()), self._settings.gap_hours * HOUR_S, self._board, span_s)

    def _drop(self, key: SounderKey) -> None:
        del self._feeds[key]
        self._vitals.pop(key, None)

    def on_clock(self, clock_s: float) -> Iterator[Alert]:
        self._clock_s = clock_s
        for key, feed in list(self._feeds.items()):
            if not -AHEAD_S <= clock_s - feed.last_s <= RETIRED_S:
                self._drop(key)
                yield from self._board.abandon(feed.subject, clock_s)
            else:
                yield from feed.check(clock_s)
        if self._sondes:
            yield from self._sondes.check(clock_s)
        yield from self._board.review(clock_s)

    def on_jump(self, clock_s: float) -> Iterator[Alert]:
        self._clock_s, self._feeds, self._vitals, self._sondes = clock_s, {}, {}, None
        return self._board.abandon({}, clock_s)

    def on_control(self, control: Control, clock_s: float | None) -> Iterator[Alert]:
        order = Order.of(control)
        self._board.obey(order)
        if order.action == "accept":
            self._accept(order)
        if self._clock_s is not None:
            if order.action == "accept":
                yield from self._board.resolve_all(order, self._clock_s, "accepted")
            yield from self._board.review(self._clock_s)

    def _accept(self, order: Order) -> None:
        """To accept a gap is to retire its source, until that sends again."""
        for vitals in self._vitals.values():
            vitals.accept(order)
        for fault in self._board.faults():
            if fault.name == "DataGap" and order.covers(fault.name, fault.subject):
                for feed in [*self._feeds.values(), self._sondes]:
                    if feed and feed.subject == fault.subject:
                        feed.first_s = feed.last_s

    def close(self, closing: Closing) -> Iterator[Alert]:
        cycle, report = closing.cycle, closing.report.setdefault(reports.NAME, {})
        for key, vitals in self._vitals.items():
            report[tuple(key)] = {"vitals": vitals.report(cycle.number)}
        for differences in closing.differences:
            if pairs := reports.pairs_of(differences):
                report.setdefault(tuple(differences.sounder), {}).setdefault("pairs", pairs)
        if not self._first:
            return
        launches_s = [a.time_s for a in closing.ascents if a.type == "radiosonde"]
        launches_s = [time_s for time_s in launches_s if abs(time_s - cycle.centre_s) < AHEAD_S]
        if launches_s and not cycle.provisional:
            self._sondes = self._sondes or self._new_feed(None, (max(launches_s), max(launches_s)))
            yield from self._sondes.note(max(launches_s), cycle.clock_s)

    def gauges(self) -> Iterable[Gauge]:
        return self._board.gauges()

    def state(self) -> State:
        return {
            "board": self._board.state(),
            "clock_s": self._clock_s,
            "feeds": {key: (feed.first_s, feed.last_s) for key, feed in self._feeds.items()},
            "vitals": {key: vitals.state() for key, vitals in self._vitals.items()},
            "sondes": self._sondes and (self._sondes.first_s, self._sondes.last_s),
        }

    def restore(self, state: State) -> None:
        self._board.restore(state["board"])
        self._clock_s = state["clock_s"]
        self._sondes = state["sondes"] and self._new_feed(None, state["sondes"])
        for names, span_s in state["feeds"].items():
            self._feeds[SounderKey(*names)] = self._new_feed(SounderKey(*names), span_s)
        for names, saved in state["vitals"].items():
            key = SounderKey(*names)
            self._vitals[key] = Vitals(key, self._settings, self._board)
            self._vitals[key].restore(saved)
