"""Objective analysis on the sphere: successive corrections to a first guess, after a gross-error check."""

from typing import NamedTuple

import numpy as np

from hypsos.arrays import BoolArray, FloatArray, IntArray
from hypsos.statistics.grid import GlobalGrid

RADIAN_KM = 6371.0
# The first guess's error is taken as a sum of parts: one that is the same all round each latitude, and
# one for each scale. The shares of its variance fall with the scale, as those of height fields do.
ZONAL_SCALE_DEG, ZONAL_SHARE = 7.0, 0.15
PASSES = ((1400.0, 0.25), (750.0, 0.3), (400.0, 0.2), (220.0, 0.1))  # scale in km, share
NEAR_KM = 400.0  # the scale on which observations check each other and reduce the error
GROSS = 4.0  # standard deviations


class Observations(NamedTuple):
    """One row for each value."""

    latitude: FloatArray
    longitude: FloatArray
    value: FloatArray
    error: FloatArray
    noise: FloatArray
    """The part of the error that neighbours do not share, and that averaging them removes."""


class Analysed(NamedTuple):
    value: FloatArray
    error: FloatArray
    accepted: BoolArray
    """For each observation: False if it is missing or failed the gross-error check."""


def analyse(grid: GlobalGrid, guess: FloatArray, guess_error: FloatArray, seen: Observations) -> Analysed:
    """Correct a first guess. Each correction is in proportion to the guess's error at that place."""
    accepted = np.asarray(np.isfinite(seen).all(axis=0))
    seen = Observations._make(each[accepted] for each in seen)
    nodes, corners = grid.nodes(seen.latitude, seen.longitude), grid.corners(seen.latitude, seen.longitude)
    misfit, doubt = seen.value - grid.sample(guess, corners), grid.sample(guess_error, corners)
    accepted[accepted] = credible = _credible(grid, nodes, misfit, doubt, seen.error)
    if not credible.any():
        return Analysed(guess, guess_error, accepted)
    if not credible.all():
        seen = Observations._make(each[credible] for each in seen)
        corners = corners[0].compress(credible, axis=1), corners[1].compress(credible, axis=1)
        nodes, misfit, doubt = nodes[credible], misfit[credible], doubt[credible]
    # What a pass cannot resolve counts, for that pass, as noise.
    unresolved = (seen.noise / doubt) ** 2 + 1 - ZONAL_SHARE
    value = guess + guess_error * _zonal_mean(grid, nodes, misfit / doubt, 1 / unresolved)[:, None]
    for scale_km, share in PASSES:
        unresolved = unresolved - share
        weight, misfit = 1 / np.maximum(unresolved, 1e-3), (seen.value - grid.sample(value, corners)) / doubt
        total, weights = grid.spread(nodes, np.array([weight * misfit, weight]), scale_km / RADIAN_KM)
        value = value + guess_error * total / (weights + 1 / share)
    count, precision = grid.spread(
        nodes, np.array([np.ones(len(nodes)), 1 / seen.error**2]), NEAR_KM / RADIAN_KM
    )
    # An instrument errs alike at neighbouring places and times, so more of its data do not lessen the error.
    floor = np.minimum(np.maximum(count, 1e-9) / np.maximum(precision, 1e-30), guess_error**2)
    return Analysed(value, np.sqrt(floor + (guess_error**2 - floor) * _unexplained(count)), accepted)


def _unexplained(count: FloatArray) -> FloatArray:
    """The share of the guess's variance that is left near so many observations, weighted by distance."""
    return np.asarray(np.exp(-2 * np.maximum(count, 0)))


def _credible(
    grid: GlobalGrid, nodes: IntArray, misfit: FloatArray, doubt: FloatArray, error: FloatArray
) -> BoolArray:
    """Each departure from the guess must agree with its neighbours', or be small where it has none.

    So a sudden warming, which all the neighbours see too, passes however far it is from the guess.
    """
    credible = np.ones(len(misfit), bool)
    for _ in range(2):  # A wild value widens its neighbours' spread, and so can hide a second one.
        own = np.array([np.ones(len(misfit)), misfit, misfit**2]) * credible
        count, total, squares = (
            grid.spread(nodes, own, NEAR_KM / RADIAN_KM).reshape(3, -1).take(nodes, 1) - own
        )
        alone, count = _unexplained(count), np.maximum(count, 1e-3)
        spread = np.maximum(squares / count - (total / count) ** 2, 0)
        variance = error**2 + alone * doubt**2 + (1 - alone) * spread
        credible = (misfit - (1 - alone) * total / count) ** 2 <= GROSS**2 * variance
        if credible.all():
            break
    return credible


def _zonal_mean(grid: GlobalGrid, nodes: IntArray, misfit: FloatArray, weight: FloatArray) -> FloatArray:
    """By latitude. Each sector counts once at most, so a continent's stations do not speak for an ocean."""
    rows, sectors = grid.shape[0], 12
    cell = nodes * sectors // grid.shape[1]
    near = np.exp(-0.5 * ((grid.latitude[:, None] - grid.latitude) / ZONAL_SCALE_DEG) ** 2)
    total, weights = (
        near @ np.bincount(cell, each, rows * sectors).reshape(rows, sectors)
        for each in (weight * misfit, weight)
    )
    return np.asarray((total / (weights + 1)).sum(axis=1) / ((weights / (weights + 1)).sum(axis=1) + 1.5))
