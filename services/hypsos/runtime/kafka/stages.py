"""The three processors, with Kafka's records on one side and messages to send on the other."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from hypsos.errors import HypsosError
from hypsos.formats import ReadOptions, Skipped, read_bytes
from hypsos.processors.framework import Gauge, State, describe, guard, observed_until_s
from hypsos.processors.framework.checks import Check
from hypsos.processors.framework.messages import LaneMessage, Occultations, Pulse, Summary
from hypsos.processors.framework.reports import LaneReport
from hypsos.processors.stages.door import Door
from hypsos.processors.stages.lane import Lane
from hypsos.processors.stages.network import Network
from hypsos.records import Flush, Input, Observation, Output, Profile, Rejected, Scan, Sounding, Tick, utc
from hypsos.records.bias_rows import BiasRows
from hypsos.runtime.crashes import FATAL
from hypsos.runtime.kafka import messages, ticks
from hypsos.runtime.kafka.batches import Record
from hypsos.runtime.kafka.chunks import Assembler, Outgoing, split
from hypsos.runtime.kafka.topics import (
    ARRIVAL_HEADER,
    LARGEST_MESSAGE_BYTES,
    SOURCE_HEADER,
    Names,
    Place,
    Post,
)

MOST_DEALT = 1000  # sounders; a feed that invents more names gets their hashes


@dataclass
class Result:
    """What one record gave."""

    outputs: list[Output] = field(default_factory=list)
    onward: list[Outgoing] = field(default_factory=list)
    counted: list[tuple[Input, str]] = field(default_factory=list)
    """Inputs that this stage counts, with their outcomes."""
    scans_to: set[Place] = field(default_factory=set)
    """The lanes to which scans were passed on."""
    unreadable: int = 0
    must_save: bool = False
    """Whether the state has changed in a way that no replay would repeat."""
    arrived_ms: int = 0
    """When the broker took the input behind it."""

    def pass_on(self, topic: str, value: bytes, key: bytes | None, partition: int) -> None:
        arrival = (ARRIVAL_HEADER, b"%d" % self.arrived_ms)
        self.onward.extend(split(Outgoing(topic, value, key, partition, (arrival,))))


class Stage(ABC):
    """A processor at its post."""

    newest_s: float | None = None
    """The time of the newest observation, if the stage keeps the stream's clock."""

    def __init__(self, post: Post, names: Names) -> None:
        self.post, self._names = post, names

    def process(self, record: Record, *, fatal: bool = False) -> Result:
        """A record that is known to be `fatal` to the process is rejected instead."""
        result = Result(arrived_ms=self._arrived_ms(record))
        source = f"{record.topic}:{record.partition}@{record.offset}"
        with guard(result.outputs, self.post.stage, source):
            self._process(record, source, fatal, result)
        return result

    def _arrived_ms(self, record: Record) -> int:
        return record.timestamp

    @abstractmethod
    def _process(self, record: Record, source: str, fatal: bool, result: Result) -> None: ...

    @abstractmethod
    def state(self) -> State: ...

    @abstractmethod
    def restore(self, state: State) -> None: ...

    def gauges(self) -> list[Gauge]:
        return []


class DoorStage(Stage):
    """Reads what producers sent, and passes it to the lanes.

    Sounders are dealt to the lanes in turn as they first appear, since a hash of so few names often puts
    most of them in one lane. That table is the door's only state.
    """

    def __init__(self, post: Post, names: Names, options: ReadOptions, lanes: int) -> None:
        super().__init__(post, names)
        self._options = options
        self._door, self._lanes = Door(options.config, lanes), lanes
        self._dealt: dict[tuple[str, str], int] = {}
        self.silence = ticks.Silence()

    def _process(self, record: Record, source: str, fatal: bool, result: Result) -> None:
        if fatal:
            result.outputs.append(Rejected.of(source, FATAL))
            return
        named = dict(record.headers).get(SOURCE_HEADER)
        options = replace(self._options, now=lambda: utc(record.timestamp / 1000))
        for item in read_bytes(record.value or b"", source, options):
            if isinstance(item, Rejected):
                result.outputs.append(item)
                result.unreadable += 1
            elif not isinstance(item, Skipped):
                self._route(item, record, named.decode(errors="replace") if named else source, result)

    def _route(self, item: Input, record: Record, source: str, result: Result) -> None:
        if isinstance(item, Tick) and not ticks.is_own(item, record):
            result.outputs.append(Rejected.of(source, ticks.FOREIGN))
            result.counted.append((item, "rejected"))
            return
        if isinstance(item, Tick) and self.silence.was_broken_before(record):
            return
        routed, rejected = self._door.route(item, source)
        result.outputs.extend(rejected)
        if not routed:
            result.counted.append((item, "rejected"))
        elif isinstance(item, Scan | Profile | Sounding):
            self.silence.observe(describe(item), item.time.timestamp(), record)
        encoded: dict[int, bytes] = {}  # most messages go to several lanes
        for lane, message in self._deal(routed, result):
            if id(message) not in encoded:
                encoded[id(message)] = messages.encode(message)
            result.pass_on(self._names.lanes, encoded[id(message)], None, lane)
            if isinstance(message, Scan):
                result.scans_to.add(Place(self._names.lanes, lane))

    def _deal(self, routed: list[tuple[int, LaneMessage]], result: Result) -> list[tuple[int, LaneMessage]]:
        """Turn the lanes of one record's messages round, until a sounder's own is the one it was dealt."""
        for hashed, message in routed:
            if isinstance(message, Scan | Profile):
                sounder = (message.platform, message.instrument)
                if sounder not in self._dealt and len(self._dealt) < MOST_DEALT:
                    # The first lane comes last: it also publishes the sondes.
                    self._dealt[sounder] = (len(self._dealt) + 1) % self._lanes
                    result.must_save = True
                turn = self._dealt.get(sounder, hashed) - hashed
                return [((lane + turn) % self._lanes, each) for lane, each in routed]
        return routed

    def state(self) -> State:
        return {"dealt": self._dealt}

    def restore(self, state: State) -> None:
        self._dealt = state["dealt"]


