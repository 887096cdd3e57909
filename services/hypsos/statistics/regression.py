"""Least squares from sums of cross products.

A row is [1, predictors..., target]. The sums of the rows' outer products hold all that a fit needs, and
the sums of two samples add up to those of both.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hypsos.arrays import FloatArray

F_TO_ENTER = 4.0  # the 5% point of F(1, many)
F_TO_LEAVE = 3.9
COLLINEAR = 1e-9  # a predictor with less than this share of its variance left repeats the others
HUBER, CUT = 2.0, 6.0  # in standard deviations: where a residual's weight starts to fall, and where it is 0
MAD_TO_SD = 1.4826


class Fit(NamedTuple):
    """target = coefficients · [1, predictors]. A predictor that was left out has the coefficient 0."""

    coefficients: FloatArray
    standard_error: float
    r: float


def cross_products(predictors: FloatArray, target: FloatArray, weights: FloatArray) -> FloatArray:
    """Sums [..., k + 2, k + 2] for rows of k predictors, under each set of weights [..., row]."""
    rows = np.column_stack([np.ones(len(target)), predictors, target])
    return np.asarray((rows.T * weights[..., None, :]) @ rows)


def fit(sums: FloatArray, chosen: Sequence[int] | None = None) -> Fit:
    """Least squares on the chosen predictors, or on all."""
    swept = _Swept(sums)
    for predictor in range(len(sums) - 2) if chosen is None else chosen:
        if swept.can_enter()[predictor]:
            swept.toggle(predictor)
    return swept.fit()


def fit_each(sums: FloatArray) -> FloatArray:
    """What `fit` gives as coefficients on all predictors, for each of the sums [problem, k + 2, k + 2]."""
    mean, table, least = _centred(sums)
    for k in range(least.shape[1]):
        pivot = table[:, k, k]
        row = table[:, k] / np.where(pivot > least[:, k], pivot, np.inf)[:, None]
        table -= table[:, :, k, None] * row[:, None]
        table[:, k] = row
    slopes = table[:, :-1, -1]
    return np.column_stack([mean[:, -1] - (slopes * mean[:, :-1]).sum(axis=1), slopes])


def fit_stepwise(sums: FloatArray, most: int | None = None) -> Fit:
    """Efroymson's stepwise selection: the best predictor enters, any that it made idle leaves, and so on."""
    swept = _Swept(sums)
    for _ in range(4 * len(sums)):
        change = swept.change_in_squares()
        entered = np.count_nonzero(swept.inside)
        freedom = swept.count - 1 - entered
        leaving = np.where(swept.inside, change, np.inf)
        entering = np.where(swept.can_enter(), change, -np.inf)
        idlest, best = int(leaving.argmin()), int(entering.argmax())
        left = max(swept.squares - entering[best], swept.noise_floor)
        if leaving[idlest] * freedom < F_TO_LEAVE * swept.squares:
            swept.toggle(idlest)
        elif freedom > 1 and entered != most and entering[best] * (freedom - 1) > F_TO_ENTER * left:
            swept.toggle(best)
        else:
            break
    return swept.fit()


def residual_squares(sums: FloatArray, coefficients: FloatArray) -> FloatArray:
    """The sum of squared residuals that any coefficients [..., k + 1] leave in sums [..., k + 2, k + 2]."""
    row = np.concatenate([coefficients, -np.ones((*coefficients.shape[:-1], 1))], axis=-1)
    return np.asarray(np.maximum(np.einsum("...i,...ij,...j->...", row, sums, row), 0))


def update_toward(first: FloatArray, precision: FloatArray, sums: FloatArray) -> FloatArray:
    """Coefficients that fit the rows, drawn toward `first` as far as the rows leave them open.

    They minimise Σ w (y - x·b)² + (b - first)ᵀ precision (b - first). Leading axes are separate problems.
    """
    normal = sums[..., :-1, :-1]
    misfit = sums[..., :-1, -1:] - normal @ first[..., None]
    return np.asarray(first + np.linalg.solve(normal + precision, misfit)[..., 0])


def with_target(sums: FloatArray, coefficients: FloatArray, variance: float) -> FloatArray:
    """Sums for the same predictors, whose target is coefficients · [1, predictors] plus random error."""
    lift = np.vstack([np.eye(len(coefficients)), coefficients])
    lifted = lift @ sums[:-1, :-1] @ lift.T
    lifted[-1, -1] += variance * sums[0, 0]
    return np.asarray(lifted)


def robust_weights(residuals: FloatArray, least_sd: float) -> FloatArray:
    """Huber's weights about the median, and none for a wild or missing residual.

    Fewer than five residuals say nothing of their own centre, and are judged against zero.
    """
    known = residuals[np.isfinite(residuals)]
    centre = np.median(known) if len(known) >= 5 else 0.0
    spread = MAD_TO_SD * np.median(np.abs(known - centre)) if len(known) >= 5 else 0.0
    distance = np.abs(residuals - centre) / max(float(spread), least_sd)
    return np.where(distance < CUT, HUBER / np.fmax(distance, HUBER), 0.0)


def _centred(sums: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The means, the sums about them, and the least that a predictor must keep of its own to enter a fit."""
    mean = sums[..., 0, 1:] / sums[..., 0, :1]
    table = sums[..., 1:, 1:] - sums[..., :1, :1] * (mean[..., :, None] * mean[..., None, :])
    least = COLLINEAR * table.diagonal(0, -2, -1)[..., :-1] + 1e-13 * sums.diagonal(0, -2, -1)[..., 1:-1]
    return mean, table, least


class _Swept:
    """The centred sums under the sweep operator, which moves one predictor in or out of the fit."""

    def __init__(self, sums: FloatArray) -> None:
        self.count = float(sums[0, 0])
        self._mean, self._table, self._least = _centred(sums)
        self._total = float(self._table[-1, -1])
        self.noise_floor = 1e-12 * float(sums[-1, -1])
        self.inside = np.zeros(len(sums) - 2, bool)

    @property
    def squares(self) -> float:
        return max(float(self._table[-1, -1]), 0.0)

    def can_enter(self) -> np.ndarray:
        return np.asarray(~self.inside & (self._table.diagonal()[:-1] > self._least))

    def change_in_squares(self) -> FloatArray:
        return np.asarray(self._table[:-1, -1] ** 2 / np.maximum(np.abs(self._table.diagonal()[:-1]), 1e-300))

    def toggle(self, k: int) -> None:
        pivot, column = self._table[k, k], self._table[k].copy()
        self._table -= column[:, None] * (column / pivot)
        self._table[k] = self._table[:, k] = column / abs(pivot)
        self._table[k, k] = -1 / pivot
        self.inside[k] = not self.inside[k]

    def fit(self) -> Fit:
        slopes = np.where(self.inside, self._table[:-1, -1], 0.0)
        freedom = max(self.count - 1 - self.inside.sum(), 1.0)
        explained = 1 - self.squares / self._total if self._total > 0 else 0.0
        return Fit(
            np.concatenate([[self._mean[-1] - slopes @ self._mean[:-1]], slopes]),
            float(np.sqrt(self.squares / freedom)),
            float(np.sqrt(max(explained, 0.0))),
        )
