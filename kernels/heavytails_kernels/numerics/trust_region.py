"""The trust-region subproblem: minimise a quadratic model within a radius and a box."""

import math
from typing import NamedTuple

from ..jit.decorators import Indices, Matrix, Vector, norefcount, scalar

_MOST_SHIFTS = 40
_SHORTEST, _LONGEST = 0.7, 1.1  # In radii: a damped step of such a length is near enough.
# A smaller system is padded to this size, for which the compiler writes out every loop.
UNROLLED = 4


class Workspace(NamedTuple):
    """Scratch arrays, at least `UNROLLED` wide and indexed like `free`."""

    free: Indices  # The variables that the step may move.
    system: Matrix  # Their part of the Hessian.
    factor: Matrix  # L D L': L below the diagonal, 1 / D on it, and (L D)' above.
    slope: Vector
    move: Vector
    spare: Vector


@scalar
def _gather(hess: Matrix, count: int, work: Workspace) -> None:
    """Fill the lower triangle of `work.system`, and pad it and the slope."""
    for i in range(count):
        for j in range(i + 1):
            work.system[i, j] = hess[work.free[i], work.free[j]]
    for i in range(count, UNROLLED):
        for j in range(UNROLLED):
            work.system[i, j] = 1.0 if i == j else 0.0
        work.slope[i] = 0.0


@scalar
def _factorise(system: Matrix, count: int, shift: float, factor: Matrix) -> int:
    """Factor system + shift I. Returns `count`, or the row whose pivot is not positive."""
    for i in range(count):
        pivot = system[i, i] + shift
        for j in range(i):
            value = system[i, j]
            for k in range(j):
                value -= factor[k, i] * factor[j, k]
            lower = value * factor[j, j]
            factor[i, j], factor[j, i] = lower, value
            pivot -= lower * value
        if not pivot > 0.0:
            return i
        factor[i, i] = 1.0 / pivot
    return count


@scalar
def _solve_lower(factor: Matrix, count: int, right: Vector, out: Vector) -> float:
    """Solve L D out = right; returns out' D out."""
    square = 0.0
    for i in range(count):
        value = right[i]
        for k in range(i):
            value -= factor[k, i] * out[k]
        out[i] = value * factor[i, i]
        square += out[i] * value
    return square


@scalar
def _solve_upper(factor: Matrix, count: int, right: Vector, out: Vector) -> float:
    """Solve L' out = -right; returns |out|^2."""
    square = 0.0
    for i in range(count - 1, -1, -1):
        value = -right[i]
        for k in range(count - 1, i, -1):
            value -= factor[k, i] * out[k]
        out[i] = value
        square += value * value
    return square


@scalar
def _shifted_move(count: int, shift: float, work: Workspace) -> tuple[float, float]:
    """Solve (H + shift I) p = -slope into `work.move`. Returns p'p and p' (H + shift I)^-1 p.

    Both are NaN, and the move is unchanged, if the shifted system is not positive definite.
    """
    _, system, factor, slope, move, spare = work
    if _factorise(system, count, shift, factor) < count:
        return math.nan, math.nan
    _solve_lower(factor, count, slope, spare)
    return _solve_upper(factor, count, spare, move), _solve_lower(factor, count, move, spare)


@scalar
def _damped_move(count: int, radius: float, work: Workspace) -> bool:
    """Fill `work.move`, shifting the Hessian's diagonal as More and Sorensen (1983) do.

    Returns whether no shift was needed.
    """
    pull = largest = 0.0
    for i in range(count):
        work.move[i] = 0.0
        pull += work.slope[i] ** 2
        row_sum = 0.0
        for j in range(count):
            row_sum += abs(work.system[max(i, j), min(i, j)])
        largest = max(largest, row_sum)
    shift, too_small, enough = 0.0, 0.0, math.sqrt(pull) / radius + 1.01 * largest
    for _ in range(_MOST_SHIFTS):
        if count <= UNROLLED:
            square, weighted = _shifted_move(UNROLLED, shift, work)
        else:
            square, weighted = _shifted_move(count, shift, work)
        length = math.sqrt(square)
        if length <= _LONGEST * radius:
            if shift == 0.0 or length >= _SHORTEST * radius or too_small > 0.9 * shift:
                return shift == 0.0
            enough = shift
        else:
            too_small = shift
        shift += square / (weighted * radius) * (length - radius)
        if not too_small < shift < enough:
            shift = max(math.sqrt(too_small * enough), 0.01 * enough)
    return False


