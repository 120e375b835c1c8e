"""The optimiser: a trust-region Newton search in a box, with BFGS where there is no Hessian.

An objective returns the *total* negative log-likelihood at `theta`, so that tolerances are in
units of log-likelihood. It fills `grad` and the lower triangle of `hess`, which arrives zeroed.
Outside its domain it returns inf or NaN. Scale `theta` so that 1 is a long step.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numba import types

from ..jit.callback import FLOAT, MATRIX, VECTOR, Callback
from ..jit.decorators import Indices, Matrix, Vector, kernel, norefcount
from .trust_region import UNROLLED, Workspace, model_gain, propose, propose_off_saddle


class Data(NamedTuple):
    """What an objective reads."""

    points: Vector
    weights: Vector  # How many values each point stands for; empty if the objective takes none.
    context: Vector  # Whatever else the objective needs, in slots that it names.


class Search(NamedTuple):
    """How to search. Equal bounds hold a variable fixed."""

    lower: Vector
    upper: Vector
    tolerance: float  # Stop when the predicted decrease of a step is less than this.
    max_steps: int
    has_hessian: bool


class _Point(NamedTuple):
    theta: Vector
    grad: Vector
    hess: Matrix


Objective = Callable[[Data, Vector, Vector, Matrix], float]
OBJECTIVE = Callback(FLOAT, types.NamedUniTuple(VECTOR, 3, Data), VECTOR, VECTOR, MATRIX)
as_objective = OBJECTIVE.converter()

# A step that ends this near a known minimum, and predicts a value this little lower, is converging
# to that minimum.
_SAME_DISTANCE = 0.15
_SAME_VALUE = 0.02

_FIRST_RADIUS, _MAX_RADIUS, _MIN_RADIUS = 1.0, 4.0, 1e-11
# The trust radius shrinks if the actual decrease is under the first share of the predicted one (the
# `promise`), and grows if it is over the second.
_POOR_GAIN, _GOOD_GAIN = 0.25, 0.7
_SHRINK, _SHRINK_AT_BOUND, _WIDEN = 0.4, 0.25, 2.0
_FLAT_RADIUS = 1e-4  # No gain within a radius this wide means a flat ridge, not a stalled search.
_ROUNDING = 1e-14  # The relative error of an objective's sum.
_NOISE = 100.0  # In tolerances: the predicted decrease that the objective's error can hide.
_DIFFERENCE = 1e-5  # The step for a Hessian from gradients.
_LEAST_CURVATURE = 0.05  # BFGS skips a step that shows less of the model's curvature than this.


@norefcount
def copy_into(source: Vector, target: Vector) -> None:
    """`target[:] = source`, which takes seconds to compile."""
    for i in range(source.size):
        target[i] = source[i]


@norefcount
def distance(first: Vector, second: Vector) -> float:
    """Euclidean distance, over as many entries as `first` has."""
    square = 0.0
    for i in range(first.size):
        square += (first[i] - second[i]) ** 2
    return math.sqrt(square)


@norefcount
def _evaluate(objective: Objective, data: Data, point: _Point) -> float:
    """The objective's value, or inf if it or a derivative is not finite."""
    theta, grad, hess = point
    for i in range(theta.size):
        for j in range(theta.size):
            hess[i, j] = 0.0
    value = objective(data, theta, grad, hess)
    check = value
    for i in range(theta.size):
        check += grad[i]
        for j in range(i + 1):
            check += hess[i, j]
    return value if math.isfinite(check) else math.inf


@norefcount
def _difference_hessian(
    objective: Objective, data: Data, search: Search, here: _Point, spare: _Point
) -> None:
    """Fill `here.hess` from forward differences of the gradient."""
    (theta, grad, hess), (moved, moved_grad, _), size = here, spare, here.theta.size
    copy_into(theta, moved)
    for i in range(size):
        for j in range(size):
            hess[i, j] = 0.0
    for i in range(size):
        step = _DIFFERENCE if theta[i] + _DIFFERENCE <= search.upper[i] else -_DIFFERENCE
        moved[i] += step
        if moved[i] >= search.lower[i] and _evaluate(objective, data, spare) < math.inf:
            for j in range(size):
                share = 1.0 if i == j else 0.5
                hess[max(i, j), min(i, j)] += share * (moved_grad[j] - grad[j]) / step
        moved[i] = theta[i]


