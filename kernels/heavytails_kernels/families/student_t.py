"""Student's t; params = (df, loc, scale). df = inf is the normal distribution.

The fit searches (loc, log scale, xi), xi = 1 / df, in which the normal distribution is a finite
edge.
"""

import math

import numpy as np

from ..contract.result import DEGENERATE, OWN_FLAG, PARAMS, TOO_MANY_TIES, refuse, report
from ..contract.sample import Sample, is_spike, shortest_span, standardise
from ..jit.decorators import Matrix, Vector, kernel, norefcount, norefcount_sum, reduction, scalar
from ..numerics.multistart import CONVERGED, VALUE, best_of, multistart
from ..numerics.optimize import Data, Search, as_objective
from ..numerics.special import digamma, student_cdf, student_quantile, trigamma
from ..numerics.vecmath import LOG_2PI, log1mexp, log1p
from . import normal

NORMAL_LIMIT = OWN_FLAG << 0
DF_AT_FLOOR = OWN_FLAG << 1

LEAST_DF = 0.5
_LEAST_XI = 1e-5  # Nearer the normal distribution the Hessian cancels, and nothing is left to gain.
_SERIES_XI = 0.02
_FACTORS_PER_LOG = 256

_LOC, _LOG_SCALE, _XI = range(3)
_LIGHT_XI, _HEAVY_XI = 0.02, 1.5  # For starts.
_CLUSTERS = ((0.5, 1.0), (0.34, 1.5), (0.2, 2.0))  # A start's share of the values, and its xi.
_HALVES = 3  # The lower, middle and upper half of the sample each give a start too.
_LONG, _USUAL_XI = 100, (0.01, 0.8)
_CLUSTER_WIDTH = 0.4  # In halves of the quartile range.


@kernel
def log_peak(xi: float) -> tuple[float, float, float]:
    """The standard log-density at 0, and its first two derivatives in xi = 1 / df."""
    if xi < _SERIES_XI:  # The log-gamma terms cancel as df grows.
        xi2 = xi * xi
        value = xi * (-1 / 4 + xi2 * (1 / 24 - xi2 * (1 / 20 - xi2 * 17 / 112)))
        slope = -1 / 4 + xi2 * (1 / 8 - xi2 * (1 / 4 - xi2 * 17 / 16))
        return value - 0.5 * LOG_2PI, slope, xi * (1 / 4 - xi2 * (1.0 - xi2 * 51 / 8))
    df = 1.0 / xi
    half = 0.5 * df
    value = math.lgamma(half + 0.5) - math.lgamma(half) - 0.5 * math.log(math.pi * df)
    by_df = 0.5 * (digamma(half + 0.5) - digamma(half) - xi)
    by_df2 = 0.25 * (trigamma(half + 0.5) - trigamma(half)) + 0.5 * xi * xi
    return value, -df * df * by_df, df**3 * (2.0 * by_df + df * by_df2)


@scalar
def _log_base(z: float, df: float) -> float:
    """log(1 + z^2 / df), also where z^2 overflows."""
    ratio = abs(z) / math.sqrt(df)
    return math.log1p(ratio * ratio) if ratio < 1e150 else 2.0 * math.log(abs(z)) - math.log(df)


@scalar
def _standard_logpdf(z: float, df: float) -> float:
    return log_peak(1.0 / df)[0] - 0.5 * (df + 1.0) * _log_base(z, df)


@kernel
def standard_log_tail(z: float, df: float) -> float:
    """log P(T > z) for z >= 0 and a finite df."""
    tail = student_cdf(df, -z) if z < 1e100 else 0.0
    if tail > 1e-290:
        return math.log(tail)
    # Where that underflows, the tail's hypergeometric series needs a few terms.
    term = series = 1.0
    for k in range(30):
        term *= -(2 * k + 1) / (z * z) * df / (df + 2 * k + 2)
        series += term
    return _standard_logpdf(z, df) + _log_base(z, df) + math.log(series / z)


@kernel
def standard_upper_quantile(tail: float, df: float) -> float:
    """The z with P(T > z) = tail <= 1/2, for a finite df."""
    log_tail = math.log(tail)
    # The pure power tail; it is exact once z^2 dwarfs df.
    log_z = (log_peak(1.0 / df)[0] + 0.5 * (df - 1.0) * math.log(df) - log_tail) / df
    if log_z > 20.0 + math.log1p(df):
        return math.exp(log_z)
    z = -student_quantile(df, tail)
    if tail > 0.4:
        return z
    z = z if 0.0 < z < math.inf else math.exp(log_z)
    for _ in range(50):  # Newton's method in log z, as SciPy's value can be poor far out.
        reached = standard_log_tail(z, df)
        step = (reached - log_tail) * math.exp(reached - _standard_logpdf(z, df)) / z
        z *= math.exp(step)
        if abs(step) < 1e-9:
            break
    return z


