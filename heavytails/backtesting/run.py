"""Backtesting families on many series."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..core.arguments import check_count
from ..data.labels import check_time_order
from ..data.panel import as_panel
from ..engine.chunks import run_tasks
from ..engine.progress import track
from ..errors import DataError, DataWarning
from ..risk.position import distinct_levels
from ..volatility.filters import Filter, as_filter
from .doubts import describe_doubts
from .forecasters import choose_forecasters
from .layout import Layout, align_dates
from .result import Backtest
from .rolled_track import RolledTrack, count_forecasts
from .rolling import Block, Plan
from .track import Design


def make_plan(
    families: str | Iterable[str] | None,
    options: Mapping[str, Mapping[str, Any]] | None,
    levels: float | Sequence[float],
    window: int,
    filter: str | Filter | None,
    refit_every: int,
    expanding: bool,
) -> Plan:
    """Check everything that does not depend on the data."""
    plan = Plan(
        choose_forecasters(families, options, filter is not None),
        distinct_levels(levels),
        check_count(window, "window"),
        None if filter is None else as_filter(filter),
        check_count(refit_every, "refit_every"),
        bool(expanding),
    )
    skipped = 0 if plan.filter is None else plan.filter._skip
    needs = {one.name: one.estimator.needed_size + skipped for one in plan.forecasters}
    if plan.filter is not None:
        needs[f"the {plan.filter.name} filter"] = plan.filter._least_size
    name, least = max(needs.items(), key=lambda need: need[1])
    if plan.window < least:
        raise ValueError(f"a window of {window} is too short: {name} needs at least {least} values")
    for one in plan.forecasters:
        if plan.levels.min() < one.least_level:
            raise ValueError(
                f"{one.name} describes only the levels from {one.least_level:g} up; "
                f"got {plan.levels.min():g}. Raise the level, or leave {one.name} out."
            )
    return plan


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

    if executor is None:  # Compile on this thread, where Ctrl-C can reach it.
        block = next(blocks())[2]
        plan.roll(block._replace(ends=block.ends[:1], days=1))
    for position, part in run_tasks(plan.roll, tasks(), n_jobs=n_jobs, executor=executor):
        one, first = homes.pop(position)
        plan.store(one.rolled, first, part)
        advance(len(part.windows))


def backtest(
    returns: Any,
    families: str | Iterable[str] | None = None,
    *,
    window: int = 500,
    levels: float | Sequence[float] = (0.975, 0.99),
    filter: str | Filter | None = None,
    refit_every: int = 1,
    expanding: bool = False,
    zeros: str = "keep",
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
        zeros: "drop" treats exact zeros as missing: they are neither fitted nor scored.
        options: For each family, the keywords that `fit` would take.
        n_jobs: The number of threads; -1 is one for each core.
        progress: Whether to show a bar, as for `fit_many`.
        executor: A `concurrent.futures` executor or a Dask client to run the work on.

    Raises:
        DataError: No series is longer than the window, or the dates are out of order.
    """
    plan = make_plan(families, options, levels, window, filter, refit_every, expanding)
    returns = align_dates(returns)
    panel = as_panel(returns, zeros)
    check_time_order(panel.index)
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
    refits = sum(len(one.rolled.windows) for one in tracks)
    with track("Backtesting", refits, progress) as advance:
        _fill(tracks, n_jobs, executor, advance)
    doubts = describe_doubts(plan, dict(zip(panel.names, tracks, strict=True)), panel.problems)
    names = [one.name for one in plan.forecasters]
    design = Design(names, plan.levels, plan.window, plan.filter, plan.refit_every, plan.expanding)
    outcome = Backtest(design, Layout(returns, panel), tracks, list(doubts))
    for message in outcome.warnings:
        warnings.warn(message, DataWarning, stacklevel=2)
    return outcome
