"""Quadrature nodes for the GNL as a mixture of normal distributions.

Given T ~ Gamma(rho), Y = X - rho mu is normal with mean d T and variance s^2 + c T. The rule is
the trapezoid in log T, with a step chosen from the integrand's width and from how fast it grows
off the real line. Towards T = 0, where T^rho can fade very slowly, the steps lengthen double
exponentially. One set of nodes serves a whole group of points.
"""

import math
from typing import NamedTuple

import numpy as np

from ...jit.decorators import Matrix, Vector, kernel, norefcount, scalar
from ...numerics.vecmath import LOG_2PI, exp, log

# Columns of a matrix of nodes. A density's weights include the normal distribution's constant.
TIME, LOG_TIME, INVERSE_SD, LOG_WEIGHT = range(4)
COLUMNS = 4

# What is summed: the normal density, or its integral over the lower or the upper tail.
DENSITY, LOWER, UPPER = 0.0, 1.0, -1.0

FULL_DEPTH = 30.0  # A rule of depth L has a relative error of about exp(-L).

_SHARP = 20.0  # A tail's integrand that turns faster than this in log T gets crowded nodes.
_TAIL_MARGIN = 5.0
_LARGE_RHO = 1e3

# Nodes are weighed a strip at a time, so that their logarithms and exponentials vectorise.
_OFFSET, _SLOPE, _TIME, _INVERSE_SD, _STRIP_ROWS = range(5)
_STRIP = 16


class Shape(NamedTuple):
    """Y = s Z + a G1 - b G2, for G1, G2 ~ Gamma(rho). Both s and a + b are positive."""

    s: float
    a: float
    b: float
    rho: float


@scalar
def tail_gap(shape: Shape, y: float) -> float:
    """How far y lies inside an exponential tail; negative where the normal part dominates.

    Up to a factor, the density's integrand depends on y through this alone.
    """
    variance = shape.s * shape.s
    return max(y - variance / shape.a, -y - variance / shape.b)


@kernel
def _peak_time(shape: Shape, distance: float) -> float:
    """About where the density's integrand peaks, for a point whose `tail_gap` is `distance`."""
    s, a, b, rho = shape
    total, c = a + b, 2.0 * a * b
    time, order = 0.0, rho
    for _ in range(20):
        half = 0.5 * (distance + order * c / total)
        root = math.sqrt(half * half + order * s * s)
        last, time = time, (half + root if half > 0.0 else order * s * s / (root - half)) / total
        if rho < 2.0 or rho * (time - last) ** 2 < 0.1 * time * time:
            break
        order = 2.0 * rho / (1.0 + (s * s + c * distance / total) / (s * s + c * time))
    return time


@scalar
def _crowd(offset: float, crowding: float, unit: float) -> tuple[float, float]:
    """A map of `offset` and its slope: steps are short near 0 and unchanged far from it."""
    w = offset / unit
    if abs(w) > 60.0:
        return unit * math.copysign(abs(w) + math.log(crowding), w), 1.0
    inner = crowding * math.sinh(w)
    return unit * math.asinh(inner), crowding * math.cosh(w) / math.sqrt(1.0 + inner * inner)


@scalar
def _large_gamma_logpdf(excess: float, rho: float) -> float:
    """The log-density of log T at log(rho) + excess, by Stirling's series: nothing cancels."""
    peak = 0.5 * (math.log(rho) - LOG_2PI) - (1.0 - 1.0 / (30.0 * rho * rho)) / (12.0 * rho)
    return peak + rho * (excess - math.expm1(excess))


@scalar
def log_kernel(z: float, side: float) -> float:
    """The log of the normal factor of a term, but for slowly varying parts."""
    return 0.0 if side * z > 0.0 else -0.5 * z * z


@norefcount
def _weigh_strip(shape: Shape, centre: float, side: float, strip: Matrix) -> None:
    """Fill in the times and inverse deviations, and turn the slopes into logs of weights."""
    variance, c = shape.s * shape.s, 2.0 * shape.a * shape.b
    offsets, slopes = strip[_OFFSET], strip[_SLOPE]
    times, inverse_sds = strip[_TIME], strip[_INVERSE_SD]
    for k in range(times.size):
        times[k] = centre * exp(offsets[k])
        inverse_sds[k] = 1.0 / math.sqrt(variance + c * times[k])
        slopes[k] = log(slopes[k] * (inverse_sds[k] if side == DENSITY else 1.0))


