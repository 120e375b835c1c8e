"""Backtesting families on many series."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain, compress
from typing import Any

import numpy as np
import pandas as pd

from heavytails_kernels.jit.decorators import Vector
from heavytails_kernels.samples.flags import BOUNDED_LOSS, GAP_AT_ZERO, flag_samples

from ..arguments import COUNT, DEFAULT_FILTER, DEFAULT_ZEROS, ZEROS
from ..core.flags import codes, literal, warn
from ..data.labels import check_time_order
from ..data.panel import Panel, as_panel
from ..data.sorting import sort_batch
from ..errors import DataError
from ..estimation.model import Model, choose_models
from ..estimation.results import map_runs
from ..estimation.series_flags import has_moved, reader_flags, refuse_prices
from ..estimation.warm_up import prepare
from ..families.registry import BASELINES
from ..io.log import describe_records
from ..risk.baselines import EXTREME_VALUE, HISTORICAL, LEAST_EXTREME_LEVEL
from ..risk.measures import SHORTFALL, VALUE_AT_RISK
from ..risk.position import distinct_levels
from ..volatility.filters import Filter, as_filter
from .forecasts import Forecasts, count_failures, fill_forecasts
from .labels import Labels, align_dates
from .names import forecaster_names
from .refits import Forecaster, forecast_block, record_dtype
from .result import Backtest
from .shortfall import stratum_days
from .windows import Windows

_UNFILTERED = "For no filter, pass filter=None (--filter none)."
_STALE_WINDOWS = 0.05  # A smaller share of a series' windows can look stale by chance.


def _choose_forecasters(families: Any, options: Any, filtered: bool) -> list[Forecaster]:
    names = forecaster_names(families)
    fitted = [name for name in names if name not in BASELINES]
    if options and (not fitted or any(str(key).lower() in BASELINES for key in options)):
        raise ValueError("options are for the families that are fitted; a baseline takes none")
    known: dict[str, Forecaster] = {"historical": HISTORICAL, "evt": EXTREME_VALUE}
    for model in choose_models(fitted, options) if fitted else []:
        known[model.name] = model.for_residuals() if filtered else model
    return [known[name] for name in names]


def check_settings(
    families: str | Iterable[str] | None,
    options: Mapping[str, Mapping[str, Any]] | None,
    levels: float | Sequence[float],
    window: int,
    filter: str | Filter | None,
    refit_every: int,
    expanding: bool,
    zeros: str = DEFAULT_ZEROS,
    warm_start: bool = False,
) -> tuple[Windows, list[Forecaster], Vector]:
    """The windows, models and levels of a backtest, checked as far as can be without the data."""
    ZEROS.check("zeros", zeros)
    models = _choose_forecasters(families, options, filter is not None)
    chosen, window = distinct_levels(levels), COUNT.check("window", window)
    filter = None if filter is None else as_filter(filter, "A backtest")
    every = COUNT.check("refit_every", refit_every)
    skipped = 0 if filter is None else filter._skip
    needs = {model.name: model.estimator.needed_size + skipped for model in models}
    if filter is not None:
        if window < filter._least_size:
            raise ValueError(
                f"a window of {window} is too short: the {filter.name} filter needs at least "
                f"{filter._least_size} values. {_UNFILTERED}"
            )
        if all(model.positive for model in models):
            raise ValueError(
                f"{models[0].name} is positive, and the {filter.name} filter's residuals have "
                f"either sign. {_UNFILTERED}"
            )
    name, least = max(needs.items(), key=lambda need: need[1])
    if window < least:
        raise ValueError(f"a window of {window} is too short: {name} needs at least {least} values")
    if "evt" in needs and chosen.min() < LEAST_EXTREME_LEVEL:
        raise ValueError(
            f"evt describes only the levels from {LEAST_EXTREME_LEVEL:g} up; "
            f"got {chosen.min():g}. Raise the level, or leave evt out."
        )
    return Windows(window, every, filter, bool(expanding), zeros, bool(warm_start)), models, chosen


def _warm_up(windows: Windows, names: Sequence[str], levels: Vector) -> None:
    """Compile the kernels of a backtest that belong to no family."""
    models = _choose_forecasters(["normal", *filter(BASELINES.__contains__, names)], None, False)
    task = 1, np.sin(np.arange(61.0)), np.array([60]), stratum_days(1)
    forecast_block(windows._replace(window=60), models, levels, task)


def _unmade_forecasts(
    windows: Windows, models: int, levels: int, record: Any, panel: Panel
) -> list[Forecasts]:
    forecasts = []
    for series in map(panel.series, range(len(panel.names))):
        present = ~np.isnan(series)
        days = np.cumsum(present) - present - windows.window
        own = Forecasts(int(days.max(initial=-1)) + 1, models, levels, windows.refit_every, record)
        own.series, own.days = series, days
        forecasts.append(own)
    return forecasts


def _blocks(
    windows: Windows, models: Sequence[Forecaster], panel: Sequence[Forecasts], remote: bool
) -> Iterator[tuple[Forecasts, int, Any]]:
    """Cut each series into blocks for `fill_forecasts`, each with a task for `forecast_block`."""
    microseconds = sum(model.estimator.microseconds for model in models)
    for forecasts in panel:
        values = forecasts.series[~np.isnan(forecasts.series)]
        strata = stratum_days(values.size - windows.window)
        for days, own, ends in windows.blocks(values, forecasts.sigma.size, microseconds, remote):
            yield forecasts, days.start, (len(days), own, ends, strata - days.start)


def _drop_zeros(panel: Panel) -> Iterable[Hashable]:
    """Make zeros missing. Returns the series left with a hole at 0, which no window could show."""
    bits = np.empty(len(panel.names), np.int64)
    flag_samples(sort_batch(panel.values, panel.starts, "drop").stats, bits)
    panel.values[panel.values == 0.0] = np.nan
    return compress(panel.names, bits & GAP_AT_ZERO)


def _is_stale(forecasts: Forecasts) -> bool:
    """Whether more of a series' windows have stale prices than chance explains."""
    by_model: Any = forecasts.flag_sets if (forecasts.series == 0.0).any() else []
    flagged = [map_runs(lambda own: "stale_zeros" in codes(own), bool, row) for row in by_model]
    return bool(np.any(flagged, axis=0).sum() > _STALE_WINDOWS * forecasts.fits.size)


