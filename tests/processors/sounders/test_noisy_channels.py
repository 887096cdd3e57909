import numpy as np
import pytest

from hypsos.instruments import Catalogue
from hypsos.processors.sounders.noisy_channels import NoisyChannels
from hypsos.processors.sounders.views import Views

AMSU = Catalogue().find("amsu-a")


def views_at(minute, noise_k):
    """Ten lines of even air, with noise in the third channel."""
    line, position = np.divmod(np.arange(300), 30)
    values_k = np.full((300, 10), 230.0)
    values_k[:, 2] += np.random.default_rng(minute).normal(0, noise_k, 300)
    place = 60.0 * minute + 8 * line, 0.5 * line, 0.5 * position, np.zeros(300), position, np.zeros(300)
    return Views(*place, values_k, np.full((300, len(AMSU.windows)), np.nan))


def test_noise_is_found_within_ten_minutes_and_its_end_at_once():
    channels, excess_k = NoisyChannels(AMSU), {}
    for minute in range(0, 30, 2):
        views = views_at(minute, 3.0 if 2 <= minute < 22 else 0.0)
        channels.measure(views)
        excess_k[minute] = channels.calm(views, np.hstack([views.measured_k, views.window_k]))[2]
    # Five lines are averaged.
    assert [excess_k[minute] for minute in range(10, 22, 2)] == pytest.approx([3 / 5**0.5] * 6, rel=0.3)
    assert [excess_k[minute] for minute in (0, 22, 24)] == [0, 0, 0]
