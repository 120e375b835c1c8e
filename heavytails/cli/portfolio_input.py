"""What `heavytails portfolio` reads: log returns, and the positions in them."""

import warnings
from collections.abc import Hashable, Mapping
from pathlib import Path

import click
import numpy as np
import pandas as pd

from ..errors import DataError, DataWarning, with_guess
from ..io.cells.vocabulary import find_name
from ..io.log import WarningRecord
from ..io.positions import read_positions
from ..io.returns import read_returns
from .reading import InputFiles, in_flags, reporting

_DOUBTS_SHOWN = 3


def read_book(
    source: InputFiles, positions: Path | None, quiet: bool
) -> tuple[pd.DataFrame, dict[Hashable, float] | None]:
    """Of the reader's doubts, only those that concern the holdings are shown."""
    if positions is None:
        return _as_log_returns(source.read(quiet), source), None
    with reporting(), warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        data = read_returns(source.given, **source.options)
        amounts, description = read_positions(positions, data.columns.tolist())
    if not quiet:
        click.echo(in_flags(f"{data.attrs['description']}\n{description}"), err=True)
    others = {str(name) for name in data.columns if name not in amounts}
    doubts: list[WarningRecord] = [
        doubt for doubt in data.attrs["doubts"] if doubt.series not in others
    ]
    for kind in dict.fromkeys(doubt.kind for doubt in doubts):
        own = [str(doubt) for doubt in doubts if doubt.kind == kind]
        more = len(own) - _DOUBTS_SHOWN
        shown = "; ".join(own[:_DOUBTS_SHOWN]) + (f"; {more:,} more (--all-doubts)" * (more > 0))
        click.echo(in_flags(f"Warning: the holdings' data, {kind}: {shown}."), err=True)
    source.list_warnings(doubts)
    return _as_log_returns(data, source), amounts


def _as_log_returns(data: pd.DataFrame, source: InputFiles) -> pd.DataFrame:
    if data.attrs["kind"] == "values":
        raise DataError(
            "A portfolio needs prices or returns, and these were read as plain values. "
            "Say what they are with --kind prices or --kind returns."
        )
    if source.options.get("returns") != "simple":
        return data
    if (data <= -1.0).any(axis=None):
        raise DataError("A simple return is -1 or less. If they are percentages, give --percent.")
    return data.transform(np.log1p)


def spelt_as_held(given: Mapping[str, float], data: pd.DataFrame) -> dict[Hashable, float]:
    """A stress, with its names found among the series in any letter case."""
    found: dict[Hashable, float] = {}
    names = [str(name) for name in data.columns]
    for name, gain in given.items():
        if (place := find_name(names, name)) is None:
            raise DataError(f"The returns have no series {with_guess(name, names)} for --given.")
        found[data.columns[place]] = gain
    return found
