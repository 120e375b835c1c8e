"""Exact zeros: rounded ones, which belong to the distribution, and stale ones, which do not.

Rounding to a tick empties a gap about 0. As many zeros as would fill that gap at the density
beside it are taken for rounded, and are spread evenly over it together with their neighbours.
The others are stale. Every function takes sorted values without NaNs, whose zeros are
values[first:stop].
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit.decorators import Vector, kernel
from ..numerics.ranks import count_below

KEEP, DROP, AUTO = range(3)

_LEAST_OF_EACH_SIGN = 5
_NEIGHBOURS_PER_ZERO, _LEAST_NEIGHBOURS = 4, 30
_GOLDEN = 0.5 * (math.sqrt(5.0) - 1.0)


class Zeros(NamedTuple):
    first: int
    stop: int
    rounded: int
    stale: int
    neighbours: int  # How many values the density beside the gap was measured on.


class Spread(NamedTuple):
    """values[begin:end], less the stale zeros, become low + step / 2, low + 3 step / 2, ..."""

    begin: int
    end: int
    low: float
    step: float


@kernel
def _room_in_gap(values: Vector, first: int, stop: int, wanted: int) -> tuple[float, int]:
    """How many values the gap about 0 would hold, by regressing the least distances on rank.

    Also returns how many distances were used: `wanted`, and any that tie with the last.
    """
    left, right, count = first - 1, stop, 0
    nearest = min(-values[left], values[right])
    total = by_rank = last = 0.0
    while left >= 0 or right < values.size:
        takes_left = right == values.size or (left >= 0 and -values[left] < values[right])
        distance = -values[left] if takes_left else values[right]
        if count >= wanted and distance != last:
            break
        left, right = (left - 1, right) if takes_left else (left, right + 1)
        count, last = count + 1, distance
        total += distance - nearest
        by_rank += count * (distance - nearest)
    if not nearest < last < math.inf:
        return math.inf, count
    step = (by_rank - 0.5 * (count + 1) * total) / (count * (float(count) ** 2 - 1.0) / 12.0)
    return max((nearest + total / count) / step - 0.5 * count, 0.0), count


@kernel
def classify(values: Vector) -> Zeros:
    """Find the zeros, and tell the rounded from the stale; neither if a sign is all but absent."""
    first, stop = count_below(values, 0.0), count_below(values, 5e-324)
    count, others = stop - first, values.size - (stop - first)
    if count == 0 or min(first, values.size - stop) < _LEAST_OF_EACH_SIGN:
        return Zeros(first, stop, 0, 0, 0)
    most = max(3 * others // 10, _LEAST_OF_EACH_SIGN)
    wanted = min(max(_NEIGHBOURS_PER_ZERO * count, _LEAST_NEIGHBOURS), most)
    room, neighbours = _room_in_gap(values, first, stop, wanted)
    # A smaller excess of zeros could be chance.
    rounded = int(room + 0.5) if count - room > math.sqrt(neighbours) else count
    return Zeros(first, stop, rounded, count - rounded, neighbours)


@kernel
def _edge(values: Vector, zero: int, way: int, wanted: int) -> tuple[int, float]:
    """The last value to be spread on one side of the zeros, and the midpoint to the next one out.

    `way` is -1 or 1. Ties are spread together, and the sample's extreme never is.
    """
    extreme = 0 if way < 0 else values.size - 1
    last = zero + way * min(wanted, abs(extreme - zero))
    while last != extreme and values[last + way] == values[last]:
        last += way
    while values[last] == values[extreme]:
        last -= way
    return last, 0.5 * values[last] + 0.5 * values[last + way]


@kernel
def plan_spread(values: Vector, zeros: Zeros) -> Spread:
    """The range over which the rounded zeros and their neighbours are spread evenly."""
    if zeros.rounded == 0:
        return Spread(zeros.first, zeros.stop, 0.0, 0.0)
    wanted = min(zeros.rounded, (zeros.neighbours + 1) // 2)
    begin, low = _edge(values, zeros.first, -1, wanted)
    last, high = _edge(values, zeros.stop - 1, 1, wanted)
    return Spread(begin, last + 1, low, (high - low) / (last + 1 - begin - zeros.stale))


@kernel
def close_up(values: Vector, start: int, removed: int) -> None:
    """Remove so many values from `start` on, leaving NaNs at the end."""
    kept, moved = values[start:], values[start + removed :]
    for i in range(moved.size if removed else 0):
        kept[i] = moved[i]
    for i in range(moved.size, kept.size):
        kept[i] = math.nan


@kernel
def spread_sorted(values: Vector, zeros: Zeros, spread: Spread) -> None:
    close_up(values, zeros.first, zeros.stale)
    for rank in range(spread.end - spread.begin - zeros.stale):
        values[spread.begin + rank] = spread.low + spread.step * (rank + 0.5)


@kernel
def _sorted_copy(keys: Vector) -> Vector:
    """Shell's sort, which compiles in a tenth of the time that Numba's own takes."""
    ordered, gap = keys.copy(), keys.size
    while gap > 1:
        gap = max(5 * gap // 11, 1)
        for i in range(gap, ordered.size):
            key, place = ordered[i], i
            while place >= gap and ordered[place - gap] > key:
                ordered[place] = ordered[place - gap]
                place -= gap
            ordered[place] = key
    return ordered


@kernel
def _ranks_of_zeros(series: Vector, zeros: Zeros) -> Vector:
    """For each zero in time order, its rank among the rounded ones, or NaN if it is stale.

    Zeros in long runs are the likeliest to be stale. Golden-ratio keys settle the rest evenly.
    """
    keys, seen, run = np.empty(zeros.stop - zeros.first), 0, 0
    for day in range(series.size + 1):
        if day < series.size and series[day] == 0.0:
            seen, run = seen + 1, run + 1
        elif run and not (day < series.size and math.isnan(series[day])):
            for k in range(seen - run, seen):
                keys[k] = run + (k + 1) * _GOLDEN % 1.0
            run = 0
    highest = _sorted_copy(keys)[zeros.rounded - 1] if zeros.rounded else 0.0
    for k in range(keys.size):
        keys[k] = (k + 1) * _GOLDEN % 1.0 if keys[k] <= highest else math.inf
    ordered = _sorted_copy(keys)
    for k in range(keys.size):
        keys[k] = count_below(ordered, keys[k]) if keys[k] < math.inf else math.nan
    return keys


@kernel
def spread_in_time(series: Vector, values: Vector, zeros: Zeros, spread: Spread) -> None:
    """Give each day of the series what its rank gets from `spread_sorted`; stale days get NaN."""
    taken = values[spread.begin : spread.end]
    ranks, ties_seen, zeros_seen = _ranks_of_zeros(series, zeros), np.zeros(taken.size), 0
    low, high = taken[0], taken[-1]
    reach = max(-low, high)
    for day in range(series.size):
        # The first test spares most days the second, whose branch on the sign is unpredictable.
        if not (abs(series[day]) <= reach and low <= series[day] <= high):
            continue
        below = count_below(taken, series[day])
        if series[day] == 0.0:
            rank = below + ranks[zeros_seen]
            zeros_seen += 1
        else:
            rank = below + ties_seen[below] - (zeros.stale if series[day] > 0.0 else 0)
            ties_seen[below] += 1.0
        series[day] = spread.low + spread.step * (rank + 0.5)
