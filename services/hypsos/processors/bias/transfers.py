"""Differences between two things that never meet, through a third that both meet.

Remsberg et al. compare rocket types through one satellite, and successive satellites through the rockets.
"""

from collections.abc import Iterator
from datetime import datetime
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np

from hypsos.processors.bias.bias_table import BiasTable
from hypsos.processors.framework import NetworkPart, Quantity, SounderKey, saved
from hypsos.processors.framework.cycle import Cycle
from hypsos.processors.framework.reports import LaneReport, SensorMeans
from hypsos.records import Transfer, make_id
from hypsos.statistics.moments import Moments

LEAST_PAIRS = 2
MOST_SENSORS = 12  # the commonest are compared with each other
MOST_SOUNDERS = 256


class Mean(NamedTuple):
    """Satellite minus sonde for one sensor, zone and quantity, over the whole record."""

    pairs: float
    value: float
    variance: float
    """Of the mean."""


Means = dict[Quantity, dict[tuple[str, str], Mean]]
"""By quantity, then by sensor and zone."""


def sensor_means(biases: BiasTable) -> SensorMeans:
    """What the network stage needs of a sounder's statistics."""
    rows = {
        group: row
        for group, row in biases.groups.items()
        if len(group) == 2 and (group[0][0], group[1][0]) == ("zone", "sensor")
    }
    moments = Moments(*(each[list(rows.values())] for each in biases.tally("all").moments))
    table = np.array([moments.n, moments.mean, moments.sd() ** 2 / np.maximum(moments.n, 1)])
    return SensorMeans(list(rows), list(biases.quantities), table)


def _means(report: SensorMeans) -> Means:
    means: Means = {}
    groups = report.groups
    for quantity, column in zip(report.quantities, report.table.T.tolist(), strict=True):
        cells = {(str(g[1][1]), str(g[0][1])): Mean(*cell) for g, cell in zip(groups, column, strict=True)}
        if quantity.quantity in ("brightness_temperature", "temperature", "thickness"):
            means[quantity] = {key: mean for key, mean in cells.items() if mean.pairs >= LEAST_PAIRS}
    return means


class Transfers(NetworkPart):
    """Like is compared with like: the same zone, and for two satellites the same type of sonde.

    It publishes once a day. A satellite's record is kept after it ends, for the changeover to the next.
    """

    name = "transfers"
    _reports: dict[SounderKey, SensorMeans] = saved({})
    _changed: set[tuple[str, ...]] = saved(set())

    def close(self, cycle: Cycle, report: LaneReport) -> Iterator[Transfer]:
        for key, found in report.sensor_means.items():
            if key in self._reports or len(self._reports) < MOST_SOUNDERS:
                self._reports[key] = found
                self._changed.add(key)
        if not self._changed or not (cycle.provisional or cycle.number % 4 == 2):
            return
        changed, self._changed = self._changed, set()
        means = {key: _means(found) for key, found in sorted(self._reports.items())}
        for key in filter(changed.__contains__, means):
            yield from _between_sensors(cycle.time, "/".join(key), means[key])
        for first, second in combinations(means, 2):
            if first in changed or second in changed:
                yield from _between_satellites(cycle.time, first, means[first], second, means[second])


def _between_sensors(time: datetime, through: str, means: Means) -> Iterator[Transfer]:
    """(satellite - second) - (satellite - first). Thicknesses are left out: their model learns from both."""
    for quantity, cells in means.items():
        pairs: dict[str, float] = {}
        for (sensor, _), mean in cells.items():
            pairs[sensor] = pairs.get(sensor, 0) + mean.pairs
        common = sorted(sorted(pairs, key=lambda sensor: -pairs[sensor])[:MOST_SENSORS])
        for first, second in combinations(common if quantity.quantity != "thickness" else [], 2):
            strata = [
                (zone, cells[second, zone], mean)
                for (sensor, zone), mean in cells.items()
                if sensor == first and (second, zone) in cells
            ]
            yield from _records(time, "sensors", first, second, through, quantity, strata)


def _between_satellites(
    time: datetime, first: tuple[str, ...], firsts: Means, second: tuple[str, ...], seconds: Means
) -> Iterator[Transfer]:
    """(first - sonde) - (second - sonde). Channels compare only on instruments of one name."""
    for quantity, cells in firsts.items():
        others = seconds.get(quantity, {})
        if quantity.channel is None or first[1] == second[1]:
            strata = [(key[1], mean, others[key]) for key, mean in cells.items() if key in others]
            yield from _records(
                time, "satellites", "/".join(first), "/".join(second), "sondes", quantity, strata
            )


def _records(
    time: datetime,
    between: Literal["sensors", "satellites"],
    first: str,
    second: str,
    through: str,
    quantity: Quantity,
    strata: list[tuple[str, Mean, Mean]],
) -> Iterator[Transfer]:
    """The strata's differences, for each zone and for all, weighted by the harmonic mean of their counts."""
    by_zone: dict[str | None, list[tuple[float, ...]]] = {None: []} if strata else {}
    for zone, a, b in strata:
        weight = a.pairs * b.pairs / (a.pairs + b.pairs)
        terms = (
            weight,
            min(a.pairs, b.pairs),
            weight * (a.value - b.value),
            weight**2 * (a.variance + b.variance),
        )
        by_zone[None].append(terms)
        by_zone.setdefault(zone, []).append(terms)
    shared: dict[str, object] = {
        "time": time,
        "between": between,
        "first": first,
        "second": second,
        "through": through,
    }
    shared |= quantity._asdict()
    name = "transfer", between, first, second, through, *map(str, quantity)
    for where in sorted(by_zone, key=lambda each: each or ""):
        total, count, difference, variance = map(sum, zip(*by_zone[where], strict=True))
        yield Transfer.model_validate({
            **shared, "id": make_id(*name, where), "group": {"zone": where} if where else {},
            "count": round(count), "mean": round(difference / total, 4),
            "standard_error": round(variance**0.5 / total, 4),
        })  # fmt: skip
