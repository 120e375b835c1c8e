"""EM for the NL and GNL, hiding the gamma time and the normal part.

Every expectation that the M step needs is a score of the mixture, so one evaluation of the
likelihood is the E step.
"""

import math

import numpy as np

from ...contract.result import TOO_MANY_TIES, refuse, report
from ...contract.sample import Sample
from ...jit.decorators import Vector, kernel
from ...numerics.optimize import Data
from ...numerics.special import digamma, trigamma
from .likelihood import mixture_loglik
from .nodes import FULL_DEPTH, Shape
from .space import (
    CONTEXT_SIZE,
    DEPTH,
    FAMILY,
    GNL,
    LARGEST_RHO,
    LEAST_RHO,
    S_FLOOR,
    Law,
    distinct_points,
    edge_flags,
    write_law,
)

TOLERANCE, MAX_STEPS = range(FAMILY + 1, FAMILY + 3)

_STEPS_PER_CHECK = 50


@kernel
def _shift_digamma(rho: float, change: float) -> float:
    """The shape whose digamma is `change` more than rho's, within the limits on rho."""
    target = digamma(rho) + change
    for _ in range(50):  # Newton's method in log rho, where digamma is concave.
        step = (target - digamma(rho)) / (rho * trigamma(rho))
        rho *= math.exp(min(max(step, -1.0), 1.0))
        if abs(step) < 1e-9:
            break
    return min(max(rho, LEAST_RHO), LARGEST_RHO)


@kernel
def _maximise(family: int, law: Law, scores: Vector) -> Law:
    """The M step, from the mean scores in (m, d, s^2, c, rho)."""
    m, s, a, b, rho = law
    variance, c, d = s * s, 2.0 * a * b, a - b
    mean_time = rho + d * scores[1] + c * scores[3]
    turn = c * scores[1] / mean_time
    m += variance * scores[0]
    variance += variance * variance * (2.0 * scores[2] - scores[0] ** 2)
    c += 2.0 * c * c * scores[3] - turn * turn * mean_time
    d += turn
    if family == GNL:
        # Above the floor and at rho >= 1 alike, the clipped value is the constrained maximum.
        rho = max(_shift_digamma(rho, scores[4]), 1.0 if s < S_FLOOR else 0.0)
    s = max(math.sqrt(variance), S_FLOOR if rho < 1.0 else 0.0)
    larger = 0.5 * (math.sqrt(d * d + 2.0 * c) + abs(d))
    smaller = 0.5 * c / larger
    return Law(m, s, larger, smaller, rho) if d > 0.0 else Law(m, s, smaller, larger, rho)


@kernel
def fit(sample: Sample, settings: Vector, row: Vector) -> None:
    family, tolerance = int(settings[FAMILY]), settings[TOLERANCE]
    most_steps = int(settings[MAX_STEPS])
    size, unit = sample.values.size, sample.spread
    if 2 * sample.ties > size:
        refuse(row, TOO_MANY_TIES)
        return
    points, weights = distinct_points(sample)
    context, scores, unused = np.zeros(CONTEXT_SIZE), np.empty(5), np.empty((5, 5))
    context[DEPTH] = FULL_DEPTH
    data = Data(points, weights, context)
    law = Law(0.0, 0.6, 1.2, 1.2, 0.5) if family == GNL else Law(0.0, 0.6, 0.85, 0.85, 1.0)
    loglik, mark, last_gain, converged = -math.inf, -math.inf, math.inf, False
    for step in range(most_steps + 1):
        shape = Shape(law.s, law.a, law.b, law.rho)
        loglik = mixture_loglik(data, law.m, shape, scores, unused)
        if step % _STEPS_PER_CHECK == 0:
            # Gains fall geometrically, so those still to come can be summed (Aitken).
            gain, mark = loglik - mark, loglik
            shrink = gain / last_gain
            converged = gain < tolerance and gain * shrink < tolerance * (1.0 - shrink)
            converged, last_gain = converged or gain < 1e-6 * tolerance, gain
        if converged or step == most_steps or not math.isfinite(loglik):
            break
        for i in range(5):
            scores[i] /= size
        law = _maximise(family, law, scores)
    flags = edge_flags(family, law, math.log(law.s), sample)
    m = sample.centre + unit * law.m
    write_law(family, Law(m, unit * law.s, unit * law.a, unit * law.b, law.rho), row)
    report(row, loglik - size * math.log(unit), flags, converged)
