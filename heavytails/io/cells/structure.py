"""Where the table starts among a file's rows, below any titles, and what a data row is like."""

import enum
import re
from collections import Counter
from dataclasses import dataclass

from ...errors import DataError, printable
from ...limits import limits
from ..log import Log
from ..options import ReadOptions, hint
from .dates import looks_like_date
from .header import Header, Row, make_header
from .numbers import decimal_marks, is_missing, parse_number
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
    """A sound file without rows, as Spark leaves among parts and a download for a dead ticker."""

    def __str__(self) -> str:
        name, *state = self.args
        state = state or ["has no rows of numbers"]
        return printable(f"{name} {state[0]}. Check the export or download that made it.")


class Cell(enum.Enum):
    MISSING = enum.auto()
    NUMBER = enum.auto()
    DATE = enum.auto()
    TEXT = enum.auto()


def cell_type(cell: str) -> Cell:
    if is_missing(cell):
        return Cell.MISSING
    if decimal_marks(cell):
        return Cell.NUMBER
    return Cell.DATE if looks_like_date(cell) else Cell.TEXT


def probed(width: int) -> list[int]:
    """The columns that are looked at; the middle of a wide table adds nothing."""
    ends = {*range(min(width, _PROBED_FIRST)), *range(max(width - _PROBED_LAST, 0), width)}
    return sorted(ends)


def cell_at(row: Row, position: int) -> str:
    return row[position] if position < len(row) else ""


class Shape:
    """What a data row looks like, learnt from the rows that hold numbers or dates."""

    def __init__(self, rows: list[Row], options: ReadOptions) -> None:
        positions = probed(Counter(map(len, reversed(rows))).most_common(1)[0][0])
        typed = [{at: cell_type(cell_at(row, at)) for at in positions} for row in rows]
        typed = [row for row in typed if {Cell.NUMBER, Cell.DATE} & {*row.values()}]
        counts = {at: Counter(row[at] for row in typed) for at in positions}
        dates = [at for at, count in counts.items() if 2 * count[Cell.DATE] > len(typed)]
        self.key = dates[0] if dates and options.date_format is None else None
        self.texts = [
            at
            for at, count in counts.items()
            if count[Cell.TEXT] + count[Cell.DATE] > count[Cell.NUMBER]
        ]
        self.numeric = [at for at in positions if at not in self.texts]
        self._marks = options.missing_marks

    def _types(self, row: Row) -> list[Cell]:
        cells = (cell_at(row, at) for at in self.numeric)
        return [Cell.MISSING if cell in self._marks else cell_type(cell) for cell in cells]

    def has_number(self, row: Row) -> bool:
        return Cell.NUMBER in self._types(row)

    def is_wordy(self, row: Row) -> bool:
        """Whether a row has words, or dates, where the data have numbers."""
        types = self._types(row)
        return types.count(Cell.TEXT) + types.count(Cell.DATE) > types.count(Cell.NUMBER)

    def fits(self, row: Row) -> bool:
        """Whether a row could be data, if only of missing values."""
        if self.key is not None:
            return looks_like_date(cell_at(row, self.key))
        if self.numeric[:1] == [0]:
            first = cell_at(row, 0)
            readable = is_missing(first) or bool(decimal_marks(first)) or first in self._marks
            return readable and (bool(first) or not self.is_wordy(row))
        return len(row) > 1 and not self.is_wordy(row)

    def is_total(self, row: Row) -> bool:
        labels = (cell_at(row, at) for at in (0, self.key or 0))
        return any({word(own), word(own.partition(" ")[0])} & TOTAL for own in labels)

    def is_full(self, row: Row) -> bool:
        """Whether a row has numbers in most places where the data do, whatever its label."""
        types = self._types(row)[self.numeric[:1] == [0] :]
        return 2 * types.count(Cell.NUMBER) >= max(len(types), 1)

    def is_spoilt(self, row: Row) -> bool:
        """Whether a row that does not fit was surely meant as data, even if it was not split."""
        label, text = cell_at(row, self.key or 0) or row[0], " ".join(row)
        if not _DECIMALS.search(_DATE_IN_TEXT.sub("", text)):
            return False
        is_numeric = sum(map(str.isdigit, text)) > 2 * sum(map(str.isalpha, text))
        return any(map(str.isdigit, label)) and (is_numeric or self.is_full(row))

    def looks_like_data(self, row: Row) -> bool:
        """As `is_spoilt`, among and below the data, where no header can stand."""
        label = cell_at(row, self.key or 0)
        has_date = bool(_DATE_IN_TEXT.match(label)) and any(row[1:])
        is_value = has_date or bool(_MISTYPED_VALUE.fullmatch(label))
        return is_value or self.is_full(row) or self.is_spoilt(row)

    def is_last_data(self, row: Row) -> bool:
        """As `fits`, for the end of a table, where totals and notes may have the data's shape."""
        if self.key is not None:
            return self.fits(row)
        labelled = self.numeric[:1] != [0]
        summary = labelled and (self.is_total(row) or not self.has_number(row))
        return self.fits(row) and not summary


