"""The GNL's log-likelihood with its gradient and Hessian, all from one set of nodes.

Derivatives are first taken in (m, d, s^2, c, rho), the terms of the normal mixture. With
r = (y - d t) / v at a node, the factors that they bring down are H1, t H1, H2 / 2, t H2 / 2 and
log t - digamma(rho), where H1 = r, H2 = r^2 - 1 / v and so on are Hermite polynomials.
"""

import math

import numpy as np

from ...jit.decorators import Matrix, Vector, borrowing, kernel
from ...numerics.optimize import Data
from ...numerics.special import digamma, trigamma
from ...numerics.vecmath import exp_of_share, log
from .mixture import largest_terms, standard_score
from .nodes import COLUMNS, DENSITY, INVERSE_SD, LOG_TIME, LOG_WEIGHT, TIME, Shape, place_nodes
from .space import DEPTH, PINNED, location, scales

_BLOCK, _LANES, _BLOCK_NODES = 128, 8, 128
_POINT_NODES = _BLOCK * _BLOCK_NODES // _LANES

# A block's vectors lie at fixed places in one array, so the compiler sees that none overlap.
_Y, _WEIGHT, _TOP, _SUM, _SCORE = (_BLOCK * row for row in range(5))
_TERMS = _SCORE + 5 * _BLOCK

_DEGREES = (1, 1, 2, 2, 0)  # Of each factor's Hermite polynomial.


@borrowing
def _sum_terms(work: Vector, width: int, drift: float, nodes: Matrix, mean_log: float) -> None:
    """Keep every term, and sum the terms and the five factors times the terms for each point."""
    for i in range(_SUM, _TERMS):
        work[i] = 0.0
    for k in range(nodes.shape[0]):
        time, inverse_sd, log_weight = nodes[k, TIME], nodes[k, INVERSE_SD], nodes[k, LOG_WEIGHT]
        log_time, terms = nodes[k, LOG_TIME] - mean_log, work[_TERMS + k * width :]
        precision = 0.5 * inverse_sd * inverse_sd
        for i in range(width):
            z = standard_score(work[_Y + i], drift * time, inverse_sd)
            terms[i] = term = exp_of_share(log_weight - work[_TOP + i] - 0.5 * z * z)
            first, second = term * z, term * (z * z - 1.0)
            work[_SUM + i] += term
            work[_SCORE + i] += first * inverse_sd
            work[_SCORE + _BLOCK + i] += first * (inverse_sd * time)
            work[_SCORE + 2 * _BLOCK + i] += second * precision
            work[_SCORE + 3 * _BLOCK + i] += second * (precision * time)
            work[_SCORE + 4 * _BLOCK + i] += term * log_time


@borrowing
def _add_scores(work: Vector, width: int, grad: Vector, hess: Matrix) -> float:
    """Add the scores, less their outer products, and return the block's log-likelihood."""
    loglik = 0.0
    for i in range(width):
        loglik += work[_WEIGHT + i] * (work[_TOP + i] + log(work[_SUM + i]))
        work[_SUM + i] = 1.0 / work[_SUM + i]
        work[_WEIGHT + i] *= work[_SUM + i]  # From here on, it turns a term into its share.
    for row in range(5):
        scores = work[_SCORE + row * _BLOCK :]
        for column in range(row + 1):
            others = work[_SCORE + column * _BLOCK :]
            total = product = 0.0
            for i in range(width):
                share = work[_WEIGHT + i] * scores[i]
                total += share
                product += share * (work[_SUM + i] * others[i])
            hess[row, column] -= product
        grad[row] += total
    return loglik


@borrowing
def _add_bends(
    work: Vector, width: int, drift: float, nodes: Matrix, mean_log: float, hess: Matrix
) -> None:
    """Add the second derivatives of the terms. They need five sums over the points a node."""
    for k in range(nodes.shape[0]):
        time, inverse_sd = nodes[k, TIME], nodes[k, INVERSE_SD]
        terms = work[_TERMS + k * width :]
        mass = first = second = third = fourth = 0.0
        for i in range(width):
            z = standard_score(work[_Y + i], drift * time, inverse_sd)
            share, square = terms[i] * work[_WEIGHT + i], z * z
            mass += share
            first += share * z
            second += share * square
            third += share * z * square
            fourth += share * square * square
        precision = inverse_sd * inverse_sd
        hermite = (
            mass,
            first * inverse_sd,
            (second - mass) * precision,
            (third - 3.0 * first) * precision * inverse_sd,
            (fourth - 6.0 * second + 3.0 * mass) * precision * precision,
        )
        factors = (1.0, time, 0.5, 0.5 * time, nodes[k, LOG_TIME] - mean_log)
        for row in range(5):
            for column in range(row + 1):
                bend = hermite[_DEGREES[row] + _DEGREES[column]]
                hess[row, column] += factors[row] * factors[column] * bend


@kernel
def mixture_loglik(data: Data, m: float, shape: Shape, grad: Vector, hess: Matrix) -> float:
    """The log-likelihood of sorted, weighted points; fills the mixture's derivatives."""
    points, weights, depth = data.points, data.weights, data.context[DEPTH]
    work, nodes = np.empty(_TERMS + _BLOCK * _BLOCK_NODES), np.empty((_POINT_NODES, COLUMNS))
    for row in range(5):
        grad[row] = 0.0
        for column in range(5):
            hess[row, column] = 0.0
    drift, mean_log = shape.a - shape.b, digamma(shape.rho)
    loglik = mass = 0.0
    start, size = 0, _BLOCK
    while start < points.size:
        size = min(size, points.size - start)
        width = (size + _LANES - 1) // _LANES * _LANES  # Padded, so that no scalar loop remains.
        for i in range(width):
            work[_Y + i] = points[start + min(i, size - 1)] - m
            work[_WEIGHT + i] = weights[start + i] if i < size else 0.0
        room = _BLOCK_NODES if size > _LANES else 2 * _BLOCK_NODES
        count = place_nodes(shape, work[:size], DENSITY, depth, room, nodes)
        if count == 0 or count * width > _BLOCK * _BLOCK_NODES:
            if size == 1:
                return -math.inf
            size = (size + 1) // 2
            continue
        for i in range(size):
            mass += work[_WEIGHT + i]
        largest_terms(work[:width], drift, nodes[:count], DENSITY, work[_TOP:])
        _sum_terms(work, width, drift, nodes[:count], mean_log)
        loglik += _add_scores(work, width, grad, hess)
        _add_bends(work, width, drift, nodes[:count], mean_log, hess)
        start, size = start + size, min(2 * size, _BLOCK)
    hess[4, 4] -= mass * trigamma(shape.rho)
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
    """The negative log-likelihood at a point of `gnl_space`."""
    s, a, b, rho = scales(theta)
    scratch = np.empty((11, 5))
    slopes, bends, jacobian = scratch[0], scratch[1:6], scratch[6:]
    m, lever = location(theta, data.context), data.context[PINNED] * rho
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
