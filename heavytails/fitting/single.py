"""Fitting one family to one series."""

from collections.abc import Mapping
from typing import Any

from ..arguments import DEFAULT_ZEROS, ZEROS
from ..data.censored import split_censored
from ..data.panel import Panel
from ..data.series import as_series, is_censored, labels_of
from ..errors import DataError
from ..estimation.model import Model, default_model
from ..estimation.panel import fit_one
from ..estimation.results import NO_LAW
from ..estimation.series_flags import flag_capped, flag_fits
from ..estimation.spec import FitSpec, fit_spec
from ..volatility.filters import Filter
from .result import Fit
from .warning import warn_of_fits


def fit(
    x: Any,
    family: Any,
    *,
    method: str | None = None,
    filter: str | Filter | None = None,
    fixed: Mapping[str, float] | None = None,
    zeros: str = DEFAULT_ZEROS,
    weights: Any = None,
    truncate: tuple[Any, Any] | None = None,
    resolution: Any = None,
    counts: Any = None,
    **options: Any,
) -> Fit:
    """Fit a family to one series, by default at the global maximum of its likelihood.

    Args:
        x: A list, array or column of real numbers. Missing values are dropped. Or SciPy's
            `CensoredData`.
        family: A name from `list_families()`, in any letter case, or one of SciPy's continuous
            families, such as `scipy.stats.logistic`.
        method: Another estimator than the family's default, such as "moments".
        filter: "robust", "gjr", "garch", "arch", "ewma", or an object such as `GARCH(mu=0)` or
            `Volatility(sigma)`. The family is then fitted to the standardised residuals, and the
            result is the next period's distribution.
        fixed: Parameters to hold at given values, such as `{"df": 4}`.
        zeros: What to do with exact zeros. "auto" spreads those that are rounded small moves, and
            sets those aside that are stale prices; it leaves data of one sign alone. "keep" fits
            them as they are, and "drop" treats them as missing.
        weights: A relative weight for each value, 0 or more. Their scale does not matter, and
            `nobs` is the effective sample size, sum(w)^2 / sum(w^2).
        truncate: (low, high), outside which no value could be seen. Each end is a number, one for
            each value, or None if it is open.
        resolution: The step to which values are rounded, in their own unit: one number, or one for
            each value.
        counts: In place of `weights`, how often each value occurred. `nobs` is their sum.
        **options: The family's own options, and `symmetric=True` to tie its two tails.

    Returns:
        A `Fit`, whose `dist` is the distribution. Read `status` and `doubtful` before using it.

    Raises:
        DataError: The series cannot be fitted; the message says why, and what to do.
        ValueError: The family or the method is unknown, or an option is out of range.
        TypeError: The family has no such option.

    Warns:
        DataWarning: The series looks like prices, or `zeros="keep"` or `"drop"` biases the fit.

    Examples:
        >>> import heavytails as ht
        >>> returns = ht.example_returns()["USD"]
        >>> fit = ht.fit(returns, "t")
        >>> fit.status, fit.doubtful, round(fit.params["df"], 1)
        ('ok', False, 5.0)
        >>> ht.fit(returns, "t", fixed={"df": 4}).nparams
        2
    """
    if options or method is not None or fixed is not None or not isinstance(family, str):
        model = Model(family, {"method": method, "fixed": fixed, **options})
    else:
        model = default_model(family)
    values, censored = split_censored(x) if is_censored(x) else (x, None)
    series, spec = as_series(values).copy(), FitSpec(zeros)
    keywords = filter, weights, truncate, resolution, censored, counts
    # A plain fit takes 60 microseconds, so it skips the steps that could do nothing for it.
    if any(given is not None for given in keywords) or zeros not in ZEROS:
        spec = fit_spec(zeros, *keywords).matched(Panel.of_given(series, x)).of(0, [0])
    results = fit_one(model if filter is None else model.for_residuals(), series, spec)
    if results.law[0] == NO_LAW:
        raise DataError(results.message[0])
    if results.are_positive[0] or getattr(x, "attrs", None):
        panel = Panel.of_given(series, x)
        flag_capped([results], panel, spec)
        flag_fits([results], panel, spec)
    if results.doubtful[0]:
        warn_of_fits([results], spec, None, stacklevel=2)
    return Fit(results, spec, series, labels_of(x))
