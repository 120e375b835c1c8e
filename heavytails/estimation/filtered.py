"""Series made ready for the families: sorted, and first passed through a filter if there is one."""

import math
from collections.abc import Sequence

import numpy as np

from heavytails_kernels.jit.decorators import Indices, Matrix, Vector
from heavytails_kernels.volatility import recursion as kernels

from ..core.family import SortedBatch
from ..data.sorting import sort_batch, sort_keeping_order
from ..volatility.filters import Filter


def make_batch(
    values: Vector, starts: Indices, zeros: str, filter: Filter | None, turnover: float = 1.0
) -> tuple[SortedBatch, Matrix]:
    """The samples to fit, and for each a row of the series' own stats and its filter's state.

    Without a filter those rows are empty. Zeros are treated before it, or they would become a
    cluster of residuals. `turnover` is as in `SortedBatch`.
    """
    if filter is None:
        batch, filtering = sort_batch(values, starts, zeros), np.empty((starts.size - 1, 0))
    else:
        batch, filtering, _ = make_ordered_batch(values, starts, zeros, filter, turnover)
    return batch._replace(turnover=turnover), filtering


def make_ordered_batch(
    values: Vector, starts: Indices, zeros: str, filter: Filter | None, turnover: float = 1.0
) -> tuple[SortedBatch, Matrix, Vector]:
    """`make_batch`, and the samples in time order, with NaN on the days that are left out."""
    own, series = sort_keeping_order(values, starts, zeros)
    if filter is None:
        return own, np.empty((starts.size - 1, 0)), series
    states, residuals = filter._fit(series, starts[:-1], starts, turnover)
    return sort_batch(residuals, starts), np.hstack([own.stats, states]), residuals


def shift_and_scale(state: Sequence[float]) -> tuple[float, float]:
    """Tomorrow's mu and sigma."""
    return state[kernels.MU], math.sqrt(state[kernels.VARIANCE])
