"""The normal-Laplace and generalized Laplace distributions, and the GNL that contains both."""

# The overloads overlap, since a scalar is also an ArrayLike.
# mypy: disable-error-code="overload-overlap"

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Self, overload

import numpy as np
from numpy.typing import ArrayLike

from heavytails_kernels.families.normal_laplace import gl, gnl, nl
from heavytails_kernels.families.normal_laplace import routes as gnl_routes
from heavytails_kernels.families.normal_laplace import space as gnl_space
from heavytails_kernels.jit.decorators import Vector

from ..arguments import COUNT_FROM_ZERO, Integer, Interval, Options, as_float
from ..core.arguments import as_floats
from ..core.distribution import (
    Distribution,
    RandomState,
    Scalar,
    Values,
    elementwise,
    highest_point,
    where,
)
from ..core.domain import LOCATION, POSITIVE, REAL, Domain, Unit
from ..core.moments import MOST_ORDER, moments_from_cumulants, to_nearest_float
from .parts.gnl_estimators import gnl_family

_SIGMA = Domain(0.0, math.inf, "[)", Unit.SCALE)
_RATE = Domain(0.0, math.inf, "(]", Unit.RATE)

_ROUTES = {
    "mixture": gnl.logpdf,
    "convolution": gnl_routes.convolution_logpdf,
    "inversion": gnl_routes.inversion_logpdf,
}


class GNLParameters(Distribution):
    """A distribution with the GNL's five parameters, of which its class may hold one constant."""

    # Each is a field or a constant of the subclass.
    mu: float
    sigma: float
    alpha: float
    beta: float
    rho: float

    def _conditions(self) -> dict[str, Values]:
        has_spread = (self.sigma > 0.0) | (self.alpha < math.inf) | (self.beta < math.inf)
        return {
            "with sigma = 0, alpha or beta must be finite": has_spread,
            "rho must be at most 1e20, or floats cannot resolve the spread": self.rho <= 1e20,
        }

    def _support(self) -> tuple[Values, Values]:
        end = self.rho * self.mu
        has_left, has_right = ((self.sigma > 0.0) | (r < math.inf) for r in (self.beta, self.alpha))
        return where(has_left, -math.inf, end), where(has_right, math.inf, end)

    def _as_gnl(self) -> "GNL":
        return GNL(self.mu, self.sigma, self.alpha, self.beta, self.rho)

    def _with(self, **changes: float) -> Self:
        return replace(self, **changes)  # type: ignore[type-var]


