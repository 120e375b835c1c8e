"""The conditional bootstrap of censored data (Davison and Hinkley 1997)."""

import numpy as np

from heavytails_kernels.jit.decorators import Vector

from ..data.censored import Censored


def _limits_beyond(values: Vector, censored: Vector, generator: np.random.Generator) -> Vector:
    """For each uncensored value, an upper limit that it could have had.

    It is drawn from the Kaplan-Meier estimate of the limits' distribution, given that it is beyond
    the value. A limit that all values share comes out as it is.
    """
    known, counts = np.unique(censored, return_counts=True)
    values_beyond = values.size - np.sort(values).searchsorted(known, "right")
    at_risk = values_beyond + counts[::-1].cumsum()[::-1]
    surviving = np.cumprod(np.append(1.0, 1.0 - counts / at_risk))
    levels = surviving[known.searchsorted(values)] * (1.0 - generator.random(values.size))
    drawn: Vector = np.append(known, np.inf)[np.searchsorted(-surviving[1:], -levels, "right")]
    return drawn


def censor_again(
    values: Vector,
    old: Censored,
    truncation: tuple[float, float],
    drawn: Vector,
    generator: np.random.Generator,
) -> tuple[Vector, Censored]:
    """The `drawn` values as exact and censored ones, under limits like the old ones."""
    known = np.concatenate([values, old.between.mean(axis=1)])
    others = np.append(known, old.below), np.append(-known, -old.above)
    caps = np.append(_limits_beyond(others[0], old.above, generator), old.above)
    floors = -_limits_beyond(others[1], -old.below, generator)
    floors = np.insert(floors, known.size, old.below)
    is_below = drawn < floors
    is_above = (drawn > caps) & ~is_below
    # An interval that holds no exact value is taken to catch every value that falls in it.
    # If there are exact values among the intervals, only the same rows get an interval again.
    grid = np.unique(np.append(old.between, truncation))
    interval = (grid.searchsorted(drawn) - 1).clip(0, grid.size - 2)
    opened, closed = (np.sort(edges).searchsorted(grid[:-1], "right") for edges in old.between.T)
    is_covered = opened > closed
    is_between = is_covered[interval]
    exact = values[~np.isin(values, grid)]
    if is_covered[(grid.searchsorted(exact) - 1).clip(0, grid.size - 2)].any():
        rows = np.arange(drawn.size)
        is_between = (rows >= values.size) & (rows < known.size)
    is_between &= ~(is_below | is_above)
    between = np.column_stack([grid[interval[is_between]], grid[interval[is_between] + 1]])
    censored = Censored(floors[is_below], caps[is_above], between)
    return drawn[~(is_below | is_above | is_between)], censored
