"""The Laplace-Weibull mixture of Rachev and SenGupta (1993), and its double Weibull part."""

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from typing import Any, Self

import numpy as np

from heavytails_kernels.families.distances import LOC
from heavytails_kernels.families.laplace_weibull import double_weibull as weibull_kernels
from heavytails_kernels.families.laplace_weibull import em, likelihood
from heavytails_kernels.families.laplace_weibull import fit as laplace_weibull_fit
from heavytails_kernels.families.laplace_weibull import law as mixture_kernels
from heavytails_kernels.jit.decorators import Vector

from ..core.axes import HUGE, LEAST_SMOOTH, LOG, TINY, Axis, positive
from ..core.distribution import Distribution, highest_point
from ..core.domain import FRACTION, LOCATION, POSITIVE, RATE, SCALE, Domain
from ..core.family import Estimator, Family, Method
from ..core.flags import Flag
from ..core.moments import gamma_function
from ..core.parameterisation import Parameterisations, Problem
from .parts.centred import Centred, about_centre, centre_and_held, with_centre
from .parts.flags import at_floor


def _power(base: float, exponent: float) -> float:
    with np.errstate(over="ignore"):
        return float(np.power(base, exponent))


def _scale_from_mu(mu: float, gamma: float) -> float:
    return _power(POSITIVE.check("mu", mu), -1.0 / POSITIVE.check("gamma", gamma))


@dataclass(frozen=True)
class DoubleWeibull(Centred):
    """A Weibull distance on either side of `loc`; gamma = 1 is the Laplace distribution.

    f(x) = gamma / (2 scale) z^(gamma - 1) exp(-z^gamma), where z = |x - loc| / scale, as in
    `scipy.stats.dweibull`. At `loc` the density is 0 for gamma > 1 and infinite for gamma < 1.

    Args:
        scale: The Weibull scale, positive.
        gamma: The Weibull shape, positive.
        loc: The centre.

    Raises:
        ValueError: For parameters outside these ranges.

    Examples:
        >>> round(ht.DoubleWeibull(0.01, 0.9).value_at_risk(0.99), 4)
        0.0455
    """

    scale: float
    gamma: float
    loc: float = 0.0

    _domains = {"scale": SCALE, "gamma": POSITIVE, "loc": LOCATION}
    _kernels = weibull_kernels
    _has_quick_quantile = True

    @classmethod
    def from_mu(cls, mu: float, gamma: float, loc: float = 0.0) -> Self:
        """The distribution in Rachev and SenGupta's parameters.

        Args:
            mu: scale^-gamma, positive.
            gamma: The Weibull shape, positive.
            loc: The centre.

        Returns:
            That distribution.

        Raises:
            ValueError: For parameters outside these ranges.
        """
        return cls(_scale_from_mu(mu, gamma), gamma, loc)

    @property
    def mu(self) -> float:
        """scale^-gamma."""
        return _power(self.scale, -self.gamma)

    def mode(self) -> float:
        """The peak of the distribution.

        Returns:
            Where the density is highest; the upper of two such points if gamma > 1.
        """
        return float(self.loc + self.scale * max(1.0 - 1.0 / self.gamma, 0.0) ** (1.0 / self.gamma))

    def _anchored_moment(self, order: int) -> Decimal:
        if order % 2:
            return Decimal(0)
        return Decimal(self.scale) ** order * gamma_function(1.0 + order / self.gamma)


