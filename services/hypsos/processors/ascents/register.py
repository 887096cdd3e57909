"""The ascents in hand: each report joins its ascent, and each ascent is handed on once."""

import math
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from hypsos.processors.ascents.balloons import balloon_column
from hypsos.processors.ascents.column import Column
from hypsos.processors.ascents.drift import KM_PER_DEGREE
from hypsos.processors.ascents.flight import SYNOPTIC_S, Flight, nominal_s
from hypsos.processors.ascents.identity import SAME_SITE_KM, is_of, name_rank
from hypsos.processors.ascents.publishing import ascent_records
from hypsos.processors.ascents.reduction import Reduction
from hypsos.processors.ascents.report import Report, UnusableReportError, read_report
from hypsos.processors.ascents.rockets import TIE_ON_X, rocket_column
from hypsos.processors.framework import Ascent, LaneContext, Part, describe, saved
from hypsos.processors.framework.cycle import CYCLE_S, DAY_S, HOUR_S, Cycle, cycle_number
from hypsos.processors.timekeeping.schedule import MISDATED_S
from hypsos.records import Output, Rejected, Sounding, make_id

KEPT_S = 2 * DAY_S  # parts and corrections come within hours
SITE_DEG = SAME_SITE_KM / KM_PER_DEGREE
MOST_AT_SITE = 16  # flights that are compared with a report of another name, so that the work stays linear
MOST_NAMES = 4
MOST_BYTES = 50_000_000  # twice what the world's ascents take, even when no cycle closes

Key = TypeVar("Key")
Index = dict[Key, dict[int, list[Flight]]]
"""Flights by a key, and then by cycle."""


class Added(NamedTuple):
    """What one report gave."""

    outputs: list[Output]
    outcome: Literal["accepted", "duplicate", "late", "rejected"]


