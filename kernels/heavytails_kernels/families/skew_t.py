"""Hansen's skew t; params = (eta, lam, mu, sigma). eta = inf has normal tails.

It is a Student t whose scale is s (1 - lam) below its mode and s (1 + lam) above, so all the
work is Student's. The fit searches (mode, log s, atanh lam, xi = 1 / eta).
"""

import math

import numpy as np

from ..contract.result import DEGENERATE, OWN_FLAG, PARAMS, TOO_MANY_TIES, refuse, report
from ..contract.sample import Sample
from ..jit.decorators import Matrix, Vector, kernel, reduction
from ..numerics.multistart import CONVERGED, VALUE, best_of, descend, multistart, within
from ..numerics.optimize import Data, Search, as_objective
from ..numerics.ranks import count_below
from ..numerics.vecmath import LOG_2PI, log1mexp
from . import student_t
from .smooth_search import SHORT, core_points, prefer_edge

NORMAL_TAILS = OWN_FLAG << 0
ETA_AT_FLOOR = OWN_FLAG << 1
ONE_SIDED = OWN_FLAG << 2

LEAST_ETA = 2.001  # At 2 the standard deviation, which is a parameter, is infinite.
_LEAST_XI = 1e-5  # Nearer 0 the Hessian cancels; 0 itself is searched apart.
_MOST_SKEW = 8.0  # atanh(lam), where |lam| = 1 - 2e-7.
_MODE, _LOG_SCALE, _SKEW, _XI = range(4)

# The first start, which suits daily returns. A long sample whose fit ends this near has one
# maximum.
_TYPICAL_LOG_SCALE, _TYPICAL_XI = -0.15, 0.28
_PLAIN_SKEW, _PLAIN_LOG_SCALE, _LEAST_PLAIN_XI = 0.3, 0.4, 0.05
_EXTRA_STARTS = 12


@kernel
def _mean_and_deviation(eta: float, lam: float) -> tuple[float, float]:
    """Those of the distribution with mode 0 and s = 1."""
    xi = 1.0 / eta
    mean = 4.0 * lam * math.exp(student_t.log_peak(xi)[0]) / (1.0 - xi)
    return mean, math.sqrt((1.0 + 3.0 * lam * lam) / (1.0 - 2.0 * xi) - mean * mean)


@kernel
def mode_and_scale(params: Vector) -> tuple[float, float]:
    mean, deviation = _mean_and_deviation(params[0], params[1])
    scale = params[3] / deviation
    return params[2] - scale * mean, scale


@kernel
def _as_student(x: Vector, params: Vector) -> tuple[Vector, Vector]:
    """The points with each side's stretch undone, and the parameters of the t that they follow."""
    mode, scale = mode_and_scale(params)
    points = np.empty(x.size)
    for i in range(x.size):
        points[i] = (x[i] - mode) / (1.0 - params[1] if x[i] < mode else 1.0 + params[1])
    return points, np.array([params[0], 0.0, scale])


@kernel
def logpdf(x: Vector, params: Vector, out: Vector) -> None:
    points, student = _as_student(x, params)
    student_t.logpdf(points, student, out)


@kernel
def log_tails(x: Vector, params: Vector, log_below: Vector, log_above: Vector) -> None:
    points, student = _as_student(x, params)
    student_t.log_tails(points, student, log_below, log_above)
    log_left, log_right = math.log1p(-params[1]), math.log1p(params[1])
    for i in range(x.size):
        if points[i] < 0.0:
            log_below[i] += log_left
            log_above[i] = log1mexp(log_below[i])
        else:
            log_above[i] += log_right
            log_below[i] = log1mexp(log_above[i])


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    mode, scale = mode_and_scale(params)
    left, right = 1.0 - params[1], 1.0 + params[1]
    shares = np.empty((2, out.size))
    for i in range(out.size):
        if below[i] * right < above[i] * left:
            shares[0, i], shares[1, i] = below[i] / left, 1.0 - below[i] / left
        else:
            shares[0, i], shares[1, i] = 1.0 - above[i] / right, above[i] / right
    student_t.quantile(shares[0], shares[1], np.array([params[0], 0.0, scale]), out)
    for i in range(out.size):
        out[i] = mode + out[i] * (left if out[i] < 0.0 else right)


@kernel
def excess(x: Vector, params: Vector, upper: bool, out: Vector) -> None:
    points, student = _as_student(x, params)
    outwards = np.empty(x.size)
    for i in range(x.size):
        outwards[i] = abs(points[i]) if upper else -abs(points[i])
    student_t.excess(outwards, student, upper, out)
    for i in range(x.size):
        out[i] *= (1.0 - params[1] if points[i] < 0.0 else 1.0 + params[1]) ** 2
        if (points[i] < 0.0) == upper:  # The two excesses differ by the distance to the mean.
            out[i] += params[2] - x[i] if upper else x[i] - params[2]


@reduction
def _normal_objective(points: Vector, theta: Vector, grad: Vector, hess: Matrix) -> float:
    """Student's objective at xi = 0, where its own formulas are 0 / 0."""
    inverse_scale = math.exp(-theta[1])
    total = square = 0.0
    for i in range(points.size):
        z = (points[i] - theta[0]) * inverse_scale
        total += z
        square += z * z
    grad[0], grad[1] = -total * inverse_scale, points.size - square
    hess[0, 0], hess[1, 1] = points.size * inverse_scale**2, 2.0 * square
    hess[1, 0] = 2.0 * total * inverse_scale
    return float(points.size * (theta[1] + 0.5 * LOG_2PI) + 0.5 * square)