@dataclass(frozen=True)
class LaplaceWeibull(Centred):
    """A mixture of a Laplace distribution, with probability `pi`, and a double Weibull.

    f(x) = pi (lam / 2) exp(-lam a) + (1 - pi) gamma / (2 scale) z^(gamma - 1) exp(-z^gamma),
    where a = |x - loc| and z = a / scale.

    Source: Rachev and SenGupta (1993), whose parameters `from_mu` takes.

    Args:
        pi: The Laplace part's probability, from 0 to 1.
        lam: The Laplace part's rate, positive.
        scale: The Weibull scale, positive.
        gamma: The Weibull shape, positive.
        loc: The centre.

    Raises:
        ValueError: For parameters outside these ranges.

    Examples:
        >>> round(ht.LaplaceWeibull(0.7, 80, 0.01, 1.5).value_at_risk(0.99), 4)
        0.0445
    """

    pi: float
    lam: float
    scale: float
    gamma: float
    loc: float = 0.0

    _domains = {"pi": FRACTION, "lam": RATE, "scale": SCALE, "gamma": POSITIVE, "loc": LOCATION}
    _kernels = mixture_kernels

    @classmethod
    def from_mu(cls, pi: float, lam: float, mu: float, gamma: float, loc: float = 0.0) -> Self:
        """The distribution in Rachev and SenGupta's parameters.

        Args:
            pi: The Laplace part's probability, from 0 to 1.
            lam: The Laplace part's rate, positive.
            mu: scale^-gamma, positive.
            gamma: The Weibull shape, positive.
            loc: The centre.

        Returns:
            That distribution.

        Raises:
            ValueError: For parameters outside these ranges.
        """
        return cls(pi, lam, _scale_from_mu(mu, gamma), gamma, loc)

    @property
    def mu(self) -> float:
        """scale^-gamma."""
        return self._weibull.mu

    @property
    def _weibull(self) -> DoubleWeibull:
        return DoubleWeibull(self.scale, self.gamma, self.loc)

    def mode(self) -> float:
        """The peak of the distribution.

        Returns:
            Where the density is highest; the upper of two such points if that is not `loc`.
        """
        # Beyond the Weibull part's mode both parts fall. A peak can also be very near loc.
        shares = np.union1d(np.linspace(0.0, 1.0, 400), np.geomspace(1e-12, 1.0, 400))
        grid = self.loc + (self._weibull.mode() - self.loc) * shares
        return highest_point(self._logpdf, grid, zooms=5, size=41)

    def _anchored_moment(self, order: int) -> Decimal:
        pi = Decimal(self.pi)
        laplace = (0 if order % 2 else math.factorial(order)) / Decimal(self.lam) ** order
        return pi * laplace + (1 - pi) * self._weibull._anchored_moment(order)

    def _draw(self, generator: np.random.Generator, count: int) -> Vector:
        unit = generator.laplace(size=count)
        with np.errstate(over="ignore"):
            weibull = np.copysign(self.scale * np.abs(unit) ** (1.0 / self.gamma), unit)
        return self.loc + np.where(generator.random(count) < self.pi, unit / self.lam, weibull)


_GAMMA_LIMITS = Domain(0.05, 100.0, "[]")
_MEDIAN_DISTANCE = 0.675  # The median of |x - loc| for normal data, in standard deviations.
_FLOORS = Domain(0.0, 1e6, "[]")
_FLAGS = {
    weibull_kernels.GAMMA_AT_FLOOR: at_floor("gamma", "gamma_min"),
    weibull_kernels.GAMMA_AT_CEILING: Flag(
        "gamma_at_ceiling",
        "gamma ended on its ceiling, gamma_max: the Weibull density is a narrow bump.",
    ),
    weibull_kernels.SCALE_AT_FLOOR: at_floor("scale", "scale_floor"),
    likelihood.LAPLACE_LIMIT: Flag("laplace_limit", "The Laplace part fits best alone."),
    likelihood.WEIBULL_LIMIT: Flag("weibull_limit", "The double Weibull part fits best alone."),
    likelihood.LAM_AT_CEILING: Flag(
        "lam_at_ceiling",
        "lam ended on its ceiling: the Laplace part sits on values close to loc, such as stale "
        "prices give. The option laplace_floor sets how narrow it may be.",
    ),
}


def _maximum_likelihood(law: type[Distribution], **options: Any) -> Estimator:
    centre, held = centre_and_held(law, options)
    gamma_min = _GAMMA_LIMITS.check("gamma_min", options["gamma_min"])
    gamma_max = _GAMMA_LIMITS.check("gamma_max", options["gamma_max"])
    if gamma_min > gamma_max:
        raise ValueError(f"gamma_min must not exceed gamma_max; got {gamma_min} and {gamma_max}")
    if gamma_min == gamma_max:
        held.setdefault("gamma", gamma_min)
    if "gamma" in held:
        gamma_min = gamma_max = _GAMMA_LIMITS.check("gamma", held["gamma"])
    unused = {0.0: {"lam"}, 1.0: {"scale", "gamma"}}.get(held.get("pi", math.nan), set())
    free = law._domains.keys() - held.keys() - unused - {"loc"}
    slots = {
        LOC: centre,
        weibull_kernels.GAMMA_MIN: gamma_min,
        weibull_kernels.GAMMA_MAX: gamma_max,
        weibull_kernels.SCALE_FLOOR: _FLOORS.check("scale_floor", options.get("scale_floor", 0.0)),
        weibull_kernels.HELD_SCALE: held.get("scale", math.nan),
        likelihood.HELD_PI: held.get("pi", math.nan),
        likelihood.HELD_LAM: held.get("lam", math.nan),
        likelihood.LAPLACE_FLOOR: _FLOORS.check("laplace_floor", options.get("laplace_floor", 0.0)),
    }
    own = Estimator(kernel=weibull_kernels.fit, nparams=len(free), least_size=4, microseconds=30.0)
    if law is LaplaceWeibull:
        own = replace(own, kernel=laplace_weibull_fit.fit, least_size=10, microseconds=130.0)
    return with_centre(own.with_slots(slots), centre, _FLAGS)


