"""Horizontal gradients at a master point, from the irregular cluster of points round it.

Points are unit vectors and distances are in radians. Each cluster is laid on the plane that touches the
sphere at its master, with x to the east and y to the north, so no pole or date line is special.
"""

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
CHUNK = 96  # masters whose neighbours are sought at once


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
    centre, weight = points.vector[masters], points.weight[members] * inside
    axes = np.stack(local_axes(centre), axis=1) / radius
    x, y = np.moveaxis(axes @ points.vector.take(members, axis=0).swapaxes(1, 2), 1, 0)
    terms = np.stack([np.ones_like(x), x, y, x * y, x * x, y * y], axis=1)
    values = points.values.take(members, axis=0)
    checked, chosen = values[..., : len(noise)], terms[:, TERMS[fit]]
    _drop_outliers(chosen, weight, checked, noise)

    weighted = terms * weight[:, None]
    normal = weighted @ terms.swapaxes(1, 2)
    total, count = normal[:, 0, 0], np.count_nonzero(weight, axis=1)
    inverse = _inverse(normal[:, TERMS[fit]][:, :, TERMS[fit]])
    xx, xy, yy = inverse[:, 1, 1], inverse[:, 1, 2], inverse[:, 2, 2]
    worst = (xx + yy) / 2 + np.hypot((xx - yy) / 2, xy)
    good = (count > chosen.shape[1]) & (worst * total <= LEAST_BASELINE**-2)
    if fit == "mean_slope":
        operator = _mean_slope(chosen, weight, members == masters[:, None])
        variance = (operator[:, 1:] ** 2 / np.where(weight > 0, weight, 1)[:, None]).sum(axis=(1, 2)) / 2
    else:
        operator, variance = inverse @ weighted[:, TERMS[fit]], (xx + yy) / 2
    coefficients = operator @ values
    residuals = checked - chosen.swapaxes(1, 2) @ coefficients[..., : len(noise)]

    inverse = _inverse(normal)
    bent = (count > 6) & (
        inverse.diagonal(axis1=1, axis2=2)[:, 3:].max(axis=1) * total <= LEAST_BEND_BASELINE**-2
    )
    curved = inverse @ (weighted @ checked)
    bend = curved[:, [4, 3, 5]] * bent[:, None, None] * [[2], [1], [2]]
    rough = (weight[:, None] @ (checked - terms.swapaxes(1, 2) @ curved) ** 2)[:, 0]
    rough -= np.maximum(count - 6, 0)[:, None] * noise**2
    return Gradients(
        good=good,
        value=coefficients[:, 0],
        mean=((weight[:, None] > 0) @ values)[:, 0] / count[:, None],
        slope=np.moveaxis(coefficients[:, 1:3], 1, 0) / radius,
        bend=np.moveaxis(bend, 1, 0) / radius**2,
        squares=(weight[:, None] @ residuals**2)[:, 0],
        freedom=np.maximum(count - chosen.shape[1], 0).astype(float),
        slope_variance=variance / radius**2,
        roughness=np.maximum(rough, 0) / total[:, None],
    )


def _neighbours(
    points: Points, masters: IntArray, radius: float, reach_s: float
) -> tuple[IntArray, BoolArray]:
    """Indices [master, slot], and which slots are filled."""
    found = []
    for start in range(0, len(masters), CHUNK):
        some = masters[start : start + CHUNK]
        low, high = points.time_s.searchsorted(points.time_s[some[[0, -1]]] + [-reach_s, reach_s + 1e-3])
        near = points.vector[some] @ points.vector[low:high].T >= np.cos(radius)
        row, column = np.divmod(np.flatnonzero(near), high - low)
        found.append([row + start, column + low])
    row, point = np.hstack(found)
    timely = np.abs(points.time_s[point] - points.time_s[masters][row]) <= reach_s
    counts = np.bincount(row[timely], minlength=len(masters))
    inside = np.arange(counts.max()) < counts[:, None]
    members = np.zeros(inside.shape, np.int64)
    members[inside] = point[timely]
    return members, inside


def _inverse(normal: FloatArray) -> FloatArray:
    """A term that the points cannot tell from the others gets a huge variance, not an exception."""
    ridge = RIDGE * normal[:, :1, :1] * np.diag(np.arange(normal.shape[1]) > 0)
    return np.asarray(np.linalg.inv(normal + ridge), np.float64)


def _drop_outliers(terms: FloatArray, weight: FloatArray, values: FloatArray, noise: FloatArray) -> None:
    """Take the weight from each cluster's worst point while it stands out from a fit to the others."""
    rows, weights = np.arange(len(weight)), weight
    for _ in range(MOST_OUTLIERS):
        weighted = terms * weights[:, None]
        operator = _inverse(weighted @ terms.swapaxes(1, 2)) @ weighted
        squares = weights[..., None] * (values - terms.swapaxes(1, 2) @ (operator @ values)) ** 2
        deleted = squares / np.maximum(1 - (operator * terms).sum(axis=1), 0.05)[..., None]
        freedom = (np.count_nonzero(weights, axis=1) - terms.shape[1] - 1)[:, None, None]
        others = (squares.sum(axis=1, keepdims=True) - deleted) / np.maximum(freedom, 1)
        surprise = (deleted / np.maximum(others, noise**2) * (freedom > 1)).max(axis=2, initial=0)
        if not (wild := surprise.max(axis=1) > OUTLIER**2).any():
            return
        rows, terms, values = rows[wild], terms[wild], values[wild]
        weight[rows, surprise[wild].argmax(axis=1)] = 0
        weights = weight[rows]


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
