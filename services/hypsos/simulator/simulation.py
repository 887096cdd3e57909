"""A whole simulated feed."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from heapq import merge
from operator import itemgetter
from string import ascii_lowercase

from hypsos.instruments import Catalogue
from hypsos.records.inputs import Observation
from hypsos.simulator.atmosphere import DAY_S, Atmosphere
from hypsos.simulator.faults import Fault
from hypsos.simulator.forecasts import height_fields
from hypsos.simulator.limb import limb_profiles
from hypsos.simulator.sondes import ROCKET_BIAS_K, make_stations, radiosondes, rocketsondes
from hypsos.simulator.sounder import Sounder
from hypsos.simulator.world import Arrival, World

NODE_HOURS = (21.5, 13.5, 17.5)  # local times of the morning, afternoon and dawn orbits


class Simulation:
    """Observations of `truth`, the same for the same arguments.

    Satellites are `sim-a`, `sim-b` and so on, and take `instruments` in turn. Each sends every
    `line_step`th of its 10,800 scan lines a day, with `positions` footprints across its swath, in records
    that span up to `scan_s`. The first `rocket_sites` stations also fly rockets.

    Without `biases`, no instrument has a systematic error but for the `faults`.
    """

    def __init__(
        self,
        days: float = 1.0,
        seed: int = 0,
        *,
        satellites: int = 2,
        stations: int = 300,
        line_step: int = 4,
        positions: int = 30,
        scan_s: float = 640.0,
        faults: Iterable[Fault] = (),
        start: datetime = datetime(2026, 1, 10, tzinfo=UTC),
        instruments: Sequence[str] = ("amsu-a",),
        rocket_sites: int = 9,
        limb: bool = True,
        fields: bool = True,
        biases: bool = True,
    ) -> None:
        if start.tzinfo is None or days <= 0 or line_step < 1 or not 0 <= satellites <= len(ascii_lowercase):
            raise ValueError(
                "need a start with a time zone, days and line_step above 0, and 0 to 26 satellites"
            )
        self.days, self.start, self.faults = days, start, tuple(faults)
        self._scan_s = scan_s
        self.truth = Atmosphere(seed)
        start_s = start.timestamp()
        self._world = World(self.truth, start_s, start_s + days * DAY_S, seed, self.faults, biases)
        self.stations = make_stations(self._world, stations)
        self.sounders: dict[str, Sounder] = {}
        for index in range(satellites):
            platform, name = f"sim-{ascii_lowercase[index]}", instruments[index % len(instruments)]
            if (instrument := Catalogue().find(name)) is None:
                raise ValueError(f"no table of the instrument {name}")
            node_hour = NODE_HOURS[index % len(NODE_HOURS)] + 0.45 * (index // len(NODE_HOURS))
            self.sounders[platform] = Sounder(
                self._world, platform, instrument, node_hour, line_step, positions
            )
        self._rocket_sites, self._limb, self._fields = self.stations[:rocket_sites], limb, fields
        for fault in self.faults:
            if not self._can_happen(fault):
                raise ValueError(f"nothing in this simulation can have {fault}")

    def arrivals(self) -> Iterator[Arrival]:
        """Scans come an orbit late, sondes hours late, and forecasts early."""
        sources = [sounder.arrivals(self._scan_s) for sounder in self.sounders.values()]
        if self.stations:
            sources += [
                radiosondes(self._world, self.stations),
                rocketsondes(self._world, self._rocket_sites),
            ]
        if self._limb:
            sources.append(limb_profiles(self._world))
        if self._fields:
            sources.append(height_fields(self._world))
        return iter(merge(*sources, key=itemgetter(0)))

    def records(self) -> Iterator[Observation]:
        """In the order of their arrival."""
        return (record for _, record in self.arrivals())

    def _can_happen(self, fault: Fault) -> bool:
        if fault.kind == "sonde":
            return fault.subject in ROCKET_BIAS_K or any(
                fault.subject in (s.name, s.sensor) for s in self.stations
            )
        if (sounder := self.sounders.get(fault.subject)) is None:
            return False
        of_channel = fault.kind in ("step", "ramp", "noise", "dead")
        return fault.kind == "gap" or (of_channel and fault.channel in sounder.instrument.modelled.tolist())
