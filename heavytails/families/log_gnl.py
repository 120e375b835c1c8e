"""Distributions for incomes and sizes: the double Pareto-lognormal and the log-GNL."""

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from heavytails_kernels.contract.result import FLAGS, LOGLIK, OUTSIDE_SUPPORT, SKIPPED, STATUS
from heavytails_kernels.contract.sample import SIZE, describe_rows
from heavytails_kernels.families.normal_laplace import dpln, log_gnl
from heavytails_kernels.families.normal_laplace import space as gnl_space
from heavytails_kernels.jit.decorators import Matrix, Vector

from ..core.distribution import Values, elementwise, highest_point
from ..core.family import Estimator, Family, Method, SortedBatch
from .gnl import GNL, NL, GNLParameters
from .parts.gnl_estimators import gnl_family


def _exp(x: float) -> float:
    return math.exp(x) if x < 709.78 else math.inf


class _LogNormalLaplace(GNLParameters):
    """The distribution of exp(X), where X is the GNL with the same parameters."""

    def _support(self) -> tuple[Values, Values]:
        low, high = super()._support()
        # A fitted end can equal a value, which rounding in exp(log x) must not leave outside.
        slack = 4e-16 * (1.0 + abs(self.rho * self.mu))
        with np.errstate(over="ignore"):
            return np.exp(low - slack), np.exp(high + slack)

    def mode(self) -> float:
        # The density at exp(x) is f(x) exp(-x): the tilt by -1, if there is one.
        law = self._as_gnl()
        if self.beta > 1.0:
            return _exp(law.tilt(-1.0).mode())
        if self.beta < 1.0 or self.rho >= 1.0:
            return 0.0
        low = self.rho * self.mu - 40.0 * law.std() - self.rho * self.sigma**2
        grid = np.linspace(low, self.rho * self.mu, 33)
        return _exp(highest_point(lambda x: law._logpdf(x) - x, grid, zooms=11, size=33))

    def _tail_indices(self) -> tuple[float, float]:
        return math.inf, self.alpha

    def _moments(self, order: int, central: bool) -> tuple[float, list[Decimal]]:
        mu, sigma, alpha, beta, rho = map(Decimal, self._as_gnl().params.values())
        return 0.0, [
            (rho * (k * (mu + sigma**2 * k / 2) - ((1 - k / alpha) * (1 + k / beta)).ln())).exp()
            for k in range(order + 1)
        ]

    def _draw(self, generator: np.random.Generator, count: int) -> Vector:
        with np.errstate(over="ignore"):
            return np.exp(self._as_gnl()._draw(generator, count))

    def _affine(self, shift: float, scale: float) -> Self:
        if shift != 0.0:
            raise ValueError(f"a {type(self).__name__} can be rescaled, but not shifted")
        return self._with(mu=self.mu + math.log(scale) / self.rho)

    def _weighted_by_size(self, purpose: str) -> GNL:
        if self.alpha <= 1.0:
            raise ValueError(f"{purpose} needs a finite mean, so alpha > 1; got {self.alpha:g}")
        return self._as_gnl().tilt(1.0)

    def lorenz(self, p: ArrayLike) -> Values:
        """The Lorenz curve.

        Args:
            p: A share of the population, or an array of them.

        Returns:
            The share of the total that the lowest share p holds, in the shape of `p`.

        Raises:
            ValueError: If alpha <= 1, so that there is no mean.
        """
        weighted = self._weighted_by_size("a Lorenz curve")
        return elementwise(lambda flat: weighted.cdf(self._as_gnl().ppf(flat)), p)

    def gini(self) -> float:
        """The Gini coefficient.

        Returns:
            Twice the area between the Lorenz curve and equality, from 0 to 1.

        Raises:
            ValueError: If alpha <= 1, so that there is no mean.
        """
        self._weighted_by_size("a Gini coefficient")
        return log_gnl.gini(self._as_gnl()._vector)


@dataclass(frozen=True)
class LogGNL(_LogNormalLaplace):
    """The distribution of exp(X) for X ~ `GNL(mu, sigma, alpha, beta, rho)`.

    `alpha` is the Pareto index of the right tail, and `beta` the power at 0.

    Args:
        mu: The location of the logarithm is rho mu.
        sigma: The scale of the logarithm's normal part, 0 or more.
        alpha: The Pareto index of the right tail, positive or inf.
        beta: The power of the cdf at 0, positive or inf.
        rho: The shape, positive.

    Raises:
        ValueError: For parameters outside these ranges.

    Examples:
        >>> round(ht.LogGNL(0.0, 0.4, 3, 2, 0.8).median(), 4)
        0.9087
    """

    mu: float
    sigma: float
    alpha: float
    beta: float
    rho: float

    _domains = GNL._domains
    _kernels = log_gnl


@dataclass(frozen=True)
class DPLN(_LogNormalLaplace):
    """The double Pareto-lognormal distribution, of exp(X) for X ~ `NL(mu, sigma, alpha, beta)`.

    It equals `scipy.stats.dpareto_lognorm(mu, sigma, alpha, beta)`.

    Args:
        mu: The location of the logarithm.
        sigma: The scale of the logarithm's normal part, 0 or more.
        alpha: The Pareto index of the right tail, positive or inf.
        beta: The power of the cdf at 0, positive or inf.

    Raises:
        ValueError: For parameters outside these ranges.

    Examples:
        >>> round(ht.DPLN(0.0, 0.4, 3, 2).median(), 4)
        0.8815
    """

    mu: float
    sigma: float
    alpha: float
    beta: float

    rho = 1.0
    _domains = NL._domains
    _kernels = dpln


class _OnLogs(Estimator):
    """An estimator whose kernel is given the logs of the data."""

    def fit_rows(self, batch: SortedBatch) -> Matrix:
        logs, totals = np.empty_like(batch.values), np.empty(len(batch.stats))
        log_gnl.take_logs(batch.values, batch.starts, logs, totals)
        stats = np.empty_like(batch.stats)
        describe_rows(logs, batch.starts, stats)
        outside = np.isnan(totals)
        stats[outside, SIZE] = 0.0  # Their logs are not sorted, so no kernel may read them.
        rows = super().fit_rows(batch._replace(values=logs, stats=stats))
        rows[:, LOGLIK] -= totals
        rows[outside, STATUS], rows[outside, FLAGS] = SKIPPED, OUTSIDE_SUPPORT
        return rows


def _on_logs(family: Family) -> Family:
    """The family of positive values whose logarithms `family`'s methods fit."""

    def make(method: Method, **options: Any) -> Estimator:
        return _OnLogs(**vars(method.make(**options)))

    methods = {name: Method(partial(make, m), **m.options) for name, m in family.methods.items()}
    return replace(family, methods=methods, positive=True)


FAMILIES = {
    "dpln": _on_logs(gnl_family("Double Pareto-lognormal", DPLN, gnl_space.NL, ())),
    "log_gnl": _on_logs(gnl_family("Log-GNL", LogGNL, gnl_space.GNL, ("dpln",))),
}
