"""Sums of a costly function of the radius R = hypot(delta, d) over many offsets d, by few calls.

A function that is analytic within pi / 2 of the real line in log R, as log K_order(alpha R) is,
equals its Chebyshev interpolant on some 40 nodes to rounding. So its sum over the points is a
weighted sum over the nodes, with weights that need only arithmetic which vectorises.
"""

import math

import numpy as np

from ...jit.decorators import Matrix, Vector, kernel, reduction
from ...numerics.vecmath import log

RADIUS, PLAIN, LINEAR, SQUARE = range(4)  # The rows of a rule: r, w_0, w_1 and w_2.

_LOG_ACCURACY = 30.0
_WIDEST = 6.5  # In log R. Past this, powers of R span too many digits to be interpolated.


@reduction
def _log_radii(offsets: Vector, delta: float, out: Vector) -> tuple[float, float]:
    """Fill `out` for sorted offsets; returns its least and greatest entries."""
    below = 0
    for i in range(offsets.size):
        out[i] = 0.5 * log(delta * delta + offsets[i] * offsets[i])
        below += 1 if offsets[i] < 0.0 else 0
    return min(out[max(below - 1, 0)], out[min(below, out.size - 1)]), max(out[0], out[-1])


@reduction
def _raise_degree(
    places: Vector, last: Vector, before: Vector, offsets: Vector
) -> tuple[float, float, float]:
    """Sum `last` times d^0, d^1 and d^2, and put the next Chebyshev terms in `before`."""
    plain = linear = square = 0.0
    for i in range(places.size):
        term = last[i]
        plain += term
        linear += term * offsets[i]
        square += term * offsets[i] * offsets[i]
        before[i] = 2.0 * places[i] * term - before[i]
    return plain, linear, square


@kernel
def radial_rule(offsets: Vector, weights: Vector, delta: float) -> Matrix:
    """A (4, nodes) rule for which the sum of weight d^k F(R) is that of w_k F(r), k = 0, 1, 2.

    The order depends on the data, and one pass gives three sets of weights, so this does not use
    the fixed bases of `numerics.chebyshev`.
    """
    size = offsets.size
    places = np.empty(size)
    least, most = _log_radii(offsets, delta, places)
    middle, half = 0.5 * (most + least), 0.5 * (most - least) + 1e-3
    is_narrow = half < 0.5 * _WIDEST
    count = int(_LOG_ACCURACY / math.asinh(0.5 * math.pi / half)) + 3 if is_narrow else size
    if 4 * count > 3 * size:  # The points are their own rule.
        rule = np.empty((4, size))
        for i in range(size):
            rule[RADIUS, i] = math.sqrt(delta * delta + offsets[i] ** 2)
            rule[PLAIN, i] = weights[i]
            rule[LINEAR, i], rule[SQUARE, i] = weights[i] * offsets[i], weights[i] * offsets[i] ** 2
        return rule

    terms, rule, basis = np.empty((2, size)), np.zeros((4, count)), np.empty((3, count))
    for i in range(size):
        places[i] = (places[i] - middle) * (1.0 / half)
        terms[0, i], terms[1, i] = weights[i], weights[i] * places[i]  # Degrees 0 and -1.
    for j in range(count):
        basis[0, j] = 2.0 / count
        basis[2, j] = math.cos(math.pi * (j + 0.5) / count)
        basis[1, j] = basis[0, j] * basis[2, j]
        rule[RADIUS, j] = math.exp(middle + half * basis[2, j])
    for degree in range(count):
        now, other, share = degree & 1, 1 - (degree & 1), 1.0 if degree else 0.5
        plain, linear, square = _raise_degree(places, terms[now], terms[other], offsets)
        for j in range(count):
            rule[PLAIN, j] += share * plain * basis[now, j]
            rule[LINEAR, j] += share * linear * basis[now, j]
            rule[SQUARE, j] += share * square * basis[now, j]
            basis[other, j] = 2.0 * basis[2, j] * basis[now, j] - basis[other, j]
    return rule
