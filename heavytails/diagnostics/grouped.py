"""Goodness of fit, and refitted resamples, for a fit to counts in cells."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, xlogy

from heavytails_kernels.jit.decorators import Matrix, Vector

from ..core.distribution import Distribution
from ..estimation.cells import Cells
from ..estimation.fitted import FittedSample
from ..estimation.likelihood import Likelihood
from ..estimation.resampling import Plan, refitting, resample

TESTS = ("chi2", "g")

# Cochran's rule: the chi-square law serves unless over a fifth of the cells expect fewer than 5.
_FEW, _SHARE_WITH_FEW = 5.0, 0.2
_NEGLIGIBLE = 0.1  # An empty cell that expects less than this gives no degree of freedom.


class Distances(NamedTuple):
    """Between the observed shares and a law's probabilities, summed over the cells."""

    sse: float
    sae: float
    chi2: float
    g: float  # Twice the log-likelihood that the shares themselves would gain.


def distances(cells: Cells, law: Distribution) -> Distances:
    expected = cells.expected(law)
    gaps, possible = cells.counts - expected, expected > 0.0
    counts, means = cells.counts[possible], expected[possible]
    unexplained = np.inf if cells.counts[~possible].any() else 0.0
    with np.errstate(over="ignore"):
        chi2 = float(np.sum(gaps[possible] ** 2 / means)) + unexplained
    g = 2.0 * float(np.sum(xlogy(counts, counts) - cells.counts[possible] * np.log(means)))
    shares = gaps / cells.size
    return Distances(float(shares @ shares), float(np.abs(shares).sum()), chi2, g + unexplained)


def resampled_distances(sample: FittedSample, cells: Cells, plan: Plan) -> Matrix:
    """Pearson's statistic and G, for counts drawn from the fitted law and refitted."""

    def measure(drawn: Sequence[Likelihood], laws: Sequence[Distribution]) -> Matrix:
        pairs = zip(drawn, laws, strict=True)
        return np.array([distances(Cells(cells.cuts, one.counts), law)[2:] for one, law in pairs])

    ((_, figures),) = resample([refitting(sample, measure, len(TESTS))], plan)
    return figures


def _expected_where_it_counts(cells: Cells, law: Distribution) -> Vector:
    expected = cells.expected(law)
    return expected[(cells.counts > 0.0) | (expected >= _NEGLIGIBLE)]


def degrees_of_freedom(cells: Cells, law: Distribution, nparams: int) -> int:
    return _expected_where_it_counts(cells, law).size - 1 - nparams


def is_sparse(cells: Cells, law: Distribution) -> bool:
    """Whether the cells expect too few for the chi-square law to give p-values."""
    return bool(np.mean(_expected_where_it_counts(cells, law) < _FEW) > _SHARE_WITH_FEW)


def goodness_of_fit(cells: Cells, law: Distribution, degrees: int, drawn: Matrix) -> Matrix:
    """(statistic, p-value) for each test: from the resamples' statistics, if any were `drawn`."""
    observed = np.array(distances(cells, law)[2:])
    if degrees < 1:
        pvalues = np.full(2, np.nan)
    elif len(drawn):
        pvalues = (1 + np.count_nonzero(drawn >= observed, axis=0)) / (1 + len(drawn))
    else:
        pvalues = chdtrc(degrees, observed)
    return np.column_stack([observed, pvalues])
