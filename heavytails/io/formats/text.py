"""Delimited text: its separator and its cells.

A file of plain, full rows goes to pandas' C parser. Any other is split by the `csv` module.
"""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...arguments import option
from ...errors import DataError
from ...limits import limits
from ..cells.body import build_grid
from ..cells.dates import looks_like_date
from ..cells.grid import Column, Grid
from ..cells.numbers import MISSING_SPELLINGS, is_number, proven_decimal
from ..cells.structure import SAMPLE_ROWS, Line, TextSchema, cell_type, infer_schema, label_columns
from ..log import Log
from ..options import NONE, ReadOptions
from .encoding import decode
from .sources import File, damaged

_SEPARATORS = ("\t", ";", "|", ",")
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[ ,;\t]*(?=\n)', re.IGNORECASE)
_FOREIGN_TEXT = re.compile(r'\s*(?:(<!doctype|<html|<\?xml)|(\[\s*[\[{]|\{\s*"))', re.IGNORECASE)
_WHOLE_LINE_QUOTED = re.compile(r'"(?:[^"]|"")*"')
_UNSPLIT = "\x1f"  # A separator that no file has.
_SNIFFED_LINES, _SNIFFED_CHARACTERS = 40, 300
_LONGEST_QUOTATION = 20  # Lines.
# Older versions of pandas misround numbers of more than 15 digits unless told not to.
_ROUNDS_BADLY = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_LONG_NUMBER = re.compile(rb"[\d.]{17}|\d,\d{15}")
_LINE = re.compile(r".+\n?|\n")
_DIGITS = re.compile(r"-?\d+")
_DIALECTS_KEPT = 8
_FLOAT, _OBJECT = np.dtype(np.float64), np.dtype(object)


class Dialect(NamedTuple):
    """What pandas' parser must be told about a file. The files of a folder mostly share one."""

    head: str  # The text above the rows.
    first_row: str  # With 0 for each number.
    separator: str
    decimal: str
    schema: TextSchema
    texts: frozenset[int]  # The columns that are not parsed as floats.
    marks: list[str]  # The missing values seen so far; pandas slows with each that it looks for.


def read_text(file: File, options: ReadOptions, log: Log, dialects: list[Dialect]) -> Grid:
    """The table in a text file. `dialects` caches those of earlier files, to be tried first."""
    text = decode(file, options.encoding, log)
    for dialect in (dialect for dialect in dialects if text.startswith(dialect.head)):
        is_alike = _row_template(text, len(dialect.head)) == dialect.first_row
        if is_alike and (grid := _by_pandas(text, dialect, file.name, options, log)):
            return grid
    if foreign := _FOREIGN_TEXT.match(text):
        what = "a web page or XML" if foreign[1] else "JSON"
        raise DataError(f"{file.name} is {what}, not a table. Give a CSV, Excel or Parquet file.")
    limits.check("series_length", text.count("\n") - SAMPLE_ROWS, file.name)
    text, separator = _with_separator(text, file.name, options)
    if separator not in (",", _UNSPLIT):
        name = {"\t": "tabs", " ": "spaces"}.get(separator, repr(separator))
        log.decide(f"separated by {name}")
    sniffed = _sniff_dialect(text, separator, file.name, options)
    if sniffed and (grid := _by_pandas(text, sniffed, file.name, options, log)):
        dialects[:] = [sniffed, *dialects[:_DIALECTS_KEPT]]
        return grid
    lines = list(_split_lines(text, separator, file.name))
    return build_grid(lines, file.name, options, log, separator)


def split_each_way(file: File, log: Log) -> dict[str, list[Line]]:
    """The lines under each separator that a list of names and numbers may have."""
    text, tables, errors = decode(file, None, log), {}, []
    for separator in (*_SEPARATORS, ":", "=", " "):
        try:
            tables[separator] = list(_split_lines(text, separator, file.name))
        except DataError as error:  # Quotes may close under one separator only.
            errors.append(error)
    if not tables:
        raise errors[-1]
    return tables


def _raw_lines(text: str) -> Iterator[str]:
    """The lines with their ends, without copying more of the text than is asked for."""
    return (line[0] for line in _LINE.finditer(text))


def _split(lines: Iterator[str] | list[str], separator: str) -> Any:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _cells_of(line: str, separator: str) -> list[str]:
    return [cell.strip() for cell in next(_split([line], separator))]


def _split_lines(text: str, separator: str, name: str) -> Iterator[Line]:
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
    """The text, without a line such as "sep=;" or quotes around whole lines, and its separator."""
    declared = _SEPARATOR_LINE.match(text)
    if declared:
        text = text[declared.end() :]
    if given := options.delimiter or (declared[1] if declared else ""):
        return text, _UNSPLIT if given == NONE else given
    from_header = itertools.islice(_raw_lines(text), max((options.header or 0) - 1, 0), None)
    lines = list(itertools.islice(filter(None, map(str.strip, from_header)), SAMPLE_ROWS))
    separator = _guess_separator(lines, name, options)
    if separator is None and lines and all(map(_WHOLE_LINE_QUOTED.fullmatch, lines[-5:])):
        # A spreadsheet that failed to split the lines saves each as one quoted cell.
        unwrapped = "\n".join("".join(row) for _, row in _split_lines(text, _UNSPLIT, name))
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
    """The share of a line's cells that are not text, summed over the lines that are split."""
    total = 0.0
    for line in lines:
        if separator in line or separator == _UNSPLIT:
            cells = _cells_of(line, separator)
            if len(cells) > 1 or separator == _UNSPLIT:
                total += 1 - [*map(cell_type, cells)].count("text") / len(cells)
    return total


