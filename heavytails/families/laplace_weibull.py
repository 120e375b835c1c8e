"""The Laplace-Weibull mixture of Rachev and SenGupta (1993), and its double Weibull part."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Self

import numpy as np

from heavytails_kernels.contract.settings import in_slots
from heavytails_kernels.families.distances import LOC
from heavytails_kernels.families.laplace_weibull import double_weibull as weibull_kernels
from heavytails_kernels.families.laplace_weibull import em, likelihood
from heavytails_kernels.families.laplace_weibull import fit as laplace_weibull_fit
from heavytails_kernels.families.laplace_weibull import law as mixture_kernels
from heavytails_kernels.jit.decorators import Vector

from ..core.distribution import Distribution
from ..core.domain import LOCATION, POSITIVE, RATE, SCALE, Domain
from ..core.family import Estimator, Family, Method
from ..core.flags import Flag
from ..core.moments import gamma_function
from ..core.parameterisation import (
    HUGE,
    LEAST_SMOOTH,
    LOG,
    TINY,
    Axis,
    Parameterisation,
    Request,
    positive,
)
from .parts.centred import settle_held, settled_loc, spread_flag, spread_points


def _power(base: float, exponent: float) -> float:
    with np.errstate(over="ignore"):
        return float(np.power(base, exponent))


def _scale_from_mu(mu: float, gamma: float) -> float:
    return _power(POSITIVE.check("mu", mu), -1.0 / POSITIVE.check("gamma", gamma))


@dataclass(frozen=True)
class DoubleWeibull(Distribution):
    """A Weibull distance on either side of `loc`; gamma = 1 is the Laplace law.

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
        """The law in Rachev and SenGupta's parameters.

        Args:
            mu: scale^-gamma, positive.
            gamma: The Weibull shape, positive.
            loc: The centre.

        Returns:
            That law.

        Raises:
            ValueError: For parameters outside these ranges.
        """
        return cls(_scale_from_mu(mu, gamma), gamma, loc)

    @property
    def mu(self) -> float:
        """scale^-gamma."""
        return _power(self.scale, -self.gamma)

    def mode(self) -> float:
        """The peak of the law.

        Returns:
            Where the density is highest; the upper of two such points if gamma > 1.
        """
        return float(self.loc + self.scale * max(1.0 - 1.0 / self.gamma, 0.0) ** (1.0 / self.gamma))

    def _anchor(self) -> float:
        return self.loc

    def _anchored_moment(self, order: int) -> Decimal:
        if order % 2:
            return Decimal(0)
        return Decimal(self.scale) ** order * gamma_function(1.0 + order / self.gamma)

    def _scored_points(self, values: Vector) -> Vector:
        return spread_points(values, self.loc)


@dataclass(frozen=True)
class LaplaceWeibull(Distribution):
    """A Laplace law of rate `lam` with probability `pi`, else a double Weibull; both about `loc`.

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

    _domains = {
        "pi": Domain(0.0, 1.0, "[]"),
        "lam": RATE,
        "scale": SCALE,
        "gamma": POSITIVE,
        "loc": LOCATION,
    }
    _kernels = mixture_kernels

    @classmethod
    def from_mu(cls, pi: float, lam: float, mu: float, gamma: float, loc: float = 0.0) -> Self:
        """The law in Rachev and SenGupta's parameters.

        Args:
            pi: The Laplace part's probability, from 0 to 1.
            lam: The Laplace part's rate, positive.
            mu: scale^-gamma, positive.
            gamma: The Weibull shape, positive.
            loc: The centre.

        Returns:
            That law.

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
        """The peak of the law.

        Returns:
            Where the density is highest; the upper of two such points if that is not `loc`.
        """
        # Beyond the Weibull part's mode both parts fall. Short of it, a peak can hug the centre.
        shares = np.union1d(np.linspace(0.0, 1.0, 400), np.geomspace(1e-12, 1.0, 400))
        grid = self.loc + (self._weibull.mode() - self.loc) * shares
        for _ in range(6):
            best = int(np.argmax(self._logpdf(grid)))
            peak = float(grid[best])
            grid = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, grid.size - 1)], 41)
        return peak

    def _anchor(self) -> float:
        return self.loc

    def _anchored_moment(self, order: int) -> Decimal:
        pi = Decimal(self.pi)
        laplace = (0 if order % 2 else math.factorial(order)) / Decimal(self.lam) ** order
        return pi * laplace + (1 - pi) * self._weibull._anchored_moment(order)

    def _draw(self, generator: np.random.Generator, count: int) -> Vector:
        unit = generator.laplace(size=count)
        with np.errstate(over="ignore"):
            weibull = np.copysign(self.scale * np.abs(unit) ** (1.0 / self.gamma), unit)
        return self.loc + np.where(generator.random(count) < self.pi, unit / self.lam, weibull)

    def _scored_points(self, values: Vector) -> Vector:
        return spread_points(values, self.loc)


