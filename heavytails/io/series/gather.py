"""All the inputs' series in one table, as they are written."""

import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..cells.grid import Column, Grid
from ..cells.structure import NoRowsError
from ..formats.columnar import check_has_rows, report_no_rows
from ..formats.folders import stems_of
from ..formats.sources import Input, label_of, open_files
from ..formats.table import read_grid
from ..formats.text import Form
from ..log import Log
from ..options import ReadOptions
from .join import check_same_timing, join, names_from_files, union, wanted_names
from .kind import Origin
from .layout import Layout, find_layout, upright
from .missing_codes import without_missing_codes
from .panel import take_series
from .skips import account_for_columns
from .timeline import Timeline, find_timeline

_TELLING_ROWS = 20  # Without a header, fewer rows do not show what the columns are.


class Gathered(NamedTuple):
    frame: pd.DataFrame
    origin: Origin
    files: int
    unread: NDArray[Any] | None  # The moments of all the rows, if only some series are wanted.


def gather(inputs: list[Input], options: ReadOptions, log: Log) -> Gathered:
    label = label_of(inputs)
    found, layouts, timelines, files, notes = [], [], [], [], ""
    percent_columns = columns = 0
    for grid, timeline, layout in _laid_out(_grids(inputs, options, log)):
        account_for_columns(grid, timeline, layout)
        found.append(take_series(grid, timeline, layout))
        layouts.append(layout)
        timelines.append(timeline)
        files.append(grid.name)
        notes += grid.notes
        percent_columns += len(grid.percent_columns.intersection(layout.positions))
        columns += min(len(found[-1]), len(layout.positions))
    check_same_timing({timeline.kind for timeline in timelines}, label)

    present: list[str] = []
    stems = names_from_files(layouts, stems_of(files), timelines)
    for parts, layout, stem in zip(found, layouts, stems, strict=True):
        parts[:] = (part._replace(name=stem) for part in parts) if stem else parts
        present += [stem] if stem else layout.names or [part.name for part in parts]
    names = wanted_names(list(dict.fromkeys(present)), label, options)
    wanted = set(names)
    parts = [part for own in found for part in own if part.name in wanted]

    fields = " or ".join(dict.fromkeys(layout.field for layout in layouts if layout.field))
    percent = min(percent_columns / max(columns, 1), 1.0)
    origin = Origin(label, fields, timelines[0].when is not None, percent)
    check_has_rows(len(parts), label)
    frame = join(parts, origin, options, log, by_day=len(files) > 1)
    frame = frame[names] if options.wanted else frame
    if options.missing is None:
        frame = without_missing_codes(frame, notes, log)
    unread = None
    if origin.ordered and len(names) < len({*present}):
        unread = union(np.asarray(timeline.moments) for timeline in timelines)
    return Gathered(frame, origin, len(files), unread)


def _grids(inputs: list[Input], options: ReadOptions, log: Log) -> Iterator[Grid]:
    """Each file's table. One without rows stops nothing, unless all are so."""
    forms: list[Form] = []
    empty, has_rows = [], False
    for file in open_files(inputs, log):
        try:
            yield upright(read_grid(file, options, log, forms))
            has_rows = True
        except NoRowsError as error:
            empty.append(error)
            report_no_rows(file.name, log)
    if not has_rows:
        raise empty[0]


def _laid_out(grids: Iterator[Grid]) -> Iterator[tuple[Grid, Timeline, Layout]]:
    """Each table with its layout. Short ones without a header are judged with their like."""
    known: dict[int, Layout] = {}
    short: dict[int, list[tuple[Grid, Timeline]]] = {}
    for grid in grids:
        width = len(grid.names)
        timeline = find_timeline(grid) if width > 1 else Timeline(None)
        if grid.header.written or timeline.kind != "dates":
            yield grid, timeline, find_layout(grid, timeline)
        elif len(grid.lines) < _TELLING_ROWS:
            short.setdefault(width, []).append((grid, timeline))
        else:
            known[width] = find_layout(grid, timeline)
            yield grid, timeline, known[width]
    for width, tables in short.items():
        if width not in known:
            stacked = _stacked([grid for grid, _ in tables])
            known[width] = find_layout(stacked, find_timeline(stacked))
        yield from ((grid, timeline, known[width]) for grid, timeline in tables)


def _stacked(grids: list[Grid]) -> Grid:
    by_position = zip(*(grid.columns for grid in grids), strict=True)
    columns: list[Column] = [np.concatenate(cells) for cells in by_position]
    lines = np.concatenate([grid.lines for grid in grids])
    return dataclasses.replace(grids[0], columns=columns, lines=lines)
