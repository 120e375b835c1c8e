"""The pairwise composite likelihood of a t copula's degrees of freedom."""

import math

import numpy as np

from ..jit.decorators import Indices, Matrix, Vector, kernel, reduction
from ..numerics.vecmath import log

MOST_SCORE, NODES_PER_UNIT = 5.0, 64

_LEAST_SHARED_DAYS = 20
_TWINS = 0.999  # A pair this correlated is one series twice, and would dominate the sum.


@reduction
def _shared_correlation(x: Vector, y: Vector) -> tuple[float, int]:
    """The uncentred correlation over the days on which both have values, and their number."""
    xx = xy = yy = 0.0
    days = 0
    for t in range(x.size):
        shared = not math.isnan(x[t] + y[t])
        a, b = (x[t] if shared else 0.0), (y[t] if shared else 0.0)
        xx, xy, yy, days = xx + a * a, xy + a * b, yy + b * b, days + shared
    return xy / math.sqrt(xx * yy), days


@kernel
def _transform(scores: Vector, table: Vector, df: float, shocks: Vector, margins: Vector) -> None:
    """The t value of each normal score, over sqrt(df), and its term in the copula's density."""
    unit = 1.0 / math.sqrt(df)
    for t in range(scores.size):
        place = abs(scores[t]) * NODES_PER_UNIT
        cell = 0 if math.isnan(place) else int(place)
        size = table[cell] + (place - cell) * (table[cell + 1] - table[cell])
        shocks[t] = math.copysign(size * unit, scores[t])
    for t in range(scores.size):
        margins[t] = 0.5 * (df + 1.0) * log(1.0 + shocks[t] * shocks[t])


@reduction
def _pair_terms(x: Vector, y: Vector, of_x: Vector, of_y: Vector, rho: float, df: float) -> float:
    total, inverse = 0.0, 1.0 / (1.0 - rho * rho)
    for t in range(x.size):
        length = (x[t] * x[t] - 2.0 * rho * x[t] * y[t] + y[t] * y[t]) * inverse
        term = of_x[t] + of_y[t] - 0.5 * (df + 2.0) * log(1.0 + length)
        total += 0.0 if math.isnan(length) else term
    return total


@kernel
def pair_likelihoods(
    scores: Matrix, pairs: Indices, dfs: Vector, tables: Matrix, logliks: Vector
) -> int:
    """Add the log-likelihood at each df, up to a constant, and count the pairs that took part.

    `scores` has a row for each series, with NaN in its gaps. A row of `tables` holds the t values
    of the scores 0, 1 / NODES_PER_UNIT, ..., to one node past MOST_SCORE.
    """
    rhos, days = np.empty(len(pairs)), np.zeros(len(pairs), np.int64)
    for p in range(len(pairs)):
        rhos[p], shared = _shared_correlation(scores[pairs[p, 0]], scores[pairs[p, 1]])
        days[p] = shared if shared >= _LEAST_SHARED_DAYS and abs(rhos[p]) < _TWINS else 0
    shocks, margins, used = np.empty(scores.shape), np.empty(scores.shape), 0
    for k in range(dfs.size):
        df, used = dfs[k], 0
        daily = math.lgamma(0.5 * df + 1.0) + math.lgamma(0.5 * df)
        daily -= 2.0 * math.lgamma(0.5 * df + 0.5)
        for i in range(scores.shape[0]):
            _transform(scores[i], tables[k], df, shocks[i], margins[i])
        for p in range(len(pairs)):
            if days[p]:
                i, j = pairs[p, 0], pairs[p, 1]
                terms = _pair_terms(shocks[i], shocks[j], margins[i], margins[j], rhos[p], df)
                logliks[k] += days[p] * daily + terms
                used += 1
    return used
