"""Estimates from one tail of a sample: its index, and the fit of its peaks over a threshold.

xi is 1 / index. It comes from the k largest distances from the median, and the next largest, which
is the threshold.
"""

import math

import numpy as np

from ..backtest import baselines
from ..contract.result import FAILED, OWN_FLAG, PARAMS, STATUS, add_flag, refuse, report
from ..contract.sample import Sample
from ..families import gpd
from ..jit.decorators import Indices, Matrix, Vector, kernel, reduction, scalar
from ..numerics.vecmath import log

CORRECTED_HILL, DEEP_CORRECTED_HILL, HILL, GPD = range(4)
LEAST_COUNT = 5

# Settings of `fit_index`. SIGN is -1 for the left tail; a COUNT of 0 asks for the method's own k.
METHOD, SIGN, COUNT = range(3)
# Its results. THRESHOLD is a loss, and DEPTH its distance from the median. FIRST and SECOND are
# the moments of the log excesses, or for the generalized Pareto distribution its scale and nothing.
XI, ERROR, K, THRESHOLD, DEPTH, FIRST, SECOND = range(PARAMS, PARAMS + 7)
# Settings of `fit_peaks`.
PEAK_COUNT, PEAK_THRESHOLD = range(2)

UNIFORM_LIMIT = gpd.UNIFORM_LIMIT
ONE_EXTREME = OWN_FLAG << 1
NO_POWER_TAIL = OWN_FLAG << 2
NO_LOSSES = OWN_FLAG << 3
K_TOO_LARGE = OWN_FLAG << 4
TIED_TAIL = OWN_FLAG << 5
FEW_PEAKS = OWN_FLAG << 6

_CORRECTED_VARIANCE = 5.0  # Over that of Hill's estimate.


@reduction
def _log_moments(distances: Vector, depth: float) -> tuple[float, float]:
    first = second = 0.0
    for i in range(distances.size):
        excess = log(distances[i] / depth)
        first += excess
        second += excess * excess
    return first / distances.size, second / distances.size


@kernel
def _estimate(method: int, distances: Vector, depth: float, row: Vector) -> None:
    """Report xi and its error for independent values, from distances in falling order."""
    root = math.sqrt(distances.size)
    if method == GPD:
        gpd.fit_excesses(distances, depth, row)
        xi, scale = row[PARAMS + gpd.XI], row[PARAMS + gpd.SCALE]
        row[XI], row[ERROR], row[FIRST] = xi, max(1.0 + xi, 0.5) / root, scale
        return
    first, second = _log_moments(distances, depth)
    row[FIRST], row[SECOND] = first, second
    if method == HILL:
        row[XI], row[ERROR] = first, first / root
    else:  # The generalized jackknife of Gomes and Martins (2002), with rho = -1.
        row[XI], row[ERROR] = second / first - first, first * math.sqrt(_CORRECTED_VARIANCE) / root
    report(row, 0.0, 0, True)


