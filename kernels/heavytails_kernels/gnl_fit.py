"""Maximum likelihood for the NL, GL and GNL; settings = (family, the objective's address).

Peaks are found on a compressed sample and finished on the full one; then each edge that they lie
near is searched on its own. The normal and asymmetric Laplace corners are fitted exactly.

The objective arrives by address, so that one compiled search serves the closed form and the
mixture, and neither is compiled for the other's sake.
"""

import math

import numpy as np
from numba import types

from ._callback import FLOAT, MATRIX, VECTOR, Callback
from ._compress import compress
from ._gnl_space import (
    CONTEXT_SIZE,
    DEPTH,
    GL,
    LEFT_PART,
    LOG_FLOOR,
    LOG_LARGEST_RHO,
    LOG_RHO,
    LOG_VANISHING,
    MEAN,
    NL,
    NORMAL_PART,
    PINNED,
    RIGHT_PART,
    Law,
    distinct_points,
    edge_notes,
    law_at,
    location,
    rho_at,
    write_law,
)
from ._gnl_starts import (
    FLOOR_WINDOW,
    HELD,
    PROGRESS,
    STARTS,
    TASK_WIDTH,
    VALUE,
    WINDOW,
    follow_up,
    least_log_s,
    set_box,
    set_start,
    set_task,
    small_tail,
)
from ._jit import Vector, kernel, scalar
from ._optimize import Data, Search, as_objective, copy_into, minimize_beside
from ._result import TOO_MANY_TIES, refuse, report
from ._sample import Sample, standardise
from ._shifted_gamma import gamma_objective, set_gamma_search
from .asymmetric_laplace import best_peak
from .normal import fit_moments

OBJECTIVE = Callback(FLOAT, types.NamedUniTuple(VECTOR, 3, Data), VECTOR, VECTOR, MATRIX)

_ROUGH_DEPTH, _ROUGH_TOLERANCE = 12.0, 2e-3
_FINE_DEPTH = 26.0  # The rule's errors differ in sign, and sum to about 1e-9 on 2,500 points.
_MAX_STEPS, _MAX_KINKED_STEPS = 200, 25
_MAX_TASKS = 96  # A hard sample makes about 20, and each can add 3.
_EDGE_BONUS = 4e-7


@scalar
def _is_better(value: float, law: Law, best_value: float, best: Law) -> bool:
    """Compare negative log-likelihoods; a tie goes to the law that lies on more edges."""
    edges = (law.s == 0.0) + (law.a == 0.0) + (law.b == 0.0) + (law.rho == 1.0)
    edges -= (best.s == 0.0) + (best.a == 0.0) + (best.b == 0.0) + (best.rho == 1.0)
    return value - _EDGE_BONUS * edges < best_value - PROGRESS


