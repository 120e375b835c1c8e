"""GARCH(1,1) and GJR by normal quasi-maximum likelihood.

    h_t = omega + (alpha + gamma [e_(t-1) < 0]) e_(t-1)^2 + beta h_(t-1),    e = r - mu

The search needs a box, and the stationary region is a simplex. So it uses stick-breaking: the
persistence left by the held parameters is split among rises, falls and beta. Omega and the breaks
are searched as log(1 + value / knee). That straightens the ridge of constant long-run variance, and
leaves every edge at a finite distance.
"""

import math

import numpy as np

from ..contract.warm_start import load_minima, save_minima
from ..jit.decorators import Matrix, Vector, kernel, reduction, scalar
from ..jit.intrinsics import from_bits, to_bits
from ..numerics.multistart import CONVERGED, VALUE, best_row, insert, multistart
from ..numerics.optimize import Data, Search, as_objective, copy_into, minimize_beside
from ..numerics.vecmath import LOG_2

LEAST_OMEGA = 1e-8  # As a share of the variance.
MOST_PERSISTENCE = 1.0 - 1e-10

# Positions among the parameters, and in theta, whose last three are the breaks of the stick.
MU, OMEGA, ALPHA, GAMMA, BETA = range(5)
_RISE, _FALL, _SLACK = range(2, 5)
_SIZE = 5
_OMEGA_KNEE, _SHOCK_KNEE, _SLACK_KNEE = 0.005, 0.03, 0.005
_TOLERANCE, _MOST_STEPS = 1e-9, 200
_MANTISSA, _ONE, _MANTISSAS_AT_ONCE = (1 << 52) - 1, 1023 << 52, 1000

# The context holds the parameters at the box's origin, then these. _RISE_ALPHA and _RISE_GAMMA are
# how those two move with the break for rises. The daily paths take up the rest, from _PATHS on.
_START, _STICK, _RISE_ALPHA, _RISE_GAMMA, _PATHS = range(_SIZE, _SIZE + 5)
# The rows of the paths: the variance's derivative in each parameter, then these.
_VARIANCE, _ADJOINT, _PATH_ROWS = range(_SIZE, _SIZE + 3)

# Where to search from: the weight of yesterday's shock, the share of the rest that beta does not
# take, and the long-run variance over the sample's. Outliers give the likelihood several maxima.
STARTS = np.array(
    [
        [0.07, 0.03, 1.0],
        [0.2, 0.7, 1.0],
        [0.005, 0.004, 0.5],
        [0.5, 0.15, 2.0],
        [0.07, 0.97, 1.0],
        [0.0, 0.008, 0.2],
        [0.0, 0.15, 1.0],
        [0.95, 0.5, 1.0],
    ]
)
# The other starts are tried if these disagree, or gain this little over a constant variance.
_FIRST_STARTS, _CLEAR_GAIN = 3, 40.0

# Warm starts from the last window's minima go on until this share of the values is new, or the best
# log-likelihood moves by this much, as when an outlier enters or leaves.
_MOST_AGE, _MOST_CHANGE = 0.02, 5.0
# Minima near alpha = 0 come and go daily, so a warm start also runs the first starts from this one
# on.
_DAILY_FROM = 1


@scalar
def _fill_paths(returns: Vector, params: Vector, start: float, paths: Matrix) -> None:
    """Each day's variance and its derivatives."""
    mu, omega = params[MU], params[OMEGA]
    alpha, gamma, beta = params[ALPHA], params[GAMMA], params[BETA]
    by_mu, by_omega, by_alpha, by_gamma, by_beta = 0.0, 1.0, start, 0.5 * start, start
    variance = omega + (alpha + 0.5 * gamma + beta) * start
    for t in range(returns.size):
        paths[MU, t], paths[OMEGA, t], paths[ALPHA, t] = by_mu, by_omega, by_alpha
        paths[GAMMA, t], paths[BETA, t], paths[_VARIANCE, t] = by_gamma, by_beta, variance
        shock = returns[t] - mu
        fall = 0.5 * (shock - abs(shock))
        response = alpha * shock + gamma * fall
        by_mu = beta * by_mu - (response + response)
        by_omega = beta * by_omega + 1.0
        by_alpha = beta * by_alpha + shock * shock
        by_gamma = beta * by_gamma + fall * shock
        by_beta = beta * by_beta + variance
        variance = beta * variance + (omega + response * shock)


