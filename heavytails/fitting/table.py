"""The results of fitting several families to many series."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from ..core.distribution import RandomState
from ..errors import DataError
from ..estimation.resampling import make_plan
from .fits import Fits, as_criterion
from .result import Fit

if TYPE_CHECKING:
    import pandas as pd

    from ..risk.measures import Measured
    from ..risk.position import Position


def _baselines(fits: Fits, position: Position, n_jobs: int) -> dict[str, Measured]:
    from ..risk.baselines import measure_baselines

    if fits.panel is None:
        raise DataError(
            "The baselines need the series, which a saved table does not hold. Take them from "
            'fit_many(data, "normal"), with the same filter and zeros.'
        )
    if fits.observation._replace(resolution=None):
        raise ValueError("the baselines take no weights, truncation or censoring")
    zeros = fits.recipes[0].zeros
    return measure_baselines(fits.panel, fits.ends, zeros, fits.filter, position, n_jobs)


class FitTable:
    """What `fit_many` returns: a fit of each family to each series.

    `table[series, family]` is a `Fit`, and iterating gives those keys.

    Examples:
        >>> import heavytails as ht
        >>> table = ht.fit_many(ht.example_returns(), ["normal", "t"])
        >>> len(table), table["JPY", "t"].status
        (24, 'ok')
    """

    def __init__(self, fits: Fits) -> None:
        self._fits = fits

    @property
    def series(self) -> list[Hashable]:
        """The names of the series, in the order given."""
        return list(self._fits.series)

    @property
    def families(self) -> list[str]:
        """The names of the families, in the order given."""
        return list(self._fits.families)

    def __len__(self) -> int:
        return len(self._fits.series) * len(self._fits.families)

    def __iter__(self) -> Iterator[tuple[Hashable, str]]:
        """The keys (series, family), in the order of `to_frame`."""
        return ((name, family) for name in self._fits.series for family in self._fits.families)

    def __repr__(self) -> str:
        return f"<FitTable: {len(self._fits.series)} series x {', '.join(self._fits.families)}>"

    def __getitem__(self, key: tuple[Hashable, str]) -> Fit:
        if not (isinstance(key, tuple) and len(key) == 2):
            raise KeyError(f"a fit is found by table[series, family]; got table[{key!r}]")
        return self._fits.make(Fit, self._fits.position(key[0]), self._fits.place(key[1]))

    def _every_fit(self) -> Iterator[list[Fit]]:
        """A list for each series, in the order of the families."""
        return ([self[name, family] for family in self._fits.families] for name in self.series)

    def params(self, family: str) -> pd.DataFrame:
        """One family's parameters.

        Args:
            family: One of the table's families.

        Returns:
            A row for each series and a column for each parameter; NaN where there is no fit.

        Raises:
            KeyError: The table has no such family.
        """
        from .frames import params_frame

        return params_frame(self._fits, self._fits.place(family))

    def to_frame(self) -> pd.DataFrame:
        """Every fit as a row of one table.

        Returns:
            The columns `series`, `family`, `nobs`, `nparams`, `loglik`, `aic`, `bic`, `status`,
            `flags` and `message`; then the parameters, named like `dpu_alpha`, or like
            `tsp_al_theta` for a limit law of another class; then `doubtful`, `rounded_zeros` and
            `stale_zeros`.
        """
        from .frames import full_frame

        return full_frame(self._fits)

    def best(self, criterion: str = "bic") -> pd.DataFrame:
        """Each series' winning family.

        Only "ok" and "boundary" fits that are not degenerate compete; of equals, the one with fewer
        parameters wins. `compare` says whether a win is more than chance.

        Args:
            criterion: "bic", "aic" or "loglik".

        Returns:
            A row for each series, with the winner's `family`, `nobs`, `nparams`, `loglik`, `aic`,
            `bic`, `status`, `flags`, `message` and `doubtful`. A series with no such fit has no
            family, and the reason as its message.

        Raises:
            ValueError: The criterion is unknown.

        Examples:
            >>> import heavytails as ht
            >>> table = ht.fit_many(ht.example_returns(), ["normal", "laplace", "t"])
            >>> table.best("aic").loc["JPY", ["family", "doubtful"]].to_dict()
            {'family': 't', 'doubtful': False}
        """
        from .frames import best_frame

        return best_frame(self._fits, as_criterion(criterion))

    def compare(
        self,
        criterion: str = "bic",
        *,
        significance: float = 0.05,
        lags: int | None = None,
        data: Any = None,
    ) -> pd.DataFrame:
        """Each series' competing fits, best first, and whether each is `tied` with the winner.

        Args:
            criterion: "bic", "aic" or "loglik".
            significance: A fit is tied if the p-value of Vuong's test is above this.
            lags: For that test's Newey-West variance; 0 assumes independent values.
            data: The series that were fitted, which a loaded table needs for the test.

        Returns:
            A row for each series and competing family. `rank` and the criterion come first. `delta`
            is the distance from the winner, and `weight` is exp(-delta / 2), or exp(-delta) for
            "loglik", scaled to sum to 1. `vuong` and its two-sided `pvalue` test the winner's lead
            after the criterion's penalty. `tied` is missing where there is no test, and `basis`
            says where it comes from: "winner", "vuong", "overlapping", "nested" or "no_data".

        Raises:
            ValueError: The criterion is unknown, or `significance` is not above 0 and at most 0.5.
            DataError: `data` lacks a series, or is not what was fitted.

        Examples:
            >>> import heavytails as ht
            >>> table = ht.fit_many(ht.example_returns()[["JPY"]], ["normal", "t", "dpu"])
            >>> table.compare().loc["JPY", ["rank", "tied", "basis"]]
                    rank   tied   basis
            family
            t          1   <NA>  winner
            dpu        2  False   vuong
            normal     3   <NA>  nested
        """
        from .table_inference import table_comparison

        return table_comparison(self._fits, criterion, significance, lags, data)

    def gof(
        self,
        resamples: int = 999,
        random_state: RandomState = None,
        *,
        families: Any = None,
        bins: int | None = None,
        binning: str = "probability",
        data: Any = None,
        n_jobs: int = -1,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """`Fit.gof` for every series. With one integer seed, the rows equal each fit's own.

        Args:
            resamples: How many samples to draw and refit, for each fit.
            random_state: A seed or a NumPy `Generator`.
            families: Some of the table's families; None for all.
            bins: For chi-square; by default the square root of each series' length.
            binning: Bins of equal "probability" or of equal "count".
            data: The series that were fitted, under the same names, for a loaded table.
            n_jobs: The number of threads, which changes no result; -1 is one for each core.
            progress: Whether to show a bar. None shows one on a terminal or in a notebook.

        Returns:
            A `statistic` and `pvalue` for each series, family and test; NaN where there is no fit.

        Raises:
            DataError: The table was loaded, and `data` is not what was fitted.
        """
        from .table_inference import table_goodness

        plan = make_plan(resamples, random_state, n_jobs, progress)
        return table_goodness(self._fits, families, data, plan, bins, binning)

    def confint(
        self,
        level: float = 0.95,
        *,
        families: Any = None,
        value_at_risk: ArrayLike | None = 0.99,
        expected_shortfall: ArrayLike | None = 0.975,
        method: str = "auto",
        resamples: int = 999,
        random_state: RandomState = None,
        data: Any = None,
        n_jobs: int = -1,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """`Fit.confint` for every series.

        Args:
            level: The intervals' confidence level.
            families: Some of the table's families; None for all.
            value_at_risk: The levels of VaR to give a row each; None for no such row.
            expected_shortfall: The same for expected shortfall.
            method: "auto", "information", "bootstrap", or "block", which allows for clustering.
            resamples: How many samples to draw and refit, for each fit.
            random_state: A seed or a NumPy `Generator`.
            data: The series that were fitted, under the same names, for a loaded table.
            n_jobs: The number of threads, which changes no result; -1 is one for each core.
            progress: Whether to show a bar. None shows one on a terminal or in a notebook.

        Returns:
            A row for each series, family and quantity, with the columns of `Fit.confint` and then
            `doubtful`. They are NaN where there is no fit, or `method` does not apply to it.

        Raises:
            DataError: The table was loaded, and `data` is not what was fitted.

        Warns:
            DataWarning: Some series are too dependent for the method.
        """
        from .table_inference import table_intervals

        plan = make_plan(resamples, random_state, n_jobs, progress)
        levels = level, value_at_risk, expected_shortfall
        return table_intervals(self._fits, families, data, plan, method, levels)

    def score(self, data: Any) -> pd.DataFrame:
        """`Fit.score` for every series.

        Args:
            data: Held-out series, under the names of the fitted ones.

        Returns:
            A row for each series and family, with the entries of `Fit.score`. Where there is no
            score, `message` says why.

        Raises:
            DataError: `data` lacks one of the series.
        """
        from .table_inference import table_scores

        return table_scores(self._fits, data)

    def filter_params(self) -> pd.DataFrame:
        """The volatility filter as it was fitted to each series.

        Returns:
            A row for each series, with the filter's parameters and tomorrow's `volatility`.

        Raises:
            ValueError: The table was fitted without a filter.
        """
        from .frames import filter_frame

        return filter_frame(self._fits)

    def risk(
        self,
        levels: float | Sequence[float] = (0.975, 0.99),
        *,
        side: str = "long",
        horizon: int = 1,
        losses: str = "log",
        paths: int = 100_000,
        random_state: RandomState = 0,
        n_jobs: int = -1,
        baselines: bool = False,
    ) -> pd.DataFrame:
        """Every fit's value at risk and expected shortfall, for the days after its series.

        They are those of the observed return, so they allow for stale days that were set aside.

        Args:
            levels: One confidence level or several.
            side: "long", or "short" for a position that loses as the price rises.
            horizon: Days. Their sum's exact law is used where there is one, else simulation.
            losses: "log" keeps the data's units. "simple" takes the data for log returns, as
                fractions, and gives the share of the position lost.
            paths: How many sums to simulate, where that is needed.
            random_state: The simulation's seed.
            n_jobs: The number of threads that simulate; -1 is one for each core.
            baselines: Whether to add the families "historical" and "evt": the sample's own losses,
                and a generalized Pareto tail over them, as a backtest forecasts one day.

        Returns:
            A row for each series, family and level.
            `value_at_risk` and `expected_shortfall` are losses, and NaN without a usable fit.
            `status` is the fit's. `flags` and `doubtful` are judged for this level, side and
            horizon. `as_of` is the series' last date, if it has dates, and `standard_error` is
            that of a simulated shortfall, or else 0.

        Raises:
            ValueError: An argument is out of range, or there are too few paths for a level.
            DataError: Baselines are asked of a loaded table, which does not hold its series.

        Warns:
            DataWarning: A law is bounded on the side of the loss, or simple losses are asked of
                values in percent or money, which get NaN.

        Examples:
            >>> import heavytails as ht
            >>> table = ht.fit_many(ht.example_returns()[["USD", "JPY"]], "t", filter="garch")
            >>> table.risk(0.99, horizon=10)["doubtful"].tolist()
            [False, False]
        """
        import pandas as pd

        from ..data.keys import keyed_index
        from ..risk.paths import check_reach
        from ..risk.position import Position
        from ..risk.table import risk_columns

        fits, position = (
            self._fits,
            Position.check(levels, side, horizon, losses, paths, random_state),
        )
        check_reach(fits.filter, position.horizon)
        by_family = dict(zip(fits.families, fits.outcomes, strict=True))
        added = _baselines(fits, position, n_jobs) if baselines else {}
        columns = risk_columns(fits.series, fits.ends, by_family, position, n_jobs, added.values())
        index = keyed_index(series=fits.series, family=[*by_family, *added], level=position.levels)
        return pd.DataFrame(columns, index)

    def plot(
        self, series: Hashable, kind: str = "overview", *, data: Any = None, **options: Any
    ) -> Any:
        """Draw every fit of one series together.

        Args:
            series: Its name.
            kind: A function of `heavytails.plots`, such as "density", "qq" or "tails".
            data: That series or the whole panel, for a loaded table.
            **options: That function's own, such as `ax` or `log`.

        Returns:
            The Matplotlib axes; for "overview", a list of four.

        Raises:
            KeyError: The table has no such series.
            DataError: The series has no fit, or the table was loaded and `data` is not what was
                fitted.
            ImportError: The `plot` extra is not installed.
        """
        from .views.drawing import plot_series

        return plot_series(self._fits, series, kind, data, options)

    def _repr_html_(self) -> str:
        from .views.display import table_html

        return table_html(self._fits)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table for `load` to read back exactly. The samples are not saved.

        Args:
            path: The file, which is gzipped JSON whatever its name. It is written whole or not at
                all.
        """
        from .storage.tables import save

        save(self._fits, path)


def load(path: str | os.PathLike[str]) -> FitTable:
    """Read a table that `FitTable.save` wrote, in this release or an earlier one.

    Args:
        path: The file. Opening it runs no code.

    Returns:
        The table. It holds no samples, so `gof`, `compare` and the plots take `data=`.

    Raises:
        DataError: The file is damaged, is no such table, or comes from a later release.

    Examples:
        >>> import heavytails as ht
        >>> table = ht.fit_many(ht.example_returns(), "t")
        >>> table.save("fits.json.gz")
        >>> ht.load("fits.json.gz")["JPY", "t"].dist == table["JPY", "t"].dist
        True
    """
    from .storage.tables import read

    return FitTable(read(path))
