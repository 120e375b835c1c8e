"""A small file's cells just as they stand, for a reader that knows what to look for in them."""

from collections.abc import Iterator

from ...errors import DataError
from ..cells.structure import Line
from ..log import Log
from ..options import ReadOptions
from .columnar import is_columnar
from .encoding import decoded
from .sources import File, is_workbook
from .table import read_grid
from .text import split_lines
from .workbook import opened_workbook, sheet_lines

_SEPARATORS = ("\t", ";", "|", ",", ":", "=", " ")


def raw_tables(file: File, log: Log) -> Iterator[tuple[str, list[Line]]]:
    """Each way to see the file as lines of cells: with a separator, or with a sheet's name."""
    for separator, lines in _tables(file, log):
        yield separator, [(number, row) for number, row in lines if any(row)]


def _tables(file: File, log: Log) -> list[tuple[str, list[Line]]]:
    if is_columnar(file.content):
        grid = read_grid(file, ReadOptions(), log)
        rows = zip(*map(grid.texts, range(len(grid.names))), strict=True)
        return [(",", list(enumerate([grid.names, *map(list, rows)])))]
    if is_workbook(file.content):
        with opened_workbook(file) as book:
            shown = (sheet for sheet in book.worksheets if sheet.sheet_state == "visible")
            return [(f"sheet {one.title!r}", sheet_lines(one, file.name, log)) for one in shown]
    text, tables, refusal = decoded(file, ReadOptions(), log), [], None
    for separator in _SEPARATORS:
        try:
            tables.append((separator, list(split_lines(text, separator, file.name))))
        except DataError as error:  # Quotes may close under one separator only.
            refusal = error
    if refusal and not tables:
        raise refusal
    return tables
