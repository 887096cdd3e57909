"""Sums over a rolling window of cycles."""

import numpy as np

from hypsos.arrays import FloatArray


class RollingSum:
    """Keeps one array of sums for each cycle, so an update costs the same however many rows went into them.

    The total is added up anew, never kept by subtraction, so no rounding error builds up.
    """

    def __init__(
        self, shape: tuple[int, ...], cycles: int, sums: dict[int, FloatArray] | None = None
    ) -> None:
        self._shape, self._cycles = shape, cycles
        self.sums = sums or {}

    def add(self, cycle: int, sums: FloatArray) -> None:
        self.sums[cycle] = self.sums.get(cycle, 0) + sums

    def advance(self, cycle: int) -> None:
        """Keep only the window that ends with this cycle."""
        self.sums = {number: sums for number, sums in self.sums.items() if 0 <= cycle - number < self._cycles}

    def total(self) -> FloatArray:
        return sum(self.sums.values(), np.zeros(self._shape))
