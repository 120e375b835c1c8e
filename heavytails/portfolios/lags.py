"""Lagged correlation, as between markets that close at different times.

News reaches such markets on different days, so their returns over several days move together more
than one day's do. Scenarios join independent days, and `Lags` corrects their sums. It takes the
maximum autocorrelation factors of the series concerned, and scales each by its variance ratio as
an MA(1). Series with no significant lag are left alone, since the correction would only be noise.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg, ndimage

from heavytails_kernels.jit.decorators import Matrix, Vector

from ..estimation.results import Bools
from .scatter import row_blocks

_LEAST_DAYS, _DAYS_PER_FACTOR = 100, 10
_FALSE_ALARMS = 1e-3  # About the chance that a book without lags is corrected.
_COMPONENTS = 3  # Markets show in these, where each of their stocks lags too little to tell.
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
    """Returns of unit variance without storms and outliers, with 0 in gaps; and their scales."""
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


def _reverting(values: Matrix) -> Bools:
    """The series that are negatively autocorrelated: alone, or in a sum or difference of two."""
    count, days = values.shape
    limit = math.sqrt(2.0 * math.log(count**2 / _FALSE_ALARMS))
    lengths, found = np.count_nonzero(values, axis=1), np.zeros(count, bool)
    neighbours = ndimage.correlate1d(values, [0.5, 0.0, 0.5], mode="constant")
    variances, lagged = np.sum(values**2, axis=1), np.sum(values * neighbours, axis=1)
    for rows in row_blocks(count):
        same_day, next_day = 2.0 * values[rows] @ values.T, 2.0 * values[rows] @ neighbours.T
        roots = np.sqrt(np.minimum.outer(lengths[rows], lengths))
        for sign in (-1.0, 1.0):
            variance = np.add.outer(variances[rows], variances) + sign * same_day
            covariance = np.add.outer(lagged[rows], lagged) + sign * next_day
            found[rows] |= (covariance * roots < -limit * (variance + 1e-9 * days)).any(axis=1)
    return found


def _components(values: Matrix, most: int) -> Matrix:
    """The weights, as rows, of the leading principal components with unit variance."""
    days = values.shape[1]
    gram, over_days = (
        (values.T @ values, True) if len(values) > days else (values @ values.T, False)
    )
    squares, vectors = linalg.eigh(gram, subset_by_index=(max(len(gram) - most, 0), len(gram) - 1))
    kept = squares > 1e-9 * days
    squares, vectors = squares[kept], vectors[:, kept]
    vectors = values @ vectors / np.sqrt(squares) if over_days else vectors
    weights: Matrix = (vectors * np.sqrt(days / squares)).T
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


def fit_lags(returns: Matrix) -> Lags | None:
    """From a window's log returns, with NaN in the gaps. None if no lag is significant."""
    values, scales = _standardise(returns)
    if np.count_nonzero(values.any(axis=1)) < 2:
        return None
    chosen, markets = _reverting(values), _components(values, _COMPONENTS)
    markets = markets if _reverting(markets @ values).any() else markets[:0]
    if not (chosen.any() or markets.size):
        return None
    # Only the days since most of those series began show how they hedge each other.
    starts = np.sort(np.argmax(values[chosen] != 0.0, axis=1))
    values = values[:, starts[9 * starts.size // 10] if starts.size else 0 :]
    days, basis = values.shape[1], np.zeros((0, chosen.size))
    if chosen.any():
        leading = _components(values[chosen], days // _DAYS_PER_FACTOR)
        basis = np.zeros((len(leading), chosen.size))
        basis[:, chosen] = leading
    basis = np.vstack([basis, markets])
    basis = _components(basis @ values, len(basis)) @ basis
    factors = basis @ values
    lagged = factors[:, 1:] @ factors[:, :-1].T / days
    turn = np.linalg.eigh(lagged + lagged.T)[1].T
    factors, fitted = turn @ factors, scales[:, None] * values
    weights = np.where(values.any(axis=1), turn @ basis / scales, 0.0)
    autocorrelations = _moving_average(factors)
    return Lags(
        weights, fitted @ factors.T / days, turn @ lagged @ turn.T, autocorrelations, fitted
    )
