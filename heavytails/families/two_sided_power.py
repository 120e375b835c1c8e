"""The two-sided power distributions on given bounds: TP, GTP and UTP."""

import math
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np

from heavytails_kernels.contract.batch import FitKernel
from heavytails_kernels.families.two_sided_power import kontek, profile, scan
from heavytails_kernels.families.two_sided_power import law as kernels
from heavytails_kernels.jit.decorators import Vector

from ..core.axes import Kinks, kinked
from ..core.distribution import Distribution, Values
from ..core.domain import FRACTION, LOCATION, POSITIVE, Domain
from ..core.family import Estimator, Family, Method
from ..core.flags import Flag
from ..core.parameterisation import Parameterisations, Problem
from .parts.bounds import BOUNDS, BOUNDS_OPTIONS, margin_axes, shape_axis, with_bounds

_ENDS = {"lower": LOCATION, "upper": LOCATION}
_INSIDE = Domain(0.0, 1.0)


class TwoSidedPower(Distribution):
    """What the two-sided power distributions share."""

    _kernels = kernels
    _has_quick_quantile = True

    def _as_utp(self) -> tuple[float, ...]:
        """(lam, gamma, delta, eta, lower, upper)."""
        given = self.params
        powers = given["gamma"], given.get("delta", given["gamma"])
        return given["lam"], *powers, given.get("eta", 1.0), given["lower"], given["upper"]

    def _conditions(self) -> dict[str, Values]:
        lower, upper = self._support()
        return {"lower must be less than upper": lower < upper}

    def _support(self) -> tuple[Values, Values]:
        *_, lower, upper = self._as_utp()
        return lower, upper

    def mode(self) -> float:
        lam, gamma, delta, eta, lower, upper = self._as_utp()
        if gamma < 1.0 and lam > 0.0:
            return lower
        if delta < 1.0 and lam < 1.0:
            return upper
        # At a jump the higher side may start a few floats away from the join.
        step = math.ulp(max(abs(lower), abs(upper)))
        nearby = np.clip(self._anchor() + step * np.array([0, -1, 1, -4, 4]), lower, upper)
        return float(nearby[0 if eta == 1.0 else np.argmax(self.logpdf(nearby))])

    def _anchor(self) -> float:
        lam, *_, lower, upper = self._as_utp()
        return lower + lam * (upper - lower)

    def _anchored_moment(self, order: int) -> Decimal:
        lam, gamma, delta, eta, lower, upper = map(Decimal, self._as_utp())

        def piece(length: Decimal, power: Decimal) -> Decimal:
            shape = math.prod(k / (power + k) for k in range(1, order + 1))
            return (length * (upper - lower)) ** order * shape

        left, right = lam / gamma, (1 - lam) / (delta * eta)
        return (left * piece(-lam, gamma) + right * piece(1 - lam, delta)) / (left + right)


@dataclass(frozen=True)
class TP(TwoSidedPower):
    """The two-sided power distribution: `GTP` with both powers `gamma`. Here `lam` may be 0 or 1.

    Args:
        lam: The join's position, as a share of the way from lower to upper.
        gamma: The power on both sides, positive; 1 is uniform and 2 triangular.
        lower: The least value.
        upper: The greatest value, above lower.

    Raises:
        ValueError: For parameters outside these ranges.

    Examples:
        >>> round(ht.TP(0.5, 8, -0.1, 0.1).value_at_risk(0.99), 4)
        0.0387
    """

    lam: float
    gamma: float
    lower: float = 0.0
    upper: float = 1.0

    _domains = {"lam": FRACTION, "gamma": POSITIVE, **_ENDS}


@dataclass(frozen=True)
class GTP(TwoSidedPower):
    """The generalized two-sided power distribution: `UTP` with no jump at the join.

    Args:
        lam: The join's position, as a share of the way from lower to upper.
        gamma: The power below the join, positive.
        delta: The power above the join, positive.
        lower: The least value.
        upper: The greatest value, above lower.

    Raises:
        ValueError: For parameters outside these ranges.

    Examples:
        >>> round(ht.GTP(0.5, 7, 9, -0.1, 0.1).value_at_risk(0.99), 4)
        0.0438
    """

    lam: float
    gamma: float
    delta: float
    lower: float = 0.0
    upper: float = 1.0

    _domains = {"lam": _INSIDE, "gamma": POSITIVE, "delta": POSITIVE, **_ENDS}