class _NormalLaplace(GNLParameters):
    """X = rho mu + sigma sqrt(rho) Z + G1 / alpha - G2 / beta, with G1, G2 ~ Gamma(rho)."""

    def mode(self) -> float:
        centre = self.rho * self.mu
        if self.alpha == self.beta or (self.sigma == 0.0 and self.rho <= 1.0):
            return centre
        return highest_point(self._logpdf, np.linspace(centre, self.mean(), 33), zooms=11, size=33)

    def _decimal_cumulant(self, k: int) -> Decimal:
        mu, sigma, alpha, beta, rho = map(Decimal, self._as_gnl().params.values())
        tails = math.factorial(k - 1) * ((1 / alpha) ** k + (-1 / beta) ** k)
        return rho * (tails + (mu if k == 1 else sigma**2 if k == 2 else 0))

    def _moments(self, order: int, central: bool) -> tuple[float, list[Decimal]]:
        return 0.0, moments_from_cumulants([*map(self._decimal_cumulant, range(1, order + 1))])

    def _draw(self, generator: np.random.Generator, count: int) -> Vector:
        return self._increments(generator, np.float64(self.rho), (count,))

    def _increments(
        self, generator: np.random.Generator, rho: Vector | np.float64, shape: tuple[int, ...]
    ) -> Vector:
        noise = self.sigma * np.sqrt(rho) * generator.standard_normal(shape)
        noise += generator.standard_gamma(rho, shape) / self.alpha
        noise -= generator.standard_gamma(rho, shape) / self.beta
        return np.asarray(rho * self.mu + noise)

    def _affine_params(self, shift: Values, scale: Values) -> dict[str, Values]:
        return super()._affine_params(shift / self.rho, scale)

    @overload
    def logpdf(self, x: Scalar, *, route: str | None = ...) -> float: ...
    @overload
    def logpdf(self, x: ArrayLike, *, route: str | None = ...) -> Vector: ...
    def logpdf(self, x: ArrayLike, *, route: str | None = None) -> Values:
        """The log of the density.

        Args:
            x: A point or an array of points.
            route: "mixture", "convolution" or "inversion". The last two are independent checks,
                and far slower. The default is the mixture, or the closed form for an NL.

        Returns:
            log f(x), in the shape of `x`.

        Raises:
            ValueError: For another route.
        """
        if route is None:
            return super().logpdf(x)
        kernel = _ROUTES[Options(_ROUTES).check("route", route)]
        return elementwise(lambda flat: self._as_gnl()._logpdf_by(kernel, flat), x)

    @overload
    def pdf(self, x: Scalar, *, route: str | None = ...) -> float: ...
    @overload
    def pdf(self, x: ArrayLike, *, route: str | None = ...) -> Vector: ...
    def pdf(self, x: ArrayLike, *, route: str | None = None) -> Values:
        """The density.

        Args:
            x: A point or an array of points.
            route: As for `logpdf`.

        Returns:
            f(x), in the shape of `x`.
        """
        return elementwise(lambda flat: np.exp(self.logpdf(flat, route=route)), x)

    def cumulant(self, k: int) -> float:
        """A cumulant; the first is the mean, and the second the variance.

        Args:
            k: The order, a whole number from 1 to 1000.

        Returns:
            The k-th cumulant.

        Raises:
            ValueError: For another k.
        """
        order = Integer(1, MOST_ORDER).check("the order of a cumulant", k)
        return to_nearest_float(lambda: self._decimal_cumulant(order))

    def log_mgf(self, u: float) -> float:
        """The cumulant function.

        Args:
            u: Where to evaluate it.

        Returns:
            log E[exp(u X)], which is inf unless -beta < u < alpha.
        """
        u = as_float(u)
        if u <= -self.beta or u >= self.alpha:
            return math.inf
        tails = math.log1p(-u / self.alpha) + math.log1p(u / self.beta)
        return self.rho * (u * (self.mu + 0.5 * self.sigma * self.sigma * u) - tails)

    def tilt(self, u: float) -> Self:
        """The Esscher transform.

        Args:
            u: The tilt, between -beta and alpha.

        Returns:
            The distribution whose density is proportional to exp(u x) f(x).

        Raises:
            ValueError: For a tilt outside that range.
        """
        u = Interval(-self.beta, self.alpha).check("a tilt", as_float(u))
        mu = self.mu + u * self.sigma * self.sigma
        return self._with(mu=mu, alpha=self.alpha - u, beta=self.beta + u)

    def horizon(self, h: float) -> "GNL":
        """The distribution of a sum of independent values.

        Args:
            h: The number of periods, which need not be whole.

        Returns:
            The `GNL` with rho multiplied by h.

        Raises:
            ValueError: Unless h is positive, and leaves rho at most 1e20.
        """
        return self._as_gnl()._with(rho=POSITIVE.check("the horizon", h) * self.rho)

    def paths(self, times: ArrayLike, count: int = 1, random_state: RandomState = None) -> Vector:
        """Brownian-Laplace motion from 0 at time 0, whose one-period step has this distribution.

        Args:
            times: Rising times, in periods. The paths are exact on any grid.
            count: How many paths.
            random_state: A seed or a NumPy `Generator`.

        Returns:
            A row for each path and a column for each time.

        Raises:
            ValueError: For times that fall or are negative, or a count that is not whole.
        """
        grid = as_floats(times)
        steps = np.diff(grid, prepend=0.0) if grid.ndim == 1 else np.array([math.nan])
        if not np.all(np.isfinite(steps) & (steps >= 0.0)):
            raise ValueError("times must be a list that rises from 0 or more, such as range(251)")
        count = COUNT_FROM_ZERO.check("count", count)
        generator = np.random.default_rng(random_state)
        return self._increments(generator, self.rho * steps, (count, steps.size)).cumsum(axis=1)

    def risk_neutral(self, rate: float = 0.0, measure: str = "esscher") -> "GNL":
        """The distribution of the log return under which the price grows at the interest rate.

        Args:
            rate: The continuously compounded interest for one period, not for a year.
            measure: The market is incomplete, so there is a choice: "esscher" tilts the
                distribution, and "drift" shifts it.

        Returns:
            That distribution, for one period.

        Raises:
            ValueError: If no such distribution exists, as when the returns are in percent.
        """
        law = self._as_gnl()
        Options(["esscher", "drift"]).check("measure", measure)
        rate = REAL.check("rate", as_float(rate))
        if measure == "esscher":
            return law.tilt(_esscher_tilt(law, rate))
        if law.alpha <= 1.0:
            raise ValueError(
                f"the drift measure needs alpha > 1, or the price has no mean; got {law.alpha:g}. "
                "Are the returns in percent? They must be plain log returns."
            )
        return law._affine(rate - law.log_mgf(1.0), 1.0)

    def option_price(
        self,
        spot: float,
        strike: ArrayLike,
        periods: float,
        *,
        rate: float = 0.0,
        kind: str = "call",
        measure: str = "esscher",
    ) -> Values:
        """The price of a European option, if one period's log return has this distribution.

        Args:
            spot: Today's price.
            strike: A strike or an array of strikes.
            periods: The time to expiry.
            rate: The continuously compounded interest for one period, not for a year.
            kind: "call" or "put".
            measure: As for `risk_neutral`.

        Returns:
            The price, in the shape of `strike`.

        Raises:
            ValueError: For a price, strike or time that is not positive, or as `risk_neutral`.
        """
        neutral = self.risk_neutral(rate, measure).horizon(periods)
        if -rate * periods > 700.0:
            raise ValueError(f"rate is for one period; {rate:g} over {periods:g} is out of range")
        discount = math.exp(-rate * periods)
        in_shares = neutral.tilt(1.0)  # The measure that has the share as its numeraire.
        Options(["call", "put"]).check("kind", kind)
        spot = POSITIVE.check("spot", as_float(spot))

        def prices(strikes: Vector) -> Vector:
            if np.any((strikes <= 0.0) | np.isinf(strikes)):
                raise ValueError("a strike must be a positive, finite price")
            needed, cash = np.log(strikes / spot), discount * strikes
            # Not by put-call parity, whose terms would cancel far out of the money.
            if kind == "call":
                value = spot * in_shares.sf(needed) - cash * neutral.sf(needed)
            else:
                value = cash * neutral.cdf(needed) - spot * in_shares.cdf(needed)
            return np.asarray(np.maximum(value, 0.0))

        return elementwise(prices, strike)


