"""Adaptive Gauss-Legendre quadrature, over finite or infinite ranges."""

import math

import numpy as np

from ..jit.callback import Curve
from ..jit.decorators import Vector, kernel

NODES, WEIGHTS = np.polynomial.legendre.leggauss(10)
_MAX_PANELS = 400
_FINITE = 0.0  # The `scale` that marks a finite range.


@kernel
def _panel(
    curve: Curve, context: Vector, origin: float, scale: float, low: float, high: float
) -> float:
    """The rule on [low, high]: in x on a finite range, else in u, x = origin + scale (1/u - 1)."""
    half, middle = 0.5 * (high - low), 0.5 * (high + low)
    total = 0.0
    for i in range(NODES.size):
        u = middle + half * NODES[i]
        if scale == _FINITE:
            total += WEIGHTS[i] * curve(u, context)
        else:
            total += WEIGHTS[i] * curve(origin + scale * (1.0 - u) / u, context) / u / u
    return total * half * (1.0 if scale == _FINITE else abs(scale))


@kernel
def _refine(
    curve: Curve,
    context: Vector,
    origin: float,
    scale: float,
    low: float,
    high: float,
    rtol: float,
) -> float:
    """Halve the panel with the largest error until the errors' sum is small enough."""
    lows, highs = np.empty(_MAX_PANELS), np.empty(_MAX_PANELS)
    areas, errors = np.empty(_MAX_PANELS), np.empty(_MAX_PANELS)
    lows[0], highs[0] = low, high
    areas[0] = _panel(curve, context, origin, scale, low, high)
    worst, total = 0, areas[0]
    for new in range(1, _MAX_PANELS):
        middle = 0.5 * (lows[worst] + highs[worst])
        left = _panel(curve, context, origin, scale, lows[worst], middle)
        right = _panel(curve, context, origin, scale, middle, highs[worst])
        errors[worst] = errors[new] = 0.5 * abs(left + right - areas[worst])
        lows[new], highs[new], areas[new] = middle, highs[worst], right
        highs[worst], areas[worst] = middle, left
        total = size = error = 0.0
        for i in range(new + 1):
            total += areas[i]
            size += abs(areas[i])
            error += errors[i]
            if errors[i] > errors[worst]:
                worst = i
        if not error > rtol * size:
            break
    return float(total)


@kernel
def integrate(curve: Curve, context: Vector, low: float, high: float, rtol: float) -> float:
    """The integral over a finite range, to `rtol` times the integral of |curve|.

    Like any quadrature it can overlook a peak far narrower than the range: cut the range there.
    """
    return _refine(curve, context, 0.0, _FINITE, low, high, rtol)


@kernel
def integrate_outwards(
    curve: Curve, context: Vector, origin: float, scale: float, rtol: float
) -> float:
    """The area between `origin` and the infinity that has the sign of `scale`.

    |scale| is roughly the distance over which the curve dies away.
    """
    if scale == 0.0:
        return math.nan
    return _refine(curve, context, origin, scale, 0.0, 1.0, rtol)