@kernel
def standard_excess(z: float, df: float) -> float:
    """E[(T - z)+] for a finite df."""
    if df <= 1.0:
        return math.inf
    far = abs(z)
    beyond = math.exp(_standard_logpdf(far, df) + _log_base(far, df)) * df / (df - 1.0)
    return beyond - math.exp(math.log(far) + standard_log_tail(far, df)) + max(-z, 0.0)


@kernel
def logpdf(x: Vector, params: Vector, out: Vector) -> None:
    df, loc, scale = params[0], params[1], params[2]
    if df == math.inf:
        normal.logpdf(x, params[1:], out)
        return
    peak = log_peak(1.0 / df)[0] - math.log(scale)
    for i in range(x.size):
        out[i] = peak - 0.5 * (df + 1.0) * _log_base((x[i] - loc) / scale, df)


@kernel
def log_tails(x: Vector, params: Vector, log_below: Vector, log_above: Vector) -> None:
    df, loc, scale = params[0], params[1], params[2]
    if df == math.inf:
        normal.log_tails(x, params[1:], log_below, log_above)
        return
    for i in range(x.size):
        outer = standard_log_tail(min(abs(x[i] - loc) / scale, 1.7e308), df)
        inner = log1mexp(outer)
        log_below[i], log_above[i] = (outer, inner) if x[i] < loc else (inner, outer)


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    df, loc, scale = params[0], params[1], params[2]
    if df == math.inf:
        normal.quantile(below, above, params[1:], out)
        return
    for i in range(out.size):
        z = standard_upper_quantile(min(below[i], above[i]), df)
        out[i] = loc + scale * (-z if below[i] < above[i] else z)


@kernel
def excess(x: Vector, params: Vector, upper: bool, out: Vector) -> None:
    df, loc, scale = params[0], params[1], params[2]
    if df == math.inf:
        normal.excess(x, params[1:], upper, out)
        return
    for i in range(x.size):
        z = (x[i] - loc) / scale
        out[i] = scale * standard_excess(z if upper else -z, df)


@scalar
def _square_score(point: float, loc: float, inverse_scale: float) -> float:
    z = (point - loc) * inverse_scale
    return z * z


@norefcount_sum
def _sum_of_logs(points: Vector, loc: float, inverse_scale: float, xi: float) -> float:
    """The sum of log(1 + xi z^2), with one logarithm for a whole block where that is safe."""
    total = 0.0
    for first in range(0, points.size, _FACTORS_PER_LOG):
        block, product = points[first : first + _FACTORS_PER_LOG], 1.0
        for i in range(block.size):
            product *= 1.0 + xi * _square_score(block[i], loc, inverse_scale)
        # Near the normal distribution the factors have lost the digits that the derivatives need.
        if xi >= _SERIES_XI and product < math.inf:
            total += math.log(product)
        else:
            for i in range(block.size):
                total += log1p(xi * _square_score(block[i], loc, inverse_scale))
    return total


@reduction
def objective(data: Data, theta: Vector, grad: Vector, hess: Matrix) -> float:
    """The negative log-likelihood of the points at theta = (loc, log scale, xi)."""
    points, loc, xi = data.points, theta[_LOC], theta[_XI]
    inverse_scale = math.exp(-theta[_LOG_SCALE])
    # With w = 1 / (1 + xi z^2) and q = w z^2, every derivative is a sum of one of these.
    sum_w = sum_wz = sum_q = sum_wq = sum_wzq = sum_qq = 0.0
    for i in range(points.size):
        z = (points[i] - loc) * inverse_scale
        w = 1.0 / (1.0 + xi * (z * z))
        q = w * (z * z)
        sum_w += w
        sum_wz += w * z
        sum_q += q
        sum_wq += w * q
        sum_wzq += (w * z) * q
        sum_qq += q * q
    size, power, logs = points.size, 1.0 + xi, _sum_of_logs(points, loc, inverse_scale, xi)
    peak, peak_slope, peak_bend = log_peak(xi)
    grad[0] = -power * sum_wz * inverse_scale
    grad[1] = size - power * sum_q
    grad[2] = (power * sum_q - logs / xi) / (2.0 * xi) - size * peak_slope
    hess[0, 0] = power * (sum_w - 2.0 * xi * sum_wq) * inverse_scale**2
    hess[1, 0] = 2.0 * power * (sum_wz - xi * sum_wzq) * inverse_scale
    hess[1, 1] = 2.0 * power * sum_wq
    hess[2, 0] = (power * sum_wzq - sum_wz) * inverse_scale
    hess[2, 1] = power * sum_qq - sum_q
    hess[2, 2] = ((logs / xi - sum_q) / xi - 0.5 * power * sum_qq) / xi - size * peak_bend
    return float(size * (theta[_LOG_SCALE] - peak) + 0.5 * power / xi * logs)


