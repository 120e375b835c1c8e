"""Which columns hold the series, in a wide, long or open-high-low-close table."""

import dataclasses
import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...arguments import option
from ...errors import DataError
from ...limits import limits
from ..cells.dates import Timestamps, looks_like_date
from ..cells.grid import Column, Grid, factorize_jointly
from ..cells.header import Fields, Header
from ..cells.months import is_month
from ..cells.structure import probed
from ..cells.vocabulary import CLOSE, RETURN, SERIES, VOLUME, find_name, word
from ..log import listed
from ..options import NONE, ReadOptions
from .fields import choose_field, field_of_bars, unnamed_volumes
from .timestamps import holds_dates, is_row_number, other_dates, restates_date

_FEWEST_MONTHS = 4  # Fewer names such as MAR and SEP may be tickers.
_LONGEST_GRID = 400  # Rows of days or of years.
_SHORTEST_ROW = 20  # A lone row of more numbers is a series.


class ColumnLayout(NamedTuple):
    """The columns of numbers to take, and the series that they hold."""

    positions: list[int]
    names: list[str]  # Empty for a long table, whose names stand in the columns `labels`.
    field: str = ""  # The name of the column that every series came from, if there is one.
    # From a column of prices to that of its volumes. A volume of no one series maps to itself.
    volumes: Mapping[int, int] = {}
    labels: Sequence[int] = ()
    anonymous: bool = False  # Whether it is a single series that the table does not name.

    def wanted(self, options: ReadOptions) -> dict[int, str]:
        """The columns to parse, with their series. A fault in an unwanted one then does no harm."""
        chosen = {name.casefold() for name in options.wanted if len(self.names) > 1}
        columns = zip(self.positions, self.names or [self.field], strict=True)
        return {at: name for at, name in columns if not chosen or name.casefold() in chosen}


def find_layout(grid: Grid, times: Timestamps) -> ColumnLayout:
    """Where a grid's series are."""
    rest = [at for at in range(len(grid.names)) if at not in times.columns]
    rest = [at for at in rest if grid.names[at] or not grid.is_empty(at)]
    labels, others = _series_columns(grid, rest, times), rest
    ends = {0, 1, len(grid.names) - 1, find_name(grid.names[:4], "index")}
    rest = [at for at in rest if at not in labels and not (at in ends and is_row_number(grid, at))]
    if times.columns:
        outer = {*probed(len(grid.names))} & {*rest}
        restated = {at for at in outer if restates_date(grid, at)}
        restated |= {at for at in outer - restated if other_dates(grid, at, times) is not None}
        rest = [at for at in rest if at not in restated] or rest
    numeric = [at for at in rest if grid.holds_numbers(at) or _is_asked_for(grid, at)]
    if not numeric:
        raise DataError(
            f"{grid.name} has no column of numbers, only {listed(grid.names)}. If it was misread, "
            f"give {option('separator')}, {option('header')} or {option('date_column')}."
        )
    _refuse_calendar_grid(grid, times, rest)
    columns = {at: grid.names[at] for at in numeric}
    if labels:
        position = _one_field(grid, columns, "each row")
        _refuse_shared_tickers(grid, times, labels, position, others)
        grid.log.decide("series named in " + " and ".join(repr(grid.names[at]) for at in labels))
        volume = _volume_of(position, columns)
        return ColumnLayout([position], [], columns[position], volume, labels)
    if _asks_for_columns(grid) or grid.options.field == NONE:
        return _wide(grid, numeric)
    if grid.header.fields:
        return _by_ticker(grid, numeric, grid.header.fields)
    if chosen := field_of_bars(grid, columns):
        position, name = chosen
        return ColumnLayout([position], [name], name, _volume_of(position, columns), anonymous=True)
    if grid.options.kind == "values":
        return _wide(grid, numeric)
    # A volume beside prices would pass for prices.
    volumes = [at for at in numeric if word(columns[at]) == "volume"]
    if not volumes and times.are_dates and grid.options.kind != "returns":
        volumes = unnamed_volumes(grid, numeric)
    layout = _wide(grid, [at for at in numeric if at not in volumes] or numeric)
    pairs = {at: at for at in volumes}
    if volumes and len(layout.positions) == 1:
        pairs[layout.positions[0]] = volumes[0]
    return layout._replace(volumes=pairs)


