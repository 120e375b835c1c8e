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

from ..arguments import COUNT, Options
from ..core.distribution import RandomState
from ..core.flags import warn
from ..data.keys import keyed_index
from ..errors import DataError, DataWarning
from ..estimation.results import Bools
from ..fitting.result import Fit
from ..risk.measures import SHORTFALL, STANDARD_ERROR, risk_of_losses
from ..risk.position import check_paths, distinct_levels, short_has_mean_loss
from ..volatility.filters import RobustGJR
from .book import Book
from .history import History
from .joint import Joint
from .marginals import Marginal
from .simulation import Scenarios, Simulation

if TYPE_CHECKING:
    from ..backtesting.result import Backtest

MODELS = ("copula", "historical", "book")

_MAX_GAIN = 4.0
_LEAST_TAIL_DAYS, _ROUNDING = 5, 1e-12
# The model "book" has no bound on losses, so a shortfall over this share of gross is doubtful.
_MOST_LOSS = 0.5
_FLAGS_OF_FITS = ("left_out", "doubtful_holding", "assumed_correlation")
_FIGURES = ["value_at_risk", "expected_shortfall", "standard_error"]
_Risk = tuple[Matrix, list[tuple[str, ...]]]  # Those as (3, levels), and each level's flag codes.


def _model_names(models: Any, able: Sequence[str] = MODELS, stressed: bool = False) -> list[str]:
    """The distinct models that an argument names; for None, all that are `able` to serve."""
    argument, able = ("the model of a stress", MODELS[:1]) if stressed else ("the model", able)
    asked = able if models is None else [models] if isinstance(models, str) else list(models)
    # An empty list is refused like an unknown name.
    keys = [name.strip().lower() if isinstance(name, str) else name for name in asked or [models]]
    return list(dict.fromkeys(Options(able).check(argument, key) for key in keys))


