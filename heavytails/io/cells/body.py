"""The rows of data, without the notes, totals and further tables among and below them."""

import re

import numpy as np

from ...errors import DataError
from ...limits import limits
from ..doubts import Log, counted
from ..options import ReadOptions, hint
from .grid import Column, Grid
from .header import Row
from .structure import Line, Outline, Shape, cell_at, outline, sample_of
from .vocabulary import DATE, TOTAL, word

_MISTYPED_VALUE = re.compile(r"[-+]?\d\S*(?: [\d:]+)?")


def build_grid(
    lines: list[Line], name: str, options: ReadOptions, log: Log, separator: str = ""
) -> Grid:
    """The table in a file's rows."""
    found = outline(sample_of(lines, options), name, options)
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
    """The rows of the first table, without the notes, totals and repeated headers among them."""
    shape = found.shape
    filled = [line for line in lines if any(line[1])]
    end = len(filled)
    while end > 1 and _is_footer(filled[end - 1][1], shape):
        end -= 1
    skipped = len(filled) - end
    body: list[Line] = []
    between: list[Line] = []
    for line in filled[:end]:
        if not shape.fits(line[1]) or line[1] in found.header_rows:
            between.append(line)
            continue
        if between and _starts_another_table(between, line[1], body, found):
            _report_another_table(name, between[-1][0], log)
            return body
        spoilt = [other for other in between if not _is_note(other[1], found)]
        skipped += len(between) - len(spoilt)
        body += [*spoilt, line]
        between = []
    body += between
    if skipped:
        log.decide(f"{counted(skipped, 'line')} of notes or totals skipped")
    return body


def _is_footer(row: Row, shape: Shape) -> bool:
    if shape.is_last_data(row):
        return False
    return not _MISTYPED_VALUE.fullmatch(cell_at(row, shape.key or 0))


def _is_note(row: Row, found: Outline) -> bool:
    """Whether a row amid the data can be skipped. Any other is kept, and gives an error."""
    if row in found.header_rows or row[0].startswith(("#", "//")) or word(row[0]) in TOTAL:
        return True
    if found.shape.key is not None:
        return not found.shape.has_number(row)
    return len(found.header.names) > 1 and not any(row[1:])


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
