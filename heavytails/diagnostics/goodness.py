"""Tests of goodness of fit whose p-values allow for the fitting."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from heavytails_kernels.contract.law import LOG_TAILS, LOGPDF
from heavytails_kernels.jit.decorators import Indices, Matrix, Vector
from heavytails_kernels.statistics import goodness as kernels

from ..core.distribution import Distribution
from ..core.scipy_laws import ScipyLaw, as_law
from ..estimation.fitted import FittedSample
from ..estimation.resampling import Measure, Plan, refitting, resample
from ._inputs import present_values
from ._settled import has_bounds_by_rule, with_bounds_held
from .binning import BINNINGS, count_bins, equal_count_cuts
from .observed import observed_distances

TESTS = ("ks", "ad", "cvm", "chi2")
COLUMNS = ("statistic", "pvalue")

_NO_CUTS = np.empty(0, np.int64)


def _distances(
    ordered: Vector, dist: Distribution, bins: int, cuts: Indices, fitted: bool
) -> Vector:
    log_below, log_above = dist._log_tails(ordered)
    odds, found = log_below - log_above, np.empty(kernels.STATISTICS)
    if fitted:
        kernels.soften_ends(odds)
    kernels.distances(odds, bins, cuts, found)
    return found


def edf_statistics(x: Any, dist: Distribution) -> dict[str, float]:
    """The distances of Kolmogorov-Smirnov, Anderson-Darling and Cramer-von Mises from a law.

    Args:
        x: One series. Missing values are dropped.
        dist: The law; a frozen one of SciPy's will do.

    Returns:
        A dict of "ks", "ad" and "cvm". For p-values, use `Fit.gof` or `Fit.score`.

    Raises:
        DataError: The series is empty, or has an infinite value.
    """
    dist = as_law(dist)
    ordered = np.sort(present_values(x, 1, "a distance"))
    found = _distances(ordered, dist, 1, _NO_CUTS, fitted=False)
    return dict(zip(TESTS[: kernels.CHI2], found[: kernels.CHI2].tolist(), strict=True))


def _refit_distances(
    bins: int, cuts: Indices, samples: Matrix, refits: Sequence[Distribution]
) -> Matrix:
    if isinstance(refits[0], ScipyLaw):
        pairs = zip(samples, refits, strict=True)
        return np.array([_distances(*pair, bins, cuts, fitted=True) for pair in pairs])
    law = refits[0]._kernels
    params = np.array([refit._vector for refit in refits])
    supports = np.array([refit.support() for refit in refits], dtype=np.float64)
    found = np.empty((len(refits), kernels.STATISTICS))
    addresses = LOGPDF.address(law.logpdf), LOG_TAILS.address(law.log_tails)
    kernels.distance_rows(*addresses, samples, params, supports, bins, cuts, found)
    return found


def _plain(sample: FittedSample, bins: int | None, binning: str) -> tuple[Vector, Measure]:
    """The sample's statistics, and how to find those of its resamples."""
    ordered = np.sort(sample.dist._scored_points(sample.values))
    count, cuts = count_bins(bins, ordered.size), _NO_CUTS
    if binning == "count":
        cuts = equal_count_cuts(ordered, count)
        count = cuts.size + 1
    observed = _distances(ordered, sample.dist, count, cuts, fitted=True)
    return observed, partial(_refit_distances, count, cuts)


def _observed(sample: FittedSample, bins: int | None, binning: str) -> tuple[Vector, Measure]:
    assert sample.likelihood is not None
    if binning == "count":
        raise ValueError('bins of equal count need plain values; use binning="probability"')
    count = count_bins(bins, max(sample.values.size, round(sample.likelihood.size)))

    def measure(likelihoods: Any, laws: Sequence[Distribution]) -> Matrix:
        return np.array(list(map(partial(observed_distances, bins=count), likelihoods, laws)))

    return observed_distances(sample.likelihood, sample.dist, count), measure


def goodness_of_fit(
    samples: Iterable[FittedSample], plan: Plan, bins: int | None, binning: str
) -> list[Matrix]:
    """For each fit, a row of `COLUMNS` for each of `TESTS`."""
    BINNINGS.check("binning", binning)
    results, jobs = [], []
    for sample in samples:
        held = with_bounds_held(sample) if has_bounds_by_rule(sample.model) else sample
        observed, measure = (_plain if sample.likelihood is None else _observed)(
            sample, bins, binning
        )
        results.append(np.column_stack([observed, np.full(observed.size, np.nan)]))
        jobs.append(refitting(held._replace(refilter=None), measure, kernels.STATISTICS))
    for position, resampled in resample(jobs, plan):
        if len(resampled):
            # The sample counts as one of the resamples, which keeps the test's level exact.
            as_far = np.count_nonzero(~(resampled < results[position][:, 0]), axis=0)
            results[position][:, 1] = (1 + as_far) / (1 + len(resampled))
    return results
