"""Losses that stop at a limit, such as a policy limit or a daily price limit, are right-censored.

The values are sorted, with the largest loss first: they may be rising or falling.
"""

import math

import numpy as np

from ..contract.result import PARAMS, TOO_MANY_TIES, refuse, report
from ..families import gpd
from ..jit.callback import as_curve
from ..jit.decorators import Vector, kernel, scalar
from ..numerics.roots import solve_rising

# These two are shares of the largest loss's distance from the median. A limit of 10% on a price of
# 2, in cents, gives returns that differ by the first.
_WIDEST_PILE, _ROUNDOFF = 0.05, 1e-12
_NEIGHBOURS = 20  # The distinct values with which a pile is compared.
_LEAST_LOG_RATIO = 9.0


@kernel
def _pile_log_ratio(values: Vector, count: int, roundoff: float) -> float:
    """The log-likelihood ratio for the first `count` values lying denser than their neighbours.

    The spacings are taken as exponential, with two means against one. That is cautious, since the
    density of a tail falls outwards.
    """
    end, distinct, step = count, 0, math.inf
    while end < values.size and distinct < _NEIGHBOURS:
        spacing = abs(values[end] - values[end - 1])
        if spacing > roundoff:
            distinct, step = distinct + 1, min(step, spacing)
        end += 1
    inner, outer = count - 1, end - count
    # Ties among the neighbours show rounding, so even equal values may be a step apart.
    width = abs(values[inner] - values[0]) + (step if outer > distinct else roundoff)
    beyond = abs(values[end - 1] - values[inner])
    if width * outer >= beyond * inner:
        return 0.0
    pooled = (width + beyond) / (inner + outer)
    return inner * math.log(pooled * inner / width) + outer * math.log(pooled * outer / beyond)


@kernel
def count_censored(values: Vector, centre: float) -> int:
    """How many of the largest losses pile up at a limit: 0, or else at least 2."""
    if values.size == 0:
        return 0
    reach = abs(values[0] - centre)
    roundoff, start = _ROUNDOFF * max(reach, abs(values[0])), 0
    while True:  # Equal values can lead a wider pile, so search again from the end of each.
        best, last = _LEAST_LOG_RATIO, start
        for i in range(start + 1, values.size - 1):
            if abs(values[i] - values[0]) > _WIDEST_PILE * reach:
                break
            if abs(values[i + 1] - values[i]) > roundoff:
                ratio = _pile_log_ratio(values[start:], i + 1 - start, roundoff)
                best, last = (ratio, i) if ratio > best else (best, last)
        if last == start:
            return last + 1 if last else 0
        start = last


@scalar
def hides_the_tail(censored: int, size: int) -> bool:
    """With an eighth of the values at the limit, those under it are the body, not the tail."""
    return 8 * censored >= size


@scalar
def _slope(point: float) -> float:
    """xi / scale, from the search's coordinate. At 0 the score would be 0 / 0."""
    slope = math.expm1(min(max(point, -30.0), 100.0))
    return slope if abs(slope) > 1e-7 else 1e-7


@kernel
def _profile_descent(point: float, data: Vector) -> float:
    """Minus the derivative of the profile likelihood, up to a positive factor.

    `data` holds the number of censored values, and then the other excesses as shares of the limit.
    """
    slope, censored, excesses = _slope(point), data[0], data[1:]
    logs, ratios = censored * math.log1p(slope), 0.0
    for excess in excesses:
        logs += math.log1p(slope * excess)
        ratios += excess / (1.0 + slope * excess)
    return float((ratios + censored / (1.0 + slope)) / logs + ratios / excesses.size - 1.0 / slope)


@kernel
def fit_excesses(values: Vector, censored: int, origin: float, row: Vector) -> None:
    """`gpd.fit_excesses`, where the first `censored` values only reach the last of them."""
    if censored == 0:
        gpd.fit_excesses(values, origin, row)
        return
    limit, count = abs(values[censored - 1] - origin), values.size - censored
    data = np.full(count + 1, float(censored))
    for i in range(count):
        data[i + 1] = abs(values[censored + i] - origin) / limit
    point = solve_rising(as_curve(_profile_descent), data, 0.0, 0.1, 0.5, 1e-10)
    if not math.isfinite(point) or data[1 + count // 2] == 0.0:
        refuse(row, TOO_MANY_TIES)
        return
    slope, logs = _slope(point), 0.0
    for excess in data[1:]:
        logs += math.log1p(slope * excess)
    xi = (logs + censored * math.log1p(slope)) / count
    row[PARAMS + gpd.XI], row[PARAMS + gpd.SCALE] = xi, xi / slope * limit
    report(row, -count * (math.log(xi / slope * limit) + 1.0) - logs, 0, True)
