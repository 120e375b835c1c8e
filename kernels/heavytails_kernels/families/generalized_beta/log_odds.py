"""T = log(Y / (1 - Y)) for Y ~ Beta(p, q). GBT, GB2 and GB are rising functions of T.

Everything is measured from T's mode, log(p / q), so that shapes from 1e-9 to 1e12 keep their
digits. A `context` starts with (p, q, the log-density at the mode); the rest is the family's.
"""

import math
from typing import NamedTuple

import numpy as np

from ...jit.callback import Curve, as_curve
from ...jit.decorators import Vector, kernel, scalar
from ...numerics.quadrature import integrate, integrate_outwards
from ...numerics.roots import solve_rising
from ...numerics.special import digamma
from ...numerics.vecmath import LOG_2PI, exp, log, log1mexp

# Places in a context. ORDER and LEVEL say which moment, about which point, is being integrated.
P, Q, PEAK, ORDER, LEVEL, PARAMS_FROM = range(6)

_TOLERANCE = 1e-11
_BODY_WIDTHS = 40.0


class Bend(NamedTuple):
    """Functions of base = rest + share e^d, where share + rest = 1."""

    log_base: float
    remainder: float  # d - log(base)
    slope: float  # share e^d / base
    ratio: float  # (e^d - 1) / base
    growth: float  # e^d - 1


@scalar
def bend(d: float, share: float, rest: float, turn: float) -> Bend:
    """The `Bend` at d, without branches. Past `turn` = log(rest / share), e^d is divided out."""
    mirrored = d > turn
    x = -d if mirrored else d
    near, far = (rest if mirrored else share), (share if mirrored else rest)
    power = exp(700.0 if x > 700.0 else x)
    series = 1 / 24 + x * (1 / 120 + x * (1 / 720 + x * (1 / 5040 + x * (1 / 40320))))
    series = x + x * x * (1 / 2 + x * (1 / 6 + x * series))
    growth = series if abs(x) < 0.04 else power - 1.0
    base = far + near * power
    inverse = 1.0 / base
    # base is 1 + near growth, and near 1 that form shows what rounding took from it.
    small = log(base) + ((near * growth - (base - 1.0)) * inverse if 0.5 < base < 2.0 else 0.0)
    return Bend(
        d + small if mirrored else small,
        -small if mirrored else d - small,
        (far if mirrored else near * power) * inverse,
        (-growth if mirrored else growth) * inverse,
        -growth / power if mirrored else growth,
    )


@kernel
def _stirling_error(x: float) -> tuple[float, float]:
    """What Stirling's formula leaves of log Gamma(x), and its derivative."""
    if x < 15.0:
        value = math.lgamma(x) - (x - 0.5) * math.log(x) + x - 0.5 * LOG_2PI
        return value, digamma(x) - math.log(x) + 0.5 / x
    r = 1.0 / (x * x)
    value = (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r * (1 / 1680 - r / 1188)))) / x
    return value, -r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r * (1 / 240 - r / 132))))


@kernel
def log_peak(p: float, q: float) -> tuple[float, float, float]:
    """T's log-density at its mode, and the derivatives in p and q."""
    of_p, by_p = _stirling_error(p)
    of_q, by_q = _stirling_error(q)
    of_sum, by_sum = _stirling_error(p + q)
    value = 0.5 * (math.log(p * (q / (p + q))) - LOG_2PI) + of_sum - of_p - of_q
    return value, 0.5 * q / (p + q) / p + by_sum - by_p, 0.5 * p / (p + q) / q + by_sum - by_q


@kernel
def new_context(p: float, q: float, params: Vector) -> Vector:
    context = np.zeros(PARAMS_FROM + params.size)
    context[P], context[Q], context[PEAK] = p, q, log_peak(p, q)[0]
    for i in range(params.size):
        context[PARAMS_FROM + i] = params[i]
    return context


