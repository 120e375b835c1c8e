"""Steps shared by the fits of smooth distributions on the whole line.

A minimum is a row (theta..., value, converged), as in `numerics.multistart`.
"""

from typing import NamedTuple

import numpy as np

from ..contract.result import LAW, OWN_FLAG, PARAMS, report
from ..contract.sample import Sample, standardise
from ..jit.decorators import Vector, kernel
from ..numerics.compress import compress
from ..numerics.multistart import VALUE
from ..numerics.optimize import Data
from .normal import fit_moments

NORMAL_LIMIT = OWN_FLAG << 0

EDGE_SLACK = 1e-6  # An edge that comes this near the best log-likelihood is preferred to it.
# Samples up to this size gain nothing by compression, and often have several local maxima.
SHORT = 150


class Scaled(NamedTuple):
    """A sample as (values - median) / unit: in full, and after quadrature compression."""

    full: Data
    coarse: Data
    unit: float


@kernel
def core_points(sample: Sample, least_unit: float) -> tuple[Vector, float]:
    """(values - median) / unit, and the unit: one from the quartiles, which ignore outliers."""
    values, size = sample.values, sample.values.size
    unit = 0.75 * (values[size - 1 - size // 4] - values[size // 4])
    unit = max(unit, least_unit) if unit > 1e-50 * sample.spread else sample.spread
    return standardise(sample, unit), unit


@kernel
def scale_sample(sample: Sample, least_unit: float) -> Scaled:
    points, unit = core_points(sample, least_unit)
    full = Data(points, np.ones(points.size), points[:0])
    if points.size <= SHORT:
        return Scaled(full, full, unit)
    nodes, weights = compress(points)
    return Scaled(full, Data(nodes, weights, points[:0]), unit)


@kernel
def prefer_edge(edge: Vector, inner: Vector) -> Vector:
    """The better of two minima. The edge wins a near tie, as an inner search only approaches it."""
    return edge if edge[VALUE] <= inner[VALUE] + EDGE_SLACK else inner


@kernel
def report_normal(sample: Sample, rival_loglik: float, row: Vector) -> bool:
    """Report the normal limit and return True, unless `rival_loglik` is better."""
    mean, sigma, loglik = fit_moments(sample.values, sample.centre)
    if rival_loglik > loglik + EDGE_SLACK:
        return False
    row[LAW], row[PARAMS], row[PARAMS + 1] = 1.0, mean, sigma
    report(row, loglik, NORMAL_LIMIT, True)
    return True
