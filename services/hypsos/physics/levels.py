"""Layers, and the pressure grid that computed radiances stand on."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hypsos.arrays import FloatArray, IntArray
from hypsos.physics.constants import METRES_PER_KELVIN

GRID_HPA: FloatArray = np.array([
    1000, 962, 925, 887, 850, 800, 750, 700, 650, 600, 550, 500, 450, 400, 350, 300, 275, 250, 225, 200,
    175, 150, 125, 112, 100, 85, 70, 60, 50, 40, 35, 30, 25, 20, 17, 14, 12, 10, 8.5, 7, 6, 5, 4, 3.5, 3,
    2.5, 2, 1.7, 1.4, 1.2, 1, 0.8, 0.65, 0.5, 0.4, 0.3, 0.2, 0.15, 0.1, 0.07, 0.05, 0.03, 0.02, 0.01,
])  # fmt: skip
"""From the ground up. Temperature is linear in log pressure between these levels."""


class Layer(NamedTuple):
    """The air between two pressures."""

    bottom_hpa: float
    top_hpa: float

    def __str__(self) -> str:
        return f"{self.bottom_hpa:g}-{self.top_hpa:g}"

    @property
    def metres_per_kelvin(self) -> float:
        """Thickness gained when the whole layer warms by one kelvin."""
        return METRES_PER_KELVIN * float(np.log(self.bottom_hpa / self.top_hpa))


def thickness_weights(layer: Layer) -> FloatArray:
    """Weights w with thickness = w · virtual temperature on `GRID_HPA`, in m K⁻¹.

    Exact for a temperature that is linear in log pressure between the levels.
    """
    x = -np.log(GRID_HPA)
    clipped = np.clip(x, -np.log(layer.bottom_hpa), -np.log(layer.top_hpa))
    depth = np.diff(clipped)
    upper_share = ((clipped[1:] + clipped[:-1]) / 2 - x[:-1]) / np.diff(x)
    weights = np.zeros(len(x))
    weights[:-1] += depth * (1 - upper_share)
    weights[1:] += depth * upper_share
    return METRES_PER_KELVIN * weights


def on_grid(pressure_hpa: FloatArray, values: FloatArray, largest_gap: float = 5.0) -> FloatArray:
    """Profiles [..., level] on `GRID_HPA`, linear in log pressure.

    NaN beyond their levels, and between two whose pressures differ by more than the factor `largest_gap`.
    """
    below, above, share = _beside(np.asarray(pressure_hpa, float).tobytes(), largest_gap)
    lower = values[..., below]
    return np.asarray(lower + share * (values[..., above] - lower))


@lru_cache(32)
def _beside(pressures: bytes, largest_gap: float) -> tuple[IntArray, IntArray, FloatArray]:
    """For each level of the grid the two beside it, and the second's share or NaN."""
    x, order = np.unique(np.log(np.frombuffer(pressures)), return_index=True)
    wanted = np.log(GRID_HPA)
    position = np.interp(wanted, x, np.arange(len(x))).round(6)
    below, above = np.floor(position).astype(int), np.ceil(position).astype(int)
    inside = (wanted > x[0] - 1e-6) & (wanted < x[-1] + 1e-6) & (x[above] - x[below] <= np.log(largest_gap))
    return order[below], order[above], np.where(inside, position - below, np.nan)
