"""The two-sided power law whose ends are fitted too."""

import math
from dataclasses import dataclass

import numpy as np

from heavytails_kernels.families.two_sided_power import tsp as kernels

from ..core.constraints import Constraints, Params
from ..core.distribution import Values
from ..core.domain import LOCATION, POSITIVE
from ..core.family import Estimator, Family, Method
from ..core.flags import Flag
from ..core.parameterisation import (
    HUGE,
    INVERSE,
    LOG,
    Axis,
    Number,
    Parameterisation,
    Request,
    kinked,
    positive,
)
from .asymmetric_laplace import AL
from .two_sided_power import TwoSidedPower


@dataclass(frozen=True)
class TSP(TwoSidedPower):
    """The two-sided power law on [a, b], with its peak at `theta` and the power `n`.

    f(x) = n / (b - a) ((x - a) / (theta - a))^(n - 1) up to theta, and
    n / (b - a) ((b - x) / (b - theta))^(n - 1) above it. n = 1 is uniform and n = 2 triangular.

    Parametrised as in van Dorp, Singh and Mazzuchi (2006).

    Args:
        a: The least value.
        theta: The peak, from a to b.
        b: The greatest value, above a.
        n: The power, positive.

    Raises:
        ValueError: For parameters outside these ranges.

    Examples:
        >>> round(ht.TSP(-0.1, 0.0, 0.1, 8).value_at_risk(0.99), 4)
        0.0387
    """

    a: float
    theta: float
    b: float
    n: float

    _domains = {"a": LOCATION, "theta": LOCATION, "b": LOCATION, "n": POSITIVE}
    _kernels = kernels

    def _as_utp(self) -> tuple[float, ...]:
        return (self.theta - self.a) / (self.b - self.a), self.n, self.n, 1.0, self.a, self.b

    def _conditions(self) -> dict[str, Values]:
        holds = (self.a <= self.theta) & (self.theta <= self.b) & (self.a < self.b)
        return {"a must be less than b, with theta from a to b": holds}

    def _anchor(self) -> float:
        return self.theta


_LARGEST_POWER = 1e4  # Beyond it the asymmetric Laplace law stands in for a TSP.

_FLAGS = {
    kernels.LAPLACE_LIMIT: Flag(
        "laplace_limit", "The best TSP is its limit as n grows, the asymmetric Laplace law."
    ),
    kernels.UNIFORM_LIMIT: Flag(
        "uniform_limit", "The best TSP is the uniform law on the data's range, at n = 1."
    ),
    kernels.ONE_SIDED: Flag("one_sided", "The peak is on an end of the data."),
}


def _maximum_likelihood() -> Estimator:
    return Estimator(kernel=kernels.fit, nparams=4, flags=_FLAGS, microseconds=150.0)


def _parameterisations(request: Request) -> list[Parameterisation]:
    """The ends move out in proportion to n, along the way to the asymmetric Laplace law."""
    extent, held, symmetric = request.extent, request.held, bool(request.constraints.ties)
    if held.get("n", 1.0) < 1.0 and not {"a", "b"} <= held.keys():
        raise ValueError(
            "tsp has no maximum likelihood with n under 1, unless a and b are held too"
        )

    def lower_frame(params: Params) -> tuple[Number, Number]:
        end = np.minimum(extent.least, params["theta"])
        if symmetric:  # The mirror image of a must not round below the greatest value.
            slack = 4e-16 * abs(extent.greatest)
            end = np.minimum(end, 2.0 * params["theta"] - extent.greatest - slack)
        return end, -params["n"] * extent.unit

    def upper_frame(params: Params) -> tuple[Number, Number]:
        return np.maximum(extent.greatest, params["theta"]), params["n"] * extent.unit

    peak = kinked(extent, held.get("a", -math.inf), held.get("b", math.inf))
    # Nearer the data than this, an end is lost in the log-density's own pole.
    end = Axis(LOG, 1e-9, HUGE, (0.03, 1.0))
    power = Axis(INVERSE, 1.0, _LARGEST_POWER, (1.5, 30.0))
    ends = {"a": end._replace(frame=lower_frame), "b": end._replace(frame=upper_frame)}
    parameterisations = [request.parameterisation(n=power, theta=peak, **ends)]
    if held.keys() <= {"theta"}:
        limit = Constraints({**held, "kappa": 1.0} if symmetric else held, {})
        axes = {"theta": peak, "kappa": positive(), "sigma": positive(extent.unit)}
        parameterisations.insert(0, Parameterisation(AL, limit, axes, ("n",)))
    return [parameterisation.trusted() for parameterisation in parameterisations]


FAMILIES = {
    "tsp": Family(
        title="Two-sided power with fitted ends",
        law=TSP,
        methods={"mle": Method(_maximum_likelihood)},
        parameterisations=_parameterisations,
        limits=(AL,),
        contains=("al",),
        symmetry={"b": lambda params: 2.0 * params["theta"] - params["a"]},
        smooth=False,
    )
}
