"""Pearson's type IV."""

import math
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from heavytails_kernels.families import pearson_iv as kernels
from heavytails_kernels.families.smooth_search import NORMAL_LIMIT

from ..core.constraints import Params
from ..core.distribution import Distribution
from ..core.domain import LOCATION, REAL, SCALE, Domain
from ..core.family import Estimator, Family, Method
from ..core.flags import Flag
from ..core.parameterisation import (
    HUGE,
    INVERSE,
    SIGNED,
    SPIKE_SHARE,
    Axis,
    Number,
    Parameterisation,
    Request,
    location,
    positive,
)
from .normal import Normal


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

    def _anchor(self) -> float:
        return self.mode()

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
    NORMAL_LIMIT: Flag("normal_limit", "The best Pearson IV is at its limit, the normal law."),
    kernels.M_AT_FLOOR: Flag("m_at_floor", f"m ended on its floor of {kernels.LEAST_M}."),
    kernels.INVERSE_GAMMA_LIMIT: Flag(
        "inverse_gamma_limit",
        "The best Pearson IV is at its limit, the inverse gamma law (type V), which has one "
        "tail: the law is well determined, but nu and a are not.",
    ),
}


def _maximum_likelihood() -> Estimator:
    return Estimator(kernel=kernels.fit, nparams=4, flags=_FLAGS, least_size=5, microseconds=60.0)


def _parameterisations(request: Request) -> list[Parameterisation]:
    """By the mode, and the curvature there."""
    centre, unit = request.extent.centre, request.extent.unit

    def width_frame(params: Params) -> tuple[Number, Number]:
        power = 2.0 * params["m"]
        return 0.0, unit * np.sqrt(power) / np.hypot(1.0, params["nu"] / power)

    def mode_frame(params: Params) -> tuple[Number, Number]:
        return centre + 0.5 * params["a"] * params["nu"] / params["m"], unit

    # A narrow a can be made up for only by a large nu.
    skew = np.maximum(0.7, 3.0 * unit / request.held.get("a", math.inf))
    parameterisation = request.parameterisation(
        m=Axis(INVERSE, kernels.LEAST_M, HUGE, (1.0, 15.0), spike_share=SPIKE_SHARE),
        nu=Axis(SIGNED, -1e4, 1e4, (-skew, skew), lambda params: (0.0, 2.0 * params["m"])),
        a=positive()._replace(frame=width_frame),
        lam=location(request.extent)._replace(frame=mode_frame),
    )
    return [parameterisation.trusted()]


FAMILIES = {
    "pearson_iv": Family(
        title="Pearson IV",
        law=PearsonIV,
        methods={"mle": Method(_maximum_likelihood)},
        parameterisations=_parameterisations,
        limits=(Normal,),
        contains=("normal", "t"),
        symmetry={"nu": 0.0},
    )
}
