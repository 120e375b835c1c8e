"""The generalized error distribution; params = (beta, loc, scale). beta = inf is uniform.

|z|^beta follows a gamma distribution of shape 1 / beta. It is handled by its logarithm, since it
underflows all across the body when beta is large.
"""

import math

from ...jit.callback import as_curve
from ...jit.decorators import Vector, kernel
from ...numerics.roots import solve_rising
from ...numerics.special import gamma_cdf, gamma_sf
from ...numerics.vecmath import LOG_2, exp, log, log1mexp


@kernel
def _log_gamma_tail(beta: float, order: float, log_z: float) -> float:
    """log P(G > z^beta), for G of shape order / beta."""
    shape, log_y = order / beta, beta * log_z
    if beta == math.inf or log_y < -40.0:
        return log1mexp(min(order * log_z - math.lgamma(1.0 + shape), 0.0))
    y = math.exp(log_y)
    tail = gamma_sf(shape, y)
    if tail > 1e-290:
        return math.log(tail) if tail < 0.5 else math.log1p(-gamma_cdf(shape, y))
    term = series = 1.0
    for k in range(1, 100):  # The asymptotic series, as y is far beyond the shape.
        term *= (shape - k) / y
        series += term
    return (shape - 1.0) * log_y - y - math.lgamma(shape) + math.log(series)


@kernel
def logpdf(x: Vector, params: Vector, out: Vector) -> None:
    beta, loc, scale = params[0], params[1], params[2]
    log_peak = -math.lgamma(1.0 + 1.0 / beta) - LOG_2 - math.log(scale)
    for i in range(x.size):
        fall = exp(beta * log(abs(x[i] - loc) / scale))
        out[i] = log_peak - (fall if beta < math.inf else 0.0)


@kernel
def log_tails(x: Vector, params: Vector, log_below: Vector, log_above: Vector) -> None:
    beta, loc, scale = params[0], params[1], params[2]
    for i in range(x.size):
        log_z = math.log(min(abs(x[i] - loc) / scale, 1.7e308))
        outer = _log_gamma_tail(beta, 1.0, log_z) - LOG_2
        inner = log1mexp(outer)
        log_below[i], log_above[i] = (outer, inner) if x[i] < loc else (inner, outer)


@kernel
def _log_hazard(log_z: float, params: Vector) -> float:
    """log(-log P(|Z| > z)), which is nearly straight in log z at both ends."""
    return math.log(-_log_gamma_tail(params[0], 1.0, log_z))


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    beta, loc, scale = params[0], params[1], params[2]
    for i in range(out.size):
        outside = 2.0 * min(below[i], above[i])
        z = 1.0 - outside
        if beta < math.inf and outside < 1.0:
            target, step = math.log(-math.log(outside)), max(1.0, 1.0 / beta)
            guess = math.lgamma(1.0 + 1.0 / beta) + (target if target < 0.0 else target / beta)
            z = math.exp(solve_rising(as_curve(_log_hazard), params, target, guess, step, 1e-16))
        out[i] = loc + scale * (-z if below[i] < above[i] else z)


@kernel
def excess(x: Vector, params: Vector, upper: bool, out: Vector) -> None:
    beta, loc, scale = params[0], params[1], params[2]
    log_mean = math.lgamma(1.0 + 2.0 / beta) - math.lgamma(1.0 + 1.0 / beta) - LOG_2  # Of |Z|.
    for i in range(x.size):
        offset = x[i] - loc if upper else loc - x[i]
        log_z = math.log(abs(offset) / scale)
        whole = math.exp(math.log(scale) + log_mean + _log_gamma_tail(beta, 2.0, log_z))
        beyond = whole - abs(offset) * math.exp(_log_gamma_tail(beta, 1.0, log_z))
        out[i] = 0.5 * max(beyond, 0.0) + max(-offset, 0.0)
