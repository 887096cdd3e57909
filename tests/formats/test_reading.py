import bz2
import gzip
import io
import os
from datetime import timedelta

import pytest

from hypsos.errors import UsageError
from hypsos.formats import ReadOptions, Skipped, Station, find_files, read_stream
from tests.formats.builders import (
    NOON,
    atovs,
    envelope,
    grib,
    limited,
    read,
    reasons,
    records,
    stations,
    tarred,
    temp,
    zipped,
)

FLUSH = b'{"kind": "flush"}\n'


@pytest.mark.parametrize(
    "pack",
    [gzip.compress, bz2.compress, zipped, tarred, lambda data: gzip.compress(zipped(bz2.compress(data)))],
)
def test_packing_changes_nothing_in_a_file_a_stream_or_a_message(tmp_path, pack):
    data = pack(temp(1) + temp(2))
    (tmp_path / "no-ending").write_bytes(data)
    for items in (
        read(data),
        read(tmp_path / "no-ending"),
        list(read_stream(io.BytesIO(data), "-", ReadOptions())),
    ):
        assert [item.station for item in items] == ["10001", "10002"]


def test_a_bad_member_of_a_zip_file_is_named_and_the_others_are_read():
    names = ["a", "b.txt", "c", "__MACOSX/._a"]
    items = read(zipped(temp(1), b"Dear colleague", temp(2), b"junk", names=names))
    assert stations(items) == ["10001", "10002"]
    assert (len(items), items[1].source) == (3, "test!b.txt")


def test_a_gzip_file_that_is_cut_short_gives_what_came_before():
    items = read(gzip.compress(b"".join(temp(n) for n in (1, 2, 3)), compresslevel=0)[:-40])
    assert stations(items) == ["10001", "10002"]
    assert "gzip data are cut short" in reasons(items)[-1]


def test_packing_past_the_limit_of_nesting_is_refused():
    data = temp()
    for _ in range(4):
        data = gzip.compress(data)
    assert stations(read(data)) == ["10393"]
    assert "input.max_nesting" in reasons(read(gzip.compress(data)))[0]


def test_a_bomb_is_stopped_and_named():
    bomb = gzip.compress(temp()) + gzip.compress(bytes(10_000_000)) * 1000
    items = read(gzip.compress(bomb))
    assert stations(items) == ["10393"]
    assert "input.max_unpacked_ratio" in reasons(items)[-1]


def test_a_bomb_of_empty_lines_is_stopped_sooner():
    assert "input.max_unpacked_ratio" in reasons(read(gzip.compress(FLUSH + b"\n" * 5_000_000)))[-1]


def test_the_members_of_an_archive_share_one_limit_of_unpacked_size():
    items = read(zipped(*[temp() + bytes(400_000)] * 10), limited(max_unpacked_mb=1))
    assert len(records(items)) == 3
    assert "input.max_unpacked_mb" in reasons(items)[-1]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "it is empty"),
        (zipped(), "holds no files"),
        (b"\xfd7zXZ\x00\x00", "packed with xz"),
        (zipped(b"", names=["[Content_Types].xml"]), "save the table as CSV"),
        (bytes(range(128, 256)), "not in a format that Hypsos reads"),
    ],
    ids=range(5),
)
def test_what_cannot_be_read_gives_one_rejection_with_the_cause(data, cause):
    [rejected] = read(data)
    assert cause in rejected.reason


def test_a_file_that_has_gone_is_rejected(tmp_path):
    assert reasons(read(tmp_path / "gone")) == ["it cannot be read: No such file or directory"]


@pytest.mark.parametrize(
    ("data", "limit"),
    [(temp(), {"max_levels": 2}), (atovs(), {"max_footprints": 59})],
    ids=["levels", "footprints"],
)
def test_a_record_past_a_limit_is_refused_with_the_name_of_the_setting(data, limit):
    [rejected] = read(data, limited(**limit))
    assert f"input.{next(iter(limit))}" in rejected.reason


def test_an_observation_in_the_future_is_refused_but_a_forecast_is_not():
    items = read(temp() + grib(), ReadOptions(now=lambda: NOON - timedelta(days=2)))
    assert "2026-01-10 11:05 UTC, which is in the future" in reasons(items)[0]
    assert [record.kind for record in records(items)] == ["height_field"]
    assert not records(read(grib(), ReadOptions(now=lambda: NOON - timedelta(days=30))))


@pytest.mark.parametrize("data", [FLUSH, temp(), envelope("IUSD01 EDZW 101200", temp())], ids=range(3))
def test_a_record_on_a_pipe_comes_out_without_waiting_for_more(data):
    source, sink = os.pipe()
    os.write(sink, data)
    os.set_blocking(source, False)  # A read too many then fails the test, and does not hang it.

    class Impatient(io.RawIOBase):
        def read1(self, most):
            return os.read(source, most)

    try:
        assert records([next(read_stream(Impatient(), "-", ReadOptions()))])
    finally:
        os.close(source)
        os.close(sink)


def test_a_mixed_gts_file_gives_its_bufr_and_its_text_and_skips_the_rest():
    part_a = b"TTAA 10121 10410 99005 05032 27005 85450 01115 27010 50560 22957 27020="
    data = (
        envelope("SAUK31 EGRR 101150", b"METAR EGLL 101150Z 27010KT 9999 FEW030 08/03 Q1015=")
        + envelope("IUSD01 EDZW 101200", temp())
        + envelope("USDL01 EDZW 101200", part_a)
        + envelope("HHXA10 KWBC 100000", grib())
    )
    items = read(data, ReadOptions(stations={"10410": Station(51.4, 6.97, 153)}, month=(2026, 1)))
    assert isinstance(items[0], Skipped)
    assert [getattr(item, "station", item.kind) for item in items[1:]] == ["10393", "10410", "height_field"]


def test_folders_are_walked_in_order_without_hidden_or_unfinished_files(tmp_path):
    for name in ("b/2", "b/1", "a", "c.part", ".hidden/x", "b/.y"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "b/loop").symlink_to(tmp_path)
    found = find_files([str(tmp_path / "c.part"), str(tmp_path), "-", str(tmp_path / "a")])
    assert [str(path.relative_to(tmp_path)) for path in found] == ["c.part", "a", "b/1", "b/2"]


def test_a_missing_input_is_a_wrong_call(tmp_path):
    with pytest.raises(UsageError, match="nowhere: no such file or folder"):
        find_files([str(tmp_path / "nowhere")])
