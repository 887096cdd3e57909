"""Simulated radiosondes and rocketsondes, at made-up stations."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.instruments import ground_height_m
from hypsos.physics.constants import GRAVITY, METRES_PER_KELVIN
from hypsos.physics.levels import GRID_HPA
from hypsos.records.fields import utc
from hypsos.records.inputs import Sounding
from hypsos.simulator.atmosphere import DAY_S
from hypsos.simulator.world import Arrival, World

HOUR_S = 3600.0
SENSOR_BIAS_K = {"sonde-a": 0.0, "sonde-b": 0.15, "sonde-c": -0.15}
STATION_BIAS_K = 0.1
ASCENT_ERROR_K = 0.2  # common to all the levels of an ascent
LEVEL_ERROR_K = 0.6  # mostly structure that is too fine for the simulated atmosphere
WIND_ERROR_MS = 1.5
BURST_SHARES = {70: 0.04, 30: 0.1, 20: 0.16, 10: 0.45, 7: 0.18, 5: 0.07}  # by pressure in hPa
ROCKET_BIAS_K = {"rocket-a": 0.0, "rocket-b": -6.0}  # at 60 km, growing from nothing at 35 km
ROCKET_ALTITUDES_M = np.arange(18_000.0, 68_001.0, 1000.0)
HIGHEST_STATION_M = 300.0  # every ascent starts at 1000 hPa


class Station(NamedTuple):
    name: str
    latitude: float
    longitude: float
    sensor: str
    bias_k: float


def make_stations(world: World, count: int) -> list[Station]:
    """As in the real network, most of them are in the northern middle latitudes."""
    random, sensors = world.random("stations"), list(SENSOR_BIAS_K)
    stations: list[Station] = []
    while len(stations) < count:
        anywhere = np.degrees(np.arcsin(random.uniform(-0.98, 0.99)))
        latitude = round(float(random.uniform(25, 70) if random.random() < 0.4 else anywhere), 2)
        longitude = round(random.uniform(-180, 180), 2)
        if ground_height_m(latitude, longitude) <= HIGHEST_STATION_M:
            sensor = sensors[len(stations) % len(sensors)]
            bias_k = random.normal(SENSOR_BIAS_K[sensor], STATION_BIAS_K) * world.biases
            stations.append(Station(f"sim{len(stations) + 1:03}", latitude, longitude, sensor, bias_k))
    return stations


def radiosondes(world: World, stations: list[Station]) -> Iterator[Arrival]:
    """At 00 and 12 UTC. Heights follow from the measured temperatures, as in a real report."""
    random = world.random("radiosondes")
    latitude, longitude = [s.latitude for s in stations], [s.longitude for s in stations]
    for time_s in world.times_s(12 * HOUR_S):
        bias_k = np.array([s.bias_k + _fault_k(world, time_s, s.name, s.sensor) for s in stations])
        true_k = world.truth.temperature_k(time_s, latitude, longitude)
        measured_k = random.normal(
            true_k + random.normal(bias_k, ASCENT_ERROR_K)[:, None], LEVEL_ERROR_K
        ).round(1)
        depths_m = (
            METRES_PER_KELVIN * (measured_k[:, 1:] + measured_k[:, :-1]) / 2 * -np.diff(np.log(GRID_HPA))
        )
        base_m = world.truth.height_m(time_s, latitude, longitude, GRID_HPA[0])
        height_m = np.cumsum(np.column_stack([base_m, depths_m]), axis=1).round()
        u, v = random.normal(world.truth.wind_ms(time_s, latitude, longitude), WIND_ERROR_MS).round(1)
        burst_hpa = random.choice(list(BURST_SHARES), len(stations), p=list(BURST_SHARES.values()))
        delay_s = random.uniform(1.5, 3.5, len(stations)) * HOUR_S
        for index in np.argsort(delay_s):
            station, reached = stations[index], burst_hpa[index] <= GRID_HPA
            ascent = Sounding(
                type="radiosonde",
                station=station.name,
                sensor=station.sensor,
                time=utc(time_s),
                latitude=station.latitude,
                longitude=station.longitude,
                pressure_hpa=GRID_HPA[reached],
                height_m=height_m[index, reached],
                temperature_k=measured_k[index, reached],
                u_ms=u[index, reached],
                v_ms=v[index, reached],
            )
            yield time_s + delay_s[index], ascent


def rocketsondes(world: World, sites: list[Station]) -> Iterator[Arrival]:
    """Daily at 13 UTC, by geometric altitude and with no pressure. Every third site flies `rocket-b`."""
    random = world.random("rocketsondes")
    aloft = np.clip((ROCKET_ALTITUDES_M - 35_000) / 25_000, 0, None)
    for time_s in world.times_s(DAY_S, 13 * HOUR_S):
        for index, site in enumerate(sites):
            sensor, place = (
                "rocket-b" if index % 3 == 2 else "rocket-a",
                (time_s, site.latitude, site.longitude),
            )
            height_m = _geopotential_m(ROCKET_ALTITUDES_M, site.latitude)
            pressure_hpa = np.exp(np.interp(height_m, world.truth.height_m(*place), np.log(GRID_HPA)))
            bias_k = ROCKET_BIAS_K[sensor] * aloft * world.biases + _fault_k(world, time_s, sensor)
            u, v = random.normal(world.truth.wind_ms(*place, pressure_hpa), 2 * WIND_ERROR_MS).round(1)
            measured_k = random.normal(world.truth.temperature_k(*place, pressure_hpa) + bias_k, 1 + aloft)
            flight = Sounding(
                type="rocketsonde",
                station=site.name,
                sensor=sensor,
                time=utc(time_s),
                latitude=site.latitude,
                longitude=site.longitude,
                altitude_m=ROCKET_ALTITUDES_M.copy(),
                temperature_k=measured_k.round(1),
                u_ms=u,
                v_ms=v,
            )
            yield time_s + 2 * HOUR_S, flight


def _fault_k(world: World, time_s: float, *names: str) -> float:
    day = (time_s - world.start_s) / DAY_S
    return sum(fault.size for fault in world.faults if fault.subject in names and fault.active(day))


def _geopotential_m(altitude_m: FloatArray, latitude: float) -> FloatArray:
    """With normal gravity and the effective radius of the Smithsonian Meteorological Tables."""
    cosine = np.cos(2 * np.radians(latitude))
    gravity = 9.80616 * (1 - 0.0026373 * cosine + 0.0000059 * cosine**2)
    radius_m = 2 * gravity / (3.085462e-6 + 2.27e-9 * cosine)
    return np.asarray(gravity / GRAVITY * radius_m * altitude_m / (radius_m + altitude_m))
