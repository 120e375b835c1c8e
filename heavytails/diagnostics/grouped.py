"""Goodness of fit for a fit to counts in bins."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, xlogy

from heavytails_kernels.jit.decorators import Matrix

from ..core.distribution import Distribution
from ..estimation.bins import expected_counts
from ..estimation.resampling import Resampling, refitting, resample
from ..estimation.results import Results
from ..estimation.sample import Sample

TESTS = ("chi2", "g")

# Cochran's rule: the chi-square distribution holds unless over a fifth of the bins expect under 5.
_FEW, _SHARE_WITH_FEW = 5.0, 0.2
_NEGLIGIBLE = 0.1  # An empty bin that expects less than this gives no degree of freedom.


class Distances(NamedTuple):
    """Between the observed shares and a distribution's probabilities, summed over the bins."""

    sse: float
    sae: float
    chi2: float
    g: float  # Twice the log-likelihood that the shares themselves would gain.


def distances(bins: Sample, law: Distribution) -> Distances:
    expected = expected_counts(bins, law)
    gaps, possible = bins.counts - expected, expected > 0.0
    counts, means = bins.counts[possible], expected[possible]
    unexplained = np.inf if bins.counts[~possible].any() else 0.0
    with np.errstate(over="ignore"):
        chi2 = float(np.sum(gaps[possible] ** 2 / means)) + unexplained
    g = 2.0 * float(np.sum(xlogy(counts, counts) - counts * np.log(means)))
    shares = gaps / bins.size
    return Distances(float(shares @ shares), float(np.abs(shares).sum()), chi2, g + unexplained)


def _statistics(samples: Sequence[Sample], laws: Sequence[Distribution]) -> Matrix:
    """Pearson's statistic and G for each pair, as (pairs, 2)."""
    return np.array([(one.chi2, one.g) for one in map(distances, samples, laws)])


def goodness_of_fit(fit: Results, bins: Sample, plan: Resampling) -> tuple[Matrix, int, str]:
    """(statistic, p-value) for each of `TESTS`, their degrees of freedom, and the method."""
    dist = fit.dist()
    (observed,), expected = _statistics([bins], [dist]), expected_counts(bins, dist)
    expected = expected[(bins.counts > 0.0) | (expected >= _NEGLIGIBLE)]
    degrees, method = expected.size - 1 - int(fit.nparams[0]), "chi-square"
    pvalues = chdtrc(degrees, observed) if degrees > 0 else np.full(len(TESTS), np.nan)
    if degrees > 0 and np.mean(expected < _FEW) > _SHARE_WITH_FEW:
        ((_, drawn),) = resample([refitting(fit.model, dist, bins, _statistics, len(TESTS))], plan)
        if len(drawn):
            as_far = np.count_nonzero(drawn >= observed, axis=0)
            pvalues, method = (1 + as_far) / (1 + len(drawn)), "bootstrap"
    return np.column_stack([observed, pvalues]), degrees, method
