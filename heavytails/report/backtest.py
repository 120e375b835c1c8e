"""What the page says of a backtest."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..backtesting.result import Backtest
from ..backtesting.summary import BacktestSummary, describe_doubtful
from ..core.summary import percent
from ..errors import DataError
from ..risk.measures import VALUE_AT_RISK
from .curves import TimeAxis
from .series import SeriesSection
from .wording import describe_filter


def _check_same_returns(backtest: Backtest, panel: Sequence[SeriesSection]) -> None:
    """Their rows may differ, since a backtest lines up series that came with their own dates."""
    fitted = {series.label: series.values for series in panel}
    for name, forecasts in backtest._forecasts.items():
        if name not in fitted:
            raise DataError(f"The backtest has the series {name!r}, which the table lacks.")
        tested, values = forecasts.series, fitted[name]
        if not np.array_equal(tested[~np.isnan(tested)], values[~np.isnan(values)]):
            raise DataError(
                f"The backtest and the table hold different values of {name!r}. "
                "Make both from one table of returns, with the same zeros=."
            )


class BacktestSection(BacktestSummary):
    """A backtest's summary, with what only the report shows.

    Attributes:
        by_series: For each series that was tested, its rows of `tests`, the highest level first.
        doubtful_by_series: What `describe_doubtful` says of those rows.
        by_level: For each level from the highest, its rows of `ranking`, with more columns.
    """

    def __init__(self, backtest: Backtest, panel: Sequence[SeriesSection]) -> None:
        _check_same_returns(backtest, panel)
        super().__init__(backtest)
        self.filter = backtest.filter and describe_filter(backtest.filter)
        self.models, self.levels = backtest.families, sorted(backtest.levels, reverse=True)
        rows: list[Any] = list(self.tests.reset_index(["family", "level"]).itertuples(index=False))
        count = len(self.models) * len(self.levels)
        self.by_series, self.doubtful_by_series = {}, {}
        for name, start in zip(backtest.series, range(0, len(rows), count), strict=True):
            own = slice(start, start + count)
            if any(row.days or row.failed for row in rows[own]):
                self.by_series[name] = sorted(rows[own], key=lambda row: -row.level)
                self.doubtful_by_series[name] = describe_doubtful(self.tests.iloc[own])

        table = self.ranking.set_index(["level", "family"])
        table["joint_rank"] = backtest.ranking("fissler_ziegel")["rank"].astype(float)
        is_red = self.tests["worst_traffic_light"] == "red"
        table["worst_red"] = is_red.groupby(level=["level", "family"]).sum()
        table["excess"] = table["loss"] / table.groupby("level")["loss"].transform("min") - 1.0
        self.by_level = {at: table.loc[at].reset_index().to_dict("records") for at in self.levels}

    def forecasts(self, series: SeriesSection, axis: TimeAxis) -> dict[str, Any]:
        forecasts, limits = self.result._forecasts[series.label], {}
        fitted, tested = ~np.isnan(series.values), ~np.isnan(forecasts.series)
        for index, model in enumerate(self.models):
            for at, level in enumerate(self.result.levels):
                limits[f"{model} {percent(level)}"] = own = np.full(fitted.size, np.nan)
                own[fitted] = forecasts.by_row(index, VALUE_AT_RISK, at)[tested]
        return axis.forecasts(series.values, limits)
