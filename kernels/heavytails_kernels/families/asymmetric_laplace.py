"""The asymmetric Laplace distribution; params = (theta, kappa, sigma)."""

import math
from typing import NamedTuple

import numpy as np

from ..contract.result import OWN_FLAG, PARAMS, TOO_FEW_DISTINCT, refuse, report
from ..contract.sample import Sample
from ..jit.decorators import Vector, kernel, scalar
from ..jit.intrinsics import to_bits
from ..numerics.ranks import count_at_most, count_below
from .laplace import two_sided_excess, two_sided_log_tails, two_sided_logpdf, two_sided_quantile
from .normal import fit_moments

ONE_SIDED = OWN_FLAG << 0


class LaplaceFit(NamedTuple):
    """An asymmetric Laplace fit, by the scale on each side. A scale of 0 makes it exponential."""

    position: float
    left: float
    right: float
    loglik: float


@scalar
def _scales(params: Vector) -> tuple[float, float]:
    scale = params[2] * math.sqrt(0.5)
    return scale * params[1], scale / params[1]


@kernel
def logpdf(x: Vector, params: Vector, out: Vector) -> None:
    left, right = _scales(params)
    two_sided_logpdf(x, params[0], left, right, out)


@kernel
def log_tails(x: Vector, params: Vector, log_below: Vector, log_above: Vector) -> None:
    left, right = _scales(params)
    two_sided_log_tails(x, params[0], left, right, log_below, log_above)


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    left, right = _scales(params)
    two_sided_quantile(below, above, params[0], left, right, out)


@kernel
def excess(x: Vector, params: Vector, upper: bool, out: Vector) -> None:
    left, right = _scales(params)
    two_sided_excess(x, params[0], left, right, upper, out)


@kernel
def _first_least(values: Vector) -> int:
    """The index of the first least of non-negative values. Compared as integers, they vectorise."""
    least = to_bits(math.inf)
    for i in range(values.size):
        least = min(least, to_bits(values[i]))
    place = values.size - 1
    for i in range(values.size):
        place = min(place, i if to_bits(values[i]) == least else values.size)
    return place


@kernel
def best_laplace(values: Vector, first: int, stop: int) -> LaplaceFit:
    """The best fit with its peak on one of the sorted values[first:stop].

    With P and M the summed distances to the values above and below the peak, the likelihood
    falls with sqrt(P) + sqrt(M), which is concave between values: so the scan is exact.
    """
    size = values.size
    above, below, squares = np.empty(size), np.empty(size), np.empty(size)
    above[size - 1] = below[0] = above_sum = below_sum = count = 0.0
    for i in range(size - 1):  # Sums of gaps: nothing cancels.
        count, j = count + 1.0, size - 2 - i
        below_sum += count * (values[i + 1] - values[i])
        above_sum += count * (values[j + 1] - values[j])
        below[i + 1], above[j] = below_sum, above_sum
    for i in range(size):
        squares[i] = below[i] + above[i] + 2.0 * math.sqrt(below[i] * above[i])
    best = first + _first_least(squares[first:stop])
    best_below, least_square = below[best], squares[best]
    root = math.sqrt(least_square) / size
    left, right = root * math.sqrt(best_below), root * math.sqrt(above[best])
    return LaplaceFit(values[best], left, right, -size * (1.0 + math.log(left + right)))


@kernel
def write_params(laplace: LaplaceFit, row: Vector) -> None:
    row[PARAMS] = laplace.position
    row[PARAMS + 1] = math.sqrt(laplace.left / laplace.right)
    row[PARAMS + 2] = math.sqrt(2.0 * laplace.left * laplace.right)


@kernel
def fit(sample: Sample, settings: Vector, row: Vector) -> None:
    values = sample.values
    if sample.distinct < 3:
        refuse(row, TOO_FEW_DISTINCT)
        return
    first, stop = count_at_most(values, values[0]), count_below(values, values[-1])
    best = best_laplace(values, first, stop)
    mean, _, _ = fit_moments(values, sample.centre)
    exponential_scale = min(mean - values[0], values[-1] - mean)
    write_params(best, row)
    report(row, best.loglik, ONE_SIDED if exponential_scale < best.left + best.right else 0, True)