@norefcount
def _free_variables(
    theta: Vector, grad: Vector, lower: Vector, upper: Vector, free: Indices
) -> int:
    """List the variables that do not press against a bound; returns their number."""
    count = 0
    for i in range(theta.size):
        if not (
            (theta[i] <= lower[i] and grad[i] >= 0.0) or (theta[i] >= upper[i] and grad[i] <= 0.0)
        ):
            free[count] = i
            count += 1
    return count


@norefcount
def model_gain(theta: Vector, grad: Vector, hess: Matrix, trial: Vector) -> tuple[float, float]:
    """The decrease that the quadratic model predicts at `trial`, and the distance to it."""
    gain = square = 0.0
    for i in range(theta.size):
        step = trial[i] - theta[i]
        if step != 0.0:
            bend = 0.5 * hess[i, i] * step
            for j in range(i):
                bend += hess[i, j] * (trial[j] - theta[j])
            gain -= step * (grad[i] + bend)
            square += step * step
    return gain, math.sqrt(square)


@norefcount
def propose(
    theta: Vector,
    grad: Vector,
    hess: Matrix,
    lower: Vector,
    upper: Vector,
    radius: float,
    work: Workspace,
    trial: Vector,
) -> tuple[bool, bool]:
    """Fill `trial`. Returns whether the Newton step was undamped, and whether it met a bound.

    The first variable to cross a bound is pinned there, and the others are solved for again.
    """
    free, _, _, slope, move, _ = work
    for i in range(theta.size):
        trial[i] = theta[i]
    count = _free_variables(theta, grad, lower, upper, free)
    undamped, reached_bound = True, False
    while count > 0:
        for k in range(count):
            i = free[k]
            slope[k] = grad[i]
            for j in range(theta.size):
                slope[k] += hess[max(i, j), min(i, j)] * (trial[j] - theta[j])
        _gather(hess, count, work)
        undamped = _damped_move(count, radius, work)
        first, least_share, edge = -1, 1.0, 0.0
        for k in range(count):
            i = free[k]
            bound = upper[i] if move[k] > 0.0 else lower[i]
            if move[k] != 0.0 and (bound - theta[i]) / move[k] < least_share:
                first, least_share, edge = k, (bound - theta[i]) / move[k], bound
        if first < 0:
            for k in range(count):
                i = free[k]
                trial[i] = min(max(theta[i] + move[k], lower[i]), upper[i])
            break
        trial[free[first]] = edge
        reached_bound = reached_bound or least_share > 0.0
        count -= 1
        for k in range(first, count):
            free[k] = free[k + 1]
    return undamped, reached_bound


@norefcount
def propose_off_saddle(
    theta: Vector,
    grad: Vector,
    hess: Matrix,
    lower: Vector,
    upper: Vector,
    radius: float,
    work: Workspace,
    trial: Vector,
) -> None:
    """Fill `trial` with a step along a direction of negative curvature, if there is one.

    Symmetric data can hold a search on a saddle, where the gradient points nowhere.
    """
    free, system, factor, _, move, spare = work
    for i in range(theta.size):
        trial[i] = theta[i]
    count = _free_variables(theta, grad, lower, upper, free)
    _gather(hess, count, work)
    rank = _factorise(system, count, 0.0, factor)
    if rank == count:
        return
    for k in range(rank):
        spare[k] = factor[rank, k]
    length = math.sqrt(1.0 + _solve_upper(factor, rank, spare, move))
    move[rank] = 1.0
    ascent = 0.0
    for k in range(rank + 1):
        ascent += move[k] * grad[free[k]]
    stretch = (-radius if ascent > 0.0 else radius) / length
    for k in range(rank + 1):
        i = free[k]
        trial[i] = min(max(theta[i] + stretch * move[k], lower[i]), upper[i])
