"""Estimates from one tail of a sample: its index, and the fit of its peaks over a threshold.

xi is 1 / index. It comes from the k largest distances from the median, and the next largest, which
is the threshold. Those that pile up at a limit are censored.
"""

import math

import numpy as np

from ..backtest import baselines, censoring
from ..contract.result import FAILED, OWN_FLAG, PARAMS, STATUS, add_flag, refuse, report
from ..contract.sample import Sample
from ..families import gpd
from ..jit.callback import as_curve
from ..jit.decorators import Indices, Matrix, Vector, kernel, reduction, scalar
from ..numerics.roots import solve_rising
from ..numerics.vecmath import log

CORRECTED_HILL, DEEP_CORRECTED_HILL, HILL, GPD = range(4)
LEAST_COUNT = 5

# Settings of `fit_index`. SIGN is -1 for the left tail; a COUNT of 0 asks for the method's own k.
METHOD, SIGN, COUNT = range(3)
# Its results. THRESHOLD is a loss, and DEPTH its distance from the median. FIRST and SECOND are
# the moments of the log excesses, or for the generalized Pareto distribution its scale and nothing.
XI, ERROR, K, THRESHOLD, DEPTH, FIRST, SECOND = range(PARAMS, PARAMS + 7)
AT_LIMIT = baselines.AT_LIMIT
# Settings of `fit_peaks`. A PEAK_COUNT of -1 says that the limit leaves no default.
PEAK_COUNT, PEAK_THRESHOLD, PEAK_CENSORED = range(3)

UNIFORM_LIMIT = gpd.UNIFORM_LIMIT
ONE_EXTREME = OWN_FLAG << 1
NO_POWER_TAIL = OWN_FLAG << 2
NO_LOSSES = OWN_FLAG << 3
K_TOO_LARGE = OWN_FLAG << 4
TIED_TAIL = OWN_FLAG << 5
FEW_PEAKS = OWN_FLAG << 6
FEW_UNDER_LIMIT = OWN_FLAG << 8  # After `baselines.CENSORED`.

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
def _spacing_trend(slope: float, spacings: Vector) -> float:
    """The score for the slope of an exponential regression of the spacings on their rank."""
    total = 0.0
    for i in range(spacings.size):
        rank = 0.5 - (i + 0.5) / spacings.size
        total += rank * spacings[i] * math.exp(slope * rank)
    return total


@kernel
def _censored_hill(
    method: int, distances: Vector, censored: int, depth: float, row: Vector
) -> None:
    """Hill's estimates from the log spacings under the limit, each times its rank.

    These are exponential, with a mean that nears xi as the rank falls. Hill's estimate is their
    mean. The corrected one follows their trend to rank 0 (Feuerverger and Hall, 1999; rho = -1).
    """
    k, count = distances.size, distances.size - censored
    spacings, total = np.empty(count), 0.0
    for i in range(count):
        rank = censored + 1 + i
        spacings[i] = rank * math.log(
            distances[rank - 1] / (distances[rank] if rank < k else depth)
        )
    spacings[0] += censored * math.log(distances[censored - 1] / distances[censored])
    row[XI] = mean = spacings.sum() / count
    row[ERROR] = mean / math.sqrt(count)
    if method != HILL:
        slope = solve_rising(as_curve(_spacing_trend), spacings, 0.0, 0.0, 0.5, 1e-10)
        for i in range(count):
            total += spacings[i] * math.exp(-slope * (censored + 0.5 + i) / count)
        row[XI] = total / count
        row[ERROR] = max(mean, row[XI]) * math.sqrt(
            (1.0 + 3.0 * ((k + censored) / count) ** 2) / count
        )


@kernel
def _censored_gpd_error(distances: Vector, depth: float, xi: float, scale: float) -> float:
    """The error of xi, from the slopes of the log hazard at the distances under the limit."""
    by_xi = by_scale = by_both = 0.0
    for distance in distances:
        y = (distance - depth) / scale
        weight = 1.0 / (1.0 + xi * y) ** 2
        by_xi, by_scale, by_both = by_xi + weight * y * y, by_scale + weight, by_both + weight * y
    return math.sqrt(by_scale / (by_xi * by_scale - by_both**2))


