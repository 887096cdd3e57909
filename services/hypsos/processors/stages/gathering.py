"""Gathering each sounder's scans into stretches, by the stream alone, so that every replay cuts alike."""

from dataclasses import dataclass

from hypsos.processors.framework import Footprints, SounderKey, Stateful, saved
from hypsos.processors.framework.cycle import HOUR_S
from hypsos.processors.framework.stretch import Form, HeldScan, Stretch
from hypsos.records import Thickness

LONGEST_S = HOUR_S  # of one stretch, which is as long as a scan's winds wait for it
PAUSE_S = 600.0  # by the stream's clock, without a scan of the sounder: its delivery has ended
MOST_NUMBERS = 300_000  # 7,000 footprints of AMSU-A: beyond that, nothing more is gained
MOST_SCANS = 200


@dataclass
class Waiting:
    """One sounder's scans."""

    form: Form
    scans: list[HeldScan]
    numbers: int = 0
    heard_s: float | None = None
    """The stream's clock when the last one came."""


class Gathering(Stateful):
    """Each method gives the stretches that are then complete, and forgets them."""

    _waiting: dict[SounderKey, Waiting] = saved({})

    def add(
        self, footprints: Footprints, thickness: Thickness | None, clock_s: float | None
    ) -> list[Stretch]:
        key, form, scan = (
            footprints.sounder,
            Form.of(footprints, thickness),
            HeldScan.of(footprints, thickness),
        )
        complete = self._take([key]) if key in self._waiting and self._waiting[key].form != form else []
        if key not in self._waiting:
            self._waiting[key] = Waiting(form, [])
        waiting = self._waiting[key]
        waiting.scans.append(scan)
        waiting.numbers += scan.loss_k2.size + scan.places.size + scan.measured_k.size
        waiting.numbers += scan.nadir_k.size + scan.layers_m.size
        waiting.heard_s = clock_s
        if (
            waiting.numbers >= MOST_NUMBERS
            or len(waiting.scans) >= MOST_SCANS
            or abs(footprints.time_s[-1] - waiting.scans[0].places[0, 0]) >= LONGEST_S
        ):
            complete += self._take([key])
        return complete

    def take_paused(self, clock_s: float) -> list[Stretch]:
        """Those whose sounder has sent nothing for a while."""
        paused = []
        for key, waiting in self._waiting.items():
            if waiting.heard_s is None:
                waiting.heard_s = clock_s
            elif abs(clock_s - waiting.heard_s) > PAUSE_S:
                paused.append(key)
        return self._take(paused) if paused else []

    def take_all(self) -> list[Stretch]:
        return self._take(list(self._waiting))

    def _take(self, keys: list[SounderKey]) -> list[Stretch]:
        taken = [(key, self._waiting.pop(key)) for key in sorted(keys)]
        return [Stretch.of(key, waiting.form, waiting.scans) for key, waiting in taken]
