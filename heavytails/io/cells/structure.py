"""The schema of a text file or sheet: its titles, its header, and the types in a data row."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable
from typing import Literal, NamedTuple

from ...arguments import option
from ...errors import DataError
from ...limits import limits
from ..options import ReadOptions
from .dates import looks_like_date
from .header import Header, Row, make_header
from .numbers import is_missing, is_number, parse_number
from .vocabulary import DATE, SERIES, TOTAL, is_unit, word

Line = tuple[int, Row]  # A row's number in the file, and its cells.

SAMPLE_ROWS = 120
_MOST_HEADER_ROWS = 12
_PROBED_FIRST, _PROBED_LAST = 16, 4
_RULE = re.compile(r"[-=+]{4,}")  # Database shells draw one under the header.
_HAS_DECIMALS = re.compile(r" -?\d+[.,]\d+$")
_MISTYPED_VALUE = re.compile(r"[-+]?\d\S*(?: [\d:]+)?")
_DATE_IN_TEXT = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{2,4}")
_DECIMALS = re.compile(r"\d[.,]\d")


class NoTableError(DataError):
    """There is nothing like a table of numbers."""


class NoRowsError(NoTableError):
    """A valid file without rows, such as an empty part from Spark or a delisted ticker's."""


def check_has_rows(count: int, name: str) -> None:
    if not count:
        raise NoRowsError(f"{name} is empty or has no rows of numbers. Check the export.")


def cell_type(cell: str) -> Literal["missing", "number", "date", "text"]:
    if is_missing(cell):
        return "missing"
    if is_number(cell):
        return "number"
    return "date" if looks_like_date(cell) else "text"


def probed(width: int) -> list[int]:
    """The columns whose cells are inspected: in a wide table, only the first and the last few."""
    ends = {*range(min(width, _PROBED_FIRST)), *range(max(width - _PROBED_LAST, 0), width)}
    return sorted(ends)


def label_columns(names: Row, options: ReadOptions) -> list[int]:
    """The columns that are named, by the header or by an option, as holding tickers or dates."""
    given = [options.date_column, options.series_column, *(options.series_column or "").split(",")]
    chosen = {str(name).strip().casefold() for name in given if name}
    labels = [at for at in probed(len(names)) if word(names[at]) in SERIES]
    return labels + [at for at, name in enumerate(names) if name.casefold() in chosen]


def cell_at(row: Row, position: int) -> str:
    return row[position] if position < len(row) else ""


