"""Sorting samples and treating their zeros once, for every family to read."""

import itertools

import numpy as np

from heavytails_kernels.contract.sample import STATS
from heavytails_kernels.jit.decorators import Indices, Matrix, Vector
from heavytails_kernels.samples.screen import screen_rows

from ..arguments import ZEROS
from ..core.family import SortedBatch

_NO_SERIES = np.empty(0)


def _sorted_samples(values: Vector, starts: Indices) -> Vector:
    values = values + 0.0  # A copy in which -0.0 is 0.0, so that the order of ties cannot show.
    bounds = starts.tolist()
    count, length = len(bounds) - 1, bounds[1] if len(bounds) > 1 else 0
    # NumPy's sort is vectorised, releases the GIL, and beats Numba's by more than ten times.
    if bounds == [i * length for i in range(count + 1)]:
        values.reshape(count, length).sort()
    else:
        for start, stop in itertools.pairwise(bounds):
            values[start:stop].sort()
    return values


def screen_sorted(
    ordered: Vector, starts: Indices, zeros: str = "keep", series: Vector = _NO_SERIES
) -> SortedBatch:
    """A batch from samples that are already sorted, with `zeros` applied to them in place."""
    stats = np.empty((starts.size - 1, STATS))
    screen_rows(ordered, starts, ZEROS.index(zeros), series, stats)
    return SortedBatch(ordered, starts, stats)


def sort_batch(values: Vector, starts: Indices, zeros: str = "keep") -> SortedBatch:
    """A sorted copy of each sample values[starts[i]:starts[i + 1]], with its summary statistics."""
    return screen_sorted(_sorted_samples(values, starts), starts, zeros)


def sort_keeping_order(values: Vector, starts: Indices, zeros: str) -> tuple[SortedBatch, Vector]:
    """`sort_batch`, and the values that it holds in their own order, with NaN for those removed."""
    series = values + 0.0
    return screen_sorted(_sorted_samples(values, starts), starts, zeros, series), series


def treat_zeros(series: Vector, zeros: str) -> Vector:
    """One series as it is fitted, with NaN on the days that are left out. Never write to it."""
    if zeros == "keep":
        return series
    return sort_keeping_order(series, np.array([0, series.size]), zeros)[1]


def sort_rows(samples: Matrix) -> SortedBatch:
    """`sort_batch` for samples of one length, given as the rows of a matrix."""
    count, length = samples.shape
    return sort_batch(samples.reshape(-1), np.arange(count + 1) * length)
