"""Data as they were observed: weighted points, counts in cells, and a truncation."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from heavytails_kernels.jit.decorators import Vector
from heavytails_kernels.search.loss import Observations, log_masses

from ..core.distribution import Distribution

WHOLE_LINE = (-math.inf, math.inf)
NOTHING = np.empty(0)

_STAND_INS = 500
_OPEN_REACH = 0.15  # Of the span of the finite edges: the mean depth of an open cell's values.
_LEVELS = (np.arange(_STAND_INS) + 0.5) / _STAND_INS
MANY_CELLS = 300
# In a cell this much narrower than the data, a difference of tails is less accurate than the
# density times the width. Among few cells, as brackets are, a narrow one may hold a pole.
_POINT_LIKE, _POINT_LIKE_AMONG_FEW = 1e-4, 1e-8


class Scheme(Protocol):
    """How data came to be recorded."""

    def simulate(self, law: Distribution, generator: np.random.Generator) -> "Likelihood": ...


def merge_cells(
    lows: Vector, highs: Vector, counts: Vector, step: float = 0.0
) -> tuple[Vector, Vector, Vector]:
    """Equal cells as one. With a `step`, also those whose edges round to the same multiples."""
    ranks = (
        np.unique(np.round(edges / step) if step else edges, return_inverse=True)[1]
        for edges in (lows, highs)
    )
    keys = next(ranks) * counts.size + next(ranks)
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    totals = np.bincount(group, counts).astype(np.float64)
    if not step:
        return lows[first], highs[first], totals
    low, high = (np.bincount(group, counts * edges) / totals for edges in (lows, highs))
    return low, high, totals


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Exact `points`, sorted, with their `weights`, and `counts` of values in cells.

    Cell i runs from lows[i] to highs[i]. Cells may overlap, be open, or be empty. No value could
    be seen outside `truncation`, and no cell reaches beyond it.
    """

    scheme: Scheme
    points: Vector
    weights: Vector
    lows: Vector
    highs: Vector
    counts: Vector
    truncation: tuple[float, float] = WHOLE_LINE

    @cached_property
    def size(self) -> float:
        """How many values the weights and counts stand for."""
        return float(self.weights.sum()) + math.fsum(self.counts)

    @cached_property
    def is_unweighted(self) -> bool:
        """Whether the data are points alone, each of weight 1."""
        return not self.counts.size and bool((self.weights == 1.0).all())

    @property
    def is_plain(self) -> bool:
        """Whether the data are an ordinary sample, which a family's own estimator can fit."""
        return self.truncation == WHOLE_LINE and self.is_unweighted

    def terms(self, law: Distribution) -> Vector:
        """What the log-likelihood is the sum of: the points, the cells, then any truncation."""
        data = self.resolved.observed
        below, above = law._log_tails(np.concatenate([[-np.inf], data.cuts, [np.inf]]))
        masses = np.empty(data.counts.size)
        log_masses(below, above, data.lows, data.highs, masses)
        densities = law._logpdf(law._scored_points(data.points))
        widths = [self.log_widths - self.resolved.log_widths]
        return np.concatenate([data.weights * densities, widths, data.counts * masses])

    def log_chances(self, law: Distribution) -> tuple[Vector, Vector]:
        """Each point's or cell's term for one value, but for a constant, and its weight."""
        data = self.resolved.observed
        weights = np.concatenate([data.weights, [0.0], data.counts])
        return self.terms(law)[weights > 0.0] / weights[weights > 0.0], weights[weights > 0.0]

    @property
    def has_whole_weights(self) -> bool:
        """Whether weights count values, rather than say how much each one matters."""
        return all((weights == np.floor(weights)).all() for weights in (self.weights, self.counts))

    def loglik(self, law: Distribution) -> float:
        """It is -inf if the law cannot have given the data."""
        with np.errstate(invalid="ignore"):
            total = float(self.terms(law).sum())
        return -math.inf if math.isnan(total) else total

    def simulate(
        self, law: Distribution, count: int, generator: np.random.Generator
    ) -> list["Likelihood"]:
        """So many sets of data from a law, each observed as these were."""
        return [self.scheme.simulate(law, generator) for _ in range(count)]

    def stand_ins(self, low: float = -math.inf, high: float = math.inf) -> Vector:
        """A sorted sample with about the same shares, spread over the cells within a range."""
        if self.is_unweighted:
            return self.points
        if not self.counts.size:
            return self.points[np.searchsorted(np.cumsum(self.weights), _LEVELS * self.size)]
        inside = (self.highs > low) & (self.lows < high)
        starts = np.append(self.points, np.where(inside, np.maximum(self.lows, low), self.lows))
        stops = np.append(self.points, np.where(inside, np.minimum(self.highs, high), self.highs))
        order = np.argsort(starts)
        starts, stops, masses = starts[order], stops[order], np.append(self.weights, self.counts)
        reached = np.cumsum(masses[order])
        cell = np.searchsorted(reached, _LEVELS * reached[-1])
        depth = 1.0 - (reached[cell] - _LEVELS * reached[-1]) / masses[order[cell]]
        depth, start, stop = depth.clip(1e-4, 1.0 - 1e-4), starts[cell], stops[cell]
        reach = _OPEN_REACH * (self.span[1] - self.span[0] or abs(self.span[0]) or 1.0)
        with np.errstate(invalid="ignore"):
            values = np.where(
                np.isinf(start), stop + reach * np.log(depth), start + depth * (stop - start)
            )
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
        values = self.stand_ins()
        low, centre, high = values[[values.size // 4, values.size // 2, -values.size // 4]].tolist()
        return centre, 0.74 * (high - low) or float(np.ptp(values))

    @cached_property
    def log_widths(self) -> float:
        """What the closed cells add to the log-likelihood by their widths, if they are narrow."""
        widths = self.highs - self.lows
        return float(self.counts @ np.log(np.where(widths < np.inf, widths, 1.0)))

    def narrow_as_points(self, share: float) -> "Likelihood":
        if not self.counts.size:
            return self
        narrow = (self.highs - self.lows < share * self.body[1]) & (self.counts > 0.0)
        if not narrow.any():
            return self
        points = np.append(self.points, 0.5 * (self.lows[narrow] + self.highs[narrow]))
        order, wide = np.argsort(points), ~narrow
        weights = np.append(self.weights, self.counts[narrow])[order]
        cells = self.lows[wide], self.highs[wide], self.counts[wide]
        return Likelihood(self.scheme, points[order], weights, *cells, self.truncation)

    @cached_property
    def resolved(self) -> "Likelihood":
        """With the cells that are as good as points made into points."""
        is_many = self.counts.size > MANY_CELLS
        return self.narrow_as_points(_POINT_LIKE if is_many else _POINT_LIKE_AMONG_FEW)

    @cached_property
    def observed(self) -> Observations:
        """For the kernels, with an offset that makes its log-likelihood the true one."""
        lows, highs, counts, baselines, offset = self.lows, self.highs, self.counts, NOTHING, 0.0
        if counts.size:
            lows, highs, counts = (column[counts > 0.0] for column in (lows, highs, counts))
            baselines = np.log(counts / self.size)
            offset = float(counts @ baselines)
        if self.truncation != WHOLE_LINE:
            last = np.array([*self.truncation, -self.size, 0.0])[:, None]
            lows, highs, counts, baselines = np.hstack([(lows, highs, counts, baselines), last])
        edges = np.sort(np.concatenate([WHOLE_LINE, lows, highs]))
        edges = edges[np.concatenate([[True], edges[1:] > edges[:-1]])]
        ends = edges.searchsorted(lows), edges.searchsorted(highs)
        return Observations(
            self.points, self.weights, edges[1:-1], *ends, counts, baselines, offset
        )
