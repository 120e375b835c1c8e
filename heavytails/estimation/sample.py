"""Data as they were observed: weighted points, counts in intervals, and a truncation."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from heavytails_kernels.jit.decorators import Matrix, Vector
from heavytails_kernels.search.loss import Observations, log_masses

from ..core.distribution import Distribution
from ..core.flags import Flags
from ..core.interface import log_densities, log_tails, scored_points
from ..core.truncated import as_seen
from ..volatility.filters import Pick

WHOLE_LINE = (-math.inf, math.inf)
NOTHING = np.empty(0)

_PSEUDO_VALUES = 500
_OPEN_DEPTH = 0.15  # The mean depth of an open interval's values, over the finite edges' span.
_LEVELS = (np.arange(_PSEUDO_VALUES) + 0.5) / _PSEUDO_VALUES
MANY_INTERVALS = 300
# In an interval this much narrower than the data, a difference of tail probabilities is less
# accurate than the density times the width. Among few intervals a narrow one may hold a pole.
_POINT_LIKE, _POINT_LIKE_AMONG_FEW = 1e-4, 1e-8


def merge_intervals(
    lows: Vector, highs: Vector, counts: Vector, step: float = 0.0
) -> tuple[Vector, Vector, Vector]:
    """Equal intervals as one. With a `step`, also those whose edges round to the same multiples."""
    rounded = (np.round(edges / step) if step else edges for edges in (lows, highs))
    low_ranks, high_ranks = (np.unique(edges, return_inverse=True)[1] for edges in rounded)
    keys = low_ranks * counts.size + high_ranks
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    totals = np.bincount(group, counts).astype(np.float64)
    if not step:
        return lows[first], highs[first], totals
    low, high = (np.bincount(group, counts * edges) / totals for edges in (lows, highs))
    return low, high, totals


@dataclass(eq=False)
class Sample:
    """Exact `points`, sorted, with their `weights`, and `counts` of values in intervals.

    Interval i runs from lows[i] to highs[i]. Intervals may overlap, be open, or be empty. No value
    could be seen outside `truncation`, and no interval reaches beyond it. A sample comes from
    `of_values`, `observed.sample_of_series` or `bins.sample_of_bins`.
    """

    points: Vector
    weights: Vector
    lows: Vector = field(default_factory=NOTHING.view)
    highs: Vector = field(default_factory=NOTHING.view)
    counts: Vector = field(default_factory=NOTHING.view)
    truncation: tuple[float, float] = WHOLE_LINE
    # If each value has a truncation of its own: their lows, highs and total weights. `truncation`
    # is then their hull.
    ranges: tuple[Vector, Vector, Vector] | None = None
    # From a distribution and a generator, a new sample that is observed as this one was. That of
    # a series may also be given the values' probabilities. None for plain values.
    simulate: Callable[..., "Sample"] | None = None
    # The exact values in time order, with NaN on the days that are left out. Counts may repeat
    # a value there, but not in `unweighted`, which only a weighted sample has.
    series: Vector = field(default_factory=NOTHING.view)
    unweighted: Vector | None = None
    series_stats: Vector | None = None  # Summary statistics, for the ties, zeros and price grid.
    flags: Flags = ()  # What every fit to these data should report.
    # For a filter's residuals: the shift and scale that turn one into the next period's return;
    # and, if the filter has estimated parameters, `Filter._refilter` for this series.
    units: tuple[float, float] = (0.0, 1.0)
    refilter: Callable[[int, Pick], tuple[Matrix, Matrix]] | None = None

    @classmethod
    def of_values(cls, series: Vector) -> "Sample":
        """Plain values in time order, with NaN for missing ones."""
        values = series[~np.isnan(series)]
        sample = cls(np.sort(values), np.ones(values.size), series=series)
        sample.values, sample.is_plain = values, True  # Known here, so not worked out again.
        return sample

    @cached_property
    def values(self) -> Vector:
        """`series` without its missing days. Never write to them."""
        return self.series[~np.isnan(self.series)]

    @cached_property
    def size(self) -> float:
        """How many values the weights and counts stand for."""
        return float(self.weights.sum()) + math.fsum(self.counts)

    @cached_property
    def is_unweighted(self) -> bool:
        """Whether the data are points alone, each of weight 1."""
        return not self.counts.size and bool((self.weights == 1.0).all())

    @property
    def is_truncated(self) -> bool:
        return self.truncation != WHOLE_LINE or self.ranges is not None

    @cached_property
    def is_plain(self) -> bool:
        """Whether the data are an ordinary sample, which a family's own estimator can fit."""
        return not self.is_truncated and self.is_unweighted

    def as_seen(self, law: Distribution) -> Distribution:
        """The distribution of the values that could be seen."""
        if self.ranges is None:
            return as_seen(law, self.truncation)
        return as_seen(law, self.ranges[:2], self.ranges[2])

    def terms(self, law: Distribution) -> Vector:
        """The log-likelihood's terms: the points', the intervals', then any truncation's.

        Those of plain values are in time order.
        """
        if self.is_plain:
            values = self.values if self.series.size else self.points
            return log_densities(law, scored_points(law, values))
        data = self.resolved.for_kernels
        below, above = log_tails(law, np.concatenate([[-np.inf], data.cuts, [np.inf]]))
        masses = np.empty(data.counts.size)
        log_masses(below, above, data.lows, data.highs, masses)
        densities = log_densities(law, scored_points(law, data.points))
        widths = [self.log_widths - self.resolved.log_widths]
        return np.concatenate([data.weights * densities, widths, data.counts * masses])

    def log_probabilities(self, law: Distribution) -> tuple[Vector, Vector]:
        """Each point's or interval's term for one value, up to a constant, and its weight."""
        if self.is_plain:
            return self.terms(law), self.weights
        data = self.resolved.for_kernels
        weights = np.concatenate([data.weights, [0.0], data.counts])
        return self.terms(law)[weights > 0.0] / weights[weights > 0.0], weights[weights > 0.0]

    @property
    def has_whole_weights(self) -> bool:
        """Whether the weights count values. Relative ones that differ are never all whole."""
        return all((weights == np.floor(weights)).all() for weights in (self.weights, self.counts))

    def loglik(self, law: Distribution) -> float:
        """It is -inf if the distribution cannot have given the data."""
        with np.errstate(invalid="ignore"):
            total = float(self.terms(law).sum())
        return -math.inf if math.isnan(total) else total

    def pseudo_sample(self, low: float = -math.inf, high: float = math.inf) -> Vector:
        """Sorted plain values with about the same quantiles, for starting values and scales."""
        return self.points if self.is_unweighted else self.quantiles(_LEVELS, low, high)

    def quantiles(self, levels: Vector, low: float = -math.inf, high: float = math.inf) -> Vector:
        """The data's quantiles at these rising levels.

        Counts are spread evenly over their intervals within (low, high), and exponentially over
        open ones.
        """
        if not self.counts.size:
            return self.points[np.searchsorted(np.cumsum(self.weights)[:-1], levels * self.size)]
        inside = (self.highs > low) & (self.lows < high)
        starts = np.append(self.points, np.where(inside, np.maximum(self.lows, low), self.lows))
        stops = np.append(self.points, np.where(inside, np.minimum(self.highs, high), self.highs))
        order = np.argsort(starts)
        starts, stops, masses = starts[order], stops[order], np.append(self.weights, self.counts)
        reached = np.cumsum(masses[order])
        index = np.searchsorted(reached, levels * reached[-1])
        depth = 1.0 - (reached[index] - levels * reached[-1]) / masses[order[index]]
        depth, start, stop = depth.clip(1e-4, 1.0 - 1e-4), starts[index], stops[index]
        reach = _OPEN_DEPTH * (self.span[1] - self.span[0] or abs(self.span[0]) or 1.0)
        with np.errstate(invalid="ignore"):
            evenly = start + depth * (stop - start)
            values = np.where(np.isinf(start), stop + reach * np.log(depth), evenly)
            return np.sort(np.where(np.isinf(stop), start - reach * np.log1p(-depth), values))

    @cached_property
    def span(self) -> tuple[float, float]:
        """The least and the greatest of the points and the finite edges."""
        known = np.concatenate([self.points[:1], self.points[-1:], self.lows, self.highs])
        known = known[np.isfinite(known)] if self.counts.size else known
        return float(known.min()), float(known.max())

    @cached_property
    def body(self) -> tuple[float, float]:
        """The median, and the width of the data's body."""
        values = self.pseudo_sample()
        low, centre, high = values[[values.size // 4, values.size // 2, -values.size // 4]].tolist()
        return centre, 0.74 * (high - low) or float(np.ptp(values))

    @cached_property
    def log_widths(self) -> float:
        """What the widths of the closed intervals add to the log-likelihood, if they are narrow."""
        widths = self.highs - self.lows
        return float(self.counts @ np.log(np.where(widths < np.inf, widths, 1.0)))

    def narrow_as_points(self, share: float) -> "Sample":
        """With each interval narrower than this share of the body as a point at its middle."""
        if not self.counts.size:
            return self
        narrow = (self.highs - self.lows < share * self.body[1]) & (self.counts > 0.0)
        if not narrow.any():
            return self
        points = np.append(self.points, 0.5 * (self.lows[narrow] + self.highs[narrow]))
        order, wide = np.argsort(points), ~narrow
        weights = np.append(self.weights, self.counts[narrow])[order]
        intervals = self.lows[wide], self.highs[wide], self.counts[wide]
        return Sample(points[order], weights, *intervals, self.truncation, self.ranges)

    @cached_property
    def resolved(self) -> "Sample":
        """With the intervals that are too narrow to integrate over as points."""
        is_many = self.counts.size > MANY_INTERVALS
        return self.narrow_as_points(_POINT_LIKE if is_many else _POINT_LIKE_AMONG_FEW)

    @cached_property
    def for_kernels(self) -> Observations:
        """As the compiled search reads it, with an offset that gives the true log-likelihood."""
        lows, highs, counts, baselines, offset = self.lows, self.highs, self.counts, NOTHING, 0.0
        if counts.size:
            lows, highs, counts = (column[counts > 0.0] for column in (lows, highs, counts))
            baselines = np.log(counts / self.size)
            offset = float(counts @ baselines)
        if self.is_truncated:
            starts, stops, seen = self.ranges or np.array([*self.truncation, self.size])[:, None]
            last = starts, stops, -seen, np.zeros(seen.size)
            lows, highs, counts, baselines = np.hstack([(lows, highs, counts, baselines), last])
        edges = np.sort(np.concatenate([WHOLE_LINE, lows, highs]))
        edges = edges[np.concatenate([[True], edges[1:] > edges[:-1]])]
        ends = edges.searchsorted(lows), edges.searchsorted(highs)
        cuts = edges[1:-1]  # The finite edges, at which the tail probabilities are evaluated.
        return Observations(self.points, self.weights, cuts, *ends, counts, baselines, offset)
