"""One file's series, taken from the columns that its layout names."""

import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...arguments import option
from ...limits import limits
from ..cells.dates import Timestamps
from ..cells.grid import Floats, Grid, factorize_jointly
from ..log import Log, counted
from ..options import NONE
from .layout import ColumnLayout


class SeriesPart(NamedTuple):
    """What one file holds of a series, in the file's order. Dates may repeat."""

    name: str
    values: Floats
    when: NDArray[Any]  # As in `Timestamps`. The columns of a wide table share one array.
    offsets: NDArray[np.timedelta64] | None = None
    untraded: NDArray[Any] | None = None  # The sorted times of rows left out for having no volume.
    stand_in: str = ""  # As in `Grid.stand_ins`.

    def take(self, rows: NDArray[Any]) -> "SeriesPart":
        offsets = None if self.offsets is None else self.offsets[rows]
        return self._replace(values=self.values[rows], when=self.when[rows], offsets=offsets)


def take_series(grid: Grid, times: Timestamps, layout: ColumnLayout) -> list[SeriesPart]:
    """The series that a layout names."""
    found = []
    for at, name in layout.wanted(grid.options).items():
        stand_in = grid.stand_ins.get(at, "")
        column = SeriesPart(name, grid.numbers(at), times.when, times.offsets, None, stand_in)
        volumes = grid.peek(layout.volumes[at]) if at in layout.volumes else None
        if layout.labels:
            return _from_long(grid, column, volumes, layout.labels)
        found.append(_traded(column, volumes, grid))
    return found


def _from_long(
    grid: Grid, column: SeriesPart, volumes: Floats | None, labels: Sequence[int]
) -> list[SeriesPart]:
    """Divide a long table's column of numbers by the tickers in the columns `labels`."""
    codes, tickers = factorize_jointly([grid.factorize(at) for at in labels])
    limits.check("series", len(tickers) - ("" in tickers), grid.name)
    order = np.argsort(codes.astype(np.min_scalar_type(len(tickers))), kind="stable")
    rows = dict(zip(tickers, np.split(order, np.cumsum(np.bincount(codes))[:-1]), strict=True))
    if "" in rows:
        nameless = (codes == tickers.index("")) & ~np.isnan(column.values)
        grid.refuse_rows(nameless, " " + lacks_ticker(grid.names[labels[0]]))
        grid.log.skip("empty rows", rows.pop("").size)
    is_ordered = column.when.dtype.kind != "i"
    when = column.when if is_ordered else np.zeros(len(codes))
    found = []
    for name, own in _joined_spellings(rows, when, grid).items():
        series = column._replace(name=name).take(own)
        series = series if is_ordered else series._replace(when=np.arange(own.size))
        found.append(_traded(series, None if volumes is None else volumes[own], grid))
    return found


def _traded(series: SeriesPart, volumes: Floats | None, grid: Grid) -> SeriesPart:
    """The series without the rows that have no volume and repeat the previous price."""
    may_skip = grid.options.clean and grid.options.kind not in ("returns", "values")
    if not may_skip or volumes is None or series.when.dtype.kind != "M":
        return series
    if (volumes != 0).all() or not (volumes > 0).any():
        return series
    order = np.argsort(series.when, kind="stable")
    order = order[series.values[order] > 0]
    repeats = (np.diff(series.values[order]) == 0) & (np.diff(series.when[order]).view(int) > 0)
    filled = order[1:][repeats & (volumes[order[1:]] == 0)]
    if not filled.size:
        return series
    traded = series.take(np.delete(np.arange(len(series.when)), filled))
    return traded._replace(untraded=series.when[filled])


def warn_of_part(part: SeriesPart, log: Log) -> None:
    """Called once the series has its final name, which may be that of its file."""
    if part.stand_in:
        log.warn("negative_close", part.name, part.stand_in)
    if (times := part.untraded) is not None:
        log.skip("untraded rows", times.size)
        ends, detail = pd.DatetimeIndex(times[[0, -1]]), counted(times.size, "row")
        log.warn_of_spans("untraded", [part.name], ends, [[0], [1]], [detail])


def lacks_ticker(column: str) -> str:
    """The problem and remedy for a row of a long table that belongs to no series."""
    remedy = option("series_column", NONE)
    return f"has no {column!r}. Fill it in, or give {remedy} if the column does not name series."


def folded(ticker: str) -> str:
    """A ticker without differences of letter case or Unicode form."""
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
