"""Wall time of `hypsos run` on a folder of real BUFR orbits, on one core and on two. Needs an idle Linux.

Usage: python -m benchmarks.replay [ORBITS]

The one real HIRS orbit is copied to later times. Fails if two cores are not 1.6 times as fast as one, or if
their records differ. Two runs side by side, each on its own core, show the most that the machine can give.
"""

import os
import subprocess
import sys
import tempfile
import time
from hashlib import sha256
from pathlib import Path
from statistics import median

import eccodes
import numpy as np

from tests.support import HYPSOS, SHARED

ORBIT = SHARED / "data" / "radiances" / "hirs_metop-a_20181122_orbit.bufr"
LEAST_GAIN = 1.6
ORBITS, ROUNDS = 30, 3
STEP_H = 2  # an orbit takes a little less
UNITS = ("year", "month", "day", "hour")


def write_orbits(folder: Path, count: int) -> None:
    """Each message is unpacked once, and packed for each copy."""
    folder.mkdir()
    with ORBIT.open("rb") as source:
        while (handle := eccodes.codes_bufr_new_from_file(source)) is not None:
            eccodes.codes_set(handle, "unpack", 1)
            parts = np.broadcast_arrays(*(eccodes.codes_get_array(handle, f"#1#{unit}") for unit in UNITS))
            hours = np.array(
                ["{}-{:02}-{:02}T{:02}".format(*each) for each in zip(*parts, strict=True)], "M8[h]"
            )
            for copy in range(count):
                later = (hours + np.timedelta64(copy * STEP_H, "h")).tolist()
                for unit in UNITS:
                    eccodes.codes_set_array(handle, f"#1#{unit}", [getattr(each, unit) for each in later])
                eccodes.codes_set(handle, "pack", 1)
                with (folder / f"{copy:03}.bufr").open("ab") as file:
                    file.write(eccodes.codes_get_message(handle))
            eccodes.codes_release(handle)


def replay(folder: Path, cores: list[int]) -> tuple[float, str]:
    """The wall time, and a digest of all records."""
    with tempfile.TemporaryDirectory() as out:
        os.sched_setaffinity(0, cores)
        began_s, before = time.monotonic(), os.times()
        subprocess.run([*HYPSOS, "run", folder, "--out", out], check=True, capture_output=True)
        wall_s, after = time.monotonic() - began_s, os.times()
        if (Path(out) / "rejected.jsonl").stat().st_size:
            sys.exit("The run rejected input, so its cost means nothing")
        digest = sha256(b"".join(path.read_bytes() for path in sorted(Path(out).glob("*.jsonl"))))
    cpu_s = sum(after[2:4]) - sum(before[2:4])
    print(f"{len(cores)} of the cores: {wall_s:.1f} s, with {cpu_s:.1f} s of CPU time", flush=True)
    if cpu_s < 0.9 * wall_s:
        print("The machine is busy, so the ratio will mean little.")
    return wall_s, digest.hexdigest()


def side_by_side_s(folder: Path, cores: list[int]) -> float:
    with tempfile.TemporaryDirectory() as out:
        began_s, runs = time.monotonic(), []
        for core in cores:
            os.sched_setaffinity(0, [core])
            command = [*HYPSOS, "run", folder, "--out", f"{out}/{core}"]
            runs.append(subprocess.Popen(command, stderr=subprocess.DEVNULL))
        if any([run.wait() for run in runs]):  # noqa: C419 (each must end)
            sys.exit("A run failed")
        return time.monotonic() - began_s


def main() -> int:
    cores, count = sorted(os.sched_getaffinity(0)), int(sys.argv[1]) if sys.argv[1:] else ORBITS
    if len(cores) < 2 or not ORBIT.exists():
        print(f"skipped: it needs two cores, and {ORBIT}")
        return 0
    with tempfile.TemporaryDirectory() as scratch:
        write_orbits(folder := Path(scratch) / "orbits", count)
        gains, ceilings, digests = [], [], set()
        for _ in range(ROUNDS):
            (one_s, one), (two_s, two) = (replay(folder, cores[:n]) for n in (1, 2))
            gains.append(one_s / two_s)
            ceilings.append(2 * one_s / side_by_side_s(folder, cores[:2]))
            digests |= {one, two}
    print(f"{count} orbits: {median(gains):.2f} times as fast (at least {LEAST_GAIN}),", end=" ")
    print(f"with {'the same' if len(digests) == 1 else 'DIFFERENT'} records")
    print(f"Two runs side by side do {median(ceilings):.2f} times the work of one")
    return int(len(digests) > 1 or median(gains) < LEAST_GAIN)


if __name__ == "__main__":
    sys.exit(main())
