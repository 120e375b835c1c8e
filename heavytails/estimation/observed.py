"""The `Sample` of a series that is weighted, truncated, rounded or censored."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from heavytails_kernels.jit.decorators import Indices, Vector

from ..core.distribution import Distribution
from ..core.family import SortedBatch
from ..core.flags import literal
from ..core.truncated import TruncatedMixture, as_seen
from ..data.sorting import screen_sorted, treat_zeros
from ..errors import DataError
from ..limits import limits
from .censoring import censor_again
from .results import Bools
from .sample import NOTHING, WHOLE_LINE, Sample, merge_intervals
from .screening import OF_SERIES, screen_series, summary_stats, weigh_stats
from .spec import FitSpec


def sample_of_series(series: Vector, spec: FitSpec) -> Sample:
    """One series as its specification says it was observed, with its zeros treated.

    Missing values, and those of weight 0, are left out. Raises DataError if the weights or the
    resolution do not suit the data, or a value could not have been seen.
    """
    if not spec.is_observed:
        return Sample.of_values(treat_zeros(series, spec.zeros))
    censored = spec.censored if any(map(len, spec.censored or ())) else None
    spec = spec._replace(truncate=spec.truncate or WHOLE_LINE, censored=censored)
    is_counted, unweighted = _counted(series, spec), None
    counted = series[is_counted], _select(spec, is_counted)
    _check_seen(*counted)
    if spec.relative:
        series = np.where(is_counted, series, np.nan)
    elif _can_repeat(counted[1], spec.most_repeats):
        unweighted, (series, spec) = counted[0], _repeated(*counted)
    is_zero = series == 0.0
    series, stats, flags = screen_series(series, spec)
    kept = ~np.isnan(series)
    if spec.weights is not None:
        kept &= spec.weights > 0.0
        unweighted = series[kept]
        spec = spec._replace(weights=effective_weights(spec, series))
        weigh_stats(stats, series[kept], spec.weights[kept], spec.weights[is_zero], spec.relative)
    sample = _build(series[kept], _select(spec, kept))
    sample.series, sample.unweighted = series, unweighted
    sample.series_stats, sample.flags = stats, flags
    return sample


def effective_weights(spec: FitSpec, series: Vector) -> Any:
    """Relative weights, scaled to sum to Kish's (1965) effective sample size. Counts stay."""
    kept = ~np.isnan(series) & (spec.weights > 0.0)
    if not (spec.relative and kept.any()):
        return spec.weights
    weights = spec.weights / spec.weights[kept].max()  # First, so that no square overflows.
    return weights * (weights[kept].sum() / (weights[kept] @ weights[kept]))


def _counted(series: Vector, spec: FitSpec) -> Bools:
    """Which values are present and have some weight, once their weights and steps are checked."""
    kept, low = ~np.isnan(series), spec.truncate[0] if spec.censored is None else None
    arrays = {spec.weights_name: spec.weights, "resolution": spec.resolution, "truncate": low}
    for name, given in arrays.items():
        if np.ndim(given) and given.size != series.size:
            raise DataError(f"{name} has {given.size:,} numbers, and the series {series.size:,}.")
    if spec.weights is not None:
        _require_positive(spec.weights, spec.weights_name, kept, may_be_zero=True)
        if kept.any() and not (kept := kept & (spec.weights > 0.0)).any():
            raise DataError("Every weight is 0, so there is nothing to fit.")
    if np.ndim(spec.resolution):
        _require_positive(spec.resolution, "resolution", kept, may_be_zero=False)
    return kept


def _require_positive(given: Vector, name: str, present: Bools, may_be_zero: bool) -> None:
    is_bad = present & ~((given >= 0.0 if may_be_zero else given > 0.0) & (given < np.inf))
    if is_bad.any():
        at, least = int(np.argmax(is_bad)), "0 or more" if may_be_zero else "above 0"
        raise DataError(f"{name} must be finite and {least}, but position {at} has {given[at]:g}.")


def _select(spec: FitSpec, rows: Bools | Indices) -> FitSpec:
    """The specification of some of a series' exact values."""
    weights, steps, ends = spec.weights, spec.resolution, spec.truncate
    if np.ndim(ends[0]) and spec.censored is None:
        ends = ends[0][rows], ends[1][rows]
    weights, steps = (one[rows] if np.ndim(one) else one for one in (weights, steps))
    return spec._replace(weights=weights, truncate=ends, resolution=steps)


