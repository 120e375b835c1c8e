"""Distances from a fixed centre, for distributions whose density can be 0 or infinite there.

Values that equal the centre are taken for rounded ones and spread at the local density: with
n0 of them, over half the n0-th smallest positive distance, at the midpoints of n0 equal steps.
The middle value of an odd sample is no such tie. It takes the distance of its nearest neighbour,
just as the two middle values of an even sample are equally far from their median.
"""

import math
from typing import NamedTuple

import numpy as np

from ..contract.result import OWN_FLAG
from ..contract.sample import Sample, mean_distance
from ..jit.decorators import Vector, kernel, reduction, scalar
from ..numerics.ranks import count_at_most, count_below
from ..numerics.vecmath import log

# The first setting of such a family's fit: the centre, or NaN for the sample's median.
LOC = 0

ZEROS_SPREAD = OWN_FLAG << 0


class Distances(NamedTuple):
    """Sorted, positive distances from `loc`, in a `unit` that makes their mean 1."""

    values: Vector
    logs: Vector
    median: float
    loc: float
    unit: float
    zeros: int  # How many values were taken for rounded ones.
    # Turns the log-likelihood of `logs` into that of the sample.
    log_jacobian: float


@scalar
def chosen_loc(sample: Sample, settings: Vector) -> float:
    return sample.centre if math.isnan(settings[LOC]) else settings[LOC]


@kernel
def count_rounded(values: Vector, loc: float) -> int:
    """How many sorted values equal `loc`, unless that is only the middle one of an odd sample."""
    below, above = count_below(values, loc), values.size - count_at_most(values, loc)
    zeros = values.size - below - above
    return 0 if zeros == 1 and below == above else zeros


@kernel
def spread_distances(values: Vector, loc: float, out: Vector) -> tuple[int, float]:
    """Fill `out` with the sorted distances of sorted values from `loc`, the zeros spread.

    Returns the number of zeros and the step between their places.
    """
    size = values.size
    left, right = count_below(values, loc) - 1, count_at_most(values, loc)
    zeros = right - left - 1
    # A merge from both ends at once, since each step of one waits for the step before.
    first, last = 0, size - 1
    for i in range((size - zeros + 1) // 2):
        below = loc - values[left] if left >= 0 else math.inf
        above = values[right] - loc if right < size else math.inf
        from_left = int(below < above)
        out[zeros + i] = min(below, above)
        left, right = left - from_left, right + 1 - from_left
        below, above = loc - values[first], values[last] - loc
        from_left = int(below > above)
        out[size - 1 - i] = max(below, above)
        first, last = first + from_left, last - 1 + from_left
    if zeros == 0 or zeros == size:
        return zeros, 0.0
    if not count_rounded(values, loc):
        out[0] = out[1]
        return zeros, 2.0 * out[0]
    step = 0.5 * out[min(2 * zeros, size) - 1] / zeros
    placed, unread = 0, zeros
    while placed < zeros:
        place, slot = step * (placed + 0.5), placed + unread - zeros
        if out[unread] < place:
            out[slot] = out[unread]
            unread += 1
        else:
            out[slot] = place
            placed += 1
    return zeros, step


@reduction
def _rescale(values: Vector, unit: float, logs: Vector) -> float:
    """Divide by `unit` and take logs; returns the sum of the logs."""
    total, inverse = 0.0, 1.0 / unit
    for i in range(values.size):
        values[i] *= inverse
        logs[i] = log(values[i])
        total += logs[i]
    return total


@kernel
def measure_distances(sample: Sample, settings: Vector) -> Distances:
    size, loc = sample.values.size, chosen_loc(sample, settings)
    values, logs = np.empty(size), np.empty(size)
    spread_distances(sample.values, loc, values)
    unit = mean_distance(values, 0.0)
    log_jacobian = -_rescale(values, unit, logs) - size * math.log(2.0 * unit)
    median = 0.5 * (values[(size - 1) // 2] + values[size // 2])
    zeros = count_rounded(sample.values, loc)
    return Distances(values, logs, median, loc, unit, zeros, log_jacobian)
