"""The lane's part that pairs profiles with ascents, and compares them with temperature fields."""

from collections.abc import Iterable, Iterator

import numpy as np

from hypsos.arrays import FloatArray
from hypsos.config.profiles import ProfileSettings
from hypsos.processors.framework import (
    Ascent,
    Closing,
    LanePart,
    SounderKey,
    State,
    describe,
    saved,
)
from hypsos.processors.framework.cycle import DAY_S
from hypsos.processors.framework.temperature_fields import TemperatureFields
from hypsos.processors.profiles.analyses import at_ascents, due_until_s, minus_fields
from hypsos.processors.profiles.days import LEVELS_HPA, ON_GRID, Estimates, sonde_differences
from hypsos.processors.profiles.sounder import ProfileSounder
from hypsos.records import Output, Pair, Profile, Rejected, make_id, utc
from hypsos.records.comparisons import PlainPair

MOST_SOUNDERS = 16
FORGOTTEN_S = 10 * DAY_S  # by then its waves have died away


class ProfileComparison(LanePart):
    """Gives `pair` records, and leaves the differences for the running bias."""

    name = "profiles"
    _sounders: dict[SounderKey, ProfileSounder] = saved({})
    _held: dict[str, Ascent] = saved({})

    def __init__(self, settings: ProfileSettings, fields: TemperatureFields) -> None:
        self._settings, self._fields = settings, fields

    def on_profile(self, profile: Profile) -> Iterable[Output]:
        key, time_s = SounderKey(profile.platform, profile.instrument), profile.time.timestamp()
        if key not in self._sounders:
            if len(self._sounders) >= MOST_SOUNDERS:
                idlest = min(self._sounders, key=lambda each: self._sounders[each].last_seen_s)
                if abs(time_s - self._sounders[idlest].last_seen_s) < DAY_S:
                    reason = f"{MOST_SOUNDERS} sounders report profiles already: is its name misspelt?"
                    return [Rejected.of(describe(profile), reason, time=profile.time)]
                del self._sounders[idlest]
            self._sounders[key] = ProfileSounder(self._settings)
        self._sounders[key].days.add(profile)
        self._sounders[key].last_seen_s = time_s
        return ()

    def close(self, closing: Closing) -> Iterator[Pair]:
        """Compare the waiting ascents with each sounder's days that are now complete."""
        new = {ascent.id: ascent for ascent in closing.ascents}
        self._held |= new
        for key, sounder in sorted(self._sounders.items()):
            sounder.waiting = list(dict.fromkeys([*sounder.waiting, *new]))
            for ascents, estimates in sounder.close(closing.cycle, self._held):
                yield from self._compare(key, ascents, estimates, closing)
            if due := sounder.take_until(due_until_s(closing.cycle)):
                closing.profiles_minus_fields += minus_fields(key, due, self._fields)
            if not sounder.days.numbers() and abs(closing.cycle.start_s - sounder.last_seen_s) > FORGOTTEN_S:
                del self._sounders[key]
        self._held = {name: self._held[name] for each in self._sounders.values() for name in each.waiting}

    def _compare(
        self, key: SounderKey, ascents: list[Ascent], estimates: Estimates, closing: Closing
    ) -> Iterator[Pair]:
        """With the ascents, and at the rockets' sites with the fields too."""
        sonde_k = np.array([ascent.temperature_k for ascent in ascents])[:, ON_GRID]
        if (differences := sonde_differences(key, ascents, estimates.temperature_k - sonde_k)).ascents:
            closing.differences.append(differences)
        if rows := [n for n, ascent in enumerate(ascents) if ascent.type == "rocketsonde"]:
            seen = at_ascents([ascents[n] for n in rows], estimates.temperature_k[rows])
            stations = [ascents[n].station for n in rows]
            closing.profiles_minus_fields += minus_fields(key, seen, self._fields, stations)
        return _pairs(key, ascents, estimates, sonde_k)

    def _new_member(self, key: SounderKey, state: State) -> ProfileSounder:
        return ProfileSounder(self._settings)


def _pairs(
    key: SounderKey, ascents: list[Ascent], estimates: Estimates, sonde_k: FloatArray
) -> Iterator[Pair]:
    levels_hpa, who = LEVELS_HPA.astype(float).tolist(), key._asdict()
    for ascent, seen, measured, distance_km, delay_s in zip(
        ascents,
        estimates.temperature_k.round(2).tolist(),
        sonde_k.round(2).tolist(),
        estimates.distance_km.round(1).tolist(),
        estimates.time_difference_s.round().tolist(),
        strict=True,
    ):
        values = [
            {"quantity": "temperature", "pressure_hpa": level, "satellite": satellite, "sonde": sonde}
            for level, satellite, sonde in zip(levels_hpa, seen, measured, strict=True)
            if satellite == satellite and sonde == sonde
        ]
        if values:
            yield PlainPair.model_validate({
                "id": make_id("pair", "profile", *key, ascent.id), "time": utc(ascent.time_s),
                **who, "station": ascent.station, "sensor": ascent.sensor, "type": ascent.type,
                "latitude": ascent.latitude, "longitude": ascent.longitude, "distance_km": distance_km,
                "time_difference_s": delay_s, "values": values,
            })  # fmt: skip
