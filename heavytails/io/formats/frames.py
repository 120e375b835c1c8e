"""Tables that are already in memory."""

from typing import Any

import numpy as np
import pandas as pd

from ..cells.grid import Column, Grid, text_column
from ..cells.header import make_header
from ..cells.structure import NoRowsError
from ..log import Log
from ..options import ReadOptions

_NUMBERS = ("floating", "integer", "mixed-integer-float", "decimal", "empty")


def read_frame(data: Any, name: str, options: ReadOptions, log: Log) -> Grid:
    """A pandas, Polars or Arrow table or column, with an index that is more than a count first."""
    frame = pd.DataFrame(data.to_pandas() if hasattr(data, "to_pandas") else data)
    if frame.empty:
        raise NoRowsError(name)
    levels = [frame.index.get_level_values(at) for at in range(frame.index.nlevels)]
    keys = [] if isinstance(frame.index, pd.RangeIndex) and frame.index.name is None else levels
    rows = [
        [""] * len(keys) + list(map(str, frame.columns.get_level_values(at)))
        for at in range(frame.columns.nlevels)
    ]
    rows[-1][: len(keys)] = ["" if key.name is None else str(key.name) for key in keys]
    columns = [from_pandas(pd.Series(key)) for key in keys]
    columns += [from_pandas(cells) for _, cells in frame.items()]
    header = make_header(rows, len(columns))
    return Grid(name, header, columns, np.arange(1, len(frame) + 1), options, log)


def from_pandas(cells: "pd.Series[Any]") -> Column:
    """A column as floats, timestamps or text."""
    if isinstance(cells.dtype, pd.PeriodDtype):
        cells = cells.dt.to_timestamp()
    if cells.dtype.kind == "M":
        return pd.DatetimeIndex(cells)
    if cells.dtype.kind in "fiu" or pd.api.types.infer_dtype(cells) in _NUMBERS:
        return cells.to_numpy(np.float64, na_value=np.nan)
    return text_column(cells)
