"""Which points of a sample a plot shows. NumPy alone, so that the HTML report can share it."""

import math
from typing import Any, NamedTuple

import numpy as np

from heavytails_kernels.jit.decorators import Indices, Vector

from ..arguments import COUNT
from ..diagnostics._inputs import varying_values

_BODY_TAIL = 0.005  # The share of each tail that a plot of the body leaves out.
_BODY_REACH = 12.0  # In spreads from the median, however many outliers there are.
_QQ_REACH = 3.0  # In distances from the median to the farthest value.


class Residuals(np.ndarray):
    """A view of values that are standardised residuals, so that a plot's axes can say so."""


class Statistics(NamedTuple):
    """A sample's moments and extremes. The skewness and the kurtosis have no bias correction."""

    mean: float
    deviation: float
    skewness: float
    kurtosis: float
    least: float
    greatest: float


class SortedValues:
    """A series' values, sorted and without the missing ones, and the ranges that plots show.

    Attributes:
        spread: Half the interquartile range; or the mean deviation, if ties make that 0.
        body: The range that a linear axis can show without squeezing the peak.
        farthest: The greatest distance of a value from the median.
        quantile_range: The quantiles that a QQ plot shows, so that one fit with a far heavier tail
            does not flatten the rest.
    """

    def __init__(self, data: Any) -> None:
        self.values = values = np.sort(varying_values(data, 2, "a plot"))
        self.size, self.are_residuals = values.size, isinstance(data, Residuals)
        self.median = median = float(values[(self.size - 1) // 2] + values[self.size // 2]) / 2.0
        quartiles = (self._at(0.75) - self._at(0.25)) / 2.0
        self.spread = quartiles or float(np.abs(values - median).mean())
        low = max(self._at(_BODY_TAIL), median - _BODY_REACH * self.spread)
        high = min(self._at(1.0 - _BODY_TAIL), median + _BODY_REACH * self.spread)
        self.body = (low, high) if low < high else (float(values[0]), float(values[-1]))
        self.farthest = float(np.abs(values[[0, -1]] - median).max())
        self.quantile_range = median - _QQ_REACH * self.farthest, median + _QQ_REACH * self.farthest

    def label(self, of_values: str, of_residuals: str = "Standardised residual") -> str:
        return of_residuals if self.are_residuals else of_values

    def _at(self, share: float) -> float:
        return float(self.values[round(share * (self.size - 1))])

    def widening_grid(self, count: int, margin: float = 0.0) -> Vector:
        """Points over the whole range and a share of it beyond: close at the peak, then wider."""
        beyond = margin * (self.values[-1] - self.values[0])
        ends = self.values[[0, -1]] + [-beyond, beyond]
        low, high = np.arcsinh((ends - self.median) / self.spread)
        grid: Vector = self.median + self.spread * np.sinh(np.linspace(low, high, count))
        grid[[0, -1]] = ends
        return grid

    def histogram(self, *, whole: bool, bins: int | None = None) -> tuple[Vector, Vector]:
        """Edges, and heights as a density of the whole sample.

        The bins are equal and cover the body; or with `whole` they cover all, widening outwards.
        """
        if bins is None:
            bins = min(max(round(1.3 * math.sqrt(self.size)), 5), 45 if whole else 70)
        bins = COUNT.check("bins", bins)
        edges = self.widening_grid(bins + 1) if whole else np.linspace(*self.body, bins + 1)
        return edges, np.histogram(self.values, edges)[0] / np.diff(edges) / self.size

    def ranks(self, count: int) -> Indices:
        """At most `count` ranks from 0: every one far out in the tails, fewer in the body."""
        if self.size <= count:
            return np.arange(self.size)
        reach = math.log(2.0 * self.size - 1.0)
        shares = 1.0 / (1.0 + np.exp(-np.linspace(-reach, reach, count)))
        return np.unique((shares * self.size).astype(np.int64))

    def positions(self, ranks: Indices) -> Vector:
        """The plotting positions (i - 1/2) / n of ranks i from 1."""
        return (ranks + 0.5) / self.size


def sample_statistics(values: Vector, weights: Vector | None = None) -> Statistics:
    """Missing values are dropped. Raises `DataError` if the rest do not vary, or are not finite."""
    weights = np.ones(values.size) if weights is None else weights
    counted = ~np.isnan(values) & (weights > 0.0)
    values, weights = values[counted], weights[counted]
    spread, total = SortedValues(values).spread, weights.sum()
    with np.errstate(all="ignore"):  # Powers of values beyond the range of a fit overflow.
        mean = np.average(values, weights=weights)
        centred = (values - mean) / spread
        squares = centred * centred
        powers = squares, squares * centred, squares**2
        second, third, fourth = (weights @ power / total for power in powers)
        deviation = spread * np.sqrt(second * total / (total - 1.0))
        moments = mean, deviation, third / second**1.5, fourth / second**2
    return Statistics(*map(float, (*moments, values.min(), values.max())))
