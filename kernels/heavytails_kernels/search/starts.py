"""Starting points for the general search."""

import math

import numpy as np

from ..contract.result import report
from ..contract.sample import Sample
from ..jit.decorators import Matrix, Vector, kernel, norefcount
from ..numerics.multistart import insert
from .newton import Problem, loss_at
from .program import TYPICAL_HIGH, TYPICAL_LOW

_TRIALS_PER_AXIS = 16
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19)
_STRETCHES = (1.0, 3.0, 9.0)
_FAR_OUT = 1.5  # A coordinate this far outside its typical range may be on a flat ridge.


@kernel
def no_start(sample: Sample, settings: Vector, row: Vector) -> None:
    """Stands in for the fit kernel of a family that has none."""
    report(row, 0.0, 0, True)


@norefcount
def typical(axes: Matrix, i: int) -> float:
    """The middle of a coordinate's typical range."""
    return float(0.5 * (axes[TYPICAL_LOW, i] + axes[TYPICAL_HIGH, i]))


@norefcount
def far_side(axes: Matrix, i: int, at: float) -> int:
    """-1 if `at` is far below a coordinate's typical range, 1 if it is far above, and else 0."""
    return int(at > axes[TYPICAL_HIGH, i] + _FAR_OUT) - int(at < axes[TYPICAL_LOW, i] - _FAR_OUT)


@kernel
def trials(problem: Problem, axes: Matrix, box: Matrix) -> Matrix:
    """Quasi-random points (a Kronecker sequence) in the typical ranges, as sorted rows of minima.

    The ranges are widened only if no point has a finite loss.
    """
    size, moving = box.shape[1], 0
    for i in range(size):
        moving += box[0, i] < box[1, i]
    ranked, theta = np.empty((1 + _TRIALS_PER_AXIS * moving, size + 2)), np.empty(size)
    count = 0
    for stretch in _STRETCHES:
        for number in range(ranked.shape[0]):
            for i in range(size):
                low, high = axes[TYPICAL_LOW, i], axes[TYPICAL_HIGH, i]
                share = (0.5 + number * math.sqrt(_PRIMES[i])) % 1.0 - 0.5  # Irrational strides.
                at = 0.5 * (low + high) + stretch * share * max(high - low, stretch - 1.0)
                theta[i] = min(max(at, box[0, i]), box[1, i])
            count = insert(ranked, count, theta, loss_at(problem, theta), False)
        if count:
            break
    return ranked[:count]
