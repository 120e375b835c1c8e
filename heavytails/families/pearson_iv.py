"""Pearson's type IV."""

import math
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from heavytails_kernels.families import pearson_iv as kernels
from heavytails_kernels.families.smooth_search import NORMAL_LIMIT

from ..core.axes import HUGE, INVERSE, SIGNED, SPIKE_SHARE, Axis, Number, Params, location, positive
from ..core.distribution import Distribution
from ..core.domain import LOCATION, REAL, SCALE, Domain
from ..core.family import Estimator, Family
from ..core.parameterisation import Parameterisations, Problem
from .normal import Normal
from .parts.flags import NORMAL, at_floor, limit


@dataclass(frozen=True)
class PearsonIV(Distribution):
    """Pearson's type IV: a t with 2m - 1 degrees of freedom, skewed to the left if nu > 0.

    f(x) is proportional to (1 + z^2)^-m exp(-nu atan z), where z = (x - lam) / a.

    Parametrised as in Singh, van Dorp and Mazzuchi (2007).

    Args:
        m: The tails' power, above 0.5.
        nu: The skew.
        a: The scale, positive.
        lam: The location.

    Raises:
        ValueError: For parameters outside these ranges.

    Examples:
        >>> round(ht.PearsonIV(2.5, 0.3, 0.02).value_at_risk(0.99), 4)
        0.0417
    """

    m: float
    nu: float
    a: float = 1.0
    lam: float = 0.0

    _domains = {"m": Domain(0.5, math.inf), "nu": REAL, "a": SCALE, "lam": LOCATION}
    _kernels = kernels

    def mode(self) -> float:
        return self.lam - self.a * (0.5 * self.nu / self.m)

    def _tail_indices(self) -> tuple[float, float]:
        return 2.0 * self.m - 1.0, 2.0 * self.m - 1.0

    def _anchored_moment(self, order: int) -> Decimal:
        # The recurrence that Pearson's differential equation gives, by parts.
        a, power = Decimal(self.a), 2 * Decimal(self.m)
        shift = a * Decimal(self.nu) / power
        before, last = Decimal(0), Decimal(1)
        for k in range(order):
            moment = k * (a**2 + shift**2) * before - 2 * (k + 1) * shift * last
            before, last = last, moment / (power - k - 2)
        return last


_FLAGS = {
    NORMAL_LIMIT: NORMAL,
    kernels.M_AT_FLOOR: at_floor("m", kernels.LEAST_M),
    kernels.INVERSE_GAMMA_LIMIT: limit(
        "inverse_gamma_limit", "the inverse gamma (type V), which has one tail", "nu and a"
    ),
}


def _parameterisations(problem: Problem) -> Parameterisations:
    """By the mode, and the curvature there."""

    def width(params: Params) -> Number:
        power = 2.0 * params["m"]
        return problem.data.unit * np.sqrt(power) / np.hypot(1.0, params["nu"] / power)

    def centring(params: Params) -> Number:
        return problem.data.centre + 0.5 * params["a"] * params["nu"] / params["m"]

    # If a is held far below the data's width, only a large nu makes the distribution wide enough.
    skew = np.maximum(0.7, 3.0 * problem.data.unit / problem.held.get("a", math.inf))
    m = Axis(INVERSE, kernels.LEAST_M, HUGE, (1.0, 15.0), spike_share=SPIKE_SHARE)
    nu = Axis(SIGNED, -1e4, 1e4, (-skew, skew), lambda params: 2.0 * params["m"])
    lam = location(problem.data)._replace(offset=centring)
    return [problem.with_axes(m=m, nu=nu, a=positive(width), lam=lam).local()]


FAMILIES = {
    "pearson_iv": Family(
        title="Pearson IV",
        law=PearsonIV,
        mle=Estimator(kernel=kernels.fit, nparams=4, flags=_FLAGS, least_size=5, microseconds=60),
        parameterisations=_parameterisations,
        limits=(Normal,),
        contains=("normal", "t"),
        symmetry={"nu": 0.0},
    )
}
