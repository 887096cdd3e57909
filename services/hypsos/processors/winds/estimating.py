"""From a batch of scans to the winds at its master points."""

from typing import NamedTuple

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.config import Config
from hypsos.physics.constants import EARTH_RADIUS_KM
from hypsos.physics.geostrophy import (
    EARTH_RADIUS_M,
    geostrophic_wind_ms,
    gradient_wind_ratio,
    wind_per_slope_ms,
)
from hypsos.processors.winds.base import BaseHeights
from hypsos.processors.winds.masters import Masters
from hypsos.processors.winds.models import WindModels
from hypsos.processors.winds.swath import Batch
from hypsos.statistics.bands import band_weights
from hypsos.statistics.gradients import Gradients, cluster_gradients
from hypsos.statistics.track import track_gradients

ERROR_SCALE_M = 1.0e6  # an error of height that neighbours share changes by its own size over this distance
UNBALANCED_SHARE, UNBALANCED_MS = 0.1, 1.0  # of the wind that no balance gives: a tenth of it, and some more
NOISE_POINTS = 3.0  # what the instrument's stated noise is worth beside a cluster's own residuals
LARGEST_BASE_ERROR_M = 40.0  # for a D value to be given


class Estimated(NamedTuple):
    masters: Masters
    d_value_m: FloatArray
    """[weighting, master], with the base in it; NaN where the base is hardly known."""


def estimate(
    batch: Batch, models: list[WindModels], base: BaseHeights, config: Config, reach_s: float
) -> Estimated:
    """The points' values are the channels, then each weighting's variance from unused channels."""
    count, settings, points = len(models), config.winds, batch.points
    nadir_k, lost_m2 = points.values[:, :-count], points.values[:, -count:]
    bands = band_weights(batch.latitude, config.learning.band_latitudes)
    under = base.at(points.time_s, batch.latitude, batch.longitude)
    total_m = [each.d_value.predict(nadir_k, bands) + under.d_value_m for each in models]
    points = points._replace(values=np.column_stack([*total_m, *under, lost_m2, nadir_k]))
    totals, (base_d, base_error, from_field) = slice(count), range(count, count + 3)
    lost, channels = slice(count + 3, 2 * count + 3), slice(2 * count + 3, None)

    radius, noise_m = settings.radius_km / EARTH_RADIUS_KM, np.array([each.noise_m for each in models])
    if batch.along_track:
        fitted, heading = track_gradients(points, batch.masters, radius, reach_s, noise_m)
        normal = np.array([-heading[1], heading[0]])
    else:
        fitted = cluster_gradients(points, batch.masters, radius, reach_s, settings.fit, noise_m)
        normal = np.full((2, len(batch.masters)), np.nan)
    latitude, bands, least = batch.latitude[batch.masters], bands[batch.masters], settings.least_latitude
    value = np.where(fitted.good[:, None], fitted.value, points.values[batch.masters]).T
    slope = np.where(fitted.good, fitted.slope.swapaxes(1, 2), np.nan)
    # Where a regional field ends inside a cluster, the step to the other base would look like a wind.
    one_base = np.abs(fitted.mean[:, from_field] - 0.5) > 0.4999
    winds_ms = geostrophic_wind_ms(np.where(one_base, slope, np.nan) / EARTH_RADIUS_M, latitude, least)
    geostrophic_ms, base_ms = winds_ms[:, totals].swapaxes(0, 1), winds_ms[:, base_d]

    ratio = gradient_wind_ratio(slope[:, totals], fitted.bend.swapaxes(1, 2) / EARTH_RADIUS_M**2, latitude)
    curvature_ms = geostrophic_ms * (ratio - 1)[:, None]
    shares = [each.calibration.curvature_share * settings.gradient_wind for each in models]
    bent_ms = curvature_ms * np.array(shares)[:, None, None]
    from_gradients_ms = base_ms + np.array([
        [model.predict(winds_ms[axis, channels].T, bands) for axis, model in enumerate(each.components)]
        for each in models
    ])  # fmt: skip
    wind_ms = np.stack([geostrophic_ms, from_gradients_ms], axis=1) + bent_ms[:, None]
    wind_ms[:, 1] += np.nan if batch.along_track else 0.0

    unready = np.array([[0.0 if each.d_value.ready else np.nan] for each in models])
    thermal_m2 = (
        np.array([bands @ each.d_value.variance for each in models]) + fitted.mean[:, lost].T + unready
    )
    shared_m2 = thermal_m2 + fitted.mean[:, base_error] ** 2
    masters = Masters(
        time_s=points.time_s[batch.masters],
        latitude=latitude,
        longitude=batch.longitude[batch.masters],
        nadir_k=value[channels],
        slope_k=slope[:, channels].swapaxes(0, 1),
        normal=normal,
        from_field=fitted.mean[:, from_field].round(),
        base_ms=base_ms,
        thermal_m=value[totals] - value[base_d] + unready,
        thermal_error_m=np.sqrt(thermal_m2),
        wind_ms=wind_ms + unready[:, None, None],
        error_ms=_error_ms(fitted, noise_m, shared_m2, geostrophic_ms, wind_per_slope_ms(latitude, least)),
        geostrophic_ms=geostrophic_ms,
        curvature_ms=curvature_ms,
    )
    known = fitted.mean[:, base_error] <= LARGEST_BASE_ERROR_M
    return Estimated(masters, np.where(known, value[totals], np.nan))


def _error_ms(
    fitted: Gradients,
    noise_m: FloatArray,
    shared_m2: FloatArray,
    wind_ms: FloatArray,
    per_slope_ms: FloatArray,
) -> FloatArray:
    """The fit's own error is "necessary but not sufficient": what a whole cluster has wrong is added."""
    scatter_m2 = (fitted.squares + NOISE_POINTS * noise_m**2).T / (fitted.freedom + NOISE_POINTS)
    slope_variance = scatter_m2 * fitted.slope_variance / EARTH_RADIUS_M**2 + shared_m2 / ERROR_SCALE_M**2
    unbalanced = UNBALANCED_MS**2 + UNBALANCED_SHARE**2 * (wind_ms**2).sum(axis=1)
    return np.asarray(np.sqrt(per_slope_ms**2 * np.abs(slope_variance) + unbalanced))
