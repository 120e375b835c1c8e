"""Where the searches of the NL, GL and GNL start, and the box that each stays in.

A task is a row: theta (see `space`), the value reached, and a location to hold or NaN. The
parameter space is not a box, so a task's start also says which piece of it is searched: above
the floor on s, below it with rho >= 1, or an edge on which a part stays absent.
"""

import math

import numpy as np

from ...contract.sample import Sample
from ...jit.decorators import Matrix, Vector, norefcount_sum, scalar
from .space import (
    ABSENT,
    GL,
    GNL,
    LEFT_PART,
    LOG_FLOOR,
    LOG_LARGEST_RHO,
    LOG_LEAST_RHO,
    LOG_RHO,
    LOG_VANISHING,
    NL,
    NORMAL_PART,
    RIGHT_PART,
    S_FLOOR,
    Law,
)

VALUE, HELD, TASK_WIDTH = 4, 5, 6

WINDOW = 0.3  # Maxima this near the best are followed up.
FLOOR_WINDOW = 3.0  # The same on the floor, where compression errs most and s may go lower.
PROGRESS = 2e-7  # A smaller gain is none.
MOST_FOLLOW_UPS = 3  # From one search.

_LOG_LEAST_TAIL = math.log(1e-5)  # Nearer an edge, derivatives cancel; the edge is tried instead.
_LOG_LARGEST_PART = 25.0
_LEAST_START = 0.02  # For a tail's standard deviation.
_LEAST_TAIL_SHARE = 0.15  # Of a start's variance.
_SMALL_PART = 0.35  # A tail with less of the standard deviation than this may be absent.

# A start's family, s and rho; how far rho mu lies from the mean towards the median; the largest
# sample that needs it; and how many nearly equal minima must have been found before it is tried.
# They show that the ridge from small s and large rho to the reverse is flat, and may hold more.
_FAMILY, _S, _RHO, _LEAN, _LARGEST_SIZE, _RIVALS = range(6)
STARTS = np.array(
    [
        [GNL, 0.6, 0.5, 1.0, math.inf, 0.0],
        [GNL, S_FLOOR, 0.7, 1.0, math.inf, 0.0],
        [GNL, 1.0, 0.05, 0.0, math.inf, 0.0],
        [GNL, S_FLOOR, 100.0, 1.0, 100.0, 0.0],
        [GNL, 0.4, 1.1, 1.0, math.inf, 2.0],
        [GNL, 1.15, 0.01, 1.0, math.inf, 2.0],
        [NL, 0.5, 1.0, 1.0, math.inf, 0.0],
        [NL, 0.2, 1.0, 1.0, 400.0, 0.0],
        [NL, 0.9, 1.0, 0.0, 400.0, 0.0],
        [NL, 1.1, 1.0, 1e3, 400.0, 0.0],  # Nearly all the weight of the tails is on one side.
        [NL, 1.1, 1.0, -1e3, 400.0, 0.0],
        [GL, S_FLOOR, 1.5, 1.0, math.inf, 0.0],
        [GL, S_FLOOR, 3.0, 1.0, 200.0, 0.0],
        [GL, S_FLOOR, 10.0, 1.0, 200.0, 0.0],
        [GL, S_FLOOR, 100.0, 1.0, 200.0, 0.0],
    ]
)
_RIVAL_WINDOW = 1.5


@norefcount_sum
def is_needed(start: int, family: int, size: int, minima: Matrix, least: float) -> bool:
    """Whether to try one of `STARTS`, given the minima found so far and their least value."""
    rivals = 0
    for row in range(len(minima)):
        rivals += minima[row, VALUE] < least + _RIVAL_WINDOW
    is_its_kind = STARTS[start, _FAMILY] == family and size <= STARTS[start, _LARGEST_SIZE]
    return bool(is_its_kind and rivals >= STARTS[start, _RIVALS])


@scalar
def _least_log_s(size: int) -> float:
    """An s far below the gaps between points is no different from 0, which is tried next."""
    return math.log(max(min(0.25 / size, 1e-3), 2e-5))


@scalar
def is_cut_short(task: Vector, size: int) -> bool:
    """Whether a search ended on a bound that only stands in for an edge."""
    tails = (task[RIGHT_PART] == _LOG_LEAST_TAIL) | (task[LEFT_PART] == _LOG_LEAST_TAIL)
    return bool(tails or task[NORMAL_PART] == _least_log_s(size))


@norefcount_sum
def set_box(family: int, size: int, task: Vector, lower: Vector, upper: Vector) -> None:
    """Fill the bounds of the piece of the parameter space in which a task starts."""
    is_below_floor = task[NORMAL_PART] < LOG_FLOOR
    for part in range(3):
        lower[part], upper[part] = _LOG_LEAST_TAIL, _LOG_LARGEST_PART
        if part == NORMAL_PART:
            lower[part] = _least_log_s(size) if is_below_floor else LOG_FLOOR
        if task[part] <= LOG_VANISHING or (family == GL and part == NORMAL_PART):
            lower[part] = upper[part] = task[part]
    lower[LOG_RHO] = LOG_LEAST_RHO if family == GNL and not is_below_floor else 0.0
    upper[LOG_RHO] = 0.0 if family == NL else LOG_LARGEST_RHO