@kernel
def to_log_density(points: Vector, p: float, q: float) -> None:
    """Replace values of T by their log-densities."""
    peak, mode = log_peak(p, q)[0], math.log(p / q)
    share, rest = p / (p + q), q / (p + q)
    for i in range(points.size):
        parts = bend(points[i] - mode, share, rest, -mode)
        points[i] = peak + p * parts.remainder - q * parts.log_base


@kernel
def log_density(t: float, context: Vector) -> float:
    p, q = context[P], context[Q]
    mode = math.log(p / q)
    parts = bend(t - mode, p / (p + q), q / (p + q), -mode)
    return float(context[PEAK] + p * parts.remainder - q * parts.log_base)


@kernel
def _density_over_cdf(t: float, p: float, q: float) -> float:
    """The continued fraction of DiDonato and Morris (1992), for e^t < (p + 1) / (q + 1).

    SciPy's incomplete beta function has no logarithm, and underflows where Y does.
    """
    y, other = 1.0 / (1.0 + math.exp(-t)), 1.0 / (1.0 + math.exp(t))
    lead = p * other - q * y + 1.0
    value = forward = p * lead / (p + 1.0)
    backward = 0.0
    for m in range(1, 1_000_000):
        odd = p + (2 * m - 1)
        pull = m * (q - m) * y / odd
        above = (p + (m - 1)) * (p + q + (m - 1)) * y * pull / odd
        beside = m + pull + (p + m) * (lead + m * (1.0 + other)) / (odd + 2.0)
        backward = 1.0 / (beside + above * backward)
        forward = beside + above / forward
        value *= forward * backward
        if not abs(forward * backward - 1.0) > 3e-16:
            break
    return value


@kernel
def both_log_tails(t: float, context: Vector) -> tuple[float, float]:
    """log P(T <= t) and log P(T > t)."""
    p, q = context[P], context[Q]
    if t < math.log((p + 1.0) / (q + 1.0)):
        below = min(log_density(t, context) - math.log(_density_over_cdf(t, p, q)), 0.0)
        return below, log1mexp(below)
    above = min(log_density(t, context) - math.log(_density_over_cdf(-t, q, p)), 0.0)
    return log1mexp(above), above


@kernel
def _log_odds_below(t: float, context: Vector) -> float:
    """Rising, and nearly straight in both tails, which suits the root finder."""
    below, above = both_log_tails(t, context)
    return below - above


@kernel
def odds_quantile(below: float, above: float, context: Vector) -> float:
    p, q = context[P], context[Q]
    target, body = math.log(below) - math.log(above), math.sqrt(1.0 / p + 1.0 / q)
    step = 0.6 * body + 1.0 / (p if target < 0.0 else q)
    guess = math.log(p / q) + target * step
    curve = as_curve(_log_odds_below)
    return solve_rising(curve, context, target, guess, step, 1e-16 * min(body, 1.0))


@kernel
def integrate_beyond(curve: Curve, context: Vector, t: float, upper: bool, lift: float) -> float:
    """The integral above or below `t` of T's density times a weight, which `curve` multiplies.

    The weight grows no faster than exp(lift |t|).
    """
    p, q = context[P], context[Q]
    if math.isinf(t):  # From an end of the support, the whole distribution counts.
        t = odds_quantile(1e-17, 1.0, context) if upper else odds_quantile(1.0, 1e-17, context)
    mode, side = math.log(p / q), 1.0 if upper else -1.0
    rate = q if upper else p
    width = min(math.sqrt(1.0 / p + 1.0 / q), 1.0)
    total = 0.0
    # Integrate in pieces, cut at the mode and at _BODY_WIDTHS widths on each side of it.
    for piece in range(-1, 2):
        stop = mode + side * piece * _BODY_WIDTHS * width
        if side * (stop - t) > 0.0:
            total += integrate(curve, context, min(t, stop), max(t, stop), _TOLERANCE)
            t = stop
    scale = side * (width + 1.0 / (rate - lift))
    return total + integrate_outwards(curve, context, t, scale, _TOLERANCE)
