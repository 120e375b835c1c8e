"""Quadrature compression: a few weighted points that sum a smooth function as a long sample does.

The line is cut into panels that widen away from 0, at core sinh(growth (j + 1/2)) for every
integer j, and the values in each panel are replaced by a quadrature rule. All values are sorted
and finite. `search.compression` uses the same Gauss rule on panels that adapt to kinks.
"""

import math

import numpy as np

from ..jit.decorators import Vector, kernel, norefcount
from .chebyshev import chebyshev_basis, chebyshev_weights
from .gauss_rule import SCRATCH_SIZE, gauss_rule
from .optimize import Data
from .ranks import count_below

_KEPT = 5  # `compress` keeps the values of a panel that has no more distinct ones than this.
_CORE, _GROWTH = 0.25, 0.45  # Of its panels.
_ORDER = 20  # Of the rules of `compress_accurately`.
_BASIS = chebyshev_basis(_ORDER)
_TOLERANCE, _ERROR_OF_A_VALUE = 1e-8, 1e-12


@norefcount
def merge_ties(values: Vector, weights: Vector, points: Vector, totals: Vector) -> int:
    """Write the distinct values and their total weights. Empty `weights` stand for ones.

    Returns how many there are, or 0 if `points` is too short for them.
    """
    count, total = 0, 0.0
    for i in range(values.size):
        if i == 0 or values[i] != values[i - 1]:
            if count == points.size:
                return 0
            count, total = count + 1, 0.0
        total += weights[i] if weights.size else 1.0
        points[count - 1], totals[count - 1] = values[i], total
    return count


@kernel
def distinct_values(values: Vector, weights: Vector) -> tuple[Vector, Vector]:
    """`merge_ties` into new arrays."""
    points, totals = np.empty(values.size), np.empty(values.size)
    count = merge_ties(values, weights, points, totals)
    return points[:count], totals[:count]


@norefcount
def _panel_stop(values: Vector, start: int, core: float, growth: float) -> int:
    """The end of the panel that begins with values[start]."""
    number = np.floor(math.asinh(values[start] / core) / growth + 0.5)
    return max(count_below(values, core * math.sinh(growth * (number + 0.5))), start + 1)


@kernel
def compress(values: Vector) -> tuple[Vector, Vector]:
    """About 80 sorted points with positive weights, from each panel's four-point Gauss rule.

    The values should have their mode near 0 and a spread of about 1. A log-density that curves
    sharply within a panel (0.1 wide at 0) is summed badly, so finish a search on the full data.
    """
    points, weights, scratch = np.empty(values.size), np.empty(values.size), np.empty(SCRATCH_SIZE)
    start, count, ones = 0, 0, values[:0]
    while start < values.size:
        panel = values[start : _panel_stop(values, start, _CORE, _GROWTH)]
        nodes, out = points[count : count + _KEPT], weights[count:]
        count += merge_ties(panel, ones, nodes, out) or gauss_rule(panel, ones, nodes, out, scratch)
        start += panel.size
    return points[:count], weights[:count]


@kernel
def compress_accurately(values: Vector, core: float, growth: float) -> Data:
    """About 200 sorted points that give sums to about 1e-9, from each panel's Chebyshev rule.

    Weights can be negative. The `context` holds the part of each weight that is due to the last
    two Chebyshev terms, from which `is_resolved` estimates the error of a sum.
    """
    points, weights, errors = np.empty(values.size), np.empty(values.size), np.zeros(values.size)
    start, count, ones, scratch = 0, 0, values[:0], np.empty((3, values.size))
    while start < values.size:
        panel = values[start : _panel_stop(values, start, core, growth)]
        nodes, out = points[count : count + _ORDER], weights[count:]
        distinct = merge_ties(panel, ones, nodes, out)
        if not distinct:
            even, odd = chebyshev_weights(_BASIS, panel, ones, out, scratch)
            for j in range(_ORDER):
                nodes[j] = panel[0] + 0.5 * (panel[-1] - panel[0]) * (1.0 + _BASIS.nodes[j])
                errors[count + j] = even * _BASIS.transform[-2, j] + odd * _BASIS.transform[-1, j]
        start, count = start + panel.size, count + (distinct or _ORDER)
    return Data(points[:count], weights[:count], errors[:count])


@kernel
def is_resolved(compressed: Data, found: Vector) -> bool:
    """Whether `compress_accurately` sums a function to about 1e-8, given its values at the points.

    It always does once the panels are so narrow that every value is kept.
    """
    error = size = 0.0
    for i in range(found.size):
        error += compressed.context[i] * found[i] if compressed.context[i] else 0.0
        size += compressed.weights[i]
    return abs(error) < _TOLERANCE + _ERROR_OF_A_VALUE * size
