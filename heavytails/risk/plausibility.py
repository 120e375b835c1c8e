"""Checks of a request for risk, and of its answer, against the sample that was fitted."""

import math

import numpy as np

from heavytails_kernels.contract.sample import TAILS
from heavytails_kernels.jit.decorators import Matrix, Vector
from heavytails_kernels.samples.flags import TOO_FAR, sketched_losses
from heavytails_kernels.volatility.recursion import CAP

from ..core.interface import law_losses
from ..estimation.results import Bools, Results
from ..volatility.outliers import mean_sigmas, usual_sigmas
from .position import Position

# Half the range between the outer deciles of log returns, as fractions, stays under these: the
# first for daily ones even of bankrupt stocks, and the second for the yearly ones of most markets.
_WIDEST_DAILY, _WIDEST = 0.2, 0.4
_FARTHEST_CENTRE = 1.0
_MOST_CLIMB = 1.7  # Of sigma over a horizon. The robust filter's stays under it on real stocks.
_DECILE, _MEDIAN = np.array([0.1]), np.array([0.5])


def _own_losses(results: Results, tails: Vector, short: bool) -> Matrix:
    """The sample's VaR as (fits, tails), from its stored quantiles, or else from its fit."""
    losses = np.empty((len(results), tails.size))
    sketches = np.ascontiguousarray(results.stats[:, TAILS:])
    sketched_losses(results.nobs.astype(np.float64), sketches, tails, short, losses)
    unknown = np.isnan(losses.sum(axis=1)) | (results.truncations is not None)
    for law, at, params in results.own.only(unknown).by_law():
        losses[at] = law_losses(law, params, tails, short)
    return losses


def _units(results: Results) -> tuple[Matrix, Matrix, Matrix]:
    """Columns of each fit's mu, its sample's usual sigma, and tomorrow's."""
    mu, tomorrow = results.units
    usual = tomorrow if results.states is None else usual_sigmas(results.states, results.nobs)
    usual = np.where(results.has_fit, usual, math.nan)
    return mu[:, None], usual[:, None], tomorrow[:, None]


def are_not_fractions(results: Results, are_daily: Bools) -> Bools:
    """Whether each sample is too wide, or too far from 0, to be log returns as fractions."""
    mu, usual, _ = _units(results)
    losses, gains = (_own_losses(results, _DECILE, short) for short in (False, True))
    reach, centre = 0.5 * usual * (gains + losses), mu + 0.5 * usual * (gains - losses)
    widest = np.where(are_daily, _WIDEST_DAILY, _WIDEST)[:, None]
    too_large = (reach > widest) | (np.abs(centre) > _FARTHEST_CENTRE)
    found: Bools = too_large[:, 0] & results.has_fit
    return found


def horizon_flags(results: Results, position: Position, value_at_risk: Matrix) -> dict[str, Bools]:
    """Where a VaR over a horizon is more than the sample's own days add up to, as (fits, levels).

    The sample's one-day VaR is scaled by the square root of time, which is too rough for a forecast
    but shows an absurd one.
    """
    mu, usual, tomorrow = _units(results)
    median = _own_losses(results, _MEDIAN, position.short)
    own, sigma = _own_losses(results, position.tails, position.short), np.maximum(usual, tomorrow)
    drift = position.horizon * (usual * median + (mu if position.short else -mu))
    reach = math.sqrt(position.horizon) * sigma * (own - median)

    def exceeds(times: float) -> Bools:
        most = position.losses(drift + times * reach)
        return (value_at_risk > most) & (value_at_risk > 0.0) & (reach > 0.0)

    flags = {"var_contradicted": exceeds(TOO_FAR)}
    if (states := results.states) is not None:
        # An outlier can leave a large omega with a persistence of 1, so the variance only climbs.
        climbs = mean_sigmas(states, position.horizon) > _MOST_CLIMB * sigma[:, 0]
        is_new = np.isinf(states[:, CAP]) & ~results.has("not_robust")
        flags["not_robust"] = (climbs & is_new)[:, None] & exceeds(1.0)
    return flags