def _volume_of(position: int, columns: dict[int, str]) -> dict[int, int]:
    """An entry for `ColumnLayout.volumes`, if the `columns` of this series have a volume."""
    volumes = [at for at, name in columns.items() if word(name) in VOLUME]
    return {position: volumes[0]} if volumes and volumes[0] != position else {}


def _is_asked_for(grid: Grid, position: int) -> bool:
    """Whether the user named a column, whose cells must then be numbers or give an error."""
    chosen = [*grid.options.wanted, *filter(None, [grid.options.field])]
    return grid.is_text(position) and find_name(chosen, grid.names[position]) is not None


def _refuse_calendar_grid(grid: Grid, times: Timestamps, positions: list[int]) -> None:
    """Refuse one series with a column, or a row, for each month, which would be read as many."""
    if len(grid.lines) > _LONGEST_GRID or len(positions) < 3 or grid.options.field == NONE:
        return
    when, across = times.when, [grid.names[at] for at in positions[:32]]
    numbered = across == [str(number + 1) for number in range(len(across))]
    if times.are_dates:
        months = when.astype("datetime64[M]").view(np.int64)
        is_grid = numbered and len(across) == 31 and bool(np.diff(months).all())
        if not is_grid and np.ptp(months % 12):
            return
    else:
        has_days = bool(times.columns) and np.array_equal(when, np.arange(1, 32))
        is_grid = numbered and len(across) <= 12 and has_days
    down = grid.factorize(positions[0])[1][:16] if grid.is_text(positions[0]) else []
    for names in (across, down):
        if is_grid or {"Q1", "Q2", "Q3"} <= {*names} or _are_months(names):
            raise _calendar_error(grid, names)


def _calendar_error(grid: Grid, parts: list[str]) -> DataError:
    return DataError(
        f"{grid.name} is a calendar, with a part for each of {listed(parts, 4)}. Write it with one "
        f"row a date, or read it as several series with {option('field', NONE)}."
    )


def _are_months(names: list[str]) -> bool:
    least = max(_FEWEST_MONTHS, len(names) / 2)
    return least <= len(names) <= 16 and sum(map(is_month, names)) >= least


def _asks_for_columns(grid: Grid) -> bool:
    """Whether the user's `columns` are the file's own, such as Open and Close."""
    wanted = grid.options.wanted
    return bool(wanted) and all(find_name(grid.names, name) is not None for name in wanted)


def _distinct_names(grid: Grid, names: list[str]) -> list[str]:
    """The names, with a second "A" as "A.1", as pandas has it."""
    taken, distinct = set(names), dict[str, None]()
    suffixes = defaultdict[str, Iterator[int]](lambda: itertools.count(1))
    for name in names:
        unique = name
        if name in distinct:
            unique = next(new for n in suffixes[name] if (new := f"{name}.{n}") not in taken)
            grid.log.warn("repeated_name", name, f"now {unique}")
        distinct[unique] = None
    return list(distinct)


def _wide(grid: Grid, numeric: list[int]) -> ColumnLayout:
    if not grid.header.written:
        grid.log.decide("no header")
        numeric = [at for at in numeric if not grid.is_empty(at)] or numeric
    written = [grid.names[at] if grid.header.written else "" for at in numeric]
    names = _distinct_names(grid, [name or str(i) for i, name in enumerate(written)])
    return ColumnLayout(numeric, names, anonymous=written == [""])


def _by_ticker(grid: Grid, numeric: list[int], fields: Fields) -> ColumnLayout:
    """One series a ticker, where the header gives each column a ticker and a field."""
    groups: dict[str, dict[int, str]] = {}
    for at in numeric:
        ticker, field = fields[at]
        groups.setdefault(ticker or grid.names[at], {})[at] = field or grid.names[at]
    taken, volumes = {}, dict[int, int]()
    for ticker, columns in groups.items():
        position = _one_field(grid, columns, ticker)
        taken[position] = columns[position]
        volumes |= _volume_of(position, columns)
    return ColumnLayout([*taken], [*groups], " or ".join(dict.fromkeys(taken.values())), volumes)


