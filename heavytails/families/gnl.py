"""The normal-Laplace law, the generalized Laplace law, and the GNL that contains both."""

import dataclasses
import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from heavytails_kernels.families.normal_laplace import gl, gnl, nl
from heavytails_kernels.families.normal_laplace import routes as gnl_routes
from heavytails_kernels.families.normal_laplace import space as gnl_space
from heavytails_kernels.jit.decorators import Vector

from ..core.arguments import check_horizon
from ..core.distribution import Distribution, RandomState, Values, elementwise, where
from ..core.domain import LOCATION, POSITIVE, Domain, Unit
from ..core.family import Family
from ..core.moments import moment_from_cumulants
from . import _gnl_options
from ._gnl_estimators import charts, methods_of

_SIGMA = Domain(0.0, math.inf, "[)", Unit.SCALE)
_RATE = Domain(0.0, math.inf, "(]", Unit.RATE)

_ROUTES = {
    "mixture": gnl.logpdf,
    "convolution": gnl_routes.convolution_logpdf,
    "inversion": gnl_routes.inversion_logpdf,
}


def highest_point(height: Callable[[Vector], Vector], low: float, high: float) -> float:
    """Where a function with a single peak, however sharp, is highest from `low` to `high`."""
    for _ in range(12):
        grid = np.linspace(low, high, 33)
        best = int(np.argmax(height(grid)))
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, 32)]
    return float(grid[best])


class GNLParameters(Distribution):
    """A law with the GNL's five parameters, of which its class may hold one constant."""

    if TYPE_CHECKING:  # Each is a field or a constant of the subclass.
        mu: float
        sigma: float
        alpha: float
        beta: float
        rho: float

    def _conditions(self) -> dict[str, Values]:
        has_spread = (self.sigma > 0.0) | (self.alpha < math.inf) | (self.beta < math.inf)
        return {"with sigma = 0, alpha or beta must be finite": has_spread}

    def _support(self) -> tuple[Values, Values]:
        end = self.rho * self.mu
        has_left, has_right = ((self.sigma > 0.0) | (r < math.inf) for r in (self.beta, self.alpha))
        return where(has_left, -math.inf, end), where(has_right, math.inf, end)

    def _as_gnl(self) -> "GNL":
        return GNL(self.mu, self.sigma, self.alpha, self.beta, self.rho)

    def _with(self, **changes: float) -> Self:
        return dataclasses.replace(self, **changes)  # type: ignore[type-var]


