"""One file as a header and columns, which become numbers when they are asked for."""

import functools
import itertools
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...errors import DataError
from ..log import Log, listed
from ..options import ReadOptions, hint
from .dates import SERIAL_ORIGIN, plain_iso
from .header import Header
from .numbers import decimal_marks, is_missing, parse_number, proven_decimal
from .vocabulary import find_name

Floats = NDArray[np.float64]
Column = NDArray[Any] | pd.Categorical | pd.DatetimeIndex  # Floats, text, or timestamps.

_SHORT_WHOLE = re.compile(r"\D*\d{3}\D*")
_LONG_WHOLE = re.compile(r"\D*\d{4,}\D*")


def text_column(cells: "pd.Series[Any]") -> Column:
    """Cells as text. Each distinct one is converted once, as long tables repeat them."""
    codes, distinct = _coded_text(cells)
    return pd.Categorical.from_codes(codes, pd.Index(distinct, dtype=object))


def _coded_text(cells: Any) -> tuple[NDArray[np.intp], list[str]]:
    codes, distinct = pd.factorize(cells)
    written = distinct.tolist()
    stripped = list(map(str.strip, map(str, written)))
    if stripped == written and codes.min(initial=0) == 0:
        return codes, stripped
    merged, texts = pd.factorize(np.array([*stripped, ""], object))
    codes, used = pd.factorize(merged[codes])  # A missing cell has the code -1, and so is "".
    return codes, texts[used].tolist()


