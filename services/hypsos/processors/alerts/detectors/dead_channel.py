"""A channel that gives no values, or always the same one, while others report."""

import numpy as np

from hypsos.arrays import BoolArray, FloatArray
from hypsos.processors.alerts import wording
from hypsos.processors.alerts.findings import ChannelDetector, ChannelScan, Ended, Fault, Finding
from hypsos.processors.framework import saved
from hypsos.processors.framework.cycle import HOUR_S

DEAD_S = HOUR_S  # longer than any calibration sequence or manoeuvre's blank
ALIVE_S = HOUR_S / 2  # so that a channel which flickers stays one alert
LEAST_FOOTPRINTS = 30


class DeadChannel(ChannelDetector):
    """Times each run: the scans in a row that speak against a channel's present state, dead or alive."""

    name = "ChannelDead"
    _expected: BoolArray = saved(np.zeros(0, bool))
    _dead: BoolArray = saved(np.zeros(0, bool))
    _run_start_s: FloatArray = saved(np.zeros(0))
    _run_footprints: FloatArray = saved(np.zeros(0))

    @property
    def silent(self) -> BoolArray:
        """Dead, or not expected to report."""
        return self._dead | ~self._expected

    def update(self, scan: ChannelScan) -> list[Finding]:
        self._expected |= scan.alive
        against = (scan.alive == self._dead) & self._expected
        if not any(against.tolist()):
            self._run_footprints.fill(0)
            return []
        self._run_start_s[against & (self._run_footprints == 0)] = scan.start_s
        self._run_footprints = (self._run_footprints + scan.values.shape[1]) * against
        lasted = scan.end_s - self._run_start_s >= np.where(self._dead, ALIVE_S, DEAD_S)
        turned = np.flatnonzero(lasted & (self._run_footprints >= LEAST_FOOTPRINTS)).tolist()
        self._dead[turned], self._run_footprints[turned] = ~self._dead[turned], 0
        return [self._fault(scan, n) if self._dead[n] else Ended(self.name, scan.subjects[n]) for n in turned]

    def _fault(self, scan: ChannelScan, channel: int) -> Fault:
        words = wording.dead(scan.last_value[channel] if scan.present[channel] else None)
        onset_s = float(self._run_start_s[channel])
        hours, expected = (scan.end_s - onset_s) / HOUR_S, (0, DEAD_S / HOUR_S)
        return Fault(self.name, scan.subjects[channel], onset_s, hours, "h", expected, True, *words)

    def widen(self, used: BoolArray) -> None:
        # Formats list channels that they never fill. Those that no regression uses must first be seen.
        self._expected, self._dead = np.append(self._expected, used), np.pad(self._dead, (0, len(used)))
        self._run_start_s = np.pad(self._run_start_s, (0, len(used)))
        self._run_footprints = np.pad(self._run_footprints, (0, len(used)))

    def accept(self, channel: int) -> None:
        self._expected[channel] = self._dead[channel] = False
