"""From a table of fits to the series that the page describes."""

import collections
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..data.censored import split_censored
from ..data.panel import Panel, as_panel
from ..errors import DataError
from ..fitting.table import FitTable
from ..fitting.table_inference import given_series
from ..fitting.views.table_summary import TableSummary
from ..fitting.wins import ranked_fits
from ..io.log import WarningRecord, row_labels
from ..tails.many import tail_index_many
from .curves import as_dates
from .fit_row import FitRow
from .series import SeriesSection


def _distinct_names(labels: Sequence[Hashable]) -> list[str]:
    """As text; and as Python writes them where that would be blank, or confuse 1 with "1"."""
    texts = [str(label).encode(errors="replace").decode() for label in labels]
    counts = collections.Counter(texts)
    pairs = zip(texts, labels, strict=True)
    return [text if counts[text] == 1 and text.strip() else repr(label) for text, label in pairs]


class FittedPanel:
    """A table with its samples. A loaded table holds none, and takes them from `data`.

    Attributes:
        spec: How the series were observed and fitted.
        dates: Those of the rows that the series share, or None.
        summary: The table's, at the page's levels.
    """

    def __init__(self, table: FitTable, data: Any, criterion: str, levels: list[float]) -> None:
        self._table, self.spec, panel = table, table._spec, table._panel
        if panel is not None:
            data = None
        elif data is None:
            raise DataError("A saved table does not hold its samples. Pass the returns as data=.")
        else:
            values, censored = split_censored(data)
            panel, self.spec = as_panel(values), self.spec._replace(censored=censored)
        self._panel: Panel = panel
        self._given, self.dates = given_series(table, data), as_dates(panel.index)
        compared = list(ranked_fits(table, criterion, data))
        self._ranks = {(row["series"], row["family"]): row for row in compared}
        self.summary = TableSummary(table, criterion, levels, compared=compared)

    def _fit_rows(self) -> list[list[FitRow]]:
        """Each series' fits, the best first."""
        summary, rows = self.summary, []
        risk: Any = summary.frame[list(summary.risk_headings)].to_numpy(float)
        risk = risk.reshape(len(risk), 2, len(summary.levels))  # (fits, VaR and shortfall, levels)
        figures = zip(summary.frame["flags"], risk, strict=True)
        for series, given in enumerate(self._given):
            own = []
            for family, fit in enumerate(self._table._fits(series)):
                (flags, losses), ranked = next(figures), self._ranks.get((series, family), {})
                causes = summary.causes_of(series, family) if ranked else []
                losses = (losses if ranked else np.nan * losses).tolist()
                rank = {key: ranked[key] for key in ("rank", "delta", "weight", "tied") if ranked}
                sentences = summary.sentences_of(series, family)
                own.append(FitRow(fit, given, flags, causes, sentences, *losses, **rank))
            rows.append(sorted(own, key=lambda row: row.rank or np.inf))
        return rows

    def _tails(self) -> list[list[dict[Hashable, Any]]]:
        """Each series' tails that have an index, with its zeros and filter as they were fitted."""
        if self.spec.is_weighted_or_cut:  # The values alone would mislead.
            return [[] for _ in self._given]
        series = (self._panel.series(at) if x is None else x for at, x in enumerate(self._given))
        named, spec = dict(zip(self._table.series, series, strict=True)), self.spec
        found = tail_index_many(named, filter=spec.filter, zeros=spec.zeros, progress=False)
        rows = found.reset_index("side").to_dict("records")
        pairs = zip(rows[::2], rows[1::2], strict=True)
        return [[row for row in pair if row["status"] == "ok"] for pair in pairs]

    def sections(self, records: Iterable[WarningRecord]) -> list[SeriesSection]:
        """`records` are the reader's warnings."""
        by_series = collections.defaultdict[Hashable, list[WarningRecord]](list)
        for record in records:
            by_series[record.series].append(record)
        # Series that came separately have their own dates.
        dates = dict(zip(self._panel.names, map(as_dates, self._panel.own_indexes), strict=False))
        labels, ends = self._table.series, self._table._ends
        ended = set(ends.early())
        as_of = {day: row_labels(pd.DatetimeIndex([day]), [0])[0] for day in {*ends.as_of} - {None}}
        each = zip(labels, _distinct_names(labels), self._fit_rows(), self._tails(), strict=True)
        return [
            SeriesSection(
                *(at, label, name, fits, dates.get(label, self.dates)),
                as_of=as_of.get(ends.as_of[at]),
                ended=at in ended,
                records=by_series[label],
                tails=tails,
            )
            for at, (label, name, fits, tails) in enumerate(each)
        ]
