"""Maximum likelihood for GB2 and GB, on standardised logarithms.

The search is over the mode and the log spread of the logarithms, and asinh(shape^(-1/2)) for p
and q. In these the lognormal and generalized gamma limits lie a short, straight way off. GB adds
a fifth coordinate, in one of two parameterisations:

    BY_C      1 - c, in [0, 1]. The largest value is a barrier, so this suits light tails.
    BY_END    -log(gap) at the largest value, from 0 (GB2) up. This suits c near 1, and reaches
              the distributions whose support ends on the largest value.
"""

import math

import numpy as np

from ...contract import result
from ...contract.result import FLAGS, LOGLIK, OWN_FLAG, PARAMS, STATUS, refuse, report
from ...contract.sample import Sample
from ...jit.decorators import Matrix, Vector, kernel, scalar
from ...numerics.multistart import CONVERGED, VALUE, multistart
from ...numerics.optimize import Data, Search, as_objective, copy_into, minimize
from ...numerics.sums import sum_of
from ..asymmetric_laplace import LaplaceFit, best_laplace
from ..lognormal import log_ratio
from .gb import logpdf, upper_end
from .likelihood import PARAMETERISATION, Standardised, finish, guide, score, standardise_in_place

GAMMA_LIMIT = OWN_FLAG << 0
INVERSE_GAMMA_LIMIT = OWN_FLAG << 1
LOGNORMAL_LIMIT = OWN_FLAG << 2
DOUBLE_PARETO_LIMIT = OWN_FLAG << 3
PARETO_LIMIT = OWN_FLAG << 4
POWER_LIMIT = OWN_FLAG << 5
GB2_LIMIT = OWN_FLAG << 6
GB1_LIMIT = OWN_FLAG << 7
ENDS_AT_MAXIMUM = OWN_FLAG << 8

FREES_C = 0  # The one setting: 1 for GB, and 0 for GB2.

LARGEST_SHAPE = 1e8
_SECOND_KIND, _BY_C, _BY_END = range(3)
_MODE, _LOG_SPREAD, _P, _Q, _CUT = range(5)

_AT_LARGEST = math.asinh(LARGEST_SHAPE**-0.5)
_AT_ONE = math.asinh(1.0)
_AT_COARSE_FLOOR = math.asinh(0.01**-0.5)  # Compression cannot resolve a sharper density.
_AT_FLOOR = math.asinh(1e-5**-0.5)
_NEAR_END, _AT_END = 14.0, 25.0
_LARGEST_LOG_B = 350.0  # From the median's logarithm: b must stay within the range of floats.
_SHARP = 1e-9  # The shape that stands for 0 in a limit.
_WORTH_IT = 1e-7  # A simpler fit is kept unless another gains this much.
_CONVERGED_LEAD = 1e-5  # A converged fit is kept unless one that is not gains this much.
_WINDOW = 1.0  # Coarse minima this near the best fit so far are refined on the full data.
_ROUNDING = 1e-4  # The most that rounding a minimum's parameters can add to its log-likelihood.

# A long sample with a plain GB2 fit gets few starts, unless a bound then gains this much.
_LONG, _CLEARLY_BOUNDED = 600, 2.0
_CUTS_BY_C, _CUTS_BY_END = np.array([0.5, 1.0]), np.array([0.1, 2.0])  # Where the cut starts.

# Starts, as (mode, log spread, p's coordinate, q's). Rows of zeros are filled from the data.
_SECOND_KIND_STARTS = np.array(
    [
        [0, 0.35, 0.9, 0.9],
        [0.5, 0.35, 1.2, 0.1],
        [-0.5, 0.35, 0.1, 1.2],
        [0, 0.35, 0.1, 0.1],
        [0] * 4,
    ]
)
_BOUNDED_SEEDS = np.array([[0] * 4, [0, 0.3, 0.2, 0.4], [0, 0.3, 0.9, 0.7], [-0.4, 2.0, 0.02, 0.7]])


@scalar
def _shape(coordinate: float) -> float:
    return 1.0 if coordinate == _AT_ONE else 1.0 / math.sinh(coordinate) ** 2


@kernel
def _unpack(data: Data, theta: Vector) -> tuple[float, float, float, float]:
    """a (for the standardised logarithms), p, q and the cut g = (1 - c) p / q."""
    p, q = _shape(theta[_P]), _shape(theta[_Q])
    a = math.sqrt((1.0 + 1.0 / p) / p + (1.0 + 1.0 / q) / q) * math.exp(-theta[_LOG_SPREAD])
    if theta.size == _CUT:
        return a, p, q, 0.0
    if data.context[PARAMETERISATION] == _BY_C:
        cut = theta[_CUT] * p / q
        return a / (1.0 + cut), p, q, cut
    return a, p, q, -math.expm1(-theta[_CUT]) / math.expm1(a * (data.points[-1] - theta[_MODE]))


