"""Multistart: local searches from several starts, for likelihoods with several maxima.

A minimum is a row (theta..., value, converged). A matrix of minima has the least value first.
"""

import math

import numpy as np

from ..jit.decorators import Matrix, Vector, kernel, norefcount
from .optimize import Data, Objective, Search, copy_into, minimize, minimize_beside

VALUE, CONVERGED = -2, -1


@norefcount
def insert(minima: Matrix, count: int, theta: Vector, value: float, converged: bool) -> int:
    """Insert a minimum among the first `count`, unless its value is inf. Returns the new count."""
    if not value < math.inf:
        return count
    row = count
    while row > 0 and minima[row - 1, VALUE] > value:
        copy_into(minima[row - 1], minima[row])
        row -= 1
    copy_into(theta, minima[row])
    minima[row, VALUE], minima[row, CONVERGED] = value, 1.0 if converged else 0.0
    return count + 1


@kernel
def multistart(objective: Objective, data: Data, starts: Matrix, search: Search) -> Matrix:
    """The distinct minima reached from the rows of `starts`; none if every start is infeasible.

    A search that heads for a minimum already found stops early, so put the likeliest start first.
    """
    minima, count = np.empty((starts.shape[0], starts.shape[1] + 2)), 0
    for row in range(starts.shape[0]):
        theta = starts[row].copy()
        value, converged = minimize_beside(objective, data, theta, search, minima[:count])
        count = insert(minima, count, theta, value, converged)
    return minima[:count]


@kernel
def polish(
    objective: Objective, data: Data, coarse: Matrix, window: float, search: Search
) -> Vector:
    """Search again from the minima within `window` of the best, and return the best found."""
    best = no_minimum(search.lower.size)
    for row in range(coarse.shape[0]):
        if coarse[row, VALUE] > coarse[0, VALUE] + window and best[VALUE] < math.inf:
            break
        found = descend(objective, data, coarse[row], search)
        best = found if found[VALUE] < best[VALUE] else best
    return best


@kernel
def descend(objective: Objective, data: Data, start: Vector, search: Search) -> Vector:
    """The minimum reached by one local search from a start, which may be an earlier minimum."""
    row = np.empty(search.lower.size + 2)
    copy_into(start[: search.lower.size], row)
    value, converged = minimize(objective, data, row[:VALUE], search)
    row[VALUE], row[CONVERGED] = value, 1.0 if converged else 0.0
    return row


@kernel
def within(search: Search, index: int, low: float, high: float) -> Search:
    """The search with new bounds on one variable."""
    lower, upper = search.lower.copy(), search.upper.copy()
    lower[index], upper[index] = low, high
    return Search(lower, upper, search.tolerance, search.max_steps, search.has_hessian)


@kernel
def no_minimum(size: int) -> Vector:
    """A row for `size` variables whose value is inf, so that any minimum is better."""
    row = np.zeros(size + 2)
    row[VALUE] = math.inf
    return row


@kernel
def best_of(minima: Matrix) -> Vector:
    """The first of the minima, or `no_minimum` if there is none."""
    return minima[0] if minima.shape[0] else no_minimum(minima.shape[1] - 2)


@norefcount
def best_row(rows: Matrix, column: int) -> int:
    """The first row that has the least entry in a column, for minima that are not sorted."""
    best = 0
    for row in range(1, rows.shape[0]):
        best = row if rows[row, column] < rows[best, column] else best
    return best
