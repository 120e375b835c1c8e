"""The generalized hyperbolic distribution; params = (lam, alpha, beta, delta, mu).

It is the distribution of mu + beta W + sqrt(W) Z, with W generalized inverse Gaussian, so its
density is a ratio of two `mixing` integrals. These stay finite at delta = 0 and at alpha = |beta|.
"""

import math

import numpy as np

from ...jit.callback import as_curve
from ...jit.decorators import Vector, kernel, norefcount, scalar
from ...numerics.from_density import Density, excess_of, log_tails_of, quantile_of
from ...numerics.roots import solve_rising
from ...numerics.vecmath import LOG_2PI
from .fixed_nodes import NODES, fill_value_table, tabled_log_scaled
from .mixing import gig

# A context. gamma^2 = alpha^2 - beta^2, the origin is the mode less mu, and the table comes last.
_LAM, _ALPHA, _BETA, _DELTA, _GAMMA, _ORIGIN, _TABLE = range(7)


@scalar
def decay(
    offset: float, radius: float, alpha: float, beta: float, delta: float, gamma: float
) -> float:
    """alpha radius - beta offset - delta gamma, in a form where nothing cancels."""
    far, skew = abs(offset), beta if offset >= 0.0 else -beta
    if skew > 0.0:
        gap, beside = gamma * (gamma / (alpha + skew)), delta * (delta / (radius + far))
        turn, total = gap * far - skew * beside, gap * radius + skew * beside
    else:
        turn, total = alpha * far - skew * radius, alpha * radius - skew * far
    return turn * (turn / (total + delta * gamma)) if total > 0.0 else 0.0


@kernel
def _context(params: Vector) -> Vector:
    lam, alpha, beta, delta = params[0], params[1], params[2], params[3]
    context = np.empty(_TABLE + NODES)
    context[_LAM], context[_ALPHA], context[_BETA], context[_DELTA] = lam, alpha, beta, delta
    context[_GAMMA], context[_ORIGIN] = math.sqrt(alpha - beta) * math.sqrt(alpha + beta), 0.0
    fill_value_table(lam - 0.5, context[_TABLE:])
    return context


@norefcount
def _log_density(z: float, context: Vector) -> float:
    lam, alpha, beta, delta = context[_LAM], context[_ALPHA], context[_BETA], context[_DELTA]
    offset = context[_ORIGIN] + z
    radius = math.hypot(delta, offset)
    if not radius * max(alpha, 1.0) < 1e307:
        return -math.inf
    fall = decay(offset, radius, alpha, beta, delta, context[_GAMMA])
    return tabled_log_scaled(context[_TABLE:], lam - 0.5, radius, alpha) - fall


@kernel
def _pull(offset: float, context: Vector) -> float:
    """beta less the slope of the log-density, so that it equals beta at the mode."""
    if offset == 0.0:
        return 0.0
    return offset * gig(context[_LAM] - 0.5, math.hypot(context[_DELTA], offset), context[_ALPHA]).v


@kernel
def _density(params: Vector) -> Density:
    context, lam, alpha, beta, delta = _context(params), params[0], params[1], params[2], params[3]
    width = min(delta, math.sqrt(delta / alpha)) if delta > 0.0 else 1.0 / alpha
    if beta != 0.0 and (delta > 0.0 or lam > 1.0):  # Else the peak is at mu.
        far = solve_rising(as_curve(_pull), context, abs(beta), 0.0, width, 1e-13 * width)
        context[_ORIGIN] = math.copysign(far, beta)
    return Density(context, params[4] + context[_ORIGIN], width)


@kernel
def mode(params: Vector) -> float:
    return _density(params).centre


@kernel
def logpdf(x: Vector, params: Vector, out: Vector) -> None:
    context = _context(params)
    constant = gig(params[0], params[3], context[_GAMMA]).log_scaled + 0.5 * LOG_2PI
    for i in range(x.size):
        out[i] = _log_density(x[i] - params[4], context) - constant


@kernel
def log_tails(x: Vector, params: Vector, log_below: Vector, log_above: Vector) -> None:
    log_tails_of(as_curve(_log_density), _density(params), x, log_below, log_above)


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    quantile_of(as_curve(_log_density), _density(params), below, above, out)


@kernel
def excess(x: Vector, params: Vector, upper: bool, out: Vector) -> None:
    excess_of(as_curve(_log_density), _density(params), x, upper, out)
