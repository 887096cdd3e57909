"""The lane's part that compares each crossing with the witnesses."""

from collections.abc import Iterable

from hypsos.arrays import FloatArray
from hypsos.instruments import Catalogue
from hypsos.processors.framework import Closing, Footprints, LaneContext, LanePart, SounderKey, State, saved
from hypsos.processors.framework.checks import Check
from hypsos.processors.framework.cycle import DAY_S
from hypsos.processors.framework.messages import Occultations
from hypsos.processors.framework.stretch import Form, HeldScan, Stretch
from hypsos.processors.witnesses import satellites
from hypsos.processors.witnesses.breakdown import Breakdowns
from hypsos.processors.witnesses.crossings import Crossing, CrossingCutter
from hypsos.processors.witnesses.forecast import Forecast
from hypsos.processors.witnesses.neighbours import Neighbours
from hypsos.processors.witnesses.occultations import OccultationWitness
from hypsos.processors.witnesses.witness import Witness
from hypsos.records import Output, Thickness
from hypsos.records.alerts import WitnessName

FORGOTTEN_S = 30 * DAY_S


class Comparing(LanePart):
    """It leaves its comparisons in the check, and gives `breakdown` records. A new witness is listed here."""

    name = "witnesses"
    _cutters: dict[SounderKey, CrossingCutter] = saved({})
    _breakdowns: dict[SounderKey, Breakdowns] = saved({})
    _witnesses: dict[str, Witness] = saved()

    def __init__(self, context: LaneContext) -> None:
        self._catalogue = Catalogue(context.config.instruments)
        self._occultations = OccultationWitness(self._catalogue)
        witnesses = Neighbours(), Forecast(context.temperatures, self._catalogue), self._occultations
        self._witnesses = {witness.name: witness for witness in witnesses}
        for witness in witnesses:
            witness.on_departures = self._break_down

    def _new_member(self, key: SounderKey, state: State) -> CrossingCutter | Breakdowns | None:
        if not isinstance(key, SounderKey):
            return None
        return Breakdowns(key) if "sums" in state else CrossingCutter(key)

    def _break_down(self, name: WitnessName, against: str, crossing: Crossing, found_k: FloatArray) -> None:
        if crossing.sounder in self._cutters:
            self._breakdowns_of(crossing.sounder).add_departures(name, against, crossing, found_k)

    def on_footprints(self, footprints: Footprints, thickness: Thickness | None) -> Iterable[Output]:
        key, instrument = footprints.sounder, self._catalogue.find(footprints.sounder.instrument)
        # Without a table there are no wavenumbers, and radiances cannot be turned into kelvin.
        if footprints.scan.brightness_temperature_k is not None or instrument:
            if key not in self._cutters:
                self._cutters[key] = CrossingCutter(key)
            self._cutters[key].add(footprints)
            if footprints.without_remedies:  # It cannot wait in a saved state.
                form, scan = Form.of(footprints, thickness), HeldScan.of(footprints, thickness)
                self._breakdowns_of(key).add(
                    Stretch.of(key, form, [scan]), instrument, footprints.without_remedies
                )
        return ()

    def on_stretch(self, stretch: Stretch) -> Iterable[Output]:
        form, instrument = stretch.form, self._catalogue.find(stretch.sounder.instrument)
        if (form.in_kelvin or form.preparation) and not form.remedied:
            self._breakdowns_of(stretch.sounder).add(stretch, instrument if form.suits(instrument) else None)
        return ()

    def _breakdowns_of(self, key: SounderKey) -> Breakdowns:
        if key not in self._breakdowns:
            self._breakdowns[key] = Breakdowns(key)
        return self._breakdowns[key]

    def on_occultations(self, profiles: Occultations) -> Iterable[Output]:
        self._occultations.add(profiles)
        return ()

    def on_check(self, check: Check) -> Iterable[Output]:
        for key, cutter in sorted(self._cutters.items()):
            instrument = self._catalogue.find(key.instrument)
            if cutter.changed:
                check.changed.append(key)
                cutter.changed = False
            for crossing in cutter.cut(check.clock_s):
                check.cell_means.append(satellites.averaged(crossing))
                for witness in self._witnesses.values():
                    check.comparisons += witness.compare(crossing, instrument, check.clock_s)
            if abs(check.clock_s - cutter.heard_s) > FORGOTTEN_S:
                del self._cutters[key]
        for key in self._breakdowns.keys() - self._cutters.keys():
            del self._breakdowns[key]
        for witness in self._witnesses.values():
            check.comparisons += witness.due(check.clock_s)
        return ()

    def close(self, closing: Closing) -> Iterable[Output]:
        for _, breakdowns in sorted(self._breakdowns.items()):
            yield from breakdowns.close(closing.cycle)
