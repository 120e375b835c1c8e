"""A long sorted sample as about 80 weighted points, for searching a smooth likelihood.

The line is cut into panels that widen away from 0. The values in a panel give way to their own
four-point Gauss rule, which keeps their moments 0 to 7 with positive weights. A log-density
that bends within a panel (about 0.1 wide at 0) is summed badly, so finish on the full data.
"""

import math

import numpy as np

from ..jit.decorators import Vector, kernel, reduction, scalar
from .ranks import count_below

_ORDER = 4
_KEPT = 5  # A panel with no more distinct values than this keeps them.
_CORE, _GROWTH = 0.25, 0.45  # The cuts are at _CORE sinh(_GROWTH (j + 1/2)), j any integer.


@scalar
def _panel_number(point: float) -> float:
    return float(np.floor(math.asinh(point / _CORE) / _GROWTH + 0.5))


@kernel
def _merge_ties(panel: Vector, points: Vector, weights: Vector) -> int:
    """Write the distinct values and their counts. Returns how many, or 0 if over `_KEPT`."""
    count = 0
    for i in range(panel.size):
        if i == 0 or panel[i] != panel[i - 1]:
            if count == _KEPT:
                return 0
            points[count], weights[count] = panel[i], 0.0
            count += 1
        weights[count - 1] += 1.0
    return count


@scalar
def _raise_degree(u: float, centre: float, ratio: float, last: float, before: float) -> float:
    return (u - centre) * last - ratio * before


@reduction
def _recurrence(panel: Vector, diagonal: Vector, beside: Vector) -> None:
    """The Jacobi matrix of values mapped to [0, 1], by the procedure of Stieltjes."""
    low, inverse = panel[0], 1.0 / (panel[-1] - panel[0])
    centre0 = centre1 = centre2 = ratio1 = ratio2 = 0.0
    last_norm = 1.0
    for degree in range(_ORDER):
        norm = moment = 0.0
        for i in range(panel.size):
            u = _raise_degree(panel[i], low, 0.0, inverse, 0.0)
            first = _raise_degree(u, centre0, 0.0, 1.0, 0.0)
            second = _raise_degree(u, centre1, ratio1, first, 1.0)
            third = _raise_degree(u, centre2, ratio2, second, first)
            value = third if degree == 3 else second if degree == 2 else first if degree else 1.0
            norm += value * value
            moment += value * value * u
        centre, ratio = (moment / norm, norm / last_norm) if norm > 0.0 else (0.0, 0.0)
        diagonal[degree], last_norm = centre, norm
        if degree == 0:
            centre0 = centre
            continue
        beside[degree - 1] = math.sqrt(ratio)
        if degree == 1:
            centre1, ratio1 = centre, ratio
        else:
            centre2, ratio2 = centre, ratio


@kernel
def diagonalise(diagonal: Vector, beside: Vector, leading: Vector) -> None:
    """Eigenvalues into `diagonal`, and their vectors' first entries into `leading`.

    QR steps with Wilkinson's shift, as in Golub and Welsch (1969).
    """
    for i in range(_ORDER):
        leading[i] = 0.0 if i else 1.0
    for last in range(_ORDER - 1, 0, -1):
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


@kernel
def _gauss_rule(panel: Vector, points: Vector, weights: Vector, scratch: Vector) -> int:
    """Write the panel's rule in rising order; returns the number of its points."""
    nodes, beside, leading = scratch[:_ORDER], scratch[_ORDER:-_ORDER], scratch[-_ORDER:]
    _recurrence(panel, nodes, beside)
    diagonalise(nodes, beside, leading)
    count = 0
    for k in range(_ORDER):
        weight = panel.size * leading[k] ** 2
        if weight > 0.0:
            point = panel[0] + (panel[-1] - panel[0]) * nodes[k]
            point = min(max(point, panel[0]), panel[-1])
            place = count
            while place > 0 and points[place - 1] > point:
                points[place], weights[place] = points[place - 1], weights[place - 1]
                place -= 1
            points[place], weights[place] = point, weight
            count += 1
    return count


@kernel
def compress(values: Vector) -> tuple[Vector, Vector]:
    """Sorted points, and weights that sum to the size, standing for sorted, finite values.

    The values should be centred on their peak and have a spread of about 1.
    """
    if values.size == 0:
        return np.empty(0), np.empty(0)
    room = _KEPT * (int(_panel_number(values[-1]) - _panel_number(values[0])) + 2)
    points, weights, scratch = np.empty(room), np.empty(room), np.empty(3 * _ORDER)
    start = count = 0
    number = -math.inf
    while start < values.size:
        number = max(number + 1.0, _panel_number(values[start]))
        stop = max(count_below(values, _CORE * math.sinh(_GROWTH * (number + 0.5))), start)
        panel = values[start:stop]
        added = _merge_ties(panel, points[count:], weights[count:])
        if added == 0 and stop > start:
            added = _gauss_rule(panel, points[count:], weights[count:], scratch)
        start, count = stop, count + added
    return points[:count], weights[:count]
