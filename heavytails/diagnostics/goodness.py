"""Tests of goodness of fit whose p-values allow for the fitting, and for clustering."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from heavytails_kernels.jit.decorators import Indices, Matrix, Vector
from heavytails_kernels.statistics import goodness as kernels

from ..core.distribution import Distribution
from ..core.interface import addresses, log_tails, scored_points, to_row
from ..core.scipy_laws import ScipyLaw, as_law
from ..estimation.resampling import Measure, Resampling, refitting, resample
from ..estimation.results import Results
from ..estimation.sample import Sample
from ._inputs import present_values
from .binning import BINNINGS, count_bins, equal_count_cuts
from .observed import observed_distances
from .serial import needs_garch
from .uncertainty import with_bounds_held

TESTS = ("ks", "ad", "cvm", "chi2")
COLUMNS = ("statistic", "pvalue")

_NO_CUTS = np.empty(0, np.int64)


def _distances(
    ordered: Vector, dist: Distribution, bins: int, cuts: Indices, fitted: bool
) -> Vector:
    log_below, log_above = log_tails(dist, ordered)
    odds, found = log_below - log_above, np.empty(kernels.STATISTICS)
    if fitted:
        kernels.soften_ends(odds)
    kernels.distances(odds, bins, cuts, found)
    return found


def edf_statistics(x: Any, dist: Distribution) -> dict[str, float]:
    """Kolmogorov-Smirnov, Anderson-Darling and Cramer-von Mises distances from a distribution.

    Args:
        x: One series. Missing values are dropped.
        dist: The distribution; a frozen one of SciPy's will do.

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
    params = np.array([to_row(refit) for refit in refits])
    supports = np.array([refit.support() for refit in refits], dtype=np.float64)
    found = np.empty((len(refits), kernels.STATISTICS))
    kernels.distance_rows(*addresses(type(refits[0])), samples, params, supports, bins, cuts, found)
    return found


def _plain(
    dist: Distribution, sample: Sample, bins: int | None, binning: str
) -> tuple[Vector, Measure]:
    """The sample's statistics, and how to find those of its resamples."""
    ordered = np.sort(scored_points(dist, sample.values))
    count, cuts = count_bins(bins, ordered.size), _NO_CUTS
    if binning == "count":
        cuts = equal_count_cuts(ordered, count)
        count = cuts.size + 1
    observed = _distances(ordered, dist, count, cuts, fitted=True)
    return observed, partial(_refit_distances, count, cuts)


def _observed(
    dist: Distribution, sample: Sample, bins: int | None, binning: str
) -> tuple[Vector, Measure]:
    if binning == "count":
        raise ValueError('bins of equal count need plain values; use binning="probability"')
    count = count_bins(bins, max(sample.values.size, round(sample.size)))

    def measure(samples: Any, laws: Sequence[Distribution]) -> Matrix:
        return np.array(list(map(partial(observed_distances, bins=count), samples, laws)))

    return observed_distances(sample, dist, count), measure


def goodness_of_fit(
    fits: Iterable[tuple[Results, Sample]], plan: Resampling, bins: int | None, binning: str
) -> list[Matrix]:
    """For each fit and its sample, a row of `COLUMNS` for each of `TESTS`."""
    BINNINGS.check("binning", binning)
    results, jobs = [], []
    for fit, sample in fits:
        dist = fit.dist()
        observed, measure = (_plain if sample.is_plain else _observed)(dist, sample, bins, binning)
        results.append(np.column_stack([observed, np.full(observed.size, np.nan)]))
        model = with_bounds_held(fit.model, dist)
        method = "garch" if needs_garch(sample) else "bootstrap"
        jobs.append(refitting(model, dist, sample, measure, len(TESTS), method))
    for index, resampled in resample(jobs, plan):
        if len(resampled):
            # The sample counts as one of the resamples, which keeps the test's level exact.
            as_far = np.count_nonzero(~(resampled < results[index][:, 0]), axis=0)
            results[index][:, 1] = (1 + as_far) / (1 + len(resampled))
    return results
