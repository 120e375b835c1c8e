"""The maximum-likelihood search of the NL, GL and GNL, over the coordinates of `_gnl_space`.

Peaks are found on a compressed sample and finished on the full one; then each edge that the best
is near is searched on its own. A candidate is a row (theta, value, converged).
"""

import math

import numpy as np

from ._compress import compress
from ._gnl_nodes import FULL_DEPTH
from ._gnl_space import (
    ABSENT,
    AL_LIMIT,
    DEPTH,
    GAMMA_LIMIT,
    GL,
    GL_LIMIT,
    GNL,
    LARGEST_RHO,
    LEAST_RHO,
    LEFT_PART,
    LOG_RHO,
    MEAN,
    NL,
    NL_LIMIT,
    NO_LEFT_TAIL,
    NO_RIGHT_TAIL,
    NORMAL_LIMIT,
    NORMAL_PART,
    RHO_AT_LIMIT,
    RIGHT_PART,
    S_FLOOR,
    SIGMA_AT_FLOOR,
    Law,
    distinct_points,
    is_spike,
    scales,
    write_law,
)
from ._jit import Matrix, Vector, kernel, scalar
from ._optimize import Data, Objective, Search, as_objective, copy_into, minimize_beside
from ._result import DEGENERATE, TOO_MANY_TIES, refuse, report
from ._sample import Sample, standardise
from ._shifted_gamma import gamma_objective
from .asymmetric_laplace import best_peak
from .normal import fit_moments

_VALUE, _CONVERGED, _WIDTH = 4, 5, 6

_LOG_FLOOR = math.log(S_FLOOR)
_LOG_LEAST_RHO, _LOG_LARGEST_RHO = math.log(LEAST_RHO), math.log(LARGEST_RHO)
_LOG_VANISHING = math.log(1e-10)  # An s this small moves no likelihood, and is reported as 0.
_LOG_LEAST_PART = math.log(1e-5)  # Nearer an edge, derivatives cancel; the edge is tried instead.
_LOG_LEAST_ONE_SIDED = math.log(2e-5)  # The same for s, where one tail is absent.

# For each family, its starts: s, rho, how far rho mu lies from the mean towards the median, and
# the largest sample for which the start is needed.
_STARTS = np.array(
    [
        [[0.6, 0.5, 1.0, math.inf], [S_FLOOR, 0.7, 1.0, math.inf], [1.0, 0.05, 0.0, math.inf]],
        [[0.5, 1.0, 1.0, math.inf], [1.0, 1.0, 0.0, 0.0], [1.0, 1.0, 0.0, 0.0]],
        [[S_FLOOR, 1.5, 1.0, math.inf], [S_FLOOR, 10.0, 1.0, 200.0], [S_FLOOR, 1.0, 0.0, 0.0]],
    ]
)

_ROUGH_DEPTH, _ROUGH_TOLERANCE = 14.0, 2e-3
_TOLERANCE = 2e-7
_PREFERENCE = 4e-7  # What each edge that a candidate lies on is worth.
_MAX_STEPS = 200
_ROOM = 96  # For candidates; a hard sample makes about 20.

_WINDOW = 0.3  # Candidates this near the best are followed up.
_FLOOR_WINDOW = 3.0  # The same on the floor, where compression errs most and more may lie below.
_SMALL_PART = 0.35  # A tail with less of the standard deviation than this may be absent.


@kernel
def _set_box(family: int, theta: Vector, is_rough: bool, lower: Vector, upper: Vector) -> None:
    """The piece of the parameter space that a start lies in. An absent part stays absent."""
    is_one_sided = min(theta[RIGHT_PART], theta[LEFT_PART]) == ABSENT
    is_below_floor = theta[NORMAL_PART] < _LOG_FLOOR
    for part in range(3):
        lower[part], upper[part] = _LOG_LEAST_PART, 25.0
    if not is_below_floor:
        lower[NORMAL_PART] = _LOG_FLOOR
    elif is_one_sided:
        lower[NORMAL_PART] = _LOG_LEAST_ONE_SIDED
    else:
        lower[NORMAL_PART] = _LOG_VANISHING
    for part in range(3):
        if theta[part] <= _LOG_VANISHING or (family == GL and part == NORMAL_PART and is_rough):
            lower[part] = upper[part] = theta[part]
    lower[LOG_RHO] = _LOG_LEAST_RHO if family == GNL and not is_below_floor else 0.0
    upper[LOG_RHO] = 0.0 if family == NL else _LOG_LARGEST_RHO


@kernel
def _set_start(s: float, rho: float, variance: float, offset: float, theta: Vector) -> None:
    """A start with about this variance, whose mean lies `offset` above rho mu."""
    tails = max(variance - s * s, 0.15 * variance)
    lean = min(max(offset / math.sqrt(rho), -0.9 * math.sqrt(tails)), 0.9 * math.sqrt(tails))
    both = math.sqrt(2.0 * tails - lean * lean)
    theta[NORMAL_PART], theta[LOG_RHO] = math.log(s), math.log(rho)
    theta[RIGHT_PART] = math.log(0.5 * (both + lean))
    theta[LEFT_PART] = math.log(0.5 * (both - lean))


