"""Pearson's type IV; params = (m, nu, a, lam).

The usual formula cancels as the distribution nears the normal or the inverse gamma. With
tau = nu / 2m = sinh(skew), rho = tanh(skew), kappa = sech(skew) and v = (x - mode) kappa / a,

    log f = log_peak - log s - m (log D + 2 tau atan2(kappa v, 1 - rho v)),

where D = 1 - 2 rho v + v^2 and s = a / (kappa sqrt(2m)) is the peak's width. The fit searches
(mode, log s, skew, log m).
"""

import cmath
import math

import numpy as np

from ..contract.result import DEGENERATE, FAILED, OWN_FLAG, PARAMS, STATUS, report
from ..contract.sample import Sample, is_spike, shortest_span
from ..jit.callback import as_curve
from ..jit.decorators import Matrix, Vector, kernel, reduction, scalar
from ..numerics.from_density import Density, excess_of, log_tails_of, quantile_of
from ..numerics.multistart import CONVERGED, VALUE, descend, multistart, polish, within
from ..numerics.optimize import Data, Search, as_objective
from ..numerics.vecmath import LOG_2PI, log, standard_score
from .smooth_search import NORMAL_LIMIT, SHORT, prefer_edge, report_normal, scale_sample
from .student_t import LEAST_DF
from .student_t import fit as fit_student

M_AT_FLOOR = OWN_FLAG << 1
INVERSE_GAMMA_LIMIT = OWN_FLAG << 2

LEAST_M = 0.5 * (LEAST_DF + 1.0)
_MOST_M, _MOST_SKEW = 1e6, 9.0
_MODE, _LOG_WIDTH, _SKEW, _LOG_M = range(4)
_FAR_SKEW = 4.0  # From here the inverse gamma limit is tried too.
_COARSE_ERROR = 0.02  # For each value, how far compression can move the log-likelihood.
# A long sample whose Student fit has such a df, and is this near the median, has one maximum.
_PLAIN_DF, _PLAIN_LOC = (1.2, 30.0), 0.2

_M, _TAU, _KAPPA, _SCALE = range(4)  # The density's context; v = (x - mode) / scale.
_FAR = 1e100  # Past this v, D is v^2, and would overflow.
_TAN_16TH, _TAN_8TH, _TAN_3_16THS = (math.tan(k * math.pi / 16) for k in (1, 2, 3))
_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156)


@kernel
def _stirling_remainder(z: complex) -> tuple[complex, complex, complex]:
    """log Gamma(z) less Stirling's approximation, and its two derivatives, for Re z > 0."""
    value = slope = bend = 0j
    while z.real * z.real + z.imag * z.imag < 100.0:
        inverse = 1.0 / (z * (z + 1.0))
        log_ratio = cmath.log(1.0 + (z + 1.0) * inverse)
        value += (z + 0.5) * log_ratio - 1.0
        slope += log_ratio - (z + 0.5) * inverse
        bend += 0.5 * inverse * inverse
        z += 1.0
    power = inverse = 1.0 / z
    for k in range(len(_STIRLING)):
        term = _STIRLING[k] * power
        value += term
        slope -= (2 * k + 1) * term * inverse
        bend += (2 * k + 1) * (2 * k + 2) * term * inverse * inverse
        power *= inverse * inverse
    return value, slope, bend


@kernel
def _log_peak(m: float, tau: float) -> tuple[float, float, float, float, float, float]:
    """log(s f(mode)), its gradient in (skew, log m), and its Hessian's lower triangle."""
    z, turn = complex(m, m * tau), complex(0.0, m * math.hypot(1.0, tau))
    value, slope, bend = _stirling_remainder(z)
    even, even_slope, even_bend = _stirling_remainder(complex(2.0 * m, 0.0))
    by_df = 1.0 / (2.0 * m - 1.0)
    return (
        math.log1p(-0.5 / m) - 0.5 * LOG_2PI + (2.0 * value - even).real,
        2.0 * (slope * turn).real,
        by_df + 2.0 * (z * slope - m * even_slope).real,
        2.0 * (bend * turn * turn + slope * complex(0.0, m * tau)).real,
        2.0 * ((slope + z * bend) * turn).real,
        2.0 * (z * (slope + z * bend) - m * (even_slope + 2.0 * m * even_bend + by_df**2)).real,
    )


@scalar
def _atan2(y: float, x: float) -> float:
    """`math.atan2` without branches, so that loops over it vectorise."""
    low, high = min(abs(x), abs(y)), max(abs(x), abs(y))
    # The angle under pi / 4 is measured from the nearest multiple of pi / 8.
    is_past_first, is_past_second = low > _TAN_16TH * high, low > _TAN_3_16THS * high
    tangent = 1.0 if is_past_second else _TAN_8TH if is_past_first else 0.0
    start = 0.25 * math.pi if is_past_second else 0.125 * math.pi if is_past_first else 0.0
    t = (low - tangent * high) / (high + tangent * low)
    t2 = t * t
    t4 = t2 * t2
    even = 1 / 5 + t4 * (1 / 9 + t4 * (1 / 13 + t4 * (1 / 17 + t4 * (1 / 21))))
    odd = 1 / 3 + t4 * (1 / 7 + t4 * (1 / 11 + t4 * (1 / 15 + t4 * (1 / 19))))
    angle = start + (t + t * t2 * (t2 * even - odd))
    angle = 0.5 * math.pi - angle if abs(y) > abs(x) else angle
    return math.copysign(math.pi - angle if x < 0.0 else angle, y)


