"""Fitting one family to one series."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arguments import ZEROS
from ..data.labels import check_time_order, labels_of
from ..data.panel import Panel
from ..data.series import as_series
from ..errors import DataError
from ..estimation.filtered import make_batch
from ..estimation.model import Model, default_model
from ..estimation.observed import is_censored
from ..estimation.rows import Reader
from ..families.registry import family_name
from ..volatility.filters import Filter, as_filter
from .fits import warn_of_zeros
from .observation import (
    PLAIN,
    estimate_observed,
    note_zeros_in_cells,
    observation_of,
    split_censored,
)
from .record import Recipe, Source
from .result import Fit


def fit(
    x: Any,
    family: Any,
    *,
    method: str | None = None,
    filter: str | Filter | None = None,
    fixed: Mapping[str, float] | None = None,
    zeros: str = "keep",
    weights: Any = None,
    truncate: tuple[float | None, float | None] | None = None,
    resolution: Any = None,
    **options: Any,
) -> Fit:
    """Fit a family to one series, by default at the global maximum of its likelihood.

    Args:
        x: A list, array or column of real numbers. Missing values are dropped. Or SciPy's
            `CensoredData`.
        family: A name from `list_families()`, in any letter case, or one of SciPy's continuous
            families, such as `scipy.stats.logistic`.
        method: Another estimator than the family's default, such as "moments".
        filter: "ewma", "arch", "garch", "gjr", or an object such as `GARCH(mu=0)` or
            `Volatility(sigma)`. The family is then fitted to the standardised residuals, and the
            result is tomorrow's law.
        fixed: Parameters to hold at given values, such as `{"df": 4}`.
        zeros: What to do with exact zeros. "auto" is for returns: it spreads those that are rounded
            small moves, and sets those aside that are stale prices. "keep" fits them as they are,
            and "drop" treats them as missing.
        weights: A weight for each value, 0 or more. Whole ones equal repeated values, and `nobs` is
            their sum.
        truncate: (low, high), outside which no value could be seen; None is an open end.
        resolution: The step to which values are rounded, in their own unit: one number, or one for
            each value. It accounts for zeros itself, so it turns `zeros="auto"` off.
        **options: The family's own options, and `symmetric=True` to tie its two tails.

    Returns:
        A `Fit`, with the law as `dist`. Read its `status` and `doubtful` before relying on it.

    Raises:
        DataError: The series cannot be fitted; the message says why, and what to do.
        ValueError: The family or the method is unknown, or an option is out of range.
        TypeError: The family has no such option.

    Warns:
        DataWarning: The zeros, as they were treated, bias the fit.

    Examples:
        >>> import heavytails as ht
        >>> returns = ht.example_returns()["USD"]
        >>> fit = ht.fit(returns, "t", zeros="auto")
        >>> fit.status, fit.doubtful, round(fit.params["df"], 1)
        ('ok', False, 5.0)
        >>> ht.fit(returns, "t", fixed={"df": 4}).nparams
        2
    """
    ZEROS.check("zeros", zeros)
    if options or method is not None or fixed is not None:
        model = Model(family, {"method": method, "fixed": fixed, **options})
    else:
        model = default_model(family_name(family))
    values, censored = split_censored(x) if is_censored(x) else (x, None)
    series, labels, observation = as_series(values).copy(), labels_of(x), PLAIN
    if any(given is not None for given in (weights, truncate, resolution, censored)):
        panel = Panel.of_one(series, labels)
        observation = observation_of(panel, weights, truncate, resolution, censored).of(0)
        zeros = observation.settle_zeros(zeros, filter)
    if filter is not None:
        filter, model = as_filter(filter), model.for_residuals()
        check_time_order(labels)
        filter = filter._matched(Panel.of_one(series))[0]._of([0])
    if observation:
        found = estimate_observed(model, [observation.apply(series, zeros)])
        outcomes = Reader.of(model).read(*found)
        note_zeros_in_cells([outcomes], Panel.of_one(series), observation, zeros)
        outcome = outcomes[0]
    else:
        batch, filtering = make_batch(series, np.array([0, series.size]), zeros, filter)
        rows = model.estimator.fit_batch(batch)
        outcome = Reader.of(model, filter).read(rows, batch.stats, filtering)[0]
    if outcome.dist is None:
        raise DataError(outcome.message)
    for flag in {"stale_zeros", "gap_at_zero"}.intersection(outcome.flags):
        warn_of_zeros(flag, "this series", observation, stacklevel=2)
    return Fit(
        Recipe(model.name, model.options, zeros, filter),
        outcome,
        Source(series, labels, None, observation),
    )
