"""Fitting every model to a block of a series' windows, and forecasting from the fits."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from heavytails_kernels.jit.decorators import Indices, Matrix, Vector
from heavytails_kernels.volatility.recursion import carry_rows_on

from ..core.family import SortedBatch
from ..core.interface import law_losses, tail_risk
from ..estimation.batch import fit_batch
from ..estimation.results import DEFAULT_LEVEL, Results, by_law
from ..risk.baselines import baseline_risk
from ..risk.measures import VALUE_AT_RISK
from ..risk.stale import observed_risk, updated_tails
from .forecasters import Forecaster
from .forecasts import Forecasts, map_runs
from .refits import record_fields, record_fits
from .shortfall import stratum_tails
from .windows import Windows


def allocate(
    windows: Windows, models: Sequence[Forecaster], levels: Vector, days: int
) -> Forecasts:
    fields, filtered = record_fields(models, windows.filter), windows.filter is not None
    return Forecasts.allocate(len(models), days, levels.size, windows.refit_every, fields, filtered)


def forecast_block(
    windows: Windows,
    models: Sequence[Forecaster],
    levels: Vector,
    task: tuple[int, Vector, Indices, Indices],
) -> Forecasts:
    """The task is a block of `Windows.blocks`: how many days, its values and its windows' ends.

    Last comes each stratum's day, counted from the block's first. Most lie outside the block.
    """
    days, values, ends, stratum_days = task
    block, batch = allocate(windows, models, levels, days), windows.batch(values, ends)
    strata = np.flatnonzero((stratum_days >= 0) & (stratum_days < days))
    refits = stratum_days[strata] // block.stride
    # Quantiles are slow, so those that check a fit against its sample also serve as its VaR.
    checked = list(dict.fromkeys([*DEFAULT_LEVEL, *levels]))
    asked = list(map(checked.index, levels))
    for index, model in enumerate(models):
        results = fit_batch(model, batch, np.array(checked))
        record_fits(block, index, results, windows.filter)
        block.level_bits[index] = results.level_bits[:, asked] * results.has_fit[:, None]
        unranked = map_runs(lambda flags: any(flag.unranked for flag in flags), results.flag_sets)
        usable, shares = results.has_fit & ~unranked, results.stale_share
        # A stale day's return is 0, which as a loss of the residuals is mu / sigma.
        risk_of, stale_losses = partial(_risk, results.own, batch), np.divide(*results.units)
        if (plain := np.flatnonzero(usable & (shares == 0.0))).size:
            tails, var = np.tile(1.0 - levels, (plain.size, 1)), results.losses[plain][:, asked]
            block.risk[index][:, plain] = risk_of(plain, tails, var)
        if (stale := np.flatnonzero(usable & (shares > 0.0))).size:
            risk = observed_risk(risk_of, stale, 1.0 - levels, shares, stale_losses)
            block.risk[index][:, stale] = risk
        own, fits = strata[usable[refits]], refits[usable[refits]]
        tails = updated_tails(stratum_tails(own, levels), shares[fits])
        least = np.where(shares[fits] > 0.0, stale_losses[fits], -np.inf)[:, None]
        losses = risk_of(fits, tails, var_only=True)[VALUE_AT_RISK]
        block.stratum_losses[index, own] = np.maximum(losses, least)
    if results.states is not None:
        # The last day may have a forecast and no return; no sigma depends on its stand-in.
        following, sigma = np.append(values[ends[0] :], 0.0)[:days], block.sigma
        skips_zeros = results.stale_zeros > results.rounded_zeros
        carry_rows_on(following, block.stride, results.states, skips_zeros, sigma)
        sigma[~((sigma > 0.0) & (sigma < np.inf))], block.mu[:] = np.nan, results.units[0]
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
    """
    if not results.model.laws:
        return baseline_risk(results, batch, fits, tails)
    found = np.empty((2, *tails.shape))
    for law, at, params in by_law(results.model.laws, results.law[fits], results.params[fits]):
        given = law, params, tails[at], False
        known = law_losses(*given) if var is None else var[at]
        found[:, at] = known if var_only else tail_risk(*given, known)
    return found
