"""A damaged message loses only itself, whatever it does to the decoder."""

import ctypes
import gzip
import os
import re
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hypsos.config.input import InputSettings
from hypsos.formats import Skipped
from hypsos.formats.isolation import isolated
from hypsos.formats.reader import Unreadable
from tests.formats import builders as make
from tests.formats.builders import envelope, grib, limited, read, reasons, records, stations, temp

LIMITS = InputSettings(max_decode_s=2)
OPTIONS = limited(max_decode_s=2)
ENDLESS = (re.match, "(a*)*b", "a" * 80)  # native code that never returns to Python


def changed(data, changes):
    data = bytearray(data)
    for at, value in changes:
        data[at % len(data)] = value
    return bytes(data)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        ((ctypes.string_at, 0), "crashed the decoder"),
        (ENDLESS, "input.max_decode_s"),
        ((bytearray, 2_000_000_000), "input.max_decode_mb"),
    ],
    ids=["crash", "hang", "memory"],
)
def test_native_code_that_fails_is_named_and_the_next_message_is_read(call, cause):
    with pytest.raises(Unreadable, match=cause):
        isolated(InputSettings(max_decode_s=0.3), *call)
    assert stations(read(temp())) == ["10393"]


def test_a_decoder_that_was_killed_from_outside_costs_no_message():
    os.kill(isolated(LIMITS, os.getpid), signal.SIGKILL)
    assert stations(read(temp())) == ["10393"]


def test_threads_that_read_at_once_each_get_their_own_records():
    messages = [temp(number) for number in range(1, 25)]
    with ThreadPoolExecutor(4) as pool:
        assert [item.station for [item] in pool.map(read, messages)] == [f"10{n:03d}" for n in range(1, 25)]


def test_what_the_libraries_print_stays_off_the_terminal(capfd):
    assert [isolated(LIMITS, os.write, stream, b"noise") for stream in (1, 2)] == [5, 5]
    assert capfd.readouterr() == ("", "")


def state_of(process):
    try:
        return Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[0]
    except (FileNotFoundError, ProcessLookupError):
        return "Z"


def wait_for(process, state):
    deadline = time.monotonic() + 60
    while state_of(process) != state:
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.skipif(sys.platform != "linux", reason="looks into /proc")
def test_a_hung_decoder_dies_with_its_parent():
    script = (
        "import os, re; from hypsos.formats.isolation import *; limits = InputSettings(max_decode_s=120);"
        "print(isolated(limits, os.getpid), flush=True); isolated(limits, re.match, '(a*)*b', 'a' * 80)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        try:
            child = int(parent.stdout.readline())
            time.sleep(0.3)
            wait_for(child, "R")
        finally:
            parent.kill()
    wait_for(child, "Z")


def test_a_netcdf_header_that_crashes_the_library_costs_only_its_file(tmp_path):
    data = make.netcdf(tmp_path / "z.nc", make.height_variables(), "NETCDF3_CLASSIC").read_bytes()
    assert len(reasons(read(changed(data, [(13, 162)])))) == 1
    assert len(records(read(data))) == 4


def test_a_message_cut_at_any_byte_loses_only_itself():
    first, second, third = temp(1), temp(2), temp(3)
    for kept in range(17, len(second), 3):
        items = read(first + second[:kept] + third)
        assert (stations(items), len(reasons(items))) == (["10001", "10003"], 1), kept


def test_a_length_that_reaches_to_the_end_of_the_next_message_does_not_hide_it():
    first, second = temp(1), temp(2)
    items = read(b"BUFR" + (len(first) + len(second)).to_bytes(3, "big") + first[7:] + second)
    assert (stations(items), len(reasons(items))) == (["10002"], 1)


def test_a_message_that_lost_its_start_is_reported():
    items = read(temp(1) + temp(2)[4:] + temp(3))
    assert stations(items) == ["10001", "10003"]
    assert "lost its start" in reasons(items)[0]


def test_a_broken_message_is_found_again_by_its_heading_and_spares_the_next_bulletin():
    items = read(
        envelope("IUSD01 EDZW 101200", temp()[:-30]) + envelope("SMDL01 EDZW 101200", b"AAXX 10121 NIL=")
    )
    assert items[0].place == "byte 41 (IUSD01 EDZW 101200)"
    assert [type(item) for item in items[1:]] == [Skipped]


def test_a_message_past_the_limit_is_refused_unread():
    items = read(changed(grib(), [(8, 1)]) + temp())
    assert "input.max_message_mb" in reasons(items)[0]
    assert stations(items) == ["10393"]


def test_a_file_of_nothing_but_false_starts_gives_a_bounded_list():
    assert len(read(b"BUFR\x00\x10\x00\x04" * 20_000)) == 1001


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder, heights = tmp_path_factory.mktemp("sound"), make.height_variables()
    return {
        "temp": temp(),
        "atovs": make.atovs(),
        "atms": make.spectrum(310061, 621, [6, 7], {"brightnessTemperature": [250, 251]}),
        "grib 1": grib(1),
        "grib 2": grib(2),
        "gts": envelope("IUSD01 EDZW 101200", temp()) * 2,
        "gzip": gzip.compress(temp(), mtime=0),
        "zip": make.zipped(temp(), temp()),
        "tar": make.tarred(temp()),
        "level 1b": make.level1b(),
        "netcdf 3": make.netcdf(folder / "3.nc", heights, "NETCDF3_CLASSIC").read_bytes(),
        "netcdf 4": make.netcdf(folder / "4.nc", heights).read_bytes(),
        "mls": make.mls(folder / "t.he5").read_bytes(),
    }


CHANGES = st.lists(st.tuples(st.integers(0, 200) | st.integers(0, 20_000), st.integers(0, 255)), max_size=4)
FORMATS = [
    "temp", "atovs", "atms", "grib 1", "grib 2", "gts", "gzip", "zip", "tar", "level 1b",
    "netcdf 3", "netcdf 4", "mls",
]  # fmt: skip


@pytest.mark.parametrize("name", FORMATS)
@settings(max_examples=30)
@given(changes=CHANGES, end=st.none() | st.integers(0, 3000))
def test_any_damage_gives_records_or_a_rejection(sound, name, changes, end):
    items = read(changed(sound[name], changes)[:end], OPTIONS)
    assert items
    assert not [reason for reason in reasons(items) if "reader failed" in reason]
    assert all(record.to_json() for record in records(items))


@given(changes=CHANGES, end=st.none() | st.integers(0, 200))
def test_any_damage_to_a_message_spares_its_neighbours(sound, changes, end):
    items = read(temp(1) + changed(sound["temp"], changes)[:end] + temp(3), OPTIONS)
    assert (items[0].station, items[-1].station) == ("10001", "10003")
