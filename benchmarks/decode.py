"""CPU time of `hypsos decode` on two real BUFR files, as a share of pdbufr's. Exit status 1 if over target.

    python benchmarks/decode.py [FOLDER OF REAL OBSERVATIONS]

Hypsos is charged for everything: starting Python, its decoding process, and printing JSON. pdbufr is
charged only for its `read_bufr` call.
"""

import resource
import subprocess
import sys
import time
from pathlib import Path

import pdbufr

CASES = [
    ("radiances/hirs_metop-a_20181122_orbit.bufr", ("latitude", "longitude", "brightnessTemperature"), 0.2),
    (
        "soundings/ecmwf_temp_2008120812_420stn.bufr",
        ("stationNumber", "latitude", "longitude", "pressure", "airTemperature"),
        0.5,
    ),
]


def children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def hypsos_cpu_s(path: Path) -> float:
    before = children_cpu_s()
    command = [sys.executable, "-m", "hypsos", "decode", str(path)]
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
    return children_cpu_s() - before


def pdbufr_cpu_s(path: Path, columns: tuple[str, ...]) -> float:
    before = time.process_time()
    pdbufr.read_bufr(path, columns=columns)
    return time.process_time() - before


def main() -> int:
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).resolve().parents[2] / "shared" / "data"
    status = 0
    for name, columns, target in CASES:
        path = folder / name
        if not path.exists():
            print(f"skipped: no {path}")
            continue
        ours, theirs = hypsos_cpu_s(path), pdbufr_cpu_s(path, columns)
        print(f"{path.name}: {ours:.2f} s against {theirs:.2f} s, {ours / theirs:.2f} (at most {target})")
        status |= ours > target * theirs
    return status


if __name__ == "__main__":
    sys.exit(main())
