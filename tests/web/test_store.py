"""The store follows the folder's files."""

import shutil
import signal
import sqlite3
import subprocess
import sys
import tarfile
from collections import Counter
from contextlib import closing
from datetime import date

import pytest

from hypsos.config import Config
from hypsos.errors import HypsosError
from hypsos.processors.stages.pipeline import Pipeline
from hypsos.records import Bias, Rejected
from hypsos.runtime.output.folder import OutputFolder
from hypsos.store import keeper
from hypsos.store.reader import Store, reading
from hypsos.store.schema import STORE
from hypsos.web.views import VIEWS
from tests.processors import builders as fed
from tests.project.stored_state import STORED
from tests.support import ROOT, hypsos
from tests.web.builders import (
    SOUNDER,
    ago,
    alert,
    api,
    breakdown,
    departure,
    get,
    healthy,
    pair,
    scan,
    series,
    write,
)


def stations(out):
    with reading(out) as store:
        return store.column("SELECT station FROM pairs ORDER BY station")


def test_only_what_was_committed_is_in_the_store_and_it_is_read_while_written(tmp_path):
    with OutputFolder(tmp_path, Config()) as folder:
        folder.write([pair(1, station="a")])
        folder.commit(None)
        with reading(tmp_path) as before:
            assert before.value("SELECT count(*) FROM pairs") == 1
            folder.write([pair(1, station="b")])
            folder.commit(None)
            assert before.value("SELECT count(*) FROM pairs") == 1
        folder.write([pair(1, station="taken back")])
        folder.flush()
        assert stations(tmp_path) == ["a", "b"]
    assert stations(write(tmp_path, pair(1, station="c"))) == ["a", "b", "c"]


def test_a_kill_between_the_checkpoint_and_the_store_loses_nothing(tmp_path):
    script = """
import os, pathlib, sys
from hypsos.store import keeper
from tests.web.builders import pair, write
out = write(pathlib.Path(sys.argv[1]), pair(1, station="a"))
insert = keeper._insert
keeper._insert = lambda *arguments: (insert(*arguments), os.kill(os.getpid(), 9))
write(out, pair(1, station="b"))
"""
    assert subprocess.run([sys.executable, "-c", script, tmp_path], cwd=ROOT).returncode == -signal.SIGKILL
    assert stations(tmp_path) == ["a"]
    assert stations(write(tmp_path)) == ["a", "b"]


def contents(out):
    with reading(out) as store:
        tables = store.column("SELECT name FROM sqlite_master WHERE type = 'table' AND name != 'facts'")
        return {table: sorted(map(repr, store.rows(f"SELECT * FROM {table}"))) for table in tables}


