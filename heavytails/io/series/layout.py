"""Which columns hold the series, in a wide, long or open-high-low-close table."""

import dataclasses
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...errors import DataError
from ...limits import limits
from ..cells.dates import looks_like_date
from ..cells.grid import Column, Grid
from ..cells.header import Header
from ..cells.structure import probed
from ..cells.vocabulary import CLOSE, RETURN, SERIES, find_name, word
from ..doubts import listed
from ..options import NONE, hint
from .fields import choose_field, field_of_bars
from .timeline import Timeline, holds_dates, is_row_number, restates_date

_SHORTEST_BLOCK = 5  # Rows.


class Layout(NamedTuple):
    """The columns of numbers to take, and the series that they hold."""

    positions: list[int]
    names: list[str]  # Empty for a long table, whose names stand in the column `labels`.
    field: str = ""  # The name of the column that every series came from, if there is one.
    anonymous: bool = False  # Whether it is a single series that the table does not name.
    labels: int | None = None


def find_layout(grid: Grid, timeline: Timeline) -> Layout:
    """Where a grid's series are."""
    rest = [at for at in range(len(grid.names)) if at not in timeline.columns]
    rest = [at for at in rest if grid.names[at] or not grid.is_empty(at)]
    labels = _series_column(grid, rest, timeline)
    ends = {0, 1, len(grid.names) - 1, find_name(grid.names[:4], "index")}
    rest = [at for at in rest if at != labels and not (at in ends and is_row_number(grid, at))]
    if timeline.columns:
        helpers = {at for at in {*probed(len(grid.names))} & {*rest} if restates_date(grid, at)}
        rest = [at for at in rest if at not in helpers] or rest
    numeric = [at for at in rest if grid.holds_numbers(at)]
    if not numeric:
        raise DataError(
            f"{grid.name} has no column of numbers; its columns are {listed(grid.names)}. If they "
            f"were misread, give {hint('separator')}, {hint('header')} or {hint('date_column')}."
        )
    if labels is not None:
        names = [grid.names[at] for at in numeric]
        position, name = _one_field(grid, numeric, names, "each row")
        grid.log.decide(f"series named in {grid.names[labels]!r}")
        return Layout([position], [], name, labels=labels)
    others = sorted({*rest} - {*numeric})
    _doubt_unread_labels(grid, others)
    if not _asks_for_columns(grid):
        if grid.header.fields and grid.options.field != NONE:
            _refuse_own_dates(grid, timeline, others, numeric)
            return _by_ticker(grid, numeric)
        if chosen := field_of_bars(grid, numeric):
            position, name = chosen
            return Layout([position], [name], name, anonymous=True)
        numeric = _without_volume(grid, numeric)
    _refuse_own_dates(grid, timeline, others, numeric)
    if others:
        grid.log.decide(f"text in {listed((repr(grid.names[at]) for at in others), 3)} left out")
    return _wide(grid, numeric)


def _asks_for_columns(grid: Grid) -> bool:
    """Whether the user's `columns` are the file's own, such as Open and Close."""
    wanted = grid.options.wanted
    return bool(wanted) and all(find_name(grid.names, name) is not None for name in wanted)


def _distinct_names(grid: Grid, names: list[str]) -> list[str]:
    taken, seen, distinct = set(names), Counter[str](), []
    for name in names:
        unique = name
        while seen[name] and unique in taken:
            unique = f"{name}.{seen[name]}"
            seen[name] += 1
        if unique != name:
            grid.log.doubt_file(
                "repeated_name",
                name,
                f"now {unique}",
                "Columns with the name of an earlier one",
                "Each is read as a series of its own.",
            )
        seen[name] = seen[name] or 1
        taken.add(unique)
        distinct.append(unique)
    return distinct


def _wide(grid: Grid, numeric: list[int]) -> Layout:
    if not grid.header.written:
        grid.log.decide("no header")
        numeric = [at for at in numeric if not grid.is_empty(at)] or numeric
    written = [grid.names[at] if grid.header.written else "" for at in numeric]
    names = _distinct_names(grid, [name or str(i) for i, name in enumerate(written)])
    return Layout(numeric, names, anonymous=written == [""])


def _without_volume(grid: Grid, numeric: list[int]) -> list[int]:
    """A volume beside prices would pass for prices."""
    volumes = [at for at in probed(len(grid.names)) if word(grid.names[at]) == "volume"]
    if grid.options.field == NONE or grid.options.kind == "values" or not volumes:
        return numeric
    kept = [at for at in numeric if at not in volumes] or numeric
    if len(kept) < len(numeric):
        grid.log.decide("volume left out")
    return kept


def _doubt_unread_labels(grid: Grid, others: list[int]) -> None:
    """Series that follow each other in time share no date, so only such a column betrays them."""
    if grid.options.series_column is not None:
        return
    for position in filter(grid.is_text, others):
        codes, labels = grid.coded(position)
        in_blocks = (np.diff(codes) >= 0).all() and np.bincount(codes).min() >= _SHORTEST_BLOCK
        if len(labels) > 1 and in_blocks and all(labels) and not holds_dates(grid, position):
            name = grid.names[position]
            grid.log.doubt_file(
                "unread_labels",
                grid.name,
                f"{name}: {listed(labels, 3)}",
                "Text that divides the rows into blocks, as the names of series would",
                f"All rows were read together; {hint('series_column', name)} parts them.",
            )


