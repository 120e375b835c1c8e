"""One side of a geometric stable distribution with c = 1, as a mixture of exponentials.

Turning the inversion integral onto the imaginary axis gives, for x > 0 and y = exp(u),

    P(X > x) = integral of exp(-x y) Im(1 / D) du / pi,
    D = 1 - drift y + y^alpha (p + b u - i m),

where b is 0 unless alpha = 1. Since m >= 0 nothing cancels, so tails keep their relative
accuracy. The trapezoidal rule is exact to rounding but for the one zero that D can have near
the real axis, whose share is added in closed form. A light tail (m = 0) is that term alone.
"""

import cmath
import math

from ...jit.callback import as_curve
from ...jit.decorators import Vector, kernel, reduction, scalar
from ...jit.simd import SIMD_WIDTH
from ...numerics.roots import solve_rising
from ...numerics.vecmath import exp, logaddexp

# A side is a vector of these. (P, B, M) are divided by their size, exp(LOG_POWER). The zero of D
# is at u = POLE_U - i POLE_DEPTH, and adds Re exp(LOG_RESIDUE + i PHASE) g(u) to the integral of g.
ALPHA, DRIFT_SIGN, LOG_DRIFT, LOG_POWER, P, B, M = range(7)
POLE_U, POLE_DEPTH, LOG_RESIDUE, PHASE = range(7, 11)
SIDE = 11

_STEP = 0.25
_DEEPEST = 1.4  # A zero further from the real axis changes the rule by under 1e-15.
_DIGITS = 37.0  # exp(-37) is below rounding.
_FARTHEST = 1e5  # In log x or u.
_LAST_DECAY = 48.0  # The rule ends where x y is this large.
_LEAST_WEIGHT = 1e-100  # Stands for an m of 0, whose curve would have no depth.
_SMALL_ANGLE = 1e-8  # Under this an angle is its own sine.
_LEAST_LOG_ORIGIN = 800.0  # exp(-800) is below every float.


@scalar
def _log_largest_term(u: float, alpha: float, log_drift: float, log_power: float) -> float:
    drift, power = log_drift + u, log_power + alpha * u
    largest = drift if drift > power else power
    return largest if largest > 0.0 else 0.0


@scalar
def _terms(
    u: float, alpha: float, log_drift: float, log_power: float
) -> tuple[float, float, float]:
    """The sizes of the three terms of D, as shares of the largest."""
    top = _log_largest_term(u, alpha, log_drift, log_power)
    return exp(-top), exp(log_drift + u - top), exp(log_power + alpha * u - top)


@kernel
def _on_real_curve(position: float, side: Vector) -> tuple[float, float]:
    """A point (u, depth) on the curve where D / y is real; it falls as `position` rises.

    `position` is the logit of the depth within its range, so that neither end of that cancels.
    """
    alpha, heavy = side[ALPHA], max(side[M], _LEAST_WEIGHT)
    log_share, log_rest = -logaddexp(0.0, -position), -logaddexp(0.0, position)
    # On the curve, y^-alpha sin(depth) is size * sin(angle - rate * depth); a line if alpha = 1.
    if alpha == 1.0:
        angle, rate = heavy, -side[B]
    else:
        angle = math.atan2(heavy, -side[P] if alpha > 1.0 else side[P])
        rate = abs(alpha - 1.0)
    if angle < rate * _DEEPEST:
        deepest, log_gap = angle / rate, math.log(angle) + log_rest
    else:
        deepest = _DEEPEST
        log_gap = math.log(angle - rate * deepest * math.exp(log_share))
    depth, gap = deepest * math.exp(log_share), math.exp(log_gap)
    if alpha != 1.0 and gap > _SMALL_ANGLE:
        log_gap = math.log(math.sin(gap))
    is_small = depth <= _SMALL_ANGLE
    log_sine = math.log(deepest) + log_share if is_small else math.log(math.sin(depth))
    return (log_sine - log_gap - side[LOG_POWER]) / alpha, depth