@dataclass(frozen=True)
class GNL(_NormalLaplace):
    """The generalized normal-Laplace distribution.

    X = rho mu + sigma sqrt(rho) Z + G1 / alpha - G2 / beta, where Z is standard normal and G1 and
    G2 are gamma with shape rho, all independent. `alpha` is the rate of the right tail and `beta`
    of the left; either may be inf, and sigma may be 0.

    Parametrised as in Wu (2008), but by sigma rather than its square.

    Args:
        mu: The location is rho mu.
        sigma: The normal part's deviation is sigma sqrt(rho); 0 or more.
        alpha: The rate at which the right tail falls, positive; inf for no such tail.
        beta: The rate at which the left tail falls, positive; inf for no such tail.
        rho: The shape, positive: the smaller, the sharper the peak.

    Raises:
        ValueError: For parameters outside these ranges.

    Examples:
        >>> round(ht.GNL(0.0, 0.005, 110, 90, 0.6).value_at_risk(0.99), 4)
        0.0369
    """

    mu: float
    sigma: float
    alpha: float
    beta: float
    rho: float

    _domains = {"mu": LOCATION, "sigma": _SIGMA, "alpha": _RATE, "beta": _RATE, "rho": POSITIVE}
    _kernels = gnl


@dataclass(frozen=True)
class NL(_NormalLaplace):
    """The normal-Laplace distribution: a normal plus an asymmetric Laplace, or `GNL` at rho = 1.

    Args:
        mu: The location.
        sigma: The normal part's standard deviation, 0 or more.
        alpha: The rate at which the right tail falls, positive; inf for no such tail.
        beta: The rate at which the left tail falls, positive; inf for no such tail.

    Raises:
        ValueError: For parameters outside these ranges.

    Examples:
        >>> round(ht.NL(0.0, 0.005, 110, 90).value_at_risk(0.99), 4)
        0.0457
    """

    mu: float
    sigma: float
    alpha: float
    beta: float

    rho = 1.0
    _domains = {"mu": LOCATION, "sigma": _SIGMA, "alpha": _RATE, "beta": _RATE}
    _kernels = nl


