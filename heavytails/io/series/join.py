"""Several files' series to one table with one row a date, oldest first."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...errors import DataError
from ...limits import limits
from ..cells.grid import Floats
from ..cells.vocabulary import GENERIC, find_name, word
from ..formats.sources import FRAME, OPEN_FILE, STANDARD_INPUT
from ..log import Log, listed, row_labels
from ..options import ReadOptions, hint
from .calendars import days_of, is_crowded
from .kind import Origin
from .layout import Layout
from .panel import Series
from .timeline import Timeline

_PERIOD = re.compile(r"(?:^|[-_ ./])(?:19|20)\d\d(?:[-_/]?(?:\d\d|[Qq]\d)){0,2}(?=$|[-_ /])")
# A table of more cells than this, of which so few are filled, is refused.
_LARGE_TABLE, _SPARSE_TABLE = 50_000_000, 1 / 200


def names_from_files(
    layouts: list[Layout], stems: list[str], timelines: list[Timeline]
) -> list[str | None]:
    """A file's name for its only series; None where the series have telling names of their own."""
    stems = _without_periods(stems, timelines)
    pairs = zip(layouts, stems, strict=True)
    holders = {(layout.names[0], stem) for layout, stem in pairs if len(layout.names) == 1}
    counts = Counter(name for name, _ in holders)

    def needs_name(layout: Layout) -> bool:
        if layout.anonymous or layout.field or len(layout.names) != 1 or len(layouts) == 1:
            return layout.anonymous
        return counts[layout.names[0]] > 1 or word(layout.names[0]) in GENERIC

    return [
        stem if needs_name(layout) and stem not in (STANDARD_INPUT, OPEN_FILE, FRAME) else None
        for layout, stem in zip(layouts, stems, strict=True)
    ]


def _without_periods(stems: list[str], timelines: list[Timeline]) -> list[str]:
    """Make "ACME_2023" and "ACME_2024" one name, unless they overlap, as futures contracts do."""
    bare = [_PERIOD.sub("", stem).strip("-_ /") for stem in stems]
    spans: dict[str, list[tuple[int, Any, Any]]] = {}
    for name, stem, timeline in zip(bare, stems, timelines, strict=True):
        if name != stem and timeline.when is not None:
            spans.setdefault(name, []).append((len(stem), timeline.when.min(), timeline.when.max()))
    joined = {
        name
        for name, own in spans.items()
        # A day's file may well overlap its month's, whose name is shorter.
        if len(own) > 1 and all(a[::2] <= b[:2] for a, b in itertools.pairwise(sorted(own)))
    }
    return [name if name in joined else stem for name, stem in zip(bare, stems, strict=True)]


def wanted_names(names: list[str], label: str, options: ReadOptions) -> list[str]:
    """The series that `columns` asks for, in its order; or all of them."""
    limits.check("series", len(names), label)
    positions = [find_name(names, name) for name in options.wanted]
    absent = [name for name, at in zip(options.wanted, positions, strict=True) if at is None]
    if absent:
        raise DataError(
            f"{label} has no series {listed(map(repr, absent))} for {hint('columns')}. "
            f"It has {listed(names, 12)}."
        )
    return list(dict.fromkeys(names[at] for at in positions if at is not None)) or names


def check_same_timing(kinds: set[str], label: str) -> None:
    """Refuse files whose timelines are of different kinds."""
    if len(kinds) > 1:
        raise DataError(
            f"In {label}, some files have dates and some have none, so their rows cannot be "
            f"matched. Read them separately, or give {hint('date_column', 'none')}."
        )


def union(arrays: Iterable[NDArray[Any]]) -> NDArray[Any]:
    """The distinct moments or numbers, in order. Most series share theirs with the one before."""
    distinct = [*{id(array): array for array in arrays}.values()]
    pairs = itertools.pairwise(distinct)
    kept = [distinct[0], *(own for last, own in pairs if not np.array_equal(last, own))]
    return np.sort(pd.unique(np.concatenate(kept)))


def join(
    parts: list[Series], origin: Origin, options: ReadOptions, log: Log, by_day: bool = False
) -> pd.DataFrame:
    """One column a name, in the order of their first parts, and one row a date, oldest first.

    With `by_day`, daily series lose their times of day even if all share one.
    """
    groups: dict[str, list[Series]] = {}
    for part in parts:
        groups.setdefault(part.name, []).append(part)
    for name in (name for name, own in groups.items() if len(own) > 1 and not origin.ordered):
        raise DataError(
            f"In {origin.label}, several files without dates hold a series named {name!r}. "
            "Rename one, or read them separately."
        )
    moments = union(part.when for part in parts)
    if moments.dtype.kind == "M" and (days_of(moments) != moments).any():
        groups = _on_one_clock(groups, is_crowded(moments), by_day, log)
        moments = union(part.when for own in groups.values() for part in own)
    elif not origin.ordered:
        moments = np.arange(moments.max(initial=0) + 1)
    rows_of = _cached(lambda when: _rows(moments, when))
    placed = {}
    for name, own in groups.items():
        rows, is_rising = rows_of(own[0].when)
        values = own[0].values
        if len(own) > 1:
            rows, is_rising = _rows(moments, np.concatenate([part.when for part in own]))
            values = np.concatenate([part.values for part in own])
        if not is_rising:
            order = np.argsort(rows, kind="stable")
            if len(own) == 1 and (np.diff(rows) < 0).any():
                log.decide("rows put oldest first")
            rows, values = rows[order], values[order]
            if options.kind != "values" or options.duplicates is not None:
                rows, values = _one_each(name, moments, rows, values, origin.label, options, log)
        placed[name] = rows, values
    return _table(placed, moments, origin, options)


