"""The generalized hyperbolic law and its special case, the normal inverse Gaussian."""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Self

import numpy as np

from heavytails_kernels.families.hyperbolic import fit as hyperbolic_fit
from heavytails_kernels.families.hyperbolic import law as hyperbolic
from heavytails_kernels.families.hyperbolic import nig
from heavytails_kernels.families.hyperbolic.likelihood import MOST_LAM, ONE_SIDED
from heavytails_kernels.families.hyperbolic.mixing import gig, peak
from heavytails_kernels.families.normal_laplace.space import LEAST_RHO
from heavytails_kernels.families.smooth_search import NORMAL_LIMIT

from ..core.constraints import Params
from ..core.distribution import Distribution, Values, where
from ..core.domain import LOCATION, POSITIVE, RATE, REAL, SCALE, Domain, Unit
from ..core.family import Estimator, Family, Method
from ..core.flags import Flag
from ..core.moments import exp, normal_moment, shift_moments
from ..core.parameterisation import (
    HUGE,
    LEAST_SMOOTH,
    LOG,
    SIGNED,
    SPIKE_SHARE,
    TINY,
    WITHIN_ONE,
    Axis,
    Number,
    Parameterisation,
    Request,
    constant,
    kinked,
    location,
    positive,
)
from .normal import Normal

_SIGNED_RATE = Domain(-math.inf, math.inf, unit=Unit.RATE)


