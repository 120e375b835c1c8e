"""Series made ready for the families: sorted, and first passed through a filter if there is one."""

import math
from collections.abc import Sequence

import numpy as np

from heavytails_kernels.jit.decorators import Indices, Matrix, Vector
from heavytails_kernels.volatility import recursion as kernels

from ..core.family import SortedBatch
from ..data.sorting import sort_batch, sort_keeping_order
from ..volatility.filters import Filter
from .notes import FILTER_NOTES as FILTER_NOTES


def make_batch(
    values: Vector, starts: Indices, zeros: str, filter: Filter | None
) -> tuple[SortedBatch, Matrix]:
    """The samples to fit, and for each a row of the series' own facts and its filter's state.

    Without a filter those rows are empty. Zeros are treated before it, or they would become a
    cluster of residuals.
    """
    if filter is None:
        return sort_batch(values, starts, zeros), np.empty((starts.size - 1, 0))
    own, series = sort_keeping_order(values, starts, zeros)
    states, residuals = filter._fit(series, starts[:-1], starts)
    return sort_batch(residuals, starts), np.hstack([own.facts, states])


def shift_and_scale(state: Sequence[float]) -> tuple[float, float]:
    """Tomorrow's mu and sigma."""
    return state[kernels.MU], math.sqrt(state[kernels.VARIANCE])
