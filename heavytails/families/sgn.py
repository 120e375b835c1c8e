"""The skew generalized normal."""

import math
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from heavytails_kernels.families import sgn as kernels
from heavytails_kernels.families.smooth_search import NORMAL_LIMIT

from ..core.axes import SIGNED, Axis, Link, location, positive
from ..core.distribution import Distribution
from ..core.domain import LOCATION, NON_NEGATIVE, REAL, SCALE
from ..core.family import Estimator, Family
from ..core.flags import Flag
from ..core.parameterisation import Parameterisations, Problem
from .normal import Normal
from .parts.flags import NORMAL, limit


@dataclass(frozen=True)
class SGN(Distribution):
    """The skew generalized normal; lambda2 = 0 is `scipy.stats.skewnorm(lambda1, mu, sigma)`.

    f(x) = 2 phi(z) Phi(lambda1 z / sqrt(1 + lambda2 z^2)) / sigma, where z = (x - mu) / sigma.

    As in Singh, van Dorp and Mazzuchi (2007), except that what they print as sigma is its square.

    Args:
        mu: The location.
        sigma: The scale, positive.
        lambda1: The skew: positive for a longer right side.
        lambda2: How far the skew is curbed in the tails, 0 or more.

    Raises:
        ValueError: For parameters outside these ranges.

    Examples:
        >>> round(ht.SGN(0.0, 0.01, -1, 2).value_at_risk(0.99), 4)
        0.0248
    """

    mu: float
    sigma: float
    lambda1: float
    lambda2: float

    _domains = {"mu": LOCATION, "sigma": SCALE, "lambda1": REAL, "lambda2": NON_NEGATIVE}
    _kernels = kernels

    def mode(self) -> float:
        return self.mu + self.sigma * kernels.standard_mode(self._vector)

    def _anchor(self) -> float:
        return self.mu

    def _anchored_moment(self, order: int) -> Decimal:
        # |Z| is half-normal whatever the lambdas are.
        absolute = Decimal(self.sigma) ** order * math.prod(range(order - 1, 0, -2))
        if order % 2 == 0:
            return absolute
        odd_share = kernels.odd_moment_share(self.lambda1, self.lambda2, float(order))
        return absolute * Decimal(math.sqrt(2.0 / math.pi) * odd_share)


_FLAGS = {
    NORMAL_LIMIT: NORMAL,
    kernels.SKEW_NORMAL_LIMIT: limit("skew_normal_limit", "the skew normal (lambda2 = 0)"),
    kernels.RUNAWAY: Flag(
        "runaway",
        "The lambdas run away, towards a density with a step at mu; the search was stopped on "
        "the way.",
    ),
    kernels.RUNAWAY_DISCARDED: Flag(
        "runaway_discarded",
        "This is the best peak of the likelihood; a search that ran away, towards a density "
        "with a step at mu, went a little higher.",
    ),
}


def _parameterisations(problem: Problem) -> Parameterisations:
    steepest, penalty = kernels.STEEPEST, kernels.REAL_STEP
    root = Link(lambda w: np.arcsinh(np.sqrt(w)), lambda at: np.sinh(at) ** 2)
    mu = location(problem.data)._replace(typical=(-1.5, 1.5))
    sigma = positive(problem.data.unit, (0.8, 2.5))
    lambda1 = Axis(SIGNED, -steepest, steepest, (-6.0, 6.0), penalty=penalty)
    lambda2 = Axis(root, 0.0, steepest**2, (0.0, 50.0), penalty=penalty)
    return [problem.with_axes(mu=mu, sigma=sigma, lambda1=lambda1, lambda2=lambda2)]


FAMILIES = {
    "sgn": Family(
        title="Skew generalized normal",
        law=SGN,
        mle=Estimator(kernel=kernels.fit, nparams=4, flags=_FLAGS, least_size=5, microseconds=150),
        parameterisations=_parameterisations,
        limits=(Normal,),
        contains=("normal",),
        symmetry={"lambda1": 0.0, "lambda2": 0.0},
    )
}
