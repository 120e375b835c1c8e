"""Scans a Parquet file without holding it in memory, and reads some of its series at a time."""

import contextlib
import hashlib
import itertools
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import DataError
from ...limits import limits
from ..cells.dates import Timestamps
from ..cells.grid import Column, Grid, factorize, factorize_jointly
from ..cells.header import Header
from ..cells.structure import check_has_rows, label_columns, probed
from ..formats.columnar import ANY_FOOTER, as_column, is_numeric, stored_header, using_arrow
from ..formats.folders import partition_date
from ..log import Log
from ..options import ReadOptions
from ..series.calendars import calendar_of
from ..series.layout import ColumnLayout, dates_run_across, find_layout
from ..series.parts import SeriesPart, folded, lacks_ticker, take_series
from ..series.skips import account_for_columns
from ..series.timestamps import find_timestamps, row_numbers
from .dataset import PIECE_VALUES, Fragment, Keys, batched, skipping_if_empty

_HEAD_ROWS = 100_000  # The layout is judged from this many rows.
_MOST_TEXT_COLUMNS = 20
_MANY_COLUMNS = 50  # A narrower file is quick to open again.
_IDLE_SECONDS = 30.0
# By default Arrow first fetches the wanted columns of all row groups: most of a long file.
_STREAMING = {**ANY_FOOTER, "pre_buffer": False}


class WholeFileError(DataError):
    """The file may be valid, but can only be read whole."""


