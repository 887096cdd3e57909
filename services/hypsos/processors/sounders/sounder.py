"""One instrument on one satellite: retrieve, match, compare, learn."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np

from hypsos.arrays import BoolArray, FloatArray, IntArray
from hypsos.config import Config
from hypsos.instruments import Instrument
from hypsos.processors.framework import (
    Ascent,
    Closing,
    Differences,
    Footprints,
    Quantity,
    SounderKey,
    State,
    Stateful,
    saved,
)
from hypsos.processors.framework.ascent import sonde_thickness_m
from hypsos.processors.framework.cycle import Cycle
from hypsos.processors.framework.footprints import Prepared, Remedy
from hypsos.processors.sounders import publishing
from hypsos.processors.sounders.buffer import FootprintBuffer
from hypsos.processors.sounders.empirical_channels import EmpiricalChannels
from hypsos.processors.sounders.layer_model import SONDE_ERROR_K
from hypsos.processors.sounders.matching import nearest
from hypsos.processors.sounders.measured import measured_k, views_of
from hypsos.processors.sounders.modelled_channels import ModelledChannels
from hypsos.processors.sounders.sonde_screening import SondeScreening
from hypsos.processors.sounders.thickness_models import ThicknessModels
from hypsos.processors.sounders.thickness_record import blank_layers, thickness_record
from hypsos.processors.sounders.views import Views
from hypsos.processors.timekeeping.repeats import record_id
from hypsos.records import Output, Regression, Scan, Thickness

PREPARATION = 2  # rises with each change of the code that changes prepared or computed values
UNCHANGED_BY_TABLES = ("buffer", "paired", "last_seen_s")


class Sounder(Stateful):
    """All that a lane knows of one sounder's thicknesses."""

    numbers: IntArray = saved()
    modelled: bool = saved()
    preparation: str = saved()
    """See `Footprints`."""
    _prepared_since_s: float = saved(-np.inf)
    """Buffered footprints up to this time were prepared otherwise."""
    remedies: list[Remedy] = saved([])
    """They change what is retrieved and learned. What is compared stays as it was measured."""
    channels: ModelledChannels | EmpiricalChannels = saved()
    buffer: FootprintBuffer = saved()
    _models: ThicknessModels = saved()
    _screening: SondeScreening = saved(SondeScreening())
    _excluded: list[str] = saved([])
    _updated: int | None = saved(None)
    """The last cycle that was learned from."""
    _paired: set[str] = saved(set())
    _announced: bool = saved(True)
    """False until the first models of a new table have been published."""
    last_seen_s: float = saved(0.0)

    def __init__(
        self, key: SounderKey, instrument: Instrument | None, numbers: IntArray, config: Config
    ) -> None:
        """`numbers` are the channels of the first scan, which an instrument without a table keeps to."""
        self._key, self._instrument, self._config = key, instrument, config
        cycles = config.learning.window_cycles
        self.channels = ModelledChannels(instrument, cycles) if instrument else EmpiricalChannels(numbers)
        self.numbers, self.modelled = self.channels.numbers, instrument is not None
        self._models = ThicknessModels(self.channels, config)
        self.buffer = FootprintBuffer(len(self.numbers), len(self.channels.windows))
        self.preparation = f"{PREPARATION}-{instrument.digest}" if instrument else ""

    def restore(self, state: State) -> None:
        """What was learned under another table or preparation does not hold, and is learned again."""
        if state.get("preparation", "") == self.preparation:
            super().restore(state)
            return
        super().restore({name: state[name] for name in UNCHANGED_BY_TABLES if name in state})
        self.buffer.keep_channels_only()
        if (time_s := self.buffer.places()[0]).size:
            self._prepared_since_s = float(time_s.max())
        self._models.solve()
        self._announced = False

    def begin(self, time: datetime) -> list[Regression]:
        """Make the first models, and give their records."""
        self._models.solve()
        return list(self._model_records(time))

    def announce(self, time: datetime) -> list[Regression]:
        """The records of the models, once, after a change of table."""
        announced, self._announced = self._announced, True
        return [] if announced else list(self._model_records(time))

    def retrieve(self, scan: Scan) -> tuple[Footprints, Thickness | None]:
        """Prepare a scan, keep it for pairing, and apply the regressions if there are any yet."""
        values_k = measured_k(scan, self._instrument)
        views, scan_id = views_of(scan, values_k, self.numbers, self.channels.windows), record_id(scan)
        if isinstance(self.channels, ModelledChannels):
            self.channels.noisy.measure(views)
        prepared = self._prepare(views)
        self.buffer.add(scan_id, views, prepared.weather)
        if isinstance(self.channels, ModelledChannels):
            self.channels.scan_offsets.learn(views, prepared)
        self.last_seen_s = scan.time.timestamp()
        footprints = Footprints(
            self._key, scan_id, scan, self.preparation, views.time_s, values_k, self.numbers,
            views.measured_k, *prepared[:-1],
            (lambda rows: self.channels.prepare(views.take(rows), [])) if self.remedies else None,
        )  # fmt: skip
        if not self._models.models:
            return footprints, None
        thickness_m, error_m = self._models.retrieve(prepared, scan.latitude)
        blanks = blank_layers(
            self._key, tuple(self._models.models), self._models.predictors.method, self._version
        )
        return footprints, thickness_record(footprints, blanks, thickness_m, error_m, self.remedies)

    def _prepare(self, views: Views) -> Prepared:
        if self.remedies:
            views = views._replace(measured_k=views.measured_k + self._corrections_k(views))
        return self.channels.prepare(views, [r.channel for r in self.remedies if r.correction_k is None])

    def _corrections_k(self, views: Views) -> FloatArray:
        corrections_k = np.zeros_like(views.measured_k)
        for channel, since_s, correction_k in self.remedies:
            corrections_k[np.ix_(views.time_s >= since_s, self.numbers == channel)] = correction_k or 0.0
        return corrections_k

    def close(self, closing: Closing, ascents: list[Ascent]) -> Iterator[Output]:
        """Pair those of `ascents` that are not yet paired, compare, and only then learn from them."""
        cycle, places = closing.cycle, self.buffer.places()
        self._paired &= {ascent.id for ascent in ascents}
        if isinstance(self.channels, ModelledChannels):
            self.channels.scan_offsets.close(cycle.number)
        elif places.size:
            own = np.flatnonzero((places[0] >= cycle.start_s) & (places[0] < cycle.end_s))
            self.channels.learn_from_scans(self.buffer.views(own))
        if places.size:
            yield from self._pair(closing, [a for a in ascents if a.id not in self._paired], places)
        closing.offsets_k[self._key] = self.channels.offsets_k

    def _pair(self, closing: Closing, ascents: list[Ascent], places: FloatArray) -> Iterator[Output]:
        """The `pair` records of the ascents that find a footprint, then the models that they taught."""
        matches = nearest(ascents, places[0], places[1], places[2], self._config.matching)
        if not len(matches.ascent):
            return
        ascents, views = [ascents[n] for n in matches.ascent], self.buffer.views(matches.point)
        self._paired.update(ascent.id for ascent in ascents)
        prepared = self._prepare(views)
        earlier = views.time_s <= self._prepared_since_s
        quantities, satellite, sonde = self._compare(ascents, views, prepared)
        differences = Differences(
            self._key, quantities, ascents, satellite - sonde, views.scan_position, views.zenith_deg,
            f"changing to {self.preparation}" if earlier.any() else self.preparation,
        )  # fmt: skip
        closing.differences.append(differences)
        errors_m = self._models.pair_errors_m(prepared, views.latitude)
        pairs = list(publishing.pair_records(differences, matches, satellite, prepared.ground, errors_m))
        closing.pairs[self._key] = {ascent.id: pair for ascent, pair in zip(ascents, pairs, strict=True)}
        yield from pairs
        trusted = self._learn(closing.cycle, ascents, views, prepared, differences.values, ~earlier)
        for pair, is_trusted in zip(pairs, trusted.tolist(), strict=True):
            pair.trusted = is_trusted
        closing.report.distrusted[self._key] = {ascents[n].id for n in np.flatnonzero(~trusted)}
        yield from self._model_records(closing.cycle.time)

    def _compare(
        self, ascents: list[Ascent], views: Views, prepared: Prepared
    ) -> tuple[list[Quantity], FloatArray, FloatArray]:
        """Both sides [pair, quantity] of the channels, then of the layers."""
        layers = self._models.layers
        quantities = [Quantity("thickness", bottom_hpa=bottom, top_hpa=top) for bottom, top in layers]
        sonde = sonde_thickness_m(ascents, layers)
        satellite = np.full_like(sonde, np.nan)
        if self._models.models:
            retrieved_m = self._models.retrieve(prepared, views.latitude)[0]
            satellite[:, [layers.index(layer) for layer in self._models.models]] = retrieved_m.T
        if isinstance(self.channels, ModelledChannels):
            quantities[:0] = [Quantity("brightness_temperature", n) for n in self.channels.numbers.tolist()]
            satellite = np.hstack([views.measured_k, satellite])
            sonde = np.hstack([self.channels.computed_k(ascents, views, prepared), sonde])
        return quantities, satellite, sonde

    def _learn(
        self,
        cycle: Cycle,
        ascents: list[Ascent],
        views: Views,
        prepared: Prepared,
        differences: FloatArray,
        current: BoolArray,
    ) -> BoolArray:
        """Update the offsets and regressions from the `current` pairs. Returns which were trusted."""
        if isinstance(self.channels, ModelledChannels):
            departures_k = differences[:, : len(self.channels.numbers)] - self.channels.scan_offsets.at(
                views.scan_position
            )
            departures_k = np.where(
                prepared.used & current[:, None], departures_k + self._corrections_k(views), np.nan
            )
            trusted = self._judge(ascents, departures_k, self.channels.pair_error_k) & current
            self.channels.learn_from_pairs(cycle.number, departures_k[trusted & prepared.valid])
        else:
            departures_k = differences / [layer.metres_per_kelvin for layer in self._models.layers]
            trusted = self._judge(ascents, departures_k, np.full(departures_k.shape[1], 2 * SONDE_ERROR_K))
        self._models.learn(cycle.number, prepared, views.latitude, ascents, trusted & prepared.valid)
        self._updated = cycle.number
        return trusted

    def _judge(self, ascents: list[Ascent], departures_k: FloatArray, error_k: FloatArray) -> BoolArray:
        """Which ascents are neither suspect, nor excluded, nor of a type that disagrees with the rest."""
        settings = self._config.learning
        barred = {sensor.lower() for sensor in settings.exclude_sensors}
        allowed = np.array([ascent.may_teach(settings) for ascent in ascents])
        self._screening.update([ascents[n] for n in np.flatnonzero(allowed)], departures_k[allowed])
        sound_table = bool(self._instrument and not self._instrument.approximate)
        distrusted = self._screening.distrusted(error_k, sound_table, self._config.alerts.reference_sensors)
        self._excluded = sorted(barred | {sensor or f"unnamed {kind}" for kind, sensor in distrusted})
        return np.asarray(
            allowed & [(ascent.type, ascent.sensor or "") not in distrusted for ascent in ascents]
        )

    @property
    def _version(self) -> int | str | None:
        """Names the models in their ids, so that a new table's first ones do not replace the old records."""
        changed = self._updated is None and self._prepared_since_s > -np.inf
        return self.preparation if changed else self._updated

    def _model_records(self, time: datetime) -> Iterator[Regression]:
        approximate = bool(self._instrument and self._instrument.approximate)
        centres = self._config.learning.band_latitudes
        return publishing.model_records(
            self._key, self._models, centres, self._version, time, approximate, self._excluded
        )
