"""The Laplace-Weibull mixture by maximum likelihood: multistart on compressed data, then polish."""

import math

import numpy as np

from ...contract.result import TOO_MANY_TIES, refuse
from ...contract.sample import Sample
from ...contract.warm_start import load_minima, save_minima
from ...jit.decorators import Matrix, Vector, kernel
from ...numerics.multistart import CONVERGED, VALUE, multistart, no_minimum, polish
from ...numerics.optimize import Data, Search, as_objective, copy_into, minimize
from ..distances import measure_distances
from .double_weibull import objective as weibull_objective
from .double_weibull import set_start
from .likelihood import (
    HELD_PI,
    LOG_LAM,
    LOG_SCALE,
    LOGIT,
    laplace_value,
    mixture_box,
    mixture_data,
    objective,
    report_mixture,
)
from .starts import choose_starts, compress_logs

_COARSE_TOLERANCE, _COARSE_STEPS, _TOLERANCE, _STEPS = 1e-5, 60, 1e-9, 300
# Coarse minima this near the best are polished too. The compression error grows with the size.
_WINDOW, _WINDOW_PER_VALUE = 0.1, 1e-5
_WEIBULL_WINDOW, _WEIBULL_WINDOW_PER_VALUE = 1.0, 1e-3  # The same for the Weibull part alone.
_WORTH_A_PART = 1e-6  # A second part must add this much to the log-likelihood.
_MOST_AGE = 0.02  # The share of new values after which a warm start gives way to a full search.


@kernel
def _best_mixture(
    coarse: Data, full: Data, exact: Search, alone: Vector, warm_state: Matrix
) -> Vector:
    """The best minimum with both parts. `alone` is a theta with the fit of each part alone."""
    loose = Search(exact.lower, exact.upper, _COARSE_TOLERANCE, _COARSE_STEPS, True)
    saved = load_minima(warm_state, _MOST_AGE, alone.size)
    starts = choose_starts(coarse, loose, alone, saved)
    minima = multistart(as_objective(objective), coarse, starts, loose)
    save_minima(warm_state, minima, len(saved) == 0)
    window = _WINDOW + _WINDOW_PER_VALUE * full.points.size
    return polish(as_objective(objective), full, minima, window, exact)


@kernel
def fit(sample: Sample, settings: Vector, row: Vector) -> None:
    distances, size = measure_distances(sample, settings), sample.values.size
    if 2 * distances.zeros > size:
        refuse(row, TOO_MANY_TIES)
        return
    lower, upper = mixture_box(distances, settings)
    full = mixture_data(distances.logs, np.ones(size))
    coarse = compress_logs(distances, lower, upper)
    pi, theta = settings[HELD_PI], np.empty(lower.size)

    # Each part alone. The logit cannot reach these two edges, so they are fitted apart.
    theta[LOGIT], theta[LOG_LAM] = math.inf, min(max(0.0, lower[LOG_LAM]), upper[LOG_LAM])
    value, converged = math.inf if pi < 1.0 else laplace_value(distances, theta[LOG_LAM]), True
    weibull = theta[LOG_SCALE:]
    alone = Search(lower[LOG_SCALE:], upper[LOG_SCALE:], _TOLERANCE, _STEPS, True)
    set_start(coarse, alone, weibull)
    coarse_weibull, _ = minimize(as_objective(weibull_objective), coarse, weibull, alone)

    mixed = no_minimum(theta.size)
    if pi != 0.0 and pi != 1.0:
        exact = Search(lower, upper, _TOLERANCE, _STEPS, True)
        mixed = _best_mixture(coarse, full, exact, theta, sample.warm_state)

    window = _WEIBULL_WINDOW + _WEIBULL_WINDOW_PER_VALUE * size
    if not pi > 0.0 and coarse_weibull < mixed[VALUE] + window:
        weibull_value, found = minimize(as_objective(weibull_objective), full, weibull, alone)
        if weibull_value < value - _WORTH_A_PART:
            theta[LOGIT], value, converged = -math.inf, weibull_value, found
    if mixed[VALUE] < value - _WORTH_A_PART:
        copy_into(mixed[:VALUE], theta)
        value, converged = mixed[VALUE], mixed[CONVERGED] == 1.0
    report_mixture(distances, settings, theta, lower, upper, value, converged, row)
