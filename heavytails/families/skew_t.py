"""Hansen's skew t."""

import math
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from heavytails_kernels.families import skew_t as kernels
from heavytails_kernels.families.student_t import log_peak

from ..core.axes import INVERSE, WITHIN_ONE, Axis, positive
from ..core.distribution import Distribution
from ..core.domain import LOCATION, SCALE, Domain
from ..core.family import Estimator, Family
from ..core.parameterisation import Parameterisations, Problem
from .parts.flags import at_floor, limit


@dataclass(frozen=True)
class SkewT(Distribution):
    """The skew t of Hansen (1994), with mean `mu` and standard deviation `sigma`.

    It is Student's t with `eta` degrees of freedom, stretched by 1 - lam below its mode and by
    1 + lam above it; eta = inf gives normal tails. With mu = 0 and sigma = 1 it is `SkewStudent`
    of the arch package.

    Args:
        eta: The degrees of freedom, above 2 or inf.
        lam: The skew, between -1 and 1: positive for a longer right side.
        mu: The mean.
        sigma: The standard deviation, positive.

    Raises:
        ValueError: For parameters outside these ranges.

    Examples:
        >>> round(ht.SkewT(5, -0.1, 0.0, 0.01).value_at_risk(0.99), 4)
        0.0278
    """

    eta: float
    lam: float
    mu: float = 0.0
    sigma: float = 1.0

    _domains = {
        "eta": Domain(2.0, math.inf, "(]"),
        "lam": Domain(-1.0, 1.0),
        "mu": LOCATION,
        "sigma": SCALE,
    }
    _kernels = kernels

    def mode(self) -> float:
        return kernels.mode_and_scale(self._vector)[0]

    def _tail_indices(self) -> tuple[float, float]:
        return self.eta, self.eta

    def _anchored_moment(self, order: int) -> Decimal:
        xi, scale = 1.0 / self.eta, kernels.mode_and_scale(self._vector)[1]
        # E|T|^order, upwards in steps of two from E|T| or from 1.
        absolute = 2.0 * math.exp(log_peak(xi)[0]) / (1.0 - xi) if order % 2 else 1.0
        growth = math.prod(Decimal((k - 1) / (1.0 - k * xi)) for k in range(order, 1, -2))
        lam = Decimal(self.lam)
        sides = (1 + lam) ** (order + 1) - (lam - 1) ** (order + 1)
        return Decimal(absolute) * growth * sides / 2 * Decimal(scale) ** order

    def mean(self) -> float:
        return self.mu

    def var(self) -> float:
        return self.sigma * self.sigma


_TOO_HEAVY = "The tails are too heavy for a variance, so sigma means nothing. Try t or pearson_iv."
_FLAGS = {
    kernels.NORMAL_TAILS: limit("normal_tails", "with normal tails (eta = inf)"),
    kernels.ETA_AT_FLOOR: at_floor("eta", kernels.LEAST_ETA, _TOO_HEAVY),
    kernels.ONE_SIDED: limit("one_sided", "half a t that starts at an end of the data"),
}


def _parameterisations(problem: Problem) -> Parameterisations:
    eta = Axis(INVERSE, kernels.LEAST_ETA, math.inf, (2.5, 30.0), spike_share=1.0 / 3.0)
    sigma = positive(lambda params: problem.data.unit / np.sqrt(1.0 - 2.0 / params["eta"]))
    return [problem.with_axes(eta=eta, lam=WITHIN_ONE, sigma=sigma).local()]


FAMILIES = {
    "skew_t": Family(
        title="Hansen's skew t",
        law=SkewT,
        mle=Estimator(kernel=kernels.fit, nparams=4, flags=_FLAGS, least_size=5, microseconds=50),
        parameterisations=_parameterisations,
        contains=("normal", "t"),
        symmetry={"lam": 0.0},
    )
}
