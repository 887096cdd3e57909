"""All channels of one sounder at once."""

import numpy as np

from hypsos.store.quantities import Quantity
from hypsos.store.reader import Row
from hypsos.web import plots
from hypsos.web.departures import BY_ORBIT_DAYS, against_name
from hypsos.web.page import Column, Link, Page, Plot, Section, Table, address
from hypsos.web.status import DAY_S, STATES, channel_address, concerns
from hypsos.web.visit import Visit
from hypsos.web.words import WITNESSES, listed, quantity_order, sounder_name, witness_names

CYCLE_S = DAY_S // 4
WAITING = "Waiting for the first six-hour cycle with scans to close. It closes some hours after its end."
COLUMNS = (
    Column("channel", "Channel"), Column("status", "State"), Column("watched_by", "Watched by"),
    Column("footprints", "Footprints", ","), Column("screened", "Screened", ".1%"),
    Column("noise_k", "Noise (K)", ".2f"), Column("standing_bias_k", "Standing bias (K)", "+.2f"),
    Column("standing_against", "Against"),
)  # fmt: skip


def instrument(visit: Visit) -> Page:
    channels = [row for row in visit.scene.status.channels if row["quantity"].startswith("channel")]
    if not channels:
        return Page("All channels", waiting=WAITING)
    sounder = visit.choose_sounder((row["platform"], row["instrument"]) for row in channels)
    own = [row for row in channels if (row["platform"], row["instrument"]) == sounder]
    own.sort(key=lambda row: quantity_order(row["quantity"]))
    newest_s = max(row["time"] for row in own)
    start_s, _ = visit.choose_start(newest_s, 30, 7, 90, 400)
    links = [Link("Thickness along the swath", address("swath", platform=sounder[0], instrument=sounder[1]))]
    has_swath = visit.store.value("SELECT 1 FROM swaths WHERE platform = ? AND instrument = ?", *sounder)
    rows = [_summary(visit, row) for row in own]
    filled = {key for row in rows for key, value in row.items() if value not in (None, "")}
    columns = [column if column.key in filled else Column(column.key) for column in COLUMNS]
    note = "The figures are those of the last day with data."
    note += " A standing bias is a lasting difference, and no fault." * ("standing_bias_k" in filled)
    table = Table("channels", columns, rows, channel_address)
    sections = [Section("Channels", note, table=table, links=links if has_swath else [])]
    named = {"platform": sounder[0], "instrument": sounder[1]}
    by_channel = visit.store.distinct("departures", "channel", "witness", "against", **named)
    sources = dict.fromkeys(each[1:] for each in by_channel)
    order = list(WITNESSES)
    for source in sorted(sources, key=lambda each: order.index(each[0])):
        if section := by_channel_and_time(visit, sounder, source, start_s, newest_s + DAY_S):
            assert section.table
            section.table.name += f"_{len(sections)}"
            sections.append(section)
    return Page(f"{sounder_name(*sounder)}: all channels", sections)


def _summary(visit: Visit, subject: Row) -> Row:
    (day,) = visit.store.rows(
        "SELECT sum(footprints) AS footprints, round(avg(noise_k), 3) AS noise_k FROM series "
        "WHERE platform = ? AND instrument = ? AND quantity = ? AND sensor = '' AND time > ? AND time <= ?",
        subject["platform"], subject["instrument"], subject["quantity"],
        subject["time"] - DAY_S, subject["time"],
    )  # fmt: skip
    number = int(Quantity.of(subject["quantity"]).numbers[0])
    words = {"status": STATES[subject["state"]][1], "watched_by": witness_names(subject["witnesses"])}
    if names := sorted({each["name"] for each in visit.scene.status.firing if concerns(each, subject)}):
        words["status"] += f": {listed(names)}"
    return subject | day | words | {"channel": number}


def by_channel_and_time(
    visit: Visit, sounder: tuple[str, str], source: tuple[str, str], start_s: float, end_s: float
) -> Section | None:
    """Every channel's departure from its usual, against one witness. None while that is being learned."""
    step_s = CYCLE_S if end_s - start_s <= BY_ORBIT_DAYS * DAY_S else DAY_S
    # With the channels named, SQLite goes straight to the period.
    channels = visit.store.distinct("departures", "channel", platform=sounder[0], instrument=sounder[1])
    rows = visit.store.rows(
        f"SELECT channel, (time + {step_s // 2}) / {step_s} * {step_s} AS time, "
        "round(avg(mean_k - expected_k), 3) AS from_usual_k FROM departures WHERE platform = ? "
        "AND instrument = ? AND witness = ? AND against = ? AND time BETWEEN ? AND ? "
        f"AND channel IN ({', '.join('?' * len(channels))}) AND expected_k IS NOT NULL GROUP BY 1, 2",
        *sounder, *source, start_s, end_s, *(channel for (channel,) in channels),
    )  # fmt: skip
    if not rows:
        return None
    channel, time_s, value_k = np.array([list(row.values()) for row in rows], float).T
    numbers, row = np.unique(channel, return_inverse=True)
    column = ((time_s - time_s.min()) / step_s).astype(int)
    values_k = np.full((len(numbers), column.max() + 1), np.nan)
    values_k[row, column] = value_k
    axes = {"x0": plots.stamp(time_s.min()), "dx": step_s * 1000, "y": [f"{number:g}" for number in numbers]}
    boxes = plots.shaded(values_k, "Departure less the usual (K)", 2, 0, **axes)
    reach_k = _reach_k(values_k)
    layout = {
        "xaxis": plots.axis("Time (UTC)", type="date", showgrid=False), "plot_bgcolor": plots.NO_DATA,
        "yaxis": plots.axis("Channel", type="category", showgrid=False, dtick=1),
    }  # fmt: skip
    title = f"Against the {WITNESSES[source[0]]}" + (f": {against_name(source[1])}" if source[1] else "")
    table = Table(
        "departures",
        (Column("channel"), Column("time", "", "time"), Column("from_usual_k")),
        rows,
        is_bulky=True,
    )
    plot = Plot([boxes | {"zmin": -reach_k, "zmax": reach_k}], layout, "tall")
    note = "Grey has no comparison."
    if source[0] == "neighbours":
        note += " One channel's shift shows in those that it helps to predict too, often with the other sign."
    return Section(title, note, plot, table, width="half")


def _reach_k(values_k: np.ndarray) -> float:
    """A scale for the usual channel: the window channels scatter by kelvins, and would wash out the rest."""
    return round(max(4 * float(np.median(np.nanpercentile(np.abs(values_k), 90, axis=1))), 0.05), 2)
