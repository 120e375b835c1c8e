"""The `Summary` of a table of fits, which the terminal, notebooks and the report share."""

from __future__ import annotations

import copy
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...core import flags
from ...core.summary import Summary, Table, group_by_cause, percent
from ...errors import DataWarning
from ...estimation.results import DEFAULT_LEVEL, STATUSES
from ..frames import TRUST_COLUMNS
from ..ranking import UNRANKED, ranking, stacked
from ..wins import Wins, count_wins

if TYPE_CHECKING:
    from ..table import FitTable

CRITERION_NAMES = {"aic": "AIC", "bic": "BIC", "loglik": "log-likelihood"}

_RISK_NAMES = {"value_at_risk": "VaR", "expected_shortfall": "ES"}
_SERIES_IN_A_NOTEBOOK = 10
_MOST_TESTED = 2_000  # Testing the wins of more series than this would hold up a notebook.


class TableSummary(Summary):
    """A table's fits, ranked and judged at some confidence levels. Each output adds its parts.

    Attributes:
        frame: `to_frame` with the risk columns; a fit is doubtful if it is so at any level. The
            fit of series i and family j is in row i * len(families) + j.
        winners: Each series' best family index, or UNRANKED.
        risk_headings: The heading of each risk column of `frame`.
    """

    def __init__(
        self,
        table: FitTable,
        criterion: str = "bic",
        levels: Sequence[float] = (),
        only_winners: bool = False,
        compared: Iterable[dict[str, Any]] | None = None,
        **position: Any,
    ) -> None:
        """`only_winners` saves the time for the other fits' risk figures.

        `compared` is what `ranked_fits` gave, if at hand. `position` goes to `FitTable.risk`.
        """
        self.table, self.criterion, self.levels = table, criterion, levels
        self.position, self._compared = position, compared
        self.frame, self.winners = table.to_frame(), ranking(table._columns, criterion)[:, 0]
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
        self._level_flags = by_level["flags"].reshape(len(self.winners), -1, count)
        frame["flags"] = [tuple(dict.fromkeys(sum(own, ()))) for own in by_level["flags"].tolist()]
        frame["doubtful"] = np.asarray(by_level["doubtful"].any(axis=1))
        figures = [column for figure in _RISK_NAMES for column in by_level[figure].T]
        added = dict(zip(self.risk_headings, figures, strict=True))
        added |= {name: frame.pop(name).to_numpy() for name in TRUST_COLUMNS}
        added["as_of"] = risk["as_of"].array[::count]
        if self.position.get("horizon", 1) > 1:
            errors = zip(self.levels, by_level["standard_error"].T, strict=True)
            added |= {f"standard_error_{level}": column for level, column in errors}
        self.frame = pd.concat([frame, pd.DataFrame(added)], axis=1)

    @cached_property
    def wins(self) -> Wins:
        return count_wins(self.table, self.criterion, self._compared)

    def causes_of(self, series: int, family: int) -> list[flags.Flag]:
        """Why the fit with these indices is doubtful; empty if it is not."""
        if family == UNRANKED:
            return [flags.NO_USABLE_FIT]
        if not self._doubtful[series, family]:
            return []
        found = flags.causes(self._status[series, family], self._flags[series, family])
        if self.table._spec.resolution is None:
            return found
        reworded = {flag.code: flag for flag in flags.ZERO_FLAGS_WITH_A_RESOLUTION.values()}
        return [reworded.get(flag.code, flag) for flag in found]

    def sentences_of(self, series: int, family: int) -> list[str]:
        """The text of a fit's flags, with those about its VaR judged at `levels`."""
        results = self.table._columns[family]
        of_levels = flags.flags_of(flags.LEVEL_BITS) if self.levels else ()
        own = tuple(flag for flag in results.flag_sets[series] if flag not in of_levels)
        sentences = results.sentences(series, own)
        for flag in of_levels:
            # A loaded fit's message is one stored text, which covers the default level.
            stated = DEFAULT_LEVEL if flag.code in flags.codes(own) else ()
            pairs = zip(self.levels, self._level_flags[series, family], strict=True)
            if levels := [
                percent(at) for at, has in pairs if flag.code in has and at not in stated
            ]:
                sentences += results.sentences(series, (flag,), level=" or ".join(levels))
        return sentences

    def left_out(self) -> pd.DataFrame:
        """The fits that are not ranked, with the reason as their `status`."""
        fits: pd.DataFrame = self.frame[~stacked(self.table._columns, "is_ranked").ravel()]
        is_degenerate = np.array(["degenerate" in own for own in fits["flags"]], bool)
        return fits.assign(status=fits["status"].mask(is_degenerate, "degenerate"))

    def add_wins(self) -> None:
        statuses = Counter(zip(self.frame["family"], self.frame["status"], strict=True))
        shown = [status for status in STATUSES if any(key[1] == status for key in statuses)]
        is_tested, total = self.wins.by_family[0].tied is not None, len(self.winners)
        rows = [
            (
                *(family, f"{count:,}", f"{count / total:.1%}"),
                *(f"{statuses[family, status]:,}" for status in shown),
                *([] if tied is None else [f"{count - tied:,}", f"{tied:,}"]),
            )
            for family, count, tied, _ in self.wins.by_family
        ]
        name = CRITERION_NAMES[self.criterion]
        title = f"Wins by {name} over {total:,} series, and how the fits ended"
        headings = ("Family", "Wins", "Share", *shown, *["Clear", "Tied"] * is_tested)
        self.add(Table(title, headings, rows))
        if not is_tested:
            self.add("A table that was loaded, or fitted in pieces, is not tested for ties.")
        elif any(self.wins.tied):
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