def _check_seen(values: Vector, spec: FitSpec) -> None:
    """Refuse values that could not have been observed as the specification says."""
    lows = highs = values
    if spec.resolution is not None:
        if np.isinf(values).any():
            raise DataError("The series holds an infinite value. Correct it, or make it NaN.")
        lows, highs = values - 0.5 * spec.resolution, values + 0.5 * spec.resolution
        if (lows >= highs).any():
            raise DataError("The resolution is lost in the rounding of floats. Leave it out.")
    (low, high), censored = spec.truncate, spec.censored
    if censored is not None:
        if not values.size + len(censored.between) + min(censored.below.size, censored.above.size):
            raise DataError("Every value is censored on the same side, so no fit is the best.")
        lows, highs = np.hstack([(lows, highs), censored.edges])
        if np.ndim(low):
            if censored.below.size or low.size != lows.size:
                raise DataError(
                    "With a truncation for each value, CensoredData needs one for every value, "
                    "and none that is left-censored."
                )
            # Their order is lost, and the likelihood does not need it. Pair them by rank.
            low = np.sort(low)[np.argsort(np.argsort(lows))]
    if not np.all(low < high):
        raise DataError(
            "truncate needs a low below a high for each value. An open end is -inf or inf."
        )
    is_outside = (highs < low) | (lows > high) | (lows < highs) & ((highs == low) | (lows == high))
    if is_outside.any():
        at = int(np.argmax(is_outside))
        low, high = (np.broadcast_to(end, lows.shape)[at] for end in (low, high))
        raise DataError(
            f"{np.count_nonzero(is_outside)} of the values, such as "
            f"{highs[at] if highs[at] <= low else lows[at]:g}, lie outside the truncation from "
            f"{low:g} to {high:g}, where nothing could be seen. Leave them out, or widen truncate."
        )


def _can_repeat(spec: FitSpec, most: float = np.inf) -> bool:
    """Whether there are whole counts, of at most this total."""
    counts = spec.weights
    return counts is not None and counts.sum() <= most and (counts == np.floor(counts)).all()


def _repeated(values: Vector, spec: FitSpec) -> tuple[Vector, FitSpec]:
    """Each value as often as its whole count says."""
    times = spec.weights.astype(np.int64)
    limits.check("series_length", int(times.sum()))
    rows = np.arange(values.size).repeat(times)
    return values[rows], _select(spec._replace(weights=None), rows)


def _build(values: Vector, spec: FitSpec) -> Sample:
    """From exact values in their own order, none missing, whose specification has been checked."""
    points, weights, steps, ends = values + 0.0, spec.weights, spec.resolution, spec.truncate
    hull, ranges = ends, None
    if np.ndim(ends[0]):
        ranges = merge_intervals(
            ends[0], ends[1], np.ones(ends[0].size) if weights is None else weights
        )
        hull = (float(ends[0].min()), float(ends[1].max())) if ends[0].size else WHOLE_LINE
        ranges = ranges if ranges[0].size > 1 else None
    intervals = [(NOTHING, NOTHING, NOTHING)]
    if steps is not None:
        own_ends = ends if spec.censored is None else hull
        if weights is None and not np.ndim(steps) and not np.ndim(own_ends[0]):
            points, weights = np.unique(points, return_counts=True)
        counts = np.ones(points.size) if weights is None else weights
        lows, highs = ((points + side * steps).clip(*own_ends) for side in (-0.5, 0.5))
        intervals.append((lows, highs, counts))
        points = weights = NOTHING
    elif weights is None:
        points.sort()
        weights = np.ones(points.size)
    else:
        order = np.argsort(points)
        points, weights = points[order], weights[order]
    if spec.censored is not None:
        lows, highs = (edges.clip(*hull) for edges in spec.censored.edges)
        intervals.append((lows, highs, np.ones(lows.size)))
    lows, highs, counts = map(np.concatenate, zip(*intervals, strict=True))
    if counts.size:
        lows, highs, counts = merge_intervals(lows, highs, counts)
    simulate = partial(_simulate, values, spec)
    return Sample(points, weights, lows, highs, counts, hull, ranges, simulate)


def _simulate(
    values: Vector,
    spec: FitSpec,
    law: Distribution,
    generator: np.random.Generator,
    chances: Vector | None = None,
) -> Sample:
    """A new sample, observed as these values were. Fractional weights go to the new values.

    `chances` are the new values' probabilities in time order, if they are not independent.
    """
    if _can_repeat(spec):
        values, spec = _repeated(values, spec)
    seen = as_seen(law, spec.truncate)
    size = values.size + sum(map(len, spec.censored or ()))
    if isinstance(seen, TruncatedMixture):
        drawn = seen.ppf_of_each(generator.random(size) if chances is None else chances)
    else:
        drawn = seen.rvs(size, generator) if chances is None else np.asarray(seen.ppf(chances))
    if spec.censored is not None:
        hull = np.min(spec.truncate[0]), np.max(spec.truncate[1])
        drawn, censored = censor_again(values, spec.censored, hull, drawn, generator)
        spec = spec._replace(censored=censored)
    if (steps := spec.resolution) is not None and values.size:
        origin = values if np.ndim(steps) else values[0]
        drawn = origin + steps * np.round((drawn - origin) / steps)
    return _build(drawn, spec)


def batch_of_samples(samples: Sequence[Sample]) -> SortedBatch:
    """Only the plain samples have values in the batch. All have their summary statistics."""
    runs = [sample.points if sample.is_plain else NOTHING for sample in samples]
    batch = screen_sorted(np.concatenate([NOTHING, *runs]), np.cumsum([0, *map(len, runs)]))
    for stats, sample in zip(batch.stats, samples, strict=True):
        if not sample.is_plain:
            stats[:] = summary_stats(sample)
        if sample.series_stats is not None:
            stats[OF_SERIES] = sample.series_stats[OF_SERIES]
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
