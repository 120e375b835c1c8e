"""Users' files to a table of returns."""

from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np
import pandas as pd

from ..errors import DataError
from .doubts import Doubts, Log, counted, row_labels
from .formats.columnar import NoRowsError, check_has_rows, report_no_rows
from .formats.sources import Input, as_inputs, label_of, open_files, stem_of
from .formats.table import read_grid
from .options import Kind, ReadOptions, hint
from .series.join import by_day, check_same_timing, join, names_from_files, wanted_names
from .series.kind import Origin, guess_kind
from .series.layout import dates_run_across, find_layout, transposed
from .series.missing_codes import without_missing_codes
from .series.panel import take_series
from .series.prices import convert_prices
from .series.timeline import Timeline, find_timeline

_USUAL_PERCENT = 0.2, 25.0  # The median size of returns that are likely to be in percent.


def read_returns(
    path: Input | Iterable[Input],
    *,
    kind: Kind | Literal["auto"] = "auto",
    returns: Literal["log", "simple"] = "log",
    columns: str | int | Sequence[str | int] | None = None,
    max_gap: int = 3,
    every: int = 1,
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
    file held, and `attrs["doubts"]` lists every doubt that the warnings summarise.

    Args:
        path: A CSV, TSV, Excel, Parquet or Feather file, compressed or not; a folder; an open
            file; "-" for standard input; or a list of these.
        kind: "prices", "returns" or "values" (such as heights or incomes).
        returns: Whether prices become "log" or "simple" returns.
        columns: The series to read, by name.
        max_gap: The most missing prices that one return may bridge. It is dated at the later price.
        every: Keep every `every`-th row of prices.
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

    Raises:
        DataError: If the file is unusable or ambiguous. The message names the option that helps.

    Warns:
        DataWarning: Once for each kind of doubt, such as gaps, stale prices or likely splits.
    """
    options = ReadOptions(**{name: value for name, value in locals().items() if name != "path"})
    log = Log()
    frame = _read(as_inputs(path), options, log)
    log.warn(stacklevel=2)
    return frame


def _read(inputs: list[Input], options: ReadOptions, log: Log) -> pd.DataFrame:
    frame, origin, files = _gather(inputs, options, log)
    if np.isnan(frame.to_numpy()).all():
        raise DataError(f"{origin.label} has no numbers, only missing values. Check the export.")
    kind = guess_kind(frame, origin, log) if options.kind == "auto" else options.kind
    frame = as_returns(frame, kind, origin, options, log)
    label = origin.label + (f" ({counted(files, 'file')})" if files > len(inputs) else "")
    summary = [f"{label}: {held(frame.shape[1], kind, origin, options)}", _extent(frame, options)]
    description = "; ".join([*summary, *log.decisions]) + "."
    frame.attrs = {"description": description, "kind": kind, "doubts": Doubts(log.doubts)}
    return frame


def _gather(
    inputs: list[Input], options: ReadOptions, log: Log
) -> tuple[pd.DataFrame, Origin, int]:
    """The wanted series of all the files in one table, as written; and how many files there are."""
    label = label_of(inputs)
    frames, layouts, timelines, stems, notes = [], [], [], [], ""
    percent_columns = columns = 0
    for file in open_files(inputs):
        try:
            grid = read_grid(file, options, log)
        except NoRowsError:
            report_no_rows(file.name, log)
            continue
        grid = transposed(grid) if dates_run_across(grid) else grid
        timelines.append(find_timeline(grid) if len(grid.names) > 1 else Timeline(None))
        layouts.append(find_layout(grid, timelines[-1]))
        frames.append(take_series(grid, timelines[-1], layouts[-1]))
        stems.append(stem_of(file.name))
        notes += grid.notes
        percent_columns += len(grid.percent_columns.intersection(layouts[-1].positions))
        columns += min(frames[-1].shape[1], len(layouts[-1].positions))
    check_has_rows(len(frames), label)
    check_same_timing({timeline.kind for timeline in timelines}, label)

    present: list[str] = []
    own_names = names_from_files(layouts, stems, timelines)
    for frame, layout, stem in zip(frames, layouts, own_names, strict=True):
        if stem:
            frame.columns = pd.Index([stem])
        present += [stem] if stem else layout.names or frame.columns.tolist()
    names = wanted_names(list(dict.fromkeys(present)), label, options)
    if options.wanted:
        frames = [frame.loc[:, frame.columns.isin(names)] for frame in frames]
        frames = [frame for frame in frames if frame.shape[1]]
    if len(layouts) > 1 and all(timeline.is_daily for timeline in timelines):
        frames = list(map(by_day, frames))

    fields = " or ".join(dict.fromkeys(layout.field for layout in layouts if layout.field))
    percent = min(percent_columns / max(columns, 1), 1.0)
    origin = Origin(label, fields, timelines[0].when is not None, percent)
    frame = join(frames, origin.ordered, label, options, log)[names]
    if options.missing is None:
        frame = without_missing_codes(frame, notes, log)
    return frame, origin, len(layouts)


def held(count: int, kind: str, origin: Origin, options: ReadOptions) -> str:
    """As in "3 series of prices from Close, as log returns"."""
    divided = "percent divided by 100" + (" where it is marked" if origin.percent < 1 else "")
    as_given = divided if origin.percent else "as given"
    fate = f"as {options.returns} returns" if kind == "prices" else as_given
    field = f" from {origin.field}" if origin.field else ""
    return f"{count:,} series of {kind}{field}, {fate}"


def as_returns(
    frame: pd.DataFrame, kind: str, origin: Origin, options: ReadOptions, log: Log
) -> pd.DataFrame:
    """Prices as returns; returns and values as they are."""
    if kind == "prices":
        frame = _from_prices(frame, origin, options, log)
    else:
        _check_as_given(frame, kind, origin, options, log)
    return frame if origin.ordered else frame.dropna(how="all").reset_index(drop=True)


def _from_prices(
    prices: pd.DataFrame, origin: Origin, options: ReadOptions, log: Log
) -> pd.DataFrame:
    if len(prices) <= options.every:
        cure = f"lower {hint('every')}" if len(prices) > 1 else "give a longer history"
        raise DataError(
            f"{origin.label} has {counted(len(prices), 'row')} of prices, too few for a return; "
            f"{cure}."
        )
    if not origin.ordered:
        prices = prices.set_axis(pd.RangeIndex(1, len(prices) + 1))  # Warnings count rows from 1.
    if options.every > 1:
        log.decide(f"one price in {options.every} kept")
    return convert_prices(prices, options.returns, options.max_gap, options.every, log)


def _check_as_given(
    frame: pd.DataFrame, kind: str, origin: Origin, options: ReadOptions, log: Log
) -> None:
    if options.every > 1:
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
