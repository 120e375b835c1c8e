"""The quasi-likelihood of GARCH(1,1) and GJR, with its gradient and Hessian in the parameters.

    h_t = omega + (alpha + gamma [e < 0]) min(e^2, cap h_(t-1)) + beta h_(t-1),   e = r_(t-1) - mu

The textbook filters have no cap, and normal errors. The robust one has a cap, and Student t errors
of unit variance, whose parameter is TAIL = 1 / (df - 2).
"""

import math

import numpy as np

from ..jit.decorators import Matrix, Vector, kernel, norefcount, reduction, scalar
from ..jit.intrinsics import from_bits, to_bits
from ..numerics.special import digamma, trigamma
from ..numerics.vecmath import LOG_2

MU, OMEGA, ALPHA, GAMMA, BETA, TAIL = range(6)
# The rows of the paths: the variance's derivative in each parameter up to BETA, then these. _SHARE
# is 1 / (1 + TAIL e^2 / h), and _CAPPED lists the days that reach the cap.
_VARIANCE, _ADJOINT, _SHARE, _CAPPED, PATH_ROWS = range(TAIL, TAIL + 5)

# The corner of min(z^2, cap) is rounded within this distance of the cap. A maximum can lie on the
# corner, where Newton's method would stall.
_CORNER = 0.01
_MANTISSA, _ONE, _MANTISSAS_AT_ONCE = (1 << 52) - 1, 1023 << 52, 1000


@scalar
def _capped(square: float, cap: float) -> tuple[float, float, float]:
    """min(square, cap) and its first two derivatives, for a square of at least cap - _CORNER."""
    past = (square - cap + _CORNER) / (2.0 * _CORNER)
    if past >= 1.0:
        return cap, 0.0, 0.0
    return square - _CORNER * past * past, 1.0 - past, -0.5 / _CORNER


@scalar
def _fill_paths(
    returns: Vector, params: Vector, start: float, cap: float | None, paths: Matrix
) -> int:
    """Each day's variance and its derivatives. Returns how many days reach the cap."""
    mu, omega, count = params[MU], params[OMEGA], 0
    alpha, gamma, beta = params[ALPHA], params[GAMMA], params[BETA]
    by_mu, by_omega, by_alpha, by_gamma, by_beta = 0.0, 1.0, start, 0.5 * start, start
    variance = omega + (alpha + 0.5 * gamma + beta) * start
    for t in range(returns.size):
        paths[MU, t], paths[OMEGA, t], paths[ALPHA, t] = by_mu, by_omega, by_alpha
        paths[GAMMA, t], paths[BETA, t], paths[_VARIANCE, t] = by_gamma, by_beta, variance
        shock = returns[t] - mu
        fall = 0.5 * (shock - abs(shock))
        response = alpha * shock + gamma * fall
        if cap is not None and shock * shock > (cap - _CORNER) * variance:
            square, is_fall = shock * shock / variance, 1.0 if shock < 0.0 else 0.0
            weight, (kept, slope, _) = alpha + gamma * is_fall, _capped(square, cap)
            carry = beta + weight * (kept - square * slope)
            by_mu = carry * by_mu - 2.0 * slope * response
            by_omega = carry * by_omega + 1.0
            by_alpha = carry * by_alpha + kept * variance
            by_gamma = carry * by_gamma + is_fall * kept * variance
            by_beta = carry * by_beta + variance
            variance = omega + (weight * kept + beta) * variance
            paths[_CAPPED, count] = t
            count += 1
            continue
        by_mu = beta * by_mu - (response + response)
        by_omega = beta * by_omega + 1.0
        by_alpha = beta * by_alpha + shock * shock
        by_gamma = beta * by_gamma + fall * shock
        by_beta = beta * by_beta + variance
        variance = beta * variance + (omega + response * shock)
    return count


@scalar
def _fill_symmetric_paths(returns: Vector, params: Vector, start: float, paths: Matrix) -> None:
    """The same with less arithmetic, where gamma is held at 0 and there is no cap."""
    mu, omega, alpha, beta = params[MU], params[OMEGA], params[ALPHA], params[BETA]
    by_mu, by_omega, by_alpha, by_beta = 0.0, 1.0, start, start
    variance = omega + (alpha + beta) * start
    for t in range(returns.size):
        paths[MU, t], paths[OMEGA, t], paths[ALPHA, t] = by_mu, by_omega, by_alpha
        paths[BETA, t], paths[_VARIANCE, t] = by_beta, variance
        shock = returns[t] - mu
        square = shock * shock
        by_mu = beta * by_mu - 2.0 * alpha * shock
        by_omega = beta * by_omega + 1.0
        by_alpha = beta * by_alpha + square
        by_beta = beta * by_beta + variance
        variance = beta * variance + (omega + alpha * square)


