"""The lane's part that keeps a channel's fault out of the thicknesses, and so out of winds and maps.

Nothing flows back from the network stage: a lane's records would then depend on how fast the others are.
So the lane puts the verdict's question itself, to the witnesses that need no other satellite.
"""

from collections.abc import Callable, Iterable

from hypsos.config import Config
from hypsos.instruments import Catalogue
from hypsos.processors.alerts.active_alerts import Order
from hypsos.processors.alerts.causes import EVERYWHERE, Cause
from hypsos.processors.alerts.channel_shifts import ChannelShifts
from hypsos.processors.framework import LanePart, SounderKey, State, saved
from hypsos.processors.framework.checks import Check, Comparison
from hypsos.processors.framework.cycle import HOUR_S
from hypsos.processors.framework.footprints import Remedy
from hypsos.records import Control, Output

EVERY_S = 3 * HOUR_S  # two orbits
BUDGET_SHARE = 0.1  # of the false alerts, for each sounder
LARGEST_CORRECTED_K = 2.0  # a channel that is further off is broken, and no constant mends it
LEAST_LEFT_OUT_K = 0.5  # of a fault in one region: to lose the channel would cost more than a smaller one


class FaultyChannels(LanePart):
    """Comes after the witnesses, and tells the retrieval what to correct and what to leave out."""

    name = "faulty channels"
    _shifts: dict[SounderKey, ChannelShifts] = saved({})
    _waiting: list[Comparison] = saved([])
    _period: int = saved(0)

    def __init__(self, config: Config, apply: Callable[[SounderKey, list[Remedy]], None]) -> None:
        budget = BUDGET_SHARE * config.alerts.false_alerts_per_month
        self._settings = config.alerts.model_copy(update={"false_alerts_per_month": budget})
        self._catalogue, self._apply = Catalogue(config.instruments), apply

    def _new_member(self, key: SounderKey, state: State | None = None) -> ChannelShifts:
        return ChannelShifts(self._settings, self._catalogue)

    def on_check(self, check: Check) -> Iterable[Output]:
        for key in check.changed:
            self._shifts.pop(key, None)
            self._waiting = [each for each in self._waiting if each.sounder != key]
            self._apply(key, [])
        self._waiting += check.comparisons
        if self._period != (period := int(check.clock_s // EVERY_S)):
            waiting, self._waiting, self._period = self._waiting, [], period
            for key in sorted({*self._shifts, *(each.sounder for each in waiting)}):
                shifts = self._shifts[key] = self._shifts.get(key) or self._new_member(key)
                shifts.update([each for each in waiting if each.sounder == key], check.clock_s)
                self._tell(key)
                if not shifts.series:
                    del self._shifts[key]
        return ()

    def on_control(self, control: Control, clock_s: float | None) -> Iterable[Output]:
        for key, shifts in self._shifts.items():
            shifts.obey(Order.of(control))
            self._tell(key)
        return ()

    def _tell(self, key: SounderKey) -> None:
        self._apply(key, [remedy for cause in self._shifts[key].lasting() for remedy in _remedies(cause)])


def _remedies(cause: Cause) -> Iterable[Remedy]:
    """For each channel of a cause that no rival fits as well. A change of the forecast has no channels."""
    for channel in cause.channels:
        steps = [step for step in cause.steps if channel in step.channels and not step.rival]
        sizes_k = {
            region: sum(s.size_k for s in steps if s.region == region) for region in {s.region for s in steps}
        }
        size_k = sizes_k.pop(EVERYWHERE, 0.0)
        if abs(size_k) > LARGEST_CORRECTED_K or any(abs(k) >= LEAST_LEFT_OUT_K for k in sizes_k.values()):
            yield Remedy(channel, steps[0].onset_s, None)
        elif round(size_k, 2):
            yield Remedy(channel, steps[0].onset_s, round(-size_k, 2))