class Portfolio:
    """What `portfolio` returns.

    Its models are "copula", the t copula with moving correlation; "historical", which rescales
    past days by today's volatilities; and "book", the filter and a skew t fitted to what the
    positions would have made. Called with the same `paths`, `horizon`, `random_state`,
    `max_gain` and `given`, all methods describe the same scenarios.

    Examples:
        >>> import heavytails as ht
        >>> book = ht.portfolio(ht.example_returns(), {"USD": 2e6, "GBP": 1e6})
        >>> book.contributions(paths=10_000).idxmax()
        'USD'
    """

    def __init__(
        self, book: Book, marginals: Sequence[Marginal], joint: Joint, warnings: Mapping[str, str]
    ) -> None:
        self._book, self._marginals, self._joint = book, marginals, joint
        self._warnings = warnings  # By flag code.
        self._series = pd.Index(book.names, name="series", tupleize_cols=False)

    @property
    def positions(self) -> pd.Series[float] | None:
        """The amount held of each series; None if there are no positions."""
        amounts = pd.Series(self._book.amounts, self._series, name="position", copy=True)
        return amounts if amounts.any() else None

    @property
    def fits(self) -> dict[Hashable, Fit]:
        """Each series' own fit. Cash has none."""
        pairs = zip(self._book.names, self._marginals, strict=True)
        return {name: one.dated_fit(self._book.labels) for name, one in pairs if one.fit}

    @property
    def df(self) -> float:
        """The copula's degrees of freedom: the fewer, the more often extremes come together."""
        return self._joint.df

    @property
    def correlation(self) -> pd.DataFrame:
        """The copula's correlation for tomorrow."""
        return pd.DataFrame(self._joint.correlation_of_holdings(), self._series, self._series)

    @property
    def as_of(self) -> Any:
        """The label of the last row in which any of the series has a return."""
        return self._book.labels[-1]

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to know before trusting the results: doubtful fits, and series out of date."""
        return tuple(self._warnings.values())

    def __repr__(self) -> str:
        filter = self._book.spec.filter
        return (
            f"<Portfolio: {len(self._series)} series; copula with df {self.df:.3g}, window "
            f"{self._joint.days}, {'no' if filter is None else filter.name} filter>"
        )

    def _repr_html_(self) -> str:
        from .summary import summarise_holdings

        return summarise_holdings(self).html()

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
                as `{"XOM": -0.10}`. The others move by their betas on those, plus a scatter.
            paths: How many scenarios are drawn.
            random_state: Their seed.
            max_gain: A cap on each series' simple return over the horizon; 4 is +400%. Without
                one (None), a short position under a power tail has an infinite shortfall.
            n_jobs: The number of threads, if not that given to `portfolio`.

        Returns:
            A table by (model, level), of `value_at_risk`, `expected_shortfall`, the latter's
            Monte Carlo `standard_error` (0 where nothing is drawn), and `flags`.

        Raises:
            DataError: There are no positions.
            ValueError: The paths are too few for a level.

        Examples:
            >>> import heavytails as ht
            >>> book = ht.portfolio(ht.example_returns(), {"USD": 2e6, "GBP": 1e6})
            >>> usual, stressed = book.risk(0.99), book.risk(0.99, given={"USD": -0.02})
            >>> bool(stressed["value_at_risk"].iloc[0] > usual["value_at_risk"].iloc[0])
            True
        """
        self._require_positions()
        chosen, figures, flags = distinct_levels(levels), [], []
        asked = Simulation.of(self._book, paths, horizon, random_state, max_gain, n_jobs, given)
        names = _model_names(models, MODELS, bool(asked.given))
        climbing = self._warn_of_outliers(asked.horizon) if names != ["book"] else {}
        for model in names:
            if model == "book":  # It uses no holding's fit, so only flags of the data apply.
                found, by_level = self._book_risk(chosen, asked)
                shared = [code for code in self._warnings if code not in _FLAGS_OF_FITS]
            else:
                found, by_level = self._joint_risk(model, self._scenarios(model, asked), chosen)
                shared = [*self._warnings, *climbing]
            figures.append(found)
            flags += [(*shared, *own) for own in by_level]
        table = pd.DataFrame(np.hstack(figures).T, keyed_index(model=names, level=chosen), _FIGURES)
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
            DataError: There are no positions.
            ValueError: `level` is not one level, or the paths are too few for it.
        """
        self._require_positions()
        chosen = distinct_levels(level)
        asked = Simulation.of(self._book, paths, horizon, random_state, max_gain, n_jobs, given)
        if chosen.size > 1:
            raise ValueError(f"contributions are to the shortfall at one level; got {level!r}")
        scenarios = self._scenarios(model, asked)
        losses, _ = self._losses(scenarios, chosen)
        shares = 0.0 - self._book.amounts * scenarios.tail_gains(losses, chosen[0])
        shares[self._has_no_mean(model, asked)] = math.inf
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
        asked = Simulation.of(self._book, paths, horizon, random_state, max_gain, n_jobs, given)
        scenarios = self._scenarios(model, asked)
        table = scenarios.table()
        rows = pd.RangeIndex(table.shape[1], name="path")
        days = self._book.labels[-table.shape[1] :]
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
        from .rolling import BookBacktest

        self._require_positions()
        chosen, names = distinct_levels(levels), _model_names(models)
        asked = Simulation.of(self._book, paths, 1, random_state, max_gain, n_jobs, None)
        every = COUNT.check("refit_every", refit_every)
        # Blocks run in parallel, so the fits within each take one thread.
        book = self._book._replace(n_jobs=1, progress=False)
        if "copula" in names:
            check_paths(asked.paths, chosen)
        return BookBacktest(book, names, chosen, asked).run(every)

    def _require_positions(self) -> None:
        if not self._book.amounts.any():
            raise DataError("Without positions there are only scenarios. Give them to portfolio.")

    @cached_property
    def _history(self) -> History:
        return History(self._joint.trackers, len(self._book.labels))

    def _warn_of_outliers(self, horizon: int) -> dict[str, str]:
        """Under a textbook filter, an outlier can spoil a long horizon and leave one day sound."""
        if horizon == 1 or isinstance(self._book.spec.filter, RobustGJR | None):
            return {}
        pairs = zip(self._book.names, self._marginals, strict=True)
        with warnings.catch_warnings(action="ignore", category=DataWarning):  # They lack the names.
            risks = {
                name: one.fit.risk(0.99, horizon=horizon, paths=2000)
                for name, one in pairs
                if one.fit
            }
        spoilt = (name for name, risk in risks.items() if "not_robust" in risk["flags"].item())
        return warn({"not_robust": spoilt}, stacklevel=3)

    def _scenarios(self, model: str, simulation: Simulation) -> Scenarios:
        (name,) = _model_names([model], MODELS[:2], bool(simulation.given))
        return self._joint.scenarios(name, simulation)

    def _losses(self, scenarios: Scenarios, levels: Vector) -> tuple[Vector, bool]:
        if not scenarios.is_exact:
            check_paths(scenarios.simulation.paths, levels)
        return scenarios.losses(self._book.amounts)

    def _scenario_losses(
        self, model: str, paths: int, horizon: int, random_state: RandomState, given: Any
    ) -> Vector:
        """The book's loss in each of `scenarios`, without the memory for their table."""
        asked = Simulation.of(self._book, paths, horizon, random_state, _MAX_GAIN, None, given)
        return self._scenarios(model, asked).losses(self._book.amounts)[0]

    def _has_no_mean(self, model: str, simulation: Simulation) -> Bools:
        """Which positions' losses have an infinite mean, which no finite sample would show."""
        is_short = self._joint.trackers.exposures < -_ROUNDING * np.abs(self._book.amounts).sum()
        unbounded: Bools = is_short & (simulation.max_gain == math.inf)
        unbounded &= model.strip().lower() == "copula"
        if simulation.horizon == 1 and simulation.given:
            unbounded &= ~self._series.isin(list(simulation.given))
        for series in np.flatnonzero(unbounded).tolist():
            fit = self._joint.marginals[series].fit
            unbounded[series] = fit is not None and not short_has_mean_loss(fit.dist)
        return unbounded

    def _book_risk(self, levels: Vector, simulation: Simulation) -> _Risk:
        """Over several days the profits add up, as if the positions kept their size."""
        history, (paths, horizon, seed, *_) = self._history, simulation
        marginal, flags = history.marginal, history.flags
        if marginal is None:
            return np.full((3, levels.size), np.nan), [flags] * levels.size
        if marginal.fit is None:  # The profit is certain.
            loss = 0.0 - horizon * history.gross * marginal.process.law.mean()
            return np.outer([loss, loss, 0.0], np.ones(levels.size)), [flags] * levels.size
        table = marginal.fit.risk(levels.tolist(), horizon=horizon, paths=paths, random_state=seed)
        lags = self._joint.lags if horizon > 1 else None
        scale = lags.scale(self._joint.trackers.exposures, horizon) if lags else 1.0
        doubtful = table["doubtful"] | (scale * table["expected_shortfall"] > _MOST_LOSS)
        figures = history.gross * scale * table[_FIGURES].to_numpy().T
        return figures, [flags + ("doubtful_fit",) * one for one in doubtful]

    def _joint_risk(self, model: str, scenarios: Scenarios, levels: Vector) -> _Risk:
        losses, capped = self._losses(scenarios, levels)
        found = risk_of_losses(losses, levels)
        if self._has_no_mean(model, scenarios.simulation).any():
            found[SHORTFALL], found[STANDARD_ERROR] = math.inf, 0.0
        if scenarios.is_exact:
            found[STANDARD_ERROR] = 0.0
        flags = ("gain_capped",) * capped
        thin = (1.0 - levels) * self._joint.days < _LEAST_TAIL_DAYS - 1e-9
        return found, [(*flags, *["too_few_days"] * int(few and model != "copula")) for few in thin]
