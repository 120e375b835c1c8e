"""Classifies every row below the header as data, or as a kind of row that is skipped."""

import numpy as np

from ...arguments import option
from ...errors import DataError
from ...limits import limits
from ..log import Log, counted
from ..options import ReadOptions
from .grid import Grid
from .header import Row
from .numbers import is_missing
from .structure import Line, TextSchema, check_has_rows, infer_schema
from .vocabulary import DATE, word


def build_grid(
    lines: list[Line], name: str, options: ReadOptions, log: Log, separator: str = ""
) -> Grid:
    """The table in a file's rows."""
    schema = infer_schema(lines, name, options)
    log.skip("title rows", schema.title_count)
    body = _data_lines([line for line in lines if line[0] >= schema.first_line], schema, name, log)
    check_has_rows(len(body), name)
    limits.check("series_length", len(body), name)
    width = len(schema.header.names)
    limits.check("bytes", 8 * width * len(body), name)
    cells = np.full((len(body), width), "", dtype=object)
    for position, (_, row) in enumerate(body):
        cells[position, : len(row)] = row[:width]
    numbers = np.array([number for number, _ in body], dtype=np.int64)
    grid = Grid(name, schema.header, [*cells.T], numbers, options, log, separator, schema.notes)
    grid.empty_lines = [at for at, row in lines if not any(row) and numbers[0] < at < numbers[-1]]
    grid.below = next((row for at, row in lines if at > numbers[-1] and any(row)), [])
    _check_widths(grid, [row for _, row in body])
    return grid


def _data_lines(lines: list[Line], schema: TextSchema, name: str, log: Log) -> list[Line]:
    """The rows of the first table. Malformed ones are among them, and give an error later."""
    filled = [line for line in lines if any(line[1])]
    log.skip("empty rows", len(lines) - len(filled))
    end = len(filled)
    while end > 1 and _skip_of(filled[end - 1][1], schema, is_last=True):
        end -= 1
    body: list[Line] = []
    between: list[Line] = []  # The rows since the last one that fitted the pattern.

    def keep_or_skip(lines: list[Line], is_last: bool = False) -> None:
        for number, row in lines:
            if not (kind := _skip_of(row, schema, is_last)):
                body.append((number, row))
                continue
            log.skip(kind, 1)
            if kind == "note rows" and schema.pattern.has_number(row):
                log.warn("unread_rows", name, f"line {number}")

    for position, line in enumerate(filled[:end]):
        if not schema.pattern.fits(line[1]) or line[1] in schema.header_rows:
            between.append(line)
            continue
        if between and _starts_another_table(between, line[1], body, schema):
            header = between[-1][0]
            log.warn("another_table", name, f"line {header}; {option('header', header)} reads it")
            log.skip("later rows", len(filled) - position + len(between))
            return body
        keep_or_skip(between)
        between.clear()
        body.append(line)
    keep_or_skip(between)
    keep_or_skip(filled[end:], is_last=True)
    return body


def _skip_of(row: Row, schema: TextSchema, is_last: bool) -> str | None:
    """The kind of skip that a row is; None if it is data, however malformed."""
    pattern = schema.pattern
    if row in schema.header_rows:
        return "repeated header rows"
    if pattern.is_last_data(row) if is_last else pattern.fits(row):
        return None
    if row[0].startswith(("#", "//")) and not is_missing(row[0]):
        return "note rows"
    if pattern.is_total(row):
        return "total rows"
    if pattern.looks_like_data(row):
        return None
    if pattern.key is None:  # Without dates, only its place tells a note from a malformed value.
        is_note = is_last or (len(schema.header.names) > 1 and not any(row[1:]))
    else:
        is_note = is_last or not pattern.has_number(row)
    return "note rows" if is_note else None


def _starts_another_table(
    between: list[Line], row: Row, body: list[Line], schema: TextSchema
) -> bool:
    """Whether `between` heads a new table, and not the next page of this one."""
    if not body or not schema.header_rows or len(schema.header.names) == 1:
        return False
    label, last = schema.pattern.label, between[-1][1]
    if last not in schema.header_rows:
        heads = word(label(last)) in DATE or label(last) == label(schema.header_rows[-1])
        return heads and schema.pattern.is_mostly_text(last)
    if all(other in schema.header_rows for _, other in between):
        return False
    labels = {label(earlier) for _, earlier in body}
    undated = schema.pattern.key is None and not label(row).isdigit()
    return undated or label(row) in labels or len(label(row)) not in set(map(len, labels))


def _check_widths(grid: Grid, rows: list[Row]) -> None:
    width = len(grid.names)
    for position, row in enumerate(rows):
        if any(row[width:]):
            raise DataError(
                f"{grid.place(position)} has {len(row)} cells where the table has "
                f"{counted(width, 'column')}. Put quotes round numbers that hold the separator, or "
                f"give the right {option('separator')} or {option('header')}."
            )
    named = max((at + 1 for at, name in enumerate(grid.names) if name), default=0)
    short = [position for position, row in enumerate(rows) if len(row) < named]
    if short == [len(rows) - 1] and len(rows) > 1:
        raise DataError(
            f"{grid.place(short[0])} has only {len(rows[-1])} of {named} cells, so the file seems "
            "to be cut short. Download or export it again, or remove that line."
        )
    if short:
        grid.log.warn("short_rows", grid.place(short[0]), f"{counted(len(short), 'row')} in all")
