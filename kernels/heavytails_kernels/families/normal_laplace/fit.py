"""Maximum likelihood for the NL, GL and GNL.

Local minima are found on a compressed sample and refined on the full one. Then each boundary that
they lie near is searched on its own. The normal and asymmetric Laplace limits are fitted exactly.
"""

import math

import numpy as np

from ...contract.result import NOT_CONVERGED, STATUS, TOO_MANY_TIES, refuse, report
from ...contract.sample import Sample, standardise
from ...contract.warm_start import load_minima, save_minima
from ...jit.decorators import Matrix, Vector, kernel, scalar
from ...numerics.compress import compress
from ...numerics.optimize import Data, Objective, Search, as_objective, minimize
from ..asymmetric_laplace import best_laplace
from ..normal import fit_moments
from .coarse_search import (
    FEW_STEPS,
    FINE,
    Candidate,
    Problem,
    choose_tasks,
    find_minima,
    search_for,
    update_minima,
)
from .likelihood import objective as mixture_objective
from .nl import objective as nl_objective
from .shifted_gamma import END, MEAN, gamma_objective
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
    NL,
    NORMAL_PART,
    RIGHT_PART,
    Law,
    distinct_points,
    edge_flags,
    law_at,
    location,
    rho_at,
    write_law,
)
from .starts import (
    HELD,
    PROGRESS,
    TASK_WIDTH,
    VALUE,
    WINDOW,
    follow_laplace,
    follow_up,
    is_cut_short,
    small_tail,
)
from .warm_start import MOST_AGE, keep_untried, keep_worthwhile

_LAST_TOLERANCE = 1e-4  # On the full data, after a warm start.
_MAX_TASKS = 96  # A hard sample makes about 20.
_TASK_ROOM = 2 * _MAX_TASKS  # Also for the last task's follow-ups, and the minima not refined.

_LARGEST_VARIANCE = 6.0  # For the starts; more is owed to a few outliers.
_SHORT = 200  # Under this size, the shifted gamma distribution is always tried.
_EDGE_BONUS = 4e-7


@scalar
def _merit(candidate: Candidate) -> float:
    """Lower is better. A tie goes to the distribution that lies on more edges."""
    law = candidate.law
    edges = (law.s == 0.0) + (law.a == 0.0) + (law.b == 0.0) + (law.rho == 1.0)
    return candidate.value - _EDGE_BONUS * edges


@scalar
def _better(best: Candidate, rival: Candidate) -> Candidate:
    """Of two that tie, one that converged replaces one that stalled on a kink."""
    margin = -PROGRESS if rival.converged and not best.converged else PROGRESS
    return rival if _merit(rival) < _merit(best) - margin else best


@kernel
def _compress_from(end: float, sample: Sample, context: Vector) -> Data:
    """Compress the standardised sample on panels that narrow towards one of its ends."""
    values = standardise(sample, sample.spread)
    for i in range(values.size):
        values[i] = (values[i] - end) * values.size
    points, weights = compress(values)
    for i in range(points.size):
        points[i] = end + points[i] / values.size
    return Data(points, weights, context)


@kernel
def _finish(objective: Objective, problem: Problem, task: Vector) -> tuple[Candidate, float]:
    """Run a task on the full data. Also returns the standardised location reached."""
    sample, data, context = problem.sample, problem.full, problem.full.context
    is_free, size = math.isnan(task[HELD]), sample.values.size
    context[ANCHOR], context[IS_MEAN] = (problem.mean, 1.0) if is_free else (task[HELD], 0.0)
    context[DEPTH], tolerance = FINE.depth, PROGRESS if problem.is_cold else _LAST_TOLERANCE
    theta, search = task[:VALUE], search_for(problem.family, size, task, tolerance, FINE.steps)
    if max(task[NORMAL_PART], min(task[RIGHT_PART], task[LEFT_PART])) < LOG_FLOOR:
        # A steep side makes every point costly, but only those near that end need be kept.
        end = data.points[0] if task[LEFT_PART] < task[RIGHT_PART] else data.points[-1]
        minimize(objective, _compress_from(end, sample, context), theta, search)
        search = Search(search.lower, search.upper, tolerance, FEW_STEPS, True)
    task[VALUE], converged = minimize(objective, data, theta, search)
    m, log_s = location(theta, context), theta[NORMAL_PART]
    converged &= not is_cut_short(task, size)
    return Candidate(law_at(theta, m, sample), task[VALUE], log_s, converged), m


