"""A regular latitude and longitude grid over the whole sphere. Distances are in radians."""

from functools import cache, lru_cache
from typing import NamedTuple, Self

import numpy as np

from hypsos.arrays import FloatArray, IntArray

GAP_STEPS = 2.5  # a source grid has a hole where two lines are this many usual steps apart
BELT_ROWS, NO_WEIGHT = 16, 1e-11


class GlobalGrid:
    """From 90°S to 90°N and from 180°W eastward. Fields are [..., latitude, longitude]."""

    def __init__(self, step_deg: float) -> None:
        self.step_deg = step_deg
        self.latitude = np.linspace(-90, 90, round(180 / step_deg) + 1)
        self.longitude = np.arange(round(360 / step_deg)) * step_deg - 180
        self.shape = (len(self.latitude), len(self.longitude))

    def nodes(self, latitude: FloatArray, longitude: FloatArray) -> IntArray:
        """The flat index of the node nearest to each point."""
        row = np.rint((latitude + 90) / self.step_deg).astype(np.int64)
        column = np.rint((longitude + 180) / self.step_deg).astype(np.int64) % self.shape[1]
        return np.asarray(row * self.shape[1] + column)

    def corners(self, latitude: FloatArray, longitude: FloatArray) -> tuple[IntArray, FloatArray]:
        """Flat indices and bilinear weights [4, point] of the nodes round each point."""
        rows, columns = self.shape
        y, x = (latitude + 90) / self.step_deg, (longitude + 180) / self.step_deg
        row, column = np.minimum(y.astype(np.int64), rows - 2), x.astype(np.int64)
        up, right = y - row, x - column
        west, east = row * columns + column % columns, row * columns + (column + 1) % columns
        weights = [(1 - up) * (1 - right), (1 - up) * right, up * (1 - right), up * right]
        return np.array([west, east, west + columns, east + columns]), np.array(weights)

    @staticmethod
    def sample(field: FloatArray, corners: tuple[IntArray, FloatArray]) -> FloatArray:
        return np.asarray((field.take(corners[0]) * corners[1]).sum(axis=0))

    def spread(self, nodes: IntArray, values: FloatArray, scale: float) -> FloatArray:
        """Σ value × exp(-d² / 2 scale²) at every node, for each row of values [row, point] at `nodes`.

        The distance d is the chord, so no pole or date line is special. The kernel is the same all round
        a circle of latitude, which makes the sum a product for each zonal wavenumber.
        """
        size = self.shape[0] * self.shape[1]
        fields = np.array([np.bincount(nodes, row, size) for row in values]).reshape(-1, *self.shape)
        waves = np.ascontiguousarray(np.fft.rfft(fields).T).view(np.float64)
        summed = np.zeros(waves.shape)
        for rows, near, kernel in _kernel(self.step_deg, scale):
            np.matmul(kernel, waves[: len(kernel), near], out=summed[: len(kernel), rows])
        return np.fft.irfft(summed.view(np.complex128).T, self.shape[1])

    def gradient(self, field: FloatArray) -> FloatArray:
        """Eastward and northward derivatives [2, ...] per radian, by centred differences.

        At a pole they are the one gradient there, in the directions that each meridian has on arriving.
        """
        step, lam = np.radians(self.step_deg), np.radians(self.longitude)
        ring = np.cos(np.radians(self.latitude))[:, None]
        east = (np.roll(field, -1, axis=1) - np.roll(field, 1, axis=1)) / (2 * np.sin(step) * ring)
        north = np.gradient(field, axis=0) / np.sin(step)
        for pole, beside, outward in ((0, 1, 1), (-1, -2, -1)):
            a, b = (2 * np.mean(field[beside] * wave(lam)) / np.sin(step) for wave in (np.cos, np.sin))
            east[pole] = b * np.cos(lam) - a * np.sin(lam)
            north[pole] = outward * (a * np.cos(lam) + b * np.sin(lam))
        return np.array([east, north])

    def regrid(self, latitude: FloatArray, longitude: FloatArray, field: FloatArray) -> FloatArray:
        """A field on any other axes, in any order and longitude convention. NaN where it does not reach."""
        axes = (np.asarray(each, float).tobytes() for each in (latitude, longitude))
        if not (plan := _regridding(self.step_deg, *axes)):
            return np.full(self.shape, np.nan)
        field = plan.along.of(field.take(plan.rows, axis=0).T).T
        for pole in plan.poles:
            mean = np.full((1, self.shape[1]), field[pole].mean())
            field = np.concatenate([field, mean] if pole else [mean, field])
        return plan.across.of(field)


