"""Combines the scanned files into one schema, and cuts their series into pieces."""

import contextlib
import hashlib
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from numpy.typing import NDArray

from ...arguments import option
from ...errors import DataError
from ...limits import limits
from ..cells.structure import NoRowsError, check_has_rows
from ..cells.vocabulary import GENERIC, require_names, word
from ..formats.folders import stems_of
from ..formats.sources import FRAME, OPEN_FILE, STANDARD_INPUT
from ..log import Log
from ..options import ReadOptions
from ..series.calendars import is_intraday
from ..series.join import union
from ..series.layout import ColumnLayout
from ..series.parts import SeriesPart
from ..series.schema import Schema

Keys = list[tuple[str, Any]]  # Names of series, each with the key that its file's reader needs.
Reader = Callable[[Keys, Log], list[SeriesPart]]

_PERIOD = re.compile(r"(?:^|[-_ ./])(?:19|20)\d\d(?:[-_/]?(?:\d\d|[Qq]\d)){0,2}(?=$|[-_ /])")
PIECE_VALUES = 2_000_000  # Loading makes about ten arrays of this size.
_MOST_SERIES, _SAMPLED_SERIES = 2_000, 48


class Fragment(NamedTuple):
    """One scanned file.

    Attributes:
        name: The file's name within the input.
        layout: Its columns of series.
        series: Its series. A key is the series itself, or says where a Parquet file holds it.
        read: Gives the parts of some of `series`, under the names that it is passed.
        span: Shape (2,): its first and last timestamp, step or row number.
        calendar: The timestamps of its rows; None if all the series will be loaded together.
        percent: How many of the columns to be read are in percent, and how many there are.
        notes: The text above its header.
        digest: A hash of its content, for checkpoints.
    """

    name: str
    layout: ColumnLayout
    series: Keys
    read: Reader
    span: NDArray[Any]
    calendar: NDArray[Any] | None
    percent: tuple[int, int]
    notes: str = ""
    digest: str = ""


Numbered = Iterable[tuple[int, Fragment]]  # In any order, each with its place in the input.


class Piece(NamedTuple):
    """All that a worker needs in order to load some series: their schema, and their files."""

    schema: Schema
    files: list[tuple[Reader, Keys]]


@contextlib.contextmanager
def skipping_if_empty(name: str, log: Log) -> Iterator[None]:
    """A file without rows stops nothing. `Dataset` refuses an input that has only such files."""
    try:
        yield
    except NoRowsError:
        log.skip("empty files", 1)
        log.warn("empty_file", name)


