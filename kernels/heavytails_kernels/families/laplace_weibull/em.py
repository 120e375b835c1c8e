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
from .likelihood import LAPLACE_FLOOR, mixture_box, report_mixture
from .starts import USUAL_STARTS, write_start, write_usual_starts

# The settings that follow the likelihood's own. START is (pi, lam, scale, gamma), or NaNs to go
# on from the best of a short run from each usual start.
MAX_STEPS, TOLERANCE, START = range(LAPLACE_FLOOR + 1, LAPLACE_FLOOR + 4)
_TRIAL_STEPS = 30


@reduction
def _expect(data: Data, theta: Vector) -> tuple[float, float, float, float]:
    """Set the weights to each value's chance of being from the Weibull part.

    Returns the objective, each part's expected count, and the Laplace part's summed distance.
    """
    logs, chances, distances = data
    lam, log_scale, gamma = math.exp(theta[1]), theta[2], math.exp(theta[3])
    laplace_level = theta[1] - math.log1p(math.exp(-theta[0]))
    weibull_level = theta[3] - math.log1p(math.exp(theta[0]))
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
    weibull_search = Search(lower[2:], upper[2:], 1e-12, 100, True)
    value = math.inf
    for step in range(search.max_steps + 1):
        for i in range(4):
            theta[i] = min(max(theta[i], lower[i]), upper[i])
        previous = value
        value, laplace_count, weibull_count, laplace_distance = _expect(data, theta)
        if previous - value < search.tolerance or step == search.max_steps:
            break
        theta[0] = math.log(laplace_count) - math.log(weibull_count)
        if laplace_distance > 0.0:
            theta[1] = math.log(laplace_count / laplace_distance)
        minimize(as_objective(weibull_objective), data, theta[2:], weibull_search)
    return value, previous - value < search.tolerance


@kernel
def fit(sample: Sample, settings: Vector, row: Vector) -> None:
    distances, size = measure_distances(sample, settings), sample.values.size
    if 2 * distances.zeros > size:
        refuse(row, TOO_MANY_TIES)
        return
    lower, upper = mixture_box(distances, settings)
    data = Data(distances.logs, np.empty(size), distances.values)
    given, theta, tolerance = settings[START:], np.empty(4), settings[TOLERANCE]
    log_lam, log_scale = math.log(given[1] * distances.unit), math.log(given[2] / distances.unit)
    write_start(theta, given[0], log_lam, log_scale, given[3])
    if math.isnan(given[0]):
        starts, least = np.empty((len(USUAL_STARTS), 4)), math.inf
        for start in range(write_usual_starts(starts, lower)):
            trial = Search(lower, upper, tolerance, _TRIAL_STEPS, False)
            value, _ = _iterate(data, starts[start], trial)
            if value < least:
                least = value
                copy_into(starts[start], theta)
    search = Search(lower, upper, tolerance, int(settings[MAX_STEPS]), False)
    value, converged = _iterate(data, theta, search)
    report_mixture(distances, settings, theta, lower, upper, value, converged, row)
