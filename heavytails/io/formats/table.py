"""Any file to its header and columns, before anything is made of them."""

from ...errors import DataError
from ..cells.grid import Grid
from ..log import Log
from ..options import ReadOptions
from .columnar import is_columnar, read_columnar
from .frames import read_frame
from .sources import File, is_workbook
from .text import Form, read_text
from .workbook import read_workbook

_UNREAD_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook",
    b"%PDF": "a PDF document",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!\x1a": "a RAR archive",
    b"\x93NUMPY": "a NumPy array",
    b"version https://git-lfs": "a Git LFS pointer to the data",
}


def read_grid(file: File, options: ReadOptions, log: Log, forms: list[Form] | None = None) -> Grid:
    """The table in a file of any format. `forms` is as for `read_text`."""
    if file.frame is not None:
        return read_frame(file.frame, file.name, options, log)
    for signature, what in _UNREAD_FORMATS.items():
        if file.content.startswith(signature):
            raise DataError(f"{file.name} is {what}. Give the table as CSV, .xlsx or Parquet.")
    if is_columnar(file.content):
        return read_columnar(file, options, log)
    if is_workbook(file.content):
        return read_workbook(file, options, log)
    return read_text(file, options, log, [] if forms is None else forms)