@kernel
def _usual_count(method: int, size: int) -> int:
    if method == GPD:
        return baselines.share_count(size, baselines.TAIL_SHARE)
    if method == DEEP_CORRECTED_HILL:  # Near the median no correction holds.
        return min(int(4.0 * math.sqrt(size)), size // 3)
    return int(2.0 * math.sqrt(size))


@kernel
def fit_index(sample: Sample, settings: Vector, row: Vector) -> None:
    """The fit kernel for a tail index, by Hill's estimator, a corrected one, or a GPD fit."""
    values, size = sample.values, sample.values.size
    method, sign, k = int(settings[METHOD]), settings[SIGN], int(min(settings[COUNT], size))
    k = k or _usual_count(method, size)
    outermost, inwards = (0, 1) if sign < 0.0 else (size - 1, -1)
    if sign * values[outermost] <= 0.0 or 2 * k >= size:
        refuse(row, NO_LOSSES if sign * values[outermost] <= 0.0 else K_TOO_LARGE)
        return
    distances = np.empty(k + 1)
    for i in range(k + 1):
        distances[i] = sign * (values[outermost + inwards * i] - sample.centre)
    depth = distances[k]
    if not (distances[k // 2] > depth > 0.0 and distances[0] > distances[k // 2]):
        refuse(row, TIED_TAIL)
        return
    _estimate(method, distances[:k], depth, row)
    if row[STATUS] == FAILED:
        refuse(row, TIED_TAIL)
        return
    row[K], row[THRESHOLD], row[DEPTH] = k, sign * values[outermost + inwards * k], depth
    without = row.copy()
    _estimate(method, distances[1:k], depth, without)
    add_flag(row, ONE_EXTREME * (abs(without[XI] - row[XI]) > row[ERROR]))
    add_flag(row, NO_POWER_TAIL * (row[XI] <= 0.0))


@scalar
def _influence(method: int, excess: float, row: Vector) -> float:
    """The influence function: what this excess adds to k times xi, up to a constant."""
    if method == GPD:  # The inverse information times the scores for xi and the log scale.
        xi, y = row[XI], excess / row[FIRST]
        damped = y / (1.0 + xi * y)
        curved = (gpd.hazard(y, xi) - damped) / xi if abs(xi) > 1e-6 else 0.5 * y * y
        return float((1.0 + xi) ** 2 * (curved - 2.0 * damped))
    e = math.log1p(excess / row[DEPTH])
    if method == HILL:
        return e
    return float(e * (e / row[FIRST] - row[SECOND] / row[FIRST] ** 2 - 1.0))


@kernel
def _block_error(series: Vector, size: int, settings: Vector, row: Vector) -> float:
    """The standard error of xi if only blocks of about sqrt(size) days are independent."""
    method, sign, k = int(settings[METHOD]), settings[SIGN], int(row[K])
    blocks, threshold = size // int(math.sqrt(size)), row[THRESHOLD]
    sums, counts = np.zeros(blocks), np.zeros(blocks)
    tied = k  # How many of the k equal the threshold; the earliest of those days are taken.
    for value in series:
        tied -= sign * value > threshold
    day, total = 0, 0.0
    for value in series:
        excess = sign * value - threshold
        if excess > 0.0 or (excess == 0.0 and tied > 0):
            tied -= excess == 0.0
            influence = _influence(method, excess, row)
            sums[day * blocks // size] += influence
            counts[day * blocks // size] += 1.0
            total += influence
        day += not math.isnan(value)
    square = 0.0
    for block in range(blocks):
        square += (sums[block] - counts[block] * total / k) ** 2
    return math.sqrt(square * blocks / (blocks - 1)) / k


@kernel
def widen_errors(
    series: Vector, starts: Indices, sizes: Vector, settings: Vector, rows: Matrix
) -> None:
    """Raise the errors of `fit_index` to block estimates, where losses cluster in time.

    series[starts[i]:starts[i + 1]] is the sample of rows[i], in time order.
    """
    for i in range(rows.shape[0]):
        if rows[i, STATUS] < FAILED:
            values = series[starts[i] : starts[i + 1]]
            error = _block_error(values, int(sizes[i]), settings, rows[i])
            rows[i, ERROR] = error if error > rows[i, ERROR] else rows[i, ERROR]


@kernel
def fit_peaks(sample: Sample, settings: Vector, row: Vector) -> None:
    """The extreme-value baseline's tail, for any count and threshold."""
    count = int(settings[PEAK_COUNT])
    if sample.values[0] >= 0.0 or count < LEAST_COUNT:
        refuse(row, NO_LOSSES if sample.values[0] >= 0.0 else FEW_PEAKS)
        return
    baselines.fit_worst(sample.values, count, settings[PEAK_THRESHOLD], row)
    if row[STATUS] == FAILED:
        refuse(row, TIED_TAIL)
