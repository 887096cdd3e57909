"""Silence of an instrument, or of the radiosondes."""

from collections.abc import Iterator

from hypsos.processors.alerts.board import Board, Fault
from hypsos.processors.alerts.wording import named, when
from hypsos.processors.cycle import DAY_S, HOUR_S
from hypsos.records import Alert
from hypsos.records.alerts import Subject

ESTABLISHED_S = 3 * HOUR_S  # a file or two from an instrument is not yet a feed that can break off
AHEAD_S = 3 * DAY_S  # of the clock: such data had a wrong date
RADIOSONDES: Subject = {"sensor": "all radiosondes"}


class Feed:
    """The span of one source's data."""

    def __init__(self, subject: Subject, limit_s: float, board: Board, span_s: tuple[float, float]) -> None:
        self.subject, self._limit_s, self._board = subject, limit_s, board
        self.first_s, self.last_s = span_s

    def believes(self, start_s: float, clock_s: float) -> bool:
        """Data far ahead of both the clock and their own feed count once the clock has followed them."""
        return start_s <= max(clock_s, self.last_s) + self._limit_s

    def note(self, end_s: float, clock_s: float) -> Iterator[Alert]:
        self.last_s = max(self.last_s, end_s)
        if clock_s - self.last_s <= self._limit_s and (fault := self._board.find("DataGap", self.subject)):
            yield from self._board.resolve(fault, clock_s)

    def check(self, clock_s: float) -> Iterator[Alert]:
        silent_s = clock_s - self.last_s
        if silent_s <= self._limit_s or self.last_s - self.first_s < ESTABLISHED_S:
            return
        if self._board.find("DataGap", self.subject):
            return
        who = "No radiosonde has reported"
        if self.subject != RADIOSONDES:
            who = f"{named(self.subject)} has sent no usable data"
        hours, expected = silent_s / HOUR_S, (0.0, self._limit_s / HOUR_S)
        summary = f"{who} since {when(self.last_s)}"
        fault = Fault("DataGap", self.subject, self.last_s, hours, "h", expected, True, summary)
        yield from self._board.fire(fault, clock_s)
