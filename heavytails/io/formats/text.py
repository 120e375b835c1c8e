"""Delimited text: its separator and its cells."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import DataError
from ...limits import limits
from ..cells.body import build_grid
from ..cells.dates import looks_like_date
from ..cells.grid import Column, Grid
from ..cells.numbers import MISSING_SPELLINGS, decimal_marks, proven_decimal
from ..cells.structure import (
    SAMPLE_ROWS,
    Cell,
    Line,
    Outline,
    cell_type,
    outline,
    probed,
    sample_of,
)
from ..cells.vocabulary import SERIES, word
from ..log import Log
from ..options import NONE, ReadOptions, hint
from .encoding import decoded
from .sources import File, damaged

_SEPARATORS = ("\t", ";", "|", ",")
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[ ,;\t]*(?=\n)', re.IGNORECASE)
_FOREIGN_TEXT = re.compile(r'\s*(?:(<!doctype|<html|<\?xml)|(\[\s*[\[{]|\{\s*"))', re.IGNORECASE)
_WHOLE_LINE_QUOTED = re.compile(r'"(?:[^"]|"")*"')
_UNSPLIT = "\x1f"  # A separator that no file has.
_SNIFFED_LINES, _SNIFFED_CHARACTERS = 40, 300
_LONGEST_QUOTATION = 20  # Lines.
# Older versions of pandas misround numbers of more than 15 digits unless told not to.
_EXACT_FLOATS: dict[str, Any] = (
    {"float_precision": "round_trip"}
    if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    else {}
)
_LONG_NUMBER = re.compile(rb"[\d.]{17}|\d,\d{15}")
_DIGITS = re.compile(r"-?\d+")
_FORMS_KEPT = 8
_FLOAT, _OBJECT = np.dtype(np.float64), np.dtype(object)


class Form(NamedTuple):
    """How a file of plain rows is written. The files of a folder mostly share one."""

    head: str  # The text above the rows.
    first_row: str  # With 0 for each number.
    separator: str
    decimal: str
    outline: Outline
    texts: frozenset[int]
    marks: list[str]  # The missing values seen so far; pandas slows with each that it looks for.


def read_text(file: File, options: ReadOptions, log: Log, forms: list[Form]) -> Grid:
    """The table in a text file. `forms` gathers those that were met, to be tried first."""
    text = decoded(file, options, log)
    for form in (form for form in forms if text.startswith(form.head)):
        is_alike = _row_form(text, len(form.head)) == form.first_row
        if is_alike and (grid := _read_clean(text, form, file.name, options, log)):
            return grid
    if foreign := _FOREIGN_TEXT.match(text):
        what = "a web page or XML" if foreign[1] else "JSON"
        raise DataError(f"{file.name} is {what}, not a table. Give a CSV, Excel or Parquet file.")
    limits.check("series_length", text.count("\n") - SAMPLE_ROWS, file.name)
    text, separator = _with_separator(text, file.name, options)
    if separator not in (",", _UNSPLIT):
        name = {"\t": "tabs", " ": "spaces"}.get(separator, repr(separator))
        log.decide(f"separated by {name}")
    found = _form_of(text, separator, file.name, options)
    if found and (grid := _read_clean(text, found, file.name, options, log)):
        forms[:] = [found, *forms[:_FORMS_KEPT]]
        return grid
    return build_grid(
        list(split_lines(text, separator, file.name)), file.name, options, log, separator
    )


def _raw_lines(text: str) -> Iterator[str]:
    """The lines with their ends, without copying more of the text than is asked for."""
    start = 0
    while start < len(text):
        end = text.find("\n", start) + 1 or len(text)
        yield text[start:end]
        start = end


def _split(lines: Iterator[str] | list[str], separator: str) -> Any:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def split_lines(text: str, separator: str, name: str) -> Iterator[Line]:
    reader = _split(_raw_lines(text), separator)
    number = 1
    try:
        for row in reader:
            spanned = reader.line_num - number
            if spanned > _LONGEST_QUOTATION or (spanned and text.count('"') % 2):
                raise damaged(name, f"a quote on line {number} is never closed")
            yield number, list(map(str.strip, row))
            number = reader.line_num + 1
    except csv.Error as error:
        raise damaged(name, f"line {number} has an unclosed quote or an endless cell") from error
    if text.count('"') % 2 and text[text.rfind("\n") + 1 :].count('"') % 2:
        raise damaged(name, "it ends inside a quotation")


def _with_separator(text: str, name: str, options: ReadOptions) -> tuple[str, str]:
    """The separator, and the text without any wrapping that hid it."""
    declared = _SEPARATOR_LINE.match(text)
    if declared:
        text = text[declared.end() :]
    if options.delimiter or declared:
        separator = options.delimiter or (declared[1] if declared else ",")
        return text, _UNSPLIT if separator == NONE else separator
    from_header = itertools.islice(_raw_lines(text), max((options.header or 0) - 1, 0), None)
    lines = list(itertools.islice(filter(None, map(str.strip, from_header)), SAMPLE_ROWS))
    separator = _guess_separator(lines, name, options)
    if separator is None and lines and all(map(_WHOLE_LINE_QUOTED.fullmatch, lines[-5:])):
        # A spreadsheet that failed to split the lines saves each as one quoted cell.
        unwrapped = "\n".join("".join(row) for _, row in split_lines(text, _UNSPLIT, name))
        if len(unwrapped) < len(text) - len(lines):
            return _with_separator(unwrapped, name, options)
    return text, separator or ","


def _guess_separator(lines: list[str], name: str, options: ReadOptions) -> str | None:
    """The separator that leaves the largest share of cells as numbers and dates."""
    data = [line[:_SNIFFED_CHARACTERS] for line in lines if re.search(r"\d", line)]
    data = data[-_SNIFFED_LINES:]
    shares = {mark: _value_share(data, mark) for mark in (*_SEPARATORS, _UNSPLIT, " ")}
    shares[" "] *= 0.6  # Spaces also stand inside dates, names and notes.
    if len({line.partition(" ")[2] for line in data}) == 1 < len(data):
        shares[" "] = 0.0  # A unit after each number, as in "174 cm".
    best = max(shares, key=shares.__getitem__)
    if best == "," and shares[_UNSPLIT] > 0.9 * shares[","]:
        return _comma_or_one_column(lines, name, options)
    return best if shares[best] else None


def _value_share(lines: list[str], separator: str) -> float:
    total = 0.0
    for line in lines:
        if separator in line or separator == _UNSPLIT:
            cells = [cell.strip() for cell in next(_split([line], separator))]
            types = [cell_type(cell) for cell in cells]
            if len(cells) > 1 or separator == _UNSPLIT:
                total += 1 - types.count(Cell.TEXT) / len(cells)
    return total


def _comma_or_one_column(lines: list[str], name: str, options: ReadOptions) -> str:
    """Lines such as 174,5 are one number or two. The header tells, if there is one."""
    first = next(i for i, line in enumerate(lines) if decimal_marks(line) or i == len(lines) - 1)
    if first:
        return "," if "," in lines[first - 1] and options.decimal != "," else _UNSPLIT
    if options.decimal == "," or any(re.match(r"-0,|.*,0\d", line) for line in lines):
        return _UNSPLIT
    raise DataError(
        f"{name}: lines such as {lines[first]!r} could be one number or several. Give "
        f"{hint('separator', NONE)} for one, or {hint('separator', ',')} for several."
    )


def _row_form(text: str, start: int) -> str:
    return _DIGITS.sub("0", text[start : start + _SNIFFED_CHARACTERS].partition("\n")[0])


def _form_of(text: str, separator: str, name: str, options: ReadOptions) -> Form | None:
    """The form of the first rows, if pandas' parser can read it."""
    skipped = max((options.header or 0) - 1, 0)
    filled = (line for line in split_lines(text, separator, name) if line[0] > skipped and line[1])
    sample = sample_of(list(itertools.islice(filled, SAMPLE_ROWS)), options)
    found = outline(sample, name, options)
    rows = [row for number, row in sample if number >= found.first_line]
    cells = [row[at] for row in rows for at in found.shape.numeric if at < len(row)]
    decimal = options.decimal or proven_decimal(cells, 20) or ("." if separator == "," else None)
    if decimal is None or decimal == separator or separator == " " or not separator.isascii():
        return None
    head = "".join(itertools.islice(_raw_lines(text), found.first_line - 1))
    texts = frozenset((*found.shape.texts, *_label_columns(found, options)))
    marks = [*{""}.union(*rows).intersection(MISSING_SPELLINGS)]
    return Form(head, _row_form(text, len(head)), separator, decimal, found, texts, marks)


