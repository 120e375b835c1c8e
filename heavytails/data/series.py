"""One series in any of the forms that users hold it, as a float array."""

import decimal
import math
import numbers
import operator
import sys
from collections.abc import Iterator, ValuesView
from typing import Any

import numpy as np

from heavytails_kernels.jit.decorators import Vector

from ..errors import DataError
from ..limits import limits

_NOT_NUMBERS = {"b": "true and false", "c": "complex numbers", "M": "dates", "m": "durations"}


def is_missing(value: object) -> bool:
    if value is None or value is np.ma.masked:
        return True
    pandas = sys.modules.get("pandas")  # `NA` and `NaT` can only come from a loaded pandas.
    return pandas is not None and (value is pandas.NA or value is pandas.NaT)


def labels_of(series: Any) -> Any:
    """The index of a pandas object; None for anything else."""
    index = getattr(series, "index", None)
    return index if hasattr(index, "inferred_type") else None


def is_censored(data: Any) -> bool:
    stats = sys.modules.get("scipy.stats")  # It is slow to import, and must be loaded if so.
    return stats is not None and isinstance(data, stats.CensoredData)


def _from_objects(array: np.ndarray[Any, Any]) -> Vector:
    values = np.empty(array.size)
    for position, value in enumerate(array.ravel().tolist()):
        if isinstance(value, numbers.Real | decimal.Decimal) and not isinstance(value, bool):
            values[position] = float(value)
        elif is_missing(value):
            values[position] = math.nan
        else:
            kind = "text" if isinstance(value, str | bytes) else f"a {type(value).__name__}"
            raise DataError(
                f"The series holds {kind} ({value!r:.40} at position {position}), not numbers. "
                "Convert it first, or read its file with read_returns."
            )
    return values.reshape(array.shape)


def as_floats(data: Any) -> Vector:
    """An array of any shape as float64, with NaN for every kind of missing value.

    The result may share the caller's memory: never write to it.
    """
    if isinstance(data, np.ma.MaskedArray):
        values = np.full(data.shape, np.nan)
        values[~np.ma.getmaskarray(data)] = as_floats(np.asarray(data.compressed()))
        return values
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise DataError(
            "The data are series of different lengths, not one series. Use fit_many for those."
        ) from error
    if array.dtype.kind in "fiu":
        return array.astype(np.float64, copy=False)
    if array.dtype.kind in _NOT_NUMBERS:
        raise DataError(
            f"The series holds {_NOT_NUMBERS[array.dtype.kind]}, not real numbers. "
            "Pass the returns alone."
        )
    # Made again as objects, since NumPy turns numbers that stand beside text into text too.
    return _from_objects(np.asarray(data, dtype=object))


def as_series(data: Any) -> Vector:
    """One series as a flat float64 array, in its own order, with NaN where a value is missing."""
    array = getattr(data, "values", data)  # NumPy is slow to find a pandas column's array.
    if type(array) is np.ndarray and array.ndim == 1 and array.dtype == np.float64:
        limits.check("series_length", array.size)
        return array
    if isinstance(data, dict):
        raise DataError("A dict holds many series, and this takes one. Use fit_many.")
    if isinstance(data, str) or hasattr(data, "__fspath__"):
        raise DataError(f"Expected numbers, not the text {data!r}. read_returns reads files.")
    if isinstance(data, Iterator | ValuesView):  # NumPy would take these for one object.
        data = list(data)
    _refuse_table(getattr(data, "shape", ()))
    limits.check("series_length", operator.length_hint(data))
    values = as_floats(data)
    _refuse_table(values.shape)
    if not values.shape:
        raise DataError(f"Expected a series of values, not the single value {data!r:.40}.")
    return values.reshape(-1)


def _refuse_table(shape: tuple[int, ...]) -> None:
    if math.prod(shape[1:]) > 1:
        raise DataError(
            f"The data are a {' x '.join(map(str, shape))} table, and this takes one series. "
            "Use fit_many to fit each column."
        )
