"""EDF statistics, and values to plot, for data that are weighted, truncated or in intervals.

They use the non-randomised probability integral transform of Czado, Gneiting and Held (2009): a
point goes to its cdf, and an interval's count is spread evenly between the cdfs of its edges.
Under the true distribution the result is uniform, however the data were observed.
"""

import numpy as np

from heavytails_kernels.jit.decorators import Vector

from ..core.distribution import Distribution
from ..core.interface import scored_points
from ..estimation.sample import Sample

_NARROWEST = 1e-9  # An interval with less probability than this counts as a point.
_MOST_PLOTTED = 20_000


def _shares(sample: Sample, law: Distribution) -> tuple[Vector, Vector]:
    """The knots (probability, share of the data) of the transformed data's piecewise linear cdf."""
    seen, least = sample.as_seen(law), 0.25 / max(sample.size, 1e3)
    lows, highs = seen.cdf(sample.lows), seen.cdf(sample.highs)
    wide, counts = highs - lows > _NARROWEST, sample.counts
    points = np.append(seen.cdf(scored_points(law, sample.points)), lows[~wide])
    # A value on an end of a fitted support would make Anderson and Darling's distance infinite.
    points = np.where(points <= 0.0, least, np.where(points >= 1.0, 1.0 - least, points))
    slopes = counts[wide] / (highs - lows)[wide]
    knots = np.concatenate([[0.0, 1.0], points, lows[wide], highs[wide]])
    jumps, bends = np.zeros((2, knots.size))
    jumps[2 : 2 + points.size] = np.append(sample.weights, counts[~wide])
    bends[2 + points.size :] = np.append(slopes, -slopes)
    order = np.argsort(knots)
    knots, rises = knots[order], np.zeros((knots.size, 2))
    rises[1:, 0], rises[:, 1] = np.cumsum(bends[order])[:-1] * np.diff(knots), jumps[order]
    shares = np.cumsum(rises)
    return knots.repeat(2), shares / shares[-1]


def observed_distances(sample: Sample, law: Distribution, bins: int) -> Vector:
    """The statistics of `goodness.TESTS`. For plain values they are the usual ones."""
    chances, shares = _shares(sample, law)
    gaps, (steps,) = shares - chances, np.nonzero(np.diff(chances))
    start, stop, first, last = chances[steps], chances[steps + 1], gaps[steps], gaps[steps + 1]
    width = stop - start
    cramer = width @ (first**2 + first * last + last**2) / 3.0
    # With the gap a + b u, the integrand is a^2 / u + (a + b)^2 / (1 - u) - b^2.
    slope = (last - first) / width
    at_0, at_1 = (first - slope * start)[1:], (last + slope * (1.0 - stop))[:-1]
    anderson = (
        at_0**2 @ np.log1p(width[1:] / start[1:])
        + at_1**2 @ np.log1p(width[:-1] / (1.0 - stop[:-1]))
        - slope**2 @ width
    )
    binned = np.diff(np.interp(np.linspace(0.0, 1.0, bins + 1), chances, shares))
    pearson = bins * np.sum((binned - 1.0 / bins) ** 2)
    sums = sample.size * np.array([anderson, cramer, pearson])
    return np.append(np.abs(gaps).max(), sums)


def values_to_plot(sample: Sample, law: Distribution) -> Vector:
    """Equally likely values that represent the data. Within an interval they follow the fit."""
    if sample.is_unweighted:
        return sample.points
    size = min(max(round(sample.size), sample.points.size), _MOST_PLOTTED)
    chances, shares = _shares(sample, law)
    reached = np.interp((np.arange(size) + 0.5) / size, shares, chances)
    return np.asarray(sample.as_seen(law).ppf(reached))
