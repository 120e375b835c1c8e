"""The generalized hyperbolic likelihood, and what its two fits share.

The search is over (centre, log delta, log gamma, asinh beta, asinh lam), where
gamma^2 = alpha^2 - beta^2 and centre = mu + beta w for a typical mixing variance w. Near the
normal distribution mu and beta run off together along a curved ridge, while the centre stays put.
"""

import math

import numpy as np

from ...contract.result import OWN_FLAG
from ...jit.decorators import Matrix, Vector, kernel, reduction
from ...numerics.multistart import VALUE, descend, within
from ...numerics.optimize import Data, Search, as_objective
from ...numerics.sums import sum_of
from ...numerics.vecmath import LOG_2PI
from ..smooth_search import prefer_edge
from .fixed_nodes import moment_table, tabled_gig
from .law import decay, logpdf
from .mixing import gig, peak
from .rule import LINEAR, PLAIN, RADIUS, SQUARE, radial_rule

ONE_SIDED = OWN_FLAG << 1

CENTRE, LOG_DELTA, LOG_GAMMA, SKEW, SHAPE = range(5)
MOST_LAM = 100.0
_MOST_LOG, _MOST_SKEW = 7.0, 11.0
_FAR_SKEW = 4.0  # From here the one-sided limit is tried too.


@reduction
def _plain_sums(
    data: Data, mu: float, alpha: float, beta: float, delta: float, gamma: float, offsets: Vector
) -> tuple[float, float, float]:
    """Fill the offsets from mu; returns the sums of the weights, the offsets and the decays."""
    size = drawn = total = 0.0
    for i in range(offsets.size):
        weight, offset = data.weights[i], data.points[i] - mu
        radius = math.sqrt(delta * delta + offset * offset)
        offsets[i] = offset
        size += weight
        drawn += weight * offset
        total += weight * decay(offset, radius, alpha, beta, delta, gamma)
    return size, drawn, total


@kernel
def _natural_objective(
    data: Data, lam: float, beta: float, theta: Vector, mu: float, grad: Vector, hess: Matrix
) -> float:
    """The negative log-likelihood, with derivatives in (mu, log delta, log gamma, beta, lam).

    Each is a mean or covariance of log W, 1 / W and W given a point, less its unconditional value.
    """
    delta, gamma = math.exp(theta[LOG_DELTA]), math.exp(theta[LOG_GAMMA])
    alpha, chi, psi = math.hypot(gamma, beta), delta * delta, gamma * gamma
    offsets = np.empty(data.points.size)
    size, drawn, total = _plain_sums(data, mu, alpha, beta, delta, gamma, offsets)
    rule, table = radial_rule(offsets, data.weights, delta), moment_table(lam - 0.5)
    u = v = w = uu = uv = uw = vv = vw = ww = 0.0
    d_v = d_uv = d_vv = d_vw = dd_vv = 0.0  # With the factor d, the offset from mu.
    for i in range(rule.shape[1]):
        given = tabled_gig(table, lam - 0.5, rule[RADIUS, i], alpha)
        weight, lever = rule[PLAIN, i], rule[LINEAR, i]
        total -= weight * given.log_scaled
        u, v, w = u + weight * given.u, v + weight * given.v, w + weight * given.w
        uu, uv, uw = uu + weight * given.uu, uv + weight * given.uv, uw + weight * given.uw
        vv, vw, ww = vv + weight * given.vv, vw + weight * given.vw, ww + weight * given.ww
        d_v, d_uv = d_v + lever * given.v, d_uv + lever * given.uv
        d_vv, d_vw = d_vv + lever * given.vv, d_vw + lever * given.vw
        dd_vv += rule[SQUARE, i] * given.vv

    prior = gig(lam, delta, gamma)
    grad[0], grad[3] = size * beta - d_v, beta * w - drawn
    grad[1], grad[2] = chi * (v - size * prior.v), psi * (w - size * prior.w)
    grad[4] = size * prior.u - u
    hess[0, 0], hess[1, 0], hess[2, 0] = v - dd_vv, chi * d_vv, psi * d_vw
    hess[3, 0], hess[4, 0] = size + beta * d_vw, -d_uv
    hess[1, 1] = 2.0 * grad[1] + chi * chi * (size * prior.vv - vv)
    hess[2, 1] = chi * psi * (size * prior.vw - vw)
    hess[2, 2] = 2.0 * grad[2] + psi * psi * (size * prior.ww - ww)
    hess[3, 1], hess[3, 2], hess[3, 3] = -chi * beta * vw, -psi * beta * ww, w - beta * beta * ww
    hess[4, 1], hess[4, 2] = chi * (uv - size * prior.uv), psi * (uw - size * prior.uw)
    hess[4, 3], hess[4, 4] = beta * uw, size * prior.uu - uu
    return float(total + size * (prior.log_scaled + 0.5 * LOG_2PI))


@kernel
def drift(theta: Vector) -> float:
    """centre - mu."""
    delta, gamma = math.exp(theta[LOG_DELTA]), math.exp(theta[LOG_GAMMA])
    log_variance, _ = peak(math.sinh(theta[SHAPE]) - 0.5, delta, gamma)
    return math.sinh(theta[SKEW]) * math.exp(log_variance)


