"""The three-parameter generalized beta distribution, on a finite range."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from heavytails_kernels.families.generalized_beta import gbt as kernels
from heavytails_kernels.jit.decorators import Vector

from ..core.axes import Number, Params, positive
from ..core.distribution import Values
from ..core.domain import LOCATION, POSITIVE
from ..core.family import Estimator, Family, Method
from ..core.parameterisation import Parameterisations, Problem
from .parts.beta import BetaTransform, draw_log_odds, positive_roots
from .parts.bounds import BOUNDS, BOUNDS_OPTIONS, margin_axes, shape_axis, with_bounds
from .parts.flags import limit


@dataclass(frozen=True)
class GBT(BetaTransform):
    """The generalized beta distribution of Libby and Novick (1982); c = 1 is the beta distribution.

    With r = (x - lower) / (upper - lower), the density of r is
    c^a r^(a - 1) (1 - r)^(b - 1) / (B(a, b) (1 + (c - 1) r)^(a + b)), which is
    `scipy.stats.gausshyper(a, b, a + b, c - 1)`.

    Args:
        a: The shape at the lower end, positive.
        b: The shape at the upper end, positive.
        c: The tilt, positive: above 1 it moves probability downwards.
        lower: The least value.
        upper: The greatest value, above lower.

    Raises:
        ValueError: For parameters outside these ranges.

    Examples:
        >>> round(ht.GBT(2, 3, 1.5).median(), 4)
        0.2951
    """

    a: float
    b: float
    c: float
    lower: float = 0.0
    upper: float = 1.0

    _domains = {"a": POSITIVE, "b": POSITIVE, "c": POSITIVE, "lower": LOCATION, "upper": LOCATION}
    _kernels = kernels

    def _conditions(self) -> dict[str, Values]:
        return {"lower must be less than upper": self.lower < self.upper}

    def _support(self) -> tuple[Values, Values]:
        return self.lower, self.upper

    def mode(self) -> float:
        a, b, c = self.a, self.b, self.c
        # In the odds u, the density is u^(a - 1) (1 + u)^2 / (1 + c u)^(a + b) times a constant.
        odds = positive_roots((1.0 - b) * c, (a + 1.0) - (b + 1.0) * c, a - 1.0)
        return self._highest(self.lower + (self.upper - self.lower) * u / (1.0 + u) for u in odds)

    def _partial_moment(self, x: float, upper: bool, order: float) -> float:
        return kernels.partial_moment(x, self._vector, upper, order)

    def _draw(self, generator: np.random.Generator, count: int) -> Vector:
        odds = draw_log_odds(generator, self.a, self.b, count) - np.log(self.c)
        inset = (self.upper - self.lower) * np.exp(-np.logaddexp(0.0, np.abs(odds)))
        drawn: Vector = np.where(odds < 0.0, self.lower + inset, self.upper - inset)
        return drawn


_GAMMA = "in which the odds {} follow a gamma distribution, so {} ended on its cap"
_FLAGS = {
    kernels.GAMMA_LIMIT: limit("gamma_limit", _GAMMA.format("(x - lower) / (upper - x)", "b")),
    kernels.INVERSE_GAMMA_LIMIT: limit(
        "inverse_gamma_limit", _GAMMA.format("(upper - x) / (x - lower)", "a")
    ),
}
_MLE = Estimator(kernel=kernels.fit, nparams=3, flags=_FLAGS, microseconds=200.0)


def _parameterisations(problem: Problem) -> Parameterisations:
    """c is relative to the value that puts the mode of the log-odds at the data's centre."""
    centre = problem.data.centre

    def centring(params: Params) -> Number:
        odds = (params["upper"] - centre) / (centre - params["lower"])
        return odds * params["a"] / params["b"]

    shape = shape_axis(problem, 2.0)._replace(typical=(0.1, 3.0))
    tilt = positive(centring, (0.8, 1.25))
    return [problem.with_axes(**margin_axes(problem), a=shape, b=shape, c=tilt).local()]


FAMILIES = {
    "gbt": Family(
        title="Generalized beta (Libby-Novick)",
        law=GBT,
        methods={"mle": Method(partial(with_bounds, _MLE), **BOUNDS_OPTIONS)},
        parameterisations=_parameterisations,
        bounds=BOUNDS,
        symmetry={"b": "a", "c": 1.0},
    )
}
