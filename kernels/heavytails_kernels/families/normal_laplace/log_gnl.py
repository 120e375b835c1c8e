"""The distribution of exp(X) for a GNL X; params = (mu, sigma, alpha, beta, rho)."""

import math

import numpy as np

from ...jit.callback import as_curve
from ...jit.decorators import Indices, Vector, kernel
from ...numerics.quadrature import integrate, integrate_outwards
from . import gnl

# The slots of `_scaled_cdf`'s context, after the five parameters. The last three are scratch.
_LOG_X, _POINT, _LOG_BELOW, _LOG_ABOVE = range(5, 9)


@kernel
def _logs(x: Vector, params: Vector) -> Vector:
    """log x, kept from rounding past the end of a one-sided distribution."""
    logs, m = np.empty(x.size), params[4] * params[0]
    low = m if params[1] == 0.0 and params[3] == math.inf else -math.inf
    high = m if params[1] == 0.0 and params[2] == math.inf else math.inf
    for i in range(x.size):
        logs[i] = min(max(math.log(x[i]), low), high)
    return logs


@kernel
def log_density_at_zero(params: Vector) -> float:
    """The density goes as x^(beta - 1) |log x|^(rho - 1) near 0."""
    mu, sigma, alpha, beta, rho = params[0], params[1], params[2], params[3], params[4]
    if beta != 1.0 or rho != 1.0:
        return math.inf if beta < 1.0 or (beta == 1.0 and rho > 1.0) else -math.inf
    return float(0.5 * sigma * sigma - mu - math.log1p(1.0 / alpha))


@kernel
def logpdf(x: Vector, params: Vector, out: Vector) -> None:
    logs = _logs(x, params)
    for i in range(x.size):
        logs[i] = logs[i] if x[i] > 0.0 else 0.0
    gnl.logpdf(logs, params, out)
    for i in range(x.size):
        out[i] = out[i] - logs[i] if x[i] > 0.0 else log_density_at_zero(params)


@kernel
def log_tails(x: Vector, params: Vector, log_below: Vector, log_above: Vector) -> None:
    gnl.log_tails(_logs(x, params), params, log_below, log_above)


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    gnl.quantile(below, above, params, out)
    for i in range(out.size):
        out[i] = math.exp(out[i])


@kernel
def _scaled_cdf(drop: float, context: Vector) -> float:
    """F(log x - drop) exp(-drop)."""
    context[_POINT] = context[_LOG_X] - drop
    log_below, log_above = context[_LOG_BELOW:_LOG_ABOVE], context[_LOG_ABOVE:]
    gnl.log_tails(context[_POINT:_LOG_BELOW], context, log_below, log_above)
    return math.exp(context[_LOG_BELOW] - drop)


@kernel
def excess(x: Vector, params: Vector, upper: bool, out: Vector) -> None:
    mu, sigma, alpha, beta, rho = params[0], params[1], params[2], params[3], params[4]
    logs = _logs(x, params)
    if alpha <= 1.0:  # There is no mean, and so no tilted distribution.
        context = np.array([mu, sigma, alpha, beta, rho, 0.0, 0.0, 0.0, 0.0])
        for i in range(x.size):
            context[_LOG_X], out[i] = logs[i], math.inf
            if not upper:
                out[i] = x[i] * integrate_outwards(as_curve(_scaled_cdf), context, 0.0, 1.0, 1e-10)
        return
    log_mean = rho * (mu + 0.5 * sigma**2 - math.log1p(-1.0 / alpha) - math.log1p(1.0 / beta))
    tilted = np.array([mu + sigma**2, sigma, alpha - 1.0, beta + 1.0, rho])
    tails, side = np.empty((4, x.size)), 1 if upper else 0
    gnl.log_tails(logs, params, tails[0], tails[1])
    gnl.log_tails(logs, tilted, tails[2], tails[3])
    for i in range(x.size):
        out[i] = abs(math.exp(log_mean + tails[2 + side, i]) - x[i] * math.exp(tails[side, i]))


@kernel
def _gini_integrand(log_frequency: float, params: Vector) -> float:
    """The imaginary part of the characteristic function of X' - X; X' is X tilted by 1."""
    sigma, alpha, beta, rho = params[1], params[2], params[3], params[4]
    t = math.exp(log_frequency)
    size, angle = 2.0 * (sigma * t) ** 2, sigma * sigma * t
    for rate, sign in ((alpha - 1.0, 1.0), (alpha, -1.0), (beta, 1.0), (beta + 1.0, -1.0)):
        size += math.log1p((t / rate) ** 2)
        angle += sign * math.atan(t / rate)
    return math.exp(-0.5 * rho * size) * math.sin(rho * angle)


@kernel
def gini(params: Vector) -> float:
    """2 P(X' > X) - 1, by Gil-Pelaez's inversion. It needs alpha > 1."""
    sigma, alpha, beta, rho = params[1], params[2], params[3], params[4]
    middle = -math.log(math.sqrt(rho) * (sigma + 1.0 / (alpha - 1.0) + 1.0 / beta))
    total = 0.0
    for start in range(-45, 90, 3):  # The integrand fades at least exponentially on both sides.
        curve = as_curve(_gini_integrand)
        total += integrate(curve, params, middle + start, middle + start + 3.0, 1e-11)
    return 2.0 / math.pi * total


@kernel
def take_logs(values: Vector, starts: Indices, logs: Vector, totals: Vector) -> None:
    """The logs of each sorted run, and their sum: NaN for a run that is not all positive."""
    for run in range(totals.size):
        total = 0.0
        for i in range(starts[run], starts[run + 1]):
            logs[i] = 0.0 if values[i] <= 0.0 else math.log(values[i])
            total += math.nan if values[i] <= 0.0 else 0.0 if math.isnan(logs[i]) else logs[i]
        totals[run] = total
