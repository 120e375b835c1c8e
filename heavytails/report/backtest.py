"""What the page says of a backtest."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from heavytails_kernels.jit.decorators import Vector

from ..backtesting.result import Backtest
from ..backtesting.standings import describe_doubtful
from ..errors import DataError
from ..risk.measures import VALUE_AT_RISK
from . import formats
from .curves import Timeline
from .series import Series


def _present(values: Vector) -> Vector:
    present: Vector = values[~np.isnan(values)]
    return present


def _check_same_returns(backtest: Backtest, panel: Sequence[Series]) -> None:
    """Their rows may differ, since a backtest lines up series that came with their own dates."""
    fitted = {series.label: series.values for series in panel}
    for name, track in backtest._forecasts.items():
        if name not in fitted:
            raise DataError(f"The backtest has the series {name!r}, which the table lacks.")
        if not np.array_equal(_present(track.series), _present(fitted[name])):
            raise DataError(
                f"The backtest and the table hold different values of {name!r}. "
                "Make both from one table of returns, with the same zeros=."
            )


class BacktestSection:
    def __init__(self, backtest: Backtest, panel: Sequence[Series]) -> None:
        _check_same_returns(backtest, panel)
        self.result, self.models = backtest, backtest.families
        self.levels = sorted(backtest.levels, reverse=True)
        self._summary = summary = backtest.summary()
        self.doubts = describe_doubtful(summary)
        rows = list(summary.reset_index(level=["family", "level"]).itertuples(index=False))
        count = len(self.models) * len(self.levels)
        # Of each series that has any tests: those, the highest level first, and their doubts.
        self.tests: dict[Hashable, list[Any]] = {}
        self.doubts_of: dict[Hashable, str] = {}
        for name, start in zip(backtest.series, range(0, len(rows), count), strict=True):
            own = slice(start, start + count)
            if any(row.days or row.failed for row in rows[own]):
                self.tests[name] = sorted(rows[own], key=lambda row: -row.level)
                self.doubts_of[name] = describe_doubtful(summary.iloc[own])

    @cached_property
    def standings(self) -> dict[float, list[dict[str, Any]]]:
        """For each level from the highest, the models over all series, the best first."""
        joint = self.result.ranking("fissler_ziegel")["rank"].rename("joint_rank")
        is_red = (self._summary["worst_traffic_light"] == "red").rename("worst_red")
        reds = is_red.groupby(level=["level", "family"]).sum()
        table = self.result.ranking().drop(columns="days")
        table = table.join([self.result.overview(), joint, reds])
        table = table.astype({"rank": float, "joint_rank": float}).reset_index()
        table["excess"] = table["loss"] / table.groupby("level")["loss"].transform("min") - 1.0
        table["doubtful"] /= table["days"]
        table["tied"] = (table["rank"] > 1) & ~table["significant"]
        records: list[Any] = table.sort_values("rank").to_dict("records")
        return {level: [row for row in records if row["level"] == level] for level in self.levels}

    def forecasts(self, series: Series, timeline: Timeline) -> dict[str, Any]:
        track, limits = self.result._forecasts[series.label], {}
        fitted, tested = ~np.isnan(series.values), ~np.isnan(track.series)
        for place, model in enumerate(self.models):
            for at, level in enumerate(self.result.levels):
                limits[f"{model} {formats.level(level)}"] = own = np.full(fitted.size, np.nan)
                own[fitted] = track.by_row(place, VALUE_AT_RISK, at)[tested]
        return timeline.forecasts(series.values, limits)
