"""Johnson's SU."""

import math
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from heavytails_kernels.families import johnson_su as kernels
from heavytails_kernels.families.smooth_search import NORMAL_LIMIT

from ..core.constraints import Params
from ..core.distribution import Distribution
from ..core.domain import LOCATION, POSITIVE, REAL, SCALE
from ..core.family import Estimator, Family, Method
from ..core.flags import Flag
from ..core.parameterisation import (
    HUGE,
    SIGNED,
    Axis,
    Number,
    Parameterisation,
    Request,
    location,
    positive,
)
from .normal import Normal


@dataclass(frozen=True)
class JohnsonSU(Distribution):
    """Johnson's unbounded law: a + b asinh((X - loc) / scale) is standard normal.

    It equals `scipy.stats.johnsonsu(a, b, loc, scale)`. Its tails are like a lognormal's, so
    every moment is finite.

    Args:
        a: The skew: positive for a longer left tail.
        b: The shape, positive: the smaller, the heavier the tails.
        loc: The location.
        scale: The scale, positive.

    Raises:
        ValueError: For parameters outside these ranges.

    Examples:
        >>> round(ht.JohnsonSU(0.1, 1.2, 0.0, 0.01).value_at_risk(0.99), 4)
        0.0371
    """

    a: float
    b: float
    loc: float = 0.0
    scale: float = 1.0

    _domains = {"a": REAL, "b": POSITIVE, "loc": LOCATION, "scale": SCALE}
    _kernels = kernels
    _has_quick_quantile = True

    def mode(self) -> float:
        return kernels.mode(self._vector)

    def _anchor(self) -> float:
        return self.median()

    def _moments(self, order: int, central: bool) -> tuple[float, list[Decimal]]:
        # X - loc = scale (e^U - e^-U) / 2, for a normal U.
        a, b, half_scale = Decimal(self.a), Decimal(self.b), Decimal(self.scale) / 2
        growth = {m: (m * (m / (2 * b) - a) / b).exp() for m in range(-order, order + 1)}
        return self.loc, [
            half_scale**k
            * sum((-1) ** j * math.comb(k, j) * growth[k - 2 * j] for j in range(k + 1))
            for k in range(order + 1)
        ]


_FLAGS = {
    NORMAL_LIMIT: Flag("normal_limit", "The best Johnson SU is at its limit, the normal law."),
    kernels.LOGNORMAL_LIMIT: Flag(
        "lognormal_limit",
        "The best Johnson SU is at its limit, a shifted lognormal law, which has one tail: the "
        "law is well determined, but a and scale are not.",
    ),
    kernels.SCALE_AT_FLOOR: Flag(
        "scale_at_floor",
        "The likelihood has no maximum: it rises as the scale shrinks onto one value. The "
        "commonest value is {tied_share} of the sample.",
    ),
}


def _maximum_likelihood() -> Estimator:
    return Estimator(kernel=kernels.fit, nparams=4, flags=_FLAGS, least_size=5, microseconds=50.0)


def _parameterisations(request: Request) -> list[Parameterisation]:
    """By the median, and the density there, so that both limits lie a straight way off."""
    centre, unit = request.extent.centre, request.extent.unit

    def width_frame(params: Params) -> tuple[Number, Number]:
        return 0.0, unit * params["b"] / np.cosh(params["a"] / params["b"])

    def median_frame(params: Params) -> tuple[Number, Number]:
        return centre + params["scale"] * np.sinh(params["a"] / params["b"]), unit

    parameterisation = request.parameterisation(
        b=positive(typical=(0.7, 3.0)).between(0.1, 0.01 * HUGE),
        a=Axis(SIGNED, -24.0, 24.0, (-0.7, 0.7), lambda params: (0.0, params["b"])),
        scale=positive()._replace(frame=width_frame, spike_share=0.0),
        loc=location(request.extent)._replace(frame=median_frame),
    )
    return [parameterisation.trusted()]


FAMILIES = {
    "johnson_su": Family(
        title="Johnson SU",
        law=JohnsonSU,
        methods={"mle": Method(_maximum_likelihood)},
        parameterisations=_parameterisations,
        limits=(Normal,),
        contains=("normal",),
        symmetry={"a": 0.0},
    )
}
