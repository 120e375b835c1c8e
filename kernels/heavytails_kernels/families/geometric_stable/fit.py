"""The geometric stable fit: a regression on the characteristic function, then likelihood.

theta = (alpha, beta, log c, delta), for offsets from loc in units of their median size.
"""

import math

import numpy as np

from ...contract.result import OWN_FLAG, PARAMS, TOO_MANY_TIES, add_flag, refuse, report
from ...contract.sample import Sample
from ...jit.decorators import Matrix, Vector, kernel
from ...numerics.compress import compress_accurately, is_resolved
from ...numerics.multistart import CONVERGED, VALUE, best_of, multistart
from ...numerics.optimize import Data, Objective, Search, as_objective, copy_into
from ...numerics.ranks import count_below
from ...numerics.sums import dot, sum_of
from ...numerics.vecmath import log
from ..distances import LOC, ZEROS_SPREAD, chosen_loc, count_rounded, spread_distances
from .likelihood import ALPHA, BETA, DELTA, LOG_C, exact_objective, log_densities, objective
from .regression import regress

HELD = LOC + 1  # From here the settings are alpha, beta, c and delta, each NaN unless held.

NO_REGRESSION = OWN_FLAG << 1
REGRESSION_ONLY = OWN_FLAG << 2
LAPLACE_LIMIT = OWN_FLAG << 3
ALPHA_AT_FLOOR = OWN_FLAG << 4
ONE_HEAVY_TAIL = OWN_FLAG << 5
C_AT_FLOOR = OWN_FLAG << 6

LEAST_ALPHA = 1.05  # Of the likelihood search. From 1 down, the density can be infinite at loc.
_LEAST_LOG_C = math.log(1e-4)
_TOLERANCE, _SLOW_TOLERANCE, _MAX_STEPS = 1e-10, 1e-8, 300
_AGREEMENT = 1e-4  # A Fourier objective that differs more from the exact one has met a light tail.

_USUAL_THETA = np.array([1.6, 0.0, 0.2, 0.0])  # The start if the regression has no estimate.
_LEAST_START_ALPHA, _MOST_START_ALPHA, _MOST_START_BETA = 1.2, 1.95, 0.8
_SKEWED_ALPHA, _SKEWED_BETA = 1.85, 0.9  # The starts with one heavy tail.

# The log-density is very smooth in the log distance, so few points can stand for a sample there.
_LOG_BEND = 1.8  # It bends most about here, where a near-Laplace body gives way to the power tail.
_CORE, _GROWTH = 0.8, 1.1  # Of the compressed sample's panels.


