"""Dead and noisy channels, and gaps, on scans of known noise."""

from types import SimpleNamespace

import numpy as np
import pytest

from hypsos.config import Config
from hypsos.processors.alerts.detectors.noise_increase import scan_noise
from hypsos.processors.alerts.lane_alerts import LaneAlerts
from hypsos.processors.framework import Closing, LaneContext, SounderKey, pack, unpack
from hypsos.processors.framework.cycle import HOUR_S, Cycle, cycle_number
from hypsos.processors.framework.footprints import Screened
from hypsos.records import Control, Scan, utc
from tests.processors.alerts.pairs import START_S

KEY = SounderKey("sat", "sounder")
NOISE_K = np.array([0.25, 0.25, 0.4, 0.5])
POSITION = np.tile(np.arange(1, 31), 4)
SCREENED_BELOW_K = 120.0
OFFSET_S = np.repeat(8.0 * np.arange(4), 30)


def scene(random):
    """Limb darkening, a gradient across the swath and now and then a front."""
    front = 8 * (random.integers(1, 90) < POSITION)
    across = 230 - 0.02 * (POSITION - 15.5) ** 2 + random.normal(0, 0.5) * POSITION + front
    return across[:, None] + random.normal(size=(len(POSITION), 4)) * NOISE_K


class Stream:
    """A scan every quarter of an hour. Regressions use channels 1 to 3, and not 4."""

    reason = Screened.OUTLIER  # for which a value is screened

    def __init__(self):
        self.part, self.hour, self.alerts = LaneAlerts(LaneContext(Config(), first=True)), 0.0, []
        self._random = np.random.default_rng(0)

    def run(self, hours, spoil=lambda values: None, channels=(1, 2, 3, 4), silent=False):
        for _ in range(round(4 * hours)):
            self.hour += 0.25
            self.alerts += self.part.on_clock(self.time_s)
            if not silent:
                values = scene(self._random)
                spoil(values)
                self.scan(self.time_s, values[:, np.array(channels) - 1], channels)
        return self

    @property
    def time_s(self):
        return START_S + self.hour * HOUR_S

    def scan(self, time_s, values, channels=(1, 2, 3, 4)):
        zeros = np.zeros(len(values))
        scan = Scan(
            **KEY._asdict(), time=utc(time_s), offset_s=OFFSET_S, latitude=zeros, longitude=zeros,
            zenith_deg=zeros, scan_position=POSITION, channels=channels, brightness_temperature_k=values,
        )  # fmt: skip
        columns = dict(zip(channels, values.T, strict=True))
        used = np.column_stack([columns.get(n, np.nan * zeros) > SCREENED_BELOW_K for n in (1, 2, 3)])
        footprints = SimpleNamespace(
            sounder=KEY, scan=scan, time_s=time_s + OFFSET_S, measured_k=values, channels=np.arange(1, 4),
            by_channel_k=values.T,
            used=used, valid=used.any(axis=1), screened=~used * self.reason,
        )  # fmt: skip
        self.alerts += self.part.on_footprints(footprints, None)

    def order(self, action, **subject):
        self.alerts += self.part.on_control(Control(action=action, subject=subject), self.time_s)
        return self

    def restart(self):
        state, self.part = pack(self.part.state()), LaneAlerts(LaneContext(Config(), first=True))
        self.part.restore(unpack(state))
        return self

    def told(self):
        return [(a.name, a.subject.get("channel"), a.resolution or "firing") for a in self.alerts]


def setting(column, value):
    return lambda values: values.__setitem__((slice(None), column), value)


def noisier(column, added_k):
    random = np.random.default_rng(1)

    def spoil(values):
        values[:, column] += random.normal(0, added_k, len(values))

    return spoil


def test_limb_darkening_across_a_few_wide_positions_is_not_noise():
    random, position = np.random.default_rng(0), np.tile(np.arange(9), 20)
    limb_k, time_s = 230 - 0.7 * (position[:, None] - 4.0) ** 2, np.repeat(8.0 * np.arange(20), 9)
    found = [scan_noise(limb_k + random.normal(size=(180, 4)) * NOISE_K, position, time_s) for _ in range(50)]
    assert np.mean(found, axis=0)[0] == pytest.approx(NOISE_K, rel=0.05)


def test_noise_is_measured_through_gradients_and_fronts():
    random = np.random.default_rng(0)
    found = np.mean([scan_noise(scene(random), POSITION, OFFSET_S)[0] for _ in range(100)], axis=0)
    assert found == pytest.approx(NOISE_K, rel=0.1)


