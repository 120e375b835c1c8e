"""GARCH(1,1) and GJR by normal quasi-maximum likelihood; params = (mu, omega, alpha, gamma, beta).

    h_t = omega + (alpha + gamma [e_(t-1) < 0]) e_(t-1)^2 + beta h_(t-1),    e = r - mu

The search needs a box, and the stationary region is a simplex. So the persistence that the held
parameters leave is a stick, broken three times: for rises, for falls and for beta. Omega and the
breaks are searched as log(1 + value / knee). That straightens the ridge of constant long-run
variance, and leaves every edge at a finite distance.
"""

import math

import numpy as np

from ..jit.decorators import Matrix, Vector, kernel, reduction, scalar
from ..numerics.multistart import CONVERGED, VALUE, explore
from ..numerics.optimize import Data, Search, as_objective, minimize_beside
from ..numerics.vecmath import log

LEAST_OMEGA = 1e-8  # As a share of the variance.
MOST_PERSISTENCE = 1.0 - 1e-10

_OMEGA_KNEE, _SHOCK_KNEE, _SLACK_KNEE = 0.005, 0.03, 0.005
# The context: the five parameters at the box's origin, then these.
_START, _STICK, _RISE_ALPHA, _RISE_GAMMA = range(5, 9)
_WORK_ROWS = 7

# Where to search from: the weight of yesterday's shock, the share of the rest that beta does not
# take, and the long-run variance over the sample's. Outliers give the likelihood several peaks.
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


@scalar
def _fill_paths(returns: Vector, params: Vector, start: float, work: Matrix) -> None:
    """Rows 0 to 4: the variance's derivatives. Row 5: the variance. Row 6: the adjoint.

    The adjoint is the likelihood's total derivative in each day's variance. With it, the
    variance's second derivatives need no recursions of their own.
    """
    mu, omega, alpha, gamma, beta = params[0], params[1], params[2], params[3], params[4]
    by_mu, by_omega, by_alpha, by_gamma, by_beta = 0.0, 1.0, start, 0.5 * start, start
    variance = omega + (alpha + 0.5 * gamma + beta) * start
    for t in range(returns.size):
        work[0, t], work[1, t], work[2, t] = by_mu, by_omega, by_alpha
        work[3, t], work[4, t], work[5, t] = by_gamma, by_beta, variance
        shock = returns[t] - mu
        fall = 0.5 * (shock - abs(shock))
        response = alpha * shock + gamma * fall
        by_mu = beta * by_mu - (response + response)
        by_omega = beta * by_omega + 1.0
        by_alpha = beta * by_alpha + shock * shock
        by_gamma = beta * by_gamma + fall * shock
        by_beta = beta * by_beta + variance
        variance = beta * variance + (omega + response * shock)
    adjoint = 0.0
    for t in range(returns.size - 1, -1, -1):
        work[6, t] = adjoint  # The next day's, which is what this day's terms feed.
        inverse, shock = 1.0 / work[5, t], returns[t] - mu
        adjoint = beta * adjoint + 0.5 * inverse * (1.0 - shock * shock * inverse)


@reduction
def _direct_terms(returns: Vector, mu: float, work: Matrix, grad: Vector, hess: Matrix) -> float:
    """The value, the gradient, and the Hessian's terms in the variance's first derivatives."""
    value = g0 = g1 = g2 = g3 = g4 = h00 = h10 = h20 = h30 = h40 = 0.0
    h11 = h21 = h31 = h41 = h22 = h32 = h42 = h33 = h43 = h44 = 0.0
    for t in range(returns.size):
        d0, d1, d2, d3, d4 = work[0, t], work[1, t], work[2, t], work[3, t], work[4, t]
        inverse, shock = 1.0 / work[5, t], returns[t] - mu
        pull = shock * inverse
        square = shock * pull
        slope, bend = 0.5 * inverse * (1.0 - square), inverse * inverse * (square - 0.5)
        value += log(work[5, t]) + square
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
    return 0.5 * value