def _comma_or_one_column(lines: list[str], name: str, options: ReadOptions) -> str:
    """Lines such as 174,5 are one number or two. The header tells, if there is one."""
    first = next(i for i, line in enumerate(lines) if is_number(line) or i == len(lines) - 1)
    if first:
        return "," if "," in lines[first - 1] and options.decimal != "," else _UNSPLIT
    if options.decimal == "," or any(re.match(r"-0,|.*,0\d", line) for line in lines):
        return _UNSPLIT
    raise DataError(
        f"{name}: lines such as {lines[first]!r} could be one number or several. Give "
        f"{option('separator', NONE)} for one, or {option('separator', ',')} for several."
    )


def _row_template(text: str, start: int) -> str:
    """The line at `start` with 0 for each number, by which two files' rows are compared."""
    return _DIGITS.sub("0", text[start : start + _SNIFFED_CHARACTERS].partition("\n")[0])


def _sniff_dialect(text: str, separator: str, name: str, options: ReadOptions) -> Dialect | None:
    """The dialect of the first rows, if pandas' parser can read it."""
    schema = infer_schema(_split_lines(text, separator, name), name, options)
    cells = [row[at] for row in schema.sample for at in schema.pattern.numeric if at < len(row)]
    decimal = options.decimal or proven_decimal(cells, 20) or ("." if separator == "," else None)
    if decimal is None or decimal == separator or separator == " " or not separator.isascii():
        return None
    head = "".join(itertools.islice(_raw_lines(text), schema.first_line - 1))
    # Labels stay text, so that the tickers NA and 0700 survive.
    texts = frozenset((*schema.pattern.texts, *label_columns(schema.header.names, options)))
    marks = [*{""}.union(*schema.sample).intersection(MISSING_SPELLINGS)]
    schema.sample.clear()  # It is large in a wide file, and the dialect is kept.
    return Dialect(head, _row_template(text, len(head)), separator, decimal, schema, texts, marks)


def _by_pandas(
    text: str, dialect: Dialect, name: str, options: ReadOptions, log: Log
) -> Grid | None:
    """The table by pandas' fast parser, if every line is a full row of plain numbers."""
    schema, separator, width = dialect.schema, dialect.separator, len(dialect.schema.header.names)
    body = text[len(dialect.head) :].rstrip("\n").encode()
    codes = np.frombuffer(body, np.uint8)
    length = int(np.count_nonzero(codes == ord("\n"))) + 1
    if np.count_nonzero(codes == ord(separator)) != length * (width - 1):
        return None
    cells = _cells_of(body[body.rfind(b"\n") + 1 :].decode(), separator)
    if len(cells) != width or not schema.pattern.is_last_data(cells):
        return None
    limits.check("series_length", length, name)
    columns = _typed_columns(body, dialect)
    if columns is None or len(columns[0]) != length or not _keys_are_dates(columns, schema):
        return None
    if dialect.decimal == ",":
        log.decide("decimal comma")
    log.skip("title rows", schema.title_count)
    lines = np.arange(schema.first_line, schema.first_line + length)
    return Grid(name, schema.header, columns, lines, options, log, separator, schema.notes)


def _typed_columns(body: bytes, dialect: Dialect) -> list[Column] | None:
    """The columns as floats and text; None if a cell that should be a number is not."""

    def parse(**settings: Any) -> dict[Any, Any]:
        frame = pd.read_csv(
            io.BytesIO(body),
            sep=dialect.separator,
            header=None,
            skipinitialspace=b" " in body,
            keep_default_na=False,
            low_memory=len(body) > 1 << 25,
            **settings,
        )
        return {at: cells.values for at, cells in frame.items()}

    width = len(dialect.schema.header.names)
    types: dict[int, Any] = {at: _OBJECT if at in dialect.texts else _FLOAT for at in range(width)}
    if len(dialect.texts) > 1 and dialect.schema.pattern.key is not None and len(body) > 1 << 20:
        # A long table repeats its dates and tickers, so each is made into a string only once.
        tickers = label_columns(dialect.schema.header.names, ReadOptions())
        types |= dict.fromkeys([dialect.schema.pattern.key, *tickers], "category")
    is_long = _ROUNDS_BADLY and _LONG_NUMBER.search(body[:50_000])
    exact = {"float_precision": "round_trip"} if is_long else {}
    try:
        columns = parse(dtype=types, decimal=dialect.decimal, na_values=dialect.marks, **exact)
    except (ValueError, TypeError):  # The second if a chunk of a large file has no categories.
        if len(dialect.marks) == len(MISSING_SPELLINGS):
            return None
        dialect.marks[:] = MISSING_SPELLINGS
        return _typed_columns(body, dialect)
    if len(columns) != width:
        return None
    if any(dialect.marks) and any(pd.isna(columns[at]).any() for at in dialect.texts):
        # NA is a ticker, so the text is read again without marks for missing values.
        columns |= parse(dtype=_OBJECT, na_filter=False, usecols=[*dialect.texts])
    return list(columns.values())


def _keys_are_dates(columns: list[Column], schema: TextSchema) -> bool:
    """False if notes or totals stand amid the rows. Bad dates are left to the date parser."""
    if schema.pattern.key is None:
        # Dates may be numbers; then a row of bare separators would be a row without a date.
        return len(columns) == 1 or not (pd.isna(columns[0]) & pd.isna(columns[-1])).any()
    dates = columns[schema.pattern.key]
    keys: list[Any] = (dates.unique() if isinstance(dates, pd.Categorical) else dates).tolist()
    try:
        if min(keys) >= "0" and max(keys) < ":":  # All start with a digit.
            return True
        return all(key[:1].isdigit() or looks_like_date(key.strip()) for key in set(keys))
    except TypeError:  # One is missing.
        return False