class Dataset:
    """Which file holds which series."""

    def __init__(self, numbered: Numbered, label: str, options: ReadOptions) -> None:
        self.fragments, self._calendar = _collect(numbered, label)
        self._holders: dict[str, list[tuple[int, Any]]] = {}
        for number, stem in enumerate(_names_from_files(self.fragments)):
            for name, key in self.fragments[number].series:
                self._holders.setdefault(stem or name, []).append((number, key))
        present = list(self._holders)
        limits.check("series", len(present), label)
        check_has_rows(len(present), label)
        wanted = require_names(present, options.wanted, label, "columns")
        names = list(dict.fromkeys(present[at] for at in wanted)) or present

        field = " or ".join(filter(None, dict.fromkeys(f.layout.field for f in self.fragments)))
        divided, read = map(sum, zip(*(file.percent for file in self.fragments), strict=True))
        percent, notes = min(divided / max(read, 1), 1.0), "".join(f.notes for f in self.fragments)
        ordered, by_day = self.fragments[0].span.dtype.kind != "i", len(self.fragments) > 1
        self.schema = Schema(names, label, field, ordered, percent, notes, by_day, None, options)

    @property
    def digest(self) -> str:
        """Changes with any file's content, and with the names that series take from files."""
        parts = [*(file.digest for file in self.fragments), *self._holders]
        return hashlib.sha256("\0".join(parts).encode(errors="surrogateescape")).hexdigest()

    @property
    def usual_size(self) -> int:
        """How many series a piece can hold in little memory."""
        length = 1 if self._calendar is None else len(self._calendar)
        limits.check("series_length", length, self.schema.label)
        return min(max(PIECE_VALUES // length, 1), _MOST_SERIES)

    def sample(self) -> Piece:
        """A piece from all over the panel, by which to tell prices from returns."""
        names = self.schema.names
        return self.piece(names[:: -(-len(names) // min(_SAMPLED_SERIES, self.usual_size))])

    def piece(self, names: list[str]) -> Piece:
        by_file: dict[int, Keys] = {}
        for name in names:
            for number, key in self._holders[name]:
                by_file.setdefault(number, []).append((name, key))
        schema, calendar = self.schema._replace(names=names), self._calendar
        if calendar is not None and schema.ordered and len(names) < len(self._holders):
            # Times of day that differ between series may show only across the pieces.
            is_cut = len(names) < len(self.schema.names) and calendar.dtype.kind == "M"
            by_day = schema.by_day or (is_cut and is_intraday(calendar))
            schema = schema._replace(calendar=calendar, by_day=by_day)
        return Piece(schema, [(self.fragments[at].read, by_file[at]) for at in sorted(by_file)])


def batched(items: list[Any], size: int) -> list[list[Any]]:
    return [items[start : start + size] for start in range(0, len(items), size)]


def _collect(numbered: Numbered, label: str) -> tuple[list[Fragment], NDArray[Any] | None]:
    """The fragments in order, and the union of their calendars. To save memory, they keep none."""
    fragments, kinds, calendar = {}, set(), None
    for number, fragment in numbered:
        kinds.add(fragment.span.dtype.kind)
        if len(kinds) > 1:
            raise DataError(
                f"In {label}, some files have dates and some have none, so their rows cannot be "
                f"matched. Read them separately, or give {option('date_column', 'none')}."
            )
        if (own := fragment.calendar) is not None:
            calendar = union([own] if calendar is None else [calendar, own])
        fragments[number] = fragment._replace(calendar=None)
    return [fragments[number] for number in sorted(fragments)], calendar


def _names_from_files(fragments: list[Fragment]) -> list[str | None]:
    """Each file's name for its only series; None where the series have names of their own."""
    stems = _without_periods(stems_of([file.name for file in fragments]), fragments)
    pairs = [(file.layout, stem) for file, stem in zip(fragments, stems, strict=True)]
    holders = {(layout.names[0], stem) for layout, stem in pairs if len(layout.names) == 1}
    counts = Counter(name for name, _ in holders)

    def needs_name(layout: ColumnLayout) -> bool:
        if layout.anonymous or layout.field or len(layout.names) != 1 or len(fragments) == 1:
            return layout.anonymous
        return counts[layout.names[0]] > 1 or word(layout.names[0]) in GENERIC

    unnamed = STANDARD_INPUT, OPEN_FILE, FRAME
    return [stem if needs_name(own) and stem not in unnamed else None for own, stem in pairs]


def _without_periods(stems: list[str], fragments: list[Fragment]) -> list[str]:
    """Make "ACME_2023" and "ACME_2024" one name, unless they overlap, as futures contracts do."""
    bare = [_PERIOD.sub("", stem).strip("-_ /") for stem in stems]
    spans: dict[str, list[tuple[int, Any, Any]]] = {}
    for name, stem, file in zip(bare, stems, fragments, strict=True):
        if name != stem and file.span.dtype.kind != "i":
            spans.setdefault(name, []).append((len(stem), file.span[0], file.span[1]))
    # Only names of one length are compared, since a day's file may well overlap its month's.
    pairs = {name: itertools.pairwise(sorted(own)) for name, own in spans.items() if len(own) > 1}
    joined = {name for name, own in pairs.items() if all(a[::2] <= b[:2] for a, b in own)}
    return [name if name in joined else stem for name, stem in zip(bare, stems, strict=True)]