@scalar
def _accumulate_adjoint(slopes: Vector, beta: float, adjoint: float) -> float:
    """Turn the likelihood's slope in each day's variance into its total derivative in the next's.

    With this adjoint, the variance's second derivatives need no recursions of their own. Two days
    are taken a step, which halves the chain of dependent operations. `adjoint` is that of the
    day after the last, and the first day's is returned.
    """
    pairs = slopes[slopes.size % 2 :]
    for step in range(pairs.size // 2):
        t = np.uint64(pairs.size - 2 - 2 * step)
        earlier, later = pairs[t], pairs[t + np.uint64(1)]
        pairs[t], pairs[t + np.uint64(1)] = beta * adjoint + later, adjoint
        adjoint = beta * beta * adjoint + (beta * later + earlier)
    if slopes.size % 2:
        slopes[0], adjoint = adjoint, beta * adjoint + slopes[0]
    return adjoint


@reduction
def _sum_of_logs(values: Vector) -> float:
    """For positive values. Their mantissas are multiplied and their exponents added."""
    total = 0.0
    for first in range(0, values.size, _MANTISSAS_AT_ONCE):
        block, product, exponent = values[first : first + _MANTISSAS_AT_ONCE], 1.0, 0
        for t in range(block.size):
            bits = to_bits(block[t])
            product *= from_bits((bits & _MANTISSA) | _ONE)
            exponent += (bits >> 52) - 1023
        total += math.log(product) + exponent * LOG_2
    return total


@kernel
def _tail_terms(
    tail: float, size: int, logs: float, spent: float, spent_squares: float
) -> tuple[float, float, float]:
    """The t's negative log-likelihood at given residuals, and its two derivatives in the tail.

    The last arguments are the sums of -log(share), 1 - share and (1 - share)^2.
    """
    excess = 1.0 / tail
    half, power = 0.5 * excess + 1.0, 0.5 * excess + 1.5  # df / 2 and (df + 1) / 2.
    value = power * logs + size * (math.lgamma(half) - math.lgamma(power) - 0.5 * math.log(tail))
    slope = 0.5 * (logs + size * (digamma(half) - digamma(power) + tail)) - power * tail * spent
    bend = size * (0.25 * (trigamma(half) - trigamma(power)) - 0.5 * tail * tail)
    bend += tail * tail * (3.0 * spent - power * spent_squares)
    return value, -slope * excess**2, (bend * excess + 2.0 * slope) * excess**3


@reduction
def _direct_terms(
    returns: Vector, mu: float, tail: float | None, paths: Matrix, grad: Vector, hess: Matrix
) -> float:
    """The value, the gradient, and the Hessian's terms in the variance's first derivatives.

    It leaves the slope in each day's variance in the adjoint's row. Each sum has a variable of its
    own, numbered as the parameters are, so that the loop vectorises. A `tail` of None stands for
    normal errors, and is compiled apart, without the t's terms.
    """
    value = g0 = g1 = g2 = g3 = g4 = h00 = h10 = h20 = h30 = h40 = 0.0
    h11 = h21 = h31 = h41 = h22 = h32 = h42 = h33 = h43 = h44 = 0.0
    h50 = h51 = h52 = h53 = h54 = spent = spent_squares = 0.0
    for t in range(returns.size):
        d0, d1, d2 = paths[MU, t], paths[OMEGA, t], paths[ALPHA, t]
        d3, d4 = paths[GAMMA, t], paths[BETA, t]
        inverse, shock = 1.0 / paths[_VARIANCE, t], returns[t] - mu
        share, precision = 1.0, inverse
        if tail is not None:
            paths[_SHARE, t] = share = 1.0 / (1.0 + tail * shock * shock * inverse)
            precision = (1.0 + 3.0 * tail) * share * inverse
        pull = shock * precision
        square, cross = shock * pull, pull * inverse * share
        slope = 0.5 * inverse * (1.0 - square)
        bend = inverse * inverse * (0.5 * (1.0 + share) * square - 0.5)
        paths[_ADJOINT, t] = slope
        value += square
        g0 += slope * d0 - pull
        g1 += slope * d1
        g2 += slope * d2
        g3 += slope * d3
        g4 += slope * d4
        with_mu = bend * d0 + cross
        h00 += (with_mu + cross) * d0 + precision * (2.0 * share - 1.0)
        h10 += with_mu * d1
        h20 += with_mu * d2
        h30 += with_mu * d3
        h40 += with_mu * d4
        h11 += bend * d1 * d1
        h21 += bend * d1 * d2
        h31 += bend * d1 * d3
        h41 += bend * d1 * d4
        h22 += bend * d2 * d2
        h32 += bend * d2 * d3
        h42 += bend * d2 * d4
        h33 += bend * d3 * d3
        h43 += bend * d3 * d4
        h44 += bend * d4 * d4
        if tail is not None:
            change = 3.0 / (1.0 + 3.0 * tail) - (1.0 - share) * (1.0 / tail)  # Of log precision.
            with_tail = -0.5 * inverse * square * change
            h50 += with_tail * d0 - pull * change
            h51 += with_tail * d1
            h52 += with_tail * d2
            h53 += with_tail * d3
            h54 += with_tail * d4
            spent += 1.0 - share
            spent_squares += (1.0 - share) * (1.0 - share)
    grad[0], grad[1], grad[2], grad[3], grad[4] = g0, g1, g2, g3, g4
    hess[0, 0], hess[1, 0], hess[2, 0], hess[3, 0], hess[4, 0] = h00, h10, h20, h30, h40
    hess[1, 1], hess[2, 1], hess[3, 1], hess[4, 1], hess[2, 2] = h11, h21, h31, h41, h22
    hess[3, 2], hess[4, 2], hess[3, 3], hess[4, 3], hess[4, 4] = h32, h42, h33, h43, h44
    if tail is not None:
        hess[5, 0], hess[5, 1], hess[5, 2], hess[5, 3], hess[5, 4] = h50, h51, h52, h53, h54
        logs = -_sum_of_logs(paths[_SHARE])
        value, grad[5], hess[5, 5] = _tail_terms(tail, returns.size, logs, spent, spent_squares)
        return value + 0.5 * _sum_of_logs(paths[_VARIANCE])
    return 0.5 * (value + _sum_of_logs(paths[_VARIANCE]))


@reduction
def _add_adjoint_terms(returns: Vector, params: Vector, paths: Matrix, hess: Matrix) -> None:
    """The Hessian's terms in the variance's second derivatives."""
    mu, alpha, gamma = params[MU], params[ALPHA], params[GAMMA]
    h00 = h20 = h30 = h40 = h41 = h42 = h43 = h44 = 0.0
    for t in range(returns.size):
        adjoint, shock = paths[_ADJOINT, t], returns[t] - mu
        after_fall = adjoint if shock < 0.0 else 0.0
        h00 += alpha * adjoint + gamma * after_fall
        h20 += adjoint * shock
        h30 += after_fall * shock
        h40 += adjoint * paths[MU, t]
        h41 += adjoint * paths[OMEGA, t]
        h42 += adjoint * paths[ALPHA, t]
        h43 += adjoint * paths[GAMMA, t]
        h44 += adjoint * paths[BETA, t]
    hess[MU, MU] += 2.0 * h00
    hess[ALPHA, MU] -= 2.0 * h20
    hess[GAMMA, MU] -= 2.0 * h30
    hess[BETA, MU] += h40
    hess[BETA, OMEGA] += h41
    hess[BETA, ALPHA] += h42
    hess[BETA, GAMMA] += h43
    hess[BETA, BETA] += 2.0 * h44


@scalar
def _add_capped_terms(
    shock: float, adjoint: float, params: Vector, cap: float, day: Vector, hess: Matrix
) -> None:
    """What the cap changes in a day's slope and adjoint terms. `day` is its column of the paths."""
    square, is_fall = shock * shock / day[_VARIANCE], 1.0 if shock < 0.0 else 0.0
    weight, (kept, slope, bend) = params[ALPHA] + params[GAMMA] * is_fall, _capped(square, cap)
    by_variance = kept - square * slope
    day[_ADJOINT] += adjoint * weight * by_variance
    hess[MU, MU] += 2.0 * adjoint * weight * (slope - 1.0)
    for i in range(TAIL):
        of_square = -2.0 * shock if i == MU else 0.0
        change = adjoint * ((slope - 1.0) * of_square + by_variance * day[i])
        for j, part in ((ALPHA, change), (GAMMA, is_fall * change)):
            hess[max(i, j), min(i, j)] += 2.0 * part if i == j else part
        curved = adjoint * weight * bend * (of_square - square * day[i]) / day[_VARIANCE]
        for j in range(i + 1):
            hess[i, j] += curved * ((-2.0 * shock if j == MU else 0.0) - square * day[j])


@norefcount
def quasi_likelihood(
    returns: Vector,
    params: Vector,
    start: float,
    cap: float,
    is_symmetric: bool,
    paths: Matrix,
    grad: Vector,
    hess: Matrix,
) -> float:
    """The negative log-likelihood, less a constant; it has t errors if `params` has a TAIL.

    `start` stands for the variance and the squared shock before the first day. `paths` is scratch.
    """
    mu, beta, capped = params[MU], params[BETA], 0
    if cap < math.inf:
        capped = _fill_paths(returns, params, start, cap, paths)
    elif is_symmetric:
        _fill_symmetric_paths(returns, params, start, paths)
    else:
        _fill_paths(returns, params, start, None, paths)
    if params.size > TAIL:
        value = _direct_terms(returns, mu, params[TAIL], paths, grad, hess)
    else:
        value = _direct_terms(returns, mu, None, paths, grad, hess)
    slopes, adjoint, stop = paths[_ADJOINT], 0.0, returns.size
    for index in range(capped - 1, -1, -1):
        t = int(paths[_CAPPED, index])
        adjoint, stop = _accumulate_adjoint(slopes[t + 1 : stop], beta, adjoint), t + 1
        _add_capped_terms(returns[t] - mu, adjoint, params, cap, paths[:, t], hess)
    _accumulate_adjoint(slopes[:stop], beta, adjoint)
    _add_adjoint_terms(returns, params, paths, hess)
    return value
