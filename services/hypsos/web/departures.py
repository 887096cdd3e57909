"""A channel's departures from each witness over time, from the store and as the panels of a plot."""

from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

from hypsos.store.reader import Row, Store
from hypsos.web import plots
from hypsos.web.page import Column, Table
from hypsos.web.status import DAY_S, HOUR_S
from hypsos.web.words import WITNESSES, sounder_name

RANGE = 3  # standard errors, as in the `series` records
BY_ORBIT_DAYS = 35  # a longer time is shown by days
ORBIT_GAP_S = 6 * HOUR_S
DASHES = ("solid", "dot", "dash")
COLUMNS = (
    *map(Column, ("platform", "instrument", "channel", "witness", "against")),
    Column("time", "", "time"),
    *map(Column, ("count", "mean_k", "sd_k", "expected_k", "low_k", "high_k")),
)


class Channel(NamedTuple):
    platform: str
    instrument: str
    channel: int

    @property
    def quantity(self) -> str:
        return f"channel_{self.channel}"


def departures(store: Store, channel: Channel, start_s: float, end_s: float) -> list[Row]:
    """By witness, `against` and time. Those from the sondes are the channel's series."""
    own = "platform = ?1 AND instrument = ?2 AND time BETWEEN ?4 AND ?5"
    step = "time" if end_s - start_s <= BY_ORBIT_DAYS * DAY_S else f"time / {DAY_S}"
    query = (
        "SELECT witness, against, round(avg(time)) AS time, sum(count) AS count, "
        "round(avg(mean_k), 3) AS mean_k, round(avg(sd_k), 3) AS sd_k, "
        "round(avg(expected_k), 3) AS expected_k, "
        f"round(avg(expected_k - {RANGE} * error_k), 3) AS low_k, "
        f"round(avg(expected_k + {RANGE} * error_k), 3) AS high_k "
        f"FROM departures WHERE {own} AND channel = ?3 AND witness = ?6 AND against = ?7 "
        f"GROUP BY {step} ORDER BY 3"
    )
    sources = store.distinct("departures", "witness", "against", **channel._asdict())
    rows = [row for source in sources for row in store.rows(query, *channel, start_s, end_s, *source)]
    rows += store.rows(
        "SELECT 'sondes' AS witness, '' AS against, time, count, mean_k, NULL AS sd_k, "
        "round((low_k + high_k) / 2, 3) AS expected_k, low_k, high_k "
        f"FROM series WHERE {own} AND quantity = ?3 AND sensor = '' AND mean_k IS NOT NULL ORDER BY time",
        *channel[:2], channel.quantity, start_s, end_s,
    )  # fmt: skip
    return [channel._asdict() | row for row in rows]


def from_usual(rows: Iterable[Row]) -> list[Row]:
    """Each less what was expected of it. Those from a time of learning are left out."""
    return [
        row | {key: round(row[key] - row["expected_k"], 3) for key in ("mean_k", "low_k", "high_k")}
        for row in rows
        if None not in (row["expected_k"], row["low_k"])
    ]


def departures_table(name: str, rows: list[Row], is_bulky: bool = False) -> Table:
    return Table(name, COLUMNS, rows, is_bulky=is_bulky)


def against_name(against: str) -> str:
    """The other satellite, or the forecast's source."""
    platform, _, instrument = against.rpartition("/")
    return sounder_name(platform, instrument) if platform else against


def panel_titles(rows: Iterable[Row]) -> dict[str, str]:
    """By witness, in the usual order."""
    seen = {row["witness"] for row in rows}
    return {witness: f"Against the {name} (K)" for witness, name in WITNESSES.items() if witness in seen}


def lines(
    rows: list[Row], witness: str, number: int, name: str, *, ranges: bool = False
) -> list[plots.Trace]:
    """One channel against one witness: a line for each other satellite or forecast."""
    bands, traces = [], []
    own = (row for row in rows if row["witness"] == witness)
    for index, (against, group) in enumerate(groupby(own, lambda row: row["against"])):
        run = list(group)
        by_day = len(run) > 1 and run[1]["time"] - run[0]["time"] > DAY_S / 2
        gap_s = plots.GAP_S if witness == "sondes" else 1.6 * DAY_S if by_day else ORBIT_GAP_S
        trace = plots.styled(number, name, 3, **plots.in_time(run, "mean_k", gap_s))
        trace["line"] = trace["line"] | {"dash": DASHES[index % len(DASHES)], "width": 1.2}
        said = plots.label(f"{name}, against {against_name(against)}" if against else name)
        trace |= {"meta": said, "hovertemplate": "%{x}: %{y} K<br>%{meta}<extra></extra>"}
        traces.append(trace)
        bands += plots.expected_range(run) if ranges else []
    return bands + traces
