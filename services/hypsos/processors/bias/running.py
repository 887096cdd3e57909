"""The lane's part that keeps and publishes the statistics."""

from collections.abc import Iterator
from typing import get_args

import numpy as np

from hypsos.config import Config
from hypsos.processors.bias import transfers
from hypsos.processors.bias.groups import Period, is_daily
from hypsos.processors.bias.ledger import Ledger
from hypsos.processors.cycle import Cycle
from hypsos.processors.differences import Quantity
from hypsos.processors.parts import Closing, Gauge, LanePart
from hypsos.processors.sounders.footprints import SounderKey
from hypsos.processors.state import State
from hypsos.records import Bias, make_id
from hypsos.statistics.moments import Moments

MOST_LEDGERS = 256


class RunningBias(LanePart):
    """Publishes the groups that changed: stations and scan positions once a day, the others every cycle."""

    name = "bias"

    def __init__(self, config: Config) -> None:
        self._window_cycles = config.learning.window_cycles
        self._ledgers: dict[SounderKey, Ledger] = {}
        self._day: int | None = None
        self._gauges: list[Gauge] | None = None

    def close(self, closing: Closing) -> Iterator[Bias]:
        cycle, self._gauges = closing.cycle, None
        day = cycle.number // 4
        daily = cycle.provisional or self._day not in (None, day)
        self._day = day
        for differences in closing.differences:
            if len(self._ledgers) < MOST_LEDGERS:
                self._ledgers.setdefault(differences.sounder, Ledger(self._window_cycles))
        for sounder, ledger in sorted(self._ledgers.items()):
            for period in ledger.ended_periods(cycle):
                yield from _records(sounder, ledger, period, cycle, daily=True)
            ledger.advance(cycle)
            new = [each for each in closing.differences if each.sounder == sounder and each.ascents]
            for differences in new:
                ledger.add(cycle, differences)
            for period in get_args(Period):
                yield from _records(sounder, ledger, period, cycle, daily)
            if new:
                closing.report.setdefault(transfers.Transfers.name, {})[sounder] = transfers.report(ledger)

    def gauges(self) -> list[Gauge]:
        if self._gauges is None:
            self._gauges = [gauge for item in self._ledgers.items() for gauge in _gauges(*item)]
        return self._gauges

    def state(self) -> State:
        return {"ledgers": {key: ledger.state() for key, ledger in self._ledgers.items()}, "day": self._day}

    def restore(self, state: State) -> None:
        self._day = state["day"]
        for key, saved in state["ledgers"].items():
            self._ledgers.setdefault(SounderKey(*key), Ledger(self._window_cycles)).restore(saved)


def _records(
    sounder: SounderKey, ledger: Ledger, period: Period, cycle: Cycle, daily: bool
) -> Iterator[Bias]:
    groups, quantities = list(ledger.groups), list(ledger.quantities)
    due = ledger.take_changed(period, np.array([daily or not is_daily(group) for group in groups], bool))
    if not due.any():
        return
    tally = ledger.tally(period)
    due &= tally.moments.n + tally.rejected > 0
    moments = Moments(*(each[due] for each in tally.moments))
    figures = np.array([np.where(moments.n > 0, moments.mean, np.nan), moments.sd(), moments.t()]).round(4)
    columns = np.vstack([figures, moments.p()])
    label = ledger.labels.get(period) or None
    rows, cells = np.nonzero(due)
    blanks = {cell: _blank(sounder, quantities[cell], period, label, cycle) for cell in set(cells.tolist())}
    # A cell's id joins two digests, which spares hashing for every cell.
    group_ids = {row: make_id(groups[row])[:12] for row in set(rows.tolist())}
    for row, cell, count, rejected, mean, sd, t, p in zip(
        rows.tolist(),
        cells.tolist(),
        moments.n.astype(int).tolist(),
        tally.rejected[due].astype(int).tolist(),
        *np.where(np.isnan(columns), np.array(None), columns).tolist(),
        strict=True,
    ):
        blank = blanks[cell]
        yield blank.replaced(
            id=blank.id + group_ids[row], group=dict(groups[row]), count=count, rejected=rejected,
            mean=mean, sd=sd, t=t, p=p,
        )  # fmt: skip


def _blank(sounder: SounderKey, quantity: Quantity, period: Period, label: str | None, cycle: Cycle) -> Bias:
    """What the records of all groups share."""
    return Bias(
        id=make_id("bias", *sounder, *quantity, period, label)[:12], time=cycle.time, **sounder._asdict(),
        **quantity._asdict(), period=period, label=label, group={}, count=0, rejected=0,
        mean=None, sd=None, t=None, p=None,
    )  # fmt: skip


def _gauges(sounder: SounderKey, ledger: Ledger) -> Iterator[Gauge]:
    moments = ledger.tally("window").moments
    for group, row in ledger.groups.items():
        if [name for name, _ in group] in ([], ["zone"]):
            zone = str(dict(group).get("zone", "global"))
            for quantity, column in ledger.quantities.items():
                if quantity.channel is not None and moments.n[row, column]:
                    labels = {**sounder._asdict(), "channel": str(quantity.channel), "zone": zone}
                    yield Gauge("hypsos_bias_mean_kelvin", labels, float(moments.mean[row, column]))
