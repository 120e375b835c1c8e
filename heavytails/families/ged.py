"""The generalized error distribution."""

import math
from dataclasses import dataclass
from decimal import Decimal
from itertools import compress

import numpy as np

from heavytails_kernels.families.ged import fit as fitting
from heavytails_kernels.families.ged import law as kernels
from heavytails_kernels.jit.decorators import Vector

from ..core.axes import INVERSE, Axis, Number, Params, kinked, location, past_data, positive
from ..core.distribution import Distribution, Values, where
from ..core.domain import LOCATION, POSITIVE_OR_INF, SCALE
from ..core.family import Estimator, Family
from ..core.moments import gamma_function
from ..core.parameterisation import Parameterisations, Problem
from .parts.flags import COMMONEST, UNIFORM, at_floor


@dataclass(frozen=True)
class GED(Distribution):
    """The generalized error distribution, or exponential power distribution.

    f(x) = exp(-|z|^beta) / (2 scale Gamma(1 + 1 / beta)), where z = (x - loc) / scale, as in
    `scipy.stats.gennorm`. beta = 1 is the Laplace distribution, 2 the normal and inf the uniform.

    Args:
        beta: The shape, positive or inf: the smaller, the sharper the peak and heavier the tails.
        loc: The peak.
        scale: The scale, positive. At beta = 2 it is sqrt(2) standard deviations.

    Raises:
        ValueError: For parameters outside these ranges.

    Examples:
        >>> round(ht.GED(0.9, 0.0, 0.01).value_at_risk(0.99), 4)
        0.0486
    """

    beta: float
    loc: float = 0.0
    scale: float = 1.0

    _domains = {"beta": POSITIVE_OR_INF, "loc": LOCATION, "scale": SCALE}
    _kernels = kernels

    def _support(self) -> tuple[Values, Values]:
        reach = where(self.beta < math.inf, math.inf, self.scale)
        return self.loc - reach, self.loc + reach

    def mode(self) -> float:
        return self.loc

    def _anchored_moment(self, order: int) -> Decimal:
        if order % 2:
            return Decimal(0)
        ratio = gamma_function(1 + (order + 1) / self.beta) / gamma_function(1 + 1 / self.beta)
        return Decimal(self.scale) ** order * ratio / (order + 1)

    def _draw(self, generator: np.random.Generator, count: int) -> Vector:
        # A scale mixture of uniforms: a gamma variable of shape 1 / beta itself could underflow.
        gamma = generator.standard_gamma(1.0 + 1.0 / self.beta, count)
        with np.errstate(over="ignore"):
            reach = self.scale * gamma ** (1.0 / self.beta)
        return self.loc + reach * generator.uniform(-1.0, 1.0, count)


_SHARPENS = f"The likelihood rises as the peak sharpens onto one value. {COMMONEST}"
_FLAGS = {
    fitting.BETA_AT_FLOOR: at_floor("beta", fitting.LEAST_BETA, _SHARPENS),
    fitting.UNIFORM_LIMIT: UNIFORM,
}


def _parameterisations(problem: Problem) -> Parameterisations:
    def width(params: Params) -> Number:
        """The scale at which |x - loc| is typically one unit: the mean of |z|^beta is 1 / beta."""
        shape = np.divide(1.0, params["beta"])
        return problem.data.unit * np.exp(-shape * np.log(shape + 1e-300))

    has_cusp = problem.held.get("beta", 0.0) < 2.0 and not problem.grouped
    beta = Axis(INVERSE, fitting.LEAST_BETA, math.inf, (0.6, 3.0), spike_share=0.0)
    loc = kinked(problem.data) if has_cusp else location(problem.data)
    axes = {"beta": beta, "scale": positive(width)}
    found = [problem.with_axes(**axes, loc=loc).local()]
    if has_cusp and problem.is_free("loc"):  # The peak may lie beyond a truncation.
        for sign in compress((-1.0, 1.0), problem.truncated):
            found.append(problem.with_axes(**axes, loc=past_data(problem.data, sign)).afresh())
    return found


FAMILIES = {
    "ged": Family(
        title="Generalized error",
        law=GED,
        mle=Estimator(kernel=fitting.fit, nparams=3, flags=_FLAGS, least_size=4, microseconds=100),
        parameterisations=_parameterisations,
        contains=("normal", "laplace"),
        symmetry={},
        smooth=False,
    )
}
