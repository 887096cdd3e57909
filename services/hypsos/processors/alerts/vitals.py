"""One instrument's dead and noisy channels."""

from collections.abc import Iterator

import numpy as np

from hypsos.arrays import BoolArray, FloatArray, IntArray
from hypsos.config.alerts import AlertSettings
from hypsos.processors.alerts.board import Board, Fault, Order
from hypsos.processors.alerts.noise import NoiseWatch, scan_noise
from hypsos.processors.alerts.wording import named, when
from hypsos.processors.cycle import HOUR_S, cycle_number
from hypsos.processors.sounders.footprints import Footprints, SounderKey
from hypsos.processors.state import State
from hypsos.records import Alert
from hypsos.records.alerts import Subject

MOST_CHANNELS = 100
LEAST_SHARE = 0.05  # of a scan's footprints must have a value
DEAD_S = HOUR_S  # longer than any calibration sequence or manoeuvre's blank
ALIVE_S = HOUR_S / 2  # so that a channel which flickers stays one alert
LEAST_FOOTPRINTS = 30
CRITICAL_NOISE_RATIO = 3.0
OPEN_CYCLES = 16


class Vitals:
    """Arrays are by channel, in the order in which the channels first came."""

    def __init__(self, key: SounderKey, settings: AlertSettings, board: Board) -> None:
        self._key, self._settings, self._board = key, settings, board
        self.channels: list[int] = []
        self._noise = NoiseWatch()
        self._counts: dict[int, FloatArray] = {}
        self._newest_s = -np.inf
        self._expected, self._dead, self._noisy = np.zeros((3, 0), bool)
        # A run is the scans in a row that speak against a channel's present state, dead or alive.
        self._run_start_s, self._run_footprints, self._last_value = np.zeros((3, 0))

    def subject(self, column: int) -> Subject:
        return {**self._key._asdict(), "channel": self.channels[column]}

    def take(self, footprints: Footprints, clock_s: float) -> tuple[bool, list[Alert]]:
        """Whether the scan has any live channel, and its alerts. One without is a gap, not many deaths."""
        columns, values = self._columns(footprints)
        count, lowest, highest = (
            np.isfinite(values).sum(axis=0),
            np.fmin.reduce(values),
            np.fmax.reduce(values),
        )
        varies = (highest > lowest) | ((count < LEAST_FOOTPRINTS) & (highest != self._last_value[columns]))
        self._last_value[columns] = np.where(count > 0, highest, self._last_value[columns])
        alive, present = np.zeros((2, len(self.channels)), bool)
        present[columns] = count >= LEAST_SHARE * len(values)
        alive[columns] = present[columns] & varies
        if not alive.any():
            return False, []
        start_s, end_s = float(footprints.time_s.min()), float(footprints.time_s.max())
        self._count(cycle_number(start_s), columns, count)
        alerts: list[Alert] = []
        if end_s >= self._newest_s - DEAD_S:
            self._newest_s = max(self._newest_s, end_s)
            alerts += self._follow_lives(alive, present, start_s, end_s, len(values), clock_s)
            if self._noise.is_due(start_s):
                alerts += self._judge_noise(footprints, clock_s)
            noise, triples = scan_noise(values, footprints.scan.scan_position, footprints.time_s)
            self._noise.add(start_s, columns, noise, triples * alive[columns])
        return True, alerts

    def _columns(self, footprints: Footprints) -> tuple[IntArray, FloatArray]:
        numbers = footprints.scan.channels.tolist()
        if numbers == self.channels:
            return np.arange(len(numbers)), footprints.measured_k
        known = set(self.channels)
        if new := [n for n in numbers if n not in known][: MOST_CHANNELS - len(known)]:
            self.channels += new
            self._noise.widen(len(new))
            # Formats list channels that they never fill. Those that no regression uses must first be seen.
            self._expected = np.append(self._expected, np.isin(new, footprints.channels))
            self._dead, self._noisy, self._run_start_s, self._run_footprints, self._last_value = (
                np.pad(each, (0, len(new)))
                for each in (
                    self._dead,
                    self._noisy,
                    self._run_start_s,
                    self._run_footprints,
                    self._last_value,
                )
            )
            self._counts = {cycle: np.pad(each, (0, len(new))) for cycle, each in self._counts.items()}
        column = {number: n for n, number in enumerate(self.channels)}
        watched = [n for n, number in enumerate(numbers) if number in column]
        return np.array([column[numbers[n]] for n in watched], int), footprints.measured_k[:, watched]

    def _count(self, cycle: int, columns: IntArray, count: IntArray) -> None:
        if cycle not in self._counts:
            if len(self._counts) >= OPEN_CYCLES:
                del self._counts[min(self._counts)]
            self._counts[cycle] = np.zeros(len(self.channels))
        self._counts[cycle][columns] += count

    def _follow_lives(
        self, alive: BoolArray, present: BoolArray, start_s: float, end_s: float, size: int, clock_s: float
    ) -> Iterator[Alert]:
        self._expected |= alive
        against = (alive == self._dead) & self._expected
        self._run_start_s[against & (self._run_footprints == 0)] = start_s
        self._run_footprints = (self._run_footprints + size) * against
        lasted = end_s - self._run_start_s >= np.where(self._dead, ALIVE_S, DEAD_S)
        for column in np.flatnonzero(lasted & (self._run_footprints >= LEAST_FOOTPRINTS)).tolist():
            self._dead[column], self._run_footprints[column] = not self._dead[column], 0
            subject, onset_s = self.subject(column), float(self._run_start_s[column])
            if fault := self._board.find("ChannelDead", subject):
                yield from self._board.resolve(fault, clock_s)
                continue
            what = f"is stuck at {self._last_value[column]:g}" if present[column] else "has given no values"
            summary = f"{named(subject)} {what} since {when(onset_s)}, while other channels report"
            hours = (end_s - onset_s) / HOUR_S
            fault = Fault("ChannelDead", subject, onset_s, hours, "h", (0, DEAD_S / HOUR_S), True, summary)
            yield from self._board.fire(fault, clock_s)

    def _judge_noise(self, footprints: Footprints, clock_s: float) -> Iterator[Alert]:
        watch = self._noise
        turned = watch.close_block(self._noisy, self._settings.noise_ratio)
        self._noisy ^= turned
        unit = "mW m⁻² sr⁻¹ (cm⁻¹)⁻¹" if _is_radiance(footprints) else "K"
        for column in np.flatnonzero(turned | self._noisy).tolist():
            subject = self.subject(column)
            known = self._board.find("NoiseIncrease", subject)
            if known and not self._noisy[column]:
                yield from self._board.resolve(known, clock_s)
                continue
            noise, usual = float(watch.latest[column]), float(watch.usual[column])
            onset_s = known.onset_s if known else float(watch.since_s[column])
            summary = (
                f"{named(subject)} has {noise:.2f} {unit} of noise since {when(onset_s)}, "
                f"{noise / usual:.1f} times its usual {usual:.2f}"
            )
            expected, critical = (0.0, float(watch.limit[column])), noise >= CRITICAL_NOISE_RATIO * usual
            fault = Fault("NoiseIncrease", subject, onset_s, noise, unit, expected, critical, summary)
            yield from self._board.fire(fault, clock_s)

    def accept(self, order: Order) -> None:
        """Learn the noise anew, and expect a dead channel no more until it comes back."""
        for column in range(len(self.channels)):
            if order.covers("NoiseIncrease", self.subject(column)):
                self._noise.forget(column)
                self._noisy[column] = False
            if order.covers("ChannelDead", self.subject(column)):
                self._expected[column] = self._dead[column] = False

    def report(self, cycle: int) -> State:
        """The cycle's part of each channel's `series` record."""
        counts = self._counts.get(cycle, np.zeros(len(self.channels)))
        self._counts = {number: each for number, each in self._counts.items() if number > cycle}
        return {
            "channels": list(self.channels),
            "footprints": counts,
            "noise_k": np.where(counts > 0, self._noise.latest, np.nan),
            "status": [self._board.status(self.subject(n)) for n in range(len(self.channels))],
        }

    def state(self) -> State:
        return {
            "channels": self.channels, "noise": self._noise.state(), "counts": self._counts,
            "newest_s": self._newest_s, "flags": [self._expected, self._dead, self._noisy],
            "runs": [self._run_start_s, self._run_footprints, self._last_value],
        }  # fmt: skip

    def restore(self, state: State) -> None:
        self.channels, self._counts, self._newest_s = state["channels"], state["counts"], state["newest_s"]
        self._noise.restore(state["noise"])
        self._expected, self._dead, self._noisy = state["flags"]
        self._run_start_s, self._run_footprints, self._last_value = state["runs"]


def _is_radiance(footprints: Footprints) -> bool:
    """Without a table there are no wavenumbers, so radiances are watched as they came."""
    scan = footprints.scan
    if scan.brightness_temperature_k is not None or scan.radiance is None:
        return False
    return bool((footprints.measured_k == scan.radiance).any())
