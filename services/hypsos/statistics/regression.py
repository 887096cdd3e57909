"""Least squares from sums of cross products.

A row is [1, predictors..., target]. The sums of the rows' outer products hold all that a fit needs, and
the sums of two samples add up to those of both. Leading axes are separate problems, which cost far less
together than one by one.
"""

from typing import NamedTuple

import numpy as np

from hypsos.arrays import BoolArray, FloatArray, IntArray
from hypsos.statistics.change import column_medians

F_TO_ENTER = 4.0  # the 5% point of F(1, many)
F_TO_LEAVE = 3.9
COLLINEAR = 1e-9  # a predictor with less than this share of its variance left repeats the others
HUBER, CUT = 2.0, 6.0  # in standard deviations: where a residual's weight starts to fall, and where it is 0
MAD_TO_SD = 1.4826


class Fit(NamedTuple):
    """target = coefficients · [1, predictors]. A predictor that was left out has the coefficient 0."""

    coefficients: FloatArray
    standard_error: FloatArray
    r: FloatArray


def cross_products(predictors: FloatArray, target: FloatArray, weights: FloatArray) -> FloatArray:
    """Sums [..., k + 2, k + 2] for rows of k predictors, under each set of weights [..., row]."""
    rows = np.column_stack([np.ones(len(target)), predictors, target])
    return np.asarray((rows.T * weights[..., None, :]) @ rows)


def fit(sums: FloatArray) -> Fit:
    """Least squares on all predictors, but for those that repeat earlier ones."""
    mean, table, least = _centred(sums)
    total, entered = table[..., -1, -1].copy(), np.zeros(least.shape, bool)
    for k in range(least.shape[-1]):
        pivot = table[..., k, k]
        entered[..., k] = pivot > least[..., k]
        row = table[..., k, :] / np.where(entered[..., k], pivot, np.inf)[..., None]
        table -= table[..., k, None] * row[..., None, :]
        table[..., k, :] = row
    return _fitted(sums[..., 0, 0], mean, table, total, entered)


def fit_stepwise(sums: FloatArray, most: int | None = None) -> Fit:
    """Efroymson's stepwise selection: the best predictor enters, any that it made idle leaves, and so on."""
    flat = sums.reshape(-1, *sums.shape[-2:])
    mean, table, least = _centred(flat)
    count, noise_floor, total = flat[:, 0, 0], 1e-12 * flat[:, -1, -1], table[:, -1, -1].copy()
    inside, pivots = np.zeros(least.shape, bool), table.diagonal(0, 1, 2)[:, :-1]
    for _ in range(4 * sums.shape[-1]):
        squares, entered = np.maximum(table[:, -1, -1], 0), inside.sum(axis=1)
        change, freedom = table[:, :-1, -1] ** 2 / np.maximum(np.abs(pivots), 1e-300), count - 1 - entered
        leaving = np.where(inside, change, np.inf)
        entering = np.where(~inside & (pivots > least), change, 0.0)
        gain = entering.max(axis=1)
        leaves = (entered > 0) & (np.minimum(leaving.min(axis=1), 1e200) * freedom < F_TO_LEAVE * squares)
        enters = gain * (freedom - 1) > F_TO_ENTER * np.maximum(squares - gain, noise_floor)
        enters &= freedom > 1
        if most is not None:
            enters &= entered < most
        if not (moving := np.flatnonzero(leaves | enters)).size:
            break
        chosen = np.where(leaves, leaving.argmin(axis=1), entering.argmax(axis=1))[moving]
        _sweep(table, moving, chosen)
        inside[moving, chosen] = ~leaves[moving]
    found = _fitted(count, mean, table, total, inside)
    return Fit._make(each.reshape((*sums.shape[:-2], *each.shape[1:])) for each in found)


def residual_squares(sums: FloatArray, coefficients: FloatArray) -> FloatArray:
    """The sum of squared residuals that any coefficients [..., k + 1] leave in sums [..., k + 2, k + 2]."""
    row = np.concatenate([coefficients, -np.ones((*coefficients.shape[:-1], 1))], axis=-1)
    return np.asarray(np.maximum(np.einsum("...i,...ij,...j->...", row, sums, row), 0))


def update_toward(first: FloatArray, precision: FloatArray, sums: FloatArray) -> FloatArray:
    """Coefficients that fit the rows, drawn toward `first` as far as the rows leave them open.

    They minimise Σ w (y - x·b)² + (b - first)ᵀ precision (b - first).
    """
    normal = sums[..., :-1, :-1]
    misfit = sums[..., :-1, -1:] - normal @ first[..., None]
    return np.asarray(first + np.linalg.solve(normal + precision, misfit)[..., 0])


def with_target(sums: FloatArray, coefficients: FloatArray, variance: FloatArray) -> FloatArray:
    """Sums for the same predictors, whose target is coefficients · [1, predictors] plus random error."""
    lifted, crossed = sums.copy(), (sums[..., :-1, :-1] @ coefficients[..., None])[..., 0]
    lifted[..., -1, :-1] = lifted[..., :-1, -1] = crossed
    lifted[..., -1, -1] = (crossed * coefficients).sum(axis=-1) + variance * sums[..., 0, 0]
    return lifted


def robust_weights(residuals: FloatArray, least_sd: FloatArray | float) -> FloatArray:
    """Huber's weights about the median of each column, and none for a wild or missing residual.

    Fewer than five residuals say nothing of their own centre, and are judged against zero.
    """
    finite = np.isfinite(residuals)
    known, enough = np.where(finite, residuals, np.nan), finite.sum(axis=0) >= 5
    apart = np.abs(known - np.where(enough, column_medians(known), 0.0))
    distance = apart / np.maximum(np.where(enough, MAD_TO_SD * column_medians(apart), 0.0), least_sd)
    return np.where(distance < CUT, HUBER / np.fmax(distance, HUBER), 0.0)


def _centred(sums: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The means, the sums about them, and the least that a predictor must keep of its own to enter a fit."""
    mean = sums[..., 0, 1:] / sums[..., 0, :1]
    table = sums[..., 1:, 1:] - sums[..., :1, :1] * (mean[..., :, None] * mean[..., None, :])
    least = COLLINEAR * table.diagonal(0, -2, -1)[..., :-1] + 1e-13 * sums.diagonal(0, -2, -1)[..., 1:-1]
    return mean, table, least


def _sweep(table: FloatArray, problems: IntArray, predictors: IntArray) -> None:
    """The sweep operator on centred sums, which moves one predictor of each problem in or out of its fit."""
    pivot, column = table[problems, predictors, predictors][:, None], table[problems, predictors]
    table[problems] -= column[:, :, None] * (column / pivot)[:, None]
    table[problems, predictors] = table[problems, :, predictors] = column / np.abs(pivot)
    table[problems, predictors, predictors] = -1 / pivot[:, 0]


def _fitted(
    count: FloatArray, mean: FloatArray, table: FloatArray, total: FloatArray, inside: BoolArray
) -> Fit:
    """From centred sums that are solved for the predictors `inside`. `total` is the target's before that."""
    slopes, squares = np.where(inside, table[..., :-1, -1], 0.0), np.maximum(table[..., -1, -1], 0)
    intercept = mean[..., -1:] - (slopes * mean[..., :-1]).sum(axis=-1, keepdims=True)
    explained = (total - squares) / np.where(total > 0, total, np.inf)
    return Fit(
        np.concatenate([intercept, slopes], axis=-1),
        np.sqrt(squares / np.maximum(count - 1 - inside.sum(axis=-1), 1)),
        np.sqrt(np.maximum(explained, 0)),
    )
