"""A sequential estimate of a field round latitude circles, as its zonal mean and Fourier waves."""

from typing import NamedTuple

import numpy as np

from hypsos.arrays import FloatArray


def harmonics(longitude: FloatArray, waves: int) -> FloatArray:
    """[..., term]: one, then cos mλ and sin mλ for each wave m."""
    angle = np.radians(longitude)[..., None] * np.arange(1, waves + 1)
    terms = np.ones((*angle.shape[:-1], 2 * waves + 1))
    terms[..., 1::2], terms[..., 2::2] = np.cos(angle), np.sin(angle)
    return terms


class Estimate(NamedTuple):
    """Many independent Kalman filters side by side: `mean` [..., term], `covariance` [..., term, term]."""

    mean: FloatArray
    covariance: FloatArray

    def relaxed(self, memory: FloatArray, spread: FloatArray) -> "Estimate":
        """The forecast step, when each term keeps the share `memory` and has this spread about zero."""
        forgotten = np.diag(spread**2 * (1 - memory**2))
        return Estimate(self.mean * memory, self.covariance * np.outer(memory, memory) + forgotten)

    def updated(self, normal: FloatArray, moment: FloatArray) -> "Estimate":
        """The update in information form, by observations with `normal` HᵀR⁻¹H and `moment` HᵀR⁻¹y."""
        identity = np.eye(self.mean.shape[-1])
        covariance = np.asarray(np.linalg.solve(identity + self.covariance @ normal, self.covariance), float)
        innovation = moment[..., None] - normal @ self.mean[..., None]
        return Estimate(self.mean + (covariance @ innovation)[..., 0], covariance)

    def variance_at(self, terms: FloatArray) -> FloatArray:
        """[..., point], for points with `terms` [point, term]."""
        return np.asarray(((terms @ self.covariance) * terms).sum(axis=-1))
