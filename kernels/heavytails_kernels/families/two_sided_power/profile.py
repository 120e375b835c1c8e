"""The two-sided power profile likelihood: at a given join, the rest has a closed form.

Everything is on the unit scale. With the join at lam, the left sum is that of log(lam / r) over
the values r left of it, and the right sum that of log((1 - lam) / (1 - r)) over the others.
"""

import math
from typing import NamedTuple

import numpy as np

from ...contract.result import PARAMS, report
from ...jit.decorators import Vector, kernel, norefcount, scalar
from ...numerics.vecmath import ATANH_RANGE, atanh_excess, log, log1p
from ..bounds import LOWER, OWN_SETTINGS, UPPER

FAMILY = OWN_SETTINGS
TP, GTP, UTP = 2, 3, 4  # A family's number is how many parameters it has.

_SHORT_LOG_RATIO = 2.0 * ATANH_RANGE
_BLOCK = 128


class Join(NamedTuple):
    lam: float
    rank: float  # How many values are on the left.
    left: float
    right: float


class Joins(NamedTuple):
    """A join on each distinct value, which counts as left of it."""

    lam: Vector
    rank: Vector
    left: Vector
    right: Vector


@scalar
def join_at(joins: Joins, place: int) -> Join:
    return Join(joins.lam[place], joins.rank[place], joins.left[place], joins.right[place])


@scalar
def _rise(count: float, low: float, high: float) -> float:
    """What the left sum gains as the join crosses an empty gap from `low` to `high`."""
    return count * log1p((high - low) / low)


@scalar
def _fall(count: float, low: float, high: float) -> float:
    """What the right sum loses there."""
    return count * log1p((high - low) / (1.0 - high))


@scalar
def _short_log_ratios(gap: float, left_total: float, right_total: float) -> tuple[float, float]:
    """log(a / b) on each side, from a - b and a + b. Good up to `_SHORT_LOG_RATIO`."""
    share = gap / (left_total * right_total)
    left, right = share * right_total, share * left_total
    return left * (2.0 + atanh_excess(left)), right * (2.0 + atanh_excess(right))


@kernel
def join_in_gap(joins: Joins, place: int, lam: float) -> Join:
    """A join between the distinct values `place` and `place` + 1; -1 is the gap below them all."""
    count = left = right = 0.0
    if place >= 0:
        count = joins.rank[place]
        left = joins.left[place] + _rise(count, joins.lam[place], lam)
    if place + 1 < joins.lam.size:
        right = joins.right[place + 1] + _fall(joins.rank[-1] - count, lam, joins.lam[place + 1])
    return Join(lam, count, left, right)


@norefcount
def _place_joins(values: Vector, lower: float, upper: float, lam: Vector, rank: Vector) -> int:
    """Write each distinct value's place and rank; returns how many there are."""
    for i in range(values.size):
        lam[i] = (values[i] - lower) / (upper - lower)  # Exactly as the density places a value.
    last, previous, seen = np.uint64(0), lam[0], 0.0  # Unsigned, to spare a test of the sign.
    for i in range(values.size):
        position = lam[i]
        last, seen = last + np.uint64(position != previous), seen + 1.0
        lam[last], rank[last], previous = position, seen, position
    return int(np.int64(last)) + 1


@norefcount
def _sum_sides(joins: Joins) -> None:
    """Fill in both sums, built up from gaps so that nothing cancels."""
    lam, rank, left, right = joins
    size, gaps, following, gains = rank[-1], lam.size - 1, lam[1:], left[1:]
    for first in range(0, gaps, _BLOCK):
        lows, highs, counts = lam[first:], following[first : first + _BLOCK], rank[first:]
        rises, falls, are_short = gains[first:], right[first:], True
        for i in range(highs.size):
            low, high = lows[i], highs[i]
            rise, fall = _short_log_ratios(high - low, high + low, (1.0 - high) + (1.0 - low))
            rises[i], falls[i] = counts[i] * rise, (size - counts[i]) * fall
            are_short &= (rise < _SHORT_LOG_RATIO) & (fall < _SHORT_LOG_RATIO)
        for i in range(0 if are_short else highs.size):
            rises[i] = _rise(counts[i], lows[i], highs[i])
            falls[i] = _fall(size - counts[i], lows[i], highs[i])
    left[0] = right[gaps] = left_sum = right_sum = 0.0
    for i in range(gaps):
        j = np.uint64(gaps - 1 - i)
        left_sum, right_sum = left_sum + gains[i], right_sum + right[j]
        gains[i], right[j] = left_sum, right_sum


@kernel
def find_joins(values: Vector, lower: float, upper: float) -> Joins:
    """Both sums at every distinct value."""
    room = np.empty((4, values.size))
    count = _place_joins(values, lower, upper, room[0], room[1])
    joins = Joins(room[0, :count], room[1, :count], room[2, :count], room[3, :count])
    _sum_sides(joins)
    return joins


@scalar
def tp_loglik(join: Join, size: float) -> float:
    total = join.left + join.right
    return size * (log(size / total) - 1.0) + total


@scalar
def _root_sum(join: Join) -> float:
    return math.sqrt(join.lam * join.left) + math.sqrt((1.0 - join.lam) * join.right)


@scalar
def gtp_loglik(join: Join, size: float) -> float:
    return size * (log(size / _root_sum(join) ** 2) - 1.0) + join.left + join.right


@scalar
def utp_loglik(join: Join, size: float) -> float:
    on_left, on_right = join.rank, size - join.rank
    left = on_left * log(on_left * on_left / (size * join.lam * join.left))
    right = on_right * log(on_right * on_right / (size * (1.0 - join.lam) * join.right))
    return left + right + join.left + join.right - size


@kernel
def loglik(join: Join, size: float, family: float) -> float:
    if family == UTP:
        return utp_loglik(join, size)
    return gtp_loglik(join, size) if family == GTP else tp_loglik(join, size)


@kernel
def best_shape(join: Join, size: float, family: float) -> tuple[float, float, float]:
    """The best gamma, delta and eta."""
    if family == TP:
        return size / (join.left + join.right), size / (join.left + join.right), 1.0
    if family == GTP:
        scale = size / _root_sum(join)
        gamma = scale * math.sqrt(join.lam / join.left)
        return gamma, scale * math.sqrt((1.0 - join.lam) / join.right), 1.0
    gamma, delta = join.rank / join.left, (size - join.rank) / join.right
    odds = join.rank / (size - join.rank)
    return gamma, delta, odds * gamma * (1.0 - join.lam) / (delta * join.lam)


@kernel
def report_join(
    join: Join, size: float, unit_loglik: float, edges: int, settings: Vector, row: Vector
) -> None:
    family = int(settings[FAMILY])
    row[PARAMS] = join.lam
    row[PARAMS + 1], row[PARAMS + 2], row[PARAMS + 3] = best_shape(join, size, settings[FAMILY])
    row[PARAMS + family], row[PARAMS + family + 1] = settings[LOWER], settings[UPPER]
    report(row, unit_loglik - size * math.log(settings[UPPER] - settings[LOWER]), edges, True)


@kernel
def join_profile(joins: Joins, family: float, out: Vector) -> None:
    """The log-likelihood with the join just below, then on, each distinct value."""
    size = joins.rank[-1]
    for place in range(joins.lam.size):
        on = join_at(joins, place)
        below = Join(on.lam, joins.rank[place - 1] if place else 0.0, on.left, on.right)
        out[2 * place], out[2 * place + 1] = loglik(below, size, family), loglik(on, size, family)
