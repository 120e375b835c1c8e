"""The GNL's density by inversion and by convolution, independent of the mixture's numerics.

Both take the arguments of `gnl.logpdf`. Both work about the saddle point of the cumulant
function K, and relative to the density's size there, so far tails keep their accuracy. They give
NaN beyond about 1e14 tail scales, where floats cannot tell the saddle from the pole of K.
"""

import cmath
import math

import numpy as np

from ...jit.callback import as_curve
from ...jit.decorators import Vector, kernel, scalar
from ...numerics.quadrature import integrate
from ...numerics.roots import solve_between
from ...numerics.special import scaled_bessel_k
from ...numerics.vecmath import LOG_2PI
from .gnl import log_cusp
from .mixture import standard_shape

# An integrand's context: the shape, the point, its saddle, which way the path runs, and the
# distance from 0 that the convolution's variable is relative to.
_S, _A, _B, _RHO, _Y, _SADDLE, _SIDE, _ANCHOR = range(8)

_TOLERANCE = 1e-12
_NEAR_ZERO = 1e-100  # Within this of 0 the GL's density is a pure power.


@kernel
def _tilted_mean(u: float, context: Vector) -> float:
    """K'(u)."""
    s, a, b, rho = context[_S], context[_A], context[_B], context[_RHO]
    return float(s * s * u + rho * (a / (1.0 - a * u) - b / (1.0 + b * u)))


@kernel
def _prepare(x: float, params: Vector, context: Vector) -> tuple[float, float]:
    """Fill `context`. Returns K(u) - u y less the log of the unit, and the tilted tails' sd."""
    (s, a, b, rho), unit = standard_shape(params)
    s = s if params[1] > 0.0 else 0.0
    y = (x - rho * params[0]) / unit
    context[_S], context[_A], context[_B], context[_RHO], context[_Y] = s, a, b, rho, y
    low, high = -(1.0 - 1e-14) / max(b, 1e-100), (1.0 - 1e-14) / max(a, 1e-100)
    u = context[_SADDLE] = solve_between(as_curve(_tilted_mean), context, y, low, high, 1e-15)
    exponent = u * (0.5 * s * s * u - y) - rho * (math.log1p(-a * u) + math.log1p(b * u))
    spread = math.sqrt(rho) * math.hypot(a / (1.0 - a * u), b / (1.0 + b * u))
    return exponent - math.log(unit), spread


@scalar
def _ray_term(radius: float, context: Vector) -> complex:
    """exp(K(w) - w y) dw / dr on a ray from the saddle, over its value at the saddle.

    The ray leans 30 degrees from the vertical, so the integrand fades even without a normal part.
    """
    s, a, b, u = context[_S], context[_A], context[_B], context[_SADDLE]
    direction = complex(0.5 * context[_SIDE], math.sqrt(0.75))
    step = radius * direction
    tails = cmath.log(1.0 - step * (a / (1.0 - a * u)))
    tails += cmath.log(1.0 + step * (b / (1.0 + b * u)))
    normal = step * (s * s * (u + 0.5 * step) - context[_Y])
    return cmath.exp(normal - float(context[_RHO]) * tails) * direction


@kernel
def _inversion_integrand(radius: float, context: Vector) -> float:
    return _ray_term(radius, context).imag / math.pi


@kernel
def inversion_logpdf(x: Vector, params: Vector, out: Vector) -> None:
    """By inverting the moment generating function."""
    context = np.empty(8)
    for i in range(x.size):
        exponent, spread = _prepare(x[i], params, context)
        if context[_S] == 0.0 and context[_Y] == 0.0:
            out[i] = _at_cusp(params)
            continue
        context[_SIDE] = 1.0 if context[_Y] > context[_S] ** 2 * context[_SADDLE] else -1.0
        low, high = 0.0, min(1.0, math.sqrt(params[4])) / math.hypot(context[_S], spread)
        total = 0.0
        while low == 0.0 or abs(_ray_term(low, context)) * low > 1e-17 * abs(total):
            total += integrate(as_curve(_inversion_integrand), context, low, high, _TOLERANCE)
            low, high = high, 4.0 * high
        out[i] = exponent + math.log(total)


