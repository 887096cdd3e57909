"""Which cycles are open, and when each is due to close."""

from hypsos.processors.cycle import CYCLE_S, DAY_S, cycle_number
from hypsos.processors.state import State

MISDATED_S = 2 * DAY_S  # data this far ahead of a clock that goes on closing cycles have a wrong date


class Schedule:
    """Only cycles that had input are open, so a jump of years costs nothing."""

    def __init__(self, wait_s: float) -> None:
        self._wait_s = wait_s
        self._open: set[int] = set()
        self._last_closed: int | None = None

    def note(self, time_s: float) -> bool:
        """Open the cycle that will take a record. Returns whether the record is too late to be matched."""
        number = cycle_number(time_s)
        if self._last_closed is None or number > self._last_closed:
            self._open.add(number)
            return False
        self._open.add(self._last_closed + 1)
        return number < self._last_closed

    def take_due(self, clock_s: float) -> list[int]:
        newest = cycle_number(clock_s - self._wait_s) - 1
        due = sorted(number for number in self._open if number <= newest)
        if due:
            self._last_closed = newest
            self._open = {n for n in self._open if newest < n <= (clock_s + MISDATED_S) / CYCLE_S}
        return due

    def take_all(self) -> list[int]:
        due, self._open, self._last_closed = sorted(self._open), set(), None
        return due

    def state(self) -> State:
        return {"open": sorted(self._open), "last_closed": self._last_closed}

    def restore(self, state: State) -> None:
        self._open, self._last_closed = set(state["open"]), state["last_closed"]
