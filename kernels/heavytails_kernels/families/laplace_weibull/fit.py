"""The Laplace-Weibull mixture by maximum likelihood: many starts on a short sample, then polish."""

import math

import numpy as np

from ...contract.result import TOO_MANY_TIES, refuse
from ...contract.sample import Sample
from ...jit.decorators import Vector, kernel
from ...numerics.multistart import CONVERGED, VALUE, explore, polish
from ...numerics.optimize import Search, as_objective, copy_into, minimize
from ..distances import measure_distances
from .double_weibull import objective as weibull_objective
from .double_weibull import set_start
from .likelihood import HELD_PI, laplace_value, mixture_box, mixture_data, objective, report_mixture
from .starts import choose_starts, coarsen

_WINDOW = 0.1  # Rough minima this near the best are polished too.
_WORTH_A_PART = 1e-6  # A second part must add this much to the log-likelihood.


@kernel
def fit(sample: Sample, settings: Vector, row: Vector) -> None:
    distances, size = measure_distances(sample, settings), sample.values.size
    if 2 * distances.zeros > size:
        refuse(row, TOO_MANY_TIES)
        return
    lower, upper = mixture_box(distances, settings)
    full = mixture_data(distances.logs, np.ones(size))
    coarse = coarsen(distances, lower, upper)
    pi = settings[HELD_PI]

    # Each part alone. The logit cannot reach these two edges, so they are fitted apart.
    theta, alone = np.empty(4), Search(lower[2:], upper[2:], 1e-9, 300, True)
    theta[0], theta[1] = math.inf, min(max(0.0, lower[1]), upper[1])
    value, converged = math.inf if pi < 1.0 else laplace_value(distances, theta[1]), True
    set_start(coarse, alone, theta[2:])
    rough_weibull, _ = minimize(as_objective(weibull_objective), coarse, theta[2:], alone)

    mixed = np.empty((0, 6))
    if pi != 0.0 and pi != 1.0:
        starts = choose_starts(coarse, lower, upper, theta[1], theta[2:])
        mixed = explore(
            as_objective(objective), coarse, starts, Search(lower, upper, 1e-5, 60, True)
        )
        window = _WINDOW + 1e-5 * size  # The short sample's error grows with the size.
        mixed = polish(
            as_objective(objective), full, mixed, window, Search(lower, upper, 1e-9, 300, True)
        )
    mixed_value = mixed[0, VALUE] if mixed.shape[0] else math.inf

    if not pi > 0.0 and rough_weibull < mixed_value + 1.0 + 1e-3 * size:
        weibull_value, found = minimize(as_objective(weibull_objective), full, theta[2:], alone)
        if weibull_value < value - _WORTH_A_PART:
            theta[0], value, converged = -math.inf, weibull_value, found
    if mixed_value < value - _WORTH_A_PART:
        copy_into(mixed[0, :VALUE], theta)
        value, converged = mixed_value, mixed[0, CONVERGED] == 1.0
    report_mixture(distances, settings, theta, lower, upper, value, converged, row)
