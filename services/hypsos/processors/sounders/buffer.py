"""Recent footprints, kept until the ascents beside them have come."""

from itertools import pairwise

import numpy as np

from hypsos.arrays import BoolArray, FloatArray, IntArray
from hypsos.processors.framework import Stateful, saved
from hypsos.processors.sounders.views import Views

CELL_DEG = 0.9  # 100 km: one footprint for each such cell is enough to pair within 150 km
MOST_FOOTPRINTS = 400_000  # two days of one sounder; reached only if the clock stands still
PLACE_COLUMNS = 6  # the fields of `Views` before the values


class FootprintBuffer(Stateful):
    """Thinned footprints by scan, as 32-bit numbers. A correction of a scan replaces it.

    A row is the place, the channels, which of them are spoiled (eight to a number) and the windows. It may
    end after the channels or before the windows.
    """

    _scans: dict[str, tuple[float, np.ndarray]] = saved({})
    _count: int = saved(0)

    def __init__(self, channels: int, windows: int) -> None:
        self._ends = np.cumsum([PLACE_COLUMNS, channels, -(-channels // 8), windows]).tolist()

    def add(self, scan_id: str, views: Views, spoiled: BoolArray) -> None:
        kept = _thin(views.latitude, views.longitude)
        start_s = float(views.time_s[kept].min())
        place = views.latitude, views.longitude, views.zenith_deg, views.scan_position, views.surface_height_m
        parts: list[np.ndarray] = [
            np.array([views.time_s - start_s, *place]),
            views.measured_k.T,
            np.packbits(spoiled.T, 0),
        ]
        if np.isfinite(views.window_k).any():
            parts.append(views.window_k.T)
        columns = np.concatenate(parts, dtype=np.float32)
        self._drop(scan_id)
        self._scans[scan_id] = (start_s, columns.T[kept])
        self._count += len(kept)
        while self._count > MOST_FOOTPRINTS:
            self._drop(next(iter(self._scans)))

    def _drop(self, scan_id: str) -> None:
        if scan_id in self._scans:
            self._count -= len(self._scans.pop(scan_id)[1])

    def keep_between(self, start_s: float, end_s: float) -> None:
        for scan_id, (first_s, rows) in list(self._scans.items()):
            if first_s > end_s or (first_s < start_s and first_s + float(rows[:, 0].max()) < start_s):
                self._drop(scan_id)

    def places(self) -> FloatArray:
        """[time, latitude or longitude][footprint], of all the footprints in hand."""
        if not self._scans:
            return np.zeros((3, 0))
        starts_s, blocks = zip(*self._scans.values(), strict=True)
        counts = [len(block) for block in blocks]
        places = np.concatenate([block.T[:3] for block in blocks], axis=1, out=np.empty((3, sum(counts))))
        places[0] += np.repeat(starts_s, counts)
        return places

    def views(self, chosen: IntArray) -> Views:
        """Some of the footprints, by their numbers in `places`."""
        starts_s, blocks = zip(*self._scans.values(), strict=True)
        firsts = np.cumsum([0, *map(len, blocks)])
        scan = firsts.searchsorted(chosen, "right") - 1
        rows, inside = np.full((len(chosen), self._ends[-1]), np.nan, np.float32), chosen - firsts[scan]
        ends = (np.flatnonzero(np.diff(scan, append=-1)) + 1).tolist()
        for start, end in pairwise([0, *ends]):
            block = blocks[scan[start]]
            rows[start:end, : block.shape[1]] = block.take(inside[start:end], axis=0)
        place, measured_k, bits, window_k = np.hsplit(rows.astype(float), self._ends[:-1])
        time_s, latitude, longitude, zenith_deg, position, height_m = place.T
        spoiled = np.unpackbits(np.nan_to_num(bits).astype(np.uint8), 1, measured_k.shape[1]).astype(bool)
        time_s = time_s + np.array(starts_s)[scan]
        return Views(
            time_s,
            latitude,
            longitude,
            zenith_deg,
            position.astype(int),
            height_m,
            measured_k,
            window_k,
            spoiled,
        )

    def keep_channels_only(self) -> None:
        """Forget the screening and the windows, which were those of another table."""
        self._scans = {
            key: (start_s, rows[:, : self._ends[1]]) for key, (start_s, rows) in self._scans.items()
        }


def _thin(latitude: FloatArray, longitude: FloatArray) -> np.ndarray:
    """In each cell, the footprint nearest its centre, which favours no scan position."""
    north = latitude / CELL_DEG
    row = np.rint(north)
    east = np.where(longitude < 0, longitude + 360, longitude) * np.cos(np.radians(row * CELL_DEG)) / CELL_DEG
    column = np.rint(east)
    cell = row * 1000 + column
    order = np.argsort(cell + (north - row) ** 2 + (east - column) ** 2)
    cell = cell[order]
    return np.sort(order[np.concatenate([[True], cell[1:] != cell[:-1]])])
