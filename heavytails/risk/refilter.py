"""A fitted filter on other returns than its own: held-out days, and simulated histories."""

from collections.abc import Sequence

import numpy as np

from heavytails_kernels._jit import Matrix, Vector
from heavytails_kernels.refilter import colour_residuals, forecast_with
from heavytails_kernels.volatility import MU, START, carry_forward

from .filters import Filter


def carry_on(returns: Vector, state: Sequence[float]) -> tuple[Vector, float]:
    """The residuals of the days that follow a fit, and the sum of their log sigma."""
    sigmas = np.empty(returns.size)
    carry_forward(returns, np.zeros(1, np.int64), returns.size, np.array([state]), sigmas)
    return (returns - state[MU]) / sigmas, float(np.log(sigmas).sum())


def refilter(
    filter: Filter,
    state: Sequence[float],
    returns: Vector,
    count: int,
    generator: np.random.Generator,
) -> tuple[Matrix, Matrix]:
    """Refit the filter to `count` simulated histories: each one's residuals, and mu and sigma.

    Histories are driven by the filter's own residuals, since a fitted law whose variance is well
    over 1 would make them explode. Each sigma is for the day after the real `returns`.
    """
    paths = generator.choice(filter._residuals(returns, state), (count, returns.size))
    colour_residuals(np.array(state), paths)
    starts = np.arange(count + 1) * returns.size
    states, residuals = filter._fit(paths.reshape(-1), starts[:-1], starts)
    units = np.empty((count, 2))
    forecast_with(returns, state[START], states, units)
    return residuals.reshape(paths.shape), units
