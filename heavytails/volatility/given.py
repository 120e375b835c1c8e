"""Volatilities that come from elsewhere, in the place of a filter."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from heavytails_kernels.contract.batch import LARGEST_VALUE, LEAST_SPREAD
from heavytails_kernels.contract.result import TOO_FEW
from heavytails_kernels.jit.decorators import Indices, Matrix, Vector
from heavytails_kernels.volatility import recursion as kernels

from ..data.labels import check_time_order
from ..data.panel import Panel, as_panel, is_one_series
from ..errors import DataError
from .filters import Filter


@dataclass(frozen=True, eq=False, repr=False)
class Volatility(Filter):
    """Volatilities that you give, as from arch's EGARCH or from options: r = mu + sigma z.

    Pass it as `filter=` to `fit` or `fit_many`. The family is fitted to z, and the result is
    tomorrow's distribution. Nothing tells how sigma moves on, so horizons, `score`, backtests and
    portfolios are refused, and intervals take sigma as known.

    Args:
        sigma: One for each row of the returns, known before that day, and then one more for
            tomorrow. They are matched by position, and may be NaN where the return is missing. For
            `fit_many`, give one series for all, or a table, dict or list with one for each.
        mu: The centre of the returns, in their unit.

    Raises:
        DataError: `sigma` is not numbers, or is negative. The fit refuses a wrong length and a
            missing sigma; in a table, that series gets "failed" rows.

    Examples:
        >>> import heavytails as ht
        >>> returns = ht.example_returns()["USD"].dropna()
        >>> sigma = returns.rolling(20).std().dropna()  # Each is for the day after its date.
        >>> fit = ht.fit(returns[20:], "t", filter=ht.Volatility(sigma))
        >>> bool(fit.volatility == sigma.iloc[-1])
        True
    """

    sigma: Any  # A private copy: one array, or a dict of them by series.
    mu: float = 0.0

    name = "given"
    _is_textbook = False

    def __post_init__(self) -> None:
        if self.mu is None:
            raise TypeError("Volatility: mu must be a number; got None")
        self._check_numbers("mu")
        if np.isscalar(self.sigma) or self.sigma is None:
            raise DataError(f"sigma must be a series of volatilities; got {self.sigma!r}.")
        panel = as_panel(self.sigma)
        if panel.problems:
            raise DataError(f"sigma must be numbers. {next(iter(panel.problems.values()))}")
        for labels in panel.own_indexes or [panel.index]:
            check_time_order(labels)
        sigmas = {name: panel.series(index) for index, name in enumerate(panel.names)}
        is_shared = is_one_series(self.sigma)
        if is_shared and (panel.values < 0.0).any():
            raise DataError(f"sigma must be positive; it has {np.nanmin(panel.values):g}.")
        object.__setattr__(self, "sigma", panel.values if is_shared else sigmas)

    @classmethod
    def _unchecked(cls, sigma: Vector | Mapping[Hashable, Vector], mu: float) -> Self:
        given = object.__new__(cls)
        vars(given).update(sigma=sigma, mu=mu)
        return given

    def __repr__(self) -> str:
        kind = "series" if isinstance(self.sigma, dict) else "values"
        return f"Volatility(<{len(self.sigma):,} {kind}>, mu={self.mu:g})"

    def _identity(self) -> tuple[float, list[tuple[Hashable, bytes]]]:
        sigmas = self.sigma if isinstance(self.sigma, dict) else {None: self.sigma}
        return self.mu, [(name, np.fmax(one, 0.0).tobytes()) for name, one in sigmas.items()]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Volatility) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash((self.mu, len(self.sigma)))

    def _coefficients(self) -> tuple[float | None, ...]:
        return 0.0, 0.0, 0.0, 0.0

    def _columns(self) -> dict[str, int]:
        return {"mu": kernels.MU}

    def _require_recursion(self, task: str) -> None:
        raise ValueError(
            f"{task} needs to know how sigma moves on, and a Volatility gives only tomorrow's. "
            'Use a filter such as "garch".'
        )

    def _matched(self, panel: Panel) -> tuple[Self, dict[int, str]]:
        panel.fill(range(len(panel.names)))
        sigmas, problems = {}, {}
        for index, name in enumerate(panel.names):
            series, sigma = panel.series(index), self._sigma_of(index, panel.names)
            if problem := _mismatch(series, sigma):
                sigma, problems[index] = np.full(series.size + 1, np.nan), problem
            sigmas[name] = sigma
        if len(problems) == len(sigmas):
            raise DataError(problems[0])
        is_shared = not (problems or isinstance(self.sigma, dict))
        return self if is_shared else self._unchecked(sigmas, self.mu), problems

    def _sigma_of(self, index: int, names: Sequence[Hashable]) -> Any:
        """By the series' name; by its index if the sigmas came without names."""
        if not isinstance(self.sigma, dict):
            return self.sigma
        if names[index] in self.sigma:
            return self.sigma[names[index]]
        is_unnamed = next(iter(self.sigma)) == 0 and len(names) - 1 in self.sigma
        if len(self.sigma) == len(names) and (is_unnamed or names == [0]):
            return list(self.sigma.values())[index]
        return None

    def _of(self, names: Sequence[Hashable]) -> Self:
        if not isinstance(self.sigma, dict):
            return self
        sigmas = {name: self.sigma[name] for name in names}
        return self._unchecked(sigmas[names[0]] if len(names) == 1 else sigmas, self.mu)

    def _fit(
        self, values: Vector, firsts: Indices, starts: Indices, turnover: float = 1.0
    ) -> tuple[Matrix, Vector]:
        states = np.tile(self._template(), (firsts.size, 1))
        residuals = np.full(values.size, np.nan)
        is_shared = not isinstance(self.sigma, dict)
        sigmas = [self.sigma] * firsts.size if is_shared else self.sigma.values()
        for state, sigma, first, stop in zip(states, sigmas, firsts, starts[1:], strict=True):
            days = np.flatnonzero(~np.isnan(values[first:stop] + sigma[:-1]))
            returns = values[first + days]
            too_few = days.size < self._least_size
            state[kernels.FLAGS] = TOO_FEW if too_few else kernels.screen_returns(returns, self.mu)
            if not state[kernels.FLAGS]:
                residuals[first + days] = (returns - self.mu) / sigma[days]
                state[kernels.LOG_SIGMAS] = np.log(sigma[days]).sum()
                state[kernels.VARIANCE] = _tomorrow(sigma, days[-1]) ** 2
        return states, residuals

    def _residuals(self, series: Vector, state: Sequence[float]) -> Vector:
        if problem := _mismatch(series, self.sigma):
            raise DataError(problem)
        present = ~np.isnan(series)
        residuals: Vector = (series[present] - self.mu) / self.sigma[:-1][present]
        return residuals


