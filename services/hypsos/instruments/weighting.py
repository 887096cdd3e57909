"""From a table's rows to an instrument with a forward model."""

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.instruments.instrument import Channel, Instrument
from hypsos.instruments.shipped import shipped_arrays
from hypsos.instruments.table import ChannelRow, Table
from hypsos.physics.forward import HALF_LEVELS_HPA, SECANTS, FixedChannels, OxygenChannels, level_weights
from hypsos.physics.planck import GHZ_PER_WAVENUMBER

HALF_HEIGHT_WIDTH = 2.446  # of x exp(−x), in ln x


def build_instrument(table: Table) -> Instrument:
    rows = table.modelled
    forward: FixedChannels | OxygenChannels
    if rows[0].amsu_a_channel is None:
        # In the wings of pressure-broadened lines, optical depth goes with secant × pressure².
        nadir_hpa = np.sqrt(SECANTS)[:, None] * HALF_LEVELS_HPA
        weights = np.stack([level_weights(_transmittance(row, nadir_hpa)) for row in rows], axis=1)
        forward = FixedChannels(np.array([_wavenumber_cm(row) for row in rows]), weights)
        peaks = [_peak_hpa(row) for row in rows]
    else:
        oxygen = shipped_arrays("oxygen")
        chosen = [oxygen["channels"].tolist().index(row.amsu_a_channel) for row in rows]
        weights = np.ascontiguousarray(oxygen["weights"][:, :, chosen], float)
        forward = OxygenChannels(oxygen["reference_k"], oxygen["modes"], weights)
        peaks = oxygen["peak_hpa"][chosen].tolist()
    peak_hpa = {row.number: peak for row, peak in zip(rows, peaks, strict=True)}
    channels = {
        row.number: Channel(
            number=row.number,
            wavenumber_cm=_wavenumber_cm(row),
            noise_k=row.noise_k,
            model_error_k=row.model_error_k,
            role=row.role,
            peak_hpa=peak_hpa.get(row.number, np.nan),
            label=row.label or str(row.number),
        )
        for row in sorted(table.channels, key=lambda row: row.number)
    }
    modelled = np.array(list(peak_hpa), np.int64)
    modelled.flags.writeable = False
    return Instrument(table.name, channels, modelled, table.approximate, table.max_zenith_deg, forward)


def _wavenumber_cm(row: ChannelRow) -> float:
    return row.wavenumber_cm or (row.frequency_ghz or np.nan) / GHZ_PER_WAVENUMBER


def _peak_hpa(row: ChannelRow) -> float:
    return row.peak_hpa or max(zip(row.weighting or (), row.pressure_hpa or (), strict=True))[1]


def _transmittance(row: ChannelRow, pressure_hpa: FloatArray) -> FloatArray:
    """From these pressures to space, at nadir."""
    if row.peak_hpa is not None:
        return np.asarray(np.exp(-((pressure_hpa / row.peak_hpa) ** (HALF_HEIGHT_WIDTH / row.width))))
    given_hpa, given = np.array(sorted(zip(row.pressure_hpa or (), row.weighting or (), strict=True))).T
    log_pressure = np.linspace(np.log(given_hpa[0]), np.log(given_hpa[-1]), 2000)
    weighting = np.interp(log_pressure, np.log(given_hpa), given)
    above = np.concatenate([[0], np.cumsum(weighting[1:] + weighting[:-1])])
    return np.asarray(1 - np.interp(np.log(pressure_hpa), log_pressure, above / above[-1]))
