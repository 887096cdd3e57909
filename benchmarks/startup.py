"""Wall time of `hypsos --help`, beside that of starting Python.

Usage: python -m benchmarks.startup. Fails if it takes over 0.3 s.
"""

import subprocess
import sys
import time
from statistics import median

LONGEST_S = 0.3
ROUNDS = 11


def wall_s(*arguments: str) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start


def main() -> int:
    help_s = median(wall_s("-m", "hypsos", "--help") for _ in range(ROUNDS))
    python_s = median(wall_s("-c", "pass") for _ in range(ROUNDS))
    print(f"hypsos --help {help_s:.2f} s (at most {LONGEST_S}), Python alone {python_s:.2f} s")
    return int(help_s > LONGEST_S)


if __name__ == "__main__":
    sys.exit(main())
