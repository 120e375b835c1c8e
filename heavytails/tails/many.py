"""Both tail indices of many series."""

from typing import Any

import numpy as np
import pandas as pd

from ..arguments import DEFAULT_ZEROS
from ..data.keys import keyed_index
from ..data.panel import as_panel
from ..estimation.panel import fit_panel
from ..estimation.series_flags import flag_fits
from ..estimation.spec import fit_spec
from ..volatility.filters import Filter
from .common import SIGNS, flag_limits
from .measure import deviations, estimates, index_interval, index_model, indices


def tail_index_many(
    data: Any,
    method: str = "corrected_hill",
    k: int | None = None,
    *,
    level: float = 0.95,
    filter: str | Filter | None = None,
    zeros: str = DEFAULT_ZEROS,
    n_jobs: int = -1,
    progress: bool | None = None,
    executor: Any = None,
) -> pd.DataFrame:
    """Estimate both tail indices of each series. Every row equals what `tail_index` gives.

    A tail that cannot be measured gets a "failed" row with the reason, and stops nothing.

    Args:
        data: A 2-D array or table whose columns are series, or a dict or list of series.
        method: "corrected_hill", "deep_corrected_hill", "hill" or "gpd"; see `tail_index`.
        k: How many of the largest losses to use; by default it follows each series' length.
        level: The intervals' confidence level.
        filter: A volatility filter, as for `fit`, to measure the tails of its residuals.
        zeros: What is done with exact zeros, as for `fit`.
        n_jobs: The number of threads; -1 is one for each core.
        progress: Whether to show a bar, as for `fit_many`.
        executor: A `concurrent.futures` executor or a Dask client to run the work on.

    Returns:
        A row for each series and side. `lower` and `upper` are the ends of the interval for
        `index`, `status` is "ok" or "failed", and the other columns are as in `TailIndex`.

    Raises:
        DataError: The data are not a table of series.
        ValueError: An argument is out of range.

    Examples:
        >>> tails = ht.tail_index_many(ht.example_returns()[["USD", "JPY"]])
        >>> tails["index"].unstack().shape
        (2, 2)
    """
    models, spec = [index_model(method, side, k) for side in SIGNS], fit_spec(zeros, filter)
    deviations(level)  # Refuse a bad level before the work.
    panel = as_panel(data, deferred=True)
    spec = spec.matched(panel)
    fits = fit_panel(panel, models, spec, n_jobs, progress, executor, "Measuring tails")
    for results, side in zip(fits, SIGNS, strict=True):
        flag_limits(results, panel, side)
    flag_fits(fits, panel, spec, n_jobs, indices, executor)
    sides = []
    for results, side in zip(fits, SIGNS, strict=True):
        found = estimates(results, side)
        lower, upper = index_interval(found["xi"], found["standard_error"], level)
        status = np.where(results.is_usable, "ok", "failed").astype(object)
        last = {"status": status, "message": found.pop("message"), "doubtful": results.doubtful}
        sides.append({"index": found["index"], "lower": lower, "upper": upper} | found | last)
    columns = {name: np.column_stack([own[name] for own in sides]).ravel() for name in sides[0]}
    return pd.DataFrame(columns, keyed_index(series=panel.names, side=list(SIGNS)))
