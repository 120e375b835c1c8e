"""Geometric stable distributions: the limits of sums of a geometric number of terms."""

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np

from heavytails_kernels.families.geometric_stable import fit as fitting
from heavytails_kernels.families.geometric_stable import law as kernels
from heavytails_kernels.jit.decorators import Vector

from ..core.axes import HUGE, SIGNED, Axis
from ..core.distribution import Values, where
from ..core.domain import LOCATION, SCALE, Domain, Unit
from ..core.family import Estimator, Family, Method
from ..core.flags import Flag
from ..core.parameterisation import Parameterisations, Problem
from .parts.centred import Centred, about_centre, centre_and_held, with_centre
from .parts.flags import at_floor, limit
from .parts.stable_laws import BETA, ONE_HEAVY_TAIL, StableLike, draw_s1, skew_factor


@dataclass(frozen=True)
class GeometricStable(StableLike, Centred):
    """The distribution whose characteristic function is exp(i loc t) / (1 + v), where for t > 0

    v = (c t)^alpha (1 - i beta tan(pi alpha / 2)) - i delta t, or at alpha = 1
    v = c t (1 + i beta (2 / pi) ln t) - i delta t.

    Source: Rachev and SenGupta (1993), where delta has the opposite sign.

    Args:
        alpha: The tail index, over 0 and up to 2, where the distribution is the asymmetric Laplace.
        beta: From -1 to 1. The right tail has the weight 1 + beta, and the left 1 - beta.
        c: The scale; positive.
        delta: No shift: it skews the body, and for alpha > 1 the mean is loc + delta.
            beta = delta = 0 is Linnik's distribution.
        loc: The peak.

    Raises:
        ValueError: If a parameter is outside its range.

    Examples:
        >>> law = ht.GeometricStable(alpha=1.5, beta=0.5, c=1.0, delta=0.2)
        >>> round(law.sf(1.0), 6), law.mean()
        (0.185879, 0.2)
    """

    alpha: float
    beta: float
    c: float
    delta: float
    loc: float = 0.0

    _domains = {
        "alpha": Domain(0.0, 2.0, "(]"),
        "beta": BETA,
        "c": SCALE,
        "delta": Domain(-math.inf, math.inf, unit=Unit.SCALE),
        "loc": LOCATION,
    }
    _kernels = kernels

    def _cf_positive(self, t: Vector) -> Values:
        if self.alpha == 1.0:
            skew: Values = -2.0 / math.pi * self.beta * np.log(t)
        else:
            skew = skew_factor(self.alpha, self.beta)
        power = (self.c * t) ** self.alpha
        v = power - 1j * (power * skew + self.delta * t)
        return np.exp(1j * self.loc * t) / (1.0 + v)

    def _support(self) -> tuple[Values, Values]:
        ends = (self.alpha < 1.0) & (self.beta * self.delta >= 0.0)
        low = where(ends & (self.beta == 1.0), self.loc, -math.inf)
        return low, where(ends & (self.beta == -1.0), self.loc, math.inf)

    def mode(self) -> float:
        return self.loc

    def _anchored_moment(self, order: int) -> Decimal:
        # Beyond the mean they are finite only at alpha = 2, where their generating function
        # 1 / (1 - delta s - c^2 s^2) gives this recurrence.
        before, last = Decimal(0), Decimal(1)
        for _ in range(order):
            before, last = last, Decimal(self.delta) * last + Decimal(self.c) ** 2 * before
        return math.factorial(order) * last

    def _draw(self, generator: np.random.Generator, count: int) -> Vector:
        """A stable variate at an exponential time."""
        stable = draw_s1(self.alpha, self.beta, generator, count)
        time = generator.standard_exponential(count)
        if self.alpha == 1.0:
            stable += 2.0 / math.pi * self.beta * np.log(self.c * time)
        with np.errstate(over="ignore"):
            return self.loc + self.delta * time + self.c * time ** (1.0 / self.alpha) * stable

    def _affine_params(self, shift: Values, scale: Values) -> dict[str, Values]:
        params = super()._affine_params(shift, scale)
        drift = 2.0 / math.pi * self.beta * params["c"] * np.log(scale)
        return params | {"delta": params["delta"] - where(self.alpha == 1.0, drift, 0.0)}


_FLAGS = {
    fitting.NO_REGRESSION: Flag(
        "no_regression",
        "The sample's characteristic function is unlike a geometric stable one, so the "
        'regression has no estimate. Use method="mle".',
    ),
    fitting.REGRESSION_ONLY: Flag(
        "regression_only",
        f"alpha is under {fitting.LEAST_ALPHA}, where the likelihood is not maximised; this is "
        "the regression estimate.",
    ),
    fitting.LAPLACE_LIMIT: limit("laplace_limit", "an asymmetric Laplace (alpha = 2, any beta)"),
    fitting.ALPHA_AT_FLOOR: at_floor("alpha", fitting.LEAST_ALPHA),
    fitting.ONE_HEAVY_TAIL: ONE_HEAVY_TAIL,
    fitting.C_AT_FLOOR: Flag(
        "c_at_floor",
        "c ended on its floor: the distribution is nearly an exponential on one side of loc.",
    ),
}
_SHAPE = ("alpha", "beta", "c", "delta")
_SYMMETRY = {"beta": 0.0, "delta": 0.0}


def _maximum_likelihood(**options: Any) -> Estimator:
    centre, held = centre_and_held(GeometricStable, options, _SYMMETRY)
    if held.get("alpha", 2.0) < fitting.LEAST_ALPHA:
        raise ValueError(
            f"alpha can be held from {fitting.LEAST_ALPHA} to 2, where the likelihood is "
            f"maximised; got {held['alpha']}"
        )
    if held.get("alpha") == 2.0:
        held.setdefault("beta", 0.0)
    settings = [centre, *(held.get(name, math.nan) for name in _SHAPE)]
    nparams = len(_SHAPE) - len(held)
    own = Estimator(kernel=fitting.fit, nparams=nparams, settings=settings, least_size=10)
    return with_centre(own, centre, _FLAGS)


def _regression(loc: float | str) -> Estimator:
    free = _maximum_likelihood(loc=loc)
    return replace(free, kernel=fitting.fit_regression, microseconds=2000.0)


def _parameterisations(problem: Problem) -> Parameterisations:
    alpha = Axis(SIGNED, fitting.LEAST_ALPHA, 2.0, (1.3, 1.95))
    drift = Axis(SIGNED, -HUGE, HUGE, (-0.3, 0.3), problem.data.unit)
    return [about_centre(problem, alpha=alpha, delta=drift).local()]


FAMILIES = {
    "geometric_stable": Family(
        title="Geometric stable",
        law=GeometricStable,
        methods={
            "mle": Method(_maximum_likelihood, loc="median", fixed=None, symmetric=False),
            "regression": Method(_regression, loc="median"),
        },
        parameterisations=_parameterisations,
        symmetry=_SYMMETRY,
    )
}
