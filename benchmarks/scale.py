"""How `hypsos run` grows with ten times the days, the stations and the instruments, on simulated feeds.

Usage: python -m benchmarks.scale [days] [stations] [instruments] [dense]

Each large feed is also run to half its length, when the windows are already full. Fails if ten times the
input takes over 11 times as long or over 1 GB, or if the second half adds to memory or the checkpoint.
`dense` has no target: it gives the cost of a sounder that is not thinned, for sizing.
"""

import sys
import tempfile
from itertools import takewhile
from pathlib import Path

from benchmarks.measuring import MOST_MEMORY_MB, Cost, run_cost, write_feed
from hypsos.processors.cycle import DAY_S
from hypsos.simulator import Simulation

BASE = {"days": 12, "satellites": 1, "stations": 300, "line_step": 10}
TENFOLD = {"days": ("days", 3), "stations": ("stations", 300), "instruments": ("satellites", 1)}
DENSE = {"days": 2, "stations": 700, "line_step": 1, "positions": 96, "instruments": ("atms",)}
LARGEST_TIME_RATIO = 11
LARGEST_GROWTH = 1.1  # rare groups and the alerts' history fill slowly


def measure(label: str, days: float, **settings) -> Cost:
    """The feed is cut off where the last day ends, so that all runs stop at one point of a cycle."""
    simulation = Simulation(days + 1, **settings)
    end_s = simulation.start.timestamp() + days * DAY_S
    arrivals = takewhile(lambda arrival: arrival[0] < end_s, simulation.arrivals())
    with tempfile.TemporaryDirectory() as folder:
        cost = run_cost(write_feed(Path(folder) / "feed.jsonl", (record for _, record in arrivals)))
    print(
        f"{label:<28}{cost.cpu_s:7.1f} s of CPU{cost.memory_mb:6.0f} MB of memory"
        f"{cost.checkpoint_mb:7.1f} MB of checkpoint{cost.written_mb:7.0f} MB written",
        flush=True,
    )
    return cost


def scales(name: str, count: int) -> bool:
    small, large = BASE | {name: count}, BASE | {name: 10 * count}
    one = measure(f"{name} = {count}", **small)
    half = measure(f"{name} = {10 * count}, half way", **large | {"days": large["days"] // 2})
    ten = measure(f"{name} = {10 * count}", **large)
    time, memory = ten.cpu_s / one.cpu_s, ten.memory_mb / half.memory_mb
    checkpoint = ten.checkpoint_mb / half.checkpoint_mb
    print(f"Time × {time:.1f}. In the second half, memory × {memory:.2f} and checkpoint × {checkpoint:.2f}\n")
    is_level = max(memory, checkpoint) <= LARGEST_GROWTH
    return time <= LARGEST_TIME_RATIO and ten.memory_mb <= MOST_MEMORY_MB and is_level


def main() -> int:
    cases = sys.argv[1:] or [*TENFOLD, "dense"]
    if not set(cases) <= {*TENFOLD, "dense"}:
        sys.exit(__doc__)
    held = [scales(*TENFOLD[case]) for case in cases if case in TENFOLD]
    for satellites in (1, 3) if "dense" in cases else ():
        measure(f"dense satellites = {satellites}", satellites=satellites, **DENSE)
    return int(not all(held))


if __name__ == "__main__":
    sys.exit(main())
