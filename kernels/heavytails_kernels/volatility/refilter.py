"""Kernels for bootstrapping a volatility filter: simulate from it, and forecast with refits."""

import math

import numpy as np

from ..jit.decorators import Matrix, Vector, kernel
from ..numerics.optimize import copy_into
from .recursion import MU, START, VARIANCE, advance, run_filter


@kernel
def residuals_to_returns(state: Vector, paths: Matrix) -> None:
    """Turn each row of residuals into the returns that follow from the state."""
    moving = state.copy()
    for path in range(paths.shape[0]):
        copy_into(state, moving)
        for day in range(paths.shape[1]):
            shock = math.sqrt(moving[VARIANCE]) * paths[path, day]
            paths[path, day] = state[MU] + shock
            advance(moving, shock)


@kernel
def forecast_with(returns: Vector, start: float, states: Matrix, units: Matrix) -> None:
    """Fill `units`, (states, 2), with the next day's mu and sigma under each state's parameters."""
    variances = np.empty(returns.size)
    for i in range(states.shape[0]):
        state = states[i]
        state[START] = start
        run_filter(returns, state, variances)
        units[i, 0], units[i, 1] = state[MU], math.sqrt(state[VARIANCE])
