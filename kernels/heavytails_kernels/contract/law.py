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
def value_at_risk_rows(
    quantile_address: int, params: Matrix, levels: Vector, short: bool, losses: Matrix
) -> None:
    """Losses at each level for each row of parameters; a short position loses as X rises."""
    quantile, tails = as_quantile(quantile_address), np.empty(levels.size)
    for j in range(levels.size):
        tails[j] = 1.0 - levels[j]
    below, above = (levels, tails) if short else (tails, levels)
    for i in range(params.shape[0]):
        quantile(below, above, params[i], losses[i])
        for j in range(levels.size):
            losses[i, j] = losses[i, j] if short else -losses[i, j]


@kernel
def shortfall_rows(
    excess_address: int,
    params: Matrix,
    levels: Vector,
    short: bool,
    value_at_risk: Matrix,
    shortfall: Matrix,
) -> None:
    """The mean loss beyond each of the figures of `value_at_risk_rows`."""
    excess, thresholds = as_excess(excess_address), np.empty(levels.size)
    for i in range(params.shape[0]):
        losses, beyond = value_at_risk[i], shortfall[i]
        for j in range(levels.size):
            thresholds[j] = losses[j] if short else -losses[j]
        excess(thresholds, params[i], short, beyond)
        for j in range(levels.size):
            is_finite = math.isfinite(losses[j])
            beyond[j] = losses[j] + beyond[j] / (1.0 - levels[j]) if is_finite else losses[j]
