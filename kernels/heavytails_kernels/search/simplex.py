"""The Nelder-Mead (1965) simplex search, for where a kink or a barrier stops Newton's method.

It has the adaptive factors of Gao and Han (2012), and is clipped to a box.
"""

import numpy as np

from ..jit.decorators import Matrix, Vector, kernel, norefcount
from ..numerics.multistart import insert
from ..numerics.optimize import copy_into
from .newton import FINE, Problem, loss_at

_EDGES = (0.1, 0.01, 0.1, 0.01, 0.001)  # The sizes of the first simplex in each round.
_STEPS_PER_AXIS = 150
_SETTLED = 1e-6  # A round that gains less than this ends the search.


@norefcount
def _beyond_worst(simplex: Matrix, factor: float, box: Matrix, out: Vector) -> None:
    """The centroid of the other vertices, plus `factor` times the step to it from the worst."""
    for i in range(out.size):
        centre = 0.0
        for corner in range(out.size):
            centre += simplex[corner, i] / out.size
        out[i] = min(max(centre + factor * (centre - simplex[-1, i]), box[0, i]), box[1, i])


@kernel
def _round(problem: Problem, theta: Vector, box: Matrix, edge: float) -> float:
    """One Nelder-Mead run from a simplex with this edge. Moves `theta`, and returns its loss."""
    size, wide = theta.size, max(theta.size, 2)
    simplex, trial, other = np.empty((size + 1, size + 2)), theta.copy(), theta.copy()
    for corner in range(size + 1):
        copy_into(theta, trial)
        if corner < size:
            trial[corner] += edge if theta[corner] + edge < box[1, corner] else -edge
            trial[corner] = max(trial[corner], box[0, corner])
        insert(simplex, corner, trial, min(loss_at(problem, trial), 1e300), False)
    for _ in range(_STEPS_PER_AXIS * size):
        best, worst = simplex[0, size], simplex[size, size]
        if worst - best < FINE:
            break
        _beyond_worst(simplex, 1.0, box, trial)
        value = loss_at(problem, trial)
        if not best <= value < simplex[size - 1, size]:
            inwards = (0.75 - 0.5 / wide) * (1.0 if value < worst else -1.0)
            _beyond_worst(simplex, 1.0 + 2.0 / wide if value < best else inwards, box, other)
            other_value = loss_at(problem, other)
            if other_value < value:
                trial, other, value = other, trial, other_value
        if value < worst:
            insert(simplex, size, trial, value, False)
            continue
        copy_into(simplex[0, :size], other)
        for corner in range(1, size + 1):
            for i in range(size):
                trial[i] = other[i] + (1.0 - 1.0 / wide) * (simplex[corner, i] - other[i])
            insert(simplex, corner, trial, min(loss_at(problem, trial), 1e300), False)
    copy_into(simplex[0, :size], theta)
    return float(simplex[0, size])


@kernel
def nelder_mead(problem: Problem, theta: Vector, value: float, box: Matrix) -> tuple[float, bool]:
    """Restart the search until it gains no more on `value`.

    Returns the loss, and if it converged.
    """
    for edge in _EDGES:
        before, value = value, _round(problem, theta, box, edge)
        if before - value < _SETTLED:
            return value, True
    return value, False