@kernel
def place_nodes(
    shape: Shape, y: Vector, side: float, depth: float, room: int, nodes: Matrix
) -> int:
    """Fill `nodes` for the points y. Returns their number, or 0 if y must be split first.

    A group may use `room` nodes; points that are all equal may use the whole matrix.
    """
    s, a, b, rho = shape
    total, c, d = a + b, 2.0 * a * b, a - b
    low = high = inner = y[0]
    nearest, least_gap = math.inf, math.inf
    right_start, left_start = s * s / a, s * s / b
    for i in range(y.size):
        low, high, nearest = min(low, y[i]), max(high, y[i]), min(nearest, abs(y[i]))
        distance = max(y[i] - right_start, -y[i] - left_start)
        if distance < least_gap:
            inner, least_gap = y[i], distance
    room = nodes.shape[0] if low == high else room

    # Below this time the integrand of every point is close to a power of T.
    blur = max(s, 0.125 * nearest)
    quiet = min(1.0 / (1.0 + (c / blur + abs(d)) / blur), _peak_time(shape, least_gap) / rho)
    most_gap = max(tail_gap(shape, low), tail_gap(shape, high))
    centre = max(_peak_time(shape, most_gap), quiet)
    variance = s * s + c * centre
    pull = abs(c * most_gap + s * s * total)
    sharpness = centre / math.sqrt(variance) * (pull / variance)
    growth = max(0.5 * ((pull / c) ** 2 / variance + centre * total * total / c) - rho, 0.0)
    # The integrand stays small within pi / 4 of the real line, and to pi / 2 if `growth` is low.
    frequency = depth / 4.7 + 1.15 * sharpness * math.sqrt(depth / FULL_DEPTH)
    if growth < math.inf:
        frequency = min(frequency, (depth + growth) / math.pi**2)
    # A large rho makes all steps short, so that only a sharper turn needs crowding.
    crowding, crowd_unit = 1.0, 8.0 / math.sqrt(64.0 + 0.053 * depth * rho)
    if side != DENSITY and sharpness * crowd_unit > _SHARP:
        if low < high:
            return 0
        frequency, crowding = 8.0, 4.0 / (sharpness * crowd_unit)
    step = 1.0 / math.sqrt(frequency * frequency + 0.053 * depth * rho)

    cut = depth + max(-math.log(rho), 0.0) + (0.0 if side == DENSITY else _TAIL_MARGIN)
    constant = math.log(step) - (0.5 * LOG_2PI if side == DENSITY else 0.0)
    log_gamma, centre_excess = math.lgamma(rho), math.log(centre / rho)
    log_centre, first_stretch = math.log(centre), 0.2 * crowding * quiet / centre
    strip, tops = np.empty((_STRIP_ROWS, _STRIP)), (-math.inf, -math.inf, -math.inf)
    count = 0
    for direction in range(1, -2, -2):
        factor = math.exp(-direction * step)
        index, stretch = (0, first_stretch) if direction > 0 else (-1, first_stretch * factor)
        is_done = False
        while not is_done:
            for k in range(_STRIP):
                offset, slope = index * step - (stretch - first_stretch), 1.0
                if crowding < 1.0:
                    offset, slope = _crowd(offset, crowding, crowd_unit)
                strip[_OFFSET, k], strip[_SLOPE, k] = offset, slope * (1.0 + stretch)
                index, stretch = index + direction, stretch * factor
            _weigh_strip(shape, centre, side, strip)
            for k in range(_STRIP):
                if count == room:
                    return 0
                time, inverse_sd = strip[_TIME, k], strip[_INVERSE_SD, k]
                log_time = log_centre + strip[_OFFSET, k]
                log_weight = rho * log_time - time - log_gamma
                if rho > _LARGE_RHO:
                    log_weight = _large_gamma_logpdf(centre_excess + strip[_OFFSET, k], rho)
                log_weight += constant + strip[_SLOPE, k]
                terms = (
                    log_weight + log_kernel((low - d * time) * inverse_sd, side),
                    log_weight + log_kernel((high - d * time) * inverse_sd, side),
                    log_weight + log_kernel((inner - d * time) * inverse_sd, side),
                )
                is_done = max(terms[0] - tops[0], terms[1] - tops[1], terms[2] - tops[2]) < -cut
                if is_done:
                    break
                tops = max(tops[0], terms[0]), max(tops[1], terms[1]), max(tops[2], terms[2])
                nodes[count, TIME], nodes[count, LOG_TIME] = time, log_time
                nodes[count, INVERSE_SD], nodes[count, LOG_WEIGHT] = inverse_sd, log_weight
                count += 1
    return count