def test_sound_scans_raise_nothing():
    assert Stream().run(24 * 6).told() == []


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"spoil": setting(1, np.nan)}, "has given no values"),
        ({"spoil": setting(1, 250.0)}, "is stuck at 250"),
        ({"channels": (1, 3, 4)}, "has given no values"),
    ],
)
def test_a_dead_channel_alerts_once_and_resolves_when_it_returns(fault, words):
    stream = Stream().run(5).run(2, **fault)
    assert f"sat SOUNDER channel 2 {words} since 10 Jan 05:15 UTC" in stream.alerts[0].summary
    assert stream.run(30, **fault).run(2).told() == [
        ("ChannelDead", 2, "firing"),
        ("ChannelDead", 2, "ended"),
    ]
    assert stream.alerts[0].id == stream.alerts[1].id


def test_a_channel_dead_from_the_start_alerts_only_if_it_is_needed():
    assert Stream().run(3, setting([0, 3], np.nan)).told() == [("ChannelDead", 1, "firing")]
    assert Stream().run(3, channels=(2, 3)).told() == []


def test_a_blank_of_half_an_hour_is_no_death():
    assert Stream().run(3).run(0.5, setting(0, np.nan)).run(3).told() == []


def test_added_noise_alerts_within_12_hours_and_lasts_until_it_ends():
    stream = Stream().run(48).run(10, noisier(2, 1.0))
    assert stream.alerts[0].size == pytest.approx(np.hypot(0.4, 1.0), rel=0.1)
    assert stream.run(24 * 4, noisier(2, 0.6)).told() == [("NoiseIncrease", 3, "firing")]
    assert stream.run(10).told()[1:] == [("NoiseIncrease", 3, "ended")]


def test_a_step_is_not_noise():
    def step(values):
        values[:, 0] += 3

    assert Stream().run(48).run(12, step).told() == []


@pytest.mark.parametrize("gap", [{"silent": True}, {"spoil": setting(slice(None), np.nan)}])
def test_a_gap_is_one_alert_and_not_many_dead_channels(gap):
    stream = Stream().run(10).run(5, **gap).run(10)
    assert stream.told() == []
    assert stream.run(7, **gap).told() == [("DataGap", None, "firing")]
    assert stream.run(20, **gap).run(3).told()[1:] == [("DataGap", None, "ended")]


def test_scans_that_are_empty_from_the_start_are_a_gap():
    assert Stream().run(8, setting(slice(None), np.nan)).told() == [("DataGap", None, "firing")]


def test_a_misdated_scan_does_not_hide_a_gap():
    stream = Stream().run(10)
    stream.scan(stream.time_s + 48 * HOUR_S, scene(np.random.default_rng(0)))
    assert stream.run(7, silent=True).told() == [("DataGap", None, "firing")]


def test_a_jump_of_years_raises_nothing_and_ends_what_was_firing():
    stream = Stream().run(10, setting(0, np.nan))
    stream.hour += 24 * 1000
    stream.alerts += stream.part.on_jump(stream.time_s)
    assert stream.run(12, silent=True).told() == [
        ("ChannelDead", 1, "firing"),
        ("ChannelDead", 1, "abandoned"),
    ]


def test_silence_of_the_radiosondes_alerts_until_they_return():
    stream = Stream()

    def half_day(launched):
        ascents = [SimpleNamespace(type="radiosonde", time_s=stream.time_s)] * launched
        cycle = Cycle(cycle_number(stream.time_s), stream.run(6).time_s)
        stream.alerts += stream.part.close(Closing(cycle, ascents))
        return stream.run(6).told()

    assert [half_day(n) for n in (1, 1, 1, 0)][-1] == []
    assert half_day(0) == [("DataGap", None, "firing")]
    assert half_day(1)[1:] == [("DataGap", None, "ended")]


def test_a_muted_fault_leaves_the_gauge_and_returns_when_unmuted():
    dead = setting(0, np.nan)
    stream = Stream().run(3, dead)
    [active] = [gauge for gauge in stream.part.gauges() if gauge.name == "hypsos_alert_active"]
    assert (active.labels["name"], active.labels["channel"], active.value) == ("ChannelDead", "1", 1)
    assert not stream.order("mute", platform="SAT", channel=1).restart().run(3, dead).part.gauges()
    stream.order("unmute", platform="sat")
    assert [why for *_, why in stream.told()] == ["firing", "muted", "firing"]


@pytest.mark.parametrize(
    "fault", [{"spoil": setting(0, np.nan)}, {"spoil": noisier(0, 1.0)}, {"silent": True}]
)
def test_an_accepted_fault_does_not_fire_again(fault):
    stream = Stream().run(30).run(10, **fault).order("accept", platform="sat").run(40, **fault)
    assert [why for *_, why in stream.told()] == ["firing", "accepted"]


def test_restarts_change_nothing():
    def story(pause):
        stream = Stream()
        for fault in [{}, {"spoil": noisier(0, 1.0)}, {"channels": (1, 2)}, {"silent": True}, {}]:
            for _ in range(4):
                pause(stream.run(7, **fault))
        return [alert.to_json() for alert in stream.alerts], pack(stream.part.state())

    alerts, state = story(Stream.restart)
    assert len(alerts) == 8
    assert (alerts, state) == story(lambda stream: None)
