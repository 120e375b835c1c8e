"""Starting points for the Laplace-Weibull likelihood, and the compressed sample for the search.

A bump is a small second component, added to the fit of one component alone. Good places for one are
found by scanning its scale.
"""

import math

import numpy as np

from ...jit.decorators import Matrix, Vector, kernel, norefcount, norefcount_sum, scalar
from ...jit.simd import SIMD_WIDTH, broadcast, horizontal_sum, load, maximum, store
from ...numerics.gauss_rule import two_point_rule
from ...numerics.optimize import Data, Search, copy_into
from ...numerics.ranks import count_below
from ...numerics.sums import sum_of
from ...numerics.vecmath import fast_exp, fast_log
from ..distances import Distances
from .likelihood import LOG_GAMMA, LOG_LAM, LOG_SCALE, LOGIT, context_columns, mixture_data

# (pi, lam, scale, gamma) for distances of mean 1, the likeliest on daily returns first.
USUAL_STARTS = (
    (0.2, 0.4, 0.9, 1.2),
    (0.3, 3.0, 1.3, 1.2),
    (0.7, 1.0, 1.0, 2.0),
    (0.9, 1.2, 3.0, 1.0),
    (0.02, 0.1, 1.0, 1.1),
    (0.05, 20.0, 1.0, 1.1),
    (0.7, 1.2, 1.5, 0.7),
    (0.9, 1.0, 0.2, 0.7),
)
_BUMPS = 2  # Kept from each scan.
_BUMP_GAMMAS = (1.0, 0.7, 0.45, 0.25)  # As shares of the ceiling on gamma.
_SCANS = len(_BUMP_GAMMAS) + 1
_GAIN, _SHARE, _PLACE = range(3)  # Of a bump; its place is its log scale.

_SCAN_STEP = 0.5  # In log (scale^gamma).
_STEPS_PER_EXP = 1024  # Few enough that a power cut off at exp(700) stays far too large to count.
_LARGEST_LOG_LIFT = 300.0
_LARGEST_SHARE, _MOST_SHARE_STEPS = 0.98, 12
_NEAR_ENOUGH = 0.1  # Twice the predicted gain of the last Newton step in the share.
_WIDEST_BIN = 0.6


@kernel
def compress_logs(distances: Distances, lower: Vector, upper: Vector) -> Data:
    """About a hundred weighted log distances, by two-point Gauss rules, padded for SIMD.

    Bins are as wide as the narrowest Weibull part in the box, and wider below the floor on its
    scale.
    """
    logs, narrowest = distances.logs, min(1.2 * math.exp(-upper[LOG_GAMMA]), 0.3)
    room = min(logs.size, 2 * int((logs[-1] - logs[0]) / narrowest) + 2) + SIMD_WIDTH
    points, weights = np.empty(room), np.empty(room)
    start = count = 0
    while start < logs.size:
        width = min(max(0.3 * (lower[LOG_SCALE] - logs[start]), narrowest), _WIDEST_BIN)
        stop = max(count_below(logs, logs[start] + width), start + 1)
        count += two_point_rule(logs[start:stop], points[count:], weights[count:])
        start = stop
    while count % SIMD_WIDTH:
        points[count], weights[count] = logs[-1], 0.0
        count += 1
    return mixture_data(points[:count], weights[:count])


@scalar
def _mix_in(weights: Vector, lift: Vector, size: float, share: float) -> tuple[float, float]:
    """The gain from adding a component, and its best share, by Newton's method from `share`.

    `lift` is the component's density over the background's, less 1. The gain is concave in the
    share.
    """
    share = max(share, 1.0 / size)
    for _ in range(_MOST_SHARE_STEPS):
        slopes = bends = broadcast(0.0)
        for i in range(0, weights.size, SIMD_WIDTH):
            term = load(lift[i:]) / (1.0 + share * load(lift[i:]))
            weighted = load(weights[i:]) * term
            slopes, bends = slopes + weighted, bends + weighted * term
        slope = horizontal_sum(slopes)
        step = slope / horizontal_sum(bends)
        share = min(max(share + step, 0.25 * share), 0.5 + 0.5 * share, _LARGEST_SHARE)
        if slope * step < _NEAR_ENOUGH or share == _LARGEST_SHARE:
            break
    return _weighted_logs(weights, lift, share), share


@norefcount_sum
def _weighted_logs(weights: Vector, lift: Vector, share: float) -> float:
    gain = 0.0
    for i in range(weights.size):
        gain += weights[i] * fast_log(1.0 + share * lift[i])
    return gain


@norefcount_sum
def _slide_bump(data: Data, background: Vector, log_scale: float, gamma: float) -> float:
    """Fill in a Weibull's lift over a background of log-densities, and give its weighted sum.

    The data's scratch holds each (distance / scale)^gamma, which is left ready for the next step.
    """
    _, powers, lift = context_columns(data)
    slopes, level = broadcast(0.0), math.log(gamma)
    for i in range(0, lift.size, SIMD_WIDTH):
        power, k = load(powers[i:]), gamma * (load(data.points[i:]) - log_scale)
        shortfall = maximum(-_LARGEST_LOG_LIFT, power + load(background[i:]) - k - level)
        own = fast_exp(0.0 - shortfall) - 1.0
        store(own, lift[i:])
        store(power * math.exp(-_SCAN_STEP), powers[i:])
        slopes = slopes + load(data.weights[i:]) * own
    return float(horizontal_sum(slopes))


