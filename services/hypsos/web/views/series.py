"""The series against the sondes: a sonde type's view, and that part of a channel's."""

from hypsos.store.reader import Row
from hypsos.web import plots
from hypsos.web.page import Column, Link, Page, Plot, Section, Table, address
from hypsos.web.status import DAY_S, alerts_where, channel_address
from hypsos.web.views.alerts import own_alerts
from hypsos.web.visit import Visit
from hypsos.web.words import ZONES, quantity_name, quantity_order, unit_of

SERIES_COLUMNS = (
    Column("time", "", "time"),
    *map(Column, ("status", "count", "mean_k", "low_k", "high_k", "footprints", "noise_k")),
)
BIAS_KEYS = ("count", "rejected", "mean", "sd", "t", "p")
OWN = "platform = ? AND instrument = ? AND quantity = ? AND sensor = ?"
MOST_SENSORS = 14
BUSIEST_DAYS = 30  # the type with most pairs in so long is shown first
WAITING = "Waiting for a six-hour cycle to close in which {} met. It closes some hours after its end."


def sensor(visit: Visit) -> Page:
    names = [row["sensor"] for row in visit.scene.status.subjects if row["sensor"]]
    names += visit.store.column(
        "SELECT DISTINCT sensor FROM alerts WHERE name = 'SondeBias' AND sensor != ''"
    )
    if not names:
        return Page("Sonde types", waiting=WAITING.format("the sondes and a satellite"))
    recent = f"SELECT total(count) FROM series WHERE {OWN} AND time > ?"
    since_s = (visit.scene.status.cycle_s or 0) - BUSIEST_DAYS * DAY_S
    busiest = max(sorted(names), key=lambda name: visit.store.value(recent, "", "", "", name, since_s))
    name = visit.choose("sensor", "Sonde type", {name: name for name in sorted(names)}, busiest)
    rows, start_s = series_of(visit, ("", "", "", name))
    alerts = alerts_where(visit.store, "sensor = ?", name)
    bias = bias_section(rows, alerts, start_s, "Warmer than it used to read (K)")
    if bias.plot:
        bias.note += " Only a shift that is clearly this type's own counts, so many cycles are at zero."
    sections = [
        *own_alerts(visit, {"sensor": name}, alerts),
        bias,
        Section("Pairs", plot=counts_plot(rows, "count", "Pairs a cycle")),
    ]
    if others := _against_other_types(visit, name):
        note = "This type minus the other over the whole record, with a satellite as the transfer standard."
        columns = (
            Column("other", "Other type"), Column("through", "Through"), Column("name", "Quantity"),
            Column("count", "Pairs", ","), Column("mean", "Mean", "+.2f"),
            Column("standard_error", "Standard error", ".2f"), Column("unit", "Unit"),
        )  # fmt: skip
        sections.append(Section("Against other types", note, table=Table("transfers", columns, others)))
    return Page(f"Sonde type {name}", sections)


def _against_other_types(visit: Visit, name: str) -> list[Row]:
    rows = visit.store.rows(
        "SELECT CASE first WHEN ?1 THEN second ELSE first END AS other, through, quantity, count, "
        "CASE first WHEN ?1 THEN mean ELSE -mean END AS mean, standard_error FROM transfers "
        "WHERE kind = 'sensors' AND zone = '' AND ?1 IN (first, second) ORDER BY count DESC LIMIT 300",
        name,
    )
    rows.sort(key=lambda row: (row["other"], row["through"], quantity_order(row["quantity"])))
    return [row | {"name": quantity_name(row["quantity"]), "unit": unit_of(row["quantity"])} for row in rows]


def series_of(visit: Visit, key: tuple[str, str, str, str]) -> tuple[list[Row], float]:
    newest_s = (
        visit.store.value(f"SELECT time FROM subjects WHERE {OWN}", *key) or visit.scene.status.cycle_s or 0
    )
    start_s, _ = visit.choose_start(newest_s, 30, 7, 90, 400)
    query = f"SELECT * FROM series WHERE {OWN} AND time BETWEEN ? AND ? ORDER BY time"
    return visit.store.rows(query, *key, start_s, newest_s), start_s


def bias_section(rows: list[Row], alerts: list[Row], start_s: float, title: str) -> Section:
    table = Table("series", SERIES_COLUMNS, rows)
    if all(row["mean_k"] is None for row in rows):
        note = "No pairs in this period."
        return Section("Bias over time", note, table=table)
    band = plots.expected_range(rows)
    traces = [*band, plots.styled(0, "Mean of a cycle", **plots.in_time(rows, "mean_k"))]
    outside = [
        row
        for row in rows
        if None not in (row["low_k"], row["mean_k"]) and not row["low_k"] <= row["mean_k"] <= row["high_k"]
    ]
    if outside:
        marker = {"color": plots.RED, "symbol": "diamond", "size": 10}
        traces.append(
            {"name": "Outside the range", "mode": "markers", "marker": marker}
            | plots.in_time(outside, "mean_k")
        )
    note = "The range is three standard errors of one cycle. Several cycles inside it can raise an alert too."
    if not band:
        note = "The expected range appears once the usual bias has been learned."
    plot = plots.mark_alerts(plots.time_plot(traces, title), alerts, start_s)
    return Section("Bias over time", note, plot, table)


