"""The results of fitting several families to many series."""

from __future__ import annotations

import difflib
import math
import os
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..core.distribution import RandomState
from ..data.panel import Panel
from ..estimation.outcome import Outcome
from ..families.registry import family_name, get_family
from .ranking import check_criterion, ranked
from .result import Fit, Recipe

if TYPE_CHECKING:
    import pandas as pd

_SUMMARY = ("nobs", "nparams", "loglik", "aic", "bic", "status", "flags", "message")


class Column(NamedTuple):
    """One family's fits. They are read from the kernels' numbers only when asked for."""

    recipe: Recipe
    outcome: Callable[[int], Outcome]  # By the position of the series.


def _named_params(fit: Fit) -> dict[str, float]:
    """A fit's parameters. A limit law's carry its name, as their letters mean other things."""
    params = fit.params
    if not params or type(fit.dist) is get_family(fit.family).law:
        return params
    law = type(fit.dist).__name__.lower()
    return {f"{law}_{name}": value for name, value in params.items()}


def _why_none_is_best(fits: Sequence[Fit]) -> str:
    return " ".join(dict.fromkeys(fit.message for fit in fits))


class FitTable:
    """What `fit_many` returns. `table[series, family]` is a `Fit`."""

    def __init__(
        self, series: Sequence[Hashable], columns: Sequence[Column], panel: Panel | None
    ) -> None:
        self._series = list(series)
        self._columns = {column.recipe.family: column for column in columns}
        self._panel = panel

    @property
    def series(self) -> list[Hashable]:
        """The names of the series, in the order given."""
        return list(self._series)

    @property
    def families(self) -> list[str]:
        return list(self._columns)

    def __len__(self) -> int:
        return len(self._series) * len(self._columns)

    def __iter__(self) -> Iterator[tuple[Hashable, str]]:
        """The keys (series, family), in the order of `to_frame`."""
        return ((name, family) for name in self._series for family in self._columns)

    def __repr__(self) -> str:
        return f"<FitTable: {len(self._series)} series x {', '.join(self._columns)}>"

    def __getitem__(self, key: tuple[Hashable, str]) -> Fit:
        if not (isinstance(key, tuple) and len(key) == 2):
            raise KeyError(f"a fit is found by table[series, family]; got table[{key!r}]")
        return self._fit(self._position(key[0]), self._column(key[1]))

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        return {name: position for position, name in enumerate(self._series)}

    def _position(self, name: Hashable) -> int:
        if name in self._positions:
            return self._positions[name]
        spelled = {str(known).upper(): known for known in self._series}
        near = [spelled[key] for key in difflib.get_close_matches(str(name).upper(), spelled)]
        hint = f" Did you mean {' or '.join(map(repr, near))}?" if near else ""
        raise KeyError(f"the table has no series {name!r}.{hint}")

    def _column(self, family: str) -> Column:
        try:
            return self._columns[family_name(family)]
        except (KeyError, ValueError):
            held = ", ".join(self._columns)
            raise KeyError(f"the table has no family {family!r}; it has {held}") from None

    def _fit(self, position: int, column: Column) -> Fit:
        series = None if self._panel is None else self._panel.series(position)
        return Fit(column.recipe, column.outcome(position), series)

    @cached_property
    def _fits(self) -> list[list[Fit]]:
        """Every fit: a list for each series, in the order of the families."""
        columns = self._columns.values()
        return [[self._fit(i, column) for column in columns] for i in range(len(self._series))]

    def _series_index(self) -> pd.Index[Any]:
        import pandas as pd

        return pd.Index(self._series, name="series", tupleize_cols=False)

    def params(self, family: str) -> pd.DataFrame:
        """One family's parameters, by series; NaN where there is no fit."""
        import pandas as pd

        chosen = self._column(family).recipe.family
        place = self.families.index(chosen)
        rows = [_named_params(fits[place]) for fits in self._fits]
        names = dict.fromkeys(
            [*get_family(chosen).law._domains, *(key for row in rows for key in row)]
        )
        return pd.DataFrame(rows, self._series_index(), list(names), dtype=float)

    def to_frame(self) -> pd.DataFrame:
        """A row for each series and family, with the parameters named like `dpu_alpha`."""
        import pandas as pd

        fits = [fit for row in self._fits for fit in row]
        count = len(self._columns)
        columns: dict[str, Any] = {"series": self._series_index().repeat(count)}
        for name in ("family", *_SUMMARY):
            columns[name] = [getattr(fit, name) for fit in fits]
        for place, family in enumerate(self._columns):
            for param, values in self.params(family).items():
                columns[f"{family}_{param}"] = spread = np.full(len(fits), np.nan)
                spread[place::count] = values.to_numpy()
        return pd.DataFrame(columns)

    def best(self, criterion: str = "bic") -> pd.DataFrame:
        """Each series' winning family by "bic", "aic" or "loglik", with that fit's summary.

        Only "ok" and "boundary" fits that are not degenerate compete; of equals, the one with
        fewer parameters wins. A series with none has no family, and the reason as its message.
        """
        import pandas as pd

        chosen, rows = check_criterion(criterion), []
        for fits in self._fits:
            if order := ranked(fits, chosen):
                rows.append([getattr(order[0], name) for name in ("family", *_SUMMARY)])
            else:
                flags = tuple(dict.fromkeys(flag for fit in fits for flag in fit.flags))
                reason = _why_none_is_best(fits)
                rows.append([None, fits[0].nobs, 0, *[math.nan] * 3, "failed", flags, reason])
        return pd.DataFrame(rows, self._series_index(), ["family", *_SUMMARY])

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

        return table_comparison(self, criterion, significance, lags, data)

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
        from ..diagnostics._bootstrap import make_plan
        from .table_inference import table_goodness

        plan = make_plan(resamples, random_state, n_jobs, progress)
        return table_goodness(self, families, data, plan, bins, binning)

    def score(self, data: Any) -> pd.DataFrame:
        """`Fit.score` by series and family, for held-out series with the names of the fitted ones.

        Where there is no score, `message` says why.
        """
        from .table_inference import table_scores

        return table_scores(self, data)

    def filter_params(self) -> pd.DataFrame:
        """The filter's parameters and tomorrow's `volatility`, by series."""
        import pandas as pd

        filter = self._fits[0][0].filter
        if filter is None:
            raise ValueError("this table was fitted without a filter; pass filter= to fit_many")
        fitted = [next((fit for fit in fits if fit.filter_params), fits[0]) for fits in self._fits]
        rows = [{**fit.filter_params, "volatility": fit.volatility} for fit in fitted]
        return pd.DataFrame(rows, self._series_index(), [*filter._columns(), "volatility"], float)

    def risk(
        self,
        levels: float | Sequence[float] = (0.975, 0.99),
        *,
        side: str = "long",
        horizon: int = 1,
        losses: str = "log",
        paths: int = 100_000,
        random_state: RandomState = 0,
    ) -> pd.DataFrame:
        """VaR and expected shortfall by series, family and level; NaN if failed or degenerate.

        Args:
            levels: Confidence levels.
            side: "long", or "short" for a position that loses as the price rises.
            horizon: Days. Their sum's exact law is used where there is one, else simulation.
            losses: "log" keeps the data's units; "simple" takes the data for log returns, and
                gives the share of the position lost.
            paths: How many sums to simulate, where that is needed.
            random_state: The simulation's seed.
        """
        import pandas as pd

        from ..data.keys import keyed_index
        from ..risk.measures import Position, risk_columns

        position = Position.check(levels, side, horizon, losses, paths, random_state)
        outcomes = [fit._outcome for fits in self._fits for fit in fits]
        columns = risk_columns(outcomes, self.families * len(self._series), position)
        index = keyed_index(series=self._series, family=self.families, level=position.levels)
        return pd.DataFrame(columns, index)

    def plot(
        self, series: Hashable, kind: str = "overview", *, data: Any = None, **options: Any
    ) -> Any:
        """As `Fit.plot`, with every fit of one series. `data` is that series, or the table."""
        from .views.drawing import plot_series

        return plot_series(self, series, kind, data, options)

    def _repr_html_(self) -> str:
        from .views.display import table_html

        return table_html(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table for `load` to read back exactly. The samples are not saved."""
        from .storage.tables import save

        save(self, path)
