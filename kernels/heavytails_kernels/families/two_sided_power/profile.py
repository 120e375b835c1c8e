"""The likelihood of the two-sided power laws at a given join, where the rest has a closed form.

Everything is on the unit scale. With the join at lam, the left sum is that of log(lam / r) over
the values r left of it, and the right sum that of log((1 - lam) / (1 - r)) over the others.
"""

import math
from typing import NamedTuple

import numpy as np

from ...contract.result import PARAMS, report
from ...jit.decorators import Vector, kernel, scalar
from ...numerics.vecmath import ATANH_RANGE, atanh_excess, log, log1p

# settings = (lower, upper, family). A family's number is how many parameters it has.
LOWER, UPPER, FAMILY = range(3)
TP, GTP, UTP = 2, 3, 4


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
def _short_log_ratio(difference: float, total: float) -> float:
    """log(a / b) from a - b and a + b, by one division rather than three; -1 if a / b is large."""
    s = difference / total
    return s * (2.0 + atanh_excess(s)) if s < ATANH_RANGE else -1.0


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


@kernel
def find_joins(values: Vector, lower: float, upper: float) -> Joins:
    """Both sums at every distinct value, built up from gaps so that nothing cancels."""
    size, width = values.size, upper - lower
    lam, count, left, right = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    for i in range(size):
        lam[i] = (values[i] - lower) / width  # Exactly as the density places a value.
    last, previous = -1, -1.0
    for i in range(size):
        position = lam[i]
        last += int(position != previous)
        lam[last], count[last], previous = position, i + 1.0, position

    following, gains = lam[1:], left[1:]
    for i in range(last):
        low, high = lam[i], following[i]
        gains[i] = count[i] * _short_log_ratio(high - low, high + low)
        right[i] = (size - count[i]) * _short_log_ratio(high - low, (1.0 - high) + (1.0 - low))
    left[0] = right[last] = left_sum = right_sum = 0.0
    for i in range(last):
        j = last - 1 - i
        left_sum += gains[i] if gains[i] >= 0.0 else _rise(count[i], lam[i], following[i])
        right_sum += right[j] if right[j] >= 0.0 else _fall(size - count[j], lam[j], following[j])
        gains[i], right[j] = left_sum, right_sum
    return Joins(lam[: last + 1], count[: last + 1], left[: last + 1], right[: last + 1])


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
