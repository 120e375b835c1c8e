"""The two-sided power distribution with free ends; params = (a, theta, b, n).

The maximum over n >= 1 has its peak on a data value. n = 1 is the uniform distribution, and the
limit of a growing n is the asymmetric Laplace distribution. A side's length runs from the peak to
its end.
"""

import math
from typing import NamedTuple

import numpy as np

from ...contract.result import LAW, OWN_FLAG, PARAMS, TOO_FEW_DISTINCT, refuse, report
from ...contract.sample import Sample, standardise
from ...jit.decorators import Matrix, Vector, kernel, norefcount, norefcount_sum, reduction, scalar
from ...numerics.kinks import chord_rank, tangent_gaps
from ...numerics.optimize import Data, Search, as_objective, minimize
from ...numerics.ranks import count_at_most, count_below
from ...numerics.vecmath import log1p
from ..asymmetric_laplace import LaplaceFit, best_laplace, write_params
from . import law

LAPLACE_LIMIT = OWN_FLAG << 0
UNIFORM_LIMIT = OWN_FLAG << 1
ONE_SIDED = OWN_FLAG << 2

_LOG_ROOM_RANGE = 16.0
_FIRST_STRETCHES, _FINEST_STRETCHES = 8, 64
_LEAST_GAIN = 1e-8  # Over the Laplace limit.
# One logarithm serves a block of factors, unless they are so near 1 that they have lost digits.
_FACTORS_PER_LOG, _LEAST_MEAN_LOG = 512, 1e-3
PEAK = 0  # The objective's context.


class Trial(NamedTuple):
    """The best fit with its mode on one value. A room is the gap from the data to an end."""

    rank: int
    loglik: float
    power: float  # inf at the Laplace limit; 1 if the search slid to the uniform distribution.
    left_room: float
    right_room: float
    steepness: float  # The jump in each value's score as the peak passes it.
    converged: bool


@kernel
def _as_tp(params: Vector) -> Vector:
    a, theta, b, n = params[0], params[1], params[2], params[3]
    return np.array([(theta - a) / (b - a), n, a, b])


@kernel
def logpdf(x: Vector, params: Vector, out: Vector) -> None:
    law.logpdf(x, _as_tp(params), out)


@kernel
def log_tails(x: Vector, params: Vector, log_below: Vector, log_above: Vector) -> None:
    law.log_tails(x, _as_tp(params), log_below, log_above)


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    law.quantile(below, above, _as_tp(params), out)


@kernel
def excess(x: Vector, params: Vector, upper: bool, out: Vector) -> None:
    law.excess(x, _as_tp(params), upper, out)


class _Side(NamedTuple):
    length: float
    logs: float  # The sum of log(length / distance to the end).
    slope: float  # Its first and second derivatives in log(room).
    bend: float


@scalar
def _length_ratio(point: float, peak: float, last: float, room: float) -> tuple[float, float]:
    """length / (distance to the end) - 1, and the reciprocal of that distance."""
    inverse = 1.0 / (abs(last - point) + room)
    return abs(point - peak) * inverse, inverse


@norefcount_sum
def _side_sums(side: Vector, peak: float, last: float, room: float) -> _Side:
    """`last` is the side's outermost value."""
    logs = slope = bend = 0.0
    length = abs(last - peak) + room if side.size else 0.0
    for first in range(0, side.size, _FACTORS_PER_LOG):
        block, product = side[first : first + _FACTORS_PER_LOG], 1.0
        for i in range(block.size):
            ratio, inverse = _length_ratio(block[i], peak, last, room)
            product *= 1.0 + ratio
            slope += ratio
            bend += ratio * inverse
        logs += math.log(product)
    if not _LEAST_MEAN_LOG * side.size < logs < math.inf:
        logs = 0.0
        for i in range(side.size):
            logs += log1p(_length_ratio(side[i], peak, last, room)[0])
    share = room / length if side.size else 0.0
    return _Side(length, logs, -share * slope, share * (room * bend - (1.0 - share) * slope))


@norefcount
def _both_sides(
    points: Vector, peak: float, left_room: float, right_room: float
) -> tuple[_Side, _Side]:
    return (
        _side_sums(points[: count_below(points, peak)], peak, points[0], left_room),
        _side_sums(points[count_at_most(points, peak) :], peak, points[-1], right_room),
    )


@kernel
def objective(data: Data, theta: Vector, grad: Vector, hess: Matrix) -> float:
    """The negative log-likelihood at the logs of the two rooms, with the best n >= 1."""
    size, rooms = data.points.size, (math.exp(theta[0]), math.exp(theta[1]))
    sides = _both_sides(data.points, data.context[PEAK], rooms[0], rooms[1])
    width, logs = sides[0].length + sides[1].length, sides[0].logs + sides[1].logs
    power = max(size / logs, 1.0)
    for i in range(2):
        share = rooms[i] / width if sides[i].length else 0.0
        grad[i] = size * share + (power - 1.0) * sides[i].slope
        hess[i, i] = size * share + (power - 1.0) * sides[i].bend
        for j in range(i + 1):
            hess[i, j] -= size * share * rooms[j] / width if sides[j].length else 0.0
            hess[i, j] -= power / logs * sides[i].slope * sides[j].slope if power > 1.0 else 0.0
    return float(size * math.log(width / power) + (power - 1.0) * logs)


@reduction
def _distances(side: Vector, peak: float) -> tuple[float, float]:
    """The sums of the distances to the peak, and of their squares."""
    total = squares = 0.0
    for i in range(side.size):
        total += abs(side[i] - peak)
        squares += (side[i] - peak) ** 2
    return total, squares