@scalar
def _set_laplace_start(log_s: float, right: float, left: float, theta: Vector) -> None:
    theta[NORMAL_PART], theta[LOG_RHO] = log_s, 0.0
    theta[RIGHT_PART], theta[LEFT_PART] = math.log(max(right, 0.02)), math.log(max(left, 0.02))


@scalar
def _is_small(theta: Vector, part: int) -> bool:
    variance = 0.0
    for other in range(3):
        variance += math.exp(2.0 * theta[other])
    return math.exp(2.0 * theta[part]) < _SMALL_PART**2 * variance


@kernel
def _follow_up(family: int, found: Vector, gap: float, queue: Matrix, count: int) -> int:
    """Queue starts on the edges near a maximum that is `gap` short of the best."""
    log_s, log_rho = found[NORMAL_PART], found[LOG_RHO]
    has_both_tails = min(found[RIGHT_PART], found[LEFT_PART]) > ABSENT
    if family == GL or count + 3 > _ROOM:
        return count
    for row in range(count, count + 3):
        copy_into(found, queue[row])
    if log_s == _LOG_FLOOR and log_rho > -0.2 and gap < _FLOOR_WINDOW:
        queue[count, NORMAL_PART], queue[count, LOG_RHO] = _LOG_FLOOR - 0.5, max(log_rho, 0.0)
        count += 1
    elif _LOG_VANISHING < log_s < _LOG_FLOOR and has_both_tails and gap < _WINDOW:
        # The NL without its normal part is the asymmetric Laplace, which is fitted exactly.
        if family == GNL and log_rho > 0.0:
            queue[count, NORMAL_PART] = _LOG_VANISHING
            count += 1
    elif family == GNL and log_rho == 0.0 and log_s > _LOG_FLOOR and gap < -_PREFERENCE:
        count += 1  # It came up through the floor, so rho is free to fall again.
    for part in range(RIGHT_PART, LEFT_PART + 1):
        if has_both_tails and gap < _WINDOW and _is_small(found, part):
            merged = 0.5 * math.log(math.exp(2.0 * log_s) + math.exp(2.0 * found[part]))
            queue[count, NORMAL_PART], queue[count, part] = merged, ABSENT
            count += 1
    return count


@kernel
def _notes(family: int, law: Law, is_on_floor: bool, is_below_floor: bool) -> int:
    """The edges that a law lies on."""
    if law.a == 0.0 and law.b == 0.0:
        return NORMAL_LIMIT
    notes = NO_RIGHT_TAIL if law.a == 0.0 else NO_LEFT_TAIL if law.b == 0.0 else 0
    if law.s == 0.0:
        notes = GAMMA_LIMIT if notes else AL_LIMIT if law.rho == 1.0 else GL_LIMIT * (family != GL)
    elif family == GNL and is_below_floor and law.rho == 1.0:
        notes |= NL_LIMIT
    if is_on_floor and law.rho < 1.0:
        notes |= SIGMA_AT_FLOOR
    return notes | (RHO_AT_LIMIT if not LEAST_RHO < law.rho < LARGEST_RHO else 0)


@scalar
def _snapped_rho(log_rho: float) -> float:
    """exp(log_rho), with the limits exact."""
    if log_rho >= _LOG_LARGEST_RHO:
        return LARGEST_RHO
    return LEAST_RHO if log_rho <= _LOG_LEAST_RHO else math.exp(log_rho)


@scalar
def _standard_law(theta: Vector, sample: Sample, mean: float) -> Law:
    s, a, b, _ = scales(theta)
    s = 0.0 if theta[NORMAL_PART] <= _LOG_VANISHING else s * sample.spread
    a = 0.0 if theta[RIGHT_PART] == ABSENT else a * sample.spread
    b = 0.0 if theta[LEFT_PART] == ABSENT else b * sample.spread
    rho = _snapped_rho(theta[LOG_RHO])
    return Law(mean - rho * (a - b), s, a, b, rho)


@scalar
def _merit(value: float, law: Law) -> float:
    """A negative log-likelihood, less a little for each edge: a tie goes to the simpler law."""
    edges = (law.s == 0.0) + (law.a == 0.0) + (law.b == 0.0) + (law.rho == 1.0)
    return value - _PREFERENCE * edges


