"""Volatility filters. Every one is a case of the same recursion, with e = r - mu:

    h_t = omega + sum_i alpha_i e_(t-i)^2 + gamma [e_(t-1) < 0] e_(t-1)^2 + beta h_(t-1)

The robust filter first cuts each e^2 down to at most CAP times its own variance.

A filter's *state* is a row of floats: the columns below, then alpha_1 to alpha_p, then the last
p shocks, newest first. It holds all that is needed to carry the recursion on.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..contract.batch import LARGEST_VALUE, LEAST_SPREAD
from ..contract.result import CONSTANT, DEGENERATE, INFINITE, OUT_OF_RANGE, TOO_FEW
from ..contract.warm_start import AGE, new_warm_state
from ..jit.callback import FLOAT, MATRIX, VECTOR, Callback
from ..jit.decorators import Indices, Matrix, Vector, kernel, reduction, scalar
from ..numerics.optimize import copy_into
from ..numerics.sums import sum_of
from ..numerics.vecmath import log
from .arch import fit_arch
from .garch import LEAST_OMEGA, MOST_PERSISTENCE, ROBUST_STARTS, STARTS, fit_garch
from .likelihood import TAIL

# LOG_SIGMAS is the sum of log sigma over the residuals, VARIANCE is the next day's, and START is
# the variance and squared shock before the first day. CAP is inf for the textbook filters.
FLAGS, LOG_SIGMAS, VARIANCE, START, CAP, MU, OMEGA, GAMMA, BETA, ALPHAS = range(10)

# Flags of the filters' own, beside those in `contract.result`.
NO_VARIANCE = 1 << 16
UNCONVERGED = 1 << 17
INTEGRATED = 1 << 18
ON_EDGE = 1 << 19
CONSTRAINED = 1 << 20
STALE = 1 << 21
NOT_ROBUST = 1 << 22  # Set in Python, by comparing two filters.
NO_FIT = TOO_FEW | INFINITE | CONSTANT | OUT_OF_RANGE | NO_VARIANCE | STALE

# Returns whose range is this share of their size differ only by rounding, as those of cash do.
_ROUNDING = 1e-8
_START_DAYS, _START_DECAY = 75, 0.94
# A variance under this share of the window's has collapsed on a run of stale prices. The limit is
# lower on days with a return, since one huge move can leave true variances under 1e-4 of it.
_COLLAPSED, _COLLAPSED_IF_STALE = 1e-6, 1e-4

# estimate(standard, centre, state, warm_state) fills the state's NaNs and returns the flags. It is
# given the returns less their centre and over their root mean square, and the rest in those units.
Estimate = Callable[[Vector, float, Vector, Matrix], float]
ESTIMATE = Callback(FLOAT, VECTOR, FLOAT, VECTOR, MATRIX)
as_estimate = ESTIMATE.converter()


@scalar
def order_of(state: Vector) -> int:
    return (state.size - ALPHAS) // 2


@kernel
def estimate_nothing(standard: Vector, centre: float, state: Vector, warm_state: Matrix) -> float:
    """The estimator of a filter whose parameters are all given, such as EWMA."""
    state[MU] = 0.0
    return 0.0


@kernel
def _regress(standard: Vector, state: Vector, non_negative: bool) -> float:
    order = order_of(state)
    coefficients, variances = np.empty(order + 1), np.empty(standard.size - order + 1)
    constrained = fit_arch(standard, non_negative, coefficients, variances)
    state[MU], state[OMEGA] = 0.0, coefficients[0]
    copy_into(coefficients[1:], state[ALPHAS:])
    return float(CONSTRAINED) if constrained else 0.0


@kernel
def estimate_arch(standard: Vector, centre: float, state: Vector, warm_state: Matrix) -> float:
    return _regress(standard, state, False)


@kernel
def estimate_non_negative_arch(
    standard: Vector, centre: float, state: Vector, warm_state: Matrix
) -> float:
    return _regress(standard, state, True)


@kernel
def estimate_garch(standard: Vector, centre: float, state: Vector, warm_state: Matrix) -> float:
    params = np.array([state[MU], state[OMEGA], state[ALPHAS], state[GAMMA], state[BETA], np.nan])
    start, cap = state[START], state[CAP]
    starts, sought = (STARTS, params[:TAIL]) if cap == math.inf else (ROBUST_STARTS, params)
    converged = fit_garch(standard, centre, start, cap, starts.copy(), warm_state, sought)
    flags = 0 if converged else UNCONVERGED
    mu, omega, alpha, gamma, beta, _ = params
    free_alpha, free_gamma = math.isnan(state[ALPHAS]), math.isnan(state[GAMMA])
    free_beta = math.isnan(state[BETA])
    if (free_alpha or free_gamma or free_beta) and (
        alpha + 0.5 * gamma + beta > MOST_PERSISTENCE - 1e-13
    ):
        flags |= INTEGRATED
    if (
        (math.isnan(state[OMEGA]) and omega <= LEAST_OMEGA)
        or (free_alpha and alpha == 0.0)
        or ((free_alpha or free_gamma) and alpha + gamma <= 0.0)
        or (free_beta and beta == 0.0)
    ):
        flags |= ON_EDGE
    state[MU], state[OMEGA], state[ALPHAS] = mu, omega, alpha
    state[GAMMA], state[BETA] = gamma, beta
    return float(flags)


@scalar
def advance(state: Vector, shock: float) -> None:
    """Move the state on by a day. A sum that is not positive is taken without its negative terms.

    Only least-squares ARCH has such terms, and only days that it was not fitted to need this.
    """
    if shock * shock > state[CAP] * state[VARIANCE]:
        shock = math.copysign(math.sqrt(state[CAP] * state[VARIANCE]), shock)
    order, fall = order_of(state), min(shock, 0.0)
    total = state[GAMMA] * fall * fall + state[BETA] * state[VARIANCE] + state[OMEGA]
    negative = min(state[OMEGA], 0.0)
    for lag in range(order - 1, -1, -1):
        lagged = state[ALPHAS + order + lag - 1] if lag else shock
        state[ALPHAS + order + lag] = lagged
        term = state[ALPHAS + lag] * lagged * lagged
        total += term
        negative += min(term, 0.0)
    state[VARIANCE] = total if total > 0.0 else total - negative


@kernel
def run_filter(returns: Vector, state: Vector, variances: Vector) -> None:
    """Fill each day's variance from the state's start, and leave the state after the last day."""
    order, cap, mu, omega = order_of(state), state[CAP], state[MU], state[OMEGA]
    alpha, gamma, beta = state[ALPHAS], state[GAMMA], state[BETA]
    variance = omega + (alpha + 0.5 * gamma + beta) * state[START]
    if order == 1:  # In registers, which is several times as fast.
        for t in range(returns.size):
            variances[t], shock = variance, returns[t] - mu
            if shock * shock > cap * variance:  # A rare branch costs less than a minimum each day.
                state[VARIANCE] = variance
                advance(state, shock)
                variance = state[VARIANCE]
                continue
            fall = 0.5 * (shock - abs(shock))
            variance = omega + (alpha * shock + gamma * fall) * shock + beta * variance
        state[VARIANCE], state[ALPHAS + 1] = variance, returns[-1] - mu
        return
    state[VARIANCE] = variance
    for t in range(returns.size):
        variances[t] = state[VARIANCE]
        advance(state, returns[t] - mu)


@kernel
def screen_returns(returns: Vector, mu: float) -> int:
    """The flag that refuses these returns, or 0."""
    low, high, zeros = returns[0], returns[0], 0
    for t in range(returns.size):
        low, high = min(low, returns[t]), max(high, returns[t])
        zeros += 1 if returns[t] == 0.0 else 0
    if max(-low, high) == math.inf:
        return INFINITE
    if high - low <= _ROUNDING * abs(high):
        return CONSTANT
    # Taking off a mean turns zeros into a spike of near-ties, which no family would notice.
    if mu != 0.0 and 3 * zeros >= returns.size:
        return STALE
    return OUT_OF_RANGE if max(-low, high) > LARGEST_VALUE or high - low < LEAST_SPREAD else 0


@kernel
def _estimate_in_units(
    estimate: Estimate, returns: Vector, state: Vector, warm_state: Matrix, work: Vector
) -> float:
    """Estimate on standardised returns, so that no unit is special; returns their mean square."""
    centre = sum_of(returns) / returns.size if math.isnan(state[MU]) else state[MU]
    for t in range(returns.size):
        work[t] = (returns[t] - centre) ** 2
    mean_square = sum_of(work) / work.size
    total, weights, weight = 0.0, 0.0, 1.0
    for t in range(min(_START_DAYS, returns.size)):
        total, weights, weight = total + weight * work[t], weights + weight, weight * _START_DECAY
    unit, held_omega = math.sqrt(mean_square), state[OMEGA]
    for t in range(returns.size):
        work[t] = (returns[t] - centre) * (1.0 / unit)
    state[START] = total / weights / mean_square
    state[MU], state[OMEGA] = state[MU] - centre, held_omega / mean_square
    state[FLAGS] = estimate(work, centre / unit, state, warm_state)
    state[START], state[MU] = total / weights, centre + unit * state[MU]
    state[OMEGA] = state[OMEGA] * mean_square if math.isnan(held_omega) else held_omega
    return mean_square


@reduction
def _judge_variances(returns: Vector, variances: Vector, mean_square: float) -> tuple[float, int]:
    """The sum of log sigma, and how many variances have collapsed towards 0."""
    total, low = 0.0, 0
    for t in range(variances.size):
        total += log(variances[t])
        share = _COLLAPSED_IF_STALE if returns[t] == 0.0 else _COLLAPSED
        low += 1 if variances[t] < share * mean_square else 0
    return 0.5 * total, low


@kernel
def _fit_window(
    estimate: Estimate, returns: Vector, skip: int, state: Vector, warm_state: Matrix, out: Vector
) -> None:
    mean_square = _estimate_in_units(estimate, returns, state, warm_state, out)
    run_filter(returns, state, out)
    state[LOG_SIGMAS], collapsed = _judge_variances(returns[skip:], out[skip:], mean_square)
    if not math.isfinite(state[LOG_SIGMAS] + math.log(state[VARIANCE])):
        state[FLAGS] = NO_VARIANCE
    elif collapsed:
        state[FLAGS] = int(state[FLAGS]) | DEGENERATE
    mu = state[MU]
    for t in range(returns.size):
        out[t] = (returns[t] - mu) / math.sqrt(out[t]) if t >= skip else math.nan


@kernel
def filter_windows(
    address: int,
    values: Vector,
    firsts: Indices,
    starts: Indices,
    least_size: int,
    skip: int,
    turnover: float,
    states: Matrix,
    residuals: Vector,
) -> None:
    """Fit a filter to each window, which begins at values[firsts[i]] and may have gaps.

    Its residuals go to residuals[starts[i]:starts[i + 1]], which sets its length, with NaN for the
    first `skip` and NaNs last for the gaps. `states` arrive with NaN for what is to be estimated.
    `turnover` is as in `contract.batch.fit_rows`.
    """
    estimate, warm_state = as_estimate(address), new_warm_state()
    for i in range(states.shape[0]):
        warm_state[0, AGE] += turnover
        state, out = states[i], residuals[starts[i] : starts[i + 1]]
        window, returns, size = values[firsts[i] :], np.empty(out.size), 0
        for t in range(out.size):
            returns[size] = window[t]
            size += 0 if math.isnan(window[t]) else 1
        state[FLAGS] = TOO_FEW if size < least_size else screen_returns(returns[:size], state[MU])
        if state[FLAGS] == 0.0:
            _fit_window(estimate, returns[:size], skip, state, warm_state, out[:size])
        for t in range(0 if int(state[FLAGS]) & NO_FIT else size, out.size):
            out[t] = math.nan


@kernel
def filter_ahead(returns: Vector, state: Vector, sigmas: Vector) -> None:
    """Fill the sigma of each of the returns that come next, moving the state past them."""
    for t in range(returns.size):
        sigmas[t] = math.sqrt(state[VARIANCE])
        advance(state, returns[t] - state[MU])


@kernel
def filter_rows_ahead(
    returns: Vector, every: int, states: Matrix, skips_zeros: NDArray[np.bool_], sigmas: Vector
) -> None:
    """`filter_ahead` from each of the states in turn, over `every` of the returns.

    A state that `skips_zeros` takes them for stale days, which leave it as it is.
    """
    for i in range(states.shape[0]):
        state = states[i].copy()
        for t in range(i * every, i * every + min(every, returns.size - i * every)):
            sigmas[t] = math.sqrt(state[VARIANCE])
            if returns[t] != 0.0 or not skips_zeros[i]:
                advance(state, returns[t] - state[MU])