@kernel
def _try_peak(points: Vector, rank: int) -> Trial:
    """The best fit with its mode on points[rank], by Newton's method in the logs of the rooms."""
    size, peak = points.size, points[rank]
    below, below_squares = _distances(points[:rank], peak)
    above, above_squares = _distances(points[rank:], peak)
    root = (math.sqrt(below) + math.sqrt(above)) / size
    left, right = root * math.sqrt(below), root * math.sqrt(above)
    loglik = -size * (1.0 + math.log(left + right))
    limit = Trial(rank, loglik, math.inf, math.inf, math.inf, 1.0 / left + 1.0 / right, True)
    squares = below_squares / left**2 if below else 0.0
    squares += above_squares / right**2 if above else 0.0
    if squares >= 2.0 * size:  # Leaving the limit lowers the likelihood.
        return limit

    # Start with wide rooms: narrow ones lead to the uniform distribution, which `fit` tries on its
    # own.
    theta, lower, upper = np.empty(2), np.empty(2), np.empty(2)
    for i, scale in enumerate((left, right)):
        theta[i] = math.log(4.0 * scale) if scale else 0.0
        lower[i], upper[i] = (-_LOG_ROOM_RANGE, _LOG_ROOM_RANGE) if scale else (0.0, 0.0)
    data = Data(points, points[:0], points[rank : rank + 1])
    search = Search(lower, upper, 1e-9, 100, True)
    value, converged = minimize(as_objective(objective), data, theta, search)
    if not -value > loglik + _LEAST_GAIN:
        return limit
    left_room = math.exp(theta[0]) if left else 0.0
    right_room = math.exp(theta[1]) if right else 0.0
    on_left, on_right = _both_sides(points, peak, left_room, right_room)
    power = max(size / (on_left.logs + on_right.logs), 1.0)
    steepness = power * (1.0 / on_left.length + 1.0 / on_right.length) if power > 1.0 else 0.0
    return Trial(rank, -value, power, left_room, right_room, steepness, converged)


@kernel
def _may_hide(points: Vector, sums: Vector, low: Trial, high: Trial, highest: float) -> bool:
    """Whether a mode between two tried ones could beat `highest`, by a generous heuristic bound."""
    start, end = points[low.rank], points[high.rank]
    first, stop = count_at_most(points, start), count_below(points, end)
    if first >= stop:
        return False
    if min(low.power, high.power) == 1.0 and (stop - first) * _FINEST_STRETCHES > points.size:
        return True
    rank = chord_rank(sums, first, stop, start, end)
    height, _ = tangent_gaps(points, sums, first, stop, start, end, rank)
    steepness = max(low.steepness, high.steepness)
    return max(low.loglik, high.loglik) + 2.0 * height * steepness > highest


@kernel
def _best_trial(points: Vector, highest: float) -> Trial:
    """Sweep the ranks, halving each stretch that could hide a peak better than `highest`."""
    size = points.size
    sums = np.zeros(size + 1)
    for i in range(size):
        sums[i + 1] = sums[i] + points[i]
    pending = [
        _try_peak(points, step * (size - 1) // _FIRST_STRETCHES)
        for step in range(_FIRST_STRETCHES, -1, -1)
    ]
    best = pending[0]
    for trial in pending:
        best = trial if trial.loglik > best.loglik else best
    low = pending.pop()
    while pending:
        high = pending[-1]
        if _may_hide(points, sums, low, high, max(best.loglik, highest)):
            inner = count_at_most(points, points[low.rank]) + count_below(points, points[high.rank])
            pending.append(_try_peak(points, inner // 2))
            best = pending[-1] if pending[-1].loglik > best.loglik else best
        else:
            low = pending.pop()
    return best


@kernel
def fit(sample: Sample, settings: Vector, row: Vector) -> None:
    if sample.distinct < 3:
        refuse(row, TOO_FEW_DISTINCT)
        return
    values, size, unit = sample.values, sample.values.size, sample.spread
    least, greatest, log_unit = values[0], values[-1], size * math.log(unit)
    uniform, laplace = -size * math.log(greatest - least), best_laplace(values, 0, size)
    best = _best_trial(standardise(sample, unit), max(uniform, laplace.loglik) + log_unit)

    if 1.0 < best.power < math.inf and best.loglik - log_unit > max(uniform, laplace.loglik):
        row[PARAMS], row[PARAMS + 1] = least - unit * best.left_room, values[best.rank]
        row[PARAMS + 2], row[PARAMS + 3] = greatest + unit * best.right_room, best.power
        edges = 0 if least < values[best.rank] < greatest else ONE_SIDED
        report(row, best.loglik - log_unit, edges, best.converged)
    elif uniform >= laplace.loglik:
        row[PARAMS], row[PARAMS + 1] = least, 0.5 * (least + greatest)
        row[PARAMS + 2], row[PARAMS + 3] = greatest, 1.0
        report(row, uniform, UNIFORM_LIMIT, True)
    else:
        # No asymmetric Laplace distribution is exactly exponential, but this one is to rounding.
        sliver = 1e-16 * (laplace.left + laplace.right)
        left, right = max(laplace.left, sliver), max(laplace.right, sliver)
        write_params(LaplaceFit(laplace.position, left, right, laplace.loglik), row)
        row[LAW] = 1.0
        edges = LAPLACE_LIMIT | (0 if min(left, right) > sliver else ONE_SIDED)
        report(row, laplace.loglik, edges, True)
