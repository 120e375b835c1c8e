"""The `Summary` of a table of fits, which the terminal, notebooks and the report share."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...core import flags
from ...core.summary import Summary, Table, group_by_cause, percent
from ...data.periods import Period, period_of_panel
from ...errors import DataWarning
from ...estimation.results import QUALITY_COLUMNS, STATUSES, Results
from ...risk.position import Position, least_paths
from ...risk.table import risk_columns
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


def _risk_by_fit(
    table: FitTable, fits: Sequence[Results], position: Position, n_jobs: int
) -> dict[str, Any]:
    """The columns of `FitTable.risk` for these of the table's results, as (fits, levels)."""
    with warnings.catch_warnings(action="ignore", category=DataWarning):  # The flags say it.
        risk = risk_columns(table._series, table._ends, fits, position, n_jobs)
    risk["as_of"] = risk["as_of"].array
    return {name: column.reshape(-1, position.levels.size) for name, column in risk.items()}


def _flags_of_any_level(risk: dict[str, Any]) -> list[tuple[str, ...]]:
    return [tuple(dict.fromkeys(sum(own, ()))) for own in risk["flags"].tolist()]


def _causes(status: str, codes: tuple[str, ...]) -> list[flags.Flag]:
    """Those of a doubtful fit that no listing of fits shows, so a failure comes with its codes."""
    if status == "failed":
        return [flags.FLAGS["unusable"]._replace(label=f"a failed fit, {' '.join(codes)}")]
    return flags.causes(status, ["series_ended"] if "series_ended" in codes else codes)


class TableSummary(Summary):
    """A table's fits, ranked and judged for a position. Each output adds its parts.

    Attributes:
        frame: `to_frame` with the risk columns; a fit is doubtful if it is so at any level. The
            fit of series i and family j is in row i * len(families) + j.
        winners: Each series' best family index, or UNRANKED.
        risk_headings: The heading of each risk column of `frame`.
        level_flags: If there are levels, the flags' codes as (series, families, levels).
        next_period: None without `next_fits`. Else a row for each series, with `doubtful`, `flags`
            and the risk columns. `frame` ends with them too, each name after "next_".
        next_causes: For each series with a winner, why those figures are doubtful or missing.
    """

    def __init__(
        self,
        table: FitTable,
        criterion: str = "bic",
        position: Position | None = None,
        next_fits: FitTable | None = None,
        only_winners: bool = False,
        n_jobs: int = -1,
    ) -> None:
        """`only_winners` saves the time for the other fits' risk figures.

        Without a `position` there are none. `next_fits` is what `fit_next_period` gave.
        """
        self.table, self.criterion, self.position = table, criterion, position
        self.levels: list[float] = [] if position is None else position.levels.tolist()
        self._short = position is not None and position.short
        self.frame = table.to_frame()
        self.winners = ranking(table._columns, criterion, self._short)[:, 0]
        self.risk_headings = {
            f"{figure}_{level}": f"{name} {percent(level)}"
            for figure, name in _RISK_NAMES.items()
            for level in self.levels
        }
        self.next_period: pd.DataFrame | None = None
        self.next_causes: list[list[flags.Flag]] = [[] for _ in self.winners]
        if position is not None:
            self._add_risk(position, only_winners, n_jobs)
            is_in_reach = position.horizon == 1 or position.paths >= least_paths(position.levels)
            if next_fits is not None and is_in_reach:
                self._add_next_period(position, next_fits, n_jobs)
        shape = len(self.winners), len(table._columns)
        self._status, self._flags, self._doubtful = (
            self.frame[name].to_numpy().reshape(shape) for name in ("status", "flags", "doubtful")
        )
        causes = map(self.causes_of, range(shape[0]), self.winners.tolist())
        super().__init__(causes=group_by_cause(zip(table.series, causes, strict=True)))

    def _figures(self, risk: dict[str, Any], *names: str) -> dict[str, Any]:
        """A column for each of these figures and each level."""
        levels = list(enumerate(self.levels))
        return {f"{name}_{level}": risk[name][:, at] for name in names for at, level in levels}

    def _add_risk(self, position: Position, only_winners: bool, n_jobs: int) -> None:
        frame, fits = self.frame, self.table._columns
        if only_winners:
            fits = [results.only(self.winners == at) for at, results in enumerate(fits)]
        risk = _risk_by_fit(self.table, fits, position, n_jobs)
        self.level_flags = risk["flags"].reshape(len(self.winners), -1, len(self.levels))
        frame["flags"], frame["doubtful"] = _flags_of_any_level(risk), risk["doubtful"].any(axis=1)
        added = self._figures(risk, *_RISK_NAMES)
        added |= {name: frame.pop(name).to_numpy() for name in QUALITY_COLUMNS}
        added["as_of"] = risk["as_of"][:, 0]
        if position.horizon > 1:
            added |= self._figures(risk, "standard_error")
        self.frame = pd.concat([frame, pd.DataFrame(added)], axis=1)

    def _add_next_period(self, position: Position, fits: FitTable, n_jobs: int) -> None:
        """A series that has ended gets no figures, since its next period is past."""
        (results,) = fits._columns
        risk = _risk_by_fit(fits, [results.only(~results.has("series_ended"))], position, n_jobs)
        found = {"doubtful": risk["doubtful"].any(axis=1), "flags": _flags_of_any_level(risk)}
        figures = pd.DataFrame(found | self._figures(risk, *_RISK_NAMES))
        rows = [fits._rows[name] for name in self.table._series]
        self.next_period = figures.iloc[rows].reset_index(drop=True)
        for at, row in enumerate(rows):
            if found["doubtful"][row] and self.winners[at] != UNRANKED:
                self.next_causes[at] = _causes(risk["status"][row, 0], found["flags"][row])
        by_fit = figures.iloc[np.repeat(rows, len(self.table._columns))].reset_index(drop=True)
        self.frame = pd.concat([self.frame, by_fit.add_prefix("next_")], axis=1)

    @property
    def is_filtered(self) -> bool:
        return self.table._spec.filter is not None

    @property
    def has_forecasts(self) -> bool:
        return self.is_filtered or self.next_period is not None

    def next_by_cause(self, names: Sequence[Hashable]) -> dict[str, dict[flags.Flag, list[Any]]]:
        """These names of the series by `next_causes`, under "missing" and "doubtful"."""
        if self.next_period is None:
            return {}
        is_missing = self.next_period[list(self.risk_headings)].isna().all(axis=1)
        pairs = list(zip(names, self.next_causes, strict=True))
        kinds = {"missing": is_missing, "doubtful": ~is_missing}
        groups = {kind: group_by_cause(compress(pairs, rows)) for kind, rows in kinds.items()}
        return {kind: found for kind, found in groups.items() if found}

    def current_risk(self, column: str) -> pd.Series[float]:
        """What makes a series risky, by its index: this figure of the next period, if there is one.

        Else it is the winner's. Series without a winner, and those that have ended, are left out.
        """
        won = np.setdiff1d(np.flatnonzero(self.winners != UNRANKED), self.table._ends.early())
        figures = self.frame[column if self.next_period is None else f"next_{column}"].to_numpy()
        return pd.Series(figures.reshape(len(self.winners), -1)[won, self.winners[won]], won)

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