@kernel
def _minus_real_part(position: float, side: Vector) -> float:
    """-D / y on that curve, over a positive factor."""
    u, depth = _on_real_curve(position, side)
    one, drift, power = _terms(u, side[ALPHA], side[LOG_DRIFT], side[LOG_POWER])
    turn = (side[ALPHA] - 1.0) * depth
    turned = side[P] * math.cos(turn) - side[M] * math.sin(turn) + side[B] * u
    return float(side[DRIFT_SIGN] * drift - one * math.cos(depth) - power * turned)


@kernel
def _find_pole(side: Vector) -> None:
    """Fill in the zero of D and its term, which is 0 if there is none near the real axis."""
    side[POLE_U] = side[POLE_DEPTH] = side[PHASE] = 0.0
    side[LOG_RESIDUE] = -math.inf
    if not _minus_real_part(_FARTHEST, side) > 0.0:
        return
    position = solve_rising(as_curve(_minus_real_part), side, 0.0, 0.0, 1.0, 1e-16)
    u, depth = _on_real_curve(position, side)
    depth = depth if side[M] > 0.0 else 0.0
    alpha = side[ALPHA]
    one, _, power = _terms(u, alpha, side[LOG_DRIFT], side[LOG_POWER])
    power_slope = (alpha - 1.0) * complex(side[P], -side[M]) + side[B]
    minus_slope = one - power * power_slope * cmath.rect(1.0, -alpha * depth)
    # With the zero midway between two nodes, this is the share of its term that the rule misses.
    missed = 2.0 / (1.0 + math.exp(2.0 * math.pi * depth / _STEP))
    top = _log_largest_term(u, alpha, side[LOG_DRIFT], side[LOG_POWER])
    side[POLE_U], side[POLE_DEPTH] = u, depth
    side[LOG_RESIDUE] = math.log(missed / abs(minus_slope)) - top
    side[PHASE] = -math.atan2(minus_slope.imag, minus_slope.real)


@kernel
def set_side(alpha: float, beta: float, drift: float, side: Vector) -> None:
    """Describe the right side of the distribution; negate `beta` and `drift` for the left."""
    # Angles are taken from where they are exact, so that alpha = 2 has no power tail at all.
    sine = math.sin(0.5 * math.pi * min(alpha, 2.0 - alpha))
    cosine = math.sin(0.5 * math.pi * (1.0 - alpha))
    m = (1.0 + beta) * sine
    p = 0.0 if alpha == 1.0 else cosine - beta * sine * sine / cosine
    b = 2.0 / math.pi * beta if alpha == 1.0 else 0.0
    size = math.hypot(p + b, m)
    side[ALPHA], side[LOG_POWER] = alpha, math.log(size)
    side[DRIFT_SIGN], side[LOG_DRIFT] = math.copysign(1.0, drift), math.log(abs(drift))
    side[P], side[B], side[M] = p / size, b / size, m / size
    _find_pole(side)


@scalar
def log_origin(alpha: float, for_density: bool) -> float:
    """A log x so low that the density, or else a probability, has its value at 0."""
    rate = min(alpha, 1.0, abs(alpha - 1.0) if for_density else 1.0)
    return -min(max(_DIGITS / rate, _LEAST_LOG_ORIGIN), 0.5 * _FARTHEST)


@scalar
def _saturation(z: float) -> float:
    """(1 - exp(-z)) / min(z, 1)."""
    series = 1 - z * (1 / 2 - z * (1 / 6 - z * (1 / 24 - z * (1 / 120 - z * (1 / 720 - z / 5040)))))
    return series if z < 0.02 else (1.0 - exp(-z)) / (z if z < 1.0 else 1.0)


