"""The double Weibull distribution; params = (scale, gamma, loc).

The fit searches (log scale, log gamma) on the logs of the distances from a fixed loc.
"""

import math

import numpy as np

from ...contract.result import DEGENERATE, OWN_FLAG, PARAMS, TOO_MANY_TIES, add_flag, refuse, report
from ...contract.sample import Sample
from ...jit.decorators import Matrix, Vector, kernel, reduction, scalar
from ...numerics.optimize import Data, Search, as_objective, minimize
from ...numerics.ranks import count_below
from ...numerics.special import gamma_sf
from ...numerics.vecmath import LOG_2, exp, log1mexp
from ..distances import LOC, ZEROS_SPREAD, Distances, measure_distances

# Settings. The floor is a share of the median distance; HELD_SCALE is NaN for a free scale.
GAMMA_MIN, GAMMA_MAX, SCALE_FLOOR, HELD_SCALE = range(LOC + 1, LOC + 5)

GAMMA_AT_FLOOR = OWN_FLAG << 1
GAMMA_AT_CEILING = OWN_FLAG << 2
SCALE_AT_FLOOR = OWN_FLAG << 3

# On log (distance / scale)^gamma: beyond it the density is nil, and squares would overflow.
LARGEST_LOG_POWER = 200.0
_NARROW_GAMMA = 10.0  # A gamma held this high makes as narrow a bump as the mixture's ceiling.


@scalar
def distance_logpdf(distance: float, scale: float, gamma: float) -> float:
    """The log-density of |X - loc|."""
    log_ratio = math.log(distance) - math.log(scale)
    if log_ratio == math.inf:
        return -math.inf
    rise = 0.0 if gamma == 1.0 else (gamma - 1.0) * log_ratio
    return math.log(gamma / scale) + rise - math.exp(gamma * log_ratio)


@kernel
def distance_excess(distance: float, scale: float, gamma: float) -> float:
    """E[(|X - loc| - distance)+]."""
    mean, power = scale * math.exp(math.lgamma(1.0 + 1.0 / gamma)), (distance / scale) ** gamma
    return mean - distance if power < 1e-17 else mean * gamma_sf(1.0 / gamma, power)


@scalar
def symmetric_log_tails(offset: float, log_beyond: float) -> tuple[float, float]:
    """Both log-tails at loc + offset, from log P(|X - loc| > |offset|)."""
    outer = log_beyond - LOG_2
    inner = log1mexp(outer)
    return (outer, inner) if offset < 0.0 else (inner, outer)


@scalar
def symmetric_excess(offset: float, upper: bool, beyond: float) -> float:
    """One tail's excess at loc + offset, from E[(|X - loc| - |offset|)+]."""
    return 0.5 * beyond + max(-offset if upper else offset, 0.0)


@kernel
def logpdf(x: Vector, params: Vector, out: Vector) -> None:
    for i in range(x.size):
        out[i] = distance_logpdf(abs(x[i] - params[2]), params[0], params[1]) - LOG_2


@kernel
def log_tails(x: Vector, params: Vector, log_below: Vector, log_above: Vector) -> None:
    for i in range(x.size):
        offset = x[i] - params[2]
        power = (abs(offset) / params[0]) ** params[1]
        log_below[i], log_above[i] = symmetric_log_tails(offset, -power)


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    for i in range(out.size):
        distance = params[0] * abs(math.log(2.0 * min(below[i], above[i]))) ** (1.0 / params[1])
        out[i] = params[2] + (-distance if below[i] < above[i] else distance)


@kernel
def excess(x: Vector, params: Vector, upper: bool, out: Vector) -> None:
    for i in range(x.size):
        offset = x[i] - params[2]
        out[i] = symmetric_excess(offset, upper, distance_excess(abs(offset), params[0], params[1]))


@reduction
def objective(data: Data, theta: Vector, grad: Vector, hess: Matrix) -> float:
    """The negative log-likelihood of weighted log distances at (log scale, log gamma)."""
    logs, weights, log_scale, gamma = data.points, data.weights, theta[0], math.exp(theta[1])
    # With k = log (distance / scale)^gamma and u = exp(k), the log-density is log gamma + k - u.
    count = sum_k = sum_u = sum_uk = sum_ukk = 0.0
    for i in range(logs.size):
        k = gamma * (logs[i] - log_scale)
        u = weights[i] * exp(LARGEST_LOG_POWER if k > LARGEST_LOG_POWER else k)
        count += weights[i]
        sum_k += weights[i] * k
        sum_u += u
        sum_uk += u * k
        sum_ukk += u * k * k
    grad[0] = gamma * (count - sum_u)
    grad[1] = sum_uk - sum_k - count
    hess[0, 0] = gamma * gamma * sum_u
    hess[1, 0] = gamma * (count - sum_u - sum_uk)
    hess[1, 1] = sum_ukk + sum_uk - sum_k
    return float(sum_u - sum_k - count * theta[1])


