"""Chebyshev interpolation on [-1, 1]: series, their error, and quadrature rules for samples."""

from typing import NamedTuple

import numpy as np

from ..jit.decorators import Matrix, Vector, norefcount, norefcount_sum


class Basis(NamedTuple):
    """Interpolation on n nodes. Keep one in a global, so that n is a constant to the compiler."""

    nodes: Vector  # (n,), rising.
    transform: Matrix  # (n, n). Row k maps the values at the nodes to the coefficient of T_k.


def chebyshev_basis(order: int) -> Basis:
    """The basis on the Chebyshev points of the first kind, the roots of T_order."""
    angles = np.pi * (np.arange(order, 0, -1) - 0.5) / order
    transform = np.cos(np.outer(np.arange(order), angles)) * 2.0 / order  # A cosine transform.
    transform[0] /= 2.0
    return Basis(np.cos(angles), transform)


@norefcount_sum
def chebyshev_weights(
    basis: Basis, points: Vector, weights: Vector, out: Vector, scratch: Matrix
) -> tuple[float, float]:
    """Write in `out` the weights of a rule that sums polynomials of degree < n as the points do.

    Its n nodes are those of the basis, mapped to the points' range. Weights can be negative.
    The points are sorted and not all equal, and empty `weights` stand for ones. `scratch` is
    (3, at least points.size). Returns the points' weighted sums of T_(n-2) and T_(n-1).
    """
    middle, half = 0.5 * (points[-1] + points[0]), 0.5 * (points[-1] - points[0])
    doubled, this, before = scratch[0], scratch[1], scratch[2]
    for i in range(points.size):
        u = (points[i] - middle) * (1.0 / half)
        weight = weights[i] if weights.size else 1.0
        doubled[i], this[i], before[i] = 2.0 * u, weight, weight * u
    for j in range(basis.nodes.size):
        out[j] = 0.0
    moment = previous = 0.0
    for k in range(basis.nodes.size):
        moment, previous = 0.0, moment
        for i in range(points.size):  # The three-term recurrence, from degrees 0 and -1.
            moment += this[i]
            this[i], before[i] = doubled[i] * this[i] - before[i], this[i]
        for j in range(basis.nodes.size):
            out[j] += moment * basis.transform[k, j]
    return previous, moment


@norefcount_sum
def interpolation_error(basis: Basis, values: Vector) -> float:
    """The size of the interpolant's last two coefficients, given the values at the nodes."""
    last = before = 0.0
    for j in range(basis.nodes.size):
        last += values[j] * basis.transform[-1, j]
        before += values[j] * basis.transform[-2, j]
    return abs(last) + abs(before)


@norefcount
def clenshaw(series: Vector, terms: int, u: float) -> float:
    """The sum of series[k] T_k(u) for k < terms, by Clenshaw's recurrence."""
    last = before = 0.0
    for k in range(terms - 1, 0, -1):
        last, before = 2.0 * u * last + (series[k] - before), last
    return float(series[0] + (u * last - before))