class _InnerStage(Stage):
    """A stage that reads another's messages, and has a state."""

    def __init__(self, post: Post, names: Names, processor: Lane | Network) -> None:
        super().__init__(post, names)
        self._processor = processor
        self._assembler = Assembler()

    def _arrived_ms(self, record: Record) -> int:
        """Release 0.1 gave it as the message's time stamp."""
        return int(dict(record.headers).get(ARRIVAL_HEADER) or record.timestamp)

    def _decode(self, record: Record) -> LaneMessage | Summary | None:
        data = self._assembler.add(record)
        return None if data is None else messages.decode(data)

    def process(self, record: Record, *, fatal: bool = False) -> Result:
        if record.key not in self._assembler.pieces and _is_newer(record.value):
            raise HypsosError(f"{record.topic} holds a later release's messages; upgrade this worker too")
        return super().process(record, fatal=fatal)

    def state(self) -> State:
        return {
            "processor": self._processor.state(),
            "pieces": self._assembler.pieces,
            "newest": self.newest_s,
        }

    def restore(self, state: State) -> None:
        self._processor.restore(state["processor"])
        self._assembler = Assembler(state["pieces"])
        self.newest_s = state["newest"]

    def gauges(self) -> list[Gauge]:
        return self._processor.gauges()


class LaneStage(_InnerStage):
    _processor: Lane

    def _process(self, record: Record, source: str, fatal: bool, result: Result) -> None:
        message = self._decode(record)
        if isinstance(message, Summary):
            raise ValueError("a lane takes no summaries")
        # What only moves time is never left out: the lanes would no longer close the same cycles.
        if fatal and not isinstance(message, Pulse | Tick | Flush | None):
            what = describe(message) if isinstance(message, Observation) else source
            result.outputs.append(Rejected.of(what, FATAL))
            # The other lanes have seen its time, and all must keep one clock.
            message = Pulse.of(message) if isinstance(message, Scan | Profile | Sounding) else None
        if message is None:
            return
        fed = self._processor.process(message)
        if (time_s := _time_s(message)) is not None and self._processor.clock_s is not None:
            self.newest_s = min(max(time_s, self.newest_s or time_s), self._processor.clock_s)
        result.outputs.extend(fed.outputs)
        if fed.outcome and not isinstance(message, Pulse | Occultations):
            result.counted.append((message, fed.outcome))
        for summary in fed.summaries:
            result.pass_on(self._names.summaries, messages.encode(summary), self.post.name.encode(), 0)


class NetworkStage(_InnerStage):
    _processor: Network

    def _process(self, record: Record, source: str, fatal: bool, result: Result) -> None:
        summary = self._decode(record)
        if summary is None:
            return
        if not isinstance(summary, Summary):
            raise ValueError("the network stage takes only summaries")
        if fatal:
            result.outputs.append(Rejected.of(source, FATAL))
            if summary.order:
                return
            # Without a summary from each lane, this cycle and all later ones would wait for ever.
            summary = summary._replace(
                cycles=[(cycle, LaneReport()) for cycle, _ in summary.cycles],
                check=summary.check and Check(summary.check.clock_s),
            )
        result.outputs.extend(self._processor.process(summary))


def build_stage(post: Post, names: Names, options: ReadOptions, lanes: int) -> Stage:
    if post.stage == "door":
        return DoorStage(post, names, options, lanes)
    if post.stage == "lane":
        return LaneStage(post, names, Lane(options.config, post.source.partition, lanes, in_bulk=True))
    return NetworkStage(post, names, Network(options.config, lanes))


def address(outputs: Iterable[Output], names: Names) -> Iterable[Outgoing]:
    """Each output as JSON for its kind's topic, keyed by its id."""
    for output in outputs:
        if isinstance(output, BiasRows):
            topic, lines = names.output(output.kind), output.to_json().split(b"\n")
            yield from (
                Outgoing(topic, line, key.encode()) for line, key in zip(lines, output.ids(), strict=True)
            )
            continue
        value = output.to_json()
        if len(value) > LARGEST_MESSAGE_BYTES:
            reason = f"its {len(value):,} bytes are more than a message holds ({LARGEST_MESSAGE_BYTES:,})"
            output = Rejected.of(f"{output.kind} {output.id}", reason, time=output.time)
            value = output.to_json()
        yield Outgoing(names.output(output.kind), value, output.id.encode())


def _time_s(message: LaneMessage) -> float | None:
    """The time that a message gives the stream's clock."""
    if isinstance(message, Pulse):
        return message.time_s
    return observed_until_s(message) if isinstance(message, Scan | Profile | Sounding) else None


def _is_newer(value: bytes | None) -> bool:
    """A message is a MessagePack list of three that begins with its format's version."""
    head = (value or b"")[:2]
    return len(head) == 2 and head[0] == 0x93 and messages.MESSAGE_VERSION < head[1] < 0x80
