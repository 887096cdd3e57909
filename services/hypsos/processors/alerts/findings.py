"""What detectors give, and what the detectors of single channels are given."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from hypsos.arrays import BoolArray, FloatArray, IntArray
from hypsos.processors.framework import Footprints, Stateful
from hypsos.records.alerts import AlertName, Subject, WitnessName


class Fault(NamedTuple):
    """A fault that has begun or goes on. Its summary reads: subject, `what`, "since" the onset, `remark`."""

    name: AlertName
    subject: Subject
    onset_s: float
    size: float
    unit: str
    expected: tuple[float, float] | None
    critical: bool
    what: str
    remark: str = ""
    witnesses: dict[WitnessName, tuple[float, float]] | None = None
    """The shift that each finds, and its error."""
    channels: list[int] | None = None
    """Of a fault in several."""


class Ended(NamedTuple):
    """A subject that is free of a kind of fault."""

    name: AlertName
    subject: Subject


Finding = Fault | Ended


class ChannelScan(NamedTuple):
    """One scan. Arrays are by channel, in the order in which the sounder's channels came."""

    footprints: Footprints
    start_s: float
    end_s: float
    values: FloatArray
    """[channel, footprint], as measured. NaN for a channel that the scan lacks."""
    values_given: IntArray
    """How many of them are there."""
    reporting: int
    """The number of footprints that have any."""
    regressed: IntArray
    """The channel's column in `footprints.used`, or -1."""
    subjects: list[Subject]
    present: BoolArray
    alive: BoolArray
    """Present, and not stuck at one value."""
    last_value: FloatArray
    faulty: BoolArray
    """Known to be dead or noisy, or accepted as dead."""


class ChannelDetector(Stateful, ABC):
    """Watches each channel of one sounder, scan by scan."""

    name: AlertName

    @abstractmethod
    def update(self, scan: ChannelScan) -> list[Finding]: ...

    @abstractmethod
    def widen(self, used: BoolArray) -> None:
        """Make room for new channels, and learn which of them the regressions use."""

    @abstractmethod
    def accept(self, channel: int) -> None:
        """Take a channel's present state as normal, on an operator's order."""
