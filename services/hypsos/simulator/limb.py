"""A simulated limb sounder, which reports temperature profiles."""

from collections.abc import Iterator

import numpy as np

from hypsos.records.fields import utc
from hypsos.records.inputs import Profile
from hypsos.simulator.orbit import position, revolutions
from hypsos.simulator.world import Arrival, World

PLATFORM = "sim-limb"
BIAS_K = {
    100: 0.0, 70: 0.0, 50: 0.0, 30: 0.5, 20: 0.5, 10: 1.5,
    5: 1.0, 2: 0.0, 1: -1.0, 0.4: -2.5, 0.2: -4.0, 0.1: -6.0,
}  # fmt: skip
"""By pressure in hPa."""
NOISE_K = 1.0
PROFILE_S = 70.0
NODE_HOUR = 12.0


def limb_profiles(world: World) -> Iterator[Arrival]:
    random = world.random(PLATFORM)
    pressure_hpa, bias_k = np.array(list(BIAS_K.items())).T
    for arrival_s, time_s in revolutions(world, PROFILE_S):
        latitude, longitude = position(time_s, NODE_HOUR)
        true_k = world.truth.temperature_k(time_s, latitude, longitude, pressure_hpa)
        profile = Profile(
            platform=PLATFORM,
            instrument="limb",
            time=utc(time_s[0]),
            offset_s=time_s - time_s[0],
            latitude=latitude,
            longitude=longitude,
            pressure_hpa=pressure_hpa,
            temperature_k=random.normal(true_k + bias_k * world.biases, NOISE_K).round(2),
        )
        yield arrival_s, profile
