"""The two-sided power law whose ends are fitted too."""

from dataclasses import dataclass

from heavytails_kernels.families.two_sided_power import tsp as kernels

from ..core.distribution import Values
from ..core.domain import LOCATION, POSITIVE
from ..core.family import Estimator, Family, Note
from .asymmetric_laplace import AL
from .two_sided_power import TwoSidedPower


@dataclass(frozen=True)
class TSP(TwoSidedPower):
    """The two-sided power law on [a, b], with its peak at `theta` and the power `n`.

    f(x) = n / (b - a) ((x - a) / (theta - a))^(n - 1) up to theta, and
    n / (b - a) ((b - x) / (b - theta))^(n - 1) above it. n = 1 is uniform and n = 2 triangular.

    Parametrised as in van Dorp, Singh and Mazzuchi (2006).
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


_NOTES = {
    kernels.LAPLACE_LIMIT: Note(
        "laplace_limit", "The best TSP is its limit as n grows, the asymmetric Laplace law."
    ),
    kernels.UNIFORM_LIMIT: Note(
        "uniform_limit", "The best TSP is the uniform law on the data's range, at n = 1."
    ),
    kernels.ONE_SIDED: Note("one_sided", "The peak is on an end of the data."),
}


def _maximum_likelihood() -> Estimator:
    return Estimator(kernel=kernels.fit, nparams=4, notes=_NOTES, microseconds=150.0)


FAMILIES = {
    "tsp": Family(
        title="Two-sided power with fitted ends",
        law=TSP,
        methods={"mle": _maximum_likelihood},
        limits=(AL,),
        contains=("al",),
        symmetry={"b": lambda params: 2.0 * params["theta"] - params["a"]},
        smooth=False,
    )
}