@kernel
def set_box(distances: Distances, settings: Vector, lower: Vector, upper: Vector) -> None:
    """Fill in the bounds on (log scale, log gamma)."""
    held = math.log(settings[HELD_SCALE] / distances.unit)
    lower[0] = math.log(settings[SCALE_FLOOR] * distances.median) if math.isnan(held) else held
    upper[0] = math.inf if math.isnan(held) else held
    lower[1], upper[1] = math.log(settings[GAMMA_MIN]), math.log(settings[GAMMA_MAX])


@kernel
def set_start(data: Data, search: Search, theta: Vector) -> None:
    """Match the mean and variance of the log distances, unless an outlier would then overflow."""
    logs, weights = data.points, data.weights
    count = total = squares = 0.0
    for i in range(logs.size):
        count += weights[i]
        total += weights[i] * logs[i]
        squares += weights[i] * logs[i] ** 2
    mean = total / count
    deviation = math.sqrt(max(squares / count - mean * mean, 1e-12))
    gamma = min(math.pi / math.sqrt(6.0) / deviation, math.exp(search.upper[1]))
    log_limit = math.log(count) + 2.0
    gamma = min(gamma, log_limit / max(logs[-1] - min(mean, search.upper[0]), 1e-6))
    gamma = max(gamma, math.exp(search.lower[1]))
    theta[0] = max(mean + np.euler_gamma / gamma, logs[-1] - log_limit / gamma)
    theta[1] = math.log(gamma)


@kernel
def _is_on_ties(distances: Distances, log_scale: float, gamma: float) -> bool:
    """Whether a tenth of the sample shares one distance under the Weibull's peak."""
    logs = distances.logs
    run = max(logs.size // 10, 1)
    first = count_below(logs, log_scale - 2.0 / gamma)
    for i in range(first, min(count_below(logs, log_scale + 1.0 / gamma), logs.size - run)):
        if logs[i + run] - logs[i] < 1e-9:  # Equal ticks can differ by rounding.
            return True
    return False


@kernel
def read_weibull(
    distances: Distances, settings: Vector, theta: Vector, lower: Vector, upper: Vector
) -> tuple[float, float, int]:
    """The scale, gamma and active bounds at theta = (log scale, log gamma)."""
    scale, gamma, edges = distances.unit * math.exp(theta[0]), math.exp(theta[1]), 0
    if lower[0] == upper[0]:
        scale = settings[HELD_SCALE]
    elif theta[0] <= lower[0]:
        edges |= SCALE_AT_FLOOR
    if lower[1] == upper[1]:
        gamma = settings[GAMMA_MIN]
        if gamma >= _NARROW_GAMMA and _is_on_ties(distances, theta[0], gamma):
            edges |= DEGENERATE
    elif theta[1] <= lower[1]:
        gamma = settings[GAMMA_MIN]
        edges |= GAMMA_AT_FLOOR
    elif theta[1] >= upper[1]:
        gamma = settings[GAMMA_MAX]
        edges |= GAMMA_AT_CEILING | (DEGENERATE if _is_on_ties(distances, theta[0], gamma) else 0)
    return scale, gamma, edges


@kernel
def fit(sample: Sample, settings: Vector, row: Vector) -> None:
    distances, size = measure_distances(sample, settings), sample.values.size
    if 2 * distances.zeros > size:
        refuse(row, TOO_MANY_TIES)
        return
    data = Data(distances.logs, np.ones(size), distances.values)
    search, theta = Search(np.empty(2), np.empty(2), 1e-10, 300, True), np.empty(2)
    set_box(distances, settings, search.lower, search.upper)
    set_start(data, search, theta)
    value, converged = minimize(as_objective(objective), data, theta, search)
    scale, gamma, edges = read_weibull(distances, settings, theta, search.lower, search.upper)
    row[PARAMS], row[PARAMS + 1], row[PARAMS + 2] = scale, gamma, distances.loc
    report(row, distances.log_jacobian - value, edges, converged)
    add_flag(row, ZEROS_SPREAD if distances.zeros else 0)