@reduction
def _add_adjoint_terms(returns: Vector, params: Vector, work: Matrix, hess: Matrix) -> None:
    """The Hessian's terms in the variance's second derivatives."""
    mu, alpha, gamma = params[0], params[2], params[3]
    h00 = h20 = h30 = h40 = h41 = h42 = h43 = h44 = 0.0
    for t in range(returns.size):
        adjoint, shock = work[6, t], returns[t] - mu
        after_fall = adjoint if shock < 0.0 else 0.0
        h00 += alpha * adjoint + gamma * after_fall
        h20 += adjoint * shock
        h30 += after_fall * shock
        h40 += adjoint * work[0, t]
        h41 += adjoint * work[1, t]
        h42 += adjoint * work[2, t]
        h43 += adjoint * work[3, t]
        h44 += adjoint * work[4, t]
    hess[0, 0] += 2.0 * h00
    hess[2, 0] -= 2.0 * h20
    hess[3, 0] -= 2.0 * h30
    hess[4, 0] += h40
    hess[4, 1] += h41
    hess[4, 2] += h42
    hess[4, 3] += h43
    hess[4, 4] += 2.0 * h44


@scalar
def _share(coordinate: float, knee: float) -> float:
    share = knee * math.expm1(coordinate)
    return share if share < 1.0 - 1e-14 else 1.0  # Exactly 1 on the upper bound.


@kernel
def _unpack(theta: Vector, context: Vector, params: Vector) -> tuple[float, float, float]:
    """Fill `params`, and return the three breaks of the stick."""
    rise, fall = _share(theta[2], _SHOCK_KNEE), _share(theta[3], _SHOCK_KNEE)
    slack, stick = _share(theta[4], _SLACK_KNEE), context[_STICK]
    params[0] = theta[0]
    params[1] = context[1] + _OMEGA_KNEE * math.expm1(theta[1])
    params[2] = context[2] + stick * context[_RISE_ALPHA] * rise
    params[3] = context[3] + stick * (context[_RISE_GAMMA] * rise + 2.0 * (1.0 - rise) * fall)
    params[4] = context[4] + stick * (1.0 - rise) * (1.0 - fall) * (1.0 - slack)
    return rise, fall, slack


@kernel
def objective(data: Data, theta: Vector, grad: Vector, hess: Matrix) -> float:
    """The negative quasi-log-likelihood, less its constant. `data.weights` is scratch space."""
    returns, context, scratch = data.points, data.context, np.zeros((13, 5))
    work = data.weights.reshape(_WORK_ROWS, returns.size)
    params, slope, speed = scratch[0], scratch[1], scratch[2]
    bend, jacobian = scratch[3:8], scratch[8:]
    rise, fall, slack = _unpack(theta, context, params)
    _fill_paths(returns, params, context[_START], work)
    value = _direct_terms(returns, params[0], work, slope, bend)
    _add_adjoint_terms(returns, params, work, bend)

    # From the parameters to (mu, omega, rise, fall, slack).
    stick = context[_STICK]
    jacobian[0, 0] = jacobian[1, 1] = 1.0
    jacobian[2, 2] = stick * context[_RISE_ALPHA]
    jacobian[3, 2] = stick * (context[_RISE_GAMMA] - 2.0 * fall)
    jacobian[3, 3] = 2.0 * stick * (1.0 - rise)
    jacobian[4, 2] = -stick * (1.0 - fall) * (1.0 - slack)
    jacobian[4, 3] = -stick * (1.0 - rise) * (1.0 - slack)
    jacobian[4, 4] = -stick * (1.0 - rise) * (1.0 - fall)
    hess[3, 2] = stick * ((1.0 - slack) * slope[4] - 2.0 * slope[3])
    hess[4, 2] = stick * (1.0 - fall) * slope[4]
    hess[4, 3] = stick * (1.0 - rise) * slope[4]
    # And from those to theta, in which each but mu has equal first and second derivatives.
    speed[0], speed[1] = 1.0, params[1] - context[1] + _OMEGA_KNEE
    speed[2], speed[3], speed[4] = rise + _SHOCK_KNEE, fall + _SHOCK_KNEE, slack + _SLACK_KNEE
    for i in range(5):
        grad[i] = 0.0
        for k in range(i, 5):
            grad[i] += slope[k] * jacobian[k, i] * speed[i]
        for j in range(i + 1):
            total = hess[i, j]
            for k in range(i, 5):
                for m in range(j, 5):
                    total += jacobian[k, i] * bend[max(k, m), min(k, m)] * jacobian[m, j]
            hess[i, j] = total * speed[i] * speed[j]
        hess[i, i] += grad[i] if i else 0.0
    return value


