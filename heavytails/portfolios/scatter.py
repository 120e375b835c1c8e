"""A scatter matrix in factors, whose size grows only in step with the number of series."""

from typing import NamedTuple

import numpy as np

from heavytails_kernels.jit.decorators import Indices, Matrix, Vector

_JITTER = 1e-9  # With more series than days, or one series twice, the matrix is singular.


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

    def normalised(self) -> "Scatter":
        """The correlation. A series that never moved is independent of the others."""
        diagonal = np.einsum("ik,ik->i", self.loadings, self.loadings) + self.own
        still = diagonal == 0.0
        diagonal[still] = 1.0
        return Scatter(self.loadings / np.sqrt(diagonal)[:, None], self.own / diagonal + still)

    def compressed(self) -> "Scatter":
        """The same matrix as its Cholesky factor alone."""
        factor = np.linalg.cholesky(self._replace(own=self.own + _JITTER).matrix())
        return Scatter(np.asarray(factor, np.float64), np.zeros(self.own.size))

    def given(self, known: Indices, values: Vector) -> tuple[Vector, "Scatter", float]:
        """The conditional mean and scatter, and the squared Mahalanobis length of the values."""
        own_parts = np.zeros((self.own.size, known.size))
        own_parts[known, np.arange(known.size)] = np.sqrt(self.own[known] + _JITTER)
        loadings, own = np.hstack([self.loadings, own_parts]), self.own.copy()
        own[known] = 0.0
        rows = loadings[known]
        solved = np.linalg.solve(rows @ rows.T, np.column_stack([values, rows]))
        across = loadings @ rows.T
        rest = Scatter(loadings - across @ solved[:, 1:], own)
        return across @ solved[:, 0], rest, float(values @ solved[:, 0])
