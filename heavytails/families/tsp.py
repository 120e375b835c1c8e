"""The two-sided power distribution whose ends are fitted too."""

import math
from dataclasses import dataclass

import numpy as np

from heavytails_kernels.families.two_sided_power import tsp as kernels

from ..core.axes import HUGE, INVERSE, LOG, Axis, Number, Params, kinked, positive
from ..core.constraints import Constraints
from ..core.distribution import Values
from ..core.domain import LOCATION, POSITIVE
from ..core.family import Estimator, Family
from ..core.flags import Flag
from ..core.parameterisation import Parameterisation, Parameterisations, Problem
from .asymmetric_laplace import AL
from .parts.flags import UNIFORM, limit
from .two_sided_power import TwoSidedPower


@dataclass(frozen=True)
class TSP(TwoSidedPower):
    """The two-sided power distribution on [a, b], with its peak at `theta` and the power `n`.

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


_LARGEST_POWER = 1e4  # Beyond it the asymmetric Laplace distribution stands in for a TSP.

_FLAGS = {
    kernels.LAPLACE_LIMIT: limit("laplace_limit", "the asymmetric Laplace, as n grows"),
    kernels.UNIFORM_LIMIT: UNIFORM,
    kernels.ONE_SIDED: Flag("one_sided", "The peak is on an end of the data."),
}


def _parameterisations(problem: Problem) -> Parameterisations:
    """The gaps beyond the data grow with n, as they do towards the asymmetric Laplace limit."""
    data, held, symmetric = problem.data, problem.held, bool(problem.constraints.ties)
    if held.get("n", 1.0) < 1.0 and not {"a", "b"} <= held.keys():
        raise ValueError("tsp has no maximum likelihood with n under 1, unless a and b are held")

    def lowest(params: Params) -> Number:
        end = np.minimum(data.least, params["theta"])
        if symmetric:  # The mirror image of a must not round below the greatest value.
            slack = 4e-16 * abs(data.greatest)
            end = np.minimum(end, 2.0 * params["theta"] - data.greatest - slack)
        return end

    peak = kinked(data, held.get("a", -math.inf), held.get("b", math.inf))
    # The log-density is -inf at an end, so the ends stay a little beyond the data.
    a = Axis(LOG, 1e-9, HUGE, (0.03, 1.0), lambda p: -p["n"] * data.unit, offset=lowest)
    b = a._replace(
        factor=lambda p: p["n"] * data.unit, offset=lambda p: np.maximum(data.greatest, p["theta"])
    )
    power = Axis(INVERSE, 1.0, _LARGEST_POWER, (1.5, 30.0))
    found = [problem.with_axes(n=power, theta=peak, a=a, b=b).local()]
    if held.keys() <= {"theta"}:
        constraints = Constraints({**held, "kappa": 1.0} if symmetric else held, {})
        axes = {"theta": peak, "kappa": positive(), "sigma": positive(data.unit)}
        found.insert(0, Parameterisation(AL, constraints, axes, ("n",)).local())
    return found


FAMILIES = {
    "tsp": Family(
        title="Two-sided power with fitted ends",
        law=TSP,
        mle=Estimator(kernel=kernels.fit, nparams=4, flags=_FLAGS, microseconds=150),
        parameterisations=_parameterisations,
        limits=(AL,),
        contains=("al",),
        symmetry={"b": lambda params: 2.0 * params["theta"] - params["a"]},
        smooth=False,
    )
}
