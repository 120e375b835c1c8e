"""Trading calendars: the days that a book's holdings share, and holidays recorded as zeros."""

import numpy as np

from heavytails_kernels.jit.decorators import Indices, Matrix, Vector

from ..estimation.results import Bools
from .scatter import row_blocks

MOST_MISSING = 0.25  # Of the gross exposure, for a day to count as one of the book's.

_LONGEST_CLOSURE = 12  # Rows. A longer gap is a halt or an end, and is not summed over.
_LEAST_LOG_RATIO = 12.0  # Of Poisson likelihoods. Chance passes it once in a million.


def shared_days(returns: Matrix, amounts: Vector) -> Bools:
    """Which rows are shared trading days. The returns of the others are summed into the next one.

    A row is not one if over `MOST_MISSING` of the gross exposure is closed, and soon reopens.
    """
    count, sizes = returns.shape[1], np.abs(amounts) if amounts.any() else np.ones(amounts.size)
    rows, live, closed = np.arange(count), np.zeros(count), np.zeros(count)
    for size, series in zip(sizes, returns, strict=True):
        gap = rows - np.maximum.accumulate(np.where(np.isnan(series), -1, rows))
        has_fallen = np.maximum.accumulate(series < 0.0)  # Cash has not, and so does not count.
        counted = size * ((gap <= _LONGEST_CLOSURE) & has_fallen)
        live += counted
        closed += counted * (gap > 0)
    is_open = closed <= (MOST_MISSING + 1e-12) * live
    last_open = np.maximum.accumulate(np.where(is_open, rows, -1))
    next_open = np.minimum.accumulate(np.where(is_open, rows, 2 * count + 1)[::-1])[::-1]
    kept: Bools = is_open | (next_open > count) | (next_open - last_open > _LONGEST_CLOSURE)
    return kept


def sum_between(returns: Matrix, days: Indices) -> Matrix:
    """Log returns summed from after each of `days` up to the next; NaN where there are none."""
    if days.size == returns.shape[-1]:
        return returns
    returns, firsts = returns[..., : days[-1] + 1], np.append(0, days[:-1] + 1)
    gaps = np.isnan(returns)
    sums = np.add.reduceat(np.where(gaps, 0.0, returns), firsts, axis=-1)
    return np.where(np.logical_and.reduceat(gaps, firsts, axis=-1), np.nan, sums)


def holidays(zeros: Bools) -> Bools:
    """Which of the zero returns, as (series, days), are those of a whole market that was closed.

    Two series are of one market if they share far more zeros than chance explains. One series
    alone cannot tell a holiday from a move that was rounded to 0.
    """
    found, counts = np.zeros_like(zeros), zeros.sum(axis=1)
    series = np.flatnonzero((counts > 1) & (2 * counts < zeros.shape[1]))  # Cash is of no market.
    marks, counts = zeros[series].astype(np.float32), counts[series]
    for rows in row_blocks(series.size):
        expected = np.outer(counts[rows], counts) / zeros.shape[1]
        shared = np.maximum(marks[rows] @ marks.T, expected)
        alike = shared * np.log(shared / expected) - (shared - expected) > _LEAST_LOG_RATIO
        np.fill_diagonal(alike[:, rows], False)
        found[series[rows]] = 2.0 * (alike @ marks) > alike.sum(axis=1, keepdims=True)
    found &= zeros
    return found
