"""The generalized beta distribution of McDonald and Xu; params = (a, b, c, p, q). GB2 is c = 1.

With w = (x / b)^a and gap = 1 - (1 - c) w, log(w / gap) is the log-odds of a Beta(p, q) variable.
"""

import math

import numpy as np

from ...jit.callback import as_curve
from ...jit.decorators import Vector, kernel
from ...numerics.special import log_beta
from ...numerics.vecmath import LOG_2, exp, log, log1mexp, log1p, logaddexp
from ..lognormal import log_ratio
from .log_odds import (
    LEVEL,
    ORDER,
    PARAMS_FROM,
    both_log_tails,
    integrate_beyond,
    log_density,
    new_context,
    odds_quantile,
    to_log_density,
)


@kernel
def upper_end(params: Vector) -> float:
    """Where the support ends; inf if c = 1, or if that is beyond the range of floats."""
    stretch = -math.log1p(-params[2]) / params[0]
    first = min(stretch, 700.0)  # In two steps, as a tiny b can make up for an overflow.
    return float(params[1] * math.exp(first) * math.exp(stretch - first))


@kernel
def _fill_log_odds(x: Vector, params: Vector, odds: Vector, log_gaps: Vector) -> None:
    a, b, c = params[0], params[1], params[2]
    for i in range(x.size):
        odds[i], log_gaps[i] = a * log_ratio(x[i], b), 0.0
    if c == 1.0:
        return
    end, log_cut = upper_end(params), math.log1p(-c)
    for i in range(x.size):
        log_gaps[i] = log1p(-exp(odds[i] + log_cut))
    for i in range(x.size):
        if x[i] > 0.5 * end:  # The gap is measured from the end, so that it closes exactly there.
            log_gaps[i] = log1mexp(min(a * math.log1p((x[i] - end) / end), 0.0))
        elif odds[i] + log_cut > -LOG_2:
            log_gaps[i] = log1mexp(min(odds[i] + log_cut, 0.0))
        odds[i] -= log_gaps[i]


@kernel
def _log_position(t: float, params: Vector) -> float:
    """log(x / b) for the x whose log-odds are `t`."""
    log_cut = math.log1p(-params[2])
    shifted = t + log_cut
    log_w = t - logaddexp(shifted, 0.0) if shifted < 0.0 else -log_cut - logaddexp(-shifted, 0.0)
    return float(log_w / params[0])


@kernel
def position(t: float, params: Vector) -> float:
    """The x whose log-odds are `t`."""
    end, log_share = upper_end(params), -logaddexp(-t - math.log1p(-params[2]), 0.0) / params[0]
    if log_share > -0.5 and end < math.inf:
        return end + end * math.expm1(log_share)
    half = math.exp(0.5 * _log_position(t, params))
    return float(params[1] * half * half)


@kernel
def logpdf(x: Vector, params: Vector, out: Vector) -> None:
    a, b, c, p, q = params[0], params[1], params[2], params[3], params[4]
    log_gaps, log_a, end = np.empty(x.size), math.log(a), upper_end(params)
    _fill_log_odds(x, params, out, log_gaps)
    to_log_density(out, p, q)
    for i in range(x.size):
        out[i] += log_a - log(x[i]) - log_gaps[i]
    for i in range(x.size):
        if x[i] == 0.0:
            height = math.log(a / b) - log_beta(p, q)
            out[i] = height if a * p == 1.0 else (1.0 - a * p) * math.inf
        elif x[i] > end:
            out[i] = -math.inf
        elif log_gaps[i] == -math.inf:
            out[i] = math.log(a * p * (1.0 - c) / x[i]) if q == 1.0 else (1.0 - q) * math.inf


@kernel
def log_tails(x: Vector, params: Vector, log_below: Vector, log_above: Vector) -> None:
    context = new_context(params[3], params[4], params)
    _fill_log_odds(x, params, log_below, log_above)
    for i in range(x.size):
        log_below[i], log_above[i] = both_log_tails(min(log_below[i], 1e300), context)


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    context = new_context(params[3], params[4], params)
    for i in range(out.size):
        out[i] = position(odds_quantile(below[i], above[i], context), params)


@kernel
def _moment_density(t: float, context: Vector) -> float:
    """In logarithms: a power tail's distance overflows long before its density vanishes."""
    params, level = context[PARAMS_FROM:], context[LEVEL]
    log_x, log_level = _log_position(t, params), log_ratio(level, params[1])
    log_distance = math.log(params[1]) + max(log_x, log_level) + log1mexp(-abs(log_x - log_level))
    return math.exp(context[ORDER] * log_distance + log_density(t, context))


@kernel
def partial_moment(x: float, params: Vector, upper: bool, order: float) -> float:
    """E[|X - x|^order] over the values above x, or below it."""
    lift = order / params[0] if upper and params[2] == 1.0 else 0.0
    if lift >= params[4]:
        return math.inf
    if x >= upper_end(params) if upper else x <= 0.0:
        return 0.0
    context = new_context(params[3], params[4], params)
    context[ORDER], context[LEVEL] = order, x
    odds = np.empty(1)
    _fill_log_odds(np.full(1, x), params, odds, np.empty(1))
    return integrate_beyond(as_curve(_moment_density), context, odds[0], upper, lift)


@kernel
def excess(x: Vector, params: Vector, upper: bool, out: Vector) -> None:
    for i in range(x.size):
        out[i] = partial_moment(x[i], params, upper, 1.0)
