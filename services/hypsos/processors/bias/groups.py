"""The groups and periods that statistics are kept for."""

from datetime import datetime
from functools import lru_cache
from itertools import chain
from typing import Literal

import numpy as np

from hypsos.arrays import IntArray
from hypsos.physics.sphere import solar_elevation_deg
from hypsos.processors.framework import Differences
from hypsos.processors.framework.differences import FieldDifferences, Group
from hypsos.records.comparisons import ANALYSIS
from hypsos.statistics.bands import ZONES, zone_of

Period = Literal["window", "month", "season", "all"]

SEASONS = ("DJF", "MAM", "JJA", "SON")


def memberships(differences: Differences | FieldDifferences) -> tuple[IntArray, list[Group]]:
    """Each pair's row, as often as it belongs to a group, and those groups."""
    found = (
        _against_field(differences)
        if isinstance(differences, FieldDifferences)
        else _against_sondes(differences)
    )
    return np.arange(len(found)).repeat(np.fromiter(map(len, found), int)), list(chain.from_iterable(found))


def _against_field(differences: FieldDifferences) -> list[tuple[Group, ...]]:
    analysis = (ANALYSIS, differences.source)
    if differences.stations is not None:
        return [((("station", station), analysis),) for station in differences.stations]
    in_zone = {zone: ((analysis,), (("zone", zone), analysis)) for zone in ZONES}
    return [in_zone[zone_of(latitude)] for latitude in differences.latitude.tolist()]


def _against_sondes(differences: Differences) -> list[tuple[Group, ...]]:
    ascents = differences.ascents
    time_s, latitude, longitude = np.array([(a.match_time_s, a.latitude, a.longitude) for a in ascents]).T
    sunlit = (solar_elevation_deg(time_s, latitude, longitude) > 0).tolist()
    found = [
        _of_ascent(a.station, a.sensor, a.type, zone_of(a.latitude), is_sunlit)
        for a, is_sunlit in zip(ascents, sunlit, strict=True)
    ]
    if differences.scan_position is None:
        return found
    positions = differences.scan_position.tolist()
    return [(*own, (("scan_position", n),)) for own, n in zip(found, positions, strict=True)]


@lru_cache(4096)
def _of_ascent(station: str, sensor: str | None, kind: str, zone: str, sunlit: bool) -> tuple[Group, ...]:
    in_zone, at_station = ("zone", zone), ("station", station)
    groups: list[Group] = [(), (in_zone,), (("daylight", "day" if sunlit else "night"),), (at_station,)]
    if sensor:
        groups += [(("sensor", sensor),), (in_zone, ("sensor", sensor))]
    if sensor and kind == "rocketsonde":
        # A rocket site flies radiosondes too, and the paper's tables are of its rockets alone.
        groups.append((at_station, ("sensor", sensor)))
    return tuple(groups)


def is_daily(group: Group) -> bool:
    """Stations and scan positions are many, so they are published once a day."""
    return bool(group) and group[0][0] in ("station", "scan_position")


def labels(time: datetime) -> dict[Period, str]:
    """The month, season and whole record that hold a time. December is in the next year's winter."""
    season = f"{time.year + time.month // 12}-{SEASONS[time.month // 3 % 4]}"
    return {"month": f"{time:%Y-%m}", "season": season, "all": ""}
