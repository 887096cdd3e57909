"""Height maps and ballistic winds."""

from urllib.parse import quote

import numpy as np
import orjson

from hypsos.store.reader import Row
from hypsos.web.fields import Field, read_field
from hypsos.web.globe import VIEWS, Projection, sample
from hypsos.web.page import Column, Link, Page, Section, Table
from hypsos.web.plots import Trace
from hypsos.web.visit import Visit
from hypsos.web.words import METHODS, capital, iso, quantity_name, sounder_name, when

CYCLE_S = 6 * 3600
MOST_TIMES = 240
BARBS = "Barbs: half 5 kt, full 10 kt, pennant 50 kt (1 kt is 0.51 m/s)."
BASES = {
    "field": "Built on a height field.",
    "sondes": "Built on an analysis of sondes.",
    "mixed": "Built on a height field in places, and elsewhere on sondes or nothing.",
    "none": "No base height was known: this is the thermal part alone.",
}
WAITING = (
    "Waiting for the first map. It needs a closed six-hour cycle with thicknesses, and a 100 hPa height "
    "from a height field or from sondes."
)
GONE = "The file of this map is no longer in the folder, or cannot be read."


def heights(visit: Visit) -> Page:
    products = visit.store.column("SELECT DISTINCT product FROM maps WHERE product LIKE 'height:%'")
    if not products:
        return Page("Heights", waiting=WAITING)
    levels = sorted((product.partition(":")[2] for product in products), key=float, reverse=True)
    level = visit.choose("level", "Level", {level: f"{level} hPa" for level in levels})
    maps = _maps(visit, f"height:{level}")
    record = maps[_choose_time(visit, list(maps), in_report=2)]
    projection = Projection(visit.choose("view", "View", VIEWS))
    title = f"{level} hPa height, {when(record['time'], year=True)}"
    if (field := read_field(visit.store, record["path"])) is None:
        return Page(title, waiting=GONE)
    contours = projection.contours(*field[:3], "Geopotential height (m)")
    barbs, table = _analysed(projection, field, record)
    section = Section(
        "Geopotential height and geostrophic wind",
        f"{_origin(record)} {BARBS} Blank areas have no recent data.",
        projection.plot([contours], barbs),
        table,
        files=_download(visit, record, max(maps)),
    )
    return Page(title, [section])


def winds(visit: Visit) -> Page:
    store = visit.store
    names = store.column("SELECT DISTINCT weighting FROM winds")
    names += store.column("SELECT DISTINCT substr(product, 9) FROM maps WHERE product LIKE 'd_value:%'")
    if not names:
        return Page(
            "Ballistic winds", waiting="Waiting for the first ballistic wind, from an ascent or a satellite."
        )
    weighting = visit.choose(
        "weighting", "Weighting", {name: name for name in sorted(names)}, "mass", resets=("time", "barbs")
    )
    maps = _maps(visit, f"d_value:{weighting}")
    sampled = store.rows("SELECT method, time FROM winds WHERE weighting = ?", weighting)
    times = list(maps) or sorted({round(row["time"] / CYCLE_S) * CYCLE_S for row in sampled}, reverse=True)
    time_s = _choose_time(visit, times, in_report=1, default=_fullest(times, sampled))
    projection = Projection(visit.choose("view", "View", VIEWS, "global"))
    sources = {"analysis": "Analysis"} if maps else {}
    sources |= {
        method: capital(METHODS.get(method, method)) for method in sorted({row["method"] for row in sampled})
    }
    source = visit.choose("barbs", "Barbs", sources)

    record = maps.get(time_s)
    field = read_field(store, record["path"]) if record else None
    under = [projection.contours(*field[:3], "Ballistic D value (m)")] if field else []
    title = f"Ballistic wind ({weighting}), {when(time_s, year=True)}"
    if source != "analysis":
        over, note, table = _observed(visit, projection, weighting, source, time_s)
    elif record and field:
        (over, table), note = _analysed(projection, field, record), _origin(record)
    else:
        return Page(title, _against_sondes(visit, weighting), GONE)
    section = Section(
        f"{'D value and wind' if field else 'Wind'} from {METHODS.get(source, 'the analysis')}",
        f"{note} {BARBS} Satellites give no wind near the equator.",
        projection.plot(under, over),
        table,
        files=_download(visit, record, time_s) if record and field else [],
    )
    return Page(title, [section, *_against_sondes(visit, weighting)])


def _maps(visit: Visit, product: str) -> dict[float, Row]:
    query = f"SELECT * FROM maps WHERE product = ? ORDER BY time DESC LIMIT {MOST_TIMES}"
    return {row["time"]: row for row in visit.store.rows(query, product)}


