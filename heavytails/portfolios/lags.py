"""Lagged correlation, as between markets that close at different times.

News reaches such markets on different days, so their returns over several days move together more
than one day's do. Scenarios join independent days, and `Lags` corrects their sums. It takes the
maximum autocorrelation factors of the series concerned, and scales each by its variance ratio as
an MA(1). Series with no significant lag are left alone, since the correction would only be noise.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from heavytails_kernels.jit.decorators import Matrix, Vector

from ..estimation.results import Bools
from .scatter import row_blocks

_LEAST_DAYS, _DAYS_PER_FACTOR = 100, 10
_SIGNIFICANCE = 1e-3  # About the chance that a book without lags is corrected.
_LEAST_ERRORS = 4.0  # Standard errors, for the few tests of spreads and of components.
_COMPONENTS = 3  # A whole market's lag shows in these, even if no single stock's is significant.
_SMOOTHING, _MOST_DEVIATIONS = 21, 4.0
_THETAS = np.linspace(-1.0, 1.0, 201)


class Lags(NamedTuple):
    """Factors of the series' log returns, uncorrelated and of unit variance."""

    weights: Matrix  # (factors, series): the factors from the returns.
    loadings: Matrix  # (series, factors): the returns' covariances with them.
    lagged: Matrix  # Each factor's covariance with the factors of the day before.
    autocorrelations: Vector
    returns: Matrix  # Those that were fitted, as (series, days).

    def correction(self, logs: Matrix, horizon: int) -> Matrix:
        """What to add to sums of `horizon` independent days, which have a row for each series."""
        ratios = 1.0 + 2.0 * (1.0 - 1.0 / horizon) * self.autocorrelations
        added: Matrix = (self.loadings * (np.sqrt(ratios) - 1.0)) @ (self.weights @ logs)
        return added

    def next_day(self, logs: Matrix) -> Matrix:
        """The expected returns of the day after these."""
        expected: Matrix = self.loadings @ (self.lagged @ (self.weights @ logs))
        return expected

    def scale(self, exposures: Vector, horizon: int) -> float:
        """The factor by which the correction changes the deviation of a book's profit."""
        plain = exposures @ self.returns
        corrected = plain + exposures @ self.correction(self.returns, horizon)
        return float(corrected.std() / plain.std()) if plain.any() else 1.0


def _standardise(returns: Matrix) -> tuple[Matrix, Vector]:
    """Devolatised returns of unit variance, winsorised and with 0 in the gaps; and their scales."""
    seen = np.isfinite(returns)
    seen &= seen.sum(axis=1, keepdims=True) >= _LEAST_DAYS
    counts, values = np.maximum(seen.sum(axis=1, keepdims=True), 1), np.where(seen, returns, 0.0)
    values -= seen * values.sum(axis=1, keepdims=True) / counts

    def deviations() -> Matrix:
        squares: Matrix = np.sum(values**2, axis=1, keepdims=True) / counts
        return np.sqrt(np.maximum(squares, 1e-200))

    # One weight for each day keeps every linear relation between the series.
    activity = np.abs(values / deviations()).sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
    values /= np.maximum(ndimage.uniform_filter1d(activity, _SMOOTHING), 0.05)
    scales = deviations()
    return (values / scales).clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS), scales.ravel()


def _reverting(values: Matrix, spreads: Mapping[int, list[int]]) -> Bools:
    """The series that are in a negatively autocorrelated hedge: a pair's, or a tracker's spread.

    A pair's hedge must revert more than either series does alone, as after a bid-ask bounce.
    """
    count, days = values.shape
    limit = math.sqrt(2.0 * math.log(count**2 / _SIGNIFICANCE))
    roots, found = np.sqrt(np.count_nonzero(values, axis=1)), np.zeros(count, bool)
    neighbours = ndimage.correlate1d(values, [0.5, 0.0, 0.5], mode="constant")
    variances, lagged = np.sum(values**2, axis=1) + 1e-9 * days, np.sum(values * neighbours, axis=1)
    own = np.minimum(lagged / variances, 0.0)
    for rows in row_blocks(count):
        same_day, next_day = 2.0 * values[rows] @ values.T, 2.0 * values[rows] @ neighbours.T
        errors = 1.0 / np.maximum(np.minimum.outer(roots[rows], roots), 1.0)
        bounds = np.minimum.outer(own[rows], own) - limit * errors
        for sign in (-1.0, 1.0):
            variance = np.add.outer(variances[rows], variances) + sign * same_day
            covariance = np.add.outer(lagged[rows], lagged) + sign * next_day
            found[rows] |= (covariance < bounds * variance).any(axis=1)
    for spread, parts in spreads.items():
        found[parts] |= own[spread] * roots[spread] < -_LEAST_ERRORS
    return found


def _has_leader(values: Matrix) -> bool:
    """Whether one of a few series leads another significantly more than it follows it."""
    products = values[:, None, 1:] * values[None, :, :-1]
    gaps = products - products.transpose(1, 0, 2)
    return bool((gaps.sum(axis=2) > _LEAST_ERRORS * np.linalg.norm(gaps, axis=2)).any())


def _components(values: Matrix, most: int) -> Matrix:
    """The weights, as rows, of the leading principal components with unit variance."""
    vectors, sizes, _ = np.linalg.svd(values / math.sqrt(values.shape[1]), full_matrices=False)
    count = min(most, np.count_nonzero(sizes > 1e-4))
    weights: Matrix = (vectors[:, :count] / sizes[:count]).T
    return weights


def _moving_average(factors: Matrix) -> Vector:
    """Each row's autocorrelation as an MA(1), by least squares.

    A hedge across two closing times is near -1/2, where this is far more exact than the sample's.
    """
    errors, squares = np.zeros((2, len(factors), _THETAS.size))
    for day in factors.T:
        errors = day[:, None] - _THETAS * errors
        squares += errors**2
    thetas: Vector = _THETAS[squares.argmin(axis=1)]
    return thetas / (1.0 + thetas**2)


def fit_lags(returns: Matrix, spreads: Mapping[int, list[int]]) -> Lags | None:
    """From a window's log returns, with NaN in the gaps. None if no lag is significant.

    `spreads` has the row of each spread, and the rows that add up to its tracker.
    """
    values, scales = _standardise(returns)
    if np.count_nonzero(values.any(axis=1)) < 2:
        return None
    chosen, markets = _reverting(values, spreads), _components(values, _COMPONENTS)
    markets = markets if _has_leader(markets @ values) else markets[:0]
    involved = chosen | (values.any(axis=1) & bool(markets.size))
    if not involved.any():
        return None
    # Only the days since most of those series began show how they hedge each other.
    starts = np.sort(np.argmax(values[involved] != 0.0, axis=1))
    values = values[:, starts[9 * starts.size // 10] :]
    days = values.shape[1]
    basis = np.vstack([_components(values * chosen[:, None], days // _DAYS_PER_FACTOR), markets])
    basis = _components(basis @ values, len(basis)) @ basis
    factors = basis @ values
    lagged = factors[:, 1:] @ factors[:, :-1].T / days
    rotation = np.linalg.eigh(lagged + lagged.T)[1].T
    factors, fitted = rotation @ factors, scales[:, None] * values
    weights = np.where(values.any(axis=1), rotation @ basis / scales, 0.0)
    loadings = fitted @ factors.T / days * involved[:, None]
    lagged = rotation @ lagged @ rotation.T
    return Lags(weights, loadings, lagged, _moving_average(factors), fitted)
