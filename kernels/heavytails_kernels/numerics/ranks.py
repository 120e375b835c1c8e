"""Where a value falls among sorted ones."""

import math

import numpy as np

from ..jit.decorators import Vector, kernel


@kernel
def count_below(values: Vector, limit: float) -> int:
    """How many sorted values are less than `limit`. NaNs, which sort last, are not."""
    low, high = 0, values.size
    while low < high:
        middle = (low + high) >> 1
        if values[middle] < limit:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def count_at_most(values: Vector, limit: float) -> int:
    """How many sorted values are no greater than a finite `limit`."""
    return count_below(values, np.nextafter(limit, math.inf))
