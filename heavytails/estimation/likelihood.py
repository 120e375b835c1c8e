"""Data as they were observed: weighted points, counts in cells, and a truncation."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from heavytails_kernels.jit.decorators import Vector
from heavytails_kernels.search.best import Data
from heavytails_kernels.search.loss import Observed, log_masses
from heavytails_kernels.search.summary import CORE, smooth_summary

from ..core.distribution import Distribution

WHOLE_LINE = (-math.inf, math.inf)
NOTHING = np.empty(0)

_STAND_INS = 500
_OPEN_REACH = 0.15  # Of the span of the finite edges: the mean depth of an open cell's values.
# The search sees counts with a total in this range, whatever their unit, as its tolerances need.
_LEAST_TOTAL, _LARGEST_TOTAL = 1e3, 1e5
# Widths of cells, as shares of the data's. Under the first, a difference of tails is less accurate
# than the density times the width. Under the second, that product serves a rough search.
_POINT_LIKE, _ROUGHLY_POINT_LIKE = 1e-4, 0.03
_MANY_CELLS = 300  # More are summarised for the rough search, by classes of about equal width.
_CLASS_RATIO = 1.2
_VALUES_PER_CELL = 12.0  # However full, a cell shows as much of a shape as so many values.
_TOO_MANY_CELLS, _SAME_EDGE = 20_000, 1e-3  # Among more, those that all but coincide are merged.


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
        data = self._resolved._observed
        below, above = law._log_tails(np.concatenate([[-np.inf], data.cuts, [np.inf]]))
        masses = np.empty(data.counts.size)
        log_masses(below, above, data.lows, data.highs, masses)
        densities = law._logpdf(law._scored_points(data.points))
        widths = [self._log_widths - self._resolved._log_widths]
        return np.concatenate([data.weights * densities, widths, data.counts * masses])

    def log_chances(self, law: Distribution) -> tuple[Vector, Vector]:
        """Each point's or cell's term for one value, but for a constant, and its weight."""
        data = self._resolved._observed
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
        shares = (np.arange(_STAND_INS) + 0.5) / _STAND_INS
        if not self.counts.size:
            return self.points[np.searchsorted(np.cumsum(self.weights), shares * self.size)]
        inside = (self.highs > low) & (self.lows < high)
        starts = np.append(self.points, np.where(inside, np.maximum(self.lows, low), self.lows))
        stops = np.append(self.points, np.where(inside, np.minimum(self.highs, high), self.highs))
        order = np.argsort(starts)
        starts, stops, masses = starts[order], stops[order], np.append(self.weights, self.counts)
        reached = np.cumsum(masses[order])
        cell = np.searchsorted(reached, shares * reached[-1])
        depth = 1.0 - (reached[cell] - shares * reached[-1]) / masses[order[cell]]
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

    # The forms that the compiled search reads.

    @cached_property
    def _body(self) -> tuple[float, float]:
        """The median, and the width of the data's body."""
        values = self.stand_ins()
        low, centre, high = values[[values.size // 4, values.size // 2, -values.size // 4]].tolist()
        return centre, 0.74 * (high - low) or float(np.ptp(values))

    @cached_property
    def _log_widths(self) -> float:
        """What the closed cells add to the log-likelihood by their widths, if they are narrow."""
        widths = self.highs - self.lows
        return float(self.counts @ np.log(np.where(widths < np.inf, widths, 1.0)))

    def _narrow_as_points(self, share: float) -> "Likelihood":
        if not self.counts.size:
            return self
        narrow = (self.highs - self.lows < share * self._body[1]) & (self.counts > 0.0)
        if not narrow.any():
            return self
        points = np.append(self.points, 0.5 * (self.lows[narrow] + self.highs[narrow]))
        order, wide = np.argsort(points), ~narrow
        weights = np.append(self.weights, self.counts[narrow])[order]
        cells = self.lows[wide], self.highs[wide], self.counts[wide]
        return Likelihood(self.scheme, points[order], weights, *cells, self.truncation)

    @cached_property
    def _resolved(self) -> "Likelihood":
        # Among few cells, as brackets are, a narrow one may hold a pole.
        return self._narrow_as_points(_POINT_LIKE if self.counts.size > _MANY_CELLS else 1e-8)

    def _summarised(self, centre: float, unit: float, kink: float) -> "Likelihood":
        """With each class of cells replaced by a few, as a summary does for points."""
        (least, greatest), parts = self.truncation, [(NOTHING, NOTHING, NOTHING)]
        logs, full = np.log(self.highs - self.lows), self.counts > 0.0
        classes = np.where(self.highs == greatest, np.inf, np.round(logs / math.log(_CLASS_RATIO)))
        classes[self.lows == least] = -np.inf
        for kind in np.unique(classes[full]):
            chosen = (classes == kind) & full
            lows, highs, counts = self.lows[chosen], self.highs[chosen], self.counts[chosen]
            places = highs if kind == -np.inf else lows if kind == np.inf else 0.5 * (lows + highs)
            order = np.argsort(places)
            places, shares = smooth_summary(places[order], counts[order], centre, CORE * unit, kink)
            if np.isinf(kind):
                end = np.full(places.size, least if kind < 0.0 else greatest)
                parts.append((end, places, shares) if kind < 0.0 else (places, end, shares))
            else:
                half = 0.5 * math.exp(np.average(logs[chosen], weights=counts))
                parts.append((places - half, places + half, shares))
        lows, highs, counts = map(np.concatenate, zip(*parts, strict=True))
        return replace(self, lows=lows, highs=highs, counts=counts)

    @cached_property
    def _observed(self) -> Observed:
        """With an offset that makes its log-likelihood the true one."""
        full = self.counts > 0.0
        lows, highs, counts = self.lows[full], self.highs[full], self.counts[full]
        baselines = np.log(counts / self.size)
        offset = float(counts @ baselines)
        if self.truncation != WHOLE_LINE:
            last = zip(
                (lows, highs, counts, baselines), (*self.truncation, -self.size, 0.0), strict=True
            )
            lows, highs, counts, baselines = (np.append(*pair) for pair in last)
        edges = np.unique(np.concatenate([WHOLE_LINE, lows, highs]))
        ends = edges.searchsorted(lows), edges.searchsorted(highs)
        return Observed(self.points, self.weights, edges[1:-1], *ends, counts, baselines, offset)

    @property
    def is_merged_for_search(self) -> bool:
        return self._resolved.counts.size > _TOO_MANY_CELLS

    def for_search(self, positive: bool, is_local: bool) -> tuple[Data, float]:
        """What the search reads, and what to add to the log-likelihood that it reports."""
        exact = outline = self._resolved
        if self.is_merged_for_search:
            step = _SAME_EDGE * self._body[1]
            lows, highs, counts = merge_cells(exact.lows, exact.highs, exact.counts, step)
            exact = outline = replace(exact, lows=lows, highs=highs, counts=counts)
        knots, offset = NOTHING, exact._observed.offset
        if self.counts.size:
            if exact.counts.size > _MANY_CELLS:
                outline = exact._narrow_as_points(_ROUGHLY_POINT_LIKE)
            knots = np.unique(np.concatenate([outline.points, outline.lows, outline.highs]))
            knots, offset = knots[np.isfinite(knots)], offset + self._log_widths - exact._log_widths
        rough_offset = outline._observed.offset
        if outline is not exact or exact.counts.size > _MANY_CELLS:
            widths = exact._log_widths - outline._log_widths
            outline = outline._summarised(*self._body, 0.0 if positive else math.inf)
            rough_offset = outline._observed.offset + widths
        full = self.counts > 0.0
        cells = int(np.count_nonzero(full))
        total = (
            min(max(self.size, self.points.size or _LEAST_TOTAL), _LARGEST_TOTAL)
            if self.counts.size
            else self.size**2 / float(self.weights @ self.weights)  # Kish's effective size.
        )
        data = Data(
            exact._observed._replace(offset=0.0),
            outline._observed._replace(offset=rough_offset - exact._observed.offset),
            knots,
            float(np.append(self.points[:1], self.highs[full]).min()),
            float(np.append(self.points[-1:], self.lows[full]).max()),
            total / self.size,
            min(self.size, self.points.size + _VALUES_PER_CELL * cells) if cells else total,
            is_local,
        )
        return data, offset
