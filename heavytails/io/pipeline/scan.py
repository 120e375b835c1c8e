"""Scans files that are read whole. Their series stay in memory until they are loaded."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from ..cells.dates import Timestamps
from ..cells.grid import Column, Grid
from ..formats.sources import Input, open_files
from ..formats.table import read_grid
from ..formats.text import Dialect
from ..log import Log
from ..options import ReadOptions
from ..series.calendars import calendar_of
from ..series.layout import ColumnLayout, find_layout, series_in_columns
from ..series.parts import SeriesPart, take_series
from ..series.skips import account_for_columns
from ..series.timestamps import find_timestamps, row_numbers
from .dataset import Fragment, Keys, skipping_if_empty

_FEWEST_ROWS = 20  # Without a header, fewer rows do not show what the columns are.


def scan_inputs(inputs: list[Input], options: ReadOptions, log: Log) -> Iterator[Fragment]:
    """A fragment for each file in the inputs that has rows."""
    for grid, times, layout in _laid_out(_grids(inputs, options, log)):
        account_for_columns(grid, times, layout)
        parts = {part.name: part for part in take_series(grid, times, layout)}
        series = [(name, parts.get(name)) for name in layout.names or parts]
        divided = len(grid.percent_columns.intersection(layout.positions))
        percent = divided, len(layout.wanted(options))
        calendar, span = calendar_of(times) if options.wanted else None, times.span
        yield Fragment(grid.name, layout, series, _renamed, span, calendar, percent, grid.notes)


def _renamed(series: Keys, log: Log) -> list[SeriesPart]:
    return [part if part.name == name else part._replace(name=name) for name, part in series]


def _grids(inputs: list[Input], options: ReadOptions, log: Log) -> Iterator[Grid]:
    dialects: list[Dialect] = []
    for file in open_files(inputs, log):
        with skipping_if_empty(file.name, log):
            yield series_in_columns(read_grid(file, options, log, dialects))


def _laid_out(grids: Iterator[Grid]) -> Iterator[tuple[Grid, Timestamps, ColumnLayout]]:
    """Each table with its dates and layout.

    Short tables without a header come last. They take the layout of a longer table of their
    width, or else the one that they have when stacked.
    """
    known: dict[int, ColumnLayout] = {}
    short: dict[int, list[tuple[Grid, Timestamps]]] = {}
    for grid in grids:
        width = len(grid.names)
        times = find_timestamps(grid) if width > 1 else row_numbers(grid)
        if grid.header.written or not times.are_dates:
            yield grid, times, find_layout(grid, times)
        elif len(grid.lines) < _FEWEST_ROWS:
            short.setdefault(width, []).append((grid, times))
        else:
            known[width] = find_layout(grid, times)
            yield grid, times, known[width]
    for width, tables in short.items():
        if width not in known:
            stacked = _stacked([grid for grid, _ in tables])
            known[width] = find_layout(stacked, find_timestamps(stacked))
        yield from ((grid, times, known[width]) for grid, times in tables)


def _stacked(grids: list[Grid]) -> Grid:
    by_position = zip(*(grid.columns for grid in grids), strict=True)
    columns: list[Column] = [np.concatenate(cells) for cells in by_position]
    lines = np.concatenate([grid.lines for grid in grids])
    return dataclasses.replace(grids[0], columns=columns, lines=lines)
