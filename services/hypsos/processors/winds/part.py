"""A lane's winds."""

from collections.abc import Iterable, Iterator

import numpy as np

from hypsos.config import Config
from hypsos.instruments import Catalogue
from hypsos.processors.framework import Closing, LanePart, SounderKey, State, saved
from hypsos.processors.framework.cycle import HOUR_S
from hypsos.processors.framework.stretch import Stretch
from hypsos.processors.maps.sondes import usable
from hypsos.processors.sounders.retrieval import MOST_SOUNDERS
from hypsos.processors.winds.base import BaseHeights
from hypsos.processors.winds.sounder import SounderWinds
from hypsos.records import HeightField, Output

SILENT_S = 2.5 * HOUR_S  # longer than from one orbit's data to the next: no neighbour is coming


class Winds(LanePart):
    """Gives each stretch to its sounder, and keeps the base that all of them share."""

    name = "winds"

    def __init__(self, config: Config) -> None:
        self._config, self._catalogue = config, Catalogue(config.instruments)
        self._base = BaseHeights()

    def on_stretch(self, stretch: Stretch) -> Iterator[Output]:
        key, form = stretch.sounder, stretch.form
        instrument = self._catalogue.find(key.instrument)
        if not stretch.valid.any() or not form.suits(instrument):
            return
        sounder = self._sounders.pop(key, None)
        if sounder is None or sounder.channels.tolist() != form.channels:
            if len(self._sounders) >= MOST_SOUNDERS:
                yield from self._sounders.pop(next(iter(self._sounders))).drain()
            sounder = SounderWinds(key, instrument, np.array(form.channels), self._base, self._config)
            yield from sounder.begin(stretch)
        elif sounder.preparation != form.preparation:
            yield from sounder.begin(stretch)
        self._sounders[key], sounder.heard_s, sounder.faulty = sounder, self._clock_s, form.faulty
        yield from sounder.add(stretch)

    def on_field(self, height_field: HeightField) -> Iterable[Output]:
        self._base.fields.add(height_field, self._clock_s)
        return ()

    def on_clock(self, clock_s: float) -> Iterator[Output]:
        """Publish the waiting winds of the sounders that have fallen silent."""
        self._clock_s = clock_s
        for _, sounder in sorted(self._sounders.items()):
            if sounder.heard_s is None:
                sounder.heard_s = clock_s
            elif abs(clock_s - sounder.heard_s) > SILENT_S:
                yield from sounder.drain()

    on_jump = on_clock
    _base: BaseHeights = saved()
    _sounders: dict[SounderKey, SounderWinds] = saved({})
    """From the one heard longest ago to the latest."""
    _clock_s: float | None = saved(None)

    def close(self, closing: Closing) -> Iterator[Output]:
        for key, sounder in sorted(self._sounders.items()):
            yield from sounder.close(closing)
            if key not in closing.offsets_k:  # The thickness retrieval has forgotten it.
                del self._sounders[key]
        self._base.close(closing.cycle, usable(closing, self._config))

    def _new_member(self, key: SounderKey, state: State) -> SounderWinds | None:
        """A sounder whose table now has other channels, or that has gained or lost one, learns anew."""
        instrument, channels = self._catalogue.find(key.instrument), state["channels"]
        if state["modelled"] != bool(instrument) or (
            instrument and not np.array_equal(instrument.modelled, channels)
        ):
            return None
        return SounderWinds(key, instrument, channels, self._base, self._config)
