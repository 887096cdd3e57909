"""Mean difference and spread by level and zone, as in NASA TP-3409."""

import math

from hypsos.store.quantities import Quantity
from hypsos.store.reader import Row
from hypsos.web import plots
from hypsos.web.page import Column, Page, Plot, Section, Table
from hypsos.web.status import DAY_S
from hypsos.web.visit import Visit
from hypsos.web.words import ZONES, capital, quantity_name, quantity_order, sounder_name, unit_of

TICKS_HPA = [1000, 500, 200, 100, 50, 20, 10, 5, 2, 1, 0.4, 0.2, 0.1, 0.04, 0.01]
SENSORS_IN_REPORT = 12
COLUMNS = (
    Column("name", "Quantity"), Column("quantity"), Column("zone", "Latitude"), Column("count", "Pairs", ","),
    Column("rejected", "Rejected", ","), Column("mean", "Mean", "+.2f"), Column("sd", "SD", ".2f"),
    Column("unit", "Unit"), Column("t", "t", "+.1f"), Column("p", "p", ".2g"), Column("time", "", "time"),
)  # fmt: skip


def profiles(visit: Visit) -> Page:
    store, own = visit.store, "FROM bias WHERE platform = ? AND instrument = ?"
    sounders = store.distinct("bias", "platform", "instrument")
    if not sounders:
        return Page(
            "Profiles",
            waiting="Waiting for a six-hour cycle to close in which a satellite and the sondes met.",
        )
    sounder = visit.choose_sounder(sounders, "sensor", "period")
    commonest = (
        f"SELECT sensor {own} AND period = 'all' AND sensor != '' GROUP BY sensor ORDER BY max(count) DESC"
    )
    sensors = {"": "All types"} | {name: name for name in store.column(commonest, *sounder)}
    sensor = visit.choose("sensor", "Sonde type", sensors, in_report=SENSORS_IN_REPORT)
    days = visit.scene.config.learning.window_cycles / 4
    periods = {"all": "Whole record", "window": f"Last {days:g} days"}
    known = store.distinct("bias", "period", platform=sounder[0], instrument=sounder[1])
    seasons = sorted((label for (label,) in known if label not in periods), key=_season_order, reverse=True)
    periods |= {label: label.replace("-", " ") for label in seasons}
    period = visit.choose("period", "Period", periods, in_report=2)
    # A group whose window has emptied keeps its last record.
    since_s = (
        store.value(f"SELECT max(time) {own}", *sounder) - days * DAY_S if period == "window" else -math.inf
    )
    found = store.rows(
        f"SELECT * {own} AND period = ? AND grouping IN ('zone', '') AND sensor = ? AND time > ?",
        *sounder, period, sensor, since_s,
    )  # fmt: skip
    zones = ["", *ZONES]
    rows = [
        row
        | {"name": capital(quantity_name(key)), "unit": unit_of(key), "zone": ZONES.get(row["member"], "All")}
        for row in sorted(
            found, key=lambda row: (quantity_order(row["quantity"]), zones.index(row["member"]))
        )
        for key in [row["quantity"]]
    ]
    title = f"Profiles: {sounder_name(*sounder)} minus {sensor or 'all sondes'}"
    if not rows:
        return Page(title, waiting="There are no pairs of this type in this period.")
    levels, y_axis, note = _levels(visit, sounder[1], rows)
    sections = [
        Section(
            "Mean difference",
            f"Bars are one standard error. {note}",
            _plot(rows, levels, y_axis, "mean"),
            width="half",
        ),
        Section(
            "Spread",
            "Standard deviation of single differences.",
            _plot(rows, levels, y_axis, "sd"),
            width="half",
        ),
    ]
    note = "Both hemispheres together. p takes the pairs as independent, and so overstates the evidence."
    table = Section("By level and zone", note, table=Table("statistics", COLUMNS, rows))
    return Page(title, [*sections, table] if levels else [table])


def _levels(
    visit: Visit, instrument: str, rows: list[Row]
) -> tuple[dict[str, float], dict[str, object], str]:
    """Where each quantity stands on the upright axis, that axis, and a note on it."""
    quantities = {row["quantity"]: Quantity.of(row["quantity"]) for row in rows}
    pressure = {
        "type": "log",
        "autorange": "reversed",
        "tickvals": TICKS_HPA,
        "ticktext": [f"{p:g}" for p in TICKS_HPA],
    }
    if levels := {key: each.numbers[0] for key, each in quantities.items() if each.family == "temperature"}:
        return levels, plots.axis("Pressure (hPa)", **pressure), ""
    numbers = {key: each.numbers[0] for key, each in quantities.items() if each.family == "channel"}
    known = visit.scene.catalogue.find(instrument)
    peaks = {number: channel.peak_hpa for number, channel in known.channels.items()} if known else {}
    levels = {key: peaks.get(int(number), math.nan) for key, number in numbers.items()}
    if any(map(math.isnan, levels.values())):
        return numbers, plots.axis("Channel"), ""
    names = [f"ch {numbers[key]:g} · {level:.{0 if level >= 10 else 1}f}" for key, level in levels.items()]
    pressure |= {"tickvals": list(levels.values()), "ticktext": names}
    return (
        levels,
        plots.axis("Peak pressure (hPa)", **pressure),
        "A channel stands at the peak of its weighting function.",
    )


def _plot(rows: list[Row], levels: dict[str, float], y_axis: dict[str, object], key: str) -> Plot:
    traces = []
    for number, (zone, name) in enumerate(ZONES.items()):
        own = [
            row
            for row in rows
            if row["member"] == zone and row["quantity"] in levels and row[key] is not None
        ]
        own.sort(key=lambda row: levels[row["quantity"]])
        trace = plots.styled(
            number, name, 7, x=[row[key] for row in own], y=[levels[row["quantity"]] for row in own]
        )
        trace |= {
            "text": [f"{row['name']}, {row['count']:,} pairs" for row in own],
            "hovertemplate": "%{x:.2f} K<br>%{text}",
        }
        traces.append(trace | {"error_x": plots.error_bars(own)} if key == "mean" else trace)
    title = "Satellite − sonde (K)" if key == "mean" else "Standard deviation (K)"
    return Plot(traces, {"xaxis": plots.axis(title, rangemode="tozero"), "yaxis": y_axis}, "tall")


def _season_order(label: str) -> tuple[str, int]:
    year, _, months = label.partition("-")
    return year, "DJFMAMJJASON".find(months)
