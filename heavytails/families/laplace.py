"""The Laplace distribution."""

import math
from dataclasses import dataclass
from decimal import Decimal

from heavytails_kernels.families import laplace as kernels

from ..core.distribution import Distribution
from ..core.domain import LOCATION, SCALE
from ..core.family import Estimator, Family


@dataclass(frozen=True)
class Laplace(Distribution):
    """The Laplace distribution: f(x) = exp(-|x - loc| / scale) / (2 scale).

    Args:
        loc: The peak, which is also the mean.
        scale: The mean distance from loc, positive.

    Raises:
        ValueError: For parameters outside these ranges.

    Examples:
        >>> round(ht.Laplace(0.0, 0.01).value_at_risk(0.99), 4)
        0.0391
    """

    loc: float = 0.0
    scale: float = 1.0

    _domains = {"loc": LOCATION, "scale": SCALE}
    _kernels = kernels
    _has_quick_quantile = True

    def mode(self) -> float:
        return self.loc

    def _anchored_moment(self, order: int) -> Decimal:
        return Decimal(self.scale) ** order * (0 if order % 2 else math.factorial(order))


FAMILIES = {
    "laplace": Family(
        title="Laplace",
        law=Laplace,
        mle=Estimator(kernel=kernels.fit, nparams=2, microseconds=1),
        symmetry={},
        smooth=False,
    )
}
