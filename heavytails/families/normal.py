"""The normal law."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from heavytails_kernels.families import normal as kernels
from heavytails_kernels.jit.decorators import Vector

from ..core.arguments import check_horizon
from ..core.distribution import Distribution
from ..core.domain import LOCATION, SCALE
from ..core.family import Estimator, Family, Method


@dataclass(frozen=True)
class Normal(Distribution):
    """The normal law, with mean `mu` and standard deviation `sigma`."""

    mu: float = 0.0
    sigma: float = 1.0

    _domains = {"mu": LOCATION, "sigma": SCALE}
    _kernels = kernels

    def mode(self) -> float:
        return self.mu

    def horizon(self, h: float) -> Self:
        """The law of the sum of `h` independent values."""
        return type(self)(check_horizon(h) * self.mu, math.sqrt(h) * self.sigma)

    def _anchor(self) -> float:
        return self.mu

    def _anchored_moment(self, order: int) -> float:
        return 0.0 if order % 2 else self.sigma**order * math.prod(range(1, order, 2))

    def _draw(self, generator: np.random.Generator, count: int) -> Vector:
        return generator.normal(self.mu, self.sigma, count)


def _maximum_likelihood() -> Estimator:
    return Estimator(kernel=kernels.fit, nparams=2, microseconds=1.0)


FAMILIES = {
    "normal": Family(
        title="Normal", law=Normal, methods={"mle": Method(_maximum_likelihood)}, symmetry={}
    )
}
