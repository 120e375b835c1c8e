"""The generalized hyperbolic distribution and its special case, the normal inverse Gaussian."""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Self

import numpy as np

from heavytails_kernels.families.hyperbolic import fit as fitting
from heavytails_kernels.families.hyperbolic import law as hyperbolic
from heavytails_kernels.families.hyperbolic import nig
from heavytails_kernels.families.hyperbolic.likelihood import MOST_LAM, ONE_SIDED
from heavytails_kernels.families.hyperbolic.mixing import gig, peak
from heavytails_kernels.families.normal_laplace.space import LEAST_RHO
from heavytails_kernels.families.smooth_search import NORMAL_LIMIT

from ..core.axes import HUGE, SIGNED, WITHIN_ONE, Axis, Number, Params, kinked, location, positive
from ..core.distribution import Distribution, Values, where
from ..core.domain import LOCATION, POSITIVE, RATE, REAL, SCALE, Domain, Unit
from ..core.family import Estimator, Family
from ..core.flags import Flag
from ..core.moments import exp, normal_moment, shift_moments
from ..core.parameterisation import Parameterisations, Problem
from .normal import Normal
from .parts.flags import COMMONEST, NORMAL, at_floor, limit
from .parts.peak_floor import with_peak_floor

_SIGNED_RATE = Domain(-math.inf, math.inf, unit=Unit.RATE)


@dataclass(frozen=True)
class GH(Distribution):
    """The generalized hyperbolic distribution.

    Its tails fall at the rates alpha + beta and alpha - beta.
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

    # X = mu + beta W + sqrt(W) Z, for a generalized inverse Gaussian W.

    def _mixing_moments(self, order: int) -> list[Decimal]:
        """E[W^k] for k up to `order`: by Bessel functions, or by quadrature if W is narrow."""
        lam, delta = self.lam, self.delta
        gamma = math.sqrt(self.alpha - self.beta) * math.sqrt(self.alpha + self.beta)
        log_typical, curvature = peak(lam, delta, gamma)
        orders = range(order + 1)
        if curvature > 100.0 + 10.0 * order:  # Ratios of Bessel functions would round to 1.
            u = np.linspace(-16.0, 16.0, 129) / math.sqrt(curvature)
            weights = np.exp(-2.0 * curvature * np.sinh(0.5 * u) ** 2 - lam * (np.sinh(u) - u))
            near = [Decimal(np.average(np.expm1(u) ** k, weights=weights)) for k in orders]
            relative = [shift_moments(near[: k + 1], Decimal(1)) for k in orders]
        else:
            logs = [gig(lam + k, delta, gamma).log_scaled - k * log_typical for k in orders]
            relative = [exp(log - logs[0]) for log in logs]
        typical = exp(log_typical)
        return [moment * typical**k for k, moment in enumerate(relative)]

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
        """The distribution of a sum of independent values.

        Args:
            h: The number of periods, which need not be whole.

        Returns:
            A distribution of the same family.

        Raises:
            ValueError: Unless h is positive and finite.
        """
        h = POSITIVE.check("the horizon", h)
        return type(self)(self.alpha, self.beta, h * self.delta, h * self.mu)

    def _moments(self, order: int, central: bool) -> tuple[float, list[Decimal]]:
        return self._general._moments(order, central)


def _limit_flags(one_tailed: str) -> dict[int, Flag]:
    one_sided = limit("one_sided", f"a shifted {one_tailed}, which has one tail", "its parameters")
    return {NORMAL_LIMIT: NORMAL, ONE_SIDED: one_sided}


_NIG_FLAGS = _limit_flags("inverse Gaussian")
_FLAGS = _limit_flags("generalized inverse Gaussian") | {
    fitting.T_LIMIT: limit("t_limit", "Student's t (alpha = |beta|), skewed unless beta is 0"),
    fitting.VARIANCE_GAMMA_LIMIT: limit("variance_gamma_limit", "the variance gamma (delta = 0)"),
    fitting.AL_LIMIT: limit("al_limit", "an asymmetric Laplace, the variance gamma with lam = 1"),
    fitting.DELTA_AT_FLOOR: at_floor(
        "delta",
        f"which for lam < 1 is {fitting.FLOOR} of the mean distance from the median",
        f"The fit depends on that floor. {COMMONEST}",
    ),
    fitting.LAM_AT_LIMIT: limit(
        "lam_at_limit", f"nearly normal, with |lam| on its cap of {MOST_LAM:g}", "its parameters"
    ),
}


def _parameterisations(problem: Problem) -> Parameterisations:
    """beta is searched as a share of alpha. If beta is held, alpha is its excess over |beta|."""
    data, held = problem.data, problem.held

    def centring(params: Params) -> Number:
        beta, delta = params["beta"], params["delta"]
        tightness = delta * np.sqrt(np.maximum(params["alpha"] ** 2 - beta**2, 0.0))
        damping = np.hypot(tightness, np.hypot(2.0 * params.get("lam", 0.0), 1.0))
        return data.centre - delta**2 * beta / damping

    alpha = positive(1.0 / data.unit, (0.2, 3.0))._replace(offset=abs(held.get("beta", 0.0)))
    share = WITHIN_ONE._replace(factor=lambda params: params["alpha"])
    mu = location(data)._replace(offset=centring)
    if problem.law is NIG:
        delta = positive(data.unit)
        return [problem.with_axes(alpha=alpha, beta=share, delta=delta, mu=mu).local()]

    # GH includes its boundaries: alpha = |beta| or 0 where lam < 0, and delta = 0 where lam > 0.
    alpha = alpha._replace(link=SIGNED, low=0.0)
    share = share._replace(link=SIGNED, low=-1.0, high=1.0)
    lam = Axis(SIGNED, -MOST_LAM, MOST_LAM, (-3.0, 3.0))
    delta = Axis(SIGNED, 0.0, HUGE, (0.2, 2.5), data.unit)
    smooth = {"lam": lam, "alpha": alpha, "beta": share, "delta": delta, "mu": mu}

    def peaked(own: Problem, *edges: str) -> Parameterisations:
        """With delta = 0, where lam is the GL's rho."""
        rho = lam.between(LEAST_RHO if own.grouped else 1.0, MOST_LAM)
        return [own.with_axes(*edges, lam=rho, alpha=alpha, beta=share, mu=kinked(data)).local()]

    return with_peak_floor(problem, smooth, "lam", "delta", fitting.FLOOR, peaked)


FAMILIES = {
    "nig": Family(
        title="Normal inverse Gaussian",
        law=NIG,
        mle=Estimator(kernel=nig.fit, nparams=4, flags=_NIG_FLAGS, least_size=5, microseconds=150),
        parameterisations=_parameterisations,
        limits=(Normal,),
        contains=("normal",),
        symmetry={"beta": 0.0},
    ),
    "gh": Family(
        title="Generalized hyperbolic",
        law=GH,
        mle=Estimator(kernel=fitting.fit, nparams=5, flags=_FLAGS, least_size=6, microseconds=500),
        parameterisations=_parameterisations,
        limits=(Normal,),
        contains=("normal", "laplace", "al", "t", "gl", "nig"),
        symmetry={"beta": 0.0},
    ),
}
