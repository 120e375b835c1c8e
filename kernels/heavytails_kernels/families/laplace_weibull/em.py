"""The Laplace-Weibull mixture by the EM algorithm of Rachev and SenGupta (1993).

Each M step is the exact maximum within the bounds, so the likelihood never falls.
"""

import math

import numpy as np

from ...contract.result import TOO_MANY_TIES, refuse
from ...contract.sample import Sample
from ...jit.decorators import Vector, kernel, reduction
from ...numerics.optimize import Data, Search, as_objective, copy_into, minimize
from ...numerics.vecmath import exp, log
from ..distances import measure_distances
from .double_weibull import objective as weibull_objective
from .likelihood import (
    LAPLACE_FLOOR,
    LOG_GAMMA,
    LOG_LAM,
    LOG_SCALE,
    LOGIT,
    mixture_box,
    report_mixture,
)
from .starts import USUAL_STARTS, write_start, write_usual_starts

# The settings that follow the likelihood's own. If the first distribution's parameters are NaN, EM
# goes on from the best of a short run from each usual start.
MAX_STEPS, TOLERANCE = range(LAPLACE_FLOOR + 1, LAPLACE_FLOOR + 3)
FIRST_PI, FIRST_LAM, FIRST_SCALE, FIRST_GAMMA = range(TOLERANCE + 1, TOLERANCE + 5)
_TRIAL_STEPS = 30


@reduction
def _expect(data: Data, theta: Vector) -> tuple[float, float, float, float]:
    """The E step: each value's probability of the Weibull part. The context is the distances.

    Returns the objective, each part's expected count, and the Laplace part's summed distance.
    """
    logs, chances, distances = data
    lam, log_scale, gamma = math.exp(theta[LOG_LAM]), theta[LOG_SCALE], math.exp(theta[LOG_GAMMA])
    laplace_level = theta[LOG_LAM] - math.log1p(math.exp(-theta[LOGIT]))
    weibull_level = theta[LOG_GAMMA] - math.log1p(math.exp(theta[LOGIT]))
    total = laplace_count = weibull_count = laplace_distance = 0.0
    for i in range(logs.size):
        k = gamma * (logs[i] - log_scale)
        laplace, weibull = laplace_level + logs[i] - lam * distances[i], weibull_level + k - exp(k)
        odds = exp(-abs(laplace - weibull))
        total += (laplace if laplace > weibull else weibull) + log(1.0 + odds)
        laplace_chance = (1.0 if laplace > weibull else odds) / (1.0 + odds)
        chances[i] = (odds if laplace > weibull else 1.0) / (1.0 + odds)
        laplace_count += laplace_chance
        weibull_count += chances[i]
        laplace_distance += laplace_chance * distances[i]
    return -total, laplace_count, weibull_count, laplace_distance


@kernel
def _iterate(data: Data, theta: Vector, search: Search) -> tuple[float, bool]:
    """Move theta by EM steps. Returns the objective, and whether it has stopped gaining."""
    lower, upper = search.lower, search.upper
    weibull_search = Search(lower[LOG_SCALE:], upper[LOG_SCALE:], 1e-12, 100, True)
    value = math.inf
    for step in range(search.max_steps + 1):
        for i in range(theta.size):
            theta[i] = min(max(theta[i], lower[i]), upper[i])
        previous = value
        value, laplace_count, weibull_count, laplace_distance = _expect(data, theta)
        if previous - value < search.tolerance or step == search.max_steps:
            break
        theta[LOGIT] = math.log(laplace_count) - math.log(weibull_count)
        if laplace_distance > 0.0:
            theta[LOG_LAM] = math.log(laplace_count / laplace_distance)
        minimize(as_objective(weibull_objective), data, theta[LOG_SCALE:], weibull_search)
    return value, previous - value < search.tolerance


@kernel
def fit(sample: Sample, settings: Vector, row: Vector) -> None:
    distances, size = measure_distances(sample, settings), sample.values.size
    if 2 * distances.zeros > size:
        refuse(row, TOO_MANY_TIES)
        return
    lower, upper = mixture_box(distances, settings)
    data = Data(distances.logs, np.empty(size), distances.values)
    theta, tolerance = np.empty(lower.size), settings[TOLERANCE]
    log_lam = math.log(settings[FIRST_LAM] * distances.unit)
    log_scale = math.log(settings[FIRST_SCALE] / distances.unit)
    write_start(theta, settings[FIRST_PI], log_lam, log_scale, settings[FIRST_GAMMA])
    if math.isnan(settings[FIRST_PI]):
        starts, least = np.empty((len(USUAL_STARTS), theta.size)), math.inf
        for start in range(write_usual_starts(starts, lower)):
            trial = Search(lower, upper, tolerance, _TRIAL_STEPS, False)
            value, _ = _iterate(data, starts[start], trial)
            if value < least:
                least = value
                copy_into(starts[start], theta)
    search = Search(lower, upper, tolerance, int(settings[MAX_STEPS]), False)
    value, converged = _iterate(data, theta, search)
    report_mixture(distances, settings, theta, lower, upper, value, converged, row)
