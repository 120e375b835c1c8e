"""Where to search the Laplace-Weibull likelihood from, and the short sample to search it on."""

import math

import numpy as np

from ...jit.decorators import Matrix, Vector, borrowing, kernel
from ...numerics.optimize import Data
from ...numerics.ranks import count_below
from ...numerics.vecmath import exp, log
from ..distances import Distances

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
_LANES = 8  # A sample whose size is a multiple of this leaves a vector loop no remainder.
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
    room = min(logs.size, 2 * int((logs[-1] - logs[0]) / narrowest) + 2) + _LANES
    points, weights, values = np.empty(room), np.empty(room), np.empty(room)
    start = count = 0
    while start < logs.size:
        width = min(max(0.3 * (lower[2] - logs[start]), narrowest), _WIDEST_BIN)
        stop = max(count_below(logs, logs[start] + width), start + 1)
        count += _two_point_rule(logs[start:stop], points[count:], weights[count:])
        start = stop
    while count % _LANES:
        points[count], weights[count] = logs[-1], 0.0
        count += 1
    for i in range(count):
        values[i] = math.exp(points[i])
    return Data(points[:count], weights[:count], values[:count])


@borrowing
def _bump_gain(
    data: Data, background: Vector, log_scale: float, gamma: float, share: float, lift: Vector
) -> tuple[float, float]:
    """The gain from mixing a Weibull into a background, and the best share, sought from `share`.

    `background` holds log-densities. The gain is concave in the share.
    """
    logs, weights, log_gamma = data.points, data.weights, math.log(gamma)
    size = slope = 0.0
    for i in range(logs.size):
        k = gamma * (logs[i] - log_scale)
        log_ratio = log_gamma + k - exp(k) - background[i]
        log_ratio = 300.0 if log_ratio > 300.0 else log_ratio
        lift[i] = exp(-40.0 if log_ratio < -40.0 else log_ratio) - 1.0
        size += weights[i]
        slope += weights[i] * lift[i]
    if slope <= 0.0:
        return 0.0, 0.0
    share = max(share, 1.0 / size)
    promise = gain = 0.0
    for _ in range(12):
        slope = bend = 0.0
        for i in range(logs.size):
            term = lift[i] / (1.0 + share * lift[i])
            slope += weights[i] * term
            bend += weights[i] * term * term
        promise = slope * slope / bend
        share = min(max(share + slope / bend, 0.25 * share), 0.5 + 0.5 * share, 0.98)
        if promise < 0.1 or share == 0.98:
            break
    for i in range(logs.size):
        gain += weights[i] * log(1.0 + share * lift[i])
    return gain, share


@borrowing
def _scan(
    data: Data,
    background: Vector,
    gamma: float,
    low: float,
    high: float,
    lift: Vector,
    peaks: Matrix,
) -> None:
    """Fill `peaks` with (gain, share, log scale) at the best two bumps; a gain of 0 is none."""
    peaks[0, 0] = peaks[1, 0] = 0.0
    step = 0.5 / gamma
    steps = int(max(high - low, 0.0) / step) + 2
    before = last = last_share = 0.0
    for j in range(steps + 1):
        gain = share = 0.0
        if j < steps:
            gain, share = _bump_gain(data, background, low + j * step, gamma, last_share, lift)
        if last > max(before, peaks[1, 0]) and last >= gain:
            place = 0 if last > peaks[0, 0] else 1
            for column in range(3):
                peaks[1, column] = peaks[0, column]
            peaks[place, 0], peaks[place, 1] = last, last_share
            peaks[place, 2] = low + (j - 1) * step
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

    background, lift, peaks = np.empty(logs.size), np.empty(logs.size), np.empty((_PEAKS, 3))
    for i in range(logs.size):
        background[i] = log_lam + logs[i] - math.exp(log_lam) * data.context[i]
    for share in _BUMP_GAMMAS:
        gamma = max(share * math.exp(upper[3]), math.exp(lower[3]))
        low = max(lower[2], min(logs[0], upper[2]))
        _scan(data, background, gamma, low, min(logs[-1], upper[2]), lift, peaks)
        for peak in range(_PEAKS):
            if peaks[peak, 0] > 0.0:
                write_start(starts[count], 1.0 - peaks[peak, 1], log_lam, peaks[peak, 2], gamma)
                count += 1

    gamma = math.exp(weibull[1])
    for i in range(logs.size):
        k = gamma * (logs[i] - weibull[0])
        background[i] = weibull[1] + k - math.exp(k)
    low = max(-upper[1], min(logs[0], -lower[1]))
    _scan(data, background, 1.0, low, min(logs[-1], -lower[1]), lift, peaks)
    for peak in range(_PEAKS):
        if peaks[peak, 0] > 0.0:
            write_start(starts[count], peaks[peak, 1], -peaks[peak, 2], weibull[0], gamma)
            count += 1
    return starts[:count]
