"""Tail indices of a batch of series, as rows, and the intervals that follow from them."""

import numbers
from typing import Any

import numpy as np
from scipy.special import ndtri

from heavytails_kernels.contract.sample import SIZE
from heavytails_kernels.jit.decorators import Matrix, Vector
from heavytails_kernels.statistics import tails as kernels

from ..arguments import Integer, Options
from ..core.family import Estimator, SortedBatch
from .common import FLAGS, LEAST_SIZE

NAME = "a tail index"
_METHODS = {
    "corrected_hill": kernels.CORRECTED_HILL,
    "deep_corrected_hill": kernels.DEEP_CORRECTED_HILL,
    "hill": kernels.HILL,
    "gpd": kernels.GPD,
}


def index_estimator(method: str, sign: float, k: int | None) -> Estimator:
    Options(_METHODS).check("method", method)
    count = 0 if k is None else Integer(kernels.LEAST_COUNT).check("k", k)
    return Estimator(
        kernel=kernels.fit_index,
        nparams=1,
        settings=[_METHODS[method], sign, count],
        flags=FLAGS,
        least_size=LEAST_SIZE,
        microseconds=50.0 if method == "gpd" else 8.0,
    )


def index_rows(estimator: Estimator, batch: SortedBatch, series: Vector) -> Matrix:
    """`series` holds the batch's values in time order."""
    rows, sizes = estimator.fit_batch(batch), batch.stats[:, SIZE].copy()
    kernels.widen_errors(series, batch.starts, sizes, estimator._settings, rows)
    return rows


def as_index(xi: Any) -> Any:
    """A tail that is lighter than any power has an infinite index."""
    with np.errstate(divide="ignore"):
        return 1.0 / (np.maximum(xi, 0.0) + 0.0)


def deviations(level: float) -> float:
    """How many standard errors an interval reaches on each side."""
    if not (isinstance(level, numbers.Real) and 0.0 < level < 1.0):
        raise ValueError(f"level is a share between 0 and 1, such as 0.95; got {level!r}")
    return float(ndtri(0.5 + 0.5 * level))


def index_interval(xi: Any, error: Any, level: float) -> tuple[Any, Any]:
    """The normal interval for xi, inverted."""
    reach = deviations(level) * error
    return as_index(xi + reach), as_index(xi - reach)
