"""Thickness of 10,000 humid profiles: one call of Hypsos against a loop over MetPy.

Usage: python benchmarks/thickness.py. Fails if Hypsos is not 50 times as quick, or if the two disagree.
"""

import sys
import time

import numpy as np
from metpy import calc
from metpy.units import units

from hypsos.physics.hydrostatics import thickness_m
from hypsos.physics.levels import GRID_HPA
from hypsos.physics.standard_atmosphere import standard_temperature_k

PROFILES = 10_000
LEAST_RATIO = 50


def main() -> int:
    random = np.random.default_rng(0)
    pressure_hpa = GRID_HPA[GRID_HPA >= 100]
    temperature_k = random.normal(standard_temperature_k(pressure_hpa), 5, (PROFILES, len(pressure_hpa)))
    dewpoint_k = temperature_k - random.uniform(2, 20, temperature_k.shape)

    start = time.process_time()
    ours_m = thickness_m(pressure_hpa, temperature_k, (1000, 100), dewpoint_k)
    ours_s = time.process_time() - start

    # MetPy is given its mixing ratios and units beforehand, and has no layer to cut out.
    pressure, temperature = pressure_hpa * units.hPa, temperature_k * units.K
    profiles = list(
        zip(temperature, calc.saturation_mixing_ratio(pressure, dewpoint_k * units.K), strict=True)
    )
    start = time.process_time()
    theirs = [calc.thickness_hydrostatic(pressure, *profile) for profile in profiles]
    theirs_s = time.process_time() - start

    apart_m = np.abs(ours_m - [each.m_as("m") for each in theirs]).max()
    print(f"Hypsos {ours_s:.3f} s, MetPy {theirs_s:.1f} s of CPU: {theirs_s / ours_s:.0f} times as quick")
    print(f"Largest difference: {apart_m:.2f} m")
    return int(theirs_s < LEAST_RATIO * ours_s or apart_m > 0.5)


if __name__ == "__main__":
    sys.exit(main())