class RowPattern:
    """The types in a data row, by a majority of the sampled rows that hold numbers or dates.

    Attributes:
        key: The first column of dates, if there is one.
        texts: The probed columns of text or dates.
        numeric: The other probed columns.
    """

    def __init__(self, rows: list[Row], options: ReadOptions) -> None:
        positions = probed(Counter(map(len, reversed(rows))).most_common(1)[0][0])
        typed = [{at: cell_type(cell_at(row, at)) for at in positions} for row in rows]
        typed = [row for row in typed if {"number", "date"} & {*row.values()}]
        counts = {at: Counter(row[at] for row in typed) for at in positions}
        dates = [at for at, count in counts.items() if 2 * count["date"] > len(typed)]
        self.key = dates[0] if dates and options.date_format is None else None
        others = {at: own["text"] + own["date"] for at, own in counts.items()}
        self.texts = [at for at in positions if others[at] > counts[at]["number"]]
        self.numeric = [at for at in positions if at not in self.texts]
        self._marks = options.missing_marks

    def _types(self, row: Row) -> list[str]:
        cells = (cell_at(row, at) for at in self.numeric)
        return ["missing" if cell in self._marks else cell_type(cell) for cell in cells]

    def has_number(self, row: Row) -> bool:
        return "number" in self._types(row)

    def is_mostly_text(self, row: Row) -> bool:
        """Whether a row has words, or dates, where the data have numbers."""
        counts = Counter(self._types(row))
        return counts["text"] + counts["date"] > counts["number"]

    def fits(self, row: Row) -> bool:
        """Whether a row could be data, if only of missing values."""
        if self.key is not None:
            return looks_like_date(cell_at(row, self.key))
        if self.numeric[:1] == [0]:
            first = cell_at(row, 0)
            readable = is_missing(first) or is_number(first) or first in self._marks
            return readable and (bool(first) or not self.is_mostly_text(row))
        return len(row) > 1 and not self.is_mostly_text(row)

    def label(self, row: Row) -> str:
        """A row's date, or its first cell in a table without dates."""
        return cell_at(row, self.key or 0)

    def is_total(self, row: Row) -> bool:
        labels = cell_at(row, 0), self.label(row)
        return any({word(own), word(own.partition(" ")[0])} & TOTAL for own in labels)

    def is_full(self, row: Row) -> bool:
        """Whether a row has numbers in most places where the data do, whatever its label."""
        types = self._types(row)[self.numeric[:1] == [0] :]
        return 2 * types.count("number") >= max(len(types), 1)

    def is_malformed(self, row: Row) -> bool:
        """Whether a row that does not fit was surely meant as data, even if it was not split."""
        label, text = self.label(row) or row[0], " ".join(row)
        if not _DECIMALS.search(_DATE_IN_TEXT.sub("", text)):
            return False
        is_numeric = sum(map(str.isdigit, text)) > 2 * sum(map(str.isalpha, text))
        return any(map(str.isdigit, label)) and (is_numeric or self.is_full(row))

    def looks_like_data(self, row: Row) -> bool:
        """A looser `is_malformed`, for rows among and below the data, which cannot be headers."""
        label = self.label(row)
        has_date = bool(_DATE_IN_TEXT.match(label)) and any(row[1:])
        is_value = has_date or bool(_MISTYPED_VALUE.fullmatch(label))
        return is_value or self.is_full(row) or self.is_malformed(row)

    def is_last_data(self, row: Row) -> bool:
        """As `fits`, for the end of a table, where totals and notes may have the data's types."""
        if self.key is not None:
            return self.fits(row)
        labelled = self.numeric[:1] != [0]
        summary = labelled and (self.is_total(row) or not self.has_number(row))
        return self.fits(row) and not summary


class TextSchema(NamedTuple):
    """Where a table's data start, and what stands above them."""

    pattern: RowPattern
    header: Header
    header_rows: list[Row]
    first_line: int  # Of the data, counted from 1.
    title_count: int  # The lines above the data that name no column.
    notes: str  # The text above the header.
    sample: list[Row]  # The first rows of data.


def infer_schema(lines: Iterable[Line], name: str, options: ReadOptions) -> TextSchema:
    """The schema, from the first rows that are not empty, starting at any `options.header`."""
    below = (line for line in lines if line[0] >= (options.header or 0))
    filled = (line for line in below if any(line[1]) and not all(map(_RULE.fullmatch, line[1])))
    sample = list(itertools.islice(filled, SAMPLE_ROWS))
    if not sample and (options.header or 0) > 1:
        raise NoTableError(f"{name} ends before line {options.header}. Lower {option('header')}.")
    check_has_rows(len(sample), name)
    rows = [row for _, row in sample]
    pattern = RowPattern(rows, options)
    start = _first_data_row(rows, pattern) if options.header is None else int(options.header > 0)
    if start is None or start == len(rows):
        check_has_rows(len(rows) > 1 or bool(_DECIMALS.search(" ".join(rows[0]))), name)
        raise NoTableError(
            f"{name} has no rows of numbers; it has rows like {' '.join(rows[-1])[:60]!r}. "
            f"Check the export, or give its {option('separator')} or {option('encoding')}."
        )
    above = rows[:start]
    header_rows = _header_rows(above, len(rows[start])) if options.header is None else above
    if header_rows and _lacks_index_name(header_rows[-1], rows[start:], pattern):
        header_rows = [["", *row] for row in header_rows]
    width = max(map(len, header_rows or rows[start:]))
    limits.check("series", width - 1, name)
    notes = " ".join(" ".join(row) for row in above[: start - len(header_rows)])
    header, line = make_header(header_rows, width), sample[start][0]
    titles = line - 1 - len(header_rows if header.fields else header_rows[:1])
    return TextSchema(pattern, header, header_rows, line, titles, notes, rows[start:])


