"""The `departure` records: each channel against each witness, orbit by orbit."""

from collections.abc import Iterator

import numpy as np

from hypsos.arrays import FloatArray, IntArray
from hypsos.processors.alerts.channel_shifts import ChannelShifts
from hypsos.processors.alerts.evidence import cleaned
from hypsos.processors.alerts.series import RANGE
from hypsos.processors.framework.checks import LEGS
from hypsos.processors.framework.reports import SondePairs
from hypsos.processors.witnesses.series import SIZE, DepartureSeries
from hypsos.processors.witnesses.usual import precision
from hypsos.records import Departure, Series, make_id, utc
from hypsos.statistics.change import column_medians, robust_spread


def orbit_departures(shifts: ChannelShifts) -> Iterator[Departure]:
    """One record for each channel and witness that has six crossings not yet published."""
    for key, series in sorted(shifts.series.items()):
        while len(rows := series.unpublished.nonzero()[0][:LEGS]) == LEGS:
            series.unpublished[rows] = False
            time_s, sd_k = (
                round(series.time_s[rows].sum() / LEGS),
                column_medians(series.sd_k[rows].astype(float)),
            )
            counts = series.headers[rows, SIZE] @ np.isfinite(series.mean_k[rows])
            columns = np.array([*_figures(shifts, series, rows), sd_k]).round(3)
            blank = Departure(
                id="", time=utc(time_s), **key.sounder._asdict(), channel=0, witness=key.witness,
                against=key.against or None, count=0, mean_k=0, sd_k=None, expected_k=None, error_k=None,
            )  # fmt: skip
            for channel, count, (mean_k, expected_k, error_k, spread_k) in zip(
                series.channels,
                counts.tolist(),
                np.where(np.isnan(columns), np.array(None), columns).T.tolist(),
                strict=True,
            ):
                if mean_k is not None:
                    yield blank.replaced(
                        id=make_id("departure", *key, channel, time_s), channel=channel, count=round(count),
                        mean_k=mean_k, sd_k=spread_k, expected_k=expected_k, error_k=error_k,
                    )  # fmt: skip


def _figures(shifts: ChannelShifts, series: DepartureSeries, rows: IntArray) -> list[FloatArray]:
    """The mean, what is usual and its scatter [channel]. A level that was accepted counts as usual."""
    values_k, usual, leg = series.mean_k[rows], series.usual, series.leg[rows]
    known, nothing = np.isfinite(values_k), np.full(len(series.channels), np.nan)
    count = np.where(known.any(axis=0), known.sum(axis=0), np.nan)
    mean_k = values_k.sum(axis=0, where=known) / count
    if usual is None:
        return [nothing if series.key.witness == "neighbours" else mean_k, nothing, nothing]
    over = [step for cause in shifts.causes if cause.over for step in cause.steps]
    anomaly_k, excess = values_k - usual.level_k[leg], usual.excess[0, : len(series.channels)]
    if over or series.key.witness == "neighbours":
        clean = cleaned(series, over, shifts.catalogue)
        anomaly_k = clean.mean_k[rows] - usual.level_k[leg]
    if series.key.witness == "neighbours":
        whole = clean.usable[rows] if clean.usable[rows].any() else np.ones(len(rows), bool)
        watched = usual.known & known[whole].all(axis=0)
        inverse = precision(usual.covariance, watched)[leg[whole]]
        weight = np.where(watched, np.einsum("nii->i", inverse), np.nan)
        return [
            np.einsum("nij,nj->i", inverse, np.where(np.isnan(anomaly_k), 0.0, anomaly_k)[whole]) / weight,
            0 * weight,
            np.sqrt(excess / weight),
        ]
    variance = (np.einsum("nii->ni", usual.covariance[leg]) * known).sum(axis=0) * excess / count**2
    expected_k = mean_k - anomaly_k.sum(axis=0, where=np.isfinite(anomaly_k)) / count
    return [mean_k, *np.where(usual.known, [expected_k, np.sqrt(variance)], np.nan)]


def sonde_departure(record: Series, pairs: SondePairs) -> Departure | None:
    """A channel's cycle against the sondes, from its `series` record."""
    subject = record.subject
    if record.mean_k is None or pairs.by != "channel" or subject.get("channel") not in pairs.columns:
        return None
    values_k = pairs.values_k[:, pairs.columns.index(float(subject["channel"]))].astype(float)
    spread_k, (low_k, high_k) = (
        robust_spread(values_k - column_medians(values_k)),
        record.expected_k or (0, 0),
    )
    return Departure.model_validate({
        "id": make_id("departure", record.id), "time": record.time, **subject, "witness": "sondes",
        "count": record.count, "mean_k": record.mean_k,
        "sd_k": round(float(spread_k), 3) if record.count > 1 else None,
        "expected_k": record.expected_k and round((low_k + high_k) / 2, 3),
        "error_k": record.expected_k and round((high_k - low_k) / (2 * RANGE), 3),
    })  # fmt: skip
