"""Goodness-of-fit statistics of a sorted sample, or of many refitted resamples.

A distribution enters as the log-odds log(F / (1 - F)) of each value, which keeps both tails
accurate.
"""

import math
from collections.abc import Callable

import numpy as np

from ..contract.law import as_log_tails, as_logpdf
from ..jit.decorators import Indices, Matrix, Vector, kernel, reduction, scalar
from ..numerics.ranks import count_below
from ..numerics.vecmath import exp, log1p

KS, AD, CVM, CHI2 = range(4)
STATISTICS = 4

# A cubic that is this close at a span's middle is replaced by one on each half, which is about
# 16 times as close.
_ODDS_TOLERANCE = 1e-5
_FIRST_SPANS = 16

LogPdf = Callable[[Vector, Vector, Vector], None]
LogTails = Callable[[Vector, Vector, Vector, Vector], None]


@reduction
def _squared_distances(odds: Vector, below: Vector) -> tuple[float, float]:
    """The statistics of Anderson-Darling and Cramer-von Mises; fills `below` with F."""
    size = odds.size
    logs = squares = 0.0
    for i in range(size):
        lesser = exp(-abs(odds[i]))
        log_total = log1p(lesser)
        below[i] = (lesser if odds[i] < 0.0 else 1.0) / (1.0 + lesser)
        position = (i + 0.5) / size
        log_below, log_above = min(odds[i], 0.0) - log_total, min(-odds[i], 0.0) - log_total
        logs += position * log_below + (1.0 - position) * log_above
        squares += (below[i] - position) ** 2
    return -size - 2.0 * logs, squares + 1.0 / (12.0 * size)


@kernel
def _chi_square(below: Vector, bins: int, cuts: Indices) -> float:
    size = below.size
    total, start, reached = 0.0, 0, 0.0
    for j in range(bins):
        if cuts.size:
            stop = cuts[j] if j < bins - 1 else size
            edge = below[stop - 1] if j < bins - 1 else 1.0
            total += (stop - start) ** 2 / max(edge - reached, 0.0)
            reached = edge
        else:  # In whole numbers, so that equal tallies give exactly equal statistics.
            stop = count_below(below, (j + 1) / bins) if j < bins - 1 else size
            total += (stop - start) ** 2 * bins
        start = stop
    return total / size - size


@kernel
def distances(odds: Vector, bins: int, cuts: Indices, out: Vector) -> None:
    """Fill `out` with the four statistics, from rising log-odds.

    Chi-square has `bins` bins of equal probability, or if there are `cuts`, bins that end on the
    values of those ranks.
    """
    size = odds.size
    below = np.empty(size)
    out[AD], out[CVM] = _squared_distances(odds, below)
    widest = 0.0
    for i in range(size):
        widest = max(widest, abs(below[i] - (i + 0.5) / size))
    out[KS] = widest + 0.5 / size
    out[CHI2] = _chi_square(below, bins, cuts)


@kernel
def soften_ends(odds: Vector) -> None:
    """Give a value on an end of the support the tail probability 1 / (2 n) instead of 0.

    A fitted end often is the sample's extreme, which would make every Anderson-Darling
    statistic infinite.
    """
    for i in range(odds.size):
        if math.isinf(odds[i]):
            odds[i] = math.copysign(math.log(2.0 * odds.size - 1.0), odds[i])


@scalar
def _cubic(
    x: Vector, odds: Vector, slopes: Vector, low: int, high: int, point: float
) -> tuple[float, float]:
    """Hermite's cubic between two known values, and its slope times their distance."""
    width = x[high] - x[low]
    share = (point - x[low]) / width
    rise, first, last = odds[high] - odds[low], slopes[low] * width, slopes[high] * width
    square, cube = 3.0 * rise - 2.0 * first - last, first + last - 2.0 * rise
    value = odds[low] + share * (first + share * (square + share * cube))
    return value, first + share * (2.0 * square + 3.0 * share * cube)


