"""Backtesting families on many series."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..arguments import COUNT, ZEROS
from ..data.labels import check_time_order
from ..data.panel import as_panel
from ..engine.chunks import run_tasks
from ..engine.progress import track
from ..errors import DataError, DataWarning
from ..estimation.model import Model
from ..estimation.warm_up import prepare
from ..risk.baselines import LEAST_EXTREME_LEVEL
from ..risk.position import distinct_levels
from ..volatility.filters import Filter, as_filter
from .doubts import describe_doubts, describe_holes
from .forecasters import choose_forecasters
from .layout import Layout, align_dates
from .names import BASELINES
from .result import Backtest
from .rolled_track import RolledTrack, count_forecasts
from .rolling import Block, Plan


def make_plan(
    families: str | Iterable[str] | None,
    options: Mapping[str, Mapping[str, Any]] | None,
    levels: float | Sequence[float],
    window: int,
    filter: str | Filter | None,
    refit_every: int,
    expanding: bool,
    zeros: str = "keep",
    warm_start: bool = False,
) -> Plan:
    """Check everything that does not depend on the data."""
    ZEROS.check("zeros", zeros)
    forecasters = choose_forecasters(families, options, filter is not None)
    plan = Plan(
        [one.name for one in forecasters],
        distinct_levels(levels),
        COUNT.check("window", window),
        None if filter is None else as_filter(filter, "A backtest"),
        COUNT.check("refit_every", refit_every),
        bool(expanding),
        forecasters,
        zeros,
        bool(warm_start),
    )
    skipped = 0 if plan.filter is None else plan.filter._skip
    needs = {one.name: one.estimator.needed_size + skipped for one in plan.forecasters}
    if plan.filter is not None:
        needs[f"the {plan.filter.name} filter"] = plan.filter._least_size
    name, least = max(needs.items(), key=lambda need: need[1])
    if plan.window < least:
        raise ValueError(f"a window of {window} is too short: {name} needs at least {least} values")
    if "evt" in plan.names and plan.levels.min() < LEAST_EXTREME_LEVEL:
        raise ValueError(
            f"evt describes only the levels from {LEAST_EXTREME_LEVEL:g} up; "
            f"got {plan.levels.min():g}. Raise the level, or leave evt out."
        )
    return plan


def _warm_up(plan: Plan) -> None:
    """Use every kernel of the plan that is no family's own."""
    names = ["normal", *(name for name in plan.names if name in BASELINES)]
    forecasters = choose_forecasters(names, None, filtered=False)
    plan = replace(plan, names=names, forecasters=forecasters, window=60)
    plan.roll(next(plan.blocks(np.sin(np.arange(61.0)), 1, remote=False))[1])


def _fill(
    tracks: Sequence[RolledTrack], n_jobs: int, executor: Any, advance: Callable[[int], None]
) -> None:
    """Make every forecast. Blocks are cut only as the workers need them."""
    plan = tracks[0].plan
    homes: dict[int, tuple[RolledTrack, int]] = {}

    def blocks() -> Iterator[tuple[RolledTrack, int, Block]]:
        for one in tracks:
            values = one.series[~np.isnan(one.series)]
            for first, block in plan.blocks(values, one.rolled.sigma.size, executor is not None):
                yield one, first, block

    def tasks() -> Iterator[Block]:
        for position, (one, first, block) in enumerate(blocks()):
            homes[position] = one, first
            yield block

    for position, part in run_tasks(plan.roll, tasks(), n_jobs=n_jobs, executor=executor):
        one, first = homes.pop(position)
        plan.store(one.rolled, first, part)
        advance(part.risk.shape[2])


def backtest(
    returns: Any,
    families: Any = None,
    *,
    window: int = 500,
    levels: float | Sequence[float] = (0.975, 0.99),
    filter: str | Filter | None = None,
    refit_every: int = 1,
    expanding: bool = False,
    zeros: str = "keep",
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
        filter: A volatility filter, as for `fit`. It is fitted to each window alone.
        refit_every: Days between fits. A filter's variance is still updated every day.
        expanding: Fit all the days so far, of which `window` is then the least number.
        zeros: "auto" is for returns that may hold stale prices. It treats each window as `fit`
            does, and every day is still tested. "drop" takes exact zeros for missing days.
        warm_start: Follow the last fit's peaks, and search afresh only once the window has changed
            enough. It is quicker, and a rare fit ends on another peak than `fit` would find.
        options: For each family, the keywords that `fit` would take.
        n_jobs: The number of threads; -1 is one for each core.
        progress: Whether to show a bar, as for `fit_many`.
        executor: A `concurrent.futures` executor or a Dask client to run the work on.

    Returns:
        The forecasts, with their tests and rankings.

    Raises:
        DataError: No series is longer than the window, or the dates are out of order.
        ValueError: A setting is out of range, or the window is too short for a family.

    Examples:
        >>> import heavytails as ht
        >>> returns = ht.example_returns()["USD"]
        >>> result = ht.backtest(returns, ["normal", "t"], filter="garch", refit_every=50)
        >>> result.ranking().loc[0.99].index.tolist()
        ['t', 'normal']
    """
    plan = make_plan(
        families, options, levels, window, filter, refit_every, expanding, zeros, warm_start
    )
    returns = align_dates(returns)
    panel, doubts = as_panel(returns), []
    check_time_order(panel.index)
    if zeros == "drop":
        doubts = list(describe_holes(panel))
        panel.values[panel.values == 0.0] = np.nan
    columns = [panel.series(position) for position in range(len(panel.names))]
    days = [count_forecasts(series, plan.window) for series in columns]
    if len(panel.problems) == len(columns):
        raise DataError(panel.problems[0])
    if not any(days):
        longest = max(np.count_nonzero(~np.isnan(series)) for series in columns)
        raise DataError(
            f"No series is longer than the window of {plan.window}: the longest has {longest} "
            "values. Choose a shorter window, or give longer series."
        )
    tracks = [
        RolledTrack(plan, series, plan.allocate(count))
        for series, count in zip(columns, days, strict=True)
    ]
    refits = sum(one.rolled.risk.shape[2] for one in tracks)
    if executor is None:
        models = [one for one in plan.forecasters if isinstance(one, Model)]
        prepare(models, n_jobs, progress, also=[partial(_warm_up, plan)])
    with track("Backtesting", refits, progress) as advance:
        _fill(tracks, n_jobs, executor, advance)
    doubts += describe_doubts(plan, dict(zip(panel.names, tracks, strict=True)), panel.problems)
    outcome = Backtest(plan, Layout(returns, panel), tracks, doubts)
    for message in outcome.warnings:
        warnings.warn(message, DataWarning, stacklevel=2)
    return outcome
