"""What the page says of a backtest."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import DataError
from .curves import Timeline
from .series import Series

if TYPE_CHECKING:
    from ..backtesting.result import Backtest


def _check_same_returns(backtest: Backtest, panel: Sequence[Series]) -> None:
    fitted = {series.label: series.values for series in panel}
    for name, tested in zip(backtest.series, backtest.returns.to_numpy().T, strict=True):
        if name not in fitted:
            raise DataError(f"The backtest has the series {name!r}, which the table lacks.")
        own, padding = np.split(tested, [fitted[name].size])  # Shorter series end in NaN.
        if not (np.array_equal(own, fitted[name], equal_nan=True) and np.isnan(padding).all()):
            raise DataError(
                f"The backtest and the table hold different values of {name!r}. "
                "Make both from one table of returns, with the same zeros=."
            )


class BacktestSection:
    def __init__(self, backtest: Backtest, panel: Sequence[Series]) -> None:
        _check_same_returns(backtest, panel)
        self.result, self.models = backtest, backtest.families
        self.level = max(backtest.levels)  # The one that is plotted.
        rows = backtest.summary().reset_index(level=["family", "level"]).itertuples(index=False)
        count = len(self.models) * len(backtest.levels)
        by_series = {name: list(itertools.islice(rows, count)) for name in backtest.series}
        # The tests of each series that has any, the highest level first.
        self.tests: dict[Hashable, list[Any]] = {
            name: sorted(own, key=lambda row: -row.level)
            for name, own in by_series.items()
            if any(row.days or row.failed for row in own)
        }

    def standings(self) -> dict[float, list[dict[str, Any]]]:
        """For each level from the highest, the models over all series, the best first."""
        joint = self.result.ranking("fissler_ziegel")["rank"].rename("joint_rank")
        table = self.result.ranking().drop(columns="days").join([self.result.overview(), joint])
        table = table.astype({"rank": float, "joint_rank": float}).reset_index()
        table["excess"] = table["loss"] / table.groupby("level")["loss"].transform("min") - 1.0
        records: list[Any] = table.sort_values("rank").to_dict("records")
        levels = sorted(self.result.levels, reverse=True)
        return {level: [row for row in records if row["level"] == level] for level in levels}

    def forecasts(self, series: Series, timeline: Timeline) -> dict[str, Any]:
        present, drawn = np.flatnonzero(np.isfinite(series.values)), {}
        for model in self.models:
            tested = self.result.forecasts(series.label, model, self.level)["value_at_risk"]
            by_row = np.full(series.values.size, np.nan)
            by_row[present[present.size - len(tested) :]] = tested  # All but the first window.
            drawn[model] = timeline.forecasts(series.values, by_row)
        return drawn
