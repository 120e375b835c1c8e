"""Many series in any of the forms that users hold them, as one flat float array."""

import collections
import operator
import sys
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from heavytails_kernels.jit.decorators import Indices, Vector

from ..errors import DataError
from ..io.log import WarningRecords
from ..limits import limits
from .labels import find_dates, has_date_name, refuse_long
from .series import as_floats, as_series, labels_of

_SHORTEST_ROW = 20
_TRANSPOSE_ROWS = 256  # Transposing this many rows at a time stays within the cache.


@dataclass
class Panel:
    """A copy of named series, concatenated and unsorted, with NaN for missing values."""

    names: list[Hashable]
    values: Vector
    starts: Indices  # Series i is values[starts[i]:starts[i + 1]].
    problems: Mapping[int, str] = field(default_factory=dict)  # Why a series is not numbers.
    index: Any = None  # The rows' labels, as a pandas index, if the data had any.
    own_indexes: Sequence[Any] = ()  # Each series' labels or None, if they came separately.
    source: Any = None  # A matrix or a list of arrays, still to be copied by `fill`.
    # From the reader, by series: its warnings, and `WarningRecords.not_prices_up_to`.
    records: dict[int, Any] = field(default_factory=dict)
    not_prices_up_to: dict[int, float] = field(default_factory=dict)

    @classmethod
    def of_one(cls, series: Vector, index: Any = None, name: Hashable = 0) -> "Panel":
        return cls([name], series, np.array([0, series.size]), index=index)

    @classmethod
    def of_given(cls, series: Vector, given: Any) -> "Panel":
        """One series, with the labels and the reader's notes of what the user passed for it."""
        panel = cls.of_one(series, labels_of(given))
        panel._take_notes(given, 0, [_name_of(given, 0)])
        return panel

    def _take_notes(self, data: Any, first: int, names: Sequence[Hashable]) -> None:
        """Take what the reader left in `data`, which holds these series from position `first`."""
        attrs = getattr(data, "attrs", None)
        if isinstance(attrs, dict) and isinstance(doubts := attrs.get("doubts"), WarningRecords):
            self.records |= {first + at: own for at, own in doubts.about(names).items()}
            rows = range(first, first + len(names))
            self.not_prices_up_to |= dict.fromkeys(rows, doubts.not_prices_up_to)

    def labels(self, position: int) -> Any:
        return self.own_indexes[position] if self.own_indexes else self.index

    def without(self, days: Mapping[int, Sequence[int]], instead: Any = None) -> "Panel":
        """The series at the keys, with their values on those days missing, or `instead(series)`."""
        names, series = [self.names[at] for at in days], list(map(self.series, days))
        panel = Panel(names, np.concatenate(series), np.cumsum([0, *map(len, series)]))
        for position, own in enumerate(days.values()):
            values = panel.series(position)
            values[own] = np.nan if instead is None else instead(values)
        return panel

    def fill(self, positions: range) -> None:
        """Copy consecutive series from the source, if there is one."""
        if self.source is None:
            return
        if isinstance(self.source, list):
            for position in positions:
                self.series(position)[:] = self.source[position]
            return
        columns = self.source[:, positions.start : positions.stop]
        values = self.chunk(positions)[0].reshape(columns.shape[::-1])
        step = max(len(columns), 1) if self.source.flags.f_contiguous else _TRANSPOSE_ROWS
        for row in range(0, len(columns), step):
            values[:, row : row + step] = columns[row : row + step].T

    def series(self, position: int) -> Vector:
        return self.values[self.starts[position] : self.starts[position + 1]]

    def chunk(self, positions: range) -> tuple[Vector, Indices]:
        """The values and starts of consecutive series."""
        starts = self.starts[positions.start : positions.stop + 1]
        return self.values[starts[0] : starts[-1]], starts - starts[0]


def _from_matrix(names: list[Hashable], matrix: Any, index: Any = None) -> Panel:
    length, count = matrix.shape
    limits.check("series", count)
    limits.check("series_length", length)
    starts = np.arange(count + 1) * length
    return Panel(names, np.empty(count * length), starts, index=index, source=matrix)


def _from_columns(names: list[Hashable], columns: Sequence[Any], index: Any = None) -> Panel:
    limits.check("series", len(names))
    limits.check("series_length", max(map(operator.length_hint, columns), default=0))
    arrays, problems = [], {}
    for position, column in enumerate(columns):
        try:
            arrays.append(as_series(column))
        except DataError as error:
            problems[position] = str(error)
            # As long as its neighbours, so that a table stays rectangular.
            arrays.append(np.full(0 if index is None else len(index), np.nan))
    starts = np.cumsum([0, *(array.size for array in arrays)], dtype=np.int64)
    own = [] if index is not None else list(map(labels_of, columns))
    panel = Panel(names, np.empty(starts[-1]), starts, problems, index, own, arrays)
    for position, column in enumerate(columns if index is None else ()):  # Separate series.
        panel._take_notes(column, position, [_name_of(column, names[position])])
    return panel


