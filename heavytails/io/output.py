"""A table of results to a file, in the format that its extension names."""

import functools
import io
import json
import math
import os
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import DataError, import_extra, printable
from .atomic import STANDARD_STREAM, PathLike, written_whole

_COMPRESSIONS = (".gz", ".bz2", ".xz", ".zip")
_PACKAGES = {".parquet": "pyarrow", ".pq": "pyarrow", ".xlsx": "openpyxl"}
_SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384
_FORMULA_START = re.compile(r"\s*[=+\-@]|[\t\r]")
_ILLEGAL_IN_WORKBOOKS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def check_format(path: PathLike) -> str:
    """The extension that sets the format. Refuses one that is unknown or whose extra is missing."""
    if os.fspath(path) == STANDARD_STREAM:
        return ".csv"
    name = Path(Path(path).name.lower())
    compressed = name.suffix in _COMPRESSIONS
    suffix = (Path(name.stem).suffix or ".csv") if compressed else name.suffix
    if suffix not in ((".csv", ".tsv") if compressed else _WRITERS):
        raise DataError(
            f"Cannot tell which format to write from the name {path}. End it in .csv, .tsv, "
            '.json, .parquet, .xlsx or .csv.gz, or give "-" for CSV on standard output.'
        )
    if suffix in _PACKAGES:
        import_extra(_PACKAGES[suffix], "io", f"Writing a {suffix} file")
    return suffix


def write_table(frame: pd.DataFrame, path: PathLike) -> None:
    """Write `frame`, whole or not at all. An index that is more than a row count is written too."""
    writer = _WRITERS[check_format(path)]
    table = _flattened(frame)
    if os.fspath(path) == STANDARD_STREAM:
        _to_standard_output(formula_safe(table).to_csv(index=False, lineterminator="\n"))
        return
    with written_whole(path) as draft:
        writer(table, draft)


def _to_standard_output(text: str) -> None:
    """A pipe gets UTF-8, as a file does, whatever the system's code page."""
    if sys.stdout.isatty() or not hasattr(sys.stdout, "buffer"):
        sys.stdout.write(printable(text) if sys.stdout.isatty() else text)
        return
    sys.stdout.flush()
    # In pieces, as one long write to a closed pipe can end early without an error.
    sys.stdout.buffer.writelines(io.BytesIO(text.encode(errors="backslashreplace")))
    sys.stdout.buffer.flush()


def _flattened(frame: pd.DataFrame) -> pd.DataFrame:
    """One row of text names, no index, and tuples of flags as text."""
    unnamed_count = frame.index.names == [None] and frame.index.dtype.kind in "iu"
    repeats_columns = all(name in frame.columns for name in frame.index.names)
    table = frame.reset_index(drop=unnamed_count or repeats_columns)
    table.columns = pd.Index([str(_joined(name, " ")).strip() for name in table.columns])
    table.attrs = {}
    return _map_text(table, _joined)


def _joined(cell: object, separator: str = ", ") -> object:
    return separator.join(map(str, cell)) if isinstance(cell, tuple | list) else cell


def _map_text(table: pd.DataFrame, change: Callable[[Any], Any]) -> pd.DataFrame:
    """Apply `change` to the cells of every column that can hold text."""
    table = table.copy(deep=False)
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind in "OU":
            cells = table.iloc[:, position].astype(object)
            table.isetitem(position, cells.map(change).array)
    return table


def _escape_formula(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA_START.match(cell) else cell


def formula_safe(table: pd.DataFrame) -> pd.DataFrame:
    """Put an apostrophe before any text that a spreadsheet would run as a formula."""
    return _map_text(table, _escape_formula).rename(columns=_escape_formula)


def _write_csv(table: pd.DataFrame, path: Path, separator: str = ",") -> None:
    formula_safe(table).to_csv(path, sep=separator, index=False, lineterminator="\n")


def _plain(cell: Any) -> Any:
    """A cell as JSON and workbooks can hold it: they have neither NaN nor infinity."""
    if isinstance(cell, np.generic):
        cell = cell.item()
    if isinstance(cell, float) and math.isinf(cell):
        return "Infinity" if cell > 0 else "-Infinity"
    return None if pd.isna(cell) is True else cell


def _as_text(cell: Any) -> str:
    return cell.isoformat() if hasattr(cell, "isoformat") else str(cell)


def _write_json(table: pd.DataFrame, path: Path) -> None:
    """A list of records. `DataFrame.to_json` would round digits and turn infinity into null."""
    encode = json.JSONEncoder(allow_nan=False, ensure_ascii=False, default=_as_text).encode
    names = list(table.columns)
    with path.open("w", encoding="utf-8") as file:
        file.write("[")
        for number, row in enumerate(table.itertuples(index=False, name=None)):
            record = dict(zip(names, map(_plain, row), strict=True))
            file.write((",\n" if number else "\n") + encode(record))
        file.write("\n]\n")


def _write_parquet(table: pd.DataFrame, path: Path) -> None:
    for position, dtype in enumerate(table.dtypes):
        cells = table.iloc[:, position]
        # A Parquet column has one type, but series may be named by both numbers and text.
        if dtype.kind == "O" and pd.api.types.infer_dtype(cells).startswith("mixed"):
            table.isetitem(position, cells.map(str, na_action="ignore").array)
    table.to_parquet(path, engine="pyarrow", index=False)


def _write_excel(table: pd.DataFrame, path: Path) -> None:
    if len(table) >= _SHEET_ROWS or table.shape[1] > _SHEET_COLUMNS:
        raise DataError(
            f"A table of {len(table):,} rows and {table.shape[1]:,} columns does not fit on an "
            "Excel sheet. Write .csv or .parquet instead."
        )
    import openpyxl

    workbook = openpyxl.Workbook(write_only=True)
    sheet = workbook.create_sheet("heavytails")
    sheet.freeze_panes = "A2"

    def sheet_cell(value: Any) -> Any:
        value = _plain(value)
        is_local_time = isinstance(value, pd.Timestamp) and value.tz is None
        if value is None or isinstance(value, int | float) or is_local_time:
            return value
        cell = openpyxl.cell.WriteOnlyCell(sheet, _ILLEGAL_IN_WORKBOOKS.sub(" ", _as_text(value)))
        cell.data_type = "s"  # openpyxl takes text that starts with "=" for a formula.
        return cell

    sheet.append([sheet_cell(name) for name in table.columns])
    for row in table.itertuples(index=False, name=None):
        sheet.append([sheet_cell(value) for value in row])
    packed = io.BytesIO()  # On a full disk openpyxl would leave its archive open and complain.
    workbook.save(packed)
    path.write_bytes(packed.getbuffer())


_WRITERS: dict[str, Callable[[pd.DataFrame, Path], None]] = {
    ".csv": _write_csv,
    ".tsv": functools.partial(_write_csv, separator="\t"),
    ".json": _write_json,
    ".parquet": _write_parquet,
    ".pq": _write_parquet,
    ".xlsx": _write_excel,
}
