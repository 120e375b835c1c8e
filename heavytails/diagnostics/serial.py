"""Serial dependence: autocorrelations, and the test of Ljung and Box (1978).

Missing values are dropped, so the values on either side of a gap count as neighbours.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import chdtrc

from heavytails_kernels.jit.decorators import Vector

from ..arguments import COUNT, COUNT_FROM_ZERO
from ..estimation.sample import Sample
from ._inputs import varying_values

if TYPE_CHECKING:
    import pandas as pd

# Dependence matters if it is this significant, and also changes the variance of a mean this much.
_DEPENDENCE_PVALUE, _MATERIAL_FACTOR = 0.005, 1.5
_CLUSTERING_REMEDY = (
    'For intervals, use method="block"; or fit with a filter such as filter="gjr" (if one was '
    "used, try another)."
)
_LEVEL_REMEDY = 'Difference or thin the series, or for intervals use method="block".'
_NO_REMEDY = (
    'Only plain values can take the remedies, method="block" and filters: compare such a fit.'
)
SORTED = "The values are sorted, so their independence cannot be checked."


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


def _rank_dependence(values: Vector, lags: int) -> tuple[float, bool]:
    """The Ljung-Box p-value of the ranks, and whether the dependence matters."""
    _, group, counts = np.unique(values, return_inverse=True, return_counts=True)
    if counts.size == 1:
        return 1.0, False
    correlations, size = _autocorrelations((np.cumsum(counts) - 0.5 * counts)[group], lags)
    pvalue = float(_ljung_box(correlations, size)[1][-1])
    is_slight = 1.0 / _MATERIAL_FACTOR < 1.0 + 2.0 * correlations.sum() < _MATERIAL_FACTOR
    return pvalue, pvalue < _DEPENDENCE_PVALUE and not is_slight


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
    return _dependence(varying_values(x, 3, "a test of serial dependence"), lags, are_plain=True)


def _dependence(values: Vector, lags: int | None, are_plain: bool) -> SerialDependence:
    last = round(math.log(values.size)) if lags is None else COUNT.check("lags", lags)
    level_pvalue, in_level = _rank_dependence(values, last)
    size_pvalue, in_size = _rank_dependence(np.abs(values - np.median(values)), last)
    steps = np.diff(values)
    if not (in_level or in_size):
        warning = ""
    elif (steps >= 0.0).all() or (steps <= 0.0).all():
        warning = SORTED
    else:
        problem, pvalue, remedy = (
            ("The values are autocorrelated", level_pvalue, _LEVEL_REMEDY)
            if in_level and not (in_size and size_pvalue < level_pvalue)
            else ("Volatility clusters", size_pvalue, _CLUSTERING_REMEDY)
        )
        shown = f"= {pvalue:.1g}" if pvalue >= 1e-6 else "< 1e-06"
        warning = (
            f"{problem} (Ljung-Box p {shown} over {last} lags), so p-values and intervals that "
            f"assume independent values do not hold. {remedy if are_plain else _NO_REMEDY}"
        )
    return SerialDependence(last, level_pvalue, size_pvalue, warning)


def sample_dependence(sample: Sample) -> str:
    """The warning of `serial_dependence`, naming no remedy that a fit to it would refuse."""
    values = sample.values if sample.unweighted is None else sample.unweighted
    if values.size < 3 or values.min() == values.max():
        return ""
    return _dependence(values, None, sample.is_plain and sample.unweighted is None).warning


def dependence_warning(sample: Sample, method: str) -> str:
    """Why the intervals of this method are too narrow for this sample; empty if they are not."""
    warning = "" if method == "block" else sample_dependence(sample)
    return "" if warning == SORTED else warning
