"""Every row below the header, as data or as a counted kind of skip."""

import numpy as np

from ...errors import DataError
from ...limits import limits
from ..log import Log, counted
from ..options import ReadOptions, hint
from .grid import Column, Grid
from .header import Row
from .numbers import is_missing
from .structure import Line, Outline, cell_at, outline, sample_of
from .vocabulary import DATE, word


def build_grid(
    lines: list[Line], name: str, options: ReadOptions, log: Log, separator: str = ""
) -> Grid:
    """The table in a file's rows."""
    found = outline(sample_of(lines, options), name, options)
    found.account(log)
    body = _data_lines([line for line in lines if line[0] >= found.first_line], found, name, log)
    limits.check("series_length", len(body), name)
    width = len(found.header.names)
    limits.check("bytes", 8 * width * len(body), name)
    cells = np.full((len(body), width), "", dtype=object)
    for position, (_, row) in enumerate(body):
        cells[position, : len(row)] = row[:width]
    columns: list[Column] = list(cells.T)
    numbers = np.array([number for number, _ in body], dtype=np.int64)
    grid = Grid(name, found.header, columns, numbers, options, log, separator, found.notes)
    grid.empty_lines = [at for at, row in lines if not any(row) and numbers[0] < at < numbers[-1]]
    grid.below = next((row for at, row in lines if at > numbers[-1] and any(row)), [])
    _check_widths(grid, [row for _, row in body])
    return grid


def _data_lines(lines: list[Line], found: Outline, name: str, log: Log) -> list[Line]:
    """The rows of the first table. Spoilt ones are among them, and give an error later."""
    filled = [line for line in lines if any(line[1])]
    log.skip("empty rows", len(lines) - len(filled))
    end = len(filled)
    while end > 1 and _skip_of(filled[end - 1][1], found, is_last=True):
        end -= 1
    body: list[Line] = []
    between: list[Line] = []

    def settle(lines: list[Line], is_last: bool) -> None:
        for number, row in lines:
            if not (kind := _skip_of(row, found, is_last)):
                body.append((number, row))
                continue
            log.skip(kind, 1)
            if kind == "note rows" and found.shape.has_number(row):
                headline, advice = "Notes that hold numbers", "They were skipped."
                log.doubt_file("unread_rows", name, f"line {number}", headline, advice)

    for position, line in enumerate(filled[:end]):
        if not found.shape.fits(line[1]) or line[1] in found.header_rows:
            between.append(line)
            continue
        if between and _starts_another_table(between, line[1], body, found):
            _report_another_table(name, between[-1][0], log)
            log.skip("later rows", len(filled) - position + len(between))
            return body
        if between:
            settle(between, is_last=False)
            between = []
        body.append(line)
    settle(between, is_last=False)
    settle(filled[end:], is_last=True)
    return body


def _skip_of(row: Row, found: Outline, is_last: bool) -> str | None:
    """The kind of skip that a row is; None if it is data, however spoilt."""
    shape = found.shape
    if row in found.header_rows:
        return "repeated header rows"
    if shape.is_last_data(row) if is_last else shape.fits(row):
        return None
    if row[0].startswith(("#", "//")) and not is_missing(row[0]):
        return "note rows"
    if shape.is_total(row):
        return "total rows"
    if shape.looks_like_data(row):
        return None
    if shape.key is None:  # Without dates, only its place tells a note from a spoilt value.
        is_note = is_last or (len(found.header.names) > 1 and not any(row[1:]))
    else:
        is_note = is_last or not shape.has_number(row)
    return "note rows" if is_note else None


def _starts_another_table(between: list[Line], row: Row, body: list[Line], found: Outline) -> bool:
    """Whether `between` heads a new table, and not the next page of this one."""
    if not body or not found.header_rows or len(found.header.names) == 1:
        return False
    key, last = found.shape.key or 0, between[-1][1]
    if last not in found.header_rows:
        corner = cell_at(last, key)
        heads = word(corner) in DATE or corner == cell_at(found.header_rows[-1], key)
        return heads and found.shape.is_wordy(last)
    if all(other in found.header_rows for _, other in between):
        return False
    keys = {cell_at(earlier, key) for _, earlier in body}
    undated = found.shape.key is None and not cell_at(row, key).isdigit()
    return undated or cell_at(row, key) in keys or len(cell_at(row, key)) not in set(map(len, keys))


def _report_another_table(name: str, line: int, log: Log) -> None:
    log.doubt_file(
        "another_table",
        name,
        f"line {line}",
        "Another table follows the first",
        f"Only the first was read; {hint('header', line)} reads the next.",
    )


def _check_widths(grid: Grid, rows: list[Row]) -> None:
    width = len(grid.names)
    for position, row in enumerate(rows):
        if any(row[width:]):
            raise DataError(
                f"{grid.place(position)} has {len(row)} cells where the table has "
                f"{counted(width, 'column')}. Put quotes round numbers that hold the separator, or "
                f"give the right {hint('separator')} or {hint('header')}."
            )
    named = max((at + 1 for at, name in enumerate(grid.names) if name), default=0)
    short = [position for position, row in enumerate(rows) if len(row) < named]
    if short == [len(rows) - 1] and len(rows) > 1:
        raise DataError(
            f"{grid.place(short[0])} has only {len(rows[-1])} of {named} cells, so the file seems "
            "to be cut short. Download or export it again, or remove that line."
        )
    if short:
        grid.log.doubt_file(
            "short_rows",
            grid.place(short[0]),
            f"{counted(len(short), 'row')} in all",
            "Rows with too few cells",
            "Their last columns count as missing; check that no cell was lost further left.",
        )
