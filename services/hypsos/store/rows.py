"""What the store keeps of each kind of record. Every row has a key, so a record that comes twice is one."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import datetime
from math import isfinite
from typing import Any

import numpy as np
import orjson

from hypsos.records.alerts import ObeyedOrder, checked_subject
from hypsos.records.comparisons import ANALYSIS
from hypsos.store import breakdowns, swaths
from hypsos.store.misses import misses_of
from hypsos.store.quantities import key_of

Rows = Iterator[tuple[str, tuple[Any, ...]]]
"""Tables, each with a row for it."""

WINDS_A_RECORD, WINDS_KEPT = 8, 6000
HALF_CYCLE_S = 3 * 3600
_OF_A_WIND = ("latitude", "longitude", "u_ms", "v_ms", "error_ms")
_UNWANTED = re.compile(rb'"(?:group":{"station|period":"month|analysis)"').search


def is_wanted(line: bytes) -> bool:
    """Nine in ten `bias` records are stations' or months'. The page takes a station's bias from its pairs.

    It shows satellite minus sonde alone, and so nothing of an analysis.
    """
    return _UNWANTED(line) is None


def is_shown(instrument: str, period: str, group: Mapping[str, object]) -> bool:
    """What `is_wanted` says of the record's line."""
    if period == "month" or next(iter(group), None) == "station":
        return False
    return instrument != ANALYSIS and ANALYSIS not in group


def _seconds(time: str) -> float:
    return datetime.fromisoformat(time).timestamp()


def _json(value: object) -> str:
    return orjson.dumps(value).decode()


def _sounder(record: dict[str, Any]) -> tuple[str, str]:
    return record.get("platform") or "", record.get("instrument") or ""


def _thickness(line: bytes) -> Rows:
    """Only the head of the line is parsed."""
    end = line.find(b',"latitude":')
    record = orjson.loads(line[:end] + b"}" if end > 0 else line)
    return arrival_rows(record, _seconds(record["time"]), record["offset_s"])


def arrival_rows(record: dict[str, Any], time_s: float, offsets_s: list[float]) -> Rows:
    """Of a `thickness` record. The sondes are the feed with no platform."""
    sounder, last_s = _sounder(record), time_s + max(filter(None, offsets_s), default=0)
    yield "feeds", sounder
    yield "arrivals", (*sounder, last_s, record["id"], len(offsets_s))


def swath_rows_of_line(line: bytes) -> Rows:
    record = orjson.loads(line)
    return swath_rows(record, _seconds(record["time"]))


def swath_rows(record: dict[str, Any], time_s: float) -> Rows:
    """Of a scan's whole `thickness` record."""
    first_s, last_s, *packed = swaths.packed(record)
    if record["layers"]:
        yield "swaths", (record["id"], *_sounder(record), time_s + first_s, time_s + last_s, *packed)


def _departure(line: bytes) -> Rows:
    """The sondes' are in the series."""
    record = orjson.loads(line)
    if record["witness"] != "sondes":
        yield "departures", (
            *_sounder(record), record["channel"], record["witness"], record.get("against") or "",
            _seconds(record["time"]), record["count"], record["mean_k"], record["sd_k"], record["expected_k"],
            record.get("error_k"),
        )  # fmt: skip


def _breakdown(line: bytes) -> Rows:
    record = orjson.loads(line)
    return breakdown_rows(record, _seconds(record["time"]))


def breakdown_rows(record: dict[str, Any], time_s: float) -> Rows:
    """Its numbers may be lists or arrays."""
    source = record["witness"] or breakdowns.MEASURED, record.get("against") or ""
    channels = list(map(int, record["channels"]))
    for grouping, seen, data in breakdowns.packed(record):
        yield "breakdowns", (*_sounder(record), *source, grouping, time_s, _json(seen), data)
    if (measured := record.get("measured")) is not None and len(measured):
        counts = [record["screened"].get(cause, [0] * len(measured)) for cause in breakdowns.CAUSES]
        for row in zip(channels, measured, *counts, strict=True):
            yield "screening", (*_sounder(record), time_s, *map(int, row))


def _series(line: bytes) -> Rows:
    record = orjson.loads(line)
    subject, time_s = record["subject"], _seconds(record["time"])
    state = (*_sounder(subject), key_of(subject), subject.get("sensor", ""), time_s, record["status"])
    low_k, high_k = record.get("expected_k") or (None, None)
    footprints = record.get("footprints")
    witnesses = None if record.get("witnesses") is None else _json(record["witnesses"])
    yield "subjects", (*state, witnesses, record.get("standing_bias_k"), record.get("standing_against"))
    yield (
        "series",
        (*state, record["count"], record["mean_k"], low_k, high_k, footprints, record.get("noise_k")),
    )
    yield "facts", ("cycle", time_s)
    if "platform" in subject and (footprints or record["count"]):  # It may have no thickness yet.
        yield "feeds", _sounder(subject)
        yield "arrivals", (*_sounder(subject), time_s - HALF_CYCLE_S, "", 0)


