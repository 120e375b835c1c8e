"""The forecasts that families are measured against: the sample's own tail, and a Pareto tail.

The extreme-value tail (McNeil and Frey, 2000) has params = (xi, scale, threshold, share): `share`
of the losses exceed `threshold`, by amounts that follow a generalized Pareto law. Its `quantile`
and `excess` are those of `_law` for the return, on that tail only.
"""

import math

import numpy as np

from ..contract.result import OWN_NOTE, PARAMS, TOO_MANY_TIES, refuse, report
from ..contract.sample import Sample
from ..jit.callback import as_curve
from ..jit.decorators import Indices, Matrix, Vector, kernel, reduction, scalar
from ..numerics.roots import solve_between
from ..numerics.vecmath import log1p

UNIFORM_LIMIT = OWN_NOTE << 0

TAIL_SHARE = 0.1
# The search is over log(1 + largest * xi / scale), where `largest` is the greatest excess.
_GRID = np.array([-14.0, -9, -6, -4.5, -3.5, -2.7, -2, -1.3, -0.6, 0.1, 1, 2, 3.5, 5, 7, 10, 15])


@scalar
def tail_count(size: int, tail: float) -> int:
    """The rank of the empirical quantile. 1 - 0.99 is a hair over 0.01, which must not count."""
    return max(math.ceil(size * tail - 1e-9), 1)


@kernel
def empirical_risk(values: Vector, levels: Vector, var: Vector, shortfall: Vector) -> None:
    """The risk of the law that gives each sorted return an equal chance."""
    for j in range(levels.size):
        count = tail_count(values.size, 1.0 - levels[j])
        edge, beyond = values[count - 1], 0.0
        for i in range(count - 1):
            beyond += edge - values[i]
        var[j], shortfall[j] = -edge, beyond / (values.size * (1.0 - levels[j])) - edge


@kernel
def empirical_rows(
    values: Vector, starts: Indices, sizes: Indices, levels: Vector, var: Matrix, shortfall: Matrix
) -> None:
    """`empirical_risk` for the first sizes[i] values from each of the starts."""
    for i in range(starts.size):
        empirical_risk(values[starts[i] : starts[i] + sizes[i]], levels, var[i], shortfall[i])


@kernel
def fit_empirical(sample: Sample, settings: Vector, row: Vector) -> None:
    """Nothing is left to fit once a sample has passed the checks that every family's does."""
    report(row, 0.0, 0, True)


@reduction
def _tail_means(slope: float, excesses: Vector) -> tuple[float, float]:
    """With slope = xi / scale: the best xi, and the mean of y / (1 + slope y)."""
    logs = ratios = 0.0
    for i in range(excesses.size):
        logs += log1p(slope * excesses[i])
        ratios += excesses[i] / (1.0 + slope * excesses[i])
    return logs / excesses.size, ratios / excesses.size


@kernel
def _profile_score(point: float, excesses: Vector) -> float:
    """The derivative of the profile likelihood (Grimshaw, 1993), up to a positive factor."""
    slope = math.expm1(point)
    slope = slope if abs(slope) > 1e-7 else 1e-7  # At the exponential law it is 0 / 0.
    xi, ratio = _tail_means(slope, excesses)
    return 1.0 / slope - ratio * (1.0 + 1.0 / xi)


@kernel
def fit_tail(sample: Sample, settings: Vector, row: Vector) -> None:
    """The highest peak with xi > -1; below that, and as xi grows on ties, there is no bound."""
    values = sample.values
    count = int(TAIL_SHARE * values.size + 1e-9)
    largest, excesses = values[count] - values[0], np.empty(count)
    if values[count // 2] == values[count]:
        refuse(row, TOO_MANY_TIES)
        return
    for i in range(count):
        excesses[i] = (values[count] - values[i]) / largest
    best, best_xi, best_scale = 0.0, -1.0, 1.0  # The uniform law.
    rising = False
    for k in range(_GRID.size):
        was_rising, rising = rising, _profile_score(_GRID[k], excesses) > 0.0
        if was_rising and not rising:
            score = as_curve(_profile_score)
            slope = math.expm1(solve_between(score, excesses, 0.0, _GRID[k - 1], _GRID[k], 1e-10))
            xi, ratio = _tail_means(slope, excesses)
            scale = xi / slope if slope != 0.0 else ratio
            mean_loglik = -math.log(scale) - xi - 1.0
            if xi > -1.0 and mean_loglik > best:
                best, best_xi, best_scale = mean_loglik, xi, scale
    if rising and best_xi == -1.0:  # No peak at all on the way up to a spike at the threshold.
        refuse(row, TOO_MANY_TIES)
        return
    row[PARAMS], row[PARAMS + 1] = best_xi, best_scale * largest
    row[PARAMS + 2], row[PARAMS + 3] = -values[count], count / values.size
    report(row, count * (best - math.log(largest)), UNIFORM_LIMIT if best_xi == -1.0 else 0, True)


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    xi, scale, threshold, share = params[0], params[1], params[2], params[3]
    for i in range(out.size):
        depth = math.log(share / below[i])
        out[i] = -threshold - scale * (math.expm1(xi * depth) / xi if xi != 0.0 else depth)


@kernel
def excess(x: Vector, params: Vector, upper: bool, out: Vector) -> None:
    xi, scale, threshold, share = params[0], params[1], params[2], params[3]
    for i in range(x.size):
        beyond = (-x[i] - threshold) / scale
        chance = share * math.exp(-math.log1p(xi * beyond) / xi if xi != 0.0 else -beyond)
        out[i] = chance * scale * (1.0 + xi * beyond) / (1.0 - xi) if xi < 1.0 else math.inf