class Ascents(Part):
    """Every lane has one, and all hold the same."""

    name = "ascents"
    _flights: dict[str, Flight] = saved({})
    _last_closed: int | None = saved(None)

    def __init__(self, context: LaneContext) -> None:
        self._publishes = context.first
        self._tie_on_s = context.config.ascents.tie_on_hours * HOUR_S
        self._reach = math.ceil(self._tie_on_s / CYCLE_S) + 1
        """In cycles."""
        self._reduction = Reduction(context.config)
        self._filed: Index[str] = {}
        self._placed: Index[int] = {}
        """By band of latitude."""
        self._bytes = 0

    def add(self, sounding: Sounding) -> Added:
        """Join a report to its flight, or begin one, and publish the ascent as it now stands."""
        try:
            report = read_report(sounding)
        except UnusableReportError as error:
            rejected = Rejected.of(describe(sounding), str(error), place=sounding.part, time=sounding.time)
            return Added([rejected] if self._publishes else [], "rejected")
        digest, nearby = report.digest(), self._nearby(sounding.station, report.time_s)
        owner = self._owner(sounding, report, digest, nearby)
        flight = owner or self._begin(sounding, report.time_s)
        before = flight.size if owner else 0
        is_renamed = owner is not None and self._add_name(flight, sounding.station)
        if not (flight.take(report, digest) or is_renamed):
            return Added([], "duplicate")
        if not owner:
            self._file(flight)
        self._bytes += flight.size - before
        flight.heard_in = self._last_closed
        outputs = self._compute(flight)
        for rocket in nearby if flight.type == "radiosonde" else ():
            if rocket.type == "rocketsonde" and abs(rocket.time_s - flight.time_s) <= self._tie_on_s:
                outputs += self._compute(rocket)
        while self._bytes > MOST_BYTES:
            self._forget(next(iter(self._flights.values())))
        late = self._last_closed is not None and cycle_number(report.time_s) <= self._last_closed
        return Added(outputs, "late" if late else "accepted")

    def close(self, cycle: Cycle) -> list[Ascent]:
        """The ascents before the cycle's end that were not yet handed on, ordered by id.

        One that is days late is not handed on: it may be a repeat of one that has been forgotten.
        """
        self._last_closed = cycle.number
        oldest_s, ascents = cycle.start_s - KEPT_S, []
        for flight in list(self._flights.values()):
            if flight.ascent is not None and oldest_s <= flight.ascent.time_s < cycle.end_s:
                ascents.append(flight.ascent)
                flight.handed_on, flight.ascent = True, None
            if flight.heard_in is None:
                flight.heard_in = cycle.number
            filed_s = flight.cycle * CYCLE_S
            quiet = abs(cycle.number - flight.heard_in) * CYCLE_S > KEPT_S
            if (filed_s + CYCLE_S < oldest_s and quiet) or filed_s > cycle.clock_s + MISDATED_S + CYCLE_S:
                self._forget(flight)
        return sorted(ascents, key=lambda ascent: ascent.id)

    def jump(self) -> None:
        """The stream has gone to another time, so no cycle counts as closed."""
        self._last_closed = None

    def _owner(
        self, sounding: Sounding, report: Report, digest: bytes, nearby: list[Flight]
    ) -> Flight | None:
        """The nearest in time of the flights that the report may be of, those of its own name first."""
        return _nearest_owner(nearby, sounding, report, digest) or _nearest_owner(
            self._at_site(sounding, report.time_s), sounding, report, digest
        )

    def _at_site(self, sounding: Sounding, time_s: float) -> list[Flight]:
        """Flights of other names that began about here and now."""
        latitude, flights = sounding.latitude, []
        cycles = range(cycle_number(time_s - SYNOPTIC_S), cycle_number(time_s + SYNOPTIC_S) + 1)
        reach_deg = SITE_DEG / max(math.cos(math.radians(abs(latitude) + SITE_DEG)), 1e-9)
        west_deg, width_deg = sounding.longitude - reach_deg, 2 * reach_deg
        for band in range(_band(latitude - SITE_DEG), _band(latitude + SITE_DEG) + 1):
            placed = self._placed.get(band, {})
            for cycle in cycles:
                for flight in placed.get(cycle, ())[-MOST_AT_SITE:]:
                    is_near = (flight.reports[0].longitude - west_deg) % 360 <= width_deg
                    if is_near and sounding.station not in flight.names:
                        flights.append(flight)
        return flights

    def _add_name(self, flight: Flight, station: str) -> bool:
        """Returns whether the flight goes by this name from now on, since it is the better one."""
        if station in flight.names or len(flight.names) >= MOST_NAMES:
            return False
        _enter(self._filed, station, flight)
        flight.station, *flight.other_names = sorted([*flight.names, station], key=name_rank)
        return flight.station == station

    def _nearby(self, station: str, time_s: float) -> list[Flight]:
        """The station's flights that may be this one, or tied to it."""
        number, filed = cycle_number(time_s), self._filed.get(station, {})
        cycles = range(number - self._reach, number + self._reach + 1)
        return [flight for cycle in cycles if cycle in filed for flight in filed[cycle]]

    def _begin(self, sounding: Sounding, time_s: float) -> Flight:
        descent = bool(sounding.descent)
        name = make_id("ascent", sounding.station, sounding.type, nominal_s(time_s), descent)
        while name in self._flights:  # a second launch for one synoptic hour, or another ship of one name
            name = make_id(name, time_s, round(sounding.latitude), round(sounding.longitude), sounding.sensor)
        return Flight(name, sounding.type, sounding.station, descent, cycle_number(time_s))

    def _file(self, flight: Flight) -> None:
        self._flights[flight.id] = flight
        for name in flight.names:
            _enter(self._filed, name, flight)
        if flight.band is None:
            flight.band = _band(flight.reports[0].latitude)
        _enter(self._placed, flight.band, flight)

    def _forget(self, flight: Flight) -> None:
        del self._flights[flight.id]
        self._bytes -= flight.size
        for name in flight.names:
            _remove(self._filed, name, flight)
        if flight.band is not None:
            _remove(self._placed, flight.band, flight)

    def _compute(self, flight: Flight) -> list[Output]:
        """Merge and check a flight's reports, and give its records."""
        if flight.type == "rocketsonde":
            column = rocket_column(flight.ranked(), self._radiosonde_for(flight))
        else:
            column = balloon_column(flight.ranked())
        reduced = self._reduction.reduce(flight, column)
        windy = any(not math.isnan(means.u_ms) for means in reduced.ascent.ballistic.values())
        useful = windy or not np.isnan(reduced.ascent.temperature_k).all()
        flight.ascent = reduced.ascent if useful and not flight.handed_on else None
        if not self._publishes:
            return []
        records = ascent_records(reduced, flight.published)
        flight.published = [record.id for record in records]
        return records

    def _radiosonde_for(self, rocket: Flight) -> Column | None:
        """Of the station's sound radiosondes that reach 50 hPa the nearest in time, else the highest."""
        choices = []
        for flight in self._nearby(rocket.station, rocket.time_s):
            if (
                flight.type == "radiosonde"
                and (apart_s := abs(flight.time_s - rocket.time_s)) <= self._tie_on_s
            ):
                column = balloon_column(flight.ranked())
                if len(column.x) and column.anchored and not column.suspect:
                    choices.append(((max(TIE_ON_X - column.x[-1], 0.001), apart_s, flight.id), column))
        return min(choices, key=lambda choice: choice[0])[1] if choices else None

    def _derive(self) -> None:
        for flight in self._flights.values():
            self._file(flight)
            self._bytes += flight.size


def _nearest_owner(flights: list[Flight], sounding: Sounding, report: Report, digest: bytes) -> Flight | None:
    owners: list[tuple[bool, float, int, Flight]] = []
    for flight in flights:
        apart_s = abs(flight.time_s - report.time_s)
        if apart_s <= SYNOPTIC_S + HOUR_S and (
            _is_repeat(flight, sounding, digest) or is_of(flight, sounding, report)
        ):
            owners.append((digest not in flight.digests, apart_s, len(owners), flight))
    return min(owners)[-1] if owners else None


def _is_repeat(flight: Flight, sounding: Sounding, digest: bytes) -> bool:
    """Whether the flight has had this very report, though it may since have been corrected."""
    is_alike = (sounding.type, bool(sounding.descent)) == (flight.type, flight.descent)
    return is_alike and sounding.station in flight.names and digest in flight.digests


def _band(latitude: float) -> int:
    return math.floor(latitude / (2 * SITE_DEG))


def _enter(index: Index[Key], key: Key, flight: Flight) -> None:
    index.setdefault(key, {}).setdefault(flight.cycle, []).append(flight)


def _remove(index: Index[Key], key: Key, flight: Flight) -> None:
    by_cycle = index[key]
    if others := [other for other in by_cycle.pop(flight.cycle) if other is not flight]:
        by_cycle[flight.cycle] = others
    elif not by_cycle:
        del index[key]
