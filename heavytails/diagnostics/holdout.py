"""Scoring a frozen law on data that it was not fitted to."""

import math
from typing import Any

import numpy as np

from heavytails_kernels.jit.decorators import Vector

from ..core.distribution import Distribution
from ..data.series import as_series
from ..data.sorting import treat_zeros
from ._inputs import present_values
from .binning import chi_square
from .goodness import edf_statistics

SCORES = ("nobs", "loglik", "ks", "ks_pvalue", "ad", "cvm", "chi2", "chi2_pvalue")


def held_out_values(x: Any, zeros: str) -> Vector:
    return present_values(treat_zeros(as_series(x), zeros), 2, "a score")


def score(
    values: Vector, dist: Distribution, bins: Any = None, log_scales: float = 0.0
) -> list[float]:
    """The `SCORES`. Nothing was fitted to these values, so the textbook p-values hold.

    If they are standardised residuals, `log_scales` is the sum of the logs of their divisors.
    """
    from scipy.stats import kstwo  # Slow to import.

    points = dist._scored_points(values)
    densities = dist._logpdf(points)
    # One value that the law rules out decides the matter, even beside a pole.
    loglik = -math.inf if densities.min() == -math.inf else float(np.sum(densities)) - log_scales
    ks, ad, cvm = edf_statistics(points, dist).values()
    binned = chi_square(points, dist, bins)
    ks_pvalue = float(kstwo.sf(ks, points.size))
    return [points.size, loglik, ks, ks_pvalue, ad, cvm, binned.statistic, binned.pvalue]
