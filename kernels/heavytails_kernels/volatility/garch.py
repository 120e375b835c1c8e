"""The search for GARCH(1,1) and GJR: for the maximum of `likelihood`, plus any log priors.

The search needs a box, and the stationary region is a simplex. So it uses stick-breaking: the
persistence left by the held parameters is split among rises, falls and beta. Omega and the breaks
are searched as log(1 + value / knee). That straightens the ridge of constant long-run variance, and
leaves every edge at a finite distance.
"""

import math

import numpy as np

from ..contract.warm_start import load_minima, save_minima
from ..jit.decorators import Matrix, Vector, kernel, scalar
from ..numerics.multistart import CONVERGED, VALUE, best_row, insert, multistart
from ..numerics.optimize import Data, Search, as_objective, copy_into, minimize_beside
from .likelihood import ALPHA, BETA, GAMMA, MU, OMEGA, PATH_ROWS, TAIL, quasi_likelihood

LEAST_OMEGA = 1e-8  # As a share of the variance.
MOST_PERSISTENCE = 1.0 - 1e-10

# Theta is laid out as the parameters are, but with the breaks of the stick for the three weights.
_RISE, _FALL, _SLACK = ALPHA, GAMMA, BETA
_SIZE = TAIL + 1
_OMEGA_KNEE, _SHOCK_KNEE, _SLACK_KNEE, _TAIL_KNEE = 0.005, 0.03, 0.005, 0.25
_LEAST_DF, _FIRST_DF, _MOST_DF = 2.2, 6.0, 100.0
_TOLERANCE, _MOST_STEPS = 1e-9, 200

# The robust filter's normal priors, on returns of unit variance. A row has the weights of a sum of
# the parameters, then its mean and its deviation. It counts if its entry of _OWNERS is free.
_PRIORS = np.array(
    [
        [1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.02],
        [0.0, 0.0, 1.0, 0.5, 0.0, 0.01, 0.0005],
        [0.0, 0.0, 1.0, 0.0, 0.0, 0.03, 0.03],
        [0.0, 0.0, 0.0, 1.0, 0.0, 0.06, 0.05],
        [0.0, 0.0, 1.0, 0.5, 1.0, 0.985, 0.02],
    ]
)
_MEAN, _DEVIATION = -2, -1
_OWNERS = (MU, ALPHA, ALPHA, GAMMA, BETA)
# This row is one-sided: a floor under the mean weight of a shock. A calm window can put that at 0,
# and the filter would then ignore a crisis until its next refit.
_FLOOR = 1
# A mean this many standard errors from 0, as that of cash, draws the prior of mu towards itself.
_CLEAR_MEAN = 4.0

# The context holds the parameters at the box's origin, then these. _RISE_ALPHA and _RISE_GAMMA are
# how those two move with the break for rises. Each prior's precision follows, then the paths.
_START, _CAP, _STICK, _RISE_ALPHA, _RISE_GAMMA, _PRIOR_MU, _PRECISIONS = range(TAIL, TAIL + 7)
_PATHS = _PRECISIONS + TAIL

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
ROBUST_STARTS = np.array([[0.07, 0.015, 1.0]])  # The priors seldom leave a second maximum.
# The other starts are tried if these disagree, or gain this little over a constant variance.
_FIRST_STARTS, _CLEAR_GAIN = 3, 40.0

# Warm starts from the last window's minima go on until this share of the values is new, or the best
# log-likelihood moves by this much, as when an outlier enters or leaves.
_MOST_AGE, _MOST_CHANGE = 0.02, 5.0
# Minima near alpha = 0 come and go daily, so a warm start also runs the first starts from this one
# on.
_DAILY_FROM = 1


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
    if params.size > TAIL:
        params[TAIL] = _TAIL_KNEE * math.expm1(theta[TAIL])
    return rise, fall, slack


@scalar
def _add_priors(params: Vector, context: Vector, slope: Vector, bend: Matrix) -> float:
    """The negative log prior, less a constant. Its derivatives are added to the likelihood's."""
    value = 0.0
    for row in range(TAIL):
        error = -(context[_PRIOR_MU] if row == MU else _PRIORS[row, _MEAN])
        for i in range(TAIL):
            error += _PRIORS[row, i] * params[i]
        precision = 0.0 if row == _FLOOR and error > 0.0 else context[_PRECISIONS + row]
        value += 0.5 * precision * error * error
        for i in range(TAIL):
            slope[i] += precision * _PRIORS[row, i] * error
            for j in range(i + 1):
                bend[i, j] += precision * _PRIORS[row, i] * _PRIORS[row, j]
    return value