@dataclass(frozen=True)
class UTP(TwoSidedPower):
    """The uneven two-sided power distribution: two power curves that meet, with a jump, at `lam`.

    With r = (x - lower) / (upper - lower), the density is proportional to
    eta (r / lam)^(gamma - 1) for r <= lam, and to ((1 - r) / (1 - lam))^(delta - 1) above.

    Source: Kontek (2010), after Kotz and van Dorp (2004).

    Args:
        lam: The join's position, as a share of the way from lower to upper.
        gamma: The power below the join, positive.
        delta: The power above the join, positive.
        eta: The density just below the join over that just above it, positive.
        lower: The least value.
        upper: The greatest value, above lower.

    Raises:
        ValueError: For parameters outside these ranges.

    Examples:
        >>> round(ht.UTP(0.5, 7, 9, 0.9, -0.1, 0.1).value_at_risk(0.99), 4)
        0.0434
    """

    lam: float
    gamma: float
    delta: float
    eta: float
    lower: float = 0.0
    upper: float = 1.0

    _domains = {"lam": _INSIDE, "gamma": POSITIVE, "delta": POSITIVE, "eta": POSITIVE, **_ENDS}


_CLEARANCE = {profile.TP: 0, profile.GTP: scan.GTP_CLEARANCE, profile.UTP: scan.UTP_CLEARANCE}


def join_profile(sorted_values: Vector, dist: Distribution) -> tuple[Vector, Vector]:
    """Joins in the data's units, and the best log-likelihood of `dist`'s family at each.

    The bounds are those of `dist`. Each value comes twice: just below it, and on it.
    """
    values, (lower, upper) = np.array(sorted_values, float), dist.support()
    family = len(dist.params) - len(_ENDS)
    joins = profile.find_joins(values, lower, upper)
    logliks = np.empty(2 * joins.lam.size)
    profile.join_profile(joins, float(family), logliks)
    allowed = slice(2 * _CLEARANCE[family], logliks.size - 2 * _CLEARANCE[family])
    positions = lower + (upper - lower) * joins.lam.repeat(2)
    return positions[allowed], logliks[allowed] - values.size * math.log(upper - lower)


_FLAGS = {
    scan.JOIN_AT_END: Flag("join_at_end", "The join is at an end of the range that it may take."),
    kontek.RANKS_ONLY: Flag(
        "local_maximum", "Kontek's scan tries only some joins, so the maximum may be higher."
    ),
    kontek.SPLIT_TIES: Flag(
        "split_ties",
        "The scan chose a rank among equal values, which no join can split; the log-likelihood "
        "is that of the fitted distribution.",
    ),
    kontek.NO_PEAK: Flag(
        "no_peak", "No rank gives powers above 1, as Kontek's scan needs. Use the default method."
    ),
}


def _estimator(family: int, kernel: FitKernel, **options: Any) -> Estimator:
    """`family` is the kernels' code for it, which is also its number of shape parameters."""
    least = 2 * _CLEARANCE[family] + 1
    own = Estimator(kernel=kernel, nparams=family, flags=_FLAGS, least_size=least, microseconds=15)
    return with_bounds(own, **options).with_slots({profile.FAMILY: family})


def _parameterisations(family: int, problem: Problem) -> Parameterisations:
    """The join is searched in the data's units."""
    low, high = problem.free_fit["lower"], problem.free_fit["upper"]
    inset = 0.0 if family == profile.TP else 1e-9 * (high - low)  # Only a TP's may be on an end.

    join = kinked(problem.data, low + inset, high - inset)._replace(
        factor=lambda params: 1.0 / (params["upper"] - params["lower"]),
        offset=lambda params: -params["lower"] / (params["upper"] - params["lower"]),
    )
    if not problem.grouped:
        # A UTP counts a value on the left or on the right, by which side of it the join lies.
        beside = 1e-10 * problem.data.unit + 2e-15 * np.maximum(abs(low), abs(high))
        kinks = Kinks(_CLEARANCE[family], jump=beside if family == profile.UTP else 0.0)
        join = join._replace(kinks=kinks)
    power = shape_axis(problem, 1.0)
    axes = margin_axes(problem) | {"lam": join, "gamma": power, "delta": power}
    ends = (0.0, 1.0) if family == profile.TP and problem.is_free("lam") else ()
    on_ends = [problem.holding(lam=end).with_axes("lam", **axes) for end in ends]
    return [*on_ends, problem.with_axes(**axes)]


def _family(title: str, law: type[Distribution], family: int, contains: tuple[str, ...]) -> Family:
    ties: dict[str, str | float] = {"lam": 0.5, "delta": "gamma", "eta": 1.0}
    exact = scan.fit_uneven if family == profile.UTP else scan.fit_continuous
    return Family(
        title=title,
        law=law,
        methods={
            "mle": Method(partial(_estimator, family, exact), **BOUNDS_OPTIONS),
            "kontek": Method(partial(_estimator, family, kontek.fit), **BOUNDS_OPTIONS),
        },
        parameterisations=partial(_parameterisations, family),
        bounds=BOUNDS,
        contains=contains,
        symmetry={name: value for name, value in ties.items() if name in law._domains},
        smooth=False,
    )


FAMILIES = {
    "tp": _family("Two-sided power", TP, profile.TP, ()),
    "gtp": _family("Generalized two-sided power", GTP, profile.GTP, ("tp",)),
    "utp": _family("Uneven two-sided power", UTP, profile.UTP, ("gtp",)),
}
