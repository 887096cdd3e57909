"""Simulated forecasts of the 1000 and 100 hPa heights."""

from collections.abc import Iterator

import numpy as np

from hypsos.physics.sphere import unit_vectors
from hypsos.records.fields import utc
from hypsos.records.inputs import HeightField
from hypsos.simulator.world import Arrival, World

EVERY_S = 6 * 3600.0
LEAD_S = 3 * 3600.0
ERROR_M = 8.0
ERROR_WAVES = 8


def height_fields(world: World) -> Iterator[Arrival]:
    random = world.random("forecasts")
    latitude, longitude = np.linspace(-90, 90, 73), np.arange(-180, 180, 2.5)
    points = unit_vectors(*np.meshgrid(latitude, longitude, indexing="ij"))
    for time_s in world.times_s(EVERY_S):
        for pressure_hpa in (1000.0, 100.0):
            # Plane waves through the globe make an error that is smooth everywhere, at the poles too.
            angles = points @ random.normal(0, 3, (3, ERROR_WAVES)) + random.uniform(
                0, 2 * np.pi, ERROR_WAVES
            )
            error_m = ERROR_M * np.sqrt(2 / ERROR_WAVES) * np.cos(angles).sum(axis=-1)
            true_m = world.truth.height_m(time_s, latitude[:, None], longitude, pressure_hpa)
            field = HeightField(
                time=utc(time_s),
                pressure_hpa=pressure_hpa,
                latitude=latitude,
                longitude=longitude,
                height_m=(true_m + error_m).round(1),
            )
            yield time_s - LEAD_S, field
