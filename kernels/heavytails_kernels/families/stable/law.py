"""Stable distributions in Nolan's S0 form; params = (alpha, beta, scale, loc)."""

import math

from ...jit.callback import as_curve
from ...jit.decorators import Vector, kernel, scalar
from ...numerics.quadrature import integrate
from ...numerics.roots import solve_rising
from ...numerics.vecmath import log1mexp
from .contours import DENSITY, EXCESS, TAIL, build_rays, log_density, log_in_tail, log_outer_tail

ALPHA, BETA, SCALE, LOC = range(4)

_LARGEST = 1e308
_IN_TAIL = 6.0  # From here the excess has a contour of its own; nearer in, the tail is integrated.


@scalar
def _standard(x: float, params: Vector) -> float:
    return float(min(max((x - params[LOC]) / params[SCALE], -_LARGEST), _LARGEST))


@kernel
def _log_tails_at(z: float, rays: Vector) -> tuple[float, float]:
    outer = log_outer_tail(rays, z)
    return (log1mexp(outer), outer) if z > 0.0 else (outer, log1mexp(outer))


@kernel
def _log_odds(stretched: float, rays: Vector) -> float:
    """Both scales are stretched by asinh, which makes power tails and light ones nearly linear."""
    if abs(stretched) > math.asinh(_LARGEST):
        return stretched * math.inf
    below, above = _log_tails_at(math.sinh(stretched), rays)
    return math.asinh(below - above)


@kernel
def _stretched_tail(stretched: float, rays: Vector) -> float:
    return math.exp(_log_tails_at(math.sinh(stretched), rays)[1]) * math.cosh(stretched)


@kernel
def logpdf(x: Vector, params: Vector, out: Vector) -> None:
    rays, log_scale = build_rays(params[ALPHA], params[BETA], DENSITY), math.log(params[SCALE])
    for i in range(x.size):
        out[i] = log_density(rays, _standard(x[i], params)) - log_scale


@kernel
def log_tails(x: Vector, params: Vector, log_below: Vector, log_above: Vector) -> None:
    rays = build_rays(params[ALPHA], params[BETA], TAIL)
    for i in range(x.size):
        log_below[i], log_above[i] = _log_tails_at(_standard(x[i], params), rays)


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    rays = build_rays(params[ALPHA], params[BETA], TAIL)
    tolerance = 1e-15 / math.gamma(1.0 + 1.0 / params[ALPHA])  # The peak narrows as alpha falls.
    for i in range(out.size):
        target = math.asinh(math.log(below[i]) - math.log(above[i]))
        stretched = solve_rising(as_curve(_log_odds), rays, target, target, 0.5, tolerance)
        z = math.sinh(stretched)
        out[i] = params[LOC] + params[SCALE] * (z if abs(z) < 0.999 * _LARGEST else z * math.inf)


@kernel
def excess(x: Vector, params: Vector, upper: bool, out: Vector) -> None:
    sign = 1.0 if upper else -1.0
    alpha, beta = params[ALPHA], sign * params[BETA]
    rays = build_rays(alpha, beta, TAIL)
    for i in range(x.size):
        z = sign * _standard(x[i], params)
        beyond = math.exp(log_in_tail(alpha, beta, max(z, _IN_TAIL), EXCESS))
        if z < _IN_TAIL and beyond < math.inf:
            start, stop = math.asinh(z), math.asinh(_IN_TAIL)
            beyond += integrate(as_curve(_stretched_tail), rays, start, stop, 1e-11)
        out[i] = params[SCALE] * beyond
