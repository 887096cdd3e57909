"""Horizontal gradients at a master point, from the irregular cluster of points round it.

Points are unit vectors and distances are in radians. Each cluster is laid on the plane that touches the
sphere at its master, with x to the east and y to the north, so no pole or date line is special.
"""

from math import cos
from typing import Literal, NamedTuple

import numpy as np

from hypsos.arrays import BoolArray, FloatArray, IntArray

Fit = Literal["mean_slope", "plane", "xy", "squares"]
# Of the terms 1, x, y, xy, x², y² in the ballistic-wind report's eq. 16:
TERMS = {"mean_slope": [0, 1, 2], "plane": [0, 1, 2], "xy": [0, 1, 2, 3], "squares": [0, 1, 2, 4, 5]}
# The spread of the points in their narrowest direction, once the other terms have had their share of it.
# In radii: a full disc has 0.5 and half a disc 0.26.
LEAST_BASELINE = 0.2
LEAST_BEND_BASELINE = 0.1  # the same for the second derivatives, where a full disc has 0.2
OUTLIER = 4.5  # standard deviations of the other points' residuals
MOST_OUTLIERS = 3
RIDGE = 1e-10
CHUNK = 64  # masters whose neighbours are sought at once


class Points(NamedTuple):
    """In order of time."""

    vector: FloatArray
    time_s: FloatArray
    weight: FloatArray
    """How many single measurements each is worth."""
    values: FloatArray
    """[point, column]"""


class Gradients(NamedTuple):
    """One row for each master. The first columns of the values are the checked ones."""

    good: BoolArray
    """False where the geometry is poor. The rest then means nothing."""
    value: FloatArray
    """[master, column], on the fitted surface."""
    mean: FloatArray
    """[master, column], over the points of the cluster, whatever their weights."""
    slope: FloatArray
    """[east or north, master, column], per radian."""
    bend: FloatArray
    """[xx or xy or yy, master, checked column]: second derivatives, or 0 if the geometry has none."""
    squares: FloatArray
    """[master, checked column]: the weighted sum of squared residuals."""
    freedom: FloatArray
    slope_variance: FloatArray
    """Of one component of the slope, if single measurements have the variance 1."""
    roughness: FloatArray
    """[master, checked column]: the variance about a smooth surface that the noise does not explain."""


def local_axes(vector: FloatArray) -> tuple[FloatArray, FloatArray]:
    """East and north at unit vectors [n, 3]."""
    longitude = np.arctan2(vector[:, 1], vector[:, 0])
    cosine, sine, z = np.cos(longitude), np.sin(longitude), vector[:, 2]
    north = [-z * cosine, -z * sine, np.hypot(vector[:, 0], vector[:, 1])]
    return np.array([-sine, cosine, np.zeros(len(z))]).T, np.array(north).T


def cluster_gradients(
    points: Points, masters: IntArray, radius: float, reach_s: float, fit: Fit, noise: FloatArray
) -> Gradients:
    """Fit each master's cluster: the points within `radius` and `reach_s` of it. `masters` must rise.

    `noise` is the least scatter of a single measurement in each checked column. A point that stands out
    in one of them is left out of all.
    """
    members, inside = _neighbours(points, masters, radius, reach_s)
    weight, own = points.weight.take(members) * inside, TERMS[fit]
    # The fit's own terms stand first, so that the quadratic surface goes on from where the fit has got to.
    order = own + [term for term in range(6) if term not in own]
    table = _table(points, masters, members, radius, order, len(noise))
    sums, operator = _fit_without_outliers(table, weight, len(own), noise)
    kept = weight > 0
    total, count = weight.sum(axis=1), kept.sum(axis=1)
    xx, xy, yy = -sums[1, 1], -sums[1, 2], -sums[2, 2]
    worst = (xx + yy) / 2 + np.hypot((xx - yy) / 2, xy)
    good = (count > len(own)) & (worst * total <= LEAST_BASELINE**-2)
    checked = np.arange(6, len(table))
    variance, squares = (xx + yy) / 2, sums[checked, checked]
    if fit == "mean_slope":
        terms, values = table[:3].swapaxes(0, 1), table[6:].swapaxes(0, 1)
        operator = _mean_slope(terms, weight, members == masters[:, None])
        variance = (operator[:, 1:] ** 2 / np.where(kept, weight, 1)[:, None]).sum(axis=(1, 2)) / 2
        residuals = values - values @ operator.swapaxes(1, 2) @ terms
        squares = (weight[:, None] * residuals**2).sum(axis=2).T
    operator = np.concatenate([operator[:, :3], (kept / count[:, None])[:, None]], axis=1)
    fitted = (operator @ points.values.take(members, axis=0)).swapaxes(0, 1)

    _sweep(sums, range(len(own), 6), total)
    second = [order.index(term) for term in (4, 3, 5)]
    bent = (count > 6) & (-sums[second, second].min(axis=0) * total <= LEAST_BEND_BASELINE**-2)
    bend = sums[second, 6:] * bent * (np.array([2, 1, 2]) / radius**2)[:, None, None]
    rough = sums[checked, checked] - RIDGE * total * (sums[1:6, 6:] ** 2).sum(axis=0)
    rough -= np.maximum(count - 6, 0) * noise[:, None] ** 2
    return Gradients(
        good=good,
        value=fitted[0],
        mean=fitted[3],
        slope=fitted[1:3] / radius,
        bend=bend.swapaxes(1, 2),
        squares=np.maximum(squares, 0).T,
        freedom=np.maximum(count - len(own), 0).astype(float),
        slope_variance=variance / radius**2,
        roughness=(np.maximum(rough, 0) / total).T,
    )


