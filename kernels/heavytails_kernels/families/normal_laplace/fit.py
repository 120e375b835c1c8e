"""Maximum likelihood for the NL, GL and GNL.

Peaks are found on a compressed sample and finished on the full one; then each edge that they lie
near is searched on its own. The normal and asymmetric Laplace corners are fitted exactly.
"""

import math
from typing import NamedTuple

import numpy as np

from ...contract.result import NOT_CONVERGED, STATUS, TOO_MANY_TIES, refuse, report
from ...contract.sample import Sample, standardise
from ...contract.trail import leave, recall
from ...jit.decorators import Matrix, Vector, kernel, scalar
from ...numerics.compress import compress
from ...numerics.optimize import (
    Data,
    Objective,
    Search,
    as_objective,
    copy_into,
    minimize,
    minimize_beside,
)
from ..asymmetric_laplace import best_peak
from ..normal import fit_moments
from .following import MOST_AGE, is_sharp, keep_unfollowed, keep_worthwhile
from .likelihood import objective as mixture_objective
from .nl import objective as nl_objective
from .shifted_gamma import END, MEAN, gamma_objective, set_gamma_search
from .space import (
    ANCHOR,
    CONTEXT_SIZE,
    DEPTH,
    FAMILY,
    GL,
    IS_MEAN,
    LEFT_PART,
    LOG_FLOOR,
    LOG_LARGEST_RHO,
    LOG_RHO,
    LOG_VANISHING,
    NL,
    NORMAL_PART,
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


class _Stage(NamedTuple):
    depth: float  # The quadrature's.
    tolerance: float
    steps: int


_ROUGH = _Stage(12.0, 2e-3, 200)
_FINE = _Stage(26.0, PROGRESS, 200)  # Errs by under 1e-10 a point, and mostly near 1e-12.
_FOLLOWING = _Stage(15.0, 1e-5, 12)  # A longer climb goes on with the next sample.
_LAST_TOLERANCE = 1e-4  # On the full data, for a peak that was followed.
_FEW_STEPS = 25  # For searches that stall on kinks, or whose steps are costly.

_LOG_KINKED_RHO = 0.5  # Below this, and with no normal part, each point makes a kink.
_MAX_TASKS = 96  # A hard sample makes about 20.
_TASK_ROOM = 2 * _MAX_TASKS  # Also for the last one's follow-ups, and for the peaks passed over.

_LAPLACE_WINDOW = 10.0  # An asymmetric Laplace fit this near the best is a start too.
_LOG_NEAR_FLOOR = LOG_FLOOR + 0.7
_LARGEST_VARIANCE = 6.0  # For the starts; more is owed to a few outliers.
_SHORT = 200  # Under this size, the shifted gamma law is always tried.
_EDGE_BONUS = 4e-7


class _Problem(NamedTuple):
    """One sample's fit. The compressed and the full data share one context."""

    family: int
    sample: Sample
    rough: Data
    full: Data
    mean: float  # Standardised, like the variance.
    variance: float
    is_fresh: bool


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
def _search_for(family: int, size: int, task: Vector, tolerance: float, steps: int) -> Search:
    lower, upper = np.empty(VALUE), np.empty(VALUE)
    set_box(family, size, task, lower, upper)
    is_kinked = task[NORMAL_PART] <= LOG_VANISHING and task[LOG_RHO] < _LOG_KINKED_RHO
    return Search(lower, upper, tolerance, min(steps, _FEW_STEPS) if is_kinked else steps, True)


@kernel
def _climb(
    objective: Objective, problem: _Problem, task: Vector, stage: _Stage, known: Matrix
) -> bool:
    """Carry out a task on the compressed sample. Says whether it found a peak that is not known."""
    problem.rough.context[DEPTH], size = stage.depth, problem.sample.values.size
    search = _search_for(problem.family, size, task, stage.tolerance, stage.steps)
    task[VALUE], _ = minimize_beside(objective, problem.rough, task[:VALUE], search, known)
    return bool(task[VALUE] < math.inf)


@kernel
def _find_peaks(objective: Objective, problem: _Problem, laplace: _Candidate) -> Matrix:
    """The compressed sample's peaks, roughly."""
    size, peaks = problem.sample.values.size, np.empty((len(STARTS) + 1, TASK_WIDTH))
    found, least = 0, math.inf
    for start in range(len(peaks)):
        task = peaks[found]
        if start == len(STARTS) and laplace.value < least + _LAPLACE_WINDOW:
            set_laplace_task(task, LOG_FLOOR, laplace.law, problem.sample)
        elif start < len(STARTS) and is_needed(start, problem.family, size, peaks[:found], least):
            set_start(task, start, problem.variance, problem.mean)
        else:
            continue
        found += _climb(objective, problem, task, _ROUGH, peaks[:found])
        least = min(least, task[VALUE])
    return peaks[:found]


@kernel
def _follow_peaks(objective: Objective, problem: _Problem, peaks: Matrix) -> Matrix:
    """Where the last sample's peaks have moved to, on the compressed sample."""
    found = 0
    for row in range(len(peaks)):
        copy_into(peaks[row], peaks[found])
        found += _climb(objective, problem, peaks[found], _FOLLOWING, peaks[:found])
    return peaks[:found]


@kernel
def _choose_tasks(
    objective: Objective, problem: _Problem, peaks: Matrix, tasks: Matrix
) -> tuple[int, int]:
    """Write the leading peaks at the start of `tasks` and the others at its end; count both."""
    best = count = passed = 0
    for row in range(len(peaks)):
        best = row if peaks[row, VALUE] < peaks[best, VALUE] else best
    for row in range(len(peaks)):
        task, gap = tasks[count], peaks[row, VALUE] - peaks[best, VALUE]
        copy_into(peaks[row], task)
        window = FLOOR_WINDOW if task[NORMAL_PART] < _LOG_NEAR_FLOOR else WINDOW
        if problem.is_fresh and gap < window:
            # Cheap steps with the fine quadrature leave, as a rule, nothing for the full data.
            count += _climb(objective, problem, task, _FINE, tasks[:count])
        elif row == best or (gap < WINDOW and (is_sharp(task) or is_sharp(peaks[best]))):
            count += 1
        else:
            passed += 1
            copy_into(task, tasks[-passed])
    for row in range(count if problem.family == GL else 0):
        tasks[row, NORMAL_PART] = LOG_VANISHING
    return count, passed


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
def _finish(objective: Objective, problem: _Problem, task: Vector) -> tuple[_Candidate, float]:
    """Carry out a task on the full data. Also returns the standardised location reached."""
    sample, data, context = problem.sample, problem.full, problem.full.context
    is_free, size = math.isnan(task[HELD]), sample.values.size
    context[ANCHOR], context[IS_MEAN] = (problem.mean, 1.0) if is_free else (task[HELD], 0.0)
    context[DEPTH], tolerance = _FINE.depth, PROGRESS if problem.is_fresh else _LAST_TOLERANCE
    theta, search = task[:VALUE], _search_for(problem.family, size, task, tolerance, _FINE.steps)
    if max(task[NORMAL_PART], min(task[RIGHT_PART], task[LEFT_PART])) < LOG_FLOOR:
        # A steep side makes every point costly, but only those near that end need be kept.
        end = data.points[0] if task[LEFT_PART] < task[RIGHT_PART] else data.points[-1]
        minimize(objective, _compress_from(end, standardise(sample), context), theta, search)
        search = Search(search.lower, search.upper, tolerance, _FEW_STEPS, True)
    task[VALUE], converged = minimize(objective, data, theta, search)
    m, log_s = location(theta, context), theta[NORMAL_PART]
    converged &= not is_cut_short(task, size)
    return _Candidate(law_at(theta, m, sample), task[VALUE], log_s, converged), m


@kernel
def _fit_gamma(problem: _Problem, end: float, mean: float, sd: float) -> _Candidate:
    """The shifted gamma law that starts beyond `end`, the least or the greatest value."""
    sample, unit = problem.sample, problem.sample.spread
    context, theta, lower, upper = np.empty(2), np.empty(2), np.empty(2), np.empty(2)
    context[END], context[MEAN] = (end - sample.centre) * (1.0 / unit), problem.mean
    set_gamma_search(context, sd / unit, LOG_LARGEST_RHO, theta, lower, upper)
    data = Data(problem.full.points, problem.full.weights, context)
    search = Search(lower, upper, PROGRESS, _FINE.steps, True)
    value, converged = minimize(as_objective(gamma_objective), data, theta, search)
    m, rho = end + math.copysign(unit * math.exp(theta[0]), end - mean), rho_at(theta[1])
    law = Law(m, 0.0, max(mean - m, 0.0) / rho, max(m - mean, 0.0) / rho, rho)
    # The exponential law is fitted exactly elsewhere, and rounding can put m on the end itself.
    is_new = rho > 1.0 and (rho * (m / rho) - end) * (end - mean) > 0.0
    return _Candidate(law, value if is_new else math.inf, 0.0, converged)


@kernel
def _search(objective: Objective, family: int, sample: Sample, peaks: Matrix, row: Vector) -> None:
    """Fit by following `peaks`, or afresh if there are none."""
    values, size, unit = sample.values, sample.values.size, sample.spread
    mean, sd, normal_loglik = fit_moments(values, sample.centre)
    change_of_unit, offset = size * math.log(unit), (mean - sample.centre) / unit
    peak = best_peak(values, 0, size)
    law = Law(peak.position, 0.0, peak.right, peak.left, 1.0)
    best = laplace = _Candidate(law, -peak.loglik - change_of_unit, 0.0, True)
    if family != GL:
        law = Law(mean, sd, 0.0, 0.0, 1.0)
        best = _better(best, _Candidate(law, -normal_loglik - change_of_unit, 0.0, True))

    context, tasks = np.empty(CONTEXT_SIZE), np.empty((_TASK_ROOM, TASK_WIDTH))
    context[ANCHOR], context[IS_MEAN] = offset, 1.0
    points, weights = compress(standardise(sample))
    distinct, counts = distinct_points(sample)
    rough, full = Data(points, weights, context), Data(distinct, counts, context)
    variance, is_fresh = min((sd / unit) ** 2, _LARGEST_VARIANCE), len(peaks) == 0
    problem = _Problem(family, sample, rough, full, offset, variance, is_fresh)
    if is_fresh:
        peaks = _find_peaks(objective, problem, laplace)
    else:
        peaks = _follow_peaks(objective, problem, peaks)

    leading, passed = _choose_tasks(objective, problem, peaks, tasks)
    done, count, may_be_gamma = 0, leading, size < _SHORT
    while done < count <= _MAX_TASKS:
        task = tasks[done]
        found, m = _finish(objective, problem, task)
        gap = found.value - best.value
        added = follow_up(family, size, task, m, gap, found.converged, tasks[count:])
        may_be_gamma |= min(task[RIGHT_PART], task[LEFT_PART]) < small_tail(task)
        best, done = _better(best, found), done + 1
        if done == leading and laplace.value < best.value + WINDOW:
            added += follow_laplace(family, laplace.law, sample, tasks[count + added :])
        if found.converged and not is_fresh:
            added = keep_unfollowed(tasks[count : count + added], peaks)
        count += added
    kept = keep_worthwhile(tasks[:done], best.value, size, tasks)
    kept += keep_worthwhile(tasks[len(tasks) - passed :], best.value, size, tasks[kept:])
    leave(sample.trail, tasks[:kept], is_fresh)

    # On one-sided data s and a tail vanish together.
    for side in range(2 if may_be_gamma and family != NL else 0):
        best = _better(best, _fit_gamma(problem, values[-side], mean, sd))
    write_law(family, best.law, row)
    notes = edge_notes(family, best.law, best.log_s, sample)
    report(row, -best.value - change_of_unit, notes, best.converged and 0 < done == count)


@kernel
def _fit(objective: Objective, family: int, sample: Sample, row: Vector) -> None:
    if 2 * sample.ties > sample.values.size:
        refuse(row, TOO_MANY_TIES)
        return
    peaks = recall(sample.trail, MOST_AGE, TASK_WIDTH)
    _search(objective, family, sample, peaks, row)
    if len(peaks) and row[STATUS] == NOT_CONVERGED:
        _search(objective, family, sample, peaks[:0], row)


@kernel
def fit_mixture(sample: Sample, settings: Vector, row: Vector) -> None:
    """The GNL or the GL."""
    _fit(as_objective(mixture_objective), int(settings[FAMILY]), sample, row)


@kernel
def fit_closed_form(sample: Sample, settings: Vector, row: Vector) -> None:
    """The NL."""
    _fit(as_objective(nl_objective), NL, sample, row)
