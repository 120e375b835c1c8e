"""Serial dependence: autocorrelations, and the test of Ljung and Box (1978).

Missing values are dropped, so the values on either side of a gap count as neighbours.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtr

from heavytails_kernels.jit.decorators import Vector

from ..arguments import COUNT, COUNT_FROM_ZERO
from ..estimation.sample import Sample
from ..volatility.copula import LEAST_SIZE, mid_ranks
from ._inputs import varying_values

if TYPE_CHECKING:
    import pandas as pd

# Dependence matters if it is this significant, and also changes the variance of a mean this much.
_DEPENDENCE_PVALUE, _MATERIAL_FACTOR = 0.005, 1.5
# GARCH's autocorrelations are small, positive and slow to decay. Their sum with these weights is
# its score test, which finds clustering that Ljung and Box's test misses.
_LAG_WEIGHTS = 0.94 ** np.arange(50)

SORTED = "The values are sorted, so their independence cannot be checked."
_LEVEL_REMEDY = (
    "If they are a time series, difference or thin it, or for intervals of plain values use "
    'method="block".'
)
_DEFAULT_REMEDY = (
    "A fit's intervals and tests allow for it by default. To forecast, fit with a filter such as "
    'filter="robust".'
)
_FILTER_REMEDY = 'This filter leaves some in its residuals: try another, such as filter="robust".'
_NO_REMEDY = "Censored or counted values cannot be simulated in time order."


def _lagged_products(centred: Vector, last: int) -> Vector:
    return np.array([centred[:-lag] @ centred[lag:] for lag in range(1, last + 1)])


def _autocorrelations(data: Any, lags: int | None) -> tuple[Vector, int]:
    """The autocorrelations at lags 1 to `lags`, and the number of values."""
    least = 3 if lags is None else COUNT.check("lags", lags) + 1
    values = varying_values(data, least, f"an autocorrelation at lag {lags or 1}")
    values -= values.mean()
    values /= np.abs(values).max()  # Products then neither overflow nor vanish.
    last = round(math.log(values.size)) if lags is None else lags
    return _lagged_products(values, last) / (values @ values), values.size


def _ljung_box(correlations: Vector, size: int) -> tuple[Vector, Vector]:
    lags = np.arange(1, correlations.size + 1)
    statistics = size * (size + 2.0) * np.cumsum(correlations**2 / (size - lags))
    return statistics, np.asarray(chdtrc(lags, statistics), np.float64)


def acf(x: Any, lags: int | None = None) -> Vector:
    """The autocorrelations of a series.

    r_k = sum (x_t - mean) (x_(t+k) - mean) / sum (x_t - mean)^2. Without dependence each is about
    normal, with standard deviation 1 / sqrt(n).

    Args:
        x: One series, in time order. Missing values are dropped.
        lags: The last lag; by default the log of the length n.

    Returns:
        An array, from lag 1.

    Raises:
        DataError: The series is constant, too short for the lags, or has an infinite value.
    """
    return _autocorrelations(x, lags)[0]


def pacf(x: Any, lags: int | None = None) -> Vector:
    """The partial autocorrelations, by the Durbin-Levinson recursion (statsmodels' "ldb").

    Each times sqrt(n) is a t statistic. For squared returns, the last significant lag suggests the
    order of an ARCH model.

    Args:
        x: One series, in time order. Missing values are dropped.
        lags: The last lag; by default the log of the length n.

    Returns:
        An array, from lag 1.

    Raises:
        DataError: The series is constant, too short for the lags, or has an infinite value.
    """
    correlations = acf(x, lags)
    partial, weights = np.empty(correlations.size), np.empty(0)
    for lag, correlation in enumerate(correlations):
        earlier = correlations[:lag]
        partial[lag] = (correlation - weights @ earlier[::-1]) / (1.0 - weights @ earlier)
        weights = np.append(weights - partial[lag] * weights[::-1], partial[lag])
    return partial


def ljung_box(x: Any, lags: int | None = None) -> pd.DataFrame:
    """Test for autocorrelation up to each lag L (Ljung and Box, 1978).

    Q(L) = n (n + 2) sum over k <= L of r_k^2 / (n - k), against chi-square with L degrees of
    freedom. Pass squared or absolute returns to test for volatility clustering.

    Args:
        x: One series, in time order. Missing values are dropped.
        lags: The last lag; by default the log of the length n.

    Returns:
        A `statistic` and `pvalue` for each lag.

    Raises:
        DataError: The series is constant, too short for the lags, or has an infinite value.
    """
    import pandas as pd

    statistics, pvalues = _ljung_box(*_autocorrelations(x, lags))
    index = pd.RangeIndex(1, statistics.size + 1, name="lag")
    return pd.DataFrame({"statistic": statistics, "pvalue": pvalues}, index)


def long_run_variance(values: Vector, lags: int | None = None) -> float:
    """n times the variance of the mean of dependent values, after Newey and West (1987).

    By default there are 4 (n / 100)^(2/9) lags, rounded down.
    """
    usual = int(4.0 * (values.size / 100.0) ** (2.0 / 9.0))
    last = min(usual if lags is None else COUNT_FROM_ZERO.check("lags", lags), values.size - 1)
    centred, weights = values - values.mean(), 1.0 - np.arange(1, last + 1) / (last + 1.0)
    total = centred @ centred + 2.0 * weights @ _lagged_products(centred, last)
    return max(float(total), 0.0) / values.size


class SerialDependence(NamedTuple):
    """The result of `serial_dependence`.

    Attributes:
        lags: How many were tested.
        level_pvalue: For autocorrelation of the values themselves.
        size_pvalue: For that of their distances from the median: volatility clustering.
        warning: Empty unless a p-value is under 0.005, and the autocorrelations also change the
            variance of a mean by a factor over 1.5.
    """

    lags: int
    level_pvalue: float
    size_pvalue: float
    warning: str


class _RankTest(NamedTuple):
    pvalue: float  # Ljung and Box's.
    matters: bool
    score: float  # The weighted sum of autocorrelations; standard normal without dependence.


def _rank_test(values: Vector, lags: int) -> _RankTest:
    if values.min() == values.max():
        return _RankTest(1.0, False, 0.0)
    weights = _LAG_WEIGHTS[: values.size // 3]
    correlations, size = _autocorrelations(mid_ranks(values), max(lags, weights.size))
    pvalue = float(_ljung_box(correlations[:lags], size)[1][-1])
    is_slight = 1.0 / _MATERIAL_FACTOR < 1.0 + 2.0 * correlations[:lags].sum() < _MATERIAL_FACTOR
    score = float(weights @ correlations[: weights.size]) * math.sqrt(size / (weights @ weights))
    return _RankTest(pvalue, pvalue < _DEPENDENCE_PVALUE and not is_slight, score)


class _Dependence:
    """Rank tests of values in time order, and of their distances from the median."""

    def __init__(self, values: Vector, lags: int | None = None) -> None:
        self.lags = round(math.log(values.size)) if lags is None else COUNT.check("lags", lags)
        self.level = _rank_test(values, self.lags)
        self.size = _rank_test(np.abs(values - np.median(values)), self.lags)
        steps = np.diff(values)
        self.is_sorted = bool((steps >= 0.0).all() or (steps <= 0.0).all())
        # A trend or a grouping makes the distances dependent too, about as much as the values.
        self.in_level = self.level.matters and 2.0 * abs(self.level.score) > self.size.score
        in_size = self.size.matters or ndtr(-self.size.score) < _DEPENDENCE_PVALUE
        is_trending = self.is_sorted or (self.in_level and self.level.score > 0.0)
        self.clusters = bool(in_size) and not is_trending

    def warning(self, clustering_remedy: str) -> str:
        """Without a remedy, clustering is taken to have been allowed for."""
        if not (self.level.matters or self.size.matters):
            return ""
        if self.is_sorted:
            return SORTED
        if self.clusters and self.size.matters and clustering_remedy:
            problem, test, remedy = "Volatility clusters", self.size, clustering_remedy
        elif self.in_level:
            problem, test, remedy = "The values are autocorrelated", self.level, _LEVEL_REMEDY
        else:
            return ""
        shown = f"= {test.pvalue:.1g}" if test.pvalue >= 1e-6 else "< 1e-06"
        return (
            f"{problem} (Ljung-Box p {shown} over {self.lags} lags), so p-values and intervals "
            f"that assume independent values do not hold. {remedy}"
        )


def serial_dependence(x: Any, lags: int | None = None) -> SerialDependence:
    """Whether a series is too dependent for p-values and intervals that assume independence.

    Ljung-Box tests are made on ranks, since squares of heavy-tailed values have no variance.

    Args:
        x: One series, in time order. Missing values are dropped.
        lags: The last lag; by default the log of the length n.

    Returns:
        A `SerialDependence`, whose `warning` is empty if the series will do.

    Raises:
        DataError: The series is constant, too short for the lags, or has an infinite value.
    """
    found = _Dependence(varying_values(x, 3, "a test of serial dependence"), lags)
    warning = found.warning(_DEFAULT_REMEDY)
    return SerialDependence(found.lags, found.level.pvalue, found.size.pvalue, warning)


def _days(sample: Sample) -> Vector:
    """The fitted values in time order, without the repeats of any that were counted."""
    once = sample.unweighted
    return sample.values if once is None or once.size >= sample.values.size else once


def why_no_garch(sample: Sample) -> str:
    """Why GARCH histories of this sample cannot be simulated; empty if they can."""
    values = _days(sample)
    if sample.units != (0.0, 1.0):
        return "its filter allows for clustering already"
    if round(sample.size) > values.size or not values.size:
        return "censored, counted or grouped values are not in time order"
    if values.size < LEAST_SIZE or values.min() == values.max():
        return f"it needs at least {LEAST_SIZE} values, not all equal"
    return ""


def volatility_clusters(values: Vector) -> bool:
    """Of values in time order, none missing. Too few for GARCH never do."""
    return values.size >= LEAST_SIZE and _Dependence(values).clusters


def needs_garch(sample: Sample) -> bool:
    """Whether the sample's volatility clusters, and can be simulated."""
    return not why_no_garch(sample) and volatility_clusters(sample.values)


def sample_dependence(sample: Sample, method: str = "auto") -> str:
    """The warning of `serial_dependence`, if the method does not allow for the dependence."""
    values = _days(sample)
    if method == "block" or values.size < 3:
        return ""
    if why_no_garch(sample):
        remedy = _NO_REMEDY if sample.units == (0.0, 1.0) else _FILTER_REMEDY
    else:
        remedy = "" if method in ("auto", "garch") else 'Use method="auto", which allows for it.'
    return _Dependence(values).warning(remedy)


def dependence_warning(sample: Sample, method: str) -> str:
    """Why the intervals of this method do not hold for this sample; empty if they do."""
    warning = sample_dependence(sample, method)
    return "" if warning == SORTED else warning