@kernel
def _standard_offsets(sample: Sample, loc: float) -> tuple[Vector, float, int]:
    """Sorted offsets from loc, the zeros spread on alternate sides; their unit; the zeros."""
    values, size = sample.values, sample.values.size
    offsets = np.empty(size)
    zeros, step = spread_distances(values, loc, offsets)
    unit = 0.5 * (offsets[(size - 1) // 2] + offsets[size // 2])
    below, placed = count_below(values, loc), 0
    read = 0 if below else zeros
    for i in range(size):  # Merge the spread zeros, in rising order, with the other values.
        rank = placed - zeros // 2
        spread = step * (2 * rank + 0.5) if placed < zeros else math.inf
        if read < size and values[read] - loc < spread:
            offsets[i] = (values[read] - loc) / unit
            read += 1 + (zeros if read + 1 == below else 0)
        else:
            offsets[i] = spread / unit
            placed += 1
    return offsets, unit, count_rounded(values, loc)


@kernel
def _shorten(offsets: Vector, growth: float) -> Data:
    """Compress each side's log distances, and return the nodes as offsets again."""
    size, negative, count = offsets.size, count_below(offsets, 0.0), 0
    short = Data(np.empty(size), np.empty(size), np.empty(size))
    for side, sign in ((offsets[:negative], -1.0), (offsets[negative:], 1.0)):
        rising = np.empty(side.size)
        for i in range(side.size):
            rising[i] = sign * (log(sign * side[i]) - _LOG_BEND)
        points, weights, checks = compress_accurately(rising, _CORE, growth)
        for i in range(points.size):
            short.points[count] = sign * math.exp(sign * points[i] + _LOG_BEND)
            short.weights[count], short.context[count] = weights[i], checks[i]
            count += 1
    return Data(short.points[:count], short.weights[:count], short.context[:count])


@kernel
def _search_box(settings: Vector, unit: float) -> Search:
    lower = np.array([LEAST_ALPHA, -1.0, _LEAST_LOG_C, -math.inf])
    upper = np.array([2.0, 1.0, math.inf, math.inf])
    alpha, beta, c, delta = settings[HELD:]
    for i, value in enumerate((alpha, beta, math.log(c / unit), delta / unit)):
        if not math.isnan(value):
            lower[i] = upper[i] = value
    return Search(lower, upper, _TOLERANCE, _MAX_STEPS, True)


@kernel
def _starts(regressed: Vector) -> Matrix:
    starts = np.empty((3, regressed.size))
    first = starts[0]
    copy_into(regressed, first)
    first[ALPHA] = min(max(first[ALPHA], _LEAST_START_ALPHA), _MOST_START_ALPHA)
    first[BETA] = min(max(first[BETA], -_MOST_START_BETA), _MOST_START_BETA)
    if regressed[ALPHA] < _LEAST_START_ALPHA:
        # Near alpha = 1 a large delta offsets beta, and would not suit the start's other alpha.
        first[BETA] = first[DELTA] = 0.0
    # At alpha = 2 the distribution does not depend on beta, so a search can stop there on the wrong
    # one.
    for row, beta in ((1, _SKEWED_BETA), (2, -_SKEWED_BETA)):
        copy_into(first, starts[row])
        starts[row, ALPHA], starts[row, BETA] = _SKEWED_ALPHA, beta
    return starts


@kernel
def _maximise(
    loss: Objective, offsets: Vector, starts: Matrix, search: Search
) -> tuple[Vector, bool]:
    """Multistart on a compressed sample, refined until it resolves the log-density.

    Returns the best minimum with its exact value, and whether `loss` converged and agrees with
    that.
    """
    growth = _GROWTH
    while True:
        short = _shorten(offsets, growth)
        best = best_of(multistart(loss, short, starts, search))
        if best[VALUE] == math.inf:
            return best, False
        found = log_densities(short.points, best)
        searched, best[VALUE] = best[VALUE], -dot(short.weights, found)
        if is_resolved(short, found):
            return best, best[CONVERGED] == 1.0 and abs(searched - best[VALUE]) < _AGREEMENT
        growth *= 0.4


@kernel
def _edges(theta: Vector, search: Search) -> int:
    lower, upper = search.lower, search.upper
    edges = C_AT_FLOOR if theta[LOG_C] <= lower[LOG_C] < upper[LOG_C] else 0
    if lower[ALPHA] < upper[ALPHA]:
        edges |= LAPLACE_LIMIT if theta[ALPHA] == 2.0 else 0
        edges |= ALPHA_AT_FLOOR if theta[ALPHA] <= lower[ALPHA] else 0
    if lower[BETA] < upper[BETA] and abs(theta[BETA]) == 1.0 and theta[ALPHA] < 2.0:
        edges |= ONE_HEAVY_TAIL
    return edges


@kernel
def _write_params(theta: Vector, unit: float, loc: float, settings: Vector, row: Vector) -> None:
    beta = 0.0 if theta[ALPHA] == 2.0 else theta[BETA]
    shape = (theta[ALPHA], beta, unit * math.exp(theta[LOG_C]), unit * theta[DELTA])
    for i, value in enumerate(shape):
        row[PARAMS + i] = value if math.isnan(settings[HELD + i]) else settings[HELD + i]
    row[PARAMS + len(shape)] = loc


@kernel
def fit_regression(sample: Sample, settings: Vector, row: Vector) -> None:
    loc, theta = chosen_loc(sample, settings), _USUAL_THETA.copy()
    offsets, unit, zeros = _standard_offsets(sample, loc)
    if 2 * zeros > offsets.size:
        refuse(row, TOO_MANY_TIES)
    elif not regress(offsets, theta):
        refuse(row, NO_REGRESSION)
    else:
        _write_params(theta, unit, loc, settings, row)
        loglik = sum_of(log_densities(offsets, theta))
        report(row, loglik - offsets.size * math.log(unit), 0, True)
        add_flag(row, ZEROS_SPREAD if zeros else 0)


@kernel
def fit(sample: Sample, settings: Vector, row: Vector) -> None:
    loc, regressed = chosen_loc(sample, settings), _USUAL_THETA.copy()
    offsets, unit, zeros = _standard_offsets(sample, loc)
    if 2 * zeros > offsets.size:
        refuse(row, TOO_MANY_TIES)
        return
    regress(offsets, regressed)
    starts, search = _starts(regressed), _search_box(settings, unit)
    best, is_sound = _maximise(as_objective(objective), offsets, starts, search)
    if not is_sound:
        slow = Search(search.lower, search.upper, _SLOW_TOLERANCE, _MAX_STEPS, False)
        again = _maximise(as_objective(exact_objective), offsets, starts, slow)[0]
        best = best if best[VALUE] < again[VALUE] - _SLOW_TOLERANCE else again
    theta, loglik, converged = best[:VALUE], -best[VALUE], best[CONVERGED] == 1.0
    edges, flags = _edges(theta, search), ZEROS_SPREAD if zeros else 0

    is_free = True
    for held in settings[HELD:]:
        is_free = is_free and math.isnan(held)
    if regressed[ALPHA] < LEAST_ALPHA and is_free:
        regressed_loglik = sum_of(log_densities(offsets, regressed))
        if regressed_loglik > loglik:
            theta, loglik, edges, converged = regressed, regressed_loglik, 0, True
            flags |= REGRESSION_ONLY
    _write_params(theta, unit, loc, settings, row)
    report(row, loglik - offsets.size * math.log(unit), edges, converged)
    add_flag(row, flags)
