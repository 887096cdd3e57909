"""Preparing the footprints of an instrument that has a table."""

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.instruments import Instrument
from hypsos.instruments.scenes import TRAINING_OFFSET_K
from hypsos.physics.emissivity import SurfaceKind
from hypsos.physics.levels import Layer, thickness_weights
from hypsos.processors.framework import Ascent, Stateful, saved
from hypsos.processors.framework.footprints import Prepared, Screened
from hypsos.processors.sounders.first_model import training_set
from hypsos.processors.sounders.layer_model import SONDE_ERROR_K
from hypsos.processors.sounders.noisy_channels import NoisyChannels
from hypsos.processors.sounders.scan_offsets import ScanOffsets
from hypsos.processors.sounders.screening import Screening
from hypsos.processors.sounders.views import Views
from hypsos.statistics.regression import robust_weights
from hypsos.statistics.window import RollingSum

MOST_UNMEASURED = 0.15  # of a channel's weight may lie outside an ascent that it is compared with
SHARED_OFFSET = 0.25  # the correlation of two channels' offsets: they have one calibration target and antenna
KNOWN_SURFACES = (SurfaceKind.SEA, SurfaceKind.LAND)  # whose usual emissivity is near enough to compare
HIGH_GROUND_M = 1500.0  # above it the unknown skin and height swamp a channel that sees them
OTHER_CHANNELS_SHARE = 0.02  # of their say in a layer that they do not see
SCATTER_PAIRS = 30  # before a channel's scatter says anything about the sondes' error


class ModelledChannels(Stateful):
    """Adjusts to nadir, screens, completes, and learns each channel's offset from the sondes."""

    scan_offsets: ScanOffsets = saved()
    noisy: NoisyChannels = saved()
    _departures: RollingSum = saved()
    offsets_k: FloatArray = saved()
    offset_error_k: FloatArray = saved()

    def __init__(self, instrument: Instrument, cycles: int) -> None:
        self.instrument, self.numbers = instrument, instrument.modelled
        self.windows, self.training = instrument.windows, training_set(instrument)
        self._screening, self.noisy = Screening(instrument), NoisyChannels(instrument)
        channels = [instrument.channels[number] for number in self.numbers.tolist()]
        self.wavenumber_cm = np.array([c.wavenumber_cm for c in channels])
        self.rain_peak_hpa = np.array([c.peak_hpa if c.role == "surface" else 0.0 for c in channels])
        """Of the channels that see the surface, and zero for the others."""
        self._own_error_k = np.array([np.hypot(c.noise_k, c.model_error_k) for c in channels])
        self.pair_error_k = np.hypot(self._own_error_k, SONDE_ERROR_K)
        self.typical_k = self.training.nadir_k.mean(axis=0)
        self._weights = np.abs(instrument.weights(1.3))
        self.scan_offsets = ScanOffsets(len(channels), cycles)
        self._departures = RollingSum((3, len(channels)), cycles)
        self.offsets_k = np.zeros(len(channels))
        self.offset_error_k = self._doubt_k = np.array([c.offset_k for c in channels])

    def prepare(self, views: Views, excluded: list[int]) -> Prepared:
        """Screen and adjust without the learned offsets, then put each channel's own back."""
        offsets_k = self.scan_offsets.at(views.scan_position) + self.offsets_k
        barred = np.isin(np.concatenate([self.numbers, self.windows]), excluded) if excluded else None
        seen_k = np.concatenate([(views.measured_k - offsets_k).T, views.window_k.T]).T
        prepared = self._screening.prepare(views, seen_k, self.noisy.calm(views, seen_k), barred)
        return prepared._replace(nadir_k=prepared.nadir_k + self.offsets_k)

    def offset_covariance_k2(self) -> FloatArray:
        """[channel, channel], of the offsets that are still unknown and that no first model allows for."""
        shared_k2 = SHARED_OFFSET * np.outer(self.offset_error_k, self.offset_error_k)
        own_k2 = (1 - SHARED_OFFSET) * self.offset_error_k**2 - TRAINING_OFFSET_K**2
        return np.asarray(shared_k2 + np.diag(np.maximum(own_k2, 0)))

    def computed_k(self, ascents: list[Ascent], views: Views, prepared: Prepared) -> FloatArray:
        """What each footprint should read under its ascent, completed by the first model's profile."""
        measured_k = np.array([ascent.temperature_k for ascent in ascents], float)
        unmeasured = np.isnan(measured_k)
        profile_k = np.where(
            unmeasured, self.training.retrieve_profile_k(prepared.nadir_k, views.latitude), measured_k
        )
        assert prepared.ground is not None
        ground, secant = prepared.ground, 1 / np.cos(np.radians(views.zenith_deg))
        computed_k = self.instrument.brightness_temperature_k(profile_k, secant, ground)
        covered = unmeasured @ self._weights.T <= MOST_UNMEASURED * self._weights.sum(axis=1)
        known = np.isin(ground.kind, KNOWN_SURFACES) & (ground.height_m < HIGH_GROUND_M)
        # A wild value is kept out of the retrieval, but it is just what the monitor must see.
        weather = prepared.weather
        lowest = self._screening.lowest
        clear = ~weather & (~lowest | (known[:, None] & (prepared.screened != Screened.OUTLIER)))
        return np.where(covered & clear, computed_k, np.nan)

    def learn_from_pairs(self, cycle: int, departures_k: FloatArray) -> None:
        """Each channel's offset is the window's mean departure, drawn toward zero where pairs are few."""
        weights = robust_weights(departures_k - self.offsets_k, self.pair_error_k)
        known_k = np.nan_to_num(departures_k)
        self._departures.add(cycle, np.array([(weights * known_k**power).sum(axis=0) for power in range(3)]))
        self._departures.advance(cycle)
        count, total_k, _ = self._departures.total()
        doubt = (self.pair_error_k / self._doubt_k) ** 2
        self.offsets_k = total_k / (count + doubt)
        self.offset_error_k = self.pair_error_k / np.sqrt(count + doubt)

    def sonde_error_k(self, layer: Layer) -> float:
        """The scatter of observed minus computed that the instrument and its table do not account for.

        Sondes err more as they rise, so each channel counts by how much of it lies in the layer.
        """
        count, total_k, squares_k2 = self._departures.total()
        excess_k2 = squares_k2 - total_k**2 / np.maximum(count, 1) - count * self._own_error_k**2
        inside = self._weights[:, thickness_weights(layer) > 0].sum(axis=1) ** 2
        weights = (count > SCATTER_PAIRS) * ~self._screening.lowest * (inside + OTHER_CHANNELS_SHARE)
        pooled_k2 = weights @ excess_k2.clip(0) + SCATTER_PAIRS * SONDE_ERROR_K**2
        return float(np.sqrt(pooled_k2 / (weights @ count + SCATTER_PAIRS)))
