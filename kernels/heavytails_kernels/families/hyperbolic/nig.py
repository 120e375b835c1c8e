"""The normal inverse Gaussian, the generalized hyperbolic distribution with lam = -1/2.

params = (alpha, beta, delta, mu).
"""

import math

import numpy as np

from ...contract.result import PARAMS, TOO_MANY_TIES, refuse, report
from ...contract.sample import Sample, shortest_span
from ...jit.decorators import Matrix, Vector, kernel
from ...numerics.multistart import CONVERGED, VALUE, multistart, polish, within
from ...numerics.optimize import as_objective
from ..smooth_search import SHORT, report_normal, scale_sample
from . import law
from .likelihood import (
    CENTRE,
    LOG_DELTA,
    LOG_GAMMA,
    SHAPE,
    SKEW,
    exact_loglik,
    far_edges,
    follow_skew,
    is_rounded,
    objective,
    whole_box,
    write_params,
)

_SHAPE = math.asinh(-0.5)
_PLAIN_SKEW, _PLAIN_LOG_DELTA = 0.7, (-0.8, 1.2)  # Within these a long sample has one maximum.
_COARSE_ERROR = 0.02  # For each value, how far compression can move the log-likelihood.


@kernel
def _with_lam(params: Vector) -> Vector:
    return np.array([-0.5, params[0], params[1], params[2], params[3]])


@kernel
def logpdf(x: Vector, params: Vector, out: Vector) -> None:
    law.logpdf(x, _with_lam(params), out)


@kernel
def log_tails(x: Vector, params: Vector, log_below: Vector, log_above: Vector) -> None:
    law.log_tails(x, _with_lam(params), log_below, log_above)


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    law.quantile(below, above, _with_lam(params), out)


@kernel
def excess(x: Vector, params: Vector, upper: bool, out: Vector) -> None:
    law.excess(x, _with_lam(params), upper, out)


@kernel
def _extra_starts(points: Vector, ties: int) -> Matrix:
    """Rows of theta: skewed shapes, and a narrow one on the densest cluster of either half."""
    size, starts = points.size, np.zeros((6, 5))
    span = max(size // 3, ties)
    for row in range(6):
        sign, start = 1.0 if row % 2 else -1.0, starts[row]
        if row < 2:
            start[LOG_DELTA], start[LOG_GAMMA], start[SKEW] = 0.5, 1.0, 2.0 * sign
            continue
        part = points[: size // 2 + span] if sign > 0.0 else points[size // 2 - span :]
        start[CENTRE], half_width = shortest_span(part, span)
        start[LOG_DELTA], start[LOG_GAMMA] = math.log(half_width), -1.0
        start[SKEW] = 0.0 if row < 4 else 2.0 * sign
    return starts


@kernel
def fit(sample: Sample, settings: Vector, row: Vector) -> None:
    size, cost = sample.values.size, as_objective(objective)
    if 2 * sample.ties >= size:  # A Cauchy core could shrink onto the ties.
        refuse(row, TOO_MANY_TIES)
        return
    full, coarse, unit = scale_sample(sample, 0.0)
    search = within(whole_box(full.points), SHAPE, _SHAPE, _SHAPE)
    start = np.zeros((1, 5))
    start[0, LOG_GAMMA] = -0.5 - math.log(sample.spread / unit)
    best = polish(cost, full, multistart(cost, coarse, start, search), 0.0, search)
    is_plain = abs(best[SKEW]) < _PLAIN_SKEW and best[CONVERGED] == 1.0
    is_plain &= _PLAIN_LOG_DELTA[0] < best[LOG_DELTA] < _PLAIN_LOG_DELTA[1]
    if size <= SHORT or not is_plain:
        minima = multistart(cost, coarse, _extra_starts(full.points, sample.ties), search)
        other = polish(cost, full, minima, _COARSE_ERROR * size, search)
        best = follow_skew(full, other if other[VALUE] < best[VALUE] - 1e-8 else best, search)
    loglik = -best[VALUE] - size * math.log(unit)
    if not report_normal(sample, loglik, row):
        write_params(best, sample.centre, unit, row[PARAMS:])
        if is_rounded(best):
            loglik = exact_loglik(sample.values, _with_lam(row[PARAMS:]))
        report(row, loglik, far_edges(best), best[CONVERGED] == 1.0)
