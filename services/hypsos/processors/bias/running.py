"""The lane's part that keeps and publishes the statistics."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from itertools import compress, product
from typing import get_args

import numpy as np

from hypsos.arrays import BoolArray
from hypsos.config import Config
from hypsos.processors.bias import transfers
from hypsos.processors.bias.bias_table import BiasTable
from hypsos.processors.bias.groups import Period
from hypsos.processors.framework import Closing, Gauge, LanePart, Quantity, SounderKey, State, saved
from hypsos.processors.framework.checks import Check
from hypsos.processors.framework.cycle import Cycle
from hypsos.processors.framework.differences import Differences, FieldDifferences
from hypsos.records import Bias, make_id, utc
from hypsos.records.bias_rows import BiasRows, Figures, Pattern
from hypsos.statistics.moments import Moments

MOST_TABLES = 256
PORTIONS = 2  # of each period, so that all are out after eight of the twelve checks between two closes

_ROWS = BiasRows.blank(id="")


class LastFigures:
    """Periods that began together hold the same samples, whose figures need be worked out only once."""

    def __init__(self) -> None:
        self._last: tuple[Moments, Figures] | None = None

    def __call__(self, moments: Moments) -> Figures:
        if not (self._last and all(map(np.array_equal, moments, self._last[0]))):
            rounded = np.array(
                [np.where(moments.n > 0, moments.mean, np.nan), moments.sd(), moments.t()]
            ).round(4)
            self._last = moments, Figures(np.concatenate([rounded, [moments.p()]]))
        return self._last[1]


class RunningBias(LanePart):
    """Publishes the groups that changed: stations and scan positions once a day, the others every cycle.

    The daily ones are tens of thousands, which would hold up the scans behind them. No table changes between
    two closes, so they go out in portions at the half-hourly checks, as the records of the day's last close.
    """

    name = "bias"
    _tables: dict[SounderKey, BiasTable] = saved({})
    _day: int | None = saved(None)
    _held: list[tuple[Cycle, Period, int]] = saved([])
    """The portions that are still to be published."""

    def __init__(self, config: Config) -> None:
        self._window_cycles = config.learning.window_cycles
        self._gauges: list[Gauge] | None = None
        self._last: dict[tuple[SounderKey, int], LastFigures] = defaultdict(LastFigures)

    def close(self, closing: Closing) -> Iterator[BiasRows]:
        yield from self.on_flush()
        cycle, self._gauges = closing.cycle, None
        day = cycle.number // 4
        if not cycle.provisional and self._day not in (None, day):
            self._held = list(product([cycle], get_args(Period), range(PORTIONS)))
        self._day = day
        with_sondes = [each for each in closing.differences if each.ascents]
        found: list[Differences | FieldDifferences] = [
            *with_sondes,
            *closing.fields_minus_sondes,
            *closing.profiles_minus_fields,
        ]
        for differences in found:
            if len(self._tables) < MOST_TABLES:
                self._tables.setdefault(differences.sounder, BiasTable(self._window_cycles))
        for sounder, biases in sorted(self._tables.items()):
            last = LastFigures()
            for period in biases.ended_periods(cycle):
                yield from _records(sounder, biases, period, cycle, np.ones(len(biases.groups), bool), last)
            biases.advance(cycle)
            for differences in found:
                if differences.sounder == sounder:
                    biases.add(cycle, differences)
            due = ~biases.daily() | cycle.provisional
            for period in get_args(Period):
                yield from _records(sounder, biases, period, cycle, due, last)
            if any(each.sounder == sounder for each in with_sondes):
                closing.report.sensor_means[sounder] = transfers.sensor_means(biases)

    def on_check(self, check: Check) -> Iterator[BiasRows]:
        if self._held and check.clock_s != self._held[0][0].clock_s:  # The close is work enough for one scan.
            yield from self._portion(*self._held.pop(0))

    def on_flush(self) -> Iterator[BiasRows]:
        while self._held:
            yield from self._portion(*self._held.pop(0))

    def _portion(self, cycle: Cycle, period: Period, portion: int) -> Iterator[BiasRows]:
        for sounder, biases in sorted(self._tables.items()):
            due = np.arange(len(biases.groups)) % PORTIONS == portion
            yield from _records(sounder, biases, period, cycle, due, self._last[sounder, portion])
        if not self._held:
            self._last.clear()

    def gauges(self) -> list[Gauge]:
        if self._gauges is None:
            self._gauges = [gauge for item in self._tables.items() for gauge in _gauges(*item)]
        return self._gauges

    def _new_member(self, key: SounderKey, state: State) -> BiasTable:
        return BiasTable(self._window_cycles)


def _records(
    sounder: SounderKey,
    biases: BiasTable,
    period: Period,
    cycle: Cycle,
    due_groups: BoolArray,
    figures_of: LastFigures,
) -> Iterator[BiasRows]:
    """A `bias` record for each cell that has changed and is due."""
    changed = biases.take_changed(period, due_groups)
    if not changed.any():
        return
    tally, due = biases.tally(period, due_groups), changed.ravel().nonzero()[0]
    due = due[tally.moments.n.take(due) + tally.rejected.take(due) > 0]
    if not due.size:
        return
    moments = Moments(*(each.take(due) for each in tally.moments))
    rows, cells = np.divmod(due, len(biases.quantities))
    occurs, label = np.bincount(rows) > 0, biases.labels.get(period) or None
    yield _ROWS.replaced(
        time=cycle.time,
        patterns=_patterns(sounder, tuple(biases.quantities), period, label),
        groups=list(compress(biases.named_groups(), occurs.tolist())),
        whole=np.array([(occurs.cumsum() - 1)[rows], cells, moments.n, tally.rejected.take(due)], int),
        figures=figures_of(moments),
    )


@lru_cache(MOST_TABLES)
def _patterns(
    sounder: SounderKey, quantities: tuple[Quantity, ...], period: Period, label: str | None
) -> list[Pattern]:
    return [_pattern(sounder, quantity, period, label) for quantity in quantities]


@lru_cache(4096)
def _pattern(sounder: SounderKey, quantity: Quantity, period: Period, label: str | None) -> Pattern:
    blank = Bias(
        id=make_id("bias", *sounder, *quantity, period, label)[:12], time=utc(0), **sounder._asdict(),
        **quantity._asdict(), period=period, label=label, group={}, count=0, rejected=0,
        mean=None, sd=None, t=None, p=None,
    )  # fmt: skip
    return Pattern.of(blank)


def _gauges(sounder: SounderKey, biases: BiasTable) -> Iterator[Gauge]:
    moments = biases.tally("window", ~biases.daily()).moments
    for group, row in biases.groups.items():
        if [name for name, _ in group] in ([], ["zone"]):
            zone = str(dict(group).get("zone", "global"))
            for quantity, column in biases.quantities.items():
                if quantity.channel is not None and moments.n[row, column]:
                    labels = {**sounder._asdict(), "channel": str(quantity.channel), "zone": zone}
                    yield Gauge("hypsos_bias_mean_kelvin", labels, float(moments.mean[row, column]))
