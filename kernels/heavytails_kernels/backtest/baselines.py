"""The forecasts that families are measured against: the sample's own tail, and a Pareto tail.

The extreme-value tail (McNeil and Frey, 2000) has params = (xi, scale, threshold, share): `share`
of the losses exceed `threshold`, by amounts that follow a generalized Pareto distribution. Its
`quantile` and `excess` are those of `contract.law` for the return, on that tail only.
"""

import math

from ..contract.result import PARAMS
from ..contract.sample import Sample
from ..families import gpd
from ..jit.decorators import Vector, kernel, scalar

XI, SCALE, THRESHOLD, SHARE = range(4)

UNIFORM_LIMIT = gpd.UNIFORM_LIMIT

TAIL_SHARE = 0.1


@scalar
def share_count(size: int, share: float) -> int:
    """How many of the values a share of them is, rounded down."""
    return int(share * size + 1e-9)


@scalar
def tail_count(size: int, tail: float) -> int:
    """The rank of the empirical quantile. 1 - 0.99 is a hair over 0.01, which must not count."""
    return max(math.ceil(size * tail - 1e-9), 1)


@kernel
def empirical_risk(values: Vector, levels: Vector, var: Vector, shortfall: Vector) -> None:
    """Historical VaR and expected shortfall of sorted returns, at each of the levels."""
    for j in range(levels.size):
        count = tail_count(values.size, 1.0 - levels[j])
        edge, beyond = values[count - 1], 0.0
        for i in range(count - 1):
            beyond += edge - values[i]
        var[j], shortfall[j] = -edge, beyond / (values.size * (1.0 - levels[j])) - edge


@kernel
def fit_worst(values: Vector, count: int, threshold: float, row: Vector) -> None:
    """Fit the extreme-value tail to the `count` least of the sorted returns."""
    gpd.fit_excesses(values[:count], -threshold, row)
    row[PARAMS + THRESHOLD], row[PARAMS + SHARE] = threshold, count / values.size


@kernel
def fit_tail(sample: Sample, settings: Vector, row: Vector) -> None:
    """The fit kernel of the extreme-value tail, on the worst TAIL_SHARE of the returns."""
    count = share_count(sample.values.size, TAIL_SHARE)
    fit_worst(sample.values, count, -sample.values[count], row)


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    for i in range(out.size):
        beyond = gpd.inverse_hazard(math.log(params[SHARE] / below[i]), params[XI])
        out[i] = -params[THRESHOLD] - params[SCALE] * beyond


@kernel
def excess(x: Vector, params: Vector, upper: bool, out: Vector) -> None:
    for i in range(x.size):
        beyond = (-x[i] - params[THRESHOLD]) / params[SCALE]
        out[i] = params[SHARE] * params[SCALE] * gpd.upper_excess(beyond, params[XI])