_GAMMA_LIMITS = Domain(0.05, 100.0, "[]")
_MEDIAN_DISTANCE = 0.675  # From the centre, in units of the width of the data's body.
_FLOORS = Domain(0.0, 1e6, "[]")
_FLAGS = {
    weibull_kernels.GAMMA_AT_FLOOR: Flag("gamma_at_floor", "gamma ended on its floor, gamma_min."),
    weibull_kernels.GAMMA_AT_CEILING: Flag(
        "gamma_at_ceiling",
        "gamma ended on its ceiling, gamma_max: the Weibull density is a narrow bump.",
    ),
    weibull_kernels.SCALE_AT_FLOOR: Flag(
        "scale_at_floor", "The Weibull scale ended on its floor, scale_floor."
    ),
    likelihood.LAPLACE_LIMIT: Flag("laplace_limit", "The Laplace part fits best alone."),
    likelihood.WEIBULL_LIMIT: Flag("weibull_limit", "The double Weibull part fits best alone."),
    likelihood.LAM_AT_CEILING: Flag(
        "lam_at_ceiling",
        "lam ended on its ceiling: the Laplace part sits on values close to loc, such as stale "
        "prices give. The option laplace_floor sets how narrow it may be.",
    ),
}


def _settle(
    law: type[Distribution],
    loc: float | str,
    gamma_min: float,
    gamma_max: float,
    scale_floor: float,
    laplace_floor: float,
    fixed: Mapping[str, float] | None,
) -> dict[str, Any]:
    """The arguments of `Estimator` that follow from the options that every method has."""
    centre, held = settle_held(law, loc, fixed)
    gamma_min = _GAMMA_LIMITS.check("gamma_min", gamma_min)
    gamma_max = _GAMMA_LIMITS.check("gamma_max", gamma_max)
    if gamma_min > gamma_max:
        raise ValueError(f"gamma_min must not exceed gamma_max; got {gamma_min} and {gamma_max}")
    if gamma_min == gamma_max:
        held.setdefault("gamma", gamma_min)
    if "gamma" in held:
        gamma_min = gamma_max = _GAMMA_LIMITS.check("gamma", held["gamma"])
    scale_floor = _FLOORS.check("scale_floor", scale_floor)
    laplace_floor = _FLOORS.check("laplace_floor", laplace_floor)

    unused = {0.0: {"lam"}, 1.0: {"scale", "gamma"}}.get(held.get("pi", math.nan), set())
    free = law._domains.keys() - held.keys() - unused - {"loc"}
    slots = {
        LOC: centre,
        weibull_kernels.GAMMA_MIN: gamma_min,
        weibull_kernels.GAMMA_MAX: gamma_max,
        weibull_kernels.SCALE_FLOOR: scale_floor,
        weibull_kernels.HELD_SCALE: held.get("scale", math.nan),
        likelihood.HELD_PI: held.get("pi", math.nan),
        likelihood.HELD_LAM: held.get("lam", math.nan),
        likelihood.LAPLACE_FLOOR: laplace_floor,
    }
    return {
        "settings": in_slots(slots),
        "nparams": len(free) + math.isnan(centre),
        "settled": settled_loc(centre),
        "flags": _FLAGS | spread_flag(centre),
        "least_size": 10 if law is LaplaceWeibull else 4,
    }


