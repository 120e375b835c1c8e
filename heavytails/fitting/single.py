"""Fitting one family to one series."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..data.series import as_series, check_zeros, drop_zeros
from ..data.sorting import sort_batch
from ..errors import DataError
from ..estimation.model import Model, default_model
from ..estimation.outcome import read_row
from ..families.registry import family_name
from .result import Fit, Recipe

if TYPE_CHECKING:
    from ..volatility.filters import Filter


def fit(
    x: Any,
    family: str,
    *,
    method: str | None = None,
    filter: str | Filter | None = None,
    fixed: Mapping[str, float] | None = None,
    zeros: str = "keep",
    **options: Any,
) -> Fit:
    """Fit a family to one series, by default at the global maximum of its likelihood.

    Args:
        x: A list, array or column of real numbers. Missing values are dropped.
        family: A name from `list_families()`, in any letter case.
        method: Another estimator than the family's default, such as "moments".
        filter: "ewma", "arch", "garch", "gjr", or an object such as `GARCH(mu=0)`. The family is
            then fitted to the standardised residuals, and the result is tomorrow's law.
        fixed: Parameters to hold at given values, such as `{"df": 4}`.
        zeros: "drop" also drops exact zeros, as stale prices give.
        **options: The family's own options, and `symmetric=True` to tie its two tails.

    Raises:
        DataError: The series cannot be fitted; the message says why, and what to do.
    """
    check_zeros(zeros)
    if options or method is not None or fixed is not None:
        model = Model(family, {"method": method, "fixed": fixed, **options})
    else:
        model = default_model(family_name(family))
    series = as_series(x).copy()
    if zeros == "drop":
        drop_zeros(series)
    if filter is None:
        batch = sort_batch(series, np.array([0, series.size]))
        row = model.estimator.fit_batch(batch)[0].tolist()
        outcome = read_row(model, row, batch.facts[0].tolist())
    else:
        from ..data.labels import check_time_order
        from ..estimation.filtered import fit_filtered
        from ..volatility.filters import as_filter

        filter, model = as_filter(filter), model.for_residuals()
        check_time_order(getattr(x, "index", None))
        outcome = fit_filtered(model, filter, series)
    if outcome.dist is None:
        raise DataError(outcome.message)
    return Fit(Recipe(model.name, model.options, zeros, filter), outcome, series)
