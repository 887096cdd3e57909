"""The reports of one ascent, kept until no more can come."""

from dataclasses import dataclass, field
from typing import Literal

from hypsos.processors.ascents.corrections import left_of
from hypsos.processors.ascents.report import Report
from hypsos.processors.framework import Ascent
from hypsos.processors.framework.cycle import HOUR_S

SYNOPTIC_S = 3 * HOUR_S
EARLIEST_LAUNCH_S = 1.75 * HOUR_S  # before the nominal hour
MOST_REPORTS = 16
MOST_DIGESTS = 64


def nominal_s(time_s: float) -> int:
    """The synoptic hour that a launch belongs to."""
    return int((time_s + EARLIEST_LAUNCH_S) // SYNOPTIC_S * SYNOPTIC_S)


@dataclass
class Flight:
    """The reports of one ascent."""

    id: str
    type: Literal["radiosonde", "rocketsonde"]
    station: str
    descent: bool
    cycle: int
    """Of its first report, under which it is filed."""
    heard_in: int | None = None
    """The last cycle that had closed when its latest report came."""
    handed_on: bool = False
    time_s: float = 0.0
    """The launch once a report has given it: a time on the hour may be only nominal."""
    published: list[str] = field(default_factory=list)
    """Ids of its records, which a correction must overwrite even with nothing."""
    digests: list[bytes] = field(default_factory=list)
    reports: list[Report] = field(default_factory=list)
    """In order of arrival."""
    ascent: Ascent | None = None
    """Kept until it is handed on."""
    other_names: list[str] = field(default_factory=list)
    """Under which it has been reported too."""
    band: int | None = None
    """Of the latitude of its first report, under which it is filed as well."""

    @property
    def names(self) -> list[str]:
        return [self.station, *self.other_names]

    @property
    def size(self) -> int:
        """About the bytes that it takes."""
        return 2000 + sum([len(report.values) for report in self.reports])

    def ranked(self) -> list[Report]:
        """The report with most levels first, and of equals the most corrected, then the latest."""
        if len(self.reports) == 1:
            return self.reports.copy()
        return sorted(
            self.reports, key=lambda each: (len(each.values) // len(each.quantities), each.correction)
        )[::-1]

    def take(self, report: Report, digest: bytes) -> bool:
        """Add a report in place of what it corrects. False if it is a repeat, or already corrected."""
        if digest in self.digests:
            return False
        self.digests = [*self.digests[1 - MOST_DIGESTS :], digest]
        if not self.reports:
            self.reports, self.time_s = [report], report.time_s
            return True
        if any(old.correction > report.correction and left_of(report, old) is None for old in self.reports):
            return False
        left = [old if old.correction > report.correction else left_of(old, report) for old in self.reports]
        self.reports = [*filter(None, left), report]
        if len(self.reports) > MOST_REPORTS:
            self.reports.remove(self.ranked()[-1])
        best_s = min((not each.time_s % HOUR_S, each.time_s) for each in self.reports)[1]
        if best_s % HOUR_S or not self.time_s % HOUR_S:
            self.time_s = best_s
        return True
