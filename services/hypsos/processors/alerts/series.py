"""The `series` records: what each watched subject did in a cycle."""

from collections.abc import Iterator

import numpy as np

from hypsos.processors.alerts.board import Board
from hypsos.processors.alerts.channels import Judged
from hypsos.processors.alerts.evidence import Evidence
from hypsos.processors.alerts.watch import Watch
from hypsos.processors.cycle import Cycle
from hypsos.processors.sounders.footprints import SounderKey
from hypsos.processors.state import State
from hypsos.records import Series, make_id
from hypsos.records.alerts import Status, Subject
from hypsos.statistics.change import column_medians

RANGE = 3.0  # standard errors


def sounder_series(
    key: SounderKey,
    cycle: Cycle,
    report: State,
    watch: Watch | None,
    judged: Judged | None,
    board: Board,
) -> Iterator[Series]:
    """One record for each channel that the instrument reports, and for each level that is compared."""
    records: dict[float, Series] = {}
    if watch is not None:
        pairs = report.get("pairs", {"columns": [], "values_k": np.zeros((0, 0))})
        counts = dict(zip(pairs["columns"], np.isfinite(pairs["values_k"]).sum(axis=0).tolist(), strict=True))
        plain_k = dict(zip(pairs["columns"], column_medians(pairs["values_k"]).tolist(), strict=True))
        level_k, learning = watch.baselines.level_k(), watch.learning(cycle.number)
        for n, column in enumerate(watch.columns):
            count = counts.get(column, 0)
            status: Status = "normal"
            if learning[n]:
                status = "learning" if count or np.isfinite(level_k[n]) else "unwatched"
            record = records[column] = _record(watch.subjects[n], cycle, board, status, count)
            if judged and np.isfinite(judged.mean_k[n]):
                _fill(
                    record, float(level_k[n]), judged.mean_k[n], np.inf if learning[n] else judged.error_k[n]
                )
            elif count:
                record.mean_k = round(plain_k[column], 3)
    if vitals := report.get("vitals"):
        for n, channel in enumerate(vitals["channels"]):
            subject: Subject = {**key._asdict(), "channel": channel}
            record = records.get(channel) or _record(subject, cycle, board, "unwatched", 0)
            records[channel], record.footprints = record, int(vitals["footprints"][n])
            if np.isfinite(vitals["noise_k"][n]):
                record.noise_k = round(float(vitals["noise_k"][n]), 3)
            if vitals["status"][n] and record.status != "alerting":
                record.status = vitals["status"][n]
    return iter(records.values())


def type_series(sensor: str, cycle: Cycle, evidence: Evidence, learning: bool, board: Board) -> Series:
    status: Status = "learning" if learning or not evidence.pairs[-1] else "normal"
    record = _record({"sensor": sensor}, cycle, board, status, int(evidence.pairs[0]))
    if record.count:
        _fill(record, 0.0, evidence.size_k[0], np.inf if learning else evidence.error_k[0])
    return record


def _record(subject: Subject, cycle: Cycle, board: Board, status: Status, count: int) -> Series:
    return Series(
        id=make_id("series", *sorted(subject.items()), cycle.number),
        time=cycle.time,
        subject=subject,
        status=board.status(subject) or status,
        count=count,
        mean_k=None,
    )


def _fill(record: Series, level_k: float, shift_k: float, error_k: float) -> None:
    record.mean_k, reach_k = round(level_k + float(shift_k), 3), RANGE * float(error_k)
    if np.isfinite(reach_k):
        record.expected_k = (round(level_k - reach_k, 3), round(level_k + reach_k, 3))
