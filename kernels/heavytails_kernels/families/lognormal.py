"""The lognormal distribution; params = (mu, sigma), the mean and deviation of the logarithm."""

import math

import numpy as np

from ..contract.result import OUTSIDE_SUPPORT, PARAMS, refuse, report
from ..contract.sample import Sample
from ..jit.decorators import Vector, kernel, scalar
from ..numerics.mills import mean_overshoot
from ..numerics.special import normal_logcdf
from ..numerics.vecmath import LOG_2PI, log, log1mexp
from . import normal

_SERIES_RATE = 1e-4  # Under this, the closed form of `log_growth_beyond` cancels.


@scalar
def log_ratio(x: float, unit: float) -> float:
    """log(x / unit), also where the ratio leaves the range of floats."""
    direct, apart = log(x / unit), log(x) - math.log(unit)
    return direct if abs(direct) < 700.0 else apart


@kernel
def log_growth_beyond(z: float, rate: float) -> float:
    """log E[(exp(rate Z) - exp(rate z)) / rate; Z > z], for a standard normal Z."""
    log_tail = normal_logcdf(-z)
    if log_tail == -math.inf:
        return -math.inf
    if abs(rate) * max(-z, 1.0) < _SERIES_RATE * max(z, 1.0):
        # The first three moments of Z - z, given that it is positive.
        first = mean_overshoot(z) if z > 0.0 else math.exp(-0.5 * (z * z + LOG_2PI) - log_tail) - z
        second = max(1.0 - z * first, 0.0) if z < 1e3 else 2.0 * first * first
        third = 2.0 * first - z * second if z < 30.0 else 3.0 * first * second
        return rate * z + log_tail + math.log(first + rate * (second / 2.0 + rate * third / 6.0))
    whole, at_z = 0.5 * rate * rate + normal_logcdf(rate - z), rate * z + log_tail
    return max(whole, at_z) + log1mexp(-abs(whole - at_z)) - math.log(abs(rate))


@kernel
def logpdf(x: Vector, params: Vector, out: Vector) -> None:
    mu, sigma = params[0], params[1]
    log_peak = -0.5 * LOG_2PI - math.log(sigma)
    for i in range(x.size):
        log_x = log(x[i])
        out[i] = log_peak - 0.5 * ((log_x - mu) / sigma) ** 2 - log_x if x[i] > 0.0 else -math.inf


@kernel
def log_tails(x: Vector, params: Vector, log_below: Vector, log_above: Vector) -> None:
    logs = np.empty(x.size)
    for i in range(x.size):
        logs[i] = log(x[i])
    normal.log_tails(logs, params, log_below, log_above)


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    normal.quantile(below, above, params, out)
    for i in range(out.size):
        out[i] = math.exp(out[i])


@kernel
def excess(x: Vector, params: Vector, upper: bool, out: Vector) -> None:
    mu, sigma, side = params[0], params[1], 1.0 if upper else -1.0
    for i in range(x.size):
        z = (math.log(x[i]) - mu) / sigma
        out[i] = sigma * math.exp(mu + log_growth_beyond(side * z, side * sigma))


@kernel
def fit(sample: Sample, settings: Vector, row: Vector) -> None:
    values = sample.values
    if values[0] <= 0.0:
        refuse(row, OUTSIDE_SUPPORT)
        return
    ratios = np.empty(values.size)
    for i in range(values.size):
        ratios[i] = log_ratio(values[i], sample.centre)
    mean, sigma, loglik = normal.fit_moments(ratios, ratios[values.size // 2])
    row[PARAMS], row[PARAMS + 1] = math.log(sample.centre) + mean, sigma
    report(row, loglik - values.size * row[PARAMS], 0, True)
