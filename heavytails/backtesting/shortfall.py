"""Tests of expected shortfall.

Acerbi and Szekely's p-value needs the distribution of sum(loss / ES) over the breaches, if every
day followed its own forecast. The number of breaches is binomial, and each one falls on a random
day and at a random depth in that day's tail. A quantile for every simulated breach would cost far
more than the fits, so losses are drawn from a stratified sample. Each *stratum* is a range of
depths, narrower in the far tail, and is represented by one quantile of one day's forecast.
"""

import math

import numpy as np

from heavytails_kernels.backtest.rolling import count_ratios_at_least, count_sums_at_least
from heavytails_kernels.jit.decorators import Indices, Matrix, Vector

STRATA = 256

_GOLDEN_STEPS = np.arange(1, STRATA + 1) * (math.sqrt(5.0) - 1.0) / 2.0 % 1.0


def usable_shortfall(shortfall: Matrix) -> Matrix:
    """NaN where it is infinite or not positive, since the tests and the joint loss divide by it."""
    return np.where((shortfall > 0.0) & (shortfall < np.inf), shortfall, np.nan)


def stratum_days(days: int) -> Indices:
    """Each stratum's day. By golden-ratio steps, neighbours in depth are far apart in time."""
    return (_GOLDEN_STEPS * days).astype(np.int64)


def stratum_tails(strata: Indices, levels: Vector) -> Matrix:
    """Tail probabilities as (strata, levels). Of STRATA^2 parts, stratum k is k^2 to (k + 1)^2."""
    return np.outer((strata * (strata + 1.0) + 0.5) / STRATA**2, 1.0 - levels)


def acerbi_szekely(
    ratios: Vector, days: int, level: float, strata: Vector, resamples: int, seed: int
) -> tuple[float, float]:
    """The second statistic of Acerbi and Szekely (2014), and its one-sided p-value.

    `ratios` are loss / ES on the breach days. `strata` is the same for each stratum, or NaN where
    its day had no forecast.
    """
    if not days:
        return math.nan, math.nan
    total, known = float(ratios.sum()), np.flatnonzero(np.isfinite(strata))
    statistic = 1.0 - total / (days * (1.0 - level))
    if known.size < STRATA // 8:
        return statistic, math.nan
    strata = np.interp(np.arange(STRATA), known, strata[known])  # Fills in the missing ones.
    counts = np.random.default_rng(seed).binomial(days, 1.0 - level, resamples)
    return statistic, (1 + count_sums_at_least(strata, counts, total, seed)) / (1 + resamples)


def mcneil_frey(residuals: Vector, resamples: int, seed: int) -> tuple[float, float]:
    """The mean of (loss - ES) / sigma over the breaches, and the p-value against a positive one.

    The bootstrap resamples the centred residuals, and compares t statistics.
    """
    if not residuals.size:
        return math.nan, math.nan
    mean = float(residuals.mean())
    centred = residuals - mean
    spread = math.sqrt(centred @ centred / centred.size)
    if not spread > 0.0:
        return mean, math.nan
    reached = count_ratios_at_least(centred, resamples, mean / spread, seed)
    return mean, (1 + reached) / (1 + resamples)
