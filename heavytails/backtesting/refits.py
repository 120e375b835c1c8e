"""Refitting every model to a block of windows, and the record of each refit for `Backtest.params`.

Whole `Results` hold each window's summary statistics, and would take several times the memory.
"""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from heavytails_kernels.contract.result import FAILED
from heavytails_kernels.jit.decorators import Indices, Matrix, Vector
from heavytails_kernels.volatility.recursion import filter_rows_ahead

from ..core.family import SortedBatch
from ..core.flags import codes, is_unranked
from ..core.interface import domains, law_losses, tail_risk
from ..estimation.batch import fit_batch
from ..estimation.model import Model, TailModel
from ..estimation.results import (
    DEFAULT_LEVEL,
    NO_LAW,
    QUALITY_COLUMNS,
    STATUSES,
    Results,
    by_law,
    map_runs,
    named_params,
)
from ..risk.baselines import EXTREME_VALUE, baseline_risk
from ..risk.measures import VALUE_AT_RISK
from ..risk.stale import observed_risk, updated_tails
from ..volatility.filters import Filter
from ..volatility.outliers import lifted_ahead
from .forecasts import Forecasts
from .shortfall import stratum_tails
from .windows import Windows

Forecaster = Model | TailModel  # A family, or one of the two baselines.
# How many days a block has, its values, its windows' ends, and each stratum's day. The last are
# counted from the block's first day, and most lie outside the block.
Task = tuple[int, Vector, Indices, Indices]


_OF_A_FIT = [("law", "i1"), ("nobs", "i8"), ("doubtful", "?"), ("loglik", "f8")]
_EXTREME_VALUE_PARAMS = ("xi", "scale", "threshold", "share")


def record_dtype(models: Iterable[Forecaster], filter: Filter | None) -> np.dtype[np.void]:
    """What all the models share of a window, then a nested record for each model.

    Those go by index, since a family of SciPy's may have the name of a filter's parameter.
    """
    fields: list[Any] = [("rounded_zeros", "i8"), ("stale_zeros", "i8")]
    fields += [(name, "f8") for name in (filter._columns() if filter else ())]
    for index, model in enumerate(models):
        width = max((len(domains(law)) for law in model.laws), default=0)
        width = len(_EXTREME_VALUE_PARAMS) if model == EXTREME_VALUE else width
        fields.append((str(index), [*_OF_A_FIT, ("params", "f8", (width,))]))
    return np.dtype(fields)


def _record_fits(block: Forecasts, index: int, results: Results) -> None:
    """Keep one model's fits to a block's windows."""
    block.status_code[index], block.flag_sets[index] = results.status_code, results.flag_sets
    own = block.fits[str(index)]
    for name, _ in _OF_A_FIT:
        own[name] = getattr(results, name)
    own["params"] = results.params[:, : own["params"].shape[1]]


