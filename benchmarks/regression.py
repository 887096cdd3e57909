"""One cycle's update of a rolling regression, beside a refit of its window, as the window holds more pairs.

Usage: python -m benchmarks.regression. Fails if the update's cost grows, or if the two fits disagree.
"""

import sys
import time
from collections.abc import Callable
from copy import deepcopy

import numpy as np

from hypsos.config import Config
from hypsos.processors.sounders.learning import BandedRegression
from hypsos.statistics.bands import band_weights

CHANNELS = 10
NEW_PAIRS = 500
HELD_PAIRS = (3_000, 30_000, 300_000)
ROUNDS = 15
LARGEST_GROWTH = 1.5  # for the scatter of timing; a cost in proportion would grow 100 times
LEARNING = Config().learning

Pairs = tuple[np.ndarray, np.ndarray, np.ndarray]


def make_pairs(count: int, random: np.random.Generator) -> Pairs:
    """Brightness temperatures, thicknesses and latitudes."""
    channels_k = random.normal(230, 10, (count, CHANNELS))
    return channels_k, random.normal(channels_k @ np.arange(CHANNELS), 20), random.uniform(-90, 90, count)


def update(regression: BandedRegression, cycle: int, pairs: Pairs) -> np.ndarray:
    regression.learn(cycle, *pairs, np.ones(len(pairs[1])))
    return regression.coefficients(regression.first_sums(), range(CHANNELS))


def refit(pairs: Pairs) -> np.ndarray:
    """Weighted least squares in each band, on the pairs that have weight there."""
    rows, fits = np.column_stack([np.ones(len(pairs[1])), pairs[0], pairs[1]]), []
    for weight in band_weights(pairs[2], LEARNING.band_latitudes).T:
        scaled = rows[weight > 0] * np.sqrt(weight[weight > 0, None])
        fits.append(np.linalg.lstsq(scaled[:, :-1], scaled[:, -1])[0])
    return np.array(fits)


def least_ms(work: Callable[[], np.ndarray]) -> tuple[float, np.ndarray]:
    times_s = []
    for _ in range(ROUNDS):
        start = time.process_time()
        result = work()
        times_s.append(time.process_time() - start)
    return 1000 * min(times_s), result


def compare(held: int) -> tuple[float, float]:
    """The update's cost, and the largest difference of a slope from the refit's."""
    random, cycles = np.random.default_rng(0), LEARNING.window_cycles
    window = [make_pairs(held // (cycles - 1), random) for _ in range(cycles)]
    regression = BandedRegression(CHANNELS, LEARNING.band_latitudes, cycles, first=None)
    for cycle, pairs in enumerate(window):
        update(regression, cycle, pairs)
    new, copies = make_pairs(NEW_PAIRS, random), [deepcopy(regression) for _ in range(ROUNDS)]
    whole = tuple(np.concatenate(column) for column in zip(*window[1:], new, strict=True))
    update_ms, updated = least_ms(lambda: update(copies.pop(), cycles, new))
    refit_ms, refitted = least_ms(lambda: refit(whole))
    print(f"{NEW_PAIRS} new pairs on {held:,}: update {update_ms:.2f} ms, refit {refit_ms:.1f} ms")
    return update_ms, float(np.abs(updated - refitted)[:, 1:].max())


def main() -> int:
    costs_ms, differences = zip(*map(compare, HELD_PAIRS), strict=True)
    # The update is drawn toward the fit of all bands together, which counts for little among many pairs.
    print(f"In the fullest window the slopes differ by at most {differences[-1]:.1e} m/K")
    return int(costs_ms[-1] > LARGEST_GROWTH * costs_ms[0] or differences[-1] > 1e-3)


if __name__ == "__main__":
    sys.exit(main())
