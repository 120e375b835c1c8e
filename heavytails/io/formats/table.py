"""Tells a file's format from its content, and hands the file to that format's reader."""

from ...errors import DataError
from ..cells.grid import Grid
from ..cells.structure import Line
from ..log import Log
from ..options import ReadOptions
from .columnar import is_columnar, read_columnar, read_frame
from .sources import File, is_workbook
from .text import Dialect, read_text, split_each_way
from .workbook import lines_by_sheet, read_workbook

_UNREAD_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook",
    b"%PDF": "a PDF document",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!\x1a": "a RAR archive",
    b"\x93NUMPY": "a NumPy array",
    b"version https://git-lfs": "a Git LFS pointer to the data",
}


def read_grid(file: File, options: ReadOptions, log: Log, dialects: list[Dialect]) -> Grid:
    """The table in a file of any format. `dialects` is as for `read_text`."""
    if file.frame is not None:
        return read_frame(file, options, log)
    for signature, what in _UNREAD_FORMATS.items():
        if file.content.startswith(signature):
            raise DataError(f"{file.name} is {what}. Give the table as CSV, .xlsx or Parquet.")
    if is_columnar(file.content):
        return read_columnar(file, options, log)
    if is_workbook(file.content):
        return read_workbook(file, options, log)
    return read_text(file, options, log, dialects)


def read_lines(file: File, log: Log) -> dict[str, list[Line]]:
    """A small file's rows before any schema is inferred, for each separator or each sheet."""
    if is_columnar(file.content):
        grid = read_columnar(file, ReadOptions(), log)
        rows = zip(*map(grid.texts, range(len(grid.names))), strict=True)
        return {",": list(enumerate([grid.names, *map(list, rows)]))}
    return lines_by_sheet(file, log) if is_workbook(file.content) else split_each_way(file, log)