@kernel
def _fit_gamma(problem: Problem, end: float, mean: float, sd: float) -> Candidate:
    """The shifted gamma distribution that starts beyond `end`, the least or the greatest value."""
    sample, unit = problem.sample, problem.sample.spread
    context, theta, lower, upper = np.empty(2), np.empty(2), np.empty(2), np.empty(2)
    context[END], context[MEAN] = (end - sample.centre) * (1.0 / unit), problem.mean
    # The start has the sample's standard deviation.
    distance = abs(context[MEAN] - context[END]) + 1.0
    theta[0], theta[1] = 0.0, 2.0 * math.log(distance / (sd / unit))
    lower[0], upper[0], lower[1], upper[1] = math.log(1e-9), 25.0, 0.0, LOG_LARGEST_RHO
    data = Data(problem.full.points, problem.full.weights, context)
    search = Search(lower, upper, PROGRESS, FINE.steps, True)
    value, converged = minimize(as_objective(gamma_objective), data, theta, search)
    m, rho = end + math.copysign(unit * math.exp(theta[0]), end - mean), rho_at(theta[1])
    law = Law(m, 0.0, max(mean - m, 0.0) / rho, max(m - mean, 0.0) / rho, rho)
    # The exponential distribution is fitted exactly elsewhere, and rounding can put m on the end
    # itself.
    is_new = rho > 1.0 and (rho * (m / rho) - end) * (end - mean) > 0.0
    return Candidate(law, value if is_new else math.inf, 0.0, converged)


@kernel
def _search(objective: Objective, family: int, sample: Sample, minima: Matrix, row: Vector) -> None:
    """Fit from the warm-start `minima`, or by the full search if there are none."""
    values, size, unit = sample.values, sample.values.size, sample.spread
    mean, sd, normal_loglik = fit_moments(values, sample.centre)
    change_of_unit, offset = size * math.log(unit), (mean - sample.centre) / unit
    corner = best_laplace(values, 0, size)
    law = Law(corner.position, 0.0, corner.right, corner.left, 1.0)
    best = laplace = Candidate(law, -corner.loglik - change_of_unit, 0.0, True)
    if family != GL:
        law = Law(mean, sd, 0.0, 0.0, 1.0)
        best = _better(best, Candidate(law, -normal_loglik - change_of_unit, 0.0, True))

    context, tasks = np.empty(CONTEXT_SIZE), np.empty((_TASK_ROOM, TASK_WIDTH))
    context[ANCHOR], context[IS_MEAN] = offset, 1.0
    points, weights = compress(standardise(sample, unit))
    distinct, counts = distinct_points(sample)
    coarse, full = Data(points, weights, context), Data(distinct, counts, context)
    variance, is_cold = min((sd / unit) ** 2, _LARGEST_VARIANCE), len(minima) == 0
    problem = Problem(family, sample, coarse, full, offset, variance, is_cold)
    if is_cold:
        minima = find_minima(objective, problem, laplace)
    else:
        minima = update_minima(objective, problem, minima)

    leading, passed = choose_tasks(objective, problem, minima, tasks)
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
        if found.converged and not is_cold:
            added = keep_untried(tasks[count : count + added], minima)
        count += added
    kept = keep_worthwhile(tasks[:done], best.value, size, tasks)
    kept += keep_worthwhile(tasks[len(tasks) - passed :], best.value, size, tasks[kept:])
    save_minima(sample.warm_state, tasks[:kept], is_cold)

    # On one-sided data s and a tail vanish together.
    for side in range(2 if may_be_gamma and family != NL else 0):
        best = _better(best, _fit_gamma(problem, values[-side], mean, sd))
    write_law(family, best.law, row)
    flags = edge_flags(family, best.law, best.log_s, sample)
    report(row, -best.value - change_of_unit, flags, best.converged and 0 < done == count)


@kernel
def _fit(objective: Objective, family: int, sample: Sample, row: Vector) -> None:
    if 2 * sample.ties > sample.values.size:
        refuse(row, TOO_MANY_TIES)
        return
    minima = load_minima(sample.warm_state, MOST_AGE, TASK_WIDTH)
    _search(objective, family, sample, minima, row)
    if len(minima) and row[STATUS] == NOT_CONVERGED:
        _search(objective, family, sample, minima[:0], row)


@kernel
def fit_mixture(sample: Sample, settings: Vector, row: Vector) -> None:
    """The GNL or the GL."""
    _fit(as_objective(mixture_objective), int(settings[FAMILY]), sample, row)


@kernel
def fit_closed_form(sample: Sample, settings: Vector, row: Vector) -> None:
    """The NL."""
    _fit(as_objective(nl_objective), NL, sample, row)
