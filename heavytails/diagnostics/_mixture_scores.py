"""The tests of no mixture with an asymptotic p-value. Each gives statistics and their p-values.

`e` has a row for each sample: its distances from loc times the Laplace rate, so unit exponentials
under the null. `scale` is the Weibull scale in that unit.
"""

import functools
import math

import numpy as np
from scipy.special import logsumexp, ndtr

from heavytails_kernels.jit.decorators import Matrix, Vector

_DAVIES_SCALES = np.geomspace(0.25, 3.0, 25).tolist()
_DAVIES_GAMMAS = np.geomspace(1.25, 10.0, 10).tolist()
_LOG_STEP = 0.01


@functools.lru_cache(maxsize=256)
def ratio_variance(scale: float, gamma: float) -> float:
    """The null variance of the Weibull density over the Laplace one, for gamma > 1.

    It is inf where floats cannot hold it.
    """
    # In t = log (e / scale)^gamma the integrand is entire and dies fast, so this rule is exact.
    t = np.arange(-40.0, 16.0, _LOG_STEP)
    with np.errstate(over="ignore"):
        log_terms = (2.0 - 1.0 / gamma) * t + scale * np.exp(t / gamma) - 2.0 * np.exp(t)
    log_mean_square = float(logsumexp(log_terms)) + math.log(_LOG_STEP * gamma / scale)
    if not (log_mean_square < 700.0 and log_terms[-1] < -(_LOG_STEP**-1)):
        return math.inf
    return math.expm1(log_mean_square)


def _weight_score(e: Matrix, scale: float, gamma: float, rate_known: bool) -> Vector:
    """The standardised score for the Weibull weight; less its part along an estimated rate's."""
    variance = ratio_variance(scale, gamma)
    if variance == math.inf:  # As at the far end of Davies's grid, for a gamma near 1.
        return np.zeros(len(e))
    if not rate_known:
        variance -= (1.0 - scale * math.gamma(1.0 + 1.0 / gamma)) ** 2
    log_z = np.log(e / scale)
    with np.errstate(over="ignore"):
        ratio = gamma / scale * np.exp((gamma - 1.0) * log_z + e - np.exp(gamma * log_z))
    score: Vector = np.sum(ratio - 1.0, axis=1) / math.sqrt(e.shape[1] * variance)
    return score


def weight_test(e: Matrix, scale: float, gamma: float, rate_known: bool) -> tuple[Vector, Vector]:
    """The locally most powerful test, or Neyman's C(alpha) form of it."""
    if ratio_variance(scale, gamma) == math.inf:
        raise ValueError(
            f"A Weibull part with gamma = {gamma:g} and {scale:.3g} times the Laplace scale lies "
            "too far out for this test. Check the units of the known parameters, or use "
            'method="lr".'
        )
    statistic = _weight_score(e, scale, gamma, rate_known)
    return statistic, ndtr(-statistic)


def shape_test(e: Matrix, rate_known: bool) -> tuple[Vector, Vector]:
    """The score test of gamma = 1 against gamma > 1."""
    variance = math.pi**2 / 6.0 + ((1.0 - np.euler_gamma) ** 2 if rate_known else 0.0)
    statistic = np.sum(1.0 + (1.0 - e) * np.log(e), axis=1) / math.sqrt(e.shape[1] * variance)
    return statistic, ndtr(-statistic)


def davies_test(e: Matrix, gamma: float | None, rate_known: bool) -> tuple[Vector, Vector]:
    """The largest weight score over a grid, and the bound of Davies (1987) on its p-value.

    The grid is of Weibull scales if `gamma` is known, and else of gammas at the Laplace scale.
    """
    if gamma is None:
        scores = [_weight_score(e, 1.0, shape, rate_known) for shape in _DAVIES_GAMMAS]
    else:
        scores = [_weight_score(e, scale, gamma, rate_known) for scale in _DAVIES_SCALES]
    largest, variation = np.max(scores, axis=0), np.abs(np.diff(scores, axis=0)).sum(axis=0)
    crossings = variation * np.exp(-0.5 * largest * largest) / math.sqrt(8.0 * math.pi)
    return largest, np.minimum(ndtr(-largest) + crossings, 1.0)
