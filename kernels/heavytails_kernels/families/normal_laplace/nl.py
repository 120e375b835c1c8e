"""The normal-Laplace distribution; params = (mu, sigma, alpha, beta). It is the GNL at rho = 1.

The density and the fit use the closed form f = (P(z, alpha sigma) + P(-z, beta sigma)) / (a + b),
where z = (x - mu) / sigma, P(z, k) = phi(z) R(k - z) and R is the Mills ratio. The closed form of
the cdf cancels in a thin tail, so tails come from the GNL's mixture.
"""

import math

import numpy as np

from ...jit.decorators import Matrix, Vector, kernel, reduction, scalar
from ...numerics.mills import NORMAL_PEAK, mean_overshoot
from ...numerics.optimize import Data
from ...numerics.vecmath import exp, log, standard_score
from . import gnl
from .space import ANCHOR, scales


@scalar
def _side(z: float, k: float) -> tuple[float, float, float, float]:
    """P(z, k) as factor * exp(exponent); then the hazard at w = k - z, and the hazard less w."""
    w = k - z
    overshoot = mean_overshoot(abs(w))
    inverse_hazard = 1.0 / (abs(w) + overshoot)
    density = NORMAL_PEAK * exp(-0.5 * min(w * w, 1000.0))
    body = 1.0 - density * inverse_hazard
    hazard = density / body
    if w < 0.0:
        return body, k * (0.5 * k - z), hazard, hazard - w
    return NORMAL_PEAK * inverse_hazard, -0.5 * z * z, w + overshoot, overshoot


@scalar
def _weigh(
    right: float, right_exponent: float, left: float, left_exponent: float
) -> tuple[float, float, float]:
    """The log of the two sides' sum, and each one's share."""
    ratio = exp(-min(abs(right_exponent - left_exponent), 600.0))
    right *= 1.0 if right_exponent > left_exponent else ratio
    left *= ratio if right_exponent > left_exponent else 1.0
    inverse = 1.0 / (right + left)
    return max(right_exponent, left_exponent) + log(right + left), right * inverse, left * inverse


@kernel
def logpdf(x: Vector, params: Vector, out: Vector) -> None:
    sigma, a, b = params[1], 1.0 / params[2], 1.0 / params[3]
    # The limits are reached through parts too small to show, so that one loop serves all.
    unit, is_sharp = sigma + a + b, sigma == 0.0
    sigma, a, b = max(sigma, 1e-100 * unit), max(a, 1e-200 * unit), max(b, 1e-200 * unit)
    log_width = math.log(a + b)
    for i in range(x.size):
        z = (x[i] - params[0]) / sigma
        right, right_exponent, _, _ = _side(z, sigma / a)
        left, left_exponent, _, _ = _side(-z, sigma / b)
        value = _weigh(right, right_exponent, left, left_exponent)[0] - log_width
        value = value if max(right_exponent, left_exponent) > -math.inf else -math.inf
        out[i] = -log_width if is_sharp and z == 0.0 else value


@kernel
def as_gnl(params: Vector) -> Vector:
    return np.array([params[0], params[1], params[2], params[3], 1.0])


@kernel
def log_tails(x: Vector, params: Vector, log_below: Vector, log_above: Vector) -> None:
    gnl.log_tails(x, as_gnl(params), log_below, log_above)


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    gnl.quantile(below, above, as_gnl(params), out)


@kernel
def excess(x: Vector, params: Vector, upper: bool, out: Vector) -> None:
    gnl.excess(x, as_gnl(params), upper, out)