def _fullest(times: list[float], sampled: list[Row]) -> float:
    """The newest cycle of the last day that had sondes, since half of all cycles have next to none."""
    launches = [row["time"] for row in sampled if row["method"] == "sounding"]
    counts = [sum(abs(launch - time_s) <= CYCLE_S / 2 for launch in launches) for time_s in times[:4]]
    return next(time_s for time_s, count in zip(times, counts, strict=False) if 2 * count >= max(counts))


def _choose_time(visit: Visit, times: list[float], in_report: int, default: float | None = None) -> float:
    """With no time in the address, the view moves on as maps arrive."""
    by_name = {"": times[0] if default is None else default} | {iso(time_s): time_s for time_s in times}
    options = {name: when(time_s) for name, time_s in by_name.items()}
    if visit.scene.is_report:
        del options[iso(by_name[""])]
    else:
        options[""] = "Latest" if by_name[""] == times[0] else "Latest with sondes"
    return by_name[visit.choose("time", "Time", options, in_report=in_report)]


def _origin(record: Row) -> str:
    return f"{BASES.get(record['base'], '')} From {record['sources'] or 'no new observations'}.".strip()


def _download(visit: Visit, record: Row, newest_s: float) -> list[Link]:
    """A report has room for the files of one time."""
    if visit.scene.is_report and record["time"] != newest_s:
        return []
    return [Link("netCDF", quote(record["path"]))]


def _analysed(projection: Projection, field: Field, record: Row) -> tuple[list[Trace], Table]:
    """The barbs, and the map's values where they stand."""
    places = projection.lattice()
    value_m, u_ms, v_ms = (sample(field.latitude, field.longitude, each, *places) for each in field[2:])
    keys = ("latitude", "longitude", f"{record['product'].partition(':')[0]}_m", "u_ms", "v_ms")
    values = np.c_[*places, value_m, u_ms, v_ms].round(1)
    points = np.where(np.isnan(values), np.array(None), values).tolist()
    rows = [dict(zip(keys, point, strict=True), time=record["time"]) for point in points]
    table = Table("points", (Column("time", "", "time"), *map(Column, keys)), rows)
    return projection.barbs(*places, u_ms, v_ms), table


def _observed(
    visit: Visit, projection: Projection, weighting: str, method: str, time_s: float
) -> tuple[list[Trace], str, Table]:
    """The cycle's sample of single winds, thinned until the barbs stand clear of each other."""
    records = visit.store.rows(
        "SELECT * FROM winds WHERE weighting = ? AND method = ? AND abs(time - ?) <= ? ORDER BY time",
        weighting, method, time_s, CYCLE_S / 2,
    )  # fmt: skip
    keys = ("latitude", "longitude", "u_ms", "v_ms", "error_ms")
    rows = [
        record | dict(zip(keys, point, strict=True))
        for record in records
        for point in orjson.loads(record["points"])
    ]
    table = Table("winds", (Column("time", "", "time"), *map(Column, ("source", "base", *keys))), rows)
    if not rows:
        return [], "No such winds are kept for this cycle.", table
    values = np.array([[row[key] for key in keys[:4]] for row in rows], float)
    cells = np.round(np.array(projection.place(values[:, 0], values[:, 1])) / (0.6 * projection.barb_spacing))
    kept = np.unique(cells, axis=1, return_index=True)[1]
    note = "A thinned sample within three hours."
    if any(row["base"] in ("none", "mixed") for row in rows):
        note += " Some had no 1000 hPa height under them, and are the thermal wind alone."
    return projection.barbs(*values[kept].T), note, table


def _against_sondes(visit: Visit, weighting: str) -> list[Section]:
    query = (
        "SELECT * FROM bias WHERE platform = ? AND instrument = ? AND period = 'all' AND grouping = '' "
        "AND sensor = '' AND quantity LIKE '%:%:%'"
    )
    sounders = visit.store.distinct("bias", "platform", "instrument")
    found = [row for sounder in sounders for row in visit.store.rows(query, *sounder)]
    rows = [
        row
        | {
            "satellite": sounder_name(row["platform"], row["instrument"]),
            "name": quantity_name(row["quantity"]),
        }
        for row in found
        if row["quantity"].split(":", 2)[2] == weighting and not row["quantity"].startswith("d_value")
    ]
    columns = (
        Column("satellite", "Satellite"), Column("name", "Component"), Column("count", "Pairs", ","),
        Column("mean", "Mean (m/s)", "+.2f"), Column("sd", "SD (m/s)", ".2f"),
    )  # fmt: skip
    table = Table("against_sondes", columns, rows)
    return [Section("Satellite minus sonde", "Over the whole record.", table=table)] if rows else []