@dataclass
class Grid:
    """A file's table. `lines` holds each row's place in the file, counted from 1."""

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
    percent_columns: set[int] = field(default_factory=set)
    serial_origin: str = SERIAL_ORIGIN

    @property
    def names(self) -> list[str]:
        return self.header.names

    def place(self, row: int) -> str:
        """The file and line of a row, for a message."""
        return f"{self.name}, {'line' if self.separator else 'row'} {self.lines[row]}"

    def find(self, name: str, keyword: str) -> int:
        """The position of the column that the option `keyword` names."""
        position = find_name(self.names, str(name))
        if position is None:
            raise DataError(
                f"{self.name} has no column {name!r} for {hint(keyword)}. "
                f"Its columns are {listed(self.names, 12)}."
            )
        return position

    def is_text(self, position: int) -> bool:
        """Whether the cells are still text, be they words, dates or numbers."""
        return self.columns[position].dtype.kind == "O"

    def texts(self, position: int) -> list[str]:
        """A column's cells as text."""
        codes, distinct = self.coded(position)
        cells: list[str] = np.array(distinct, dtype=object)[codes].tolist()
        return cells

    def coded(self, position: int) -> tuple[NDArray[np.intp], list[str]]:
        """Each cell's place among a column's distinct cells, and those as text."""
        column: Any = self.columns[position]
        if self._codings.get(position, (None,))[0] is not column:
            self._codings[position] = column, self._code(column)
        return self._codings[position][1]

    @functools.cached_property
    def _codings(self) -> dict[int, tuple[Column, tuple[NDArray[np.intp], list[str]]]]:
        return {}

    @staticmethod
    def _code(column: Any) -> tuple[NDArray[np.intp], list[str]]:
        if column.dtype.kind == "O":
            return _coded_text(column)
        codes, distinct = pd.factorize(column, use_na_sentinel=False)
        cells = distinct.tolist()
        if column.dtype.kind == "f":
            return codes, ["" if cell != cell else repr(cell).removesuffix(".0") for cell in cells]
        return codes, list(map(str, cells))

    def holds_numbers(self, position: int) -> bool:
        """Whether a column is one of numbers, even if some or all are missing or misspelt."""
        if not self.is_text(position):
            return self.columns[position].dtype.kind == "f"
        if plain_iso([str(self.columns[position][0])]) is not None:  # Spares coding the dates.
            return False
        distinct = (cell for cell in self.coded(position)[1] if not is_missing(cell))
        marks = self.options.missing_marks
        sample = [cell for cell in itertools.islice(distinct, 40) if cell not in marks]
        return 2 * sum(bool(decimal_marks(cell)) for cell in sample) >= len(sample)

    def is_empty(self, position: int) -> bool:
        """Whether every cell of a column is missing."""
        if self.is_text(position):
            return all(map(is_missing, self.coded(position)[1]))
        return bool(pd.isna(self.columns[position]).all())

    def peek(self, position: int) -> Floats:
        """A column's numbers, with NaN for anything else, whatever the options say of values."""
        if not self.is_text(position):
            return np.asarray(self.columns[position], np.float64)
        codes, distinct = self.coded(position)
        return np.array([parse_number(cell, self.decimal) for cell in distinct], np.float64)[codes]

    def numbers(self, position: int) -> Floats:
        """A column's numbers, with percent signs applied as the options say."""
        if self.is_text(position):
            values, signed = self._parsed(position)
        else:
            values, signed = np.asarray(self.columns[position], dtype=np.float64), np.False_
        for code in self._missing_codes:
            values = np.where(values == code, np.nan, values)
        if self.options.percent is False:
            return np.where(signed, values * 100, values)
        if self.options.percent or position in self.header.percent:
            self.percent_columns.add(position)
            return np.where(signed, values, values / 100)
        if signed.any():
            self.percent_columns.add(position)
            self._report_unsigned(position, ~signed & (np.abs(values) > 0))
        return values

    def _parsed(self, position: int) -> tuple[Floats, Any]:
        """The values, and which of them had a percent sign."""
        codes, cells = self.coded(position)
        decimal, marks = self.decimal, self.options.missing_marks
        values = [np.nan if cell in marks else parse_number(cell, decimal) for cell in cells]
        if None in values:
            raise self._not_a_number(position, int(np.argmax(codes == values.index(None))))
        signed = np.array(["%" in cell for cell in cells])
        return np.array(values, dtype=np.float64)[codes], signed[codes]

    def _not_a_number(self, position: int, row: int) -> DataError:
        cell = self.texts(position)[row]
        found = f"{self.place(row)}, column {self.names[position]!r}: {cell[:60]!r}"
        if decimal_marks(cell):
            return DataError(
                f"{found} is not a number with {self.decimal!r} as the decimal mark. "
                f"Correct it, or give the mark with {hint('decimal')}."
            )
        return DataError(
            f"{found} is not a number. Correct it, or declare it a missing value with "
            f"{hint('missing')}. Among several columns of series, {hint('columns')} leaves it out."
        )

    def _report_unsigned(self, position: int, unsigned: NDArray[np.bool_]) -> None:
        if unsigned.any():
            self.log.doubt_file(
                "mixed_percent",
                self.names[position],
                self.place(int(np.argmax(unsigned))),
                "Numbers without a percent sign among numbers with one",
                "They are kept as written; percent=True (--percent) divides them by 100 too.",
            )

    @functools.cached_property
    def _missing_codes(self) -> list[float]:
        marks = self.options.missing_marks
        codes = (parse_number(mark.replace(",", "."), ".") for mark in marks)
        return [code for code in codes if code is not None]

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
            marked = [
                cell for cell in cells if ("." in cell or "," in cell) and decimal_marks(cell)
            ]
            if not marked:
                continue
            mark, other = ".," if "." in marked[0] else ",."
            if any(map(_LONG_WHOLE.fullmatch, cells)):
                return mark  # The column has thousands without a mark.
            beside_hundreds = any(map(_SHORT_WHOLE.fullmatch, cells))
            if mark == "," and beside_hundreds and self.separator == ",":
                return other
            if mark == "," or self.separator == ";" or (beside_hundreds and self.separator != ","):
                raise DataError(
                    f"{self.place(cells.index(marked[0]))}: the {mark!r} in {marked[0]!r} could "
                    f"mark decimals or thousands. Give the decimal mark with "
                    f"{hint('decimal', mark)} or {hint('decimal', other)}."
                )
        return "."
