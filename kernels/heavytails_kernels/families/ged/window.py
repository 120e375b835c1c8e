"""Quadrature compression for sums of |x - m|^beta, with m inside a window.

Values in and beside the window are kept, with ties merged. Further out, each panel is replaced by a
Chebyshev rule that is exact to degree 9. A panel is no wider than its distance from the window, so
sums keep about 11 digits.
"""

from typing import NamedTuple

import numpy as np

from ...contract.sample import Sample
from ...jit.decorators import Vector, kernel, norefcount_sum
from ...numerics.ranks import count_at_most, count_below
from ...numerics.vecmath import standard_score

_NODES = -np.cos(np.pi * (np.arange(10) + 0.5) / 10)
# Weights come from power sums, which take one pass over a panel. `chebyshev_weights` takes one for
# each degree, and made the whole fit 13% slower.
_TO_WEIGHTS = np.ascontiguousarray(np.linalg.inv(np.vander(_NODES, increasing=True).T))
_BESIDE = 12  # So many distinct values are kept past each end of the window.


class Window(NamedTuple):
    """Sorted points in units of the spread, from the median. The window runs from low to high."""

    points: Vector
    weights: Vector
    low: int
    high: int


@norefcount_sum
def _power_sums(panel: Vector, middle: float, per_half: float) -> tuple[float, ...]:
    s1 = s2 = s3 = s4 = s5 = s6 = s7 = s8 = s9 = 0.0
    for i in range(panel.size):
        u = standard_score(panel[i], middle, per_half)
        u2 = u * u
        u3, u4 = u2 * u, u2 * u2
        u5 = u4 * u
        s1, s2, s3, s4, s5 = s1 + u, s2 + u2, s3 + u3, s4 + u4, s5 + u5
        s6, s7, s8, s9 = s6 + u3 * u3, s7 + u4 * u3, s8 + u4 * u4, s9 + u5 * u4
    return float(panel.size), s1, s2, s3, s4, s5, s6, s7, s8, s9


@kernel
def _step_over(values: Vector, rank: int, direction: int, distinct: int) -> int:
    """The rank that is so many distinct values away, or at the end of the sample."""
    while distinct > 0 and 0 <= rank + direction < values.size:
        distinct -= 1 if values[rank + direction] != values[rank] else 0
        rank += direction
    return rank


@kernel
def around(sample: Sample, rank: int, radius: int) -> Window:
    """The window that holds `radius` distinct values on each side of a rank."""
    values, centre, per_spread = sample.values, sample.centre, 1.0 / sample.spread
    low, high = _step_over(values, rank, -1, radius), _step_over(values, rank, 1, radius)
    first, last = _step_over(values, low, -1, _BESIDE), _step_over(values, high, 1, _BESIDE)
    first, last = count_below(values, values[first]), count_at_most(values, values[last]) - 1
    points, weights = np.empty(values.size), np.empty(values.size)
    start = count = 0
    while start < values.size:
        if start < first:
            stop = min(count_at_most(values, 0.5 * (values[start] + values[low])), first)
        elif start > last:
            stop = count_at_most(values, 2.0 * values[start] - values[high])
        else:
            stop = last + 1
        stop = max(stop, start + 1)
        middle = 0.5 * (values[start] + values[stop - 1])
        half = 0.5 * (values[stop - 1] - values[start])
        if first <= start <= last or stop - start <= _NODES.size or half == 0.0:
            for i in range(start, stop):
                if i == 0 or values[i] != values[i - 1]:
                    points[count] = standard_score(values[i], centre, per_spread)
                    weights[count], count = 0.0, count + 1
                weights[count - 1] += 1.0
        else:
            sums = _power_sums(values[start:stop], middle, 1.0 / half)
            for j in range(_NODES.size):
                weight = 0.0
                for k in range(_NODES.size):
                    weight += _TO_WEIGHTS[j, k] * sums[k]
                points[count] = (middle - centre + half * _NODES[j]) * per_spread
                weights[count], count = weight, count + 1
        start = stop
    low = count_below(points[:count], standard_score(values[low], centre, per_spread))
    high = count_below(points[:count], standard_score(values[high], centre, per_spread))
    return Window(points[:count], weights[:count], low, high)
