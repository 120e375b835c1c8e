"""Fitting a geometric stable law: a regression on the characteristic function, then likelihood.

theta = (alpha, beta, log c, delta), for offsets from loc in units of their median size.
"""

import math

import numpy as np

from ...contract.result import OWN_NOTE, PARAMS, TOO_MANY_TIES, refuse, remark, report
from ...contract.sample import Sample
from ...jit.decorators import Matrix, Vector, kernel
from ...numerics.compress import compress
from ...numerics.multistart import CONVERGED, VALUE, explore
from ...numerics.optimize import Data, Search, as_objective, copy_into
from ...numerics.ranks import count_below
from ..distances import LOC, ZEROS_SPREAD, chosen_loc, spread_distances
from .mixture import SIDE, log_integral, set_side

HELD = LOC + 1  # From here the settings are alpha, beta, c and delta, each NaN unless held.

NO_REGRESSION = OWN_NOTE << 1
REGRESSION_ONLY = OWN_NOTE << 2
LAPLACE_LIMIT = OWN_NOTE << 3
ALPHA_AT_FLOOR = OWN_NOTE << 4
ONE_HEAVY_TAIL = OWN_NOTE << 5
C_AT_FLOOR = OWN_NOTE << 6

LEAST_ALPHA = 1.05  # Of the likelihood search. From 1 down, the density can be infinite at loc.
_LEAST_REGRESSED_ALPHA = 0.1
_LEAST_LOG_C = math.log(1e-4)
_LOG_FREQUENCIES = np.linspace(math.log(0.1), 0.0, 10)
_DIFFERENCE = 2e-6
_LOG_BEND = 1.8  # About here a near-Laplace body gives way to the power tail.


