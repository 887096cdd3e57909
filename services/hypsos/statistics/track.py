"""Slopes along a satellite's track, from a cubic spline. Distances are in radians."""

import numpy as np

from hypsos.arrays import FloatArray, IntArray
from hypsos.statistics.gradients import MOST_OUTLIERS, OUTLIER, Gradients, Points, local_axes

STIFFNESS = 0.05  # of the penalty on third differences, in measurements; it only bridges gaps
LEAST_POINTS = 6
MOST_POINTS = 400  # in one spline


def track_gradients(
    points: Points, masters: IntArray, radius: float, reach_s: float, noise: FloatArray
) -> tuple[Gradients, FloatArray]:
    """As `cluster_gradients`, with the track's direction [east or north, master].

    The slope is the gradient's part along the track. The spline is a least-squares one, with knots 1.5 radii
    apart. A longer gap breaks it, and a master needs half a radius of track on each side.
    """
    count, columns, knot = len(masters), points.values.shape[1], 1.5 * radius
    found = Gradients(
        np.zeros(count, bool), points.values[masters], points.values[masters], np.zeros((2, count, columns)),
        np.zeros((3, count, len(noise))), np.zeros((count, len(noise))), np.zeros(count), np.zeros(count),
        np.zeros((count, len(noise))),
    )  # fmt: skip
    direction, axes = np.zeros((2, count)), np.array(local_axes(points.vector[masters]))
    steps = np.linalg.norm(np.diff(points.vector, axis=0), axis=1)
    distance = np.concatenate([[0], np.cumsum(steps)])
    ends = np.r_[0, np.flatnonzero((steps > knot) | (np.diff(points.time_s) > reach_s)) + 1, len(distance)]
    for low, high in _stretches(ends):
        along = distance[low:high] - distance[low]
        rows = np.flatnonzero((masters >= low) & (masters < high))
        at = along[masters[rows] - low]
        inside = (at >= radius / 2) & (at <= along[-1] - radius / 2)
        rows, at = rows[inside], at[inside]
        if high - low < LEAST_POINTS or not rows.size:
            continue
        spans = int(np.ceil(along[-1] / knot))
        width = along[-1] / spans
        basis = _basis(along / width, spans)[0]
        values = points.values[low:high]
        operator, weight, residuals = _smooth(
            basis, points.weight[low:high].copy(), values[:, : len(noise)], noise
        )
        level, slope = (each @ operator for each in _basis(at / width, spans))
        tangent = (axes[:, rows] * (slope @ points.vector[low:high])).sum(axis=2)
        direction[:, rows] = tangent / np.maximum(np.hypot(*tangent), 1e-12)
        near = (np.abs(along - at[:, None]) <= knot) & (weight > 0)
        found.good[rows] = near.sum(axis=1) >= 3
        found.value[rows] = level @ values
        found.mean[rows] = near @ values / np.maximum(near.sum(axis=1), 1)[:, None]
        found.slope[:, rows] = direction[:, rows, None] * (slope @ values) / width
        found.squares[rows] = (near * weight) @ residuals**2
        found.freedom[rows] = near @ (1 - (basis * operator.T).sum(axis=1))
        found.slope_variance[rows] = slope**2 @ (1 / np.where(weight > 0, weight, 1)) / width**2
        rough = np.maximum(found.squares[rows] - found.freedom[rows, None] * noise**2, 0)
        found.roughness[rows] = rough / np.maximum(near @ weight, 1e-12)[:, None]
    return found, direction


def _stretches(ends: IntArray) -> list[tuple[int, int]]:
    """The unbroken pieces. A long one is cut into some that overlap, to keep the matrices small."""
    return [
        (start, min(start + MOST_POINTS + 40, high))
        for low, high in zip(ends[:-1].tolist(), ends[1:].tolist(), strict=True)
        for start in range(low, high, MOST_POINTS)
    ]


def _basis(position: FloatArray, spans: int) -> tuple[FloatArray, FloatArray]:
    """Cubic B-splines on the knots 0 to `spans`, and their derivatives, [position, spline]."""
    offset = position[:, None] - np.arange(-1, spans + 2)
    outer, inner = np.maximum(2 - np.abs(offset), 0), np.maximum(1 - np.abs(offset), 0)
    return (outer**3 - 4 * inner**3) / 6, -np.sign(offset) * (outer**2 - 4 * inner**2) / 2


def _smooth(
    basis: FloatArray, weight: FloatArray, values: FloatArray, noise: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The operator from values to coefficients, the weights without outliers, and the residuals."""
    rough = np.diff(np.eye(basis.shape[1]), 3, axis=0)
    penalty = STIFFNESS * rough.T @ rough
    for attempt in range(MOST_OUTLIERS + 1):
        weighted = basis.T * weight
        operator = np.linalg.pinv(weighted @ basis + penalty, hermitian=True) @ weighted
        residuals = values - basis @ (operator @ values)
        size = np.abs(residuals) * np.sqrt(weight)[:, None]
        surprise = (size / np.maximum(1.4826 * np.median(size, axis=0), noise)).max(axis=1, initial=0)
        if attempt == MOST_OUTLIERS or surprise.max() <= OUTLIER:
            break
        weight[surprise.argmax()] = 0
    return operator, weight, residuals
