"""Searches from several starts, for likelihoods with more than one peak.

Minima are the rows (theta..., value, converged) of a matrix, the best first.
"""

import math

import numpy as np

from ..jit.decorators import Matrix, Vector, kernel
from .optimize import Data, Objective, Search, copy_into, minimize, minimize_beside

VALUE, CONVERGED = -2, -1


@kernel
def _insert(minima: Matrix, count: int, theta: Vector, value: float, converged: bool) -> None:
    row = count
    while row > 0 and minima[row - 1, VALUE] > value:
        copy_into(minima[row - 1], minima[row])
        row -= 1
    copy_into(theta, minima[row])
    minima[row, VALUE], minima[row, CONVERGED] = value, 1.0 if converged else 0.0


@kernel
def explore(objective: Objective, data: Data, starts: Matrix, search: Search) -> Matrix:
    """The distinct minima reached from the rows of `starts`; none if every start is infeasible.

    A search that heads for a minimum already found stops early, so put the likeliest start first.
    """
    minima = np.empty((starts.shape[0], starts.shape[1] + 2))
    count = 0
    for row in range(starts.shape[0]):
        theta = starts[row].copy()
        value, converged = minimize_beside(objective, data, theta, search, minima[:count])
        if value < math.inf:
            _insert(minima, count, theta, value, converged)
            count += 1
    return minima[:count]


@kernel
def polish(
    objective: Objective, data: Data, rough: Matrix, window: float, search: Search
) -> Matrix:
    """Search again, usually on the full data, from the minima within `window` of the best."""
    minima = np.empty(rough.shape)
    count = 0
    for row in range(rough.shape[0]):
        if rough[row, VALUE] > rough[0, VALUE] + window and count > 0:
            break
        theta = rough[row, :VALUE].copy()
        value, converged = minimize(objective, data, theta, search)
        if value < math.inf:
            _insert(minima, count, theta, value, converged)
            count += 1
    return minima[:count]