def _read_clean(text: str, form: Form, name: str, options: ReadOptions, log: Log) -> Grid | None:
    """The table by pandas' fast parser, if every line is a full row of plain numbers."""
    found, separator, width = form.outline, form.separator, len(form.outline.header.names)
    body = text[len(form.head) :].rstrip("\n").encode()
    codes = np.frombuffer(body, np.uint8)
    length = int(np.count_nonzero(codes == ord("\n"))) + 1
    if np.count_nonzero(codes == ord(separator)) != length * (width - 1):
        return None
    last = body[body.rfind(b"\n") + 1 :].decode()
    cells = [cell.strip() for cell in next(_split([last], separator))]
    if len(cells) != width or not found.shape.is_last_data(cells):
        return None
    limits.check("series_length", length, name)
    columns = _typed_columns(body, form)
    if columns is None or len(columns[0]) != length or not _keys_are_dates(columns, found):
        return None
    if form.decimal == ",":
        log.decide("decimal comma")
    found.account(log)
    lines = np.arange(found.first_line, found.first_line + length)
    return Grid(name, found.header, columns, lines, options, log, separator, found.notes)


def _label_columns(found: Outline, options: ReadOptions) -> list[int]:
    """Columns that stay text, so that the tickers NA and 0700 survive."""
    chosen = {str(name).casefold() for name in (options.series_column, options.date_column) if name}
    names = found.header.names
    labels = [at for at in probed(len(names)) if word(names[at]) in SERIES and names[at]]
    return labels + [at for at, name in enumerate(names) if name.casefold() in chosen]


