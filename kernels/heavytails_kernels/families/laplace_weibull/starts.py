"""Where to search the Laplace-Weibull likelihood from, and the short sample to search it on."""

import math

import numpy as np

from ...jit.decorators import Matrix, Vector, bookkeeping, borrowing, kernel, scalar
from ...jit.lanes import LANES, larger, load, repeated, store, total
from ...numerics.optimize import Data, copy_into
from ...numerics.ranks import count_below
from ...numerics.vecmath import exp_of_share, log_of_normal
from ..distances import Distances
from .likelihood import context_columns, mixture_data

# (pi, lam, scale, gamma) for distances of mean 1, the likeliest on daily returns first.
USUAL_STARTS = np.array(
    [
        [0.2, 0.4, 0.9, 1.2],
        [0.3, 3.0, 1.3, 1.2],
        [0.7, 1.0, 1.0, 2.0],
        [0.9, 1.2, 3.0, 1.0],
        [0.02, 0.1, 1.0, 1.1],
        [0.05, 20.0, 1.0, 1.1],
        [0.7, 1.2, 1.5, 0.7],
        [0.9, 1.0, 0.2, 0.7],
    ]
)
_PEAKS = 2  # Kept from each scan.
_BUMP_GAMMAS = (1.0, 0.7, 0.45, 0.25)  # As shares of the ceiling on gamma.
_SCANS = len(_BUMP_GAMMAS) + 1
_GAIN, _SHARE, _PLACE = range(3)  # Of a bump; its place is its log scale.

_SCAN_STEP = 0.5  # In log (scale^gamma).
_STEPS_PER_EXP = 1024  # Few enough that a power cut off at exp(700) stays far too large to count.
_LARGEST_LOG_LIFT = 300.0
_LARGEST_SHARE, _MOST_SHARE_STEPS = 0.98, 12
_NEAR_ENOUGH = 0.1  # Twice the gain that a share's last step promised.
_WIDEST_BIN = 0.6


@borrowing
def _two_point_rule(logs: Vector, points: Vector, weights: Vector) -> int:
    """Write one or two weighted points that keep the moments 0 to 3; returns how many."""
    first = second = third = 0.0
    for i in range(logs.size):
        offset = logs[i] - logs[0]
        first += offset
        second += offset * offset
        third += offset * offset * offset
    mean = first / logs.size
    variance = second / logs.size - mean * mean
    if variance < 1e-12:
        points[0], weights[0] = logs[0] + mean, logs.size
        return 1
    lean = 0.5 * (third / logs.size - mean * (3.0 * variance + mean * mean)) / variance
    reach = math.sqrt(variance + lean * lean)
    points[0], weights[0] = logs[0] + mean + lean - reach, 0.5 * logs.size * (1.0 + lean / reach)
    points[1], weights[1] = logs[0] + mean + lean + reach, logs.size - weights[0]
    return 2


@kernel
def coarsen(distances: Distances, lower: Vector, upper: Vector) -> Data:
    """About a hundred weighted points that stand for the distances anywhere in the box.

    Bins are as wide as the narrowest Weibull part, and wider below the floor on its scale.
    """
    logs, narrowest = distances.logs, min(1.2 * math.exp(-upper[3]), 0.3)
    room = min(logs.size, 2 * int((logs[-1] - logs[0]) / narrowest) + 2) + LANES
    points, weights = np.empty(room), np.empty(room)
    start = count = 0
    while start < logs.size:
        width = min(max(0.3 * (lower[2] - logs[start]), narrowest), _WIDEST_BIN)
        stop = max(count_below(logs, logs[start] + width), start + 1)
        count += _two_point_rule(logs[start:stop], points[count:], weights[count:])
        start = stop
    while count % LANES:
        points[count], weights[count] = logs[-1], 0.0
        count += 1
    return mixture_data(points[:count], weights[:count])


@scalar
def _mix_in(weights: Vector, lift: Vector, size: float, share: float) -> tuple[float, float]:
    """The gain from mixing in a part, and its best share, which is sought from `share`.

    `lift` is the part's density over the background's, less 1. The gain is concave in the share.
    """
    share = max(share, 1.0 / size)
    for _ in range(_MOST_SHARE_STEPS):
        slopes = bends = repeated(0.0)
        for i in range(0, weights.size, LANES):
            term = load(lift[i:]) / (1.0 + share * load(lift[i:]))
            weighted = load(weights[i:]) * term
            slopes, bends = slopes + weighted, bends + weighted * term
        slope = total(slopes)
        step = slope / total(bends)
        share = min(max(share + step, 0.25 * share), 0.5 + 0.5 * share, _LARGEST_SHARE)
        if slope * step < _NEAR_ENOUGH or share == _LARGEST_SHARE:
            break
    return _weighted_logs(weights, lift, share), share


