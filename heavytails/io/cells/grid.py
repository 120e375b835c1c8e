"""One file as a header and columns, which become numbers when they are asked for."""

import functools
import itertools
import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...arguments import option
from ...errors import DataError
from ..log import Log
from ..options import ReadOptions
from .dates import SERIAL_ORIGIN, plain_iso
from .header import Header
from .numbers import is_missing, is_number, parse_number, proven_decimal
from .vocabulary import require_names

Floats = NDArray[np.float64]
Column = NDArray[Any] | pd.Categorical | pd.DatetimeIndex  # Floats, text, or timestamps.
Factorized = tuple[NDArray[np.intp], list[str]]  # A code for each row, and the text of each code.

_MARK = re.compile("[.,]")
_SHORT_WHOLE = re.compile(r"\D*\d{3}\D*")
_LONG_WHOLE = re.compile(r"\D*\d{4,}\D*")
_NUMBER_TYPES = ("floating", "integer", "mixed-integer-float", "decimal", "empty")


def from_pandas(cells: "pd.Series[Any]") -> Column:
    """A pandas column as floats, timestamps or text."""
    if isinstance(cells.dtype, pd.PeriodDtype):
        cells = cells.dt.to_timestamp()
    if cells.dtype.kind == "M":
        return pd.DatetimeIndex(cells)
    if cells.dtype.kind in "fiu" or pd.api.types.infer_dtype(cells) in _NUMBER_TYPES:
        return cells.to_numpy(np.float64, na_value=np.nan)
    codes, distinct = factorize(cells)
    return pd.Categorical.from_codes(codes, pd.Index(distinct, dtype=object))


def factorize(cells: Any) -> Factorized:
    """As `pandas.factorize`, with the distinct cells as stripped text, and "" for a missing one."""
    codes, distinct = pd.factorize(cells)
    written = distinct.tolist()
    texts = list(map(str.strip, map(str, written)))
    if cells.dtype.kind == "f":
        texts = [text.removesuffix(".0") for text in texts]
    if texts == written and codes.min(initial=0) == 0:
        return codes, texts
    merged, distinct = pd.factorize(np.array([*texts, ""], object))
    codes, used = pd.factorize(merged[codes])  # A missing cell has the code -1, and so is "".
    return codes, distinct[used].tolist()


def factorize_jointly(columns: list[Factorized]) -> Factorized:
    """Several columns as one, whose cells are theirs joined by spaces."""
    codes, texts = columns[0]
    for own, cells in columns[1:]:
        joint, pairs = pd.factorize(codes * len(cells) + own)
        joined = [f"{texts[pair // len(cells)]} {cells[pair % len(cells)]}" for pair in pairs]
        codes, texts = factorize(np.array(joined, object))
        codes = codes[joint]
    return codes, texts