def counts_plot(rows: list[Row], key: str, title: str) -> Plot:
    bars = {"type": "bar", "name": title, "marker": {"color": plots.SKY}, "width": 0.2 * DAY_S * 1000}
    return plots.widened(
        plots.time_plot([bars | plots.in_time(rows, key)], title, low=True, rangemode="tozero"), rows
    )


def by_sonde_groups(visit: Visit, sounder: tuple[str, str], quantity: str, title: str) -> list[Section]:
    """The rolling window beside the whole record: a satellite's drift moves every group alike."""
    rows = visit.store.rows(
        "SELECT * FROM bias WHERE platform = ? AND instrument = ? AND period IN ('window', 'all') "
        "AND quantity = ? AND mean IS NOT NULL",
        *sounder, quantity,
    )  # fmt: skip
    days = visit.scene.config.learning.window_cycles / 4
    newest_s = max((row["time"] for row in rows), default=0)
    # A group whose window has emptied keeps its last record.
    rows = [row for row in rows if row["period"] == "all" or newest_s - row["time"] < days * DAY_S]
    zones = [
        row | {"group": ZONES[zone]}
        for zone in ZONES
        for row in rows
        if row["member"] == zone and not row["sensor"]
    ]
    positions = [row | {"group": row["member"]} for row in rows if row["grouping"] == "scan_position"]
    types = [row | {"group": row["sensor"]} for row in rows if row["sensor"] and not row["grouping"]]
    commonest = sorted((row for row in types if row["period"] == "all"), key=lambda row: -row["count"])
    shown = [row["group"] for row in commonest[:MOST_SENSORS]]
    groupings = [
        ("zone", "Latitude, north and south", zones),
        ("scan position", "Scan position", positions),
        ("sonde type", "Sonde type", [row for row in types if row["group"] in shown]),
    ]
    columns = (*map(Column, ("group", "period", *BIAS_KEYS)), Column("time", "", "time"))
    return [
        Section(
            f"Against the sondes, by {name}",
            "Bars are one standard error.",
            _grouped(members, across, title, days),
            Table(name.replace(" ", "_"), columns, types if name == "sonde type" else members),
            width="third" if positions else "half",
        )
        for name, across, members in groupings
        if members
    ]


def _grouped(rows: list[Row], across: str, title: str, days: float) -> Plot:
    traces, numbered = [], isinstance(rows[0]["group"], int)
    for period, name, colour, symbol in (
        ("all", "Whole record", plots.GREY, "square"),
        ("window", f"Last {days:g} days", plots.BLUE, "circle"),
    ):
        own = [row for row in rows if row["period"] == period]
        traces.append({
            "name": name, "mode": "markers",
            "marker": {"color": colour, "symbol": symbol, "size": 5 if numbered else 8},
            "x": [row["group"] if numbered else plots.label(row["group"]) for row in own],
            "y": [row["mean"] for row in own], "error_y": plots.error_bars(own) | {"color": colour},
        })  # fmt: skip
    x_axis = plots.axis(across, type="linear" if numbered else "category", zeroline=False)
    spread = {} if numbered else {"scattermode": "group", "scattergap": 0.6}
    return Plot(traces, {"xaxis": x_axis, "yaxis": plots.axis(title), **spread})


def other_satellites(
    visit: Visit, sounder: tuple[str, str], quantity: str, start_s: float, title: str
) -> list[Section]:
    """Other satellites with the same instrument. What moves them all is not this one's fault."""
    others = [
        row
        for row in visit.scene.status.subjects
        if (row["instrument"], row["quantity"]) == (sounder[1], quantity) and row["platform"] != sounder[0]
    ]
    stations = Link(
        "This bias by station",
        address("stations", platform=sounder[0], instrument=sounder[1], quantity=quantity),
    )
    if not others:
        return [
            Section(
                "Other satellites against the sondes",
                "No other satellite carries this instrument.",
                links=[stations],
            )
        ]
    traces, table = [], []
    for number, platform in enumerate([sounder[0], *(row["platform"] for row in others)]):
        query = f"SELECT platform, time, mean_k FROM series WHERE {OWN} AND time >= ? AND mean_k IS NOT NULL"
        rows = visit.store.rows(f"{query} ORDER BY time", platform, sounder[1], quantity, "", start_s)
        traces.append(plots.styled(number, platform, 5, **plots.in_time(rows, "mean_k")))
        table += rows
    links = [Link(f"Open {row['platform']}", channel_address(row)) for row in others]
    columns = (Column("platform"), Column("time", "", "time"), Column("mean_k"))
    note = "A shift that all satellites share points to the sondes or the weather."
    plot = plots.time_plot(traces, title)
    return [
        Section(
            "Other satellites against the sondes",
            note,
            plot,
            Table("satellites", columns, table),
            links=[*links, stations],
        )
    ]
