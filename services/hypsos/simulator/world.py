"""What every simulated observing system shares."""

from dataclasses import dataclass
from zlib import crc32

import numpy as np

from hypsos.records.inputs import Observation
from hypsos.simulator.atmosphere import Atmosphere
from hypsos.simulator.faults import Fault

Arrival = tuple[float, Observation]
"""A record, with the time at which it reaches the user."""


@dataclass(frozen=True)
class World:
    truth: Atmosphere
    start_s: float
    end_s: float
    seed: int
    faults: tuple[Fault, ...]
    biases: bool

    def random(self, purpose: str) -> np.random.Generator:
        """Each purpose has its own numbers, so that a fault or a further satellite changes nothing else."""
        return np.random.default_rng([self.seed, crc32(purpose.encode())])

    def times_s(self, every_s: float, phase_s: float = 0.0) -> list[float]:
        """The times of a schedule by the clock, such as 00 and 12 UTC."""
        first_s = self.start_s + (phase_s - self.start_s) % every_s
        return [float(time_s) for time_s in np.arange(first_s, self.end_s, every_s)]
