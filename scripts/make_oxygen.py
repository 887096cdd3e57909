"""Write tables/oxygen.npz: weights of the AMSU-A channels 5 to 14, fitted to line-by-line ones.

Needs pyrtlib, for Rosenkranz's absorption by dry air. pyrtlib is under the GPL and no part of Hypsos:
only numbers that it computes are shipped. Run make_family.py first.
"""

from pathlib import Path

import numpy as np
from pyrtlib.absorption_model import N2AbsModel, O2AbsModel

from hypsos.physics.constants import METRES_PER_KELVIN
from hypsos.physics.forward import (
    HALF_LEVELS_HPA,
    SECANTS,
    OxygenChannels,
    level_weights,
    profile_terms,
    secant_blend,
)
from hypsos.physics.levels import GRID_HPA

TABLES = Path(__file__).parents[1] / "services/hypsos/instruments/tables"
MODEL = "R20"
MODES = 16
FITTED, CHECKED = slice(0, 1200), slice(1200, 1600)
OSCILLATOR_MHZ = 57290.344
PASSBANDS_MHZ = {  # centre, offsets of the sidebands, width of each passband
    5: (53596, [115], 170),
    6: (54400, [], 400),
    7: (54940, [], 400),
    8: (55500, [], 330),
    9: (OSCILLATOR_MHZ, [], 330),
    10: (OSCILLATOR_MHZ, [217], 78),
    11: (OSCILLATOR_MHZ, [322.2, 48], 36),
    12: (OSCILLATOR_MHZ, [322.2, 22], 16),
    13: (OSCILLATOR_MHZ, [322.2, 10], 8),
    14: (OSCILLATOR_MHZ, [322.2, 4.5], 3),
}


def frequencies_ghz(channel):
    """Gauss–Legendre points across the passbands, and their shares."""
    centre, offsets, width = PASSBANDS_MHZ[channel]
    centres = np.array([centre])
    for offset in offsets:
        centres = np.concatenate([centres - offset, centres + offset])
    nodes, shares = np.polynomial.legendre.leggauss(max(12 // len(centres), 4))
    points = (centres[:, None] + nodes * width / 2).ravel() / 1000
    return points, np.tile(shares, len(centres)) / (2 * len(centres))


def depth_polynomial(frequency_ghz):
    """ln of the optical depth per unit of ln p at each half level, as a polynomial in ln(T / 240 K)."""
    samples_k = np.geomspace(150, 330, 7)
    temperature, pressure = (grid.ravel() for grid in np.meshgrid(samples_k, HALF_LEVELS_HPA, indexing="ij"))
    lines, continuum = O2AbsModel().o2_absorption(pressure / 10, 300 / temperature, 0.0, frequency_ghz)
    per_km = 0.182 * frequency_ghz * np.log(10) / 10 * np.squeeze(lines + continuum)
    per_km = per_km + N2AbsModel.n2_absorption(temperature, pressure, frequency_ghz)
    depth = per_km * METRES_PER_KELVIN * temperature / 1000
    return np.polyfit(np.log(samples_k / 240), np.log(depth).reshape(len(samples_k), -1), 4)


def line_by_line_weights(channel, temperature_k, secants):
    """[secant, profile, level]"""
    halves = np.repeat(temperature_k, 2, axis=1)
    warmth = np.log((halves[:, 1:] + halves[:, :-1]) / 2 / 240)
    transmittance = np.zeros((len(secants), *warmth.shape))
    for frequency, share in zip(*frequencies_ghz(channel), strict=True):
        log_rate = np.polyval(depth_polynomial(frequency), warmth)
        # Between levels the rate is taken as a power of pressure, whose mean is the logarithmic mean.
        rate = -np.diff(np.exp(log_rate)) / -np.diff(log_rate)
        slabs = np.pad(rate * -np.diff(np.log(HALF_LEVELS_HPA)), ((0, 0), (0, 1)))
        depth = np.cumsum(slabs[:, ::-1], axis=1)[:, ::-1]
        transmittance += share * np.exp(-secants[:, None, None] * depth)
    return level_weights(transmittance)


def main():
    O2AbsModel.model = N2AbsModel.model = MODEL
    O2AbsModel.set_ll()
    family_k = np.load(TABLES / "family.npz")["temperature_dk"] / 10
    reference_k = family_k.mean(axis=0)
    sensed = np.clip(GRID_HPA / 0.5, 0, 1)  # the air above 0.5 hPa absorbs little
    _, sizes, shapes = np.linalg.svd(np.log(family_k / reference_k) * sensed, full_matrices=False)
    modes = sensed[:, None] * shapes[:MODES].T / sizes[:MODES] * np.sqrt(len(family_k))
    terms = profile_terms(family_k[FITTED], reference_k, modes)
    check_secants = 1 / np.cos(np.radians([0, 30, 50, 65]))
    fitted, peaks = [], []
    for channel in PASSBANDS_MHZ:
        exact = line_by_line_weights(channel, family_k[FITTED], SECANTS)
        fitted.append((np.linalg.pinv(terms) @ exact).transpose(0, 2, 1))
        density = exact[0].mean(axis=0) / -np.gradient(np.log(GRID_HPA))
        peaks.append(GRID_HPA[1 + np.argmax(density[1:])])
        model = OxygenChannels(reference_k, modes, fitted[-1][:, :, None])
        unseen = family_k[CHECKED]
        truth = (line_by_line_weights(channel, unseen, check_secants) * unseen).sum(axis=-1)
        error = [model.brightness_temperature_k(unseen, b)[:, 0] for b in secant_blend(check_secants)] - truth
        rms, worst = np.sqrt(np.mean(error**2)), np.abs(error).max()
        print(f"channel {channel}: peak {peaks[-1]:g} hPa, error {rms:.3f} K RMS, {worst:.2f} K at most")
    # Whole multiples of 2⁻²⁰ compress well and cost under 0.01 K.
    weights = np.rint(np.stack(fitted, axis=2) * 2**20) / 2**20
    # Rounding must not change the sums: an isothermal atmosphere has its own temperature in every channel.
    weights[:, 0] += (np.arange(terms.shape[1]) == 0) - weights.sum(axis=1)
    np.savez_compressed(
        TABLES / "oxygen.npz",
        channels=list(PASSBANDS_MHZ),
        peak_hpa=peaks,
        reference_k=reference_k,
        modes=modes,
        weights=weights.astype(np.float32),
    )


if __name__ == "__main__":
    main()
