"""A long sorted sample as about 200 weighted points, which sum a smooth function as it does.

The line is cut into panels that widen away from 0. The values in a panel give way to its Chebyshev
points, weighted so as to sum the polynomial through them. Unlike those of `compress` the weights
may be negative, but the sum is good to about 1e-9 and comes with an estimate of its error.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev

from ..jit.decorators import Vector, kernel, reduction
from .optimize import Data
from .ranks import count_at_most

_ORDER = 20
_NODES = chebyshev.chebpts1(_ORDER)
_TO_SERIES = np.ascontiguousarray(np.linalg.inv(chebyshev.chebvander(_NODES, _ORDER - 1)))
_CHECKED = 2  # The error is estimated by what this many last terms of each series add.
_TOLERANCE, _ERROR_OF_A_VALUE = 1e-8, 1e-12


@reduction
def _chebyshev_sums(panel: Vector, sums: Vector) -> None:
    """The sum of each Chebyshev polynomial over the values, mapped to [-1, 1]."""
    size, low, inverse = panel.size, panel[0], 2.0 / (panel[-1] - panel[0])
    mapped, last, before = np.empty(size), np.ones(size), np.empty(size)
    for i in range(size):
        mapped[i] = before[i] = (panel[i] - low) * inverse - 1.0
    sums[0] = size
    for degree in range(1, _ORDER):
        total = 0.0
        for i in range(size):
            before[i] = 2.0 * mapped[i] * last[i] - before[i]
            total += before[i]
        sums[degree], last, before = total, before, last


@kernel
def _keep_distinct(panel: Vector, out: Data, start: int) -> int:
    """Write the distinct values and their counts. Returns how many, or 0 if over `_ORDER`."""
    count = 0
    for i in range(panel.size):
        if i == 0 or panel[i] != panel[i - 1]:
            if count == _ORDER:
                return 0
            out.points[start + count] = panel[i]
            out.weights[start + count] = out.context[start + count] = 0.0
            count += 1
        out.weights[start + count - 1] += 1.0
    return count


@kernel
def _interpolate(panel: Vector, out: Data, start: int) -> int:
    sums = np.empty(_ORDER)
    _chebyshev_sums(panel, sums)
    for j in range(_ORDER):
        weight = check = 0.0
        for degree in range(_ORDER):
            share = sums[degree] * _TO_SERIES[degree, j]
            weight += share
            check += share if degree >= _ORDER - _CHECKED else 0.0
        out.points[start + j] = panel[0] + 0.5 * (panel[-1] - panel[0]) * (1.0 + _NODES[j])
        out.weights[start + j], out.context[start + j] = weight, check
    return _ORDER


@kernel
def condense(values: Vector, core: float, growth: float) -> Data:
    """Sorted points and weights that stand for sorted, finite values.

    The cuts are at core sinh(growth (j + 1/2)). Summed with the `context` for weights, a function
    gives about the error of its sum with the weights themselves.
    """
    out = Data(np.empty(values.size), np.empty(values.size), np.empty(values.size))
    start = count = 0
    while start < values.size:
        number = np.floor(math.asinh(values[start] / core) / growth + 0.5)
        stop = max(count_at_most(values, core * math.sinh(growth * (number + 0.5))), start + 1)
        panel = values[start:stop]
        count += _keep_distinct(panel, out, count) or _interpolate(panel, out, count)
        start = stop
    return Data(out.points[:count], out.weights[:count], out.context[:count])


@reduction
def weighted_sum(weights: Vector, found: Vector) -> float:
    total = 0.0
    for i in range(weights.size):
        total += weights[i] * found[i]
    return total


@kernel
def is_resolved(condensed: Data, found: Vector) -> bool:
    """Whether a function with these values at the points is summed to the promised accuracy.

    It always is once the panels are so narrow that every value is kept.
    """
    error = size = 0.0
    for i in range(found.size):
        error += condensed.context[i] * found[i] if condensed.context[i] else 0.0
        size += condensed.weights[i]
    return abs(error) < _TOLERANCE + _ERROR_OF_A_VALUE * size