def _version(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


class _LastFile:
    """Keeps one file open, as a footer of 100,000 columns takes a second and 400 MB to parse."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._readers: dict[object, Any] = {}  # At most one, by its path and version.
        self._timer = threading.Timer(_IDLE_SECONDS, self.release)

    @contextlib.contextmanager
    def open(self, arrow: Any, path: Path) -> Iterator[Any]:
        with self._lock:
            reader = self._readers.get(key := (path, _version(path)))
            self.release()
            reader = reader or arrow.parquet.ParquetFile(path, **_STREAMING)
            yield reader
            if reader.metadata.num_columns >= _MANY_COLUMNS:
                self._readers[key] = reader
                # Nothing tells a cluster's worker that the run is over.
                self._timer = threading.Timer(_IDLE_SECONDS, self.release)
                self._timer.daemon = True
                self._timer.start()

    def release(self) -> None:
        with self._lock:
            self._timer.cancel()
            self._readers.clear()


last_file = _LastFile()


class _ScannedFile(NamedTuple):
    """What a worker must know to read series from a file. Columns go by their stored names."""

    path: Path
    name: str
    version: tuple[int, int]  # Its size and time of change.
    options: ReadOptions
    dates: dict[str, str]  # The columns that date the rows, each with its name in the header.
    long: list[str]  # In a long table, the column of numbers and those of tickers.
    percent: set[str]  # The columns whose names say that they are in percent.
    volumes: dict[str, str]  # From a column of prices to that of its volumes.
    stand_ins: dict[str, str]  # As in `Grid`.

    def read(self, series: Keys, log: Log) -> list[SeriesPart]:
        """Some series. A key is a column, or in a long table a ticker's stored spellings."""
        names, keys = map(list, zip(*series, strict=True))
        values = self.long[:1] or keys
        volumes = {at: self.volumes[own] for at, own in enumerate(values) if own in self.volumes}
        columns = [*values, *volumes.values(), *self.long[1:]]
        pairs = {at: len(values) + number for number, at in enumerate(volumes)}
        labels = range(len(values) + len(volumes), len(columns))
        layout = ColumnLayout(list(range(len(values))), [] if labels else names, "", pairs, labels)
        with using_arrow(self.name) as arrow:
            self._check_unchanged()
            table = self._table(arrow, list(dict.fromkeys([*self.dates, *columns])), keys)
            self._check_unchanged()
            grid = self._grid(table, columns, columns, log)
        grid.stand_ins = {at: self.stand_ins.get(own, "") for at, own in enumerate(values)}
        parts, wanted = take_series(grid, self.timestamps(table, log), layout), set(names)
        return [part for part in parts if part.name in wanted]

    def _table(self, arrow: Any, columns: list[str], keys: list[Any]) -> Any:
        with last_file.open(arrow, self.path) as reader:
            if not self.long:
                return reader.read(columns, use_threads=False)
            schema = _without_views(arrow, reader.schema_arrow)
        # A filter lets Arrow skip the row groups that lack these tickers.
        filters = [(self.long[1], "in", list(itertools.chain(*keys)))]
        rows = {"filters": filters, "schema": schema, "partitioning": None}
        read_table = arrow.parquet.read_table
        return read_table(self.path, columns=columns, use_threads=False, **rows, **_STREAMING)

    def _grid(self, table: Any, columns: list[str], names: list[str], log: Log) -> Grid:
        percent = frozenset(at for at, own in enumerate(columns) if own in self.percent)
        cells, lines = [as_column(table[own]) for own in columns], np.arange(1, len(table) + 1)
        return Grid(self.name, Header(names, percent=percent), cells, lines, self.options, log)

    def timestamps(self, table: Any, log: Log) -> Timestamps:
        """The dates of an Arrow table of some of the file's rows."""
        if not self.dates:
            return Timestamps(np.arange(len(table)))
        times = find_timestamps(self._grid(table, [*self.dates], [*self.dates.values()], log))
        if times.when.dtype.kind == "i":
            problem = f"the dates in {', '.join(self.dates)} are not of one kind from top to bottom"
            raise DataError(f"{self.name}: {problem}. Store them as dates.")
        return times

    def _check_unchanged(self) -> None:
        if _version(self.path) != self.version:
            remedy = "Start again once it is written"
            raise DataError(f"{self.name} changed while it was being fitted. {remedy}.")


def scan_parquet(options: ReadOptions, paths: list[tuple[Path, str]]) -> tuple[list[Fragment], Log]:
    """A fragment for each of these files, given by path and name, that has rows."""
    fragments, log = [], Log()
    for path, name in paths:
        with skipping_if_empty(name, log):
            fragments.append(_scan(path, name, options, log))
    return fragments, log


def _scan(path: Path, name: str, options: ReadOptions, log: Log) -> Fragment:
    version = _version(path)
    check_has_rows(version[0], name)
    with path.open("rb") as stream:
        if stream.read(4) != b"PAR1":
            raise _whole_only(name, "is not a Parquet file", "Convert it")
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
    with using_arrow(name) as arrow, last_file.open(arrow, path) as reader:
        check_has_rows(reader.metadata.num_rows, name)
        names, grid = _head(arrow, reader, name, options, log)
        times = find_timestamps(grid) if len(names) > 1 else row_numbers(grid)
        if not times.columns and partition_date(name):
            raise _whole_only(name, "is dated only by its folder's name", "Partition it by ticker")
        layout = find_layout(grid, times)
        account_for_columns(grid, times, layout)
        columns = [names[at] for at in layout.positions]
        dates = {names[at]: grid.names[at] for at in times.columns}
        long = [*columns, *(names[at] for at in layout.labels)] if layout.labels else []
        marked = {names[at] for at in grid.header.percent}
        volumes = {names[at]: names[own] for at, own in layout.volumes.items() if at != own}
        stand_ins = {names[at]: note for at, note in grid.stand_ins.items()}
        file = _ScannedFile(path, name, version, options, dates, long, marked, volumes, stand_ins)
        # Numbers that are stored as text may have percent signs. The head shows some such columns.
        texts = ["".join(grid.factorize(at)[1]) for at in layout.positions if grid.is_text(at)]
        if texts and all("%" in text for text in texts):
            marked = marked | {own.name for own in reader.schema_arrow if not is_numeric(own.type)}
        if long:
            series = _tickers(arrow, reader, file)
        else:
            series = list(zip(layout.names, columns, strict=True))
        if dates:  # With `columns`, blank rows count, as they do when a file is read whole.
            rows = _distinct(arrow, reader, [*dates], [] if options.wanted else columns)
            times = file.timestamps(rows, log)
        else:
            length = reader.metadata.num_rows // (len(series) if long else 1)
            limits.check("series_length", length, name)
            times = Timestamps(np.arange(length))
    read = [names[at] for at in layout.wanted(options)]
    divided = sum(own in marked if options.percent is None else options.percent for own in read)
    calendar, percent = calendar_of(times), (divided, len(read))
    return Fragment(name, layout, series, file.read, times.span, calendar, percent, digest=digest)


def _whole_only(name: str, problem: str, remedy: str) -> WholeFileError:
    return WholeFileError(f"{name} {problem}. {remedy} to fit it in pieces, or read it whole.")


def _head(
    arrow: Any, reader: Any, name: str, options: ReadOptions, log: Log
) -> tuple[list[str], Grid]:
    """The columns' stored names, and the first rows of those that decide the layout."""
    schema = reader.schema_arrow
    order, header = stored_header(schema)
    names, types = schema.names, schema.types
    if len(set(names)) < len(names):
        raise _whole_only(name, "has two columns of one name", "Rename one")
    names = [names[at] for at in order]
    texts = [own for own, at in zip(names, order, strict=True) if not is_numeric(types[at])]
    labels = [names[at] for at in label_columns(names, options)] + texts[:_MOST_TEXT_COLUMNS]
    looked_at = {*labels, *(names[at] for at in probed(len(names)))}
    head = _first_rows(arrow, reader, list(looked_at), labels)
    unread = np.full(head.num_rows, 0.5)  # Of the other columns, only the names matter.
    columns: list[Column] = [as_column(head[own]) if own in looked_at else unread for own in names]
    grid = Grid(name, header, columns, np.arange(1, head.num_rows + 1), options, log)
    if dates_run_across(grid):
        raise _whole_only(name, "has one row a series", "Transpose it")
    return names, grid


def _first_rows(arrow: Any, reader: Any, columns: list[str], labels: list[str]) -> Any:
    """The file's first rows. If they all have one ticker, add the first rows of the next ticker."""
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
    """Some columns, as tables. Few of Arrow's functions take a `string_view` or a period."""
    for batch in reader.iter_batches(size, columns=columns, use_threads=False):
        table = arrow.Table.from_batches([batch]).cast(_without_views(arrow, batch.schema))
        for at, own in enumerate(table.schema):
            if str(own.type).startswith("extension<pandas.period"):
                table = table.set_column(at, own.name, arrow.array(as_column(table[at])))
        yield table


def _without_views(arrow: Any, schema: Any) -> Any:
    view, text = arrow.string_view(), arrow.large_string()
    return arrow.schema(own.with_type(text) if own.type == view else own for own in schema)


def _distinct(arrow: Any, reader: Any, keys: list[str], values: list[str]) -> Any:
    """The distinct rows of the columns `keys`, leaving out rows in which all `values` are blank."""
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


def _tickers(arrow: Any, reader: Any, file: _ScannedFile) -> Keys:
    """The series of a long table, each with all the stored spellings of its ticker."""
    columns, seen = file.long[1:], dict[Any, None]()
    for batch in _batches(arrow, reader, columns):
        distinct = batch.group_by(columns, use_threads=False).aggregate([])
        seen.update(dict.fromkeys(zip(*distinct.to_pydict().values(), strict=True)))
    cells = [factorize(as_column(arrow.array(own))) for own in zip(*seen, strict=True)]
    codes, texts = factorize_jointly(cells)
    if not all(cells[0][1]):
        raise DataError(f"A row of {file.name} {lacks_ticker(columns[0])}")
    spellings: dict[str, list[Any]] = {}
    for code, (ticker, *_) in zip(codes, seen, strict=True):
        spellings.setdefault(folded(texts[code]), []).append(ticker)
    series = [(text, spellings[folded(text)]) for text in texts]
    # Only their dates show whether "msft" and "MSFT" are one series, so their rows are read.
    alike = [(text, stored) for text, stored in series if len(stored) > 1]
    size = max(PIECE_VALUES * len(spellings) // reader.metadata.num_rows, 1)
    kept = {part.name for some in batched(alike, size) for part in file.read(some, Log())}
    return [(text, stored) for text, stored in series if len(stored) == 1 or text in kept]
