"""The Laplace distribution, with a scale on each side of its peak.

The symmetric distribution has params = (loc, scale). The `two_sided` kernels serve the asymmetric
one too.
"""

import math

from ..contract.result import PARAMS, report
from ..contract.sample import Sample
from ..jit.decorators import Vector, kernel
from ..numerics.vecmath import log1mexp


@kernel
def two_sided_logpdf(x: Vector, peak: float, left: float, right: float, out: Vector) -> None:
    log_peak = -math.log(left + right)
    for i in range(x.size):
        out[i] = log_peak - abs(x[i] - peak) / (left if x[i] < peak else right)


@kernel
def two_sided_log_tails(
    x: Vector, peak: float, left: float, right: float, log_below: Vector, log_above: Vector
) -> None:
    log_left_mass, log_right_mass = -math.log1p(right / left), -math.log1p(left / right)
    for i in range(x.size):
        if x[i] < peak:
            log_below[i] = log_left_mass - (peak - x[i]) / left
            log_above[i] = log1mexp(log_below[i])
        else:
            log_above[i] = log_right_mass - (x[i] - peak) / right
            log_below[i] = log1mexp(log_above[i])


@kernel
def two_sided_quantile(
    below: Vector, above: Vector, peak: float, left: float, right: float, out: Vector
) -> None:
    log_left_mass, log_right_mass = -math.log1p(right / left), -math.log1p(left / right)
    for i in range(out.size):
        log_below = math.log(below[i]) if below[i] < above[i] else math.log1p(-above[i])
        if log_below < log_left_mass:
            out[i] = peak + left * (log_below - log_left_mass)
        else:
            log_above = math.log(above[i]) if above[i] < below[i] else math.log1p(-below[i])
            out[i] = peak - right * (log_above - log_right_mass)


@kernel
def two_sided_excess(
    x: Vector, peak: float, left: float, right: float, upper: bool, out: Vector
) -> None:
    near, far = (right, left) if upper else (left, right)
    for i in range(x.size):
        outward = x[i] - peak if upper else peak - x[i]
        if outward >= 0.0:
            out[i] = near * (near / (near + far)) * math.exp(-outward / near)
        else:
            rest = near * near + far * far * math.expm1(outward / far)
            out[i] = rest / (near + far) - outward


@kernel
def logpdf(x: Vector, params: Vector, out: Vector) -> None:
    two_sided_logpdf(x, params[0], params[1], params[1], out)


@kernel
def log_tails(x: Vector, params: Vector, log_below: Vector, log_above: Vector) -> None:
    two_sided_log_tails(x, params[0], params[1], params[1], log_below, log_above)


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    two_sided_quantile(below, above, params[0], params[1], params[1], out)


@kernel
def excess(x: Vector, params: Vector, upper: bool, out: Vector) -> None:
    two_sided_excess(x, params[0], params[1], params[1], upper, out)


@kernel
def fit(sample: Sample, settings: Vector, row: Vector) -> None:
    row[PARAMS], row[PARAMS + 1] = sample.centre, sample.spread
    report(row, -sample.values.size * (1.0 + math.log(2.0 * sample.spread)), 0, True)
