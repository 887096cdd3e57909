"""Judging whether a mean has changed, among many that are tested again and again."""

from statistics import NormalDist

import numpy as np

from hypsos.arrays import BoolArray, FloatArray

MAJORITY = 0.65  # of the votes: two of three equal voters are a majority, and one of two is not


def threshold(tests: float, false_alarms: float) -> float:
    """The two-sided limit, in standard errors, that so many tests together pass `false_alarms` times."""
    return -NormalDist().inv_cdf(min(false_alarms / max(tests, 1.0), 0.01) / 2)


def normal_score(t: FloatArray, freedom: FloatArray) -> FloatArray:
    """The normal deviate that is as rare as Student's |t|, by Wallace's approximation."""
    return np.asarray(np.sqrt(freedom * np.log1p(t**2 / freedom)) * (8 * freedom + 1) / (8 * freedom + 3))


def agreed(values: FloatArray, votes: FloatArray, axis: int = -1, majority: float = MAJORITY) -> FloatArray:
    """The largest change that a majority of the votes sees at least: a weighted median that leans to zero.

    Zero where there are no votes. A value without votes may be NaN.
    """
    axes = list(range(max(values.ndim, votes.ndim)))
    axes.append(axes.pop(axis))
    values = np.where(votes > 0, values, 0.0)
    votes, values = (votes + np.zeros(values.shape)).transpose(axes), values.transpose(axes)
    shape, voters = values.shape[:-1], values.shape[-1]
    if not values.size:
        return np.zeros(shape)
    # Flat indices, each question's in the order of its values.
    firsts = np.arange(0, values.size, voters)
    order = values.reshape(-1, voters).argsort(kind="stable") + firsts[:, None]
    ordered, below = values.take(order), votes.take(order).cumsum(axis=1)
    low, high = (
        ordered.take(firsts + (below >= share * below[:, -1:]).argmax(axis=1))
        for share in (1 - majority, majority)
    )
    return np.asarray(np.minimum(np.maximum(low, 0.0), high)).reshape(shape)


def lesser(first: FloatArray, second: FloatArray) -> FloatArray:
    """The one nearer to zero, or zero where the signs differ."""
    return np.asarray(np.minimum(np.maximum(np.minimum(first, second), 0.0), np.maximum(first, second)))


def given(values: FloatArray, covariance: FloatArray, known: BoolArray) -> tuple[FloatArray, FloatArray]:
    """What is left of each value [..., n] once the errors of the `known` ones are regressed out.

    Returns x − C·K⁻¹·xₖ and its variance, where K is the covariance of the known values. A known value is
    itself regressed on the other known ones.
    """
    both = known[..., :, None] & known[..., None, :]
    precision = np.linalg.inv(np.where(both, covariance, np.eye(values.shape[-1])))
    cross = covariance * known[..., None, :]
    scaled = np.einsum("...ij,...j->...i", precision, values * known)
    left = values - np.einsum("...ij,...j->...i", cross, scaled)
    variance = np.einsum("...ii->...i", covariance) - ((cross @ precision) * cross).sum(axis=-1)
    own = np.einsum("...ii->...i", precision)
    return np.where(known, scaled / own, left), np.where(known, 1 / own, variance)


def column_medians(values: FloatArray) -> FloatArray:
    """Medians along the first axis that pass over NaN, and are NaN for a column with nothing else."""
    if not len(values):
        return np.full(values.shape[1:], np.nan)
    ordered = np.sort(values.reshape(len(values), -1).T)
    count, columns = np.isfinite(ordered).sum(axis=1), np.arange(len(ordered))
    middle = ordered[columns, np.maximum(count - 1, 0) // 2] + ordered[columns, count // 2]
    return np.asarray(middle / 2).reshape(values.shape[1:])


def robust_spread(residuals: FloatArray) -> FloatArray:
    """Standard deviations about zero along the first axis, from the median absolute value."""
    return 1.4826 * column_medians(np.abs(residuals))