def _one_field(grid: Grid, columns: dict[int, str], owner: str) -> int:
    """The chosen field or the close; failing those, the one column that can hold the values."""
    if (chosen := choose_field(grid, columns)) is not None:
        return chosen
    likely = [at for at, name in columns.items() if word(name) in RETURN | {"value", "obsvalue"}]
    first, *others = likely or columns
    if others:
        problem = f"several columns of numbers for {owner}: {listed(columns.values())}"
        raise DataError(f"{grid.name} has {problem}. Choose one with {option('field')}.")
    return first


def _series_columns(grid: Grid, positions: list[int], times: Timestamps) -> list[int]:
    """The columns that say which series each row belongs to; none unless the table is long."""
    chosen = grid.options.series_column
    if chosen is None:
        found = _series_column(grid, positions, times)
        return [] if found is None else [found]
    if chosen == NONE:
        return []
    names = [chosen] if find_name(grid.names, chosen) is not None else chosen.split(",")
    return [grid.find(name, "series_column") for name in names]


def _label_candidates(grid: Grid, positions: list[int]) -> list[int]:
    ends = set(probed(len(grid.names)))
    return [at for at in positions if at in ends and _may_label(grid, at)]


def _series_column(grid: Grid, positions: list[int], times: Timestamps) -> int | None:
    candidates = _label_candidates(grid, positions)
    named = [at for at in candidates if word(grid.names[at]) in SERIES]
    if len(positions) < 2 or not candidates:
        return None
    codes = {at: grid.factorize(at)[0] for at in candidates}
    repeating = [at for at in candidates if 2 * (codes[at].max() + 1) <= len(grid.lines)]
    if times.when.dtype.kind == "i":  # Only row numbers.
        return next((at for at in named if at in repeating), None)
    date_codes, dates = pd.factorize(times.when)
    # A column of tickers tells apart the rows of one date. Unlike comments, its values repeat.
    telling = [at for at in candidates if at in repeating or at in named]
    pairs = {at: _count_pairs(codes[at], date_codes) for at in telling}
    if grid.options.kind == "values":  # A claim's county is no series: it has several on a date.
        telling = [at for at in telling if at in named or pairs[at] > 0.99 * len(grid.lines)]
    best = max(telling, key=lambda at: (pairs[at], at in named), default=None)
    if best is not None and pairs[best] > (1 if best in named else 1.05) * len(dates):
        tickers = [at for at in named if word(grid.names[at]) != "series"]
        if not tickers or best in tickers:
            return best
        # A class of shares, or a market, tells rows apart too, but spans several tickers.
        spans_tickers = _count_pairs(codes[best], codes[tickers[0]]) > codes[best].max() + 1
        return tickers[0] if spans_tickers or word(grid.names[best]) == "series" else best
    has_one_value = len(positions) == 2 or not CLOSE.isdisjoint(map(word, grid.names))
    # Beside open, high, low and close, Indian exchanges use "series" for the class of shares.
    named = [at for at in named if len(positions) == 2 or word(grid.names[at]) != "series"]
    return named[0] if named and has_one_value else None


def _refuse_shared_tickers(
    grid: Grid, times: Timestamps, labels: list[int], position: int, positions: list[int]
) -> None:
    """Refuse a table in which a further column tells apart the instruments of one ticker."""
    others = [at for at in _label_candidates(grid, positions) if at not in (*labels, position)]
    if grid.options.duplicates is not None or grid.options.kind == "values":
        others = [at for at in others if word(grid.names[at]) in SERIES]
    if not others or not times.are_dates:
        return
    dates = pd.factorize(times.when)[0]
    tickers = factorize_jointly([grid.factorize(at) for at in labels])[0]
    if (pairs := _count_pairs(tickers, dates)) == len(dates):
        return
    keys = pd.factorize(tickers * (dates.max() + 1) + dates)[0]
    counts = {at: _count_pairs(keys, grid.factorize(at)[0]) for at in (position, *others)}
    best = max(others, key=lambda at: (counts[at], word(grid.names[at]) in SERIES))
    if min(counts[best], counts[position]) > pairs:
        names = [grid.names[at] for at in (*labels, best)]
        raise DataError(
            f"{grid.name} has several rows for one {names[0]!r} and date, which differ in "
            f"{names[-1]!r}. Read each as its own series with "
            f"{option('series_column', ','.join(names))}."
        )