@scalar
def _base_and_angle(v: float, rho: float, kappa: float) -> tuple[float, float, float]:
    """D, log D and the angle."""
    along, across, rise = 1.0 - rho * v, kappa * v, v * (v - 2.0 * rho)
    base = along * along + across * across
    rounding = (rise - (base - 1.0)) * (1.0 / base) if abs(v) < 0.25 else 0.0
    return base, log(base) + rounding, _atan2(across, along)


@scalar
def _near_log_density(v: float, context: Vector) -> float:
    tau, kappa = context[_TAU], context[_KAPPA]
    _, log_base, angle = _base_and_angle(min(max(v, -_FAR), _FAR), tau * kappa, kappa)
    return float(-context[_M] * (log_base + 2.0 * tau * angle))


@kernel
def _log_density(z: float, context: Vector) -> float:
    value = _near_log_density(z / context[_SCALE], context)
    if abs(z) > _FAR * context[_SCALE]:
        value -= 2.0 * context[_M] * (math.log(abs(z)) - math.log(_FAR * context[_SCALE]))
    return value


@kernel
def _density(params: Vector) -> Density:
    m, nu, a, lam = params[0], params[1], params[2], params[3]
    context, tau = np.empty(4), 0.5 * nu / m
    kappa = 1.0 / math.hypot(1.0, tau)
    context[_M], context[_TAU], context[_KAPPA], context[_SCALE] = m, tau, kappa, a / kappa
    return Density(context, lam - a * tau, a / (kappa * math.sqrt(2.0 * m)))


@kernel
def logpdf(x: Vector, params: Vector, out: Vector) -> None:
    context, mode, width = _density(params)
    peak = _log_peak(context[_M], context[_TAU])[0] - math.log(width)
    for i in range(x.size):
        out[i] = peak + _near_log_density((x[i] - mode) / context[_SCALE], context)
    for i in range(x.size):
        if abs(x[i] - mode) > _FAR * context[_SCALE]:
            out[i] = peak + _log_density(x[i] - mode, context)


@kernel
def log_tails(x: Vector, params: Vector, log_below: Vector, log_above: Vector) -> None:
    log_tails_of(as_curve(_log_density), _density(params), x, log_below, log_above)


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    quantile_of(as_curve(_log_density), _density(params), below, above, out)


@kernel
def excess(x: Vector, params: Vector, upper: bool, out: Vector) -> None:
    if params[0] > 1.0:
        excess_of(as_curve(_log_density), _density(params), x, upper, out)
        return
    for i in range(x.size):  # Neither tail has a mean, however faint the skew makes one of them.
        out[i] = math.inf


@reduction
def objective(data: Data, theta: Vector, grad: Vector, hess: Matrix) -> float:
    """The negative log-likelihood, from sums of G = log D + 2 tau angle and its derivatives."""
    m, tau = math.exp(theta[_LOG_M]), math.sinh(theta[_SKEW])
    kappa2 = 1.0 / (1.0 + tau * tau)
    kappa = math.sqrt(kappa2)
    rho, per_scale = tau * kappa, math.exp(-theta[_LOG_WIDTH]) / math.sqrt(2.0 * m)
    size = total = by_v = v_by_v = by_vv = v_by_vv = vv_by_vv = 0.0
    by_skew = by_skew2 = by_v_skew = v_by_v_skew = 0.0
    points, weights, mode = data.points, data.weights, theta[_MODE]
    for i in range(points.size):
        weight, v = weights[i], standard_score(points[i], mode, per_scale)
        base, log_base, angle = _base_and_angle(v, rho, kappa)
        inverse = 1.0 / base
        ratio = v * inverse
        swing, shrunk, arc = ratio * (v - rho), ratio * kappa2, angle * (1.0 / kappa)
        bend, twist = 2.0 * weight * (inverse**2 - ratio * ratio), 4.0 * weight * ratio * shrunk
        size += weight
        total += weight * (log_base + 2.0 * tau * angle)
        by_v += 2.0 * weight * ratio
        v_by_v += 2.0 * weight * ratio * v
        by_vv += bend
        v_by_vv += bend * v
        vv_by_vv += bend * v * v
        by_v_skew += twist
        v_by_v_skew += twist * v
        by_skew += 2.0 * weight * (arc - shrunk + rho * swing)
        curl = rho * (arc + shrunk * (1.0 + 2.0 * swing)) + swing * (1.0 + kappa2)
        by_skew2 += 2.0 * weight * (curl - 2.0 * shrunk * shrunk)

    peak, peak_skew, peak_m, peak_skew2, peak_both, peak_m2 = _log_peak(m, tau)
    grad[_MODE], grad[_LOG_WIDTH] = -m * by_v * per_scale, size - m * v_by_v
    grad[_SKEW] = m * by_skew - size * peak_skew
    grad[_LOG_M] = m * (total - 0.5 * v_by_v) - size * peak_m
    hess[0, 0] = m * by_vv * per_scale**2
    hess[1, 0], hess[1, 1] = m * (by_v + v_by_vv) * per_scale, m * (v_by_v + vv_by_vv)
    hess[2, 0], hess[2, 1] = -m * by_v_skew * per_scale, -m * v_by_v_skew
    hess[2, 2] = m * by_skew2 - size * peak_skew2
    hess[3, 0], hess[3, 1] = grad[_MODE] + 0.5 * hess[1, 0], 0.5 * hess[1, 1] - m * v_by_v
    hess[3, 2] = m * by_skew + 0.5 * hess[2, 1] - size * peak_both
    hess[3, 3] = m * (total - v_by_v) + 0.25 * hess[1, 1] - size * peak_m2
    return float(m * total + size * (theta[_LOG_WIDTH] - peak))


