"""What came in, and what was rejected."""

import re
from collections import Counter

from hypsos.store.keeper import ARRIVAL_DAYS, NEWEST_KEPT
from hypsos.web import plots
from hypsos.web.page import Column, Page, Plot, Section, Table
from hypsos.web.status import DAY_S, HOUR_S
from hypsos.web.views.overview import feed_section
from hypsos.web.visit import Visit
from hypsos.web.words import counted

MOST_LISTED = 300
MOST_CAUSES = 50
_NUMBER = re.compile(r"(?<![\w.-])-?\d[\d.,:]*(?<![.,:])")


def inputs(visit: Visit) -> Page:
    status, page = visit.scene.status, Page("Input")
    if status.clock_s is not None:
        page.sections += [feed_section(status), _arrivals(visit, status.clock_s)]
    rejected = visit.store.rows("SELECT * FROM rejected ORDER BY rowid DESC")
    if not rejected:
        page.sections.append(Section("Rejected", "Nothing has been rejected."))
        return page
    causes = Counter(_NUMBER.sub("#", row["reason"]) for row in rejected)
    latest = {_NUMBER.sub("#", row["reason"]): row["reason"] for row in reversed(rejected)}
    rows = [{"reason": latest[cause], "count": count} for cause, count in causes.most_common(MOST_CAUSES)]
    capped = "the latest " if len(rejected) >= NEWEST_KEPT["rejected"] else ""
    table = Table("causes", (Column("reason", "Reason"), Column("count", "Count", ",")), rows)
    page.sections.append(
        Section(
            "Why input was rejected",
            f"Of {capped}{counted(len(rejected), 'rejection')}. "
            "Reasons that differ only in their numbers count as one, and the latest is shown.",
            table=table,
        )
    )
    columns = (
        Column("source", "Source"), Column("place", "Place"), Column("time", "Observed (UTC)", "time"),
        Column("reason", "Reason"), Column("excerpt", "Begins with"),
    )  # fmt: skip
    note = f"The latest {MOST_LISTED}; rejected.jsonl has all." if len(rejected) > MOST_LISTED else ""
    page.sections.append(
        Section("What was rejected", note, table=Table("rejected", columns, rejected[:MOST_LISTED]))
    )
    return page


def _arrivals(visit: Visit, clock_s: float) -> Section:
    """One strip for each feed, in which a gap is a hole."""
    start_s, rows, traces = clock_s - ARRIVAL_DAYS * DAY_S, [], []
    for feed in visit.scene.status.feeds:
        own = visit.store.rows(
            f"SELECT ?1 AS feed, round(time / {HOUR_S} - 0.5) * {HOUR_S} AS time, sum(count) AS count "
            "FROM arrivals WHERE platform = ?2 AND instrument = ?3 AND time BETWEEN ?4 AND ?5 "
            "AND count GROUP BY 2",
            feed["feed"], feed["platform"], feed["instrument"], start_s, clock_s,
        )  # fmt: skip
        rows += own
        traces.append({
            "x": [plots.stamp(row["time"]) for row in own], "y": [plots.label(feed["feed"])] * len(own),
            "text": [f"{row['count']:,}" for row in own], "hovertemplate": "%{x}: %{text}<extra></extra>",
            "mode": "markers", "showlegend": False,
            "marker": {"symbol": "line-ns", "size": 14, "line": {"color": plots.BLUE, "width": 3}},
        })  # fmt: skip
    layout = {
        "xaxis": plots.axis(
            "Observed (UTC)", type="date", range=[*map(plots.stamp, (start_s, clock_s + HOUR_S))]
        ),
        "yaxis": {"type": "category", "autorange": "reversed"},
    }
    table = Table("arrivals", (Column("feed"), Column("time", "", "time"), Column("count")), rows)
    note = f"A stroke for each hour of the last {ARRIVAL_DAYS} days in which a scan or an ascent ended."
    plot = Plot(traces, layout, "low" if len(traces) < 6 else "tall")
    return Section("Hours with data", note, plot, table, width="half")
