"""Sums over vectors, in loops that vectorise and compile far faster than NumPy's functions."""

from ..jit.decorators import Vector, norefcount_sum


@norefcount_sum
def sum_of(values: Vector) -> float:
    total = 0.0
    for i in range(values.size):
        total += values[i]
    return total


@norefcount_sum
def dot(first: Vector, second: Vector) -> float:
    """The inner product, over as many entries as `first` has."""
    total = 0.0
    for i in range(first.size):
        total += first[i] * second[i]
    return total
