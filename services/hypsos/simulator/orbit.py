"""Sun-synchronous orbits, whose data come down once a revolution."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from hypsos.arrays import FloatArray
from hypsos.physics.constants import EARTH_RADIUS_KM
from hypsos.simulator.atmosphere import DAY_S
from hypsos.simulator.world import World

PERIOD_S = 6090.0
INCLINATION = np.radians(98.7)
DOWNLINK_S = 1200.0
RADIUS_RATIO = 1 + 830 / EARTH_RADIUS_KM


def revolutions(world: World, every_s: float) -> Iterator[tuple[float, FloatArray]]:
    """For each revolution, when its data arrive and the times of its measurements."""
    for begin_s in np.arange(0, world.end_s - world.start_s, PERIOD_S):
        end_s = min(begin_s + PERIOD_S, world.end_s - world.start_s)
        steps = np.arange(np.ceil(begin_s / every_s), np.ceil(end_s / every_s))
        if len(steps):
            yield float(world.start_s + end_s + DOWNLINK_S), world.start_s + steps * every_s


def position(time_s: FloatArray, node_hour: float, aside: ArrayLike = 0.0) -> tuple[FloatArray, FloatArray]:
    """Latitude and longitude `aside` radians left of a track that goes north at local time `node_hour`."""
    along = 2 * np.pi * (time_s / PERIOD_S + node_hour / 7)
    # Toward the ascending node, and the rest as a complex number that the inclination turns about it.
    nodal = np.cos(aside) * np.cos(along)
    turned = (np.cos(aside) * np.sin(along) + 1j * np.sin(aside)) * np.exp(1j * INCLINATION)
    longitude = np.degrees(np.arctan2(turned.real, nodal)) + 15 * node_hour - 360 * (time_s / DAY_S % 1)
    return np.degrees(np.arcsin(turned.imag)).round(3), ((longitude + 180) % 360 - 180).round(3)
