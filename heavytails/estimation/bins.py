"""The `Sample` of grouped data: counts in adjoining bins, or percentiles."""

import math
from functools import partial
from typing import Any

import numpy as np

from heavytails_kernels.jit.decorators import Vector
from heavytails_kernels.search.loss import log_masses

from ..arguments import Interval
from ..core.distribution import Distribution
from ..core.flags import FLAGS, Flags
from ..core.interface import log_tails
from ..data.series import as_floats
from ..errors import DataError
from .sample import NOTHING, Sample

NO_SAMPLE_SIZE = FLAGS["no_sample_size"]


def _flat(values: Any, name: str) -> Vector:
    try:
        array = as_floats(values)
    except DataError as error:
        raise DataError(f"{name} must be a flat list of numbers; got {values!r:.60}.") from error
    if array.ndim != 1:
        raise DataError(f"{name} must be a flat list of numbers; got the shape {array.shape}.")
    return array.copy()


def _checked_edges(given: Any, bins: int) -> Vector:
    edges = _flat(given, "edges")
    if edges.size != bins + 1 or not bins:
        raise DataError(
            f"There are {edges.size} edges for {bins} counts, and there must be one more edge "
            "than counts. An open end is an edge of -inf or inf."
        )
    edges[[0, -1]] = np.where(np.isnan(edges[[0, -1]]), [-np.inf, np.inf], edges[[0, -1]])
    if np.isnan(edges).any():
        raise DataError(
            f"Edge {np.argmax(np.isnan(edges))} is missing. Only the outer edges may be open."
        )
    for at in np.flatnonzero(edges[1:] <= edges[:-1])[:1]:
        what = "has no width" if edges[at] == edges[at + 1] else "overlaps the one before it"
        raise DataError(
            f"The edges must rise, but {edges[at + 1]:g} follows {edges[at]:g} at position "
            f"{at + 1}, so a bin {what}. Sort the bins, or merge those two."
        )
    return edges


def _checked_counts(given: Any) -> Vector:
    counts = _flat(given, "counts")
    for at in np.flatnonzero(~(counts >= 0.0) | np.isinf(counts))[:1]:
        what = "missing" if np.isnan(counts[at]) else "negative" if counts[at] < 0 else "infinite"
        raise DataError(
            f"The count at position {at} is {what}. Counts are finite and 0 or more; "
            "give 0 for an empty bin."
        )
    if counts.size and not counts.any():
        raise DataError("Every count is 0, so there is nothing to fit.")
    return counts


def _flags_of_total(counts: Vector) -> Flags:
    if (counts == np.round(counts)).all():
        return ()
    total = math.fsum(counts)
    are_shares = abs(total - 100.0) < 1.0 or total < max(float(np.count_nonzero(counts)), 1.01)
    return (NO_SAMPLE_SIZE if are_shares else FLAGS["weighted_counts"],)


def sample_of_bins(edges: Any, counts: Any, nobs: float | None) -> tuple[Sample, slice]:
    """A sample whose bins cover the whole line, and which of those bins are the user's own.

    An empty bin is added beyond each closed outer edge. Raises `DataError` unless the edges rise
    and the counts are finite and not negative.
    """
    found = _checked_counts(counts)
    ends = _checked_edges(edges, found.size)
    flags = _flags_of_total(found) if nobs is None else ()
    if nobs is not None:
        found *= Interval(1.0, 1e18, "[)").check("nobs", nobs) / math.fsum(found)
    before, after = np.isfinite(ends[[0, -1]]).astype(int).tolist()
    cuts = ends[np.isfinite(ends)]
    lows, highs = np.append(-np.inf, cuts), np.append(cuts, np.inf)
    sample = Sample(NOTHING, NOTHING, lows, highs, np.pad(found, (before, after)), flags=flags)
    sample.simulate = partial(_simulate, sample)
    return sample, slice(before, before + found.size)


def expected_counts(bins: Sample, law: Distribution) -> Vector:
    """How many of the sample's values a distribution expects in each bin."""
    masses, lows = np.empty(bins.counts.size), np.arange(bins.counts.size)
    log_masses(*log_tails(law, np.append(bins.lows, np.inf)), lows, lows + 1, masses)
    return bins.size * np.exp(masses)


def _simulate(bins: Sample, law: Distribution, generator: np.random.Generator) -> Sample:
    expected = expected_counts(bins, law)
    counts = generator.multinomial(round(bins.size), expected / expected.sum())
    return Sample(NOTHING, NOTHING, bins.lows, bins.highs, counts.astype(np.float64))


def percentile_bins(percents: Any, values: Any) -> tuple[Vector, Vector]:
    """The edges and shares of the bins that percentiles mark off."""
    levels, points = _flat(percents, "percents"), _flat(values, "values")
    if levels.size != points.size or not levels.size:
        raise DataError(f"There are {levels.size} percents for {points.size} values. Pair them.")
    if not ((levels >= 0.0) & (levels <= 100.0)).all() or levels.max() <= 1.0:
        raise DataError(
            "percents lie between 0 and 100, as in [5, 25, 50, 75, 95]. "
            "Multiply probabilities by 100."
        )
    if not np.isfinite(points).all():
        raise DataError("A percentile is missing or infinite. Leave it and its percent out.")
    order = np.argsort(levels)
    levels, points = levels[order], points[order]
    for at in np.flatnonzero((np.diff(points) <= 0.0) | (np.diff(levels) == 0.0))[:1]:
        raise DataError(
            f"Percentiles must rise with their percents, but {levels[at]:g}% is {points[at]:g} "
            f"and {levels[at + 1]:g}% is {points[at + 1]:g}. Correct or leave out one of them."
        )
    return np.concatenate([[-np.inf], points, [np.inf]]), np.diff([0.0, *levels, 100.0]) / 100.0
