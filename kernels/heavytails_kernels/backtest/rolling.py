"""Windows that stay sorted as they slide, and the resampling behind the shortfall tests."""

import math

from ..jit.decorators import Indices, Matrix, Vector, kernel
from ..numerics.optimize import copy_into
from ..numerics.ranks import count_below
from ..numerics.splitmix import uniform
from .baselines import empirical_risk


@kernel
def slide_sorted(values: Vector, firsts: Indices, starts: Indices, windows: Vector) -> None:
    """Fill each sorted run windows[starts[i]:starts[i + 1]] from the one before it.

    The first is given. Each later one ends a day later, and begins on the same day or the next.
    """
    for i in range(1, firsts.size):
        before, window = windows[starts[i - 1] : starts[i]], windows[starts[i] : starts[i + 1]]
        entering = values[firsts[i] + window.size - 1]
        place, gone = count_below(before, entering), before.size
        if firsts[i] > firsts[i - 1]:
            gone = count_below(before, values[firsts[i - 1]])
        low, high = min(place, gone), max(place, gone + 1)
        copy_into(before[:low], window)
        copy_into(before[high:], window[high:])
        if place <= gone:
            copy_into(before[place:gone], window[place + 1 :])
            window[place] = entering
        else:
            copy_into(before[gone + 1 : place], window[gone:])
            window[place - 1] = entering


@kernel
def empirical_rows(
    values: Vector, starts: Indices, sizes: Indices, levels: Matrix, var: Matrix, shortfall: Matrix
) -> None:
    """`empirical_risk` for the first sizes[i] values from each of the starts, at levels[i]."""
    for i in range(starts.size):
        empirical_risk(values[starts[i] : starts[i] + sizes[i]], levels[i], var[i], shortfall[i])


@kernel
def count_sums_at_least(strata: Vector, counts: Indices, observed: float, seed: int) -> int:
    """How many sums, each of counts[i] draws from `strata`, reach `observed`.

    Stratum k of K is drawn with chance ((k + 1)^2 - k^2) / K^2.
    """
    reached = drawn = 0
    for i in range(counts.size):
        total = 0.0
        for _ in range(counts[i]):
            drawn += 1
            total += strata[int(strata.size * math.sqrt(uniform(seed, drawn)))]
        reached += 1 if total >= observed else 0
    return reached


@kernel
def count_ratios_at_least(centred: Vector, resamples: int, observed: float, seed: int) -> int:
    """Count the bootstrap resamples whose mean over standard deviation is `observed` or more."""
    size, reached = centred.size, 0
    for i in range(resamples):
        total = square = 0.0
        for k in range(size):
            value = centred[int(size * uniform(seed, i * size + k + 1))]
            total += value
            square += value * value
        spread = math.sqrt(max(size * square - total * total, 0.0))
        reached += 1 if total >= observed * spread else 0
    return reached