def test_records_in_hand_give_the_rows_of_their_lines_and_are_not_read_back(tmp_path, monkeypatch):
    observed = [
        each for n in range(5) for each in (fed.scan(12 * n, [45.0], 10.0), fed.sonde(12 * n, 45.0, 10.0))
    ]
    records = fed.run(observed, pipeline=Pipeline(Config(), in_bulk=True))
    records += [breakdown(6, [0.5]), breakdown(12, [250.0, 251.5], screened=0.25)]
    read, take = set(), keeper._take
    monkeypatch.setattr(keeper, "_take", lambda *arguments: (read.add(arguments[1]), take(*arguments)))
    with OutputFolder(tmp_path, Config()) as folder:
        folder.write(records[: len(records) // 2])
        folder.commit(None)
        read.clear()
        folder.write(records[len(records) // 2 :])
        folder.commit(None)
    assert "model" in read and not read & {"bias", "thickness", "breakdown", "pair", "wind"}
    in_hand = contents(tmp_path)
    assert all(in_hand[table] for table in ("bias", "arrivals", "swaths", "breakdowns", "screening", "pairs"))
    (tmp_path / STORE).unlink()
    assert contents(write(tmp_path)) == in_hand


def test_records_in_hand_do_not_stand_for_lines_that_the_store_has_missed(tmp_path, monkeypatch):
    with OutputFolder(tmp_path, Config()) as folder:
        folder.write([scan(3, footprints=1)])
        with monkeypatch.context() as patch:
            patch.setattr(keeper.swaths, "TRIM", "no statement")
            folder.commit(None)
        folder.write([scan(2, footprints=2)])
        folder.commit(None)
        folder.write_line("thickness", scan(1, footprints=3).to_json())
        folder.write([scan(0, footprints=4)])
        folder.commit(None)
    with reading(tmp_path) as store:
        assert store.column("SELECT count FROM arrivals ORDER BY time") == [1, 2, 3, 4]


def test_no_default_answer_reads_more_of_an_older_store(tmp_path, monkeypatch):
    def add(days):
        for day in days:
            yield from (
                series(24 * day),
                series(24 * day, subject={"sensor": "rs41"}),
                departure(24 * day, 0.1),
            )
            yield Bias(
                id=f"bias{day}", time=ago(24 * day), **SOUNDER, quantity="temperature", pressure_hpa=day + 1,
                group={}, period="season", label="2000-DJF", count=1, rejected=0, mean=0, sd=0, t=0, p=0,
            )  # fmt: skip

    def steps():
        """Of SQLite's machine, for each view."""
        counts = Counter()

        def begin(store, database, folder, begin=Store.__init__):
            database.set_progress_handler(lambda: counts.update([view]), 1)
            begin(store, database, folder)

        with monkeypatch.context() as patch:
            patch.setattr(Store, "__init__", begin)
            for view in VIEWS:
                get(tmp_path, view)
        return counts

    write(tmp_path, *add(range(40, -1, -1)), *healthy())
    young = steps()
    write(tmp_path, *add(range(400, 40, -1)), *add([0]), *healthy())
    assert steps() == young
    assert len(young) == len(VIEWS)


def test_exported_lines_are_kept_and_a_repeat_counts_once(tmp_path):
    with OutputFolder(tmp_path, Config(), "export") as folder:
        for record in (scan(2, footprints=30), scan(1, footprints=12), scan(2, footprints=30)):
            folder.write_line("thickness", record.to_json())
        folder.write_line("pair", b'{"kind":"pair","id":"x","time":"not a time"}')
        folder.write_line("pair", pair(1).to_json())
        folder.commit(None)
    assert [feed["last_day"] for feed in api(tmp_path, "overview")["tables"]["feeds"]] == [42]
    assert stations(tmp_path) == ["01001"]


@pytest.mark.parametrize("harm", [lambda path: path.unlink(), lambda path: path.write_bytes(b"junk" * 999)])
def test_a_lost_store_is_made_again_from_the_files_and_the_archive(tmp_path, harm):
    for day, station in enumerate("abc", 1):
        write(tmp_path, pair(1, station=station), today=date(2026, 1, day))
    write(tmp_path, pair(1, station="d"))
    assert list((tmp_path / "archive").iterdir())
    assert stations(tmp_path) == ["a", "b", "c", "d"]
    harm(tmp_path / STORE)
    assert stations(write(tmp_path)) == ["a", "b", "c", "d"]


def test_a_report_is_made_from_the_records_alone(tmp_path):
    shutil.rmtree(write(tmp_path, *healthy(), alert()) / "state")
    assert hypsos("report", tmp_path).stdout == f"{tmp_path / 'report.html'}\n"
    assert "Channel 7 is too warm" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "no such folder" in hypsos("report", tmp_path / "missing", status=2).stderr


def test_a_store_of_the_release_is_upgraded_to_the_tables_of_a_new_one_and_keeps_its_rows(tmp_path):
    def tables(out):
        with closing(sqlite3.connect(out / STORE)) as database:
            names = [name for (name,) in database.execute("SELECT name FROM sqlite_master")]
            columns = {name: database.execute(f"PRAGMA table_info({name})").fetchall() for name in names}
            return columns, database.execute("SELECT id, compared FROM pairs ORDER BY id").fetchall()

    with tarfile.open(STORED / "version-1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    old_columns, old_pairs = tables(tmp_path / "out")
    columns, pairs = tables(write(tmp_path / "out"))
    assert old_columns != columns == tables(write(tmp_path / "new"))[0]
    assert pairs == old_pairs != []


@pytest.mark.parametrize("upgraded", [False, True])
def test_every_view_of_a_store_of_the_release_opens(tmp_path, upgraded):
    with tarfile.open(STORED / "version-1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    out = write(tmp_path / "out") if upgraded else tmp_path / "out"
    found = {view: api(out, view) for view in VIEWS}
    assert found["channel"]["tables"]["series"] and found["station"]["waiting"] is None


def test_a_store_of_a_newer_format_is_left_alone_and_the_run_goes_on(tmp_path, caplog):
    with closing(sqlite3.connect(write(tmp_path) / STORE)) as database:
        database.execute("PRAGMA user_version = 99")
    before = (tmp_path / STORE).read_bytes()
    write(tmp_path, pair(1))
    assert (tmp_path / "pair.jsonl").stat().st_size
    assert (tmp_path / STORE).read_bytes() == before
    assert caplog.text.count("newer Hypsos") == 1
    with pytest.raises(HypsosError, match="newer Hypsos"):
        stations(tmp_path)
    assert get(tmp_path, "").status == 503


def test_reading_a_finished_folder_writes_nothing_in_it(tmp_path):
    def files():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    write(tmp_path, *healthy())
    before = files()
    api(tmp_path, "overview")
    assert files() == before


def test_a_folder_copied_in_mid_run_is_read_where_sqlite_cannot_write(tmp_path):
    with OutputFolder(tmp_path / "out", Config()) as folder:
        folder.write([pair(1)])
        folder.commit(None)
        copy = shutil.copytree(tmp_path / "out", tmp_path / "copy", ignore=shutil.ignore_patterns("*-shm"))
    (copy / f"{STORE}-shm").symlink_to("nowhere/shm")  # Permissions would not stop root.
    assert stations(copy) == ["01001"]


def test_following_prunes_by_age_but_keeps_an_alert_that_still_fires(tmp_path):
    config = Config.model_validate({"web": {"history_days": 10, "pair_days": 2}})
    old = [series(24 * 12), pair(24 * 3, station="old"), scan(24 * 3, "gone"), alert(24 * 12)]
    ended = alert(24 * 12, name="NoiseIncrease", state="resolved")
    write(tmp_path, *old, ended, series(24 * 9), *healthy(), pair(24, station="new"), config=config)
    assert stations(tmp_path) == ["new", "old"]
    write(tmp_path, today=date(2026, 1, 1), config=config)
    assert stations(tmp_path) == ["new"]
    with reading(tmp_path) as store:
        assert store.value("SELECT count(*) FROM series") == 3
        assert store.column("SELECT name FROM alerts") == ["BiasDrift"]
        assert store.column("SELECT platform FROM feeds") == ["", "sat-1"]


def test_a_flood_of_rejections_keeps_only_the_latest(tmp_path):
    write(tmp_path, *(Rejected.of("feed", f"line {n} is cut short") for n in range(6000)))
    tables = api(tmp_path, "input")["tables"]
    assert tables["causes"] == [{"reason": "line 5999 is cut short", "count": 5000}]
    assert tables["rejected"][0]["reason"] == "line 5999 is cut short"
