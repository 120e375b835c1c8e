"""A distribution conditional on lying in a range, as truncated data are."""

import math
from typing import Any

import numpy as np

from heavytails_kernels.jit.decorators import Vector

from .distribution import Distribution, Values

_MOMENT_NODES = 100_000
_LEAST_SEEN = 1e-12  # A range with less probability is lost in the rounding of the cdf.


def _log_difference(larger: Values, smaller: Values) -> Values:
    with np.errstate(divide="ignore", invalid="ignore"):
        gap = np.where(smaller < larger, smaller - larger, 0.0)
        return larger + np.log(-np.expm1(gap))


class Truncated(Distribution):
    """`law` given low <= X <= high. It serves plots, tests and simulation, and is never fitted."""

    _domains = {}  # noqa: RUF012

    def __init__(self, law: Distribution, low: float, high: float) -> None:
        self._law, self._ends = law, (low, high)
        self._below, self._above = law._log_tails(np.array([low, high], float))
        self._log_seen = float(self._log_mass(self._below[1], self._above[1], 0))

    def _log_mass(self, below: Values, above: Values, end: int) -> Values:
        """log P(X lies between an end and x), from x's log cdf and log sf, by the smaller tail."""
        pairs = [(below, self._below[end]), (self._above[end], above)]
        on_left, on_right = (_log_difference(*(pair[::-1] if end else pair)) for pair in pairs)
        is_left = np.maximum(below, self._below[end]) < np.maximum(above, self._above[end])
        return np.where(is_left, on_left, on_right)

    def _support(self) -> tuple[float, float]:
        low, high = self._law.support()
        return max(low, self._ends[0]), min(high, self._ends[1])

    def _tail_indices(self) -> tuple[float, float]:
        pairs = zip(self._law._tail_indices(), self._ends, strict=True)
        left, right = (index if math.isinf(end) else math.inf for index, end in pairs)
        return left, right

    def mode(self) -> float:
        return float(np.clip(self._law.mode(), *self._ends))

    def _anchor(self) -> float:
        return self.median()

    def _anchored_moment(self, order: int) -> float:
        values = self.ppf((np.arange(_MOMENT_NODES) + 0.5) / _MOMENT_NODES)
        return float(np.mean((values - self._anchor()) ** order))

    def _scored_points(self, values: Vector) -> Vector:
        return self._law._scored_points(values)

    def _logpdf(self, x: Vector) -> Vector:
        is_unseen = (x < self._ends[0]) | (x > self._ends[1])
        return np.where(is_unseen, -np.inf, self._law._logpdf(x) - self._log_seen)

    def _log_tails(self, x: Vector) -> tuple[Vector, Vector]:
        tails = self._law._log_tails(x.clip(*self._ends))
        below, above = (self._log_mass(*tails, end) - self._log_seen for end in (0, 1))
        return np.minimum(below, 0.0), np.minimum(above, 0.0)

    def _quantile(self, below: Vector, above: Vector) -> Vector:
        seen, unseen = math.exp(self._log_seen), np.exp([self._below[0], self._above[1]])
        found = self._law._quantile(unseen[0] + below * seen, unseen[1] + above * seen)
        return found.clip(*self._ends)


class TruncatedMixture(Truncated):
    """The pooled values of `law`, of which each was truncated to a range of its own.

    Its cdf is piecewise linear in that of `law` truncated to the hull of the ranges.
    """

    def __init__(self, law: Distribution, lows: Vector, highs: Vector, weights: Any) -> None:
        super().__init__(law, lows.min(), highs.max())
        self._edges, ends = np.unique(np.append(lows, highs), return_inverse=True)
        self._knots = np.exp(super()._log_tails(self._edges)[0])
        self._ranges = first, last = self._knots[ends].reshape(2, -1)
        slopes = weights / np.maximum(last - first, _LEAST_SEEN)
        summed = np.bincount(ends, np.append(slopes, -slopes)).cumsum()[:-1].clip(0.0)
        shares = np.append(0.0, np.cumsum(summed * np.diff(self._knots)))
        self._slopes, self._shares = summed / shares[-1], shares / shares[-1]

    def _logpdf(self, x: Vector) -> Vector:
        with np.errstate(divide="ignore"):
            slopes = np.log(self._slopes)[self._edges[1:-1].searchsorted(x, "right")]
        found: Vector = super()._logpdf(x) + slopes
        return found

    def _log_tails(self, x: Vector) -> tuple[Vector, Vector]:
        below = np.interp(np.exp(super()._log_tails(x)[0]), self._knots, self._shares)
        with np.errstate(divide="ignore"):
            return np.log(below), np.log1p(-below)

    def _quantile(self, below: Vector, above: Vector) -> Vector:
        chances = np.interp(below, self._shares, self._knots)
        return super()._quantile(chances, 1.0 - chances)

    def ppf_of_each(self, chances: Vector) -> Vector:
        """The quantile of each range at its own probability."""
        first, last = self._ranges
        below = first + chances * (last - first)
        return super()._quantile(below, 1.0 - below)


def as_seen(law: Distribution, truncation: tuple[Any, Any], weights: Any = 1.0) -> Distribution:
    """The distribution of the values that could be seen. Ends may be arrays, with `weights`."""
    if np.ndim(truncation[0]):
        is_known = truncation[0] < truncation[1]  # A missing value's ends may be missing too.
        columns = np.broadcast_arrays(*truncation, weights)
        return TruncatedMixture(law, *(column[is_known] for column in columns))
    return law if truncation == (-math.inf, math.inf) else Truncated(law, *truncation)
