"""The four kernels that define a law, and risk figures from them for many fits at once.

`params` are the law's parameters in the order of its class. Points are finite and within the
closed support, in any order; probabilities are strictly between 0 and 1.

    logpdf(x, params, out)
    log_tails(x, params, log_below, log_above)    log P(X <= x) and log P(X > x)
    quantile(below, above, params, out)           below + above = 1; the smaller one is exact
    excess(x, params, upper, out)                 E[(X - x)+] if `upper`, else E[(x - X)+]

`excess` is inf where that tail has no mean.
"""

import math

import numpy as np

from ..jit.callback import BOOL, VECTOR, VOID, Callback
from ..jit.decorators import Matrix, Vector, kernel

LOGPDF = Callback(VOID, VECTOR, VECTOR, VECTOR)
LOG_TAILS = Callback(VOID, VECTOR, VECTOR, VECTOR, VECTOR)
QUANTILE = Callback(VOID, VECTOR, VECTOR, VECTOR, VECTOR)
EXCESS = Callback(VOID, VECTOR, VECTOR, BOOL, VECTOR)

as_logpdf = LOGPDF.converter()
as_log_tails = LOG_TAILS.converter()
as_quantile = QUANTILE.converter()
as_excess = EXCESS.converter()


@kernel
def risk_rows(
    quantile_address: int,
    excess_address: int,
    params: Matrix,
    levels: Vector,
    short: bool,
    value_at_risk: Matrix,
    shortfall: Matrix,
) -> None:
    """Losses at each level for each row of parameters; a short position loses as X rises."""
    quantile, excess = as_quantile(quantile_address), as_excess(excess_address)
    tails = np.empty(levels.size)
    for j in range(levels.size):
        tails[j] = 1.0 - levels[j]
    below, above = (levels, tails) if short else (tails, levels)
    for i in range(params.shape[0]):
        threshold, beyond = value_at_risk[i], shortfall[i]
        quantile(below, above, params[i], threshold)
        excess(threshold, params[i], short, beyond)
        for j in range(levels.size):
            threshold[j] = threshold[j] if short else -threshold[j]
            is_finite = math.isfinite(threshold[j])
            beyond[j] = threshold[j] + beyond[j] / tails[j] if is_finite else threshold[j]
