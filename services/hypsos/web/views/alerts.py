"""Alerts, firing and past."""

from shlex import join

from hypsos.store.quantities import Quantity
from hypsos.store.reader import Row
from hypsos.web.page import Column, Page, Section, Table
from hypsos.web.status import alerts_where
from hypsos.web.visit import Visit

MOST_RESOLVED = 200
ALERT_COLUMNS = (
    *map(
        Column, ("id", "name", "state", "severity", "platform", "instrument", "quantity", "sensor", "station")
    ),
    *(Column(key, "", "time") for key in ("onset", "raised", "time")),
    *map(Column, ("size", "unit", "summary", "address")),
)


def history(visit: Visit) -> Page:
    firing = visit.scene.status.firing
    resolved = alerts_where(visit.store, "state = 'resolved'", most=MOST_RESOLVED)
    note = f"The latest {MOST_RESOLVED}." if len(resolved) == MOST_RESOLVED else "" if resolved else "None."
    return Page(
        "Alerts",
        [
            Section(
                "Firing",
                "" if firing else "None.",
                alerts=firing,
                table=Table("firing", ALERT_COLUMNS, firing),
            ),
            Section("Resolved", note, alerts=resolved, table=Table("resolved", ALERT_COLUMNS, resolved)),
        ],
    )


def own_alerts(alerts: list[Row]) -> list[Section]:
    """For the top of a subject's view: what is firing, and the commands that answer it."""
    firing = [alert for alert in alerts if alert["state"] == "firing"]
    if not firing:
        return []
    first = firing[0]
    options = [
        f"--{key}={first[key]}" for key in ("platform", "instrument", "sensor", "station") if first[key]
    ]
    if first["quantity"]:
        family, numbers, _ = Quantity.of(first["quantity"])
        options.append(f"--{'channel' if family == 'channel' else 'pressure-hpa'}={numbers[0]:g}")
    command = "\n".join(join(["hypsos", verb, *options, "--out=DIR"]) for verb in ("mute", "accept"))
    return [Section("Firing", alerts=[alert | {"address": ""} for alert in firing], command=command)]
