"""The stable log-likelihood at theta = (alpha, beta, log scale, loc), of sorted points."""

import math

import numpy as np

from ...jit.decorators import Matrix, Vector, kernel, scalar
from ...numerics.optimize import Data
from ...numerics.ranks import count_below
from ...numerics.trig import cos_and_sin
from ...numerics.vecmath import exp
from ..fourier import Ray, add_points, build_ray, set_node
from .contours import (
    DENSITY,
    FAR,
    RAY_ANGLE,
    box_cox,
    build_rays,
    complex_box_cox,
    log_density,
    ray_end,
    skew_rate,
)

ALPHA, BETA, LOG_SCALE, LOC = range(4)

# Coarser than the distribution's own steps: an error of 1e-8 here moves the maximum by far less.
_RAY_STEP, _AXIS_STEP = 0.09, 0.25
_RAY_ERROR = 1e-10
_RAY_LOG_UNIT = -math.log(2.0 * FAR)
_AXIS_LOG_END = math.log(50.0 / FAR)
_DIFFERENCE = 1e-4  # In alpha, for the derivatives of c.
_NEAR_ONE = 1e-5  # Within this of alpha = 1 the derivatives of g come from their series.


@scalar
def _times_i(w: complex) -> complex:
    return complex(-w.imag, w.real)


@kernel
def _fill(ray: Ray, angle: float, theta: Vector, shift: float) -> None:
    """Weights for the points z - shift, from psi = -t^alpha + i beta c t g(t); see `contours`."""
    alpha, beta, e = theta[ALPHA], theta[BETA], theta[ALPHA] - 1.0
    inverse_scale, inverse_e = math.exp(-theta[LOG_SCALE]), 1.0 / e
    c = skew_rate(alpha)
    ahead, behind = skew_rate(alpha + _DIFFERENCE), skew_rate(alpha - _DIFFERENCE)
    c_1, c_2 = 0.5 * (ahead - behind) / _DIFFERENCE, (ahead - 2.0 * c + behind) / _DIFFERENCE**2
    turned = complex(math.cos(e * angle), math.sin(e * angle))
    g_of_turn = complex_box_cox(complex(0.0, angle), e)
    for j in range(ray.radii.size):
        log_r = ray.log_radii[j]
        t, log_t, r_to_e = ray.direction * ray.radii[j], complex(log_r, angle), exp(e * log_r)
        it, t_to_e = _times_i(t), turned * r_to_e
        # Written so that the imaginary part, which carries a far tail, does not cancel.
        g = complex(box_cox(log_r, e) * turned.real + g_of_turn.real, r_to_e * g_of_turn.imag)
        if abs(e) > _NEAR_ONE:
            g_1 = (log_t * t_to_e - g) * inverse_e
            g_2 = (log_t * log_t * t_to_e - 2.0 * g_1) * inverse_e
        else:
            g_2 = log_t * log_t * log_t * (1.0 / 3.0)
            g_1 = 0.5 * log_t * log_t + e * g_2
        power = t * t_to_e
        by_beta, by_both = it * g * c, it * (c_1 * g + c * g_1)
        psi = beta * by_beta - power
        by_alpha = beta * by_both - power * log_t
        by_alpha_twice = beta * it * (c_2 * g + 2.0 * c_1 * g_1 + c * g_2) - power * log_t * log_t
        by_scale = alpha * psi + beta * c * it
        first = (by_alpha, by_beta, by_scale, it * inverse_scale)
        second = (
            by_alpha_twice,
            by_both,
            0j,
            psi + alpha * by_alpha + beta * c_1 * it,
            alpha * by_beta + c * it,
            alpha * by_scale + beta * c * it,
            0j,
            0j,
            0j,
            0j,
        )
        exponent = psi - shift * it
        cosine, sine = cos_and_sin(exponent.imag)
        set_node(ray, j, complex(cosine, sine) * exp(exponent.real), first, second)


@kernel
def objective(data: Data, theta: Vector, grad: Vector, hess: Matrix) -> float:
    """The negative log-likelihood: by a ray on each side of the body, and an axis for each tail."""
    size, inverse_scale = data.points.size, math.exp(-theta[LOG_SCALE])
    log_end, still = ray_end(theta[ALPHA], theta[BETA])
    z, total = np.empty(size), 0.0
    for i in range(size):
        z[i] = (data.points[i] - theta[LOC]) * inverse_scale
        total += data.weights[i] * theta[LOG_SCALE]
    for i in range(grad.size):
        grad[i] = 0.0
    if not max(-z[0], z[-1]) < math.inf:
        return math.inf
    cuts = (0, count_below(z, -FAR), count_below(z, still), count_below(z, FAR), size)
    for part in range(4):
        points, weights = z[cuts[part] : cuts[part + 1]], data.weights[cuts[part] : cuts[part + 1]]
        up = 1.0 if part < 2 else -1.0
        if points.size == 0:
            continue
        if part == 0 or part == 3:
            if theta[ALPHA] == 2.0 or theta[BETA] == up:  # No power tail reaches these points.
                return math.inf
            log_unit = -math.log(max(-points[0], points[-1]))
            ray = build_ray(complex(0.0, up), log_unit, _AXIS_LOG_END, _AXIS_STEP)
            _fill(ray, 0.5 * math.pi * up, theta, 0.0)
            total += add_points(ray, points, weights, grad, hess, 0.0, math.inf)
        else:
            direction = complex(math.cos(RAY_ANGLE), up * math.sin(RAY_ANGLE))
            ray = build_ray(direction, _RAY_LOG_UNIT, log_end, _RAY_STEP)
            _fill(ray, up * RAY_ANGLE, theta, still)
            for i in range(points.size):
                points[i] -= still
            total += add_points(ray, points, weights, grad, hess, _RAY_ERROR, math.inf)
    return total


@kernel
def log_densities(points: Vector, theta: Vector) -> Vector:
    """The log-densities from the distribution's own kernels, which are finer than `objective`."""
    found, inverse_scale = np.empty(points.size), math.exp(-theta[LOG_SCALE])
    rays = build_rays(theta[ALPHA], theta[BETA], DENSITY)
    for i in range(points.size):
        z = (points[i] - theta[LOC]) * inverse_scale
        found[i] = log_density(rays, z) - theta[LOG_SCALE]
    return found
