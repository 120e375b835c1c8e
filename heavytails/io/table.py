"""Any file to its header and columns, before anything is made of them."""

from typing import Any

import pandas as pd

from ..errors import DataError
from .columnar import read_parquet
from .doubts import Log
from .grid import Grid
from .options import ReadOptions
from .sources import File, Input, as_inputs, is_workbook, label_of, open_files
from .text import read_text
from .workbook import read_workbook

_UNREAD_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook",
    b"%PDF": "a PDF document",
    b"ARROW1": "a Feather file",
    b"\x28\xb5\x2f\xfd": "packed with Zstandard",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!\x1a": "a RAR archive",
    b"\x93NUMPY": "a NumPy array",
    b"version https://git-lfs": "a Git LFS pointer to the data",
}


def read_grid(file: File, options: ReadOptions, log: Log) -> Grid:
    """The table in a file of any format."""
    for signature, what in _UNREAD_FORMATS.items():
        if file.content.startswith(signature):
            raise DataError(f"{file.name} is {what}. Give the table as CSV, .xlsx or Parquet.")
    if file.content.startswith(b"PAR1\x15") or file.content.endswith(b"\x00PAR1"):
        return read_parquet(file, options, log)
    if is_workbook(file.content):
        return read_workbook(file, options, log)
    return read_text(file, options, log)


def read_numbers(path: Input, **keywords: Any) -> pd.DataFrame:
    """One file's table in its own order, indexed by line: floats, or text where cells are words.

    `keywords` are those of `read_returns` that say how cells are written, such as `decimal`.
    """
    inputs, log = as_inputs(path), Log()
    file, *others = open_files(inputs)
    if others:
        raise DataError(f"{label_of(inputs)} holds {len(others) + 1} files. Give just one.")
    grid = read_grid(file, ReadOptions(**keywords), log)
    kept = [at for at, name in enumerate(grid.names) if name or not grid.is_empty(at)]
    cells = {at: grid.numbers(at) if grid.holds_numbers(at) else grid.texts(at) for at in kept}
    frame = pd.DataFrame(cells, index=pd.Index(grid.lines, name="line"))
    frame.columns = pd.Index([grid.names[at] for at in kept])
    log.warn(stacklevel=2)
    return frame.dropna(how="all")
