"""Tables whose columns have types: Parquet and Feather files, and data frames in memory."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...errors import DataError, import_extra
from ...limits import limits
from ..cells.grid import Column, Grid, from_pandas
from ..cells.header import Header, make_header
from ..cells.structure import check_has_rows
from ..log import Log
from ..options import ReadOptions
from .sources import File, reporting_damage

# A wide panel's footer exceeds PyArrow's default limits, and would be reported as damage.
ANY_FOOTER = {"thrift_string_size_limit": 2**31 - 1, "thrift_container_size_limit": 2**31 - 1}
_UNNAMED_INDEX = ("__index_level_", "__null_dask_index__")
_NO_PERIODS = pd.PeriodIndex([], freq="D").array


def is_columnar(content: bytes) -> bool:
    """Whether the content is Parquet or Feather, even if one end of it is lost."""
    return content.startswith((b"PAR1\x15", b"ARROW1\0")) or content.endswith(b"\0PAR1")


@contextlib.contextmanager
def using_arrow(name: str) -> Iterator[Any]:
    """Give PyArrow, and turn its complaints about the file `name` into one clear error."""
    arrow = import_extra("pyarrow", "io", "Reading Parquet or Feather")
    import_extra("pyarrow.parquet", "io", "Reading Parquet or Feather")
    # Until pandas has converted a period, Arrow reads a column of them as plain integers.
    arrow.array(_NO_PERIODS)
    with reporting_damage(name):
        try:
            yield arrow
        except arrow.ArrowNotImplementedError as error:
            problem = f"holds something that PyArrow cannot handle ({error})"
            remedy = "Write it again with plain dates, strings and floats"
            raise DataError(f"{name} {problem}. {remedy}.") from error


def read_frame(file: File, options: ReadOptions, log: Log) -> Grid:
    """A pandas, Polars or Arrow table or column. An index, unless it only counts, comes first."""
    frame = pd.DataFrame(file.frame.to_pandas() if hasattr(file.frame, "to_pandas") else file.frame)
    check_has_rows(frame.size, file.name)
    levels = [frame.index.get_level_values(at) for at in range(frame.index.nlevels)]
    keys = [] if isinstance(frame.index, pd.RangeIndex) and frame.index.name is None else levels
    names = (frame.columns.get_level_values(at) for at in range(frame.columns.nlevels))
    rows = [[""] * len(keys) + list(map(str, level)) for level in names]
    rows[-1][: len(keys)] = ["" if key.name is None else str(key.name) for key in keys]
    columns = [from_pandas(pd.Series(key)) for key in keys]
    columns += [from_pandas(cells) for _, cells in frame.items()]
    header = make_header(rows, len(columns))
    return Grid(file.name, header, columns, np.arange(1, len(frame) + 1), options, log)


def read_columnar(file: File, options: ReadOptions, log: Log) -> Grid:
    """The table in a Parquet or Feather file, whose size is checked as early as it can be."""
    with using_arrow(file.name) as arrow:
        source = arrow.BufferReader(file.content)
        if file.content.startswith(b"ARROW1"):
            table = _feather_table(arrow, source, file.name)
        else:
            reader = arrow.parquet.ParquetFile(source, **ANY_FOOTER)
            _check_size(reader.metadata, file.name)
            table = reader.read()
        check_has_rows(table.num_rows, file.name)
        limits.check("series_length", table.num_rows, file.name)
        order, header = stored_header(table.schema)
        columns = [as_column(table.column(position)) for position in order]
    return Grid(file.name, header, columns, np.arange(1, table.num_rows + 1), options, log)


def _feather_table(arrow: Any, source: Any, name: str) -> Any:
    reader, batches, size = arrow.ipc.open_file(source), [], 0
    for position in range(reader.num_record_batches):
        batches.append(reader.get_batch(position))
        size += batches[-1].nbytes
        limits.check("bytes", size, name)
    return arrow.Table.from_batches(batches, reader.schema)


def _check_size(footer: Any, name: str) -> None:
    limits.check("series", footer.num_columns - 1, name)
    limits.check("series_length", footer.num_rows, name)
    stored = sum(footer.row_group(group).total_byte_size for group in range(footer.num_row_groups))
    subject = f"{name}, which fit_parquet or --checkpoint can read in pieces,"
    limits.check("bytes", max(stored, 8 * footer.num_rows * footer.num_columns), subject)


def stored_header(schema: Any) -> tuple[list[int], Header]:
    """The positions of a schema's columns, with a pandas index first, and their header.

    An unnamed index of whole numbers only counts rows, and is left out.
    """
    names: list[str] = schema.names
    index = (schema.pandas_metadata or {}).get("index_columns", [])
    leading = [names.index(name) for name in index if name in names]
    unnamed = {at for at in leading if names[at].startswith(_UNNAMED_INDEX)}
    counting = {at for at in unnamed if str(schema.field(at).type).startswith(("int", "uint"))}
    order = [at for at in dict.fromkeys([*leading, *range(len(names))]) if at not in counting]
    return order, make_header([["" if at in unnamed else names[at] for at in order]], len(order))


def is_numeric(arrow_type: Any) -> bool:
    return str(arrow_type).startswith(("double", "float", "halffloat", "int", "uint", "null"))


def as_column(cells: Any) -> Column:
    """An Arrow column as floats, timestamps or text."""
    if is_numeric(cells.type):
        return np.asarray(cells.cast("float64", safe=False), dtype=np.float64)
    if str(cells.type).startswith("decimal"):
        return as_column(cells.cast("string").cast("float64"))  # A direct cast misrounds.
    column = cells.to_pandas(date_as_object=False)
    return from_pandas(column.map(str) if cells.type.num_fields else column)  # Lists do not hash.