@borrowing
def _weighted_logs(weights: Vector, lift: Vector, share: float) -> float:
    gain = 0.0
    for i in range(weights.size):
        gain += weights[i] * log_of_normal(1.0 + share * lift[i])
    return gain


@borrowing
def _slide_bump(data: Data, background: Vector, log_scale: float, gamma: float) -> float:
    """Fill in a Weibull's lift over a background of log-densities, and give its weighted sum.

    The data's scratch holds each (distance / scale)^gamma, which is left ready for the next step.
    """
    _, powers, lift = context_columns(data)
    slopes, level = repeated(0.0), math.log(gamma)
    for i in range(0, lift.size, LANES):
        power, k = load(powers[i:]), gamma * (load(data.points[i:]) - log_scale)
        shortfall = larger(-_LARGEST_LOG_LIFT, power + load(background[i:]) - k - level)
        own = exp_of_share(0.0 - shortfall) - 1.0
        store(own, lift[i:])
        store(power * math.exp(-_SCAN_STEP), powers[i:])
        slopes = slopes + load(data.weights[i:]) * own
    return float(total(slopes))


@bookkeeping
def _scan(
    data: Data, background: Vector, gamma: float, low: float, high: float, bumps: Matrix
) -> None:
    """Find the two best places for a Weibull's log scale; a gain of 0 is none."""
    _, powers, lift = context_columns(data)
    bumps[0, _GAIN] = bumps[1, _GAIN] = size = 0.0
    for i in range(lift.size):
        size += data.weights[i]
    step = _SCAN_STEP / gamma
    steps = int(max(high - low, 0.0) / step) + 2
    before = last = last_share = 0.0
    for j in range(steps + 1):
        log_scale, gain, share = low + j * step, 0.0, 0.0
        for i in range(powers.size if j % _STEPS_PER_EXP == 0 else 0):
            powers[i] = exp_of_share(min(gamma * (data.points[i] - log_scale), 700.0))
        if j < steps and _slide_bump(data, background, log_scale, gamma) > 0.0:
            gain, share = _mix_in(data.weights, lift, size, last_share)
        if last > max(before, bumps[1, _GAIN]) and last >= gain:
            place = 0 if last > bumps[0, _GAIN] else 1
            copy_into(bumps[0], bumps[1])
            bumps[place, _GAIN], bumps[place, _SHARE] = last, last_share
            bumps[place, _PLACE] = log_scale - step
        before, last, last_share = last, gain, share


@kernel
def write_start(start: Vector, pi: float, log_lam: float, log_scale: float, gamma: float) -> None:
    start[0], start[1] = math.log(pi / (1.0 - pi)), log_lam
    start[2], start[3] = log_scale, math.log(gamma)


@borrowing
def write_usual_starts(starts: Matrix, lower: Vector) -> int:
    """Write those whose gamma the box allows; returns how many."""
    count = 0
    for row in range(USUAL_STARTS.shape[0]):
        usual = USUAL_STARTS[row]
        if usual[3] >= 1.0 or lower[3] < 0.0:
            write_start(starts[count], usual[0], math.log(usual[1]), math.log(usual[2]), usual[3])
            count += 1
    return count


@kernel
def choose_starts(
    data: Data, lower: Vector, upper: Vector, log_lam: float, weibull: Vector
) -> Matrix:
    """The usual starts, and the best ways to add a little of one part to the other alone.

    `log_lam` and `weibull` = (log scale, log gamma) are the fits of each part alone.
    """
    logs, starts = data.points, np.empty((USUAL_STARTS.shape[0] + _SCANS * _PEAKS, 4))
    count = write_usual_starts(starts, lower)

    background, peaks = np.empty(logs.size), np.empty((_PEAKS, 3))
    for i in range(logs.size):
        background[i] = log_lam + logs[i] - math.exp(log_lam) * data.context[i]
    for share in _BUMP_GAMMAS:
        gamma = max(share * math.exp(upper[3]), math.exp(lower[3]))
        low = max(lower[2], min(logs[0], upper[2]))
        _scan(data, background, gamma, low, min(logs[-1], upper[2]), peaks)
        for peak in range(_PEAKS):
            if peaks[peak, 0] > 0.0:
                write_start(starts[count], 1.0 - peaks[peak, 1], log_lam, peaks[peak, 2], gamma)
                count += 1

    gamma = math.exp(weibull[1])
    for i in range(logs.size):
        k = gamma * (logs[i] - weibull[0])
        background[i] = weibull[1] + k - math.exp(k)
    low = max(-upper[1], min(logs[0], -lower[1]))
    _scan(data, background, 1.0, low, min(logs[-1], -lower[1]), peaks)
    for peak in range(_PEAKS):
        if peaks[peak, 0] > 0.0:
            write_start(starts[count], peaks[peak, 1], -peaks[peak, 2], weibull[0], gamma)
            count += 1
    return starts[:count]
