"""One sounder's regressions for one weighting: the ballistic-wind report, eqs. 11, 12 and 12a."""

from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache

import numpy as np

from hypsos.arrays import FloatArray, IntArray
from hypsos.config import Config
from hypsos.instruments import Instrument
from hypsos.physics.ballistic import thermal_d_value_m
from hypsos.physics.levels import GRID_HPA
from hypsos.physics.standard_atmosphere import standard_height_m
from hypsos.processors.framework import SounderKey, Stateful, saved
from hypsos.processors.sounders.first_model import training_set
from hypsos.processors.winds.banded import BandedModel
from hypsos.processors.winds.calibration import Calibration
from hypsos.records import Regression, make_id
from hypsos.statistics.bands import band_areas

SONDE_D_ERROR_M = 12.0
SONDE_WIND_ERROR_MS = 2.0  # with its distance from the wind point
USUAL_NOISE_K = 0.25  # of a channel of an instrument without a table
# Thin cloud passes the screening. It is patchy, so its kelvin or so harms a gradient as this much would.
CLOUD_K = 4.0
LEVELS_M = standard_height_m(GRID_HPA)
# Two computed profiles of a band, set 3,500 km apart at 45°, stand in for a gradient and its wind.
WIND_PER_METRE = 0.04


class WindModels(Stateful):
    """The thermal D value from the channels, and each thermal component from their gradients times g/f."""

    d_value: BandedModel = saved()
    components: list[BandedModel] = saved()
    calibration: Calibration = saved()

    def __init__(self, name: str, instrument: Instrument | None, channels: IntArray, config: Config) -> None:
        self.name, self._instrument, self._channels, self._config = name, instrument, channels, config
        count, learning, first = len(channels), config.learning, None
        self._noise_k, cloud_k = np.full(count, USUAL_NOISE_K), np.zeros(count)
        weights = config.weightings[name].grid_weights()
        self._weight_below = np.cumsum(weights) - weights / 2
        if instrument:
            first = _first_sums(instrument, tuple(weights.tolist()), learning.band_latitudes)
            table = [instrument.channels[number] for number in channels.tolist()]
            self._noise_k = np.array([channel.noise_k for channel in table])
            cloud_k = CLOUD_K * np.array([channel.role == "cloud" for channel in table])
        self.d_value = BandedModel(count, learning, SONDE_D_ERROR_M, first, cloud_k)
        self.components = [BandedModel(count, learning, SONDE_WIND_ERROR_MS) for _ in "uv"]
        self.calibration = Calibration(learning.window_cycles)
        self._derive()

    def solve(self, offsets_k: FloatArray | None) -> None:
        """Refit all three regressions, for channels that read high by `offsets_k`."""
        first = self.d_value.regression.first_sums(offsets_k)
        self.d_value.solve(first)
        for model in self.components:
            model.solve(None if first is None else _of_differences(first))
        self._derive()

    def _derive(self) -> None:
        self._per_kelvin_m = (
            band_areas(self._config.learning.band_latitudes) @ self.d_value.coefficients[:, 1:]
        )
        self.noise_m = max(float(np.linalg.norm(self._per_kelvin_m * self._noise_k)), 1.0)
        """Of one footprint's D value."""

    def buried_share(self, ground_m: FloatArray) -> FloatArray:
        """The share of the weighting that lies under ground of this height."""
        return np.interp(ground_m, LEVELS_M, self._weight_below, left=0.0)

    def lost_m2(self, loss_k2: FloatArray) -> FloatArray:
        """The variance that D gains in each scene, from its surface, its angle and its unused channels."""
        return np.asarray(loss_k2 @ self._per_kelvin_m @ self._per_kelvin_m)

    def records(
        self, sounder: SounderKey, time: datetime, cycle: int | str | None, along_track: bool
    ) -> Iterator[Regression]:
        """`cycle` is that of the last update, or None for the first models, or a changed table's name."""
        kinds = [(self.d_value, "d_value", "d_value", "channel_{}")]
        settings = self._config.winds
        if along_track:
            if "along_track" in settings.methods and settings.along_track_by == "radiance_gradient":
                kinds.append((self.components[0], "normal_wind", "along_track", "-(g/f) d(channel_{})/ds"))
        elif "radiance_gradient" in settings.methods:
            kinds += [
                (self.components[0], "u", "radiance_gradient", "-(g/f) d(channel_{})/dy"),
                (self.components[1], "v", "radiance_gradient", "(g/f) d(channel_{})/dx"),
            ]
        for model, target, method, predictor in kinds:
            if model.ready:
                yield Regression(
                    id=make_id("model", *sounder, target, self.name, method, cycle),
                    time=time,
                    **sounder._asdict(),
                    target=target,
                    weighting=self.name,
                    method=method,
                    approximate=bool(self._instrument and self._instrument.approximate),
                    **model.described([predictor.format(number) for number in self._channels.tolist()]),
                )


@lru_cache(64)
def _first_sums(instrument: Instrument, weights: tuple[float, ...], centres: tuple[float, ...]) -> FloatArray:
    """The same for all platforms of an instrument, and for each copy that a flush makes."""
    training = training_set(instrument)
    target_m = thermal_d_value_m(training.virtual_temperature_k, np.array(weights))
    return training.band_sums(training.nadir_k, target_m, centres)


def _of_differences(first: FloatArray) -> FloatArray:
    """The sums for gradients: eq. 12 starts with the slopes of eq. 11, and no constant."""
    sums = (first - first[:, :, :1] * first[:, :1, :]) * WIND_PER_METRE**2
    sums[:, 0, 0] = 1
    return np.asarray(sums)
