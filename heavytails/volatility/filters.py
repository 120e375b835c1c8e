"""The volatility filters: r_t = mu + sigma_t z_t, with e = r - mu."""

import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from heavytails_kernels.jit.decorators import Indices, Matrix, Vector
from heavytails_kernels.volatility import recursion as kernels
from heavytails_kernels.volatility.recursion import ALPHAS, BETA, CAP, GAMMA, MU, OMEGA
from heavytails_kernels.volatility.refilter import forecast_with, residuals_to_returns

from ..arguments import Integer
from ..data.panel import Panel

Pick = Callable[[Vector, tuple[int, int]], Matrix]  # Draws a matrix of this shape from the values.

_VALUES_PER_PARAMETER = 5
_MOST_LAGS = 1000  # The regression's cost grows with the cube of their number.
_GJR_COLUMNS = {"mu": MU, "omega": OMEGA, "alpha": ALPHAS, "gamma": GAMMA, "beta": BETA}


class Filter(ABC):
    """A model of the variance, which is fitted before a family is fitted to its residuals."""

    name: ClassVar[str]
    _microseconds: ClassVar[float] = 30.0  # Roughly, for 2,500 values.
    _cap: ClassVar[float] = math.inf  # On a squared residual's effect on the next variance.
    _is_textbook: ClassVar[bool] = True  # Whether one outlier can take over its recursion.
    mu: float | None

    @abstractmethod
    def _coefficients(self) -> tuple[float | None, ...]:
        """omega, gamma, beta and the alphas of the shared recursion; None for an estimate."""

    def _estimate(self) -> kernels.Estimate:
        """The kernel that makes the estimates."""
        return kernels.estimate_nothing

    @abstractmethod
    def _columns(self) -> dict[str, int]:
        """Each parameter's name, and its column in a state."""

    @property
    def _skip(self) -> int:
        """How many values at the start get no residual."""
        return 0

    @property
    def _nparams(self) -> int:
        return (self.mu, *self._coefficients()).count(None)

    @property
    def _least_size(self) -> int:
        return max(_VALUES_PER_PARAMETER * self._nparams, 2)

    def _matched(self, panel: Panel) -> tuple[Self, dict[int, str]]:
        """The filter for these series, and why it cannot serve some of them, by series index."""
        return self, {}

    def _of(self, names: Sequence[Hashable]) -> Self:
        """A matched filter, for only these of its series."""
        return self

    def _require_recursion(self, task: str) -> None:  # noqa: B027
        """Refuse a task that needs the variance beyond tomorrow, if the filter has no recursion."""

    def _template(self) -> Vector:
        """The state that the kernels start from, with NaN for what they are to estimate."""
        coefficients = self._coefficients()
        shocks = [0.0] * (len(coefficients) - 3)
        return np.array(
            [*[0.0] * CAP, self._cap, self.mu, *coefficients, *shocks], dtype=np.float64
        )

    def _fit(
        self, values: Vector, firsts: Indices, starts: Indices, turnover: float = 1.0
    ) -> tuple[Matrix, Vector]:
        """Each window's state, and all the residuals; see `kernels.filter_windows`."""
        states, residuals = np.tile(self._template(), (firsts.size, 1)), np.empty(starts[-1])
        address = kernels.ESTIMATE.address(self._estimate())
        sizes = self._least_size, self._skip
        kernels.filter_windows(address, values, firsts, starts, *sizes, turnover, states, residuals)
        return states, residuals

    def _residuals(self, series: Vector, state: Sequence[float]) -> Vector:
        """The residuals of the series that `state` was fitted to, without its gaps."""
        returns = series[~np.isnan(series)]
        variances = np.empty(returns.size)
        kernels.run_filter(returns, np.array(state), variances)
        return (returns[self._skip :] - state[MU]) / np.sqrt(variances[self._skip :])

    def _filter_ahead(self, returns: Vector, state: Sequence[float]) -> tuple[Vector, float]:
        """The residuals of the returns that come next, and their sum of log sigma."""
        self._require_recursion("A score of later days")
        sigmas = np.empty(returns.size)
        kernels.filter_ahead(returns, np.array(state), sigmas)
        return (returns - state[MU]) / sigmas, float(np.log(sigmas).sum())

    def _refilter(
        self, state: Sequence[float], returns: Vector, count: int, pick: Pick
    ) -> tuple[Matrix, Matrix]:
        """Refit to `count` simulated histories: their residuals, and mu and sigma as (count, 2).

        Histories are driven by the filter's own residuals, since a fitted distribution whose
        variance is well over 1 would make them explode. Each sigma is for the day after `returns`.
        """
        paths = pick(self._residuals(returns, state), (count, returns.size))
        residuals_to_returns(np.array(state), paths)
        starts = np.arange(count + 1) * returns.size
        states, residuals = self._fit(paths.reshape(-1), starts[:-1], starts)
        units = np.empty((count, 2))
        forecast_with(returns, state[kernels.START], states, units)
        return residuals.reshape(paths.shape), units

    def _check_numbers(self, *names: str) -> None:
        for name in names:
            value = getattr(self, name)
            if value is None:
                continue
            if isinstance(value, bool) or not isinstance(value, numbers.Real):
                raise TypeError(f"{type(self).__name__}: {name} must be a number; got {value!r}")
            self._require(math.isfinite(value), f"{name} must be finite")
            object.__setattr__(self, name, float(value))

    def _require(self, holds: bool, rule: str) -> None:
        if not holds:
            raise ValueError(f"{rule}; got {self!r}")


