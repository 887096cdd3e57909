"""From a batch of scans to the winds at its wind points."""

from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.config import Config
from hypsos.config.winds import WindSettings
from hypsos.instruments import ground_height_m
from hypsos.physics.constants import EARTH_RADIUS_KM
from hypsos.physics.geostrophy import (
    EARTH_RADIUS_M,
    geostrophic_wind_ms,
    gradient_wind_ratio,
    wind_per_slope_ms,
)
from hypsos.processors.winds.base import BaseHeights
from hypsos.processors.winds.models import WindModels
from hypsos.processors.winds.swath import Batch
from hypsos.processors.winds.wind_points import WindPoints, easterly_side
from hypsos.statistics.bands import band_weights
from hypsos.statistics.gradients import Gradients, Points, cluster_gradients
from hypsos.statistics.track import track_gradients

ERROR_SCALE_M = 1.0e6  # an error of height that neighbours share changes by its own size over this distance
UNBALANCED_SHARE, UNBALANCED_MS = 0.1, 1.0  # of the wind that no balance gives: a tenth of it, and some more
NOISE_POINTS = 3.0  # what the instrument's stated noise is worth beside a cluster's own residuals
# Regressions take the air down to 1000 hPa. Where ground is in its place, the low channels see the ground.
MOST_BURIED = 0.2  # of a weighting, as a cluster's root mean square; for `mass` that is ground at 1,900 m
BURIED_ERROR_M = 1500.0  # times the square of that share: 60 m of D at the limit, and little over plains
# The wind that a change of ground, surface or screening across a cluster may fake. Beyond it, the winds of
# real orbits differ from their neighbours three times as much as over an even sea.
MOST_FAKED_MS = 8.0
LARGEST_BASE_ERROR_M = 40.0  # for a D value to be given


class Estimated(NamedTuple):
    points: WindPoints
    d_value_m: FloatArray
    """[weighting, point], with the base in it; NaN where the base is hardly known."""


class Columns(NamedTuple):
    """All that is fitted, each [..., column, point]. The first three have a column for each weighting."""

    total_m: FloatArray
    lost_m: FloatArray
    """What D may miss for the surface, and for channels that were not used."""
    ground_m: FloatArray
    """What high ground may add to D."""
    base_m: FloatArray
    base_error_m: FloatArray
    from_field: FloatArray
    nadir_k: FloatArray

    @classmethod
    def of(cls, values: FloatArray, weightings: int) -> Self:
        """From one array [..., column, point]."""
        ends = [weightings, 2 * weightings, *range(3 * weightings, 3 * weightings + 4)]
        return cls(*[values[..., low:high, :] for low, high in pairwise([0, *ends, None])])


def estimate(
    batch: Batch, models: list[WindModels], base: BaseHeights, config: Config, reach_s: float
) -> Estimated:
    """The points' values are the channels, then each weighting's variance from the scene."""
    settings, least = config.winds, config.winds.least_latitude
    bands = band_weights(batch.latitude, config.learning.band_latitudes)
    points = batch.points._replace(values=_columns(batch, models, base, bands))
    noise_m = np.array([each.noise_m for each in models])
    fitted, normal = _fit(batch, points, noise_m, settings, reach_s)
    latitude, bands = batch.latitude.take(batch.centres), bands.T.take(batch.centres, axis=1).T
    values, poor = fitted.value.T.copy(), (~fitted.good).nonzero()[0]
    values[:, poor] = points.values.take(batch.centres.take(poor), axis=0).T
    slopes = fitted.slope.swapaxes(1, 2) * np.where(fitted.good, 1 / EARTH_RADIUS_M, np.nan)
    value, slope, mean, balanced = (
        Columns.of(each, len(models))
        for each in (values, slopes, fitted.mean.T, geostrophic_wind_ms(slopes, latitude, least))
    )

    geostrophic_ms, base_ms = balanced.total_m.swapaxes(0, 1), balanced.base_m[:, 0]
    thermal_ms = np.array([_regressed_ms(each, balanced.nadir_k, bands, normal) for each in models])
    ratio = gradient_wind_ratio(slope.total_m, fitted.bend.swapaxes(1, 2) / EARTH_RADIUS_M**2, latitude)
    curvature_ms = geostrophic_ms * (ratio - 1)[:, None]
    shares = np.array([each.calibration.curvature_share * settings.gradient_wind for each in models])
    wind_ms = np.array([geostrophic_ms, base_ms + thermal_ms]).swapaxes(0, 1)
    wind_ms += (curvature_ms * shares[:, None, None])[:, None]
    if batch.along_track:  # One wind is published, and it stands first.
        wind_ms[:, 0] = wind_ms[:, int(settings.along_track_by == "radiance_gradient")]
        wind_ms[:, 1] = np.nan

    ready = np.array([[each.d_value.ready] for each in models])
    # Where a regional field ends inside a cluster, the step to the other base would look like a wind.
    one_base = np.abs(mean.from_field - 0.5) > 0.4999
    step, per_slope_ms = np.hypot(*(slope.ground_m + slope.lost_m)), wind_per_slope_ms(latitude, least)
    given = ready & one_base & (mean.ground_m <= BURIED_ERROR_M * MOST_BURIED**2)
    given &= step * np.abs(per_slope_ms) <= MOST_FAKED_MS
    wind_ms, geostrophic_ms = (
        np.where(given[:, None, None], wind_ms, np.nan),
        np.where(given[:, None], geostrophic_ms, np.nan),
    )
    thermal_m2 = np.array([bands @ each.d_value.variance for each in models]) + mean.lost_m**2
    # Errors that neighbours share do not average out: the models', those of patchy cloud, and the step
    # where the ground rises or a channel drops out.
    shared = (thermal_m2 + mean.base_error_m**2) / ERROR_SCALE_M**2
    shared += fitted.roughness.T / (1000 * settings.radius_km) ** 2
    shared += step**2
    winds = WindPoints(
        time_s=points.time_s[batch.centres],
        latitude=latitude,
        longitude=batch.longitude[batch.centres],
        nadir_k=value.nadir_k,
        slope_k=slope.nadir_k.swapaxes(0, 1) * EARTH_RADIUS_M,
        normal=normal,
        from_field=mean.from_field[0].round(),
        base_ms=np.where(one_base, base_ms, np.nan),
        thermal_m=np.where(ready, value.total_m - value.base_m, np.nan),
        thermal_error_m=np.sqrt(thermal_m2 + mean.ground_m**2),
        wind_ms=wind_ms,
        error_ms=_error_ms(fitted, noise_m, shared, geostrophic_ms, per_slope_ms),
        geostrophic_ms=geostrophic_ms,
        curvature_ms=curvature_ms,
    )
    return Estimated(winds, np.where(mean.base_error_m <= LARGEST_BASE_ERROR_M, value.total_m, np.nan))


