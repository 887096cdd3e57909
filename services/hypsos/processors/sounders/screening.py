"""Finding each footprint's surface and its spoiled channels, and adjusting the rest to the standard view."""

import numpy as np

from hypsos.arrays import BoolArray, FloatArray
from hypsos.instruments import Instrument, land_share, mapped_ground
from hypsos.instruments.adjusting import Adjusting, Losses
from hypsos.instruments.adjustment import Measured, adjustment_of
from hypsos.instruments.cloud_check import clouded
from hypsos.instruments.geometry import Geometry
from hypsos.instruments.scenes import widest_zenith_deg
from hypsos.instruments.surface_check import rain_strength, seen_ground, windows_of
from hypsos.physics.clear_column import clear_column_radiance
from hypsos.physics.levels import GRID_HPA
from hypsos.physics.neighbours import adjoining, along_track, dips
from hypsos.physics.planck import brightness_temperature_k, planck_radiance
from hypsos.processors.framework.cycle import DAY_S
from hypsos.processors.framework.footprints import Prepared, Screened
from hypsos.processors.sounders.first_model import training_set
from hypsos.processors.sounders.views import Views

ZENITH_LEEWAY_DEG = 8.0  # beyond the angles that the first model was trained on
# In standard deviations of a channel about what the others predict for it:
TOO_COLD = 4.0  # for one that sees rain or cloud
WILD = 8.0
MOST_WILD_CHANNELS = 3
RAIN_TOP_HPA = 350.0  # a channel is cooled by rain in proportion to its weight below this
RAIN_DIP_K, RAIN_DIP_NOISES = 1.0, 4.0  # below both neighbours along the scan: air has no such small hollows
AVERAGED_K = 0.4  # of noise, which is more than such air changes from one footprint to the next
CLEAR_LINES = 4  # how far along the track a clear window is looked for: 170 km for HIRS
CLEARED_ERROR_K = 0.4  # that clearing adds to a channel


class Scene:
    """A scan's footprints while they are screened. Channels are the modelled ones, then the windows."""

    def __init__(self, views: Views, seen_k: FloatArray, excess_k: tuple[float, ...]) -> None:
        self.views, self.seen_k, self._excess_k = views, seen_k, excess_k
        self.ground = mapped_ground(views.latitude, views.longitude, views.surface_height_m)
        self.used = np.isfinite(seen_k)
        self.has_windows = bool(self.used[:, views.measured_k.shape[1] :].any())
        beside = np.abs(views.scan_position[1:] - views.scan_position[:-1]) == 1
        self.joined = adjoining(views.latitude, views.longitude) & beside
        """Whether each footprint but the last has the next beside it in one scan line."""
        self.screened = np.zeros(views.measured_k.shape, np.int8, order="F")

    @property
    def measured(self) -> Measured:
        views = self.views
        geometry = Geometry(views.latitude, views.zenith_deg, self.ground.height_m, views.time_s / DAY_S)
        return Measured(self.seen_k, self.used, self.ground.kind, geometry, self._excess_k)

    def leave_out(self, spoiled: BoolArray, cause: Screened, windows_too: BoolArray | None = None) -> None:
        """`windows_too` are the channels with which the windows go, as they see what spoils those."""
        modelled = self.views.measured_k.shape[1]
        np.copyto(self.screened, cause.value, where=spoiled & self.used[:, :modelled])
        self.used[:, :modelled] &= ~spoiled
        if windows_too is not None and self.has_windows:
            self.used[spoiled[:, windows_too].any(axis=1), modelled:] = False


