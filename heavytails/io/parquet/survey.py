"""What a Parquet file holds, learnt without reading all of it; and reading a part of it."""

import contextlib
import hashlib
import itertools
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import DataError, import_extra
from ..cells.grid import Column, Grid
from ..cells.header import Header
from ..cells.structure import probed
from ..cells.vocabulary import SERIES, word
from ..formats.columnar import (
    ANY_FOOTER,
    as_column,
    check_has_rows,
    is_numeric,
    open_parquet,
    stored_header,
    teach_arrow_periods,
    using_arrow,
)
from ..formats.folders import partition_date
from ..log import Log
from ..options import ReadOptions
from ..series.layout import Layout, dates_run_across, find_layout
from ..series.panel import Series, take_series, unlabelled
from ..series.skips import account_for_columns
from ..series.timeline import Timeline, find_timeline

_HEAD_ROWS = 100_000  # The layout is judged from this many rows.
_MOST_TEXT_COLUMNS = 20
_MANY_COLUMNS = 50  # A narrower file is quick to open again.
_IDLE_SECONDS = 30.0


class UncuttableError(DataError):
    """The file may be sound, but can only be read whole."""


class Stored(NamedTuple):
    """A file, and the columns that every part of it needs. Names are as the file has them."""

    path: Path
    name: str
    version: tuple[int, int]  # Its size and time of change.
    keys: dict[str, str]  # The columns that date the rows, each with its name in the header.
    long: tuple[str, str] | None  # The columns of tickers and of numbers, in a long table.
    percent: frozenset[str]  # The columns whose names say that they are in percent.
    volumes: dict[str, str]  # From a column of prices to that of its volumes.


class Survey(NamedTuple):
    stored: Stored
    digest: str
    layout: Layout
    series: list[tuple[str, Any]]  # Each name, with its column or its ticker as the file has it.
    timeline: Timeline  # Each moment at which a series traded, once.
    rows: int


