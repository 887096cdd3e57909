"""The life of alerts: firing, muting and resolving."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from hypsos.config.alerts import AlertSettings
from hypsos.processors.parts import Gauge
from hypsos.processors.state import State
from hypsos.records import Alert, Control, make_id, utc
from hypsos.records.alerts import AlertName, Resolution, Status, Subject
from hypsos.text import printable

GAUGE = "hypsos_alert_active"
LABELS = ("name", "platform", "instrument", "channel", "sensor", "scope", "severity")
MOST_MUTES = 1000
ENDINGS = {
    "ended": "Ended",
    "accepted": "Accepted as normal",
    "muted": "Muted",
    "abandoned": "No longer watched",
}


class Fault(NamedTuple):
    """What a detector found."""

    name: AlertName
    subject: Subject
    onset_s: float
    size: float
    unit: str
    expected: tuple[float, float] | None
    critical: bool
    summary: str


class Order(NamedTuple):
    """A `Control` as plain data."""

    action: str
    subject: Subject
    name: AlertName | None
    until_s: float | None

    @classmethod
    def of(cls, control: Control) -> "Order":
        until_s = None if control.until is None else control.until.timestamp()
        return cls(control.action, control.subject, control.name, until_s)

    def covers(self, name: AlertName | None, subject: Subject) -> bool:
        return self.name in (None, name) and all(subject.get(k) == v for k, v in self.subject.items())


def _key(name: AlertName, subject: Subject) -> tuple[Any, ...]:
    return (name, *sorted(subject.items()))


class Board:
    """The faults that last. A muted one is followed like any other, but is not published."""

    def __init__(self, settings: AlertSettings) -> None:
        self._configured = [Order.of(mute.control()) for mute in settings.mute]
        self._mutes: list[Order] = []
        self._faults: dict[tuple[Any, ...], Fault] = {}
        self._published: dict[tuple[Any, ...], bool] = {}

    def find(self, name: AlertName, subject: Subject) -> Fault | None:
        return self._faults.get(_key(name, subject)) if self._faults else None

    def faults(self) -> list[Fault]:
        return list(self._faults.values())

    def status(self, subject: Subject) -> Status | None:
        """Whether a fault lasts in this subject, or in the instrument that it is a part of."""
        published = [
            self._published[key]
            for key, fault in self._faults.items()
            if fault.subject.items() <= subject.items()
        ]
        return None if not published else "alerting" if any(published) else "muted"

    def fire(self, fault: Fault, clock_s: float) -> Iterator[Alert]:
        """A fault that is known already is published again only when it turns critical."""
        key = _key(fault.name, fault.subject)
        if known := self._faults.get(key):
            if known.critical or not fault.critical:
                return
            fault = fault._replace(onset_s=known.onset_s)
        self._faults[key], self._published[key] = fault, not self._is_muted(fault, clock_s)
        if self._published[key]:
            yield _record(fault, clock_s, None)

    def resolve(self, fault: Fault, clock_s: float, why: Resolution = "ended") -> Iterator[Alert]:
        key = _key(fault.name, fault.subject)
        fault = self._faults.pop(key)
        if self._published.pop(key):
            yield _record(fault, clock_s, why)

    def resolve_all(self, order: Order, clock_s: float, why: Resolution) -> Iterator[Alert]:
        for fault in self.faults():
            if order.covers(fault.name, fault.subject):
                yield from self.resolve(fault, clock_s, why)

    def abandon(self, subject: Subject, clock_s: float) -> Iterator[Alert]:
        return self.resolve_all(Order("abandon", subject, None, None), clock_s, "abandoned")

    def obey(self, order: Order) -> None:
        """Take a mute, or lift all those that an unmute covers. `review` then publishes what follows."""
        if order.action == "mute":
            others = [mute for mute in self._mutes if mute[:3] != order[:3]]
            self._mutes = [*others[1 - MOST_MUTES :], order]
        elif order.action == "unmute":
            self._mutes = [mute for mute in self._mutes if not order.covers(mute.name, mute.subject)]

    def review(self, clock_s: float) -> Iterator[Alert]:
        """Publish the faults whose mute has begun or ended."""
        for key, fault in self._faults.items():
            muted = self._is_muted(fault, clock_s)
            if muted == self._published[key]:
                self._published[key] = not muted
                yield _record(fault, clock_s, "muted" if muted else None)

    def _is_muted(self, fault: Fault, clock_s: float) -> bool:
        return any(
            mute.covers(fault.name, fault.subject) and (mute.until_s is None or clock_s < mute.until_s)
            for mute in self._configured + self._mutes
        )

    def gauges(self) -> list[Gauge]:
        """Stations are never labels, so one series counts the alerts of all stations."""
        counts = Counter(_labels(fault) for key, fault in self._faults.items() if self._published[key])
        return [Gauge(GAUGE, dict(zip(LABELS, values, strict=True)), n) for values, n in counts.items()]

    def state(self) -> State:
        faults = [(fault, self._published[key]) for key, fault in self._faults.items()]
        return {"mutes": self._mutes, "faults": faults}

    def restore(self, state: State) -> None:
        self._mutes = [Order(*mute) for mute in state["mutes"]]
        for saved, published in state["faults"]:
            fault = Fault(*saved)
            key = _key(fault.name, fault.subject)
            self._faults[key], self._published[key] = fault, published


def _labels(fault: Fault) -> tuple[str, ...]:
    subject = fault.subject
    scope = next(
        key for key in ("station", "sensor", "channel", "pressure_hpa", "instrument") if key in subject
    )
    labels = {
        **subject,
        "name": fault.name,
        "scope": "level" if scope == "pressure_hpa" else scope,
        "severity": "critical" if fault.critical else "warning",
    }
    return tuple(str(labels.get(label, "")) for label in LABELS)


def _record(fault: Fault, clock_s: float, why: Resolution | None) -> Alert:
    return Alert(
        id=make_id("alert", *_key(fault.name, fault.subject), round(fault.onset_s)),
        time=utc(round(clock_s)),
        name=fault.name,
        state="resolved" if why else "firing",
        subject=fault.subject,
        onset=utc(round(fault.onset_s)),
        size=round(fault.size, 3),
        unit=fault.unit,
        expected=fault.expected and (round(fault.expected[0], 3), round(fault.expected[1], 3)),
        severity="critical" if fault.critical else "warning",
        summary=printable(f"{ENDINGS[why]}: {fault.summary}" if why else fault.summary),
        resolution=why,
    )
