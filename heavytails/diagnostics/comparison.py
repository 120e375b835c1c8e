"""Which of several fits to one series is best, and whether its lead could be chance."""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtr

from heavytails_kernels.jit.decorators import Vector

from ..core.distribution import Distribution
from ..core.scipy_laws import as_law
from ..errors import DataError
from ..estimation.model import Model
from ..estimation.results import Results
from ..estimation.sample import Sample
from ..families.registry import get_family
from ._inputs import present_values
from .serial import long_run_variance, volatility_clusters

# Volatility clusters for months, far longer than Newey and West's usual number of lags.
_LAGS_PER_ROOT_SIZE = 2.0


class Vuong(NamedTuple):
    """The result of `vuong`.

    Attributes:
        statistic: About standard normal under the null. A positive one favours the first
            distribution.
        pvalue: Two-sided.
    """

    statistic: float
    pvalue: float


class Comparison(NamedTuple):
    """A fit, tested against the winner."""

    vuong: float
    pvalue: float
    tied: bool | None
    basis: str


def _chosen_lags(sample: Sample, lags: int | None) -> int | None:
    """Only plain values are in time order, and not those that counts have repeated."""
    is_repeated = sample.unweighted is not None and sample.unweighted.size < sample.values.size
    if is_repeated or not sample.is_plain:
        return 0
    if lags is None and volatility_clusters(sample.values):
        return round(_LAGS_PER_ROOT_SIZE * math.sqrt(sample.values.size))
    return lags


def _variances_of_sum(
    sample: Sample, gains: Vector, weights: Vector, lags: int | None
) -> tuple[float, float]:
    """With serial dependence, and without."""
    squares = (gains - np.average(gains, weights=weights)) ** 2
    variance = float(squares @ (weights if sample.has_whole_weights else weights**2))
    return variance if lags == 0 else gains.size * long_run_variance(gains, lags), variance


def _vuong(lead: float, variance: float) -> Vuong:
    spread = math.sqrt(variance)
    statistic = lead / spread if spread > 0.0 else math.nan
    return Vuong(statistic, float(2.0 * ndtr(-abs(statistic))))


def vuong(
    x: Any,
    first: Distribution,
    second: Distribution,
    *,
    penalty: float = 0.0,
    lags: int | None = None,
) -> Vuong:
    """Vuong's (1989) test that two fits of non-nested families are equally near the truth.

    Args:
        x: One series. Missing values are dropped.
        first: One distribution.
        second: Its rival.
        penalty: Taken off the first distribution's lead in log-likelihood, for its extra
            parameters.
        lags: For the Newey-West variance, which allows for serial dependence. 0 gives the original
            test. None takes the usual rule, or 2 sqrt(n) where volatility clusters.

    Returns:
        A `Vuong`, whose positive `statistic` favours the first distribution.

    Raises:
        DataError: A distribution has a zero or infinite density at one of the values.
    """
    sample = Sample.of_values(present_values(x, 2, "Vuong's test"))
    densities = [sample.terms(as_law(dist)) for dist in (first, second)]
    if not np.isfinite(densities).all():
        raise DataError(
            "One of the distributions has a zero or infinite density at a value of this series, "
            "so the test does not apply. Compare their log-likelihoods instead."
        )
    gains = densities[0] - densities[1]
    variance = gains.size * long_run_variance(gains, _chosen_lags(sample, lags))
    return _vuong(float(gains.sum()) - penalty, variance)


@functools.cache
def _special_cases(family: str) -> frozenset[str]:
    direct = get_family(family).contains
    return frozenset(direct).union(*map(_special_cases, direct))


def _nests(wider: Model, narrower: Model) -> bool:
    constrained = wider.options.get("fixed") or wider.options.get("symmetric")
    return not constrained and narrower.name in _special_cases(wider.name)


def compare_with_winner(
    ranked: Sequence[Results], sample: Sample, leads: Vector, significance: float, lags: int | None
) -> list[Comparison]:
    """Each fit to a sample against the first, which `leads` it in penalised log-likelihood."""
    winner, found = ranked[0], [Comparison(math.nan, math.nan, None, "winner")]
    best, weights = sample.log_probabilities(winner.dist())
    lags = _chosen_lags(sample, lags) if len(ranked) > 1 else 0
    for rival, lead in zip(ranked[1:], leads[1:].tolist(), strict=True):
        if _nests(winner.model, rival.model) or _nests(rival.model, winner.model):
            found.append(Comparison(math.nan, math.nan, None, "nested"))
            continue
        gains = best - sample.log_probabilities(rival.dist())[0]
        variance, if_independent = _variances_of_sum(sample, gains, weights, lags)
        (statistic, pvalue), basis = _vuong(lead, variance), "vuong"
        # Where two families share the true distribution, the statistic is not normal. Then n times
        # the gains' variance, and twice their sum, are at most chi-square on both distributions'
        # parameters.
        degrees = max(winner.nparams[0] + rival.nparams[0], 1)
        if chdtrc(degrees, if_independent) > significance:
            pvalue, basis = float(np.fmax(pvalue, chdtrc(degrees, 2.0 * lead))), "overlapping"
        found.append(Comparison(statistic, pvalue, pvalue > significance, basis))
    return found
