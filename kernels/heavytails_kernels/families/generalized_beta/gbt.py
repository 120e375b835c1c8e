"""The generalized beta distribution of Libby and Novick; params = (a, b, c, lower, upper).

log(c (x - lower) / (upper - x)) is the log-odds of a Beta(a, b) variable.
"""

import math

import numpy as np

from ...contract import result
from ...contract.batch import as_fit
from ...contract.result import OWN_FLAG, PARAMS, refuse, report
from ...contract.sample import Sample
from ...jit.callback import as_curve
from ...jit.decorators import Matrix, Vector, kernel, scalar
from ...numerics.multistart import CONVERGED, VALUE, multistart, no_minimum
from ...numerics.optimize import Data, Search, as_objective
from ...numerics.sums import sum_of
from ...numerics.vecmath import log
from ..bounds import LOWER, UPPER, fit_bounded
from .likelihood import SPREAD, finish, guide, score, standardise_in_place
from .log_odds import (
    LEVEL,
    ORDER,
    PARAMS_FROM,
    both_log_tails,
    integrate_beyond,
    log_density,
    new_context,
    odds_quantile,
    to_log_density,
)

GAMMA_LIMIT = OWN_FLAG << 0
INVERSE_GAMMA_LIMIT = OWN_FLAG << 1

_MODE, _A, _B = range(3)
_AT_LARGEST, _AT_LEAST = 1e-8, 30.0  # The range of a shape's coordinate.
_STARTS = np.array([[0.0, 0.6, 0.6], [0.4, 1.0, 0.02], [-0.4, 0.02, 1.0]])  # Even, then skewed.
_WINDOW = 0.2  # Coarse minima this near the best are refined on the full data.


@scalar
def _log_odds(x: float, params: Vector) -> float:
    return log(x - params[3]) - log(params[4] - x) + math.log(params[2])


@kernel
def _position(t: float, params: Vector) -> float:
    """The x whose log-odds are `t`, measured from the nearer bound."""
    z = t - math.log(params[2])
    inset = (params[4] - params[3]) / (1.0 + math.exp(abs(z)))
    return float(params[3] + inset if z < 0.0 else params[4] - inset)


@kernel
def logpdf(x: Vector, params: Vector, out: Vector) -> None:
    a, b, c, lower, upper = params[0], params[1], params[2], params[3], params[4]
    for i in range(x.size):
        out[i] = _log_odds(x[i], params)
    to_log_density(out, a, b)
    log_width = math.log(upper - lower)
    for i in range(x.size):
        out[i] += log_width - log(x[i] - lower) - log(upper - x[i])
    for i in range(x.size):
        if x[i] == lower or x[i] == upper:
            power, height = (a, b * c) if x[i] == lower else (b, a / c)
            out[i] = math.log(height) - log_width if power == 1.0 else (1.0 - power) * math.inf


@kernel
def log_tails(x: Vector, params: Vector, log_below: Vector, log_above: Vector) -> None:
    context = new_context(params[0], params[1], params)
    for i in range(x.size):
        log_below[i], log_above[i] = both_log_tails(_log_odds(x[i], params), context)


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    context = new_context(params[0], params[1], params)
    for i in range(out.size):
        out[i] = _position(odds_quantile(below[i], above[i], context), params)


@kernel
def _moment_density(t: float, context: Vector) -> float:
    distance = abs(_position(t, context[PARAMS_FROM:]) - context[LEVEL])
    return math.exp(context[ORDER] * math.log(distance) + log_density(t, context))


@kernel
def partial_moment(x: float, params: Vector, upper: bool, order: float) -> float:
    """E[|X - x|^order] over the values above x, or below it."""
    if x >= params[4] if upper else x <= params[3]:
        return 0.0
    context = new_context(params[0], params[1], params)
    context[ORDER], context[LEVEL] = order, x
    return integrate_beyond(as_curve(_moment_density), context, _log_odds(x, params), upper, 0.0)


@kernel
def excess(x: Vector, params: Vector, upper: bool, out: Vector) -> None:
    for i in range(x.size):
        out[i] = partial_moment(x[i], params, upper, 1.0)


@scalar
def _shape(coordinate: float, spread: float) -> float:
    return 1.0 / (spread * min(spread, 1.0) * math.sinh(coordinate))


@kernel
def objective(data: Data, theta: Vector, grad: Vector, hess: Matrix) -> float:
    """theta is the mode, then asinh(1 / a) and asinh(1 / b) in the units that the spread sets."""
    spread = data.context[SPREAD]
    a, b = _shape(theta[_A], spread), _shape(theta[_B], spread)
    found = score(data, spread, theta[_MODE], a, b, 0.0, False)
    grad[_MODE] = -found.mode
    grad[_A] = found.p * a / math.tanh(theta[_A])
    grad[_B] = found.q * b / math.tanh(theta[_B])
    return -found.value


@kernel
def _guided(data: Data, theta: Vector, grad: Vector, hess: Matrix) -> float:
    return guide(as_objective(objective), data, theta, grad, hess)


@kernel
def _fit_inside(sample: Sample, settings: Vector, row: Vector) -> None:
    values, params, cost = sample.values, row[PARAMS:], as_objective(objective)
    params[2], params[3], params[4] = 1.0, settings[LOWER], settings[UPPER]
    work = np.empty(values.size)
    for i in range(values.size):
        work[i] = _log_odds(values[i], params)
    odds = standardise_in_place(work)
    if sample.distinct < 3 or odds.spread == 0.0:
        refuse(row, result.TOO_FEW_DISTINCT)
        return
    lower = np.array([-math.inf, _AT_LARGEST, _AT_LARGEST])
    search = Search(lower, np.array([math.inf, _AT_LEAST, _AT_LEAST]), 1e-9, 200, False)
    minima, best = multistart(cost, odds.coarse, _STARTS.copy(), search), no_minimum(3)
    for k in range(minima.shape[0]):
        if minima[k, VALUE] <= minima[0, VALUE] + _WINDOW or best[VALUE] == math.inf:
            found = finish(cost, as_objective(_guided), odds, minima[k], search)
            best = found if found[VALUE] < best[VALUE] else best
    if best[VALUE] == math.inf:
        refuse(row, result.NO_FINITE_LIKELIHOOD)
        return
    params[0], params[1] = _shape(best[_A], odds.spread), _shape(best[_B], odds.spread)
    params[2] = params[0] / params[1] * math.exp(-odds.centre - odds.spread * best[_MODE])
    logpdf(values, params, work)
    edges = GAMMA_LIMIT if best[_B] == _AT_LARGEST else 0
    edges |= INVERSE_GAMMA_LIMIT if best[_A] == _AT_LARGEST else 0
    report(row, sum_of(work), edges, best[CONVERGED] == 1.0)


@kernel
def fit(sample: Sample, settings: Vector, row: Vector) -> None:
    fit_bounded(as_fit(_fit_inside), sample, settings, row)
