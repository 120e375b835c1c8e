"""The Laplace-Weibull mixture; params = (pi, lam, scale, gamma, loc).

Its estimators are in `fit` and `em`.
"""

import math

from ...jit.callback import as_curve
from ...jit.decorators import Vector, kernel, scalar
from ...numerics.roots import solve_between
from ...numerics.vecmath import LOG_2, logaddexp
from .double_weibull import distance_excess, distance_logpdf, symmetric_excess, symmetric_log_tails


@scalar
def _mix_logs(pi: float, laplace: float, weibull: float) -> float:
    """log(pi exp(laplace) + (1 - pi) exp(weibull)), also where an unused term is infinite."""
    if pi == 1.0:
        return laplace
    return logaddexp(math.log(pi) + laplace, math.log1p(-pi) + weibull)


@kernel
def _log_beyond(distance: float, params: Vector) -> float:
    """log P(|X - loc| > distance)."""
    pi, laplace, weibull = params[0], -params[1] * distance, -((distance / params[2]) ** params[3])
    within = -pi * math.expm1(laplace) - (1.0 - pi) * math.expm1(weibull)
    return math.log1p(-within) if within < 0.5 else _mix_logs(pi, laplace, weibull)


@kernel
def _log_hazard(log_ratio: float, params: Vector) -> float:
    """The log cumulative hazard at log(distance / scale): a straight line for either part."""
    return math.log(-_log_beyond(params[2] * math.exp(log_ratio), params))


@kernel
def logpdf(x: Vector, params: Vector, out: Vector) -> None:
    pi, lam, log_lam = params[0], params[1], math.log(params[1])
    for i in range(x.size):
        distance = abs(x[i] - params[4])
        weibull = distance_logpdf(distance, params[2], params[3])
        out[i] = _mix_logs(pi, log_lam - lam * distance, weibull) - LOG_2


@kernel
def log_tails(x: Vector, params: Vector, log_below: Vector, log_above: Vector) -> None:
    for i in range(x.size):
        offset = x[i] - params[4]
        log_below[i], log_above[i] = symmetric_log_tails(offset, _log_beyond(abs(offset), params))


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    for i in range(out.size):
        hazard = -math.log(2.0 * min(below[i], above[i]))
        distance = 0.0
        if hazard > 0.0:
            # The two parts' own quantiles bracket it; the margin is for rounding.
            target = math.log(hazard)
            laplace, weibull = target - math.log(params[1] * params[2]), target / params[3]
            low, high = min(laplace, weibull) - 1e-6, max(laplace, weibull) + 1e-6
            log_ratio = solve_between(as_curve(_log_hazard), params, target, low, high, 1e-16)
            distance = params[2] * math.exp(log_ratio)
        out[i] = params[4] + (-distance if below[i] < above[i] else distance)


@kernel
def excess(x: Vector, params: Vector, upper: bool, out: Vector) -> None:
    pi, lam = params[0], params[1]
    for i in range(x.size):
        offset = x[i] - params[4]
        beyond = pi * math.exp(-lam * abs(offset)) / lam
        if pi < 1.0:
            beyond += (1.0 - pi) * distance_excess(abs(offset), params[2], params[3])
        out[i] = symmetric_excess(offset, upper, beyond)