@kernel
def _lay_out(held: Vector, start: float) -> tuple[Vector, Search]:
    """The objective's context and the box, for parameters that are NaN where free."""
    free_omega, free_alpha = math.isnan(held[1]), math.isnan(held[2])
    free_gamma, free_beta = math.isnan(held[3]), math.isnan(held[4])
    context, lower, upper = np.zeros(9), np.zeros(5), np.zeros(5)
    context[1] = LEAST_OMEGA if free_omega else held[1]
    context[2] = held[2] if not free_alpha else 0.0 if free_gamma else max(-held[3], 0.0)
    context[3] = -context[2] if free_gamma else held[3]
    context[4] = 0.0 if free_beta else held[4]
    context[_START] = start
    context[_STICK] = max(MOST_PERSISTENCE - context[2] - 0.5 * context[3] - context[4], 0.0)
    context[_RISE_ALPHA], context[_RISE_GAMMA] = (2.0, -2.0) if free_gamma else (1.0, 0.0)
    lower[0], upper[0] = (-math.inf, math.inf) if math.isnan(held[0]) else (held[0], held[0])
    upper[1] = math.inf if free_omega else 0.0
    upper[2] = math.log1p(1.0 / _SHOCK_KNEE) if free_alpha else 0.0
    upper[3] = math.log1p(1.0 / _SHOCK_KNEE) if free_gamma else 0.0
    upper[4] = math.log1p(1.0 / _SLACK_KNEE)
    lower[4] = 0.0 if free_beta else upper[4]
    return context, Search(lower, upper, 1e-9, 200, True)


@kernel
def fit_garch(returns: Vector, start: float, starts: Matrix, params: Vector) -> bool:
    """Replace the NaNs in `params` by estimates; returns whether the search converged.

    `returns` have a mean square of 1 about their mean or a held mu, which is 0. `start` stands
    for the variance and the squared shock before the first day.
    """
    context, search = _lay_out(params, start)
    sides = 2.0 if search.upper[2] > 0.0 and search.upper[3] > 0.0 else 1.0
    thetas = np.zeros((starts.shape[0], 5))
    for row in range(starts.shape[0]):
        weight, slack, level = starts[row, 0], starts[row, 1], starts[row, 2]
        thetas[row, 1] = math.log1p(level * (1.0 - weight) * slack / _OMEGA_KNEE)
        thetas[row, 2] = thetas[row, 3] = math.log1p(weight / sides / _SHOCK_KNEE)
        thetas[row, 4] = math.log1p(slack / _SLACK_KNEE)
    data = Data(returns, np.empty(_WORK_ROWS * returns.size), context)
    minima = explore(as_objective(objective), data, thetas[:_FIRST_STARTS], search)
    if minima.shape[0] == 0:
        return False
    best, least, converged = minima[0], minima[0, VALUE], minima[0, CONVERGED] == 1.0
    if minima.shape[0] > 1 or least > 0.5 * returns.size - _CLEAR_GAIN:
        for row in range(_FIRST_STARTS, starts.shape[0]):
            value, ended = minimize_beside(
                as_objective(objective), data, thetas[row], search, minima
            )
            if value < least:
                best, least, converged = thetas[row], value, ended
    _unpack(best, context, params)
    return bool(converged)
