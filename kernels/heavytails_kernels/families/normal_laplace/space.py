"""The coordinates in which the NL, GL and GNL are fitted, and how a fit is reported.

Data are measured from their median, in units of their mean distance from it. With a = 1 / alpha,
b = 1 / beta and s = sigma sqrt(rho), theta holds the logs of s, a sqrt(rho), b sqrt(rho) and rho:
the first three are the standard deviations of the distribution's three parts. The location is not
searched, because the fitted mean equals the sample's at every maximum.
"""

import math
from typing import NamedTuple

from ...contract.result import DEGENERATE, OWN_FLAG, PARAMS
from ...contract.sample import Sample, is_spike
from ...jit.decorators import Vector, kernel, scalar
from ...numerics.compress import distinct_values

NORMAL_PART, RIGHT_PART, LEFT_PART, LOG_RHO = range(4)
ABSENT = -50.0  # The coordinate of a tail that is exactly 0.
LOG_VANISHING = math.log(1e-10)  # An s this small moves no likelihood, and is reported as 0.

# An objective's context. The anchor is the sample's mean if IS_MEAN is 1; if it is 0, the anchor
# is a location rho mu to hold. The depth is the quadrature's.
ANCHOR, IS_MEAN, DEPTH, CONTEXT_SIZE = range(4)

FAMILY = 0  # The first setting of every fit kernel, one of these:
GNL, NL, GL = range(3)

S_FLOOR = 0.05  # Holds for rho < 1, where the likelihood is unbounded as s shrinks.
LEAST_RHO, LARGEST_RHO = 0.001, 100.0
LOG_FLOOR, LOG_LEAST_RHO, LOG_LARGEST_RHO = map(math.log, (S_FLOOR, LEAST_RHO, LARGEST_RHO))

SIGMA_AT_FLOOR = OWN_FLAG << 0
GL_LIMIT = OWN_FLAG << 1
AL_LIMIT = OWN_FLAG << 2
NO_RIGHT_TAIL = OWN_FLAG << 3
NO_LEFT_TAIL = OWN_FLAG << 4
NORMAL_LIMIT = OWN_FLAG << 5
RHO_AT_LIMIT = OWN_FLAG << 6
GAMMA_LIMIT = OWN_FLAG << 7
NL_LIMIT = OWN_FLAG << 8
FIRST_FREE_FLAG = OWN_FLAG << 9


class Law(NamedTuple):
    """m + s Z + a G1 - b G2, for G1, G2 ~ Gamma(rho)."""

    m: float
    s: float
    a: float
    b: float
    rho: float


@scalar
def scales(theta: Vector) -> tuple[float, float, float, float]:
    """s, a, b and rho."""
    half = 0.5 * theta[LOG_RHO]
    a, b = math.exp(theta[RIGHT_PART] - half), math.exp(theta[LEFT_PART] - half)
    return math.exp(theta[NORMAL_PART]), a, b, math.exp(theta[LOG_RHO])


@scalar
def location(theta: Vector, context: Vector) -> float:
    """rho mu."""
    _, a, b, rho = scales(theta)
    return float(context[ANCHOR] - context[IS_MEAN] * rho * (a - b))


@scalar
def rho_at(log_rho: float) -> float:
    """exp(log_rho), with the limits exact."""
    if log_rho >= LOG_LARGEST_RHO:
        return LARGEST_RHO
    return LEAST_RHO if log_rho <= LOG_LEAST_RHO else math.exp(log_rho)


@scalar
def law_at(theta: Vector, m: float, sample: Sample) -> Law:
    """The distribution in the data's own units."""
    s, a, b, _ = scales(theta)
    s = 0.0 if theta[NORMAL_PART] <= LOG_VANISHING else s * sample.spread
    a = 0.0 if theta[RIGHT_PART] == ABSENT else a * sample.spread
    b = 0.0 if theta[LEFT_PART] == ABSENT else b * sample.spread
    return Law(sample.centre + m * sample.spread, s, a, b, rho_at(theta[LOG_RHO]))


@scalar
def edge_flags(family: int, law: Law, log_s: float, sample: Sample) -> int:
    """The edges that a fitted distribution lies on; `log_s` is its first coordinate."""
    if law.a == 0.0 and law.b == 0.0:
        return NORMAL_LIMIT
    flags = NO_RIGHT_TAIL if law.a == 0.0 else NO_LEFT_TAIL if law.b == 0.0 else 0
    if law.s == 0.0:
        flags = GAMMA_LIMIT if flags else AL_LIMIT if law.rho == 1.0 else GL_LIMIT * (family != GL)
    elif family == GNL and log_s < LOG_FLOOR and law.rho == 1.0:
        flags |= NL_LIMIT
    if log_s == LOG_FLOOR and law.rho < 1.0:
        flags |= SIGMA_AT_FLOOR | (DEGENERATE if is_spike(sample) else 0)
    return flags | (0 if LEAST_RHO < law.rho < LARGEST_RHO else RHO_AT_LIMIT)


@kernel
def write_law(family: int, law: Law, row: Vector) -> None:
    """Write the parameters in the order of the family's class."""
    m, s, a, b, rho = law
    row[PARAMS], column = m / rho, PARAMS + 1
    if family != GL:
        row[column], column = s / math.sqrt(rho), column + 1
    row[column], row[column + 1] = 1.0 / a, 1.0 / b
    if family != NL:
        row[column + 2] = rho


@kernel
def distinct_points(sample: Sample) -> tuple[Vector, Vector]:
    """The sample's distinct values, standardised, and how often each occurs."""
    points, counts = distinct_values(sample.values, sample.values[:0])
    for i in range(points.size):
        points[i] = (points[i] - sample.centre) * (1.0 / sample.spread)
    return points, counts