@kernel
def _estimate(method: int, distances: Vector, censored: int, depth: float, row: Vector) -> None:
    """Report xi and its error for independent values, from distances in falling order."""
    root = math.sqrt(distances.size)
    if method == GPD:
        censoring.fit_excesses(distances, censored, depth, row)
        xi, scale = row[PARAMS + gpd.XI], row[PARAMS + gpd.SCALE]
        row[XI], row[ERROR], row[FIRST] = xi, max(1.0 + xi, 0.5) / root, scale
        if censored and row[STATUS] < FAILED:
            row[ERROR] = _censored_gpd_error(distances[censored:], depth, xi, scale)
        return
    first, second = _log_moments(distances, depth)
    row[FIRST], row[SECOND] = first, second
    if censored:
        _censored_hill(method, distances, censored, depth, row)
    elif method == HILL:
        row[XI], row[ERROR] = first, first / root
    else:  # The generalized jackknife of Gomes and Martins (2002), with rho = -1.
        row[XI], row[ERROR] = second / first - first, first * math.sqrt(_CORRECTED_VARIANCE) / root
    report(row, 0.0, 0, True)


@kernel
def _usual_count(method: int, size: int, censored: int) -> int:
    if method == GPD:
        return baselines.peak_count(size, censored)
    count = int(2.0 * math.sqrt(size))
    if method == HILL:
        return count + censored
    if method == DEEP_CORRECTED_HILL:  # Near the median no correction holds.
        count = min(int(4.0 * math.sqrt(size)), size // 3)
    # A trend that is followed past a limit needs a long stretch under it.
    return max(count + censored, min(count + 8 * censored, size // 5))


@kernel
def fit_index(sample: Sample, settings: Vector, row: Vector) -> None:
    """The fit kernel for a tail index, by Hill's estimator, a corrected one, or a GPD fit."""
    method, sign, size = int(settings[METHOD]), settings[SIGN], sample.values.size
    values, k = sample.values[:: -int(sign)], int(min(settings[COUNT], size))
    if sign * values[0] <= 0.0 or 2 * k >= size:
        refuse(row, NO_LOSSES if sign * values[0] <= 0.0 else K_TOO_LARGE)
        return
    row[AT_LIMIT] = censored = censoring.count_censored(values, sample.centre)
    if k == 0 and censoring.hides_the_tail(censored, size):
        refuse(row, TIED_TAIL)
        return
    k = k or _usual_count(method, size, censored)
    if k < censored + LEAST_COUNT:
        refuse(row, FEW_UNDER_LIMIT)
        return
    distances = np.empty(k + 1)
    for i in range(k + 1):
        distances[i] = sign * (values[i] - sample.centre)
    middle, depth = distances[(censored + k) // 2], distances[k]
    if not distances[censored] > middle > depth > 0.0:
        refuse(row, TIED_TAIL)
        return
    _estimate(method, distances[:k], censored, depth, row)
    if row[STATUS] == FAILED:
        refuse(row, TIED_TAIL)
        return
    row[K], row[THRESHOLD], row[DEPTH] = k, sign * values[k], depth
    if not censored:
        without = row.copy()
        _estimate(method, distances[1:k], 0, depth, without)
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
    day, total, own_square = 0, 0.0, 0.0
    for value in series:
        excess = sign * value - threshold
        if excess > 0.0 or (excess == 0.0 and tied > 0):
            tied -= excess == 0.0
            influence = _influence(method, excess, row)
            sums[day * blocks // size] += influence
            counts[day * blocks // size] += 1.0
            total += influence
            own_square += influence**2
        day += not math.isnan(value)
    square = 0.0
    for block in range(blocks):
        square += (sums[block] - counts[block] * total / k) ** 2
    square *= blocks / (blocks - 1)
    if row[AT_LIMIT]:  # The influence is that without a limit, so it gives only the design effect.
        return float(row[ERROR] * math.sqrt(square / (own_square - total**2 / k)))
    return math.sqrt(square) / k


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
    count, censored = int(settings[PEAK_COUNT]), int(settings[PEAK_CENSORED])
    if sample.values[0] >= 0.0:
        refuse(row, NO_LOSSES)
    elif count < 0:
        refuse(row, TIED_TAIL)
    elif count < censored + LEAST_COUNT:
        refuse(row, FEW_PEAKS if count < LEAST_COUNT else FEW_UNDER_LIMIT)
    else:
        baselines.fit_worst(sample.values, count, censored, settings[PEAK_THRESHOLD], row)
        if row[STATUS] == FAILED:
            refuse(row, TIED_TAIL)
