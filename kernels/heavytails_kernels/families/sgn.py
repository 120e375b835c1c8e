"""The skew generalized normal; params = (mu, sigma, lambda1, lambda2).

The fit searches (mu, log sigma, asinh lambda1, log(1 + lambda2)). As the lambdas grow, the
density gains a step at mu, which can always be set just beside an observation for a little
more likelihood. So a search whose lambdas grow without end is not taken for a maximum.
"""

import math

import numpy as np

from ..contract.result import OWN_FLAG, PARAMS, add_flag, report
from ..contract.sample import Sample
from ..jit.callback import as_curve
from ..jit.decorators import Matrix, Vector, kernel, reduction, scalar
from ..numerics.from_density import Density, excess_of, log_tails_of, quantile_of
from ..numerics.mills import NORMAL_PEAK, mean_overshoot
from ..numerics.multistart import CONVERGED, VALUE, descend, multistart, no_minimum
from ..numerics.optimize import Data, Search, as_objective
from ..numerics.quadrature import integrate
from ..numerics.roots import solve_between
from ..numerics.vecmath import LOG_2, LOG_2PI, fast_exp, log, standard_score
from .normal import fit_moments
from .smooth_search import EDGE_SLACK, SHORT, report_normal, scale_sample

SKEW_NORMAL_LIMIT = OWN_FLAG << 1
RUNAWAY = OWN_FLAG << 2
RUNAWAY_DISCARDED = OWN_FLAG << 3

STEEPEST = 200.0  # A search has diverged once |lambda1| or sqrt(lambda2) gets here.
REAL_STEP = 5.0  # A diverged fit that is better by this much has found a real step in the data.
_STEEPEST_COARSE = 15.0  # Compressed data cannot show a sharper step.
_COARSE_ERROR = 0.002  # For each value, how far compression can move the log-likelihood.
_MU, _LOG_SIGMA, _SLANT, _CURB = range(4)


@scalar
def _slant(z: float, lambda1: float, lambda2: float) -> float:
    """lambda1 z / sqrt(1 + lambda2 z^2), also where z^2 overflows."""
    z = min(max(z, -1e100), 1e100)
    return lambda1 * z / math.sqrt(1.0 + lambda2 * z * z)


@scalar
def _log_cdf_and_hazard(w: float) -> tuple[float, float]:
    """log Phi(w) and phi(w) / Phi(w), without branches."""
    far_hazard = abs(w) + mean_overshoot(abs(w))
    density = NORMAL_PEAK * fast_exp(-0.5 * w * w)
    # Phi(w) times the hazard at |w|; for w < 0 also over exp(-w^2 / 2), which could underflow.
    scaled = NORMAL_PEAK if w < 0.0 else far_hazard - density
    log_cdf = log(scaled / far_hazard) - (0.5 * w * w if w < 0.0 else 0.0)
    return log_cdf, far_hazard * (1.0 if w < 0.0 else density / scaled)


@scalar
def _log_density(offset: float, params: Vector) -> float:
    z = offset / params[1]
    return float(_log_cdf_and_hazard(_slant(z, params[2], params[3]))[0] - 0.5 * z * z)


@kernel
def _density(params: Vector) -> Density:
    return Density(params, params[0], params[1] / max(1.0, abs(params[2]), math.sqrt(params[3])))


@kernel
def logpdf(x: Vector, params: Vector, out: Vector) -> None:
    constant = LOG_2 - 0.5 * LOG_2PI - math.log(params[1])
    for i in range(x.size):
        out[i] = constant + _log_density(x[i] - params[0], params)


@kernel
def log_tails(x: Vector, params: Vector, log_below: Vector, log_above: Vector) -> None:
    log_tails_of(as_curve(_log_density), _density(params), x, log_below, log_above)


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    quantile_of(as_curve(_log_density), _density(params), below, above, out)


@kernel
def excess(x: Vector, params: Vector, upper: bool, out: Vector) -> None:
    excess_of(as_curve(_log_density), _density(params), x, upper, out)


@kernel
def _score(z: float, params: Vector) -> float:
    steepness = params[2] / (1.0 + params[3] * z * z) ** 1.5
    return float(steepness * _log_cdf_and_hazard(_slant(z, params[2], params[3]))[1] - z)


