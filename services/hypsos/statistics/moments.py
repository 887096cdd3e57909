"""Count, mean and standard deviation that pool exactly, and Student's test of the mean."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from hypsos.arrays import FloatArray, IntArray


class Moments(NamedTuple):
    """Of samples side by side in arrays of one shape. An empty sample has the mean 0."""

    n: FloatArray
    mean: FloatArray
    squares: FloatArray
    """The sum of squared departures from the mean."""

    @classmethod
    def of_groups(cls, values: FloatArray, group: IntArray, groups: int) -> Self:
        """Moments [group, column] of the rows of `values`, where NaN is no value."""
        known = np.isfinite(values)
        columns = values.shape[1]
        cell = (group[:, None] * columns + np.arange(columns))[known]
        kept = values[known]
        n = np.bincount(cell, minlength=groups * columns).astype(float)
        mean = np.bincount(cell, kept, groups * columns) / np.maximum(n, 1)
        squares = np.bincount(cell, (kept - mean[cell]) ** 2, groups * columns).astype(float)
        return cls(*(flat.reshape(groups, columns) for flat in (n, mean, squares)))

    @classmethod
    def of_members(cls, values: FloatArray, member_of: IntArray, groups: int) -> Self:
        """As `of_groups`, for rows that each belong to several groups: `member_of` is [row, any]."""
        from scipy.sparse import csc_array

        rows, each = member_of.shape
        kept = values.astype(float, order="C")
        missing = ~np.isfinite(kept)
        gaps = missing.ravel().nonzero()[0]
        # About a value that occurs, so that the squares keep their digits.
        centre = kept[missing.argmin(axis=0) if missing[0].any() else 0, np.arange(kept.shape[1])]
        centre[~np.isfinite(centre)] = 0
        kept -= centre
        kept.put(gaps, 0)
        starts, flat = np.arange(0, member_of.size + 1, each), member_of.ravel()
        members = csc_array((np.ones(member_of.size), flat, starts), shape=(groups, rows))
        row, column = np.divmod(gaps, kept.shape[1])
        lacking = (member_of.take(row, axis=0) * kept.shape[1] + column[:, None]).ravel()
        n = np.bincount(flat, minlength=groups)[:, None].astype(float)
        n = n - np.bincount(lacking, minlength=groups * kept.shape[1]).reshape(groups, -1)
        total = members @ kept
        mean, squares = total / np.maximum(n, 1), members @ np.square(kept, out=kept)
        return cls(n, mean + centre * (n > 0), np.maximum(squares - total * mean, 0))

    @classmethod
    def of_summary(cls, n: ArrayLike, mean: ArrayLike, sd: ArrayLike) -> Self:
        """From a table's count, mean and sample standard deviation."""
        count = np.asarray(n, float)
        return cls(
            count,
            np.asarray(mean, float),
            np.nan_to_num(np.asarray(sd, float)) ** 2 * np.maximum(count - 1, 0),
        )

    def pooled(self) -> "Moments":
        """The samples along the first axis, as one (Chan, Golub and LeVeque)."""
        n = self.n.sum(axis=0)
        mean = (self.n * self.mean).sum(axis=0) / np.maximum(n, 1)
        return Moments(n, mean, (self.squares + self.n * (self.mean - mean) ** 2).sum(axis=0))

    def joined(self, other: "Moments") -> "Moments":
        """Each sample pooled with its counterpart."""
        n, step = self.n + other.n, other.mean - self.mean
        moved = step * other.n / np.maximum(n, 1)
        return Moments(n, self.mean + moved, self.squares + other.squares + moved * step * self.n)

    def sd(self) -> FloatArray:
        """Remsberg et al., eq. 2. NaN for fewer than two values."""
        return np.sqrt(self.squares / np.where(self.n > 1, self.n - 1, np.nan))

    def t(self) -> FloatArray:
        """The mean over its standard error: Remsberg et al., eq. 3. NaN where there is no spread."""
        sd = self.sd()
        return self.mean * np.sqrt(self.n) / np.where(sd > 1e-9 * np.abs(self.mean), sd, np.nan)

    def p(self) -> FloatArray:
        """The two-sided chance of so large a t if the true mean is zero and the values independent."""
        from scipy.special import stdtr

        return np.asarray(2 * stdtr(np.maximum(self.n - 1, 1), -np.abs(self.t())))
