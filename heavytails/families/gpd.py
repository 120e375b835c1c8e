"""The generalized Pareto distribution: the limit of the excesses over a high threshold."""

import math
from dataclasses import dataclass
from decimal import Decimal

from heavytails_kernels.contract.result import OUTSIDE_SUPPORT
from heavytails_kernels.families import gpd as kernels

from ..core.axes import HUGE, SIGNED, Axis
from ..core.distribution import Distribution, Values, where
from ..core.domain import LOCATION, NON_NEGATIVE, REAL, SCALE
from ..core.family import Estimator, Family, Method
from ..core.flags import Flag
from ..core.parameterisation import Parameterisations, Problem


@dataclass(frozen=True)
class GPD(Distribution):
    """The generalized Pareto distribution, `scipy.stats.genpareto(xi, loc=loc, scale=scale)`.

    P(X > x) = (1 + xi (x - loc) / scale)^(-1 / xi) for x >= loc.

    Args:
        xi: The shape. If it is positive the tail index is 1 / xi; 0 is the exponential
            distribution; if it is negative the distribution ends at loc - scale / xi.
        scale: Positive.
        loc: Where the distribution starts. A fit holds it at the option `loc`, which defaults to
            the lower truncation point or the lowest edge of the bins, or else to 0.

    Raises:
        ValueError: If a parameter is outside its range.

    Examples:
        >>> law = ht.GPD(xi=0.5, scale=2.0)
        >>> round(law.sf(4.0), 12), law.mean()
        (0.25, 4.0)
    """

    xi: float
    scale: float
    loc: float = 0.0

    _domains = {"xi": REAL, "scale": SCALE, "loc": LOCATION}
    _kernels = kernels
    _has_quick_quantile = True

    def _support(self) -> tuple[Values, Values]:
        ends = self.xi < 0.0
        return self.loc, where(ends, self.loc - self.scale / where(ends, self.xi, -1.0), math.inf)

    def mode(self) -> float:
        return self.loc if self.xi >= -1.0 else self.support()[1]

    def _tail_indices(self) -> tuple[Values, Values]:
        heavy = self.xi > 0.0
        return math.inf, where(heavy, 1.0 / where(heavy, self.xi, 1.0), math.inf)

    def _anchor(self) -> float:
        return self.loc

    def _anchored_moment(self, order: int) -> Decimal:
        shrinks = math.prod(1 - k * Decimal(self.xi) for k in range(1, order + 1))
        return math.factorial(order) * Decimal(self.scale) ** order / shrinks


UNIFORM_LIMIT = Flag("uniform_limit", "xi ended on its floor of -1.")


def _maximum_likelihood(loc: float) -> Estimator:
    loc = NON_NEGATIVE.check("loc", loc)
    below = f"{{family}} starts at loc = {loc:g}, and some values are below that."
    remedy = "Give a lower loc." if loc else "Shift them; for returns, use peaks_over_threshold."
    return Estimator(
        kernel=kernels.fit,
        nparams=2,
        settings=[loc],
        preset={"loc": loc},
        flags={
            kernels.UNIFORM_LIMIT: UNIFORM_LIMIT,
            OUTSIDE_SUPPORT: Flag("outside_support", below, remedy),
        },
        least_size=3,
        microseconds=60.0,
    )


def _parameterisations(problem: Problem) -> Parameterisations:
    # Below -1 the density is infinite at the distribution's end, and so is the likelihood.
    found = [problem.with_axes(xi=Axis(SIGNED, -1.0, HUGE, (0.0, 1.0))).local()]
    if problem.is_free("xi") and problem.is_free("scale"):
        # The uniform limit may end on the greatest value, and must not round below it.
        end = problem.data.greatest * (1.0 + 4e-16)
        scale = Axis(SIGNED, 0.0, HUGE, (0.0, 1.0), problem.data.unit, lambda p: end - p["loc"])
        uniform = problem.holding(xi=-1.0).with_axes("xi", scale=scale._replace(has_edges=False))
        found.append(uniform.local()._replace(is_limit=True))
    return found


FAMILIES = {
    "gpd": Family(
        title="Generalized Pareto",
        law=GPD,
        methods={"mle": Method(_maximum_likelihood, loc=0.0)},
        parameterisations=_parameterisations,
        positive=True,
        threshold="loc",
    )
}
