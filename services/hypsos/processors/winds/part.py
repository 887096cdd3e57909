"""A lane's winds."""

from collections.abc import Iterable, Iterator

import numpy as np

from hypsos.config import Config
from hypsos.instruments import Catalogue
from hypsos.processors.cycle import HOUR_S
from hypsos.processors.maps.sondes import usable
from hypsos.processors.parts import Closing, LanePart
from hypsos.processors.sounders.footprints import Footprints, SounderKey
from hypsos.processors.sounders.retrieval import MOST_SOUNDERS
from hypsos.processors.state import State
from hypsos.processors.winds.base import BaseHeights
from hypsos.processors.winds.sounder import SounderWinds
from hypsos.records import HeightField, Output, Thickness

SILENT_S = 2.5 * HOUR_S  # longer than from one orbit's data to the next: no neighbour is coming


class Winds(LanePart):
    """Gives each scan to its sounder, and keeps the base that all of them share."""

    name = "winds"

    def __init__(self, config: Config) -> None:
        self._config, self._catalogue = config, Catalogue(config.instruments)
        self._base = BaseHeights()
        self._sounders: dict[SounderKey, SounderWinds] = {}
        """From the one heard longest ago to the latest."""
        self._clock_s: float | None = None

    def on_footprints(self, footprints: Footprints, thickness: Thickness | None) -> Iterator[Output]:
        if not footprints.valid.any():
            return
        key = footprints.sounder
        sounder = self._sounders.pop(key, None)
        if sounder is None or not np.array_equal(sounder.channels, footprints.channels):
            if len(self._sounders) >= MOST_SOUNDERS:
                yield from self._sounders.pop(next(iter(self._sounders))).drain()
            instrument = self._catalogue.find(key.instrument)
            sounder = SounderWinds(key, instrument, footprints.channels, self._base, self._config)
            yield from sounder.begin(footprints)
        self._sounders[key], sounder.heard_s = sounder, self._clock_s
        yield from sounder.add(footprints)

    def on_field(self, height_field: HeightField) -> Iterable[Output]:
        self._base.fields.add(height_field, self._clock_s)
        return ()

    def on_clock(self, clock_s: float) -> Iterator[Output]:
        self._clock_s = clock_s
        for _, sounder in sorted(self._sounders.items()):
            if sounder.heard_s is None:
                sounder.heard_s = clock_s
            elif abs(clock_s - sounder.heard_s) > SILENT_S:
                yield from sounder.drain()

    on_jump = on_clock

    def close(self, closing: Closing) -> Iterator[Output]:
        for key, sounder in sorted(self._sounders.items()):
            yield from sounder.close(closing)
            if key not in closing.offsets_k:  # The thickness retrieval has forgotten it.
                del self._sounders[key]
        self._base.close(closing.cycle, usable(closing, self._config))

    def state(self) -> State:
        sounders = {key: sounder.state() for key, sounder in self._sounders.items()}
        return {"base": self._base.state(), "sounders": sounders, "clock_s": self._clock_s}

    def restore(self, state: State) -> None:
        """A sounder whose table now has other channels, or that has gained or lost one, learns anew."""
        self._base.restore(state["base"])
        self._clock_s = state["clock_s"]
        for names, saved in state["sounders"].items():
            key, channels = SounderKey(*names), saved["channels"]
            instrument = self._catalogue.find(key.instrument)
            if saved["tabled"] == bool(instrument) and (
                not instrument or np.array_equal(instrument.modelled, channels)
            ):
                self._sounders[key] = SounderWinds(key, instrument, channels, self._base, self._config)
                self._sounders[key].restore(saved)
