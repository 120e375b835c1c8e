"""The stop-loss distance between two distributions, which Rachev and SenGupta (1993) call chi."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from heavytails_kernels.jit.decorators import Vector
from heavytails_kernels.numerics.quadrature import NODES, WEIGHTS

from ..core.distribution import Distribution
from ..core.interface import stop_loss
from ._inputs import present_values

_TAILS = np.concatenate([np.geomspace(1e-12, 0.01, 60), np.linspace(0.012, 0.5, 245)])
_RESOLVED = 1e-9  # Two tail probabilities that agree more closely differ mostly by rounding.

Curve = Callable[[Vector], Vector]


def _sample_excess(ordered: Vector, sums_above: Vector, x: Vector) -> Vector:
    first = np.searchsorted(ordered, x)
    return (sums_above[first] - (ordered.size - first) * x) / ordered.size


def _quantile_grid(law: Distribution) -> Vector:
    points = np.concatenate([law.ppf(_TAILS), law.isf(_TAILS), [law.mode()]])
    return np.compress(np.isfinite(points), points)


def _describe(source: Any) -> tuple[Curve, Vector, float]:
    """E[(X - x)+] as a function of x, points that cover the distribution, and its mean."""
    if isinstance(source, Distribution):
        return functools.partial(stop_loss, source), _quantile_grid(source), source.mean()
    ordered = np.sort(present_values(source, 1, "a distance"))
    sums_above = np.append(np.cumsum(ordered[::-1])[::-1], 0.0)
    tails = np.concatenate([[0.0], _TAILS])
    grid = np.quantile(ordered, [*tails, *(1.0 - tails)], method="nearest")
    return functools.partial(_sample_excess, ordered, sums_above), grid, float(ordered.mean())


def _largest_size(curve: Curve, grid: Vector) -> float:
    """The maximum of |curve|, by a grid search that is refined six times about its best point."""
    largest = 0.0
    for _ in range(6):
        sizes = np.abs(curve(grid))
        best = int(np.argmax(sizes))
        largest = max(largest, float(sizes[best]))
        grid = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, grid.size - 1)], 41)
    return largest


def _areas(curve: Curve, lows: Vector, highs: Vector) -> Vector:
    half = 0.5 * (highs - lows)
    return half * (curve((lows + half)[:, None] + half[:, None] * NODES) @ WEIGHTS)


def _far_area(first: Curve, second: Curve, start: float, width: float) -> float:
    """The area between two tails, from `start` outwards in the direction of `width`.

    Panels double until rounding hides the gap, and the rest is summed as a geometric series.
    """
    cuts = start + width * (2.0 ** np.arange(int(math.log2(1e300 / max(abs(width), 1.0)))) - 1.0)
    own, other = (np.abs(_areas(tail, cuts[:-1], cuts[1:])) for tail in (first, second))
    gaps = own - other
    resolved = np.flatnonzero(np.abs(gaps) > _RESOLVED * np.maximum(own, other))
    gaps = gaps[: resolved[-1] + 1 if resolved.size else 0]
    ratio = gaps[-1] / gaps[-2] if gaps.size > 1 and gaps[-2] else 0.0
    return math.inf if ratio > 0.9999 else float(gaps.sum() + gaps[-1:].sum() * ratio / (1 - ratio))


def _distance_without_means(first: Distribution, second: Distribution) -> float:
    """By quadrature of the gap between the cdfs, whose area can be finite without the means."""
    low = min(first.ppf(0.01), second.ppf(0.01))
    high = max(first.isf(0.01), second.isf(0.01))
    near_peaks = (high - low) * np.geomspace(1e-25, 1.0, 100)  # A density can be infinite there.
    peaks = [law.mode() + side * near_peaks for law in (first, second) for side in (-1.0, 1.0)]
    cuts = np.unique(
        np.concatenate([_quantile_grid(first), _quantile_grid(second), *peaks]).clip(low, high)
    )

    def gap(x: Vector) -> Vector:
        return first.sf(x) - second.sf(x)

    right = _far_area(first.sf, second.sf, high, 0.1 * (high - low))
    left = _far_area(first.cdf, second.cdf, low, 0.1 * (low - high))
    if math.isinf(left) or math.isinf(right):
        return math.inf
    beyond = right + np.append(np.cumsum(_areas(gap, cuts[:-1], cuts[1:])[::-1])[::-1], 0.0)

    def area_beyond(x: Vector) -> Vector:
        following = np.searchsorted(cuts, x)
        found: Vector = beyond[following] + _areas(gap, x, cuts[following])
        return found

    return max(_largest_size(area_beyond, cuts), abs(float(beyond[0]) - left))


def stop_loss_distance(first: Any, second: Any) -> float:
    """The supremum over x of |the integral from x to infinity of (F - G)|.

    Where means exist it is the largest gap between `E[(X - x)+]` and `E[(Y - x)+]`.

    Args:
        first: A distribution or a sample, whose cdf is F.
        second: Another, whose cdf is G.

    Returns:
        The distance. Without means it is infinite, unless the two distributions' tails agree.
    """
    (own, own_points, own_mean), (other, other_points, other_mean) = map(_describe, (first, second))
    if math.isfinite(own_mean) and math.isfinite(other_mean):
        grid = np.union1d(own_points, other_points)
        return max(_largest_size(lambda x: own(x) - other(x), grid), abs(own_mean - other_mean))
    if math.isfinite(own_mean) or math.isfinite(other_mean):
        return math.inf
    return _distance_without_means(first, second)
