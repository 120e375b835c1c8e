"""The negative log-likelihood in one parameterisation, minimised by Newton's method.

Derivatives come from finite differences. A box is (2, coordinates): the lower and the upper bounds.
Equal bounds hold a coordinate fixed.
"""

import math
from typing import Any, NamedTuple

from numba import types

from ..jit.callback import FLOAT, INDICES, INT, MATRIX, VECTOR, Callback
from ..jit.decorators import Indices, Matrix, Vector, kernel, norefcount
from ..numerics.optimize import Search, copy_into, distance, minimize_beside
from .loss import PARAMETERS, Law, Observations, cells_loglik, points_loglik
from .program import IS_VALID, PARAMS, SUPPORT_HIGH, SUPPORT_LOW, THETA, run

FINE, COARSE = 1e-8, 1e-4  # Tolerances, in units of log-likelihood.

_MAX_STEPS = 120
_CENTRAL_STEP, _FORWARD_STEP = 2e-4, 2e-6
_REFUSED = 1e-2  # The optimiser takes no step that is worse by this, so it needs no derivatives.
_SAME_LOSS = 3e-5  # A coarse loss this accurate has its minimum within FINE of the exact one.
_CORRECTIONS = 4
_SAME_HESSIAN = 2e-3  # Within this distance the last Hessian serves again.

# `Problem.state`: how many of the points are in use, the range that the support must cover, the
# factor on the loss, the least loss of this descent, and whether a density was ever infinite.
COUNT, LEAST, GREATEST, SCALE, LEAST_SEEN, IS_UNBOUNDED, STATE_SIZE = range(7)
# The rows of `Problem.work`. TILT is the slope of a plane that is added to the loss. The last rows
# keep the Hessian that was last measured, at _MEASURED and with _STEPS.
_LOW, _HIGH, _PROBE, _STEPS, _RISES, _MEASURED, TILT, HESSIAN = range(8)


class Problem(NamedTuple):
    """All that `loss_at` needs: the family's program, its distribution, the data and scratch."""

    code: Indices
    slots: Indices
    registers: Vector
    law: Law
    data: Observations
    state: Vector
    work: Matrix


_PROBLEM = types.NamedTuple(
    (
        *(INDICES, INDICES, VECTOR),
        types.NamedTuple((INT, INT, INT, MATRIX), Law),
        types.NamedTuple((VECTOR,) * 3 + (INDICES, INDICES, VECTOR, VECTOR, FLOAT), Observations),
        *(VECTOR, MATRIX),
    ),
    Problem,
)
_as_objective = Callback(FLOAT, _PROBLEM, VECTOR, VECTOR, MATRIX).converter()


@norefcount
def loss_at(problem: Problem, theta: Vector) -> float:
    """The loss at `theta`; inf if the data are impossible. Leaves the parameters in the scratch."""
    code, slots, registers, law, data, state, work = problem
    loss = 0.0
    for i in range(theta.size):
        registers[THETA + i] = theta[i]
        loss += work[TILT, i] * theta[i]
    run(code, registers)
    low, high = registers[slots[SUPPORT_LOW]], registers[slots[SUPPORT_HIGH]]
    if not (registers[slots[IS_VALID]] and low <= state[LEAST] and state[GREATEST] <= high):
        return math.inf
    params, count = law.scratch[PARAMETERS, : slots.size - PARAMS], int(state[COUNT])
    for i in range(params.size):
        params[i] = registers[slots[PARAMS + i]]
    loglik = data.offset
    if data.counts.size:
        loglik += cells_loglik(law, params, low, high, data)
    if count and loglik > -math.inf:
        loglik += points_loglik(law, params, data.points[:count], data.weights)
    if loglik == math.inf and not law.python:
        state[IS_UNBOUNDED] = 1.0
    return loss - state[SCALE] * loglik if math.isfinite(loglik) else math.inf


@norefcount
def _differentiate(
    problem: Problem, theta: Vector, value: float, step: float, grad: Vector, hess: Matrix
) -> bool:
    """Central differences about the nearest point that has room for them in the box.

    Returns whether every value was finite.
    """
    work, moved, is_known = problem.work, False, True
    probe, steps, rises = work[_PROBE], work[_STEPS], work[_RISES]
    for i in range(theta.size):
        wanted = min(step, 0.25 * (work[_HIGH, i] - work[_LOW, i]))
        is_known, steps[i] = is_known and steps[i] == wanted, wanted
        room = 1.5 * steps[i]
        probe[i] = min(max(theta[i], work[_LOW, i] + room), work[_HIGH, i] - room)
        moved = moved or probe[i] != theta[i]
    is_known = is_known and distance(probe, work[_MEASURED]) < _SAME_HESSIAN
    middle = loss_at(problem, probe) if moved else value
    for i in range(theta.size):
        grad[i] = 0.0
        for j in range(i, -1, -1):
            if steps[i] == 0.0 or steps[j] == 0.0 or (is_known and j < i):
                continue
            at_i, at_j = probe[i], probe[j]
            probe[i], probe[j] = at_i + steps[i], at_j + steps[j]
            ahead = loss_at(problem, probe) - middle
            probe[i], probe[j] = at_i - steps[i], at_j - steps[j]
            behind = loss_at(problem, probe) - middle
            probe[i], probe[j] = at_i, at_j
            if not math.isfinite(ahead + behind):
                steps[i] = 0.0
                return False
            if i == j:
                rises[i], grad[i] = ahead + behind, 0.5 * (ahead - behind) / steps[i]
            rise = rises[i] if i == j else 0.5 * (ahead + behind - rises[i] - rises[j])
            hess[i, j] = rise / (steps[i] * steps[j])
    for i in range(theta.size):
        if is_known:
            copy_into(work[HESSIAN + i], hess[i])
        else:
            copy_into(hess[i], work[HESSIAN + i])
            work[_MEASURED, i] = probe[i]
    for i in range(theta.size):
        for j in range(theta.size):
            grad[i] += hess[max(i, j), min(i, j)] * (theta[j] - probe[j])
    return True


