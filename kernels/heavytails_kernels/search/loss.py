"""The log-likelihood of data as they were observed: weighted points, and counts in cells."""

import math
from typing import NamedTuple

from ..contract.law import as_log_tails, as_logpdf
from ..jit.decorators import Indices, Matrix, Vector, norefcount
from ..jit.intrinsics import call_python
from ..numerics.optimize import copy_into
from ..numerics.ranks import count_at_most, count_below
from ..numerics.sums import dot
from ..numerics.vecmath import log1mexp

# The rows of `Law.scratch`. A distribution that is written in Python finds its points in ASKED, and
# their number and whether the tails are wanted in MESSAGE. It answers in FIRST and SECOND, from
# column 1.
PARAMETERS, MESSAGE, ASKED, FIRST, SECOND = range(5)
SCRATCH_ROWS = 5
# The columns of MESSAGE for the truncation ranges' log-probabilities: the greatest, and the mean.
LOG_SEEN, MEAN_LOG_SEEN = 2, 3

# A truncation may cut off nearly all the mass, and the likelihood is then a difference of huge
# logarithms. A penalty keeps the greatest log-probability of a range from falling far below this.
LEAST_LOG_SEEN = -500.0


class Law(NamedTuple):
    """How to call a distribution: by its kernels' addresses, or by the id of a Python function."""

    logpdf: int
    log_tails: int
    python: int
    scratch: Matrix  # Wider by 2 than the points and than the cuts.


class Observations(NamedTuple):
    """Cell i runs from edge lows[i] to edge highs[i], where the edges are -inf, the cuts and inf.

    Truncation ranges are the last cells. Each counts minus the total of the data within it.
    """

    points: Vector
    weights: Vector
    cuts: Vector
    lows: Indices
    highs: Indices
    counts: Vector
    baselines: Vector  # Taken off each cell's log-probability, so that the sum is rounded less.
    offset: float  # Added to the log-likelihood.


@norefcount
def is_truncated(data: Observations) -> bool:
    return bool(data.counts.size > 0 and data.counts[-1] < 0.0)


@norefcount
def _ask_python(law: Law, x: Vector, wants_tails: bool) -> None:
    copy_into(x, law.scratch[ASKED])
    law.scratch[MESSAGE, 0], law.scratch[MESSAGE, 1] = x.size, 1.0 if wants_tails else 0.0
    call_python(law.python)


@norefcount
def log_mass(below: Vector, above: Vector, low: int, high: int) -> float:
    """The log-probability between two edges, from the log-tails there.

    The difference is taken in the smaller tail, so that it does not cancel.
    """
    on_left = below[high] < above[low]
    whole, part = (below[high], below[low]) if on_left else (above[low], above[high])
    return whole + log1mexp(part - whole) if part < whole else -math.inf


@norefcount
def log_masses(below: Vector, above: Vector, lows: Indices, highs: Indices, out: Vector) -> None:
    for i in range(out.size):
        out[i] = log_mass(below, above, lows[i], highs[i])


@norefcount
def points_loglik(law: Law, params: Vector, points: Vector, weights: Vector) -> float:
    """The weighted log-likelihood. Leaves the log-densities in scratch[FIRST, 1:]."""
    densities = law.scratch[FIRST, 1 : 1 + points.size]
    if law.python:
        _ask_python(law, points, False)
    else:
        as_logpdf(law.logpdf)(points, params, densities)
    return dot(densities, weights)


@norefcount
def cells_loglik(law: Law, params: Vector, low: float, high: float, data: Observations) -> float:
    """For a distribution on (low, high). It is -inf if a cell that holds a count has no chance."""
    cuts, below, above = data.cuts, law.scratch[FIRST], law.scratch[SECOND]
    first = 0 if law.python else count_at_most(cuts, low)
    stop = max(count_below(cuts, high), first)
    for i in range(cuts.size + 2):
        below[i], above[i] = (-math.inf, 0.0) if i <= first else (0.0, -math.inf)
    if law.python:
        _ask_python(law, cuts, True)
    elif stop > first:
        inner = slice(first + 1, stop + 1)
        as_log_tails(law.log_tails)(cuts[first:stop], params, below[inner], above[inner])
    total, truncated, log_seen, sum_seen = 0.0, 0.0, -math.inf, 0.0
    for i in range(data.counts.size):
        mass = log_mass(below, above, data.lows[i], data.highs[i])
        if not mass > -math.inf:
            return -math.inf
        total += data.counts[i] * (mass - data.baselines[i])
        if data.counts[i] < 0.0:
            truncated, log_seen = truncated - data.counts[i], max(log_seen, mass)
            sum_seen -= data.counts[i] * mass
    if truncated:
        law.scratch[MESSAGE, LOG_SEEN] = log_seen
        law.scratch[MESSAGE, MEAN_LOG_SEEN] = sum_seen / truncated
        total -= truncated * max(log_seen / LEAST_LOG_SEEN - 1.0, 0.0) ** 4
    return total
