"""From a table of fits to the series that the page describes."""

import collections
import math
import warnings
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from heavytails_kernels.jit.decorators import Vector

from ..data.censored import split_censored
from ..data.panel import Panel, as_panel
from ..data.series import is_censored
from ..data.sorting import treat_zeros
from ..errors import DataError, DataWarning
from ..estimation.spec import FitSpec
from ..fitting.table import FitTable
from ..fitting.table_inference import given_series
from ..fitting.wins import is_tied
from ..io.log import WarningRecord, row_labels
from ..tails.many import tail_index_many
from .entry import Entry, Place
from .series import Series


def fitted_panel(table: FitTable, data: Any) -> Panel:
    """A loaded table must be given its `data`."""
    panel: Panel | None = table._panel if data is None else as_panel(split_censored(data)[0])
    if panel is None:
        raise DataError("A saved table does not hold its samples. Pass the returns as data=.")
    return panel


def _own_dates(panel: Panel) -> dict[Hashable, pd.DatetimeIndex | None]:
    """By name, if the series came separately and so share no rows."""
    return dict(zip(panel.names, map(as_dates, panel.own_indexes), strict=False))


def as_dates(index: Any) -> pd.DatetimeIndex | None:
    """Row labels as clock times, if they are dates in order."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex) and index.is_monotonic_increasing:
        return index.tz_localize(None)
    return None


def observation_of(table: FitTable, data: Any) -> FitSpec:
    """How the series were observed. A loaded table learns of censoring from its `data`."""
    observation = table._spec
    return observation if data is None else observation._replace(censored=split_censored(data)[1])


def _places(table: FitTable, criterion: str, data: Any) -> dict[tuple[int, int], Place]:
    """By the positions of the series and the family."""
    compared, places, best_weight = table.compare(criterion, data=data), {}, 1.0
    codes = (level.tolist() for level in compared.index.codes)  # type: ignore[attr-defined]
    for key, row in zip(zip(*codes, strict=True), compared.to_dict("records"), strict=True):
        rank, weight, tested = row["rank"], row["weight"], row["tied"]
        best_weight = weight if rank == 1 else best_weight
        tied = rank > 1 and is_tied(tested, weight / (weight + best_weight))
        places[key] = Place(rank, row["delta"], weight, tied)
    return places


def _risk_rows(table: FitTable, levels: Vector) -> list[list[Any]]:
    """Those of `FitTable.risk` for each fit, in the table's order."""
    if not levels.size:
        return [[] for _ in range(len(table))]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # The page shows each doubt at its fit.
        rows = list(table.risk(levels.tolist()).itertuples(index=False))
    return [rows[start : start + levels.size] for start in range(0, len(rows), levels.size)]


def _distinct_names(labels: Sequence[Hashable]) -> list[str]:
    """As text; and as Python writes them where that would be blank, or confuse 1 with "1"."""
    texts = [str(label).encode(errors="replace").decode() for label in labels]
    counts = collections.Counter(texts)
    pairs = zip(texts, labels, strict=True)
    return [text if counts[text] == 1 and text.strip() else repr(label) for text, label in pairs]


def _values(entry: Entry) -> Vector:
    fit, given = entry.fit, entry.given
    if is_censored(given) or fit._spec.censored is not None:
        return np.empty(0)
    values = np.array(fit._series if given is None else given)
    # Those that "auto" sets aside were still returns.
    return treat_zeros(values, "drop") if fit._spec.zeros == "drop" else values


def _measured_tails(
    table: FitTable, data: Any, given: list[Any]
) -> list[list[dict[Hashable, Any]]]:
    """Each series' tails that have an index, with its zeros and filter as they were fitted."""
    if observation_of(table, data).is_weighted_or_cut:  # The values alone would mislead.
        return [[] for _ in given]
    held, recipe = table._panel, table._spec
    series = [held.series(at) if one is None and held else one for at, one in enumerate(given)]
    named = dict(zip(table.series, series, strict=True))
    found = tail_index_many(named, filter=recipe.filter, zeros=recipe.zeros, progress=False)
    rows = found.reset_index("side").to_dict("records")
    pairs = zip(rows[::2], rows[1::2], strict=True)
    return [[row for row in pair if row["status"] == "ok"] for pair in pairs]


def gather(
    table: FitTable, data: Any, criterion: str, levels: Vector, doubts: Iterable[WarningRecord]
) -> list[Series]:
    source, places = fitted_panel(table, data), _places(table, criterion, data)
    shared_dates, own_dates = as_dates(source.index), _own_dates(source)
    doubted: dict[Hashable, list[WarningRecord]] = {}
    for doubt in doubts:
        doubted.setdefault(doubt.series, []).append(doubt)
    samples, risk = list(given_series(table, data)), iter(_risk_rows(table, levels))
    tails, ends = _measured_tails(table, data, samples), table._ends
    panel, names, ended = [], _distinct_names(table.series), set(ends.early())
    for position, label in enumerate(table.series):
        entries = [
            Entry(fit, samples[position], places.get((position, at), Place()), levels, next(risk))
            for at, fit in enumerate(table._fits(position))
        ]
        entries.sort(key=lambda entry: entry.place.rank or math.inf)
        values, last = _values(entries[0]), ends.as_of[position]
        rows, dates = np.flatnonzero(~np.isnan(values)), own_dates.get(label, shared_dates)
        series = Series(
            position,
            label,
            names[position],
            values,
            entries,
            dates=own_dates.get(label),
            period=row_labels(dates, rows[[0, -1]]) if dates is not None and rows.size else [],
            as_of=None if last is None else row_labels(pd.DatetimeIndex([last]), [0])[0],
            ended=position in ended,
            doubts=doubted.get(label, []),
            tails=tails[position],
        )
        panel.append(series)
    return panel
