"""The GNL's log-likelihood with its gradient and Hessian, all from one set of nodes.

Derivatives are first taken in (m, d, s^2, c, rho), the terms of the normal mixture. With
r = (y - d t) / v at a node, the factors that they bring down are H1, t H1, H2 / 2, t H2 / 2 and
log t - digamma(rho), where H1 = r, H2 = r^2 - 1 / v and so on are Hermite polynomials.
"""

import math

import numpy as np

from ...jit.decorators import Matrix, Vector, kernel, norefcount, norefcount_sum, scalar
from ...jit.simd import SIMD_WIDTH, aligned_rows, broadcast, horizontal_sum, load, maximum, store
from ...numerics.chebyshev import chebyshev_basis, chebyshev_weights, interpolation_error
from ...numerics.optimize import Data
from ...numerics.special import digamma, trigamma
from ...numerics.sums import sum_of
from ...numerics.vecmath import fast_exp, log
from .nodes import COLUMNS, DENSITY, INVERSE_SD, LOG_TIME, LOG_WEIGHT, TIME, Shape, place_nodes
from .space import DEPTH, IS_MEAN, location, scales

_BLOCK = 128  # Points that share nodes, at most.
_BLOCK_NODES, _POINT_NODES = 128, 2048  # The most nodes for a block, and for a lone point.
_ORDER = 16  # Of a Chebyshev rule.
_BASIS = chebyshev_basis(_ORDER)
_TERMS = 5  # m, d, s^2, c and rho.

