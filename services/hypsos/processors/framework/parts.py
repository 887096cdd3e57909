"""The parts that lanes and the network stage are made of."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from hypsos.arrays import FloatArray
from hypsos.config import Config
from hypsos.processors.framework.ascent import Ascent
from hypsos.processors.framework.checks import Check
from hypsos.processors.framework.cycle import Cycle
from hypsos.processors.framework.differences import Differences, FieldDifferences
from hypsos.processors.framework.footprints import Footprints, SounderKey
from hypsos.processors.framework.messages import Occultations
from hypsos.processors.framework.reports import LaneReport
from hypsos.processors.framework.state import Stateful
from hypsos.processors.framework.stretch import Stretch
from hypsos.processors.framework.temperature_fields import TemperatureFields
from hypsos.records import Control, HeightField, Output, Profile, Sounding, Thickness
from hypsos.records.comparisons import PlainPair


class Gauge(NamedTuple):
    """The present value of one Prometheus series."""

    name: str
    labels: dict[str, str]
    value: float


@dataclass(frozen=True)
class LaneContext:
    """What a lane's parts are built with."""

    config: Config
    first: bool
    """Every lane sees every ascent, field and control. The first alone publishes or reports on them."""
    temperatures: TemperatureFields = field(default_factory=TemperatureFields)
    """The lane keeps and saves them, and its parts read them."""


@dataclass
class Closing:
    """A cycle on its way through a lane's parts. Each may add to it for those that follow."""

    cycle: Cycle
    ascents: list[Ascent]
    """Those that no earlier cycle had, in their latest version, ordered by id."""
    differences: list[Differences] = field(default_factory=list)
    fields_minus_sondes: list[Differences] = field(default_factory=list)
    profiles_minus_fields: list[FieldDifferences] = field(default_factory=list)
    """These two are for the statistics alone: no alert or transfer rests on them."""
    pairs: dict[SounderKey, dict[str, PlainPair]] = field(default_factory=dict)
    """By ascent. They are published once all parts have closed, so the winds can still be added."""
    offsets_k: dict[SounderKey, FloatArray] = field(default_factory=dict)
    """Each sounder's calibration offsets on the rolling window, for its `Footprints.channels`."""
    report: LaneReport = field(default_factory=LaneReport)


class Part(Stateful):
    """A piece of a stage with a state of its own."""

    name: ClassVar[str]
    """Its key in saved state."""

    def on_control(self, control: Control, clock_s: float | None) -> Iterable[Output]:
        return ()

    def on_check(self, check: Check) -> Iterable[Output]:
        """The clock has passed a half hour. The network stage gets what all lanes' parts have added."""
        return ()

    def gauges(self) -> Iterable[Gauge]:
        return ()


class LanePart(Part):
    """A part of a lane. What it gives for a sounder must not depend on which others share the lane."""

    def on_footprints(self, footprints: Footprints, thickness: Thickness | None) -> Iterable[Output]:
        """A scan that was not seen before, and its thicknesses if it has any."""
        return ()

    def on_stretch(self, stretch: Stretch) -> Iterable[Output]:
        """The same scans again, up to an hour of them at once, and all before any cycle closes."""
        return ()

    def on_profile(self, profile: Profile) -> Iterable[Output]:
        """Profiles that were not seen before."""
        return ()

    def on_occultations(self, profiles: Occultations) -> Iterable[Output]:
        """Every lane gets these, beside the one lane that gets them as profiles."""
        return ()

    def on_sounding(self, sounding: Sounding) -> Iterable[Output]:
        """A usable report, as it comes. Its merged and checked ascent follows when its cycle closes."""
        return ()

    def on_field(self, height_field: HeightField) -> Iterable[Output]:
        return ()

    def on_clock(self, clock_s: float) -> Iterable[Output]:
        """The stream's clock has moved: forward, or back from a wrong step."""
        return ()

    def on_jump(self, clock_s: float) -> Iterable[Output]:
        """The input has gone to another time, maybe an earlier one, after all open cycles were closed."""
        return ()

    def on_flush(self) -> Iterable[Output]:
        """Publish what is held back: the input has ended, or cycles are about to be closed on a copy."""
        return ()

    def close(self, closing: Closing) -> Iterable[Output]:
        """Cycles close in order. Those without any input may be left out."""
        return ()


class NetworkPart(Part, ABC):
    """A part of the network stage."""

    @abstractmethod
    def close(self, cycle: Cycle, report: LaneReport) -> Iterable[Output]:
        """All lanes have closed a cycle. `report` holds what all of them found."""