@dataclass(frozen=True)
class GH(Distribution):
    """The generalized hyperbolic law; its tails fall at the rates alpha + beta and alpha - beta.

    f(x) is proportional to R^(lam - 1/2) K_(lam - 1/2)(alpha R) exp(beta (x - mu)), where
    R^2 = delta^2 + (x - mu)^2. It equals
    `scipy.stats.genhyperbolic(lam, alpha * delta, beta * delta, mu, delta)`.

    The limits belong to it: delta = 0 with lam > 0 is the variance gamma, and alpha = |beta|
    with lam < 0 is a skewed t, which is Student's with -2 lam degrees of freedom if both are 0.

    Args:
        lam: The order, any real number.
        alpha: The steepness of the tails, at least |beta|.
        beta: The skew: positive for a heavier right tail.
        delta: The width of the peak, 0 or more.
        mu: The location.

    Raises:
        ValueError: For parameters outside these ranges.

    Examples:
        >>> round(ht.GH(-1, 40, -3, 0.015).value_at_risk(0.99), 4)
        0.0438
    """

    lam: float
    alpha: float
    beta: float
    delta: float
    mu: float = 0.0

    _domains = {
        "lam": REAL,
        "alpha": Domain(0.0, math.inf, "[)", Unit.RATE),
        "beta": _SIGNED_RATE,
        "delta": Domain(0.0, math.inf, "[)", Unit.SCALE),
        "mu": LOCATION,
    }
    _kernels = hyperbolic

    def _conditions(self) -> dict[str, Values]:
        skew = abs(self.beta)
        return {
            "|beta| must be less than alpha, or equal to it if lam < 0": where(
                self.lam < 0.0, skew <= self.alpha, skew < self.alpha
            ),
            "delta can be 0 only if lam > 0": (self.delta > 0.0) | (self.lam > 0.0),
        }

    def mode(self) -> float:
        return hyperbolic.mode(self._vector)

    def _tail_indices(self) -> tuple[float, float]:
        index = where(self.alpha == 0.0, -2.0 * self.lam, -self.lam)
        left, right = self.beta == -self.alpha, self.beta == self.alpha
        return where(left, index, math.inf), where(right, index, math.inf)

    # X = mu + beta W + sqrt(W) Z, for a generalized inverse Gaussian W that is typically w.

    @property
    def _mixing(self) -> tuple[float, float, float]:
        gamma = math.sqrt(self.alpha - self.beta) * math.sqrt(self.alpha + self.beta)
        return self.lam, self.delta, gamma

    def _mixing_moments(self, order: int) -> list[Decimal]:
        """E[W^k] for k up to `order`."""
        lam, delta, gamma = self._mixing
        log_typical, curvature = peak(lam, delta, gamma)
        orders = range(order + 1)
        if curvature > 100.0 + 10.0 * order:  # W varies so little that floats would hide it.
            u = np.linspace(-16.0, 16.0, 129) / math.sqrt(curvature)
            weights = np.exp(-2.0 * curvature * np.sinh(0.5 * u) ** 2 - lam * (np.sinh(u) - u))
            near = [Decimal(np.average(np.expm1(u) ** k, weights=weights)) for k in orders]
            relative = [shift_moments(near[: k + 1], Decimal(1)) for k in orders]
        else:
            logs = [gig(lam + k, delta, gamma).log_scaled - k * log_typical for k in orders]
            relative = [exp(log - logs[0]) for log in logs]
        typical = exp(log_typical)
        return [moment * typical**k for k, moment in enumerate(relative)]

    def _anchor(self) -> float:
        return self.mu + self.beta * math.exp(peak(*self._mixing)[0])

    def _moments(self, order: int, central: bool) -> tuple[float, list[Decimal]]:
        mixing = self._mixing_moments(order if self.beta else order // 2)

        def term(k: int, of_z: int) -> Decimal:
            """The part of E[(beta W + sqrt(W) Z)^k] in Z^of_z."""
            if of_z < k and not self.beta:
                return Decimal(0)
            drift = Decimal(self.beta) ** (k - of_z) if of_z < k else 1
            return math.comb(k, of_z) * normal_moment(of_z) * drift * mixing[k - of_z // 2]

        sums = [[term(k, of_z) for of_z in range(0, k + 1, 2)] for k in range(order + 1)]
        return self.mu, [sum(terms, Decimal(0)) for terms in sums]


@dataclass(frozen=True)
class NIG(Distribution):
    """The normal inverse Gaussian: `GH` with lam = -1/2.

    f(x) = alpha delta K_1(alpha R) exp(delta gamma + beta (x - mu)) / (pi R), where
    R^2 = delta^2 + (x - mu)^2 and gamma^2 = alpha^2 - beta^2. It equals
    `scipy.stats.norminvgauss(alpha * delta, beta * delta, mu, delta)`.

    Args:
        alpha: The steepness of the tails, above |beta|.
        beta: The skew: positive for a heavier right tail.
        delta: The scale, positive.
        mu: The location.

    Raises:
        ValueError: For parameters outside these ranges.

    Examples:
        >>> round(ht.NIG(50, -3, 0.01).value_at_risk(0.99), 4)
        0.0426
    """

    alpha: float
    beta: float
    delta: float
    mu: float = 0.0

    _domains = {"alpha": RATE, "beta": _SIGNED_RATE, "delta": SCALE, "mu": LOCATION}
    _kernels = nig

    def _conditions(self) -> dict[str, Values]:
        return {"|beta| must be less than alpha": abs(self.beta) < self.alpha}

    @property
    def _general(self) -> GH:
        return GH(-0.5, self.alpha, self.beta, self.delta, self.mu)

    def mode(self) -> float:
        return self._general.mode()

    def horizon(self, h: float) -> Self:
        """The law of a sum of independent values.

        Args:
            h: The number of periods, which need not be whole.

        Returns:
            A law of the same family.

        Raises:
            ValueError: Unless h is positive and finite.
        """
        return type(self)(
            self.alpha, self.beta, POSITIVE.check("the horizon", h) * self.delta, h * self.mu
        )

    def _anchor(self) -> float:
        return self._general._anchor()

    def _moments(self, order: int, central: bool) -> tuple[float, list[Decimal]]:
        return self._general._moments(order, central)


def _limit_flags(family: str, one_tailed: str) -> dict[int, Flag]:
    return {
        NORMAL_LIMIT: Flag("normal_limit", f"The best {family} is its limit, the normal law."),
        ONE_SIDED: Flag(
            "one_sided",
            f"The best {family} is at its limit, a shifted {one_tailed} law, which has one tail: "
            "the law is well determined, but its parameters are not.",
        ),
    }


_GH_FLAGS = _limit_flags("GH", "generalized inverse Gaussian") | {
    hyperbolic_fit.T_LIMIT: Flag(
        "t_limit",
        "The best GH is its limit with alpha = |beta|: Student's t, skewed unless beta is 0.",
    ),
    hyperbolic_fit.VARIANCE_GAMMA_LIMIT: Flag(
        "variance_gamma_limit", "The best GH is its limit with delta = 0, the variance gamma law."
    ),
    hyperbolic_fit.AL_LIMIT: Flag(
        "al_limit",
        "The best GH is its limit with delta = 0 and lam = 1: the variance gamma law that is an "
        "asymmetric Laplace.",
    ),
    hyperbolic_fit.DELTA_AT_FLOOR: Flag(
        "delta_at_floor",
        f"delta ended on its floor for lam < 1, {hyperbolic_fit.FLOOR} of the mean distance from "
        "the median, so the fit depends on that floor. The commonest value is {tied_share} of "
        "the sample.",
    ),
    hyperbolic_fit.LAM_AT_LIMIT: Flag(
        "lam_at_limit",
        f"|lam| ended on its limit of {MOST_LAM:g}: the data are nearly normal, so the law is "
        "well determined, but its parameters are not.",
    ),
}


def _nig_maximum_likelihood() -> Estimator:
    flags = _limit_flags("NIG", "inverse Gaussian")
    return Estimator(kernel=nig.fit, nparams=4, flags=flags, least_size=5, microseconds=150.0)


def _gh_maximum_likelihood() -> Estimator:
    return Estimator(
        kernel=hyperbolic_fit.fit, nparams=5, flags=_GH_FLAGS, least_size=6, microseconds=500.0
    )


def _parameterisations(request: Request) -> list[Parameterisation]:
    """beta is a share of alpha, unless it is held: then alpha is measured from it."""
    extent, held = request.extent, request.held

    def centre_frame(params: Params) -> tuple[Number, Number]:
        beta, delta = params["beta"], params["delta"]
        tightness = delta * np.sqrt(np.maximum(params["alpha"] ** 2 - beta**2, 0.0))
        damping = np.hypot(tightness, np.hypot(2.0 * params.get("lam", 0.0), 1.0))
        return extent.centre - delta**2 * beta / damping, extent.unit

    rate = constant(abs(held.get("beta", 0.0)), 1.0 / extent.unit)
    alpha = Axis(LOG, TINY, HUGE, (0.2, 3.0), rate)
    share = WITHIN_ONE._replace(frame=lambda params: (0.0, params["alpha"]))
    mu = location(extent)._replace(frame=centre_frame)
    if request.law is NIG:
        return [
            request.parameterisation(
                alpha=alpha, beta=share, delta=positive(extent.unit), mu=mu
            ).trusted()
        ]

    # GH holds its edges: alpha = |beta| and alpha = 0 where lam < 0, and delta = 0 where lam > 0.
    alpha = alpha._replace(link=SIGNED, low=0.0)
    share = share._replace(link=SIGNED, low=-1.0, high=1.0)
    lam = Axis(SIGNED, -MOST_LAM, MOST_LAM, (-3.0, 3.0))
    from_one = lam.between(1.0, MOST_LAM)
    # With delta = 0, lam is the GL's rho, and under 1 the peak is a cusp or a pole.
    peaked_lam = lam.between(LEAST_RHO, MOST_LAM) if request.grouped else from_one

    def smooth(lam: Axis, least: Number, spike_share: float = math.inf) -> Parameterisation:
        frame = constant(0.0, extent.unit)
        delta = Axis(SIGNED, least, HUGE, (0.2, 2.5), frame, spike_share=spike_share)
        return request.parameterisation(
            lam=lam, alpha=alpha, beta=share, delta=delta, mu=mu
        ).trusted()

    def peaked(own: Request, *edges: str) -> Parameterisation:
        return own.parameterisation(
            *edges, lam=peaked_lam, alpha=alpha, beta=share, mu=kinked(extent)
        ).trusted()

    if held.get("delta") == 0.0:
        return [peaked(request)]
    if request.grouped or "delta" in held:
        return [smooth(lam, 0.0)]
    parameterisations = []
    if held.get("lam", 0.0) < 1.0:
        floor = hyperbolic_fit.FLOOR * extent.spread / extent.unit
        parameterisations.append(smooth(lam.between(-MOST_LAM, 1.0), floor, SPIKE_SHARE))
    if held.get("lam", 1.0) >= 1.0:
        limit = peaked(request.holding(delta=0.0), "delta")._replace(is_limit=True)
        parameterisations += [smooth(from_one, LEAST_SMOOTH), limit]
    return parameterisations


FAMILIES = {
    "nig": Family(
        title="Normal inverse Gaussian",
        law=NIG,
        methods={"mle": Method(_nig_maximum_likelihood)},
        parameterisations=_parameterisations,
        limits=(Normal,),
        contains=("normal",),
        symmetry={"beta": 0.0},
    ),
    "gh": Family(
        title="Generalized hyperbolic",
        law=GH,
        methods={"mle": Method(_gh_maximum_likelihood)},
        parameterisations=_parameterisations,
        limits=(Normal,),
        contains=("normal", "laplace", "al", "t", "gl", "nig"),
        symmetry={"beta": 0.0},
    ),
}
