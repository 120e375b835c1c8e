"""Maximum likelihood for the NL, GL and GNL; settings = (family, the objective's address).

Peaks are found on a compressed sample and finished on the full one; then each edge that they lie
near is searched on its own. The normal and asymmetric Laplace corners are fitted exactly.

The objective arrives by address, so that one compiled search serves the closed form and the
mixture, and neither is compiled for the other's sake.
"""

import math
from typing import NamedTuple

import numpy as np

from ...contract.result import TOO_MANY_TIES, refuse, report
from ...contract.sample import Sample, standardise
from ...jit.decorators import Matrix, Vector, kernel, scalar
from ...numerics.compress import compress
from ...numerics.optimize import Data, Objective, Search, as_objective, copy_into, minimize_beside
from ..asymmetric_laplace import best_peak
from ..normal import fit_moments
from .shifted_gamma import gamma_objective, set_gamma_search
from .space import (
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
from .starts import (
    FLOOR_WINDOW,
    HELD,
    PROGRESS,
    STARTS,
    TASK_WIDTH,
    VALUE,
    WINDOW,
    follow_laplace,
    follow_up,
    is_cut_short,
    is_needed,
    set_box,
    set_laplace_task,
    set_start,
    small_tail,
)

_ROUGH_DEPTH, _ROUGH_TOLERANCE = 12.0, 2e-3
_FINE_DEPTH = 26.0  # Under 1e-10 a point in the log-likelihood, and mostly near 1e-12.
_MAX_STEPS, _MAX_KINKED_STEPS = 200, 25
_MAX_TASKS = 96  # A hard sample makes about 20, and each can add 5.
_EDGE_BONUS = 4e-7


class _Candidate(NamedTuple):
    law: Law  # In the data's own units.
    value: float  # The negative log-likelihood of the standardised sample.
    log_s: float  # Where the search ended, if the law has a normal part.
    converged: bool


@scalar
def _merit(candidate: _Candidate) -> float:
    """Lower is better. A tie goes to the law that lies on more edges."""
    law = candidate.law
    edges = (law.s == 0.0) + (law.a == 0.0) + (law.b == 0.0) + (law.rho == 1.0)
    return candidate.value - _EDGE_BONUS * edges


@scalar
def _better(best: _Candidate, rival: _Candidate) -> _Candidate:
    """Of two that tie, one that converged replaces one that stalled on a kink."""
    margin = -PROGRESS if rival.converged and not best.converged else PROGRESS
    return rival if _merit(rival) < _merit(best) - margin else best


@kernel
def _find_peaks(
    objective: Objective,
    family: int,
    sample: Sample,
    laplace: _Candidate,
    variance: float,
    context: Vector,
    tasks: Matrix,
) -> int:
    """Write the compressed sample's leading peaks to `tasks`; returns their number."""
    size, lower, upper = sample.values.size, np.empty(4), np.empty(4)
    points, weights = compress(standardise(sample))
    data, rough = Data(points, weights, context), np.empty((len(STARTS) + 1, TASK_WIDTH))
    search = Search(lower, upper, _ROUGH_TOLERANCE, _MAX_STEPS, True)
    context[DEPTH], found, least = _ROUGH_DEPTH, 0, math.inf
    for start in range(len(rough)):
        task = rough[found]
        if start == len(STARTS) and laplace.value < least + 10.0:
            set_laplace_task(task, LOG_FLOOR, laplace.law, sample)
        elif start < len(STARTS) and is_needed(start, family, size, rough[:found], least):
            set_start(task, start, variance, context[MEAN])
        else:
            continue
        set_box(family, size, task, lower, upper)
        task[VALUE], _ = minimize_beside(objective, data, task[:VALUE], search, rough[:found])
        least, found = min(least, task[VALUE]), found + (task[VALUE] < math.inf)

    # Cheap steps with the fine quadrature leave, as a rule, nothing to gain on the full data.
    search = Search(lower, upper, PROGRESS, _MAX_STEPS, True)
    context[DEPTH], count = _FINE_DEPTH, 0
    for start in range(found):
        task = tasks[count]
        copy_into(rough[start], task)
        if task[VALUE] < least + (FLOOR_WINDOW if task[NORMAL_PART] < LOG_FLOOR + 0.7 else WINDOW):
            set_box(family, size, task, lower, upper)
            task[VALUE], _ = minimize_beside(objective, data, task[:VALUE], search, tasks[:count])
            count += task[VALUE] < math.inf
    for start in range(count if family == GL else 0):
        tasks[start, NORMAL_PART] = LOG_VANISHING
    return count


@kernel
def _compress_from(end: float, values: Vector, context: Vector) -> Data:
    """Compress sorted values on panels that narrow towards one of their ends. Overwrites them."""
    for i in range(values.size):
        values[i] = (values[i] - end) * values.size
    points, weights = compress(values)
    for i in range(points.size):
        points[i] = end + points[i] / values.size
    return Data(points, weights, context)


@kernel
def _finish(
    objective: Objective, family: int, sample: Sample, data: Data, task: Vector, mean: float
) -> tuple[_Candidate, float]:
    """Carry out a task on the full data. Also returns the standardised location reached."""
    size, context, lower, upper = sample.values.size, data.context, np.empty(4), np.empty(4)
    context[MEAN], context[PINNED] = (mean, 1.0) if math.isnan(task[HELD]) else (task[HELD], 0.0)
    set_box(family, size, task, lower, upper)
    is_kinked = task[NORMAL_PART] <= LOG_VANISHING and task[LOG_RHO] < 0.5
    search = Search(lower, upper, PROGRESS, _MAX_KINKED_STEPS if is_kinked else _MAX_STEPS, True)
    theta, none_known = task[:VALUE], np.empty((0, TASK_WIDTH))
    if max(task[NORMAL_PART], min(task[RIGHT_PART], task[LEFT_PART])) < LOG_FLOOR:
        # A steep side makes every point costly, but only those near that end need be kept.
        end = data.points[0] if task[LEFT_PART] < task[RIGHT_PART] else data.points[-1]
        near_end = _compress_from(end, standardise(sample), context)
        minimize_beside(objective, near_end, theta, search, none_known)
        search = Search(lower, upper, PROGRESS, _MAX_KINKED_STEPS, True)
    value, converged = minimize_beside(objective, data, theta, search, none_known)
    m, log_s = location(theta, context), theta[NORMAL_PART]
    converged &= not is_cut_short(task, size)
    return _Candidate(law_at(theta, m, sample), value, log_s, converged), m


@kernel
def _fit_gamma(sample: Sample, data: Data, end: float, mean: float, sd: float) -> _Candidate:
    """The shifted gamma law that starts beyond `end`, the least or the greatest value."""
    unit, theta, lower, upper = sample.spread, np.empty(2), np.empty(2), np.empty(2)
    data.context[0] = (end - sample.centre) * (1.0 / unit)
    data.context[1] = (mean - sample.centre) / unit
    set_gamma_search(data.context, sd / unit, LOG_LARGEST_RHO, theta, lower, upper)
    search, objective = (
        Search(lower, upper, PROGRESS, _MAX_STEPS, True),
        as_objective(gamma_objective),
    )
    value, converged = minimize_beside(objective, data, theta, search, np.empty((0, 3)))
    m, rho = end + math.copysign(unit * math.exp(theta[0]), end - mean), rho_at(theta[1])
    law = Law(m, 0.0, max(mean - m, 0.0) / rho, max(m - mean, 0.0) / rho, rho)
    # The exponential law is fitted exactly elsewhere, and a gap lost to rounding is no gap.
    is_new = rho > 1.0 and (rho * (m / rho) - end) * (end - mean) > 0.0
    return _Candidate(law, value if is_new else math.inf, 0.0, converged)


@kernel
def fit(sample: Sample, settings: Vector, row: Vector) -> None:
    family, objective = int(settings[0]), as_objective(int(settings[1]))
    values, size, unit = sample.values, sample.values.size, sample.spread
    if 2 * sample.ties > size:
        refuse(row, TOO_MANY_TIES)
        return
    mean, sd, normal_loglik = fit_moments(values, sample.centre)
    change_of_unit, offset = size * math.log(unit), (mean - sample.centre) / unit
    peak = best_peak(values, 0, size)
    law = Law(peak.position, 0.0, peak.right, peak.left, 1.0)
    best = laplace = _Candidate(law, -peak.loglik - change_of_unit, 0.0, True)
    if family != GL:
        law = Law(mean, sd, 0.0, 0.0, 1.0)
        best = _better(best, _Candidate(law, -normal_loglik - change_of_unit, 0.0, True))

    context, tasks = np.empty(CONTEXT_SIZE), np.empty((_MAX_TASKS + 5, TASK_WIDTH))
    context[MEAN], context[PINNED], variance = offset, 1.0, min((sd / unit) ** 2, 6.0)
    peaks = count = _find_peaks(objective, family, sample, laplace, variance, context, tasks)
    points, weights = distinct_points(sample)
    data, done, may_be_gamma = Data(points, weights, context), 0, size < 200
    while done < count <= _MAX_TASKS:
        task = tasks[done]
        found, m = _finish(objective, family, sample, data, task, offset)
        gap = found.value - best.value
        count += follow_up(family, size, task, m, gap, found.converged, tasks[count:])
        may_be_gamma |= min(task[RIGHT_PART], task[LEFT_PART]) < small_tail(task)
        best, done = _better(best, found), done + 1
        if done == peaks and laplace.value < best.value + WINDOW:
            count += follow_laplace(family, laplace.law, sample, tasks[count:])

    # On one-sided data s and a tail vanish together.
    for side in range(2 if may_be_gamma and family != NL else 0):
        best = _better(best, _fit_gamma(sample, data, values[-side], mean, sd))
    write_law(family, best.law, row)
    notes = edge_notes(family, best.law, best.log_s, sample)
    report(row, -best.value - change_of_unit, notes, best.converged and 0 < done == count)
