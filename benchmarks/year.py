"""A thinned year of the rough twin through `hypsos run --follow`, with its retention and with restarts.

Usage: python -m benchmarks.year [DAYS [FOLDER TO KEEP THE FEED AND THE OUTPUT IN]]

Needs Linux. The service's calendar follows the data, so that it rotates and prunes as in a real year. The
feed has no fault, so every alert is false. Fails if memory, the checkpoint or the page's answers grow from
the second quarter to the last, or the share of outliers, which would show learned values that run away.
"""

import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from statistics import median
from typing import NamedTuple
from urllib.request import urlopen

import orjson

from benchmarks.measuring import TWIN
from benchmarks.thinned_twin import DAY_S, START, write_days
from hypsos.config import Config
from hypsos.errors import HypsosError
from hypsos.runtime.monitoring.server import serving
from hypsos.runtime.output.page import live_page
from hypsos.store.record_files import archived, opened
from hypsos.web.views import TABS
from tests.support import free_port

LOOK_EVERY_DAYS = 15
# All early, so that a leak has nine months to show.
RESTARTS = {20: signal.SIGTERM, 50: signal.SIGKILL, 80: signal.SIGKILL}
LARGEST_GROWTH = {"memory_mb": 1.1, "checkpoint_mb": 1.1, "outliers_pc": 2.0}
LARGEST_PAGE_GROWTH, PAGE_ROUNDS = 1.2, 9
EARLIER = "half-way"
SETTINGS = "[run]\nsettle_s = 0\ntick_s = 3600\n"
ON_THE_DATAS_CALENDAR = """
from hypsos.cli import main
from hypsos.records import utc
from hypsos.runtime.embedded.engine import Engine

Engine._today = lambda engine: engine.clock_s and utc(engine.clock_s).date()
main()
"""


class Look(NamedTuple):
    day: int
    memory_mb: float
    checkpoint_mb: float
    store_mb: float
    folder_mb: float
    outliers_pc: float
    """Values screened as outliers, for each hundred footprints of the last days."""


