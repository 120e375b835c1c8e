"""One file's series, taken from the columns that its layout names."""

import unicodedata
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...errors import DataError
from ...limits import limits
from ..cells.grid import Floats, Grid
from ..log import WarningRecord, counted, row_labels
from ..options import NONE, hint
from .layout import Layout
from .timeline import Timeline


class Series(NamedTuple):
    """What one file holds of a series, in the file's order. Dates may repeat."""

    name: str
    values: Floats
    when: NDArray[Any]  # Local times, or numbers. The columns of a wide table share one array.
    offsets: NDArray[np.timedelta64] | None = None

    def take(self, rows: NDArray[Any]) -> "Series":
        offsets = None if self.offsets is None else self.offsets[rows]
        return Series(self.name, self.values[rows], self.when[rows], offsets)


def take_series(grid: Grid, timeline: Timeline, layout: Layout) -> list[Series]:
    """The series that a layout names."""
    if layout.labels is not None:
        return _from_long(grid, timeline, layout, layout.labels)
    when = _row_numbers(grid) if timeline.when is None else timeline.when
    # Only the wanted columns are parsed, so that a fault in another does no harm.
    wanted = {name.casefold() for name in grid.options.wanted}
    found = []
    for name, at in zip(layout.names, layout.positions, strict=True):
        if not wanted or len(layout.names) == 1 or name.casefold() in wanted:
            series = Series(name, grid.numbers(at), when, timeline.offsets)
            volumes = grid.peek(layout.volumes[at]) if at in layout.volumes else None
            found.append(_traded(series, volumes, grid, grid.name if layout.anonymous else name))
    return found


def _row_numbers(grid: Grid) -> NDArray[np.intp]:
    """Without dates an empty row may be a missing day, unless the file is double-spaced."""
    rows = np.arange(len(grid.lines))
    is_sparse = 0 < len(grid.empty_lines) < len(rows) - 1
    return rows + np.searchsorted(grid.empty_lines, grid.lines) if is_sparse else rows


def _from_long(grid: Grid, timeline: Timeline, layout: Layout, labels: int) -> list[Series]:
    [position] = layout.positions
    values = grid.numbers(position)
    volumes = grid.peek(layout.volumes[position]) if layout.volumes else None
    codes, tickers = grid.coded(labels)
    limits.check("series", len(tickers) - ("" in tickers), grid.name)
    order = np.argsort(codes.astype(np.min_scalar_type(len(tickers))), kind="stable")
    rows = dict(zip(tickers, np.split(order, np.cumsum(np.bincount(codes))[:-1]), strict=True))
    nameless = rows.pop("", order[:0])
    for row in nameless[~np.isnan(values[nameless])][:1]:
        raise unlabelled(grid.place(row), grid.names[labels])
    grid.log.skip("empty rows", nameless.size)
    when = np.zeros(len(codes)) if timeline.when is None else timeline.when
    found = []
    for name, own in _joined_spellings(rows, when, grid).items():
        series = Series(name, values, when, timeline.offsets).take(own)
        series = series._replace(when=np.arange(own.size)) if timeline.when is None else series
        found.append(_traded(series, None if volumes is None else volumes[own], grid, name))
    return found


def _traded(series: Series, volumes: Floats | None, grid: Grid, label: str) -> Series:
    """Without the rows that only carry the last price over a day with no trade."""
    if volumes is None or series.when.dtype.kind != "M" or (volumes != 0).all():
        return series
    if grid.options.kind in ("returns", "values") or not (volumes > 0).any():
        return series
    order = np.argsort(series.when, kind="stable")
    order = order[series.values[order] > 0]
    repeats = (np.diff(series.values[order]) == 0) & (np.diff(series.when[order]).view(int) > 0)
    filled = order[1:][repeats & (volumes[order[1:]] == 0)]
    if not filled.size:
        return series
    first, last = row_labels(pd.DatetimeIndex(series.when[filled[[0, -1]]]), [0, 1])
    grid.log.skip("untraded rows", filled.size)
    grid.log.doubt(
        [WarningRecord("untraded", label, first, last, counted(filled.size, "row"))],
        "Rows with no volume that repeat the last price",
        "They were skipped, as their zero returns are of no trade; without the column of volumes "
        "they are kept.",
    )
    return series.take(np.delete(np.arange(len(series.when)), filled))


def unlabelled(place: str, column: str) -> DataError:
    """The error for a row of a long table that belongs to no series."""
    return DataError(
        f"{place} has no {column!r}. Fill it in, or give {hint('series_column', NONE)} if the "
        "column does not name series."
    )


def folded(ticker: str) -> str:
    """What the spellings of one ticker have in common."""
    return unicodedata.normalize("NFKC", ticker).casefold()


def _joined_spellings(
    rows: dict[str, NDArray[np.intp]], when: NDArray[Any], grid: Grid
) -> dict[str, NDArray[np.intp]]:
    """Make "msft" and "MSFT" one series, unless a shared date shows that they are two."""
    groups: dict[str, list[str]] = {}
    for name in rows:
        groups.setdefault(folded(name), []).append(name)
    for group in (group for group in groups.values() if len(group) > 1):
        dates = {name: np.unique(when[rows[name]]) for name in group}
        if np.unique(np.concatenate([*dates.values()])).size == sum(map(len, dates.values())):
            kept = max(group, key=lambda name: len(dates[name]))
            rows[kept] = np.sort(np.concatenate([rows[name] for name in group]))
            rows = {name: own for name, own in rows.items() if name == kept or name not in group}
            grid.log.decide("tickers matched in any letter case")
    return rows
