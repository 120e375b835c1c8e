"""A search without derivatives, for where a kink or a wall has stopped Newton's method.

It is Nelder and Mead's (1965), with the factors of Gao and Han (2012), kept within a box.
"""

import numpy as np

from ..jit.decorators import Matrix, Vector, bookkeeping, kernel
from ..numerics.multistart import insert
from ..numerics.optimize import copy_into
from .surface import FINE, Surface, loss_at

_REACHES = (0.1, 0.01, 0.1, 0.01, 0.001)  # The sizes of the first simplex in each round.
_STEPS_PER_AXIS = 150
_SETTLED = 1e-6  # A round that gains less than this ends the search.


@bookkeeping
def _beyond_worst(simplex: Matrix, factor: float, box: Matrix, out: Vector) -> None:
    """The centre of the other corners, plus this multiple of the way there from the worst."""
    for i in range(out.size):
        centre = 0.0
        for corner in range(out.size):
            centre += simplex[corner, i] / out.size
        out[i] = min(max(centre + factor * (centre - simplex[-1, i]), box[0, i]), box[1, i])


@kernel
def _round(surface: Surface, theta: Vector, box: Matrix, reach: float) -> float:
    size, wide = theta.size, max(theta.size, 2)
    simplex, trial, other = np.empty((size + 1, size + 2)), theta.copy(), theta.copy()
    for corner in range(size + 1):
        copy_into(theta, trial)
        if corner < size:
            trial[corner] += reach if theta[corner] + reach < box[1, corner] else -reach
            trial[corner] = max(trial[corner], box[0, corner])
        insert(simplex, corner, trial, min(loss_at(surface, trial), 1e300), False)
    for _ in range(_STEPS_PER_AXIS * size):
        best, worst = simplex[0, size], simplex[size, size]
        if worst - best < FINE:
            break
        _beyond_worst(simplex, 1.0, box, trial)
        value = loss_at(surface, trial)
        if not best <= value < simplex[size - 1, size]:
            inwards = (0.75 - 0.5 / wide) * (1.0 if value < worst else -1.0)
            _beyond_worst(simplex, 1.0 + 2.0 / wide if value < best else inwards, box, other)
            other_value = loss_at(surface, other)
            if other_value < value:
                trial, other, value = other, trial, other_value
        if value < worst:
            insert(simplex, size, trial, value, False)
            continue
        copy_into(simplex[0, :size], other)
        for corner in range(1, size + 1):
            for i in range(size):
                trial[i] = other[i] + (1.0 - 1.0 / wide) * (simplex[corner, i] - other[i])
            insert(simplex, corner, trial, min(loss_at(surface, trial), 1e300), False)
    copy_into(simplex[0, :size], theta)
    return float(simplex[0, size])


@kernel
def rescue(surface: Surface, theta: Vector, value: float, box: Matrix) -> tuple[float, bool]:
    """Move `theta` on from where the loss is `value`. Returns the loss, and whether it settled."""
    for reach in _REACHES:
        before, value = value, _round(surface, theta, box, reach)
        if before - value < _SETTLED:
            return value, True
    return value, False
