"""The optimiser on a Python function, with its derivatives taken by differences.

This serves fits whose laws are put together in Python: constrained and grouped ones. The function
takes no argument; it reads its point from the vector `probe`, and is passed as its `id`.
"""

import math

import numpy as np

from ..jit.decorators import Matrix, Vector, kernel
from ..jit.intrinsics import call_python
from ..numerics.optimize import Data, Search, as_objective, copy_into, minimize_beside

_STEP = 2e-4
_HANDLE, _LEAST_SEEN = range(2)


@kernel
def _value(data: Data) -> float:
    return float(call_python(int(data.context[_HANDLE])))


@kernel
def _differentiate(
    data: Data, theta: Vector, value: float, step: float, grad: Vector, hess: Matrix
) -> bool:
    """Central differences about the nearest point that has room for them in the box.

    Returns whether every value was finite.
    """
    size, probe = theta.size, data.points
    lower, upper = data.weights[:size], data.weights[size:]
    steps, centre, rises = np.empty(size), np.empty(size), np.empty(size)
    moved = False
    for i in range(size):
        steps[i] = min(step, 0.25 * (upper[i] - lower[i]))
        centre[i] = min(max(theta[i], lower[i] + 1.5 * steps[i]), upper[i] - 1.5 * steps[i])
        moved = moved or centre[i] != theta[i]
    copy_into(centre, probe)
    middle = _value(data) if moved else value
    for i in range(size):
        grad[i] = 0.0
        for j in range(i, -1, -1):
            if steps[i] == 0.0 or steps[j] == 0.0:
                continue
            probe[i], probe[j] = centre[i] + steps[i], centre[j] + steps[j]
            ahead = _value(data) - middle
            probe[i], probe[j] = centre[i] - steps[i], centre[j] - steps[j]
            behind = _value(data) - middle
            probe[i], probe[j] = centre[i], centre[j]
            if not math.isfinite(ahead + behind):
                return False
            if i == j:
                rises[i], grad[i] = ahead + behind, 0.5 * (ahead - behind) / steps[i]
            rise = rises[i] if i == j else 0.5 * (ahead + behind - rises[i] - rises[j])
            hess[i, j] = rise / (steps[i] * steps[j])
    for i in range(size):
        for j in range(size):
            grad[i] += hess[max(i, j), min(i, j)] * (theta[j] - centre[j])
    return True


@kernel
def _objective(data: Data, theta: Vector, grad: Vector, hess: Matrix) -> float:
    """`data` is (the probe, the lower and then the upper bounds, the function and its least)."""
    copy_into(theta, data.points)
    value = _value(data)
    if not value < data.context[_LEAST_SEEN] + 1e-2:  # The step will be refused: save the work.
        return value
    step = _STEP
    for _ in range(3):  # Near a wall of the likelihood, only shorter steps stay inside.
        if _differentiate(data, theta, value, step, grad, hess):
            data.context[_LEAST_SEEN] = min(value, data.context[_LEAST_SEEN])
            return value
        step *= 0.05
    return math.inf


@kernel
def descend(
    handle: int, probe: Vector, theta: Vector, box: Matrix, tolerance: float, known: Matrix
) -> tuple[float, bool]:
    """`minimize_beside`, within the rows (lower, upper) of `box`."""
    data = Data(probe, box.reshape(-1), np.array([float(handle), math.inf]))
    search = Search(box[0], box[1], tolerance, 120, True)
    return minimize_beside(as_objective(_objective), data, theta, search, known)
