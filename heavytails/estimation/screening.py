"""Zeros and summary statistics of data that are not plain, so that they get the same checks."""

import numpy as np

from heavytails_kernels.contract import sample as stat
from heavytails_kernels.jit.decorators import Vector
from heavytails_kernels.samples.screen import LEAST_RANK, rank_ratio

from ..core.flags import STALE_OR_PEAKED, Flags
from ..data.sorting import sort_keeping_order
from .sample import Sample
from .spec import FitSpec

# The statistics that come from the series, since a `Sample` has lost its zeros and its ties.
OF_SERIES = [stat.TIES, stat.TIED_VALUE, stat.ZEROS, *range(stat.ZERO_POLICY, stat.TAILS)]

_PEAK_EXCESS = 0.5  # A sharp peak can hold this share more zeros than its neighbours predict.
_STALE_SHARE = 0.01
_NARROW = 0.5  # An interval under this share of the body still places its values in a tail.


def screen_series(series: Vector, spec: FitSpec) -> tuple[Vector, Vector, Flags]:
    """The series with its zeros treated, its unweighted summary statistics, and any flag."""
    batch, treated = sort_keeping_order(series, np.array([0, series.size]), spec.zeros)
    stats = batch.stats[0]
    if spec.resolution is None or _is_finer_than_the_ticks(series, spec.resolution):
        return treated, stats, ()
    # The intervals account for the grid, for ties and for rounded zeros, so nothing is spread.
    stats[[stat.TIES, stat.GRID_SHARE]] = 0.0
    if spec.zeros == "drop":
        return treated, stats, ()
    rounded, stale = stats[stat.ROUNDED_ZEROS], stats[stat.STALE_ZEROS]
    stats[stat.ROUNDED_ZEROS] = 0.0
    if stale > _PEAK_EXCESS * rounded:
        return np.where(np.isnan(treated), np.nan, series), stats, ()
    stats[stat.STALE_ZEROS] = 0.0
    return series, stats, (STALE_OR_PEAKED,) if stale > _STALE_SHARE * stats[stat.SIZE] else ()


def _is_finer_than_the_ticks(series: Vector, steps: float | Vector) -> bool:
    """Whether the values lie further apart than their resolution explains, at 0 if any is 0."""
    present = ~np.isnan(series)
    distinct = np.unique(series[present])
    if distinct.size < 2:
        return False
    gap = np.sort(np.abs(distinct))[1] if 0.0 in distinct else np.median(np.diff(distinct))
    return bool(gap > 2.0 * (np.median(np.asarray(steps)[present]) if np.ndim(steps) else steps))


def weigh_stats(
    stats: Vector, values: Vector, weights: Vector, of_zeros: Vector, relative: bool
) -> None:
    """Turn the counts of ties and of zeros into their weights."""
    if of_zeros.size:
        columns = [stat.ZEROS, stat.ROUNDED_ZEROS, stat.STALE_ZEROS]
        stats[columns] = np.round(stats[columns] * of_zeros.mean())
    # A value that is counted many times is a tie, but one with a large relative weight is not.
    least = 2 if relative else 1
    if values.size and stats[stat.TIES] >= least:
        distinct, group = np.unique(values, return_inverse=True)
        totals = np.bincount(group, weights) * (np.bincount(group) >= least)
        stats[stat.TIES], stats[stat.TIED_VALUE] = round(totals.max()), distinct[totals.argmax()]


def summary_stats(sample: Sample) -> Vector:
    """Those of the exact points, but the size and the distinct values include the intervals."""
    stats = np.zeros(stat.STATS)
    stat.describe(sample.points, stats)
    stats[stat.SIZE] = max(round(sample.size), 1)
    stats[stat.DISTINCT] += np.count_nonzero(sample.counts)
    if sample.series_stats is not None and sample.size > 0.0:  # Resamples are never checked.
        stats[stat.TAILS :] = _tail_sketch(sample, stats[stat.SIZE])
    return stats


def _tail_sketch(sample: Sample, size: float) -> Vector:
    """As `samples.screen` finds it for plain values; NaN for a tail that wide intervals hide."""
    ranks = LEAST_RANK * rank_ratio(size) ** np.arange(stat.TAIL_RANKS)
    levels = np.minimum((np.floor(ranks - 0.5) + 0.5) / size, 0.5)
    with np.errstate(invalid="ignore"):  # The values may be infinite, and are refused later.
        left, right = sample.quantiles(np.append(levels, 1.0 - levels[::-1])).reshape(2, -1)
    if sample.counts.size:
        centre, width = sample.body
        is_wide = sample.highs - sample.lows > _NARROW * width
        left += np.nan if (sample.lows[is_wide] < centre).any() else 0.0
        right += np.nan if (sample.highs[is_wide] > centre).any() else 0.0
    return np.append(-left, right[::-1])