def _from_table(names: list[Hashable], columns: Sequence[Any], index: Any = None) -> Panel:
    """As `_from_columns`, but a column of dates labels the rows."""
    if dates := find_dates(names, columns):
        position, index = dates
        names = [*names[:position], *names[position + 1 :]]
        columns = [*columns[:position], *columns[position + 1 :]]
    refuse_long(names, columns, index)
    return _from_columns(names, columns, index)


def _from_arrow(table: Any) -> Panel:
    # A table that came from pandas holds that frame's index among its columns.
    stored = (table.schema.pandas_metadata or {}).get("index_columns", [])
    if any(name in table.column_names for name in stored):
        return _from_pandas(table.to_pandas())
    return _from_table(list(table.column_names), table.columns)


def _from_pandas(frame: Any) -> Panel:
    names = frame.columns.tolist()
    plain = all(isinstance(dtype, np.dtype) and dtype.kind in "fiu" for dtype in set(frame.dtypes))
    is_wide = frame.index.nlevels == 1 and frame.index.is_unique
    if plain and is_wide and not any(map(has_date_name, names)):
        return _from_matrix(names, frame.to_numpy(), frame.index)
    return _from_table(names, [column for _, column in frame.items()], frame.index)


def is_one_series(data: Any) -> bool:
    if isinstance(data, list | tuple):
        return bool(data) and not any(hasattr(item, "__len__") for item in data)
    return len(data.shape) == 1 if hasattr(data, "shape") else hasattr(data, "null_count")  # Arrow.


def _is_one_row(data: Any) -> bool:
    """Whether a table is one long row without column names, and so a single series."""
    shape: Any = getattr(data, "shape", ())
    if len(shape) != 2 or shape[0] != 1 or shape[1] <= _SHORTEST_ROW or not hasattr(data, "T"):
        return False
    return list(getattr(data, "columns", range(shape[1]))) == list(range(shape[1]))


def _name_of(series: Any, default: Hashable) -> Hashable:
    """A series' name, or that of a table's only column."""
    is_table = getattr(series, "ndim", 1) == 2 and hasattr(series, "columns")
    name = series.columns[0] if is_table else getattr(series, "name", None)
    return default if name in (None, "") else name


def _gather(data: Any) -> Panel:
    data = data.T if _is_one_row(data) else data
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(data, pandas.DataFrame):
        return _from_pandas(data)
    # A Series comes early, as it has an attribute for each label and would fool `hasattr`.
    if pandas is not None and isinstance(data, pandas.Series):
        return _from_table([_name_of(data, 0)], [data], data.index)
    if isinstance(data, Mapping):
        return _from_table(list(data), list(data.values()))
    if hasattr(data, "column_names"):
        return _from_arrow(data)
    if hasattr(data, "get_columns"):  # Polars.
        return _from_table(list(data.columns), data.get_columns())
    if isinstance(data, np.ndarray) and data.dtype.names:
        return _from_table(list(data.dtype.names), [data[name] for name in data.dtype.names])
    if hasattr(data, "collect") or hasattr(data, "compute"):  # Polars, Dask and Spark.
        raise DataError(
            f"This {type(data).__name__} is lazy. Collect or compute it first; or, if it is too "
            "large for that, save it as Parquet and use fit_parquet."
        )
    if is_one_series(data):
        return _from_columns([_name_of(data, 0)], [data])
    if isinstance(data, list | tuple):
        return _from_columns([_name_of(series, at) for at, series in enumerate(data)], data)
    if hasattr(data, "__array__") and getattr(data, "ndim", 0) == 2:
        data = data if np.ma.isMaskedArray(data) else np.asarray(data)
        limits.check("series", data.shape[1])
        limits.check("series_length", data.shape[0])
        numbers: list[Hashable] = list(range(data.shape[1]))
        if data.dtype.kind not in "fiu":
            return _from_columns(numbers, list(data.T))
        return _from_matrix(numbers, as_floats(data) if np.ma.isMaskedArray(data) else data)
    found = f"a {data.ndim}-D array" if isinstance(data, np.ndarray) else f"a {type(data).__name__}"
    raise DataError(
        f"Expected a table whose columns are series, or a dict or list of series; got {found}. "
        "To fit a file, read it with read_returns first."
    )


def as_panel(data: Any, *, deferred: bool = False) -> Panel:
    """The columns of a table, or a dict or list of series. A bad series fails by itself.

    With `deferred`, the caller is to `fill` every series, as it can on its threads.
    """
    if isinstance(data, Panel):
        return data
    panel = _gather(data)
    if not panel.names:
        raise DataError("The data hold no series. Pass a table with at least one column.")
    if len(set(panel.names)) < len(panel.names):
        name, count = collections.Counter(panel.names).most_common(1)[0]
        raise DataError(f"{count} series are named {name!r}. Give each series its own name.")
    panel._take_notes(data, 0, panel.names)
    if not deferred:
        panel.fill(range(len(panel.names)))
        panel.source = None
    return panel
