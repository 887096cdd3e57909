"""One sounder's winds: estimate, publish, compare, learn."""

from collections.abc import Iterator

import numpy as np

from hypsos.arrays import IntArray
from hypsos.config import Config
from hypsos.instruments import Instrument
from hypsos.physics.sphere import unit_vectors
from hypsos.processors.framework import Closing, SounderKey, Stateful, saved
from hypsos.processors.framework.cycle import DAY_S, HOUR_S
from hypsos.processors.framework.stretch import Stretch
from hypsos.processors.maps import reports
from hypsos.processors.timekeeping.schedule import MISDATED_S
from hypsos.processors.winds.base import BaseHeights
from hypsos.processors.winds.comparing import Compared
from hypsos.processors.winds.estimating import estimate
from hypsos.processors.winds.models import WindModels
from hypsos.processors.winds.publishing import stated_error_ms, wind_records
from hypsos.processors.winds.swath import Batch, Swath
from hypsos.processors.winds.wind_points import WindPoints, joined
from hypsos.records import Output, Wind, utc
from hypsos.records.thickness import FaultyChannel

LEAST_WEIGHT = 0.05  # of a footprint whose channels are partly estimated, so a cloudy side still counts
MOST_BATCHES = 64  # before their points are joined


class SounderWinds(Stateful):
    """All that a lane knows of one sounder's winds."""

    channels: IntArray = saved()
    _modelled: bool = saved()
    preparation: str = saved("")
    """Of the footprints that it has had."""
    _models: list[WindModels] = saved()
    _swath: Swath = saved()
    _points: list[WindPoints] = saved([])
    faulty: list[tuple[int, float | None]] = saved([])
    """The `faulty_channels` of its last scan."""
    heard_s: float | None = saved(None)
    """The stream's clock when its last stretch came."""

    def __init__(
        self,
        key: SounderKey,
        instrument: Instrument | None,
        channels: IntArray,
        base: BaseHeights,
        config: Config,
    ) -> None:
        self._key, self.channels, self._base, self._config = key, channels, base, config
        self._modelled, self._names = instrument is not None, list(config.weightings)
        self._instrument = instrument
        self._models, self._swath = self._first_models(), Swath(config.winds)

    def _first_models(self) -> list[WindModels]:
        return [WindModels(name, self._instrument, self.channels, self._config) for name in self._names]

    def begin(self, stretch: Stretch) -> Iterator[Output]:
        """Make the first models, and give their records. What another preparation taught is dropped."""
        yield from self.drain()
        version = stretch.form.preparation if self.heard_s is not None else None
        self.preparation, self._swath = stretch.form.preparation, Swath(self._config.winds)
        if version is not None:
            self._models = self._first_models()
        first = stretch.scan[stretch.valid.argmax()]
        along_track = not np.ptp(stretch.position[stretch.scan == first])
        for models in self._models:
            models.solve(None)
            yield from models.records(self._key, utc(stretch.zero_s[first]), version, along_track)

    def add(self, stretch: Stretch) -> Iterator[Wind]:
        """Take scans, and give the winds of those whose neighbours have now come."""
        lost_m2 = np.array([models.lost_m2(stretch.loss_k2) for models in self._models])
        noise_m2 = np.array([[models.noise_m**2] for models in self._models])
        weight = np.maximum(1 / (1 + (lost_m2 / noise_m2).max(axis=0)), LEAST_WEIGHT)[stretch.scene]
        values = [stretch.nadir_k, lost_m2.take(stretch.scene, axis=1)]
        return self._publish(self._swath.add(stretch, weight, values))

    def drain(self) -> Iterator[Wind]:
        """The winds of the scans that still wait for neighbours."""
        return self._publish(self._swath.drain())

    def _publish(self, batches: list[Batch]) -> Iterator[Wind]:
        for batch in batches:
            estimated = estimate(batch, self._models, self._base, self._config, self._swath.reach_s)
            points, error_ms = estimated.points, stated_error_ms(estimated.points, self._models)
            given_ms = np.where(np.isnan(error_ms)[:, :, None], np.nan, points.wind_ms)
            self._points.append(points._replace(wind_ms=given_ms).stored())
            if len(self._points) > MOST_BATCHES:
                self._points = [joined(self._points)]
            analysed = self._base.is_analysed(float(points.time_s[0]))
            winds = wind_records(
                self._key, batch, estimated, error_ms, self._names, self._config.winds,
                "sondes" if analysed else "none",
            )  # fmt: skip
            faulty = [FaultyChannel(channel=n, correction_k=k) for n, k in self.faulty]
            yield from (wind.replaced(faulty_channels=faulty) for wind in winds) if faulty else winds

    def close(self, closing: Closing) -> Iterator[Output]:
        """Report the cycle's wind points for the maps, and compare them with the sondes."""
        cycle = closing.cycle
        if cycle.provisional or self._swath.waiting_since_s < cycle.end_s:
            yield from self.drain()
        if not self._points:
            return
        points = joined(self._points)
        since_s = cycle.end_s - self._config.matching.hours * HOUR_S
        kept = (points.time_s >= since_s) & (points.time_s <= cycle.clock_s + MISDATED_S + DAY_S)
        self._points = [points.take(kept)] if kept.any() else []
        if self._config.maps.enabled:
            self._report(
                closing, points.take((points.time_s >= cycle.start_s) & (points.time_s < cycle.end_s))
            )
        yield from self._compare(closing, points)

    def _report(self, closing: Closing, points: WindPoints) -> None:
        """Thermal D values for the maps."""
        if len(points.time_s):
            latitude, longitude = points.latitude.astype(float), points.longitude.astype(float)
            rows = np.hstack(
                [unit_vectors(latitude, longitude), points.thermal_m.T, points.thermal_error_m.T]
            )
            cells = reports.Cells.of(latitude, longitude, np.ones(len(rows)), rows)
            names = [reports.thermal_name(name) for name in self._names]
            closing.report.map_points[(*self._key, "d_value")] = cells.report(names)

    def _compare(self, closing: Closing, points: WindPoints) -> Iterator[Output]:
        """Only ascents that were paired for thickness, since those have been judged and come only once."""
        cycle, distrusted = closing.cycle, closing.report.distrusted.get(self._key, set())
        paired = {a.id: a for each in closing.differences if each.sounder == self._key for a in each.ascents}
        if not paired or not (compared := Compared(list(paired.values()), points, self._config)).ascents:
            return
        if differences := compared.differences(self._key, self._names):
            closing.differences.append(differences)
        pairs = closing.pairs.get(self._key, {})
        for ascent_id, winds in compared.values(self._models).items():
            if ascent_id in pairs:
                pairs[ascent_id].winds = winds or None
        trusted = np.array([ascent.id not in distrusted for ascent in compared.ascents])
        along_track = bool(np.isfinite(points.normal).all())
        for row, models in enumerate(self._models):
            compared.teach(cycle.number, row, models, trusted)
            models.solve(closing.offsets_k.get(self._key))
            yield from models.records(self._key, cycle.time, cycle.number, along_track)