@norefcount_sum
def _set_task(task: Vector, log_s: float, right: float, left: float, log_rho: float) -> None:
    """A start from the standard deviations of the tails, kept away from the edges."""
    task[NORMAL_PART], task[LOG_RHO], task[HELD] = log_s, log_rho, math.nan
    task[RIGHT_PART] = math.log(max(right, _LEAST_START))
    task[LEFT_PART] = math.log(max(left, _LEAST_START))


@norefcount_sum
def set_start(task: Vector, start: int, variance: float, mean: float) -> None:
    """One of `STARTS`, for a sample with this variance and mean, and a median of 0."""
    s, rho, offset = STARTS[start, _S], STARTS[start, _RHO], STARTS[start, _LEAN] * mean
    tails = max(variance - s * s, _LEAST_TAIL_SHARE * variance)
    lean = min(max(offset / math.sqrt(rho), -0.9 * math.sqrt(tails)), 0.9 * math.sqrt(tails))
    both = math.sqrt(2.0 * tails - lean * lean)
    _set_task(task, math.log(s), 0.5 * (both + lean), 0.5 * (both - lean), math.log(rho))


@norefcount_sum
def set_laplace_task(task: Vector, log_s: float, laplace: Law, sample: Sample) -> None:
    _set_task(task, log_s, laplace.a / sample.spread, laplace.b / sample.spread, 0.0)


@norefcount_sum
def follow_laplace(family: int, laplace: Law, sample: Sample, tasks: Matrix) -> int:
    """Write tasks that start at the asymmetric Laplace fit and free s or rho. Returns how many."""
    count = 0
    if family != GL:
        set_laplace_task(tasks[count], math.log(0.01), laplace, sample)
        count += 1
    if family != NL:
        set_laplace_task(tasks[count], LOG_VANISHING, laplace, sample)
        tasks[count, HELD] = (laplace.m - sample.centre) / sample.spread
        count += 1
    return count


@scalar
def small_tail(task: Vector) -> float:
    """The log standard deviation under which a tail may be absent."""
    variance = 0.0
    for part in range(3):
        variance += math.exp(2.0 * task[part])
    return 0.5 * math.log(_SMALL_PART**2 * variance)


@norefcount_sum
def follow_up(
    family: int, size: int, found: Vector, m: float, gap: float, converged: bool, tasks: Matrix
) -> int:
    """Write the tasks suggested by a search that ended `gap` short of the best; say how many."""
    count = 0
    for row in range(MOST_FOLLOW_UPS):
        for column in range(TASK_WIDTH):
            tasks[row, column] = math.nan if column == HELD else found[column]
    log_s, log_rho, is_near = found[NORMAL_PART], found[LOG_RHO], gap < WINDOW
    has_both_tails = min(found[RIGHT_PART], found[LEFT_PART]) > ABSENT
    # Where s is as small as the gaps between points, each gap can hold a maximum of its own.
    is_best_by_floor = LOG_FLOOR < log_s < LOG_FLOOR + 1.0 and log_rho > 0.0 and gap < -PROGRESS
    # With a large rho the tails are nearly normal too, so a small s has almost no slope.
    may_vanish = log_s < LOG_FLOOR or (log_rho > 2.0 and log_s < small_tail(found))
    if log_s <= LOG_VANISHING:
        # With rho near 1 each point puts a kink in the likelihood, on which Newton's method
        # stalls. The rest is then fitted with the location held there, which is then let go.
        if not math.isnan(found[HELD]):
            count += gap < -PROGRESS
        elif not converged and log_rho > 0.0 and is_near:
            tasks[count, HELD] = m
            count += 1
    elif (log_s == LOG_FLOOR and log_rho > -0.2 and gap < FLOOR_WINDOW) or is_best_by_floor:
        tasks[count, NORMAL_PART], tasks[count, LOG_RHO] = LOG_FLOOR - 0.5, max(log_rho, 0.0)
        count += 1
    elif may_vanish and log_rho > 0.0 and has_both_tails and is_near:
        tasks[count, NORMAL_PART] = LOG_VANISHING  # At rho = 1 this distribution is fitted exactly.
        count += 1
    elif family == GNL and log_rho == 0.0 and log_s > LOG_FLOOR and gap < -PROGRESS:
        count += 1  # s has risen above the floor, where rho may fall below 1 again.
    for part in range(RIGHT_PART, LEFT_PART + 1):
        if family != GL and has_both_tails and is_near and found[part] < small_tail(found):
            merged = 0.5 * math.log(math.exp(2.0 * log_s) + math.exp(2.0 * found[part]))
            tasks[count, NORMAL_PART], tasks[count, part] = merged, ABSENT
            count += merged > _least_log_s(size) + 0.2  # Else the shifted gamma's fit covers it.
    return count
