"""`read_returns`, which runs the reading pipeline with the whole input as one piece."""

from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np
import pandas as pd

from ..arguments import option
from ..errors import DataError, printable
from .formats.sources import Input, as_inputs, label_of
from .log import Log, counted, row_labels
from .options import Kind, ReadOptions
from .pipeline.dataset import Dataset
from .pipeline.load import as_returns, doubts_of, load
from .pipeline.scan import scan_inputs
from .series.kind import guess_kind


def read_returns(
    path: Input | Iterable[Input],
    *,
    kind: Kind | Literal["auto"] = "auto",
    returns: Literal["log", "simple"] = "log",
    columns: str | int | Sequence[str | int] | None = None,
    max_gap: int = 3,
    every: int | Literal["W", "M"] = 1,
    field: str | None = None,
    date_column: str | None = None,
    series_column: str | None = None,
    day_first: bool | None = None,
    date_format: str | None = None,
    duplicates: Literal["first", "last"] | None = None,
    percent: bool | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    separator: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    header: int | None = None,
    sheet: str | None = None,
    clean: bool = True,
) -> pd.DataFrame:
    """Read prices, returns or plain values into one float column a series, oldest row first.

    Prices become returns. Returns and values stay as given, except that a percent sign divides
    by 100. `attrs["description"]` says in one line what was decided, `attrs["kind"]` what the
    file held, `attrs["skipped"]` how many rows and columns of each kind were not data, and
    `attrs["doubts"]` lists every case that the warnings summarise.

    Args:
        path: A CSV, TSV, Excel, Parquet or Feather file, compressed or not; a folder; an open
            file; "-" for standard input; a pandas, Polars or Arrow table; or a list of these.
        kind: "prices", "returns" or "values" (such as heights or incomes).
        returns: Whether prices become "log" or "simple" returns.
        columns: The series to read, by name.
        max_gap: The most missing prices that one return may bridge, counted in days on which
            that series could have traded. The return is dated at the later price.
        every: "W" or "M" keeps each series' last price in each finished week or month, dated at
            the period's end. A number keeps every `every`-th row of prices.
        field: The column to take from open, high, low and close; "none" takes each as a series.
        date_column: The column of dates, or "none".
        series_column: The column of tickers in a long table, or "none". With commas between
            several, as in "Symbol,Series", each combination is a series.
        day_first: Whether 01/02/2024 is in February.
        date_format: The dates' spelling, as for `datetime.strptime`.
        duplicates: Which of two values for one date to keep, in the file's order.
        percent: True divides every number by 100, and False none.
        missing: Further marks for a missing value. They replace the guess about -99.99 and -999.
        separator: A character, "tab", "space", or "none" for a single column.
        decimal: The decimal mark.
        encoding: The text's encoding, if it is not detected correctly.
        header: The line that holds the column names, counted from 1; 0 if there is none.
        sheet: The name of a workbook's sheet.
        clean: Whether to leave out bad prices, prices filled forward over days of no trading,
            stretches at another frequency than the latest, and an unfinished week or month.

    Returns:
        A DataFrame with one column a series, indexed by date if the input has dates.

    Raises:
        DataError: If the file is unusable or ambiguous. The message names the option that helps.

    Warns:
        DataWarning: Once for each kind of problem, such as gaps, bad prices or likely splits.

    Examples:
        >>> import pandas as pd
        >>> import heavytails as ht
        >>> days = pd.bdate_range("2024-01-01", periods=10)
        >>> prices = pd.DataFrame({"ACME": [50, 51, 49, 52, 50, 51, 53, 52, 54, 55]}, days)
        >>> ht.read_returns(prices, every="W", returns="simple")["ACME"].round(3).tolist()
        [0.1]
    """
    options = ReadOptions(**{name: value for name, value in locals().items() if name != "path"})
    inputs, log = as_inputs(path), Log()
    label = label_of(inputs)
    dataset = Dataset(enumerate(scan_inputs(inputs, options, log)), label, options)
    piece, files = dataset.piece(dataset.schema.names), len(dataset.fragments)
    frame, schema = load(piece, log), piece.schema
    del dataset, piece  # They hold a second copy of the numbers.
    if np.isnan(frame.to_numpy()).all():
        raise DataError(f"{label} has no numbers, only missing values. Check the export.")
    kind = guess_kind(frame, schema, log) if kind == "auto" else kind
    frame = as_returns(frame, kind, schema, log)
    if frame.empty and every != 1:
        remedy = f"lower or leave out {option('every')}"
        raise DataError(f"Once thinned, {label} has too few prices for a return; {remedy}.")
    label += f" ({counted(files, 'file')})" if files > len(inputs) else ""
    summary = f"{label}: {schema.describe(frame.shape[1], kind)}"
    frame.attrs = {
        "description": printable(log.describe(summary, _extent(frame, options))),
        "kind": kind,
        "doubts": doubts_of(frame, kind, log),
        "skipped": dict(log.skipped),
    }
    log.issue_warnings(stacklevel=2)
    return frame


def _extent(frame: pd.DataFrame, options: ReadOptions) -> str:
    rows = counted(len(frame), "row")
    if isinstance(frame.index, pd.DatetimeIndex):
        return "{}, {} to {}".format(rows, *row_labels(frame.index, [0, -1]))
    guessed = f"; {option('kind')} overrides this guess" if options.kind == "auto" else ""
    return f"{rows} without dates{guessed}"
