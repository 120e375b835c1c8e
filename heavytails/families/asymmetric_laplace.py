"""The asymmetric Laplace distribution."""

import math
from dataclasses import dataclass
from decimal import Decimal

from heavytails_kernels.families import asymmetric_laplace as kernels

from ..core.distribution import Distribution
from ..core.domain import LOCATION, POSITIVE, SCALE
from ..core.family import Estimator, Family
from ..core.flags import Flag


@dataclass(frozen=True)
class AL(Distribution):
    """The asymmetric Laplace distribution, peaked at `theta`; kappa > 1 skews it to the left.

    f(x) = exp(-|x - theta| / s) / (left + right), where s is left = sigma kappa / sqrt(2) below
    the peak and right = sigma / (kappa sqrt(2)) above it. It equals
    `scipy.stats.laplace_asymmetric(kappa, theta, sigma / sqrt(2))`.

    Parametrised as in van Dorp, Singh and Mazzuchi (2006).

    Args:
        theta: The peak.
        kappa: The skew, positive; 1 is symmetric.
        sigma: The scale, positive.

    Raises:
        ValueError: For parameters outside these ranges.

    Examples:
        >>> round(ht.AL(0.0, 1.2, 0.01).value_at_risk(0.99), 4)
        0.0346
    """

    theta: float
    kappa: float
    sigma: float

    _domains = {"theta": LOCATION, "kappa": POSITIVE, "sigma": SCALE}
    _kernels = kernels
    _has_quick_quantile = True

    def mode(self) -> float:
        return self.theta

    def _anchored_moment(self, order: int) -> Decimal:
        scale, kappa = Decimal(self.sigma) / Decimal(2).sqrt(), Decimal(self.kappa)
        left, right = scale * kappa, scale / kappa
        sides = right ** (order + 1) - (-left) ** (order + 1)
        return math.factorial(order) * sides / (left + right)


_FLAGS = {
    kernels.ONE_SIDED: Flag(
        "one_sided",
        "An exponential distribution that starts at an end of the data fits better still; this "
        "is the best fit with two tails.",
    )
}


FAMILIES = {
    "al": Family(
        title="Asymmetric Laplace",
        law=AL,
        mle=Estimator(kernel=kernels.fit, nparams=3, flags=_FLAGS, microseconds=10),
        contains=("laplace",),
        symmetry={"kappa": 1.0},
        smooth=False,
    )
}