@kernel
def _recentre(theta: Vector, grad: Vector, hess: Matrix) -> None:
    """Carry derivatives over from mu to the centre."""
    beta, order = math.sinh(theta[SKEW]), math.sinh(theta[SHAPE]) - 0.5
    delta, gamma = math.exp(theta[LOG_DELTA]), math.exp(theta[LOG_GAMMA])
    log_variance, root = peak(order, delta, gamma)
    variance, cube = math.exp(log_variance), (delta * gamma) ** 2 / root**3
    # The slopes of log w, and of the drift beta w.
    logs = (0.0, 1.0 - order / root, -1.0 - order / root, 0.0, 1.0 / root)
    shift = beta * variance
    slopes = (0.0, shift * logs[1], shift * logs[2], variance, shift * logs[4])
    for i in range(1, 5):
        for j in range(1, i + 1):
            if i == SKEW or j == SKEW:
                bend = variance * (logs[i] + logs[j])
            else:
                log_bend = -order / root**3 if j == SHAPE else -cube if i == SHAPE else order * cube
                bend = shift * (logs[i] * logs[j] + log_bend)
            hess[i, j] += slopes[i] * (slopes[j] * hess[0, 0] - hess[j, 0])
            hess[i, j] -= slopes[j] * hess[i, 0] + grad[0] * bend
    for i in range(1, 5):
        hess[i, 0] -= slopes[i] * hess[0, 0]
        grad[i] -= slopes[i] * grad[0]


@kernel
def objective(data: Data, theta: Vector, grad: Vector, hess: Matrix) -> float:
    """The negative log-likelihood."""
    return _objective(data, theta, True, grad, hess)


@kernel
def objective_by_mu(data: Data, theta: Vector, grad: Vector, hess: Matrix) -> float:
    """The same with mu itself for theta[CENTRE], so that it can be held on a value."""
    return _objective(data, theta, False, grad, hess)


@kernel
def _objective(data: Data, theta: Vector, is_centred: bool, grad: Vector, hess: Matrix) -> float:
    lam, beta = math.sinh(theta[SHAPE]), math.sinh(theta[SKEW])
    mu = theta[CENTRE] - (drift(theta) if is_centred else 0.0)
    value = _natural_objective(data, lam, beta, theta, mu, grad, hess)
    if is_centred:
        _recentre(theta, grad, hess)
    for i in (SKEW, SHAPE):
        rate = math.cosh(theta[i])
        for j in range(5):
            hess[max(i, j), min(i, j)] *= rate
        hess[i, i] = hess[i, i] * rate + grad[i] * math.sinh(theta[i])
        grad[i] *= rate
    return value


@kernel
def whole_box(points: Vector) -> Search:
    """Bounds beyond which no likelihood changes, or the derivatives cancel."""
    least_log_gamma = -20.0 - math.log(max(-points[0], points[-1], 1.0))
    lower = np.array([-math.inf, -40.0, least_log_gamma, -_MOST_SKEW, -math.asinh(MOST_LAM)])
    upper = np.array([math.inf, _MOST_LOG, _MOST_LOG, _MOST_SKEW, math.asinh(MOST_LAM)])
    return Search(lower, upper, 1e-9, 300, True)


@kernel
def follow_skew(data: Data, best: Vector, search: Search) -> Vector:
    """Go on to the one-sided limit if a search stopped on the flat ridge towards it."""
    if not _FAR_SKEW < abs(best[SKEW]) < _MOST_SKEW or best[VALUE] == math.inf:
        return best
    start, skew = best.copy(), math.copysign(_MOST_SKEW, best[SKEW])
    start[LOG_DELTA] -= 0.5 * abs(skew - best[SKEW])
    start[LOG_GAMMA] += 0.5 * abs(skew - best[SKEW])
    edge = descend(as_objective(objective), data, start, within(search, SKEW, skew, skew))
    return prefer_edge(edge, best)


@kernel
def far_edges(best: Vector) -> int:
    """The flag for a fit on the outer bounds, where the mixture's normal part has faded away."""
    is_far = abs(best[SKEW]) >= _MOST_SKEW or max(best[LOG_DELTA], best[LOG_GAMMA]) >= _MOST_LOG
    return ONE_SIDED if is_far else 0


@kernel
def write_params(best: Vector, centre: float, unit: float, out: Vector) -> None:
    """Fill (alpha, beta, delta, mu), in the data's units."""
    beta = math.sinh(best[SKEW])
    out[0], out[1] = math.hypot(math.exp(best[LOG_GAMMA]), beta) / unit, beta / unit
    out[0] = max(out[0], np.nextafter(abs(out[1]), math.inf))
    out[2] = math.exp(best[LOG_DELTA]) * unit
    out[3] = centre + unit * (best[CENTRE] - drift(best))


@kernel
def is_rounded(best: Vector) -> bool:
    """Whether gamma is too small beside beta for alpha to carry it in full."""
    return bool(math.exp(best[LOG_GAMMA]) < 1e-3 * abs(math.sinh(best[SKEW])))


@kernel
def exact_loglik(values: Vector, params: Vector) -> float:
    """The log-likelihood at reported parameters that differ from the search's end point."""
    terms = np.empty(values.size)
    logpdf(values, params, terms)
    return sum_of(terms)
