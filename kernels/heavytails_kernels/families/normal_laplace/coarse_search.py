"""The first stage of a fit: local minima for the compressed sample, from a cold or warm start."""

import math
from typing import NamedTuple

import numpy as np

from ...contract.sample import Sample
from ...jit.decorators import Matrix, Vector, kernel
from ...numerics.multistart import best_row
from ...numerics.optimize import Data, Objective, Search, copy_into, minimize_beside
from .space import DEPTH, GL, LOG_FLOOR, LOG_RHO, LOG_VANISHING, NORMAL_PART, Law
from .starts import (
    FLOOR_WINDOW,
    PROGRESS,
    STARTS,
    TASK_WIDTH,
    VALUE,
    WINDOW,
    is_needed,
    set_box,
    set_laplace_task,
    set_start,
)
from .warm_start import is_sharp, set_probe


class _Stage(NamedTuple):
    depth: float  # The quadrature's.
    tolerance: float
    steps: int


_COARSE = _Stage(12.0, 2e-3, 200)
FINE = _Stage(26.0, PROGRESS, 200)  # Errs by under 1e-10 a point, and mostly near 1e-12.
_WARM_START = _Stage(15.0, 1e-5, 12)  # A longer search goes on with the next sample.
_PROBING = _Stage(_WARM_START.depth, 1e-4, 8)
FEW_STEPS = 25  # For searches that stall on kinks, or whose steps are costly.

_LOG_KINKED_RHO = 0.5  # Below this, and with no normal part, each point makes a kink.
_LAPLACE_WINDOW = 10.0  # An asymmetric Laplace fit this near the best is a start too.
_LOG_NEAR_FLOOR = LOG_FLOOR + 0.7


class Problem(NamedTuple):
    """One sample's fit. The compressed and the full data share one context."""

    family: int
    sample: Sample
    coarse: Data
    full: Data
    mean: float  # Standardised, like the variance.
    variance: float
    is_cold: bool


class Candidate(NamedTuple):
    law: Law  # In the data's own units.
    value: float  # The negative log-likelihood of the standardised sample.
    log_s: float  # Where the search ended, if the distribution has a normal part.
    converged: bool


@kernel
def search_for(family: int, size: int, task: Vector, tolerance: float, steps: int) -> Search:
    """The box and the limits of a task's search."""
    lower, upper = np.empty(VALUE), np.empty(VALUE)
    set_box(family, size, task, lower, upper)
    is_kinked = task[NORMAL_PART] <= LOG_VANISHING and task[LOG_RHO] < _LOG_KINKED_RHO
    return Search(lower, upper, tolerance, min(steps, FEW_STEPS) if is_kinked else steps, True)


@kernel
def _run_task(
    objective: Objective, problem: Problem, task: Vector, stage: _Stage, known: Matrix
) -> bool:
    """Minimise on the compressed sample, in place.

    Returns whether the minimum is not a `known` one.
    """
    problem.coarse.context[DEPTH], size = stage.depth, problem.sample.values.size
    search = search_for(problem.family, size, task, stage.tolerance, stage.steps)
    task[VALUE], _ = minimize_beside(objective, problem.coarse, task[:VALUE], search, known)
    return bool(task[VALUE] < math.inf)


@kernel
def find_minima(objective: Objective, problem: Problem, laplace: Candidate) -> Matrix:
    """The compressed sample's minima to a loose tolerance, as (count, TASK_WIDTH) tasks."""
    size, minima = problem.sample.values.size, np.empty((len(STARTS) + 1, TASK_WIDTH))
    found, least = 0, math.inf
    for start in range(len(minima)):
        task = minima[found]
        if start == len(STARTS) and laplace.value < least + _LAPLACE_WINDOW:
            set_laplace_task(task, LOG_FLOOR, laplace.law, problem.sample)
        elif start < len(STARTS) and is_needed(start, problem.family, size, minima[:found], least):
            set_start(task, start, problem.variance, problem.mean)
        else:
            continue
        found += _run_task(objective, problem, task, _COARSE, minima[:found])
        least = min(least, task[VALUE])
    return minima[:found]


@kernel
def update_minima(objective: Objective, problem: Problem, last: Matrix) -> Matrix:
    """Warm start: search from the last sample's minima, and from one probe beside the best."""
    minima, found = np.empty((len(last) + 1, TASK_WIDTH)), 0
    for row in range(len(last)):
        copy_into(last[row], minima[found])
        found += _run_task(objective, problem, minima[found], _WARM_START, minima[:found])
    if found and set_probe(problem.family, minima[best_row(minima[:found], VALUE)], minima[found]):
        found += _run_task(objective, problem, minima[found], _PROBING, minima[:found])
    return minima[:found]


@kernel
def choose_tasks(
    objective: Objective, problem: Problem, minima: Matrix, tasks: Matrix
) -> tuple[int, int]:
    """Write the best minima at the start of `tasks` and the others at its end; count both."""
    best, count, passed = best_row(minima, VALUE), 0, 0
    for row in range(len(minima)):
        task, gap = tasks[count], minima[row, VALUE] - minima[best, VALUE]
        copy_into(minima[row], task)
        window = FLOOR_WINDOW if task[NORMAL_PART] < _LOG_NEAR_FLOOR else WINDOW
        if problem.is_cold and gap < window:
            # Cheap steps with the fine quadrature leave, as a rule, nothing for the full data.
            count += _run_task(objective, problem, task, FINE, tasks[:count])
        elif row == best or (gap < WINDOW and (is_sharp(task) or is_sharp(minima[best]))):
            count += 1
        else:
            passed += 1
            copy_into(task, tasks[-passed])
    for row in range(count if problem.family == GL else 0):
        tasks[row, NORMAL_PART] = LOG_VANISHING
    return count, passed
