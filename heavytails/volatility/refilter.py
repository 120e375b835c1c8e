"""A fitted filter refitted to simulated histories, for the uncertainty of a forecast."""

from collections.abc import Callable, Sequence

import numpy as np

from heavytails_kernels.jit.decorators import Matrix, Vector
from heavytails_kernels.volatility.recursion import START
from heavytails_kernels.volatility.refilter import forecast_with, residuals_to_returns

from .filters import Filter

# Draws a matrix of the given shape from some values.
Pick = Callable[[Vector, tuple[int, int]], Matrix]


def refilter(
    filter: Filter,
    state: Sequence[float],
    returns: Vector,
    count: int,
    pick: Pick,
) -> tuple[Matrix, Matrix]:
    """Refit the filter to `count` simulated histories: each one's residuals, and mu and sigma.

    Histories are driven by the filter's own residuals, since a fitted distribution whose variance
    is well over 1 would make them explode. Each sigma is for the day after the real `returns`.
    """
    paths = pick(filter._residuals(returns, state), (count, returns.size))
    residuals_to_returns(np.array(state), paths)
    starts = np.arange(count + 1) * returns.size
    states, residuals = filter._fit(paths.reshape(-1), starts[:-1], starts)
    units = np.empty((count, 2))
    forecast_with(returns, state[START], states, units)
    return residuals.reshape(paths.shape), units