class Service:
    def __init__(self, folder: Path) -> None:
        self.inbox, self.out, self._log = folder / "inbox", folder / "out", folder / "log"
        self._settings, self._port = folder / "hypsos.toml", free_port()
        self.inbox.mkdir(parents=True)
        self._settings.write_text(SETTINGS)
        self._dated: set[Path] = set()
        self.start()

    def start(self) -> None:
        options = ["--follow", "--out", self.out, "--port", str(self._port), "--config", self._settings]
        with self._log.open("ab") as log:
            command = [sys.executable, "-c", ON_THE_DATAS_CALENDAR, "run", self.inbox, *options]
            self._process = subprocess.Popen(command, stderr=log, env=os.environ | {"OMP_NUM_THREADS": "1"})

    def stop(self, how: signal.Signals) -> None:
        self._process.send_signal(how)
        self._process.wait()

    def deliver(self, file: Path) -> None:
        (self.inbox / file.name).hardlink_to(file)

    def wait_for(self, day: int) -> None:
        """Until the day's file has been read. Maps are pruned by their files' dates, so those are set."""
        while f"{day:03}.jsonl:" not in self._log.read_text():
            if self._process.poll() is not None:
                sys.exit(self._log.read_text()[-2000:])
            time.sleep(0.2)
        for path in set((self.out / "maps").rglob("*.nc")) - self._dated:
            os.utime(path, (START.timestamp() + day * DAY_S,) * 2)
            self._dated.add(path)

    def look(self, day: int) -> Look:
        self._wait_until_idle()
        _answer_all(f"http://127.0.0.1:{self._port}")  # for the memory that the page takes
        memory_kb = re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{self._process.pid}/status").read_text())[1]
        sizes_mb = [_size_mb(self.out, pattern) for pattern in ("checkpoint", "*.sqlite", "*")]
        return Look(day, int(memory_kb) * 1024 / 1e6, *sizes_mb, _outliers_pc(self.out))

    def _cpu_s(self) -> float:
        fields = Path(f"/proc/{self._process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def _wait_until_idle(self) -> None:
        before_s = -1.0
        while (now_s := self._cpu_s()) - before_s > 0.03:
            before_s = now_s
            time.sleep(0.5)


def _answer_all(base: str) -> None:
    for view in TABS:
        with urlopen(f"{base}/{view}") as reply:
            reply.read()


def answers_s(*folders: Path) -> list[float]:
    """The CPU time of all views, for each folder. They take turns, as a machine's pace changes."""
    with ExitStack() as stack:
        bases = [stack.enter_context(serving("127.0.0.1", 0, live_page(each, Config()))) for each in folders]
        times_s: dict[str, list[float]] = {base: [] for base in bases}
        for base in bases * PAGE_ROUNDS:
            began_s = time.process_time()
            _answer_all(base)
            times_s[base].append(time.process_time() - began_s)
    return [median(each) for each in times_s.values()]


def _outliers_pc(out: Path) -> float:
    scans = [each for each in _published(out, "thickness").values() if each["source"] == "satellite"]
    screened = [each for scan in scans for each in scan.get("screened", ())]
    outliers = sum(len(each["footprints"]) for each in screened if each["cause"] == "outlier")
    return 100 * outliers / sum(len(scan["latitude"]) for scan in scans)


def _size_mb(folder: Path, pattern: str) -> float:
    size = 0
    for path in folder.rglob(pattern):
        with suppress(FileNotFoundError):
            size += path.stat().st_size
    return size / 1e6


def _published(out: Path, kind: str) -> dict[str, dict]:
    """The first record of each id that the folder still holds."""
    found: dict[str, dict] = {}
    for path in [*archived(out, kind), out / f"{kind}.jsonl"]:
        with suppress(HypsosError, OSError), opened(path) as lines:  # It may be rotated just now.
            for record in (orjson.loads(line) for line in lines if line.endswith(b"\n")):
                found.setdefault(record["id"], record)
    return found


def follow(feed: Path, folder: Path, days: int) -> tuple[list[Look], list[dict], list[dict]]:
    service, looks, alerts, rejected = Service(folder), [], {}, {}
    try:
        for day in range(days):
            service.deliver(feed / f"{day:03}.jsonl")
            if day in RESTARTS:
                time.sleep(0.7)  # into the file
                service.stop(RESTARTS[day])
                service.start()
            service.wait_for(day)
            if day % 5 == 4 or day == days - 1:
                alerts = _published(service.out, "alert") | alerts
                rejected |= _published(service.out, "rejected")
            if (day + 1) % LOOK_EVERY_DAYS == 0 or day == days - 1:
                looks.append(service.look(day + 1))
                print(*(f"{value:13.4g}" for value in looks[-1]), flush=True)
                if day < days / 2 or len(looks) == 1:
                    shutil.rmtree(folder / EARLIER, ignore_errors=True)
                    shutil.copytree(service.out, folder / EARLIER, ignore=shutil.ignore_patterns("archive"))
    finally:
        service.stop(signal.SIGTERM)
    return looks, sorted(alerts.values(), key=lambda alert: alert["time"]), list(rejected.values())


def main() -> int:
    days = int(sys.argv[1]) if sys.argv[1:] else 365
    if not TWIN.exists():
        print(f"skipped: no {TWIN}")
        return 0
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(sys.argv[2] if sys.argv[2:] else scratch)
        if not (folder / "year").exists():
            write_days(folder / "year", days)
        shutil.rmtree(folder / "year-followed", ignore_errors=True)
        print(*(f"{name:>13}" for name in Look._fields))
        looks, alerts, rejected = follow(folder / "year", folder / "year-followed", days)
        earlier_s, last_s = answers_s(folder / "year-followed" / EARLIER, folder / "year-followed" / "out")
    print(f"{len(rejected)} rejections, {len(alerts)} false alerts, {sum(os.times()[2:4]):.0f} s of CPU time")
    for alert in alerts:
        print(alert["time"][:10], alert["name"], alert["subject"], alert["summary"])
    second = [look for look in looks if days / 4 < look.day <= days / 2] or looks[:1]
    last, is_level = [look for look in looks if look.day > 3 * days / 4], True
    for name, largest in LARGEST_GROWTH.items():
        before, after = (median(getattr(look, name) for look in each) for each in (second, last))
        print(f"{name}: {before:.3g} in the second quarter, {after:.3g} in the last (at most × {largest})")
        is_level &= after <= largest * before
    print(
        f"all views: {earlier_s:.2f} s half way, {last_s:.2f} s at the end (at most × {LARGEST_PAGE_GROWTH})"
    )
    return int(not is_level or last_s > LARGEST_PAGE_GROWTH * earlier_s or bool(rejected))


if __name__ == "__main__":
    sys.exit(main())
