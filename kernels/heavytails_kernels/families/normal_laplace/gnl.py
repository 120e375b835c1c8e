"""The generalized normal-Laplace distribution; params = (mu, sigma, alpha, beta, rho)."""

import math

import numpy as np

from ...jit.callback import as_curve
from ...jit.decorators import Vector, kernel, scalar
from ...numerics.roots import solve_rising
from ...numerics.special import beta_cdf, normal_quantile
from ...numerics.vecmath import log1mexp
from .mixture import EXCESS, LEAST_S, PDF, TAIL, log_integrals, standard_shape
from .nodes import Shape

_CUSP_WIDTH = 1e15 * LEAST_S  # With sigma = 0, the mixture blurs what is nearer to rho mu.
# Of that distribution's log-odds, in standard deviations.
_LOGISTIC_SLOPE = math.pi / math.sqrt(3.0)
_MOST_SECANTS = 8


@scalar
def _centred(x: Vector, params: Vector, unit: float) -> Vector:
    y = np.empty(x.size)
    for i in range(x.size):
        y[i] = min(max((x[i] - params[4] * params[0]) / unit, -1.7e308), 1.7e308)
    return y


@scalar
def _middle(shape: Shape) -> float:
    """A point near the median: each tail is summed on its own side of it."""
    return (shape.a - shape.b) * (shape.rho + 0.45) * math.exp(-math.log(2.0) / shape.rho)


@kernel
def log_cusp(a: float, b: float, rho: float) -> float:
    """The log-density at rho mu when sigma = 0."""
    if a * b == 0.0:
        return math.inf if rho < 1.0 else -math.inf if rho > 1.0 else -math.log(a + b)
    if rho <= 0.5:
        return math.inf
    scales = (rho - 1.0) * (math.log(a) + math.log(b)) + (1.0 - 2.0 * rho) * math.log(a + b)
    return scales + math.lgamma(2.0 * rho - 1.0) - 2.0 * math.lgamma(rho)


@scalar
def _is_in_cusp(shape: Shape, y: float) -> bool:
    """Whether y is too near 0 for the mixture, where a power of |y| describes the distribution."""
    is_steep = shape.a * shape.b == 0.0 or shape.rho < 0.4
    return shape.s == LEAST_S and abs(y) < _CUSP_WIDTH and is_steep


@kernel
def _cusp_mass(shape: Shape, y: float) -> tuple[float, float]:
    """The log of the probability between 0 and y, and the power of |y| that it follows."""
    _, a, b, rho = shape
    if a * b == 0.0:
        return rho * math.log(max(y if a > 0.0 else -y, 0.0)) - math.lgamma(rho + 1.0), rho
    height = math.gamma(1.0 - 2.0 * rho) * math.sin(math.pi * rho) / (2.0 * math.pi * rho)
    return math.log(height) + rho * (2.0 * math.log(abs(y)) - math.log(a * b)), 2.0 * rho


@kernel
def _both_tails(shape: Shape, y: float, middle: float, outer: float) -> tuple[float, float]:
    """log cdf and log sf, given the mixture's log tail on y's side of `middle`."""
    is_below = y <= middle
    if _is_in_cusp(shape, y):
        outer, is_below = _cusp_mass(shape, y)[0], shape.a > 0.0
        if shape.a * shape.b > 0.0:
            at_zero = beta_cdf(shape.rho, shape.rho, shape.b / (shape.a + shape.b))
            outer = math.log(at_zero + math.copysign(math.exp(outer), y))
    outer = min(outer, 0.0)
    return (outer, log1mexp(outer)) if is_below else (log1mexp(outer), outer)


@kernel
def logpdf(x: Vector, params: Vector, out: Vector) -> None:
    shape, unit = standard_shape(params)
    log_integrals(shape, _centred(x, params, unit), PDF, 0.0, out)
    log_unit = math.log(unit)
    for i in range(x.size):
        offset = x[i] - params[4] * params[0]
        if params[1] == 0.0 and offset == 0.0:
            out[i] = log_cusp(shape.a, shape.b, shape.rho)
        elif abs(offset) < _CUSP_WIDTH * unit and _is_in_cusp(shape, offset / unit):
            log_mass, power = _cusp_mass(shape, offset / unit)
            out[i] = log_mass + math.log(power) - math.log(abs(offset) / unit)
        out[i] -= log_unit


@kernel
def log_tails(x: Vector, params: Vector, log_below: Vector, log_above: Vector) -> None:
    shape, unit = standard_shape(params)
    middle = _middle(shape)
    log_integrals(shape, _centred(x, params, unit), TAIL, middle, log_below)
    y = _centred(x, params, unit)
    for i in range(x.size):
        log_below[i], log_above[i] = _both_tails(shape, y[i], middle, log_below[i])


@kernel
def _log_odds(y: float, context: Vector) -> float:
    """log(cdf / sf), which is nearly straight in both tails."""
    shape = Shape(context[0], context[1], context[2], context[3])
    middle, outer = _middle(shape), np.zeros(1)
    if not _is_in_cusp(shape, y):
        log_integrals(shape, np.full(1, y), TAIL, middle, outer)
    log_below, log_above = _both_tails(shape, y, middle, outer[0])
    return log_below - log_above


@kernel
def _by_secants(context: Vector, odds: float, mean: float, sd: float) -> float:
    """Solve `_log_odds` = `odds` by the secant method from a logistic guess; NaN if it is slow."""
    y = mean + sd * odds / _LOGISTIC_SLOPE
    gap = _log_odds(y, context) - odds
    step = -sd * gap / _LOGISTIC_SLOPE
    for _ in range(_MOST_SECANTS):
        if not math.isfinite(y + step):
            break
        y, last_step, last_gap = y + step, step, gap
        gap = _log_odds(y, context) - odds
        step *= gap / (last_gap - gap)
        # The error left is about the last two steps' product, over the length in which it bends.
        bend = min(max(context[0], abs(y)), sd)
        if abs(gap) < 1e-7 and abs(step * last_step) < 1e-15 * bend * bend:
            return y + step
    return math.nan


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    shape, unit = standard_shape(params)
    s, a, b, rho = shape
    context = np.array([s, a, b, rho])
    tolerance = 0.0 if _is_in_cusp(shape, 0.0) else 1e-14 * s
    sd = math.sqrt(s * s + rho * (a * a + b * b))
    for i in range(out.size):
        odds = math.log(below[i]) - math.log(above[i])
        y = _by_secants(context, odds, rho * (a - b), sd) if tolerance else math.nan
        if math.isnan(y):
            z = normal_quantile(below[i]) if below[i] < above[i] else -normal_quantile(above[i])
            guess, step = rho * (a - b) + sd * z, sd * (0.25 + 0.1 * z * z)
            y = solve_rising(as_curve(_log_odds), context, odds, guess, step, tolerance)
        out[i] = rho * params[0] + unit * y


@kernel
def excess(x: Vector, params: Vector, upper: bool, out: Vector) -> None:
    shape, unit = standard_shape(params)
    mean = shape.rho * (shape.a - shape.b)
    # On the far side of the mean, the other tail's excess gives this one without cancelling.
    split = min(mean, _middle(shape)) if upper else max(mean, _middle(shape))
    log_integrals(shape, _centred(x, params, unit), EXCESS, split, out)
    y = _centred(x, params, unit)
    for i in range(x.size):
        is_other = (y[i] <= split) == upper
        out[i] = unit * (math.exp(out[i]) + (abs(y[i] - mean) if is_other else 0.0))
