"""Finds the columns that say when each row is, and those that only count rows."""

import contextlib
import itertools
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ...arguments import option
from ...errors import DataError
from ..cells import dates
from ..cells.dates import CLOCK, UNIT, Stamps, Timestamps, are_whole, looks_like_date, numeric_dates
from ..cells.grid import Factorized, Floats, Grid
from ..cells.months import month_numbers
from ..cells.structure import probed
from ..cells.vocabulary import DATE, ONLY_DATE, ROW_NUMBER, TIME, word
from ..formats.folders import partition_date
from ..log import Log
from ..options import NONE, ReadOptions

_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
_FEWEST_STEADY = 15  # A column of this many whole numbers that all rise, or all fall, is no price.
_SPARSEST_STEPS = 40  # Days counted from some origin, in monthly rows, step by 31.


def find_timestamps(grid: Grid) -> Timestamps:
    """The dates of a grid's rows; failing those, their step numbers or row numbers."""
    chosen = grid.options.date_column
    if chosen == NONE:
        return row_numbers(grid)
    if chosen is None and (parts := _date_parts(grid)):
        return parts
    positions = _candidates(grid) if chosen is None else [grid.find(chosen, "date_column")]
    for position in positions:
        if found := _dates(grid, position, insist=chosen is not None):
            return _with_time_of_day(grid, found, position)
    if date := partition_date(grid.name):
        stamps = dates.parse_dates([date], grid.options, lambda _: grid.name, grid.log).when
        return Timestamps(stamps.repeat(len(grid.lines)))
    return _numbered_steps(grid, positions)


def row_numbers(grid: Grid) -> Timestamps:
    """Row numbers from 0. An empty row counts as a missing day, unless every other row is empty."""
    rows = np.arange(len(grid.lines))
    is_sparse = 0 < len(grid.empty_lines) < len(rows) - 1
    return Timestamps(rows + np.searchsorted(grid.empty_lines, grid.lines) if is_sparse else rows)


