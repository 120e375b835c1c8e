"""Serial dependence: autocorrelations, and the test of Ljung and Box (1978).

Missing values are dropped, so the values on either side of a gap count as neighbours.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import chdtrc

from heavytails_kernels._jit import Vector

from ._inputs import check_count, varying_values

if TYPE_CHECKING:
    import pandas as pd


def _autocorrelations(data: Any, lags: int | None) -> tuple[Vector, int]:
    """The autocorrelations at lags 1 to `lags`, and the number of values."""
    least = 3 if lags is None else check_count(lags, "lags") + 1
    values = varying_values(data, least, f"an autocorrelation at lag {lags or 1}")
    values -= values.mean()
    values /= np.abs(values).max()  # Products then neither overflow nor vanish.
    last = round(math.log(values.size)) if lags is None else lags
    products = np.array([values[:-lag] @ values[lag:] for lag in range(1, last + 1)])
    return products / (values @ values), values.size


def _ljung_box(correlations: Vector, size: int) -> tuple[Vector, Vector]:
    lags = np.arange(1, correlations.size + 1)
    statistics = size * (size + 2.0) * np.cumsum(correlations**2 / (size - lags))
    return statistics, chdtrc(lags, statistics)


def acf(x: Any, lags: int | None = None) -> Vector:
    """The autocorrelations at lags 1 to `lags`, by default the log of the length n.

    r_k = sum (x_t - mean) (x_(t+k) - mean) / sum (x_t - mean)^2. Without dependence each is
    about normal, with standard deviation 1 / sqrt(n).
    """
    return _autocorrelations(x, lags)[0]


def pacf(x: Any, lags: int | None = None) -> Vector:
    """The partial autocorrelations at lags 1 to `lags`, by the Durbin-Levinson recursion on `acf`.

    Each times sqrt(n) is a t statistic. For squared returns, the last significant lag suggests
    the order of an ARCH model.
    """
    correlations = acf(x, lags)
    partial, weights = np.empty(correlations.size), np.empty(0)
    for lag, correlation in enumerate(correlations):
        earlier = correlations[:lag]
        partial[lag] = (correlation - weights @ earlier[::-1]) / (1.0 - weights @ earlier)
        weights = np.append(weights - partial[lag] * weights[::-1], partial[lag])
    return partial


def ljung_box(x: Any, lags: int | None = None) -> pd.DataFrame:
    """Test for autocorrelation up to each lag L: a table of `statistic` and `pvalue` by lag.

    Q(L) = n (n + 2) sum over k <= L of r_k^2 / (n - k), against chi-square with L degrees of
    freedom. Pass squared or absolute returns to test for volatility clustering.
    """
    import pandas as pd

    statistics, pvalues = _ljung_box(*_autocorrelations(x, lags))
    index = pd.RangeIndex(1, statistics.size + 1, name="lag")
    return pd.DataFrame({"statistic": statistics, "pvalue": pvalues}, index)
