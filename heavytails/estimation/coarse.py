"""A sample as the compiled search reads it: exactly, and coarsely for the first steps.

The coarse likelihood replaces many intervals by a few, with quadrature compression.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from heavytails_kernels.search.best import Data
from heavytails_kernels.search.compression import CORE, compress_around_kink

from .sample import MANY_INTERVALS, NOTHING, Sample, merge_intervals

# The search sees counts with a total in this range, whatever their unit, as its tolerances need.
_LEAST_TOTAL, _LARGEST_TOTAL = 1e3, 1e5
# However full it is, an interval says as much about the shape as this many exact values.
_VALUES_PER_INTERVAL = 12.0
# The coarse likelihood takes an interval this much narrower than the data for a point, and
# compresses the others in classes whose widths differ by this ratio.
ROUGHLY_POINT_LIKE, _CLASS_RATIO = 0.03, 1.2
# Beyond this many intervals, those whose edges agree to this share of the data's width are merged.
_TOO_MANY_INTERVALS, _SAME_EDGE = 20_000, 1e-3
_MANY_RANGES = 50


def _compressed(data: Sample, centre: float, core: float, kink: float) -> Sample:
    """With each class of intervals replaced by the nodes and weights of a Gauss rule."""
    (least, greatest), parts = data.truncation, [(NOTHING, NOTHING, NOTHING)]
    logs, full = np.log(data.highs - data.lows), data.counts > 0.0
    classes = np.where(data.highs == greatest, np.inf, np.round(logs / math.log(_CLASS_RATIO)))
    classes[data.lows == least] = -np.inf
    for kind in np.unique(classes[full]):
        chosen = (classes == kind) & full
        lows, highs, counts = data.lows[chosen], data.highs[chosen], data.counts[chosen]
        points = highs if kind == -np.inf else lows if kind == np.inf else 0.5 * (lows + highs)
        order = np.argsort(points)
        nodes, shares = compress_around_kink(points[order], counts[order], centre, core, kink)
        if np.isinf(kind):
            end = np.full(nodes.size, least if kind < 0.0 else greatest)
            parts.append((end, nodes, shares) if kind < 0.0 else (nodes, end, shares))
        else:
            half = 0.5 * math.exp(np.average(logs[chosen], weights=counts))
            parts.append((nodes - half, nodes + half, shares))
    lows, highs, counts = map(np.concatenate, zip(*parts, strict=True))
    return replace(data, lows=lows, highs=highs, counts=counts)


def _with_fewer_ranges(data: Sample, kink: float) -> Sample:
    """With many truncation ranges that share one end replaced by a Gauss rule in the other."""
    if data.ranges is None or data.ranges[2].size <= _MANY_RANGES:
        return data
    *ends, totals = data.ranges
    centre, width = data.body
    for side, (own, other) in enumerate([ends, ends[::-1]]):
        if np.isfinite(own).all() and (other == other[0]).all():
            order = np.argsort(own)
            nodes, totals = compress_around_kink(
                own[order], totals[order], centre, CORE * width, kink
            )
            same = np.full(nodes.size, other[0])
            return replace(data, ranges=(same, nodes, totals) if side else (nodes, same, totals))
    return data


def is_merged(data: Sample) -> bool:
    """Whether near intervals are merged, so that the search gives only a rough log-likelihood."""
    return data.resolved.counts.size > _TOO_MANY_INTERVALS


def effective_size(data: Sample) -> float:
    """Kish's, of a sample of points."""
    shares = data.weights / data.size
    return 1.0 / float(shares @ shares)


def for_search(
    data: Sample, scored: Callable[[Sample], Sample], lowest: float, is_local: bool
) -> tuple[Data, float]:
    """What the search reads, and what to add to the log-likelihood that it reports.

    `scored` moves points to where the family scores them, and the support starts at `lowest`.
    """
    points, exact = data.points, scored(data.resolved)
    kink = lowest if lowest > -math.inf else math.inf
    if not data.counts.size:
        size, ends = effective_size(data), (float(points[0]), float(points[-1]))
        both = exact.for_kernels, _with_fewer_ranges(exact, kink).for_kernels
        return Data(*both, NOTHING, *ends, size / data.size, size, is_local), 0.0

    if is_merged(data):
        step = _SAME_EDGE * data.body[1]
        lows, highs, counts = merge_intervals(exact.lows, exact.highs, exact.counts, step)
        exact = replace(exact, lows=lows, highs=highs, counts=counts)
    is_long = exact.counts.size > MANY_INTERVALS
    coarse = scored(exact.narrow_as_points(ROUGHLY_POINT_LIKE)) if is_long else exact
    knots = np.unique(np.concatenate([coarse.points, coarse.lows, coarse.highs]))
    lost = exact.log_widths - coarse.log_widths - exact.for_kernels.offset
    if is_long:
        centre, width = data.body
        coarse = _compressed(coarse, centre, CORE * width, kink)
    coarse = _with_fewer_ranges(coarse, kink)
    full = data.counts > 0.0
    found = Data(
        exact=exact.for_kernels._replace(offset=0.0),
        coarse=coarse.for_kernels._replace(offset=coarse.for_kernels.offset + lost),
        knots=knots[np.isfinite(knots)],
        least=float(np.append(points[:1], data.highs[full]).min()),
        greatest=float(np.append(points[-1:], data.lows[full]).max()),
        scale=min(max(data.size, points.size or _LEAST_TOTAL), _LARGEST_TOTAL) / data.size,
        size=min(data.size, points.size + _VALUES_PER_INTERVAL * int(full.sum())),
        is_local=is_local,
    )
    return found, exact.for_kernels.offset + data.log_widths - exact.log_widths