@kernel
def _at_cusp(params: Vector) -> float:
    return log_cusp(1.0 / params[2], 1.0 / params[3], params[4])


@kernel
def _log_scaled_bessel(order: float, z: float) -> float:
    """log(exp(z) K_order(z)). K overflows at high orders, so it is built up by ratios."""
    steps = int(abs(order))
    base = abs(order) - steps
    if z > 1e8:
        first = 1.0 + (base**2 - 0.25) / (2.0 * z)
        second = 1.0 + ((base + 1.0) ** 2 - 0.25) / (2.0 * z)
        total = 0.5 * math.log(0.5 * math.pi / z) + math.log(first)
    else:
        first, second = scaled_bessel_k(base, z), scaled_bessel_k(base + 1.0, z)
        total = math.log(first)
    ratio = second / first
    for k in range(steps):
        total += math.log(ratio)
        ratio = 2.0 * (base + k + 1.0) / z + 1.0 / ratio
    return total


@kernel
def _gl_logpdf(t: float, a: float, b: float, rho: float) -> float:
    """The log-density of a G1 - b G2 at t, which is not 0."""
    near, distance = a if t > 0.0 else b, abs(t)
    if near == 0.0:
        return -math.inf
    value = -distance / near - math.lgamma(rho)
    if a * b == 0.0:
        return value + (rho - 1.0) * math.log(distance) - rho * math.log(near)
    value += (rho - 0.5) * math.log(distance / (a + b)) - 0.5 * math.log(math.pi * a * b)
    return value + _log_scaled_bessel(rho - 0.5, 0.5 * distance * (1.0 / a + 1.0 / b))


@kernel
def _convolution_integrand(log_ratio: float, context: Vector) -> float:
    """The two parts' densities, both tilted to the saddle; in log |t|, which tames the pole."""
    s, a, b, rho, u = context[_S], context[_A], context[_B], context[_RHO], context[_SADDLE]
    anchor = context[_SIDE] * context[_ANCHOR]
    t = anchor * math.exp(log_ratio)
    tilted = _gl_logpdf(t, a, b, rho) + u * t + rho * (math.log1p(-a * u) + math.log1p(b * u))
    z = ((context[_Y] - s * s * u - anchor) - anchor * math.expm1(log_ratio)) / s
    return float(math.exp(tilted - 0.5 * (z * z + LOG_2PI)) * abs(t) / s)


@kernel
def convolution_logpdf(x: Vector, params: Vector, out: Vector) -> None:
    """By convolving the normal part with the GL's Bessel density."""
    context = np.empty(8)
    for i in range(x.size):
        exponent, spread = _prepare(x[i], params, context)
        s, a, b, rho, y = context[_S], context[_A], context[_B], context[_RHO], context[_Y]
        if s == 0.0:
            log_unit = math.log(standard_shape(params)[1])
            out[i] = _gl_logpdf(y, a, b, rho) - log_unit if y != 0.0 else _at_cusp(params)
            continue
        if math.isnan(exponent):
            out[i] = math.nan
            continue
        tolerance = _TOLERANCE * (1.0 + 0.1 * (abs(y * context[_SADDLE]) + rho))  # Above rounding.
        centre, total = y - s * s * context[_SADDLE], 0.0
        for side in (-1.0, 1.0):
            context[_SIDE] = side
            low = context[_ANCHOR] = _NEAR_ZERO
            power = rho if a * b == 0.0 else min(2.0 * rho, 1.0)
            total += _convolution_integrand(0.0, context) / power
            # Cuts that double their distance from the peak, out to where the normal part is 0.
            width = min(s, spread)
            levels = int(math.log2(s / width)) + 5
            for k in range(-levels, levels + 1):
                high = side * centre + math.copysign(width * (2.0 ** abs(k) - 1.0), k)
                while high > low:
                    # Near 0 the range of log |t| is long, with all the area at its upper end.
                    stop = high if low > 1e-9 * high else 1e-8 * high
                    context[_ANCHOR], curve = stop, as_curve(_convolution_integrand)
                    gap = (low - stop) / stop
                    start = math.log1p(gap) if gap > -0.5 else math.log(low / stop)
                    total += integrate(curve, context, start, 0.0, tolerance)
                    low = stop
        out[i] = exponent + math.log(total)