@kernel
def objective(data: Data, theta: Vector, grad: Vector, hess: Matrix) -> float:
    """The negative quasi-log-likelihood and log prior, less their constants."""
    returns, context, size = data.points, data.context, theta.size
    scratch = np.zeros((3 + 2 * _SIZE, _SIZE))
    paths = context[_PATHS:].reshape(PATH_ROWS, returns.size)
    params, slope, speed = scratch[0, :size], scratch[1], scratch[2]
    bend, jacobian = scratch[3 : 3 + _SIZE], scratch[3 + _SIZE :]
    rise, fall, slack = _unpack(theta, context, params)
    is_symmetric = context[GAMMA] == 0.0 and context[_RISE_GAMMA] == 0.0
    start, cap = context[_START], context[_CAP]
    value = quasi_likelihood(returns, params, start, cap, is_symmetric, paths, slope, bend)
    if size > TAIL:
        value += _add_priors(params, context, slope, bend)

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
    for i in range(TAIL):  # A constant bound lets the compiler unroll these loops.
        grad[i] = 0.0
        for k in range(i, TAIL):
            grad[i] += slope[k] * jacobian[k, i] * speed[i]
        for j in range(i + 1):
            total = hess[i, j]
            for k in range(i, TAIL):
                for m in range(j, TAIL):
                    total += jacobian[k, i] * bend[max(k, m), min(k, m)] * jacobian[m, j]
            hess[i, j] = total * speed[i] * speed[j]
        hess[i, i] += 0.0 if i == MU else grad[i]
    if size > TAIL:
        pace = params[TAIL] + _TAIL_KNEE
        grad[TAIL] = slope[TAIL] * pace
        hess[TAIL, TAIL] = bend[TAIL, TAIL] * pace * pace + grad[TAIL]
        for j in range(TAIL):
            for m in range(j, TAIL):
                hess[TAIL, j] += pace * bend[TAIL, m] * jacobian[m, j] * speed[j]
    return value


@scalar
def _tail_coordinate(df: float) -> float:
    return math.log1p(1.0 / ((df - 2.0) * _TAIL_KNEE))


@kernel
def lay_out(
    returns: Vector, centre: float, held: Vector, start: float, cap: float
) -> tuple[Data, Search]:
    """The objective's data and the box, for the arguments of `fit_garch`."""
    free_omega, free_alpha = math.isnan(held[OMEGA]), math.isnan(held[ALPHA])
    free_gamma, free_beta = math.isnan(held[GAMMA]), math.isnan(held[BETA])
    context = np.zeros(_PATHS + PATH_ROWS * returns.size)
    context[OMEGA] = LEAST_OMEGA if free_omega else held[OMEGA]
    least_alpha = 0.0 if free_gamma else max(-held[GAMMA], 0.0)
    context[ALPHA] = least_alpha if free_alpha else held[ALPHA]
    context[GAMMA] = -context[ALPHA] if free_gamma else held[GAMMA]
    context[BETA] = 0.0 if free_beta else held[BETA]
    context[_START], context[_CAP] = start, cap
    stick = MOST_PERSISTENCE - context[ALPHA] - 0.5 * context[GAMMA] - context[BETA]
    context[_STICK] = max(stick, 0.0)
    context[_RISE_ALPHA], context[_RISE_GAMMA] = (2.0, -2.0) if free_gamma else (1.0, 0.0)
    lower, upper = np.zeros(held.size), np.zeros(held.size)
    lower[MU], upper[MU] = (-math.inf, math.inf) if math.isnan(held[MU]) else (held[MU], held[MU])
    upper[OMEGA] = math.inf if free_omega else 0.0
    upper[_RISE] = math.log1p(1.0 / _SHOCK_KNEE) if free_alpha else 0.0
    upper[_FALL] = math.log1p(1.0 / _SHOCK_KNEE) if free_gamma else 0.0
    upper[_SLACK] = math.log1p(1.0 / _SLACK_KNEE)
    lower[_SLACK] = 0.0 if free_beta else upper[_SLACK]
    if held.size > TAIL:
        lower[TAIL], upper[TAIL] = _tail_coordinate(_MOST_DF), _tail_coordinate(_LEAST_DF)
        context[_PRIOR_MU] = -centre / max(centre * centre * returns.size / _CLEAR_MEAN**2, 1.0)
        for row, owner in enumerate(_OWNERS):
            context[_PRECISIONS + row] = math.isnan(held[owner]) / _PRIORS[row, _DEVIATION] ** 2
    return Data(returns, returns[:0], context), Search(lower, upper, _TOLERANCE, _MOST_STEPS, True)


@kernel
def _thetas_of(starts: Matrix, search: Search) -> Matrix:
    """The rows of `starts`, which are like those of STARTS, in search coordinates."""
    sides = 2.0 if search.upper[_RISE] > 0.0 and search.upper[_FALL] > 0.0 else 1.0
    thetas = np.zeros((starts.shape[0], search.lower.size))
    for row in range(starts.shape[0]):
        weight, slack, level = starts[row]
        thetas[row, OMEGA] = math.log1p(level * (1.0 - weight) * slack / _OMEGA_KNEE)
        thetas[row, _RISE] = thetas[row, _FALL] = math.log1p(weight / sides / _SHOCK_KNEE)
        thetas[row, _SLACK] = math.log1p(slack / _SLACK_KNEE)
        if search.lower.size > TAIL:
            thetas[row, TAIL] = _tail_coordinate(_FIRST_DF)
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
    returns: Vector,
    centre: float,
    start: float,
    cap: float,
    starts: Matrix,
    warm_state: Matrix,
    params: Vector,
) -> bool:
    """Replace the NaNs in `params` by estimates; returns whether the search converged.

    `returns` have a mean square of 1 about their mean or a held mu, which is 0, and was `centre`
    before it was taken off. If `params` has a TAIL, the errors are t and the priors count.
    """
    data, search = lay_out(returns, centre, params, start, cap)
    known = load_minima(warm_state, _MOST_AGE, params.size + 2)
    saved = load_minima(warm_state, _MOST_AGE, params.size)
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