@kernel
def objective(data: Data, theta: Vector, grad: Vector, hess: Matrix) -> float:
    """The negative log-likelihood of sorted points: Student's on each side of the mode."""
    lam, split = math.tanh(theta[_SKEW]), count_below(data.points, theta[_MODE])
    scratch = np.zeros((5, 3))
    side_theta, slope, bend = scratch[0], scratch[1], scratch[2:]
    value = grad[0] = grad[1] = grad[2] = grad[3] = 0.0
    for sign in (-1.0, 1.0):
        points = data.points[:split] if sign < 0.0 else data.points[split:]
        log_stretch, pull = math.log1p(sign * lam), sign - lam
        side_theta[0], side_theta[2] = theta[_MODE], theta[_XI]
        side_theta[1] = theta[_LOG_SCALE] + log_stretch
        if theta[_XI] == 0.0:
            value += _normal_objective(points, side_theta, slope, bend)
        else:
            side = Data(points, data.weights, data.context)
            value += student_t.objective(side, side_theta, slope, bend)
        value -= points.size * log_stretch  # A wider side also holds more of the probability.
        by_stretch = slope[1] - points.size
        for i, row in enumerate((_MODE, _LOG_SCALE, _XI)):
            grad[row] += slope[i]
            for j in range(i + 1):
                hess[row, row if j == i else j] += bend[i, j]
        grad[_SKEW] += pull * by_stretch
        hess[_SKEW, _MODE] += pull * bend[1, 0]
        hess[_SKEW, _LOG_SCALE] += pull * bend[1, 1]
        hess[_SKEW, _SKEW] += pull * pull * bend[1, 1] - (1.0 - lam * lam) * by_stretch
        hess[_XI, _SKEW] += pull * bend[2, 1]
    return value


@kernel
def _starts(points: Vector, count: int) -> Matrix:
    """Modes at evenly spread ranks, each with the skew that puts that share of the mass below."""
    starts = np.empty((count, 4))
    for row in range(count):
        share = (row + 0.5) / count
        starts[row, _MODE] = points[int(share * points.size)]
        starts[row, _SKEW] = math.atanh(1.0 - 2.0 * share)
        starts[row, _LOG_SCALE], starts[row, _XI] = _TYPICAL_LOG_SCALE, _TYPICAL_XI
    return starts


@kernel
def _finish(data: Data, best: Vector, search: Search) -> Vector:
    """Go on to normal tails if a search ended next to them."""
    if best[_XI] > _LEAST_XI:
        return best
    edge = descend(as_objective(objective), data, best, within(search, _XI, 0.0, 0.0))
    return prefer_edge(edge, best)


@kernel
def _best_minimum(points: Vector, ties: int) -> Vector:
    data, cost = Data(points, points[:0], points[:0]), as_objective(objective)
    lower = np.array([-math.inf, -math.inf, -_MOST_SKEW, _LEAST_XI])
    upper = np.array([math.inf, math.inf, _MOST_SKEW, 1.0 / LEAST_ETA])
    search = Search(lower, upper, 1e-10, 200, True)
    best = best_of(multistart(cost, data, _starts(points, 1), search))
    is_plain = abs(best[_SKEW]) < _PLAIN_SKEW and best[_XI] > _LEAST_PLAIN_XI
    is_plain &= abs(best[_LOG_SCALE] - _TYPICAL_LOG_SCALE) < _PLAIN_LOG_SCALE
    if is_plain and points.size > 2 * SHORT and 10 * ties < points.size and best[CONVERGED]:
        return best
    other = best_of(multistart(cost, data, _starts(points, _EXTRA_STARTS), search))
    best = _finish(data, other if other[VALUE] < best[VALUE] - 1e-9 else best, search)
    for skew in (-_MOST_SKEW, _MOST_SKEW):  # Half a t, from either end of the sample.
        end = points[0] if skew > 0.0 else points[-1]
        one_sided = within(within(search, _SKEW, skew, skew), _MODE, end, end)
        for share, xi in ((0.7, 0.02), (0.05, 0.49)):
            start = np.array([end, math.log(share * (abs(end) + 0.1)), skew, xi])
            edge = _finish(data, descend(cost, data, start, one_sided), one_sided)
            best = prefer_edge(edge, best)
    return best


@kernel
def fit(sample: Sample, settings: Vector, row: Vector) -> None:
    size = sample.values.size
    if sample.ties >= 2 * (size - sample.ties):  # The scale could shrink onto the ties.
        refuse(row, TOO_MANY_TIES)
        return
    points, unit = core_points(sample, 0.0)
    best = _best_minimum(points, sample.ties)
    is_floor = best[_XI] >= 1.0 / LEAST_ETA
    eta, lam = LEAST_ETA if is_floor else 1.0 / best[_XI], math.tanh(best[_SKEW])
    mean, deviation = _mean_and_deviation(eta, lam)
    scale = unit * math.exp(best[_LOG_SCALE])
    row[PARAMS], row[PARAMS + 1], row[PARAMS + 3] = eta, lam, scale * deviation
    row[PARAMS + 2] = sample.centre + unit * best[_MODE] + scale * mean
    edges = ETA_AT_FLOOR if is_floor else NORMAL_TAILS if best[_XI] <= _LEAST_XI else 0
    edges |= ONE_SIDED if abs(best[_SKEW]) >= _MOST_SKEW else 0
    edges |= DEGENERATE if is_floor and 3 * sample.ties >= size else 0
    report(row, -best[VALUE] - size * math.log(unit), edges, best[CONVERGED] == 1.0)