class Screening:
    """For one instrument. It learns nothing."""

    def __init__(self, instrument: Instrument) -> None:
        self._instrument, self._adjustment = instrument, adjustment_of(instrument)
        channels = [instrument.channels[number] for number in instrument.modelled.tolist()]
        self._surface, self._cloud = (
            np.array([c.role == role for c in channels]) for role in ("surface", "cloud")
        )
        self.lowest: BoolArray = self._surface | self._cloud
        """The channels that see the ground, rain or cloud."""
        self._averaged = np.flatnonzero([c.role == "sounding" and c.noise_k >= AVERAGED_K for c in channels])
        self._sees_cloud = bool(self._cloud.any())
        self._sees_rain = instrument.forward.microwave and bool(self._surface.any())
        low = instrument.weights(1.3)[:, GRID_HPA > RAIN_TOP_HPA].sum(axis=1)
        self._deepest = int(np.where(self._surface, low, -1).argmax())
        self._rain_share = np.where(self._surface, 1.0, low / max(low.max(), 1e-9))
        self._dip_k = max(RAIN_DIP_K, RAIN_DIP_NOISES * channels[self._deepest].noise_k)
        nadir_k = training_set(instrument).nadir_k
        self._typical_k, precision = nadir_k.mean(axis=0), np.linalg.inv(np.atleast_2d(np.cov(nadir_k.T)))
        self._to_surprise = precision / np.sqrt(precision.diagonal())
        self._least_surprise = np.where(self.lowest, -TOO_COLD, -WILD)
        self._widest_deg = widest_zenith_deg(instrument) + ZENITH_LEEWAY_DEG

    def prepare(
        self, views: Views, seen_k: FloatArray, excess_k: tuple[float, ...], excluded: BoolArray | None
    ) -> Prepared:
        """`seen_k` are the values to use, with the windows; it is changed. See `Measured` for `excess_k`."""
        modelled = len(self.lowest)
        if excluded is not None:
            seen_k[:, modelled:][:, excluded[modelled:]] = np.nan
        scene = Scene(views, seen_k, excess_k)
        if excluded is not None:
            scene.leave_out(np.broadcast_to(excluded[:modelled], scene.screened.shape), Screened.EXCLUDED)
        if views.spoiled is not None:
            scene.leave_out(views.spoiled, Screened.RAIN if self._sees_rain else Screened.CLOUD, self.lowest)
        if self._sees_rain and scene.has_windows:
            self._read_windows(scene)
        if self._sees_cloud:
            self._screen_cloud(scene)
        adjusted, valid = self._adjust_without_outliers(scene)
        valid &= views.zenith_deg <= self._widest_deg
        used, single_k = scene.used[:, :modelled], adjusted.nadir_k.copy("K")
        self._average(scene, adjusted.nadir_k, valid)
        nadir_k, losses = adjusted.nadir_k, adjusted.losses()
        if self._sees_cloud:
            losses = _with_clearing_error(losses, scene.screened == Screened.CLEARED.value)
        valid &= used.any(axis=1)
        return Prepared(nadir_k, used, valid, *losses, scene.screened, scene.ground, nadir_k - single_k)

    def _read_windows(self, scene: Scene) -> None:
        views = scene.views
        windows = windows_of(self._instrument, scene.seen_k[:, len(self.lowest) :], views.zenith_deg)
        land = land_share(views.latitude, views.longitude)
        scene.ground = seen_ground(windows, scene.ground, land, views.latitude)
        self._screen_rain(scene, rain_strength(windows, scene.ground, land))

    def _screen_rain(self, scene: Scene, strength: FloatArray) -> None:
        scene.leave_out((self._rain_share[:, None] * strength).T >= 1, Screened.RAIN, self._surface)

    def _screen_cloud(self, scene: Scene) -> None:
        """Clear the footprints that neighbours allow, and of the other cloudy ones keep what is above."""
        modelled, effect_k = len(self.lowest), self._adjustment.cloud_effect_k(scene.measured)
        spoiled = clouded(effect_k, modelled)[:, :modelled]
        if len(self._instrument.windows) and spoiled.any():
            cleared_k = self._clear_column_k(scene, np.asarray(~effect_k.any(axis=1)))
            whole = (np.isfinite(cleared_k) | ~scene.used).all(axis=1) & scene.used[:, -1]
            rows = np.flatnonzero(whole & spoiled.any(axis=1))
            left_k = self._adjustment.cloud_effect_k(scene.measured._replace(seen_k=cleared_k).take(rows))
            rows = rows[~left_k.any(axis=1)]
            changed = np.c_[spoiled[rows], np.ones((len(rows), len(self._instrument.windows)), bool)]
            scene.seen_k[rows] = np.where(changed, cleared_k[rows], scene.seen_k[rows])
            scene.screened[rows] += Screened.CLEARED.value * (spoiled[rows] & scene.used[rows, :modelled])
            spoiled[rows] = False
        scene.leave_out(spoiled, Screened.CLOUD, np.ones(modelled, bool))

    def _clear_column_k(self, scene: Scene, clear: BoolArray) -> FloatArray:
        views, wavenumber_cm = scene.views, self._instrument.forward.wavenumber_cm
        around = along_track(views.latitude, views.longitude, views.time_s, views.scan_position, CLEAR_LINES)
        radiance = planck_radiance(np.where(scene.used, scene.seen_k, np.nan), wavenumber_cm)
        return brightness_temperature_k(clear_column_radiance(radiance, clear, around), wavenumber_cm)

    def _adjust_without_outliers(self, scene: Scene) -> tuple[Adjusting, BoolArray]:
        """Adjust, and again wherever the result shows a spoiled channel. Also which footprints came clean."""
        adjusted = Adjusting(self._adjustment, scene.measured)
        valid = np.ones(len(scene.used), bool)
        for attempt in range(MOST_WILD_CHANNELS + 1):
            before = scene.used.copy(order="K")
            self._screen_outlier(scene, adjusted.nadir_k)
            if self._sees_rain and not attempt:
                self._screen_dips(scene, adjusted.nadir_k)
            (rows,) = (before != scene.used).any(axis=1).nonzero()
            if attempt == MOST_WILD_CHANNELS or not rows.size:
                valid[rows] = False
                break
            adjusted.again(rows, scene.used)
        return adjusted, valid

    def _screen_outlier(self, scene: Scene, nadir_k: FloatArray) -> None:
        """A wild channel makes its neighbours look wrong too, so only the most surprising goes at a time."""
        surprise = (self._to_surprise.T @ (nadir_k - self._typical_k).T).T * scene.used[:, : len(self.lowest)]
        if (wrong := (surprise > WILD) | (surprise < self._least_surprise)).any():
            size = np.abs(surprise) * wrong
            scene.leave_out(wrong & (size == size.max(axis=1, keepdims=True)), Screened.OUTLIER, self.lowest)

    def _screen_dips(self, scene: Scene, nadir_k: FloatArray) -> None:
        """Showers that the windows miss, or that a feed without windows has."""
        depth_k = dips(nadir_k[:, self._deepest], scene.joined)
        if depth_k.max() >= self._dip_k:
            self._screen_rain(scene, depth_k / self._dip_k)

    def _average(self, scene: Scene, nadir_k: FloatArray, valid: BoolArray) -> None:
        """The high channels are the noisy ones, and their air is smooth: take the mean of three in a line."""
        if self._averaged.size:
            good, values_k = scene.used.T[self._averaged] & valid, nadir_k.T[self._averaged]
            inner = scene.joined[1:] & scene.joined[:-1] & good[:, 2:] & good[:, 1:-1] & good[:, :-2]
            means_k = (values_k[:, 2:] + values_k[:, 1:-1] + values_k[:, :-2]) / 3
            nadir_k.T[self._averaged, 1:-1] = np.where(inner, means_k, values_k[:, 1:-1])


def _with_clearing_error(losses: Losses, cleared: BoolArray) -> Losses:
    if not cleared.any():
        return losses
    shared = cleared.any(axis=0) * CLEARED_ERROR_K
    wider_k2 = losses.loss_k2 + np.outer(shared, shared)
    scene = losses.scene + len(wider_k2) * cleared.any(axis=1)
    return Losses(scene, np.concatenate([losses.loss_k2, wider_k2]))
