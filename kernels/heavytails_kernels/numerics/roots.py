"""Root finding in one variable, within a bracket or from a guess."""

import math

from ..jit.callback import Curve
from ..jit.decorators import Vector, kernel

_EPSILON = 2.0**-52
_MAX_STEPS = 2200  # Enough for bisection alone to cross the whole range of floats.
# A bracket is sought in steps that grow ever faster: power tails put quantiles very far away.
_FIRST_GROWTH, _ACCELERATION, _MOST_GROWTH = 2.0, 1.5, 1e3


@kernel
def solve_between(
    curve: Curve, context: Vector, target: float, low: float, high: float, tolerance: float
) -> float:
    """The x in [low, high] where the curve meets `target`, to `tolerance` or to rounding.

    Chandrupatla's (1997) method: inverse quadratic interpolation where the last three points
    show it to be safe, else bisection. NaN if the ends are on one side of the target.
    """
    newest, gap_newest = low, curve(low, context) - target
    other, gap_other = high, curve(high, context) - target
    if gap_newest == 0.0 or gap_other == 0.0:
        return newest if gap_newest == 0.0 else other
    if not (gap_newest < 0.0 < gap_other or gap_other < 0.0 < gap_newest):
        return math.nan
    share = 0.5
    for _ in range(_MAX_STEPS):
        x = newest + share * (other - newest)
        gap = curve(x, context) - target
        if math.isnan(gap):
            return math.nan
        if (gap < 0.0) == (gap_newest < 0.0):
            dropped, gap_dropped = newest, gap_newest
        else:
            dropped, gap_dropped = other, gap_other
            other, gap_other = newest, gap_newest
        newest, gap_newest = x, gap

        best = newest if abs(gap_newest) < abs(gap_other) else other
        least_share = (_EPSILON * abs(best) + 0.5 * tolerance + 5e-324) / abs(other - newest)
        if gap == 0.0 or least_share >= 0.5:
            return best
        position = (newest - other) / (dropped - other)
        height = (gap_newest - gap_other) / (gap_dropped - gap_other)
        share = 0.5
        if height * height < position and (1.0 - height) ** 2 < 1.0 - position:
            ratio = (dropped - newest) / (other - newest)
            share = (gap_newest / (gap_other - gap_dropped)) * (
                gap_dropped / (gap_other - gap_newest)
                - ratio * gap_other / (gap_dropped - gap_newest)
            )
        share = min(max(share, least_share), 1.0 - least_share)
    return math.nan


@kernel
def solve_rising(
    curve: Curve, context: Vector, target: float, guess: float, step: float, tolerance: float
) -> float:
    """Where a rising curve meets `target`, searching out from `guess` in growing steps.

    The result is infinite if the curve does not get there within the range of floats.
    """
    below = curve(guess, context) < target
    step = step if below else -step
    growth = _FIRST_GROWTH
    while math.isfinite(guess + step):
        beyond = guess + step
        if (curve(beyond, context) < target) != below:
            low, high = min(guess, beyond), max(guess, beyond)
            return solve_between(curve, context, target, low, high, tolerance)
        guess = beyond
        step *= growth
        growth = min(_ACCELERATION * growth, _MOST_GROWTH)
    return guess + step
