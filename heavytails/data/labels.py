"""Finding the column of a table that labels its rows, and so is not a series."""

import datetime
import re
from collections.abc import Hashable, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from ..errors import DataError
from ..io.cells.vocabulary import SERIES, word
from .series import is_missing

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_DATE_NAMES = ("date", "dates", "datetime", "time", "timestamp")
_LOOKED_AT = 10  # Cells searched for a column's first value.


def _first_value(column: Any) -> Any:
    """The first cell that is not missing, or None at once for a column of floats."""
    if getattr(getattr(column, "dtype", None), "kind", "") == "f":
        return None
    if not hasattr(column, "__len__") or getattr(column, "ndim", 1) != 1:
        return None
    if isinstance(column, str | Mapping):  # These would give letters and keys.
        return None
    for cell in column.head(_LOOKED_AT) if hasattr(column, "head") else islice(column, _LOOKED_AT):
        value = cell.as_py() if hasattr(cell, "as_py") else cell
        if not is_missing(value):
            return value
    return None


def is_dated(index: Any) -> bool:
    return getattr(index, "inferred_type", "") in ("datetime64", "datetime", "date", "period")


def has_date_name(name: Hashable) -> bool:
    return str(name).lower() in _DATE_NAMES


def _is_date(name: Hashable, value: Any) -> bool:
    if isinstance(value, int | np.integer):  # Such as 20240131; but a time may be a duration.
        return has_date_name(name) and str(name).lower() != "time"
    if isinstance(value, str):
        return bool(_ISO_DATE.match(value)) or has_date_name(name)
    is_period = hasattr(value, "to_timestamp")
    return is_period or isinstance(value, datetime.date | np.datetime64)


def _as_index(name: Hashable, column: Any) -> Any:
    import pandas as pd

    index = pd.Index(column if isinstance(column, pd.Series) else np.asarray(column), name=name)
    zone = getattr(getattr(column, "dtype", None), "time_zone", None)  # Polars.
    zone = zone or getattr(getattr(column, "type", None), "tz", None)  # Arrow.
    if zone:  # NumPy was given the times in UTC.
        return pd.DatetimeIndex(index).tz_localize("UTC").tz_convert(zone)
    try:
        written = index.astype(str) if index.dtype.kind in "iu" else index
        return pd.DatetimeIndex(pd.to_datetime(written, format="ISO8601"))
    except (TypeError, ValueError):
        return index  # Periods, and text whose day and month could be misread, stay as they are.


def find_dates(names: Sequence[Hashable], columns: Sequence[Any]) -> tuple[int, Any] | None:
    """The position of the first column of dates, and that column as a pandas index."""
    for position, (name, column) in enumerate(zip(names, columns, strict=True)):
        if len(columns) > 1 and _is_date(name, _first_value(column)):
            return position, _as_index(name, column)
    return None


def _holds_amounts(column: Any) -> bool:
    """Whether a column has fractions or gaps, which numeric identifiers do not."""
    values = np.asarray(column)
    return values.dtype.kind == "f" and bool((values != np.floor(values)).any())


def refuse_long(names: Sequence[Hashable], columns: Sequence[Any], index: Any) -> None:
    """Refuse a table whose dates repeat beside tickers, as its series would be pooled."""
    if index is None:
        return
    levels = [index.get_level_values(at) for at in range(index.nlevels)]
    dates = (level for level in levels if _is_date(level.name, _first_value(level)))
    if all(level.is_unique for level in dates):
        return
    for name, column in (*zip(index.names, levels, strict=True), *zip(names, columns, strict=True)):
        first = _first_value(column)
        is_named = word(str(name)) in SERIES and not _holds_amounts(column)
        if is_named or (isinstance(first, str) and not _is_date(name, first)):
            holder = "the index" if name is None else repr(name)
            raise DataError(
                f"The table looks long: its dates repeat, and {holder} holds labels. Pivot it to "
                "one column a series, or read its file with read_returns."
            )


def check_time_order(index: Any) -> None:
    """Refuse rows whose labels are dates that do not run forwards."""
    if is_dated(index) and not index.dropna().is_monotonic_increasing:
        raise DataError(
            "The dates are not in order, oldest first, and a forecast depends on the order. "
            "Sort the rows, as with sort_index()."
        )
