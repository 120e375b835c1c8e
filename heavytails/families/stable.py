"""The stable distributions: the limits of sums of independent terms, with or without a variance."""

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Self

import numpy as np
from scipy.special import exprel

from heavytails_kernels.families.smooth_search import NORMAL_LIMIT
from heavytails_kernels.families.stable import fit as fitting
from heavytails_kernels.families.stable import law as kernels
from heavytails_kernels.jit.decorators import Vector

from ..core.axes import SIGNED, SPIKE_SHARE, Axis
from ..core.distribution import Values, highest_point, where
from ..core.domain import LOCATION, POSITIVE, SCALE, Domain
from ..core.family import Estimator, Family
from ..core.moments import normal_moment
from ..core.parameterisation import Parameterisations, Problem
from .parts.flags import at_floor, limit
from .parts.stable_laws import BETA, ONE_HEAVY_TAIL, StableLike, draw_s1, skew_factor

# This near alpha = 1, the rounding error of the S1 form exceeds the error of taking alpha = 1.
_NEARLY_ONE = 1e-8


@dataclass(frozen=True)
class Stable(StableLike):
    """The stable distribution in Nolan's S0 form, which is smooth in all four parameters.

    For t > 0 and u = scale t, the log of the characteristic function is

        i loc t - u^alpha + i beta tan(pi alpha / 2) (u^alpha - u)     if alpha != 1
        i loc t - u - i beta (2 / pi) u ln u                           if alpha = 1

    The S1 form, which `scipy.stats.levy_stable` takes by default, differs only in its location:
    see `from_s1` and `loc_s1`.

    Args:
        alpha: The index of stability, from 0.1 to 2. At 2 the distribution is normal, with standard
            deviation sqrt(2) scale. Below 2 it has no variance, and from 1 down no mean.
        beta: From -1 to 1. The right tail has the weight 1 + beta, and the left 1 - beta.
        scale: Positive; about half the interquartile range.
        loc: A point near the mode.

    Raises:
        ValueError: If a parameter is outside its range.

    Examples:
        >>> law = ht.Stable(alpha=1.5, beta=0.0)
        >>> f"{law.sf(1000):.4g}"
        '6.308e-06'
        >>> round(law.horizon(8).scale, 12)
        4.0
    """

    alpha: float
    beta: float
    scale: float = 1.0
    loc: float = 0.0

    # Below 0.1 a skewed peak is narrower than the spacing of the floats around it.
    _domains = {"alpha": Domain(0.1, 2.0, "[]"), "beta": BETA, "scale": SCALE, "loc": LOCATION}
    _kernels = kernels

    @classmethod
    def from_s1(cls, alpha: float, beta: float, scale: float = 1.0, loc: float = 0.0) -> Self:
        """The distribution with these parameters in the S1 form.

        Args:
            alpha: The index of stability.
            beta: The skew.
            scale: The scale, which is the same in both forms.
            loc: The S1 location. For alpha > 1 it is the mean.

        Returns:
            The same distribution as `scipy.stats.levy_stable(alpha, beta, loc=loc, scale=scale)`.

        Raises:
            ValueError: If a parameter is outside its range.
        """
        law = cls(alpha, beta, scale, loc)
        return replace(law, loc=law.loc + law._s1_shift)

    @property
    def _s1_shift(self) -> float:
        if self.alpha == 1.0:
            return 2.0 / math.pi * self.beta * self.scale * math.log(self.scale)
        return self.scale * skew_factor(self.alpha, self.beta)

    @property
    def loc_s1(self) -> float:
        """The location in the S1 form. Unless beta = 0, it has no limit as alpha nears 1."""
        return self.loc - self._s1_shift

    def _skew_drift(self, log_size: Values) -> Values:
        """beta tan(pi alpha / 2) (size^(alpha - 1) - 1), or its limit at alpha = 1."""
        e = self.alpha - 1.0
        rate = e * skew_factor(self.alpha, self.beta) if e else -2.0 / math.pi * self.beta
        return rate * log_size * exprel(e * log_size)

    def _cf_positive(self, t: Vector) -> Values:
        u = self.scale * t
        return np.exp(1j * (self.loc * t + u * self._skew_drift(np.log(u))) - u**self.alpha)

    def horizon(self, h: float) -> Self:
        """The exact distribution of a sum of independent values.

        Args:
            h: How many; any positive number.

        Returns:
            A distribution whose `scale` has grown by h^(1 / alpha), and whose `loc_s1` by h.

        Raises:
            ValueError: If `h` is not positive and finite.
        """
        h = POSITIVE.check("the horizon", h)
        drift = self.scale * float(self._skew_drift(-math.log(h) / self.alpha))
        return replace(self, scale=self.scale * h ** (1.0 / self.alpha), loc=h * (self.loc + drift))

    def _support(self) -> tuple[Values, Values]:
        end = self.loc - self.beta * self.scale * np.tan(0.5 * math.pi * self.alpha)
        low = where((self.alpha < 1.0) & (self.beta == 1.0), end, -math.inf)
        return low, where((self.alpha < 1.0) & (self.beta == -1.0), end, math.inf)

    def mode(self) -> float:
        """Where the density is highest.

        Returns:
            The position of the one peak, to about 1e-7 of the scale.
        """
        if self.beta == 0.0 or self.alpha == 2.0:
            return self.loc
        grid = np.linspace(self.loc - self.scale, self.loc + self.scale, 17)  # It holds the peak.
        return highest_point(self._logpdf, grid, zooms=19, size=17)

    def _anchor(self) -> float:
        return self.loc

    def _anchored_moment(self, order: int) -> float | Decimal:
        if order % 2:  # Beyond the mean they are finite only for the normal distribution.
            return -self._s1_shift if order == 1 else 0.0
        return (2 * Decimal(self.scale) ** 2) ** (order // 2) * normal_moment(order)

    def _draw(self, generator: np.random.Generator, count: int) -> Vector:
        if abs(self.alpha - 1.0) < _NEARLY_ONE:
            return self.loc + self.scale * draw_s1(1.0, self.beta, generator, count)
        return self.loc_s1 + self.scale * draw_s1(self.alpha, self.beta, generator, count)


_FLAGS = {
    NORMAL_LIMIT: limit("normal_limit", "the normal distribution (alpha = 2, any beta)"),
    fitting.ALPHA_AT_FLOOR: at_floor("alpha", fitting.LEAST_ALPHA),
    fitting.ONE_HEAVY_TAIL: ONE_HEAVY_TAIL,
}


def _parameterisations(problem: Problem) -> Parameterisations:
    alpha = Axis(SIGNED, fitting.LEAST_ALPHA, 2.0, (1.1, 1.9), spike_share=SPIKE_SHARE)
    if problem.held.get("alpha") == 2.0 and problem.is_free("beta"):  # It has no effect there.
        problem = problem.holding(beta=0.0)
    return [problem.with_axes(alpha=alpha).local()]


FAMILIES = {
    "stable": Family(
        title="Stable",
        law=Stable,
        mle=Estimator(kernel=fitting.fit, nparams=4, flags=_FLAGS, least_size=8, microseconds=600),
        parameterisations=_parameterisations,
        contains=("normal",),
        symmetry={"beta": 0.0},
    )
}
