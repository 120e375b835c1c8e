"""Sums of a geometric number of terms, and how far they are from their limit distributions.

The bounds are 2.10 and 2.11 of Rachev and SenGupta (1993).
"""

import math

import numpy as np
from scipy.special import gammainc, gammaincc, gammaln

from heavytails_kernels.jit.decorators import Vector

from ..core.distribution import Distribution, RandomState, Size
from ..core.domain import FRACTION, Domain
from ..core.scipy_laws import as_law
from ..families.geometric_stable import GeometricStable
from ..families.laplace import Laplace
from ..families.laplace_weibull import DoubleWeibull, LaplaceWeibull
from ..limits import limits
from .stop_loss import stop_loss_distance

_STOPPING = Domain(1e-9, 1.0, "[]")
_TERMS_AT_ONCE = 1 << 18


def geometric_sum(
    dist: Distribution, p: float, size: Size, random_state: RandomState = None
) -> Vector:
    """Random sums of N independent values from `dist`, where P(N = k) = p (1 - p)^(k - 1), k >= 1.

    The sums are not rescaled. Each takes 1 / p values on average.

    Args:
        dist: The distribution of each term.
        p: The chance of stopping after each term.
        size: How many sums, or their shape.
        random_state: A seed or a NumPy `Generator`.

    Returns:
        An array of sums.

    Raises:
        ValueError: `p` is not from 1e-9 to 1.
    """
    dist, p, shape = as_law(dist), _STOPPING.check("p", p), np.broadcast_shapes(size)
    limits.check("series_length", math.prod(shape), "The sample of sums")
    generator = np.random.default_rng(random_state)
    bounds = np.append(0, np.cumsum(generator.geometric(p, math.prod(shape))))
    sums = np.zeros(bounds.size - 1)
    for start in range(0, int(bounds[-1]), _TERMS_AT_ONCE):
        stop = min(start + _TERMS_AT_ONCE, int(bounds[-1]))
        first, last = np.searchsorted(bounds, start, "right") - 1, np.searchsorted(bounds, stop)
        openings = np.maximum(bounds[first:last] - start, 0)
        sums[first:last] += np.add.reduceat(dist.rvs(stop - start, generator), openings)
    return sums.reshape(shape)


def _difference_moment(scale: float, gamma: float, order: float) -> float:
    """The integral of order |x|^(order - 1) |F - G|, for a unit Laplace and a double Weibull."""
    if abs(gamma - 1.0) < 1e-9:
        return 0.0

    # The cdfs cross once on each side, so the integral is a difference of partial moments.
    crossing = math.exp(math.log(scale) * gamma / (gamma - 1.0))

    def outer_less_inner(shape: float, log_moment: float) -> float:
        return math.exp(log_moment) * float(gammaincc(shape, crossing) - gammainc(shape, crossing))

    weibull = outer_less_inner(order / gamma, order * math.log(scale) + gammaln(1 + order / gamma))
    return abs(outer_less_inner(order, gammaln(1.0 + order)) - weibull)


def laplace_sum_bound(dist: LaplaceWeibull, p: float, r: float = 3.0) -> float:
    """A bound on the `stop_loss_distance` from sqrt(p) `geometric_sum(dist, p)` to the limit.

    The limit is the Laplace part of `dist`. This is 2.10 of Rachev and SenGupta (1993).

    Args:
        dist: The distribution of each term, with loc = 0 and parts of equal variance.
        p: The chance of stopping after each term.
        r: An order from 2 to 3. The bound falls like p^(r / 2 - 1).

    Returns:
        The bound, in the distribution's unit.

    Raises:
        TypeError: `dist` is no `LaplaceWeibull`.
        ValueError: Its location or variances are not as above, or a number is out of range.
    """
    if not isinstance(dist, LaplaceWeibull):
        raise TypeError(f"the bound is for a LaplaceWeibull; got a {type(dist).__name__}")
    p, r = _STOPPING.check("p", p), Domain(2.0, 3.0, "[]").check("r", r)
    if dist.loc != 0.0:
        raise ValueError(f"the bound needs loc = 0, or the sums drift; got {dist.loc}")
    matched = math.sqrt(2.0 / math.gamma(1.0 + 2.0 / dist.gamma))
    if not math.isclose(dist.scale * dist.lam, matched, rel_tol=1e-4):
        raise ValueError(
            "the bound needs the two parts to have equal variances, which for this lam and gamma "
            f"means scale = {matched / dist.lam:.8g}; got {dist.scale:.8g}"
        )
    first_term = stop_loss_distance(DoubleWeibull(matched, dist.gamma), Laplace(0.0, 1.0))
    later_terms = _difference_moment(matched, dist.gamma, r) / (2.0 * r * (r - 1.0))
    unit_bound = math.sqrt(p) * first_term + (1.0 - p) * p ** (0.5 * r - 1.0) * later_terms
    return float((1.0 - dist.pi) * unit_bound / dist.lam)


def stable_sum_bound(limit: GeometricStable, other: Distribution, pi: float, p: float) -> float:
    """A bound on the `stop_loss_distance` from p^(1 / alpha) times a geometric sum to `limit`.

    This is 2.11 of Rachev and SenGupta (1993).

    Args:
        limit: The limit distribution, with alpha < 1 and delta = loc = 0.
        other: The distribution of the terms that are not from `limit`.
        pi: The chance that a term is from `limit`.
        p: The chance of stopping after each term.

    Returns:
        The bound, which is infinite unless `other` has the tails of `limit`.

    Raises:
        TypeError: `limit` is no `GeometricStable`.
        ValueError: Its parameters are not as above, or a chance is out of range.
    """
    if not isinstance(limit, GeometricStable):
        raise TypeError(f"the limit must be a GeometricStable; got a {type(limit).__name__}")
    if limit.alpha >= 1.0 or limit.delta != 0.0 or limit.loc != 0.0:
        raise ValueError(f"the bound needs alpha < 1, delta = 0 and loc = 0; got {limit!r}")
    pi, p = FRACTION.check("pi", pi), _STOPPING.check("p", p)
    distance = stop_loss_distance(as_law(other), limit) if pi < 1.0 else 0.0
    return float(p ** (1.0 / limit.alpha - 1.0) * (1.0 - pi) * distance)
