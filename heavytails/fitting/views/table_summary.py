"""The `Summary` of a table of fits, which the terminal, notebooks and the report share."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...core import flags
from ...core.summary import Summary, Table, group_by_cause, percent
from ...data.periods import Period, period_of_panel
from ...errors import DataWarning
from ...estimation.results import QUALITY_COLUMNS, STATUSES
from ..ranking import UNRANKED, ranking
from ..table_inference import comparisons

if TYPE_CHECKING:
    from ..table import FitTable

CRITERION_NAMES = {"aic": "AIC", "bic": "BIC", "loglik": "log-likelihood"}

_RISK_NAMES = {"value_at_risk": "VaR", "expected_shortfall": "ES"}
_SIGNIFICANCE = 0.05
_SERIES_IN_A_NOTEBOOK = 10
_MOST_TESTED = 2_000  # Testing the wins of more series than this would hold up a notebook.


def ranked_fits(
    table: FitTable, criterion: str, data: Any = None, most: int | None = None, short: bool = False
) -> Iterator[dict[str, Any]]:
    """The rows of `comparisons`, in which `tied` is never missing.

    Between nested families Vuong's test does not apply, and the criterion's weights decide.
    """
    for row in comparisons(table, criterion, _SIGNIFICANCE, data=data, most=most, short=short):
        if row["rank"] == 1:
            best_weight, row["tied"] = row["weight"], False
        elif row["tied"] is None:
            row["tied"] = bool(row["weight"] > _SIGNIFICANCE * (row["weight"] + best_weight))
        yield row


class TableSummary(Summary):
    """A table's fits, ranked and judged at some confidence levels. Each output adds its parts.

    Attributes:
        frame: `to_frame` with the risk columns; a fit is doubtful if it is so at any level. The
            fit of series i and family j is in row i * len(families) + j.
        winners: Each series' best family index, or UNRANKED.
        risk_headings: The heading of each risk column of `frame`.
        level_flags: If there are levels, the flags' codes as (series, families, levels).
    """

    def __init__(
        self,
        table: FitTable,
        criterion: str = "bic",
        levels: Sequence[float] = (),
        only_winners: bool = False,
        **position: Any,
    ) -> None:
        """`only_winners` saves the time for the other fits' risk figures.

        `position` goes to `FitTable.risk`.
        """
        self.table, self.criterion, self.levels = table, criterion, levels
        self.position, self._short = position, position.get("side") == "short"
        self.frame, self.winners = (
            table.to_frame(),
            ranking(table._columns, criterion, self._short)[:, 0],
        )
        self.risk_headings = {
            f"{figure}_{level}": f"{name} {percent(level)}"
            for figure, name in _RISK_NAMES.items()
            for level in levels
        }
        if levels:
            self._add_risk(only_winners)
        shape = len(self.winners), len(table._columns)
        self._status, self._flags, self._doubtful = (
            self.frame[name].to_numpy().reshape(shape) for name in ("status", "flags", "doubtful")
        )
        causes = map(self.causes_of, range(shape[0]), self.winners.tolist())
        super().__init__(causes=group_by_cause(zip(table.series, causes, strict=True)))

    def _add_risk(self, only_winners: bool) -> None:
        frame, measured, count = self.frame, copy.copy(self.table), len(self.levels)
        if only_winners:
            pairs = enumerate(measured._columns)
            measured._columns = [results.only(self.winners == at) for at, results in pairs]
        with warnings.catch_warnings(action="ignore", category=DataWarning):  # The flags say it.
            risk = measured.risk(self.levels, **self.position)
        by_level = {name: column.to_numpy().reshape(-1, count) for name, column in risk.items()}
        self.level_flags = by_level["flags"].reshape(len(self.winners), -1, count)
        frame["flags"] = [tuple(dict.fromkeys(sum(own, ()))) for own in by_level["flags"].tolist()]
        frame["doubtful"] = np.asarray(by_level["doubtful"].any(axis=1))
        figures = [column for figure in _RISK_NAMES for column in by_level[figure].T]
        added = dict(zip(self.risk_headings, figures, strict=True))
        added |= {name: frame.pop(name).to_numpy() for name in QUALITY_COLUMNS}
        added["as_of"] = risk["as_of"].array[::count]
        if self.position.get("horizon", 1) > 1:
            errors = zip(self.levels, by_level["standard_error"].T, strict=True)
            added |= {f"standard_error_{level}": column for level, column in errors}
        self.frame = pd.concat([frame, pd.DataFrame(added)], axis=1)

    @cached_property
    def period(self) -> Period:
        return period_of_panel(self.table._panel)

    @cached_property
    def tied(self) -> NDArray[np.bool_]:
        """For each series, whether its winner's lead over the runner-up could be chance.

        The test needs the samples, so a table that holds none has no ties.
        """
        tied = np.zeros(len(self.winners), bool)
        if self.table._panel is not None:
            for row in ranked_fits(self.table, self.criterion, most=2, short=self._short):
                tied[row["series"]] |= row["tied"]
        return tied

    def causes_of(self, series: int, family: int) -> list[flags.Flag]:
        """Why the fit with these indices is doubtful; empty if it is not."""
        if family == UNRANKED:
            return [flags.NO_USABLE_FIT]
        if not self._doubtful[series, family]:
            return []
        found = flags.causes(self._status[series, family], self._flags[series, family])
        is_auto = self.table._spec.zeros == "auto"  # Then only a resolution leaves stale zeros in.
        return [flags.STALE_OR_PEAKED if is_auto and f.code == "stale_zeros" else f for f in found]

    def add_wins(self) -> None:
        """How often each family wins, clearly or tied, and how its fits ended."""
        shown = [status for status in STATUSES if (self._status == status).any()]
        is_tested, total, rows = self.table._panel is not None, len(self.winners), []
        wins = [np.count_nonzero(self.winners == at) for at in range(len(self.table._columns))]
        for at in np.argsort(np.negative(wins), kind="stable"):
            counts = [np.count_nonzero(self._status[:, at] == status) for status in shown]
            if is_tested:
                ties = np.count_nonzero(self.tied[self.winners == at])
                counts += [wins[at] - ties, ties]
            cells = [self.table.families[at], f"{wins[at]:,}", f"{wins[at] / total:.1%}"]
            rows.append(cells + [f"{count:,}" for count in counts])
        name = CRITERION_NAMES[self.criterion]
        title = f"Wins by {name} over {total:,} series, and how the fits ended"
        headings = ("Family", "Wins", "Share", *shown, *["Clear", "Tied"] * is_tested)
        self.add(Table(title, headings, rows))
        if not is_tested:
            self.add("A table that was loaded, or fitted in pieces, is not tested for ties.")
        elif self.tied.any():
            self.add("A tied win leads the runner-up by no more than chance would (5% level).")


def _gaps(table: FitTable, series: int, winner: int) -> list[object]:
    fits, best = table._fits(series), table._fit(series, winner)
    gaps = (f"{fit.bic - best.bic:.1f}" if fit._is_ranked else fit._why_unranked for fit in fits)
    name = "none" if winner == UNRANKED else best.family + " (doubtful)" * best.doubtful
    return [table._series[series], max(fit.nobs for fit in fits), name, *gaps]


def summarise_table(table: FitTable) -> Summary:
    """For a notebook: the first series' rankings, and the wins over all of them."""
    count, families, filter = len(table._series), table.families, table._spec.filter
    summary = TableSummary(table) if count <= _MOST_TESTED else Summary()
    winners = ranking(table._columns, "bic")[:_SERIES_IN_A_NOTEBOOK, 0].tolist()
    rows = [_gaps(table, series, winner) for series, winner in enumerate(winners)]
    title = f"{count:,} series, {len(families)} {'families' if families[1:] else 'family'}"
    title += f", {filter.name} filter." if filter else "."
    rest = f" {count - len(rows):,} more series are not shown." if count > len(rows) else ""
    summary.add(Table(title, ["Series", "Values", "Best", *families], rows))
    summary.add(f"Under each family is its BIC less the winner's.{rest}")
    if isinstance(summary, TableSummary):
        summary.add_wins()
    return summary
