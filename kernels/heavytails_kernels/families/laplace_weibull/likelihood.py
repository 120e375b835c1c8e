"""The Laplace-Weibull likelihood, the box that bounds it, and how a point in the box is reported.

theta = (logit pi, log lam, log scale, log gamma), for distances whose mean is 1. The likelihood is
that of the log distances.
"""

import math

import numpy as np

from ...contract.result import DEGENERATE, OWN_FLAG, PARAMS, add_flag, report
from ...jit.decorators import Matrix, Vector, kernel, norefcount_sum
from ...jit.intrinsics import to_bits
from ...numerics.optimize import Data
from ...numerics.vecmath import exp, fast_exp, fast_log
from ..distances import ZEROS_SPREAD, Distances
from .double_weibull import GAMMA_MAX, GAMMA_MIN, HELD_SCALE, LARGEST_LOG_POWER, read_weibull
from .double_weibull import set_box as set_weibull_box

# The settings are the double Weibull's and then these. The first two are NaN unless held, and the
# floor is on 1 / lam, as a share of the median distance.
HELD_PI, HELD_LAM, LAPLACE_FLOOR = range(HELD_SCALE + 1, HELD_SCALE + 4)

LOGIT, LOG_LAM, LOG_SCALE, LOG_GAMMA = range(4)

LAPLACE_LIMIT = OWN_FLAG << 4
WEIBULL_LIMIT = OWN_FLAG << 5
LAM_AT_CEILING = OWN_FLAG << 6

# A part that stands for less than this much of one value adds under 1e-6 to the likelihood.
_LEAST_COUNT = 1e-3
# Whatever its floor, 1 / lam is at least this share of the usual gap between the least distances.
_LEAST_WIDTH = 1e-3
_SPIKE_WIDTH = 0.01  # As a share of the median distance.
_NEGLIGIBLE = 50.0  # A part whose log-density is this far under the other's counts as 0.


@kernel
def mixture_data(logs: Vector, weights: Vector) -> Data:
    """Weighted log distances. The context holds the distances, and then two columns of scratch."""
    context = np.empty(3 * logs.size)
    for i in range(logs.size):
        context[i] = exp(logs[i])
    return Data(logs, weights, context)


@norefcount_sum
def context_columns(data: Data) -> tuple[Vector, Vector, Vector]:
    """The context's three columns. Call it only from kernels without reference counts."""
    size = data.points.size
    return data.context[:size], data.context[size : 2 * size], data.context[2 * size :]


@norefcount_sum
def _weigh_parts(data: Data, theta: Vector) -> float:
    """The log-likelihood. It also fills in the context's two columns of scratch.

    They get each (distance / scale)^gamma, and the odds on the less likely part, negated where that
    is the Laplace part. As one loop this is half as fast: its dependency chain would be too long.
    """
    logs, weights, (distances, powers, odds) = data.points, data.weights, context_columns(data)
    lam, log_scale, gamma = math.exp(theta[LOG_LAM]), theta[LOG_SCALE], math.exp(theta[LOG_GAMMA])
    log_rest = -math.log1p(math.exp(theta[LOGIT]))
    laplace_level = log_rest + theta[LOGIT] + theta[LOG_LAM]
    weibull_level = log_rest + theta[LOG_GAMMA]
    for i in range(logs.size):
        k = gamma * (logs[i] - log_scale)
        powers[i] = fast_exp(LARGEST_LOG_POWER if k > LARGEST_LOG_POWER else k)
    total = 0.0
    for i in range(logs.size):
        laplace = laplace_level + logs[i] - lam * distances[i]
        weibull = weibull_level + gamma * (logs[i] - log_scale) - powers[i]
        total += weights[i] * (laplace if laplace > weibull else weibull)
        gap = abs(laplace - weibull)
        odds[i] = math.copysign(0.0 if gap > _NEGLIGIBLE else fast_exp(-gap), laplace - weibull)
    for i in range(logs.size):
        total += weights[i] * fast_log(1.0 + abs(odds[i]))
    return total


