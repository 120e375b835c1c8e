"""What tests of several packages need of a fit."""

from heavytails.data.censored import split_censored
from heavytails.data.panel import Panel
from heavytails.data.series import as_series
from heavytails.estimation.observed import sample_of_series
from heavytails.estimation.spec import fit_spec

_REPORTED = "family status flags message nobs nparams loglik doubtful rounded_zeros stale_zeros"


def reported(fit):
    """All that a fit reports, as text that is equal only if every float is."""
    found = [getattr(fit, name) for name in _REPORTED.split()]
    if fit.params:
        found += [fit.dist, fit.residual_dist, fit.filter_params, fit._state]
        found += [fit._results.own.status, fit._results.own.message, fit._results.own.loglik.item()]
    return repr(found)


def observe(data, weights=None, truncate=None, resolution=None, counts=None):
    """The `Sample` that `ht.fit` makes of these arguments."""
    values, censored = split_censored(data)
    series, spec = (
        as_series(values),
        fit_spec("keep", None, weights, truncate, resolution, censored, counts),
    )
    return sample_of_series(series, spec.matched(Panel.of_one(series)).of(0))