def _warn(
    panel: Panel, models: Iterable[str], forecasts: Sequence[Forecasts], holed: Iterable[Hashable]
) -> dict[str, str]:
    names, problems = panel.names, panel.problems
    short = [not one.sigma.size and at not in problems for at, one in enumerate(forecasts)]
    failed, counts = count_failures(names, forecasts, models)
    bounded = np.any([(one.level_bits & BOUNDED_LOSS).any(axis=(1, 2)) for one in forecasts], 0)
    flagged = {
        "gap_at_zero": holed,
        literal(next(iter(problems.values()), ""), "unusable"): [names[at] for at in problems],
        "no_forecasts": compress(names, short),
        "failed_days": failed,
        "stale_zeros": compress(names, map(_is_stale, forecasts)),
        "bounded_support": compress(models, bounded),
    }
    return warn(flagged, stacklevel=3, counts=counts)


def backtest(
    returns: Any,
    families: Any = None,
    *,
    window: int = 500,
    levels: float | Sequence[float] = (0.975, 0.99),
    filter: str | Filter | None = DEFAULT_FILTER,
    refit_every: int = 1,
    expanding: bool = False,
    zeros: str = DEFAULT_ZEROS,
    warm_start: bool = False,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    n_jobs: int = -1,
    progress: bool | None = None,
    executor: Any = None,
) -> Backtest:
    """Forecast each day's VaR and expected shortfall from the days before it.

    A day whose fit failed has no forecast; a `DataWarning` and `summary()` count such days.

    Args:
        returns: One series or many, as for `fit_many`, oldest first.
        families: Names of families, and of the baselines "historical" and "evt". None gives the
            default families and both baselines.
        window: How many values each fit sees. Missing values do not count.
        levels: Confidence levels.
        filter: A volatility filter, as for `fit`. It is fitted to each window alone. None takes
            a window's days as independent, so the forecasts lag behind the volatility.
        refit_every: Days between fits. A filter's variance is still updated every day.
        expanding: Fit all the days so far, of which `window` is then the least number.
        zeros: "auto" treats each window as `fit` does, and every day is still tested. "drop"
            takes exact zeros for missing days.
        warm_start: Follow the last fit's peaks, and search afresh only once the window has changed
            enough. It is quicker, and a rare fit ends on another peak than `fit` would find.
        options: For each family, the keywords that `fit` would take.
        n_jobs: The number of threads; -1 is one for each core.
        progress: Whether to show a bar, as for `fit_many`.
        executor: A `concurrent.futures` executor or a Dask client to run the work on.

    Returns:
        The forecasts, with their tests and rankings.

    Raises:
        DataError: No series is longer than the window, the dates are out of order, or a series
            looks like prices.
        ValueError: A setting is out of range, or the window is too short for a family or the
            filter, or only families of positive values are asked for under a filter.

    Examples:
        >>> import heavytails as ht
        >>> returns = ht.example_returns()["USD"]
        >>> result = ht.backtest(returns, ["normal", "t"], refit_every=50)
        >>> result.ranking().loc[0.99].index.tolist()
        ['t', 'normal']
    """
    windows, models, chosen = check_settings(
        families, options, levels, window, filter, refit_every, expanding, zeros, warm_start
    )
    returns = align_dates(returns)
    panel = as_panel(returns)
    check_time_order(panel.index)
    if len(panel.problems) == len(panel.names):
        raise DataError(panel.problems[0])
    refuse_prices(panel, panel.names)
    holed = _drop_zeros(panel) if zeros == "drop" else []
    record = record_dtype(models, windows.filter)
    lay_out = partial(_unmade_forecasts, windows, len(models), chosen.size, record)
    forecasts, splits = lay_out(panel), {}
    for row in panel.records:
        forecasts[row].series_flags, splits[row] = reader_flags(panel, row)
    # A split is replaced by a usual return, so that the windows and the refits stay on their days.
    splits = {row: days for row, days in splits.items() if days and forecasts[row].fits.size}
    adjusted = lay_out(panel.without(splits, instead=np.nanmedian)) if splits else []
    if not (refits := sum(own.fits.size for own in (*forecasts, *adjusted))):
        longest = max(np.count_nonzero(~np.isnan(own.series)) for own in forecasts)
        raise DataError(
            f"No series is longer than the window of {window}: the longest has {longest} "
            "values. Choose a shorter window, or give longer series."
        )
    named = {model.name: model for model in models}
    if executor is None:
        warm_up = partial(_warm_up, windows, list(named), chosen)
        prepare([one for one in models if isinstance(one, Model)], n_jobs, progress, [warm_up])
    blocks = _blocks(windows, models, [*forecasts, *adjusted], remote=executor is not None)
    work = partial(forecast_block, windows, models, chosen)
    fill_forecasts(work, blocks, refits, n_jobs, progress, executor)
    for row, without in zip(splits, adjusted, strict=True):
        moves = has_moved(forecasts[row].risk_by_day(), without.risk_by_day())
        forecasts[row].moved = moves[:, VALUE_AT_RISK] | moves[:, SHORTFALL]
    messages = _warn(panel, named, forecasts, holed) | describe_records(
        chain(*panel.records.values())
    )
    index = pd.RangeIndex(np.diff(panel.starts).max()) if panel.index is None else panel.index
    labels = Labels(returns, panel.names, index)
    return Backtest(windows, named, chosen, labels, forecasts, messages)