def holds_dates(grid: Grid, position: int) -> bool:
    """Whether a column is of timestamps, or mostly of text that is shaped like dates."""
    column = grid.columns[position]
    if not grid.is_text(position):
        return column.dtype.kind == "M"
    cells = column[:: max(len(column) // 20, 1)]
    sample = [cell.strip() for cell in cells if isinstance(cell, str) and cell]
    return 2 * sum(map(looks_like_date, sample)) > len(sample)


def _candidates(grid: Grid) -> list[int]:
    """Columns that may hold the dates, the likeliest first."""
    positions = range(len(grid.names))
    named = [at for at in probed(len(grid.names)) if _is_named_date(grid, at)]
    written = [at for at in positions if holds_dates(grid, at)]
    for own in written[1:2]:  # Series side by side may differ in length.
        blank, other = (np.array(grid.texts(at)) == "" for at in (written[0], own))
        if written[0] + 1 < own < len(grid.names) - 1 and (blank & ~other).any():
            raise own_dates_error(grid, written[0], own)
    if len(written) == 1 and written[0] in named:
        return written
    first = next((at for at in positions if not is_row_number(grid, at)), 0)
    last = [] if grid.names[-1] else positions[-1:]
    likeliest = (at for at in written if at in named)
    certain = (at for at in named if word(grid.names[at]) in ONLY_DATE)
    varying = (at for at in written if len(grid.factorize(at)[1]) > 1)  # Unlike a date of export.
    return list(dict.fromkeys([*likeliest, *certain, *varying, *named, *written, first, *last]))


def own_dates_error(grid: Grid, first: int, second: int) -> DataError:
    """The error for a table whose series stand side by side, each with its own dates."""
    return DataError(
        f"{grid.name} has different dates in columns {first + 1} and {second + 1}. If each series "
        "has its own, save each to a file and give them together; if one column dates them all, "
        f"name it with {option('date_column')}."
    )


def other_dates(grid: Grid, position: int, times: Timestamps) -> Stamps | None:
    """The dates in a further column, with NaT where it has none; None if it is no such column."""
    column, stamps = grid.columns[position], np.full(len(grid.lines), np.datetime64("NaT"), UNIT)
    if isinstance(column, pd.DatetimeIndex):
        return dates.from_index(column).when
    if holds_dates(grid, position):
        codes, distinct = grid.factorize(position)
        dated = np.array(list(map(looks_like_date, distinct)))
        texts = list(itertools.compress(distinct, dated))
        with contextlib.suppress(DataError):
            found = dates.parse_dates(texts, replace(grid.options, date_format=None), str, Log())
            stamps[dated[codes]] = found.when[np.cumsum(dated)[codes[dated[codes]]] - 1]
        return stamps
    if not times.are_dates or not grid.holds_numbers(position):
        return None
    values, named = grid.peek(position), _is_named_date(grid, position)
    if not named and (float(values[0]) % 1 > 0 or len(values) < _FEWEST_STEADY):
        return None
    known = np.isfinite(values)
    is_likely = named or _is_steady(values[known])
    numeric = numeric_dates(values[known], True, grid.serial_origin) if is_likely else None
    if numeric is None or numeric[1] == "years":
        return None
    stamps[known] = numeric[0]
    is_near = np.abs(stamps - times.when) < np.timedelta64(3650, "D")
    return stamps if is_near[known].all() or word(grid.names[position]) in ONLY_DATE else None


def _is_steady(values: Floats) -> bool:
    """Whether many values all rise, or all fall, apart from repeats."""
    signs = np.sign(np.diff(values))
    return bool(abs(signs.sum()) == np.count_nonzero(signs) >= _FEWEST_STEADY)


def _is_named_date(grid: Grid, position: int) -> bool:
    name = grid.names[position]
    is_ticker = position > 0 and name in ("T", "DT", "TS", "DAY", "DATA", "TAG")
    return word(name) in DATE and not is_ticker


def _dates(grid: Grid, position: int, insist: bool) -> Timestamps | None:
    """A column's dates, or None if it has none. With `insist`, text that is no date is refused."""
    column = grid.columns[position]
    named = insist or _is_named_date(grid, position)
    if isinstance(column, pd.DatetimeIndex):
        grid.refuse_rows(column.isna(), " has no date. Add it or remove the row.")
        return dates.from_index(column)
    is_plain = isinstance(column, np.ndarray) and grid.options.date_format is None
    stamps = dates.plain_iso(column.tolist()) if is_plain and grid.is_text(position) else None
    if stamps is not None:
        return Timestamps(stamps)
    if not named and grid.is_empty(position):
        return None
    if grid.options.date_format is None and grid.holds_numbers(position):
        return _from_numbers(grid, position, named)
    is_date = word(grid.names[position]) in ONLY_DATE
    is_date = is_date or holds_dates(grid, position) or _years_fall(grid, position)
    if insist or is_date or grid.options.date_format:
        return _parse_column(grid, grid.factorize(position), grid.options)
    return None


def _parse_column(grid: Grid, column: Factorized, options: ReadOptions) -> Timestamps:
    codes, distinct = column

    def place(code: int) -> str:
        return grid.place(int(np.argmax(codes == code)))

    return dates.parse_dates(distinct, options, place, grid.log).take(codes)


def _years_fall(grid: Grid, position: int) -> bool:
    """Whether these are dates of an unknown spelling, newest first, which must not be ignored."""
    if grid.options.kind == "values" or not _YEAR.search(str(grid.columns[position][0])):
        return False
    found = list(map(_YEAR.search, grid.texts(position)))
    years = [int(year[0]) for year in found if year]
    return len(years) == len(found) and years[0] > years[-1] and years == sorted(years)[::-1]


def _from_numbers(grid: Grid, position: int, named: bool) -> Timestamps | None:
    """Dates such as 20240131 or Unix times. A column not `named` as dates needs more evidence."""
    values = grid.peek(position)
    known = np.isfinite(values)
    found = numeric_dates(values[known], named, grid.serial_origin)
    anonymous = not grid.header.written or word(grid.names[position]) in ROW_NUMBER | {"index"}
    if found is None and (named or anonymous) and (large := values[values > 1e5]).size:
        known = np.abs(values / np.median(large) - 1) < 0.3  # Dates, among some bad values.
        found = numeric_dates(values[known], named) if _is_steady(values[known]) else None
    if found is None:
        return None
    stamps, spelling = found
    if not named:
        calendar = spelling.startswith("YYYY") and len(stamps) >= 12
        if not (anonymous or calendar) or 10 * np.isnat(stamps).sum() > len(stamps):
            return None
    if (bad := np.isnat(stamps) if known.all() else ~known).any():
        problem = f": {{!r}} is not a date, though the column's other cells are ({spelling})."
        remedy = f"Correct it, or give {option('date_column')}."
        grid.refuse_rows(bad, f"{problem} {remedy}", grid.texts(position))
    grid.log.decide(f"dates as {spelling}")
    return Timestamps(stamps)


def _date_parts(grid: Grid) -> Timestamps | None:
    """Dates from the columns year, month and perhaps day."""
    words = [word(name) for name in grid.names[:8]]
    positions = [words.index(part) for part in ("year", "month", "day") if part in words]
    if not {"year", "month"} <= {*words} or "date" in words:
        return None
    if any(holds_dates(grid, at) for at in probed(len(grid.names))):
        return None
    parts = [grid.peek(at) for at in positions]
    if np.isnan(parts[1]).all():
        names = grid.texts(positions[1])
        parts[1] = np.array(list(map(month_numbers({*names}).get, names)), np.float64)
    year, month, day, *_ = np.nan_to_num([*parts, np.ones(len(grid.lines))]).astype(np.int64)
    stamps = dates.assemble(year, month, day)
    problem = "the year, month and day columns do not make a date"
    remedy = f"Write them as numbers, or name one column with {option('date_column')}"
    grid.refuse_rows(np.isnat(stamps) | (year < 1000), f": {problem}. {remedy}.")
    return Timestamps(stamps, columns=tuple(positions))


def _with_time_of_day(grid: Grid, days: Timestamps, position: int) -> Timestamps:
    """Add the times in the column after the dates, if it holds any."""
    beside = position + 1
    times = _clock_times(grid, beside) if beside < len(grid.names) else None
    if times is None:
        return days._replace(columns=(position,))
    cells = [f"1970-01-01 {time}" for time in times]
    clock = _parse_column(grid, (grid.factorize(beside)[0], cells), ReadOptions())
    when = days.when + (clock.when - np.datetime64(0, "us"))
    return Timestamps(when, clock.offsets, (position, beside))


def _clock_times(grid: Grid, position: int) -> list[str] | None:
    """A column's distinct cells as times, if they are like 09:30, or like 930 under "Time"."""
    if grid.is_text(position) and CLOCK.fullmatch(str(grid.columns[position][0]).strip()):
        return grid.factorize(position)[1]
    if word(grid.names[position]) not in TIME:
        return None
    cells = grid.factorize(position)[1]
    if not all(cell.isdigit() and len(cell) <= 6 for cell in cells):
        return None
    digits = 6 if max(map(len, cells)) > 4 else 4
    padded = [cell.zfill(digits).ljust(6, "0") for cell in cells]
    return [f"{cell[:2]}:{cell[2:4]}:{cell[4:]}" for cell in padded]


def _numbered_steps(grid: Grid, positions: list[int]) -> Timestamps:
    """A column such as t = 1, 2, 3, which orders the rows as dates would."""
    for position in positions:
        named = grid.options.date_column is not None or _is_named_date(grid, position)
        if not named or not grid.holds_numbers(position):
            continue
        steps = grid.peek(position)
        rising = grid.names[position] != "T" and (np.diff(steps) > 0).all()
        if word(grid.names[position]) in ONLY_DATE and not rising:
            _refuse_unless_counted(grid, position, steps)
        if np.isfinite(steps).all() and (are_whole(steps) or rising):
            return Timestamps(steps, columns=(position,))
    if grid.options.date_column is not None:
        raise DataError(
            f"{grid.name}: column {grid.options.date_column!r} does not hold dates. Give their "
            f"spelling with {option('date_format')}, or choose another {option('date_column')}."
        )
    return row_numbers(grid)


def _refuse_unless_counted(grid: Grid, position: int, steps: Floats) -> None:
    """Refuse dates such as 31012024 or 12.2024, which would be misordered if sorted as numbers."""
    known = np.unique(steps[np.isfinite(steps)])
    if known.size and ((known % 1).any() or np.ptp(known) > _SPARSEST_STEPS * known.size):
        remedy = f"Give the spelling with {option('date_format')}, such as %d%m%Y."
        problem = f": cannot tell which date {{!r}} is. {remedy}"
        grid.refuse_rows(np.isfinite(steps), problem, grid.texts(position))


def restates_date(grid: Grid, position: int) -> bool:
    """Whether a column beside the dates is one such as Year or Unix, and so no series."""
    if not _is_named_date(grid, position) or grid.names[position].isupper():  # Or a ticker.
        return False
    return grid.holds_numbers(position) and are_whole(grid.peek(position))


def is_row_number(grid: Grid, position: int) -> bool:
    """Whether a column only numbers the rows."""
    if len(grid.names) == 1 or not grid.holds_numbers(position):
        return False
    values = grid.peek(position)
    if float(values[0]) % 1 > 0:
        return False
    values = values[~np.isnan(values)]
    if not values.size or not are_whole(values) or values.max() > 1e8:
        return False
    name = word(grid.names[position])
    if name not in ROW_NUMBER and np.ptp(values) >= values.size:
        return False
    distinct = np.unique(values)
    if grid.header.written and name in ROW_NUMBER:
        is_dates = numeric_dates(values, named=False) is not None
        return not is_dates and 2 * distinct.size > values.size
    counts = (distinct[0] in (0, 1) or name == "index") and np.ptp(distinct) == distinct.size - 1
    return bool(counts and distinct.size >= max(3, 0.9 * values.size) and name not in DATE)
