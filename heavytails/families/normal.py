"""The normal distribution."""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Self

import numpy as np

from heavytails_kernels.families import normal as kernels
from heavytails_kernels.jit.decorators import Vector

from ..core.distribution import Distribution
from ..core.domain import LOCATION, POSITIVE, SCALE
from ..core.family import Estimator, Family
from ..core.moments import normal_moment


@dataclass(frozen=True)
class Normal(Distribution):
    """The normal distribution, with mean `mu` and standard deviation `sigma`.

    Args:
        mu: The mean.
        sigma: The standard deviation, positive.

    Raises:
        ValueError: For parameters outside these ranges.

    Examples:
        >>> round(ht.Normal(0.0, 0.01).value_at_risk(0.99), 4)
        0.0233
    """

    mu: float = 0.0
    sigma: float = 1.0

    _domains = {"mu": LOCATION, "sigma": SCALE}
    _kernels = kernels
    _has_quick_quantile = True

    def mode(self) -> float:
        return self.mu

    def horizon(self, h: float) -> Self:
        """The distribution of a sum of independent values.

        Args:
            h: The number of periods, which need not be whole.

        Returns:
            A distribution of the same family.

        Raises:
            ValueError: Unless h is positive and finite.
        """
        return type(self)(POSITIVE.check("the horizon", h) * self.mu, math.sqrt(h) * self.sigma)

    def _anchored_moment(self, order: int) -> Decimal:
        return Decimal(self.sigma) ** order * normal_moment(order)

    def _draw(self, generator: np.random.Generator, count: int) -> Vector:
        return generator.normal(self.mu, self.sigma, count)


FAMILIES = {
    "normal": Family(
        title="Normal",
        law=Normal,
        mle=Estimator(kernel=kernels.fit, nparams=2, microseconds=1),
        symmetry={},
    )
}
