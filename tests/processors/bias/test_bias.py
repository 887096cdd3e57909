import csv
import io

import numpy as np
import pytest
from scipy import stats

from hypsos.config import Config
from hypsos.processors.bias.groups import labels
from hypsos.processors.stages.pipeline import Pipeline
from hypsos.statistics.bands import zone_of
from tests.processors.builders import STANDARD_K, at, last, run, scan, sonde
from tests.support import hypsos

CHANNEL_7 = np.eye(10)[2]


def pair(hours, offset_k, latitude=45.0, longitude=10.0, platform="sat", **fields):
    """A footprint whose channel 7 reads high, and the ascent under it, which spans that channel whole."""
    record = scan(hours, [latitude], longitude, platform=platform)
    record.brightness_temperature_k += offset_k * CHANNEL_7
    return [record, sonde(hours, latitude, longitude, top_hpa=2, **fields)]


def bias(outputs, period="all", **group):
    (found,) = last(outputs, "bias", channel=7, period=period, group=group)
    return found


def test_the_statistics_are_those_of_scipy_and_a_gross_difference_is_counted_apart():
    offsets_k = [0.3, -0.1, 0.8, 0.5, 0.2]
    found = bias(run([r for n, k in enumerate([*offsets_k, 25]) for r in pair(12 * n, k)]))
    test = stats.ttest_1samp(offsets_k, 0)
    assert (found.count, found.rejected) == (5, 1)
    assert [found.mean, found.sd] == pytest.approx([np.mean(offsets_k), np.std(offsets_k, ddof=1)], abs=0.005)
    assert [found.t, found.p] == pytest.approx([test.statistic, test.pvalue], rel=0.03)


def test_each_group_holds_its_own_pairs():
    outputs = run(
        pair(12, 1, 10, 0, station="a", sensor="x") + pair(12, 3, -60, 180, station="b", sensor="y")
    )
    first = [{"zone": "low"}, {"station": "a"}, {"sensor": "x"}, {"daylight": "day"}]
    second = [{"zone": "high"}, {"station": "b"}, {"sensor": "y"}, {"daylight": "night"}]
    means = [bias(outputs, **group).mean for group in [*first, *second, {"scan_position": 15}, {}]]
    assert means == pytest.approx([1] * 4 + [3] * 4 + [2, 2], abs=0.01)


def test_each_period_holds_its_own_pairs():
    days = {-3: 1, -2: 1, -1: 1, 1: 2, 2: 2, 9: 5}  # from 1 March
    outputs = run([r for day, k in days.items() for r in pair(24 * day, k)])
    means = {(b.period, b.label): b.mean for b in last(outputs, "bias", channel=7, group={})}
    expected = {
        ("month", "2024-02"): 1,
        ("season", "2024-DJF"): 1,
        ("month", "2024-03"): 3,
        ("season", "2024-MAM"): 3,
    }
    assert means == pytest.approx(expected | {("all", None): 2, ("window", None): 5}, abs=0.01)
    assert labels(at(24 * 290))["season"] == "2025-DJF"


def test_only_groups_that_changed_are_published_and_stations_daily():
    records = pair(0, 1, -60, station="once") + [r for n in range(12) for r in pair(6 * n, 1)]
    published = [
        b.group for b in run(records, flush=False) if b.kind == "bias" and (b.channel, b.period) == (7, "all")
    ]
    assert [
        published.count(group) for group in ({"zone": "high"}, {"station": "10001"}, {"zone": "mid"})
    ] == [1, 2, 10]


def a_day_and_a_half():
    """Four stations at every cycle, and a scan elsewhere every half hour."""
    records = []
    for n in range(72):
        for k in range(4 * (n % 12 == 0)):
            records += pair(n / 2 + k / 60, 0.1 * k + n / 100, 10 * k, station=f"s{k}")
        records.append(scan(n / 2 + 0.1, [-80]))
    return records


def test_the_stations_go_out_in_portions_after_the_close_and_are_as_they_were_then():
    pipeline, portions = Pipeline(Config()), []
    for record in a_day_and_a_half():
        outputs = pipeline.feed(record).outputs
        if by_station := [b for b in outputs if b.kind == "bias" and "station" in b.group]:
            assert "pair" not in {output.kind for output in outputs}, "not with a close"
            portions.append(by_station)
    published = [b for portion in portions for b in portion]
    assert max(map(len, portions)) < len(published) / 5
    assert len({b.id for b in published}) == len(published)
    assert {(b.group["station"], b.period, b.count, b.time) for b in published if b.channel == 7} == {
        (f"s{k}", period, 5, at(24)) for k in range(4) for period in ("window", "month", "season", "all")
    }