def _columns(batch: Batch, models: list[WindModels], base: BaseHeights, bands: FloatArray) -> FloatArray:
    """`Columns` as one array [point, column]."""
    nadir_k, lost_m2 = batch.points.values[:, : -len(models)], batch.points.values[:, -len(models) :]
    under = base.at(batch.points.time_s, batch.latitude, batch.longitude)
    ground_m = ground_height_m(batch.latitude, batch.longitude)
    columns = Columns(
        np.array([each.d_value.predict(nadir_k, bands) for each in models]) + under.d_value_m,
        np.sqrt(np.maximum(lost_m2.T, 0)),
        BURIED_ERROR_M * np.array([each.buried_share(ground_m) for each in models]) ** 2,
        under.d_value_m[None],
        under.error_m[None],
        under.from_field[None],
        nadir_k.T,
    )
    values = np.empty((len(nadir_k), sum(map(len, columns))))
    np.concatenate(columns, out=values.T)
    return values


def _regressed_ms(
    models: WindModels, predictors: FloatArray, bands: FloatArray, normal: FloatArray
) -> FloatArray:
    """The thermal wind [u or v, point] by eq. 12, or its part across a track by eq. 12a."""
    if np.isnan(normal).all():
        return np.array(
            [model.predict(x.T, bands) for model, x in zip(models.components, predictors, strict=True)]
        )
    side = easterly_side(normal)
    return side * models.components[0].predict((predictors * side[:, None]).sum(axis=0).T, bands)


def _fit(
    batch: Batch, points: Points, noise_m: FloatArray, settings: WindSettings, reach_s: float
) -> tuple[Gradients, FloatArray]:
    """The gradients, and the direction to the left of the track if they are only along it."""
    radius = settings.radius_km / EARTH_RADIUS_KM
    if batch.along_track:
        fitted, heading = track_gradients(points, batch.centres, radius, reach_s, noise_m)
        return fitted, np.array([-heading[1], heading[0]])
    fitted = cluster_gradients(points, batch.centres, radius, reach_s, settings.fit, noise_m)
    return fitted, np.full((2, len(batch.centres)), np.nan)


def _error_ms(
    fitted: Gradients,
    noise_m: FloatArray,
    shared: FloatArray,
    wind_ms: FloatArray,
    per_slope_ms: FloatArray,
) -> FloatArray:
    """The fit's own error is "necessary but not sufficient": what a whole cluster has wrong is added."""
    scatter_m2 = (fitted.squares + NOISE_POINTS * noise_m**2).T / (fitted.freedom + NOISE_POINTS)
    slope_variance = scatter_m2 * fitted.slope_variance / EARTH_RADIUS_M**2 + shared
    unbalanced = UNBALANCED_MS**2 + UNBALANCED_SHARE**2 * (wind_ms**2).sum(axis=1)
    return np.asarray(np.sqrt(per_slope_ms**2 * np.abs(slope_variance) + unbalanced))
