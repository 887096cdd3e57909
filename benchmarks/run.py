"""CPU time of `hypsos run` on three days of one sounder, in units of `json.loads` over the same feed.

Usage: python -m benchmarks.run. Fails if it takes over 10 such units, or over 1 GB.
"""

import json
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.measuring import MOST_MEMORY_MB, TWIN, run_cost, twin_feed, write_feed
from hypsos.simulator import Simulation

DAYS = 3
ROUNDS = 5  # a shared machine changes its pace, so the two take turns
LARGEST_RATIO = 10


def make_feed(folder: Path) -> Path:
    if TWIN.exists():
        print(f"Feed: {DAYS} days of the twin")
        return twin_feed(folder, DAYS)
    print(f"Feed: {DAYS} days of Hypsos's own simulator, as there is no {TWIN}")
    simulation = Simulation(DAYS, satellites=1, stations=700, line_step=1, rocket_sites=18)
    return write_feed(folder / "feed.jsonl", simulation.records())


def parsing_cpu_s(feed: Path) -> float:
    start = time.process_time()
    with feed.open("rb") as lines:
        for line in lines:
            json.loads(line)
    return time.process_time() - start


def main() -> int:
    ratios, memory_mb = [], 0.0
    with tempfile.TemporaryDirectory() as folder:
        feed = make_feed(Path(folder))
        after_s = parsing_cpu_s(feed)
        for _ in range(ROUNDS):
            before_s, cost, after_s = after_s, run_cost(feed), parsing_cpu_s(feed)
            parsing_s, memory_mb = (before_s + after_s) / 2, max(memory_mb, cost.memory_mb)
            ratios.append(cost.cpu_s / parsing_s)
            print(f"hypsos run {cost.cpu_s:.1f} s, json.loads {parsing_s:.2f} s: {ratios[-1]:.1f} times")
    print(f"Median {median(ratios):.1f} times (at most {LARGEST_RATIO}), in {memory_mb:.0f} MB")
    return int(median(ratios) > LARGEST_RATIO or memory_mb > MOST_MEMORY_MB)


if __name__ == "__main__":
    sys.exit(main())