# Rows of the work array: a block's points less m and their weights; the same of a Chebyshev rule;
# each density as exp(log) * sum; SIMD sums of the gradient, then of the Hessian; scratch.
_Y, _WEIGHT, _RULE_Y, _RULE_WEIGHT, _LOG, _SUM, _TOTALS, _SCRATCH = range(8)
_WORK_SHAPE = _SCRATCH + 3, max(_BLOCK, SIMD_WIDTH * _TERMS * (_TERMS + 3) // 2)

# The log-density is interpolated over a run of this many points, if the run is no wider than s or
# than its distance from the core, and the interpolant's error is then small enough.
_LEAST_RUN, _CORE, _MOST_ERROR = 40, 2.5, 1e-11

# A row of the table of nodes: a SIMD vector of its terms, the mean and log weight of its normal
# distribution, and products of its precision P, its time T and L = log T - digamma(rho).
_MEAN, _LEVEL, _P, _HALF_P, _3P, _6PP, _T, _TT, _TL, _L, _LL = range(SIMD_WIDTH, SIMD_WIDTH + 11)
_TABLE_WIDTH = 3 * SIMD_WIDTH


@scalar
def _tabulate(nodes: Matrix, drift: float, mean_log: float, table: Matrix) -> None:
    """Precompute each node's constants, so that the SIMD loops do no scalar arithmetic."""
    for k in range(nodes.shape[0]):
        time, log_time = nodes[k, TIME], nodes[k, LOG_TIME] - mean_log
        node, precision = table[k], nodes[k, INVERSE_SD] ** 2
        node[_MEAN], node[_LEVEL] = drift * time, nodes[k, LOG_WEIGHT]
        node[_P], node[_HALF_P] = precision, 0.5 * precision
        node[_3P], node[_6PP] = 3.0 * precision, 6.0 * precision * precision
        node[_T], node[_TT], node[_TL] = time, time * time, time * log_time
        node[_L], node[_LL] = log_time, log_time * log_time


@scalar
def _add_packed(points: Vector, weights: Vector, first: int, table: Matrix, work: Matrix) -> None:
    """Find the densities of `SIMD_WIDTH` points from `first` on, and add their derivatives.

    As one loop this is half as fast: each step would wait on too long a chain of results.
    """
    y, top = load(points[first:]), broadcast(-math.inf)
    for k in range(table.shape[0]):
        offset = y - table[k, _MEAN]
        log_term = table[k, _LEVEL] - offset * offset * table[k, _HALF_P]
        top = maximum(log_term, top)
        store(log_term, table[k])
    for k in range(table.shape[0]):
        store(fast_exp(load(table[k]) - top), table[k])

    # Sums of the terms times a Hermite polynomial, with a t for each factor t, and an l for log t.
    h0 = h1 = h1t = h2 = h2t = h2tt = h3 = h3t = h3tt = h4 = h4t = h4tt = broadcast(0.0)
    h0l = h0ll = h1l = h1tl = h2l = h2tl = broadcast(0.0)
    for k in range(table.shape[0]):
        node = table[k]
        t, tt, tl, log_t = node[_T], node[_TT], node[_TL], node[_L]
        term, r = load(node), (y - node[_MEAN]) * node[_P]
        shifted = r * r - node[_3P]
        one, two = term * r, term * (r * r - node[_P])
        three, four = one * shifted, term * (shifted * shifted - node[_6PP])
        h0, h0l, h0ll = h0 + term, h0l + term * log_t, h0ll + term * node[_LL]
        h1, h1t, h1l, h1tl = h1 + one, h1t + one * t, h1l + one * log_t, h1tl + one * tl
        h2, h2t, h2l, h2tl = h2 + two, h2t + two * t, h2l + two * log_t, h2tl + two * tl
        h2tt = h2tt + two * tt
        h3, h3t, h3tt = h3 + three, h3t + three * t, h3tt + three * tt
        h4, h4t, h4tt = h4 + four, h4t + four * t, h4tt + four * tt

    store(top, work[_LOG, first:])
    store(h0, work[_SUM, first:])
    scores = (h1, h1t, 0.5 * h2, 0.5 * h2t, h0l)
    bends = (
        h2,
        h2t, h2tt,
        0.5 * h3, 0.5 * h3t, 0.25 * h4,
        0.5 * h3t, 0.5 * h3tt, 0.25 * h4t, 0.25 * h4tt,
        h1l, h1tl, 0.5 * h2l, 0.5 * h2tl, h0ll,
    )  # fmt: skip
    inverse = 1.0 / h0
    share, entry = load(weights[first:]) * inverse, 0
    for row in range(_TERMS):
        sums = work[_TOTALS, SIMD_WIDTH * row :]
        store(load(sums) + share * scores[row], sums)
        for column in range(row + 1):
            sums = work[_TOTALS, SIMD_WIDTH * (_TERMS + entry) :]
            bend = bends[entry] - inverse * scores[row] * scores[column]
            store(load(sums) + share * bend, sums)
            entry += 1


@norefcount_sum
def _take_logs(weights: Vector, logs: Vector, sums: Vector) -> float:
    loglik = 0.0
    for i in range(weights.size):
        logs[i] += log(sums[i])
        loglik += weights[i] * logs[i]
    return loglik


@norefcount
def _add_points(points: Vector, weights: Vector, table: Matrix, work: Matrix) -> float:
    """The log-likelihood of points that fill whole SIMD vectors.

    Their derivatives are added to `work`, and their log-densities left in it.
    """
    for first in range(0, points.size, SIMD_WIDTH):
        _add_packed(points, weights, first, table, work)
    return _take_logs(weights, work[_LOG], work[_SUM])


@scalar
def _smooth_run(points: Vector, s: float) -> int:
    """Over how many of the first points, a multiple of SIMD_WIDTH, the log-density looks smooth."""
    for count in range(points.size, _LEAST_RUN - 1, -SIMD_WIDTH):
        low, high = points[0], points[count - 1]
        if 0.0 < high - low < max(s, max(low, -high) - _CORE * s):
            return count
    return 0


@norefcount_sum
def _compress_run(points: Vector, weights: Vector, work: Matrix) -> None:
    """Write the points' Chebyshev rule in its rows of `work`."""
    chebyshev_weights(_BASIS, points, weights, work[_RULE_WEIGHT], work[_SCRATCH:])
    middle, half = 0.5 * (points[-1] + points[0]), 0.5 * (points[-1] - points[0])
    for j in range(_ORDER):
        work[_RULE_Y, j] = middle + half * _BASIS.nodes[j]


@norefcount
def _add_block(size: int, s: float, table: Matrix, work: Matrix) -> float:
    """`_add_points` for a block, with its dense runs replaced by Chebyshev rules."""
    rule_points, rule_weights = work[_RULE_Y, :_ORDER], work[_RULE_WEIGHT, :_ORDER]
    loglik, first = 0.0, 0
    while first < size:
        count = _smooth_run(work[_Y, first:size], s)
        stop = first + (count or (SIMD_WIDTH if size - first > _LEAST_RUN else size - first))
        points, weights, first = work[_Y, first:stop], work[_WEIGHT, first:stop], stop
        if count:
            _compress_run(points, weights, work)
            ruled = _add_points(rule_points, rule_weights, table, work)
            if interpolation_error(_BASIS, work[_LOG]) < _MOST_ERROR:
                loglik += ruled
                continue
            for j in range(_ORDER):
                rule_weights[j] = -rule_weights[j]
            _add_points(rule_points, rule_weights, table, work)  # Takes its derivatives back.
        loglik += _add_points(points, weights, table, work)
    return loglik


@norefcount
def _sum_blocks(
    data: Data, m: float, shape: Shape, work: Matrix, nodes: Matrix, table: Matrix
) -> float:
    """The log-likelihood. Its derivatives are left in `work`."""
    points, weights, depth = data.points, data.weights, data.context[DEPTH]
    drift, mean_log = shape.a - shape.b, digamma(shape.rho)
    for i in range(work.shape[1]):
        work[_TOTALS, i] = 0.0
    loglik = 0.0
    start, size = 0, _BLOCK
    while start < points.size:
        size = min(size, points.size - start)
        width = (size + SIMD_WIDTH - 1) // SIMD_WIDTH * SIMD_WIDTH
        block, block_weights = points[start:], weights[start:]
        for i in range(size):
            work[_Y, i], work[_WEIGHT, i] = block[i] - m, block_weights[i]
        for i in range(size, width):
            work[_Y, i], work[_WEIGHT, i] = work[_Y, size - 1], 0.0
        room = _BLOCK_NODES if size > SIMD_WIDTH else 2 * _BLOCK_NODES
        count = place_nodes(shape, work[_Y, :size], DENSITY, depth, room, nodes)
        if count == 0:
            if size == 1:
                return -math.inf
            size = (size + 1) // 2
            continue
        _tabulate(nodes[:count], drift, mean_log, table)
        loglik += _add_block(width, shape.s, table[:count], work)
        start, size = start + size, min(2 * size, _BLOCK)
    return loglik


@kernel
def mixture_loglik(data: Data, m: float, shape: Shape, grad: Vector, hess: Matrix) -> float:
    """The log-likelihood of sorted, weighted points; fills the mixture's derivatives."""
    work, nodes = aligned_rows(*_WORK_SHAPE), np.empty((_POINT_NODES, COLUMNS))
    table = aligned_rows(_POINT_NODES, _TABLE_WIDTH)
    loglik = _sum_blocks(data, m, shape, work, nodes, table)
    entry = _TERMS
    for row in range(_TERMS):
        grad[row] = horizontal_sum(load(work[_TOTALS, SIMD_WIDTH * row :]))
        for column in range(row + 1):
            hess[row, column] = horizontal_sum(load(work[_TOTALS, SIMD_WIDTH * entry :]))
            entry += 1
    hess[-1, -1] -= sum_of(data.weights) * trigamma(shape.rho)
    return loglik


# Each of the mixture's terms is a sum of exponentials of theta: its row, and their exponents.
_ROWS = (0, 0, 1, 1, 2, 3, 4)
_EXPONENTS = np.array(
    [
        [0.0, 1.0, 0.0, 0.5],
        [0.0, 0.0, 1.0, 0.5],
        [0.0, 1.0, 0.0, -0.5],
        [0.0, 0.0, 1.0, -0.5],
        [2.0, 0.0, 0.0, 0.0],
        [0.0, 1.0, 1.0, -1.0],
        [0.0, 0.0, 0.0, 1.0],
    ]
)


@kernel
def objective(data: Data, theta: Vector, grad: Vector, hess: Matrix) -> float:
    """The negative log-likelihood at a point of `space`."""
    s, a, b, rho = scales(theta)
    scratch = np.empty((11, 5))
    slopes, bends, jacobian = scratch[0], scratch[1:6], scratch[6:]
    m, lever = location(theta, data.context), data.context[IS_MEAN] * rho
    loglik = mixture_loglik(data, m, Shape(s, a, b, rho), slopes, bends)
    parts = (-lever * a, lever * b, a, -b, s * s, 2.0 * a * b, rho)
    for i in range(4):
        grad[i] = 0.0
        for row in range(5):
            jacobian[row, i] = 0.0
        for k in range(7):
            change = parts[k] * _EXPONENTS[k, i]
            jacobian[_ROWS[k], i] += change
            grad[i] -= slopes[_ROWS[k]] * change
            for j in range(i + 1):
                hess[i, j] -= slopes[_ROWS[k]] * change * _EXPONENTS[k, j]
        for row in range(5):
            pushed = 0.0
            for column in range(5):
                pushed += bends[max(row, column), min(row, column)] * jacobian[column, i]
            for j in range(i + 1):
                hess[i, j] -= pushed * jacobian[row, j]
    return -loglik
