"""The best location for a given beta: the minimum of S(m), the sum of |x - m|^beta.

For beta > 1, S is convex. For beta <= 1 it is concave between values and has a cusp on each, so
the values are searched by branch and bound.
"""

import math

import numpy as np

from ...jit.callback import as_curve
from ...jit.decorators import Indices, Vector, kernel, norefcount, norefcount_sum, reduction, scalar
from ...numerics.roots import solve_rising
from ...numerics.vecmath import fast_exp, log
from .window import Window

_CUT = 3  # A run of values is cut one part in this many from its better end.


@scalar
def _power(offset: float, beta: float) -> float:
    return float(fast_exp(beta * log(abs(offset))))


@norefcount_sum
def power_sum(points: Vector, weights: Vector, place: float, beta: float) -> float:
    total = 0.0
    for i in range(points.size):
        total += weights[i] * _power(points[i] - place, beta)
    return total


@norefcount
def _lower_bound(
    window: Window, low: int, high: int, at_low: float, at_high: float, beta: float
) -> float:
    """A bound on S at the points between two, from S at those two.

    The other points' part is concave there, so above its chord. The inner points' part is above
    width^(beta - 1) times the sum of their distances. That bound is convex: a scan finds its least.
    """
    start, end = window.points[low], window.points[high]
    points, weights = window.points[low + 1 : high], window.weights[low + 1 : high]
    at_low -= power_sum(points, weights, start, beta)
    at_high -= power_sum(points, weights, end, beta)
    factor = (end - start) ** (beta - 1.0)
    bound, slope = at_low, (at_high - at_low) / (end - start)
    for i in range(points.size):
        bound += factor * weights[i] * (points[i] - start)
        slope -= factor * weights[i]
    for i in range(points.size):
        bound, start = bound + slope * (points[i] - start), points[i]
        slope += 2.0 * factor * weights[i]
        if slope >= 0.0:
            break
    return float(bound)


@kernel
def best_points(window: Window, beta: float, guess: int, slack: float) -> Indices:
    """For beta <= 1, the points of the window where S is within 1 + slack of its least there.

    The first is the best. `guess` is a point near it.
    """
    points, weights = window.points, window.weights
    known, tried = np.empty(points.size), np.empty(points.size + 3, np.int64)
    runs = np.empty((points.size + 2, 2), np.int64)
    least = math.inf
    for k, rank in enumerate((guess, window.low, window.high)):
        tried[k], known[rank] = rank, power_sum(points, weights, points[rank], beta)
        least = min(least, known[rank])
    runs[0, 0], runs[0, 1], runs[1, 0], runs[1, 1] = window.low, guess, guess, window.high
    pending, count = 2, 3
    while pending:
        pending -= 1
        low, high = runs[pending, 0], runs[pending, 1]
        if high - low < 2 or (
            _lower_bound(window, low, high, known[low], known[high], beta) > least * (1.0 + slack)
        ):
            continue
        near, far = (low, high) if known[low] < known[high] else (high, low)
        cut = min(max(near + (far - near) // _CUT, low + 1), high - 1)
        tried[count], known[cut] = cut, power_sum(points, weights, points[cut], beta)
        least, count = min(least, known[cut]), count + 1
        runs[pending, 0], runs[pending, 1] = min(cut, far), max(cut, far)
        runs[pending + 1, 0], runs[pending + 1, 1] = min(cut, near), max(cut, near)
        pending += 2
    kept = 0
    for k in range(count):
        rank = tried[k]
        if known[rank] <= least * (1.0 + slack):
            tried[kept] = rank
            if known[rank] == least:
                tried[kept], tried[0] = tried[0], rank
            kept += 1
    return tried[:kept]


@reduction
def _slope(place: float, context: Vector) -> float:
    """S'(place), up to a positive factor. `context` is the points, their weights, and beta."""
    size = context.size // 2
    points, weights, power = context[:size], context[size:-1], context[-1] - 1.0
    per_farthest, total = 1.0 / max(place - points[0], points[-1] - place), 0.0
    for i in range(size):
        offset = place - points[i]
        total += weights[i] * math.copysign(_power(offset * per_farthest, power), offset)
    return total


@kernel
def best_location(window: Window, beta: float, guess: float, step: float) -> float:
    """For beta > 1, where S is least; that is about `step` from the guess."""
    size = window.points.size
    context = np.empty(2 * size + 1)
    for i in range(size):
        context[i], context[size + i] = window.points[i], window.weights[i]
    context[-1] = beta
    return solve_rising(as_curve(_slope), context, 0.0, guess, step, 1e-9)
