"""Johnson's SU; params = (a, b, loc, scale), where a + b asinh((x - loc) / scale) is normal.

Given loc and scale, a and b follow from the mean and variance of the asinh. So the fit searches
(skew, log r), where loc = r tanh(skew) and scale = r sech(skew) are measured from the median.
A large |skew| is a shifted lognormal distribution, and a large r the normal distribution.

The likelihood has no bound as the scale shrinks onto one value, so a search that ends in such a
spike counts only if there is no other maximum, or if many ties drew the first search into it.
"""

import math

import numpy as np

from ..contract.result import DEGENERATE, OWN_FLAG, PARAMS, report
from ..contract.sample import Sample, is_spike
from ..jit.callback import as_curve
from ..jit.decorators import Matrix, Vector, kernel, reduction, scalar
from ..numerics.multistart import CONVERGED, VALUE, descend, multistart, no_minimum, within
from ..numerics.optimize import Data, Search, as_objective
from ..numerics.ranks import count_below
from ..numerics.roots import solve_between
from ..numerics.vecmath import LOG_2PI, difference, log
from . import normal
from .lognormal import log_growth_beyond
from .smooth_search import NORMAL_LIMIT, SHORT, Scaled, prefer_edge, report_normal, scale_sample

LOGNORMAL_LIMIT = OWN_FLAG << 1
SCALE_AT_FLOOR = OWN_FLAG << 2

_SKEW, _LOG_R = range(2)
_MOST_SKEW, _LEAST_LOG_R, _MOST_LOG_R = 24.0, -20.0, 11.0
_FAR_SKEW = 4.0  # From here the lognormal limit is tried too.
# Within these, the first maximum found for a long sample is taken as the global one.
_PLAIN_SKEW, _PLAIN_LOG_R = 1.0, (-1.5, 2.5)
# A spike has a scale under this many units, and a value within so many scales of loc.
_SPIKE_SCALE, _SPIKE_RADIUS = 1e-6, 10.0


@scalar
def _asinh_ratio(offset: float, scale: float) -> float:
    """asinh(offset / scale), also where the ratio overflows."""
    if abs(offset) < 1e100 * scale:
        return math.asinh(offset / scale)
    return math.copysign(math.log(abs(offset)) - math.log(0.5 * scale), offset)


@kernel
def _normal_scores(x: Vector, params: Vector) -> Vector:
    a, b, loc, scale = params[0], params[1], params[2], params[3]
    scores = np.empty(x.size)
    for i in range(x.size):
        scores[i] = a + b * _asinh_ratio(x[i] - loc, scale)
    return scores


@kernel
def logpdf(x: Vector, params: Vector, out: Vector) -> None:
    scores, constant = _normal_scores(x, params), math.log(params[1]) - 0.5 * LOG_2PI
    for i in range(x.size):
        out[i] = constant - 0.5 * scores[i] ** 2 - math.log(math.hypot(x[i] - params[2], params[3]))


@kernel
def log_tails(x: Vector, params: Vector, log_below: Vector, log_above: Vector) -> None:
    normal.log_tails(_normal_scores(x, params), np.array([0.0, 1.0]), log_below, log_above)


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    a, b, loc, scale = params[0], params[1], params[2], params[3]
    normal.quantile(below, above, np.array([-a / b, 1.0 / b]), out)
    for i in range(out.size):
        out[i] = loc + scale * math.sinh(out[i])


@kernel
def excess(x: Vector, params: Vector, upper: bool, out: Vector) -> None:
    """The sinh is the difference of two lognormal variables."""
    scores, side = _normal_scores(x, params), 1.0 if upper else -1.0
    rate, tilt = 1.0 / params[1], side * params[0] / params[1]
    log_factor = math.log(0.5 * params[3] * rate)
    for i in range(x.size):
        out[i] = math.exp(log_factor - tilt + log_growth_beyond(side * scores[i], rate))
        out[i] += math.exp(log_factor + tilt + log_growth_beyond(side * scores[i], -rate))


@kernel
def _fall(arc: float, params: Vector) -> float:
    """Minus the slope of the log-density in asinh((x - loc) / scale)."""
    return float(params[1] * (params[0] + params[1] * arc) + math.tanh(arc))


@kernel
def mode(params: Vector) -> float:
    a, b, loc, scale = params[0], params[1], params[2], params[3]
    arc = solve_between(as_curve(_fall), params, 0.0, -2.0 * a / b, 0.0, 0.0)
    return float(loc + scale * math.sinh(arc))


