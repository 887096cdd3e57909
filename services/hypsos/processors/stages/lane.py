"""The second stage: all that can be done for an instrument without the others."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Literal, TypeVarTuple

from hypsos.config import Config
from hypsos.processors.alerts.faulty_channels import FaultyChannels
from hypsos.processors.alerts.lane_alerts import LaneAlerts
from hypsos.processors.ascents.register import Ascents
from hypsos.processors.bias.changeover import adjusted
from hypsos.processors.bias.running import RunningBias
from hypsos.processors.framework import (
    Closing,
    Gauge,
    LaneContext,
    LanePart,
    Stateful,
    copied,
    guard,
    saved,
)
from hypsos.processors.framework.checks import CHECK_S, Check
from hypsos.processors.framework.cycle import CYCLE_S, HOUR_S, Cycle
from hypsos.processors.framework.messages import LaneMessage, Occultations, Pulse, Summary
from hypsos.processors.framework.steps import step
from hypsos.processors.framework.stretch import Stretch
from hypsos.processors.framework.temperature_fields import TemperatureFields
from hypsos.processors.maps.inputs import MapInputs
from hypsos.processors.profiles.analyses import AnalysisComparison
from hypsos.processors.profiles.comparison import ProfileComparison
from hypsos.processors.sounders.retrieval import Retrieval
from hypsos.processors.stages.gathering import Gathering
from hypsos.processors.stages.sizing import select_rows
from hypsos.processors.timekeeping.clock import Move, StreamClock
from hypsos.processors.timekeeping.repeats import Repeats
from hypsos.processors.timekeeping.schedule import Schedule
from hypsos.processors.timekeeping.shared_lines import SharedLines
from hypsos.processors.winds.part import Winds
from hypsos.processors.witnesses.comparing import Comparing
from hypsos.records import (
    Control,
    Flush,
    HeightField,
    Observation,
    Output,
    Profile,
    Rejected,
    Scan,
    Sounding,
    TemperatureField,
    Tick,
    utc,
)
from hypsos.records.bias_rows import one_by_one

Outcome = Literal["accepted", "duplicate", "late", "rejected"]
Given = TypeVarTuple("Given")


@dataclass
class Fed:
    """What one input gave."""

    outputs: list[Output] = field(default_factory=list)
    outcome: Outcome | None = None
    """None in all lanes but the one that counts the record."""
    summaries: list[Summary] = field(default_factory=list)


class Lane(Stateful):
    """Takes every sonde and field, and the scans and profiles of its own instruments."""

    _clock: StreamClock = saved(StreamClock())
    _schedule: Schedule = saved()
    _repeats: Repeats = saved(Repeats())
    _shared_lines: SharedLines = saved(SharedLines())
    _sequence: int = saved(0)
    _unflushed: bool = saved(False)
    _checked: int | None = saved(None)
    """The number of the half hour of the last check."""
    _temperatures: TemperatureFields = saved(TemperatureFields())
    _ascents: Ascents = saved()
    _gathering: Gathering = saved(Gathering())
    _parts: dict[str, LanePart] = saved()

    def __init__(self, config: Config, index: int = 0, count: int = 1, *, in_bulk: bool = False) -> None:
        """With `in_bulk`, statistics are given as `BiasRows`, and pairs as `PlainPair`."""
        self._in_bulk = in_bulk
        context = LaneContext(config, first=index == 0, temperatures=self._temperatures)
        self._config, self._index, self._count = config, index, count
        self._schedule = Schedule(config.matching.wait_hours * HOUR_S)
        self._ascents = Ascents(context)
        self._retrieval = Retrieval(config)
        # In this order each part finds, in a closing cycle, what it needs from those before it.
        parts = [
            self._retrieval,
            ProfileComparison(config.profiles, context.temperatures),
            AnalysisComparison(context) if context.first else None,
            Winds(config) if config.winds.enabled else None,
            MapInputs(context) if config.maps.enabled else None,
            RunningBias(config),
            Comparing(context),
            FaultyChannels(config, self._retrieval.remedy),
            LaneAlerts(context),
        ]
        self._parts = {part.name: part for part in parts if part}
        self._hooks: dict[str, list[tuple[str, Callable[..., Iterable[Output]]]]] = {}

    @property
    def clock_s(self) -> float | None:
        return self._clock.now_s

    def process(self, message: LaneMessage) -> Fed:
        """Move the clock, close the cycles that are then due, and give the message to the parts."""
        fed = Fed(outcome="accepted")
        match message:
            case Scan() | Profile() | Sounding():
                self._observe(Pulse.of(message), fed)
                self._take(message, fed)
            case Pulse():
                self._observe(message, fed)
            case HeightField():
                self._unflushed = True
                self._each_part(fed, message, LanePart.on_field, message)
            case TemperatureField():
                self._unflushed = True
                with guard(fed.outputs, message.kind, message.source):
                    self._temperatures.add(message, self.clock_s)
            case Occultations():
                self._each_part(fed, "occultations", LanePart.on_occultations, message)
                fed.outcome = None
            case Control():
                self._unflushed = True
                self._each_part(fed, "control", LanePart.on_control, message, self.clock_s)
                if self._index == 0:
                    fed.summaries.append(Summary(0, self._sequence, [], (message.to_json(), self.clock_s)))
            case Tick():
                self._tick(message.time.timestamp(), fed)
            case Flush():
                self._flush(fed)
        if not (isinstance(message, Scan | Profile) or (self._index == 0 and not isinstance(message, Pulse))):
            fed.outcome = None
        if not self._in_bulk:
            fed.outputs = one_by_one(fed.outputs)
        return fed

    def _observe(self, pulse: Pulse, fed: Fed) -> None:
        self._unflushed = True
        before_s = self._clock.settled_s
        self._follow_clock(self._clock.observe(pulse), before_s, fed)
        if self._schedule.note(pulse.time_s):
            fed.outcome = "late"

    def _tick(self, wall_s: float, fed: Fed) -> None:
        """Cycles whose data may still be on their way are published, but stay open for a backlog."""
        self._follow_clock(self._clock.tick(wall_s), None, fed)
        if self.clock_s is not None:
            self._close_on_copy(self._schedule.preview(self.clock_s), fed)

    def _take(self, record: Scan | Profile | Sounding, fed: Fed) -> None:
        outcome, fed.outcome = fed.outcome, "rejected"
        with guard(fed.outputs, record.kind, record):
            if isinstance(record, Sounding):
                added = self._ascents.add(record)
                fed.outputs.extend(added.outputs)
                outcome = added.outcome if added.outcome in ("duplicate", "rejected") else outcome
                if outcome != "rejected":
                    self._each_part(fed, record, LanePart.on_sounding, record)
            elif self._repeats.is_repeat(record):
                outcome = "duplicate"
            elif isinstance(record, Profile):
                self._each_part(fed, record, LanePart.on_profile, record)
            elif not (is_new := self._shared_lines.add(record)).any():
                outcome = "duplicate"
            elif not self._take_scan(record if is_new.all() else select_rows(record, is_new), fed):
                outcome = "rejected"
            fed.outcome = outcome

    def _take_scan(self, scan: Scan, fed: Fed) -> bool:
        retrieved = self._retrieval.retrieve(scan)
        if isinstance(retrieved, Rejected):
            fed.outputs.append(retrieved)
            return False
        footprints, thickness, models = retrieved
        fed.outputs.extend(models)
        if thickness is not None:
            thickness = adjusted(thickness, self._config.thickness.changeover)
            fed.outputs.append(thickness)
        self._give(self._gathering.add(footprints, thickness, self.clock_s), fed)
        self._each_part(fed, scan, LanePart.on_footprints, footprints, thickness)
        return True

    def _give(self, stretches: list[Stretch], fed: Fed) -> None:
        for stretch in stretches:
            source = f"scans of {' '.join(stretch.sounder)} from {utc(stretch.zero_s[0]):%Y-%m-%dT%H:%M:%SZ}"
            step(source, self._each_part, fed, source, LanePart.on_stretch, stretch)

    def _follow_clock(self, move: Move, before_s: float | None, fed: Fed) -> None:
        now_s, settled_s = self.clock_s, self._clock.settled_s
        if move == "none" or now_s is None or settled_s is None:
            return
        self._give(self._gathering.take_paused(now_s) if move == "step" else self._gathering.take_all(), fed)
        if move == "return":
            # To close for good what may be misdated would push all that was learned out of its window.
            self._close_on_copy(self._schedule.open, fed)
            self._schedule.turn_back(settled_s, self._clock.recent_s)
        elif move == "older" and before_s is not None:
            self._close([Cycle(number, before_s) for number in self._schedule.take_all()], self, fed)
        else:
            self._close([Cycle(n, settled_s) for n in self._schedule.take_due(settled_s)], self, fed)
        if move != "step":
            self._ascents.jump()
        if move in ("jump", "older"):
            self._each_part(fed, "clock", LanePart.on_jump, now_s)
        else:
            self._each_part(fed, "clock", LanePart.on_clock, now_s)
        if self._checked != (half_hour := int(now_s // CHECK_S)):
            self._checked, check = half_hour, Check(now_s)
            self._check(check, fed)

    def _check(self, check: Check, fed: Fed) -> None:
        def work(part: LanePart) -> None:
            with guard(fed.outputs, part.name, "check"):
                fed.outputs.extend(part.on_check(check))

        for part in self._parts.values():
            step(f"{check.name}, {part.name} of lane {self._index}", work, part)
        fed.summaries.append(Summary(self._index, self._sequence, [], check=check))

    def _flush(self, fed: Fed) -> None:
        self._each_part(fed, "flush", LanePart.on_flush)
        if self._unflushed:
            self._unflushed = False
            self._close_on_copy(self._schedule.open, fed)

    def _close_on_copy(self, numbers: list[int], fed: Fed) -> None:
        """Publish what open cycles hold. Input that comes later still finds them open."""
        if not numbers:
            return
        self._each_part(fed, "flush", LanePart.on_flush)
        copy = Lane(self._config, self._index, self._count)
        step(f"the flush of lane {self._index}", copied, Lane, self, copy)
        # Each cycle is closed as if the clock had reached it, or its data would look misdated.
        clock_s = max(self.clock_s or 0.0, numbers[-1] * CYCLE_S)
        self._close([Cycle(number, clock_s, provisional=True) for number in numbers], copy, fed)

    def _close(self, cycles: list[Cycle], lane: "Lane", fed: Fed) -> None:
        if cycles:
            lane._give(lane._gathering.take_all(), fed)
            reports = [(cycle, lane._close_cycle(cycle, fed).report) for cycle in cycles]
            fed.summaries.append(Summary(self._index, self._sequence, reports))
            self._sequence += 1

    def _close_cycle(self, cycle: Cycle, fed: Fed) -> Closing:
        source = f"cycle {cycle.time:%Y-%m-%dT%HZ}"
        closing = Closing(cycle, [])

        def close_ascents() -> None:
            with guard(fed.outputs, self._ascents.name, source):
                closing.ascents = self._ascents.close(cycle)

        def close(part: LanePart) -> None:
            with guard(fed.outputs, part.name, source):
                fed.outputs.extend(part.close(closing))

        step(f"{source}, {self._ascents.name} of lane {self._index}", close_ascents)
        for part in self._parts.values():
            step(f"{source}, {part.name} of lane {self._index}", close, part)
        self._repeats.forget(cycle.clock_s)
        self._shared_lines.forget(cycle.clock_s)
        self._temperatures.forget(cycle.clock_s)
        return closing

    def _each_part(
        self,
        fed: Fed,
        source: str | Observation,
        hook: Callable[[LanePart, *Given], Iterable[Output]],
        *given: *Given,
    ) -> None:
        """Call a hook of `LanePart` in the parts that override it."""
        if (name := hook.__name__) not in self._hooks:
            parts = [part for part in self._parts.values() if getattr(type(part), name) is not hook]
            self._hooks[name] = [(part.name, getattr(part, name)) for part in parts]
        for part_name, call in self._hooks[name]:
            with guard(fed.outputs, part_name, source):
                fed.outputs.extend(call(*given))

    def gauges(self) -> list[Gauge]:
        return [gauge for part in self._parts.values() for gauge in part.gauges()]
