"""Fitting a stable distribution: Newton's method on a compressed sample, then on a finer one."""

import math

import numpy as np

from ...contract.result import DEGENERATE, OWN_FLAG, PARAMS, TOO_MANY_TIES, refuse, report
from ...contract.sample import Sample, is_spike, shortest_span
from ...jit.decorators import Matrix, Vector, kernel
from ...numerics.compress import compress_accurately, is_resolved
from ...numerics.multistart import CONVERGED, VALUE, best_of, descend, multistart
from ...numerics.optimize import Data, Search, as_objective, copy_into
from ...numerics.sums import dot
from ..normal import fit_moments
from ..smooth_search import EDGE_SLACK, NORMAL_LIMIT, SHORT, scale_sample
from .likelihood import ALPHA, BETA, LOC, LOG_SCALE, log_densities, objective

ALPHA_AT_FLOOR = OWN_FLAG << 1
ONE_HEAVY_TAIL = OWN_FLAG << 2

LEAST_ALPHA = 0.5  # The likelihood has no bound once alpha < ties / (size - ties).
_LEAST_LOG_SCALE = math.log(1e-12)
_TOLERANCE, _MAX_STEPS = 1e-9, 200

_SCALE_OF_UNIT = 0.69  # For alpha over 1, the scale is nearly half the interquartile range.
_NORMAL_RANGE_RATIO = 2.44  # The normal distribution's 5-95% range over its interquartile range.
_CORE, _GROWTH = 2.5, 0.5  # Of the compressed sample's panels, in units of the scale.

# Further (alpha, beta) to start from in short or very heavy samples, which can have several maxima.
_OTHER_SHAPES = np.array([[1.7, 0.9], [1.7, -0.9], [1.0, 0.7], [1.0, -0.7], [0.6, 0.0]])
# The shares of the sample whose densest stretch also starts a search, as a narrow peak.
_CLUSTER_SHARES = np.array([0.5, 0.3])


@kernel
def _start_from_quantiles(points: Vector) -> Vector:
    """alpha from the weight of the tails, in the manner of McCulloch (1986)."""
    last = points.size - 1
    outer = points[last - last // 20] - points[last // 20]
    inner = points[last - last // 4] - points[last // 4]
    alpha = 1.0 / (0.5 + 0.53 * math.log(max(outer / inner / _NORMAL_RANGE_RATIO, 1.0)))
    return np.array([min(max(alpha, 0.6), 1.9), 0.0, math.log(_SCALE_OF_UNIT), 0.0])


@kernel
def _other_starts(points: Vector, first: Vector) -> Matrix:
    shapes, clusters = _OTHER_SHAPES.shape[0], _CLUSTER_SHARES.size
    starts = np.empty((1 + shapes + 3 * clusters, first.size))
    for row in range(starts.shape[0]):
        copy_into(first, starts[row])
    for k in range(shapes):
        starts[1 + k, ALPHA], starts[1 + k, BETA] = _OTHER_SHAPES[k, 0], _OTHER_SHAPES[k, 1]
    for k in range(3 * clusters):
        steps = max(int(_CLUSTER_SHARES[k // 3] * points.size), 1)
        middle, half_width = shortest_span(points, steps)
        start = starts[1 + shapes + k]
        start[ALPHA], start[BETA], start[LOC] = 0.6, 0.7 * (k % 3 - 1), middle
        start[LOG_SCALE] = math.log(max(half_width, 1e-3))
    return starts


@kernel
def _leave_normal(coarse: Data, best: Vector, search: Search) -> Vector:
    """At alpha = 2 beta has no effect, but the score for alpha is linear in it: try both ends."""
    for beta in (1.0, -1.0):
        start = best.copy()
        start[ALPHA], start[BETA] = 2.0, beta
        found = descend(as_objective(objective), coarse, start, search)
        best = found if found[VALUE] < best[VALUE] else best
    return best


@kernel
def _finish(points: Vector, coarse: Vector, search: Search) -> Vector:
    """The minimum on an accurate compression, refined until it resolves the log-density."""
    best, growth, centred = coarse, _GROWTH, np.empty(points.size)
    while True:
        loc = best[LOC]
        for i in range(points.size):
            centred[i] = points[i] - loc
        # The peak is as much narrower than the scale as it is higher than the Cauchy
        # distribution's.
        core = _CORE * math.exp(best[LOG_SCALE]) * min(best[ALPHA] / 1.6, 1.0) ** 3
        fine = compress_accurately(centred, core, growth)
        best[LOC] = 0.0
        best = descend(as_objective(objective), fine, best, search)
        found = log_densities(fine.points, best)
        best[LOC] += loc
        best[VALUE] = -dot(fine.weights, found)
        if is_resolved(fine, found):
            return best
        growth *= 0.4


@kernel
def _edges(sample: Sample, best: Vector) -> int:
    edges = ONE_HEAVY_TAIL if abs(best[BETA]) == 1.0 else 0
    edges |= ALPHA_AT_FLOOR if best[ALPHA] <= LEAST_ALPHA else 0
    collapsed = best[LOG_SCALE] <= _LEAST_LOG_SCALE or (edges & ALPHA_AT_FLOOR and is_spike(sample))
    return edges | DEGENERATE if collapsed else edges


@kernel
def fit(sample: Sample, settings: Vector, row: Vector) -> None:
    size = sample.values.size
    if sample.ties >= LEAST_ALPHA * (size - sample.ties):
        refuse(row, TOO_MANY_TIES)
        return
    full, coarse, unit = scale_sample(sample, 0.0)
    lower = np.array([LEAST_ALPHA, -1.0, _LEAST_LOG_SCALE, -math.inf])
    search = Search(lower, np.array([2.0, 1.0, math.inf, math.inf]), _TOLERANCE, _MAX_STEPS, True)

    first = _start_from_quantiles(full.points)
    best = descend(as_objective(objective), coarse, first, search)
    if size <= SHORT or best[ALPHA] < 1.0 or best[CONVERGED] == 0.0:
        starts = _other_starts(full.points, first)
        best = best_of(multistart(as_objective(objective), coarse, starts, search))
    if best[ALPHA] == 2.0:
        best = _leave_normal(coarse, best, search)
    if best[ALPHA] < 2.0 and best[VALUE] < math.inf:
        best = _finish(full.points, best, search)

    loglik = -best[VALUE] - size * math.log(unit)
    mean, sigma, normal_loglik = fit_moments(sample.values, sample.centre)
    if best[ALPHA] == 2.0 or loglik <= normal_loglik + EDGE_SLACK < loglik + math.inf:
        copy_into(np.array([2.0, 0.0, sigma / math.sqrt(2.0), mean]), row[PARAMS:])
        report(row, normal_loglik, NORMAL_LIMIT, True)
        return
    scale, loc = unit * math.exp(best[LOG_SCALE]), sample.centre + unit * best[LOC]
    copy_into(np.array([best[ALPHA], best[BETA], scale, loc]), row[PARAMS:])
    report(row, loglik, _edges(sample, best), best[CONVERGED] == 1.0)
