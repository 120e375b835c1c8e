"""Geometric stable laws: the limits of sums of a geometric number of terms."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from heavytails_kernels.families.geometric_stable import fit as fitting
from heavytails_kernels.families.geometric_stable import law as kernels
from heavytails_kernels.jit.decorators import Vector

from ..core.chart import (
    HUGE,
    SIGNED,
    Axis,
    Chart,
    Request,
    constant,
)
from ..core.distribution import Distribution, Values, elementwise, where
from ..core.domain import LOCATION, SCALE, Domain, Unit
from ..core.family import Estimator, Family, Method, Note
from ._centred import loc_setting, settle_held, settled_loc, spread_note, spread_points


@dataclass(frozen=True)
class GeometricStable(Distribution):
    """The law whose characteristic function is exp(i loc t) / (1 + v), where for t > 0

    v = (c t)^alpha (1 - i beta tan(pi alpha / 2)) - i delta t, or at alpha = 1
    v = c t (1 + i beta (2 / pi) ln t) - i delta t.

    The peak is at `loc`. `delta` is no shift: it skews the law, and for alpha > 1 the mean is
    loc + delta. alpha = 2 is the asymmetric Laplace law, and beta = delta = 0 Linnik's.

    Source: Rachev and SenGupta (1993), where delta has the opposite sign.
    """

    alpha: float
    beta: float
    c: float
    delta: float
    loc: float = 0.0

    _domains = {
        "alpha": Domain(0.0, 2.0, "(]"),
        "beta": Domain(-1.0, 1.0, "[]"),
        "c": SCALE,
        "delta": Domain(-math.inf, math.inf, unit=Unit.SCALE),
        "loc": LOCATION,
    }
    _kernels = kernels

    @property
    def _skew(self) -> float:
        """beta tan(pi alpha / 2), accurate near alpha = 1."""
        if self.alpha == 2.0:
            return 0.0
        return self.beta / math.tan(0.5 * math.pi * (1.0 - self.alpha))

    def cf(self, t: ArrayLike) -> Values:
        """The characteristic function E[exp(i t X)], as complex numbers."""
        frequency = np.asarray(elementwise(lambda flat: flat, t))
        size = np.where(np.isinf(frequency), 1.0, np.abs(frequency))
        if self.alpha == 1.0:
            skew = -2.0 / math.pi * self.beta * np.log(np.where(size > 0.0, size, 1.0))
        else:
            skew = np.full(size.shape, self._skew)
        with np.errstate(over="ignore", invalid="ignore"):
            power = (self.c * size) ** self.alpha
            found = np.exp(1j * self.loc * size) / (
                1.0 + power - 1j * (power * skew + self.delta * size)
            )
        found = np.where(np.isinf(frequency) | np.isinf(power), 0.0, found)
        found = np.where(frequency < 0.0, found.conj(), found)
        return complex(found) if found.ndim == 0 else found

    def _support(self) -> tuple[Values, Values]:
        ends = (self.alpha < 1.0) & (self.beta * self.delta >= 0.0)
        low = where(ends & (self.beta == 1.0), self.loc, -math.inf)
        return low, where(ends & (self.beta == -1.0), self.loc, math.inf)

    def mode(self) -> float:
        return self.loc

    def _tail_indices(self) -> tuple[float, float]:
        index = where(self.alpha < 2.0, self.alpha, math.inf)
        return where(self.beta < 1.0, index, math.inf), where(self.beta > -1.0, index, math.inf)

    def _anchor(self) -> float:
        return self.loc

    def _anchored_moment(self, order: int) -> float:
        # Beyond the mean they are finite only at alpha = 2, where their generating function
        # 1 / (1 - delta s - c^2 s^2) gives this recurrence.
        before, last = 0.0, 1.0
        for _ in range(order):
            before, last = last, self.delta * last + self.c**2 * before
        return math.factorial(order) * last

    def _draw(self, generator: np.random.Generator, count: int) -> Vector:
        """A stable variate by Chambers, Mallows and Stuck (1976), at an exponential time."""
        alpha, beta = self.alpha, self.beta
        angle = generator.uniform(-0.5 * math.pi, 0.5 * math.pi, count)
        wait, time = generator.standard_exponential((2, count))
        if alpha == 1.0:
            lever = 0.5 * math.pi + beta * angle
            logs = np.log(0.5 * math.pi * wait * np.cos(angle) / (lever * self.c * time))
            stable = 2.0 / math.pi * time * (lever * np.tan(angle) - beta * logs)
        else:
            # The sines and cosines of sums are expanded, since atan(skew) is near a right angle
            # when alpha is near 1.
            rest = (1.0 - alpha) * angle
            tilt = np.abs(np.cos(rest) + self._skew * np.sin(rest))
            log_size = (np.log(time / np.cos(angle)) + (1.0 - alpha) * np.log(tilt / wait)) / alpha
            with np.errstate(over="ignore"):
                stable = np.exp(log_size) * (
                    np.sin(alpha * angle) + self._skew * np.cos(alpha * angle)
                )
        drawn: Vector = self.loc + self.delta * time + self.c * stable
        return drawn

    def _scored_points(self, values: Vector) -> Vector:
        return spread_points(values, self.loc)

    def _affine(self, shift: float, scale: float) -> Self:
        law = super()._affine(shift, scale)
        if self.alpha != 1.0:
            return law
        return replace(law, delta=law.delta - 2.0 / math.pi * self.beta * law.c * math.log(scale))


_NOTES = {
    fitting.NO_REGRESSION: Note(
        "no_regression",
        "The sample's characteristic function is unlike a geometric stable one, so the "
        'regression has no estimate. Use method="mle", or loc="median" if the peak is not at 0.',
    ),
    fitting.REGRESSION_ONLY: Note(
        "regression_only",
        f"alpha is under {fitting.LEAST_ALPHA}, where the likelihood is not maximised; this is "
        "the regression estimate.",
    ),
    fitting.LAPLACE_LIMIT: Note(
        "laplace_limit", "The best law has alpha = 2: an asymmetric Laplace, whatever beta is."
    ),
    fitting.ALPHA_AT_FLOOR: Note(
        "alpha_at_floor", f"alpha ended on the search's floor of {fitting.LEAST_ALPHA}."
    ),
    fitting.ONE_HEAVY_TAIL: Note(
        "one_heavy_tail", "beta ended on 1 or -1, so only one tail is a power law."
    ),
    fitting.C_AT_FLOOR: Note(
        "c_at_floor",
        "c ended on its floor: the law is all but an exponential one on one side of loc. "
        'If the peak is not at loc, use loc="median".',
    ),
}
_SHAPE = ("alpha", "beta", "c", "delta")
_SYMMETRY = {"beta": 0.0, "delta": 0.0}


def _maximum_likelihood(
    loc: float | str, fixed: Mapping[str, float] | None, symmetric: bool
) -> Estimator:
    centre, held = settle_held(GeometricStable, loc, fixed)
    if symmetric:
        if any(held.get(name, 0.0) != 0.0 for name in _SYMMETRY):
            raise ValueError("symmetric=True holds beta and delta at 0, but fixed says otherwise")
        held |= _SYMMETRY
    if held.get("alpha", 2.0) < fitting.LEAST_ALPHA:
        raise ValueError(
            f"alpha can be held from {fitting.LEAST_ALPHA} to 2, where the likelihood is "
            f"maximised; got {held['alpha']}"
        )
    if held.get("alpha") == 2.0:
        held.setdefault("beta", 0.0)
    return Estimator(
        kernel=fitting.fit,
        nparams=len(_SHAPE) - len(held) + math.isnan(centre),
        settings=[centre, *(held.get(name, math.nan) for name in _SHAPE)],
        settled=settled_loc(centre),
        notes=_NOTES | spread_note(centre),
        least_size=10,
        microseconds=20_000.0,
    )


def _regression(loc: float | str) -> Estimator:
    centre = loc_setting(loc)
    return Estimator(
        kernel=fitting.fit_regression,
        nparams=len(_SHAPE) + math.isnan(centre),
        settings=[centre, *[math.nan] * len(_SHAPE)],
        settled=settled_loc(centre),
        notes=_NOTES | spread_note(centre),
        least_size=10,
        microseconds=2000.0,
    )


def _charts(request: Request) -> list[Chart]:
    alpha = Axis(SIGNED, fitting.LEAST_ALPHA, 2.0, (1.3, 1.95))
    drift = Axis(SIGNED, -HUGE, HUGE, (-0.3, 0.3), constant(0.0, request.extent.unit))
    return [request.chart(alpha=alpha, delta=drift)]


FAMILIES = {
    "geometric_stable": Family(
        title="Geometric stable",
        law=GeometricStable,
        methods={
            "mle": Method(_maximum_likelihood, loc=0.0, fixed=None, symmetric=False),
            "regression": Method(_regression, loc=0.0),
        },
        charts=_charts,
        symmetry=_SYMMETRY,
    )
}
