"""Checks of a request for risk, and of its answer, against the sample that was fitted."""

import math

import numpy as np

from heavytails_kernels.contract.sample import TAILS
from heavytails_kernels.jit.decorators import Matrix, Vector
from heavytails_kernels.samples.flags import TOO_FAR, sketched_losses
from heavytails_kernels.volatility.recursion import LOG_SIGMAS

from ..core.interface import law_losses
from ..estimation.results import Bools, Results
from .position import Position

# Half the range between the outer deciles of log returns, as fractions, stays under these: the
# first for daily ones even of bankrupt stocks, and the second for the yearly ones of most markets.
_WIDEST_DAILY, _WIDEST = 0.2, 0.4
_FARTHEST_CENTRE = 1.0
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
    logs = 0.0 if results.states is None else results.states[:, LOG_SIGMAS]
    usual = np.exp(np.where(results.has_fit, logs, math.nan) / np.maximum(results.nobs, 1))
    mu, tomorrow = results.units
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


def exceeds_sample(results: Results, position: Position, value_at_risk: Matrix) -> Bools:
    """Whether each VaR over a horizon is several times what the sample's own days add up to.

    The sample's one-day VaR is scaled by the square root of time, which is too rough for a forecast
    but shows an absurd one. Returns (fits, levels).
    """
    mu, usual, tomorrow = _units(results)
    median = _own_losses(results, _MEDIAN, position.short)
    own = _own_losses(results, position.tails, position.short)
    drift = position.horizon * (usual * median + (mu if position.short else -mu))
    reach = math.sqrt(position.horizon) * np.maximum(usual, tomorrow) * (own - median)
    most = position.losses(drift + TOO_FAR * reach)
    return (value_at_risk > most) & (value_at_risk > 0.0) & (reach > 0.0)
