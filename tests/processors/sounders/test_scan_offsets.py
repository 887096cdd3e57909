"""Offsets by scan position are learned from footprints that they have corrected, so they could run away."""

import numpy as np
import pytest

from hypsos.instruments import Catalogue
from hypsos.processors.sounders.measured import views_of
from hypsos.processors.sounders.modelled_channels import ModelledChannels
from tests.processors.builders import scan

POSITION = np.tile(np.arange(1, 31), 40)


@pytest.mark.parametrize("period", [2, 3, 5, 30])
def test_a_pattern_along_the_scan_is_learned_and_stays_put(period):
    """A mean of three footprints turns a zigzag over, and hides a wave three footprints long."""
    instrument = Catalogue().find("amsu-a")
    over_the_pacific = scan(
        latitude=np.repeat(np.linspace(-20, 0, 40), 30), longitude=0.6 * POSITION - 130,
        zenith=3.8 * np.abs(POSITION - 15.5), scan_position=POSITION,
    )  # fmt: skip
    channels = ModelledChannels(instrument, cycles=1)
    pattern_k = 0.2 * np.cos(2 * np.pi * POSITION / period)[:, None]

    def learned_k(added_k):
        measured_k = over_the_pacific.brightness_temperature_k + added_k
        views = views_of(over_the_pacific, measured_k, channels.numbers, channels.windows)
        for cycle in range(12):
            prepared = channels.prepare(views, [])
            for _ in range(30):
                channels.scan_offsets.learn(views, prepared)
            channels.scan_offsets.close(cycle)
        assert prepared.used[:, -5:].all()
        return channels.scan_offsets.at(POSITION)

    found_k = learned_k(pattern_k) - learned_k(0.0)
    miss_k = np.abs(found_k - pattern_k).max(axis=0)
    assert miss_k[-4:].max() < 0.03
    assert miss_k.max() < 0.15  # Channels that see the sea are partly estimated, and converge slowly.
