import json
import os
import subprocess

import pytest

from tests.formats.builders import atovs, temp
from tests.support import HYPSOS, hypsos

PLUGIN = """
from hypsos.formats import Reader
from hypsos.records import Sounding

def read(source, options):
    station = source.stream.read().split()[1].decode()
    yield Sounding(
        type="rocketsonde", station=station, time="2026-01-10T12:00Z", latitude=0, longitude=0, u_ms=[1]
    )
    raise KeyError("a fault of the reader's")

READER = Reader("site log", lambda head: head.startswith(b"SITE "), read)
"""


def test_files_are_merged_by_time_and_rejections_are_counted_on_standard_error(tmp_path):
    (tmp_path / "a").write_bytes(temp(1, {"hour": 18}))
    (tmp_path / "b").write_bytes(temp(2, {"hour": 6}) + temp()[:-9])
    (tmp_path / "c\x1b[2J").write_bytes(atovs(sensor=11))
    done = hypsos("decode", tmp_path)
    assert [json.loads(line)["station"] for line in done.stdout.splitlines()] == ["10002", "10001"]
    assert done.stderr.splitlines()[-1] == "2 read, 1 rejected, 1 skipped"
    assert f"rejected {tmp_path}/b, byte {len(temp())}: the BUFR message is cut short" in done.stderr
    assert "\x1b" not in done.stderr


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["-"], 1, "nothing could be read"),
        ([], 2, "name at least one INPUT"),
        (["-", "--month", "2026-13"], 2, "YYYY-MM"),
        (["-", "--stations", "no-such-list"], 2, "no-such-list"),
    ],
)
def test_a_call_that_gives_nothing_has_its_status_and_cause(arguments, status, cause):
    assert cause in hypsos("decode", *arguments, status=status, input="Dear colleague").stderr


def test_a_closed_pipe_ends_the_command_quietly():
    source, sink = os.pipe()
    os.close(source)
    done = subprocess.run(
        [*HYPSOS, "decode", "-"],
        input=b'{"kind":"flush"}\n',
        stdout=sink,
        stderr=subprocess.PIPE,
        timeout=300,
    )
    os.close(sink)
    assert (done.returncode, done.stderr) == (0, b"")


def test_another_package_adds_a_reader_whose_fault_costs_only_its_input(tmp_path):
    (tmp_path / "site_log.py").write_text(PLUGIN)
    (tmp_path / "site_log-1.dist-info").mkdir()
    (tmp_path / "site_log-1.dist-info/METADATA").write_text("Name: site_log\nVersion: 1\n")
    entries = "[hypsos.readers]\nlog = site_log:READER\nlost = no_such_module:READER\n"
    (tmp_path / "site_log-1.dist-info/entry_points.txt").write_text(entries)
    done = hypsos("decode", "-", input="SITE Wallops", env=os.environ | {"PYTHONPATH": str(tmp_path)})
    assert json.loads(done.stdout)["station"] == "Wallops"
    assert "the site log reader failed" in done.stderr
    assert "no_such_module" in done.stderr
