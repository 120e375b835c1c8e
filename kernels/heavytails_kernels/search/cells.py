"""The probabilities that a law gives to adjoining cells."""

import math

import numpy as np

from ..contract.law import as_log_tails
from ..jit.decorators import Vector, kernel
from ..numerics.ranks import count_at_most, count_below
from ..numerics.vecmath import log1mexp


@kernel
def log_masses(
    log_tails: int, params: Vector, low: float, high: float, cuts: Vector, out: Vector
) -> None:
    """Of the cells that rising, finite `cuts` make of the line, for a law on (low, high).

    Each is a difference in its own tail, so far cells keep their digits.
    """
    below, above = np.empty(cuts.size + 2), np.empty(cuts.size + 2)
    first = count_at_most(cuts, low)
    stop = max(count_below(cuts, high), first)
    for i in range(below.size):
        below[i], above[i] = (-math.inf, 0.0) if i <= first else (0.0, -math.inf)
    if stop > first:
        inner = slice(first + 1, stop + 1)
        as_log_tails(log_tails)(cuts[first:stop], params, below[inner], above[inner])
    for i in range(out.size):
        on_left = below[i + 1] < above[i]
        whole, part = (below[i + 1], below[i]) if on_left else (above[i], above[i + 1])
        out[i] = whole + log1mexp(part - whole) if part < whole else -math.inf