@scalar
def _loc_and_scale(theta: Vector) -> tuple[float, float]:
    radius = math.exp(theta[_LOG_R])
    return radius * math.tanh(theta[_SKEW]), radius / math.cosh(theta[_SKEW])


@reduction
def objective(data: Data, theta: Vector, grad: Vector, hess: Matrix) -> float:
    """The negative log-likelihood at the best a and b: size log sd(u) + sum of log h.

    Here u is the asinh and h = hypot(x - loc, scale). The derivatives of u in m = loc and
    s = log scale are -1 / h and -(x - loc) / h. All three are measured from their values at 0.
    """
    loc, scale = _loc_and_scale(theta)
    radius, rho, per_scale = math.exp(theta[_LOG_R]), math.tanh(theta[_SKEW]), 1.0 / scale
    size = u = uu = m = s = um = us = mm = ms = ss = 0.0
    bend_mm = bend_ms = bend_ss = u_bend_mm = u_bend_ms = u_bend_ss = 0.0
    logs = logs_m = logs_s = logs_mm = logs_ms = logs_ss = 0.0
    for i in range(data.points.size):
        weight, offset = data.weights[i], difference(data.points[i], loc)
        h = math.sqrt(offset * offset + scale * scale)
        per_h = 1.0 / h
        sine, share = offset * per_h, (scale * per_h) ** 2
        value = difference(math.copysign(log((abs(offset) + h) * per_scale), offset), -theta[_SKEW])
        by_m, by_s = difference(1.0 / radius, per_h), difference(-rho, sine)
        by_mm, by_ms, by_ss = -sine * per_h * per_h, share * per_h, sine * share
        pull = weight * value
        size, u, uu = size + weight, u + pull, uu + pull * value
        m, s, um, us = m + weight * by_m, s + weight * by_s, um + pull * by_m, us + pull * by_s
        mm, ms, ss = mm + weight * by_m**2, ms + weight * by_m * by_s, ss + weight * by_s**2
        bend_mm, u_bend_mm = bend_mm + weight * by_mm, u_bend_mm + pull * by_mm
        bend_ms, u_bend_ms = bend_ms + weight * by_ms, u_bend_ms + pull * by_ms
        bend_ss, u_bend_ss = bend_ss + weight * by_ss, u_bend_ss + pull * by_ss
        logs += weight * log(h)
        logs_m, logs_s = logs_m - weight * sine * per_h, logs_s + weight * share
        logs_mm += weight * (share - sine * sine) * per_h * per_h
        logs_ms += 2.0 * weight * sine * by_ms
        logs_ss += 2.0 * weight * sine * by_ss

    mean = u / size
    variance = uu / size - mean * mean
    sd_m, sd_s = (um - mean * m) / variance, (us - mean * s) / variance
    f_m, f_s = sd_m + logs_m, sd_s + logs_s
    f_mm = logs_mm + (mm - m * m / size + u_bend_mm - mean * bend_mm) / variance
    f_ms = logs_ms + (ms - m * s / size + u_bend_ms - mean * bend_ms) / variance
    f_ss = logs_ss + (ss - s * s / size + u_bend_ss - mean * bend_ss) / variance
    f_mm -= 2.0 * sd_m * sd_m / size
    f_ms -= 2.0 * sd_m * sd_s / size
    f_ss -= 2.0 * sd_s * sd_s / size

    sech2 = (scale / radius) ** 2
    turn = radius * sech2  # The slope of loc in the skew; that of log scale is -rho.
    grad[_SKEW], grad[_LOG_R] = turn * f_m - rho * f_s, loc * f_m + f_s
    hess[_SKEW, _SKEW] = turn * (turn * f_mm - 2.0 * rho * (f_ms + f_m)) + rho * rho * f_ss
    hess[_SKEW, _SKEW] -= sech2 * f_s
    hess[_LOG_R, _SKEW] = turn * (loc * f_mm + f_ms + f_m) - rho * (loc * f_ms + f_ss)
    hess[_LOG_R, _LOG_R] = loc * (loc * f_mm + 2.0 * f_ms + f_m) + f_ss
    return float(logs + 0.5 * size * (math.log(variance) + LOG_2PI + 1.0))