def _first_data_row(rows: list[Row], pattern: RowPattern) -> int | None:
    """The position of the first row of data. Malformed ones count, so that they give an error."""
    found = (i for i, row in enumerate(rows) if pattern.fits(row) and pattern.has_number(row))
    # With dates, a wide table may start with many rows whose numbers lie outside the probe.
    dated = (i for i, row in enumerate(rows) if pattern.key is not None and pattern.fits(row))
    start = next(found, next(dated, None))
    if start is None:
        return None
    if start == 0 and pattern.key is None and _is_numeric_header(rows):
        return 1
    # Rows of missing values may come first; but the top row is the header, even if it is "NA".
    while start > (pattern.key is None) and pattern.fits(rows[start - 1]):
        if pattern.key is None and word(rows[start - 1][0]) in DATE:
            break
        start -= 1
    if start > 1 and len(rows[start]) == 1 and _HAS_DECIMALS.search(rows[start - 1][0]):
        return start - 1  # Such as "about 1.5": a malformed value, and no name for the column.
    headings = [i for i in range(start) if len(rows[i]) > 1 and pattern.is_mostly_text(rows[i])]
    header = max(headings, default=0)
    start = next((i for i in range(header, start) if pattern.is_malformed(rows[i])), start)
    while start and _is_undated_data(rows[start - 1], pattern):
        start -= 1
    top = start
    while top and _has_bad_date(rows[top - 1], pattern):
        top -= 1
    return top if top - 1 in headings else start


def _is_undated_data(row: Row, pattern: RowPattern) -> bool:
    """Whether a row of decimals is data. Rising ones may be a header of maturities or strikes."""
    numbers = [parse_number(cell) or 0.0 for cell in row[1:]]
    are_names = word(row[0]) in DATE | SERIES or (len(row) > 3 and numbers == sorted({*numbers}))
    return pattern.is_full(row) and any(map(_DECIMALS.search, row[1:])) and not are_names


def _has_bad_date(row: Row, pattern: RowPattern) -> bool:
    """Whether a row has numbers beside a bad date, and so is data and not a second header."""
    key = pattern.label(row)
    is_name = word(key) in DATE | SERIES if key else not any(map(_DECIMALS.search, row))
    return not is_name and pattern.has_number(row) and not pattern.is_mostly_text(row)


def _is_numeric_header(rows: list[Row]) -> bool:
    """Whether the top row is pandas' 0, 1, 2, or tickers that are numbers."""
    top, *rest = rows
    has_corner = not top[0] or word(top[0]) in DATE | SERIES
    names = top[has_corner:]
    if not rest or not all(name.isdigit() for name in names):
        return False
    if has_corner:
        return all(row[0].isdigit() or cell_type(row[0]) == "text" for row in rest)
    are_codes = len(set(names)) == len(names) and min(map(len, names)) >= 4
    if are_codes and any(cell.startswith(("-0.", "-0,")) for row in rest for cell in row):
        return not any(cell.isdigit() and len(cell) >= 3 for row in rest for cell in row)
    counts = names == [str(position) for position in range(len(names))]
    return counts and not all(cell.isdigit() for cell in rest[0])


def _header_rows(above: list[Row], width: int) -> list[Row]:
    if width == 1:
        has_unit = len(above) > 1 and is_unit(above[-1][0])
        return above[-2:] if has_unit else above[-1:]
    rows: list[Row] = []
    for row in reversed(above[-_MOST_HEADER_ROWS:]):
        names_one = not rows and (word(row[0]) in DATE or (width == 2 and row is above[0]))
        if not (any(row[1:]) or names_one):
            break
        if not rows or len(row) >= min(len(rows[-1]), width):
            rows.insert(0, row)
    return rows


def _lacks_index_name(names: Row, data: list[Row], pattern: RowPattern) -> bool:
    """Whether the header is one cell short because, as R does, it leaves the index unnamed."""
    if word(names[0]) in DATE or not all(len(row) == len(names) + 1 for row in data[:3]):
        return False
    counted_rows = [row[0] for row in data[:3]] == ["1", "2", "3"][: len(data)]
    has_index = pattern.key == 0 or 0 in pattern.texts or counted_rows or len(data[0][0]) in (6, 8)
    return has_index and any(row[-1] for row in data)
