"""The likelihood that GBT, GB2 and GB share, of the data's log-odds or logarithms z.

With d = a (z - mode), E = e^d - 1 and h = (p - g q) / (p + q), the log-density of z is

    log(a (1 + g)) + log_peak(p, q) + p d - (p + q) log(1 + h E) + (q - 1) log(1 - g E)

where the cut g is GB's (1 - c) p / q, and 0 for the other two.
"""

import math
from typing import NamedTuple

import numpy as np

from ...contract.sample import mean_distance
from ...jit.decorators import Vector, kernel, reduction
from ...numerics.compress import compress
from ...numerics.optimize import Data
from ...numerics.vecmath import log1p
from .log_odds import bend, log_peak

_EXACT_TOP = 12  # GB's likelihood bends sharply at the largest values, so they are not merged.


class Score(NamedTuple):
    """A log-likelihood and its partial derivatives."""

    value: float
    log_a: float
    mode: float
    p: float
    q: float
    cut: float


class Standardised(NamedTuple):
    """Values as (z - centre) / spread, in full and compressed. Each context is (spread,)."""

    full: Data
    rough: Data
    centre: float
    spread: float


@reduction
def score(data: Data, a: float, mode: float, p: float, q: float, cut: float) -> Score:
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
    if data.context.size > 1:  # GB, which needs the slope in the cut even where the cut is 0.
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
    """From sorted values. The spread is 0 if they are all equal, and then nothing else holds."""
    centre = z[z.size // 2]
    spread = mean_distance(z, centre)
    ones, context = np.empty(z.size), np.full(1, spread)
    for i in range(z.size):
        z[i] = (z[i] - centre) / spread if spread > 0.0 else 0.0
        z[i] = max(z[i], z[i - 1]) if i > 0 else z[i]  # A logarithm's rounding can swap two.
        ones[i] = 1.0
    merged = max(z.size - _EXACT_TOP, 0)
    nodes, shares = compress(z[:merged])
    count = nodes.size + z.size - merged
    points, weights = np.empty(count), np.empty(count)
    for i in range(count):
        points[i] = nodes[i] if i < nodes.size else z[z.size - count + i]
        weights[i] = shares[i] if i < nodes.size else 1.0
    return Standardised(Data(z, ones, context), Data(points, weights, context), centre, spread)


@reduction
def total(values: Vector) -> float:
    found = 0.0
    for i in range(values.size):
        found += values[i]
    return found
