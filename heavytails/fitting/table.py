"""The results of fitting several families to many series."""

from __future__ import annotations

import itertools
import os
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.distribution import RandomState
from ..core.flags import FLAGS
from ..data.ends import Ends, find_ends
from ..data.panel import Panel
from ..errors import DataError, with_guess
from ..estimation.resampling import resampling
from ..estimation.results import Results
from ..estimation.spec import FitSpec
from ..families.registry import family_name
from .ranking import as_criterion
from .result import Fit

if TYPE_CHECKING:
    import pandas as pd


class FitTable:
    """What `fit_many` returns: a fit of each family to each series.

    `table[series, family]` is a `Fit`, and iterating gives those keys.

    Examples:
        >>> import heavytails as ht
        >>> table = ht.fit_many(ht.example_returns(), ["normal", "t"])
        >>> len(table), table["JPY", "t"].status
        (24, 'ok')
    """

    def __init__(
        self,
        series: Sequence[Hashable],
        columns: Sequence[Results],
        spec: FitSpec,
        data: Panel | Ends,
    ) -> None:
        """`columns` has each family's results. A loaded table knows only when its `data` end."""
        self._series, self._columns, self._spec = list(series), list(columns), spec
        self._data, self._panel = data, data if isinstance(data, Panel) else None
        self._families = [results.model.name for results in columns]
        for results in self._columns if spec.filter is not None else ():
            results.add(self._ends.early(), FLAGS["series_ended"])

    @cached_property
    def _ends(self) -> Ends:
        return self._data if isinstance(self._data, Ends) else find_ends(self._data)

    @cached_property
    def _rows(self) -> dict[Hashable, int]:
        return {name: row for row, name in enumerate(self._series)}

    def _series_index(self, name: Hashable) -> int:
        if name not in self._rows:
            raise KeyError(f"the table has no series {with_guess(name, self._series)}")
        return self._rows[name]

    def _family_index(self, family: Any) -> int:
        try:
            return self._families.index(family if family in self._families else family_name(family))
        except ValueError:
            held = ", ".join(self._families)
            raise KeyError(f"the table has no family {family!r}; it has {held}") from None

    def _fit(self, row: int, family: int) -> Fit:
        results = self._columns[family][row : row + 1]
        spec = self._spec.of(row, [self._series[row]])
        if self._panel is None:
            return Fit(results, spec, as_of=self._ends.as_of[row])
        return Fit(results, spec, self._panel.series(row), self._panel.labels(row))

    def _fits(self, row: int) -> list[Fit]:
        """Those of one series, in the order of the families."""
        return [self._fit(row, family) for family in range(len(self._columns))]

    def _index(self) -> pd.Index[Any]:
        import pandas as pd

        return pd.Index(self._series, name="series", tupleize_cols=False)

    @property
    def series(self) -> list[Hashable]:
        """The names of the series, in the order given."""
        return list(self._series)

    @property
    def families(self) -> list[str]:
        """The names of the families, in the order given."""
        return list(self._families)

    def __len__(self) -> int:
        return len(self._series) * len(self._columns)

    def __iter__(self) -> Iterator[tuple[Hashable, str]]:
        """The keys (series, family), in the order of `to_frame`."""
        return itertools.product(self._series, self.families)

    def __repr__(self) -> str:
        return f"<FitTable: {len(self._series)} series x {', '.join(self.families)}>"

    def __getitem__(self, key: tuple[Hashable, str]) -> Fit:
        if not (isinstance(key, tuple) and len(key) == 2):
            raise KeyError(f"a fit is found by table[series, family]; got table[{key!r}]")
        return self._fit(self._series_index(key[0]), self._family_index(key[1]))

    def params(self, family: str) -> pd.DataFrame:
        """One family's parameters.

        Args:
            family: One of the table's families.

        Returns:
            A row for each series and a column for each parameter; NaN where there is no fit.

        Raises:
            KeyError: The table has no such family.
        """
        import pandas as pd

        return pd.DataFrame(self._columns[self._family_index(family)].named_params(), self._index())

    def to_frame(self) -> pd.DataFrame:
        """Every fit as a row of one table.

        Returns:
            The columns `series`, `family`, `nobs`, `nparams`, `loglik`, `aic`, `bic`, `status`,
            `flags` and `message`; then the parameters, named like `dpu_alpha`, or like
            `tsp_al_theta` for a limit distribution of another class; then `doubtful`,
            `rounded_zeros` and `stale_zeros`.
        """
        from .frames import full_frame

        return full_frame(self._index(), self._columns)

    def best(self, criterion: str = "bic") -> pd.DataFrame:
        """Each series' winning family.

        Only "ok" and "boundary" fits that are not degenerate compete; of equals, the one with fewer
        parameters wins. A fit that takes a bound on losses from the sample ranks after the
        unbounded ones. `compare` says whether a win is more than chance.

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

        return best_frame(self._index(), self._columns, as_criterion(criterion))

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
            says where it comes from: "winner", "vuong", "overlapping", "nested", "no_data", or
            "bounded" for a fit that ranks last for its bound, whatever its `delta`.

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

        return table_comparison(self, criterion, significance, lags, data)

    def gof(
        self,
        resamples: int = 999,
        random_state: RandomState = 0,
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

        plan = resampling(resamples, random_state, n_jobs, progress)
        return table_goodness(self, families, data, plan, bins, binning)

    def confint(
        self,
        level: float = 0.95,
        *,
        families: Any = None,
        value_at_risk: ArrayLike | None = 0.99,
        expected_shortfall: ArrayLike | None = 0.975,
        method: str = "auto",
        resamples: int = 999,
        random_state: RandomState = 0,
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
            method: "auto", "information", "bootstrap", "garch" or "block", as in `Fit.confint`.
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

        plan = resampling(resamples, random_state, n_jobs, progress)
        levels = level, value_at_risk, expected_shortfall
        return table_intervals(self, families, data, plan, method, levels)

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

        return table_scores(self, data)

    def filter_params(self) -> pd.DataFrame:
        """The volatility filter as it was fitted to each series.

        Returns:
            A row for each series, with the filter's parameters and tomorrow's `volatility`.

        Raises:
            ValueError: The table was fitted without a filter.
        """
        import pandas as pd

        if (filter := self._spec.filter) is None:
            raise ValueError("this table was fitted without a filter; pass filter= to fit_many")
        columns = filter._columns()
        figures = np.full((len(self._series), len(columns) + 1), np.nan)
        for results in self._columns:  # Any family that has a fit will do.
            states = np.column_stack([np.asarray(results.states), results.units[1]])
            figures[results.has_fit] = states[results.has_fit][:, [*columns.values(), -1]]
        return pd.DataFrame(figures, self._index(), [*columns, "volatility"])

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
        """Every fit's value at risk and expected shortfall, of the whole sample or the next period.

        Without a filter they describe the sample, calm and stormy days alike, and are no forecast.
        Under a filter they forecast the period after each series. Both allow for stale days that
        were set aside.

        Args:
            levels: One confidence level or several.
            side: "long", or "short" for a position that loses as the price rises.
            horizon: Days. Their sum's exact distribution is used where there is one, else
                simulation.
            losses: "log" keeps the data's units. "simple" takes the data for log returns, as
                fractions, and gives the share of the position lost.
            paths: How many sums to simulate, where that is needed.
            random_state: The simulation's seed.
            n_jobs: The number of threads that simulate; -1 is one for each core.
            baselines: Whether to add the families "historical" and "evt": the sample's own losses,
                and a generalized Pareto tail over them, for one day and under the table's filter.

        Returns:
            A row for each series, family and level.
            `value_at_risk` and `expected_shortfall` are losses, and NaN without a usable fit.
            `status` is the fit's. `flags` and `doubtful` are judged for this level, side and
            horizon. `as_of` is the series' last date, if it has dates, and `standard_error` is
            that of a simulated shortfall, or else 0. `basis` is "whole sample", or under a filter
            "next period".

        Raises:
            ValueError: An argument is out of range, or there are too few paths for a level.
            DataError: Baselines are asked of a loaded table, which does not hold its series.

        Warns:
            DataWarning: A distribution is bounded on the side of the loss; an outlier takes
                over a long horizon; or simple losses are asked of values in percent or money,
                which get NaN.

        Examples:
            >>> import heavytails as ht
            >>> table = ht.fit_many(ht.example_returns()[["USD", "JPY"]], "t", filter="garch")
            >>> table.risk(0.99, horizon=10)["doubtful"].tolist()
            [False, False]
        """
        import pandas as pd

        from ..data.keys import keyed_index
        from ..risk.baselines import measure_baselines
        from ..risk.paths import check_reach
        from ..risk.position import Position
        from ..risk.table import risk_columns

        position = Position.check(levels, side, horizon, losses, paths, random_state)
        check_reach(self._spec.filter, position.horizon)
        added = []
        if baselines:
            if self._panel is None:
                raise DataError(
                    "The baselines need the series, which a saved table does not hold. Take them "
                    'from fit_many(data, "normal"), with the same filter and zeros.'
                )
            added = measure_baselines(self._panel, self._ends, self._spec, position, n_jobs)
        columns = risk_columns(self._series, self._ends, self._columns, position, n_jobs, added)
        names = [*self.families, *(one.results.model.name for one in added)]
        index = keyed_index(series=self._series, family=names, level=position.levels)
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
        from .views.plotting import plot_series

        return plot_series(self, series, kind, data, options)

    def _repr_html_(self) -> str:
        from .views.table_summary import summarise_table

        return summarise_table(self).html()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table for `load` to read back exactly. The samples are not saved.

        Args:
            path: The file, which is gzipped JSON whatever its name. It is written whole or not at
                all.
        """
        from ..io.atomic import written_whole
        from .storage.tables import to_bytes

        with written_whole(path) as draft:
            draft.write_bytes(to_bytes(self))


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

    return FitTable(*read(path))