@norefcount_sum
def objective(data: Data, theta: Vector, grad: Vector, hess: Matrix) -> float:
    """The negative log-likelihood of `mixture_data`, with its gradient and Hessian."""
    logs, weights, total = data.points, data.weights, _weigh_parts(data, theta)
    distances, powers, signed_odds = context_columns(data)
    rest = 1.0 / (1.0 + math.exp(theta[LOGIT]))
    pi = rest * math.exp(theta[LOGIT])
    lam, log_scale, gamma = math.exp(theta[LOG_LAM]), theta[LOG_SCALE], math.exp(theta[LOG_GAMMA])
    # w and v are the chances that a value is from the Laplace and from the Weibull part. Each
    # part's log-density has the slopes by_lam, and -gamma by_scale and by_gamma.
    sum_w = sum_v = w_lam = v_scale = v_gamma = v_uk = 0.0
    pi_pi = lam_pi = lam_lam = scale_pi = scale_lam = scale_scale = 0.0
    gamma_pi = gamma_lam = gamma_scale = gamma_gamma = 0.0
    for i in range(logs.size):
        e, k = lam * distances[i], gamma * (logs[i] - log_scale)
        u, odds = powers[i], abs(signed_odds[i])
        likelier = 1.0 / (1.0 + odds)
        greater = weights[i] * likelier
        lesser = greater * odds
        w, v = (greater, lesser) if to_bits(signed_odds[i]) >= 0 else (lesser, greater)
        by_lam, by_scale = 1.0 - e, 1.0 - u
        by_gamma = 1.0 + k * by_scale
        sum_w += w
        sum_v += v
        w_lam += w * by_lam
        v_scale += v * by_scale
        v_gamma += v * by_gamma
        vuk = v * u * k
        v_uk += vuk
        both = lesser * likelier
        both_lam, both_scale, both_gamma = both * by_lam, both * by_scale, both * by_gamma
        pi_pi += both
        lam_pi += both_lam
        lam_lam += both_lam * by_lam
        scale_pi += both_scale
        scale_lam += both_scale * by_lam
        scale_scale += both_scale * by_scale
        gamma_pi += both_gamma
        gamma_lam += both_gamma * by_lam
        gamma_scale += both_gamma * by_scale
        gamma_gamma += both_gamma * by_gamma - vuk * k
    grad[0], grad[1] = pi * sum_v - rest * sum_w, -w_lam
    grad[2], grad[3] = gamma * v_scale, -v_gamma
    hess[0, 0] = (sum_w + sum_v) * pi * rest - pi_pi
    hess[1, 0], hess[1, 1] = -lam_pi, sum_w - w_lam - lam_lam
    hess[2, 0], hess[2, 1] = -gamma * scale_pi, -gamma * scale_lam
    hess[2, 2] = gamma * gamma * (sum_v - v_scale - scale_scale)
    hess[3, 0], hess[3, 1] = gamma_pi, gamma_lam
    hess[3, 2] = gamma * (gamma_scale + v_scale - v_uk)
    hess[3, 3] = sum_v - v_gamma - gamma_gamma
    return -total


@kernel
def mixture_box(distances: Distances, settings: Vector) -> tuple[Vector, Vector]:
    """The bounds on theta. A held parameter has equal ones."""
    size, pi = distances.values.size, settings[HELD_PI]
    lower, upper = np.empty(4), np.empty(4)
    lower[LOGIT], upper[LOGIT] = math.log(_LEAST_COUNT / size), math.log(size / _LEAST_COUNT)
    least_width = max(settings[LAPLACE_FLOOR], _LEAST_WIDTH / size) * distances.median
    lower[LOG_LAM], upper[LOG_LAM] = -math.inf, -math.log(least_width)
    if not math.isnan(pi):
        lower[LOGIT] = upper[LOGIT] = math.log(pi) - math.log1p(-pi)
    if not math.isnan(settings[HELD_LAM]):
        lower[LOG_LAM] = upper[LOG_LAM] = math.log(settings[HELD_LAM] * distances.unit)
    set_weibull_box(distances, settings, lower[LOG_SCALE:], upper[LOG_SCALE:])
    return lower, upper


@kernel
def laplace_value(distances: Distances, log_lam: float) -> float:
    """The objective at pi = 1."""
    size = distances.values.size
    sum_of_logs = -distances.log_jacobian - size * math.log(2.0 * distances.unit)
    return size * (math.exp(log_lam) - log_lam) - sum_of_logs


@kernel
def report_mixture(
    distances: Distances,
    settings: Vector,
    theta: Vector,
    lower: Vector,
    upper: Vector,
    value: float,
    converged: bool,
    row: Vector,
) -> None:
    """Report theta, whose logit is infinite for a single part. The other part then mirrors it."""
    pi, lam = 1.0 / (1.0 + math.exp(-theta[LOGIT])), math.exp(theta[LOG_LAM]) / distances.unit
    scale, gamma, edges = read_weibull(
        distances, settings, theta[LOG_SCALE:], lower[LOG_SCALE:], upper[LOG_SCALE:]
    )
    if pi == 1.0:
        scale = scale if lower[LOG_SCALE] == upper[LOG_SCALE] else 1.0 / lam
        gamma, edges = min(max(1.0, settings[GAMMA_MIN]), settings[GAMMA_MAX]), 0
    elif pi == 0.0:
        lam = 1.0 / scale
    elif lower[LOG_LAM] < upper[LOG_LAM] <= theta[LOG_LAM]:
        on_spike = settings[LAPLACE_FLOOR] < _SPIKE_WIDTH and pi * distances.values.size > 1.5
        edges |= LAM_AT_CEILING | (DEGENERATE if on_spike else 0)
    if lower[LOGIT] == upper[LOGIT]:
        pi = settings[HELD_PI]
    elif not lower[LOGIT] < theta[LOGIT] < upper[LOGIT]:
        edges |= LAPLACE_LIMIT if theta[LOGIT] > 0.0 else WEIBULL_LIMIT
    row[PARAMS] = pi
    row[PARAMS + 1] = settings[HELD_LAM] if lower[LOG_LAM] == upper[LOG_LAM] else lam
    row[PARAMS + 2], row[PARAMS + 3], row[PARAMS + 4] = scale, gamma, distances.loc
    report(row, distances.log_jacobian - value, edges, converged)
    add_flag(row, ZEROS_SPREAD if distances.zeros else 0)
