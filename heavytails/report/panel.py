"""From a table of fits to the series that the page describes."""

import math
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from heavytails_kernels.jit.decorators import Vector

from ..data.panel import Panel, as_panel
from ..data.sorting import treat_zeros
from ..errors import DataError
from ..fitting.table import FitTable
from ..fitting.table_inference import given_series
from ..io.doubts import Doubt, row_labels
from ..tails.many import tail_index_many
from .series import Entry, Series


def row_index(table: FitTable, data: Any) -> Any:
    """The labels of the fitted rows, or None; a loaded table must be given its `data`."""
    panel: Panel | None = table._fits.panel if data is None else as_panel(data)
    if panel is None:
        raise DataError("A saved table does not hold its samples. Pass the returns as data=.")
    return panel.index


def as_dates(index: Any) -> pd.DatetimeIndex | None:
    """Row labels as clock times, if they are dates in order."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex) and index.is_monotonic_increasing:
        return index.tz_localize(None)
    return None


def describe_doubt(doubt: Doubt, named: bool = False) -> str:
    when = " to ".join(dict.fromkeys([doubt.first, doubt.last]))
    words = [doubt.kind.replace("_", " "), doubt.series if named else "", when]
    return ", ".join(filter(None, words)) + (f" ({doubt.detail})" if doubt.detail else "")


def _standings(table: FitTable, criterion: str, data: Any) -> dict[tuple[int, int], Any]:
    """Rank, gap, weight and tie, by the positions of the series and the family."""
    compared = table.compare(criterion, data=data)
    tied = compared["tied"].fillna(False).tolist()
    figures = zip(compared["rank"], compared["delta"], compared["weight"], tied, strict=True)
    codes = (level.tolist() for level in compared.index.codes)  # type: ignore[attr-defined]
    return dict(zip(zip(*codes, strict=True), figures, strict=True))


def _measured_tails(table: FitTable, given: list[Any]) -> list[list[dict[Hashable, Any]]]:
    """Each series' tails that have an index, with its zeros and filter as they were fitted."""
    if table._fits.observation._replace(resolution=None):  # The values alone would mislead.
        return [[] for _ in given]
    held, recipe = table._fits.panel, table._fits.recipes[0]
    series = [held.series(at) if one is None and held else one for at, one in enumerate(given)]
    named = dict(zip(table.series, series, strict=True))
    found = tail_index_many(named, filter=recipe.filter, zeros=recipe.zeros, progress=False)
    rows = found.reset_index("side").to_dict("records")
    pairs = zip(rows[::2], rows[1::2], strict=True)
    return [[row for row in pair if row["status"] == "ok"] for pair in pairs]


def gather(
    table: FitTable, data: Any, criterion: str, levels: Vector, doubts: Iterable[Doubt]
) -> list[Series]:
    dates, standings = as_dates(row_index(table, data)), _standings(table, criterion, data)
    doubted: dict[Hashable, list[str]] = {}
    for doubt in doubts:
        doubted.setdefault(doubt.series, []).append(describe_doubt(doubt))
    panel, samples = [], list(given_series(table._fits, data))
    tails = _measured_tails(table, samples)
    for position, (name, fits, given) in enumerate(
        zip(table.series, table._every_fit(), samples, strict=True)
    ):
        entries = [
            Entry(fit, levels, given, *standings.get((position, place), ()))
            for place, fit in enumerate(fits)
        ]
        entries.sort(key=lambda entry: entry.rank or math.inf)
        values = np.array(fits[0]._series if given is None else given)
        if fits[0]._recipe.zeros == "drop":  # Those that "auto" sets aside were still returns.
            values = treat_zeros(values, "drop")
        rows = np.flatnonzero(~np.isnan(values))
        period = row_labels(dates, rows[[0, -1]]) if dates is not None and rows.size else []
        own = doubted.get(name, []), tails[position]
        panel.append(Series(position, name, values, entries, period, *own))
    return panel
