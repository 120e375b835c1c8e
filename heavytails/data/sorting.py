"""Sorting samples once, for every family to read."""

import itertools

import numpy as np

from heavytails_kernels.contract.sample import FACTS, describe_rows
from heavytails_kernels.jit.decorators import Indices, Matrix, Vector

from ..core.family import SortedBatch


def sort_batch(values: Vector, starts: Indices) -> SortedBatch:
    """A sorted copy of each run values[starts[i]:starts[i + 1]], with its facts."""
    values = values + 0.0  # A copy in which -0.0 is 0.0, so that the order of ties cannot show.
    bounds = starts.tolist()
    count, length = len(bounds) - 1, bounds[1] if len(bounds) > 1 else 0
    # NumPy's sort is vectorised, releases the GIL, and beats Numba's by more than ten times.
    if bounds == [i * length for i in range(count + 1)]:
        values.reshape(count, length).sort()
    else:
        for start, stop in itertools.pairwise(bounds):
            values[start:stop].sort()
    facts = np.empty((count, FACTS))
    describe_rows(values, starts, facts)
    return SortedBatch(values, starts, facts)


def sort_rows(samples: Matrix) -> SortedBatch:
    """`sort_batch` for samples of one length, given as the rows of a matrix."""
    count, length = samples.shape
    return sort_batch(samples.reshape(-1), np.arange(count + 1) * length)
