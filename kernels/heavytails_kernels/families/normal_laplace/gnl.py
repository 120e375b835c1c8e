"""The generalized normal-Laplace law; params = (mu, sigma, alpha, beta, rho)."""

import math

import numpy as np

from ...jit.callback import as_curve
from ...jit.decorators import Vector, kernel, scalar
from ...numerics.roots import solve_rising
from ...numerics.special import normal_quantile
from ...numerics.vecmath import log1mexp
from .mixture import EXCESS, PDF, TAIL, log_integrals, standard_shape
from .nodes import Shape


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


@kernel
def logpdf(x: Vector, params: Vector, out: Vector) -> None:
    shape, unit = standard_shape(params)
    log_integrals(shape, _centred(x, params, unit), PDF, 0.0, out)
    log_unit = math.log(unit)
    for i in range(x.size):
        if params[1] == 0.0 and x[i] == params[4] * params[0]:
            out[i] = log_cusp(shape.a, shape.b, shape.rho)
        out[i] -= log_unit


@kernel
def log_tails(x: Vector, params: Vector, log_below: Vector, log_above: Vector) -> None:
    shape, unit = standard_shape(params)
    middle = _middle(shape)
    log_integrals(shape, _centred(x, params, unit), TAIL, middle, log_below)
    y = _centred(x, params, unit)
    for i in range(x.size):
        outer = min(log_below[i], 0.0)
        inner = log1mexp(outer)
        log_below[i], log_above[i] = (outer, inner) if y[i] <= middle else (inner, outer)


@kernel
def _log_odds(y: float, context: Vector) -> float:
    """log(cdf / sf), which is nearly straight in both tails. `context` is a shape and scratch."""
    shape = Shape(context[0], context[1], context[2], context[3])
    middle, context[4] = _middle(shape), y
    log_integrals(shape, context[4:5], TAIL, middle, context[5:])
    outer = min(context[5], 0.0)
    odds = outer - log1mexp(outer)
    return float(odds if y <= middle else -odds)


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    shape, unit = standard_shape(params)
    s, a, b, rho = shape
    context = np.empty(6)
    context[0], context[1], context[2], context[3] = s, a, b, rho
    sd = math.sqrt(s * s + rho * (a * a + b * b))
    for i in range(out.size):
        z = normal_quantile(below[i]) if below[i] < above[i] else -normal_quantile(above[i])
        odds = math.log(below[i]) - math.log(above[i])
        guess, step = rho * (a - b) + sd * z, sd * (0.25 + 0.1 * z * z)
        y = solve_rising(as_curve(_log_odds), context, odds, guess, step, 1e-14 * s)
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