def forecast_block(
    windows: Windows, models: Sequence[Forecaster], levels: Vector, task: Task
) -> Forecasts:
    """Every model's forecasts for one block of `Windows.blocks`."""
    days, values, ends, stratum_days = task
    record = record_dtype(models, windows.filter)
    block = Forecasts(days, len(models), levels.size, windows.refit_every, record)
    batch = windows.batch(values, ends)
    strata = np.flatnonzero((stratum_days >= 0) & (stratum_days < days))
    refits = stratum_days[strata] // block.stride
    # Quantiles are slow, so those that check a fit against its sample also serve as its VaR.
    checked = list(dict.fromkeys([*DEFAULT_LEVEL, *levels]))
    asked = list(map(checked.index, levels))
    for index, model in enumerate(models):
        results = fit_batch(model, batch, np.array(checked))
        _record_fits(block, index, results)
        block.level_bits[index] = results.level_bits.take(asked, 1) * results.has_fit[:, None]
        usable, shares = results.has_fit, results.stale_share
        if results.doubtful.any():  # Only a doubtful fit can be unranked.
            usable &= ~map_runs(is_unranked, bool, results.flag_sets)
        # A stale day's return is 0, which as a loss of the residuals is mu / sigma.
        risk_of, stale_losses = partial(_risk, results.own, batch), np.divide(*results.units)
        if (plain := (usable & (shares == 0.0)).nonzero()[0]).size:
            tails = (1.0 - levels)[None].repeat(plain.size, axis=0)
            var = results.losses.take(plain, axis=0).take(asked, axis=1)
            rows = slice(None) if plain.size == len(results) else plain  # A slice copies faster.
            block.risk[index][:, rows] = risk_of(plain, tails, var)
        if (stale := (usable & (shares > 0.0)).nonzero()[0]).size:
            risk = observed_risk(risk_of, stale, 1.0 - levels, shares, stale_losses)
            block.risk[index][:, stale] = risk
        # Each stratum's loss, from the fit that forecasts its day; see `shortfall`.
        own, fits = strata[usable[refits]], refits[usable[refits]]
        tails = updated_tails(stratum_tails(own, levels), shares[fits])
        least = np.where(shares[fits] > 0.0, stale_losses[fits], -np.inf)[:, None]
        losses = risk_of(fits, tails, var_only=True)[VALUE_AT_RISK]
        block.stratum_losses[index, own] = np.maximum(losses, least)
    # All the models share a window's zeros and filter, so the last one's results serve.
    block.fits["rounded_zeros"] = results.rounded_zeros
    block.fits["stale_zeros"] = results.stale_zeros
    if windows.filter is not None and results.states is not None:
        for name, column in windows.filter._columns().items():
            block.fits[name] = results.states[:, column]
        # The last day may have a forecast and no return; no sigma depends on its stand-in.
        following, sigma = np.append(values[ends[0] :], 0.0)[:days], block.sigma
        skips_zeros = results.stale_zeros > results.rounded_zeros
        ahead = following, block.stride, results.states, skips_zeros, sigma
        filter_rows_ahead(*ahead)
        if windows.filter._is_textbook and block.stride > 1:
            block.lifted = lifted_ahead(*ahead)
        sigma[~((sigma > 0.0) & (sigma < np.inf))] = np.nan
    return block


def _risk(
    results: Results,
    batch: SortedBatch,
    fits: Indices,
    tails: Matrix,
    var: Matrix | None = None,
    var_only: bool = False,
) -> Matrix:
    """A long position's VaR and shortfall in the batch's units, as (2, fits, tails).

    `tails` has a row of probabilities for each of the `fits`. `var` is a family's VaR, if known.
    With `var_only` a family skips its shortfall, and the second row repeats the VaR.
    """
    if not results.model.laws:
        return baseline_risk(results, batch, fits, tails)
    found = np.empty((2, *tails.shape))
    laws, chosen = results.model.laws, results.params.take(fits, axis=0)
    for law, at, params in by_law(laws, results.law[fits], chosen):
        own = tails.take(at, axis=0)
        known = law_losses(law, params, own, short=False) if var is None else var.take(at, axis=0)
        found[:, at] = known if var_only else tail_risk(law, params, own, False, known)
    return found


def fit_columns(
    forecasts: Forecasts, index: int, model: Forecaster, filter: Filter | None
) -> dict[str, Any]:
    """One model's columns of `Backtest.params`. A fit that gave no forecast counts as failed."""
    fits, own = forecasts.fits, forecasts.fits[str(index)]
    usable = ~np.isnan(forecasts.risk[index, VALUE_AT_RISK, :, 0])
    sigma, figures = forecasts.sigma[:: forecasts.stride], {}
    if model.laws:
        figures = named_params(model.laws, np.where(usable, own["law"], NO_LAW), own["params"])
    elif model == EXTREME_VALUE:  # It was fitted to the losses of the residuals.
        figures = dict(zip(_EXTREME_VALUE_PARAMS, sigma * own["params"].T, strict=True))
        figures["xi"], figures["share"] = own["params"][:, [0, -1]].T
        figures["threshold"] -= 0.0 if filter is None else fits["mu"]
    if filter is not None:
        figures |= {f"{filter.name}_{name}": fits[name] for name in filter._columns()}
        figures["volatility"] = sigma
    status = forecasts.status_code[index]
    return {
        "nobs": own["nobs"],
        **({"loglik": np.where(usable, own["loglik"], np.nan)} if model.laws else {}),
        "status": np.array(STATUSES)[np.where(usable, status, np.maximum(status, FAILED))],
        "flags": map_runs(codes, object, forecasts.flag_sets[index]),
        **{name: np.where(usable, column, np.nan) for name, column in figures.items()},
        "doubtful": own["doubtful"],
        **{name: fits[name] for name in QUALITY_COLUMNS[1:]},
    }
