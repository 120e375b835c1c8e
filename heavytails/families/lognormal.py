"""The lognormal distribution."""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Self

from heavytails_kernels.families import lognormal as kernels

from ..core.axes import positive
from ..core.distribution import Distribution
from ..core.domain import LOCATION, POSITIVE
from ..core.family import Estimator, Family


@dataclass(frozen=True)
class LogNormal(Distribution):
    """The distribution of exp(X) for a normal X: `scipy.stats.lognorm(sigma, scale=exp(mu))`.

    Args:
        mu: The mean of the logarithm.
        sigma: The standard deviation of the logarithm, positive.

    Raises:
        ValueError: For parameters outside these ranges.

    Examples:
        >>> round(ht.LogNormal(0.0, 1.0).value_at_risk(0.99, side="short"), 2)
        10.24
    """

    mu: float = 0.0
    sigma: float = 1.0

    _domains = {"mu": LOCATION, "sigma": POSITIVE}
    _kernels = kernels
    _has_quick_quantile = True

    def _support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def mode(self) -> float:
        log_mode = self.mu - self.sigma * self.sigma
        return math.exp(log_mode) if log_mode < 709.78 else math.inf

    def _anchor(self) -> float:
        return 0.0

    def _anchored_moment(self, order: int) -> Decimal:
        return (order * (Decimal(self.mu) + order * Decimal(self.sigma) ** 2 / 2)).exp()

    def _affine(self, shift: float, scale: float) -> Self:
        if shift != 0.0:
            raise ValueError("a LogNormal can be rescaled, but not shifted")
        return type(self)(self.mu + math.log(scale), self.sigma)


FAMILIES = {
    "lognormal": Family(
        title="Lognormal",
        law=LogNormal,
        mle=Estimator(kernel=kernels.fit, nparams=2, microseconds=5),
        parameterisations=lambda problem: [problem.with_axes(sigma=positive(problem.data.unit))],
        symmetry={},
        positive=True,
    )
}