def _tomorrow(sigma: Vector, last_day: int) -> float:
    """The last sigma that is given after the last return; a series that ended may have no more."""
    given = sigma[last_day + 1 :][~np.isnan(sigma[last_day + 1 :])]
    return float(given[-1]) if given.size else math.nan


def _mismatch(series: Vector, sigma: Vector | None) -> str:
    """Why these are not the series' sigmas; empty if they may be."""
    if sigma is None:
        return "There is no sigma for this series. Give one for each series, under the same name."
    if sigma.size != series.size + 1:
        return (
            f"sigma has {sigma.size:,} values, but {series.size + 1:,} are needed: one for each of "
            f"the series' {series.size:,} rows, missing ones too, and one more for tomorrow."
        )
    days = np.flatnonzero(~np.isnan(series))
    needed = np.append(sigma[days], _tomorrow(sigma, days[-1]) if days.size else [])
    wrong = np.flatnonzero(~((needed > LEAST_SPREAD) & (needed < LARGEST_VALUE)))
    if not wrong.size:
        return ""
    where = f"row {days[wrong[0]]:,}" if wrong[0] < days.size else "tomorrow"
    return (
        "sigma must be positive and finite for every return, and for tomorrow; it is "
        f"{needed[wrong[0]]:g} for {where}. To leave a day out, make its return NaN."
    )
