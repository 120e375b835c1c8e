"""The `Summary` of a backtest, which the terminal, notebooks and both pages share."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..core.flags import BOUND_ON_LOSS, Flag, labelled_flags
from ..core.summary import Summary, Table, group_by_cause, number, percent
from ..data.periods import Period, find_period
from ..errors import some_names

if TYPE_CHECKING:
    from .result import Backtest

_LOSSES = {"quantile": "quantile loss", "fissler_ziegel": "Fissler-Ziegel loss"}
_TESTS = {
    "kupiec": "Kupiec",
    "independence": "Indep.",
    "joint": "Joint",
    "acerbi_szekely": "A-S",
    "mcneil_frey": "M-F",
}
_MANY_DAYS = 0.1  # As a share of one family's forecasts of one series.
_MOST_IN_A_NOTEBOOK = 100  # Testing more series than this would hold it up.


def _period(result: Backtest) -> Period:
    return find_period((result._labels.index, one.series) for one in result._forecasts.values())


def _describe_design(result: Backtest, period: Period) -> str:
    filtered = "no filter" if result.filter is None else f"{result.filter.name} filter"
    often = period.times(result.refit_every).removeprefix("one ")
    return (
        f"{len(result.series):,} series; {'expanding ' if result.expanding else ''}window of "
        f"{result.window:,}, refitted every {often}; {filtered}."
    )


def _causes(doubtful: pd.DataFrame) -> Iterator[tuple[Any, list[Flag]]]:
    """Each row's causes, under its series; or under its family, if a bound is the cause."""
    for (series, family, _), codes in zip(doubtful.index, doubtful["flags"], strict=True):
        is_bounded = "bounded_support" in codes
        yield (family, [BOUND_ON_LOSS]) if is_bounded else (series, labelled_flags(codes))


def describe_doubtful(tests: pd.DataFrame) -> str:
    """Where many forecasts are doubtful and why, from rows of `Backtest.summary`; or empty."""
    groups = group_by_cause(_causes(tests[tests["doubtful"] > _MANY_DAYS * tests["days"]]))
    reasons = [f"{flag.label} ({some_names(names)})" for flag, names in groups.items()]
    return f"Doubtful forecasts come from {'; '.join(reasons)}." if reasons else ""


class BacktestSummary(Summary):
    """A backtest's tests, and its ranking by one loss.

    Attributes:
        tests: `Backtest.summary`.
        doubtful: What `describe_doubtful` says of them.
        ranking: A row for each level and family, each level's best first. It has the columns of
            `Backtest.ranking` and `Backtest.overview`, and for one series those of `tests` too.
    """

    def __init__(self, result: Backtest, loss: str = "quantile") -> None:
        self.result, self.tests, self.period = result, result.summary(), _period(result)
        table = result.ranking(loss).rename(columns={"days": "common_days"}).join(result.overview())
        if len(result.series) == 1:
            own = self.tests.drop(columns=table.columns, errors="ignore")
            table = table.join(own.droplevel("series").swaplevel())
        table = table.astype({"rank": float}).reset_index()
        table["doubtful"] /= table["days"]
        table["tied"] = (table["rank"] > 1) & ~table["significant"]
        self.ranking, self.doubtful = table, describe_doubtful(self.tests)
        self._rows: list[Any] = table.to_dict("records")
        super().__init__(
            [_describe_design(result, self.period), self.doubtful], list(result.warnings)
        )
        self._add_tests()
        self._add_ranking(f"{_LOSSES[loss]} over {table['common_days'].max():,} forecasts")

    def _add_table(self, title: str, headings: list[str], cells: list[list[str]]) -> None:
        pairs = zip(self._rows, cells, strict=True)
        rows = [(percent(row["level"]), row["family"], *own) for row, own in pairs]
        self.add(Table(title, ["Level", "Family", *headings], rows, "<<"))

    def _add_tests(self) -> None:
        if len(self.result.series) > 1:
            shares = ["green", *(f"{test}_passed" for test in _TESTS)]
            cells = [[number(row[share], ".0%") for share in shares] for row in self._rows]
            title = "Tests: the share of series that pass at 5%"
            self._add_table(title, ["Green", *_TESTS.values()], cells)
        else:
            tests = {name: heading for name, heading in _TESTS.items() if name != "joint"}
            zones = "traffic_light", "worst_traffic_light"
            cells = [
                [row[zone] if row["days"] else "-" for zone in zones]
                + [number(row[f"{test}_pvalue"], ".3f") for test in tests]
                for row in self._rows
            ]
            self._add_table("Tests: p-values", ["Zone", "Worst", *tests.values()], cells)
            every = f"all {self.period.noun}s"
            self.add(
                f"Zone: the Basel traffic light over {every}. Worst: over the worst 250 in a row, "
                "with limits that allow for their being the worst of many."
            )
        self.add("A-S (Acerbi-Szekely) and M-F (McNeil-Frey) test shortfall; the others test VaR.")

    def _add_ranking(self, basis: str) -> None:
        cells = [
            [
                number(row["doubtful"], ".0%"),
                number(row["breach_rate"], ".2%"),
                number(row["loss"], "#.5g"),
                number(row["pvalue"], ".3f") + ("*" if row["significant"] else " "),
                f"{row['clear_wins']:,}+{row['tied_wins']:,}",
            ]
            for row in self._rows
        ]
        headings = ["Doubtful", "Breached", "Loss", "p", "Wins"]
        self._add_table(f"Best first, by {basis}", headings, cells)
        self.add("p: Diebold-Mariano test against the level's best; * is significantly worse.")
        self.add("Wins: the series won clearly + those won in a tie with the runner-up.")


def summarise_backtest(result: Backtest) -> Summary:
    """For a notebook, which gets no tests of a large panel."""
    if len(result.series) <= _MOST_IN_A_NOTEBOOK:
        summary: Summary = BacktestSummary(result)
    else:
        summary = Summary([_describe_design(result, _period(result))], list(result.warnings))
    summary.add("See summary(), overview(), ranking() and plot().")
    return summary
