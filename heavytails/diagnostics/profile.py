"""Profile-likelihood intervals, for smooth likelihoods that are far from quadratic.

A short sample that happens to look light-tailed gets a fit on or near that edge of the family, and
resamples from it never show the heavy tails that the sample cannot rule out. The likelihood does.
"""

import contextlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtri

from heavytails_kernels.jit.decorators import Matrix, Vector

from ..core.distribution import Distribution
from ..estimation.model import Model
from ..estimation.sample import Sample
from .information import IrregularError, Unconstrained

_MOST_STEPS, _TOLERANCE = 25, 1e-3
_MOST_STARTS = 99
_FARTHEST = 50.0  # In the refits' standard deviations.


def widen_to_profile(
    model: Model,
    dist: Distribution,
    sample: Sample,
    figures_of: Callable[[Distribution], Vector],
    refits: Matrix,
    ends: Matrix,
    level: float,
) -> None:
    """Move `ends`, (2, figures), out to every distribution that the likelihood ratio accepts.

    Each end is searched for from one of the `refits`, whose figures begin with their parameters.
    """
    from scipy.optimize import minimize  # Slow to import.

    line, starts, reached = Unconstrained(model, dist), [], []
    for row in refits[np.isfinite(refits[:, : len(dist.params)]).all(axis=1)][:_MOST_STARTS]:
        with contextlib.suppress(IrregularError):  # This refit is on an edge.
            starts.append(line.point(dict(zip(dist.params, row.tolist(), strict=False))))
            reached.append(row)
    if len(starts) < 2 or not (scales := np.std(starts, axis=0)).all():
        return
    least = sample.loglik(dist) - 0.5 * float(ndtri(0.5 + 0.5 * level)) ** 2
    seen: dict[bytes, tuple[float, Vector]] = {}

    def evaluate(point: Vector) -> tuple[float, Vector]:
        """How far the log-likelihood is above the least accepted one, and the figures."""
        if (key := point.tobytes()) not in seen:
            law = line.law(point * scales)
            slack = -math.inf if law is None else sample.loglik(law) - least
            seen[key] = max(slack, -1e6), ends[0] if law is None else figures_of(law)
        return seen[key]

    def objective(point: Vector, index: int, centre: float, unit: float) -> float:
        return -math.atan((evaluate(point)[1][index] - centre) / unit)  # A figure may be infinite.

    constraint: Any = {"type": "ineq", "fun": lambda point: evaluate(point)[0]}
    points, figures = np.array(starts) / scales, np.array(reached)
    slacks = np.array([evaluate(point)[0] for point in points])
    accepted = np.flatnonzero(slacks >= min(slacks.max(), 0.0))
    for index, own in enumerate(figures.T):
        spread = np.ptp(own[np.isfinite(own)]) if np.isfinite(own).any() else 0.0
        for side, sign in enumerate((-1.0, 1.0)):
            start = accepted[np.argmax(sign * own[accepted])]
            if spread > 0.0 and math.isfinite(ends[side, index] + own[start]):
                minimize(
                    objective,
                    points[start],
                    (index, own[start], sign * spread),
                    "SLSQP",
                    bounds=[(at - _FARTHEST, at + _FARTHEST) for at in points[start].tolist()],
                    constraints=constraint,
                    options={"maxiter": _MOST_STEPS, "ftol": _TOLERANCE},
                )
    within = [found for slack, found in seen.values() if slack > -10.0 * _TOLERANCE]
    ends[:] = np.fmin.reduce([ends[0], *within]), np.fmax.reduce([ends[1], *within])
