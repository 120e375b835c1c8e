"""Sums of a smooth function over many close points, from its values at 16 Chebyshev points."""

import numpy as np

from ..jit.decorators import Matrix, Vector, borrowing

ORDER = 16

_ANGLES = np.pi * (np.arange(ORDER, 0, -1) - 0.5) / ORDER
_POINTS = np.cos(_ANGLES)
# Row k turns the values at the points into the interpolant's coefficient of T_k.
_TRANSFORM = np.cos(np.outer(np.arange(ORDER), _ANGLES)) * 2.0 / ORDER
_TRANSFORM[0] /= 2.0


@borrowing
def chebyshev_rule(
    points: Vector, weights: Vector, rule_points: Vector, rule_weights: Vector, scratch: Matrix
) -> None:
    """A rule that sums polynomials below degree `ORDER` as the sorted, weighted points do.

    The points must not all be equal. `scratch` has three rows at least as long as they.
    """
    middle, half = 0.5 * (points[-1] + points[0]), 0.5 * (points[-1] - points[0])
    doubled, this, before = scratch[0], scratch[1], scratch[2]
    for i in range(points.size):
        place = (points[i] - middle) * (1.0 / half)
        doubled[i], this[i], before[i] = 2.0 * place, weights[i], weights[i] * place
    for j in range(ORDER):
        rule_points[j], rule_weights[j] = middle + half * _POINTS[j], 0.0
    for k in range(ORDER):
        moment = 0.0
        for i in range(points.size):
            moment += this[i]
            this[i], before[i] = doubled[i] * this[i] - before[i], this[i]
        for j in range(ORDER):
            rule_weights[j] += moment * _TRANSFORM[k, j]


@borrowing
def interpolation_error(values: Vector) -> float:
    """The size of the interpolant's last two terms, given the values at a rule's points."""
    last = before = 0.0
    for j in range(ORDER):
        last += values[j] * _TRANSFORM[-1, j]
        before += values[j] * _TRANSFORM[-2, j]
    return abs(last) + abs(before)
