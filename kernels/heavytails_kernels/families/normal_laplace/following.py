"""Warm starts: which of a sample's tasks the next sample follows, and which it need not repeat."""

import math

from ...jit.decorators import Matrix, Vector, bookkeeping, scalar
from ...numerics.optimize import copy_into
from .space import ABSENT, LEFT_PART, LOG_FLOOR, LOG_RHO, NORMAL_PART, RIGHT_PART
from .starts import HELD, VALUE, is_cut_short

MOST_AGE = 0.03  # The share of new values after which the search is made afresh.
_KEPT_WINDOW = 1.5  # Peaks this near the best are followed.


@scalar
def is_sharp(task: Vector) -> bool:
    """Whether the law's peak is too narrow for the compressed sample to give its likelihood."""
    return bool(task[NORMAL_PART] < LOG_FLOOR + 1.5 and task[LOG_RHO] < 0.6)


@scalar
def _piece(task: Vector) -> int:
    """A number for the piece of the parameter space that a task searches."""
    absent = 2 * (task[RIGHT_PART] == ABSENT) + 4 * (task[LEFT_PART] == ABSENT)
    return int(absent + (task[NORMAL_PART] < LOG_FLOOR))


@bookkeeping
def keep_unfollowed(tasks: Matrix, peaks: Matrix) -> int:
    """Move to the front the tasks in a piece that holds none of `peaks`; say how many."""
    count = 0
    for row in range(len(tasks)):
        is_new = True
        for peak in range(len(peaks)):
            is_new &= _piece(peaks[peak]) != _piece(tasks[row])
        if is_new or not math.isnan(tasks[row, HELD]):
            copy_into(tasks[row], tasks[count])
            count += 1
    return count


@bookkeeping
def keep_worthwhile(tasks: Matrix, least: float, size: int, kept: Matrix) -> int:
    """Copy the finished tasks that are worth following, given the least value; say how many."""
    count = 0
    for row in range(len(tasks)):
        task = tasks[row]
        is_peak = math.isnan(task[HELD]) and not is_cut_short(task, size)
        if is_peak and task[VALUE] < least + _KEPT_WINDOW:
            copy_into(task, kept[count])
            count += 1
    return count
