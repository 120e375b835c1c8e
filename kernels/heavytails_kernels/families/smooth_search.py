"""Steps that the fits of smooth laws on the whole line have in common.

A minimum is a row (theta..., value, converged), as in `numerics.multistart`.
"""

import math
from typing import NamedTuple

import numpy as np

from ..contract.result import LAW, OWN_FLAG, PARAMS, report
from ..contract.sample import Sample
from ..jit.decorators import Matrix, Vector, kernel, scalar
from ..numerics.compress import compress
from ..numerics.multistart import CONVERGED, VALUE
from ..numerics.optimize import Data, Objective, Search, copy_into, minimize
from .normal import fit_moments

NORMAL_LIMIT = OWN_FLAG << 0

EDGE_SLACK = 1e-6  # An edge that comes this near the best log-likelihood is preferred to it.
SHORT = 150  # Samples up to this size gain nothing by compression, and often have rival peaks.


class Scaled(NamedTuple):
    """A sample as (values - median) / unit: in full, and as few weighted points."""

    full: Data
    rough: Data
    unit: float


@scalar
def standard_score(value: float, centre: float, factor: float) -> float:
    return (value - centre) * factor  # Apart, so that reordering cannot multiply it out.


@kernel
def core_points(sample: Sample, least_unit: float) -> tuple[Vector, float]:
    """(values - median) / unit, and the unit: one from the quartiles, which ignore outliers."""
    values, size = sample.values, sample.values.size
    unit = 0.75 * (values[size - 1 - size // 4] - values[size // 4])
    unit = max(unit, least_unit) if unit > 1e-50 * sample.spread else sample.spread
    points = np.empty(size)
    for i in range(size):
        points[i] = (values[i] - sample.centre) * (1.0 / unit)
    return points, unit


@kernel
def scale_sample(sample: Sample, least_unit: float) -> Scaled:
    points, unit = core_points(sample, least_unit)
    full = Data(points, np.ones(points.size), points[:0])
    if points.size <= SHORT:
        return Scaled(full, full, unit)
    nodes, weights = compress(points)
    return Scaled(full, Data(nodes, weights, points[:0]), unit)


@kernel
def no_minimum(size: int) -> Vector:
    """A row for `size` variables that any minimum beats."""
    row = np.zeros(size + 2)
    row[VALUE] = math.inf
    return row


@kernel
def best_of(minima: Matrix) -> Vector:
    return minima[0] if minima.shape[0] else no_minimum(minima.shape[1] - 2)


@kernel
def descend(objective: Objective, data: Data, start: Vector, search: Search) -> Vector:
    """The minimum reached from a start, which may be an earlier minimum."""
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
def prefer_edge(edge: Vector, inner: Vector) -> Vector:
    """The better of two minima. The edge wins a near tie, as an inner search only approaches it."""
    return edge if edge[VALUE] <= inner[VALUE] + EDGE_SLACK else inner


@kernel
def report_normal(sample: Sample, rival_loglik: float, row: Vector) -> bool:
    """Report the normal law, as a family's first limit, unless the rival beats it."""
    mean, sigma, loglik = fit_moments(sample.values, sample.centre)
    if rival_loglik > loglik + EDGE_SLACK:
        return False
    row[LAW], row[PARAMS], row[PARAMS + 1] = 1.0, mean, sigma
    report(row, loglik, NORMAL_LIMIT, True)
    return True