@kernel
def objective(data: Data, theta: Vector, grad: Vector, hess: Matrix) -> float:
    a, p, q, cut = _unpack(data, theta)
    if not 0.0 <= cut <= p / q:
        return math.inf
    found = score(data, a, theta[_MODE], p, q, cut, theta.size > _CUT)
    value, by_log_a, by_mode, by_p, by_q, by_cut = found
    if theta.size > _CUT and data.context[PARAMETERISATION] == _BY_C:
        by_cut -= by_log_a / (1.0 + cut)
        by_p += by_cut * cut / p
        by_q -= by_cut * cut / q
        grad[_CUT] = -by_cut * p / q
    elif theta.size > _CUT:
        top = a * (data.points[-1] - theta[_MODE])
        by_top = by_cut * cut / math.expm1(-top)
        by_log_a += by_top * top
        by_mode -= by_top * a
        grad[_CUT] = -by_cut * math.exp(-theta[_CUT]) / math.expm1(top)
    by_variance = 0.5 * by_log_a / ((1.0 + 1.0 / p) / p + (1.0 + 1.0 / q) / q)
    grad[_MODE], grad[_LOG_SPREAD] = -by_mode, by_log_a
    grad[_P] = 2.0 * (by_p * p - by_variance * (1.0 + 2.0 / p) / p) / math.tanh(theta[_P])
    grad[_Q] = 2.0 * (by_q * q - by_variance * (1.0 + 2.0 / q) / q) / math.tanh(theta[_Q])
    return -value


@kernel
def _guided(data: Data, theta: Vector, grad: Vector, hess: Matrix) -> float:
    return guide(as_objective(objective), data, theta, grad, hess)


@kernel
def _offer(values: Vector, params: Vector, edges: int, converged: bool, row: Vector) -> None:
    """Report GB's `params` if they beat the fit in `row`, by the distribution's own likelihood."""
    terms = np.empty(values.size)
    logpdf(values, params, terms)
    loglik = sum_of(terms)
    needed = -_CONVERGED_LEAD if row[STATUS] == result.NOT_CONVERGED else _WORTH_IT
    needed = needed if converged else _CONVERGED_LEAD
    if loglik < math.inf and loglik > row[LOGLIK] + needed:
        copy_into(params, row[PARAMS:])
        report(row, loglik, edges, converged)


@kernel
def _offer_laplace(sample: Sample, logs: Standardised, laplace: LaplaceFit, row: Vector) -> None:
    """Offer the limit of a large a and a small p or q, where log x is asymmetric Laplace."""
    left, right = laplace.left * logs.spread, laplace.right * logs.spread
    log_b, a = logs.centre + logs.spread * laplace.position, 1.0 / (_SHARP * max(left, right))
    if left == 0.0:  # The rise is put just clear of the data.
        log_b, p, q, edge = log_b - 20.0 / a, 1.0, _SHARP, PARETO_LIMIT
    elif right == 0.0:
        log_b, p, q, edge = log_b + 20.0 / a, _SHARP, 1.0, POWER_LIMIT
    else:
        p, q, edge = 1.0 / (a * left), 1.0 / (a * right), DOUBLE_PARETO_LIMIT
    params = np.array([a, sample.centre * math.exp(log_b), 1.0, p, q])
    _offer(sample.values, params, edge, True, row)


@kernel
def _edges(theta: Vector, search: Search, c: float) -> int:
    """The flags of the limiting distributions that `theta` has reached."""
    large_p, large_q = theta[_P] <= search.lower[_P], _AT_ONE > theta[_Q] <= search.lower[_Q]
    edges = GAMMA_LIMIT if large_q else 0
    if large_p:
        edges = LOGNORMAL_LIMIT if large_q else INVERSE_GAMMA_LIMIT
    if max(theta[_P], theta[_Q]) >= _AT_FLOOR:
        edges |= DOUBLE_PARETO_LIMIT
    if c == 0.0:
        edges |= GB1_LIMIT
    return edges | (ENDS_AT_MAXIMUM if c < 1.0 and theta[_Q] == _AT_ONE else 0)