@kernel
def _extra_starts(points: Vector) -> Matrix:
    """Rows of theta: sharp, nearly normal, and skewed to each side with loc in or past the data."""
    starts = np.zeros((12, 2))
    starts[0, _LOG_R], starts[1, _LOG_R] = -1.5, 2.0
    for row in range(2, starts.shape[0], 5):
        side = -1.0 if row == 2 else 1.0
        log_end = math.log(abs(points[0] if side < 0.0 else points[-1]) + 1e-3)
        for k, (skew, past_end) in enumerate(
            ((0.7, -1.0), (1.5, -0.4), (3.0, 0.0), (8.0, 0.15), (2.5, 2.0))
        ):
            starts[row + k, _SKEW], starts[row + k, _LOG_R] = side * skew, log_end + past_end
    return starts


@kernel
def _ends_in_spike(points: Vector, minimum: Vector) -> bool:
    loc, scale = _loc_and_scale(minimum)
    radius = _SPIKE_RADIUS * scale
    has_value = count_below(points, loc + radius) > count_below(points, loc - radius)
    return bool(scale < _SPIKE_SCALE and has_value)


@kernel
def _best_minimum(scaled: Scaled, has_many_ties: bool) -> Vector:
    cost, full = as_objective(objective), scaled.full
    lower, upper = np.array([-_MOST_SKEW, _LEAST_LOG_R]), np.array([_MOST_SKEW, _MOST_LOG_R])
    search = Search(lower, upper, 1e-10, 300, True)
    first = descend(cost, full, descend(cost, scaled.coarse, np.array([0.0, 0.3]), search), search)
    is_plain = abs(first[_SKEW]) < _PLAIN_SKEW and _PLAIN_LOG_R[0] < first[_LOG_R] < _PLAIN_LOG_R[1]
    if is_plain and full.points.size > 2 * SHORT and first[CONVERGED] == 1.0:
        return first
    if has_many_ties and _ends_in_spike(full.points, first):
        return first
    minima, best = multistart(cost, full, _extra_starts(full.points), search), no_minimum(2)
    for k in range(minima.shape[0] + 1):
        found = minima[k] if k < minima.shape[0] else first
        if found[VALUE] < best[VALUE] and not _ends_in_spike(full.points, found):
            best = found
    if best[VALUE] == math.inf:
        return first
    if abs(best[_SKEW]) > _FAR_SKEW:
        skew = math.copysign(_MOST_SKEW, best[_SKEW])
        edge = descend(cost, full, best, within(search, _SKEW, skew, skew))
        best = best if _ends_in_spike(full.points, edge) else prefer_edge(edge, best)
    return best


@kernel
def fit(sample: Sample, settings: Vector, row: Vector) -> None:
    values, scaled = sample.values, scale_sample(sample, 0.0)
    best = _best_minimum(scaled, is_spike(sample))
    loglik = -best[VALUE] - values.size * math.log(scaled.unit)
    if report_normal(sample, loglik, row):
        return
    loc, scale = _loc_and_scale(best)
    loc, scale = sample.centre + scaled.unit * loc, scaled.unit * scale
    mean, deviation, loglik = _fit_given(values, loc, scale)
    row[PARAMS], row[PARAMS + 1] = -mean / deviation, 1.0 / deviation
    row[PARAMS + 2], row[PARAMS + 3] = loc, scale
    if _ends_in_spike(scaled.full.points, best):
        report(row, loglik, SCALE_AT_FLOOR | DEGENERATE, True)
        return
    edges = LOGNORMAL_LIMIT if abs(best[_SKEW]) >= _MOST_SKEW else 0
    edges |= NORMAL_LIMIT if best[_LOG_R] >= _MOST_LOG_R else 0
    report(row, loglik, edges, best[CONVERGED] == 1.0)


@reduction
def _fit_given(values: Vector, loc: float, scale: float) -> tuple[float, float, float]:
    """The mean and deviation of the asinh, and the log-likelihood with them."""
    arcs, logs, per_scale = np.empty(values.size), 0.0, 1.0 / scale
    for i in range(values.size):
        z = difference(values[i], loc) * per_scale
        h = math.sqrt(1.0 + z * z)
        arcs[i] = math.copysign(log(abs(z) + h), z)
        logs += log(h)
    mean, deviation, loglik = normal.fit_moments(arcs, arcs[values.size // 2])
    return mean, deviation, loglik - logs - values.size * math.log(scale)
