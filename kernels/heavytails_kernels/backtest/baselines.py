"""The forecasts that families are measured against: the sample's own tail, and a Pareto tail.

The extreme-value tail (McNeil and Frey, 2000) has params = (xi, scale, threshold, share): `share`
of the losses exceed `threshold`, by amounts that follow a generalized Pareto distribution. Its
`quantile` and `excess` are those of `contract.law` for the return, on that tail only.
"""

import math

from ..contract.result import FAILED, OWN_FLAG, PARAMS, STATUS, TOO_MANY_TIES, add_flag, refuse
from ..contract.sample import Sample
from ..families import gpd
from ..jit.decorators import Vector, kernel, scalar
from . import censoring

XI, SCALE, THRESHOLD, SHARE = range(4)
AT_LIMIT = PARAMS + 7  # The result row's last column: how many losses were taken as censored.

UNIFORM_LIMIT = gpd.UNIFORM_LIMIT
CENSORED = OWN_FLAG << 7

TAIL_SHARE = 0.1


@scalar
def share_count(size: int, share: float) -> int:
    """How many of the values a share of them is, rounded down."""
    return int(share * size + 1e-9)


@scalar
def peak_count(size: int, censored: int) -> int:
    """How many losses to fit by default. Three in four of them must lie under any limit."""
    return max(share_count(size, TAIL_SHARE), 4 * censored)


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
def fit_worst(values: Vector, count: int, censored: int, threshold: float, row: Vector) -> None:
    """Fit the extreme-value tail to the `count` least of the sorted returns."""
    censoring.fit_excesses(values[:count], censored, -threshold, row)
    row[PARAMS + THRESHOLD], row[PARAMS + SHARE] = threshold, count / values.size
    row[AT_LIMIT] = censored


@kernel
def fit_tail(sample: Sample, settings: Vector, row: Vector) -> None:
    """The fit kernel of the extreme-value tail, on the worst TAIL_SHARE of the returns."""
    values, censored = sample.values, censoring.count_censored(sample.values, sample.centre)
    if censoring.hides_the_tail(censored, values.size):
        refuse(row, TOO_MANY_TIES)
        return
    count = peak_count(values.size, censored)
    fit_worst(values, count, censored, -values[count], row)
    add_flag(row, CENSORED * (censored > 0 and row[STATUS] < FAILED))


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