def _em(start: Any, max_steps: int, tolerance: float, **options: Any) -> Estimator:
    common = _maximum_likelihood(LaplaceWeibull, **options)
    if (options["fixed"] or {}).get("pi") in (0.0, 1.0):
        raise ValueError("EM needs two parts, so it cannot hold pi at 0 or 1; use method='mle'")
    if not (start is None or (isinstance(start, LaplaceWeibull) and 0.0 < start.pi < 1.0)):
        raise ValueError(f"start must be a LaplaceWeibull with 0 < pi < 1; got {start!r}")
    own = {
        em.MAX_STEPS: math.floor(Domain(0.0, 1e9, "[]").check("max_steps", max_steps)),
        em.TOLERANCE: POSITIVE.check("tolerance", tolerance),
        em.FIRST_PI: start.pi if start else math.nan,
        em.FIRST_LAM: start.lam if start else math.nan,
        em.FIRST_SCALE: start.scale if start else math.nan,
        em.FIRST_GAMMA: start.gamma if start else math.nan,
    }
    return common.with_slots(own, kernel=em.fit, microseconds=20_000.0)


# Where else the mixture's likelihood has peaks, as ranges of starts: a narrow Weibull bump on the
# Laplace part, near or far; and a narrow Laplace part on the Weibull.
_BUMP = {"pi": (0.93, 0.99), "gamma": (7.0, 10.0), "lam": (0.95, 1.15)}
_PEAKS = (
    _BUMP | {"scale": (0.3, 1.5)},
    _BUMP | {"scale": (1.5, 8.0)},
    {"pi": (0.002, 0.03), "gamma": (1.0, 1.2), "scale": (0.9, 1.05), "lam": (5.0, 1000.0)},
)


def _parameterisations(problem: Problem) -> Parameterisations:
    options, data = problem.options, problem.data
    size = np.hypot(data.unit, data.centre - problem.free_fit["loc"])
    gamma = Axis(LOG, options["gamma_min"], options["gamma_max"], (0.7, 6.0))
    scale, lam = positive(size), positive(1.0 / size)
    if problem.law is LaplaceWeibull and not problem.grouped:  # Either part could be a spike.
        scale = scale.between(max(_MEDIAN_DISTANCE * options["scale_floor"], TINY), HUGE)
        narrowest = max(_MEDIAN_DISTANCE * options["laplace_floor"], LEAST_SMOOTH)
        lam = lam.between(TINY, 1.0 / narrowest)
    found = [about_centre(problem, gamma=gamma, scale=scale, lam=lam)]
    for ranges in _PEAKS if problem.law is LaplaceWeibull and not problem.grouped else ():
        usual = found[0].axes
        moved = {name: usual[name]._replace(typical=ends) for name, ends in ranges.items()}
        found.append(about_centre(problem, **moved).afresh())
    return found


_MIXTURE_OPTIONS = {
    "loc": "median",
    "gamma_min": 1.0,
    "gamma_max": 10.0,
    "scale_floor": 0.5,
    "laplace_floor": 0.0,
    "fixed": None,
}
_WEIBULL_OPTIONS = {"loc": "median", "gamma_min": 0.05, "gamma_max": 100.0, "fixed": None}

FAMILIES = {
    "laplace_weibull": Family(
        title="Laplace-Weibull mixture",
        law=LaplaceWeibull,
        methods={
            "mle": Method(partial(_maximum_likelihood, LaplaceWeibull), **_MIXTURE_OPTIONS),
            "em": Method(_em, **_MIXTURE_OPTIONS, start=None, max_steps=20_000, tolerance=1e-8),
        },
        parameterisations=_parameterisations,
        symmetry={},
        # A filter turns zero returns into a tight cluster of residuals. They are not exact ties,
        # so they are not spread, and only a floor keeps the Laplace part from fitting them.
        residual_options={"laplace_floor": 0.05},
    ),
    "double_weibull": Family(
        title="Double Weibull",
        law=DoubleWeibull,
        methods={"mle": Method(partial(_maximum_likelihood, DoubleWeibull), **_WEIBULL_OPTIONS)},
        parameterisations=_parameterisations,
        symmetry={},
    ),
}
