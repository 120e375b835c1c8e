"""The geometric stable log-likelihood at theta = (alpha, beta, log c, delta).

The points are sorted, weighted offsets from loc, none of them 0.
"""

import math

import numpy as np

from ...jit.decorators import Matrix, Vector, kernel
from ...numerics.optimize import Data
from ...numerics.ranks import count_below
from ...numerics.sums import dot
from ...numerics.vecmath import exp
from ..fourier import SPARE, Ray, add_points, build_ray, set_node, set_weight
from .mixture import SIDE, log_integral, set_side

ALPHA, BETA, LOG_C, DELTA = range(4)

# The transform's poles lie no nearer than the imaginary axis, so midway the rule's error is
# exp(-2 pi angle / step).
_RAY_ANGLE, _RAY_STEP = 0.25 * math.pi, 0.17
_RAY_CUTOFF = 42.0  # Times 1 / |x|: there exp(-i x t) has decayed to the size of that error.
_DIFFERENCE = 2e-6


@kernel
def _fill(ray: Ray, angle: float, theta: Vector) -> None:
    """Weights from the transform 1 / (1 + v), where v = (c t)^alpha skew - i delta t."""
    alpha, beta = theta[ALPHA], theta[BETA]
    tangent = -math.tan(0.5 * math.pi * (2.0 - alpha))
    tangent_1 = 0.5 * math.pi * (1.0 + tangent * tangent)
    skew, skew_1 = complex(1.0, -beta * tangent), complex(0.0, -beta * tangent_1)
    skew_2 = skew_1 * (math.pi * tangent)
    turned = complex(math.cos(alpha * angle), math.sin(alpha * angle))
    for j in range(ray.radii.size):
        log_ct = complex(ray.log_radii[j] + theta[LOG_C], angle)
        power, it = turned * exp(alpha * log_ct.real), 1j * ray.direction * ray.radii[j]
        v = power * skew - theta[DELTA] * it
        cf = (1.0 + v.conjugate()) * (1.0 / ((1.0 + v.real) ** 2 + v.imag**2))
        # The derivatives of log cf are -v' cf, and then their products less v'' cf.
        share = -power * cf
        by_alpha, by_beta = share * (skew * log_ct + skew_1), share * complex(0.0, -tangent)
        by_c, by_delta = share * skew * alpha, it * cf
        second = (
            by_alpha * by_alpha + share * ((skew * log_ct + 2.0 * skew_1) * log_ct + skew_2),
            by_beta * (by_alpha + log_ct) + share * complex(0.0, -tangent_1),
            by_beta * by_beta,
            by_alpha * (by_c + alpha) + share * skew,
            by_beta * (by_c + alpha),
            by_c * (by_c + alpha),
            by_delta * by_alpha,
            by_delta * by_beta,
            by_delta * by_c,
            by_delta * by_delta,
        )
        set_node(ray, j, cf, (by_alpha, by_beta, by_c, by_delta), second)
        # cf - 1 has the same density away from 0, and cancels less in the tails.
        set_weight(ray, SPARE, j, -v * cf * ray.direction * ray.lengths[j])


@kernel
def objective(data: Data, theta: Vector, grad: Vector, hess: Matrix) -> float:
    """The negative log-likelihood. It is not to be trusted far into a light tail."""
    c, negative, total = math.exp(theta[LOG_C]), count_below(data.points, 0.0), 0.0
    width = c / abs(math.cos(0.5 * math.pi * theta[ALPHA])) + abs(theta[DELTA])
    for i in range(grad.size):
        grad[i] = 0.0
    for start, stop, angle in (
        (0, negative, _RAY_ANGLE),
        (negative, data.points.size, -_RAY_ANGLE),
    ):
        points = data.points[start:stop]
        if points.size:
            first, last = abs(points[0]), abs(points[-1])
            log_unit = -math.log(max(first, last, 2.0 * width))
            log_last = math.log(_RAY_CUTOFF / min(first, last))
            direction = complex(math.cos(angle), math.sin(angle))
            ray = build_ray(direction, log_unit, log_last, _RAY_STEP)
            _fill(ray, angle, theta)
            total += add_points(ray, points, data.weights[start:stop], grad, hess, 0.0, c)
    return total


@kernel
def log_densities(points: Vector, theta: Vector) -> Vector:
    """The log-densities from the distribution's own kernels, which hold in light tails too."""
    found, side, sign = np.empty(points.size), np.empty(SIDE), 0.0
    for i in range(points.size):
        if math.copysign(1.0, points[i]) != sign:
            sign = math.copysign(1.0, points[i])
            drift = sign * theta[DELTA] * math.exp(-theta[LOG_C])
            set_side(theta[ALPHA], sign * theta[BETA], drift, side)
        log_x = math.log(abs(points[i])) - theta[LOG_C]
        found[i] = log_integral(side, log_x, 1.0, False) - theta[LOG_C]
    return found


@kernel
def _exact_value(data: Data, theta: Vector) -> float:
    return -dot(data.weights, log_densities(data.points, theta))


@kernel
def exact_objective(data: Data, theta: Vector, grad: Vector, hess: Matrix) -> float:
    """A slow `objective` that holds in light tails too, with a gradient from differences."""
    moved = theta.copy()
    for i in range(theta.size):
        low, high = theta[i] - _DIFFERENCE, theta[i] + _DIFFERENCE
        if i in (ALPHA, BETA):  # Stay within the family.
            low, high = max(low, -1.0), min(high, 2.0 if i == ALPHA else 1.0)
        moved[i] = high
        ahead = _exact_value(data, moved)
        moved[i] = low
        grad[i] = (ahead - _exact_value(data, moved)) / (high - low)
        moved[i] = theta[i]
    return _exact_value(data, theta)
