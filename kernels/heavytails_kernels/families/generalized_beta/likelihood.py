"""The likelihood that GBT, GB2 and GB share, of the data's log-odds or logarithms z.

With d = a (z - mode), E = e^d - 1 and h = (p - g q) / (p + q), the log-density of z is

    log(a (1 + g)) + log_peak(p, q) + p d - (p + q) log(1 + h E) + (q - 1) log(1 - g E)

where the cut g is GB's (1 - c) p / q, and 0 for the other two.
"""

import math
from typing import NamedTuple

import numpy as np

from ...contract.sample import mean_distance
from ...jit.decorators import Matrix, Vector, kernel, reduction
from ...numerics.compress import compress
from ...numerics.multistart import CONVERGED, VALUE, descend
from ...numerics.optimize import Data, Objective, Search
from ...numerics.vecmath import log1p
from .log_odds import bend, log_peak

_EXACT_TOP = 12  # GB's likelihood bends sharply at the largest values, so they are not merged.
_DIFFERENCE = 1e-5
_GUIDED_TOLERANCE, _GUIDED_STEPS = 1e-10, 8
_GUIDED_ERROR = 0.01  # Compression that moves the log-likelihood by more is no guide.

# The context that all the data of a `Standardised` share.
SPREAD, PARAMETERISATION, COARSE_SIZE = range(3)


class Score(NamedTuple):
    """A log-likelihood and its partial derivatives."""

    value: float
    log_a: float
    mode: float
    p: float
    q: float
    cut: float


class Standardised(NamedTuple):
    """Values as (z - centre) / spread, in full and compressed."""

    full: Data
    coarse: Data
    both: Data  # The compressed points, and then the full ones.
    centre: float
    spread: float


@reduction
def score(
    data: Data, a: float, mode: float, p: float, q: float, cut: float, has_cut: bool
) -> Score:
    """The log-likelihood and its gradient.

    Without `has_cut`, the cut is 0 and its slope is skipped.
    """
    points, weights = data.points, data.weights
    share, rest = max(p - cut * q, 0.0) / (p + q), q * (1.0 + cut) / (p + q)
    turn = math.log(rest / share)
    size = remainders = logs = ratios = pulls = levers = 0.0
    for i in range(points.size):
        d = a * (points[i] - mode)
        parts = bend(d, share, rest, turn)
        pull = weights[i] * (p - (p + q) * parts.slope)
        size += weights[i]
        remainders += weights[i] * parts.remainder
        logs += weights[i] * parts.log_base
        ratios += weights[i] * parts.ratio
        pulls += pull
        levers += pull * d
    gaps = growths = 0.0
    if has_cut:
        for i in range(points.size):
            d = a * (points[i] - mode)
            growth = min(bend(d, 0.0, 1.0, math.inf).growth, 1e300)
            inverse_gap = weights[i] / (1.0 - cut * growth)
            pull = (1.0 - q) * cut * (1.0 + growth) * inverse_gap
            gaps += weights[i] * log1p(-cut * growth)
            growths += growth * inverse_gap
            pulls += pull
            levers += pull * d
    peak, peak_by_p, peak_by_q = log_peak(p, q)
    height = peak + math.log(a) + math.log1p(cut)
    return Score(
        size * height + p * remainders - q * logs + (q - 1.0) * gaps,
        size + levers,
        -a * pulls,
        size * peak_by_p + remainders - ratios * rest,
        size * peak_by_q + gaps - logs + ratios * (share + cut),
        size / (1.0 + cut) + q * ratios - (q - 1.0) * growths,
    )


@kernel
def standardise_in_place(z: Vector) -> Standardised:
    """Standardise and compress sorted values.

    If all are equal the spread is 0, and the rest is void.
    """
    centre = z[z.size // 2]
    spread = mean_distance(z, centre)
    for i in range(z.size):
        z[i] = (z[i] - centre) / spread if spread > 0.0 else 0.0
        z[i] = max(z[i], z[i - 1]) if i > 0 else z[i]  # A logarithm's rounding can swap two.
    merged = max(z.size - _EXACT_TOP, 0)
    nodes, shares = compress(z[:merged])
    count = nodes.size + z.size - merged
    points, weights = np.empty(count + z.size), np.ones(count + z.size)
    for i in range(count):
        points[i] = nodes[i] if i < nodes.size else z[z.size - count + i]
        weights[i] = shares[i] if i < nodes.size else 1.0
    for i in range(z.size):
        points[count + i] = z[i]
    context = np.zeros(COARSE_SIZE + 1)
    context[SPREAD], context[COARSE_SIZE] = spread, count
    both = Data(points, weights, context)
    coarse, full = _split(both)
    return Standardised(full, coarse, both, centre, spread)


@kernel
def _split(both: Data) -> tuple[Data, Data]:
    points, weights, context = both
    count = int(context[COARSE_SIZE])
    coarse = Data(points[:count], weights[:count], context)
    return coarse, Data(points[count:], weights[count:], context)


@kernel
def guide(objective: Objective, both: Data, theta: Vector, grad: Vector, hess: Matrix) -> float:
    """An objective of the full data, with a Hessian from differences on the compressed ones."""
    (coarse, full), moved, here = _split(both), theta.copy(), np.empty(theta.size)
    objective(coarse, theta, here, hess)
    for i in range(theta.size):
        step = -_DIFFERENCE if theta[i] > 0.5 else _DIFFERENCE  # Into every coordinate's range.
        moved[i] += step
        if not objective(coarse, moved, grad, hess) < math.inf:
            return math.inf
        for j in range(theta.size):
            hess[max(i, j), min(i, j)] += (1.0 if i == j else 0.5) * (grad[j] - here[j]) / step
        moved[i] = theta[i]
    return objective(full, theta, grad, hess)


@kernel
def finish(
    objective: Objective, guided: Objective, data: Standardised, start: Vector, search: Search
) -> Vector:
    """The minimum on the full data near a coarse one. `guided` is the objective under `guide`.

    That needs a fifth as many passes over the data, but stalls if compression distorts the Hessian.
    The search then falls back on BFGS.
    """
    quick = Search(search.lower, search.upper, _GUIDED_TOLERANCE, _GUIDED_STEPS, True)
    found = descend(guided, data.both, start, quick)
    if found[CONVERGED] == 1.0 and abs(found[VALUE] - start[VALUE]) < _GUIDED_ERROR:
        return found
    return descend(objective, data.full, start, search)