def _alert(line: bytes) -> Rows:
    record = orjson.loads(line)
    subject, time_s = record["subject"], _seconds(record["time"])
    yield "alerts", (
        record["id"], time_s, time_s, _seconds(record["onset"]), record["name"], record["state"],
        record["severity"], *_sounder(subject), key_of(subject), subject.get("sensor", ""),
        subject.get("station", ""), record["size"], record["unit"], record["summary"],
        subject.get("source", ""), record.get("resolution"), _json(record.get("witnesses") or []),
        _json(record.get("channels") or []),
    )  # fmt: skip


def _order(line: bytes) -> Rows:
    record = ObeyedOrder.model_validate_json(line)
    checked_subject(record.subject)
    yield "orders", (record.id, record.to_json().decode())


def _bias(line: bytes) -> Rows:
    record = orjson.loads(line)
    numbers = [record[name] for name in ("count", "rejected", "mean", "sd", "t", "p")]
    return bias_rows(record, record["group"], _seconds(record["time"]), numbers)


def bias_rows(record: dict[str, Any], group: dict[str, Any], time_s: float, numbers: Sequence[Any]) -> Rows:
    """`group` is used up."""
    sensor = group.pop("sensor", "")
    grouping, member = next(iter(group.items()), ("", ""))
    if len(group) <= 1:
        yield "bias", (
            record["platform"], record["instrument"], record.get("label") or record["period"], key_of(record),
            grouping, member, sensor, time_s, *numbers,
        )  # fmt: skip


def _transfer(line: bytes) -> Rows:
    record = orjson.loads(line)
    yield "transfers", (
        record["between"], key_of(record), record["first"], record["second"], record["through"],
        record["group"].get("zone", ""), _seconds(record["time"]), record["count"], record["mean"],
        record["standard_error"],
    )  # fmt: skip


def _pair(line: bytes) -> Rows:
    record = orjson.loads(line)
    yield "pairs", pair_row(record, _seconds(record["time"]))


def pair_row(record: dict[str, Any], time_s: float) -> tuple[Any, ...]:
    """A missing number may be None or NaN."""
    compared = {key_of(value): (value["satellite"], value["sonde"]) for value in record["values"]}
    return (
        record["id"], *_sounder(record), record["station"], record["sensor"] or "", time_s,
        record["latitude"], record["longitude"], record.get("zenith_deg"), _json(compared),
        record.get("surface"), record.get("trusted"), _json(misses_of(record)),
        record["distance_km"], record["time_difference_s"],
    )  # fmt: skip


def _model(line: bytes) -> Rows:
    record = orjson.loads(line)
    which, score = (
        (*_sounder(record), key_of(record), _seconds(record["time"])),
        record.get("independent", {}),
    )
    terms = orjson.dumps(dict(zip(record["predictors"], record["coefficients"], strict=True))).decode()
    yield "models", (*which, record["method"], record["approximate"], record["intercept"], terms)
    yield "skill", (
        *which, record["count"], record["r"], record["standard_error"], score.get("count"), score.get("mean"),
        score.get("standard_error"),
    )  # fmt: skip


def _map(line: bytes) -> Rows:
    record = orjson.loads(line)
    height = record["quantity"] == "height"
    product = f"height:{record['pressure_hpa']:g}" if height else f"d_value:{record['weighting']}"
    yield "maps", (
        product, _seconds(record["time"]), record["path"], record.get("base"),
        ", ".join(record.get("sources", ())), record.get("count"), record.get("rejected"),
    )  # fmt: skip


def _wind(line: bytes) -> Rows:
    record = orjson.loads(line)
    return wind_rows(record, _seconds(record["time"]))


def wind_rows(record: dict[str, Any], time_s: float) -> Rows:
    """Its numbers may be lists or arrays."""
    if record.get("u_ms") is None:
        return
    step = max(len(record["u_ms"]) // WINDS_A_RECORD, 1)
    table = np.array([record[name][step // 2 :: step] for name in _OF_A_WIND], float)
    points = [point for point in table.T.tolist() if isfinite(sum(point))]
    source = record.get("station") or " ".join(_sounder(record))
    yield "winds", (
        record["id"], record["weighting"], record["method"], source, record.get("base"),
        time_s, _json(points),
    )  # fmt: skip


def _rejected(line: bytes) -> Rows:
    record = orjson.loads(line)
    yield "rejected", (
        record["id"], _seconds(record["time"]) or None, record["source"], record.get("place"),
        record["reason"], record.get("excerpt"),
    )  # fmt: skip


ROWS_OF: dict[str, Callable[[bytes], Rows]] = {
    "thickness": _thickness, "series": _series, "alert": _alert, "bias": _bias, "transfer": _transfer,
    "pair": _pair, "model": _model, "map": _map, "wind": _wind, "rejected": _rejected, "order": _order,
    "departure": _departure, "breakdown": _breakdown,
}  # fmt: skip
