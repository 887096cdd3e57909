"""Scans wait to be given to the parts in bulk, but not for long, and none is lost."""

import numpy as np
import pytest

from hypsos.config import Config
from hypsos.config.instruments import SHIPPED_TABLES
from hypsos.processors.framework import pack, unpack
from hypsos.processors.stages.pipeline import Pipeline
from hypsos.processors.winds.part import Winds
from hypsos.records import Tick
from tests.processors.builders import at, last, run, scan, sonde

MINUTE = 1 / 60


def scans(minutes, **fields):
    """One every four minutes."""
    return [scan(n * MINUTE, latitude=(40.0 + n / 10,), **fields) for n in range(0, minutes, 4)]


@pytest.fixture
def given(monkeypatch):
    """The number of scans in each stretch."""
    sizes, on_stretch = [], Winds.on_stretch

    def counted(winds, stretch):
        sizes.append(len(stretch.ids))
        return on_stretch(winds, stretch)

    monkeypatch.setattr(Winds, "on_stretch", counted)
    return sizes


def test_no_scan_of_a_steady_feed_waits_for_more_than_an_hour_of_it(given):
    run(scans(160), flush=False)
    assert given == [16, 16]


def test_large_scans_hardly_wait(given):
    run([scan(n * MINUTE, latitude=np.linspace(30, 40, 3000) + n) for n in range(4)], flush=False)
    assert given == [3]


@pytest.mark.parametrize("later", [[Tick(time=at(0.7))], [sonde(0.7, station=f"1000{n}") for n in range(3)]])
def test_the_end_of_a_delivery_is_given_once_the_clock_has_gone_on(given, later):
    pipeline = Pipeline(Config())
    run(scans(20), pipeline=pipeline, flush=False)
    assert given == []
    for record in later:
        pipeline._lane.process(record)
    assert given == [5]


def test_scans_with_other_channels_begin_another_stretch(given):
    first, *others = scans(12)
    fewer = {
        "channels": first.channels[1:],
        "brightness_temperature_k": first.brightness_temperature_k[:, 1:],
    }
    (record,) = last(run([first.replaced(**fewer), *others]), "breakdown", witness=None)
    assert given == [1, 2]
    assert record.measured.tolist() == [2] + [3] * 9


def test_waiting_scans_outlast_a_flush_a_restart_and_a_caller_who_reuses_its_arrays():
    pipeline, records = Pipeline(Config()), scans(24)
    expected_k = np.mean([each.brightness_temperature_k[0] for each in records], axis=0)
    run(records[:3], pipeline=pipeline)
    records[0].brightness_temperature_k[:] = 0
    saved, pipeline = pack(pipeline.state()), Pipeline(Config())
    pipeline.restore(unpack(saved))
    (record,) = last(run(records[3:], pipeline=pipeline), "breakdown", witness=None)
    assert record.measured.tolist() == [6] * 10
    assert record.by_position.mean_k[0] == pytest.approx(expected_k, abs=0.001)


@pytest.mark.parametrize("gained", [True, False])
def test_scans_that_wait_while_their_table_comes_or_goes_are_still_counted(tmp_path, gained):
    table = tmp_path / "new.toml"
    table.write_text(SHIPPED_TABLES["amsu-a"].read_text().replace('name = "amsu-a"', 'name = "new"'))
    before, after = [Config(), Config(instruments={"tables": [str(table)]})][:: 1 if gained else -1]
    channels = {"channels": np.arange(6, 13), "brightness_temperature_k": np.full((1, 7), 225.0)}
    records, first, second = scans(24, instrument="new", **channels), Pipeline(before), Pipeline(after)
    run(records[:3], pipeline=first, flush=False)
    second.restore(unpack(pack(first.state())))
    (record,) = last(run(records[3:], pipeline=second), "breakdown", witness=None)
    assert record.measured.tolist() == [6] * 7
