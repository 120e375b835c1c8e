"""One step of the optimiser: a quadratic model's least point within a radius and a box."""

import math
from typing import NamedTuple

import numpy as np

from ..jit.decorators import Indices, Matrix, Vector, bookkeeping, kernel

_MOST_SHIFTS = 40
_SHORTEST, _LONGEST = 0.7, 1.1  # In radii: a damped step of such a length is near enough.


class Workspace(NamedTuple):
    """Scratch arrays, made once a search. The vectors are indexed like `free`."""

    free: Indices  # The variables that the step may move.
    factor: Matrix  # Cholesky's, with the reciprocals of its diagonal.
    slope: Vector
    move: Vector
    spare: Vector


@kernel
def new_workspace(size: int) -> Workspace:
    free = np.empty(size, np.int64)
    return Workspace(free, np.empty((size, size)), np.empty(size), np.empty(size), np.empty(size))


@bookkeeping
def _cholesky(hess: Matrix, free: Indices, count: int, shift: float, factor: Matrix) -> int:
    """Factor the free part of hess + shift I. Returns `count`, or the row whose pivot failed."""
    for i in range(count):
        for j in range(i + 1):
            value = hess[free[i], free[j]] + (shift if i == j else 0.0)
            for k in range(j):
                value -= factor[i, k] * factor[j, k]
            if j < i:
                factor[i, j] = value * factor[j, j]
            elif value > 0.0:
                factor[i, i] = 1.0 / math.sqrt(value)
            else:
                return i
    return count


@bookkeeping
def _solve_lower(factor: Matrix, count: int, right: Vector, out: Vector) -> float:
    """Solve factor out = right; returns |out|^2."""
    square = 0.0
    for i in range(count):
        value = right[i]
        for k in range(i):
            value -= factor[i, k] * out[k]
        out[i] = value * factor[i, i]
        square += out[i] * out[i]
    return square


@bookkeeping
def _solve_upper(factor: Matrix, count: int, right: Vector, out: Vector) -> float:
    """Solve factor' out = -right; returns |out|^2."""
    square = 0.0
    for i in range(count - 1, -1, -1):
        value = -right[i]
        for k in range(i + 1, count):
            value -= factor[k, i] * out[k]
        out[i] = value * factor[i, i]
        square += out[i] * out[i]
    return square


@bookkeeping
def _damped_move(hess: Matrix, count: int, radius: float, work: Workspace) -> bool:
    """Fill `work.move`, shifting the Hessian's diagonal as More and Sorensen (1983) do.

    Returns whether no shift was needed.
    """
    free, factor, slope, move, spare = work
    pull = largest = 0.0
    for i in range(count):
        move[i] = 0.0
        pull += slope[i] * slope[i]
        row_sum = 0.0
        for j in range(count):
            row_sum += abs(hess[free[max(i, j)], free[min(i, j)]])
        largest = max(largest, row_sum)
    shift, too_small, enough = 0.0, 0.0, math.sqrt(pull) / radius + 1.01 * largest
    for _ in range(_MOST_SHIFTS):
        rank = _cholesky(hess, free, count, shift, factor)
        if rank < count:
            too_small, shift = shift, -1.0
        else:
            _solve_lower(factor, count, slope, spare)
            length = math.sqrt(_solve_upper(factor, count, spare, move))
            if length <= _LONGEST * radius:
                if shift == 0.0 or length >= _SHORTEST * radius or too_small > 0.9 * shift:
                    return shift == 0.0
                enough = shift
            else:
                too_small = shift
            weighted = _solve_lower(factor, count, move, spare)
            shift += length * length / weighted * (length - radius) / radius
        if not too_small < shift < enough:
            shift = max(math.sqrt(too_small * enough), 0.01 * enough)
    return False


@bookkeeping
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


@bookkeeping
def model_gain(theta: Vector, grad: Vector, hess: Matrix, trial: Vector) -> tuple[float, float]:
    """The fall that the quadratic model promises at `trial`, and the distance there."""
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


@bookkeeping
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
    """Fill `trial`. Returns whether the step is Newton's own, and whether it reached a bound.

    The first variable to cross a bound is pinned there, and the others are solved for again.
    """
    free, _, slope, move, _ = work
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
        undamped = _damped_move(hess, count, radius, work)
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


@bookkeeping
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
    free, factor, _, move, spare = work
    for i in range(theta.size):
        trial[i] = theta[i]
    count = _free_variables(theta, grad, lower, upper, free)
    rank = _cholesky(hess, free, count, 0.0, factor)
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
