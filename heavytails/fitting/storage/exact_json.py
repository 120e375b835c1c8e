"""Series names, options and floats as standard JSON that reads back to equal values.

What JSON lacks is an object with one key, the type: {"tuple": [1, 2]}, {"float": "inf"}.
"""

import datetime
import math
import sys
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...core.distribution import Distribution
from ...core.interface import to_row
from ...errors import DataError
from ...families.registry import get_family, list_families


def _timestamp(parts: list[Any]) -> Any:
    import pandas as pd

    moment = pd.Timestamp(parts[0])
    return moment if parts[1] is None else moment.tz_convert(parts[1])


def _law(parts: list[Any]) -> Distribution:
    name, params = parts
    laws = {law.__name__: law for family in list_families() for law in get_family(family).laws}
    return laws[name](*map(decode, params))


_READERS: dict[str, Callable[[Any], Any]] = {
    "float": float,
    "tuple": lambda items: tuple(map(decode, items)),
    "dict": lambda pairs: {decode(key): decode(value) for key, value in pairs},
    "bytes": bytes.fromhex,
    "date": datetime.date.fromisoformat,
    "datetime": datetime.datetime.fromisoformat,
    "timestamp": _timestamp,
    "law": _law,
}


def encode(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray) and value.dtype.kind not in "mM":
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else {"float": str(value)}
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, list | tuple):
        items = [encode(item) for item in value]
        return items if isinstance(value, list) else {"tuple": items}
    if isinstance(value, Mapping):
        return {"dict": [[encode(key), encode(item)] for key, item in value.items()]}
    if isinstance(value, Distribution):  # Such as the start of a search.
        return {"law": [type(value).__name__, encode(to_row(value))]}
    if isinstance(value, bytes):
        return {"bytes": value.hex()}
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(value, pandas.Timestamp):
        zone = getattr(value.tz, "key", getattr(value.tz, "zone", None))  # zoneinfo's, or pytz's.
        return {"timestamp": [value.isoformat(), zone]}
    if isinstance(value, datetime.date):
        return {"datetime" if isinstance(value, datetime.datetime) else "date": value.isoformat()}
    raise DataError(
        f"Cannot save {value!r}, a {type(value).__name__}. Series are named, and options given, "
        "with text, numbers, dates or tuples of those."
    )


def decode(value: Any) -> Any:
    if isinstance(value, dict):
        ((kind, content),) = value.items()
        return _READERS[kind](content)
    return [decode(item) for item in value] if isinstance(value, list) else value
