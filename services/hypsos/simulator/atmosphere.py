"""A dry, analytic atmosphere with jets, a polar vortex and travelling waves.

It is a sum of modes, each a horizontal pattern times a vertical shape. A shape's heights are the
hydrostatic integral of its temperatures, and the wind is geostrophic, so the three agree exactly.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hypsos.arrays import FloatArray
from hypsos.physics.constants import EARTH_RADIUS_KM, EARTH_ROTATION, GRAVITY, METRES_PER_KELVIN
from hypsos.physics.levels import GRID_HPA, Layer

DAY_S = 86400.0
SCALE_HEIGHT_KM = 7.0
_Z_KM = SCALE_HEIGHT_KM * np.log(GRID_HPA[0] / GRID_HPA)
_EQUATORIAL_BELT_DEG = 7.0  # the wind fades within it, and is geostrophic to 0.1% beyond 20°
_STEP_DEG = 0.01  # of the differences that give the wind


def _shape(*points: tuple[float, float]) -> FloatArray:
    """Through points of height in km and temperature in K."""
    height_km, value = np.array(points).T
    return np.asarray(np.interp(_Z_KM, height_km, value))


# The height at 1000 hPa and the temperatures of each pattern of `Atmosphere._climate`.
_CLIMATE = (
    (120, _shape((0, 299), (5, 267), (11, 223), (16.5, 193), (22, 215), (33, 232),
                 (48, 268), (62, 235), (80, 198))),  # the tropics
    (-70, _shape((0, -27), (8, -25), (12, 0), (16.5, 22), (23, 3), (33, -4), (80, 0))),  # extratropics
    (-30, _shape((0, -14), (3, -7), (8, -6), (11, 2), (17, 3), (30, 0))),  # polar caps
    (0, _shape((0, 12), (8, 6), (20, 9), (35, 16), (48, 16), (62, 4), (80, -28))),  # summer less winter
    (-30, _shape((8, 0), (20, -17), (30, -19), (45, 0), (58, 14), (80, 6))),  # the vortex
    (0, 2.5 * np.sin(2 * np.pi * _Z_KM / 24) * _shape((15, 0), (22, 1), (38, 1), (50, 0))),  # equatorial
)  # fmt: skip


class _Wave(NamedTuple):
    number: int
    latitude: float
    width_deg: float
    period_days: float  # negative if it travels west
    wavelength_km: float  # vertical
    surface_m: float
    amplitude_k: FloatArray
    seasonal: bool = False


def _waves(random: np.random.Generator) -> list[_Wave]:
    weather = _shape((0, 3.5), (7, 2.8), (12, -3), (17, -1.5), (25, 0))
    planetary = _shape((5, 0), (18, 4), (32, 9), (45, 11), (80, 6))
    equatorial = _shape((0, 0.4), (13, 0.5), (19, 1.5), (50, 3))
    waves = [_Wave(number, 0, 16, 13 / number, 15 + 9 * number, 4, equatorial) for number in (1, 2)]
    for side in (1, -1):
        waves += [
            _Wave(3, side * 60, 14, 13, 150, 45, weather),
            _Wave(5, side * 47, 13, 7, 110, 40, weather),
            _Wave(7, side * 40, 11, 4.5, -90, 25, 0.7 * weather),
            _Wave(1, side * 62, 17, -19, 80, 10, planetary, seasonal=True),
            _Wave(2, side * 56, 15, 12, 55, 10, 0.5 * planetary, seasonal=True),
        ]
    return [
        wave._replace(
            period_days=wave.period_days * random.uniform(0.8, 1.25),
            wavelength_km=wave.wavelength_km * random.uniform(0.8, 1.25),
        )
        for wave in waves
    ]


class Atmosphere:
    """The truth. Times are seconds since 1970; time, latitude and longitude broadcast together.

    A last axis of levels is added, which are `GRID_HPA` unless `pressure_hpa` is given. One pressure,
    not in a list, adds no axis. There is no terrain.
    """

    def __init__(self, seed: int = 0) -> None:
        random = np.random.default_rng(seed)
        self._waves = _waves(random)
        self._phases = random.uniform(0, 2 * np.pi, (len(self._waves) + 1, 2))
        modes: list[tuple[float, FloatArray]] = list(_CLIMATE)
        for wave in self._waves:
            tilt = 2 * np.pi * _Z_KM / wave.wavelength_km
            modes += [
                (0, wave.amplitude_k * np.cos(tilt)),
                (wave.surface_m, -wave.amplitude_k * np.sin(tilt)),
            ]
        self._temperature_k = np.array([shape for _, shape in modes])
        mean_k = (self._temperature_k[:, 1:] + self._temperature_k[:, :-1]) / 2
        depths_m = METRES_PER_KELVIN * mean_k * np.diff(_Z_KM) / SCALE_HEIGHT_KM
        self._height_m = np.cumsum(np.column_stack([[base for base, _ in modes], depths_m]), axis=1)

    def temperature_k(
        self, time_s: ArrayLike, latitude: ArrayLike, longitude: ArrayLike, pressure_hpa: ArrayLike = GRID_HPA
    ) -> FloatArray:
        return self._patterns(time_s, latitude, longitude) @ self._shapes(pressure_hpa)[0]

    def height_m(
        self, time_s: ArrayLike, latitude: ArrayLike, longitude: ArrayLike, pressure_hpa: ArrayLike = GRID_HPA
    ) -> FloatArray:
        """Geopotential height."""
        return self._patterns(time_s, latitude, longitude) @ self._shapes(pressure_hpa)[1]

    def thickness_m(
        self, time_s: ArrayLike, latitude: ArrayLike, longitude: ArrayLike, layer: Layer
    ) -> FloatArray:
        return np.diff(self.height_m(time_s, latitude, longitude, layer))[..., 0]

    def wind_ms(
        self, time_s: ArrayLike, latitude: ArrayLike, longitude: ArrayLike, pressure_hpa: ArrayLike = GRID_HPA
    ) -> tuple[FloatArray, FloatArray]:
        """Eastward and northward wind."""
        north, east = np.clip(np.asarray(latitude, float), -89.9, 89.9), np.asarray(longitude, float)
        sine = np.sin(np.radians(north))
        calm = np.sin(np.radians(_EQUATORIAL_BELT_DEG)) ** 2 * np.exp(-((north / _EQUATORIAL_BELT_DEG) ** 2))
        step_m = 2000 * EARTH_RADIUS_KM * np.radians(_STEP_DEG)
        factor = (GRAVITY * sine / (sine**2 + calm) / (2 * EARTH_ROTATION * step_m))[..., None]
        u = self._patterns(time_s, north - _STEP_DEG, east) - self._patterns(time_s, north + _STEP_DEG, east)
        v = self._patterns(time_s, north, east + _STEP_DEG) - self._patterns(time_s, north, east - _STEP_DEG)
        heights = self._shapes(pressure_hpa)[1]
        return (factor * u) @ heights, (factor * v / np.cos(np.radians(north))[..., None]) @ heights

    def _shapes(self, pressure_hpa: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """Temperature and height of each mode at these pressures."""
        pressure = np.asarray(pressure_hpa, float)
        if not ((pressure <= GRID_HPA[0]) & (pressure >= GRID_HPA[-1])).all():
            raise ValueError("the simulated atmosphere reaches from 1000 to 0.01 hPa")
        z_km = SCALE_HEIGHT_KM * np.log(GRID_HPA[0] / pressure)
        below = np.clip(np.searchsorted(_Z_KM, z_km) - 1, 0, len(_Z_KM) - 2)
        rise_km, lower_k = z_km - _Z_KM[below], self._temperature_k[:, below]
        temperature = lower_k + rise_km * (np.diff(self._temperature_k) / np.diff(_Z_KM))[:, below]
        depth_m = METRES_PER_KELVIN * (lower_k + temperature) / 2 * rise_km / SCALE_HEIGHT_KM
        return temperature, self._height_m[:, below] + depth_m

    def _patterns(self, time_s: ArrayLike, latitude: ArrayLike, longitude: ArrayLike) -> FloatArray:
        """[..., mode]"""
        day, north = np.asarray(time_s, float) / DAY_S, np.asarray(latitude, float)
        east = np.radians(np.asarray(longitude, float))
        season = np.cos(2 * np.pi * (day - 15) / 365.2422)  # 1 in the northern midwinter
        patterns = self._climate(day, season, np.radians(north), east)
        ring = np.cos(np.radians(north))
        for wave, (phase, swell) in zip(self._waves, self._phases[1:], strict=True):
            size = 1 + 0.35 * np.sin(2 * np.pi * day / (2.7 * wave.period_days) + swell)
            if wave.seasonal:
                size = size * (0.55 + 0.45 * np.sign(wave.latitude) * season)
            taper = ring / np.cos(np.radians(wave.latitude))  # no wave can stand on a pole
            size = size * np.exp(-(((north - wave.latitude) / wave.width_deg) ** 2)) * taper
            angle = wave.number * east - 2 * np.pi * (day / wave.period_days % 1) + phase
            patterns += [size * np.cos(angle), size * np.sin(angle)]
        return np.stack(np.broadcast_arrays(*patterns), axis=-1)

    def _climate(
        self, day: FloatArray, season: FloatArray, north: FloatArray, east: FloatArray
    ) -> list[FloatArray]:
        sine = np.sin(north)
        # The winter's vortex circles its pole, at a distance that grows and shrinks.
        away = np.radians(9 + 6 * np.sin(2 * np.pi * day / 23 + self._phases[0, 0]))
        sideways = np.cos(north) * np.sin(away) * np.cos(east - 2 * np.pi * day / 31 + self._phases[0, 1])
        northern, southern = (
            np.maximum(side * season, 0) * np.exp((side * sine * np.cos(away) + sideways - 1) / 0.13)
            for side in (1, -1)
        )
        return [
            np.ones_like(sine),
            1 - np.exp(-((sine / 0.68) ** 4)),
            sine**8,
            -season * sine**3,
            northern + southern,
            np.sin(2 * np.pi * day / 850) * np.exp(-((sine / 0.3) ** 2)),
        ]
