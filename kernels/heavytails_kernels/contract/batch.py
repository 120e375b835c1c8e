"""The batch drivers, which run a family's kernels over many samples or fits without the GIL."""

import math
from collections.abc import Callable

import numpy as np

from ..jit.callback import VECTOR, VOID, Callback
from ..jit.decorators import Indices, Matrix, Vector, kernel, norefcount
from . import result
from .law import as_excess, as_quantile
from .result import LAW, LOGLIK, STATUS, refuse
from .sample import SAMPLE, Sample, as_sample
from .warm_start import AGE, new_warm_state

# fit(sample, settings, row): `settings` holds the family's options; `result` describes `row`.
FitKernel = Callable[[Sample, Vector, Vector], None]
FIT = Callback(VOID, SAMPLE, VECTOR, VECTOR)
as_fit = FIT.converter()

# Beyond these, squares and reciprocals of the data would leave the range of floats.
LEAST_SPREAD, LARGEST_VALUE = 1e-140, 1e140
# With this share of equal values a fit describes only the ties, even where a maximum exists.
MOST_TIES = 0.9


@norefcount
def _fit_sample(
    fit: FitKernel, sample: Sample, least_size: int, settings: Vector, row: Vector
) -> None:
    """Fit one sample, after the checks that hold for every family."""
    for column in range(row.size):
        row[column] = math.nan
    row[LAW] = 0.0
    if sample.values.size < least_size:
        refuse(row, result.TOO_FEW)
        return
    largest = max(-sample.values[0], sample.values[-1])
    if largest == math.inf:
        refuse(row, result.INFINITE)
    elif sample.distinct == 1:
        refuse(row, result.CONSTANT)
    elif sample.ties >= MOST_TIES * sample.values.size:
        refuse(row, result.TOO_MANY_TIES)
    elif sample.spread < LEAST_SPREAD or largest > LARGEST_VALUE:
        refuse(row, result.OUT_OF_RANGE)
    else:
        fit(sample, settings, row)
        if not (row[STATUS] >= result.FAILED or math.isfinite(row[LOGLIK])):
            refuse(row, result.NO_FINITE_LIKELIHOOD)


@kernel
def fit_rows(
    address: int,
    values: Vector,
    starts: Indices,
    stats: Matrix,
    turnover: float,
    least_size: int,
    settings: Vector,
    rows: Matrix,
) -> None:
    """Fit each sorted run values[starts[i]:starts[i + 1]] by the kernel at `address`.

    `stats` is (samples, STATS) and `rows` is (samples, result columns). `turnover` is the share of
    each run's values that the run before it lacks. Under 1, a family may warm-start from the
    previous fit.
    """
    fit, warm_state = as_fit(address), new_warm_state()
    for i in range(rows.shape[0]):
        warm_state[0, AGE] += turnover
        sample = as_sample(values[starts[i] : starts[i + 1]], stats[i], warm_state)
        _fit_sample(fit, sample, least_size, settings, rows[i])


@kernel
def value_at_risk_rows(
    quantile_address: int, params: Matrix, tails: Matrix, short: bool, losses: Matrix
) -> None:
    """Value at risk for many fits. `tails` and `losses` are (fits, levels).

    `params` is (fits, parameters). losses[i, j] is exceeded with probability tails[i, j]. The loss
    is -X, or X for a `short` position.
    """
    quantile, rest = as_quantile(quantile_address), np.empty(tails.shape[1])
    for i in range(params.shape[0]):
        for j in range(rest.size):
            rest[j] = 1.0 - tails[i, j]
        quantile(rest if short else tails[i], tails[i] if short else rest, params[i], losses[i])
        for j in range(rest.size):
            losses[i, j] = losses[i, j] if short else -losses[i, j]


@kernel
def shortfall_rows(
    excess_address: int, params: Matrix, tails: Matrix, short: bool, var: Matrix, shortfall: Matrix
) -> None:
    """Expected shortfall, given the `var` from `value_at_risk_rows`. Both are (fits, levels)."""
    excess, thresholds = as_excess(excess_address), np.empty(tails.shape[1])
    for i in range(params.shape[0]):
        losses, beyond = var[i], shortfall[i]
        for j in range(thresholds.size):
            thresholds[j] = losses[j] if short else -losses[j]
        excess(thresholds, params[i], short, beyond)
        for j in range(thresholds.size):
            is_finite = math.isfinite(losses[j])
            beyond[j] = losses[j] + beyond[j] / tails[i, j] if is_finite else losses[j]
