"""The GNL's density, tails and partial means, as sums of positive terms over shared nodes."""

import math

import numpy as np

from ...jit.decorators import Indices, Matrix, Vector, kernel, norefcount_sum, scalar
from ...numerics.mills import NORMAL_PEAK, mean_overshoot
from ...numerics.vecmath import exp, standard_score
from .nodes import (
    COLUMNS,
    DENSITY,
    FULL_DEPTH,
    INVERSE_SD,
    LOG_WEIGHT,
    LOWER,
    TIME,
    UPPER,
    Shape,
    log_kernel,
    place_nodes,
    tail_gap,
)

# How often the density is integrated.
PDF, TAIL, EXCESS = range(3)

LEAST_S = 1e-140  # Stands for s = 0, so that no variance is ever 0.

_GROUP_SIZE, _GROUP_NODES, _POINT_NODES = 512, 256, 8192
_FAR = 1e14  # From this -log f on, the leading term is exact to rounding.


@scalar
def standard_shape(params: Vector) -> tuple[Shape, float]:
    """The shape of (X - rho mu) / unit and the unit, for (mu, sigma, alpha, beta, rho)."""
    s, a, b = params[1] * math.sqrt(params[4]), 1.0 / params[2], 1.0 / params[3]
    unit = s + a + b
    right = a / unit if a + b > 1e-100 * unit else 1e-100
    return Shape(max(s / unit, LEAST_S), right, b / unit, params[4]), unit


@scalar
def _decay(shape: Shape, y: float) -> float:
    """The leading term of -log f, and of minus the log of the tail beyond y."""
    scale = shape.a if y > 0.0 else shape.b
    if abs(y) * scale > shape.s * shape.s:
        return (abs(y) - 0.5 * shape.s * shape.s / scale) / scale
    return 0.5 * (y / shape.s) ** 2


@scalar
def _narrow_logpdf(shape: Shape, y: float) -> float:
    """log f by Laplace's method if the integrand is too narrow for floats to sum; else NaN."""
    s, a, b, rho = shape
    distance = tail_gap(shape, y)
    skew = 2.0 * a * b / ((a + b) * distance)
    width = (s / distance) ** 2 + skew  # The peak's squared width, relative to its position.
    if not (distance > 0.0 and width * max(rho, 3.0) ** 2 < 1e-6):
        return math.nan
    correction = (rho - 1.0) * (0.5 * (rho - 2.0) * width + skew)
    power = (rho - 1.0) * math.log(distance) - rho * math.log(a + b) - math.lgamma(rho)
    return power + math.log1p(correction) - _decay(shape, y)


@norefcount_sum
def largest_terms(y: Vector, drift: float, nodes: Matrix, side: float, tops: Vector) -> None:
    """Each point's largest log term, by which its sum is scaled."""
    for i in range(y.size):
        tops[i] = -math.inf
    for k in range(nodes.shape[0]):
        mean, inverse_sd = drift * nodes[k, TIME], nodes[k, INVERSE_SD]
        log_weight = nodes[k, LOG_WEIGHT]
        for i in range(y.size):
            term = log_weight + log_kernel(standard_score(y[i], mean, inverse_sd), side)
            tops[i] = term if term > tops[i] else tops[i]


@norefcount_sum
def _add_terms(
    y: Vector, drift: float, nodes: Matrix, side: float, order: int, tops: Vector, sums: Vector
) -> None:
    for k in range(nodes.shape[0]):
        mean, inverse_sd = drift * nodes[k, TIME], nodes[k, INVERSE_SD]
        log_weight, sd = nodes[k, LOG_WEIGHT], 1.0 / inverse_sd
        if order == PDF:
            for i in range(y.size):
                z = standard_score(y[i], mean, inverse_sd)
                sums[i] += exp(log_weight - tops[i] - 0.5 * z * z)
            continue
        for i in range(y.size):
            z = side * standard_score(y[i], mean, inverse_sd)
            overshoot = mean_overshoot(abs(z))
            # The normal tail beyond |z|; for z <= 0 its exponential is in the term's scale.
            outer = NORMAL_PEAK / (abs(z) + overshoot) * exp(-0.5 * min(z * z, 200.0) * (z > 0.0))
            tail = 1.0 - outer if z > 0.0 else outer
            factor = tail if order == TAIL else sd * (outer * overshoot + max(z, 0.0))
            sums[i] += factor * exp(log_weight - tops[i] + log_kernel(z, LOWER))


@norefcount_sum
def _partition(y: Vector, places: Indices, pivot: float) -> int:
    """Move the points up to `pivot` to the front, with their places; returns how many."""
    count = 0
    for i in range(y.size):
        if y[i] <= pivot:
            y[i], y[count] = y[count], y[i]
            places[i], places[count] = places[count], places[i]
            count += 1
    return count


@kernel
def log_integrals(shape: Shape, y: Vector, order: int, split: float, out: Vector) -> None:
    """The log of the density at y, or of the tail or the excess beyond y. Reorders y.

    Beyond means below for points up to `split`, and above for the others.
    """
    places, stops = np.empty(y.size, np.int64), np.empty(y.size + 1, np.int64)
    for i in range(y.size):
        places[i] = i
    nodes, scratch = np.empty((_POINT_NODES, COLUMNS)), np.empty(2 * _GROUP_SIZE)
    start, pending, stops[0] = 0, 0, y.size
    while start < y.size:
        stop = stops[pending]
        low = high = y[start]
        for i in range(start, stop):
            low, high = min(low, y[i]), max(high, y[i])
        side = DENSITY if order == PDF else LOWER if high <= split else UPPER
        is_mixed = side == UPPER and low <= split
        decay = max(_decay(shape, low), _decay(shape, high))
        # A large rho carries the distribution's body far out.
        is_far = decay > max(_FAR, 1e3 * shape.rho)
        known = -decay if is_far else math.nan
        if order == PDF and not is_far:
            deepest = high if tail_gap(shape, high) > tail_gap(shape, low) else low
            known = _narrow_logpdf(shape, deepest)

        count = 0
        if math.isnan(known) and not is_mixed:
            # A step that floats cannot resolve is widened, which moves no tail visibly.
            s = shape.s if order == PDF else max(shape.s, 1e-13 * max(low, -high))
            widened = Shape(s, shape.a, shape.b, shape.rho)
            count = place_nodes(widened, y[start:stop], side, FULL_DEPTH, _GROUP_NODES, nodes)
        if count == 0 and low < high:
            middle = 0.5 * low + 0.5 * high
            pivot = split if is_mixed else middle if middle < high else low
            pending += 1
            stops[pending] = start + _partition(y[start:stop], places[start:stop], pivot)
            continue
        while start < stop:
            group = y[start : min(stop, start + _GROUP_SIZE)]
            tops, sums = scratch[:_GROUP_SIZE], scratch[_GROUP_SIZE:]
            for i in range(group.size):
                sums[i] = 0.0
            largest_terms(group, shape.a - shape.b, nodes[:count], side, tops)
            _add_terms(group, shape.a - shape.b, nodes[:count], side, order, tops, sums)
            for i in range(group.size):
                out[places[start + i]] = tops[i] + math.log(sums[i]) if count else known
            start += group.size
        pending -= 1
