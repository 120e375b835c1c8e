"""Value at risk and expected shortfall of one family's fits: any side, horizon and loss."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from heavytails_kernels.jit.decorators import Indices, Matrix, Vector

from ..core.distribution import Distribution
from ..core.interface import law_losses, tail_indices, tail_risk, to_row, unchecked
from ..engine.chunks import run_tasks
from ..estimation.results import Bools, Results
from .paths import Process
from .plausibility import horizon_flags
from .position import Position, check_paths, short_has_mean_loss
from .stale import observed_risk

VALUE_AT_RISK, SHORTFALL, STANDARD_ERROR = range(3)

# Tanh-sinh quadrature on (0, 1). Its nodes crowd towards the ends, where a quantile is singular.
_GRID = np.arange(-4.875, 3.25, 1 / 12)
_NODES = 1.0 / (1.0 + np.exp(-np.pi * np.sinh(_GRID)))
_WEIGHTS = np.cosh(_GRID) * _NODES / (1.0 + np.exp(np.pi * np.sinh(_GRID)))
_WEIGHTS /= _WEIGHTS.sum()


class Measured(NamedTuple):
    """One family's or baseline's risk."""

    results: Results
    figures: Matrix  # VaR, shortfall and its standard error, as (3, fits, levels).
    flags: dict[str, Bools]  # Codes beyond the fits' own, and where they hold, as (fits, levels).


def exact_risk(
    law: Any, params: Matrix, position: Position, short: bool, rows: Indices, tails: Matrix
) -> Matrix:
    """VaR and shortfall of these rows of parameters, as (2, rows, tails).

    `short` says whether the losses lie in the upper tail. The shortfall of simple losses has no
    closed form, and is the mean of the quantiles beyond the VaR, by tanh-sinh quadrature.
    """
    if not position.simple:
        return tail_risk(law, params[rows], tails, short)
    nodes = np.multiply.outer(tails, np.append(_NODES, 1.0))
    log_losses = law_losses(law, params[rows], nodes.reshape(len(tails), -1), short)
    losses = position.losses(log_losses).reshape(nodes.shape)
    var, mean = losses[..., -1], (losses[..., :-1] * _WEIGHTS).sum(axis=-1)
    # The weights sum to 1 only up to rounding, so the mean can fall outside the losses' range.
    return np.array([var, np.clip(mean, var, losses.max(axis=-1))])


def risk_of_losses(losses: Vector, levels: Vector) -> Matrix:
    """VaR, shortfall and its standard error by level, from independent simulated losses."""
    from heavytails_kernels.backtest.baselines import empirical_risk

    gains = np.sort(np.fmax(-losses, -math.inf))  # A path that overflowed counts as the worst.
    found = np.empty((3, levels.size))
    empirical_risk(gains, levels, found[VALUE_AT_RISK], found[SHORTFALL])
    # Rounding in the sum must not carry the mean past the worst loss, which may be a hard limit.
    found[SHORTFALL] = np.minimum(found[SHORTFALL], -gains[0])
    with np.errstate(over="ignore", invalid="ignore"):
        for at, tail in enumerate(1.0 - levels):
            beyond = gains[: math.ceil(tail * gains.size) - 1] + found[VALUE_AT_RISK, at]
            variance = np.square(beyond).sum() / gains.size - (beyond.sum() / gains.size) ** 2
            found[STANDARD_ERROR, at] = np.sqrt(variance / gains.size) / tail
    return found


def _simulated(position: Position, process: Process) -> Matrix:
    sums = process.returns(position.horizon, position.paths, position.stream, summed=True).ravel()
    return risk_of_losses(position.losses(sums if position.short else -sums), position.levels)


def _horizon_params(law: type[Distribution], params: Matrix, horizon: int) -> tuple[type, Matrix]:
    sums = [law(*row).horizon(horizon) for row in params.tolist()]  # type: ignore[attr-defined]
    return type(sums[0]), np.array([to_row(one) for one in sums])


def _lack_mean_loss(law: type[Distribution], params: Matrix, position: Position) -> Bools:
    if not position.simple:
        index = tail_indices(unchecked(law, params.T))[position.short]
        return np.broadcast_to(index, len(params)) <= 1
    # A long position's simple loss is at most 1.
    return np.array([position.short and not short_has_mean_loss(law(*row)) for row in params])


def measure(results: Results, wanted: Bools, position: Position, n_jobs: int) -> Measured:
    """One family's risk: exact where that can be, else simulated, and NaN where not `wanted`."""
    found = np.full((3, len(results), position.levels.size), math.nan)
    shares = results.stale_share
    for law, at, params in results.only(wanted).by_law():
        is_exact = np.full(at.size, position.horizon == 1)
        if results.states is None and hasattr(law, "horizon"):
            is_exact |= shares[at] == 0.0
        if (exact := at[is_exact]).size:
            summed = law, params[is_exact]
            if position.horizon > 1:
                summed = _horizon_params(*summed, position.horizon)
            risk_at = partial(exact_risk, *summed, position, position.short)
            risk = observed_risk(risk_at, np.arange(exact.size), position.tails, shares[exact])
            found[:STANDARD_ERROR, exact], found[STANDARD_ERROR, exact] = risk, 0.0
        if (drawn := at[~is_exact]).size:
            check_paths(position.paths, position.levels)
            processes = (Process.of(results[row : row + 1]) for row in drawn)
            for done, figures in run_tasks(partial(_simulated, position), processes, n_jobs=n_jobs):
                found[:, drawn[done]] = figures
        infinite = at[_lack_mean_loss(law, params, position)]
        found[SHORTFALL, infinite], found[STANDARD_ERROR, infinite] = math.inf, 0.0
    flags = horizon_flags(results, position, found[VALUE_AT_RISK]) if position.horizon > 1 else {}
    return Measured(results, found, flags)