class _Between(NamedTuple):
    """Linear interpolation: for each wanted line the two beside it, and the second's share or NaN."""

    below: IntArray
    above: IntArray
    share: FloatArray

    @classmethod
    def on(cls, axis: FloatArray, lines: IntArray, wanted: FloatArray, step: float) -> Self:
        position = np.interp(wanted, axis, np.arange(len(axis))).round(6)
        below, above = np.floor(position).astype(int), np.ceil(position).astype(int)
        reached = (wanted >= axis[0]) & (wanted <= axis[-1]) & (axis[above] - axis[below] <= GAP_STEPS * step)
        return cls(lines[below], lines[above], np.where(reached, position - below, np.nan)[:, None])

    def of(self, lines: FloatArray) -> FloatArray:
        return np.asarray(lines[self.below] * (1 - self.share) + lines[self.above] * self.share)


class _Regridding(NamedTuple):
    rows: IntArray
    along: _Between
    poles: list[int]
    """The first or last row, whose mean stands for the pole beyond it."""
    across: _Between


@lru_cache(16)
def _regridding(step_deg: float, latitude: bytes, longitude: bytes) -> _Regridding | None:
    """All of a source's fields have the same axes."""
    grid, poles = GlobalGrid(step_deg), []
    north, rows = np.unique(np.frombuffer(latitude), return_index=True)
    east, columns = np.unique((np.frombuffer(longitude) % 360).round(6) % 360, return_index=True)
    if min(len(north), len(east)) < 2:
        return None
    around, columns = np.r_[east[-1] - 360, east, east[0] + 360], np.r_[columns[-1], columns, columns[0]]
    along = _Between.on(around, columns, grid.longitude % 360, float(np.median(np.diff(east))))
    step = float(np.median(np.diff(north)))
    # Gaussian and cell-centred grids stop short of the poles.
    if -90 < north[0] <= step - 90:
        north, poles = np.r_[-90, north], [0]
    if 90 - step <= north[-1] < 90:
        north, poles = np.r_[north, 90], [*poles, -1]
    return _Regridding(rows, along, poles, _Between.on(north, np.arange(len(north)), grid.latitude, step))


@cache
def _kernel(step_deg: float, scale: float) -> list[tuple[slice, slice, FloatArray]]:
    """Belts of rows, each with the rows that reach it and their weights [wavenumber, row, other row].

    Rows and wavenumbers without weight are left out: they are two thirds of the whole.
    """
    grid = GlobalGrid(step_deg)
    phi, count = np.radians(grid.latitude), grid.shape[1]
    half = np.arange(count // 2 + 1)
    angle = 2 * np.pi * half / count
    cosine = np.outer(np.sin(phi), np.sin(phi)) + np.cos(angle)[:, None, None] * np.outer(
        np.cos(phi), np.cos(phi)
    )
    weights = np.exp(np.maximum((cosine - 1) / scale**2, -60))
    both_sides = np.where((half == 0) | (2 * half == count), 1, 2)
    kernel, belts = np.tensordot(np.cos(np.outer(half, angle)) * both_sides, weights, 1), []
    for start in range(0, len(phi), BELT_ROWS):
        rows = slice(start, start + BELT_ROWS)
        waves, others = np.nonzero(np.abs(kernel[:, rows]).max(axis=1) > NO_WEIGHT)
        near = slice(others.min(), others.max() + 1)
        belts.append((rows, near, kernel[: waves.max() + 1, rows, near].copy()))
    return belts
