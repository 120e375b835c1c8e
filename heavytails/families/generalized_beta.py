"""The generalized beta distributions for positive data: GB2, and GB, which contains it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heavytails_kernels.families.generalized_beta import fit as fit_kernels
from heavytails_kernels.families.generalized_beta import gb as kernels
from heavytails_kernels.families.generalized_beta import gb2 as gb2_kernels
from heavytails_kernels.jit.decorators import Vector

from ..core.distribution import Values, where
from ..core.domain import FRACTION, POSITIVE, SCALE
from ..core.family import Estimator, Family
from ..core.flags import Flag
from .parts.beta import BetaTransform, draw_log_odds, positive_roots
from .parts.beta_parameterisations import gb2_parameterisations, gb_parameterisations
from .parts.flags import limit


class _GeneralizedBeta(BetaTransform):
    @cached_property
    def _all_five(self) -> Vector:
        """(a, b, c, p, q)."""
        return np.array([self.params.get(name, 1.0) for name in "abcpq"])

    def _support(self) -> tuple[Values, Values]:
        given = self.params
        with np.errstate(divide="ignore", over="ignore"):
            return 0.0, given["b"] * np.exp(-np.log1p(-given.get("c", 1.0)) / given["a"])

    def mode(self) -> float:
        a, _, c, p, q = self._all_five.tolist()
        # A quadratic in the beta variable's odds u: the log-density's slope times
        # u (1 + u) (1 + cut u).
        cut, rise = 1.0 - c, p - 1.0 / a
        slope = cut * (1.0 - q), rise - (p + q) + cut * (p + 1.0), rise
        return self._highest(
            kernels.position(math.log(odds), self._all_five) for odds in positive_roots(*slope)
        )

    def _tail_indices(self) -> tuple[float, float]:
        given = self.params
        return math.inf, where(given.get("c", 1.0) == 1.0, given["a"] * given["q"], math.inf)

    def _partial_moment(self, x: float, upper: bool, order: float) -> float:
        return kernels.partial_moment(x, self._all_five, upper, order)

    def _draw(self, generator: np.random.Generator, count: int) -> Vector:
        a, b, c, p, q = self._all_five.tolist()
        log_w = draw_log_odds(generator, p, q, count)
        if c < 1.0:
            log_w = -np.logaddexp(-log_w, math.log1p(-c))
        with np.errstate(over="ignore"):
            drawn: Vector = np.exp(math.log(b) + log_w / a)
        return drawn.clip(*self.support())


@dataclass(frozen=True)
class GB2(_GeneralizedBeta):
    """The generalized beta distribution of the second kind (McDonald, 1984), with tail index a q.

    f(x) = a w^p / (x B(p, q) (1 + w)^(p + q)) for x > 0, where w = (x / b)^a.

    Args:
        a: The power, positive.
        b: The scale, positive.
        p: The left shape, positive: the cdf rises from 0 as x^(a p).
        q: The right shape, positive.

    Raises:
        ValueError: For parameters outside these ranges.

    Examples:
        >>> round(ht.GB2(3, 1, 0.7, 1.2).median(), 4)
        0.773
    """

    a: float
    b: float
    p: float
    q: float

    _domains = {"a": POSITIVE, "b": SCALE, "p": POSITIVE, "q": POSITIVE}
    _kernels = gb2_kernels


@dataclass(frozen=True)
class GB(_GeneralizedBeta):
    """The generalized beta distribution of McDonald and Xu (1995); c = 1 is GB2.

    f(x) = a w^p (1 - (1 - c) w)^(q - 1) / (x B(p, q) (1 + c w)^(p + q)), where w = (x / b)^a lies
    between 0 and 1 / (1 - c).

    Args:
        a: The power, positive.
        b: The scale, positive.
        c: From 0 (GB1) to 1 (GB2); under 1 the distribution has an upper end.
        p: The left shape, positive: the cdf rises from 0 as x^(a p).
        q: The right shape, positive.

    Raises:
        ValueError: For parameters outside these ranges.

    Examples:
        >>> round(ht.GB(3, 1, 0.9, 0.7, 1.2).median(), 4)
        0.7615
    """

    a: float
    b: float
    c: float
    p: float
    q: float

    _domains = {"a": POSITIVE, "b": SCALE, "c": FRACTION, "p": POSITIVE, "q": POSITIVE}
    _kernels = kernels


# For each limit: its flag's code, and the distribution that it is.
_LIMITS = {
    fit_kernels.GAMMA_LIMIT: ("generalized_gamma_limit", "a generalized gamma, as q grows"),
    fit_kernels.INVERSE_GAMMA_LIMIT: (
        "inverse_gamma_limit",
        "as p grows, in which a power of 1 / x is gamma distributed (shifted, if c < 1)",
    ),
    fit_kernels.LOGNORMAL_LIMIT: ("lognormal_limit", "the lognormal, as p and q grow"),
    fit_kernels.DOUBLE_PARETO_LIMIT: (
        "double_pareto_limit",
        "a double Pareto with tail indices a p and a q, as a grows",
    ),
    fit_kernels.PARETO_LIMIT: ("pareto_limit", "a Pareto from the least value, as a grows"),
    fit_kernels.POWER_LIMIT: ("power_limit", "a power law up to the largest value, as a grows"),
}
_FLAGS = {bit: limit(*words, undetermined="its parameters") for bit, words in _LIMITS.items()} | {
    fit_kernels.GB2_LIMIT: Flag("gb2_limit", "The best GB has c = 1, so it is a GB2."),
    fit_kernels.GB1_LIMIT: Flag("gb1_limit", "The best GB has c = 0, so it is a GB1."),
    fit_kernels.ENDS_AT_MAXIMUM: Flag(
        "ends_at_maximum", "q ended on its floor of 1, so the support ends at the largest value."
    ),
}


# The kernel's one setting is whether c is free.
_GB2 = Estimator(kernel=fit_kernels.fit, nparams=4, settings=[0.0], flags=_FLAGS, microseconds=250)
_GB = Estimator(kernel=fit_kernels.fit, nparams=5, settings=[1.0], flags=_FLAGS, microseconds=800)

FAMILIES = {
    "gb2": Family(
        title="Generalized beta, second kind",
        law=GB2,
        mle=_GB2,
        parameterisations=gb2_parameterisations,
        positive=True,
    ),
    "gb": Family(
        title="Generalized beta",
        law=GB,
        mle=_GB,
        parameterisations=gb_parameterisations,
        contains=("gb2",),
        positive=True,
    ),
}