def _maximum_likelihood(
    loc: float | str,
    gamma_min: float,
    gamma_max: float,
    scale_floor: float,
    laplace_floor: float,
    fixed: Mapping[str, float] | None,
) -> Estimator:
    common = _settle(LaplaceWeibull, loc, gamma_min, gamma_max, scale_floor, laplace_floor, fixed)
    return Estimator(kernel=laplace_weibull_fit.fit, microseconds=130.0, **common)


def _expectation_maximisation(
    loc: float | str,
    gamma_min: float,
    gamma_max: float,
    scale_floor: float,
    laplace_floor: float,
    fixed: Mapping[str, float] | None,
    start: LaplaceWeibull | None,
    max_steps: int,
    tolerance: float,
) -> Estimator:
    common = _settle(LaplaceWeibull, loc, gamma_min, gamma_max, scale_floor, laplace_floor, fixed)
    if (fixed or {}).get("pi") in (0.0, 1.0):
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
    common["settings"] = in_slots(dict(enumerate(common["settings"])) | own)
    return Estimator(kernel=em.fit, microseconds=20_000.0, **common)


def _weibull_likelihood(
    loc: float | str,
    gamma_min: float,
    gamma_max: float,
    fixed: Mapping[str, float] | None,
) -> Estimator:
    common = _settle(DoubleWeibull, loc, gamma_min, gamma_max, 0.0, 0.0, fixed)
    return Estimator(kernel=weibull_kernels.fit, microseconds=30.0, **common)


def _parameterisations(request: Request) -> list[Parameterisation]:
    options, extent = request.options, request.extent
    size = np.hypot(extent.unit, extent.centre - request.free_fit["loc"])
    gamma = Axis(LOG, options["gamma_min"], options["gamma_max"], (0.7, 6.0))
    scale, lam = positive(size), positive(1.0 / size)
    if request.law is LaplaceWeibull and not request.grouped:  # Either part could be a spike.
        scale = scale.between(max(_MEDIAN_DISTANCE * options["scale_floor"], TINY), HUGE)
        narrowest = max(_MEDIAN_DISTANCE * options["laplace_floor"], LEAST_SMOOTH)
        lam = lam.between(TINY, 1.0 / narrowest)
    return [request.parameterisation(gamma=gamma, scale=scale, lam=lam)]


_MIXTURE_OPTIONS = {
    "loc": 0.0,
    "gamma_min": 1.0,
    "gamma_max": 10.0,
    "scale_floor": 0.5,
    "laplace_floor": 0.0,
    "fixed": None,
}

FAMILIES = {
    "laplace_weibull": Family(
        title="Laplace-Weibull mixture",
        law=LaplaceWeibull,
        methods={
            "mle": Method(_maximum_likelihood, **_MIXTURE_OPTIONS),
            "em": Method(
                _expectation_maximisation,
                **_MIXTURE_OPTIONS,
                start=None,
                max_steps=20_000,
                tolerance=1e-8,
            ),
        },
        parameterisations=_parameterisations,
        symmetry={},
        # A filter turns zero returns into a tight cluster of residuals, which is not spread.
        residual_options={"laplace_floor": 0.05},
    ),
    "double_weibull": Family(
        title="Double Weibull",
        law=DoubleWeibull,
        methods={
            "mle": Method(
                _weibull_likelihood,
                loc=0.0,
                gamma_min=_GAMMA_LIMITS.low,
                gamma_max=_GAMMA_LIMITS.high,
                fixed=None,
            )
        },
        parameterisations=_parameterisations,
        symmetry={},
    ),
}
