"""The Gauss quadrature rule of a set of weighted points.

The n-point rule has positive weights, and the same moments of orders 0 to 2n - 1 as the points.
"""

import math

from ..jit.decorators import Vector, norefcount, norefcount_sum, scalar
from .vecmath import standard_score

ORDER = 4
SCRATCH_SIZE = 3 * ORDER


@scalar
def _next_polynomial(u: float, centre: float, ratio: float, last: float, before: float) -> float:
    return (u - centre) * last - ratio * before


@norefcount_sum
def _jacobi_matrix(points: Vector, weights: Vector, diagonal: Vector, beside: Vector) -> float:
    """Fill the Jacobi matrix of the points mapped to [0, 1], by the Stieltjes procedure.

    `beside` is its off-diagonal. Each pass evaluates the orthogonal polynomials anew, which needs
    no storage and vectorises. Returns the total weight.
    """
    low, inverse = points[0], 1.0 / (points[-1] - points[0])
    centre0 = centre1 = centre2 = ratio1 = ratio2 = 0.0
    total = last_norm = 1.0
    for degree in range(ORDER):
        norm = moment = 0.0
        for i in range(points.size):
            u = standard_score(points[i], low, inverse)
            first = _next_polynomial(u, centre0, 0.0, 1.0, 0.0)
            second = _next_polynomial(u, centre1, ratio1, first, 1.0)
            third = _next_polynomial(u, centre2, ratio2, second, first)
            value = third if degree == 3 else second if degree == 2 else first if degree else 1.0
            square = weights[i] * value * value if weights.size else value * value
            norm += square
            moment += square * u
        centre, ratio = (moment / norm, norm / last_norm) if norm > 0.0 else (0.0, 0.0)
        diagonal[degree], last_norm = centre, norm
        if degree == 0:
            centre0, total = centre, norm
            continue
        beside[degree - 1] = math.sqrt(ratio)
        if degree == 1:
            centre1, ratio1 = centre, ratio
        else:
            centre2, ratio2 = centre, ratio
    return total


@norefcount
def _diagonalise(diagonal: Vector, beside: Vector, leading: Vector) -> None:
    """Eigenvalues of the Jacobi matrix into `diagonal`; eigenvectors' first entries into `leading`.

    Implicit QR steps with Wilkinson's shift, as in Golub and Welsch (1969).
    """
    for i in range(ORDER):
        leading[i] = 0.0 if i else 1.0
    for last in range(ORDER - 1, 0, -1):
        for _ in range(30):
            first = last
            while first > 0 and abs(beside[first - 1]) > 1e-16:
                first -= 1
            if first == last:
                break
            gap, link = 0.5 * (diagonal[last - 1] - diagonal[last]), beside[last - 1] ** 2
            shift = diagonal[last] - link / (gap + math.copysign(math.sqrt(gap * gap + link), gap))
            along, bulge = diagonal[first] - shift, beside[first]
            for k in range(first, last):
                length = math.sqrt(along * along + bulge * bulge)
                cos, sin = along / length, bulge / length
                if k > first:
                    beside[k - 1] = length
                mixed = sin * (diagonal[k + 1] - diagonal[k]) + 2.0 * cos * beside[k]
                diagonal[k] += sin * mixed
                diagonal[k + 1] -= sin * mixed
                along = beside[k] = cos * mixed - beside[k]
                if k + 1 < last:
                    bulge = sin * beside[k + 1]
                    beside[k + 1] *= cos
                this, following = leading[k], leading[k + 1]
                leading[k] = cos * this + sin * following
                leading[k + 1] = cos * following - sin * this


@norefcount
def gauss_rule(points: Vector, weights: Vector, nodes: Vector, out: Vector, scratch: Vector) -> int:
    """Write the rule's rising `nodes`, and their weights in `out`. Returns how many, up to ORDER.

    The points are sorted and not all equal, and empty `weights` stand for ones. `scratch` has
    SCRATCH_SIZE entries.
    """
    diagonal, beside, leading = scratch, scratch[ORDER:], scratch[2 * ORDER :]
    total, count = _jacobi_matrix(points, weights, diagonal, beside), 0
    _diagonalise(diagonal, beside, leading)
    for k in range(ORDER):
        weight = total * leading[k] ** 2
        if weight > 0.0:
            node = points[0] + (points[-1] - points[0]) * diagonal[k]
            node, at = min(max(node, points[0]), points[-1]), count
            while at > 0 and nodes[at - 1] > node:
                nodes[at], out[at] = nodes[at - 1], out[at - 1]
                at -= 1
            nodes[at], out[at] = node, weight
            count += 1
    return count


@norefcount_sum
def two_point_rule(points: Vector, nodes: Vector, out: Vector) -> int:
    """The two-point rule of unweighted points, in closed form. Returns its size, 1 or 2."""
    first = second = third = 0.0
    for i in range(points.size):
        offset = points[i] - points[0]
        first += offset
        second += offset * offset
        third += offset * offset * offset
    mean = first / points.size
    variance = second / points.size - mean * mean
    if variance < 1e-12:
        nodes[0], out[0] = points[0] + mean, points.size
        return 1
    skew = 0.5 * (third / points.size - mean * (3.0 * variance + mean * mean)) / variance
    half = math.sqrt(variance + skew * skew)
    nodes[0], out[0] = points[0] + mean + skew - half, 0.5 * points.size * (1.0 + skew / half)
    nodes[1], out[1] = points[0] + mean + skew + half, points.size - out[0]
    return 2
