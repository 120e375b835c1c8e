"""The four kernels that define a distribution.

`params` are the distribution's parameters in the order of its class. Points are finite and within
the closed support, in any order; probabilities are strictly between 0 and 1.

    logpdf(x, params, out)
    log_tails(x, params, log_below, log_above)    log P(X <= x) and log P(X > x)
    quantile(below, above, params, out)           below + above = 1; the smaller one is exact
    excess(x, params, upper, out)                 E[(X - x)+] if `upper`, else E[(x - X)+]

`excess` is inf where that tail has no mean.
"""

from ..jit.callback import BOOL, VECTOR, VOID, Callback

LOGPDF = Callback(VOID, VECTOR, VECTOR, VECTOR)
LOG_TAILS = Callback(VOID, VECTOR, VECTOR, VECTOR, VECTOR)
QUANTILE = Callback(VOID, VECTOR, VECTOR, VECTOR, VECTOR)
EXCESS = Callback(VOID, VECTOR, VECTOR, BOOL, VECTOR)

as_logpdf = LOGPDF.converter()
as_log_tails = LOG_TAILS.converter()
as_quantile = QUANTILE.converter()
as_excess = EXCESS.converter()