def test_no_portion_comes_after_the_newer_records_of_a_flush():
    records, pipeline = a_day_and_a_half(), Pipeline(Config())
    outputs = run(records[:-6], pipeline=pipeline) + run(records[-6:], pipeline=pipeline, flush=False)
    counts = [
        b.count
        for b in outputs
        if b.kind == "bias" and (b.channel, b.period, b.group) == (7, "all", {"station": "s0"})
    ]
    assert counts == [5, 6]


def test_statistics_and_pairs_in_bulk_are_the_very_lines_of_the_single_records():
    awkward = '100% "time":%b,"group":{},"count":'
    records = [r for n in range(3) for r in pair(12 * n, 0.3 * n, station=awkward, sensor=awkward)]
    records = [r.model_copy(update={"platform": awkward}) if r.kind == "scan" else r for r in records]
    kinds = "bias", "pair"
    single, bulk = (
        [b.to_json() for b in run(records, pipeline=Pipeline(Config(), in_bulk=in_bulk)) if b.kind in kinds]
        for in_bulk in (False, True)
    )
    assert len(single) > 10 * len(bulk)
    assert any(b'"sonde_error"' in line for line in bulk)
    assert b"\n".join(bulk) == b"\n".join(single)


def test_the_zones_part_the_stations_as_the_papers_do():
    edges = {"Barking Sands": 22.0, "Cape Canaveral": 28.5, "Wallops Island": 37.8, "Shemya": 52.7}
    assert [zone_of(latitude) for latitude in edges.values()] == ["low", "mid", "mid", "high"]


def test_the_windows_mean_is_a_gauge():
    pipeline = Pipeline(Config())
    run([r for n in range(4) for r in pair(12 * n, 0.7)], pipeline=pipeline)
    found = {
        g.labels["zone"]: g.value
        for g in pipeline.gauges()
        if "bias_mean" in g.name and g.labels["channel"] == "7"
    }
    assert found == pytest.approx({"global": 0.7, "mid": 0.7}, abs=0.01)


@pytest.fixture(scope="module")
def two_of_each():
    """Sensor =warm reads 1 K high. The satellite `new` follows `old`, and reads 0.4 K higher."""
    records = []
    for n in range(8):
        platform, offset_k = ("old", 0.1) if n < 4 else ("new", 0.5)
        records += pair(12 * n, offset_k, 45, 10, platform, station="a", sensor="true")
        if n > 1:
            records += pair(
                12 * n, offset_k, 45, 50, platform, station="b", sensor="=warm", air_k=STANDARD_K + 1
            )
    return run(records)


def test_sonde_types_are_compared_through_a_satellite(two_of_each):
    (found,) = last(two_of_each, "transfer", through="new/amsu-a", channel=7, group={})
    assert (found.first, found.second, found.mean) == ("=warm", "true", pytest.approx(1, abs=0.1))


def test_satellites_are_compared_through_the_sondes_whatever_their_mix_of_types(two_of_each):
    (found,) = last(two_of_each, "transfer", between="satellites", channel=7, group={"zone": "mid"})
    assert (found.first, found.second, found.mean) == (
        "new/amsu-a",
        "old/amsu-a",
        pytest.approx(0.4, abs=0.01),
    )


def test_the_tables_command_prints_text_and_csv_in_which_names_stay_text(two_of_each, tmp_path):
    for kind in ("bias", "transfer"):
        (tmp_path / f"{kind}.jsonl").write_bytes(
            b"".join(o.to_json() + b"\n" for o in two_of_each if o.kind == kind)
        )
    text = hypsos("tables", tmp_path, "--by", "stations", "--platform", "new").stdout
    assert ["new", "amsu-a", "brightness_temperature", "7", "all", "a", "all", "4", "0", "0.50"] in [
        line.split()[:10] for line in text.splitlines()
    ]
    rows = list(csv.DictReader(io.StringIO(hypsos("tables", tmp_path, "--csv").stdout)))
    assert {row["sensor"] for row in rows} == {"all", "true", "'=warm"}
    assert "0.40" in hypsos("tables", tmp_path, "--by", "changeover").stdout
    assert "no statistics" in hypsos("tables", tmp_path, "--platform", "none", status=1).stderr
