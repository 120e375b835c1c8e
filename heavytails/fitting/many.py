"""Fitting several families to many series."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from ..arguments import DEFAULT_ZEROS
from ..data.censored import split_censored
from ..data.panel import Panel, as_panel
from ..estimation.model import Model, choose_models
from ..estimation.panel import fit_chunk, fit_panel
from ..estimation.series_flags import flag_capped, flag_fits
from ..estimation.spec import FitSpec, fit_spec
from ..estimation.warm_up import prepare
from ..volatility.filters import Filter
from .table import FitTable
from .warning import warn_of_fits


def fit_table(
    panel: Panel,
    models: Sequence[Model],
    spec: FitSpec,
    n_jobs: int = -1,
    progress: bool | None = False,
    executor: Any = None,
) -> FitTable:
    """`fit_many`, for arguments that have been checked."""
    spec = spec.matched(panel)
    if spec.filter is not None:
        models = [model.for_residuals() for model in models]
    if executor is None:
        nothing = *panel.chunk(range(0)), spec.of(slice(0))
        prepare(models, n_jobs, progress, also=[partial(fit_chunk, [], nothing)])
    columns = fit_panel(panel, models, spec, n_jobs, progress, executor)
    flag_capped(columns, panel, spec)
    flag_fits(columns, panel, spec, n_jobs, executor=executor)
    panel.source = None  # It has been copied.
    return FitTable(panel.names, columns, spec, panel)


def fit_many(
    data: Any,
    families: Any = None,
    *,
    filter: str | Filter | None = None,
    zeros: str = DEFAULT_ZEROS,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    n_jobs: int = -1,
    progress: bool | None = None,
    executor: Any = None,
    weights: Any = None,
    truncate: tuple[Any, Any] | None = None,
    resolution: Any = None,
    counts: Any = None,
) -> FitTable:
    """Fit each family to each series. Every row equals what `fit` gives.

    A series that cannot be fitted gets "failed" rows with the reason, and stops nothing.

    Args:
        data: A 2-D array or table whose columns are series, or a dict or list of series.
        families: A name, several names, "all", or "positive" for those of positive data. None
            gives "normal", "t", "dpu", "utp", "gnl" and "laplace_weibull".
        filter: A volatility filter, such as "robust"; see `fit`. Each series is filtered once, and
            the families are fitted to its standardised residuals.
        zeros: "auto" spreads exact zeros that are rounded small moves, and sets those aside
            that are stale prices. "keep" fits them, and "drop" takes them as missing.
        options: For each family, the keywords that `fit` would take: `{"utp": {"margin": 1}}`.
        n_jobs: The number of threads; -1 is one for each core.
        progress: Whether to show a bar. None shows one on a terminal or in a notebook, once the
            work has taken a second.
        executor: A `concurrent.futures` executor or a Dask client to run the work on.
        weights: As for `fit`: one for each row, or a table like the data.
        truncate: As for `fit`: each end is a number, one for each row, or a table like the data.
        resolution: As for `fit`: a number, one for each row, or a table like the data.
        counts: As for `fit`, and laid out as `weights` are.

    Returns:
        A `FitTable`, with a `Fit` for each series and family.

    Raises:
        DataError: The data are no table of series, or are over `limits`.
        ValueError: A family is unknown, or an option is out of range.
        TypeError: A family has no such option.

    Warns:
        DataWarning: The data look like prices, or `zeros="keep"` or `"drop"` biases some fits.

    Examples:
        >>> import heavytails as ht
        >>> returns = ht.example_returns()[["USD", "JPY"]]
        >>> table = ht.fit_many(returns, ["normal", "t"])
        >>> table.best()["family"].to_dict()
        {'USD': 't', 'JPY': 't'}
    """
    models = choose_models(families, options)
    data, censored = split_censored(data)
    spec = fit_spec(zeros, filter, weights, truncate, resolution, censored, counts)
    table = fit_table(as_panel(data, deferred=True), models, spec, n_jobs, progress, executor)
    warn_of_fits(table._columns, table._spec, table.series, stacklevel=2)
    return table