@scalar
def _fill_symmetric_paths(returns: Vector, params: Vector, start: float, paths: Matrix) -> None:
    """The same with less arithmetic, where gamma is held at 0."""
    mu, omega, alpha, beta = params[MU], params[OMEGA], params[ALPHA], params[BETA]
    by_mu, by_omega, by_alpha, by_beta = 0.0, 1.0, start, start
    variance = omega + (alpha + beta) * start
    for t in range(returns.size):
        paths[MU, t], paths[OMEGA, t], paths[ALPHA, t] = by_mu, by_omega, by_alpha
        paths[BETA, t], paths[_VARIANCE, t] = by_beta, variance
        shock = returns[t] - mu
        square = shock * shock
        by_mu = beta * by_mu - 2.0 * alpha * shock
        by_omega = beta * by_omega + 1.0
        by_alpha = beta * by_alpha + square
        by_beta = beta * by_beta + variance
        variance = beta * variance + (omega + alpha * square)


@scalar
def _accumulate_adjoint(slopes: Vector, beta: float) -> None:
    """Turn the likelihood's slope in each day's variance into its total derivative in the next's.

    With this adjoint, the variance's second derivatives need no recursions of their own. Two days
    are taken a step, which halves the chain of dependent operations.
    """
    adjoint, pairs = 0.0, slopes[slopes.size % 2 :]
    for step in range(pairs.size // 2):
        t = np.uint64(pairs.size - 2 - 2 * step)
        earlier, later = pairs[t], pairs[t + np.uint64(1)]
        pairs[t], pairs[t + np.uint64(1)] = beta * adjoint + later, adjoint
        adjoint = beta * beta * adjoint + (beta * later + earlier)
    if slopes.size % 2:
        slopes[0] = adjoint


@reduction
def _sum_of_logs(values: Vector) -> float:
    """For positive values. Their mantissas are multiplied and their exponents added."""
    total = 0.0
    for first in range(0, values.size, _MANTISSAS_AT_ONCE):
        block, product, exponent = values[first : first + _MANTISSAS_AT_ONCE], 1.0, 0
        for t in range(block.size):
            bits = to_bits(block[t])
            product *= from_bits((bits & _MANTISSA) | _ONE)
            exponent += (bits >> 52) - 1023
        total += math.log(product) + exponent * LOG_2
    return total


@reduction
def _direct_terms(returns: Vector, mu: float, paths: Matrix, grad: Vector, hess: Matrix) -> float:
    """The value, the gradient, and the Hessian's terms in the variance's first derivatives.

    It leaves the slope in each day's variance in the adjoint's row. Each sum has a variable of its
    own, numbered as the parameters are, so that the loop vectorises.
    """
    value = g0 = g1 = g2 = g3 = g4 = h00 = h10 = h20 = h30 = h40 = 0.0
    h11 = h21 = h31 = h41 = h22 = h32 = h42 = h33 = h43 = h44 = 0.0
    for t in range(returns.size):
        d0, d1, d2 = paths[MU, t], paths[OMEGA, t], paths[ALPHA, t]
        d3, d4 = paths[GAMMA, t], paths[BETA, t]
        inverse, shock = 1.0 / paths[_VARIANCE, t], returns[t] - mu
        pull = shock * inverse
        square = shock * pull
        slope, bend = 0.5 * inverse * (1.0 - square), inverse * inverse * (square - 0.5)
        paths[_ADJOINT, t] = slope
        value += square
        g0 += slope * d0 - pull
        g1 += slope * d1
        g2 += slope * d2
        g3 += slope * d3
        g4 += slope * d4
        with_mu = bend * d0 + pull * inverse
        h00 += (with_mu + pull * inverse) * d0 + inverse
        h10 += with_mu * d1
        h20 += with_mu * d2
        h30 += with_mu * d3
        h40 += with_mu * d4
        h11 += bend * d1 * d1
        h21 += bend * d1 * d2
        h31 += bend * d1 * d3
        h41 += bend * d1 * d4
        h22 += bend * d2 * d2
        h32 += bend * d2 * d3
        h42 += bend * d2 * d4
        h33 += bend * d3 * d3
        h43 += bend * d3 * d4
        h44 += bend * d4 * d4
    grad[0], grad[1], grad[2], grad[3], grad[4] = g0, g1, g2, g3, g4
    hess[0, 0], hess[1, 0], hess[2, 0], hess[3, 0], hess[4, 0] = h00, h10, h20, h30, h40
    hess[1, 1], hess[2, 1], hess[3, 1], hess[4, 1], hess[2, 2] = h11, h21, h31, h41, h22
    hess[3, 2], hess[4, 2], hess[3, 3], hess[4, 3], hess[4, 4] = h32, h42, h33, h43, h44
    return 0.5 * (value + _sum_of_logs(paths[_VARIANCE]))


@reduction
def _add_adjoint_terms(returns: Vector, params: Vector, paths: Matrix, hess: Matrix) -> None:
    """The Hessian's terms in the variance's second derivatives."""
    mu, alpha, gamma = params[MU], params[ALPHA], params[GAMMA]
    h00 = h20 = h30 = h40 = h41 = h42 = h43 = h44 = 0.0
    for t in range(returns.size):
        adjoint, shock = paths[_ADJOINT, t], returns[t] - mu
        after_fall = adjoint if shock < 0.0 else 0.0
        h00 += alpha * adjoint + gamma * after_fall
        h20 += adjoint * shock
        h30 += after_fall * shock
        h40 += adjoint * paths[MU, t]
        h41 += adjoint * paths[OMEGA, t]
        h42 += adjoint * paths[ALPHA, t]
        h43 += adjoint * paths[GAMMA, t]
        h44 += adjoint * paths[BETA, t]
    hess[MU, MU] += 2.0 * h00
    hess[ALPHA, MU] -= 2.0 * h20
    hess[GAMMA, MU] -= 2.0 * h30
    hess[BETA, MU] += h40
    hess[BETA, OMEGA] += h41
    hess[BETA, ALPHA] += h42
    hess[BETA, GAMMA] += h43
    hess[BETA, BETA] += 2.0 * h44


@scalar
def _share(coordinate: float, knee: float) -> float:
    share = knee * math.expm1(coordinate)
    return share if share < 1.0 - 1e-14 else 1.0  # Exactly 1 on the upper bound.


@kernel
def _unpack(theta: Vector, context: Vector, params: Vector) -> tuple[float, float, float]:
    """Fill `params`, and return the three breaks of the stick."""
    rise, fall = _share(theta[_RISE], _SHOCK_KNEE), _share(theta[_FALL], _SHOCK_KNEE)
    slack, stick = _share(theta[_SLACK], _SLACK_KNEE), context[_STICK]
    leverage = context[_RISE_GAMMA] * rise + 2.0 * (1.0 - rise) * fall
    params[MU] = theta[MU]
    params[OMEGA] = context[OMEGA] + _OMEGA_KNEE * math.expm1(theta[OMEGA])
    params[ALPHA] = context[ALPHA] + stick * context[_RISE_ALPHA] * rise
    params[GAMMA] = context[GAMMA] + stick * leverage
    params[BETA] = context[BETA] + stick * (1.0 - rise) * (1.0 - fall) * (1.0 - slack)
    return rise, fall, slack


@kernel
def objective(data: Data, theta: Vector, grad: Vector, hess: Matrix) -> float:
    """The negative quasi-log-likelihood, less its constant."""
    returns, context, scratch = data.points, data.context, np.zeros((3 + 2 * _SIZE, _SIZE))
    paths = context[_PATHS:].reshape(_PATH_ROWS, returns.size)
    params, slope, speed = scratch[0], scratch[1], scratch[2]
    bend, jacobian = scratch[3 : 3 + _SIZE], scratch[3 + _SIZE :]
    rise, fall, slack = _unpack(theta, context, params)
    if context[GAMMA] == 0.0 and context[_RISE_GAMMA] == 0.0:
        _fill_symmetric_paths(returns, params, context[_START], paths)
    else:
        _fill_paths(returns, params, context[_START], paths)
    value = _direct_terms(returns, params[MU], paths, slope, bend)
    _accumulate_adjoint(paths[_ADJOINT], params[BETA])
    _add_adjoint_terms(returns, params, paths, bend)

    # From the parameters to (mu, omega, rise, fall, slack).
    stick = context[_STICK]
    jacobian[MU, MU] = jacobian[OMEGA, OMEGA] = 1.0
    jacobian[ALPHA, _RISE] = stick * context[_RISE_ALPHA]
    jacobian[GAMMA, _RISE] = stick * (context[_RISE_GAMMA] - 2.0 * fall)
    jacobian[GAMMA, _FALL] = 2.0 * stick * (1.0 - rise)
    jacobian[BETA, _RISE] = -stick * (1.0 - fall) * (1.0 - slack)
    jacobian[BETA, _FALL] = -stick * (1.0 - rise) * (1.0 - slack)
    jacobian[BETA, _SLACK] = -stick * (1.0 - rise) * (1.0 - fall)
    hess[_FALL, _RISE] = stick * ((1.0 - slack) * slope[BETA] - 2.0 * slope[GAMMA])
    hess[_SLACK, _RISE] = stick * (1.0 - fall) * slope[BETA]
    hess[_SLACK, _FALL] = stick * (1.0 - rise) * slope[BETA]
    # And from those to theta, in which each but mu has equal first and second derivatives.
    speed[MU], speed[OMEGA] = 1.0, params[OMEGA] - context[OMEGA] + _OMEGA_KNEE
    speed[_RISE], speed[_FALL] = rise + _SHOCK_KNEE, fall + _SHOCK_KNEE
    speed[_SLACK] = slack + _SLACK_KNEE
    for i in range(_SIZE):
        grad[i] = 0.0
        for k in range(i, _SIZE):
            grad[i] += slope[k] * jacobian[k, i] * speed[i]
        for j in range(i + 1):
            total = hess[i, j]
            for k in range(i, _SIZE):
                for m in range(j, _SIZE):
                    total += jacobian[k, i] * bend[max(k, m), min(k, m)] * jacobian[m, j]
            hess[i, j] = total * speed[i] * speed[j]
        hess[i, i] += 0.0 if i == MU else grad[i]
    return value


@kernel
def lay_out(returns: Vector, held: Vector, start: float) -> tuple[Data, Search]:
    """The objective's data and the box, for parameters that are NaN where free."""
    free_omega, free_alpha = math.isnan(held[OMEGA]), math.isnan(held[ALPHA])
    free_gamma, free_beta = math.isnan(held[GAMMA]), math.isnan(held[BETA])
    context = np.zeros(_PATHS + _PATH_ROWS * returns.size)
    context[OMEGA] = LEAST_OMEGA if free_omega else held[OMEGA]
    least_alpha = 0.0 if free_gamma else max(-held[GAMMA], 0.0)
    context[ALPHA] = least_alpha if free_alpha else held[ALPHA]
    context[GAMMA] = -context[ALPHA] if free_gamma else held[GAMMA]
    context[BETA] = 0.0 if free_beta else held[BETA]
    context[_START] = start
    stick = MOST_PERSISTENCE - context[ALPHA] - 0.5 * context[GAMMA] - context[BETA]
    context[_STICK] = max(stick, 0.0)
    context[_RISE_ALPHA], context[_RISE_GAMMA] = (2.0, -2.0) if free_gamma else (1.0, 0.0)
    lower, upper = np.zeros(_SIZE), np.zeros(_SIZE)
    lower[MU], upper[MU] = (-math.inf, math.inf) if math.isnan(held[MU]) else (held[MU], held[MU])
    upper[OMEGA] = math.inf if free_omega else 0.0
    upper[_RISE] = math.log1p(1.0 / _SHOCK_KNEE) if free_alpha else 0.0
    upper[_FALL] = math.log1p(1.0 / _SHOCK_KNEE) if free_gamma else 0.0
    upper[_SLACK] = math.log1p(1.0 / _SLACK_KNEE)
    lower[_SLACK] = 0.0 if free_beta else upper[_SLACK]
    return Data(returns, returns[:0], context), Search(lower, upper, _TOLERANCE, _MOST_STEPS, True)


@kernel
def _thetas_of(starts: Matrix, search: Search) -> Matrix:
    """The rows of `starts`, which are like those of STARTS, in search coordinates."""
    sides = 2.0 if search.upper[_RISE] > 0.0 and search.upper[_FALL] > 0.0 else 1.0
    thetas = np.zeros((starts.shape[0], _SIZE))
    for row in range(starts.shape[0]):
        weight, slack, level = starts[row]
        thetas[row, OMEGA] = math.log1p(level * (1.0 - weight) * slack / _OMEGA_KNEE)
        thetas[row, _RISE] = thetas[row, _FALL] = math.log1p(weight / sides / _SHOCK_KNEE)
        thetas[row, _SLACK] = math.log1p(slack / _SLACK_KNEE)
    return thetas


@kernel
def _add_minima(data: Data, search: Search, known: Matrix, thetas: Matrix) -> Matrix:
    """The known minima, and then the others that these starts reach, which may repeat."""
    count = known.shape[0]
    minima = np.empty((count + thetas.shape[0], known.shape[1]))
    copy_into(known.reshape(-1), minima.reshape(-1))
    for row in range(thetas.shape[0]):
        theta = thetas[row].copy()
        value, converged = minimize_beside(as_objective(objective), data, theta, search, known)
        count += insert(minima[count:], 0, theta, value, converged)
    return minima[:count]


@kernel
def _search_cold(data: Data, search: Search, thetas: Matrix) -> Matrix:
    """Multistart without a warm start. The later starts run only if the first leave doubt."""
    first = multistart(as_objective(objective), data, thetas[:_FIRST_STARTS], search)
    count = first.shape[0]
    if count == 0 or (count == 1 and first[0, VALUE] <= 0.5 * data.points.size - _CLEAR_GAIN):
        return first
    return _add_minima(data, search, first, thetas[_FIRST_STARTS:])


@kernel
def fit_garch(
    returns: Vector, start: float, starts: Matrix, warm_state: Matrix, params: Vector
) -> bool:
    """Replace the NaNs in `params` by estimates; returns whether the search converged.

    `returns` have a mean square of 1 about their mean or a held mu, which is 0. `start` stands
    for the variance and the squared shock before the first day.
    """
    data, search = lay_out(returns, params, start)
    known = load_minima(warm_state, _MOST_AGE, _SIZE + 2)
    saved = load_minima(warm_state, _MOST_AGE, _SIZE)
    minima = multistart(as_objective(objective), data, saved, search)
    is_warm = (
        minima.shape[0] > 0
        and minima[0, CONVERGED] == 1.0
        and abs(minima[0, VALUE] - known[best_row(known, VALUE), VALUE]) < _MOST_CHANGE
    )
    thetas = _thetas_of(starts, search)
    if is_warm:
        minima = _add_minima(data, search, minima, thetas[_DAILY_FROM:_FIRST_STARTS])
    else:
        minima = _search_cold(data, search, thetas)
    save_minima(warm_state, minima, not is_warm)
    if minima.shape[0] == 0:
        return False
    best = minima[best_row(minima, VALUE)]
    _unpack(best, data.context, params)
    return bool(best[CONVERGED] == 1.0)
