"""The `Sample` of a series that is weighted, truncated, rounded or censored."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from heavytails_kernels.contract import sample as stat
from heavytails_kernels.jit.decorators import Indices, Vector
from heavytails_kernels.samples.flags import flag_samples

from ..core.distribution import Distribution
from ..core.family import SortedBatch
from ..core.flags import ZERO_FLAGS_WITH_A_RESOLUTION, Flags, flags_of, literal
from ..core.truncated import as_seen
from ..data.sorting import screen_sorted, sort_keeping_order, treat_zeros
from ..errors import DataError
from ..limits import limits
from .censoring import censor_again
from .results import Bools
from .sample import NOTHING, WHOLE_LINE, Sample, merge_intervals
from .spec import FitSpec

# Whole weights up to this total become repeated values, which the families' own kernels can fit.
_MOST_REPEATS = 1_000_000


def sample_of_series(series: Vector, spec: FitSpec) -> Sample:
    """One series as its specification says it was observed, with its zeros treated.

    Missing values, and those of weight 0, are left out. Raises DataError if the weights or the
    resolution do not suit the data, or a value could not have been seen.
    """
    if not spec.is_observed:
        return Sample.of_values(treat_zeros(series, spec.zeros))
    if spec.censored is None and spec.resolution is None:
        sample = _with_zeros_counted(series, spec)
    else:
        sample = _checked(treat_zeros(series, spec.zeros), spec)
    if spec.resolution is not None and (series == 0.0).any():
        sample.flags = _zero_flags(series, spec)
    if spec.weights is not None:
        sample.unweighted = series[(spec.weights > 0.0) & ~np.isnan(series)]
    return sample


def _with_zeros_counted(series: Vector, spec: FitSpec) -> Sample:
    """The sample of exact values, with weighted counts of its rounded and stale zeros."""
    sample = _checked(series, spec)
    if spec.weights is not None and sample.is_unweighted:  # Whole weights are repeated values.
        present = ~np.isnan(series)
        sample.series = series = series[present].repeat(spec.weights[present].astype(np.int64))
        spec = spec._replace(weights=None)
    is_zero = series == 0.0
    if not is_zero.any():
        return sample
    if spec.zeros == "keep":  # The points are sorted already, and nothing is to change.
        batch = screen_sorted(sample.points, np.array([0, sample.points.size]))
    else:
        batch, series = sort_keeping_order(series, np.array([0, series.size]), spec.zeros)
        sample = _checked(series, spec)
    if spec.weights is not None:
        counts = batch.stats[0, stat.ROUNDED_ZEROS : stat.STALE_ZEROS + 1]
        counts[:] = np.round(counts * spec.weights[is_zero].mean())
    sample.zero_stats = batch.stats[0, stat.ZERO_POLICY : stat.TAILS]
    return sample


def _zero_flags(series: Vector, spec: FitSpec) -> Flags:
    """The flags of rounded data whose zeros are not those of rounding."""
    exact = _with_zeros_counted(series, FitSpec(spec.zeros, weights=spec.weights))
    stats, bits = np.zeros((1, stat.STATS)), np.zeros(1, np.int64)
    if exact.zero_stats is not None:
        stats[0, stat.SIZE], stats[0, stat.ZERO_POLICY : stat.TAILS] = exact.size, exact.zero_stats
        flag_samples(stats, bits)
    return flags_of(bits.item(), ZERO_FLAGS_WITH_A_RESOLUTION)


def _checked(series: Vector, spec: FitSpec) -> Sample:
    """Leave out the missing values, and check the others against how they were observed."""
    kept, weights, steps = ~np.isnan(series), spec.weights, spec.resolution
    if weights is not None:
        _require_positive(weights, "weights", kept, may_be_zero=True)
        if kept.any() and not (kept := kept & (weights > 0.0)).any():
            raise DataError("Every weight is 0, so there is nothing to fit.")
        weights = weights[kept]
    if np.ndim(steps):
        _require_positive(steps, "resolution", kept, may_be_zero=False)
        steps = steps[kept]
    lows = highs = values = series[kept]
    if steps is not None:
        if np.isinf(values).any():
            raise DataError("The series holds an infinite value. Correct it, or make it NaN.")
        lows, highs = values - 0.5 * steps, values + 0.5 * steps
        if (lows >= highs).any():
            raise DataError("The resolution is lost in the rounding of floats. Leave it out.")
    truncation = spec.truncate or WHOLE_LINE
    if truncation != WHOLE_LINE:
        _require_seen((lows, highs), truncation)
    censored = spec.censored if any(map(len, spec.censored or ())) else None
    if censored is not None:
        _require_seen(censored.edges, truncation)
        if not values.size + len(censored.between) + min(censored.below.size, censored.above.size):
            raise DataError("Every value is censored on the same side, so no fit is the best.")
    spec = FitSpec(weights=weights, truncate=truncation, resolution=steps, censored=censored)
    if weights is not None and weights.sum() <= _MOST_REPEATS:
        values, spec = _repeated(values, spec)
    sample = _build(values, spec)
    sample.series = series
    return sample


def _require_positive(given: Vector, name: str, present: Bools, may_be_zero: bool) -> None:
    if given.shape != present.shape:
        raise DataError(f"{name} has {given.size:,} numbers, and the series {present.size:,}.")
    is_bad = present & ~((given >= 0.0 if may_be_zero else given > 0.0) & (given < np.inf))
    if is_bad.any():
        at, least = int(np.argmax(is_bad)), "0 or more" if may_be_zero else "above 0"
        raise DataError(f"{name} must be finite and {least}, but position {at} has {given[at]:g}.")


def _require_seen(edges: tuple[Vector, Vector], truncation: tuple[float, float]) -> None:
    """Refuse points, or intervals with these ends, that lie outside the truncation."""
    (lows, highs), (low, high) = edges, truncation
    is_outside = (highs < low) | (lows > high)
    if lows is not highs:
        is_outside |= (lows < highs) & ((highs == low) | (lows == high))
    if is_outside.any():
        at = int(np.argmax(is_outside))
        raise DataError(
            f"{np.count_nonzero(is_outside)} of the values, such as "
            f"{highs[at] if highs[at] <= low else lows[at]:g}, lie outside the truncation from "
            f"{low:g} to {high:g}, where nothing could be seen. Leave them out, or widen truncate."
        )


def _repeated(values: Vector, spec: FitSpec) -> tuple[Vector, FitSpec]:
    """Each value as often as its weight says, if the weights are whole; else both unchanged."""
    if spec.weights is None or (spec.weights != np.floor(spec.weights)).any():
        return values, spec
    times, steps = spec.weights.astype(np.int64), spec.resolution
    limits.check("series_length", int(times.sum()))
    steps = steps.repeat(times) if np.ndim(steps) else steps
    return values.repeat(times), spec._replace(weights=None, resolution=steps)


def _build(values: Vector, spec: FitSpec) -> Sample:
    """From exact values in their own order, none missing, whose specification has been checked."""
    points, weights, steps = values + 0.0, spec.weights, spec.resolution
    intervals = [(NOTHING, NOTHING, NOTHING)]
    if steps is not None:
        if weights is None and not np.ndim(steps):
            points, weights = np.unique(points, return_counts=True)
        counts = np.ones(points.size) if weights is None else weights
        intervals.append((points - 0.5 * steps, points + 0.5 * steps, counts))
        points = weights = NOTHING
    elif weights is None:
        points.sort()
        weights = np.ones(points.size)
    else:
        order = np.argsort(points)
        points, weights = points[order], weights[order]
    if spec.censored is not None:
        lows, highs = spec.censored.edges
        intervals.append((lows, highs, np.ones(lows.size)))
    lows, highs, counts = map(np.concatenate, zip(*intervals, strict=True))
    if counts.size:
        lows, highs = lows.clip(*spec.truncate), highs.clip(*spec.truncate)
        lows, highs, counts = merge_intervals(lows, highs, counts)
    simulate = partial(_simulate, values, spec)
    return Sample(points, weights, lows, highs, counts, spec.truncate, simulate)


def _simulate(
    values: Vector, spec: FitSpec, law: Distribution, generator: np.random.Generator
) -> Sample:
    """A new sample, observed as these values were. Fractional weights go to the new values."""
    values, spec = _repeated(values, spec)
    law = as_seen(law, spec.truncate)
    if spec.censored is None:
        drawn = law.rvs(values.size, generator)
    else:
        drawn, censored = censor_again(values, spec.censored, spec.truncate, law, generator)
        spec = spec._replace(censored=censored)
    if (steps := spec.resolution) is not None and values.size:
        origin = values if np.ndim(steps) else values[0]
        drawn = origin + steps * np.round((drawn - origin) / steps)
    return _build(drawn, spec)


def summary_stats(sample: Sample) -> Vector:
    """Those of the exact points, but the size and the distinct values include the intervals."""
    points = sample.points
    stats = np.zeros(stat.STATS)
    stat.describe(points, stats)
    if stats[stat.TIES] > 1.0:
        stats[stat.TIES] = round(sample.weights[points == stats[stat.TIED_VALUE]].sum())
    stats[stat.SIZE] = max(round(sample.size), 1)
    stats[stat.DISTINCT] += np.count_nonzero(sample.counts)
    return stats


def batch_of_samples(samples: Sequence[Sample]) -> SortedBatch:
    """Only the plain samples have values in the batch. All have their summary statistics."""
    runs = [sample.points if sample.is_plain else NOTHING for sample in samples]
    batch = screen_sorted(np.concatenate([NOTHING, *runs]), np.cumsum([0, *map(len, runs)]))
    for stats, sample in zip(batch.stats, samples, strict=True):
        if not sample.is_plain:
            stats[:] = summary_stats(sample)
        if sample.zero_stats is not None:
            stats[stat.ZERO_POLICY : stat.TAILS] = sample.zero_stats
    return batch._replace(samples=samples, flags=[sample.flags for sample in samples])


def observed_batch(values: Vector, starts: Indices, spec: FitSpec) -> SortedBatch:
    """The batch of these series' samples. One that is refused is empty, and has the reason."""
    samples = []
    for row in range(starts.size - 1):
        try:
            samples.append(sample_of_series(values[starts[row] : starts[row + 1]], spec.of(row)))
        except DataError as error:
            samples.append(Sample(NOTHING, NOTHING, flags=(literal(str(error), "unusable"),)))
    return batch_of_samples(samples)
