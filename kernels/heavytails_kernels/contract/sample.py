"""A sorted sample, and the summary statistics that every family needs."""

import math
from typing import NamedTuple

import numpy as np
from numba import types

from ..jit.callback import FLOAT, MATRIX, VECTOR
from ..jit.decorators import Indices, Matrix, Vector, kernel, reduction, scalar

# Columns of the stats that `describe_rows` finds.
SIZE, CENTRE, SPREAD, TIES, TIED_VALUE, DISTINCT, ZEROS = range(7)
# Columns that `samples.screen` adds, and that are 0 without it: the policy for zeros, the counts of
# rounded and stale zeros, the share of the values on one tick of a price grid, and TAIL_RANKS order
# statistics (a sketch) of the left tail and then of the right.
ZERO_POLICY, ROUNDED_ZEROS, STALE_ZEROS, GRID_SHARE, TAILS = range(7, 12)
TAIL_RANKS = 12
STATS = TAILS + 2 * TAIL_RANKS


class Sample(NamedTuple):
    """What a fit kernel is given: finite, sorted values that are not all equal."""

    values: Vector  # Shared between families: never write to it.
    centre: float  # The median.
    spread: float  # The mean distance from the median; positive.
    ties: int  # How often the commonest value occurs.
    distinct: int
    warm_state: Matrix  # Saved by the previous sample's fit; see `warm_start`.


SAMPLE = types.NamedTuple((VECTOR, FLOAT, FLOAT, types.int64, types.int64, MATRIX), Sample)


@scalar
def is_spike(sample: Sample) -> bool:
    """Whether ties are common enough (over a tenth) to explain a fit on its least scale."""
    return 10 * sample.ties > sample.values.size and sample.ties > 1


@kernel
def standardise(sample: Sample, unit: float) -> Vector:
    """(values - median) / unit. Subtract size * log(unit) from a log-likelihood of these."""
    values, inverse = sample.values, 1.0 / unit
    standard = np.empty(values.size)
    for i in range(values.size):
        standard[i] = (values[i] - sample.centre) * inverse
    return standard


@reduction
def mean_distance(values: Vector, centre: float) -> float:
    total = 0.0
    for i in range(values.size):
        total += abs(values[i] - centre)
    return total / values.size


@kernel
def shortest_span(values: Vector, steps: int) -> tuple[float, float]:
    """The middle and half-width of the narrowest run of `steps` + 1 sorted values."""
    ends = values[steps:]
    best, least = 0, math.inf
    for i in range(ends.size):
        if ends[i] - values[i] < least:
            best, least = i, ends[i] - values[i]
    return 0.5 * (values[best] + ends[best]), 0.5 * least


@kernel
def _longest_run(values: Vector, least: int) -> tuple[int, float]:
    """The count and value of the commonest sorted value, known to occur `least` times or more."""
    longest, commonest = least - 1, values[0]
    start = 0
    while start + longest < values.size:
        # A longer run from `start` would span `longest` steps; most values are passed over.
        end = start + longest
        if values[end] == values[start]:
            while end < values.size and values[end] == values[start]:
                end += 1
            longest, commonest = end - start, values[start]
        else:
            while values[end - 1] == values[end]:
                end -= 1
        start = end
    return longest, commonest


@kernel
def describe(values: Vector, stats: Vector) -> None:
    """Fill `stats` for sorted values, which may end in NaNs."""
    size = values.size
    while size > 0 and math.isnan(values[size - 1]):
        size -= 1
    for column in range(STATS):
        stats[column] = 0.0
    stats[SIZE] = size
    if size == 0:
        return
    present, following = values[:size], values[1:size]
    stats[CENTRE] = 0.5 * present[(size - 1) // 2] + 0.5 * present[size // 2]
    stats[SPREAD] = mean_distance(present, stats[CENTRE])
    distinct, zeros = 1, 1 if present[0] == 0.0 else 0
    for i in range(following.size):
        distinct += 1 if following[i] != present[i] else 0
        zeros += 1 if following[i] == 0.0 else 0
    stats[DISTINCT], stats[ZEROS] = distinct, zeros
    stats[TIES], stats[TIED_VALUE] = 1, present[0]
    if distinct < size:
        stats[TIES], stats[TIED_VALUE] = _longest_run(present, max(zeros, 2))


@kernel
def describe_rows(values: Vector, starts: Indices, stats: Matrix) -> None:
    """`describe` each sorted run values[starts[i]:starts[i + 1]]."""
    for i in range(stats.shape[0]):
        describe(values[starts[i] : starts[i + 1]], stats[i])


@kernel
def as_sample(values: Vector, stats: Vector, warm_state: Matrix) -> Sample:
    """A `Sample` from sorted values, which may end in NaNs, and their row of `describe`."""
    present, ties, distinct = values[: int(stats[SIZE])], int(stats[TIES]), int(stats[DISTINCT])
    return Sample(present, stats[CENTRE], stats[SPREAD], ties, distinct, warm_state)
