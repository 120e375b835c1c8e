"""A scatter matrix in factors, whose size grows only in step with the number of series."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heavytails_kernels.jit.decorators import Matrix, Vector

_JITTER = 1e-9  # With more series than days, or one series twice, the matrix is singular.
_BLOCK = 256


def row_blocks(count: int) -> list[slice]:
    """Rows to take at a time, so that a search of all pairs of series needs little memory."""
    return [slice(first, min(first + _BLOCK, count)) for first in range(0, count, _BLOCK)]


class Scatter(NamedTuple):
    """loadings loadings' + diag(own)."""

    loadings: Matrix
    own: Vector

    def matrix(self) -> Matrix:
        found: Matrix = self.loadings @ self.loadings.T
        found.flat[:: len(found) + 1] += self.own
        return found

    def times(self, vector: Vector) -> Vector:
        return self.loadings @ (vector @ self.loadings) + self.own * vector

    def diagonal(self) -> Vector:
        variances: Vector = np.einsum("ik,ik->i", self.loadings, self.loadings) + self.own
        return variances

    def normalised(self) -> "Scatter":
        """The correlation. A series that never moved is independent of the others."""
        diagonal = self.diagonal()
        still = diagonal == 0.0
        diagonal[still] = 1.0
        return Scatter(self.loadings / np.sqrt(diagonal)[:, None], self.own / diagonal + still)

    def compressed(self) -> "Scatter":
        """The same matrix as its Cholesky factor alone."""
        factor = np.linalg.cholesky(self._replace(own=self.own + _JITTER).matrix())
        return Scatter(np.asarray(factor, np.float64), np.zeros(self.own.size))

    def separated(self, series: NDArray[np.bool_]) -> "Scatter":
        """The same matrix, with the own variances of the chosen series moved into the loadings."""
        rows = np.flatnonzero(series)
        columns = np.zeros((self.own.size, rows.size))
        columns[rows, np.arange(rows.size)] = np.sqrt(self.own[rows])
        return Scatter(np.hstack([self.loadings, columns]), np.where(series, 0.0, self.own))

    def given(self, weights: Matrix, values: Vector) -> tuple[Vector, "Scatter", float]:
        """The mean and scatter of x given weights x = values, and their squared distance from 0."""
        loadings, own = self.separated(np.abs(weights).sum(axis=0) > 0.0)
        rows = weights @ loadings
        sizes = np.linalg.norm(rows, axis=1)
        rows /= sizes[:, None]
        inverse = np.linalg.pinv(rows)
        factors = inverse @ (values / sizes)
        rest = Scatter(loadings - loadings @ inverse @ rows, own)
        return loadings @ factors, rest, float(factors @ factors)
