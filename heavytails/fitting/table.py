"""The results of fitting several families to many series."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from ..core.distribution import RandomState
from ..errors import DataError
from ..estimation.resampling import make_plan
from .fits import Fits, check_criterion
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
    """What `fit_many` returns. `table[series, family]` is a `Fit`."""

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
        """One family's parameters, by series; NaN where there is no fit."""
        from .frames import params_frame

        return params_frame(self._fits, self._fits.place(family))

    def to_frame(self) -> pd.DataFrame:
        """A row for each series and family, with the parameters named like `dpu_alpha`."""
        from .frames import full_frame

        return full_frame(self._fits)

    def best(self, criterion: str = "bic") -> pd.DataFrame:
        """Each series' winning family by "bic", "aic" or "loglik", with that fit's summary.

        Only "ok" and "boundary" fits that are not degenerate compete; of equals, the one with
        fewer parameters wins. A series with none has no family, and the reason as its message.
        """
        from .frames import best_frame

        return best_frame(self._fits, check_criterion(criterion))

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
            criterion: As in `best`. It gives the columns `rank`, `delta` and `weight`.
            significance: A fit is tied if the p-value of Vuong's test is above this.
            lags: For that test's Newey-West variance; 0 assumes independent values.
            data: The series that were fitted, which a loaded table needs for the test.
        """
        from .table_inference import table_comparison

        return table_comparison(self._fits, criterion, significance, lags, data)

    def gof(
        self,
        resamples: int = 999,
        random_state: RandomState = None,
        *,
        families: str | Iterable[str] | None = None,
        bins: int | None = None,
        binning: str = "probability",
        data: Any = None,
        n_jobs: int = -1,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """`Fit.gof` by series, family and test, for all families or some; NaN where no fit is."""
        from .table_inference import table_goodness

        plan = make_plan(resamples, random_state, n_jobs, progress)
        return table_goodness(self._fits, families, data, plan, bins, binning)

    def confint(
        self,
        level: float = 0.95,
        *,
        families: str | Iterable[str] | None = None,
        value_at_risk: ArrayLike | None = 0.99,
        expected_shortfall: ArrayLike | None = 0.975,
        method: str = "auto",
        resamples: int = 999,
        random_state: RandomState = None,
        data: Any = None,
        n_jobs: int = -1,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """`Fit.confint` for every series, and for all the families or those in `families`.

        Returns:
            A row for each series, family and quantity, with the columns of `Fit.confint` and then
            `doubtful`. They are NaN where there is no fit, or `method` does not apply to it.
        """
        from .table_inference import table_intervals

        plan = make_plan(resamples, random_state, n_jobs, progress)
        levels = level, value_at_risk, expected_shortfall
        return table_intervals(self._fits, families, data, plan, method, levels)

    def score(self, data: Any) -> pd.DataFrame:
        """`Fit.score` by series and family, for held-out series with the names of the fitted ones.

        Where there is no score, `message` says why.
        """
        from .table_inference import table_scores

        return table_scores(self._fits, data)

    def filter_params(self) -> pd.DataFrame:
        """The filter's parameters and tomorrow's `volatility`, by series."""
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
        """As `Fit.plot`, with every fit of one series. `data` is that series, or the table."""
        from .views.drawing import plot_series

        return plot_series(self._fits, series, kind, data, options)

    def _repr_html_(self) -> str:
        from .views.display import table_html

        return table_html(self._fits)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table for `load` to read back exactly. The samples are not saved."""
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
    """
    from .storage.tables import read

    return FitTable(read(path))