@norefcount
def _scan(
    data: Data, background: Vector, gamma: float, low: float, high: float, bumps: Matrix
) -> None:
    """Find the two best places for a Weibull's log scale; a gain of 0 is none."""
    _, powers, lift = context_columns(data)
    bumps[0, _GAIN] = bumps[1, _GAIN] = 0.0
    size, step = sum_of(data.weights), _SCAN_STEP / gamma
    steps = int(max(high - low, 0.0) / step) + 2
    before = last = last_share = 0.0
    for j in range(steps + 1):
        log_scale, gain, share = low + j * step, 0.0, 0.0
        for i in range(powers.size if j % _STEPS_PER_EXP == 0 else 0):
            powers[i] = fast_exp(min(gamma * (data.points[i] - log_scale), 700.0))
        if j < steps and _slide_bump(data, background, log_scale, gamma) > 0.0:
            gain, share = _mix_in(data.weights, lift, size, last_share)
        if last > max(before, bumps[1, _GAIN]) and last >= gain:
            place = 0 if last > bumps[0, _GAIN] else 1
            copy_into(bumps[0], bumps[1])
            bumps[place, _GAIN], bumps[place, _SHARE] = last, last_share
            bumps[place, _PLACE] = log_scale - step
        before, last, last_share = last, gain, share


@norefcount
def write_start(start: Vector, pi: float, log_lam: float, log_scale: float, gamma: float) -> None:
    start[LOGIT], start[LOG_LAM] = math.log(pi / (1.0 - pi)), log_lam
    start[LOG_SCALE], start[LOG_GAMMA] = log_scale, math.log(gamma)


@norefcount
def write_usual_starts(starts: Matrix, lower: Vector) -> int:
    """Write those whose gamma the box allows; returns how many."""
    count = 0
    for row in range(len(USUAL_STARTS)):
        pi, lam, scale, gamma = USUAL_STARTS[row]
        if gamma >= 1.0 or lower[LOG_GAMMA] < 0.0:
            write_start(starts[count], pi, math.log(lam), math.log(scale), gamma)
            count += 1
    return count


@norefcount
def _add_weibull_bumps(
    data: Data, search: Search, log_lam: float, background: Vector, bumps: Matrix, starts: Matrix
) -> int:
    """Write the best ways to add a little of a Weibull to the Laplace fit; returns how many."""
    logs, lower, upper, count = data.points, search.lower, search.upper, 0
    distances, lam = context_columns(data)[0], math.exp(log_lam)
    for i in range(logs.size):
        background[i] = log_lam + logs[i] - lam * distances[i]
    low = max(lower[LOG_SCALE], min(logs[0], upper[LOG_SCALE]))
    high = min(logs[-1], upper[LOG_SCALE])
    for share in _BUMP_GAMMAS:
        gamma = max(share * math.exp(upper[LOG_GAMMA]), math.exp(lower[LOG_GAMMA]))
        _scan(data, background, gamma, low, high, bumps)
        for row in range(_BUMPS):
            if bumps[row, _GAIN] > 0.0:
                pi = 1.0 - bumps[row, _SHARE]
                write_start(starts[count], pi, log_lam, bumps[row, _PLACE], gamma)
                count += 1
    return count


@norefcount
def _add_laplace_bumps(
    data: Data, search: Search, alone: Vector, background: Vector, bumps: Matrix, starts: Matrix
) -> int:
    """The same for a little of a Laplace distribution, added to the Weibull fit."""
    logs, lower, upper, count = data.points, search.lower, search.upper, 0
    gamma = math.exp(alone[LOG_GAMMA])
    for i in range(logs.size):
        k = gamma * (logs[i] - alone[LOG_SCALE])
        background[i] = alone[LOG_GAMMA] + k - math.exp(k)
    low = max(-upper[LOG_LAM], min(logs[0], -lower[LOG_LAM]))
    _scan(data, background, 1.0, low, min(logs[-1], -lower[LOG_LAM]), bumps)
    for row in range(_BUMPS):
        if bumps[row, _GAIN] > 0.0:
            pi, log_lam = bumps[row, _SHARE], -bumps[row, _PLACE]
            write_start(starts[count], pi, log_lam, alone[LOG_SCALE], gamma)
            count += 1
    return count


@kernel
def choose_starts(data: Data, search: Search, alone: Vector, minima: Matrix) -> Matrix:
    """The usual starts, and the best ways to add a little of one part to the other.

    `alone` is a theta with the fit of each part alone. Warm-start `minima`, if any, replace all but
    the added Laplace parts, which come and go with the few least distances.
    """
    starts = np.empty((len(minima) + len(USUAL_STARTS) + _SCANS * _BUMPS, LOG_GAMMA + 1))
    background, bumps = np.empty(data.points.size), np.empty((_BUMPS, _PLACE + 1))
    count = len(minima)
    for row in range(count):
        copy_into(minima[row], starts[row])
    if count == 0:
        count = write_usual_starts(starts, search.lower)
        count += _add_weibull_bumps(data, search, alone[LOG_LAM], background, bumps, starts[count:])
    count += _add_laplace_bumps(data, search, alone, background, bumps, starts[count:])
    return starts[:count]
