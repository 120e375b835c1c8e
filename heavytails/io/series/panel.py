"""One file's series, taken from the columns that its layout names."""

import unicodedata

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...errors import DataError
from ...limits import limits
from ..cells.grid import Grid
from ..options import NONE, hint
from .layout import Layout, count_pairs
from .timeline import Timeline


def take_series(grid: Grid, timeline: Timeline, layout: Layout) -> pd.DataFrame:
    """A column a series. The index holds the dates, which may repeat and come in any order."""
    if layout.labels is not None:
        return _from_long(grid, timeline, layout.positions[0], layout.labels)
    # Only the wanted columns are parsed, so that a fault in another does no harm.
    wanted = {name.casefold() for name in grid.options.wanted}
    chosen = {
        name: at
        for name, at in zip(layout.names, layout.positions, strict=True)
        if not wanted or len(layout.names) == 1 or name.casefold() in wanted
    }
    values = np.empty((len(chosen), len(grid.lines)))
    for row, position in zip(values, chosen.values(), strict=True):
        row[:] = grid.numbers(position)
    frame = pd.DataFrame(values.T, timeline.when, list(chosen), copy=False)
    return frame if timeline.when is not None else _with_empty_rows(frame, grid)


def _with_empty_rows(frame: pd.DataFrame, grid: Grid) -> pd.DataFrame:
    """Without dates an empty row may be a missing day, unless the file is double-spaced."""
    if not 0 < len(grid.empty_lines) < len(frame) - 1:
        return frame
    rows = np.arange(len(frame)) + np.searchsorted(grid.empty_lines, grid.lines)
    return frame.set_axis(rows).reindex(range(rows[-1] + 1))


def _from_long(grid: Grid, timeline: Timeline, position: int, labels: int) -> pd.DataFrame:
    values = grid.numbers(position)
    codes, tickers = grid.coded(labels)
    named = np.array(list(map(bool, tickers)))[codes]
    if (lost := ~named & ~np.isnan(values)).any():
        raise unlabelled(grid.place(int(np.argmax(lost))), grid.names[labels])
    codes, used = pd.factorize(codes[named])
    limits.check("series", len(used), grid.name)
    when = np.zeros(len(codes)) if timeline.when is None else timeline.when[named]
    moments, distinct = pd.factorize(when, sort=True)
    codes, series = _joined_spellings(codes, [tickers[code] for code in used], moments, grid)
    rows, dates = moments, distinct
    if count_pairs(codes, moments) < len(codes):
        # A second value for one series and date goes on a second row, as it would in a wide table.
        repeat = pd.Series(codes).groupby([moments, codes]).cumcount().to_numpy()
        depth = int(repeat.max()) + 1
        rows, keys = pd.factorize(moments * depth + repeat, sort=True)
        dates = distinct[keys // depth]
    limits.check("bytes", 8 * len(dates) * len(series), grid.name)
    table = np.full((len(series), len(dates)), np.nan)
    table[codes, rows] = values[named]
    index = None if timeline.when is None else dates
    return pd.DataFrame(table.T, index=index, columns=series, copy=False)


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
    codes: NDArray[np.intp], names: list[str], moments: NDArray[np.intp], grid: Grid
) -> tuple[NDArray[np.intp], list[str]]:
    """Make "msft" and "MSFT" one series, unless a shared date shows that they are two."""
    groups: dict[str, list[int]] = {}
    for code, name in enumerate(names):
        groups.setdefault(folded(name), []).append(code)
    target = np.arange(len(names))
    for group in (group for group in groups.values() if len(group) > 1):
        dates = [np.unique(moments[codes == code]) for code in group]
        if np.unique(np.concatenate(dates)).size == sum(map(len, dates)):
            target[group] = group[int(np.argmax([len(own) for own in dates]))]
            grid.log.decide("tickers matched in any letter case")
    codes, kept = pd.factorize(target[codes])
    return codes, [names[code] for code in kept]