@dataclass(frozen=True)
class EWMA(Filter):
    """sigma_t^2 = decay sigma_(t-1)^2 + (1 - decay) e_(t-1)^2, with e = r - mu.

    Args:
        decay: The weight of yesterday's variance.
        mu: The centre of the returns; None takes their mean.

    Raises:
        ValueError: `decay` is not between 0 and 1.

    Examples:
        >>> import heavytails as ht
        >>> fit = ht.fit(ht.example_returns()["USD"], "t", filter=ht.EWMA(decay=0.97))
        >>> list(fit.filter_params)
        ['mu', 'decay']
    """

    decay: float = 0.94
    mu: float | None = 0.0

    name = "ewma"

    def __post_init__(self) -> None:
        self._check_numbers("decay", "mu")
        self._require(0.0 < (self.decay or 0.0) < 1.0, "decay must lie between 0 and 1")

    def _coefficients(self) -> tuple[float | None, ...]:
        return 0.0, 0.0, self.decay, 1.0 - self.decay

    def _columns(self) -> dict[str, int]:
        return {"mu": MU, "decay": BETA}


@dataclass(frozen=True)
class ARCH(Filter):
    """sigma_t^2 = omega + alpha_1 e_(t-1)^2 + ... + alpha_p e_(t-p)^2, by least squares.

    Args:
        order: How many past shocks e = r - mu count. So many values at the start get no residual.
        mu: The centre of the returns; None takes their mean.
        non_negative: Always hold the coefficients non-negative. Otherwise they are held so only
            if a variance would not be positive.

    Raises:
        ValueError: `order` is not a whole number from 1 to 1,000.

    Examples:
        >>> import heavytails as ht
        >>> fit = ht.fit(ht.example_returns()["USD"], "t", filter=ht.ARCH(order=1))
        >>> list(fit.filter_params)
        ['mu', 'omega', 'alpha1']
    """

    order: int = 2
    mu: float | None = 0.0
    non_negative: bool = False

    name = "arch"

    def __post_init__(self) -> None:
        self._check_numbers("mu")
        object.__setattr__(self, "order", Integer(most=_MOST_LAGS).check("order", self.order))
        object.__setattr__(self, "non_negative", bool(self.non_negative))

    def _coefficients(self) -> tuple[float | None, ...]:
        return None, 0.0, 0.0, *[None] * self.order

    def _estimate(self) -> kernels.Estimate:
        return kernels.estimate_non_negative_arch if self.non_negative else kernels.estimate_arch

    def _columns(self) -> dict[str, int]:
        alphas = {f"alpha{lag + 1}": ALPHAS + lag for lag in range(self.order)}
        return {"mu": MU, "omega": OMEGA, **alphas}

    @property
    def _skip(self) -> int:
        return self.order


class _QuasiLikelihood(Filter):
    """GARCH(1, 1) with or without GJR's `gamma`, by quasi-maximum likelihood."""

    _microseconds = 400.0

    def _coefficients(self) -> tuple[float | None, ...]:
        return tuple(getattr(self, name, 0.0) for name in ("omega", "gamma", "beta", "alpha"))

    def _columns(self) -> dict[str, int]:
        return {name: column for name, column in _GJR_COLUMNS.items() if hasattr(self, name)}

    def __post_init__(self) -> None:
        self._check_numbers(*self._columns())
        omega, gamma, beta, alpha = self._coefficients()
        self._require(omega is None or omega > 0.0, "omega must be positive")
        self._require(min(alpha or 0.0, beta or 0.0) >= 0.0, "alpha and beta must not be negative")
        # What is free takes the value that adds least to the persistence.
        alpha = max(-(gamma or 0.0), 0.0) if alpha is None else alpha
        gamma = -alpha if gamma is None else gamma
        self._require(alpha + gamma >= 0.0, "alpha + gamma must not be negative")
        terms = "alpha + gamma / 2 + beta" if "gamma" in self._columns() else "alpha + beta"
        self._require(alpha + 0.5 * gamma + (beta or 0.0) < 1.0, f"{terms} must be under 1")

    def _estimate(self) -> kernels.Estimate:
        return kernels.estimate_garch if self._nparams else kernels.estimate_nothing