@kernel
def _starts(points: Vector, ties: int, df: float, loc: float, scale: float) -> Matrix:
    """Rows of theta: Student's fit and, in case of several maxima, skewed shapes and clusters."""
    size = points.size
    is_plain = size > 2 * SHORT and _PLAIN_DF[0] < df < _PLAIN_DF[1] and abs(loc) < _PLAIN_LOC
    starts = np.zeros((1 if is_plain else 12, 4))
    starts[0, _MODE], starts[0, _LOG_WIDTH] = loc, math.log(scale) - 0.5 * math.log1p(1.0 / df)
    starts[0, _LOG_M] = math.log(0.5 * min(df, 100.0) + 0.5)
    for row in range(1, starts.shape[0]):
        sign = 1.0 if row % 2 else -1.0
        if row <= 4:
            starts[row, _MODE], starts[row, _SKEW] = 0.3 * sign, 1.2 * sign
            starts[row, _LOG_WIDTH], starts[row, _LOG_M] = -0.3, 0.7 if row <= 2 else 2.5
            continue
        span = min(max(size // 4, ties, 2), size - 1)
        # The densest quarter of the lower half, of the upper half, and of the whole sample.
        part = points[: size // 2 + span] if sign < 0.0 else points[max(size // 2 - span, 0) :]
        if row > 8:
            part, span = points, max(size // (row - 7), ties)
        middle, half_width = shortest_span(part, span)
        starts[row, _MODE], starts[row, _LOG_WIDTH] = middle, math.log(0.5 * half_width)
        starts[row, _SKEW] = 2.0 * sign if row <= 6 else math.copysign(0.3, middle)
    return starts


@kernel
def fit(sample: Sample, settings: Vector, row: Vector) -> None:
    fit_student(sample, settings, row)  # The first start; it also refuses too many ties.
    if row[STATUS] == FAILED:
        return
    size, cost = sample.values.size, as_objective(objective)
    full, coarse, unit = scale_sample(sample, 0.0)
    loc, scale = (row[PARAMS + 1] - sample.centre) / unit, row[PARAMS + 2] / unit
    lower = np.array([-math.inf, -math.inf, -_MOST_SKEW, math.log(LEAST_M)])
    upper = np.array([math.inf, math.inf, _MOST_SKEW, math.log(_MOST_M)])
    search = Search(lower, upper, 1e-9, 300, True)
    starts = _starts(full.points, sample.ties, row[PARAMS], loc, scale)
    minima = multistart(cost, coarse, starts, search)
    best = polish(cost, full, minima, _COARSE_ERROR * size, search)
    if _FAR_SKEW < abs(best[_SKEW]) < _MOST_SKEW:
        skew = math.copysign(_MOST_SKEW, best[_SKEW])
        best = prefer_edge(descend(cost, full, best, within(search, _SKEW, skew, skew)), best)

    loglik = -best[VALUE] - size * math.log(unit)
    if report_normal(sample, loglik, row):
        return
    is_floor = best[_LOG_M] <= lower[_LOG_M]
    m, tau = LEAST_M if is_floor else math.exp(best[_LOG_M]), math.sinh(best[_SKEW])
    a = unit * math.exp(best[_LOG_WIDTH]) * math.sqrt(2.0 * m) / math.hypot(1.0, tau)
    row[PARAMS], row[PARAMS + 1], row[PARAMS + 2] = m, 2.0 * m * tau, a
    row[PARAMS + 3] = sample.centre + unit * best[_MODE] + a * tau
    edges = M_AT_FLOOR if is_floor else NORMAL_LIMIT if best[_LOG_M] >= upper[_LOG_M] else 0
    edges |= INVERSE_GAMMA_LIMIT if abs(best[_SKEW]) >= _MOST_SKEW else 0
    edges |= DEGENERATE if is_floor and is_spike(sample) else 0
    report(row, loglik, edges, best[CONVERGED] == 1.0)
