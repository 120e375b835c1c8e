"""Users' files to a table of returns."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import DataError, printable
from .formats.sources import Input, as_inputs
from .log import Log, WarningRecords, counted, row_labels
from .options import PERIODS, Kind, ReadOptions, hint
from .series.calendars import Calendar, days_of, doubt_dates, is_padded
from .series.gather import gather
from .series.join import union
from .series.kind import Origin, guess_kind, mark_as_given
from .series.prices import convert_prices

_USUAL_PERCENT = 0.2, 25.0  # The median size of returns that are likely to be in percent.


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
) -> pd.DataFrame:
    """Read prices, returns or plain values into one float column a series, oldest row first.

    Prices become returns. Returns and values stay as given, except that a percent sign divides
    by 100. `attrs["description"]` says in one line what was decided, `attrs["kind"]` what the
    file held, `attrs["skipped"]` how many rows and columns of each kind were not data, and
    `attrs["doubts"]` lists every doubt that the warnings summarise.

    Args:
        path: A CSV, TSV, Excel, Parquet or Feather file, compressed or not; a folder; an open
            file; "-" for standard input; a pandas, Polars or Arrow table; or a list of these.
        kind: "prices", "returns" or "values" (such as heights or incomes).
        returns: Whether prices become "log" or "simple" returns.
        columns: The series to read, by name.
        max_gap: The most missing prices that one return may bridge, counted in days on which
            that series could have traded. The return is dated at the later price.
        every: "W" or "M" keeps each series' last price in each calendar week or month, dated at
            the period's end. A number keeps every `every`-th row of prices.
        field: The column to take from open, high, low and close; "none" takes each as a series.
        date_column: The column of dates, or "none".
        series_column: The column of tickers in a long table, or "none".
        day_first: Whether 01/02/2024 is in February.
        date_format: The dates' spelling, as for `datetime.strptime`.
        duplicates: Which of two values for one date to keep, in the file's order.
        percent: True divides every number by 100, and False none.
        missing: Further marks for a missing value. They replace the guess about -99.99 and -999.
        separator: A character, "tab", "space", or "none" for a single column.
        decimal: The decimal mark.
        encoding: The text's encoding.
        header: The line that holds the column names, counted from 1; 0 if there is none.
        sheet: The name of a workbook's sheet.

    Returns:
        A DataFrame with one column a series, indexed by date if the input has dates.

    Raises:
        DataError: If the file is unusable or ambiguous. The message names the option that helps.

    Warns:
        DataWarning: Once for each kind of doubt, such as gaps, stale prices or likely splits.

    Examples:
        >>> import pandas as pd
        >>> import heavytails as ht
        >>> days = pd.bdate_range("2024-01-01", periods=10)
        >>> prices = pd.DataFrame({"ACME": [50, 51, 49, 52, 50, 51, 53, 52, 54, 55]}, days)
        >>> ht.read_returns(prices, every="W", returns="simple")["ACME"].round(3).tolist()
        [0.1]
    """
    options = ReadOptions(**{name: value for name, value in locals().items() if name != "path"})
    log = Log()
    frame = _read(as_inputs(path), options, log)
    log.warn(stacklevel=2)
    return frame


def _read(inputs: list[Input], options: ReadOptions, log: Log) -> pd.DataFrame:
    frame, origin, files, unread = gather(inputs, options, log)
    if np.isnan(frame.to_numpy()).all():
        raise DataError(f"{origin.label} has no numbers, only missing values. Check the export.")
    kind = guess_kind(frame, origin, log) if options.kind == "auto" else options.kind
    frame = as_returns(frame, kind, origin, options, log, unread)
    label = origin.label + (f" ({counted(files, 'file')})" if files > len(inputs) else "")
    summary = [f"{label}: {held(frame.shape[1], kind, origin, options)}", _extent(frame, options)]
    frame.attrs = {
        "description": printable("; ".join([*summary, *log.decisions]) + "."),
        "kind": kind,
        "doubts": WarningRecords(log.doubts),
        "skipped": log.skipped,
    }
    if kind != "prices":
        mark_as_given(frame)
    return frame


def held(count: int, kind: str, origin: Origin, options: ReadOptions) -> str:
    """As in "3 series of prices from Close, as log returns"."""
    divided = "percent divided by 100" + (" where it is marked" if origin.percent < 1 else "")
    as_given = divided if origin.percent else "as given"
    fate = f"as {options.returns} returns" if kind == "prices" else as_given
    field = f" from {origin.field}" if origin.field else ""
    return f"{count:,} series of {kind}{field}, {fate}"


def as_returns(
    frame: pd.DataFrame,
    kind: str,
    origin: Origin,
    options: ReadOptions,
    log: Log,
    unread: NDArray[Any] | None,
) -> pd.DataFrame:
    """Prices as returns; returns and values as they are.

    `unread` has the moments at which series of the same input that are not in `frame` traded.
    """
    if kind == "prices":
        if not origin.ordered:
            frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))  # Warnings count from 1.
        frame, moments = _thinned(*_trading_rows(frame, origin, unread, log), origin, options, log)
        doubt_dates(frame, kind, log)
        frame = convert_prices(frame, Calendar(moments), options, log)
    else:
        doubt_dates(frame, kind, log)
        _check_as_given(frame, kind, origin, options, log)
    return frame if origin.ordered else frame.dropna(how="all").reset_index(drop=True)


def _trading_rows(
    prices: pd.DataFrame, origin: Origin, unread: NDArray[Any] | None, log: Log
) -> tuple[pd.DataFrame, NDArray[Any]]:
    """The prices without rows that only pad the calendar, and the moments when anything traded."""
    moments = prices.index.to_numpy()
    if moments.dtype.kind == "M":
        filled = ~np.isnan(prices.to_numpy()).all(axis=1)
        if unread is not None and (days_of(moments) == moments).all():
            unread = days_of(unread)
        if is_padded(moments, filled):
            log.skip("closed days", int((~filled).sum()))
            prices, moments = prices[filled], moments[filled]
        elif prices.shape[1] > 1 or unread is not None:  # A lone series' blanks are its gaps.
            moments = moments[filled]
    return prices, moments if unread is None or not origin.ordered else union([moments, unread])


def _thinned(
    prices: pd.DataFrame, moments: NDArray[Any], origin: Origin, options: ReadOptions, log: Log
) -> tuple[pd.DataFrame, NDArray[Any]]:
    rows, every = len(moments), options.every
    if isinstance(every, str):
        if moments.dtype.kind != "M":
            raise DataError(
                f"{origin.label} has no dates, which {hint('every', every)} needs. Give a number "
                f"of rows instead, as in {hint('every', 5)}."
            )
        log.decide(f"the last price of each {PERIODS[every]} kept")
        rule = {"W": "W-SUN", "M": "ME"}[every]
        moments = pd.Series(0, moments).resample(rule).size().index.to_numpy()
        prices = prices.resample(rule).last()
    elif every > 1:
        log.decide(f"one price in {every} kept")
        moments = moments[::every]
        prices = prices.reindex(pd.Index(moments, name=prices.index.name))
    if len(moments) < 2:
        cure = f"lower or leave out {hint('every')}" if rows > 1 else "give a longer history"
        raise DataError(
            f"{origin.label} has {counted(rows, 'row')} of prices, too few for a return; {cure}."
        )
    return prices, moments


def _check_as_given(
    frame: pd.DataFrame, kind: str, origin: Origin, options: ReadOptions, log: Log
) -> None:
    if options.every != 1:
        advice = f"{hint('every')} applies to prices only, so every row was kept."
        log.doubt_file("every_ignored", origin.label, kind, "No prices to thin", advice)
    if kind == "returns" and not origin.percent and options.percent is None:
        sizes = np.abs(frame.iloc[:, :50].to_numpy())
        least, most = _USUAL_PERCENT
        if (sizes > 0).any() and least < np.median(sizes[sizes > 0]) < most:
            log.decide("they look like percent, which percent=True (--percent) divides by 100")


def _extent(frame: pd.DataFrame, options: ReadOptions) -> str:
    rows = counted(len(frame), "row")
    if isinstance(frame.index, pd.DatetimeIndex):
        return "{}, {} to {}".format(rows, *row_labels(frame.index, [0, -1]))
    guessed = f"; {hint('kind')} overrides this guess" if options.kind == "auto" else ""
    return f"{rows} without dates{guessed}"