@dataclass
class Grid:
    """A file's table. `lines` holds each row's line number in the file, counted from 1."""

    name: str
    header: Header
    columns: list[Column]
    lines: NDArray[np.int64]
    options: ReadOptions
    log: Log
    separator: str = ""
    notes: str = ""  # The text above the header.
    empty_lines: list[int] = field(default_factory=list)  # Among the rows.
    below: list[str] = field(default_factory=list)  # The first row that was left out beneath them.
    percent_columns: set[int] = field(default_factory=set)  # Those that `numbers` divided by 100.
    serial_origin: str = SERIAL_ORIGIN
    # By column of prices, a note that it stands in for adjusted ones that are negative.
    stand_ins: dict[int, str] = field(default_factory=dict)
    _factorized: dict[int, Factorized] = field(default_factory=dict, init=False)

    @property
    def names(self) -> list[str]:
        return self.header.names

    def place(self, row: int) -> str:
        """The file and line of a row, for a message."""
        return f"{self.name}, {'line' if self.separator else 'row'} {self.lines[row]}"

    def refuse_rows(self, bad: Any, problem: str, *columns: Any) -> None:
        """Raise an error that names the first row for which `bad` is true, if there is one.

        If `columns` are given, their entries in that row fill the placeholders of `problem`.
        """
        for row in np.flatnonzero(bad)[:1]:
            entries = [column[row] for column in columns]
            raise DataError(self.place(row) + (problem.format(*entries) if entries else problem))

    def take(self, rows: Any) -> "Grid":
        return replace(self, columns=[own[rows] for own in self.columns], lines=self.lines[rows])

    def find(self, name: str, keyword: str) -> int:
        """The position of the column that the option `keyword` names."""
        return require_names(self.names, [name], self.name, keyword)[0]

    def is_text(self, position: int) -> bool:
        """Whether the cells are still text, be they words, dates or numbers."""
        return self.columns[position].dtype.kind == "O"

    def texts(self, position: int) -> list[str]:
        """A column's cells as text."""
        codes, distinct = self.factorize(position)
        return list(np.array(distinct, dtype=object)[codes])

    def set_texts(self, position: int, cells: list[str]) -> None:
        self.columns[position] = np.array(cells, dtype=object)
        self._factorized.pop(position, None)

    def factorize(self, position: int) -> Factorized:
        """A column's codes and distinct cells, which are computed once."""
        if position not in self._factorized:
            self._factorized[position] = factorize(self.columns[position])
        return self._factorized[position]

    def holds_numbers(self, position: int) -> bool:
        """Whether a column is one of numbers, even if some or all are missing or misspelt."""
        if not self.is_text(position):
            return self.columns[position].dtype.kind == "f"
        if plain_iso([str(self.columns[position][0])]) is not None:  # Avoids factorizing dates.
            return False
        distinct = (cell for cell in self.factorize(position)[1] if not is_missing(cell))
        marks = self.options.missing_marks
        sample = [cell for cell in itertools.islice(distinct, 40) if cell not in marks]
        return 2 * sum(map(is_number, sample)) >= len(sample)

    def is_empty(self, position: int) -> bool:
        """Whether every cell of a column is missing."""
        if self.is_text(position):
            return all(map(is_missing, self.factorize(position)[1]))
        return bool(pd.isna(self.columns[position]).all())

    def peek(self, position: int) -> Floats:
        """A column's numbers for inspection: text is NaN, and nothing is logged or refused."""
        if not self.is_text(position):
            return np.asarray(self.columns[position], np.float64)
        codes, distinct = self.factorize(position)
        return np.array([parse_number(cell, self.decimal) for cell in distinct], np.float64)[codes]

    def numbers(self, position: int) -> Floats:
        """A column's numbers, with percent signs applied as the options say."""
        values, signed = self._parsed(position)
        for code in map(parse_number, self.options.missing_marks):
            values = values if code is None else np.where(values == code, np.nan, values)
        if self.options.percent is False:
            return np.where(signed, values * 100, values)
        if self.options.percent or position in self.header.percent:
            self.percent_columns.add(position)
            return np.where(signed, values, values / 100)
        if signed.any():
            self.percent_columns.add(position)
            problem = f", column {self.names[position]!r}, lacks the percent sign of other rows."
            remedy = (
                f"Correct it, or if all numbers are in percent, give {option('percent', True)}."
            )
            self.refuse_rows(~signed & (np.abs(values) > 0), f"{problem} {remedy}")
        return values

    def _parsed(self, position: int) -> tuple[Floats, Any]:
        """The values, and which of them had a percent sign."""
        if not self.is_text(position):
            return self.peek(position), np.False_
        codes, cells = self.factorize(position)
        decimal, marks = self.decimal, self.options.missing_marks
        values = [np.nan if cell in marks else parse_number(cell, decimal) for cell in cells]
        if None in values:
            bad = values.index(None)
            remedy = f"declare it a missing value with {option('missing')}"
            remedy += f", or leave the series out with {option('columns')}"
            if is_number(cells[bad]):
                remedy = f"replace {decimal!r} as the decimal mark with {option('decimal')}"
            problem = f", column {self.names[position]!r}: {cells[bad][:60]!r} is not a number."
            self.refuse_rows(codes == bad, f"{problem} Correct it, or {remedy}.")
        signed = np.array(["%" in cell for cell in cells])
        return np.array(values, dtype=np.float64)[codes], signed[codes]

    @functools.cached_property
    def decimal(self) -> str:
        """The decimal mark of the numbers that are still text."""
        if self.options.decimal:
            return self.options.decimal
        positions = filter(self.is_text, range(len(self.columns)))
        numeric = [self.texts(position) for position in positions if self.holds_numbers(position)]
        by_row = itertools.chain.from_iterable(zip(*numeric, strict=True))
        decimal = proven_decimal(by_row) or self._likely_decimal(numeric)
        if decimal == ",":
            self.log.decide("decimal comma")
        return decimal

    def _likely_decimal(self, columns: list[list[str]]) -> str:
        """The decimal mark when every marked number is like 1,234 or 1.234."""
        for cells in columns:
            marked = next((own for own in cells if _MARK.search(own) and is_number(own)), None)
            if marked is None:
                continue
            mark, other = ".," if "." in marked else ",."
            if any(map(_LONG_WHOLE.fullmatch, cells)):
                return mark  # The column has thousands without a mark.
            beside_hundreds = any(map(_SHORT_WHOLE.fullmatch, cells))
            if mark == "," and beside_hundreds and self.separator == ",":
                return other
            if mark == "," or self.separator == ";" or (beside_hundreds and self.separator != ","):
                raise DataError(
                    f"{self.place(cells.index(marked))}: the {mark!r} in {marked!r} could "
                    f"mark decimals or thousands. Give the decimal mark with "
                    f"{option('decimal', mark)} or {option('decimal', other)}."
                )
        return "."