def _typed_columns(body: bytes, form: Form) -> list[Column] | None:
    def parse(**settings: Any) -> dict[Any, Any]:
        frame = pd.read_csv(
            io.BytesIO(body),
            sep=form.separator,
            header=None,
            skipinitialspace=b" " in body,
            keep_default_na=False,
            low_memory=len(body) > 1 << 25,
            **settings,
        )
        return {at: cells.values for at, cells in frame.items()}

    width = len(form.outline.header.names)
    types: dict[int, Any] = {at: _OBJECT if at in form.texts else _FLOAT for at in range(width)}
    if len(form.texts) > 1 and form.outline.shape.key is not None and len(body) > 1 << 20:
        types[form.outline.shape.key] = "category"  # A long table repeats its dates.
    exact = _EXACT_FLOATS if _EXACT_FLOATS and _LONG_NUMBER.search(body[:50_000]) else {}
    try:
        columns = parse(dtype=types, decimal=form.decimal, na_values=form.marks, **exact)
    except ValueError:
        if len(form.marks) == len(MISSING_SPELLINGS):
            return None
        form.marks[:] = MISSING_SPELLINGS
        return _typed_columns(body, form)
    if len(columns) != width:
        return None
    if any(form.marks) and any(pd.isna(columns[at]).any() for at in form.texts):
        columns |= parse(dtype=_OBJECT, na_filter=False, usecols=[*form.texts])  # NA is a ticker.
    return list(columns.values())


def _keys_are_dates(columns: list[Column], found: Outline) -> bool:
    """False if notes or totals stand amid the rows. Bad dates are left to the date parser."""
    if found.shape.key is None:
        # Dates may be numbers; then a row of bare separators would be a row without a date.
        return len(columns) == 1 or not (pd.isna(columns[0]) & pd.isna(columns[-1])).any()
    dates = columns[found.shape.key]
    keys: list[Any] = (dates.unique() if isinstance(dates, pd.Categorical) else dates).tolist()
    try:
        if min(keys) >= "0" and max(keys) < ":":  # All start with a digit.
            return True
        return all(key[:1].isdigit() or looks_like_date(key.strip()) for key in set(keys))
    except TypeError:  # One is missing.
        return False
