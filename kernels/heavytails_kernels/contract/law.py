"""The four kernels that define a distribution, and risk figures from them for many fits at once.

`params` are the distribution's parameters in the order of its class. Points are finite and within
the closed support, in any order; probabilities are strictly between 0 and 1.

    logpdf(x, params, out)
    log_tails(x, params, log_below, log_above)    log P(X <= x) and log P(X > x)
    quantile(below, above, params, out)           below + above = 1; the smaller one is exact
    excess(x, params, upper, out)                 E[(X - x)+] if `upper`, else E[(x - X)+]

`excess` is inf where that tail has no mean.
"""

import math

import numpy as np

from ..jit.callback import BOOL, VECTOR, VOID, Callback
from ..jit.decorators import Matrix, kernel

LOGPDF = Callback(VOID, VECTOR, VECTOR, VECTOR)
LOG_TAILS = Callback(VOID, VECTOR, VECTOR, VECTOR, VECTOR)
QUANTILE = Callback(VOID, VECTOR, VECTOR, VECTOR, VECTOR)
EXCESS = Callback(VOID, VECTOR, VECTOR, BOOL, VECTOR)

as_logpdf = LOGPDF.converter()
as_log_tails = LOG_TAILS.converter()
as_quantile = QUANTILE.converter()
as_excess = EXCESS.converter()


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
