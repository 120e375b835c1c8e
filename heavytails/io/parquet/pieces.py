"""A Parquet panel cut into pieces of whole series, each of which can be read on its own."""

import dataclasses
import hashlib
import itertools
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...errors import DataError
from ...limits import limits
from ..atomic import STANDARD_STREAM, PathLike
from ..cells.structure import NoRowsError
from ..formats.columnar import check_has_rows, report_no_rows
from ..formats.folders import stems_of
from ..formats.sources import Input, list_files
from ..log import Log
from ..options import Kind, ReadOptions
from ..returns import as_returns
from ..series.calendars import is_crowded
from ..series.join import check_same_timing, join, names_from_files, wanted_names
from ..series.kind import Origin, guess_kind
from ..series.missing_codes import without_missing_codes
from ..series.panel import folded
from ..series.timeline import Timeline
from .survey import Stored, Survey, read_part, survey

_PIECE_VALUES = 2_000_000  # Reading makes about ten arrays of this size.
_MOST_SERIES = 2_000
_SAMPLED_SERIES = 48


class Piece(NamedTuple):
    """All that a worker needs in order to read some series."""

    names: list[str]
    parts: list[tuple[Stored, list[tuple[str, Any]]]]
    origin: Origin
    calendar: NDArray[Any] | None  # When anything traded, so that gaps count as in the whole.
    by_day: bool
    options: ReadOptions


def parquet_paths(inputs: list[Input], log: Log) -> list[tuple[Path, str]]:
    """The files, by paths that a worker in another folder finds, and their names."""
    if any(
        not isinstance(given, str | os.PathLike) or str(given) == STANDARD_STREAM
        for given in inputs
    ):
        raise DataError("Only files can be read in pieces. Give the path of a Parquet file.")
    return [(path.absolute(), name) for path, name in list_files(cast(list[PathLike], inputs), log)]


def survey_files(options: ReadOptions, paths: list[tuple[Path, str]]) -> tuple[list[Survey], Any]:
    """The files' surveys, and the log of what was decided."""
    surveys, log = [], Log()
    for path, name in paths:
        try:
            surveys.append(survey(path, name, options, log))
        except NoRowsError:
            report_no_rows(name, log)
    return surveys, log.as_json()


class Plan:
    """Which file holds which series. `surveys` may come in any order, each with its position."""

    def __init__(
        self, surveys: Iterable[tuple[int, Survey]], label: str, options: ReadOptions
    ) -> None:
        self._options = dataclasses.replace(options, columns=None)
        self._calendar: NDArray[Any] | None = None
        kinds, by_position = set(), {}
        for position, found in surveys:
            kinds.add(found.timeline.kind)
            check_same_timing(kinds, label)
            self._add_dates(found.timeline)
            by_position[position] = found._replace(timeline=found.timeline.ends)  # To save memory.
        self._files = [by_position[position] for position in sorted(by_position)]
        check_has_rows(len(self._files), label)
        dates = self._calendar if kinds == {"dates"} else None
        self._by_day = dates is not None and (len(self._files) > 1 or is_crowded(dates))

        layouts = [file.layout for file in self._files]
        stems = names_from_files(
            layouts,
            stems_of([file.stored.name for file in self._files]),
            [file.timeline for file in self._files],
        )
        self._holders: dict[str, list[tuple[int, Any]]] = {}
        for position, (file, stem) in enumerate(zip(self._files, stems, strict=True)):
            for name, pick in file.series:
                self._holders.setdefault(stem or name, []).append((position, pick))
        self.names = wanted_names(list(self._holders), label, options)

        fields = " or ".join(dict.fromkeys(layout.field for layout in layouts if layout.field))
        marks = [mark for file in self._files for mark in _percent_marks(file)]
        percent = float(np.mean(marks) if options.percent is None else options.percent)
        self.origin = Origin(label, fields, self._calendar is not None, percent)
        limits.check("series_length", self._length, label)

    def _add_dates(self, timeline: Timeline) -> None:
        if self._calendar is None:
            self._calendar = timeline.when
        elif timeline.when is not None and not np.array_equal(timeline.when, self._calendar):
            self._calendar = np.union1d(self._calendar, timeline.when)

    @property
    def _length(self) -> int:
        if self._calendar is not None:
            return len(self._calendar)
        return max(
            file.rows // (len(file.series) if file.stored.long else 1) for file in self._files
        )

    @property
    def digest(self) -> str:
        """Changes with any file's content, and with the names that series take from files."""
        parts = [*(file.digest for file in self._files), *self._holders]
        return hashlib.sha256("\0".join(parts).encode(errors="surrogateescape")).hexdigest()

    @property
    def usual_size(self) -> int:
        """How many series a piece can hold in little memory."""
        return min(max(_PIECE_VALUES // self._length, 1), _MOST_SERIES)

    def cut(self, size: int) -> list[list[str]]:
        """The names of each piece. Spellings of one ticker, which may be one series, share one."""
        if not any(file.stored.long for file in self._files):
            return list(batched(self.names, size))
        groups: dict[str, list[str]] = {}
        for name in self.names:
            groups.setdefault(folded(name), []).append(name)
        return [list(itertools.chain(*run)) for run in batched(list(groups.values()), size)]

    def sample(self) -> Piece:
        """A piece from all over the panel, by which to tell prices from returns."""
        return self.piece(
            self.names[:: -(-len(self.names) // min(_SAMPLED_SERIES, self.usual_size))]
        )

    def piece(self, names: list[str]) -> Piece:
        by_file: dict[int, list[tuple[str, Any]]] = {}
        for name in names:
            for position, pick in self._holders[name]:
                by_file.setdefault(position, []).append((name, pick))
        parts = [(self._files[position].stored, by_file[position]) for position in sorted(by_file)]
        calendar = self._calendar if len(self._holders) > 1 else None
        return Piece(names, parts, self.origin, calendar, self._by_day, self._options)


def _percent_marks(file: Survey) -> list[bool]:
    taken = file.stored.long[1:] if file.stored.long else (pick for _, pick in file.series)
    return [column in file.stored.percent for column in taken]


def batched(items: list[Any], size: int) -> Iterator[list[Any]]:
    return (items[start : start + size] for start in range(0, len(items), size))


def _as_written(piece: Piece, log: Log) -> pd.DataFrame:
    found = (read_part(stored, series, piece.options, log) for stored, series in piece.parts)
    frame = join([*itertools.chain(*found)], piece.origin, piece.options, log, piece.by_day)
    frame = frame[[name for name in piece.names if name in frame.columns]]
    return without_missing_codes(frame, "", log) if piece.options.missing is None else frame


def kind_of(sample: Piece) -> tuple[Kind, Any]:
    """What the panel holds, and the log of any doubt about it."""
    log = Log()
    return guess_kind(_as_written(sample, Log()), sample.origin, log), log.as_json()


def read_piece(kind: Kind, piece: Piece) -> tuple[pd.DataFrame, Any]:
    """The piece's columns of what `read_returns` gives for the whole panel, and the log."""
    log = Log()
    frame = _as_written(piece, log)
    if piece.options.kind == "auto":
        guess_kind(frame, piece.origin, log, expected=kind)
    return as_returns(frame, kind, piece.origin, piece.options, log, piece.calendar), log.as_json()