@kernel
def fit(sample: Sample, settings: Vector, row: Vector) -> None:
    # One function, since every caller of the optimiser costs a second to compile.
    family, objective = int(settings[0]), as_objective(int(settings[1]))
    values, size, unit = sample.values, sample.values.size, sample.spread
    if 2 * sample.ties > size:
        refuse(row, TOO_MANY_TIES)
        return
    mean, sd, normal_loglik = fit_moments(values, sample.centre)
    peak = best_peak(values, 0, size)
    change_of_unit, offset = size * math.log(unit), (mean - sample.centre) / unit
    laplace_value, normal_value = -peak.loglik - change_of_unit, -normal_loglik - change_of_unit
    right, left = peak.right / unit, peak.left / unit

    # Find the peaks, with a coarse quadrature on the compressed sample.
    context, lower, upper = np.empty(CONTEXT_SIZE), np.empty(4), np.empty(4)
    context[MEAN], context[PINNED], context[DEPTH] = offset, 1.0, _ROUGH_DEPTH
    points, weights = compress(standardise(sample))
    data = Data(points, weights, context)
    rough, tasks = np.empty((len(STARTS) + 1, TASK_WIDTH)), np.empty((_MAX_TASKS, TASK_WIDTH))
    search = Search(lower, upper, _ROUGH_TOLERANCE, _MAX_STEPS, True)
    found, least = 0, math.inf
    for start in range(len(rough)):
        task = rough[found]
        if start == len(STARTS) and laplace_value < least + 10.0:
            set_task(task, LOG_FLOOR, right, left, 0.0)
        elif start < len(STARTS) and STARTS[start, 0] == family and size <= STARTS[start, 4]:
            set_start(task, start, min((sd / unit) ** 2, 6.0), offset)
        else:
            continue
        set_box(family, size, task, lower, upper)
        task[VALUE], _ = minimize_beside(objective, data, task[:VALUE], search, rough[:found])
        least, found = min(least, task[VALUE]), found + (task[VALUE] < math.inf)

    # Cheap steps with the full quadrature leave, as a rule, nothing to gain on the full data.
    context[DEPTH], count = _FINE_DEPTH, 0
    search = Search(lower, upper, PROGRESS, _MAX_STEPS, True)
    for start in range(found):
        task = tasks[count]
        copy_into(rough[start], task)
        if task[VALUE] < least + (FLOOR_WINDOW if task[NORMAL_PART] < LOG_FLOOR + 0.7 else WINDOW):
            set_box(family, size, task, lower, upper)
            task[VALUE], _ = minimize_beside(objective, data, task[:VALUE], search, tasks[:count])
            count += task[VALUE] < math.inf
    for start in range(count if family == GL else 0):
        tasks[start, NORMAL_PART] = LOG_VANISHING

    # Finish on the full data, following each peak to the edges near it.
    best, best_value = Law(peak.position, 0.0, peak.right, peak.left, 1.0), laplace_value
    normal = Law(mean, sd, 0.0, 0.0, 1.0)
    if family != GL and normal_value < best_value:
        best, best_value = normal, normal_value
    converged, best_log_s, may_be_gamma = count > 0, 0.0, size < 200
    points, weights = distinct_points(sample)
    data, first_round = Data(points, weights, context), count
    for done in range(_MAX_TASKS):
        if done == count or count + 5 > _MAX_TASKS:
            converged &= done == count
            break
        task = tasks[done]
        is_held, is_sharp = not math.isnan(task[HELD]), task[NORMAL_PART] <= LOG_VANISHING
        context[MEAN], context[PINNED] = (task[HELD], 0.0) if is_held else (offset, 1.0)
        set_box(family, size, task, lower, upper)
        steps = _MAX_KINKED_STEPS if is_sharp and task[LOG_RHO] < 0.5 else _MAX_STEPS
        search = Search(lower, upper, PROGRESS, steps, True)
        value, is_peak = minimize_beside(objective, data, task[:VALUE], search, tasks[:0])
        m, smaller = location(task, context), min(task[RIGHT_PART], task[LEFT_PART])
        count += follow_up(family, task, m, value - best_value, is_peak, tasks[count:])
        may_be_gamma |= smaller < small_tail(task)
        law = law_at(task, m, sample)
        if _is_better(value, law, best_value, best):
            best, best_value, best_log_s = law, value, task[NORMAL_PART]
            converged = is_peak and best_log_s != least_log_s(size)
        if done + 1 == first_round and laplace_value < best_value + WINDOW:
            if family != GL:
                set_task(tasks[count], math.log(0.01), right, left, 0.0)
                count += 1
            if family != NL:
                set_task(tasks[count], LOG_VANISHING, right, left, 0.0)
                tasks[count, HELD] = (peak.position - sample.centre) / unit
                count += 1

    # One-sided data: s and a tail vanish together, at a shifted gamma law.
    for side in range(2 if may_be_gamma and family != NL else 0):
        sign, end = (1.0, values[0]) if side == 0 else (-1.0, values[size - 1])
        context[0], context[1] = (end - sample.centre) * (1.0 / unit), offset
        theta = tasks[0, :2]
        set_gamma_search(context, sd / unit, LOG_LARGEST_RHO, theta, lower, upper)
        search = Search(lower, upper, PROGRESS, _MAX_STEPS, True)
        corner = as_objective(gamma_objective)
        value, is_peak = minimize_beside(corner, data, theta, search, tasks[:0])
        m, rho = end - sign * unit * math.exp(theta[0]), rho_at(theta[1])
        law = Law(m, 0.0, max(mean - m, 0.0) / rho, max(m - mean, 0.0) / rho, rho)
        if rho > 1.0 and rho * (m / rho) != end and _is_better(value, law, best_value, best):
            best, best_value, best_log_s, converged = law, value, 0.0, is_peak

    write_law(family, best, row)
    notes = edge_notes(family, best, best_log_s, sample)
    report(row, -best_value - change_of_unit, notes, converged)
