"""Faults to put into a simulated feed."""

from dataclasses import dataclass
from math import inf
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from hypsos.arrays import BoolArray


@dataclass(frozen=True)
class Fault:
    """Something that goes wrong `day` days after the start, and is mended on `end_day`.

    | kind  | subject                 | size                  |
    | step  | platform, with channel  | K too warm            |
    | ramp  | platform, with channel  | K a day               |
    | noise | platform, with channel  | K of added noise      |
    | dead  | platform, with channel  |                       |
    | gap   | platform                | days without scans    |
    | sonde | sonde type or station   | K too warm            |
    """

    kind: Literal["step", "ramp", "noise", "dead", "gap", "sonde"]
    subject: str
    channel: int | None = None
    day: float = 0.0
    size: float = 0.0
    end_day: float = inf

    def active(self, day: ArrayLike) -> BoolArray:
        end = self.day + self.size if self.kind == "gap" else self.end_day
        return np.asarray(np.greater_equal(day, self.day) & np.less(day, end))
