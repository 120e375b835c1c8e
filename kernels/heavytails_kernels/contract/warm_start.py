"""What the fit of one sample may leave for the next, when the samples of a batch overlap.

A warm_state is a matrix: a row of its own stats, then a row for each peak of the likelihood, in the
family's own coordinates. A family need not use it. One that does follows the peaks that `recall`
gives, searches afresh if there are none, and ends with `leave`.
"""

import math

import numpy as np

from ..jit.decorators import Matrix, bookkeeping, kernel

# The first row. The age is the share of the values that are new since the last fresh search.
AGE, COUNT = range(2)
_MOST_PEAKS, _COLUMNS = 24, 8


@kernel
def new_warm_state() -> Matrix:
    warm_state = np.empty((1 + _MOST_PEAKS, _COLUMNS))
    warm_state[0, AGE], warm_state[0, COUNT] = math.inf, 0.0
    return warm_state


@kernel
def recall(warm_state: Matrix, most_age: float, width: int) -> Matrix:
    """A copy of the peaks last left; none if the last fresh search is over `most_age` < 1 old."""
    peaks = np.empty((int(warm_state[0, COUNT]) if warm_state[0, AGE] <= most_age else 0, width))
    for row in range(peaks.shape[0]):
        for column in range(width):
            peaks[row, column] = warm_state[1 + row, column]
    return peaks


@bookkeeping
def leave(warm_state: Matrix, peaks: Matrix, is_fresh: bool) -> None:
    """Keep these peaks for the next sample; `is_fresh` if a whole search found them."""
    count = min(peaks.shape[0], _MOST_PEAKS)
    warm_state[0, AGE], warm_state[0, COUNT] = 0.0 if is_fresh else warm_state[0, AGE], count
    for row in range(count):
        for column in range(peaks.shape[1]):
            warm_state[1 + row, column] = peaks[row, column]