def _version(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


class _LastFile:
    """Keeps one file open, as a footer of 100,000 columns takes a second and 400 MB to parse."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._key: object = None
        self._reader: Any = None
        self._timer: threading.Timer | None = None
        self._used = False

    @contextlib.contextmanager
    def open(self, arrow: Any, path: Path) -> Iterator[Any]:
        with self._lock:
            if self._key != (key := (path, _version(path))):
                self.release()
                teach_arrow_periods(arrow)
                self._reader, self._key = open_parquet(arrow, path), key
                if self._reader.metadata.num_columns >= _MANY_COLUMNS:
                    self._release_when_idle()
            self._used = True
            try:
                yield self._reader
            finally:
                if self._timer is None:
                    self.release()

    def _release_when_idle(self) -> None:
        """Nothing tells a cluster's worker that the run is over."""
        self._used = False
        self._timer = threading.Timer(_IDLE_SECONDS, self._check_idle)
        self._timer.daemon = True
        self._timer.start()

    def _check_idle(self) -> None:
        with self._lock:
            if self._timer is threading.current_thread():
                (self._release_when_idle if self._used else self.release)()

    def release(self) -> None:
        with self._lock:
            if self._timer is not None:
                self._timer.cancel()
            self._key = self._reader = self._timer = None


last_file = _LastFile()


def survey(path: Path, name: str, options: ReadOptions, log: Log) -> Survey:
    """A file's layout, series and dates, and a digest of its content."""
    version = _version(path)
    check_has_rows(version[0], name)
    with path.open("rb") as file:
        if file.read(4) != b"PAR1":
            raise UncuttableError(
                f"{name} is not a Parquet file, and only those are fitted in pieces. "
                "Convert it, or read it whole."
            )
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    with using_arrow(name) as arrow, last_file.open(arrow, path) as reader:
        check_has_rows(reader.metadata.num_rows, name)
        names, grid = _head(arrow, reader, name, options, log)
        dated = find_timeline(grid) if len(names) > 1 else Timeline(None)
        if not dated.columns and partition_date(name):
            raise UncuttableError(
                f"{name} has its date only in the name of its folder, so the panel cannot be read "
                "in pieces. Partition it by ticker, or read it whole."
            )
        layout = find_layout(grid, dated)
        account_for_columns(grid, dated, layout)
        columns = [names[at] for at in layout.positions]
        stored = Stored(
            path,
            name,
            version,
            {names[at]: grid.names[at] for at in dated.columns},
            None if layout.labels is None else (names[layout.labels], columns[0]),
            frozenset(names[at] for at in grid.header.percent),
            {names[at]: names[volume] for at, volume in layout.volumes.items() if at != volume},
        )
        if stored.long:
            series = _tickers(arrow, reader, stored.long[0], name)
        else:
            series = list(zip(layout.names, columns, strict=True))
        moments = None
        if stored.keys:  # Blank rows count where `read_returns` cannot tell them, or keeps them.
            values = [] if options.wanted else columns
            keys = _distinct(arrow, reader, list(stored.keys), values)
            moments = _timeline(keys, stored, options, log).moments
        timeline = Timeline(None if moments is None else np.unique(moments))
        return Survey(stored, digest, layout, series, timeline, reader.metadata.num_rows)


def _head(
    arrow: Any, reader: Any, name: str, options: ReadOptions, log: Log
) -> tuple[list[str], Grid]:
    """The columns' stored names, and the first rows of those that decide the layout."""
    schema = reader.schema_arrow
    order, header = stored_header(schema)
    names, types = schema.names, schema.types
    if len(set(names)) < len(names):
        raise UncuttableError(f"{name} has two columns of one name. Give each series its own.")
    names = [names[at] for at in order]
    texts = [place for place, at in enumerate(order) if not is_numeric(types[at])]
    chosen = {str(own).casefold() for own in (options.date_column, options.series_column) if own}
    looked_at = {
        *(names[at] for at in (*probed(len(names)), *texts[:_MOST_TEXT_COLUMNS])),
        *(own for own in names if own.casefold() in chosen),
    }
    labels = [own for own in names if own in looked_at and word(own) in SERIES]
    labels += [names[at] for at in texts[:_MOST_TEXT_COLUMNS]]
    head = _telling_rows(arrow, reader, list(looked_at), labels)
    unread = np.full(head.num_rows, 0.5)  # Of the other columns, only the names matter.
    columns: list[Column] = [as_column(head[own]) if own in looked_at else unread for own in names]
    grid = Grid(name, header, columns, np.arange(1, head.num_rows + 1), options, log)
    if dates_run_across(grid):
        raise UncuttableError(
            f"{name} has one row a series, which cannot be read in pieces. Transpose it, or read "
            "it whole."
        )
    return names, grid


def _telling_rows(arrow: Any, reader: Any, columns: list[str], labels: list[str]) -> Any:
    """The first rows; and if one series may fill them, also the first rows of the next."""
    batches = _batches(arrow, reader, columns, _HEAD_ROWS)
    head = next(batches)
    labels = [own for own in labels if not head[own].type.num_fields]
    constant = {own: head[own][0].as_py() for own in labels if len(head[own].unique()) == 1}
    for batch in batches if constant else ():
        if any(batch[own].unique().to_pylist() != [first] for own, first in constant.items()):
            # The next series may start on this batch's last row.
            return arrow.concat_tables([head, batch, *itertools.islice(batches, 1)])
    return head


def _batches(arrow: Any, reader: Any, columns: list[str], size: int = 1 << 16) -> Iterator[Any]:
    """Some columns, as tables. Few of Arrow's functions take a `string_view`."""
    for batch in reader.iter_batches(size, columns=columns, use_threads=False):
        yield arrow.Table.from_batches([batch]).cast(_without_views(arrow, batch.schema))


def _without_views(arrow: Any, schema: Any) -> Any:
    return arrow.schema(
        own.with_type(arrow.large_string()) if str(own.type) == "string_view" else own
        for own in schema
    )


def _distinct(arrow: Any, reader: Any, keys: list[str], values: list[str]) -> Any:
    """Each combination of the keys once; of the rows that have any of `values`, if given."""
    filled = np.full(reader.metadata.num_rows, not values)
    for start in range(0, len(values), _MANY_COLUMNS):
        if not filled.all():  # The first few columns mostly settle it.
            tables = _batches(arrow, reader, values[start : start + _MANY_COLUMNS])
            blanks = ([pd.isna(as_column(own)) for own in table.columns] for table in tables)
            filled |= np.concatenate([~np.all(blank, axis=0) for blank in blanks])
    filled |= not filled.any()
    found, row = None, 0
    for table in _batches(arrow, reader, keys):
        table, row = table.filter(filled[row : row + len(table)]), row + len(table)
        table = table if found is None else arrow.concat_tables([found, table])
        found = table.group_by(keys, use_threads=False).aggregate([])
    return found


def _tickers(arrow: Any, reader: Any, column: str, name: str) -> list[tuple[str, Any]]:
    seen: dict[Any, None] = {}
    for batch in _batches(arrow, reader, [column]):
        seen.update(dict.fromkeys(batch[column].unique().to_pylist()))
    cells = as_column(arrow.array(list(seen)))
    grid = Grid(name, Header([column]), [cells], np.arange(len(seen)), ReadOptions(), Log())
    if not all(names := grid.texts(0)):
        raise unlabelled(f"A row of {name}", column)
    return list(zip(names, seen, strict=True))


def _grid(
    table: Any, names: dict[str, str], stored: Stored, options: ReadOptions, log: Log
) -> Grid:
    percent = frozenset(at for at, name in enumerate(names) if name in stored.percent)
    header = Header(list(names.values()), percent=percent)
    columns = [as_column(table[name]) for name in names]
    return Grid(stored.name, header, columns, np.arange(1, table.num_rows + 1), options, log)


def _timeline(table: Any, stored: Stored, options: ReadOptions, log: Log) -> Timeline:
    if not stored.keys:
        return Timeline(None)
    timeline = find_timeline(_grid(table, stored.keys, stored, options, log))
    if timeline.when is None:
        raise DataError(
            f"{stored.name}: the dates in {', '.join(stored.keys)} are not of one kind from "
            "top to bottom. Store them as dates."
        )
    return timeline


def read_part(
    stored: Stored, series: Sequence[tuple[str, Any]], options: ReadOptions, log: Log
) -> list[Series]:
    """Some of a surveyed file's series, as `take_series` gives them."""
    with using_arrow(stored.name) as arrow:
        _check_unchanged(stored)
        picks = [pick for _, pick in series]
        if stored.long:
            names = {name: name for name in (*stored.long, *stored.volumes.values())}
            layout = Layout([1], [], labels=0, volumes={1: 2} if stored.volumes else {})
            table = _rows_of(arrow, stored.path, [*stored.keys, *names], stored.long[0], picks)
        else:
            names = {pick: name for name, pick in series}
            layout = Layout(list(range(len(names))), list(names.values()))
            volumes = {
                at: stored.volumes[own] for at, own in enumerate(names) if own in stored.volumes
            }
            layout = layout._replace(volumes={at: len(names) + i for i, at in enumerate(volumes)})
            names |= {own: own for own in volumes.values()}
            with last_file.open(arrow, stored.path) as reader:
                table = reader.read([*stored.keys, *names], use_threads=False)
        _check_unchanged(stored)
        grid = _grid(table, names, stored, options, log)
    return take_series(grid, _timeline(table, stored, options, log), layout)


def _rows_of(arrow: Any, path: Path, columns: list[str], labels: str, tickers: list[Any]) -> Any:
    dataset = import_extra("pyarrow.dataset", "io", "Reading Parquet")
    teach_arrow_periods(arrow)
    scan = dataset.ParquetFragmentScanOptions(**ANY_FOOTER)
    form = dataset.ParquetFileFormat(default_fragment_scan_options=scan)
    found, label = dataset.dataset(path, format=form), dataset.field(labels)
    if str(found.schema.field(labels).type) == "string_view":
        found = dataset.dataset(path, _without_views(arrow, found.schema), format=form)
    return found.to_table(columns=columns, filter=label.isin(tickers), use_threads=False)


def _check_unchanged(stored: Stored) -> None:
    if _version(stored.path) != stored.version:
        raise DataError(
            f"{stored.name} changed while it was being fitted. Start again once it is written."
        )