@kernel
def standard_mode(params: Vector) -> float:
    """(mode - mu) / sigma. It has the sign of lambda1, and is under 1 in size."""
    return solve_between(as_curve(_score), params, 0.0, -1.0, 1.0, 1e-15)


@kernel
def _odd_part(log_z: float, context: Vector) -> float:
    lambda1, lambda2, power = context[0], context[1], context[2]
    z = math.exp(log_z)
    lean = math.erf(_slant(z, lambda1, lambda2) * math.sqrt(0.5))
    log_total = (0.5 * power - 1.0) * LOG_2 + math.lgamma(0.5 * power)
    return lean * math.exp(power * log_z - 0.5 * z * z - log_total)


@kernel
def odd_moment_share(lambda1: float, lambda2: float, order: float) -> float:
    """E[Z^order] / E|Z|^order, integrated in log z, where a steep step is as wide as the bell."""
    context, peak = np.array([lambda1, lambda2, order + 1.0]), math.sqrt(order + 1.0)
    low, high = math.log(peak) - 40.0 / (order + 1.0) - 1.0, math.log(10.0 + peak)
    return integrate(as_curve(_odd_part), context, low, high, 1e-13)


@reduction
def objective(data: Data, theta: Vector, grad: Vector, hess: Matrix) -> float:
    """The negative log-likelihood, from its derivatives in z and the two lambdas."""
    points, weights = data.points, data.weights
    mu, per_sigma = theta[_MU], math.exp(-theta[_LOG_SIGMA])
    lambda1, lambda2 = math.sinh(theta[_SLANT]), math.expm1(theta[_CURB])
    size = total = by_z = z_by_z = by_zz = z_by_zz = zz_by_zz = by_1 = by_2 = 0.0
    by_z1 = z_by_z1 = by_z2 = z_by_z2 = by_11 = by_12 = by_22 = 0.0
    for i in range(points.size):
        weight, z = weights[i], standard_score(points[i], mu, per_sigma)
        damping = 1.0 / (1.0 + lambda2 * z * z)
        root = math.sqrt(damping)
        w_1 = z * root  # The derivatives of the slant w.
        w, w_z, w_2 = lambda1 * w_1, lambda1 * root * damping, -0.5 * lambda1 * w_1**3
        log_cdf, hazard = _log_cdf_and_hazard(w)
        pull, bend = weight * hazard, weight * hazard * (w + hazard)
        slope = weight * z - pull * w_z
        curve = weight + w_z * (bend * w_z + 3.0 * pull * lambda2 * z * damping)
        with_1 = bend * w_z * w_1 - pull * root * damping
        with_2 = w_z * (bend * w_2 + 1.5 * pull * w_1 * w_1)
        size += weight
        total += weight * (0.5 * z * z - log_cdf)
        by_z, z_by_z = by_z + slope, z_by_z + z * slope
        by_zz, z_by_zz, zz_by_zz = by_zz + curve, z_by_zz + z * curve, zz_by_zz + z * z * curve
        by_z1, z_by_z1 = by_z1 + with_1, z_by_z1 + z * with_1
        by_z2, z_by_z2 = by_z2 + with_2, z_by_z2 + z * with_2
        by_1, by_2 = by_1 - pull * w_1, by_2 - pull * w_2
        by_11 += bend * w_1 * w_1
        by_12 += w_1 * (bend * w_2 + 0.5 * pull * w_1 * w_1)
        by_22 += w_2 * (bend * w_2 + 1.5 * pull * w_1 * w_1)

    rate1, rate2 = math.cosh(theta[_SLANT]), 1.0 + lambda2
    grad[_MU], grad[_LOG_SIGMA] = -by_z * per_sigma, size - z_by_z
    grad[_SLANT], grad[_CURB] = rate1 * by_1, rate2 * by_2
    hess[0, 0] = by_zz * per_sigma**2
    hess[1, 0], hess[1, 1] = (by_z + z_by_zz) * per_sigma, z_by_z + zz_by_zz
    hess[2, 0], hess[2, 1] = -rate1 * by_z1 * per_sigma, -rate1 * z_by_z1
    hess[3, 0], hess[3, 1] = -rate2 * by_z2 * per_sigma, -rate2 * z_by_z2
    hess[2, 2], hess[3, 2] = rate1 * rate1 * by_11 + lambda1 * by_1, rate1 * rate2 * by_12
    hess[3, 3] = rate2 * rate2 * by_22 + grad[_CURB]
    return float(total + size * (theta[_LOG_SIGMA] + 0.5 * LOG_2PI - LOG_2))


