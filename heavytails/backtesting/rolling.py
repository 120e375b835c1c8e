"""Fitting every model to a block of a series' windows, and forecasting from the fits."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from heavytails_kernels.jit.decorators import Indices, Matrix, Vector
from heavytails_kernels.volatility.recursion import filter_rows_ahead

from ..core.family import SortedBatch
from ..core.flags import is_unranked
from ..core.interface import law_losses, tail_risk
from ..estimation.batch import fit_batch
from ..estimation.results import DEFAULT_LEVEL, Results, by_law
from ..risk.baselines import baseline_risk
from ..risk.measures import VALUE_AT_RISK
from ..risk.stale import observed_risk, updated_tails
from .forecasts import Forecasts, map_runs
from .refits import Forecaster, record_dtype, record_fits, record_windows
from .shortfall import stratum_tails
from .windows import Windows

# How many days a block has, its values, its windows' ends, and each stratum's day. Those are
# counted from the block's first day, and most lie outside the block.
Task = tuple[int, Vector, Indices, Indices]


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
        record_fits(block, index, results)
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
        own, fits = strata[usable[refits]], refits[usable[refits]]
        tails = updated_tails(stratum_tails(own, levels), shares[fits])
        least = np.where(shares[fits] > 0.0, stale_losses[fits], -np.inf)[:, None]
        losses = risk_of(fits, tails, var_only=True)[VALUE_AT_RISK]
        block.stratum_losses[index, own] = np.maximum(losses, least)
    record_windows(block, results, windows.filter)
    if results.states is not None:
        # The last day may have a forecast and no return; no sigma depends on its stand-in.
        following, sigma = np.append(values[ends[0] :], 0.0)[:days], block.sigma
        skips_zeros = block.fits["stale_zeros"] > block.fits["rounded_zeros"]
        filter_rows_ahead(following, block.stride, results.states, skips_zeros, sigma)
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
