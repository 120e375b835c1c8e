"""Today's risk without a family: by the sample's own losses, and by a Pareto tail over them."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from heavytails_kernels.backtest import baselines as kernels
from heavytails_kernels.backtest.rolling import empirical_rows
from heavytails_kernels.contract.result import PARAMS
from heavytails_kernels.contract.sample import SIZE, STATS
from heavytails_kernels.jit.decorators import Indices, Matrix, Vector

from ..core.family import Estimator, SortedBatch
from ..core.law_risk import law_losses, tail_risk
from ..data.ends import Ends
from ..data.panel import Panel
from ..data.sorting import sort_batch
from ..engine.panels import map_panel
from ..estimation.doubts import SERIES_ENDED
from ..estimation.filtered import make_batch, shift_and_scale
from ..estimation.rows import Reader, usable
from ..families.gpd import UNIFORM_LIMIT
from ..volatility.filters import Filter
from ..volatility.panels import PanelFilter
from .measures import SHORTFALL, STANDARD_ERROR, Measured, simple_risk
from .position import Position
from .stale import observed_risk

HISTORICAL = Estimator(kernel=kernels.fit_empirical, nparams=0, microseconds=1.0)
EXTREME_VALUE = Estimator(
    kernel=kernels.fit_tail,
    nparams=2,
    least_size=50,
    flags={kernels.UNIFORM_LIMIT: UNIFORM_LIMIT},
    microseconds=15.0,
)
LEAST_EXTREME_LEVEL = 1.0 - kernels.TAIL_SHARE

_ESTIMATORS = {"historical": HISTORICAL, "evt": EXTREME_VALUE}


def historical_risk(batch: SortedBatch, chosen: Indices, tails: Matrix) -> Matrix:
    """VaR and shortfall of the chosen samples, each at its row of tails."""
    found, sizes = np.empty((2, *tails.shape)), batch.stats[chosen, SIZE].astype(np.int64)
    empirical_rows(batch.values, batch.starts[chosen], sizes, 1.0 - tails, found[0], found[1])
    return found


def _risk_at(
    name: str,
    gains: SortedBatch,
    rows: Matrix,
    position: Position,
    fitted: Indices,
    at: Indices,
    tails: Matrix,
) -> Matrix:
    chosen = fitted[at]
    if name == "historical":
        own = gains._replace(values=-position.losses(-gains.values))
        return historical_risk(own, chosen, tails)
    params = rows[chosen, PARAMS:]
    if not position.simple:
        return tail_risk(kernels, params, tails, False)
    found = simple_risk(partial(law_losses, kernels, params, short=False), position, tails)
    found[SHORTFALL, position.short & (params[:, kernels.XI] > 0.0)] = math.inf
    return found


def _measure_chunk(
    zeros: str, position: Position, chunk: tuple[Vector, Indices, Filter | None]
) -> Sequence[Any]:
    """A row for each series: of stats, of filtering, then of each baseline's result and risk."""
    values, starts, filter = chunk
    batch, filtering = make_batch(values, starts, zeros, filter)
    returns = batch.values
    if filter is not None:  # Each residual as a return of tomorrow.
        units = [shift_and_scale(state) for state in filtering[:, STATS:]]
        shifts, scales = np.repeat(units, np.diff(batch.starts), axis=0).T
        returns = shifts + scales * returns
    gains = sort_batch(-returns if position.short else returns, batch.starts)
    found = [batch.stats, filtering]
    for name, estimator in _ESTIMATORS.items():
        rows, reader = estimator.fit_batch(gains), Reader(name, estimator, filter=filter)
        verdicts = reader.judge(rows, batch.stats, filtering)
        shares = reader.read(rows, batch.stats, filtering, verdicts).stale_share
        (fitted,) = usable(verdicts).nonzero()
        risk_at = partial(_risk_at, name, gains, rows, position, fitted)
        figures = np.full((len(rows), 3, position.levels.size), math.nan)
        if fitted.size:
            risk = observed_risk(risk_at, position.tails, shares[fitted])
            figures[fitted, :STANDARD_ERROR] = risk.swapaxes(0, 1)
            figures[fitted, STANDARD_ERROR] = 0.0
        found += [rows, figures]
    return found


def measure_baselines(
    panel: Panel, ends: Ends, zeros: str, filter: Filter | None, position: Position, n_jobs: int
) -> dict[str, Measured]:
    """What a backtest's two baselines would forecast for the day after each series."""
    if position.horizon > 1:
        raise ValueError("the baselines are for one period; leave out horizon or baselines")
    matched, work = PanelFilter.match(panel, filter), partial(_measure_chunk, zeros, position)
    microseconds = EXTREME_VALUE.microseconds + matched.microseconds
    stats, filtering, *found = map_panel(
        work, panel, microseconds, "", n_jobs, False, None, matched.of_chunk
    )
    baselines = {}
    for (name, estimator), rows, figures in zip(
        _ESTIMATORS.items(), found[::2], found[1::2], strict=True
    ):
        outcomes = Reader(name, estimator, filter=filter).read(rows, stats, filtering)
        outcomes.note([] if filter is None else ends.early(), SERIES_ENDED)
        for at in matched.problems:
            outcomes.flags[at] = ("unusable",)
        figures = figures.swapaxes(0, 1)
        measured = ~np.isnan(figures[0])
        beyond = np.outer(outcomes.nobs, position.tails)
        doubts = {"too_few_for_level": measured & (beyond < 1.0 - 1e-9)}
        if estimator is EXTREME_VALUE:
            doubts["no_mean"] = measured & (rows[:, PARAMS + kernels.XI, None] >= 1.0)
            doubts["level_too_low"] = measured & (position.levels < LEAST_EXTREME_LEVEL)
            figures[:, doubts["level_too_low"]] = math.nan
        baselines[name] = Measured(outcomes, figures, doubts)
    return baselines
