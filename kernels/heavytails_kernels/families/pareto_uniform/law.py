"""The doubly Pareto-uniform distribution; params = (alpha, beta, m, n), without n if it is inf.

A tail's weight, the reciprocal of its index, is its mass over the core's.
"""

import math

from ...jit.decorators import Vector, kernel, scalar
from ...numerics.vecmath import log1mexp


@scalar
def _unpack(params: Vector) -> tuple[float, float, float, float]:
    return params[0], params[1], params[2], params[3] if params.size > 3 else math.inf


@kernel
def logpdf(x: Vector, params: Vector, out: Vector) -> None:
    alpha, beta, m, n = _unpack(params)
    width = beta - alpha
    log_height = -math.log(width) - math.log1p(1.0 / m + 1.0 / n)
    for i in range(x.size):
        out[i] = log_height
        if x[i] < alpha:
            out[i] -= (m + 1.0) * math.log1p((alpha - x[i]) / width)
        elif x[i] > beta:
            out[i] -= (n + 1.0) * math.log1p((x[i] - beta) / width)


@kernel
def log_tails(x: Vector, params: Vector, log_below: Vector, log_above: Vector) -> None:
    alpha, beta, m, n = _unpack(params)
    width, total = beta - alpha, 1.0 + 1.0 / m + 1.0 / n
    for i in range(x.size):
        if x[i] < alpha:
            is_lower = True
            smaller = -math.log(m * total) - m * math.log1p((alpha - x[i]) / width)
        elif x[i] > beta:
            is_lower = False
            smaller = -math.log(n * total) - n * math.log1p((x[i] - beta) / width)
        else:
            below, above = 1.0 / m + (x[i] - alpha) / width, 1.0 / n + (beta - x[i]) / width
            is_lower, smaller = below < above, math.log(min(below, above) / total)
        larger = log1mexp(smaller)
        log_below[i], log_above[i] = (smaller, larger) if is_lower else (larger, smaller)


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    alpha, beta, m, n = _unpack(params)
    width, total = beta - alpha, 1.0 + 1.0 / m + 1.0 / n
    for i in range(out.size):
        left, right = below[i] * total, above[i] * total
        if left * m < 1.0:
            out[i] = alpha - width * math.expm1(-math.log(left * m) / m)
        elif right * n < 1.0:
            out[i] = beta + width * math.expm1(-math.log(right * n) / n)
        elif left < right:
            out[i] = alpha + width * (left - 1.0 / m)
        else:
            out[i] = beta - width * (right - 1.0 / n)


@scalar
def _standard_excess(beyond: float, near: float, far: float) -> float:
    """The mean excess, in core widths, over a point `beyond` the end that has the index `near`."""
    if near <= 1.0:
        return math.inf
    total = 1.0 + 1.0 / near + 1.0 / far
    tail = 1.0 / (near * (near - 1.0))
    if beyond > 0.0:
        return tail * math.exp((1.0 - near) * math.log1p(beyond)) / total
    within = min(-beyond, 1.0)
    through_core = (tail + within / near + 0.5 * within * within) / total
    if beyond >= -1.0 or far == math.inf:
        return through_core
    log_depth = math.log(-beyond)
    shortage = log_depth if far == 1.0 else math.expm1((1.0 - far) * log_depth) / (1.0 - far)
    return through_core + (-beyond - 1.0) - shortage / (far * total)


@kernel
def excess(x: Vector, params: Vector, upper: bool, out: Vector) -> None:
    alpha, beta, m, n = _unpack(params)
    width = beta - alpha
    near, far = (n, m) if upper else (m, n)
    for i in range(x.size):
        beyond = (x[i] - beta if upper else alpha - x[i]) / width
        out[i] = width * _standard_excess(beyond, near, far)