@kernel
def _offer_minimum(
    sample: Sample, logs: Standardised, data: Data, found: Vector, search: Search, row: Vector
) -> None:
    """Turn a minimum into GB's parameters, with b in the range of floats, and `_offer` them."""
    theta, converged = found[:VALUE].copy(), found[CONVERGED] == 1.0
    search = Search(search.lower.copy(), search.upper, search.tolerance, search.max_steps, False)
    params = np.empty(5)
    for _ in range(10):
        a, p, q, cut = _unpack(data, theta)
        a /= logs.spread
        log_b = logs.centre + logs.spread * theta[_MODE] + math.log((1.0 + cut) * q / p) / a
        if abs(log_b) < _LARGEST_LOG_B:
            break
        # Near the lognormal distribution b runs off with the shapes, so they must stop sooner.
        search.lower[_P] = 2.0 * min(theta[_P], theta[_Q])
        search.lower[_Q] = max(search.lower[_Q], search.lower[_P])
        converged = minimize(as_objective(objective), data, theta, search)[1]
    c = 1.0 - cut * q / p
    if theta.size > _CUT and data.context[PARAMETERISATION] == _BY_C:
        c = 1.0 - theta[_CUT]
    params[0], params[1], params[2] = a, sample.centre * math.exp(log_b), max(c, 0.0)
    params[3], params[4] = p, q
    nudge = 2.0**-53
    while upper_end(params) <= sample.values[-1] and nudge < 1e-6:  # Undo the rounding of c.
        params[2], nudge = min(params[2] + nudge, 1.0), 2.0 * nudge
    if theta.size == _CUT or params[2] < 1.0:
        _offer(sample.values, params, _edges(theta, search, params[2]), converged, row)


@kernel
def _new_search(kind: int, sharpest: float, ends_at_maximum: bool) -> Search:
    size = _CUT if kind == _SECOND_KIND else _CUT + 1
    lower = np.array([-math.inf, -math.inf, _AT_LARGEST, _AT_LARGEST, 0.0])
    upper = np.array([math.inf, math.inf, sharpest, sharpest, 1.0 if kind == _BY_C else _NEAR_END])
    if kind != _SECOND_KIND:
        upper[_Q] = _AT_ONE
    if ends_at_maximum:
        lower[_Q], lower[_CUT], upper[_CUT] = _AT_ONE, _AT_END, _AT_END
    tolerance, max_steps = (1e-5, 80) if sharpest == _AT_COARSE_FLOOR else (1e-9, 250)
    return Search(lower[:size], upper[:size], tolerance, max_steps, False)


@kernel
def _search(
    sample: Sample, logs: Standardised, kind: int, at_end: bool, starts: Matrix, row: Vector
) -> Matrix:
    """Multistart in the parameterisation `kind`. Offers its best fit; returns the coarse minima."""
    cost, full = as_objective(objective), logs.full
    full.context[PARAMETERISATION] = kind
    minima = multistart(cost, logs.coarse, starts, _new_search(kind, _AT_COARSE_FLOOR, at_end))
    if kind != _SECOND_KIND:  # Those without a cut are GB2 fits, which are finished already.
        kept = 0
        for place in range(minima.shape[0]):
            copy_into(minima[place], minima[kept])
            kept += 1 if minima[place, _CUT] > 0.0 else 0
        minima = minima[:kept]
    # The likelihood of the data is that of their standardised logarithms, less this.
    size = sample.values.size
    jacobian = size * (math.log(sample.centre * logs.spread) + logs.centre)
    jacobian += logs.spread * sum_of(full.points)
    search = _new_search(kind, _AT_FLOOR, at_end)
    for place in range(minima.shape[0]):
        if -minima[place, VALUE] - jacobian > row[LOGLIK] - _WINDOW:
            found = finish(cost, as_objective(_guided), logs, minima[place], search)
            if -found[VALUE] - jacobian > row[LOGLIK] - _ROUNDING:
                _offer_minimum(sample, logs, full, found, search, row)
    return minima


@scalar
def _is_plain(row: Vector) -> bool:
    """Whether the GB2 fit so far has two power tails, and converged."""
    return bool(row[STATUS] < result.NOT_CONVERGED and not int(row[FLAGS]) & ~DOUBLE_PARETO_LIMIT)


