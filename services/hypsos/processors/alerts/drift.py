"""The network stage's part: what has shifted, and whose fault it is."""

from collections.abc import Iterable, Iterator
from typing import Any, get_args

import numpy as np

from hypsos.arrays import BoolArray, FloatArray
from hypsos.config.alerts import AlertSettings
from hypsos.processors.alerts import reports
from hypsos.processors.alerts.board import GAUGE, LABELS, Board, Fault, Order
from hypsos.processors.alerts.channels import Judged, judge_channels, pool
from hypsos.processors.alerts.evidence import Evidence
from hypsos.processors.alerts.series import sounder_series, type_series
from hypsos.processors.alerts.shifts import Shifts
from hypsos.processors.alerts.sonde_types import TypeEvidence, judge_types
from hypsos.processors.alerts.stations import judge_stations
from hypsos.processors.alerts.watch import Watch
from hypsos.processors.alerts.weather import Weather
from hypsos.processors.alerts.wording import shifted
from hypsos.processors.clock import JUMP_S
from hypsos.processors.cycle import CYCLE_S, DAY_S, Cycle, cycle_number
from hypsos.processors.parts import Gauge, NetworkPart
from hypsos.processors.sounders.footprints import SounderKey
from hypsos.processors.state import State
from hypsos.records import Alert, Control, Output
from hypsos.records.alerts import AlertName, Subject
from hypsos.statistics.change import threshold

MOST_WATCHES = 64
RETIRED_CYCLES = 120  # 30 days
TESTS_PER_MONTH = 180  # of one series: two full cycles a day, whose nested windows are worth three tests
SUSPECT = 2.5  # standard errors
STATION_SHARE = 0.2  # of the budget of false alerts