@dataclass(frozen=True)
class GARCH(_QuasiLikelihood):
    """sigma_t^2 = omega + alpha e_(t-1)^2 + beta sigma_(t-1)^2 (Bollerslev, 1986).

    Parameters that are given are held, in the data's units. The others are estimated by normal
    quasi-maximum likelihood, with alpha + beta < 1.

    Args:
        omega: The constant.
        alpha: The weight of yesterday's squared shock, e = r - mu.
        beta: The weight of yesterday's variance.
        mu: The centre of the returns.

    Raises:
        ValueError: `omega` is not positive, a weight is negative, or they add up to 1 or more.

    Examples:
        >>> import heavytails as ht
        >>> fit = ht.fit(ht.example_returns()["USD"], "t", filter=ht.GARCH(mu=0))
        >>> list(fit.filter_params)
        ['mu', 'omega', 'alpha', 'beta']
    """

    omega: float | None = None
    alpha: float | None = None
    beta: float | None = None
    mu: float | None = None

    name = "garch"


@dataclass(frozen=True)
class GJR(_QuasiLikelihood):
    """`GARCH` plus gamma e_(t-1)^2 after a fall (Glosten, Jagannathan and Runkle, 1993).

    Parameters that are given are held, in the data's units, and the others are estimated. All keep
    alpha + gamma >= 0 and alpha + gamma / 2 + beta < 1.

    Args:
        omega: The constant.
        alpha: The weight of yesterday's squared shock, e = r - mu.
        gamma: What a fall adds to that weight.
        beta: The weight of yesterday's variance.
        mu: The centre of the returns.

    Raises:
        ValueError: `omega` is not positive, `alpha` or `beta` is negative, or a limit is broken.

    Examples:
        >>> import heavytails as ht
        >>> fit = ht.fit(ht.example_returns()["USD"], "t", filter=ht.GJR(mu=0))
        >>> list(fit.filter_params)
        ['mu', 'omega', 'alpha', 'gamma', 'beta']
    """

    omega: float | None = None
    alpha: float | None = None
    gamma: float | None = None
    beta: float | None = None
    mu: float | None = None

    name = "gjr"


@dataclass(frozen=True)
class RobustGJR(GJR):
    """`GJR` that no single crash or bad price can take over; the default of forecasts.

    A shock moves the next variance as one of at most 5 sigma would. The estimates maximise a
    Student t quasi-likelihood with normal priors: mu 0 ± 0.02 deviations, alpha 0.03 ± 0.03, gamma
    0.06 ± 0.05 and alpha + gamma / 2 + beta 0.985 ± 0.02. A steep penalty keeps alpha + gamma / 2
    from falling under 0.01. The residuals are not capped. Parameters that are given are held, in
    the data's units, within the limits of `GJR`.

    Args:
        omega: The constant.
        alpha: The weight of yesterday's capped squared shock, min(e^2, 25 sigma^2).
        gamma: What a fall adds to that weight.
        beta: The weight of yesterday's variance.
        mu: The centre of the returns.

    Raises:
        ValueError: `omega` is not positive, `alpha` or `beta` is negative, or a limit is broken.

    Examples:
        >>> import heavytails as ht
        >>> fit = ht.fit(ht.example_returns()["USD"], "t", filter=ht.RobustGJR(mu=0))
        >>> list(fit.filter_params)
        ['mu', 'omega', 'alpha', 'gamma', 'beta']
    """

    name = "robust"
    _microseconds = 150.0
    _cap, _is_textbook = 25.0, False


FILTERS: dict[str, type[Filter]] = {kind.name: kind for kind in (EWMA, ARCH, GARCH, GJR, RobustGJR)}


def as_filter(filter: str | Filter, task: str | None = None) -> Filter:
    """The filter that a name, in any letter case, or an object stands for.

    Name the `task` if it needs the variance recursion, which given volatilities lack.
    """
    if isinstance(filter, Filter):
        if task:
            filter._require_recursion(task)
        return filter
    known = f"{', '.join(map(repr, FILTERS))}, or an object such as GARCH(mu=0)"
    if not isinstance(filter, str):
        raise TypeError(f"filter must be None, {known}; got {filter!r}")
    if filter.strip().lower() not in FILTERS:
        raise ValueError(f"unknown filter {filter!r}. It must be None, {known}.")
    return FILTERS[filter.strip().lower()]()