@scalar
def _slopes(z: float, k: float, hazard: float, overshoot: float) -> tuple[float, ...]:
    """Derivatives of log P(z, k): in z, u = log sigma and v = log a, then the second ones."""
    by_z = hazard - k if k < z else overshoot - z
    by_zz = -hazard * overshoot
    spread = 1.0 + by_zz if hazard < 1e5 else overshoot * overshoot  # A truncated variance.
    by_v = k * overshoot
    by_uv = by_v - k * spread * (k + z)
    by_uu = z * (z * by_zz + by_z) + k * spread * (k + 2.0 * z) - by_v
    by_zu = -by_z - z * by_zz - k * spread
    by_u, by_zv, by_vv = -z * by_z - by_v, k * spread, k * k * spread - by_v
    return by_z, by_u, by_v, by_zz, by_zu, by_zv, by_uu, by_uv, by_vv


@reduction
def objective(data: Data, theta: Vector, grad: Vector, hess: Matrix) -> float:
    """The negative log-likelihood at a point of `space` with rho = 1."""
    sigma, a, b, _ = scales(theta)
    mu, inverse = data.context[ANCHOR] - a + b, 1.0 / sigma
    points, weights, right_k, left_k = data.points, data.weights, sigma / a, sigma / b
    # Sums of derivatives in z, u = log sigma, r = log a and l = log b.
    size = loglik = d_z = d_u = d_r = d_l = 0.0
    d_zz = d_zu = d_zr = d_zl = d_uu = d_ur = d_ul = d_rr = d_rl = d_ll = 0.0
    for i in range(points.size):
        z, weight = standard_score(points[i], mu, inverse), weights[i]
        right, right_exponent, right_hazard, right_overshoot = _side(z, right_k)
        left, left_exponent, left_hazard, left_overshoot = _side(-z, left_k)
        log_sum, p, q = _weigh(right, right_exponent, left, left_exponent)
        p_z, p_u, p_r, p_zz, p_zu, p_zr, p_uu, p_ur, p_rr = _slopes(
            z, right_k, right_hazard, right_overshoot
        )
        q_z, q_u, q_l, q_zz, q_zu, q_zl, q_uu, q_ul, q_ll = _slopes(
            -z, left_k, left_hazard, left_overshoot
        )
        # A mixture's Hessian is the mean of its parts', plus the variance of their gradients.
        both, gap_z, gap_u = weight * p * q, p_z + q_z, p_u - q_u
        p, q = weight * p, weight * q
        size += weight
        loglik += weight * log_sum
        d_z += p * p_z - q * q_z
        d_u += p * p_u + q * q_u
        d_r += p * p_r
        d_l += q * q_l
        d_zz += p * p_zz + q * q_zz + both * gap_z * gap_z
        d_zu += p * p_zu - q * q_zu + both * gap_z * gap_u
        d_zr += p * p_zr + both * gap_z * p_r
        d_zl -= q * q_zl + both * gap_z * q_l
        d_uu += p * p_uu + q * q_uu + both * gap_u * gap_u
        d_ur += p * p_ur + both * gap_u * p_r
        d_ul += q * q_ul - both * gap_u * q_l
        d_rr += p * p_rr + both * p_r * p_r
        d_rl -= both * p_r * q_l
        d_ll += q * q_ll + both * q_l * q_l
    z_r, z_l = a * inverse, -b * inverse  # How z follows a and b, through mu.
    right_share, left_share = a / (a + b), b / (a + b)
    width_bend = size * right_share * left_share
    grad[0], grad[3] = -d_u, 0.0
    grad[1] = size * right_share - d_r - z_r * d_z
    grad[2] = size * left_share - d_l - z_l * d_z
    hess[0, 0], hess[1, 0], hess[2, 0] = -d_uu, -d_ur - z_r * d_zu, -d_ul - z_l * d_zu
    hess[1, 1] = width_bend - d_rr - z_r * (2.0 * d_zr + z_r * d_zz + d_z)
    hess[2, 1] = -width_bend - d_rl - z_r * d_zl - z_l * (d_zr + z_r * d_zz)
    hess[2, 2] = width_bend - d_ll - z_l * (2.0 * d_zl + z_l * d_zz + d_z)
    return size * math.log(a + b) - loglik