class Drift(NetworkPart):
    """Raises `BiasDrift` and `SondeBias`.

    Stations are judged first, then types of sonde, then channels, each without the faults found before it.
    """

    name = reports.NAME

    def __init__(self, settings: AlertSettings) -> None:
        self._settings = settings
        self._board = Board(settings)
        self._watches: dict[SounderKey, Watch] = {}
        self._last_cycle: int | None = None

    def close(self, cycle: Cycle, reports: dict[tuple[str, ...], Any]) -> Iterator[Output]:
        for output in self._close(cycle, reports):
            # More data may yet come for a provisional cycle, and an alert cannot be taken back.
            if not (cycle.provisional and isinstance(output, Alert)):
                yield output

    def _close(self, cycle: Cycle, received: dict[tuple[str, ...], Any]) -> Iterator[Output]:
        sounders = {SounderKey(*key): report for key, report in received.items()}
        yield from self._retire(cycle)
        yield from self._board.review(cycle.clock_s)
        for key, report in sounders.items():
            if "pairs" in report:
                yield from self._add(key, cycle, report["pairs"])
        judged: dict[SounderKey, Judged] = {}
        if any("pairs" in report for report in sounders.values()):
            yield from self._judge(cycle, judged)
        for key in sorted({*sounders, *self._watches}):
            watch = self._watches.get(key)
            yield from sounder_series(key, cycle, sounders.get(key, {}), watch, judged.get(key), self._board)
        sensors, stations = self._faulty("sensor"), self._faulty("station")
        for watch in self._watches.values():
            watch.learn(cycle.number, self._faulty_columns(watch), watch.sites_of(sensors, stations))

    def _retire(self, cycle: Cycle) -> Iterator[Alert]:
        """Forget all after a jump in time, and otherwise what has long been silent."""
        last, self._last_cycle = self._last_cycle, cycle.number
        if last is not None and not 0 <= cycle.number - last <= JUMP_S / CYCLE_S:
            self._watches = {}
        for key, watch in list(self._watches.items()):
            if cycle.number - watch.last_cycle > RETIRED_CYCLES:
                del self._watches[key]
        for fault in self._board.faults():
            if fault.name == "BiasDrift":
                watched = (fault.subject["platform"], fault.subject["instrument"]) in self._watches
            else:
                watched = any(
                    (
                        watch.baselines.seen[self._sites(watch, fault.subject)]
                        >= cycle.number - RETIRED_CYCLES
                    ).any()
                    for watch in self._watches.values()
                )
            if not watched:
                yield from self._board.resolve(fault, cycle.clock_s, "abandoned")

    def on_control(self, control: Control, clock_s: float | None) -> Iterator[Alert]:
        order = Order.of(control)
        self._board.obey(order)
        if clock_s is None:
            return
        if order.action == "accept":
            for watch in self._watches.values():
                columns = np.array([order.covers("BiasDrift", subject) for subject in watch.subjects])
                watch.forget(columns, self._sites(watch, order.subject) & (order.name in (None, "SondeBias")))
            yield from self._board.resolve_all(order, clock_s, "accepted")
        yield from self._board.review(clock_s)

    def _add(self, key: SounderKey, cycle: Cycle, pairs: State) -> Iterator[Alert]:
        watch, columns = self._watches.get(key), pairs["columns"]
        if watch is None and len(self._watches) >= MOST_WATCHES:
            # Invented names must not shut out a real sounder.
            smallest = min(self._watches, key=lambda each: float(self._watches[each].baselines.count.sum()))
            del self._watches[smallest]
        if watch is None or watch.by != pairs["by"] or not set(columns) <= set(watch.columns):
            if watch is not None and watch.by == pairs["by"]:
                columns = sorted({*columns, *watch.columns[: reports.MOST_COLUMNS - len(columns)]})
            yield from self._board.abandon(dict(key._asdict()), cycle.clock_s)
            watch = self._watches[key] = Watch(key, pairs["by"], columns)
        watch.add(cycle.number, pairs, round(self._settings.learning_days * DAY_S / CYCLE_S))

    def _judge(self, cycle: Cycle, channels: dict[SounderKey, Judged]) -> Iterator[Output]:
        """Leaves the evidence on each sounder's columns in `channels`."""
        watches = [self._watches[key] for key in sorted(self._watches)]
        # A limb sounder's retrievals are too loose to bear witness against a sonde.
        witnesses = [w for w in watches if w.by == "channel" and not w.learning(cycle.number).all()]
        yield from self._judge_stations(cycle, witnesses)
        shifts = {w.key: w.shifts(cycle.number, self._faulty("station")) for w in watches}
        wander = {w.key: w.weather.covariance(w.scale) for w in watches}
        judging = witnesses or [w for w in watches if w.by == "channel"]
        types = judge_types(
            [(shifts[w.key], wander[w.key].diagonal()) for w in judging], self._settings.least_sonde_bias_k
        )
        series = len(types) + sum(len(watch.columns) for watch in watches)
        limit = threshold(
            series * TESTS_PER_MONTH, (1 - STATION_SHARE) * self._settings.false_alerts_per_month
        )
        faulty = self._faulty("sensor")
        for sensor, found in types.items():
            if witnesses:
                yield from self._follow(
                    "SondeBias", {"sensor": sensor}, found.evidence, limit, found.against, cycle
                )
            yield type_series(sensor, cycle, found.evidence, not witnesses, self._board)
        # A type that is not yet proven faulty must not meanwhile be blamed on the channels.
        faulty |= self._faulty("sensor") | {
            s for s, found in types.items() if found.evidence.score.max() > SUSPECT
        }
        for watch in watches:
            channels[watch.key], alerts = self._judge_channels(
                cycle, watch, shifts[watch.key], wander[watch.key], types, faulty, limit
            )
            yield from alerts

    def _judge_stations(self, cycle: Cycle, watches: list[Watch]) -> Iterator[Alert]:
        count = len({site[0] for watch in watches for site in watch.baselines.sites})
        limit = threshold(count * TESTS_PER_MONTH, STATION_SHARE * self._settings.false_alerts_per_month)
        found = judge_stations(
            watches, cycle.number, self._faulty("station"), self._settings.least_sonde_bias_k
        )
        for station, evidence in found.items():
            against = "unlike the other stations of its sonde type"
            yield from self._follow("SondeBias", {"station": station}, evidence, limit, against, cycle)

    def _judge_channels(
        self,
        cycle: Cycle,
        watch: Watch,
        shifts: Shifts,
        wander: FloatArray,
        types: dict[str, TypeEvidence],
        faulty: set[str],
        limit: float,
    ) -> tuple[Judged, list[Alert]]:
        broad_k = {sensor: found.broad_k for sensor, found in types.items()}
        pooled, sound = pool(shifts, faulty, broad_k, watch.pair_variance), ~self._faulty_columns(watch)
        judged = judge_channels(shifts, pooled, wander, sound, watch.scale * self._settings.least_drift_k)
        if watch.last_cycle == cycle.number:
            watch.batches[-1].weather = Weather.sample(
                pooled.mean_k[0], pooled.covariance[0], pooled.weight[0], sound
            )
        alerts: list[Alert] = []
        for n in np.flatnonzero(~watch.learning(cycle.number)).tolist():
            against = (
                "against all sound sonde types" if faulty & set(shifts.types) else "against all sonde types"
            )
            if pooled.alone[-1, n]:
                against = "against the one sonde type that checks it"
            alerts += self._follow(
                "BiasDrift", watch.subjects[n], judged.evidence[n], limit, against, cycle, watch.scale
            )
        return judged, alerts

    def _follow(
        self,
        name: AlertName,
        subject: Subject,
        evidence: Evidence,
        limit: float,
        against: str,
        cycle: Cycle,
        scale: float = 1.0,
    ) -> Iterator[Alert]:
        """Raise, raise again or resolve one subject's alert."""
        if known := self._board.find(name, subject):
            evidence = evidence.since(cycle.number - cycle_number(known.onset_s) + 1)
            if evidence.has_ended(known.size):
                for watch in self._watches.values():
                    watch.set_aside(
                        np.array([each == subject for each in watch.subjects]), self._sites(watch, subject)
                    )
                yield from self._board.resolve(known, cycle.clock_s)
                return
        if (window := evidence.fault_window(limit)) is None:
            return
        size_k = float(evidence.size_k[window])
        reach_k = min(limit / float(evidence.score[window]), 1.0) * abs(size_k)
        onset_s = known.onset_s if known else (cycle.number - int(evidence.first_age[window])) * CYCLE_S
        critical = "station" not in subject and abs(size_k) >= scale * self._settings.critical_k
        summary = shifted(subject, size_k, onset_s, against)
        fault = Fault(name, subject, onset_s, size_k, "K", (-reach_k, reach_k), critical, summary)
        yield from self._board.fire(fault, cycle.clock_s)

    def _faulty(self, key: str) -> set[str]:
        return {str(fault.subject[key]) for fault in self._board.faults() if key in fault.subject}

    def _faulty_columns(self, watch: Watch) -> BoolArray:
        return np.array([self._board.find("BiasDrift", subject) is not None for subject in watch.subjects])

    @staticmethod
    def _sites(watch: Watch, subject: Subject) -> BoolArray:
        sensors, stations = ([str(subject[key])] if key in subject else [] for key in ("sensor", "station"))
        return watch.sites_of(sensors, stations)

    def gauges(self) -> Iterable[Gauge]:
        """Each name has a series that is always zero, so that a quiet service differs from an absent one."""
        quiet = [Gauge(GAUGE, {**dict.fromkeys(LABELS, ""), "name": name}, 0) for name in get_args(AlertName)]
        return quiet + self._board.gauges()

    def state(self) -> State:
        watches = {key: watch.state() for key, watch in self._watches.items()}
        return {"board": self._board.state(), "watches": watches, "last_cycle": self._last_cycle}

    def restore(self, state: State) -> None:
        self._board.restore(state["board"])
        self._last_cycle = state["last_cycle"]
        for names, saved in state["watches"].items():
            key = SounderKey(*names)
            self._watches[key] = Watch(key, saved["by"], saved["columns"])
            self._watches[key].restore(saved)
