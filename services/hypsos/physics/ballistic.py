"""Ballistic winds and D values: weighted means over height (the ballistic-wind report, eq. 1 and II.B).

A weighting is a table [layer, 3] of bottom and top pressure in hPa, and weight. Inside a layer the weight
is spread by pressure depth. `x` is −ln(pressure in hPa).
"""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hypsos.arrays import FloatArray
from hypsos.physics import extension
from hypsos.physics.hydrostatics import SAME_LEVEL, require_hectopascals, rise_m
from hypsos.physics.levels import GRID_HPA
from hypsos.physics.standard_atmosphere import standard_height_m

MASS_WEIGHTING = ((1000.0, 1.0, 1.0),)
LARGEST_GAP = 2.75  # as a ratio of pressures, about 7 km: wider than any two mandatory levels are apart
HIGHEST_GROUND_HPA = 520.0  # above any station
MOST_MISSED = 0.1  # of the weight may lie in gaps below 100 hPa, or under the lowest wind
MEASURED_ERROR_MS = 1.0  # tracking, pendulum motion, and the balloon's drift away from the site
UNMEASURED_ERROR_MS = 10.0  # the spread of a wind about its guess
ERROR_PER_E_FOLD_MS = 3.0  # from structure between levels, for each e-fold of pressure that parts them

_GRID_X = -np.log(GRID_HPA)
_GAP, _BEYOND = np.log(LARGEST_GAP), np.array([9.0])  # the spacing beyond the ends counts as a gap
_FINE_HPA = np.r_[np.arange(1000, 100, -10.0), np.geomspace(100, 0.01, 101)]


class MeanWind(NamedTuple):
    """A profile's wind under one weighting."""

    u_ms: float
    v_ms: float
    error_ms: float
    measured_share: float


NO_WIND = MeanWind(np.nan, np.nan, np.nan, 0.0)


class Slices:
    """The air cut into thin slices, with each one's weight under each of several weightings."""

    def __init__(self, weightings: Sequence[ArrayLike]) -> None:
        tables = [np.asarray(table, float) for table in weightings]
        bounds = np.concatenate([table[:, :2].ravel() for table in tables])
        edges = np.array(sorted({*_FINE_HPA[bounds.min() < _FINE_HPA].tolist(), *bounds.tolist()})[::-1])
        middle_hpa = (edges[1:] + edges[:-1]) / 2
        self.x: FloatArray = -np.log(middle_hpa)
        self._top_hpa, self._depth_hpa = edges[1:], edges[:-1] - edges[1:]
        density = np.zeros((len(tables), len(middle_hpa)))
        for row, table in zip(density, tables, strict=True):
            for bottom, top, weight in table:
                row[(middle_hpa < bottom) & (middle_hpa > top)] += weight / (bottom - top)
        weights = density * self._depth_hpa
        self.weights: FloatArray = weights / weights.sum(axis=1, keepdims=True)
        """[weighting, slice]; each row sums to one."""
        self.needed_x = [
            float(-np.log(max(table[table[:, 2] > 0, 1].min(), extension.LOWEST_TOP_HPA))) - SAME_LEVEL
            for table in tables
        ]
        """How high an ascent must reach for each weighting."""
        self._v_share = extension.meridional_share(self.x)
        self._low = middle_hpa > extension.LOWEST_TOP_HPA

    def weights_above(self, ground_hpa: float) -> FloatArray:
        """Weights that sum to one over the air above the ground. NaN if a weighting lies all under it."""
        if ground_hpa >= 1000:
            return self.weights
        above = np.maximum((ground_hpa - self._top_hpa) / self._depth_hpa, 0.0)
        weights = self.weights * np.minimum(above, 1.0)
        total = np.add.reduce(weights, axis=1, keepdims=True)
        return np.asarray(weights / np.where(total > 0, total, np.nan))

    def mean_winds(
        self,
        x: FloatArray,
        u_ms: FloatArray,
        v_ms: FloatArray,
        weights: FloatArray,
        climate: tuple[float, float] | None,
    ) -> list[MeanWind]:
        """One profile's wind for each row of `weights`. `climate` is its latitude and time in seconds.

        Above the top, u runs parallel to the mean zonal wind, or stays as it is without a climate.
        """
        if len(x) < 2:
            return [NO_WIND] * len(weights)
        top_x, rows = float(x[-1]), np.empty((5, len(self.x)))
        rows[0], rows[1] = np.interp(self.x, x, u_ms), np.interp(self.x, x, v_ms)
        if (first := int(self.x.searchsorted(top_x))) < len(self.x):
            rows[1, first:] *= self._v_share[first:] / extension.meridional_share(x[-1])
            if climate:
                typical_ms = extension.mean_zonal_wind_ms(np.concatenate([x[-1:], self.x[first:]]), *climate)
                rows[0, first:] += typical_ms[1:] - typical_ms[0]
        spacing = np.concatenate([_BEYOND, x[1:] - x[:-1], _BEYOND])[x.searchsorted(self.x)]
        rows[2] = measured = spacing < _GAP
        rows[3], rows[4] = spacing * rows[2], self._low > measured
        winds = []
        for needed_x, (u, v, share, apart, missed) in zip(
            self.needed_x, (weights @ rows.T).tolist(), strict=True
        ):
            variance = (UNMEASURED_ERROR_MS * (1 - share)) ** 2 + (ERROR_PER_E_FOLD_MS * apart) ** 2
            usable = top_x >= needed_x and missed <= MOST_MISSED
            winds.append(
                MeanWind(u, v, (MEASURED_ERROR_MS**2 + variance) ** 0.5, share) if usable else NO_WIND
            )
        return winds


