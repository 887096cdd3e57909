"""Sondes against the winds that were published near them: first compared, and only then learned from."""

from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from hypsos.arrays import BoolArray, FloatArray
from hypsos.config import Config
from hypsos.physics.geostrophy import EARTH_RADIUS_M, geostrophic_wind_ms
from hypsos.physics.sphere import unit_vectors
from hypsos.processors.ascents.reduction import NO_MEANS
from hypsos.processors.framework import Ascent, Differences, Quantity, SounderKey
from hypsos.processors.sounders.matching import nearest
from hypsos.processors.winds.models import WindModels
from hypsos.processors.winds.publishing import stated_error_ms
from hypsos.processors.winds.wind_points import WindPoints, easterly_side
from hypsos.records.comparisons import naming
from hypsos.statistics.gradients import local_axes

MISMATCH_MS = 1.3  # what a mean wind changes between a sonde and a wind point 100 km and an hour away


class SondeMeans(NamedTuple):
    """The ascents' means under one weighting. The last axis is the pair."""

    wind_ms: FloatArray
    error_ms: FloatArray
    thermal_m: FloatArray


class Compared:
    """The ascents that have a wind point near them, each with that wind point."""

    def __init__(self, ascents: list[Ascent], points: WindPoints, config: Config) -> None:
        reach_km = max(config.matching.distance_km, 0.8 * config.winds.spacing_km)
        limits = config.matching.model_copy(update={"distance_km": reach_km})
        latitude, longitude = points.latitude.astype(float), points.longitude.astype(float)
        fitted = np.flatnonzero(np.isfinite(points.slope_k[0, 0]))
        matches = nearest(ascents, points.time_s[fitted], latitude[fitted], longitude[fitted], limits)
        self.ascents = [ascents[n] for n in matches.ascent]
        self._points, self._config = points.take(fitted[matches.point]).precise(), config

    def _sonde(self, weighting: str, kept: BoolArray | bool = True) -> SondeMeans:
        means = (ascent.ballistic.get(weighting, NO_MEANS) for ascent in self.ascents)
        rows = np.fromiter(chain.from_iterable(means), float)
        u_ms, v_ms, error_ms, _, thermal_m = np.where(kept, rows.reshape(-1, 5).T, np.nan)
        return SondeMeans(np.array([u_ms, v_ms]), error_ms, thermal_m)

    def _miss_ms(self, row: int, sonde_ms: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Satellite minus sonde: [from D or from gradients, u or v, pair] and, along a track, [pair]."""
        miss_ms, normal = self._points.wind_ms[row] - sonde_ms, self._points.normal
        return np.where(np.isnan(normal), miss_ms, np.nan), (miss_ms[0] * normal).sum(axis=0)

    def values(self, models: list[WindModels]) -> dict[str, list[dict[str, Any]]]:
        """Both sides of each wind and their errors, by ascent, for its `pair` record."""
        found: dict[str, list[dict[str, Any]]] = {ascent.id: [] for ascent in self.ascents}
        for row, stated_ms in enumerate(stated_error_ms(self._points, models)):
            sonde = self._sonde(models[row].name)
            miss_ms, normal_ms = self._miss_ms(row, sonde.wind_ms)
            columns = [
                (quantity, method, miss_ms[way, axis], sonde.wind_ms[axis], stated_ms[way])
                for way, method in enumerate(("d_value", "radiance_gradient"))
                for axis, quantity in enumerate("uv")
            ]
            across_ms = (sonde.wind_ms * self._points.normal).sum(axis=0)
            columns.append(("normal_wind", "along_track", normal_ms, across_ms, stated_ms[0]))
            for quantity, method, miss, sonde_ms, error in columns:
                if method not in self._config.winds.methods:
                    continue
                rows = np.array([sonde_ms + miss, sonde_ms, error, np.hypot(sonde.error_ms, MISMATCH_MS)])
                if not (known := np.flatnonzero(np.isfinite(rows).all(axis=0))).size:
                    continue
                named = naming(quantity=quantity, method=method, weighting=models[row].name)
                for n, (ours, theirs, our_error, their_error) in zip(
                    known.tolist(), rows[:, known].round(2).T.tolist(), strict=True
                ):
                    found[self.ascents[n].id].append(
                        dict(named, satellite=ours, sonde=theirs, error=our_error, sonde_error=their_error)
                    )
        return found

    def differences(self, sounder: SounderKey, weightings: list[str]) -> Differences | None:
        """Satellite minus sonde, for each weighting, method and component."""
        columns: dict[Quantity, FloatArray] = {}
        for row, name in enumerate(weightings):
            miss_ms, normal_ms = self._miss_ms(row, self._sonde(name).wind_ms)
            for method, (u_ms, v_ms) in zip(("d_value", "radiance_gradient"), miss_ms, strict=True):
                columns[Quantity("u", method=method, weighting=name)] = u_ms
                columns[Quantity("v", method=method, weighting=name)] = v_ms
            columns[Quantity("normal_wind", method="along_track", weighting=name)] = normal_ms
        methods = self._config.winds.methods
        columns = {q: each for q, each in columns.items() if q.method in methods and np.isfinite(each).any()}
        if not columns:
            return None
        values = np.column_stack(list(columns.values()))
        rows = np.flatnonzero(np.isfinite(values).any(axis=1))
        return Differences(sounder, list(columns), [self.ascents[n] for n in rows], values[rows])

    def teach(self, cycle: int, row: int, models: WindModels, trusted: BoolArray) -> None:
        """Update the regressions and the error scales of one weighting, the `row`th."""
        points, sonde = self._points, self._sonde(models.name, trusted)
        sonde_ms, sonde_error_ms = sonde.wind_ms, np.hypot(sonde.error_ms, MISMATCH_MS)
        models.d_value.learn(cycle, self._nadir_at_sondes_k().T, sonde.thermal_m, points.latitude)

        miss_ms, normal_ms = self._miss_ms(row, sonde_ms)
        miss_ms[0, 0] = np.fmax(miss_ms[0, 0], normal_ms)
        error_ms, calibration = points.error_ms[row], models.calibration
        calibration.learn_errors(cycle, miss_ms, error_ms, sonde_error_ms, points.from_field > 0)
        on_track = np.isfinite(points.normal[0])
        wanted_ms = np.where(on_track, np.nan, sonde_ms - points.geostrophic_ms[row])
        calibration.learn_curvature(
            cycle, wanted_ms, points.curvature_ms[row], np.hypot(error_ms, sonde_error_ms)
        )
        calibration.advance(cycle)

        bent_ms = points.curvature_ms[row] * calibration.curvature_share * self._config.winds.gradient_wind
        slope = points.slope_k.swapaxes(0, 1) / EARTH_RADIUS_M
        predictors = geostrophic_wind_ms(slope, points.latitude, self._config.winds.least_latitude)
        targets_ms = sonde_ms - points.base_ms - bent_ms
        # Across a track there is one component, and it teaches the regression of u.
        side = easterly_side(points.normal)
        predictors[0] = np.where(on_track, (predictors * side[:, None]).sum(axis=0), predictors[0])
        targets_ms[0] = np.where(on_track, (targets_ms * side).sum(axis=0), targets_ms[0])
        targets_ms[1, on_track] = np.nan
        for model, rows, target_ms in zip(models.components, predictors, targets_ms, strict=True):
            model.learn(cycle, rows.T, target_ms, points.latitude)

    def _nadir_at_sondes_k(self) -> FloatArray:
        """Each wind point's channels, carried along their gradients to its sonde."""
        points = self._points
        sondes = unit_vectors(
            [a.match_latitude for a in self.ascents], [a.match_longitude for a in self.ascents]
        )
        offset = (np.array(local_axes(unit_vectors(points.latitude, points.longitude))) * sondes).sum(axis=2)
        return np.asarray(points.nadir_k + (points.slope_k * offset).sum(axis=1))
