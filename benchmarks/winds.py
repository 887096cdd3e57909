"""Errors of each wind method and fit on a twin feed, and what winds and maps cost. Exit status 1 on a miss.

    python -m benchmarks.accuracy /tmp/twin 3 --line-step 4
    python benchmarks/winds.py /tmp/twin [CASE...]

Errors are of the `mass` wind from 30° to 75°, after the first day. Costs are in units of the CPU time that
`json.loads` takes over the feed, with the writing of the records included.
"""

import json
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hypsos.config import Config
from hypsos.physics.constants import KNOT_MS
from hypsos.processors.maps.analysis import MapAnalysis
from hypsos.processors.maps.inputs import MapInputs
from hypsos.processors.stages.pipeline import Pipeline
from hypsos.processors.stages.sizing import select_rows
from hypsos.processors.winds.part import Winds
from hypsos.records import INPUT_KINDS, Flush, Map, Wind
from hypsos.runtime.output.netcdf import map_bytes

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "shared" / "twin"))
import twin
from weather import Weather

CASES: dict[str, dict[str, Any]] = {
    "default": {},
    "mean_slope": {"fit": "mean_slope"},
    "xy": {"fit": "xy"},
    "squares": {"fit": "squares"},
    "geostrophic": {"gradient_wind": False},
    "no_fields": {},
    "one_position": {},
    "one_position_gradients": {"along_track_by": "radiance_gradient"},
}
TARGETS_KT = {("default", "d_value"): 7, ("default", "radiance_gradient"): 9, ("no_fields", "d_value"): 17}
ROUGH_TARGETS_KT = TARGETS_KT | {("default", "d_value"): 7.5}
NADIR_POSITION = 15
spent_s: Counter[str] = Counter()


def charge(part: type, account: str) -> None:
    """Count the CPU time of a part's methods."""

    def timed(method: Any) -> Any:
        def call(*arguments: Any) -> list[Any]:
            before = time.process_time()
            outputs = list(method(*arguments))
            for output in outputs:
                map_bytes(output) if isinstance(output, Map) else output.to_json()
            spent_s[account] += time.process_time() - before
            return outputs

        return call

    for name in ("on_stretch", "on_field", "on_clock", "close"):
        if name in vars(part):
            setattr(part, name, timed(getattr(part, name)))


def feed(records: list[Any], case: str) -> Iterator[Any]:
    for record in records:
        if case.startswith("one_position") and record.kind == "scan":
            yield select_rows(record, record.scan_position == NADIR_POSITION)
        elif record.kind != "profile" and (case, record.kind) != ("no_fields", "height_field"):
            yield record
    yield Flush()


def misses(record: Wind | Map, air: Any, truth_ms: np.ndarray) -> np.ndarray:
    """Rows of both components' errors and the stated error, in knots."""
    seconds = (record.time - twin.START).total_seconds()
    if isinstance(record, Map):
        grid = record.grid
        latitude, longitude = (x.ravel() for x in np.meshgrid(grid.latitude, grid.longitude, indexing="ij"))
        wind_ms, error_ms = np.column_stack([grid.u_ms.ravel(), grid.v_ms.ravel()]), latitude * np.nan
        miss_ms = wind_ms - air.sample(truth_ms, seconds, latitude, longitude)
    else:
        latitude, error_ms = record.latitude, record.error_ms
        true_ms = air.sample(truth_ms, seconds + record.offset_s, latitude, record.longitude)
        if record.method == "along_track":
            toward = np.radians(record.normal_deg)
            normal_ms = true_ms[:, 0] * np.sin(toward) + true_ms[:, 1] * np.cos(toward)
            miss_ms = np.tile((record.normal_ms - normal_ms)[:, None], 2)
        else:
            miss_ms = np.column_stack([record.u_ms, record.v_ms]) - true_ms
    kept = (np.abs(latitude) >= 30) & (np.abs(latitude) <= 75) & (seconds >= twin.DAY)
    return np.column_stack([miss_ms, error_ms])[kept] / KNOT_MS


def measure(case: str, records: list[Any], air: Any) -> bool:
    """Print a row for each method, and say whether the targets are met."""
    maps = {"enabled": case in ("default", "no_fields")}
    pipeline, outputs = Pipeline(Config.model_validate({"winds": CASES[case], "maps": maps})), {}
    for record in feed(records, case):
        for output in pipeline.feed(record).outputs:
            if (output.kind == "wind" and output.source == "satellite") or (
                output.kind == "map" and output.quantity == "d_value"
            ):
                outputs[output.id] = output
    truth_ms, by_method = np.stack([air.mass_mean(air.u), air.mass_mean(air.v)], axis=-1), defaultdict(list)
    for output in outputs.values():
        by_method[getattr(output, "method", "D map")].append(misses(output, air, truth_ms))
    met = True
    for method, parts in by_method.items():
        rows = np.vstack(parts)
        u, v = np.sqrt(np.nanmean(rows[:, :2] ** 2, axis=0))
        inside = "" if method == "D map" else f"{np.mean(np.abs(rows[:, :2]) <= rows[:, 2:]):.0%}"
        print(f"| {case} | {method} | {len(rows):,} | {u:.1f} | {v:.1f} | {inside} |", flush=True)
        met &= max(u, v) <= (ROUGH_TARGETS_KT if isinstance(air, Weather) else TARGETS_KT).get(
            (case, method), np.inf
        )
    return met


def main(folder: Path, cases: list[str]) -> int:
    settings = json.loads((folder / "twin.json").read_text())
    path = settings["atmosphere"]
    air = Weather(path, **settings["weather"]) if "weather" in settings else twin.Atmosphere(path)
    records, loads_s = [], 0.0
    with (folder / "feed.jsonl").open() as lines:
        for line in lines:
            before = time.process_time()
            fields = json.loads(line)
            loads_s += time.process_time() - before
            records.append(INPUT_KINDS[fields["kind"]].model_validate(fields))
    for part, account in ((Winds, "winds"), (MapInputs, "maps"), (MapAnalysis, "maps")):
        charge(part, account)
    print(
        "| Case | Method | Winds | RMS of u, kt | RMS of v, kt | Inside the stated error |\n"
        + "|---" * 6
        + "|"
    )
    met, costs = True, {}
    for case in cases:
        spent_s.clear()
        met &= measure(case, records, air)
        costs = dict(spent_s) if case == "default" else costs
    for account, seconds in costs.items():
        print(
            f"{account}: {seconds / loads_s:.2f} times json.loads ({seconds:.2f} s against {loads_s:.2f} s)"
        )
    return 0 if met else 1


if __name__ == "__main__":
    if len(sys.argv) < 2 or set(sys.argv[2:]) - set(CASES):
        sys.exit(f"{__doc__}\nCases: {' '.join(CASES)}")
    sys.exit(main(Path(sys.argv[1]), sys.argv[2:] or list(CASES)))
