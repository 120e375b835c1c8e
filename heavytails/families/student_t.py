"""Student's t."""

import math
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from heavytails_kernels.families import student_t as kernels
from heavytails_kernels.jit.decorators import Vector

from ..core.axes import INVERSE, SPIKE_SHARE, Axis
from ..core.distribution import Distribution
from ..core.domain import LOCATION, POSITIVE_OR_INF, SCALE
from ..core.family import Estimator, Family
from ..core.parameterisation import NEARBY, Parameterisations, Problem
from .parts.flags import NORMAL, at_floor


@dataclass(frozen=True)
class StudentT(Distribution):
    """Student's t, with tail index `df`; df = inf is the normal distribution.

    f(x) = (1 + z^2 / df)^(-(df + 1) / 2) / (scale sqrt(df) B(df / 2, 1 / 2)), where
    z = (x - loc) / scale, as in `scipy.stats.t`. `scale` is not the standard deviation, which
    is scale sqrt(df / (df - 2)).

    Args:
        df: The degrees of freedom, positive or inf.
        loc: The peak.
        scale: The scale, positive.

    Raises:
        ValueError: For parameters outside these ranges.

    Examples:
        >>> round(ht.StudentT(4, 0.0, 0.01).value_at_risk(0.99), 4)
        0.0375
    """

    df: float
    loc: float = 0.0
    scale: float = 1.0

    _domains = {"df": POSITIVE_OR_INF, "loc": LOCATION, "scale": SCALE}
    _kernels = kernels

    def mode(self) -> float:
        return self.loc

    def _tail_indices(self) -> tuple[float, float]:
        return self.df, self.df

    def _anchored_moment(self, order: int) -> Decimal:
        if order % 2:
            return Decimal(0)
        factors = (odd / (1 - (odd + 1) / Decimal(self.df)) for odd in range(1, order, 2))
        return Decimal(self.scale) ** order * math.prod(factors)

    def _draw(self, generator: np.random.Generator, count: int) -> Vector:
        if self.df == math.inf:
            return generator.normal(self.loc, self.scale, count)
        return self.loc + self.scale * generator.standard_t(self.df, count)


_FLAGS = {
    kernels.NORMAL_LIMIT: NORMAL,
    kernels.DF_AT_FLOOR: at_floor("df", kernels.LEAST_DF),
}


def _parameterisations(problem: Problem) -> Parameterisations:
    df = Axis(INVERSE, kernels.LEAST_DF, math.inf, (1.0, 30.0), spike_share=SPIKE_SHARE)
    # With df >= 1 there is one peak in loc and scale together (Kent and Tyler 1991).
    one_peak = problem.is_free("scale") and problem.held.get("df", 1.0) >= 1.0
    radius = math.inf if one_peak and not any(problem.truncated) else NEARBY
    return [problem.with_axes(df=df).local(radius)]


FAMILIES = {
    "t": Family(
        title="Student's t",
        law=StudentT,
        mle=Estimator(kernel=kernels.fit, nparams=3, flags=_FLAGS, least_size=4, microseconds=25),
        parameterisations=_parameterisations,
        contains=("normal",),
        symmetry={},
    )
}
