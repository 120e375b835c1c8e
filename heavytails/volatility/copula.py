"""The GARCH copula: histories whose volatility clusters as a series' does, with any margin.

GJR is fitted to the series' ranks, as quantiles of a Student t, so that no outlier sets its
coefficients. Each simulated value is then replaced by the margin's quantile of the same rank.
"""

import math

import numpy as np
from scipy.special import expit, stdtrit

from heavytails_kernels.jit.decorators import Matrix, Vector
from heavytails_kernels.volatility.recursion import ALPHAS, BETA, GAMMA, OMEGA, VARIANCE
from heavytails_kernels.volatility.refilter import residuals_to_returns

from .filters import GJR

# The probabilities at which a margin's quantiles are given, from 1.7e-5 to 1 - 1.7e-5.
CHANCES: Vector = expit(np.linspace(-11.0, 11.0, 401))

_FILTER, _DEGREES_OF_FREEDOM = GJR(mu=0.0), 5.0
LEAST_SIZE = _FILTER._least_size
# A sample without a storm understates both the risk and the persistence, and its interval would
# end too low. So the persistence is raised by this many standard errors of an AR(1) coefficient.
_EXTRA_PERSISTENCE, _MOST_PERSISTENCE = 1.5, 0.998
_BURN_IN = 250
# The process's own quantiles are estimated from at least so many values, and so many histories.
_POOLED_VALUES, _POOLED_HISTORIES = 250_000, 20


def mid_ranks(values: Vector) -> Vector:
    """Each value's rank as a share between 0 and 1. Ties share their mean rank."""
    _, group, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks: Vector = (np.cumsum(counts) - 0.5 * counts)[group] / values.size
    return ranks


class GarchCopula:
    """Fitted to at least `LEAST_SIZE` values in time order, not all equal."""

    def __init__(self, values: Vector) -> None:
        size = values.size
        scores = np.asarray(stdtrit(_DEGREES_OF_FREEDOM, mid_ranks(values)), np.float64)
        (state,), residuals = _FILTER._fit(scores, np.array([0]), np.array([0, size]))
        response = state[ALPHAS] + 0.5 * state[GAMMA]
        persistence = response + state[BETA]
        persistence += _EXTRA_PERSISTENCE * math.sqrt((1.0 - persistence**2) / size)
        persistence = min(persistence, _MOST_PERSISTENCE)
        state[BETA] = max(persistence - response, 0.0)
        state[OMEGA], state[VARIANCE] = 1.0 - persistence, 1.0
        self._state, self._shocks = state, (residuals - residuals.mean()) / residuals.std()
        count = max(_POOLED_VALUES // (size + _BURN_IN), _POOLED_HISTORIES)
        pooled = np.sort(self._simulate(count, np.random.default_rng(0)), axis=None)
        self._quantiles = pooled[(CHANCES * pooled.size).astype(np.int64)]

    def _simulate(self, count: int, generator: np.random.Generator) -> Matrix:
        paths = generator.choice(self._shocks, (count, _BURN_IN + self._shocks.size))
        residuals_to_returns(self._state, paths)
        return paths[:, _BURN_IN:]

    def histories(self, margin: Vector, count: int, generator: np.random.Generator) -> Matrix:
        """As (count, days). `margin` has the quantiles at `CHANCES` of any one day's value."""
        return np.interp(self._simulate(count, generator), self._quantiles, margin)