def _count_pairs(first: NDArray[np.intp], second: NDArray[np.intp]) -> int:
    """How many different pairs two columns of codes make. Sorting is far quicker than hashing."""
    pairs = np.sort(first * (second.max(initial=0) + 1) + second)
    return int(np.count_nonzero(np.diff(pairs, prepend=-1)))


def _may_label(grid: Grid, position: int) -> bool:
    """Whether a column could hold tickers: text, or codes under a name such as "permno"."""
    if word(grid.names[position]) not in SERIES | {"id"}:
        return not grid.holds_numbers(position) and not holds_dates(grid, position)
    if not grid.holds_numbers(position):
        return True
    # A column called "stock" or "asset" may just as well hold prices.
    labels = grid.factorize(position)[1]
    few = len(labels) == 1 or 2 * len(labels) <= len(grid.lines)
    return few and any(labels) and all(label.isalnum() for label in labels if label)


def dates_run_across(grid: Grid) -> bool:
    """Whether the table has one row a series, and dates for column names."""
    last = [name for name in grid.names[-4:] if name][1:]
    if len(last) < 2 or not all(map(looks_like_date, last)) or grid.options.date_column:
        return False
    return not holds_dates(grid, 0)


def series_in_columns(grid: Grid) -> Grid:
    """The table with one column a series, if it has one row a series."""
    if dates_run_across(grid):
        return _transposed(grid)
    width = len(grid.names)
    if len(grid.lines) > 1 or width <= _SHORTEST_ROW or holds_dates(grid, 0):
        return grid
    start = int(not grid.holds_numbers(0))
    if grid.header.written and grid.names[start:] != list(map(str, range(width - start))):
        return grid
    grid.log.decide("one row a series")
    values = np.concatenate([grid.numbers(at) for at in range(start, width)])
    header = Header(grid.texts(0) if start else [""])
    return _rebuilt(grid, header, [values], np.full(values.size, grid.lines[0]))


def _transposed(grid: Grid) -> Grid:
    dated = [at for at, name in enumerate(grid.names) if looks_like_date(name)]
    names = grid.texts(0) if dated[0] else [str(row) for row in range(len(grid.lines))]
    limits.check("series", len(names), grid.name)
    cells = np.array([grid.numbers(at) for at in dated]).T
    dates = np.array([grid.names[at] for at in dated], dtype=object)
    columns: list[Column] = [dates, *cells]
    grid.log.decide("one row a series")
    if names == [str(day) for day in range(1, 32)] and grid.options.field != NONE:
        raise _calendar_error(grid, grid.names[1:])
    undated = sorted({*range(bool(dated[0]), len(grid.names))} - {*dated})
    for at in (at for at in undated if at > dated[0] and grid.names[at][:1].isdigit()):
        raise DataError(f"{grid.name}: the heading {grid.names[at]!r} is not a date. Correct it.")
    grid.log.skip("undated columns", [grid.names[at] for at in undated])
    return _rebuilt(grid, Header(["date", *names]), columns, np.full(len(dated), grid.lines[0] - 1))


def _rebuilt(grid: Grid, header: Header, columns: list[Column], lines: NDArray[np.int64]) -> Grid:
    """A grid of transposed columns, to which percent signs have already been applied."""
    options = dataclasses.replace(grid.options, percent=None, field=NONE, series_column=NONE)
    percent = set(range(len(columns)) if grid.percent_columns else ())
    return dataclasses.replace(
        grid, header=header, columns=columns, lines=lines, options=options, percent_columns=percent
    )
