"""Geometric stable distributions; params = (alpha, beta, c, delta, loc)."""

import math

import numpy as np

from ...jit.callback import as_curve
from ...jit.decorators import Matrix, Vector, kernel
from ...numerics.roots import solve_rising
from ...numerics.vecmath import log1mexp, logaddexp
from . import mixture
from .mixture import SIDE, log_integral, log_origin, set_side

ALPHA, BETA, C, DELTA, LOC = range(5)
LEFT, RIGHT = 0, 1
_LOG_OTHER_MASS = SIDE  # Follows a side's own entries.
_NEARLY_ALL = math.log(0.9)
_LARGEST_LOG_X = 1500.0


@kernel
def both_sides(params: Vector) -> Matrix:
    """A row for each side of loc, in units of c."""
    alpha, beta, c = params[ALPHA], params[BETA], params[C]
    drift = params[DELTA] / c + (2.0 / math.pi * beta * math.log(c) if alpha == 1.0 else 0.0)
    sides = np.empty((2, SIDE + 1))
    set_side(alpha, -beta, -drift, sides[LEFT])
    set_side(alpha, beta, drift, sides[RIGHT])
    return sides


@kernel
def _sides_with_masses(params: Vector) -> Matrix:
    sides, origin = both_sides(params), log_origin(params[ALPHA], False)
    for side in range(2):
        sides[1 - side, _LOG_OTHER_MASS] = min(log_integral(sides[side], origin, 0.0, False), 0.0)
    return sides


@kernel
def _outer_and_inner(log_x: float, side: Vector) -> tuple[float, float]:
    """The log-probabilities beyond a point on this side, and short of it."""
    log_x = min(max(log_x, log_origin(side[mixture.ALPHA], False)), _LARGEST_LOG_X)
    outer = log_integral(side, log_x, 0.0, False)
    if outer < _NEARLY_ALL:
        return outer, log1mexp(outer)
    inner = logaddexp(side[_LOG_OTHER_MASS], log_integral(side, log_x, 0.0, True))
    return log1mexp(inner), inner


@kernel
def _inner_log_odds(log_x: float, side: Vector) -> float:
    outer, inner = _outer_and_inner(log_x, side)
    return math.asinh(inner - outer)  # Tames a light tail, whose log-odds grow like x.


@kernel
def logpdf(x: Vector, params: Vector, out: Vector) -> None:
    alpha, sides, log_c = params[ALPHA], both_sides(params), math.log(params[C])
    for i in range(x.size):
        offset = x[i] - params[LOC]
        if offset != 0.0:
            log_x = min(math.log(abs(offset)) - log_c, _LARGEST_LOG_X)
            out[i] = log_integral(sides[int(offset > 0.0)], log_x, 1.0, False) - log_c
        elif (alpha < 1.0 and params[DELTA] == 0.0) or (alpha == 1.0 and params[BETA] == 0.0):
            out[i] = math.inf
        else:  # For alpha <= 1 the density jumps here; take the higher side.
            origin = log_origin(alpha, True)
            left = log_integral(sides[LEFT], origin, 1.0, False)
            out[i] = max(left, log_integral(sides[RIGHT], origin, 1.0, False)) - log_c


@kernel
def log_tails(x: Vector, params: Vector, log_below: Vector, log_above: Vector) -> None:
    sides, log_c = _sides_with_masses(params), math.log(params[C])
    for i in range(x.size):
        offset = x[i] - params[LOC]
        outer, inner = _outer_and_inner(math.log(abs(offset)) - log_c, sides[int(offset > 0.0)])
        log_below[i], log_above[i] = (inner, outer) if offset > 0.0 else (outer, inner)


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    sides, log_c = _sides_with_masses(params), math.log(params[C])
    at_loc = sides[RIGHT, _LOG_OTHER_MASS] - sides[LEFT, _LOG_OTHER_MASS]
    for i in range(out.size):
        log_odds = math.log(below[i]) - math.log(above[i])
        sign = 1.0 if log_odds > at_loc else -1.0
        distance = 0.0
        if abs(log_odds - at_loc) > 1e-14:
            side, target = sides[int(sign > 0.0)], math.asinh(sign * log_odds)
            log_x = solve_rising(as_curve(_inner_log_odds), side, target, 0.0, 1.0, 1e-14)
            distance = math.exp(log_x + log_c)
        out[i] = params[LOC] + sign * distance


@kernel
def excess(x: Vector, params: Vector, upper: bool, out: Vector) -> None:
    sides, c = both_sides(params), params[C]
    near, far = sides[int(upper)], sides[1 - int(upper)]
    origin = log_origin(params[ALPHA], False)
    for i in range(x.size):
        outward = x[i] - params[LOC] if upper else params[LOC] - x[i]
        log_x = min(max(math.log(abs(outward)) - math.log(c), origin), _LARGEST_LOG_X)
        if outward >= 0.0:
            out[i] = c * math.exp(log_integral(near, log_x, -1.0, False))
        else:
            near_mean = math.exp(log_integral(near, origin, -1.0, False))
            out[i] = c * (near_mean - math.exp(log_integral(far, log_x, -1.0, True))) - outward
