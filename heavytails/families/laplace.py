"""The Laplace law."""

import math
from dataclasses import dataclass

from heavytails_kernels.families import laplace as kernels

from ..core.distribution import Distribution
from ..core.domain import LOCATION, SCALE
from ..core.family import Estimator, Family, Method


@dataclass(frozen=True)
class Laplace(Distribution):
    """The Laplace law: f(x) = exp(-|x - loc| / scale) / (2 scale)."""

    loc: float = 0.0
    scale: float = 1.0

    _domains = {"loc": LOCATION, "scale": SCALE}
    _kernels = kernels

    def mode(self) -> float:
        return self.loc

    def _anchor(self) -> float:
        return self.loc

    def _anchored_moment(self, order: int) -> float:
        return 0.0 if order % 2 else self.scale**order * math.factorial(order)


def _maximum_likelihood() -> Estimator:
    return Estimator(kernel=kernels.fit, nparams=2, microseconds=1.0)


FAMILIES = {
    "laplace": Family(
        title="Laplace",
        law=Laplace,
        methods={"mle": Method(_maximum_likelihood)},
        symmetry={},
        smooth=False,
    )
}