def _table(
    points: Points, masters: IntArray, members: IntArray, radius: float, order: list[int], checked: int
) -> FloatArray:
    """[term or checked column, master, slot]. Values are less the master's, so squares keep their digits."""
    table = np.empty((6 + checked, *members.shape))
    one, x, y, xy, xx, yy = (table[order.index(term)] for term in range(6))
    axes = np.array(local_axes(points.vector[masters])).swapaxes(0, 1) / radius
    around = np.ascontiguousarray(points.vector).take(members, axis=0)
    np.matmul(axes, around.swapaxes(1, 2), out=table[1:3].swapaxes(0, 1))
    one[:], xy[:], xx[:], yy[:] = 1, x * y, x * x, y * y
    values = points.values[:, :checked].T.copy()
    np.subtract(values.take(members, axis=1), values[:, masters, None], out=table[6:])
    return table


def _neighbours(
    points: Points, masters: IntArray, radius: float, reach_s: float
) -> tuple[IntArray, BoolArray]:
    """Indices [master, slot], and which slots are filled."""
    starts = np.arange(0, len(masters), CHUNK)
    ends = np.minimum(starts + CHUNK, len(masters))
    centre, centre_s, across = points.vector[masters], points.time_s[masters], points.vector.T.copy()
    lows, highs = points.time_s.searchsorted(
        [centre_s[starts] - reach_s, centre_s[ends - 1] + reach_s + 1e-3]
    )
    rows, columns = [], []
    for start, low, high in zip(starts.tolist(), lows.tolist(), highs.tolist(), strict=True):
        near = (centre[start : start + CHUNK] @ across[:, low:high] >= cos(radius)).ravel().nonzero()[0]
        row = near // (high - low)
        rows.append(row + start)
        columns.append(near - row * (high - low) + low)
    row, point = np.concatenate(rows), np.concatenate(columns)
    timely = np.abs(points.time_s[point] - centre_s[row]) <= reach_s
    counts = np.bincount(row[timely], minlength=len(masters))
    inside = np.arange(counts.max()) < counts[:, None]
    members = np.zeros(inside.shape, np.int64)
    members[inside] = point[timely]
    return members, inside


def _sweep(sums: FloatArray, terms: range, total: FloatArray) -> None:
    """Bring terms into the regressions whose sums of products are [row, column, master]: Goodnight's sweep.

    The terms' block becomes minus its inverse, their rows hold the coefficients, and the rest the residuals'
    sums. A term that the points cannot tell from the others gets a huge variance, not an exception.
    """
    ridge = RIDGE * total
    for term in terms:
        pivot = np.maximum(sums[term, term], 0) + ridge if term else total
        row = sums[term] / pivot
        sums -= sums[term, :, None] * row
        row[term] = -1 / pivot
        sums[term] = sums[:, term] = row


def _fit(table: FloatArray, weight: FloatArray, terms: int) -> tuple[FloatArray, FloatArray]:
    """The sums with the first `terms` swept, and the weights [master, term, slot] that give coefficients."""
    weighted = (table * weight).swapaxes(0, 1)
    sums = (weighted @ table.transpose(1, 2, 0)).transpose(1, 2, 0).copy()
    _sweep(sums, range(terms), sums[0, 0].copy())
    return sums, np.negative(sums[:terms, :terms].transpose(2, 0, 1), order="C") @ weighted[:, :terms]


def _fit_without_outliers(
    table: FloatArray, weight: FloatArray, terms: int, noise: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """As `_fit`. A cluster's worst point loses its weight while it stands out from a fit to the others."""
    sums, operator = all_sums, all_operator = _fit(table, weight, terms)
    rows, weights, checked = np.arange(len(weight)), weight, np.arange(6, len(table))
    for _ in range(MOST_OUTLIERS if len(noise) else 0):
        coefficients = sums[:terms, 6:].T.copy()
        residuals = table[6:] - (coefficients @ table[:terms].swapaxes(0, 1)).swapaxes(0, 1)
        leverage = np.einsum("mts,tms->ms", operator, table[:terms])
        deleted = residuals**2 * (weights / np.maximum(1 - leverage, 0.05))
        worst, freedom = deleted.max(axis=2), (weights > 0).sum(axis=1) - terms - 1
        others = (sums[checked, checked] - worst) / np.maximum(freedom, 1)
        surprise = worst / np.maximum(others, noise[:, None] ** 2)
        if not (wild := np.flatnonzero((surprise.max(axis=0) > OUTLIER**2) & (freedom > 1))).size:
            break
        rows, table = rows[wild], table[:, wild]
        weight[rows, deleted[surprise[:, wild].argmax(axis=0), wild].argmax(axis=1)] = 0
        sums, operator = _fit(table, weights := weight[rows], terms)
        all_sums[..., rows], all_operator[rows] = sums, operator
    return all_sums, all_operator


def _mean_slope(terms: FloatArray, weight: FloatArray, is_master: BoolArray) -> FloatArray:
    """Wright's mean of the slopes from the master to each other point, as weights [master, 3, slot].

    Each slope is one component of the gradient, so the mean is divided by that of the directions' outer
    products. A plane then gives its own gradient however the points lie.
    """
    offset = terms[:, 1:]
    share = offset * ((weight > 0) / np.maximum((offset**2).sum(axis=1), LEAST_BASELINE**2))[:, None]
    slopes = np.linalg.solve(share @ offset.swapaxes(1, 2) + RIDGE * np.eye(2), share)
    master = np.arange(weight.shape[1]) == is_master.argmax(axis=1)[:, None]
    return np.concatenate(
        [master[:, None], slopes - master[:, None] * slopes.sum(axis=2, keepdims=True)], axis=1
    )
