"""A book with its fitted models: risk, contributions, scenarios and backtests."""

from __future__ import annotations

import math
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from heavytails_kernels.jit.decorators import Matrix, Vector

from ..arguments import COUNT
from ..core.distribution import RandomState
from ..core.html import html_paragraph, html_table
from ..data.keys import keyed_index
from ..errors import DataError, DataWarning
from ..fitting.result import Fit
from ..risk.measures import risk_of_losses
from ..risk.position import check_paths, distinct_levels, has_mean_loss
from .book import Book
from .copula import Stress
from .doubts import Doubt
from .history import Mask
from .joint import Joint
from .names import MODELS, model_names
from .own_history import FIGURES, OwnHistory
from .positions import named_numbers, refuse_unknown
from .simulation import Request, Scenarios, Threads

if TYPE_CHECKING:
    from ..backtesting.result import Backtest

_MAX_GAIN = 4.0
_LEAST_TAIL_DAYS = 5


_SHOWN_HOLDINGS = 10


class Portfolio:
    """What `portfolio` returns.

    Its models are "copula", the t copula with moving correlation; "historical", which rescales
    past days by today's volatilities; and "book", a GJR filter and skew t fitted to what the
    positions would have made. Called with the same `paths`, `horizon`, `random_state`,
    `max_gain` and `given`, all methods describe the same scenarios.

    Examples:
        >>> import heavytails as ht
        >>> book = ht.portfolio(ht.example_returns(), {"USD": 2e6, "GBP": 1e6})
        >>> book.contributions(paths=10_000).idxmax()
        'USD'
    """

    def __init__(self, book: Book, joint: Joint, doubts: Sequence[Doubt], threads: Threads) -> None:
        self._book, self._joint, self._doubts, self._threads = book, joint, doubts, threads
        self._series = pd.Index(book.history.names, name="series", tupleize_cols=False)

    @property
    def positions(self) -> pd.Series[float] | None:
        """The amount held of each series; None if there are no positions."""
        amounts = self._book.amounts
        return (
            pd.Series(amounts, self._series, name="position", copy=True) if amounts.any() else None
        )

    @property
    def fits(self) -> dict[Hashable, Fit]:
        """Each series' own fit."""
        pairs = zip(self._book.history.names, self._joint.marginals, strict=True)
        return {name: marginal.dated_fit(self._book.history.index) for name, marginal in pairs}

    @property
    def df(self) -> float:
        """The copula's degrees of freedom: the fewer, the more often extremes come together."""
        return self._joint.df

    @property
    def correlation(self) -> pd.DataFrame:
        """The copula's correlation for tomorrow."""
        return pd.DataFrame(self._joint.correlation().matrix(), self._series, self._series)

    @property
    def as_of(self) -> Any:
        """The label of the last row in which any of the series has a return."""
        return self._book.history.index[-1]

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to know before trusting the results: doubtful fits, and series that have ended."""
        return tuple(doubt.message for doubt in self._doubts)

    def __repr__(self) -> str:
        filter = self._book.recipe.filter
        return (
            f"<Portfolio: {len(self._series)} series; copula with df {self.df:.3g}, window "
            f"{self._joint.days}, {'no' if filter is None else filter.name} filter>"
        )

    def _repr_html_(self) -> str:
        """It draws nothing, so that a large book shows at once."""
        names, amounts, fits = self._book.history.names, self._book.amounts, self.fits
        largest = np.argsort(-np.abs(amounts), kind="stable")[:_SHOWN_HOLDINGS].tolist()
        rows = [
            (names[at], f"{amounts[at]:,.10g}", fit.family, "; ".join(fit._causes))
            for at in largest
            for fit in [fits[names[at]]]
        ]
        rest = f"{len(names) - len(rows):,} smaller holdings are not shown. " * (
            len(rows) < len(names)
        )
        parts = [
            *(html_paragraph(warning, "Warning:") for warning in self.warnings),
            html_paragraph(repr(self).strip("<>").partition(": ")[2] + ".", "Portfolio:"),
            html_table(["series", "position", "family", "doubts"], rows),
            html_paragraph(f"{rest}risk(), contributions() and backtest() give its figures."),
        ]
        return f"<div>{''.join(parts)}</div>"

    def risk(
        self,
        levels: float | Sequence[float] = (0.975, 0.99),
        *,
        horizon: int = 1,
        models: str | Iterable[str] | None = None,
        given: Mapping[Any, float] | None = None,
        paths: int = 100_000,
        random_state: RandomState = 0,
        max_gain: float | None = _MAX_GAIN,
        n_jobs: int | None = None,
    ) -> pd.DataFrame:
        """The book's VaR and expected shortfall, as losses in the positions' unit.

        Args:
            levels: Confidence levels.
            horizon: The days for which the positions are held.
            models: Some of "copula", "historical" and "book". None gives all that apply.
            given: A stress, for the copula alone: tomorrow's simple return of some series, such
                as `{"XOM": -0.10}`. The others, and later days, are drawn given those.
            paths: How many scenarios are drawn.
            random_state: Their seed.
            max_gain: A cap on each series' simple return over the horizon; 4 is +400%. Without
                one (None), a short position under a power tail has an infinite shortfall.
            n_jobs: The number of threads, if not that given to `portfolio`.

        Returns:
            A table by (model, level), of `value_at_risk`, `expected_shortfall`, the latter's
            Monte Carlo `standard_error` (0 where nothing is drawn), and `flags`.

        Raises:
            DataError: There are no positions, or `given` is beyond what the fitted laws allow.
            ValueError: The paths are too few for a level.

        Examples:
            >>> import heavytails as ht
            >>> book = ht.portfolio(ht.example_returns(), {"USD": 2e6, "GBP": 1e6})
            >>> usual, stressed = book.risk(0.99), book.risk(0.99, given={"USD": -0.02})
            >>> bool(stressed["value_at_risk"].iloc[0] > usual["value_at_risk"].iloc[0])
            True
        """
        chosen, request = (
            distinct_levels(levels),
            self._request(paths, horizon, random_state, max_gain),
        )
        names = model_names(models, MODELS[:1] if _is_given(given) else MODELS, "takes no stress")
        threads, figures, flags = self._threads_for(n_jobs), [], []
        for model in names:
            if model == "book":
                found, own = self._own_history.risk(chosen, request)
            else:
                scenarios = self._scenarios(model, request, given)
                found, own = self._joint_risk(model, scenarios, chosen, given, threads)
            figures.append(found)
            flags += [tuple(dict.fromkeys([*self._flags(model), *at_level])) for at_level in own]
        table = pd.DataFrame(np.hstack(figures).T, keyed_index(model=names, level=chosen), FIGURES)
        return table.assign(flags=pd.Series(flags, table.index, object))

    def contributions(
        self,
        level: float = 0.975,
        *,
        horizon: int = 1,
        model: str = "copula",
        given: Mapping[Any, float] | None = None,
        paths: int = 100_000,
        random_state: RandomState = 0,
        max_gain: float | None = _MAX_GAIN,
        n_jobs: int | None = None,
    ) -> pd.Series[float]:
        """Each position's mean loss in the scenarios that make up the expected shortfall.

        Args:
            level: The shortfall's confidence level.
            horizon: The days for which the positions are held.
            model: "copula" or "historical".
            given: A stress, for the copula alone: tomorrow's simple return of some series.
            paths: How many scenarios are drawn.
            random_state: The scenarios' seed.
            max_gain: A cap on each series' simple return over the horizon; 4 is +400%, and None no
                cap.
            n_jobs: The number of threads, if not that given to `portfolio`.

        Returns:
            A Series by position, which sums to that shortfall. A hedge's is negative.

        Raises:
            DataError: There are no positions, or `given` is beyond what the fitted laws allow.
            ValueError: `level` is not one level, or the paths are too few for it.
        """
        chosen, request = (
            distinct_levels(level),
            self._request(paths, horizon, random_state, max_gain),
        )
        if chosen.size > 1:
            raise ValueError(f"contributions are to the shortfall at one level; got {level!r}")
        scenarios, threads = self._scenarios(model, request, given), self._threads_for(n_jobs)
        losses, _ = self._losses(scenarios, chosen, threads)
        shares = 0.0 - self._amounts * scenarios.tail_gains(losses, chosen[0], threads)
        shares[self._has_no_mean(model, request, given)] = math.inf
        return pd.Series(shares, self._series, name="contribution")

    def scenarios(
        self,
        paths: int = 100_000,
        *,
        horizon: int = 1,
        model: str = "copula",
        given: Mapping[Any, float] | None = None,
        random_state: RandomState = 0,
        max_gain: float | None = _MAX_GAIN,
        n_jobs: int | None = None,
    ) -> pd.DataFrame:
        """Joint simple returns over the horizon, each row with an equal chance.

        Args:
            paths: How many scenarios are drawn.
            horizon: The days for which the positions are held.
            model: "copula" or "historical".
            given: A stress, for the copula alone: tomorrow's simple return of some series.
            random_state: The scenarios' seed.
            max_gain: A cap on each series' simple return over the horizon; 4 is +400%, and None no
                cap.
            n_jobs: The number of threads, if not that given to `portfolio`.

        Returns:
            A table with a row for each path and a column for each series. Over one day,
            "historical" draws nothing: it has a row for each day of the window, by date.

        Raises:
            DataError: The table would be larger than `limits.bytes`.
        """
        request = self._request(paths, horizon, random_state, max_gain)
        scenarios = self._scenarios(model, request, given)
        table = scenarios.table(self._threads_for(n_jobs))
        rows = pd.RangeIndex(table.shape[1], name="path")
        days = self._book.history.index[-table.shape[1] :]
        return pd.DataFrame(table.T, days if scenarios.is_exact else rows, self._series, copy=False)

    def backtest(
        self,
        refit_every: int = 20,
        *,
        levels: float | Sequence[float] = (0.975, 0.99),
        models: str | Iterable[str] | None = None,
        paths: int = 10_000,
        random_state: RandomState = 0,
        max_gain: float | None = _MAX_GAIN,
        n_jobs: int | None = None,
    ) -> Backtest:
        """Forecast each day's risk of today's positions from the days before it.

        A missing return counts as 0, and a day is skipped if those missing are over a quarter of
        the gross exposure.

        Args:
            refit_every: Days between fits. Volatilities and correlations still move every day.
            levels: Confidence levels.
            models: Some of "copula", "historical" and "book". None gives all that apply.
            paths: How many scenarios the copula draws for each day.
            random_state: The scenarios' seed.
            max_gain: A cap on each series' simple return over the horizon; 4 is +400%, and None no
                cap.
            n_jobs: The number of threads, if not that given to `portfolio`.

        Returns:
            A `Backtest` of the one series "book", its daily profits. Its "families" are the models.

        Raises:
            DataError: There are no positions, or no day follows the first window.
        """
        from .rolling import backtest_book

        chosen, request = distinct_levels(levels), self._request(paths, 1, random_state, max_gain)
        names, every = model_names(models, MODELS, ""), COUNT.check("refit_every", refit_every)
        self._require_positions()
        if "copula" in names:
            check_paths(request.paths, chosen)
        result = backtest_book(self._book, names, chosen, every, request, self._threads_for(n_jobs))
        for message in result.warnings:
            warnings.warn(message, DataWarning, stacklevel=2)
        return result

    def _require_positions(self) -> None:
        if not self._book.amounts.any():
            raise DataError("Without positions there are only scenarios. Give them to portfolio.")

    @property
    def _amounts(self) -> Vector:
        self._require_positions()
        return self._book.amounts

    @cached_property
    def _own_history(self) -> OwnHistory:
        history = self._book.history
        return OwnHistory.fit(history, self._amounts, len(history.index), self._book.recipe.window)

    def _threads_for(self, n_jobs: int | None) -> Threads:
        return self._threads if n_jobs is None else self._threads._replace(n_jobs=n_jobs)

    def _request(self, paths: int, horizon: int, seed: RandomState, max_gain: Any) -> Request:
        return Request.check(paths, horizon, seed, max_gain, len(self._series))

    def _flags(self, model: str) -> list[str]:
        of_data = ("series_ended", "not_fractions")  # The model "book" uses no holding's fit.
        return [flag for flag, _ in self._doubts if model != "book" or flag in of_data]

    def _stress(self, given: Any, max_gain: float) -> Stress:
        names, gains = self._book.history.names, named_numbers(given, "given")
        refuse_unknown(
            gains, names, "given names {}, which the book lacks. A position of 0 adds a series."
        )
        for name, gain in gains.items():
            if not -1.0 < gain <= max_gain:
                raise ValueError(
                    "given holds simple returns, over -1 and at most max_gain: -0.1 is a fall of "
                    f"10%; got {gain:g} for {name!r}"
                )
        return Stress({names.index(name): gain for name, gain in gains.items()}, names)

    def _scenarios(self, model: str, request: Request, given: Any) -> Scenarios:
        (name,) = model_names([model], MODELS[:2], "has no scenarios of the series")
        if _is_given(given):
            model_names(name, MODELS[:1], "takes no stress")
            return self._joint.copula(request, stress=self._stress(given, request.max_gain))
        return self._joint.copula(request) if name == "copula" else self._joint.historical(request)

    def _losses(
        self, scenarios: Scenarios, levels: Vector, threads: Threads
    ) -> tuple[Vector, bool]:
        if not scenarios.is_exact:
            check_paths(scenarios.request.paths, levels)
        return scenarios.losses(self._amounts, threads)

    def _scenario_losses(
        self, model: str, paths: int, horizon: int, random_state: RandomState, given: Any
    ) -> Vector:
        """The book's loss in each of `scenarios`, without the memory for their table."""
        request = self._request(paths, horizon, random_state, _MAX_GAIN)
        return self._scenarios(model, request, given).losses(self._amounts, self._threads)[0]

    def _has_no_mean(self, model: str, request: Request, given: Any) -> Mask:
        """Which positions' losses have no mean, as no sample would show."""
        unbounded = (self._amounts < 0.0) & (request.max_gain == math.inf)
        unbounded &= model.strip().lower() == "copula"
        if request.horizon == 1 and _is_given(given):
            unbounded &= ~self._series.isin(list(given.keys()))
        for place in np.flatnonzero(unbounded).tolist():
            law = self._joint.marginals[place].fit.dist
            unbounded[place] = not has_mean_loss(law, short=True, simple=True)
        return unbounded

    def _joint_risk(
        self, model: str, scenarios: Scenarios, levels: Vector, given: Any, threads: Threads
    ) -> tuple[Matrix, list[tuple[str, ...]]]:
        """The figures, in the shape (3, levels), and each level's flags."""
        losses, capped = self._losses(scenarios, levels, threads)
        found = risk_of_losses(losses, levels)
        if self._has_no_mean(model, scenarios.request, given).any():
            found[1], found[2] = math.inf, 0.0
        if scenarios.is_exact:
            found[2] = 0.0
        flags = (*scenarios.flags, *["gain_capped"] * capped)
        thin = (1.0 - levels) * self._joint.days < _LEAST_TAIL_DAYS - 1e-9
        return found, [(*flags, *["too_few_days"] * int(few and model != "copula")) for few in thin]


def _is_given(given: Any) -> bool:
    return given is not None and not (hasattr(given, "__len__") and len(given) == 0)
