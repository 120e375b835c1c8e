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


def read_book(
    source: InputFiles, positions: Path | None
) -> tuple[pd.DataFrame, dict[Hashable, float] | None]:
    """Of the reader's warnings, those about series that are not held are left out."""
    if positions is None:
        return _as_log_returns(source.read(), source), None
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        data = read_returns(source.given, **source.options)
        amounts, description = read_positions(positions, data.columns.tolist())
    say(f"{data.attrs['description']}\n{description}")
    others = {str(name) for name in data.columns if name not in amounts}
    records = [record for record in data.attrs["doubts"] if record.series not in others]
    for sentence in describe_records(records).values():
        warn(f"Check the holdings' data (--all-doubts lists every case). {sentence}")
    source.list_warnings(records)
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
