"""A simulated feed with two faults through the whole pipeline, against its truth."""

import numpy as np
import pytest

from hypsos.config import Config
from hypsos.physics.levels import Layer
from hypsos.processors.framework import copied
from hypsos.processors.stages.pipeline import Pipeline
from hypsos.records import Control
from hypsos.simulator.faults import Fault
from tests.processors.builders import last, layers, run
from tests.processors.witnesses.world import simulation

CONFIG = Config(maps={"enabled": False}, winds={"spacing_km": 900})
FAULTS = [Fault("step", "sim-a", 9, 2.6, 1.0), Fault("step", "sim-a", 12, 2.6, -6.0)]
DENSE = {"line_step": 5, "positions": 9, "scan_s": 3100}  # enough for winds
LAYER = Layer(100, 10)


def mean_error_m(world, outputs):
    found = []
    for each in last(outputs, "thickness"):
        time_s = each.time.timestamp() + each.offset_s
        true_m = world.truth.thickness_m(time_s, each.latitude, each.longitude, LAYER)
        found.append(layers(each)[LAYER].thickness_m - true_m)
    return np.nanmean(np.concatenate(found))


@pytest.fixture(scope="module")
def faulty():
    """The pipeline half a day after the faults began, what it gave before them, and the scans to come."""
    pipeline, world = Pipeline(CONFIG), simulation(3.6, satellites=1, faults=FAULTS, biases=False, **DENSE)
    scans = list(world.records())
    sound, begun = round(len(scans) * 2.5 / 3.6), round(len(scans) * 3.1 / 3.6)
    before = run(scans[:sound], pipeline=pipeline, flush=False)
    run(scans[sound:begun], pipeline=pipeline, flush=False)
    return world, before, pipeline, scans[begun:]


def test_a_small_fault_is_corrected_a_large_one_left_out_and_the_records_say_so(faulty):
    world, before, pipeline, scans = faulty
    after = run(scans, pipeline=copied(Pipeline, pipeline, into=Pipeline(CONFIG)), flush=False)
    assert not any(each.faulty_channels for each in last(before, "thickness") + last(before, "wind"))
    for kind in ("thickness", "wind"):
        done = {each.channel: each.correction_k for each in last(after, kind)[-1].faulty_channels}
        assert done == {9: pytest.approx(-1.0, abs=0.15), 12: None}
    assert "DataLoss" not in {alert.name for alert in last(after, "alert")}  # channel 12 has its alert
    # Left alone, 1 K in channel 9 makes this layer some 20 m too thick.
    assert mean_error_m(world, after) == pytest.approx(mean_error_m(world, before), abs=5)


def test_an_accepted_level_is_no_longer_corrected(faulty):
    world, before, pipeline, scans = faulty
    order = Control(action="accept", subject={"platform": "sim-a", "channel": 9})
    after = run([order, *scans[:10]], pipeline=copied(Pipeline, pipeline, into=Pipeline(CONFIG)), flush=False)
    assert [each.channel for each in last(after, "thickness")[-1].faulty_channels] == [12]
    assert mean_error_m(world, after) > mean_error_m(world, before) + 10
