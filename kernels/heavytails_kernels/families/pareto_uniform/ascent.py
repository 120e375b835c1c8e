"""The coordinate ascent of van Dorp, Singh and Mazzuchi (2006), which finds a local maximum."""

import math

import numpy as np

from ...contract.result import OWN_FLAG, TOO_FEW, TOO_MANY_TIES, add_flag, refuse
from ...contract.sample import Sample
from ...jit.callback import as_curve
from ...jit.decorators import Vector, kernel
from ...numerics.ranks import count_at_most, count_below
from ...numerics.roots import solve_between
from .likelihood import (
    LEAST_INDEX,
    LEFT_TAIL,
    RIGHT_TAIL,
    TAILS,
    best_weight,
    mean_loglik,
    mean_sums,
    report_core,
    spike_ties,
)

LOCAL_MAXIMUM = OWN_FLAG << 2
NO_CORE = OWN_FLAG << 3

# The start's ranks follow the shared settings. They count from 1, and are 0 for the 2006 start.
LOWER_RANK, UPPER_RANK = range(TAILS + 1, TAILS + 3)

_MAX_ROUNDS = 10_000
_LEAST_GAIN = 1e-14  # For each value, in a round.
# A context for `_slope`: these three numbers, then the sorted values.
_FAR_END, _NEAR_INDEX, _FAR_INDEX, _VALUES = range(4)


@kernel
def _slope(end: float, context: Vector) -> float:
    """The log-likelihood's slope in log(width) as the lower end of the core moves down."""
    values, far_end = context[_VALUES:], context[_FAR_END]
    near, pull = count_below(values, end), 0.0
    for i in range(count_at_most(values, far_end), values.size):
        pull += (values[i] - far_end) / (values[i] - end)
    slope = (context[_FAR_INDEX] + 1.0) * pull if pull > 0.0 else 0.0
    slope += (context[_NEAR_INDEX] + 1.0) * near if near else 0.0
    return float(slope - values.size)


@kernel
def _best_lower_end(
    context: Vector, far_end: float, near_weight: float, far_weight: float
) -> float:
    """The best lower end with all else held: `far_end` itself if the core should vanish."""
    context[_FAR_END] = far_end
    context[_NEAR_INDEX], context[_FAR_INDEX] = 1.0 / near_weight, 1.0 / far_weight
    values = context[_VALUES:]
    # The slope rises with the end. Find the first value at which it is positive.
    low, high = 0, count_below(values, far_end)
    while low < high:
        middle = (low + high) >> 1
        low, high = (low, middle) if _slope(values[middle], context) > 0.0 else (middle + 1, high)
    upper = min(values[low], far_end)
    if _slope(upper, context) <= 0.0:
        return float(upper)
    if low == 0:  # The far tail alone pulls the end out beyond the data.
        lower = upper - (context[_FAR_INDEX] + 1.0) * (values[-1] - values[0])
    else:
        lower = np.nextafter(values[low - 1], math.inf)
        if _slope(lower, context) >= 0.0:
            return float(values[low - 1])
    return solve_between(as_curve(_slope), context, 0.0, lower, upper, 0.0)


@kernel
def fit(sample: Sample, settings: Vector, row: Vector) -> None:
    values, size, tails = sample.values, sample.values.size, settings[TAILS]
    ceiling, ties = 1.0 / settings[LEAST_INDEX], spike_ties(sample, tails)
    lower, upper = int(settings[LOWER_RANK]), int(settings[UPPER_RANK])
    if ties * ceiling >= size - ties or upper > size:
        refuse(row, TOO_FEW if upper > size else TOO_MANY_TIES)
        return
    if lower:
        left_weight, right_weight = lower / (upper - lower), (size - upper) / (upper - lower)
    else:
        lower, upper, left_weight, right_weight = size // 3, 2 * size // 3, 1.0, 1.0
    alpha = values[0] if tails == RIGHT_TAIL else values[lower - 1]
    left_weight = 0.0 if tails == RIGHT_TAIL else left_weight
    beta = values[-1] if tails == LEFT_TAIL else values[upper - 1]

    plain, mirrored = np.empty(_VALUES + size), np.empty(_VALUES + size)
    for i in range(size):
        plain[_VALUES + i], mirrored[_VALUES + i] = values[i], -values[size - 1 - i]
    previous, converged = -math.inf, False
    for _ in range(_MAX_ROUNDS):
        if not alpha < beta:
            break
        left, right = mean_sums(values, alpha, beta)
        right_weight = best_weight(right, left_weight, ceiling)
        left_weight = best_weight(left, right_weight, ceiling)
        reached = mean_loglik(math.log(beta - alpha), left, right, left_weight, right_weight)
        converged, previous = reached - previous < _LEAST_GAIN, reached
        if converged:
            break
        if tails != RIGHT_TAIL:
            alpha = _best_lower_end(plain, beta, left_weight, right_weight)
        if tails != LEFT_TAIL and alpha < beta:
            beta = -_best_lower_end(mirrored, -alpha, right_weight, left_weight)
    if not alpha < beta:
        refuse(row, NO_CORE)
        return
    report_core(sample, alpha, beta, converged, settings, row)
    add_flag(row, LOCAL_MAXIMUM)
