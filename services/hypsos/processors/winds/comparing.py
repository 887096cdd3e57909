"""Sondes against the winds that were published near them: first compared, and only then learned from."""

import numpy as np

from hypsos.arrays import BoolArray, FloatArray
from hypsos.config import Config
from hypsos.physics.geostrophy import EARTH_RADIUS_M, geostrophic_wind_ms
from hypsos.physics.sphere import unit_vectors
from hypsos.processors.ascents.ascent import Ascent
from hypsos.processors.differences import Differences, Quantity
from hypsos.processors.sounders.footprints import SounderKey
from hypsos.processors.sounders.matching import nearest
from hypsos.processors.winds.masters import Masters, easterly_side
from hypsos.processors.winds.models import WindModels
from hypsos.statistics.gradients import local_axes

MISMATCH_MS = 1.3  # what a mean wind changes between a sonde and the nearest master, 100 km and an hour away


class Compared:
    """The ascents that have a master near them, each with that master."""

    def __init__(self, ascents: list[Ascent], masters: Masters, config: Config) -> None:
        reach_km = max(config.matching.distance_km, 0.8 * config.winds.spacing_km)
        limits = config.matching.model_copy(update={"distance_km": reach_km})
        latitude, longitude = masters.latitude.astype(float), masters.longitude.astype(float)
        fitted = np.flatnonzero(np.isfinite(masters.slope_k[0, 0]))
        matches = nearest(ascents, masters.time_s[fitted], latitude[fitted], longitude[fitted], limits)
        self.ascents = [ascents[n] for n in matches.ascent]
        self._masters, self._config = masters.take(fitted[matches.point]).precise(), config

    def _sonde(self, weighting: str) -> FloatArray:
        """[u, v, error, D, thermal D][pair]"""
        return (
            np.array([a.ballistic.get(weighting, [np.nan] * 5)[:5] for a in self.ascents], float)
            .reshape(-1, 5)
            .T
        )

    def _miss_ms(self, row: int, sonde_ms: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Satellite minus sonde: [from D or from gradients, u or v, pair] and, along a track, [pair]."""
        miss_ms, normal = self._masters.wind_ms[row] - sonde_ms, self._masters.normal
        return np.where(np.isnan(normal), miss_ms, np.nan), (miss_ms[0] * normal).sum(axis=0)

    def differences(self, sounder: SounderKey, weightings: list[str]) -> Differences | None:
        columns: dict[Quantity, FloatArray] = {}
        for row, name in enumerate(weightings):
            miss_ms, normal_ms = self._miss_ms(row, self._sonde(name)[:2])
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
        masters, sonde = self._masters, np.where(trusted, self._sonde(models.name), np.nan)
        sonde_ms, sonde_error_ms, thermal_m = sonde[:2], np.hypot(sonde[2], MISMATCH_MS), sonde[4]
        models.d_value.learn(cycle, self._nadir_at_sondes_k().T, thermal_m, masters.latitude)

        miss_ms, normal_ms = self._miss_ms(row, sonde_ms)
        miss_ms[0, 0] = np.fmax(miss_ms[0, 0], normal_ms)
        error_ms, calibration = masters.error_ms[row], models.calibration
        calibration.learn_errors(cycle, miss_ms, error_ms, sonde_error_ms, masters.from_field > 0)
        on_track = np.isfinite(masters.normal[0])
        wanted_ms = np.where(on_track, np.nan, sonde_ms - masters.geostrophic_ms[row])
        calibration.learn_curvature(
            cycle, wanted_ms, masters.curvature_ms[row], np.hypot(error_ms, sonde_error_ms)
        )
        calibration.advance(cycle)

        bent_ms = masters.curvature_ms[row] * calibration.curvature_share * self._config.winds.gradient_wind
        slope = masters.slope_k.swapaxes(0, 1) / EARTH_RADIUS_M
        predictors = geostrophic_wind_ms(slope, masters.latitude, self._config.winds.least_latitude)
        targets_ms = sonde_ms - masters.base_ms - bent_ms
        # Across a track there is one component, and it teaches the regression of u.
        side = easterly_side(masters.normal)
        predictors[0] = np.where(on_track, (predictors * side[:, None]).sum(axis=0), predictors[0])
        targets_ms[0] = np.where(on_track, (targets_ms * side).sum(axis=0), targets_ms[0])
        targets_ms[1, on_track] = np.nan
        for model, rows, target_ms in zip(models.components, predictors, targets_ms, strict=True):
            model.learn(cycle, rows.T, target_ms, masters.latitude)

    def _nadir_at_sondes_k(self) -> FloatArray:
        """Each master's channels, carried along their gradients to its sonde."""
        masters = self._masters
        sondes = unit_vectors(
            [a.match_latitude for a in self.ascents], [a.match_longitude for a in self.ascents]
        )
        offset = (np.array(local_axes(unit_vectors(masters.latitude, masters.longitude))) * sondes).sum(
            axis=2
        )
        return np.asarray(masters.nadir_k + (masters.slope_k * offset).sum(axis=1))