@norefcount
def _update_bfgs(here: _Point, there: _Point, pushed: Vector) -> bool:
    """Update `here.hess`; returns False, and leaves it, where the curvature is not positive."""
    (theta, grad, hess), (trial, trial_grad, _) = here, there
    modelled = observed = 0.0
    for i in range(theta.size):
        pushed[i] = 0.0
        for j in range(theta.size):
            pushed[i] += hess[max(i, j), min(i, j)] * (trial[j] - theta[j])
        modelled += pushed[i] * (trial[i] - theta[i])
        observed += (trial_grad[i] - grad[i]) * (trial[i] - theta[i])
    if not (modelled > 0.0 and observed > _LEAST_CURVATURE * modelled):
        return False
    for i in range(theta.size):
        for j in range(i + 1):
            hess[i, j] += (trial_grad[i] - grad[i]) * (trial_grad[j] - grad[j]) / observed
            hess[i, j] -= pushed[i] * pushed[j] / modelled
    return True


@norefcount
def _known_minimum(trial: Vector, promised: float, known: Matrix) -> int:
    """The row of `known` that a Newton step to `trial` is heading for, or -1."""
    for row in range(known.shape[0]):
        if (
            promised > known[row, trial.size] - _SAME_VALUE
            and distance(trial, known[row]) < _SAME_DISTANCE
        ):
            return row
    return -1


@norefcount
def _descend(
    objective: Objective,
    data: Data,
    theta: Vector,
    search: Search,
    known: Matrix,
    narrow: Matrix,
    wide: Matrix,
    free: Indices,
) -> tuple[float, bool]:
    """The trust-region iteration. `narrow`, `wide` and `free` are scratch from the caller."""
    size, width, lower, upper = theta.size, wide.shape[1], search.lower, search.upper
    grad, hess, trial = narrow[-1], narrow[:size], narrow[-2]
    here, there = _Point(theta, grad, hess), _Point(trial, narrow[-3], narrow[size:-3])
    work = Workspace(free, wide[:width], wide[width:-3], wide[-3], wide[-2], wide[-1])
    for i in range(size):
        theta[i] = min(max(theta[i], lower[i]), upper[i])
        grad[i] = there.grad[i] = 0.0
    value = _evaluate(objective, data, here)
    if value == math.inf:
        return value, False

    radius = _FIRST_RADIUS
    measured = search.has_hessian  # Whether `hess` is the true one, not a BFGS estimate.
    remeasure = not measured
    for _ in range(search.max_steps):
        if remeasure:
            _difference_hessian(objective, data, search, here, there)
            measured, remeasure = True, False
        tolerance = search.tolerance + _ROUNDING * abs(value)
        undamped, reached_bound = propose(theta, grad, hess, lower, upper, radius, work, trial)
        promise, length = model_gain(theta, grad, hess, trial)
        if promise < -tolerance:  # Holding a variable at its bound turned the step uphill.
            radius = _SHRINK_AT_BOUND * min(radius, length)
            continue
        if promise < tolerance and not reached_bound:
            if not measured:
                remeasure = True
                continue
            if undamped:
                return value, True
            propose_off_saddle(theta, grad, hess, lower, upper, radius, work, trial)
            promise, length = model_gain(theta, grad, hess, trial)
            if promise < tolerance:
                return value, radius > _FLAT_RADIUS and promise * _FLAT_RADIUS < tolerance * radius
        elif undamped and _known_minimum(trial, value - promise, known) >= 0:
            return math.inf, True

        trial_value = _evaluate(objective, data, there)
        gain = value - trial_value
        if promise >= tolerance and gain < _POOR_GAIN * promise:
            radius = _SHRINK * length
        elif gain > _GOOD_GAIN * promise:
            radius = min(max(radius, _WIDEN * length), _MAX_RADIUS)
        if gain > 0.0 or (promise < tolerance and gain > -tolerance):
            if search.has_hessian:
                for i in range(size):
                    copy_into(there.hess[i], hess[i])
            else:
                remeasure = not _update_bfgs(here, there, work.spare)
                measured = False
            copy_into(trial, theta)
            copy_into(there.grad, grad)
            value = trial_value
        elif undamped and measured and promise < _NOISE * tolerance:
            return value, True
        else:
            radius, remeasure = _SHRINK * length, not measured
            if radius < _MIN_RADIUS:
                break
    return value, False


@kernel
def minimize_beside(
    objective: Objective, data: Data, theta: Vector, search: Search, known: Matrix
) -> tuple[float, bool]:
    """`minimize`, but it returns inf once it nears a row (theta..., value, ...) of `known`."""
    size, width = theta.size, max(theta.size, UNROLLED)
    narrow, wide = np.empty((2 * size + 3, size)), np.empty((2 * width + 3, width))
    return _descend(objective, data, theta, search, known, narrow, wide, np.empty(size, np.int64))


@kernel
def minimize(objective: Objective, data: Data, theta: Vector, search: Search) -> tuple[float, bool]:
    """Move `theta` to a local minimum in the box. Returns the value, and whether it converged.

    A variable that ends on a bound equals it exactly.
    """
    return minimize_beside(objective, data, theta, search, np.empty((0, theta.size + 1)))