@kernel
def _fit_second_kind(sample: Sample, logs: Standardised, row: Vector) -> Matrix:
    laplace = best_laplace(logs.full.points, 0, sample.values.size)
    _offer_laplace(sample, logs, laplace, row)
    starts = _SECOND_KIND_STARTS.copy()
    rounded = starts[-1]  # The double Pareto fit with its peak rounded off.
    rounded[_MODE] = laplace.position
    rounded[_LOG_SPREAD] = math.log(math.hypot(laplace.left, laplace.right))
    rounded[_P] = math.asinh(math.sqrt(12.0 * laplace.left + 0.5))
    rounded[_Q] = math.asinh(math.sqrt(12.0 * laplace.right + 0.5))
    if sample.values.size > _LONG:
        ends = starts[:: starts.shape[0] - 1].copy()
        minima = _search(sample, logs, _SECOND_KIND, False, ends, row)
        if _is_plain(row):
            return minima
    return _search(sample, logs, _SECOND_KIND, False, starts, row)


@kernel
def _starts_near(data: Data, seeds: Matrix, cuts: Vector, kind: int) -> Matrix:
    """Each seed's first four coordinates with each cut, widened until the data fit inside."""
    starts = np.empty((seeds.shape[0] * cuts.size, _CUT + 1))
    points, data.context[PARAMETERISATION] = data.points, kind
    for place in range(starts.shape[0]):
        theta = starts[place]
        copy_into(seeds[place // cuts.size, :_CUT], theta)
        theta[_Q], theta[_CUT] = min(theta[_Q], _AT_ONE), cuts[place % cuts.size]
        for _ in range(40):
            a, p, q, cut = _unpack(data, theta)
            if kind == _BY_C and cut * math.expm1(a * (points[-1] - theta[_MODE])) > 0.95:
                theta[_Q] *= 0.8
                theta[_LOG_SPREAD] += 0.03
            elif kind == _BY_END and not 0.0 <= cut < 0.9 * p / q:
                theta[_MODE] = min(theta[_MODE], points[-1]) - 0.1
                theta[_P] *= 0.9
    return starts


@kernel
def _search_all(
    sample: Sample, logs: Standardised, seeds: Matrix, cuts_each: int, row: Vector
) -> None:
    """Search GB in both parameterisations, then with the support ending on the largest value."""
    for kind, cuts in ((_BY_C, _CUTS_BY_C.copy()), (_BY_END, _CUTS_BY_END.copy())):
        starts = _starts_near(logs.coarse, seeds, cuts[:cuts_each], kind)
        _search(sample, logs, kind, False, starts, row)
    seeds = seeds.copy()
    for place in range(seeds.shape[0]):
        seeds[place, _Q] = _AT_ONE
    starts = _starts_near(logs.coarse, seeds, np.full(1, _AT_END), _BY_END)
    _search(sample, logs, _BY_END, True, starts, row)


@kernel
def _fit_bounded_kind(sample: Sample, logs: Standardised, second_kind: Matrix, row: Vector) -> None:
    seeds = _BOUNDED_SEEDS.copy()
    if second_kind.shape[0]:
        copy_into(second_kind[0, :_CUT], seeds[0])
    seeds[0, _P], seeds[0, _Q] = min(max(seeds[0, _P], 0.01), 2.5), max(seeds[0, _Q], 0.1)
    if sample.values.size > _LONG and _is_plain(row):
        unbounded = row[LOGLIK]
        _search_all(sample, logs, seeds[:1], 1, row)
        if row[LOGLIK] < unbounded + _CLEARLY_BOUNDED and row[STATUS] != result.NOT_CONVERGED:
            return
    _search_all(sample, logs, seeds, _CUTS_BY_C.size, row)


@kernel
def fit(sample: Sample, settings: Vector, row: Vector) -> None:
    values = sample.values
    if values[0] <= 0.0:
        refuse(row, result.OUTSIDE_SUPPORT)
        return
    ratios = np.empty(values.size)
    for i in range(values.size):
        ratios[i] = log_ratio(values[i], sample.centre)
    logs = standardise_in_place(ratios)
    if sample.distinct < 3 or logs.spread == 0.0:
        refuse(row, result.TOO_FEW_DISTINCT)
        return
    row[LOGLIK], row[STATUS] = -math.inf, result.FAILED
    second_kind = _fit_second_kind(sample, logs, row)
    if settings[FREES_C]:
        _fit_bounded_kind(sample, logs, second_kind, row)
    if row[STATUS] == result.FAILED:
        refuse(row, result.NO_FINITE_LIKELIHOOD)
    elif not settings[FREES_C]:
        row[PARAMS + 2], row[PARAMS + 3] = row[PARAMS + 3], row[PARAMS + 4]
    elif row[PARAMS + 2] == 1.0:
        report(row, row[LOGLIK], int(row[FLAGS]) | GB2_LIMIT, row[STATUS] != result.NOT_CONVERGED)
