"""A table of fits with all that the page needs of it, and each fit as the page shows it."""

import collections
import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..core import flags
from ..core.summary import percent
from ..data.censored import split_censored
from ..data.panel import Panel, as_panel
from ..data.periods import period_of_panel
from ..errors import DataError
from ..estimation.results import DEFAULT_LEVEL
from ..estimation.series_flags import reader_flags
from ..fitting.next_period import fit_next_period
from ..fitting.table import FitTable
from ..fitting.table_inference import given_series
from ..fitting.views.table_summary import TableSummary, ranked_fits
from ..io.log import WARNINGS, row_labels
from ..risk.position import Position
from ..tails.many import tail_index_many
from .curves import as_dates

_NOT_COMPARED = {"rank": None, "delta": math.nan, "weight": math.nan, "tied": False}


def _distinct_names(labels: Sequence[Hashable]) -> list[str]:
    """As text; and as Python writes them where that would be blank, or confuse 1 with "1"."""
    texts = [str(label).encode(errors="replace").decode() for label in labels]
    counts = collections.Counter(texts)
    pairs = zip(texts, labels, strict=True)
    return [text if counts[text] == 1 and text.strip() else repr(label) for text, label in pairs]


class FittedPanel(TableSummary):
    """A table's summary, with its samples. A loaded table holds none, and takes them from `data`.

    Attributes:
        spec: How the series were observed and fitted.
        names: Each series' name on the page. They are unique, since links go by them.
        given: Each series as `data` has it; None where the table holds the sample.
        dates: Those of the rows that the series share, or None.
        own_dates: By label, the dates of series that came separately.
        as_of: The text of each date on which a series ends.
        ended: The indices of the series that end before the others.
        tails: For each series, its rows of `tail_index_many` for the sides that were measured.
        compared: The rows of `ranked_fits`, by series index and family index.
        risk: VaR and expected shortfall, as (series, families, 2, levels).
        next_risk: Those of the next period, as (series, 2, levels); NaN where there are none.
    """

    def __init__(self, table: FitTable, data: Any, criterion: str, levels: list[float]) -> None:
        self.spec, panel = table._spec, table._panel
        if panel is not None:
            data = None
        elif data is None:
            raise DataError("A saved table does not hold its samples. Pass the returns as data=.")
        else:
            values, censored = split_censored(data)
            panel, self.spec = as_panel(values), self.spec._replace(censored=censored)
        self._panel, self._rows = panel, {name: row for row, name in enumerate(panel.names)}
        self.names, self.given = _distinct_names(table.series), given_series(table, data)
        compared = ranked_fits(table, criterion, data)
        self.compared = {(row["series"], row["family"]): row for row in compared}
        is_due = levels and self.spec.censored is None  # A loaded table does not know of censoring.
        next_fits = fit_next_period(table, panel) if is_due else None
        super().__init__(table, criterion, Position.check(levels) if levels else None, next_fits)
        risk = self.frame[list(self.risk_headings)].to_numpy(float)
        self.risk = risk.reshape(*self._status.shape, 2, len(levels))
        self.next_risk = np.full(self.risk[:, 0].shape, np.nan)
        if self.next_period is not None:
            self.next_risk.flat[:] = self.next_period[list(self.risk_headings)].to_numpy()
        self.period = period_of_panel(panel)  # Also for a loaded table.
        self.tails, self.dates = self._tails(panel), as_dates(panel.index)
        self.own_dates = dict(zip(panel.names, map(as_dates, panel.own_indexes), strict=False))
        last_days = set(table._ends.as_of) - {None}
        self.as_of = {day: row_labels(pd.DatetimeIndex([day]), [0])[0] for day in last_days}
        self.ended = set(table._ends.early())

    def _tails(self, panel: Panel) -> list[list[dict[Hashable, Any]]]:
        """The zeros and the filter are treated as they were in the fits."""
        if self.spec.is_weighted_or_cut:  # The values alone would mislead.
            return [[] for _ in self.given]
        spec = self.spec
        found = tail_index_many(panel, filter=spec.filter, zeros=spec.zeros, progress=False)
        rows = found.reset_index("side").to_dict("records")
        pairs = (rows[2 * at : 2 * at + 2] for at in map(self._rows.__getitem__, self.table.series))
        return [[row for row in pair if row["status"] == "ok"] for pair in pairs]

    def data_warnings(self, series: int) -> dict[str, str]:
        """The text of each kind of the reader's warnings about a series."""
        found, _ = reader_flags(self._panel, self._rows[self.table._series[series]])
        return {flag.code: flag.text() for flag in found}

    def sentences_of(self, series: int, family: int) -> list[str]:
        """The text of a fit's flags, with those about its VaR judged at `levels`."""
        results = self.table._columns[family]
        of_levels = flags.flags_of(flags.LEVEL_BITS) if self.levels else ()
        own = tuple(flag for flag in results.flag_sets[series] if flag not in of_levels)
        own = tuple(flag for flag in own if flag.code not in WARNINGS)  # They have their own box.
        sentences = results.sentences(series, own)
        for flag in of_levels:
            # A loaded fit's message is one stored text, which covers the default level.
            stated = DEFAULT_LEVEL if flag.code in flags.codes(own) else ()
            pairs = zip(self.levels, self.level_flags[series, family], strict=True)
            levels = [at for at, codes in pairs if flag.code in codes and at not in stated]
            if wording := " or ".join(map(percent, levels)):
                sentences += results.sentences(series, (flag,), level=wording)
        return sentences


class FitRow:
    """A fit as judged at the page's levels. One that is not ranked has no rank and no risk.

    Attributes:
        delta: The distance from the winner, by the criterion.
        causes: Why a ranked fit is doubtful.
        value_at_risk: One for each level, as is `shortfall`.
    """

    def __init__(self, panel: FittedPanel, series: int, family: int) -> None:
        self.fit = fit = panel.table._fit(series, family)
        self.family, self.status = fit.family, fit._why_unranked
        self.law = type(fit.dist).__name__ if fit._has_fit else ""
        self.days = fit.nobs + fit.stale_zeros  # The risk figures allow for stale days.
        self.flags = panel._flags[series, family]
        self.sentences = panel.sentences_of(series, family)
        compared: dict[str, Any] = panel.compared.get((series, family), _NOT_COMPARED)
        self.rank, self.tied = compared["rank"], compared["tied"]
        self.is_bounded = compared.get("basis") == "bounded"
        self.delta, self.weight = compared["delta"], compared["weight"]
        self.causes = panel.causes_of(series, family) if self.rank else []
        risk = panel.risk[series, family]
        self.value_at_risk, self.shortfall = np.where(bool(self.rank), risk, np.nan).tolist()