def grid_weights(weighting: ArrayLike = MASS_WEIGHTING) -> FloatArray:
    """Weights w on `GRID_HPA` that sum to one, with a field's weighted mean = field · w."""
    slices = Slices([weighting])
    shares = np.array([np.interp(slices.x, _GRID_X, unit) for unit in np.eye(len(_GRID_X))])
    return np.asarray(shares @ slices.weights[0])


def thermal_d_value_m(virtual_temperature_k: FloatArray, weights: FloatArray) -> FloatArray:
    """The ballistic D value less the 1000 hPa surface's own, for profiles [..., level] on `GRID_HPA`.

    `weights` are a weighting's `grid_weights`. Levels above the weighting may be NaN.
    """
    count = int(np.flatnonzero(weights)[-1]) + 1
    standard_m = standard_height_m(GRID_HPA[:count])
    departure_m = rise_m(_GRID_X[:count], virtual_temperature_k[..., :count]) - (standard_m - standard_m[0])
    return np.asarray(departure_m @ weights[:count])


def ballistic_wind(
    pressure_hpa: ArrayLike,
    u_ms: ArrayLike,
    v_ms: ArrayLike,
    weighting: ArrayLike = MASS_WEIGHTING,
    *,
    latitude: ArrayLike | None = None,
    time: datetime | None = None,
) -> tuple[FloatArray, FloatArray]:
    """The weighted mean u and v of profiles [..., level], from each one's lowest level up.

    Levels may be in any order, and NaN is missing. A profile must reach 100 hPa, or the weighting's top, or
    it gives NaN. Above its top u follows the mean zonal wind if `latitude` and `time` are given.

    A westerly that grows from calm to 20 m/s, weighted by mass from 1000 to 500 hPa:

    >>> u_ms, v_ms = ballistic_wind([1000, 500], [0, 20], [0, 0], weighting=[(1000, 500, 1)])
    >>> round(float(u_ms), 1), round(float(v_ms), 1)
    (8.9, 0.0)
    """
    pressure, u, v = np.broadcast_arrays(*(np.asarray(each, float) for each in (pressure_hpa, u_ms, v_ms)))
    require_hectopascals(pressure)
    if (latitude is None) != (time is None):
        raise ValueError("give both latitude and time, or neither")
    slices, means = Slices([weighting]), np.full((2, *u.shape[:-1]), np.nan)
    latitudes = np.broadcast_to(np.asarray(0.0 if latitude is None else latitude, float), u.shape[:-1])
    time_s = None if time is None else time.replace(tzinfo=time.tzinfo or UTC).timestamp()
    for index in np.ndindex(u.shape[:-1]):
        known = np.flatnonzero(np.isfinite(pressure[index] + u[index] + v[index]))
        known = known[np.argsort(-pressure[index][known])]
        if len(known) and (ground_hpa := pressure[index][known[0]]) >= HIGHEST_GROUND_HPA:
            climate = None if time_s is None else (float(latitudes[index]), time_s)
            profile = -np.log(pressure[index][known]), u[index][known], v[index][known]
            means[:, *index] = slices.mean_winds(*profile, slices.weights_above(ground_hpa), climate)[0][:2]
    return means[0], means[1]
