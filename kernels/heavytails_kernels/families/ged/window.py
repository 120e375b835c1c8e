"""A sample as few weighted points, for sums of |x - m|^beta with m inside a window.

Values in and beside the window are kept, with ties merged. Further out, those of each panel give
way to Chebyshev nodes, weighted so that every polynomial of degree 9 has the same sum. A panel
is no wider than its distance from the window, so sums keep about 11 digits.
"""

from typing import NamedTuple

import numpy as np

from ...contract.sample import Sample, standardise
from ...jit.decorators import Vector, kernel
from ...numerics.chebyshev import chebyshev_basis, chebyshev_weights
from ...numerics.compress import merge_ties
from ...numerics.ranks import count_at_most, count_below

_ORDER = 10
_BASIS = chebyshev_basis(_ORDER)
_BESIDE = 12  # So many distinct values are kept past each end of the window.


class Window(NamedTuple):
    """Sorted points in units of the spread, from the median. The window runs from low to high."""

    points: Vector
    weights: Vector
    low: int
    high: int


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
    values, standard = sample.values, standardise(sample, sample.spread)
    low, high = _step_over(values, rank, -1, radius), _step_over(values, rank, 1, radius)
    first, last = _step_over(values, low, -1, _BESIDE), _step_over(values, high, 1, _BESIDE)
    first, last = count_below(values, values[first]), count_at_most(values, values[last]) - 1
    points, weights = np.empty(values.size), np.empty(values.size)
    start, count, ones, scratch = 0, 0, values[:0], np.empty((3, values.size))
    while start < values.size:
        if start < first:
            stop = min(count_at_most(values, 0.5 * (values[start] + values[low])), first)
        elif start > last:
            stop = count_at_most(values, 2.0 * values[start] - values[high])
        else:
            stop = last + 1
        panel, nodes, out = standard[start : max(stop, start + 1)], points[count:], weights[count:]
        if first <= start <= last or panel.size <= _ORDER or panel[0] == panel[-1]:
            count += merge_ties(panel, ones, nodes, out)
        else:
            chebyshev_weights(_BASIS, panel, ones, out, scratch)
            for j in range(_ORDER):
                nodes[j] = panel[0] + 0.5 * (panel[-1] - panel[0]) * (1.0 + _BASIS.nodes[j])
            count += _ORDER
        start += panel.size
    low = count_below(points[:count], standard[low])
    high = count_below(points[:count], standard[high])
    return Window(points[:count], weights[:count], low, high)
