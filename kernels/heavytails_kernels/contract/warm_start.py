"""Warm starts: what the fit of one sample passes to the next, when a batch's samples overlap.

The warm-start state is a (25, 8) matrix: a header row, then a row for each local minimum of the
negative log-likelihood, in the family's own coordinates. A family need not use it. One that does
starts from `load_minima`, runs its full search if that gives none, and ends with `save_minima`.
"""

import math

import numpy as np

from ..jit.decorators import Matrix, kernel, norefcount

# The header row. The age is the share of the values that are new since the last cold start.
AGE, COUNT = range(2)
_MOST_MINIMA, _COLUMNS = 24, 8


@kernel
def new_warm_state() -> Matrix:
    warm_state = np.empty((1 + _MOST_MINIMA, _COLUMNS))
    warm_state[0, AGE], warm_state[0, COUNT] = math.inf, 0.0
    return warm_state


@kernel
def load_minima(warm_state: Matrix, most_age: float, width: int) -> Matrix:
    """A copy of the saved minima, (count, width); none if the age is over `most_age` < 1."""
    minima = np.empty((int(warm_state[0, COUNT]) if warm_state[0, AGE] <= most_age else 0, width))
    for row in range(minima.shape[0]):
        for column in range(width):
            minima[row, column] = warm_state[1 + row, column]
    return minima


@norefcount
def save_minima(warm_state: Matrix, minima: Matrix, is_cold: bool) -> None:
    """Save these rows for the next sample. `is_cold` if a full search found them."""
    count = min(minima.shape[0], _MOST_MINIMA)
    warm_state[0, AGE], warm_state[0, COUNT] = 0.0 if is_cold else warm_state[0, AGE], count
    for row in range(count):
        for column in range(minima.shape[1]):
            warm_state[1 + row, column] = minima[row, column]
