"""Which witnesses watch each channel now, and what they say of its lasting bias."""

import numpy as np

from hypsos.processors.alerts.channel_shifts import ChannelShifts
from hypsos.processors.framework.checks import LEGS
from hypsos.processors.framework.cycle import HOUR_S
from hypsos.processors.witnesses.series import DepartureSeries
from hypsos.records import Series
from hypsos.records.alerts import WitnessName

FRESH_S = 18 * HOUR_S  # before a cycle's close: its own six hours, its wait, and a witness's own delay


def add_coverage(record: Series, shifts: ChannelShifts, clock_s: float) -> None:
    """Complete a channel's `series` record, whose status is so far that of the sondes and of its alerts."""
    subject = record.subject
    seeing = [
        (series, series.channels.index(int(subject["channel"])))
        for key, series in sorted(shifts.series.items())
        if key[:2] == (subject["platform"], subject["instrument"]) and subject["channel"] in series.channels
    ]
    fresh = [
        (s, n)
        for s, n in seeing
        if np.isfinite(s.mean_k[s.time_s.searchsorted(clock_s - FRESH_S) :, n]).any()
    ]
    watching = [(series, n) for series, n in fresh if shifts.is_watching(series) and series.watched()[n]]
    names: list[WitnessName] = list(dict.fromkeys(series.key.witness for series, _ in watching))
    record.witnesses = [*names, *(record.witnesses or ())]
    if record.status in ("learning", "unwatched") and fresh:
        record.status = "normal" if watching else "learning"
    levels_k = {
        name: [_level_k(s, n) for s, n in fresh if s.key.witness == name and s.usual and s.usual.known[n]]
        for name in ("satellites", "forecast")
    }
    if len(levels_k["satellites"]) > 1:  # Of three satellites, the middle one is the reference.
        record.standing_bias_k = round(float(np.median([0.0, *levels_k["satellites"]])), 3)
        record.standing_against = "satellites"
    elif levels_k["forecast"]:
        record.standing_bias_k, record.standing_against = round(levels_k["forecast"][0], 3), "forecast"


def _level_k(series: DepartureSeries, channel: int) -> float:
    assert series.usual is not None
    legs = np.bincount(series.leg)[:LEGS].nonzero()[0]
    return float(series.usual.level_k[legs, channel].sum() / len(legs))
