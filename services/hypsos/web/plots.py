"""The parts of plots, as Plotly's plain dictionaries. Every text from a feed goes through `label`."""

import math
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from hypsos.store.reader import Row
from hypsos.web.page import Plot
from hypsos.web.words import iso

Trace = dict[str, Any]

# Okabe and Ito's colours, which all kinds of colour vision tell apart. Each has a symbol of its own too.
BLUE, ORANGE, GREEN, PINK, SKY, RED = "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"
INK, GREY = "#1c2733", "#8b96a3"
COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY, RED, INK)
SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "cross", "x", "star")
GAP_S = 26 * 3600  # many stations launch only once a day
MOST_MARKED = 12  # alerts in one plot


def label(text: str) -> str:
    """Plotly reads tags and entities in any text."""
    return escape(text, quote=False)


def stamp(time_s: float) -> str:
    """Plotly shows a time without a zone as it is, so it stays UTC in any browser."""
    return iso(time_s)[:16]


def axis(title: str, **more: Any) -> dict[str, Any]:
    return {"title": {"text": label(title)}, **more}


def styled(number: int, name: str, size: int = 6, **more: Any) -> Trace:
    """The trace of this number among several."""
    colour, symbol = COLOURS[number % len(COLOURS)], SYMBOLS[number % len(SYMBOLS)]
    marker, line = {"color": colour, "symbol": symbol, "size": size}, {"color": colour, "width": 1.4}
    return {"name": label(name), "mode": "lines+markers", "marker": marker, "line": line, **more}


def in_time(rows: Iterable[Row], key: str) -> Trace:
    """A line is broken where data are missing, so that a gap is not taken for a steady value."""
    x: list[str | None] = []
    y: list[float | None] = []
    last_s = math.inf
    for row in rows:
        if row[key] is not None:
            if row["time"] - last_s > GAP_S:
                x, y = [*x, None], [*y, None]
            last_s = row["time"]
            x.append(stamp(last_s))
            y.append(row[key])
    return {"x": x, "y": y}


def error_bars(rows: Sequence[Row]) -> dict[str, Any]:
    """One standard error of the mean."""
    errors = [row["sd"] and round(row["sd"] / row["count"] ** 0.5, 3) for row in rows]
    return {"array": errors, "thickness": 1.2, "width": 3}


def time_plot(traces: list[Trace], title: str, *, low: bool = False, **y_axis: Any) -> Plot:
    layout = {"xaxis": axis("Time (UTC)", type="date"), "yaxis": axis(title, **y_axis)}
    return Plot(traces, layout, "low" if low else "wide")


def expected_range(rows: Sequence[Row]) -> list[Trace]:
    """A band through the cycles that have one, broken where the subject was learned anew."""
    runs: list[list[Row]] = [[]]
    for row in rows:
        if row["low_k"] is not None:
            runs[-1].append(row)
        elif row["mean_k"] is not None and runs[-1]:
            runs.append([])
    x: list[str | None] = []
    y: list[float | None] = []
    for run in filter(None, runs):
        x += [*(stamp(row["time"]) for row in run + run[::-1]), None]
        y += [*(row["high_k"] for row in run), *(row["low_k"] for row in run[::-1]), None]
    band = {"name": "Expected range", "mode": "lines", "fill": "toself", "hoverinfo": "skip"}
    look = {"fillcolor": "rgba(86,180,233,0.22)", "line": {"width": 0.6, "color": SKY}}
    return [{"x": x, "y": y, **band, **look}] if x else []


def mark_alerts(plot: Plot, alerts: Sequence[Row], start_s: float) -> Plot:
    """Lines at each alert's onset, raising and end."""
    lines = plot.layout.setdefault("shapes", [])
    named = set()
    for alert in alerts[:MOST_MARKED]:
        marks = [("Onset", alert["onset"], RED, "dot"), ("Alert raised", alert["raised"], RED, "solid")]
        marks += [("Resolved", alert["time"], INK, "dash")] if alert["state"] == "resolved" else []
        for name, time_s, colour, dash in marks:
            if time_s >= start_s:
                place = {"x0": stamp(time_s), "x1": stamp(time_s), "yref": "paper", "y0": 0, "y1": 1}
                look = {"type": "line", "line": {"color": colour, "dash": dash, "width": 1.6}}
                lines.append({"name": name, "showlegend": name not in named, **place, **look})
                named.add(name)
    return plot
