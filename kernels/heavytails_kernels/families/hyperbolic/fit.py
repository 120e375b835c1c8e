"""The generalized hyperbolic fit.

For lam < 1 the density can spike on one observation as delta shrinks, so there delta has a floor.
The search runs above the floor first, and goes on from there to the edges: gamma = 0, the skewed
t; delta = 0, the variance gamma; and that distribution's corner at lam = 1, the asymmetric Laplace.
"""

import math

import numpy as np

from ...contract.result import DEGENERATE, OWN_FLAG, PARAMS, TOO_MANY_TIES, refuse, report
from ...contract.sample import Sample, is_spike, shortest_span
from ...jit.decorators import Matrix, Vector, kernel
from ...numerics.multistart import CONVERGED, VALUE, descend, multistart, no_minimum, within
from ...numerics.optimize import Data, Search, as_objective
from ...numerics.ranks import count_at_most, count_below
from ..asymmetric_laplace import LaplaceFit, best_laplace
from ..normal import fit_moments
from ..smooth_search import EDGE_SLACK, SHORT, Scaled, prefer_edge, report_normal, scale_sample
from .likelihood import (
    CENTRE,
    LOG_DELTA,
    LOG_GAMMA,
    MOST_LAM,
    ONE_SIDED,
    SHAPE,
    SKEW,
    drift,
    exact_loglik,
    far_edges,
    follow_skew,
    is_rounded,
    objective,
    objective_by_mu,
    whole_box,
    write_params,
)

T_LIMIT = OWN_FLAG << 2
VARIANCE_GAMMA_LIMIT = OWN_FLAG << 3
AL_LIMIT = OWN_FLAG << 4
DELTA_AT_FLOOR = OWN_FLAG << 5
LAM_AT_LIMIT = OWN_FLAG << 6

FLOOR = 0.05  # For lam < 1, the least delta as a share of the mean distance from the median.
_LOG_NO_DELTA = -16.0
_SLIVER = 1e-9  # The scale of a missing tail over the other's; alpha - |beta| keeps seven digits.
_SHAPE_ONE, _SHAPE_MOST = math.asinh(1.0), math.asinh(MOST_LAM)

# (delta, gamma, beta, lam) of the starts. Long samples of the usual kind need the first three.
_SHAPES = (
    (1.3, 0.3, 0.0, -1.3),
    (0.3, 1.2, 0.0, 1.0),
    (2.2, 0.05, 0.0, -2.5),
    (0.1, 3.0, 0.0, 4.0),
    (1.5, 3.0, 4.0, -0.5),
    (1.5, 3.0, -4.0, -0.5),
    (0.1, 6.0, 10.0, 2.0),
    (0.1, 6.0, -10.0, 2.0),
    (2.0, 0.3, 3.0, -4.0),
    (2.0, 0.3, -3.0, -4.0),
)
_USUAL, _CUSPS = 3, 14

_SHARP_LOG_DELTA = -1.5  # Compression cannot resolve a density narrower than this.
# A coarse minimum is refined if it is this near the best. For a sharp density the window is wider,
# and grows with the sample size.
_WINDOW, _SHARP_WINDOW, _SHARP_ERROR = 0.02, 2.0, 0.002
_NEAR_SHAPE_ONE = 0.7  # A fit on delta's floor with a larger shape goes on below it.
_LAPLACE_WINDOW = 1.0  # A Laplace or exponential distribution this near the best is a start too.
_COARSE_TOLERANCE, _KINKED_STEPS = 1e-6, 60