@dataclass(frozen=True)
class GL(_NormalLaplace):
    """The generalized Laplace, or variance-gamma, distribution: the `GNL` at sigma = 0.

    Args:
        mu: The location is rho mu.
        alpha: The rate at which the right tail falls, positive; inf for no such tail.
        beta: The rate at which the left tail falls, positive; inf for no such tail.
        rho: The shape, positive: the smaller, the sharper the peak.

    Raises:
        ValueError: For parameters outside these ranges.

    Examples:
        >>> round(ht.GL(0.0, 110, 90, 1.2).value_at_risk(0.99), 4)
        0.048
    """

    mu: float
    alpha: float
    beta: float
    rho: float

    sigma = 0.0
    _domains = {"mu": LOCATION, "alpha": _RATE, "beta": _RATE, "rho": POSITIVE}
    _kernels = gl


def _esscher_tilt(law: GNL, rate: float) -> float:
    """The u with K(u + 1) - K(u) = rate, where K is a GNL's cumulant function.

    The left side rises with u, so the root is bracketed by doubling steps from near 0.
    """
    from scipy.optimize import brentq  # Slow to import.

    mu, sigma, alpha, beta, rho = law.params.values()
    if alpha + beta <= 1.0:
        raise ValueError(
            f"the Esscher measure needs alpha + beta > 1, or no tilt gives the price a mean; got "
            f"{law!r}. Are the returns in percent? They must be plain log returns."
        )

    def surplus(u: float) -> float:
        tails = math.log1p(1.0 / (alpha - u - 1.0)) - math.log1p(1.0 / (beta + u))
        return rho * (mu + sigma**2 * (u + 0.5) + tails) - rate

    low, high = -beta, alpha - 1.0
    half_gap = min(0.5 * (high - low), 1.0)
    near = min(max(0.0, low + half_gap), high - half_gap)
    end = high if surplus(near) < 0.0 else low
    for doubling in range(200):
        far = near + math.copysign(min(2.0**doubling, 0.5 * abs(end - near)), end - near)
        if not low < far < high or alpha - far <= 1.0:
            break
        if (surplus(far) < 0.0) != (end == high):
            return float(brentq(surplus, near, far, xtol=1e-15, rtol=1e-15))
        near = far
    raise ValueError(
        f"no Esscher tilt of {law!r} grows at the rate {rate:g}, which is per period of the "
        'returns. Check the rate, or use measure="drift".'
    )


FAMILIES = {
    "nl": gnl_family("Normal-Laplace", NL, gnl_space.NL, ("normal", "al")),
    "gl": gnl_family("Generalized Laplace", GL, gnl_space.GL, ("al",)),
    "gnl": gnl_family(
        "Generalized normal-Laplace", GNL, gnl_space.GNL, ("nl", "gl", "normal", "al")
    ),
}
