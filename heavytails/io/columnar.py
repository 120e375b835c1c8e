"""Parquet files."""

from typing import Any

import numpy as np
import pandas as pd

from ..errors import DataError, import_extra
from ..limits import limits
from .doubts import Log
from .grid import Column, Grid
from .header import make_header
from .options import ReadOptions
from .sources import File, damaged


def read_parquet(file: File, options: ReadOptions, log: Log) -> Grid:
    """The table in a Parquet file, whose size is checked from its footer first."""
    arrow = import_extra("pyarrow", "io", "Reading Parquet")
    parquet = import_extra("pyarrow.parquet", "io", "Reading Parquet")
    try:
        reader = parquet.ParquetFile(arrow.BufferReader(file.content))
        _check_size(reader.metadata, file.name)
        frame = reader.read().to_pandas(date_as_object=False)
    except DataError:
        raise
    except (arrow.ArrowException, OSError, ValueError, KeyError) as error:
        raise damaged(file.name, error) from error
    return frame_grid(frame, file.name, options, log)


def _check_size(footer: Any, name: str) -> None:
    limits.check("series", footer.num_columns - 1, name)
    limits.check("series_length", footer.num_rows, name)
    stored = sum(footer.row_group(group).total_byte_size for group in range(footer.num_row_groups))
    limits.check("bytes", max(stored, 8 * footer.num_rows * footer.num_columns), name)


def frame_grid(frame: pd.DataFrame, name: str, options: ReadOptions, log: Log) -> Grid:
    """A DataFrame as a grid, with its index as the first columns unless that only counts rows."""
    if frame.empty:
        raise DataError(f"{name} has no rows of numbers. Check the export that made it.")
    if frame.index.names != [None] or frame.index.dtype.kind not in "iu":
        names = [level or "" for level in frame.index.names]
        frame = frame.rename_axis(names).reset_index(allow_duplicates=True)
    levels = [frame.columns.get_level_values(level) for level in range(frame.columns.nlevels)]
    header = make_header([[str(label) for label in level] for level in levels], frame.shape[1])
    columns = [_column(column) for _, column in frame.items()]
    return Grid(name, header, columns, np.arange(1, len(frame) + 1), options, log)


def _column(column: "pd.Series[Any]") -> Column:
    if column.dtype.kind == "M":
        return pd.DatetimeIndex(column)
    is_decimal = column.dtype.kind == "O" and pd.api.types.infer_dtype(column) == "decimal"
    if column.dtype.kind in "iuf" or is_decimal:
        return column.to_numpy(np.float64, na_value=np.nan)
    cells = column.to_numpy(object, na_value="")
    return np.array([str(cell).strip() for cell in cells], dtype=object)