@kernel
def search(objective: Objective, family: int, sample: Sample, row: Vector) -> None:
    """Fit a family, given its negative log-likelihood over `_gnl_space`."""
    values, size, unit = sample.values, sample.values.size, sample.spread
    if 2 * sample.ties > size:
        refuse(row, TOO_MANY_TIES)
        return
    mean, sd, normal_loglik = fit_moments(values, sample.centre)
    peak = best_peak(values, 0, size)
    change_of_unit = size * math.log(unit)
    laplace_value = -peak.loglik - change_of_unit
    offset, variance = (mean - sample.centre) / unit, min((sd / unit) ** 2, 6.0)

    context, lower, upper = np.empty(2), np.empty(4), np.empty(4)
    context[MEAN], context[DEPTH] = offset, _ROUGH_DEPTH
    points, weights = compress(standardise(sample))
    data = Data(points, weights, context)
    rough, queue = np.empty((_STARTS.shape[1] + 1, _WIDTH)), np.empty((_ROOM, _WIDTH))
    limits = Search(lower, upper, _ROUGH_TOLERANCE, _MAX_STEPS, True)
    found, least = 0, math.inf
    for start in range(rough.shape[0]):
        theta = rough[found, :_VALUE]
        if start < _STARTS.shape[1]:
            recipe = _STARTS[family, start]
            if size > recipe[3]:
                continue
            _set_start(recipe[0], recipe[1], variance, recipe[2] * offset, theta)
        elif laplace_value < least + 10.0:
            _set_laplace_start(_LOG_FLOOR, peak.right / unit, peak.left / unit, theta)
        else:
            break
        _set_box(family, theta, True, lower, upper)
        value, _ = minimize_beside(objective, data, theta, limits, rough[:found])
        if value < math.inf:
            rough[found, _VALUE], least, found = value, min(least, value), found + 1

    # One cheap step with the full rule leaves, as a rule, nothing to gain on the full data.
    context[DEPTH], count = FULL_DEPTH, 0
    limits = Search(lower, upper, _TOLERANCE, _MAX_STEPS, True)
    for start in range(found):
        theta = rough[start, :_VALUE]
        window = _FLOOR_WINDOW if theta[NORMAL_PART] < _LOG_FLOOR + 0.7 else _WINDOW
        if rough[start, _VALUE] < least + window:
            _set_box(family, theta, True, lower, upper)
            value, _ = minimize_beside(objective, data, theta, limits, queue[:count])
            if value < math.inf:
                copy_into(theta, queue[count])
                queue[count, _VALUE], count = value, count + 1
    for start in range(count if family == GL else 0):
        queue[start, NORMAL_PART] = _LOG_VANISHING
    if laplace_value < least + _WINDOW:
        log_s = _LOG_VANISHING if family == GL else math.log(0.01)
        _set_laplace_start(log_s, peak.right / unit, peak.left / unit, queue[count])
        count += 1

    best, best_value = Law(peak.position, 0.0, peak.right, peak.left, 1.0), laplace_value
    normal, normal_value = Law(mean, sd, 0.0, 0.0, 1.0), -normal_loglik - change_of_unit
    if family != GL and normal_value < best_value:
        best, best_value = normal, normal_value
    converged, best_log_s, may_be_gamma = count > 0, 0.0, size < 200
    points, weights = distinct_points(sample)
    data, done = Data(points, weights, context), 0
    while done < count:
        theta = queue[done, :_VALUE]
        _set_box(family, theta, False, lower, upper)
        value, is_peak = minimize_beside(objective, data, theta, limits, queue[:0])
        count = _follow_up(family, theta, value - best_value, queue, count)
        may_be_gamma |= _is_small(theta, RIGHT_PART) or _is_small(theta, LEFT_PART)
        law = _standard_law(theta, sample, mean)
        if _merit(value, law) < _merit(best_value, best) - 0.5 * _PREFERENCE:
            best, best_value, best_log_s = law, value, theta[NORMAL_PART]
            converged = is_peak and best_log_s != _LOG_LEAST_ONE_SIDED
        done += 1

    for side in range(2 if may_be_gamma and family != NL else 0):
        sign, end = (1.0, values[0]) if side == 0 else (-1.0, values[size - 1])
        distances, theta = np.empty(points.size), queue[0, :2]
        for i in range(points.size):
            distances[i] = sign * (points[i] - points[0 if side == 0 else points.size - 1])
        context[0], context[1] = sign * (mean - end) / unit, size
        theta[0], theta[1] = 0.0, 2.0 * math.log((context[0] + 1.0) * unit / sd)
        lower[0], upper[0], lower[1], upper[1] = math.log(1e-9), 25.0, 0.0, _LOG_LARGEST_RHO
        data = Data(distances, weights, context)
        value, is_peak = minimize_beside(
            as_objective(gamma_objective), data, theta, limits, queue[:0]
        )
        m, rho = end - sign * unit * math.exp(theta[0]), _snapped_rho(theta[1])
        law = Law(m, 0.0, max(mean - m, 0.0) / rho, max(m - mean, 0.0) / rho, rho)
        if rho > 1.0 and m != end and _merit(value, law) < _merit(best_value, best):
            best, best_value, best_log_s, converged = law, value, 0.0, is_peak

    notes = _notes(family, best, best_log_s == _LOG_FLOOR, best_log_s < _LOG_FLOOR)
    if notes & SIGMA_AT_FLOOR and is_spike(sample):
        notes |= DEGENERATE
    write_law(family, best, row)
    report(row, -best_value - change_of_unit, notes, converged)