class _NormalLaplace(GNLParameters):
    """X = rho mu + sigma sqrt(rho) Z + G1 / alpha - G2 / beta, with G1, G2 ~ Gamma(rho)."""

    def mode(self) -> float:
        centre = self.rho * self.mu
        if self.alpha == self.beta or (self.sigma == 0.0 and self.rho <= 1.0):
            return centre
        return highest_point(self._logpdf, centre, self.mean())

    def _anchor(self) -> float:
        return self.cumulant(1)

    def _anchored_moment(self, order: int) -> float:
        return moment_from_cumulants([0.0, *map(self.cumulant, range(2, order + 1))])

    def _draw(self, generator: np.random.Generator, count: int) -> Vector:
        return self._increments(generator, np.float64(self.rho), (count,))

    def _increments(
        self, generator: np.random.Generator, rho: Vector | np.float64, shape: tuple[int, ...]
    ) -> Vector:
        noise = self.sigma * np.sqrt(rho) * generator.standard_normal(shape)
        noise += generator.standard_gamma(rho, shape) / self.alpha
        noise -= generator.standard_gamma(rho, shape) / self.beta
        return np.asarray(rho * self.mu + noise)

    def _affine(self, shift: float, scale: float) -> Self:
        return super()._affine(shift / self.rho, scale)

    def logpdf(self, x: ArrayLike, *, route: str | None = None) -> Values:
        """The log of the density.

        `route` is "mixture", "convolution" or "inversion". The last two are independent checks,
        and far slower. The default is the mixture, or the closed form for an NL.
        """
        if route is None:
            return super().logpdf(x)
        if route not in _ROUTES:
            raise ValueError(f"route must be one of {', '.join(map(repr, _ROUTES))}; got {route!r}")

        def by_route(points: Vector) -> Vector:
            result, (low, high) = np.where(np.isnan(points), np.nan, -np.inf), self.support()
            inside = np.isfinite(points) & (points >= low) & (points <= high)
            found = np.empty(np.count_nonzero(inside))
            _ROUTES[route](points[inside], self._as_gnl()._vector, found)
            result[inside] = found
            return result

        return elementwise(by_route, x)

    def pdf(self, x: ArrayLike, *, route: str | None = None) -> Values:
        """The density; `route` is as for `logpdf`."""
        return elementwise(lambda flat: np.exp(self.logpdf(flat, route=route)), x)

    def cumulant(self, k: int) -> float:
        """The k-th cumulant, for a whole k >= 1."""
        if not isinstance(k, numbers.Integral) or k < 1:
            raise ValueError(f"the order of a cumulant is a whole number, 1 or more; got {k!r}")
        tails = math.factorial(k - 1) * ((1.0 / self.alpha) ** k + (-1.0 / self.beta) ** k)
        return self.rho * (tails + (self.mu if k == 1 else self.sigma**2 if k == 2 else 0.0))

    def log_mgf(self, u: float) -> float:
        """The cumulant function log E[exp(u X)], which is inf unless -beta < u < alpha."""
        if u <= -self.beta or u >= self.alpha:
            return math.inf
        tails = math.log1p(-u / self.alpha) + math.log1p(u / self.beta)
        return self.rho * (u * (self.mu + 0.5 * self.sigma**2 * u) - tails)

    def tilt(self, u: float) -> Self:
        """The law whose density is proportional to exp(u x) f(x), for -beta < u < alpha."""
        if not -self.beta < u < self.alpha:
            raise ValueError(f"a tilt must lie in ({-self.beta:g}, {self.alpha:g}); got {u!r}")
        return self._with(mu=self.mu + u * self.sigma**2, alpha=self.alpha - u, beta=self.beta + u)

    def horizon(self, h: float) -> "GNL":
        """The law of the sum over h periods; h need not be whole."""
        return self._as_gnl()._with(rho=check_horizon(h) * self.rho)

    def paths(self, times: ArrayLike, count: int = 1, random_state: RandomState = None) -> Vector:
        """Brownian-Laplace motion from 0 at time 0, whose step over one period has this law.

        Gives a row for each of `count` paths and a column for each of the rising `times`, which
        are in periods. The paths are exact on any grid.
        """
        grid = np.asarray(times, dtype=np.float64)
        steps = np.diff(grid, prepend=0.0) if grid.ndim == 1 else np.array([math.nan])
        if not np.all(np.isfinite(steps) & (steps >= 0.0)):
            raise ValueError("times must be a list that rises from 0 or more, such as range(251)")
        if not isinstance(count, numbers.Integral) or count < 0:
            raise ValueError(f"count is a whole number of paths; got {count!r}")
        generator = np.random.default_rng(random_state)
        return self._increments(generator, self.rho * steps, (count, steps.size)).cumsum(axis=1)

    def risk_neutral(self, rate: float = 0.0, measure: str = "esscher") -> "GNL":
        """The law of the log return under which the price grows at `rate` a period.

        The market is incomplete, so there is a choice: "esscher" tilts the law, and "drift"
        shifts it.
        """
        law = self._as_gnl()
        if measure not in ("esscher", "drift"):
            raise ValueError(f'measure must be "esscher" or "drift"; got {measure!r}')
        if not math.isfinite(rate):
            raise ValueError(f"rate must be a finite number; got {rate!r}")
        if measure == "esscher":
            return law.tilt(_gnl_options.esscher_tilt(law, rate))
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
        """The price of a European "call" or "put", if one period's log return has this law.

        `rate` is the continuously compounded interest for one period, not for a year.
        """
        neutral = self.risk_neutral(rate, measure).horizon(periods)
        discount = math.exp(-rate * periods)
        return _gnl_options.option_price(neutral, neutral.tilt(1.0), spot, strike, discount, kind)


@dataclass(frozen=True)
class GNL(_NormalLaplace):
    """The generalized normal-Laplace law.

    X = rho mu + sigma sqrt(rho) Z + G1 / alpha - G2 / beta, where Z is standard normal and G1 and
    G2 are gamma with shape rho, all independent. `alpha` is the rate of the right tail and `beta`
    of the left; either may be inf, and sigma may be 0.

    Parametrised as in Wu (2008), but by sigma rather than its square.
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
    """The normal-Laplace law: a normal plus an asymmetric Laplace, or the `GNL` at rho = 1."""

    mu: float
    sigma: float
    alpha: float
    beta: float

    rho = 1.0
    _domains = {"mu": LOCATION, "sigma": _SIGMA, "alpha": _RATE, "beta": _RATE}
    _kernels = nl


@dataclass(frozen=True)
class GL(_NormalLaplace):
    """The generalized Laplace, or variance-gamma, law: the `GNL` at sigma = 0."""

    mu: float
    alpha: float
    beta: float
    rho: float

    sigma = 0.0
    _domains = {"mu": LOCATION, "alpha": _RATE, "beta": _RATE, "rho": POSITIVE}
    _kernels = gl


FAMILIES = {
    "nl": Family(
        title="Normal-Laplace",
        law=NL,
        methods=methods_of(gnl_space.NL),
        charts=charts,
        contains=("normal", "al"),
        symmetry={"beta": "alpha"},
    ),
    "gl": Family(
        title="Generalized Laplace",
        law=GL,
        methods=methods_of(gnl_space.GL),
        charts=charts,
        contains=("al",),
        symmetry={"beta": "alpha"},
    ),
    "gnl": Family(
        title="Generalized normal-Laplace",
        law=GNL,
        methods=methods_of(gnl_space.GNL),
        charts=charts,
        contains=("nl", "gl", "normal", "al"),
        symmetry={"beta": "alpha"},
    ),
}
