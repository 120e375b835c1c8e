"""The baselines: risk from the sample's own losses, and from a Pareto tail fitted to them."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from heavytails_kernels.backtest import baselines as kernels
from heavytails_kernels.backtest.rolling import empirical_rows
from heavytails_kernels.contract.sample import SIZE
from heavytails_kernels.jit.decorators import Indices, Matrix, Vector

from ..core.family import Estimator, SortedBatch
from ..core.flags import FLAGS, Flag, literal
from ..core.interface import tail_risk
from ..data.ends import Ends
from ..data.panel import Panel
from ..data.sorting import sort_batch
from ..engine.panels import map_panel
from ..estimation.batch import decode, make_batch, next_returns
from ..estimation.model import TailModel
from ..estimation.results import Results
from ..estimation.series_flags import flag_moved, flag_series
from ..estimation.spec import FitSpec
from ..families.gpd import UNIFORM_LIMIT
from .measures import SHORTFALL, STANDARD_ERROR, Measured, exact_risk
from .position import Position
from .stale import observed_risk

LEAST_EXTREME_LEVEL = 1.0 - kernels.TAIL_SHARE
_CENSORED = Flag("censored", "The largest losses stop at a limit, and were taken as censored.")


def _extreme_value() -> Estimator:
    flags = {kernels.UNIFORM_LIMIT: UNIFORM_LIMIT, kernels.CENSORED: _CENSORED}
    return Estimator(
        kernel=kernels.fit_tail, nparams=2, least_size=50, flags=flags, microseconds=15.0
    )


# The sample's own values, each as likely. Its estimator only refuses unusable samples.
HISTORICAL = TailModel("historical", partial(Estimator, nparams=0, microseconds=1.0))
# A generalized Pareto distribution for the worst tenth of the values (McNeil and Frey 2000).
EXTREME_VALUE = TailModel("evt", _extreme_value)


def baseline_risk(results: Results, batch: SortedBatch, rows: Indices, tails: Matrix) -> Matrix:
    """VaR and shortfall of a baseline's fits to these samples, as (2, rows, tails)."""
    if results.model == EXTREME_VALUE:
        return tail_risk(kernels, results.params[rows], tails, False)
    found, sizes = np.empty((2, *tails.shape)), batch.stats[rows, SIZE].astype(np.int64)
    empirical_rows(batch.values, batch.starts[rows], sizes, 1.0 - tails, found[0], found[1])
    return found


def _position_risk(
    results: Results, gains: SortedBatch, position: Position, rows: Indices, tails: Matrix
) -> Matrix:
    """`baseline_risk`, also for simple losses. `gains` holds the position's sorted log returns."""
    if results.model.name == HISTORICAL.name:
        own = gains._replace(values=-position.losses(-gains.values))
        return baseline_risk(results, own, rows, tails)
    found = exact_risk(kernels, results.params, position, False, rows, tails)
    if position.simple and position.short:  # e^X - 1 has no mean under a power tail.
        found[SHORTFALL, results.params[rows, kernels.XI] > 0.0] = math.inf
    return found


def _measure_chunk(position: Position, chunk: tuple[Vector, Indices, FitSpec]) -> Sequence[Any]:
    """Each baseline's results, and its figures as (series, 3, levels)."""
    values, starts, spec = chunk
    batch = make_batch(values, starts, spec.zeros, spec.filter)
    returns, found = next_returns(batch), []
    gains = sort_batch(-returns if position.short else returns, batch.starts)
    for model in (HISTORICAL, EXTREME_VALUE):
        results = decode(model, model.estimator.fit_rows(gains), batch)
        figures = np.full((len(results), 3, position.levels.size), math.nan)
        if (fitted := np.flatnonzero(results.is_usable)).size:
            risk_at = partial(_position_risk, results, gains, position)
            risk = observed_risk(risk_at, fitted, position.tails, results.stale_share)
            figures[fitted, :STANDARD_ERROR] = risk.swapaxes(0, 1)
            figures[fitted, STANDARD_ERROR] = 0.0
        found += [results, figures]
    return found


def measure_baselines(
    panel: Panel, ends: Ends, spec: FitSpec, position: Position, n_jobs: int
) -> list[Measured]:
    """The two baselines' risk for each series, with the zeros and the filter of `spec`."""
    if spec.is_weighted_or_cut:
        raise ValueError("the baselines take no weights, truncation or censoring")
    if position.horizon > 1:
        raise ValueError("the baselines are for one period; leave out horizon or baselines")
    work, spec = partial(_measure_chunk, position), FitSpec(spec.zeros, spec.filter).matched(panel)
    microseconds = EXTREME_VALUE.estimator.microseconds + spec.microseconds
    found = map_panel(
        work, panel, microseconds, "", n_jobs, False, None, partial(spec.of_chunk, panel.names)
    )
    if splits := flag_series(found[::2], panel):
        rest = panel.without(splits)
        others = _measure_chunk(
            position, (rest.values, rest.starts, spec.of([*splits], rest.names))
        )
        for results, own, without in zip(found[::2], found[1::2], others[1::2], strict=True):
            flag_moved(results, panel, splits, own[[*splits]], without)
    baselines = []
    for results, by_series in zip(found[::2], found[1::2], strict=True):
        results.add([] if spec.filter is None else ends.early(), FLAGS["series_ended"])
        for row, reason in spec.problems.items():
            results.refuse([row], literal(reason, "unusable"))
        figures = by_series.swapaxes(0, 1)
        figures[:, ~results.gives_risk] = math.nan
        measured, beyond = ~np.isnan(figures[0]), np.outer(results.nobs, position.tails)
        flags = {"too_few_for_level": measured & (beyond < 1.0 - 1e-9)}
        if results.model == EXTREME_VALUE:
            flags["no_mean"] = measured & (results.params[:, kernels.XI, None] >= 1.0)
            flags["level_too_low"] = measured & (position.levels < LEAST_EXTREME_LEVEL)
            figures[:, flags["level_too_low"]] = math.nan
        baselines.append(Measured(results, figures, flags))
    return baselines