@dataclass(frozen=True)
class Outline:
    """Where a table's data start, and what stands above them."""

    shape: Shape
    header: Header
    header_rows: list[Row]
    first_line: int
    notes: str

    def account(self, log: Log) -> None:
        naming = self.header_rows if self.header.fields else self.header_rows[:1]
        log.skip("title rows", self.first_line - 1 - len(naming))


def outline(sample: list[Line], name: str, options: ReadOptions) -> Outline:
    """The outline of the table in a file's first rows that are not empty."""
    if not sample and (options.header or 0) > 1:
        raise NoTableError(f"{name} ends before line {options.header}. Lower {hint('header')}.")
    if not sample:
        raise NoRowsError(name, "is empty")
    rows = [row for _, row in sample]
    shape = Shape(rows, options)
    start = _first_data_row(rows, shape) if options.header is None else int(options.header > 0)
    if start is None or start == len(rows):
        if len(rows) == 1 and not _DECIMALS.search(" ".join(rows[0])):
            raise NoRowsError(name)
        raise NoTableError(
            f"{name} has no rows of numbers; it has rows like {' '.join(rows[-1])[:60]!r}. "
            f"Check the export, or give its {hint('separator')} or {hint('encoding')}."
        )
    above = rows[:start]
    header_rows = _header_rows(above, len(rows[start])) if options.header is None else above
    if header_rows and _lacks_index_name(header_rows[-1], rows[start:], shape):
        header_rows = [["", *row] for row in header_rows]
    width = max(map(len, header_rows or rows[start:]))
    limits.check("series", width - 1, name)
    notes = " ".join(" ".join(row) for row in above[: start - len(header_rows)])
    return Outline(shape, make_header(header_rows, width), header_rows, sample[start][0], notes)


def _first_data_row(rows: list[Row], shape: Shape) -> int | None:
    found = (i for i, row in enumerate(rows) if shape.fits(row) and shape.has_number(row))
    # With dates, a wide table may start with many rows whose numbers lie outside the probe.
    dated = (i for i, row in enumerate(rows) if shape.key is not None and shape.fits(row))
    start = next(found, next(dated, None))
    if start is None:
        return None
    if start == 0 and shape.key is None and _is_numeric_header(rows):
        return 1
    # Rows of missing values may come first; but the top row is the header, even if it is "NA".
    while start > (shape.key is None) and shape.fits(rows[start - 1]):
        if shape.key is None and word(rows[start - 1][0]) in DATE:
            break
        start -= 1
    if start > 1 and len(rows[start]) == 1 and _HAS_DECIMALS.search(rows[start - 1][0]):
        return start - 1  # Such as "about 1.5": a spoilt value, and no name for the column.
    header = max(
        (i for i in range(start) if len(rows[i]) > 1 and shape.is_wordy(rows[i])), default=0
    )
    start = next((i for i in range(header, start) if shape.is_spoilt(rows[i])), start)
    while start and _is_undated_data(rows[start - 1], shape):
        start -= 1
    top = start
    while top and _is_spoilt_data(rows[top - 1], shape):
        top -= 1
    return top if top and shape.is_wordy(rows[top - 1]) and len(rows[top - 1]) > 1 else start


def _is_undated_data(row: Row, shape: Shape) -> bool:
    """Decimals are no names; unless they rise, as maturities and strikes do."""
    numbers = [parse_number(cell.replace(",", "."), ".") or 0.0 for cell in row[1:]]
    are_names = word(row[0]) in DATE | SERIES or (len(row) > 3 and numbers == sorted({*numbers}))
    return shape.is_full(row) and any(map(_DECIMALS.search, row[1:])) and not are_names


def _is_spoilt_data(row: Row, shape: Shape) -> bool:
    """Numbers beside a bad date. Under a header, that is an error and not a second header."""
    key = cell_at(row, shape.key or 0)
    is_name = word(key) in DATE | SERIES if key else not any(map(_DECIMALS.search, row))
    return not is_name and shape.has_number(row) and not shape.is_wordy(row)


def _is_numeric_header(rows: list[Row]) -> bool:
    """Whether the top row is pandas' 0, 1, 2, or tickers that are numbers."""
    top, *rest = rows
    has_corner = not top[0] or word(top[0]) in DATE | SERIES
    names = top[has_corner:]
    if not rest or not all(name.isdigit() for name in names):
        return False
    if has_corner:
        return all(row[0].isdigit() or cell_type(row[0]) is Cell.TEXT for row in rest)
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


def _lacks_index_name(names: Row, data: list[Row], shape: Shape) -> bool:
    """Whether the header is one cell short because, as R does, it leaves the index unnamed."""
    if word(names[0]) in DATE or not all(len(row) == len(names) + 1 for row in data[:3]):
        return False
    counted_rows = [row[0] for row in data[:3]] == ["1", "2", "3"][: len(data)]
    has_index = shape.key == 0 or 0 in shape.texts or counted_rows or len(data[0][0]) in (6, 8)
    return has_index and any(row[-1] for row in data)


def sample_of(lines: list[Line], options: ReadOptions) -> list[Line]:
    """The first rows that are not empty, from the header on if the user placed it."""
    sample = []
    for number, row in lines:
        if any(row) and number >= (options.header or 0) and not all(map(_RULE.fullmatch, row)):
            sample.append((number, row))
        if len(sample) == SAMPLE_ROWS:
            break
    return sample
