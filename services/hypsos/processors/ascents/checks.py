"""Finding the bad values of a merged ascent. `x` is −ln(pressure in hPa)."""

import math
from typing import NamedTuple

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.physics.constants import METRES_PER_KELVIN

KAPPA = 2 / 7  # R / cp: along a dry adiabat T falls as exp(−κx)
SPIKE_K = 6.0  # off the line between its neighbours, if the air beside it would also overturn
UNSTABLE_K = 3.0  # more cooling than along a dry adiabat
PEAK_K, PEAK_K_PER_E_FOLD = 12.0, 35.0  # sharper than any tropopause or inversion
WIND_SPIKE_MS = 35.0
HEIGHT_TOLERANCE_M = 30.0  # coded heights are rounded to 10 m, and coded pressures to 1 hPa
UNRESOLVED_K_PER_E_FOLD = 2.5  # error of the mean temperature between two levels, for their distance
MEAN_TOLERANCE_K = 2.0  # between the mean temperature that heights imply and the measured one
GROSS_STEP_M = 150.0
LONGEST_RUN = 3  # of wrong heights between right ones
MENDED = 0.35  # the share of a step that may remain once its cause is left out


def temperature_spike(x: FloatArray, temperature_k: FloatArray) -> int | None:
    """The index of the worst spike, if there is one."""
    if len(x) < 3:
        return None
    change_k = temperature_k[1:] - temperature_k[:-1]
    bent = np.abs(change_k[1:] - change_k[:-1]) > 2 * SPIKE_K
    at, kelvin = x.tolist(), temperature_k.tolist()

    def overturning_k(lower: int) -> float:
        return float(kelvin[lower] * math.exp(-KAPPA * (at[lower + 1] - at[lower])) - kelvin[lower + 1])

    spikes = []
    for below in bent.nonzero()[0].tolist():
        index = below + 1
        if change_k[below] * change_k[index] > 0:
            continue
        down, up = at[index] - at[index - 1], at[index + 1] - at[index]
        off_k = abs(kelvin[index] - (kelvin[index - 1] * up + kelvin[index + 1] * down) / (down + up))
        peak_k = min(abs(kelvin[index] - kelvin[index - 1]), abs(kelvin[index] - kelvin[index + 1]))
        # Air over hot ground does overturn.
        unstable = max(overturning_k(index - 1) / (3 if index == 1 else 1), overturning_k(index)) > UNSTABLE_K
        if (off_k > SPIKE_K and unstable) or peak_k > PEAK_K + PEAK_K_PER_E_FOLD * min(down, up):
            spikes.append((off_k + peak_k, index))
    if spikes:
        return int(max(spikes)[1])
    if abs(kelvin[-1] - kelvin[-2]) > PEAK_K + 1.5 * PEAK_K_PER_E_FOLD * (at[-1] - at[-2]):
        return len(at) - 1
    # The strongest inversions, over Antarctica, reach 30 K.
    return 0 if overturning_k(0) > PEAK_K or kelvin[1] - kelvin[0] > 35 + 25 * (at[1] - at[0]) else None


def wind_spikes(u_ms: FloatArray, v_ms: FloatArray) -> list[int]:
    """Indices of winds far from both neighbours, which agree, and on another bearing or twice as fast."""
    jump_ms = np.hypot(u_ms[1:] - u_ms[:-1], v_ms[1:] - v_ms[:-1])
    nearer_ms = np.minimum(jump_ms[1:], jump_ms[:-1])
    spikes = []
    for below in (nearer_ms > WIND_SPIKE_MS).nonzero()[0].tolist():
        lower, upper = (complex(u_ms[index], v_ms[index]) for index in (below, below + 2))
        if nearer_ms[below] > max(2 * abs(upper - lower), abs(upper + lower) / 2):
            spikes.append(below + 1)
    return spikes


class Verdict(NamedTuple):
    """What reported heights say of the temperatures. Indices are those of the heights."""

    bad_heights: tuple[int, ...] = ()
    step: int | None = None
    """From this height up they disagree."""
    gross: bool = False


def hydrostatic_verdict(x: FloatArray, excess_m: FloatArray, unresolved_m: FloatArray) -> Verdict:
    """Judge reported less computed heights. `unresolved_m` is the error expected between each two.

    Wrong heights make steps that cancel. A wrong temperature makes steps that last.
    """
    step_m = np.diff(excess_m)
    # Pressure rounded to 0.1 hPa misplaces a level by this much.
    tolerance_m = np.hypot(np.hypot(HEIGHT_TOLERANCE_M, 4 * unresolved_m), 700 * np.exp(x[1:]))
    score = step_m / tolerance_m
    large = np.abs(score) > 1
    for length in range(1, LONGEST_RUN + 1):
        returns = np.abs(excess_m[length + 1 :] - excess_m[: -length - 1]) < tolerance_m[length:]
        if (runs := np.flatnonzero(large[:-length] & large[length:] & returns)).size:
            return Verdict(bad_heights=tuple(range(runs[0] + 1, runs[0] + 1 + length)))
    worst = int(np.abs(score).argmax())
    if large[worst] and worst in (0, len(score) - 1) and large.sum() == 1 < len(score):
        return Verdict(bad_heights=(worst and len(score),), step=worst + 1)
    allowed_m = GROSS_STEP_M + MEAN_TOLERANCE_K * METRES_PER_KELVIN * (x[-1] - x[0]) + 2 * unresolved_m.sum()
    gross = bool(abs(excess_m[-1] - excess_m[0]) > allowed_m or (np.abs(step_m[large]) > GROSS_STEP_M).any())
    return Verdict(step=worst + 1, gross=gross) if gross or large[worst] else Verdict()


def culprit(
    x: FloatArray, virtual_k: FloatArray, at: FloatArray, excess_m: FloatArray, step: int
) -> int | None:
    """The level without whose temperature the heights on both sides of a step would agree, if any."""
    share = (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
    off_k = virtual_k[1:-1] - (virtual_k[:-2] + share * (virtual_k[2:] - virtual_k[:-2]))
    gain_m = -METRES_PER_KELVIN * off_k * (x[2:] - x[:-2]) / 2
    below = (at.searchsorted(x[:-2], "right") - 1).clip(0)
    above = at.searchsorted(x[2:]).clip(None, len(at) - 1)
    found_m = excess_m[above] - excess_m[below]
    near = (
        (below < step) & (above >= step) & (np.abs(off_k) > SPIKE_K) & (np.abs(found_m) > HEIGHT_TOLERANCE_M)
    )
    left = np.where(near, np.abs(found_m - gain_m) / np.abs(found_m).clip(1), np.inf)
    return int(left.argmin()) + 1 if len(left) and left.min() < MENDED else None