@norefcount
def _set_theta(theta: Vector, loc: float, scale: float, xi: float) -> None:
    theta[_LOC], theta[_LOG_SCALE], theta[_XI] = loc, math.log(scale), xi


@kernel
def _peaked_starts(points: Vector, ties: int) -> Matrix:
    """Starts on the densest clusters and at the normal limit, in case of several maxima."""
    size, clusters = points.size, len(_CLUSTERS)
    starts = np.empty((clusters + _HALVES + 1, _XI + 1))
    for row in range(clusters):
        share, xi = _CLUSTERS[row]
        middle, half_width = shortest_span(points, max(int(share * size), ties))
        _set_theta(starts[row], middle, half_width, xi)
    for half in range(_HALVES):
        first = half * (size - 1) // 4
        low, high = points[first], points[first + max(size // 2, ties)]
        _set_theta(starts[clusters + half], 0.5 * (low + high), 0.25 * (high - low), _HEAVY_XI)
    mean, sigma, _ = normal.fit_moments(points, 0.0)
    _set_theta(starts[-1], mean, sigma, _LIGHT_XI)
    return starts


@norefcount_sum
def _has_cluster(points: Vector) -> bool:
    """Whether a third of the sorted points lie within `_CLUSTER_WIDTH`."""
    ends, count = points[points.size // 3 :], 0
    for i in range(ends.size):
        count += ends[i] - points[i] <= _CLUSTER_WIDTH
    return count > 0


@kernel
def _best_minimum(points: Vector, ties: int) -> Vector:
    size = points.size
    data = Data(points, points[:0], points[:0])
    lower, upper, start = np.empty(_XI + 1), np.empty(_XI + 1), np.empty((1, _XI + 1))
    _set_theta(lower, -math.inf, 0.0, _LEAST_XI)
    _set_theta(upper, math.inf, math.inf, 1.0 / LEAST_DF)
    search = Search(lower, upper, 1e-10, 200, True)

    # The ratio of the 5% to 95% range to the quartile range is close to linear in xi, in logs.
    ratio = 0.5 * (points[size - 1 - size // 20] - points[size // 20])
    xi = min(max((math.log(ratio) - 0.89) / 0.72, _LIGHT_XI), _HEAVY_XI)
    _set_theta(start[0], 0.0, 1.0 / (0.6745 + 0.32 * xi), xi)
    best = best_of(multistart(as_objective(objective), data, start, search))
    # Other maxima need a cluster that holds a large share of the data. In a long sample such a
    # cluster shows, as an extreme df or a narrow span.
    if size >= _LONG and _USUAL_XI[0] < best[_XI] < _USUAL_XI[1] and not _has_cluster(points):
        return best
    other = best_of(multistart(as_objective(objective), data, _peaked_starts(points, ties), search))
    return other if other[VALUE] < best[VALUE] else best


@kernel
def fit(sample: Sample, settings: Vector, row: Vector) -> None:
    values, size = sample.values, sample.values.size
    if sample.ties >= LEAST_DF * (size - sample.ties):  # The scale could shrink onto the ties.
        refuse(row, TOO_MANY_TIES)
        return
    # Half the quartile range: the mean distance says little about the core when df is near 1.
    unit = 0.5 * (values[size - 1 - size // 4] - values[size // 4])
    best = _best_minimum(standardise(sample, unit), sample.ties)
    loglik = -best[VALUE] - size * math.log(unit)

    mean, sigma, normal_loglik = normal.fit_moments(values, sample.centre)
    if normal_loglik >= loglik:
        row[PARAMS], row[PARAMS + 1], row[PARAMS + 2] = math.inf, mean, sigma
        report(row, normal_loglik, NORMAL_LIMIT, best[CONVERGED] == 1.0)
        return
    df, scale = 1.0 / best[_XI], unit * math.exp(best[_LOG_SCALE])
    row[PARAMS], row[PARAMS + 1], row[PARAMS + 2] = df, sample.centre + unit * best[_LOC], scale
    edges = 0
    if df <= LEAST_DF:
        edges = DF_AT_FLOOR | (DEGENERATE if is_spike(sample) else 0)
    report(row, loglik, edges, best[CONVERGED] == 1.0)
