"""The normalising integral and the moments of the generalized inverse Gaussian distribution.

    I = integral of w^(order - 1) exp(-(radius^2 / w + rate^2 w) / 2) over w > 0
      = 2 (radius / rate)^order K_order(radius rate)

In log w the integrand falls double-exponentially, so the trapezoid rule is exact to about 1e-13
with some 30 nodes. Unlike a Bessel routine it cannot overflow, and the same pass gives every
derivative that a fit needs, that in the order among them.
"""

import math
from typing import NamedTuple

import numpy as np

from ...jit.decorators import kernel, reduction, scalar
from ...numerics.vecmath import exp, log

_DEPTH = 34.0  # The integrand is followed down to exp(-_DEPTH) of its peak.


class Gig(NamedTuple):
    """log I + radius rate, and the means and covariances of U = log W, V = 1 / W and W."""

    log_scaled: float
    u: float
    v: float
    w: float
    uu: float
    uv: float
    uw: float
    vv: float
    vw: float
    ww: float


@scalar
def _cutoff(cliff: float, slope: float) -> float:
    """A u > 0 past which cliff (e^u - 1 - u) + slope (e^-u - 1 + u) exceeds the depth."""
    by_cliff, by_slope = _DEPTH / cliff, _DEPTH / slope
    return min(
        log(1.0 + by_cliff + math.sqrt(2.0 * by_cliff)) + 1e-15,
        math.sqrt(2.0 * by_cliff),
        0.5 * (by_slope + math.sqrt(by_slope * (by_slope + 8.0))),
        700.0,
    )


@scalar
def _exp_remainders(u: float) -> tuple[float, float]:
    """e^u - 1 - u and e^-u - 1 + u."""
    u2, grown = u * u, exp(u)
    even = 1 / 720 + u2 * (1 / 40320 + u2 * (1 / 3628800 + u2 * (1 / 479001600)))
    even = u2 * (1 / 2 + u2 * (1 / 24 + u2 * even))
    odd = 1 / 5040 + u2 * (1 / 362880 + u2 * (1 / 39916800))
    odd = u * u2 * (1 / 6 + u2 * (1 / 120 + u2 * odd))
    is_small = u2 < 0.0625
    over = even + odd if is_small else grown - 1.0 - u
    under = even - odd if is_small else 1.0 / grown - 1.0 + u
    return over, under


@reduction
def _trapezoid(rising: float, falling: float, first: float, step: float, count: int) -> Gig:
    """The rule for a distribution whose log W peaks at 0; `log_scaled` is the sum itself."""
    total = u = v = w = uu = uv = uw = vv = vw = ww = 0.0
    for node in range(count):
        at = first + step * np.int32(node)
        over, under = _exp_remainders(at)
        weight = exp(-rising * over - falling * under)
        up, down = over + at, under - at  # W - 1 and V - 1, so that covariances do not cancel.
        total += weight
        u += weight * at
        v += weight * down
        w += weight * up
        uu += weight * at * at
        uv += weight * at * down
        uw += weight * at * up
        vv += weight * down * down
        vw += weight * down * up
        ww += weight * up * up
    share = 1.0 / total
    u, v, w = u * share, v * share, w * share
    uu, uv, uw = uu * share - u * u, uv * share - u * v, uw * share - u * w
    vv, vw, ww = vv * share - v * v, vw * share - v * w, ww * share - w * w
    return Gig(total * step, u, v + 1.0, w + 1.0, uu, uv, uw, vv, vw, ww)


@scalar
def peak(order: float, radius: float, rate: float) -> tuple[float, float]:
    """The mode of log W, and the curvature of its log-density there."""
    product = radius * rate
    curvature = math.sqrt(order * order + product * product) if product < 1e150 else product
    both = curvature + abs(order)
    if order >= 0.0:
        return math.log(both) - 2.0 * math.log(rate), curvature
    return 2.0 * math.log(radius) - math.log(both), curvature


@kernel
def gig(order: float, radius: float, rate: float) -> Gig:
    """Where `radius` or `rate` is 0, only `log_scaled` is given, which may be inf."""
    product = radius * rate
    log_mode, curvature = peak(order, radius, rate)
    if product < 1e-150 and (product == 0.0 or abs(order) > 0.05):  # A gamma integral.
        shape, nan = abs(order), math.nan
        value = order * log_mode + math.lgamma(shape) - shape * math.log(shape)
        return Gig(value if shape > 0.0 else math.inf, nan, nan, nan, nan, nan, nan, nan, nan, nan)
    larger = 0.5 * (curvature + abs(order))
    smaller = 0.25 * product * (product / larger)
    rising, falling = (larger, smaller) if order >= 0.0 else (smaller, larger)
    low, high = -_cutoff(falling, rising), _cutoff(rising, falling)
    nodes = (high - low) * math.sqrt(curvature + 7.0) / 0.78
    count = (int(nodes) + 8) // 8 * 8 if nodes < 1e4 else 8  # Whole vectors.
    unit = _trapezoid(rising, falling, low, (high - low) / (count - 1), count)
    w = exp(log_mode)
    v = 1.0 / w
    return Gig(
        order * (log_mode - order / (curvature + product)) + log(unit.log_scaled),
        unit.u + log_mode,
        unit.v * v,
        unit.w * w,
        unit.uu,
        unit.uv * v,
        unit.uw * w,
        unit.vv * v * v,
        unit.vw,
        unit.ww * w * w,
    )
