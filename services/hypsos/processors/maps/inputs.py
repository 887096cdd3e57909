"""The lane's part: thicknesses in cells, and on the first lane the sondes and the base fields."""

from collections.abc import Iterable

import numpy as np

from hypsos.physics.levels import Layer
from hypsos.processors.framework import Closing, LaneContext, LanePart, saved
from hypsos.processors.framework.cycle import CYCLE_S, cycle_numbers
from hypsos.processors.framework.stretch import Stretch
from hypsos.processors.maps import reports
from hypsos.processors.maps.fields import HeightFields
from hypsos.processors.maps.reports import Cells
from hypsos.processors.maps.sondes import sonde_table, usable
from hypsos.processors.maps.surface import GRID
from hypsos.processors.timekeeping.schedule import MISDATED_S
from hypsos.records import HeightField, Output

MOST_PIECES = 8  # of one sounder and cycle, before they are merged


class MapInputs(LanePart):
    """Leaves a few thousand super-observations for each sounder and cycle."""

    name = "maps"

    def __init__(self, context: LaneContext) -> None:
        self._config, self._first = context.config, context.first
        self._layers = reports.mapped_layers(context.config)
        self._derive()
        self._fields = {
            reports.HEIGHT_1000: HeightFields(1000.0, GRID),
            reports.HEIGHT_100: HeightFields(reports.BASE_HPA, GRID),
        }

    def on_stretch(self, stretch: Stretch) -> Iterable[Output]:
        """Average the thicknesses in cells, under the cycle of each footprint."""
        if not stretch.form.layers or not stretch.valid.any():
            return ()
        rows = np.concatenate([stretch.vector, self._columns(stretch)]).T
        cycles = cycle_numbers(stretch.time_s)
        for number in range(int(cycles.min()), int(cycles.max()) + 1):
            if (wanted := stretch.valid & (cycles == number)).any():
                kept = slice(None) if wanted.all() else wanted
                latitude, longitude = stretch.latitude[kept], stretch.longitude[kept]
                pieces = self._cells.setdefault((*stretch.sounder, number), [])
                pieces.append(Cells.of(latitude, longitude, np.ones(len(latitude)), rows[kept]))
                if len(pieces) > MOST_PIECES:
                    pieces[:] = [Cells.merged(pieces)]
        return ()

    def _columns(self, stretch: Stretch) -> np.ndarray:
        """[value or error of each name, footprint]. The lower layer is a sum of those that were retrieved."""
        found = {Layer(*layer): n for n, layer in enumerate(stretch.form.layers)}
        columns = np.empty((2, len(self._names), len(stretch.time_s)))
        for column, layer in enumerate(self._layers):
            columns[:, column] = stretch.layers_m[found[layer]] if layer in found else np.nan
        if chain := _chain(reports.LOWER, list(found)):
            value_m, error_m = stretch.layers_m[[found[layer] for layer in chain]].swapaxes(0, 1)
            columns[0, -1], columns[1, -1] = value_m.sum(axis=0), np.sqrt((error_m**2).sum(axis=0))
        else:
            columns[:, -1] = np.nan
        return columns.reshape(-1, columns.shape[-1])

    def on_field(self, height_field: HeightField) -> Iterable[Output]:
        if self._first:
            for fields in self._fields.values():
                fields.add(height_field, self._clock_s)
        return ()

    def on_clock(self, clock_s: float) -> Iterable[Output]:
        self._clock_s = clock_s
        return ()

    on_jump = on_clock
    _names: list[str] = saved([])
    _fields: dict[str, HeightFields] = saved()
    _cells: dict[tuple[str, str, int], list[Cells]] = saved({})
    _clock_s: float | None = saved(None)

    def close(self, closing: Closing) -> Iterable[Output]:
        """Report the cells of this cycle, and those that came too late for the last."""
        cycle, report = closing.cycle, closing.report.map_points
        due: dict[tuple[str, str], list[Cells]] = {}
        for key in sorted(self._cells):
            if not cycle.number < key[2] <= (cycle.clock_s + MISDATED_S) / CYCLE_S:
                pieces = self._cells.pop(key)
                if 0 <= cycle.number - key[2] <= 1:
                    due.setdefault(key[:2], []).extend(pieces)
        for sounder, pieces in due.items():
            report[(*sounder, "thickness")] = Cells.merged(pieces).report(self._names)
        if self._first:
            if ascents := usable(closing, self._config):
                report[reports.SONDES] = sonde_table(ascents, self._layers, list(self._config.weightings))
            for name, fields in self._fields.items():
                if np.isfinite(field := fields.on(GRID, cycle.centre_s)).any():
                    closing.report.base_fields[name] = field.astype(np.float32)
                fields.forget_before(cycle.centre_s + CYCLE_S)
        return ()

    def _derive(self) -> None:
        """If the levels have changed, the open cycles' cells are dropped."""
        names = [reports.thickness_name(layer) for layer in (*self._layers, reports.LOWER)]
        if names != self._names:
            self._names, self._cells = names, {}


def _chain(whole: Layer, layers: list[Layer]) -> list[Layer]:
    """Layers that stand on each other to make up the whole, or none."""
    if whole in layers:
        return [whole]
    for layer in layers:
        lowest = layer.bottom_hpa == whole.bottom_hpa and layer.top_hpa > whole.top_hpa
        if lowest and (rest := _chain(Layer(layer.top_hpa, whole.top_hpa), layers)):
            return [layer, *rest]
    return []
