"""The standard stable distribution in Nolan's S0 form, by inverting its characteristic function.

With e = alpha - 1, c = e tan(pi alpha / 2) and g(t) = (t^e - 1) / e, all smooth through alpha = 1,

    H(t) = -t^alpha + i beta c t g(t) - i z t,
    I(order) = Im of the integral of exp(H) (i t)^order dt / (pi t), from 0 to infinity.

Orders 1, 0 and -1 give the density at z, P(X > z) and E[(X - z)+]. In the body the path is a ray
just below the real axis. In a tail that sum cancels, so the path goes down the imaginary axis,
whose terms carry the power tail, and leaves it at the saddle point, which carries a light tail.
Each leg is a trapezoidal rule in v, at the distance exp(v - exp(-v)) from its start.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ...jit.decorators import Vector, kernel, reduction, scalar
from ...jit.simd import SIMD_WIDTH
from ...numerics.ranks import count_below
from ...numerics.special import normal_logcdf
from ...numerics.trig import cos_and_sin, exprel
from ...numerics.vecmath import exp, log

DENSITY, TAIL, EXCESS = 1.0, 0.0, -1.0

# The slots of `build_rays`. After the radii come the terms of the ray and of its mirror image.
ALPHA, BETA, _STILL, _COUNT, _RADII = range(5)

FAR = 16.0  # From here on the imaginary axis serves every distribution.
# A steeper ray would meet growth at alpha = 1. The rule's error is exp(-2 pi angle / step).
RAY_ANGLE, _RAY_STEP = 0.36, 0.065
_RAY_CUTOFF = 45.0  # A term is dropped once z has shrunk it by exp(-45).
_AXIS_STEP = 0.11
_DIGITS = 38.0  # exp(-38) is below rounding.
_LEAST_ON_RAY = 2e-4  # A result under this share of the ray's terms has too few digits left.


@scalar
def skew_rate(alpha: float) -> float:
    """c. Its angles are taken from where they are exact, so that it is 0 at alpha = 2."""
    if alpha == 1.0:
        return -2.0 / math.pi
    sine = math.sin(0.5 * math.pi * min(alpha, 2.0 - alpha))
    return (1.0 - alpha) * sine / math.sin(0.5 * math.pi * (alpha - 1.0))


@scalar
def box_cox(log_t: float, e: float) -> float:
    """g at a positive t."""
    return log_t * exprel(e * log_t)


@kernel
def complex_box_cox(log_t: complex, e: float) -> complex:
    """g at any t."""
    half = 0.5 * e * log_t
    return log_t * cmath.exp(half) * cmath.sinh(half) / half if half != 0.0 else log_t


@scalar
def ray_end(alpha: float, beta: float) -> tuple[float, float]:
    """The log |t| by which the integrand has decayed, and the z of stationary phase there.

    A ray below the real axis serves the z above that one, and its mirror image the rest.
    """
    log_end = math.log(52.0 + 3.0 / alpha) / alpha
    return log_end, beta * skew_rate(alpha) * box_cox(log_end, alpha - 1.0)


@scalar
def _nodes(rate: float, log_length: float, step: float) -> tuple[float, int]:
    """The first v and the count, for terms that rise from the start as distance^rate."""
    span = log_length + math.log(_DIGITS / rate)
    count = SIMD_WIDTH * (int(span / (step * SIMD_WIDTH)) + 1)
    return log_length - step * (count - 1), count


@kernel
def _fill_ray(
    alpha: float, skew: float, order: float, log_end: float, log_radii: Vector, terms: Vector
) -> None:
    """Fill the magnitudes and then the phases of the terms, at the z of stationary phase."""
    # For |t| = r exp(log_end), H = r (linear + curved g(r)).
    e, power, count = alpha - 1.0, math.exp(alpha * log_end), log_radii.size
    curved = power * complex(-e, skew)
    linear = curved * complex_box_cox(complex(0.0, -RAY_ANGLE), e) - power
    linear *= cmath.rect(1.0, -RAY_ANGLE)
    curved *= cmath.rect(1.0, -alpha * RAY_ANGLE)
    heights, phases, turn = terms[:count], terms[count:], order * (0.5 * math.pi - RAY_ANGLE)
    for j in range(count):
        log_r = log_radii[j] - log_end
        r, g = exp(log_r), box_cox(log_r, e)
        heights[j] *= exp(r * (linear.real + curved.real * g) + order * log_radii[j])
        phases[j] = r * (linear.imag + curved.imag * g) + turn


@kernel
def build_rays(alpha: float, beta: float, order: float) -> Vector:
    """The nodes and terms that all points share, for the density or the tails, in one vector."""
    log_end, still = ray_end(alpha, beta)
    log_unit = math.log(0.7 / (FAR + abs(still)))
    first, count = _nodes(order if order else min(alpha, 1.0), log_end - log_unit, _RAY_STEP)
    rays, log_radii = np.empty(_RADII + 5 * count), np.empty(count)
    rays[ALPHA], rays[BETA], rays[_STILL], rays[_COUNT] = alpha, beta, still, count
    radii, lower, upper = rays[_RADII:], _terms(rays, False), _terms(rays, True)
    for j in range(count):
        v = first + _RAY_STEP * j
        squeeze = exp(-v)
        log_radii[j] = log_unit + v - squeeze
        radii[j] = exp(log_radii[j])
        lower[j] = upper[j] = (1.0 + squeeze) * (_RAY_STEP / math.pi)
    _fill_ray(alpha, beta * skew_rate(alpha), order, log_end, log_radii, lower)
    _fill_ray(alpha, -beta * skew_rate(alpha), order, log_end, log_radii, upper)
    return rays


@scalar
def _terms(rays: Vector, mirrored: bool) -> Vector:
    count = int(rays[_COUNT])
    start = _RADII + count * (3 if mirrored else 1)
    return rays[start : start + 2 * count]


@reduction
def _along_ray(rays: Vector, z: float) -> tuple[float, float]:
    """The sum along the ray (mirrored if z < rays[_STILL]), and the sum of the terms' sizes."""
    count, gap = int(rays[_COUNT]), abs(z - rays[_STILL])
    radii, heights = rays[_RADII : _RADII + count], _terms(rays, z < rays[_STILL])
    phases, decay, turn = heights[count:], gap * math.sin(RAY_ANGLE), gap * math.cos(RAY_ANGLE)
    total = size = 0.0
    alive = count_below(radii, _RAY_CUTOFF / decay)
    for j in range(min(SIMD_WIDTH * (alive // SIMD_WIDTH + 1), count)):
        term = heights[j] * exp(-decay * radii[j]) * cos_and_sin(phases[j] - turn * radii[j])[1]
        total += term
        size += abs(term)
    return total, size


class _Axis(NamedTuple):
    """At t = -i s, H = linear s + (power + i heavy) s^alpha + curved s g(s)."""

    alpha: float
    linear: float
    power: float
    curved: float
    heavy: float  # The weight of the power tail.
    log_saddle: float  # Where the real part is least; inf if it falls for ever.
    depth: float  # Minus the real part there.


@kernel
def _describe_axis(alpha: float, beta: float, z: float) -> _Axis:
    e = alpha - 1.0
    sine, cosine = math.sin(0.5 * math.pi * e), math.sin(0.5 * math.pi * min(alpha, 2.0 - alpha))
    bend = (e / sine if e else 2.0 / math.pi) * (sine * sine - beta * cosine * cosine)
    if alpha < 0.75:  # Here s gets so large that g would cancel against the linear term.
        linear, power, curved = -z - beta * skew_rate(alpha) / e, bend / e, 0.0
        log_saddle = math.log(-linear / (alpha * power)) / e
    else:
        linear, power, curved = sine + beta * cosine * math.tan(0.25 * math.pi * e) - z, 0.0, bend
        g = -(linear + bend) / (alpha * bend)
        log_saddle = math.log1p(e * g) / e if e else g
    log_saddle = log_saddle if bend > 0.0 and not math.isnan(log_saddle) else math.inf
    depth = bend * math.exp(alpha * log_saddle) if log_saddle < math.inf else math.inf
    return _Axis(alpha, linear, power, curved, (1.0 + beta) * cosine, log_saddle, depth)


@scalar
def _on_axis(axis: _Axis, log_x: float, log_unit: float, order: float) -> tuple[float, float]:
    """The log of a term's envelope and its phase, at s = saddle (1 - exp(-unit x / saddle))."""
    closing = exp(log_x + log_unit - axis.log_saddle)
    log_shrink = log(exprel(-closing))
    log_ratio, unit = log_x + log_shrink, math.exp(log_unit)
    log_s = log_ratio + log_unit
    s_to_alpha = exp(axis.alpha * log_s)
    g = box_cox(log_s, axis.alpha - 1.0 if axis.curved else 0.0)
    real = exp(log_ratio) * unit * (axis.linear + axis.curved * g) + axis.power * s_to_alpha
    return real + (axis.alpha + order) * log_ratio - closing - log_shrink, axis.heavy * s_to_alpha


@reduction
def _down_axis(axis: _Axis, z: float, order: float) -> float:
    """The log of the integral from 0 to the saddle."""
    rate, log_unit, log_last = axis.alpha + order, -math.log1p(abs(z)), 3.5
    if rate <= 0.0:
        return math.inf
    while _on_axis(axis, log_last, log_unit, order)[0] > -_DIGITS:
        log_last += 0.5
    first, count = _nodes(rate, log_last, _AXIS_STEP)
    total = 0.0
    for j in range(count):
        v = first + _AXIS_STEP * j
        squeeze = exp(-v)
        log_height, phase = _on_axis(axis, v - squeeze, log_unit, order)
        sinc = cos_and_sin(phase)[1] / phase if phase > 1e-9 else 1.0
        total += exp(log_height) * sinc * (1.0 + squeeze)
    return rate * log_unit + math.log(total * axis.heavy * _AXIS_STEP / math.pi)


@kernel
def _from_saddle(axis: _Axis, order: float) -> float:
    """The rest of the integral, along i t = saddle w, over saddle^order exp(-depth)."""
    alpha, depth = axis.alpha, axis.depth
    if depth > 1e12:  # The peak is Gaussian to within the rounding of its own height.
        return 1.0 / math.sqrt(2.0 * math.pi * alpha * depth)
    heavy = axis.heavy * math.exp(alpha * axis.log_saddle)
    width = 1.0 / (1.0 + math.sqrt(alpha * depth) + alpha * heavy)
    direction = cmath.rect(0.7 * width, 0.5 * math.pi + RAY_ANGLE)
    total, v, log_height = 0.0, -math.log(_DIGITS), 0.0
    while log_height > -_DIGITS:
        squeeze = math.exp(-v)
        offset = direction * math.exp(v - squeeze)
        w = 1.0 + offset
        log_w = cmath.log(w)
        w_g = w * complex_box_cox(log_w, alpha - 1.0)
        exponent = depth * (w_g - offset) + 1j * heavy * (w + (alpha - 1.0) * w_g)
        total += (cmath.exp(exponent + (order - 1.0) * log_w) * offset).imag * (1.0 + squeeze)
        v, log_height = v + _RAY_STEP, exponent.real + max(v, 0.0)
    return total * _RAY_STEP / math.pi


@kernel
def log_in_tail(alpha: float, beta: float, z: float, order: float) -> float:
    """log I(order), for a z well out on the right."""
    axis = _describe_axis(alpha, beta, z)
    log_power = _down_axis(axis, z, order) if axis.heavy > 0.0 else -math.inf
    if axis.depth == math.inf:
        return log_power
    log_light = order * axis.log_saddle - axis.depth
    if log_light < log_power - _DIGITS:
        return log_power
    top = max(log_power, log_light)
    light = _from_saddle(axis, order) * math.exp(log_light - top)
    return top + math.log(math.exp(log_power - top) + light)


@kernel
def log_density(rays: Vector, z: float) -> float:
    if rays[ALPHA] == 2.0:
        return -0.25 * z * z - 0.5 * math.log(4.0 * math.pi)
    if abs(z) < FAR:
        density, size = _along_ray(rays, z)
        if density > _LEAST_ON_RAY * size:
            return math.log(density)
    return log_in_tail(rays[ALPHA], rays[BETA] if z > 0.0 else -rays[BETA], abs(z), DENSITY)


@kernel
def log_outer_tail(rays: Vector, z: float) -> float:
    """log P(X > z) for z > 0, and else log P(X <= z). That chance is never near 1."""
    if rays[ALPHA] == 2.0:
        return normal_logcdf(-abs(z) / math.sqrt(2.0))
    if abs(z) < FAR:
        beyond = _along_ray(rays, z)[0] + 0.5 - RAY_ANGLE / math.pi  # With the pole at 0.
        outer = beyond if (z > 0.0) == (z >= rays[_STILL]) else 1.0 - beyond
        if outer > _LEAST_ON_RAY:
            return math.log(outer)
    return log_in_tail(rays[ALPHA], rays[BETA] if z > 0.0 else -rays[BETA], abs(z), TAIL)