@kernel
def _starts(points: Vector, is_usual: bool) -> Matrix:
    """Rows of theta: smooth shapes and, unless the sample is usual, cusps on its densest places."""
    size, shapes = points.size, _USUAL if is_usual else len(_SHAPES)
    starts = np.zeros((shapes + (0 if is_usual else _CUSPS), 5))
    for row in range(shapes):
        start, (delta, gamma, beta, lam) = starts[row], _SHAPES[row]
        start[LOG_DELTA], start[LOG_GAMMA] = math.log(delta), math.log(gamma)
        start[SKEW], start[SHAPE] = math.asinh(beta), math.asinh(lam)
    for k in range(starts.shape[0] - shapes):
        start = starts[shapes + k]
        first, stop = k * size // _CUSPS, (k + 1) * size // _CUSPS
        span = min(max(size // 25, 1), size - 1 - first)
        start[CENTRE], _ = shortest_span(points[first : max(stop, first + 1) + span], span)
        start[LOG_DELTA], start[SHAPE] = -math.inf, 0.5
        start[SKEW] = 1.2 * math.atanh(1.0 - (2 * k + 1) / _CUSPS)
    return starts


@kernel
def _above_floor(scaled: Scaled, coarse: Vector, search: Search) -> Vector:
    """Refine a coarse minimum on the full data, on the boundary gamma = 0 if that is as good."""
    cost, no_gamma = as_objective(objective), search.lower[LOG_GAMMA]
    # For lam > -1 the likelihood always rises off the edge, and steeply.
    has_small_gamma = coarse[LOG_GAMMA] < math.log(0.1 + abs(math.sinh(coarse[SKEW])))
    if coarse[SHAPE] < -_SHAPE_ONE and has_small_gamma:
        on_edge = within(search, LOG_GAMMA, no_gamma, no_gamma)
        on_edge = within(on_edge, SHAPE, -_SHAPE_MOST, -_SHAPE_ONE)
        edge = descend(cost, scaled.coarse, coarse, on_edge)
        if edge[VALUE] <= coarse[VALUE] + EDGE_SLACK:
            edge = descend(cost, scaled.full, edge, on_edge)
            if abs(edge[SKEW]) > 1e-3:
                return follow_skew(scaled.full, edge, on_edge)
            student = descend(cost, scaled.full, edge, within(on_edge, SKEW, 0.0, 0.0))
            return prefer_edge(student, edge)
    return follow_skew(scaled.full, descend(cost, scaled.full, coarse, search), search)


@kernel
def _descend_among_kinks(data: Data, start: Vector, search: Search) -> Vector:
    """`descend` for a density so sharp that mu may have to rest on an observation."""
    cost, points = as_objective(objective), data.points
    best = descend(cost, data, start, search)
    if best[CONVERGED] == 1.0 or best[VALUE] == math.inf:
        return best
    by_mu = as_objective(objective_by_mu)
    best[CENTRE] -= drift(best)
    for _ in range(10):
        above = min(max(count_below(points, best[CENTRE]), 1), points.size - 1)
        is_nearer = points[above] - best[CENTRE] < best[CENTRE] - points[above - 1]
        mu = points[above] if is_nearer else points[above - 1]
        held = descend(by_mu, data, best, within(search, CENTRE, mu, mu))
        before = held if held[VALUE] < best[VALUE] else best
        best = descend(by_mu, data, before, search)
        if best[VALUE] > held[VALUE] - 0.1 * EDGE_SLACK and held[CONVERGED] == 1.0:
            best[CONVERGED] = 1.0  # Freeing mu gained nothing.
        if best[CONVERGED] == 1.0:
            break
    best[CENTRE] += drift(best)
    return best


@kernel
def _below_floor(data: Data, start: Vector, box: Search) -> Vector:
    """The minimum with lam >= 1 and any delta. It tries delta = 0 last, as that has kinks."""
    search = Search(box.lower, box.upper, box.tolerance, _KINKED_STEPS, box.has_hessian)
    search = within(search, SHAPE, _SHAPE_ONE, _SHAPE_MOST)
    free = within(search, LOG_DELTA, _LOG_NO_DELTA, box.upper[LOG_DELTA])
    inner = follow_skew(data, _descend_among_kinks(data, start, free), free)
    on_edge = within(search, LOG_DELTA, _LOG_NO_DELTA, _LOG_NO_DELTA)
    return prefer_edge(_descend_among_kinks(data, inner, on_edge), inner)


@kernel
def _exponential(points: Vector, end: int, mean: float) -> LaplaceFit:
    """A start beside the exponential distribution that begins at the first or the last point."""
    scale, sliver = abs(mean - points[end]), 1e-3
    left, right = (sliver, scale) if end == 0 else (scale, sliver)
    return LaplaceFit(points[end], left, right, -points.size * (1.0 + math.log(scale)))


@kernel
def _laplace_start(limit: LaplaceFit) -> Vector:
    beta = 0.5 / limit.left - 0.5 / limit.right
    log_gamma = -0.5 * math.log(limit.left * limit.right)
    start = np.array([limit.position, -7.0, log_gamma, math.asinh(beta), _SHAPE_ONE])
    start[CENTRE] += drift(start)
    return start


@kernel
def _best_minimum(scaled: Scaled, log_floor: float, laplace: LaplaceFit) -> Vector:
    points, cost = scaled.full.points, as_objective(objective)
    box = whole_box(points)
    search = within(box, LOG_DELTA, log_floor, box.upper[LOG_DELTA])
    # Below this the slope in gamma vanishes, so a search that went there would stay.
    first = within(search, LOG_GAMMA, box.lower[LOG_GAMMA] + 16.0, box.upper[LOG_GAMMA])
    first = Search(first.lower, first.upper, _COARSE_TOLERANCE, first.max_steps, first.has_hessian)
    is_usual = points.size > 4 * SHORT
    minima = multistart(cost, scaled.coarse, _starts(points, is_usual), first)
    if is_usual and not (
        minima.shape[0] and minima[0, LOG_DELTA] > _SHARP_LOG_DELTA and abs(minima[0, SKEW]) < 1
    ):
        minima = multistart(cost, scaled.coarse, _starts(points, not is_usual), first)

    best = no_minimum(5)
    for k in range(minima.shape[0]):
        coarse = minima[k]
        is_sharp = coarse[LOG_DELTA] < max(log_floor, _SHARP_LOG_DELTA) + 1e-9
        window = _SHARP_WINDOW + _SHARP_ERROR * points.size if is_sharp else _WINDOW
        if coarse[VALUE] > best[VALUE] + window:
            continue
        found = _above_floor(scaled, coarse, search)
        if found[LOG_DELTA] <= log_floor and found[SHAPE] > _NEAR_SHAPE_ONE:
            found = prefer_edge(_below_floor(scaled.full, found, box), found)
        best = found if found[VALUE] < best[VALUE] - 0.1 * EDGE_SLACK else best
    mean, _, _ = fit_moments(points, 0.0)
    for limit in (laplace, _exponential(points, 0, mean), _exponential(points, -1, mean)):
        if -limit.loglik < best[VALUE] + _LAPLACE_WINDOW:
            found = _below_floor(scaled.full, _laplace_start(limit), box)
            best = found if found[VALUE] < best[VALUE] - 0.1 * EDGE_SLACK else best
    return best


@kernel
def fit(sample: Sample, settings: Vector, row: Vector) -> None:
    values, size = sample.values, sample.values.size
    if 2 * sample.ties >= size:
        refuse(row, TOO_MANY_TIES)
        return
    scaled = scale_sample(sample, 2.0 * FLOOR * sample.spread)
    points, unit = scaled.full.points, scaled.unit
    log_floor = math.log(FLOOR * sample.spread / unit)
    first, stop = count_at_most(points, points[0]), count_below(points, points[-1])
    laplace = best_laplace(points, first, stop)
    best = _best_minimum(scaled, log_floor, laplace)
    # With the exponential distributions, which no search reaches.
    laplace = best_laplace(points, 0, size)
    loglik = max(-best[VALUE], laplace.loglik) - size * math.log(unit)
    if report_normal(sample, loglik, row):
        return

    params = row[PARAMS : PARAMS + 5]
    if laplace.loglik >= -best[VALUE] - EDGE_SLACK:
        sliver = _SLIVER * (laplace.left + laplace.right)
        left = 0.5 / (unit * max(laplace.left, sliver))
        right = 0.5 / (unit * max(laplace.right, sliver))
        params[0], params[1], params[2], params[3] = 1.0, left + right, left - right, 0.0
        params[4] = values[count_below(points, laplace.position)]
        edges = AL_LIMIT | (ONE_SIDED if min(laplace.left, laplace.right) == 0.0 else 0)
        report(row, exact_loglik(values, params), edges, True)
        return
    params[0] = 1.0 if best[SHAPE] == _SHAPE_ONE else math.sinh(best[SHAPE])
    write_params(best, sample.centre, unit, params[1:])
    edges = far_edges(best) | (LAM_AT_LIMIT if abs(best[SHAPE]) >= _SHAPE_MOST else 0)
    if best[LOG_GAMMA] <= whole_box(points).lower[LOG_GAMMA] and params[0] < 0.0:
        params[1], edges = abs(params[2]), edges | T_LIMIT
    if best[LOG_DELTA] <= _LOG_NO_DELTA:
        params[3], edges = 0.0, edges | VARIANCE_GAMMA_LIMIT
    elif best[LOG_DELTA] == log_floor:
        edges |= DELTA_AT_FLOOR | (DEGENERATE if is_spike(sample) else 0)
    loglik = exact_loglik(values, params) if edges or is_rounded(best) else loglik
    report(row, loglik, edges, best[CONVERGED] == 1.0)