# (mean - mu) / sigma, lambda1 and lambda2 of the starts, each of which is used with both signs.
_SHAPES = (
    (0.45, 2.0, 4.0),
    (0.65, 1.5, 0.0),
    (0.25, 2.0, 30.0),
    (0.65, 5.0, 10.0),
    (0.1, 0.5, 10.0),
    (0.77, 5.0, 0.0),
    (0.45, 6.0, 60.0),
)


@kernel
def _starts(points: Vector) -> Matrix:
    """Distributions with the sample's mean and variance."""
    mean, deviation, _ = fit_moments(points, 0.0)
    starts = np.empty((2 * len(_SHAPES), 4))
    for row in range(starts.shape[0]):
        sign, (lean, lambda1, lambda2) = 1.0 if row % 2 else -1.0, _SHAPES[row // 2]
        sigma = deviation / math.sqrt(1.0 - lean**2)
        starts[row, _MU], starts[row, _LOG_SIGMA] = mean - sign * lean * sigma, math.log(sigma)
        starts[row, _SLANT], starts[row, _CURB] = math.asinh(sign * lambda1), math.log1p(lambda2)
    return starts


@kernel
def _search(steepest: float) -> Search:
    lower = np.array([-math.inf, -math.inf, -math.asinh(steepest), 0.0])
    upper = np.array([math.inf, math.inf, math.asinh(steepest), math.log1p(steepest**2)])
    return Search(lower, upper, 1e-9, 600, True)


@scalar
def _is_on_bound(minimum: Vector, search: Search) -> bool:
    upper = search.upper
    return bool(abs(minimum[_SLANT]) >= upper[_SLANT] or minimum[_CURB] >= upper[_CURB])


@kernel
def fit(sample: Sample, settings: Vector, row: Vector) -> None:
    size, cost = sample.values.size, as_objective(objective)
    _, deviation, _ = fit_moments(sample.values, sample.centre)
    full, coarse, unit = scale_sample(sample, 0.5 * deviation)  # Outliers set sigma.
    search = _search(STEEPEST)
    first = search if size <= SHORT else _search(_STEEPEST_COARSE)
    minima = multistart(cost, coarse, _starts(full.points), first)
    inner, runaway = no_minimum(4), no_minimum(4)
    normal_value = -fit_moments(full.points, 0.0)[2]
    for k in range(minima.shape[0]):
        if minima[k, VALUE] > inner[VALUE] + REAL_STEP + _COARSE_ERROR * size:
            break
        found = descend(cost, full, minima[k], search)
        if _is_on_bound(found, search):
            runaway = found if found[VALUE] < runaway[VALUE] else runaway
        elif found[VALUE] < min(inner[VALUE], normal_value) - EDGE_SLACK:
            inner = found

    ran_away = inner[VALUE] > runaway[VALUE] + REAL_STEP
    best = runaway if ran_away else inner
    loglik = -best[VALUE] - size * math.log(unit)
    if report_normal(sample, loglik, row):
        return
    row[PARAMS] = sample.centre + unit * best[_MU]
    row[PARAMS + 1] = unit * math.exp(best[_LOG_SIGMA])
    row[PARAMS + 2], row[PARAMS + 3] = math.sinh(best[_SLANT]), math.expm1(best[_CURB])
    edges = RUNAWAY if ran_away else SKEW_NORMAL_LIMIT if best[_CURB] == 0.0 else 0
    report(row, loglik, edges, best[CONVERGED] == 1.0)
    if runaway[VALUE] < best[VALUE]:
        add_flag(row, RUNAWAY_DISCARDED)