@norefcount
def _objective(problem: Problem, theta: Vector, grad: Vector, hess: Matrix) -> float:
    value, state = loss_at(problem, theta), problem.state
    if not value < state[LEAST_SEEN] + _REFUSED:
        return value
    step = _CENTRAL_STEP
    for _ in range(3):  # Near a wall of the likelihood, only shorter steps stay inside.
        if _differentiate(problem, theta, value, step, grad, hess):
            state[LEAST_SEEN] = min(value, state[LEAST_SEEN])
            return value
        step *= 0.05
    return math.inf


@norefcount
def slopes(problem: Problem, theta: Vector, value: float, box: Matrix, grad: Vector) -> bool:
    """The gradient by one-sided differences within the box. Returns whether it is finite."""
    for i in range(theta.size):
        at, grad[i] = theta[i], 0.0
        ahead, behind = box[1, i] - at, at - box[0, i]
        step = min(_FORWARD_STEP, ahead) if ahead >= behind else -min(_FORWARD_STEP, behind)
        if step != 0.0:
            theta[i] = at + step
            grad[i] = (loss_at(problem, theta) - value) / (theta[i] - at)
            theta[i] = at
            if not math.isfinite(grad[i]):
                return False
    return True


@kernel
def descend(
    problem: Problem, theta: Vector, box: Matrix, tolerance: float, known: Matrix
) -> tuple[float, bool]:
    """Move `theta` to a local minimum, as `minimize_beside` does."""
    copy_into(box[0], problem.work[_LOW])
    copy_into(box[1], problem.work[_HIGH])
    problem.state[LEAST_SEEN] = math.inf
    search = Search(box[0], box[1], tolerance, _MAX_STEPS, True)
    data: Any = problem  # The optimiser only hands it on, so it need not be its own `Data`.
    return minimize_beside(_as_objective(_objective), data, theta, search, known)


@kernel
def _correct(coarse: Problem, exact: Problem, theta: Vector, box: Matrix) -> float:
    """The minimum of the exact loss, by defect correction of the coarse one; inf if that fails.

    A linear term is added to the coarse loss so that its gradient is the exact one. A step then
    costs one exact loss for each coordinate, where a Hessian would cost their square.
    """
    tilt, trial, grad, none = coarse.work[TILT], theta.copy(), theta.copy(), box[:0]
    if not descend(coarse, theta, box, FINE, none)[1]:
        return math.inf
    value = loss_at(exact, theta)
    if abs(value - loss_at(coarse, theta)) < _SAME_LOSS:
        return value
    for _ in range(_CORRECTIONS):
        if not slopes(exact, theta, value, box, grad):
            break
        if not slopes(coarse, theta, loss_at(coarse, theta), box, trial):
            break
        for i in range(theta.size):
            tilt[i] += grad[i] - trial[i]
            trial[i] = theta[i]
        before = loss_at(coarse, theta)
        after, converged = descend(coarse, trial, box, FINE, none)
        promise = before - after
        if converged and promise < FINE:
            return value
        gain = value - loss_at(exact, trial)
        if not (converged and gain > 0.5 * promise):
            break
        copy_into(trial, theta)
        value -= gain
        if (gain - promise) ** 2 < 0.01 * FINE * promise:  # What one more step would gain.
            return value
    return math.inf


@kernel
def polish(coarse: Problem, exact: Problem, theta: Vector, box: Matrix) -> tuple[float, bool]:
    """Move `theta` to a local minimum of the exact loss, evaluating that as seldom as possible."""
    if coarse.state[COUNT] + coarse.data.cuts.size < exact.state[COUNT] + exact.data.cuts.size:
        start = theta.copy()
        value = _correct(coarse, exact, theta, box)
        for i in range(theta.size):
            coarse.work[TILT, i] = 0.0
        if value < math.inf:
            return value, True
        if not loss_at(exact, theta) <= loss_at(exact, start):
            copy_into(start, theta)
    value, converged = descend(exact, theta, box, FINE, box[:0])
    # Against a wall of the likelihood there are no derivatives, but there may be a loss.
    return (value, converged) if value < math.inf else (loss_at(exact, theta), False)
