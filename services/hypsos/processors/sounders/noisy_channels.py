"""Channels that are noisier than their table says, as those of an ageing instrument are."""

import numpy as np

from hypsos.arrays import BoolArray, FloatArray, IntArray
from hypsos.instruments import Instrument
from hypsos.instruments.scatter import excess_scatter_k
from hypsos.instruments.scenes import training_error_k
from hypsos.physics.neighbours import along_track, mean_along_track, noise_along_track
from hypsos.processors.framework import Stateful, saved
from hypsos.processors.sounders.views import Views

NOISY = 2.0  # times the error that the first model allows for; the air's own texture stays below that
AVERAGED_LINES = 2  # on each side: 200 km of track in all for HIRS
QUIET_S = 600.0  # for so long after a scan without a noisy channel, none is looked for
STEP = 1.4  # noise is rounded to powers of this, so that few regressions serve


class NoisyChannels(Stateful):
    """Measures the noise in scans that are large enough, and averages a noisy channel along the track."""

    _noise_k: FloatArray = saved()
    _scatter_k: FloatArray = saved()
    """Stands in for it while the footprints have no neighbours."""
    _quiet_at_s: float = saved(-np.inf)

    def __init__(self, instrument: Instrument) -> None:
        self._usual_k = training_error_k(instrument, instrument.modelled)
        self._instrument = instrument
        self._noise_k, self._scatter_k = np.zeros((2, len(self._usual_k)))
        roles = [
            instrument.channels[number].role for number in np.r_[instrument.modelled, instrument.windows]
        ]
        self._cloudy: BoolArray = np.isin(roles, ("cloud", "window")) & ("cloud" in roles)
        self._windows = len(instrument.windows)

    def measure(self, views: Views) -> None:
        if abs(views.time_s[0] - self._quiet_at_s) < QUIET_S:
            return
        around = along_track(views.latitude, views.longitude, views.time_s, views.scan_position, 1)
        values_k = np.hstack([views.measured_k, views.window_k])
        if (noise_k := noise_along_track(values_k, around, self._windows)) is not None:
            self._noise_k, self._scatter_k = noise_k, np.zeros_like(noise_k)
        elif (scatter_k := excess_scatter_k(self._instrument, views.measured_k)) is not None:
            self._scatter_k = scatter_k
        else:
            return
        self._quiet_at_s = -np.inf if self._noisy()[0].size else float(views.time_s[0])

    def _noisy(self) -> tuple[IntArray, FloatArray]:
        """Which channels are noisy, and the noise of all."""
        noise_k = np.maximum(self._noise_k, self._scatter_k)
        return (noise_k > NOISY * self._usual_k).nonzero()[0], noise_k

    def calm(self, views: Views, seen_k: FloatArray) -> tuple[float, ...]:
        """Average the noisy ones of `seen_k` [footprint, channel or window], and give the noise left over."""
        excess_k, (columns, noise_k) = np.zeros(seen_k.shape[1]), self._noisy()
        if columns.size:
            noisy = np.zeros(seen_k.shape[1], bool)
            noisy[columns] = True
            # Those that see cloud must all see the same cloud.
            noisy |= self._cloudy & (noisy & self._cloudy).any()
            place = views.latitude, views.longitude, views.time_s, views.scan_position
            seen_k[:, noisy], count = mean_along_track(seen_k[:, noisy], along_track(*place, AVERAGED_LINES))
            excess_k[columns] = STEP ** np.rint(np.log(noise_k[columns] / np.sqrt(count)) / np.log(STEP))
        return tuple(excess_k.tolist())
