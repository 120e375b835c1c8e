"""Warm starts: which of a sample's tasks are saved for the next, and which that can skip."""

import math

from ...jit.decorators import Matrix, Vector, norefcount, scalar
from ...numerics.optimize import copy_into
from .space import ABSENT, GL, GNL, LEFT_PART, LOG_FLOOR, LOG_RHO, NORMAL_PART, RIGHT_PART
from .starts import HELD, VALUE, is_cut_short, small_tail

MOST_AGE = 0.04  # The share of new values after which a full search is run again.
_KEPT_WINDOW = 1.5  # Minima this near the best are saved.
_NEARLY_ABSENT = 0.7  # In logs, under a small tail.
_LITTLE_SHARE, _PROBE_SHARE = 0.05, 0.25  # The normal part's variance, over the tails'.


@scalar
def is_sharp(task: Vector) -> bool:
    """Whether the density is too sharp for the compressed sample to give its likelihood."""
    return bool(task[NORMAL_PART] < LOG_FLOOR + 1.5 and task[LOG_RHO] < 0.6)


@norefcount
def set_probe(family: int, best: Vector, probe: Vector) -> bool:
    """Write a start for a new minimum that a search from `best` would miss; False if none is due.

    On an edge the slopes vanish, so a tail that is nearly absent is put back. And from rho = 1 on,
    the ridge from a small s to a large one often has a minimum at each end.
    """
    copy_into(best, probe)
    part = RIGHT_PART if best[RIGHT_PART] < best[LEFT_PART] else LEFT_PART
    if best[part] < small_tail(best) - _NEARLY_ABSENT:
        probe[part] = small_tail(best)
        return family != GL
    normal = math.exp(2.0 * best[NORMAL_PART])
    tails = math.exp(2.0 * best[RIGHT_PART]) + math.exp(2.0 * best[LEFT_PART])
    has_little = normal < _LITTLE_SHARE * tails
    probe[NORMAL_PART] = 0.5 * math.log(_PROBE_SHARE * tails) if has_little else LOG_FLOOR
    # The other parts keep the variance and the kurtosis.
    growth = math.log1p((normal - math.exp(2.0 * probe[NORMAL_PART])) / tails)
    probe[RIGHT_PART] += 0.5 * growth
    probe[LEFT_PART] += 0.5 * growth
    probe[LOG_RHO] += 2.0 * growth
    return bool(family == GNL and best[LOG_RHO] > 0.0)


@scalar
def _piece(task: Vector) -> int:
    """A number for the piece of the parameter space that a task searches."""
    absent = 2 * (task[RIGHT_PART] == ABSENT) + 4 * (task[LEFT_PART] == ABSENT)
    return int(absent + (task[NORMAL_PART] < LOG_FLOOR))


@norefcount
def keep_untried(tasks: Matrix, minima: Matrix) -> int:
    """Move to the front the tasks in a piece that holds none of `minima`; say how many."""
    count = 0
    for row in range(len(tasks)):
        is_new = True
        for other in range(len(minima)):
            is_new &= _piece(minima[other]) != _piece(tasks[row])
        if is_new or not math.isnan(tasks[row, HELD]):
            copy_into(tasks[row], tasks[count])
            count += 1
    return count


@norefcount
def keep_worthwhile(tasks: Matrix, least: float, size: int, kept: Matrix) -> int:
    """Copy the finished tasks that are worth saving, given the least value. Returns how many."""
    count = 0
    for row in range(len(tasks)):
        task = tasks[row]
        is_minimum = math.isnan(task[HELD]) and not is_cut_short(task, size)
        if is_minimum and task[VALUE] < least + _KEPT_WINDOW:
            copy_into(task, kept[count])
            count += 1
    return count
