"""The normal distribution; params = (mu, sigma)."""

import math

from ..contract.result import PARAMS, report
from ..contract.sample import Sample
from ..jit.decorators import Vector, kernel, reduction, scalar
from ..numerics.mills import mean_overshoot
from ..numerics.special import normal_logcdf, normal_quantile
from ..numerics.vecmath import LOG_2PI, difference


@kernel
def logpdf(x: Vector, params: Vector, out: Vector) -> None:
    mu, sigma = params[0], params[1]
    log_peak = -0.5 * LOG_2PI - math.log(sigma)
    for i in range(x.size):
        out[i] = log_peak - 0.5 * ((x[i] - mu) / sigma) ** 2


@kernel
def log_tails(x: Vector, params: Vector, log_below: Vector, log_above: Vector) -> None:
    for i in range(x.size):
        z = (x[i] - params[0]) / params[1]
        log_below[i], log_above[i] = normal_logcdf(z), normal_logcdf(-z)


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    for i in range(out.size):
        z = normal_quantile(below[i]) if below[i] < above[i] else -normal_quantile(above[i])
        out[i] = params[0] + params[1] * z


@scalar
def standard_excess(z: float) -> float:
    """E[(Z - z)+] for a standard normal Z."""
    far = abs(z)
    if far > 40.0:
        return max(-z, 0.0)
    overshoot = mean_overshoot(far)
    return math.exp(-0.5 * (far * far + LOG_2PI)) * overshoot / (far + overshoot) + max(-z, 0.0)


@kernel
def excess(x: Vector, params: Vector, upper: bool, out: Vector) -> None:
    for i in range(x.size):
        z = (x[i] - params[0]) / params[1]
        out[i] = params[1] * standard_excess(z if upper else -z)


@reduction
def fit_moments(values: Vector, centre: float) -> tuple[float, float, float]:
    """The mean, the standard deviation (divisor n) and the normal log-likelihood at them."""
    total = square = 0.0
    for i in range(values.size):
        deviation = difference(values[i], centre)
        total += deviation
        square += deviation * deviation
    # A median is within one standard deviation of the mean, so this loses at most one bit.
    offset = total / values.size
    sigma = math.sqrt(square / values.size - offset * offset)
    return centre + offset, sigma, -values.size * (math.log(sigma) + 0.5 * (LOG_2PI + 1.0))


@kernel
def fit(sample: Sample, settings: Vector, row: Vector) -> None:
    row[PARAMS], row[PARAMS + 1], loglik = fit_moments(sample.values, sample.centre)
    report(row, loglik, 0, True)