@scalar
def _is_cubic(x: Vector, odds: Vector, slopes: Vector, low: int, middle: int, high: int) -> bool:
    """Whether the Hermite cubic from `low` to `high` matches the value and slope at `middle`."""
    width = x[high] - x[low]
    value, slope = _cubic(x, odds, slopes, low, high, x[middle])
    error = abs(value - odds[middle]) + 0.25 * abs(slope - slopes[middle] * width)
    # A check near either end would prove nothing.
    return bool(error < _ODDS_TOLERANCE and abs(2.0 * (x[middle] - x[low]) - width) < 0.5 * width)


@kernel
def _evaluate(
    logpdf: LogPdf,
    log_tails: LogTails,
    x: Vector,
    params: Vector,
    chosen: Indices,
    odds: Vector,
    slopes: Vector,
) -> None:
    """The exact log-odds, and its slope, at the chosen positions."""
    work = np.empty((4, chosen.size))
    for j in range(chosen.size):
        work[0, j] = x[chosen[j]]
    log_tails(work[0], params, work[1], work[2])
    logpdf(work[0], params, work[3])
    for j in range(chosen.size):
        odds[chosen[j]] = work[1, j] - work[2, j]
        slopes[chosen[j]] = math.exp(work[3, j] - work[1, j] - work[2, j])


@kernel
def fill_log_odds(
    logpdf_address: int, log_tails_address: int, x: Vector, params: Vector, odds: Vector
) -> None:
    """The log-odds of sorted values inside the support, to about 1e-6.

    A cdf can cost far more than a fit, so it is evaluated at a hundred or so values and
    interpolated between them. Spans are halved until a cubic fits, which isolates any kink.
    """
    logpdf, log_tails = as_logpdf(logpdf_address), as_log_tails(log_tails_address)
    size = x.size
    slopes, lists = np.empty(size), np.empty((5, size), np.int64)
    chosen, lows, highs, next_lows, next_highs = lists[0], lists[1], lists[2], lists[3], lists[4]
    first_spans, count = min(_FIRST_SPANS, size - 1), 0
    for j in range(first_spans + 1):
        chosen[j] = j * (size - 1) // max(first_spans, 1)
        if j and chosen[j] - chosen[j - 1] > 1:
            lows[count], highs[count] = chosen[j - 1], chosen[j]
            count += 1
    _evaluate(logpdf, log_tails, x, params, chosen[: first_spans + 1], odds, slopes)
    while count:
        for j in range(count):
            chosen[j] = (lows[j] + highs[j]) // 2
        _evaluate(logpdf, log_tails, x, params, chosen[:count], odds, slopes)
        left_over = 0
        for j in range(count):
            fits = _is_cubic(x, odds, slopes, lows[j], chosen[j], highs[j])
            for low, high in ((lows[j], chosen[j]), (chosen[j], highs[j])):
                if fits:
                    for i in range(low + 1, high):
                        odds[i] = _cubic(x, odds, slopes, low, high, x[i])[0]
                elif high - low > 1:
                    next_lows[left_over], next_highs[left_over] = low, high
                    left_over += 1
        lows, highs, next_lows, next_highs, count = next_lows, next_highs, lows, highs, left_over


@kernel
def distance_rows(
    logpdf_address: int,
    log_tails_address: int,
    samples: Matrix,
    params: Matrix,
    supports: Matrix,
    bins: int,
    cuts: Indices,
    out: Matrix,
) -> None:
    """Fill `out`, (rows, STATISTICS), with `distances` for each sorted row of `samples`.

    `params` has each row's fitted parameters, and `supports`, (rows, 2), the ends of its support.
    """
    size = samples.shape[1]
    odds = np.empty(size)
    for row in range(samples.shape[0]):
        x = samples[row]
        first, stop = 0, count_below(x, supports[row, 1])
        while first < stop and x[first] <= supports[row, 0]:
            odds[first] = -math.inf
            first += 1
        for i in range(stop, size):
            odds[i] = math.inf
        if first < stop:
            inside = x[first:stop]
            fill_log_odds(logpdf_address, log_tails_address, inside, params[row], odds[first:stop])
        soften_ends(odds)
        distances(odds, bins, cuts, out[row])
