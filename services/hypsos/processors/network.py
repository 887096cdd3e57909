"""The third stage: what needs all instruments."""

from typing import Any

from hypsos.config import Config
from hypsos.processors import alerts, maps
from hypsos.processors.bias import Transfers
from hypsos.processors.cycle import Cycle
from hypsos.processors.guard import guard
from hypsos.processors.messages import Summary
from hypsos.processors.parts import Gauge, NetworkPart
from hypsos.processors.state import State, pack, unpack
from hypsos.records import Control, Output


class Network:
    """Waits for every lane's summary of a cycle, then closes it. The order of their arrival has no effect."""

    def __init__(self, config: Config, lanes: int = 1) -> None:
        self._config, self._lanes = config, lanes
        self._next = 0
        self._waiting: dict[int, dict[int, list[Any]]] = {}
        self._orders: dict[int, list[tuple[bytes, float | None]]] = {}
        self._parts: list[NetworkPart] = [
            *alerts.network_parts(config),
            Transfers(),
            *maps.network_parts(config),
        ]

    def process(self, summary: Summary) -> list[Output]:
        if summary.sequence < self._next:
            return []
        if summary.order:
            self._orders.setdefault(summary.sequence, []).append(summary.order)
        else:
            self._waiting.setdefault(summary.sequence, {})[summary.lane] = summary.cycles
        outputs: list[Output] = []
        self._obey(outputs)
        while len(self._waiting.get(self._next, ())) == self._lanes:
            by_lane = self._waiting.pop(self._next)
            self._next += 1
            stage = self
            for closed in zip(*(by_lane[lane] for lane in sorted(by_lane)), strict=True):
                cycle = Cycle(*closed[0][0])
                if cycle.provisional and stage is self:
                    stage = Network(self._config, self._lanes)
                    stage.restore(unpack(pack(self.state())))
                stage._close(cycle, [report for _, report in closed], outputs)
            self._obey(outputs)
        return outputs

    def _obey(self, outputs: list[Output]) -> None:
        """An order waits only for the cycles that its lane had closed before it came."""
        for text, clock_s in self._orders.pop(self._next, ()):
            for part in self._parts:
                with guard(outputs, part.name, "control"):
                    outputs.extend(part.on_control(Control.model_validate_json(text), clock_s))

    def _close(self, cycle: Cycle, reports: list[dict[str, Any]], outputs: list[Output]) -> None:
        for part in self._parts:
            merged = {key: state for report in reports for key, state in report.get(part.name, {}).items()}
            with guard(outputs, part.name, f"cycle {cycle.time:%Y-%m-%dT%HZ}"):
                outputs.extend(part.close(cycle, {key: merged[key] for key in sorted(merged)}))

    def gauges(self) -> list[Gauge]:
        return [gauge for part in self._parts for gauge in part.gauges()]

    def state(self) -> State:
        parts = {part.name: part.state() for part in self._parts}
        return {"next": self._next, "waiting": self._waiting, "orders": self._orders, "parts": parts}

    def restore(self, state: State) -> None:
        self._next, self._waiting, self._orders = state["next"], state["waiting"], state["orders"]
        for part in self._parts:
            if part.name in state["parts"]:
                part.restore(state["parts"][part.name])