@kernel
def _standard_offsets(sample: Sample, loc: float) -> tuple[Vector, float, int]:
    """Offsets from loc with the zeros spread on alternate sides, their unit, and the zeros."""
    values, size = sample.values, sample.values.size
    offsets = np.empty(size)
    zeros, step = spread_distances(values, loc, offsets)
    unit = 0.5 * (offsets[(size - 1) // 2] + offsets[size // 2])
    for i in range(size):
        offsets[i] = (values[i] - loc) / unit
    first, negative = count_below(values, loc), zeros // 2
    for j in range(zeros):
        rank = j // 2
        slot = first + negative - 1 - rank if j % 2 else first + negative + rank
        offsets[slot] = (-step if j % 2 else step) * (j + 0.5) / unit
    return offsets, unit, zeros


@kernel
def _line(x: Vector, y: Vector) -> tuple[float, float, float]:
    """The least-squares slope, and the means of x and y."""
    mean_x = mean_y = square = product = 0.0
    for i in range(x.size):
        mean_x += x[i] / x.size
        mean_y += y[i] / x.size
    for i in range(x.size):
        square += (x[i] - mean_x) ** 2
        product += (x[i] - mean_x) * (y[i] - mean_y)
    return product / square, mean_x, mean_y


@kernel
def _regress(offsets: Vector, theta: Vector) -> bool:
    """Fill theta from v = 1 / (empirical characteristic function) - 1; False if Re v <= 0."""
    count = _LOG_FREQUENCIES.size
    log_real, imaginary, skew = np.empty(count), np.empty(count), np.empty(count)
    for j in range(count):
        t = math.exp(_LOG_FREQUENCIES[j])
        cosines = sines = 0.0
        for i in range(offsets.size):
            cosines += math.cos(t * offsets[i])
            sines += math.sin(t * offsets[i])
        inverse = offsets.size / (cosines * cosines + sines * sines)
        if not cosines * inverse > 1.0:
            return False
        log_real[j], imaginary[j] = math.log(cosines * inverse - 1.0), -sines * inverse / t
    slope, mean_log_t, mean_log_real = _line(_LOG_FREQUENCIES.copy(), log_real)
    alpha = min(max(slope, _LEAST_REGRESSED_ALPHA), 2.0)
    # At exactly 1 the law is written differently; a hair beside it is the same to seven digits.
    alpha = alpha if abs(alpha - 1.0) > 1e-7 else 1.0 + 1e-7
    log_c = mean_log_real / alpha - mean_log_t
    for j in range(count):
        log_t = _LOG_FREQUENCIES[j]
        skew[j] = -math.exp(alpha * (log_c + log_t) - log_t) * math.tan(0.5 * math.pi * alpha)
    beta, mean_skew, mean_imaginary = _line(skew, imaginary)
    beta = 0.0 if alpha == 2.0 else min(max(beta, -1.0), 1.0)
    theta[0], theta[1], theta[2], theta[3] = alpha, beta, log_c, beta * mean_skew - mean_imaginary
    return True


@kernel
def _value(data: Data, theta: Vector) -> float:
    """The negative log-likelihood of weighted log distances, with their signs as the context."""
    logs, weights, signs = data
    side, sign, total = np.empty(SIDE), 0.0, 0.0
    for i in range(logs.size):
        if signs[i] != sign:
            sign = signs[i]
            set_side(theta[0], sign * theta[1], sign * theta[3] * math.exp(-theta[2]), side)
        total += weights[i] * (theta[2] - log_integral(side, logs[i] - theta[2], 1.0, False))
    return total


@kernel
def objective(data: Data, theta: Vector, grad: Vector, hess: Matrix) -> float:
    """`_value`, with a gradient from differences that stay within the family."""
    moved = theta.copy()
    for i in range(4):
        low, high = theta[i] - _DIFFERENCE, theta[i] + _DIFFERENCE
        if i < 2:
            low, high = max(low, -1.0), min(high, 1.0 if i else 2.0)
        moved[i] = high
        ahead = _value(data, moved)
        moved[i] = low
        grad[i] = (ahead - _value(data, moved)) / (high - low)
        moved[i] = theta[i]
    return _value(data, theta)


@kernel
def _as_data(offsets: Vector) -> Data:
    logs, signs = np.empty(offsets.size), np.empty(offsets.size)
    for i in range(offsets.size):
        logs[i], signs[i] = math.log(abs(offsets[i])), math.copysign(1.0, offsets[i])
    return Data(logs, np.ones(offsets.size), signs)


@kernel
def _shorten(full: Data) -> Data:
    """About forty weighted points a side: the log-density is very smooth in the log distance."""
    logs, signs, size = full.points, full.context, full.points.size
    short, run = Data(np.empty(size), np.empty(size), np.empty(size)), np.empty(size)
    start = count = 0
    while start < size:
        # Spread zeros can overlap their neighbours, so the offsets form up to four sorted runs.
        sign, stop = signs[start], start + 1
        while stop < size and signs[stop] == sign and sign * (logs[stop] - logs[stop - 1]) >= 0.0:
            stop += 1
        for i in range(start, stop):
            run[i] = sign * (logs[i] - _LOG_BEND)
        points, weights = compress(run[start:stop])
        for i in range(points.size):
            short.points[count], short.weights[count] = sign * points[i] + _LOG_BEND, weights[i]
            short.context[count] = sign
            count += 1
        start = stop
    return Data(short.points[:count], short.weights[:count], short.context[:count])


@kernel
def _search_box(settings: Vector, unit: float) -> Search:
    lower = np.array([LEAST_ALPHA, -1.0, _LEAST_LOG_C, -math.inf])
    upper = np.array([2.0, 1.0, math.inf, math.inf])
    held = settings[HELD:]
    for i, value in enumerate((held[0], held[1], math.log(held[2] / unit), held[3] / unit)):
        if not math.isnan(value):
            lower[i] = upper[i] = value
    return Search(lower, upper, 1e-8, 300, False)


@kernel
def _maximise(short: Data, first: Vector, search: Search) -> Vector:
    """The best minimum from `first` and from a start for each heavy tail."""
    starts = np.empty((3, 4))
    copy_into(first, starts[0])
    starts[0, 0] = min(max(first[0], 1.2), 1.95)
    starts[0, 1] = min(max(first[1], -0.8), 0.8)
    if first[0] < 1.2:  # Near alpha = 1, delta makes up for beta, and holds for that alpha alone.
        starts[0, 1] = starts[0, 3] = 0.0
    # At alpha = 2 the law does not depend on beta, so a search can stop there on the wrong one.
    for row in range(1, 3):
        starts[row, 0], starts[row, 1] = 1.85, 0.9 if row == 1 else -0.9
        starts[row, 2], starts[row, 3] = starts[0, 2], starts[0, 3]
    minima = explore(as_objective(objective), short, starts, search)
    return minima[0] if minima.shape[0] else np.full(6, math.nan)


@kernel
def _edges(theta: Vector, search: Search) -> int:
    lower, upper = search.lower, search.upper
    edges = C_AT_FLOOR if theta[2] <= lower[2] < upper[2] else 0
    if lower[0] < upper[0]:
        edges |= LAPLACE_LIMIT if theta[0] == 2.0 else ALPHA_AT_FLOOR if theta[0] <= lower[0] else 0
    if lower[1] < upper[1] and abs(theta[1]) == 1.0 and theta[0] < 2.0:
        edges |= ONE_HEAVY_TAIL
    return edges


@kernel
def _write_params(theta: Vector, unit: float, loc: float, settings: Vector, row: Vector) -> None:
    beta = 0.0 if theta[0] == 2.0 else theta[1]
    for i, value in enumerate((theta[0], beta, unit * math.exp(theta[2]), unit * theta[3])):
        row[PARAMS + i] = value if math.isnan(settings[HELD + i]) else settings[HELD + i]
    row[PARAMS + 4] = loc


@kernel
def fit_regression(sample: Sample, settings: Vector, row: Vector) -> None:
    loc, theta = chosen_loc(sample, settings), np.empty(4)
    offsets, unit, zeros = _standard_offsets(sample, loc)
    if 2 * zeros > offsets.size:
        refuse(row, TOO_MANY_TIES)
    elif not _regress(offsets, theta):
        refuse(row, NO_REGRESSION)
    else:
        _write_params(theta, unit, loc, settings, row)
        report(row, -_value(_as_data(offsets), theta) - offsets.size * math.log(unit), 0, True)
        remark(row, ZEROS_SPREAD if zeros else 0)


@kernel
def fit(sample: Sample, settings: Vector, row: Vector) -> None:
    loc = chosen_loc(sample, settings)
    offsets, unit, zeros = _standard_offsets(sample, loc)
    if 2 * zeros > offsets.size:
        refuse(row, TOO_MANY_TIES)
        return
    full, search = _as_data(offsets), _search_box(settings, unit)
    first = np.array([1.6, 0.0, 0.2, 0.0])
    _regress(offsets, first)
    best = _maximise(_shorten(full), first, search)
    theta, converged, notes = best[:VALUE], best[CONVERGED] == 1.0, ZEROS_SPREAD if zeros else 0
    value = _value(full, theta) if math.isfinite(best[VALUE]) else math.inf
    edges = _edges(theta, search)

    keeps_held = True
    for i in range(4):
        keeps_held = keeps_held and math.isnan(settings[HELD + i])
    if first[0] < LEAST_ALPHA and keeps_held:
        regressed = _value(full, first)
        if regressed < value:
            theta, value, edges, converged = first, regressed, 0, True
            notes |= REGRESSION_ONLY
    _write_params(theta, unit, loc, settings, row)
    report(row, -value - offsets.size * math.log(unit), edges, converged)
    remark(row, notes)
