"""Cycles: six hours, centred on 00, 06, 12 and 18 UTC, and numbered from 1970."""

from datetime import datetime
from typing import NamedTuple

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.records import utc

HOUR_S = 3600.0
CYCLE_S = 6 * HOUR_S
DAY_S = 24 * HOUR_S


def cycle_number(time_s: float) -> int:
    """The number of the cycle that holds a time."""
    return int((time_s + CYCLE_S / 2) // CYCLE_S)


def cycle_numbers(time_s: FloatArray) -> FloatArray:
    """`cycle_number` of each time, as whole floats."""
    return np.floor((time_s + CYCLE_S / 2) / CYCLE_S)


class Cycle(NamedTuple):
    """A cycle as it closes."""

    number: int
    clock_s: float
    """The stream's clock at the close."""
    provisional: bool = False
    """Closed by a flush, on a copy of the state. It will close again, and its records keep their ids."""

    @property
    def centre_s(self) -> float:
        return self.number * CYCLE_S

    @property
    def start_s(self) -> float:
        return self.centre_s - CYCLE_S / 2

    @property
    def end_s(self) -> float:
        return self.centre_s + CYCLE_S / 2

    @property
    def time(self) -> datetime:
        return utc(self.centre_s)
