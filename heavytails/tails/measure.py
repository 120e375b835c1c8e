"""The estimators of a tail index, and the intervals that follow from them."""

from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy.special import ndtri

from heavytails_kernels.contract.result import PARAMS
from heavytails_kernels.contract.sample import SIZE
from heavytails_kernels.jit.decorators import Matrix
from heavytails_kernels.statistics import tails as kernels

from ..arguments import Integer, Interval, Options
from ..core.family import Estimator, SortedBatch
from ..estimation.model import TailModel
from ..estimation.results import Results
from .common import LEAST_SIZE, SIGNS, TAIL_FLAGS, refuse_pegs, sign_of

_METHODS = {
    "corrected_hill": kernels.CORRECTED_HILL,
    "deep_corrected_hill": kernels.DEEP_CORRECTED_HILL,
    "hill": kernels.HILL,
    "gpd": kernels.GPD,
}


class _IndexEstimator(Estimator):
    def fit_rows(self, batch: SortedBatch) -> Matrix:
        """The errors are widened for losses that cluster, which takes the values in time order."""
        rows, sizes = super().fit_rows(batch), batch.stats[:, SIZE].copy()
        kernels.widen_errors(batch.series, batch.starts, sizes, self._settings, rows)
        return refuse_pegs(rows, batch)


@lru_cache
def _estimator(method: str, sign: float, count: int) -> Estimator:
    return _IndexEstimator(
        kernel=kernels.fit_index,
        nparams=1,
        settings=[_METHODS[method], sign, count],
        flags=TAIL_FLAGS,
        least_size=LEAST_SIZE,
        microseconds=50.0 if method == "gpd" else 8.0,
        needs_order=True,
    )


def index_model(method: str, side: str, k: int | None) -> TailModel:
    sign, count = sign_of(side), 0 if k is None else Integer(kernels.LEAST_COUNT).check("k", k)
    method = Options(_METHODS).check("method", method)
    return TailModel("a tail index", partial(_estimator, method, sign, count))


def estimates(results: Results, side: str) -> dict[str, Any]:
    """The columns of a `TailIndex`, in the data's units; NaN where there is no estimate."""
    params = np.where(results.is_usable[:, None], results.params, np.nan)
    xi, error, k, threshold = params[:, kernels.XI - PARAMS : kernels.THRESHOLD - PARAMS + 1].T
    shifts, scales = results.units
    return {
        "index": as_index(xi),
        "xi": xi,
        "k": np.fmax(k, 0.0).astype(np.int64),  # 0 without an estimate.
        "flags": results.flags,
        "standard_error": error,
        "threshold": SIGNS[side] * shifts + scales * threshold,
        "nobs": results.nobs,
        "message": results.message,
    }


def indices(results: Results) -> Matrix:
    """Each estimate of the index; NaN where there is none."""
    xi = np.where(results.is_usable, results.params[:, kernels.XI - PARAMS], np.nan)
    return np.asarray(as_index(xi))


def as_index(xi: Any) -> Any:
    """A tail that is lighter than any power has an infinite index."""
    with np.errstate(divide="ignore"):
        return 1.0 / (np.maximum(xi, 0.0) + 0.0)


def deviations(level: float) -> float:
    """How many standard errors an interval reaches on each side."""
    level = Interval(0.0, 1.0).check("level", level)
    return float(ndtri(0.5 + 0.5 * level))


def index_interval(xi: Any, error: Any, level: float) -> tuple[Any, Any]:
    """The normal interval for xi, inverted."""
    reach = deviations(level) * error
    return as_index(xi + reach), as_index(xi - reach)