@scalar
def _node(
    u: float, log_x: float, rise: float, within: bool, shift: float, form: tuple[float, ...]
) -> float:
    """The integrand at u, without its factor m and times exp(-shift)."""
    alpha, drift_sign, log_drift, log_power, p, b, m = form
    one, drift, power = _terms(u, alpha, log_drift, log_power)
    real, imaginary = one - drift_sign * drift + power * (p + b * u), power * m
    log_z = log_x + u
    z = exp(log_z)
    cut = (log_z if log_z < 0.0 else 0.0) if within else -z
    value = exp(rise * u - 2.0 * _log_largest_term(u, alpha, log_drift, log_power) + cut - shift)
    return (value * _saturation(z) if within else value) / (real * real + imaginary * imaginary)


@reduction
def _trapezoid(side: Vector, log_x: float, order: float, within: bool) -> float:
    """The log of the rule's sum; the nodes at its low end form a geometric series."""
    alpha, log_drift, log_power = side[ALPHA], side[LOG_DRIFT], side[LOG_POWER]
    form = (alpha, side[DRIFT_SIGN], log_drift, log_power, side[P], side[B], side[M])
    rise = alpha + order
    low_rate = rise + 1.0 if within else rise
    if low_rate <= 0.0:
        return math.inf
    low = min(-log_x, -log_drift, -log_power / alpha) - _DIGITS / (low_rate + min(alpha, 1.0))
    high = math.log(_LAST_DECAY) - log_x
    if within:
        high = max(-log_x, -log_power / alpha, 0.0)
        high += (_DIGITS + 2.0 * max(log_drift - log_power, 0.0)) / alpha
    first = side[POLE_U] + _STEP * (math.floor((low - side[POLE_U]) / _STEP) - 0.5)
    count = SIMD_WIDTH * (int((high - first) / (_STEP * SIMD_WIDTH)) + 1)

    shift = -math.inf  # Roughly the log of the largest term, so that the sum stays within floats.
    for j in range(0, count, 2 * SIMD_WIDTH):
        u = first + _STEP * j
        if within or u + log_x < 0.0:
            size = rise * u - 2.0 * _log_largest_term(u, alpha, log_drift, log_power)
            shift = max(shift, size + min(u + log_x, 0.0) if within else size)
    total = _node(first, log_x, rise, within, shift, form) / math.expm1(low_rate * _STEP)
    for j in range(count):
        total += _node(first + _STEP * j, log_x, rise, within, shift, form)
    return float(shift + log_power + math.log(total * side[M] * _STEP / math.pi))


@kernel
def log_integral(side: Vector, log_x: float, order: float, within: bool) -> float:
    """The log of the mixture of y^order exp(-x y), or of y^order (1 - exp(-x y)) if `within`.

    Orders 1, 0 and -1 give the density, P(X > x) and E[(X - x)+]. If `within`, orders 0 and -1
    give P(0 < X <= x) and E[min(X+, x)].
    """
    smooth = _trapezoid(side, log_x, order, within) if side[M] > 0.0 else -math.inf
    if side[LOG_RESIDUE] == -math.inf or smooth == math.inf:
        return smooth
    depth, log_z = side[POLE_DEPTH], log_x + side[POLE_U]
    log_size, phase = side[LOG_RESIDUE] + order * side[POLE_U], side[PHASE] - order * depth
    z = math.exp(min(log_z, 709.0))
    decay, turn = z * math.cos(depth), z * math.sin(depth)
    if not within:
        log_size, factor = log_size - decay, math.cos(phase + turn)
    elif log_z < -_DIGITS:
        log_size, factor = log_size + log_z, math.cos(phase - depth)
    else:  # cos(phase) - exp(-decay) cos(phase + turn), without its cancellation.
        factor = 2.0 * math.sin(phase + 0.5 * turn) * math.sin(0.5 * turn) * math.exp(-decay)
        factor -= math.expm1(-decay) * math.cos(phase)
    top = max(smooth, log_size)
    return top + math.log(math.exp(smooth - top) + factor * math.exp(log_size - top))