def _refuse_own_dates(
    grid: Grid, timeline: Timeline, others: list[int], numeric: list[int]
) -> None:
    """Refuse a table whose series stand side by side, each with its own dates."""
    if grid.options.date_column is None and timeline.columns:
        first = timeline.columns[0]
        for position in others:
            between_series = first < numeric[0] < position < numeric[-1]
            if (
                between_series
                and holds_dates(grid, position)
                and grid.texts(position) != grid.texts(first)
            ):
                raise DataError(
                    f"{grid.name} has different dates in columns {first + 1} and {position + 1}. "
                    "If each series has its own, save each to a file and give them together; "
                    f"otherwise name the right column with {hint('date_column')}."
                )


def _by_ticker(grid: Grid, numeric: list[int]) -> Layout:
    tickers, fields = grid.header.tickers or [], grid.header.fields or []
    groups: dict[str, list[int]] = {}
    for position in numeric:
        groups.setdefault(tickers[position] or grid.names[position], []).append(position)
    positions, taken = [], []
    for ticker, group in groups.items():
        names = [fields[at] or grid.names[at] for at in group]
        position, name = _one_field(grid, group, names, ticker)
        positions.append(position)
        taken.append(name)
    return Layout(positions, list(groups), " or ".join(dict.fromkeys(taken)))


def _one_field(grid: Grid, positions: list[int], names: list[str], owner: str) -> tuple[int, str]:
    """The chosen field or the close; failing those, the one column that can hold the values."""
    if chosen := choose_field(grid, positions, names):
        return chosen
    pairs = list(zip(positions, names, strict=True))
    likely = [pair for pair in pairs if word(pair[1]) in RETURN | {"value", "obsvalue"}]
    if len(likely or pairs) > 1:
        raise DataError(
            f"{grid.name} has several columns of numbers for {owner}: {listed(names)}. "
            f"Choose one with {hint('field')}."
        )
    return (likely or pairs)[0]


def _series_column(grid: Grid, positions: list[int], timeline: Timeline) -> int | None:
    """The column that says which series each row belongs to, if the table is long."""
    chosen = grid.options.series_column
    if chosen is not None:
        return None if chosen == NONE else grid.find(chosen, "series_column")
    ends = set(probed(len(grid.names)))
    candidates = [at for at in positions if at in ends and _may_label(grid, at)]
    named = [at for at in candidates if word(grid.names[at]) in SERIES]
    if len(positions) < 2 or not candidates:
        return None
    codes = {at: grid.coded(at)[0] for at in candidates}
    repeating = [at for at in candidates if 2 * (codes[at].max() + 1) <= len(grid.lines)]
    if timeline.when is None:
        return next((at for at in named if at in repeating), None)
    moments, dates = pd.factorize(timeline.when)
    # The right column tells apart rows of one date, and is no comment that differs on every row.
    telling = [at for at in candidates if at in repeating or at in named]
    cells = {at: count_pairs(codes[at], moments) for at in telling}
    best = max(telling, key=lambda at: (cells[at], at in named), default=None)
    if best is not None and cells[best] > (1 if best in named else 1.05) * len(dates):
        return best
    has_one_value = len(positions) == 2 or not CLOSE.isdisjoint(map(word, grid.names))
    # Beside bars, a constant "series" is a class of shares, as in the files of India's exchanges.
    named = [at for at in named if len(positions) == 2 or word(grid.names[at]) != "series"]
    return named[0] if named and has_one_value else None


def count_pairs(first: NDArray[np.intp], second: NDArray[np.intp]) -> int:
    """How many different pairs two columns of codes make. Sorting is far quicker than hashing."""
    pairs = np.sort(first * (second.max(initial=0) + 1) + second)
    return int(np.count_nonzero(np.diff(pairs, prepend=-1)))


def _may_label(grid: Grid, position: int) -> bool:
    if word(grid.names[position]) not in SERIES | {"id"}:
        return not grid.holds_numbers(position) and not holds_dates(grid, position)
    if not grid.holds_numbers(position):
        return True
    # A column called "stock" or "asset" may just as well hold prices.
    labels = grid.coded(position)[1]
    few = len(labels) == 1 or 2 * len(labels) <= len(grid.lines)
    return few and any(labels) and all(label.isalnum() for label in labels if label)


def dates_run_across(grid: Grid) -> bool:
    """Whether the table has one row a series, and dates for column names."""
    last = [name for name in grid.names[-4:] if name][1:]
    if len(last) < 2 or not all(map(looks_like_date, last)) or grid.options.date_column:
        return False
    return not holds_dates(grid, 0)


def transposed(grid: Grid) -> Grid:
    """A table with one row a series, turned so that it has one column a series."""
    dated = [at for at, name in enumerate(grid.names) if looks_like_date(name)]
    names = grid.texts(0) if dated[0] else [str(row) for row in range(len(grid.lines))]
    limits.check("series", len(names), grid.name)
    cells = np.array([grid.numbers(at) for at in dated]).T
    dates = np.array([grid.names[at] for at in dated], dtype=object)
    columns: list[Column] = [dates, *cells]
    grid.log.decide("one row a series")
    options = dataclasses.replace(grid.options, percent=None, field=NONE, series_column=NONE)
    lines = np.full(len(dated), grid.lines[0] - 1)
    header = Header(["date", *names])
    percent = set(range(1, len(columns)) if grid.percent_columns else ())
    return dataclasses.replace(
        grid, header=header, columns=columns, lines=lines, options=options, percent_columns=percent
    )
