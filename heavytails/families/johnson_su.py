"""Johnson's SU."""

import math
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from heavytails_kernels.families import johnson_su as kernels
from heavytails_kernels.families.smooth_search import NORMAL_LIMIT

from ..core.axes import HUGE, SIGNED, Axis, Number, Params, location, positive
from ..core.distribution import Distribution
from ..core.domain import LOCATION, POSITIVE, REAL, SCALE
from ..core.family import Estimator, Family
from ..core.flags import Flag
from ..core.parameterisation import Parameterisations, Problem
from .normal import Normal
from .parts.flags import COMMONEST, NORMAL, limit


@dataclass(frozen=True)
class JohnsonSU(Distribution):
    """Johnson's unbounded distribution: a + b asinh((X - loc) / scale) is standard normal.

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
    NORMAL_LIMIT: NORMAL,
    kernels.LOGNORMAL_LIMIT: limit(
        "lognormal_limit", "a shifted lognormal, which has one tail", "a and scale"
    ),
    kernels.SCALE_AT_FLOOR: Flag(
        "scale_at_floor",
        f"The likelihood has no maximum: it rises as the scale shrinks onto one value. {COMMONEST}",
    ),
}


def _parameterisations(problem: Problem) -> Parameterisations:
    """By the median and the density there, in which the paths to both limits are straight."""

    def width(params: Params) -> Number:
        return problem.data.unit * params["b"] / np.cosh(params["a"] / params["b"])

    def centring(params: Params) -> Number:
        return problem.data.centre + params["scale"] * np.sinh(params["a"] / params["b"])

    b = positive(typical=(0.7, 3.0)).between(0.1, 0.01 * HUGE)
    a = Axis(SIGNED, -24.0, 24.0, (-0.7, 0.7), lambda params: params["b"])
    scale = positive(width)._replace(spike_share=0.0)
    loc = location(problem.data)._replace(offset=centring)
    return [problem.with_axes(b=b, a=a, scale=scale, loc=loc).local()]


FAMILIES = {
    "johnson_su": Family(
        title="Johnson SU",
        law=JohnsonSU,
        mle=Estimator(kernel=kernels.fit, nparams=4, flags=_FLAGS, least_size=5, microseconds=50),
        parameterisations=_parameterisations,
        limits=(Normal,),
        contains=("normal",),
        symmetry={"a": 0.0},
    )
}
