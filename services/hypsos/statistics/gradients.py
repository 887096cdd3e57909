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
    x, y, z = vector.T
    ring = np.sqrt(x * x + y * y)
    at_pole = ring == 0
    cosine, sine = (x + at_pole) / (ring + at_pole), y / (ring + at_pole)
    return np.array([-sine, cosine, np.zeros(len(z))]).T, np.array([-z * cosine, -z * sine, ring]).T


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
    kept = np.sign(weight)
    total, count = _row_sums(weight), _row_sums(kept)
    xx, xy, yy = -sums[1, 1], -sums[1, 2], -sums[2, 2]
    worst = (xx + yy) / 2 + np.sqrt(((xx - yy) / 2) ** 2 + xy**2)
    good = (count > len(own)) & (worst * total <= LEAST_BASELINE**-2)
    checked = np.arange(6, len(table))
    variance, squares = (xx + yy) / 2, sums[checked, checked]
    if fit == "mean_slope":
        terms, values = table[:3].swapaxes(0, 1), table[6:].swapaxes(0, 1)
        operator = _mean_slope(terms, weight, members == masters[:, None])
        variance = (operator[:, 1:] ** 2 / np.where(weight > 0, weight, 1)[:, None]).sum(axis=(1, 2)) / 2
        residuals = values - values @ operator.swapaxes(1, 2) @ terms
        squares = (weight[:, None] * residuals**2).sum(axis=2).T
    operator = np.concatenate([operator[:, :3], kept[:, None]], axis=1)
    # The master is the last axis in memory, as it is for all that is made of these.
    fitted = np.empty((4, points.values.shape[1], len(masters))).swapaxes(1, 2)
    for start in range(0, len(masters), 2 * CHUNK):
        rows = slice(start, start + 2 * CHUNK)
        fitted[:, rows] = (operator[rows] @ points.values.take(members[rows], axis=0)).swapaxes(0, 1)

    # Only the second-order terms' coefficients are wanted of the quadratic surface.
    _sweep(sums[3:, 3:], range(len(own) - 3, 3), total)
    second = [order.index(term) for term in (4, 3, 5)]
    bent = (count > 6) & (-sums[second, second].min(axis=0) * total <= LEAST_BEND_BASELINE**-2)
    bend = sums[second, 6:] * bent * (np.array([2, 1, 2]) / radius**2)[:, None, None]
    rough = sums[checked, checked] - RIDGE * total * (sums[1:6, 6:] ** 2).sum(axis=0)
    rough -= np.maximum(count - 6, 0) * noise[:, None] ** 2
    return Gradients(
        good=good,
        value=fitted[0],
        mean=fitted[3] / count[:, None],
        slope=fitted[1:3] / radius,
        bend=bend.swapaxes(1, 2),
        squares=np.maximum(squares, 0).T,
        freedom=np.maximum(count - len(own), 0),
        slope_variance=variance / radius**2,
        roughness=(np.maximum(rough, 0) / total).T,
    )


def _row_sums(values: FloatArray) -> FloatArray:
    """A sum along short rows takes four times as long."""
    return np.asarray(values @ np.ones(values.shape[1]))


def _table(
    points: Points, masters: IntArray, members: IntArray, radius: float, order: list[int], checked: int
) -> FloatArray:
    """[term or checked column, master, slot]. Values are less the master's, so squares keep their digits."""
    table = np.empty((6 + checked, *members.shape))
    one, x, y, xy, xx, yy = (table[order.index(term)] for term in range(6))
    axes = np.array(local_axes(points.vector.T.take(masters, axis=1).T)).swapaxes(0, 1) / radius
    around = np.ascontiguousarray(points.vector).take(members, axis=0)
    np.matmul(axes, around.swapaxes(1, 2), out=table[1:3].swapaxes(0, 1))
    one.fill(1)
    for left, right, product in ((x, y, xy), (x, x, xx), (y, y, yy)):
        np.multiply(left, right, out=product)
    values = points.values[:, :checked].T.copy()
    np.subtract(values.take(members, axis=1), values[:, masters, None], out=table[6:])
    return table


def _neighbours(
    points: Points, masters: IntArray, radius: float, reach_s: float
) -> tuple[IntArray, BoolArray]:
    """Indices [master, slot], and which slots are filled."""
    across, centre_s = np.ascontiguousarray(points.vector.T), points.time_s.take(masters)
    centre, starts = across.take(masters, axis=1).T.copy(), range(0, len(masters), CHUNK)
    latest_s = centre_s.take(np.arange(CHUNK - 1, len(masters) + CHUNK - 1, CHUNK), mode="clip")
    lows, highs = points.time_s.searchsorted(
        [centre_s[::CHUNK] - reach_s, latest_s + reach_s + 1e-3]
    ).tolist()
    rows, columns = [], []
    for start, low, high in zip(starts, lows, highs, strict=True):
        near = (centre[start : start + CHUNK] @ across[:, low:high] >= cos(radius)).ravel().nonzero()[0]
        row = near // (high - low)
        rows.append(row + start)
        columns.append(near - row * (high - low) + low)
    row, point = np.concatenate(rows), np.concatenate(columns)
    if not (timely := np.abs(points.time_s.take(point) - centre_s.take(row)) <= reach_s).all():
        row, point = row[timely], point[timely]
    bounds = row.searchsorted(np.arange(len(masters) + 1))
    counts = bounds[1:] - bounds[:-1]
    slots = np.arange(counts.max())
    inside = slots < counts[:, None]
    return point.take(bounds[:-1, None] + slots, mode="clip") * inside, inside


def _sweep(sums: FloatArray, terms: range, total: FloatArray, constant_first: bool = False) -> None:
    """Bring terms into the regressions whose sums of products are [row, column, master]: Goodnight's sweep.

    The terms' block becomes minus its inverse, their rows hold the coefficients, and the rest the residuals'
    sums. A term that the points cannot tell from the others gets a huge variance, not an exception.
    """
    ridge = RIDGE * total
    for term in terms:
        pivot = total if constant_first and not term else np.maximum(sums[term, term], 0) + ridge
        row = sums[term] / pivot
        sums -= sums[term, :, None] * row
        row[term] = -1 / pivot
        sums[term] = sums[:, term] = row


def _fit(table: FloatArray, weight: FloatArray, terms: int) -> tuple[FloatArray, FloatArray]:
    """The sums with the first `terms` swept, and the weights [master, term, slot] that give coefficients."""
    weighted = (table * weight).swapaxes(0, 1)
    sums = (weighted @ table.transpose(1, 2, 0)).transpose(1, 2, 0).copy()
    _sweep(sums, range(terms), sums[0, 0].copy(), constant_first=True)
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
        slot, freedom = deleted.argmax(axis=2), _row_sums(np.sign(weights)) - (terms + 1)
        worst = deleted.take(slot + np.arange(0, deleted.size, deleted.shape[2]).reshape(slot.shape))
        others = (sums[checked, checked] - worst) / np.maximum(freedom, 1)
        surprise = worst / np.maximum(others, noise[:, None] ** 2)
        if not (wild := ((surprise.max(axis=0) > OUTLIER**2) & (freedom > 1)).nonzero()[0]).size:
            break
        rows, table = rows[wild], table.take(wild, axis=1)
        weight[rows, slot[surprise[:, wild].argmax(axis=0), wild]] = 0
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
