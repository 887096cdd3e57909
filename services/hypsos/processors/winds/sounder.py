"""One sounder's winds: estimate, publish, compare, learn."""

from collections.abc import Iterator

import numpy as np

from hypsos.arrays import IntArray
from hypsos.config import Config
from hypsos.instruments import Instrument
from hypsos.physics.sphere import unit_vectors
from hypsos.processors.cycle import DAY_S, HOUR_S
from hypsos.processors.maps import reports
from hypsos.processors.parts import Closing
from hypsos.processors.schedule import MISDATED_S
from hypsos.processors.sounders.adjustment import patterns
from hypsos.processors.sounders.footprints import Footprints, SounderKey
from hypsos.processors.state import State
from hypsos.processors.winds.base import BaseHeights
from hypsos.processors.winds.comparing import Compared
from hypsos.processors.winds.estimating import estimate
from hypsos.processors.winds.masters import Masters, joined
from hypsos.processors.winds.models import WindModels
from hypsos.processors.winds.publishing import stated_error_ms, wind_records
from hypsos.processors.winds.swath import Batch, Swath
from hypsos.records import Output, Wind

LEAST_WEIGHT = 0.05  # of a footprint whose channels are partly estimated, so a cloudy side still counts
MOST_BATCHES = 64  # before their masters are joined


class SounderWinds:
    """All that a lane knows of one sounder's winds."""

    def __init__(
        self,
        key: SounderKey,
        instrument: Instrument | None,
        channels: IntArray,
        base: BaseHeights,
        config: Config,
    ) -> None:
        self._key, self.channels, self._base, self._config = key, channels, base, config
        self._tabled, self._names = instrument is not None, list(config.weightings)
        self._models = [WindModels(name, instrument, channels, config) for name in self._names]
        self._swath = Swath(config.winds)
        self._masters: list[Masters] = []
        self.heard_s: float | None = None
        """The stream's clock when its last scan came."""

    def begin(self, footprints: Footprints) -> Iterator[Output]:
        """Make the first models, and give their records."""
        along_track = not np.ptp(footprints.scan.scan_position)
        for models in self._models:
            models.solve(None)
            yield from models.records(self._key, footprints.scan.time, None, along_track)

    def add(self, footprints: Footprints) -> Iterator[Wind]:
        lost_m2, weight = np.zeros((len(footprints.valid), len(self._models))), np.ones(len(footprints.valid))
        if not footprints.used.all():
            for pattern, rows in patterns(footprints.used):
                lost_m2[rows] = [models.lost_m2(pattern) for models in self._models]
            noise_m2 = np.array([models.noise_m**2 for models in self._models])
            weight = np.maximum(1 / (1 + (lost_m2 / noise_m2).max(axis=1)), LEAST_WEIGHT)
        return self._publish(self._swath.add(footprints, weight, np.hstack([footprints.nadir_k, lost_m2])))

    def drain(self) -> Iterator[Wind]:
        """The winds of the scans that still wait for neighbours."""
        return self._publish(self._swath.drain())

    def _publish(self, batches: list[Batch]) -> Iterator[Wind]:
        for batch in batches:
            estimated = estimate(batch, self._models, self._base, self._config, self._swath.reach_s)
            masters, error_ms = estimated.masters, stated_error_ms(estimated.masters, self._models)
            given_ms = np.where(np.isnan(error_ms)[:, :, None], np.nan, masters.wind_ms)
            self._masters.append(masters._replace(wind_ms=given_ms).stored())
            if len(self._masters) > MOST_BATCHES:
                self._masters = [joined(self._masters)]
            analysed = self._base.is_analysed(float(masters.time_s[0]))
            yield from wind_records(
                self._key, batch, estimated, error_ms, self._names, self._config.winds,
                "sondes" if analysed else "none",
            )  # fmt: skip

    def close(self, closing: Closing) -> Iterator[Output]:
        cycle = closing.cycle
        if cycle.provisional or self._swath.waiting_since_s < cycle.end_s:
            yield from self.drain()
        if not self._masters:
            return
        masters = joined(self._masters)
        since_s = cycle.end_s - self._config.matching.hours * HOUR_S
        kept = (masters.time_s >= since_s) & (masters.time_s <= cycle.clock_s + MISDATED_S + DAY_S)
        self._masters = [masters.take(kept)] if kept.any() else []
        if self._config.maps.enabled:
            self._report(
                closing, masters.take((masters.time_s >= cycle.start_s) & (masters.time_s < cycle.end_s))
            )
        yield from self._compare(closing, masters)

    def _report(self, closing: Closing, masters: Masters) -> None:
        """Thermal D values for the maps."""
        if len(masters.time_s):
            latitude, longitude = masters.latitude.astype(float), masters.longitude.astype(float)
            rows = np.hstack(
                [unit_vectors(latitude, longitude), masters.thermal_m.T, masters.thermal_error_m.T]
            )
            cells = reports.Cells.of(latitude, longitude, np.ones(len(rows)), rows)
            names = [reports.thermal_name(name) for name in self._names]
            closing.report.setdefault(reports.PART, {})[(*self._key, "d_value")] = cells.report(names)

    def _compare(self, closing: Closing, masters: Masters) -> Iterator[Output]:
        """Only ascents that were paired for thickness, since those have been judged and come only once."""
        cycle, distrusted = closing.cycle, closing.distrusted.get(self._key, set())
        paired = {a.id: a for each in closing.differences if each.sounder == self._key for a in each.ascents}
        if not paired or not (compared := Compared(list(paired.values()), masters, self._config)).ascents:
            return
        if differences := compared.differences(self._key, self._names):
            closing.differences.append(differences)
        trusted = np.array([ascent.id not in distrusted for ascent in compared.ascents])
        along_track = bool(np.isfinite(masters.normal).all())
        for row, models in enumerate(self._models):
            compared.teach(cycle.number, row, models, trusted)
            models.solve(closing.offsets_k.get(self._key))
            yield from models.records(self._key, cycle.time, cycle.number, along_track)

    def state(self) -> State:
        return {
            "channels": self.channels, "tabled": self._tabled, "heard_s": self.heard_s,
            "models": [models.state() for models in self._models],
            "swath": self._swath.state(), "masters": self._masters,
        }  # fmt: skip

    def restore(self, state: State) -> None:
        for models, saved in zip(self._models, state["models"], strict=True):
            models.restore(saved)
        self._swath.restore(state["swath"])
        self._masters, self.heard_s = [Masters(*each) for each in state["masters"]], state["heard_s"]
