"""The generalized Pareto distribution; params = (xi, scale, loc)."""

import math
from typing import NamedTuple

import numpy as np

from ..contract.result import OUTSIDE_SUPPORT, OWN_FLAG, PARAMS, TOO_MANY_TIES, refuse, report
from ..contract.sample import Sample
from ..jit.callback import as_curve
from ..jit.decorators import Vector, kernel, reduction, scalar
from ..numerics.roots import solve_between
from ..numerics.sums import sum_of
from ..numerics.vecmath import log1mexp, log1p

XI, SCALE, LOC = range(3)
HELD_LOC = 0  # The fit's one setting.

UNIFORM_LIMIT = OWN_FLAG << 0

# The search is over log(1 + largest * xi / scale), where `largest` is the greatest excess.
_GRID = np.array(
    [-25.0, -14, -9, -6, -4.5, -3.5, -2.7, -2, -1.3, -0.6, 0.1, 1, 2, 3.5, 5, 7, 10, 15]
)
# Past the grid it goes on while the median excess allows a xi of up to about 10.
_GRID_GROWTH, _MOST_STRETCH = 1.3, 1e4
_TOLERANCE = 1e-10

# From this many excesses the grid is searched on about a hundred block means.
_LONG, _BLOCKS_IN_A_DOUBLING = 400, 8
_DIFFERENCE, _NEWTON_STEPS, _LAST_STEP = 1e-3, 8, 1e-7  # Each step gains about three digits.


class _Maximum(NamedTuple):
    point: float
    xi: float
    scale: float  # Like the likelihood, in units of the largest excess.
    mean_loglik: float


@scalar
def hazard(z: float, xi: float) -> float:
    """-log P(Z > z), for the distribution with scale 1 and loc 0."""
    if xi * z == math.inf:
        return (math.log(xi) + math.log(z)) / xi
    return math.log1p(max(xi * z, -1.0)) / xi if abs(xi * z) > 1e-17 else z


@scalar
def inverse_hazard(depth: float, xi: float) -> float:
    return math.expm1(xi * depth) / xi if abs(xi * depth) > 1e-17 else depth


@scalar
def upper_excess(z: float, xi: float) -> float:
    """E[(Z - z)+], for z in the support."""
    return math.exp((xi - 1.0) * hazard(z, xi)) / (1.0 - xi) if xi < 1.0 else math.inf


@kernel
def logpdf(x: Vector, params: Vector, out: Vector) -> None:
    xi, log_scale = params[XI], math.log(params[SCALE])
    for i in range(x.size):
        fall = (1.0 + xi) * hazard((x[i] - params[LOC]) / params[SCALE], xi)
        out[i] = -log_scale - (fall if xi != -1.0 else 0.0)


@kernel
def log_tails(x: Vector, params: Vector, log_below: Vector, log_above: Vector) -> None:
    for i in range(x.size):
        log_above[i] = -hazard((x[i] - params[LOC]) / params[SCALE], params[XI])
        log_below[i] = log1mexp(log_above[i])


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    for i in range(out.size):
        depth = -math.log1p(-below[i]) if below[i] < above[i] else -math.log(above[i])
        out[i] = params[LOC] + params[SCALE] * inverse_hazard(depth, params[XI])


@kernel
def _lower_excess(z: float, xi: float) -> float:
    """E[(z - Z)+], which is z less the integral of the tail up to z."""
    depth = hazard(z, xi)
    if depth * (1.0 + abs(xi)) > 1e-3:
        return z - inverse_hazard(depth, xi - 1.0)
    total, power = 0.0, depth  # The two series, without their equal first terms.
    for k in range(1, 6):
        power *= depth / (k + 1)
        total += power * (xi**k - (xi - 1.0) ** k)
    return total


@kernel
def excess(x: Vector, params: Vector, upper: bool, out: Vector) -> None:
    for i in range(x.size):
        z, xi = (x[i] - params[LOC]) / params[SCALE], params[XI]
        out[i] = params[SCALE] * (upper_excess(z, xi) if upper else _lower_excess(z, xi))


_NO_MAXIMUM = _Maximum(math.nan, math.nan, math.nan, math.nan)