def _cached(work: Callable[[NDArray[Any]], Any]) -> Callable[[NDArray[Any]], Any]:
    """Do the work once for the array that a wide table's columns share."""
    last: list[Any] = [None, None]

    def cached(array: NDArray[Any]) -> Any:
        if last[0] is not array:
            last[:] = array, work(array)
        return last[1]

    return cached


def _rows(moments: NDArray[Any], when: NDArray[Any]) -> tuple[NDArray[np.intp], bool]:
    """Where some moments stand among all, and whether they come in order and once each."""
    if np.array_equal(moments, when):
        return np.arange(len(when)), True
    rows = np.searchsorted(moments, when)
    return rows, bool((np.diff(rows) > 0).all())


def _on_one_clock(
    groups: dict[str, list[Series]], crowded: bool, by_day: bool, log: Log
) -> dict[str, list[Series]]:
    """Daily series meet on their local date, whatever hour each market closes; others in UTC."""
    if not (crowded or by_day):
        return groups
    daily = {
        name
        for name, own in groups.items()
        if not crowded
        or not is_crowded(np.concatenate([part.when[~np.isnan(part.values)] for part in own]))
    }
    daily = daily if 2 * len(daily) > len(groups) else set()
    if daily and crowded:
        log.decide("rows matched by day")
    on_days = _cached(days_of)

    def moved(part: Series) -> Series:
        if part.name in daily:
            return part._replace(when=on_days(part.when))
        if part.offsets is None or (on_days(part.when) == part.when).all():
            return part
        log.decide("times in UTC")
        return part._replace(when=part.when - part.offsets)

    return {name: list(map(moved, own)) for name, own in groups.items()}


def _one_each(
    name: str,
    moments: NDArray[Any],
    rows: NDArray[np.intp],
    values: Floats,
    label: str,
    options: ReadOptions,
    log: Log,
) -> tuple[NDArray[np.intp], Floats]:
    """A series' sorted rows, with one value where a date has several."""
    rows, values = rows[~np.isnan(values)], values[~np.isnan(values)]
    repeats = np.flatnonzero(np.diff(rows) == 0)
    conflicts = repeats[values[repeats] != values[repeats + 1]]
    if conflicts.size and options.duplicates is None:
        at = conflicts[0]
        more = f", and {conflicts.size - 1:,} more such pairs" if conflicts.size > 1 else ""
        raise DataError(
            f"{label} has two values of {name!r} for {row_labels(pd.Index(moments), [rows[at]])[0]}"
            f": {values[at]} and {values[at + 1]}{more}. Keep the first or the last with "
            f"{hint('duplicates')}, name a column of tickers with {hint('series_column')}, or keep "
            f"all with {hint('kind', 'values')}."
        )
    log.skip("repeated values", repeats.size)
    dropped = repeats + (options.duplicates != "last")
    return np.delete(rows, dropped), np.delete(values, dropped)


def _table(
    placed: dict[str, tuple[NDArray[np.intp], Floats]],
    moments: NDArray[Any],
    origin: Origin,
    options: ReadOptions,
) -> pd.DataFrame:
    if options.kind == "values":  # Two claims or sales on one day are two values, on two rows.
        depth = np.ones(len(moments), np.intp)
        for rows, _ in placed.values():
            np.maximum(depth, np.bincount(rows, minlength=len(moments)), out=depth)
        starts, moments = np.cumsum(depth) - depth, moments.repeat(depth)
        placed = {
            name: (starts[rows] + np.arange(len(rows)) - np.searchsorted(rows, rows), values)
            for name, (rows, values) in placed.items()
        }
    cells, count = len(placed) * len(moments), sum(len(rows) for rows, _ in placed.values())
    if cells > _LARGE_TABLE and count < _SPARSE_TABLE * cells:
        raise DataError(
            f"The series in {origin.label} share so few times that their {count:,} values would "
            f"need a table of {cells:,} cells. Read a few at a time, with {hint('columns')}."
        )
    limits.check("bytes", 8 * (cells - count), origin.label)
    table = np.full((len(placed), len(moments)), np.nan)
    for column, (rows, values) in zip(table, placed.values(), strict=True):
        column[slice(None) if len(rows) == len(moments) else rows] = values
    is_whole = moments.dtype.kind == "f" and (moments == np.round(moments)).all()
    index = pd.Index(moments.astype(np.int64) if is_whole else moments)
    index.name = "date" if moments.dtype.kind == "M" else None
    return pd.DataFrame(table.T, index, list(placed), copy=False)
