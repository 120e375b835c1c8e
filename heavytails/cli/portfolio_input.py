"""What `heavytails portfolio` reads: log returns, and the positions in them."""

import warnings
from collections.abc import Hashable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import DataError, DataWarning, with_guess
from ..io.cells.vocabulary import find_name
from ..io.log import describe_records
from ..io.positions import read_positions
from ..io.returns import read_returns
from .reading import InputFiles, require_returns
from .terminal import say, warn

_EXAMPLE_BOOK = {"USD": 3e6, "JPY": 2e6, "MXN": 1e6, "ZAR": 5e5, "GBP": -1.5e6, "CAD": -2e6}


def read_book(
    source: InputFiles, positions: Path | None, amount_column: str | None
) -> tuple[pd.DataFrame, dict[Hashable, float] | None]:
    """Prints the reader's warnings about whole files. The portfolio has those about holdings."""
    if positions is None and not source.is_example:
        return _as_log_returns(source.read(), source), None
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        data = read_returns(source.given, **source.options)
    say(data.attrs["description"])
    amounts: dict[Hashable, float]
    if positions is None:
        amounts = {name: _EXAMPLE_BOOK[name] for name in data if name in _EXAMPLE_BOOK}
    else:
        amounts, description = read_positions(positions, data.columns.tolist(), amount_column)
        say(description)
    records, series = data.attrs["doubts"], set(map(str, data.columns))
    for sentence in describe_records(one for one in records if one.series not in series).values():
        warn(sentence)
    others = series - set(map(str, amounts))
    source.list_warnings(one for one in records if one.series not in others)
    return _as_log_returns(data, source), amounts


def _as_log_returns(data: pd.DataFrame, source: InputFiles) -> pd.DataFrame:
    require_returns(data, "A portfolio")
    if source.options.get("returns") != "simple":
        return data
    if (data <= -1.0).any(axis=None):
        raise DataError("A simple return is -1 or less. If they are percentages, give --percent.")
    return data.transform(np.log1p)


def match_names(given: Mapping[str, float], data: pd.DataFrame) -> dict[Hashable, float]:
    """A stress, with its names found among the series in any letter case."""
    found: dict[Hashable, float] = {}
    names = [str(name) for name in data.columns]
    for name, gain in given.items():
        if (index := find_name(names, name)) is None:
            raise DataError(f"The returns have no series {with_guess(name, names)} for --given.")
        found[data.columns[index]] = gain
    return found