@reduction
def _means(slope: float, data: Vector) -> tuple[float, float]:
    """With slope = xi / scale: the best xi, and the mean of y / (1 + slope y).

    `data` holds the excesses y, as shares of the largest, and then their weights, which sum to 1.
    """
    excesses, weights = data[: data.size // 2], data[data.size // 2 :]
    logs = ratios = 0.0
    for i in range(excesses.size):
        logs += weights[i] * log1p(slope * excesses[i])
        ratios += weights[i] * excesses[i] / (1.0 + slope * excesses[i])
    return logs, ratios


@kernel
def _profile_score(point: float, data: Vector) -> float:
    """The derivative of the profile likelihood (Grimshaw, 1993), up to a positive factor."""
    slope = math.expm1(point)
    slope = slope if abs(slope) > 1e-7 else 1e-7  # At the exponential distribution it is 0 / 0.
    xi, ratio = _means(slope, data)
    return 1.0 / slope - ratio * (1.0 + 1.0 / xi)


@kernel
def _profile_at(point: float, data: Vector) -> _Maximum:
    slope = math.expm1(point)
    xi, ratio = _means(slope, data)
    scale = xi / slope if slope != 0.0 else ratio
    return _Maximum(point, xi, scale, -math.log(scale) - xi - 1.0 if xi > -1.0 else -math.inf)


@kernel
def _best_maximum(data: Vector, last_point: float) -> _Maximum:
    """The best local maximum of the profile likelihood, bracketed on a grid, or the uniform limit.

    It is all NaN if the likelihood only rises, towards a spike at 0.
    """
    best, rising, point, k = _Maximum(-math.inf, -1.0, 1.0, 0.0), False, 0.0, 0
    while k < _GRID.size or (rising and point < last_point):
        before, point = point, _GRID[k] if k < _GRID.size else _GRID_GROWTH * point
        was_rising, rising = rising, _profile_score(point, data) > 0.0
        if was_rising and not rising:
            root = solve_between(as_curve(_profile_score), data, 0.0, before, point, _TOLERANCE)
            found = _profile_at(root, data)
            best = found if found.mean_loglik > best.mean_loglik else best
        k += 1
    return _NO_MAXIMUM if rising and best.xi == -1.0 else best


@reduction
def _block_means(excesses: Vector) -> Vector:
    """Sorted excesses as the means of blocks, which lengthen from each end to the middle."""
    size = excesses.size
    means, weights = np.empty(size), np.empty(size)
    start = count = 0
    while start < size:
        block = excesses[start : start + 1 + min(start, size - start) // _BLOCKS_IN_A_DOUBLING]
        means[count], weights[count] = sum_of(block) / block.size, block.size / size
        start, count = start + block.size, count + 1
    data = np.empty(2 * count)
    for i in range(count):
        data[i], data[count + i] = means[i], weights[i]
    return data


@kernel
def _maximum_by_blocks(data: Vector, last_point: float) -> _Maximum:
    """The best maximum for the block means, refined on the excesses by Newton's method."""
    coarse = _block_means(data[: data.size // 2])
    point = _best_maximum(coarse, last_point).point
    rise = _profile_score(point + _DIFFERENCE, coarse) - _profile_score(point - _DIFFERENCE, coarse)
    for _ in range(_NEWTON_STEPS if math.isfinite(point) else 0):
        step = -2.0 * _DIFFERENCE * _profile_score(point, data) / rise
        point += step
        if abs(step) < _LAST_STEP:
            return _profile_at(point, data)
    return _NO_MAXIMUM


@kernel
def fit_excesses(values: Vector, origin: float, row: Vector) -> None:
    """Report xi and scale for the distances from `origin` of sorted values on one side of it.

    The fit is the best maximum with xi > -1. Below that, and as xi grows on excesses of 0, the
    likelihood has no bound.
    """
    count, largest = values.size, max(abs(values[0] - origin), abs(values[-1] - origin))
    median = abs(values[count // 2] - origin)
    if median == 0.0:
        refuse(row, TOO_MANY_TIES)
        return
    data, last_point = np.full(2 * count, 1.0 / count), math.log(_MOST_STRETCH * largest / median)
    for i in range(count):
        data[i] = abs(values[i] - origin) / largest
    best = _maximum_by_blocks(data, last_point) if count >= _LONG else _NO_MAXIMUM
    if not best.mean_loglik > 0.0:
        best = _best_maximum(data, last_point)
    if math.isnan(best.xi):
        refuse(row, TOO_MANY_TIES)
        return
    row[PARAMS + XI], row[PARAMS + SCALE] = best.xi, best.scale * largest
    loglik = count * (best.mean_loglik - math.log(largest))
    report(row, loglik, UNIFORM_LIMIT if best.xi == -1.0 else 0, True)


@kernel
def fit(sample: Sample, settings: Vector, row: Vector) -> None:
    values, loc = sample.values, settings[HELD_LOC]
    if values[0] < loc:
        refuse(row, OUTSIDE_SUPPORT)
        return
    fit_excesses(values, loc, row)
    row[PARAMS + LOC] = loc
    if row[PARAMS + XI] == -1.0 and loc + row[PARAMS + SCALE] < values[-1]:  # By rounding.
        row[PARAMS + SCALE] = np.nextafter(row[PARAMS + SCALE], math.inf)
