"""Scoring a frozen distribution on data that it was not fitted to."""

import math
from typing import Any

import numpy as np
import scipy  # Its `stats` is slow to import, and so loads on first use.

from heavytails_kernels.jit.decorators import Vector

from ..core.distribution import Distribution
from ..core.interface import scored_points
from ..data.series import as_series
from ..data.sorting import treat_zeros
from ..errors import DataError
from ..estimation.sample import Sample
from ._inputs import present_values
from .binning import chi_square, count_bins
from .goodness import edf_statistics
from .observed import observed_distances

SCORES = ("nobs", "loglik", "ks", "ks_pvalue", "ad", "cvm", "chi2", "chi2_pvalue")


def held_out_values(x: Any, zeros: str) -> Vector:
    return present_values(treat_zeros(as_series(x), zeros), 2, "a score")


def score(
    values: Vector, dist: Distribution, bins: Any = None, log_scales: float = 0.0
) -> list[float]:
    """The `SCORES`. Nothing was fitted to these values, so the textbook p-values hold.

    If they are standardised residuals, `log_scales` is the sum of the logs of their divisors.
    """
    points = scored_points(dist, values)
    densities = dist.logpdf(points)
    # One value that the distribution rules out decides the matter, even beside a pole.
    loglik = -math.inf if densities.min() == -math.inf else float(np.sum(densities)) - log_scales
    ks, ad, cvm = edf_statistics(points, dist).values()
    binned = chi_square(points, dist, bins)
    ks_pvalue = float(scipy.stats.kstwo.sf(ks, points.size))
    return [points.size, loglik, ks, ks_pvalue, ad, cvm, binned.statistic, binned.pvalue]


def score_intervals(sample: Sample, dist: Distribution, bins: Any = None) -> list[float]:
    """The `SCORES` of rounded or censored data. Intervals hide some misfit: p-values err high."""
    if np.ndim(bins):
        raise ValueError("rounded or censored values take a number of bins, not their edges")
    if (size := round(sample.size)) < 2:
        raise DataError(f"Too few values: there are {size}, and a score needs at least 2.")
    count = count_bins(bins, size)
    ks, ad, cvm, chi2 = observed_distances(sample, dist, count).tolist()
    pvalues = float(scipy.stats.kstwo.sf(ks, size)), float(scipy.special.chdtrc(count - 1, chi2))
    return [size, sample.loglik(dist), ks, pvalues[0], ad, cvm, chi2, pvalues[1]]
