"""Joins the parts of series into one table with one row a date, oldest first."""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...arguments import option
from ...errors import DataError
from ...limits import limits
from ..cells.dates import are_whole
from ..cells.grid import Floats
from ..log import Log, row_labels
from .calendars import days_of, is_intraday
from .parts import SeriesPart, warn_of_part
from .schema import Schema

Groups = dict[str, list[SeriesPart]]  # Each series' parts, in the order of the files.
Placed = tuple[NDArray[np.intp], Floats]  # A series' sorted rows in the table, and its values.

# A table of more entries than this, of which so few are filled, is refused.
_LARGE_TABLE, _SPARSE_TABLE = 50_000_000, 1 / 200


def _same(first: NDArray[Any], second: NDArray[Any]) -> bool:
    """Several times as fast as `np.array_equal`, which looks for NaT among timestamps."""
    return first.tobytes() == second.tobytes()


def union(arrays: Iterable[NDArray[Any]]) -> NDArray[Any]:
    """The sorted union of timestamps or numbers. Most series share theirs with the one before."""
    distinct = [*{id(array): array for array in arrays}.values()]
    pairs = itertools.pairwise(distinct)
    kept = [distinct[0], *(own for last, own in pairs if not _same(last, own))]
    return np.sort(pd.unique(np.concatenate(kept)))


def join(parts: list[SeriesPart], schema: Schema, log: Log) -> pd.DataFrame:
    """One column a series, in the schema's order, and one row a date, oldest first."""
    groups: Groups = {name: [] for name in schema.names}
    for part in parts:
        groups[part.name].append(part)
        warn_of_part(part, log)
    for name in (name for name, own in groups.items() if len(own) > 1 and not schema.ordered):
        problem = f"several files without dates hold a series named {name!r}"
        raise DataError(f"In {schema.label}, {problem}. Rename one, or read them separately.")
    index = union(part.when for part in parts)
    if index.dtype.kind == "M" and (days_of(index) != index).any():
        if (intraday := is_intraday(index)) or schema.by_day:
            groups = _on_one_clock(groups, intraday, log)
            index = union(part.when for own in groups.values() for part in own)
    elif not schema.ordered:
        index = np.arange(index.max(initial=0) + 1)
    placed, last, every_row = {}, None, np.arange(len(index))
    for name, own in groups.items():
        when, values = own[0].when, own[0].values
        if len(own) > 1:
            when = np.concatenate([part.when for part in own])
            values = np.concatenate([part.values for part in own])
        if when is not last:  # The columns of a wide table share one array.
            rows = every_row if _same(index, when) else index.searchsorted(when)
            last, least_step = when, 1 if rows is every_row else np.diff(rows).min(initial=1)
        placed[name] = rows, values
        if least_step < 0 and len(own) == 1:
            log.decide("rows put oldest first")
        if least_step < 1:
            order = np.argsort(rows, kind="stable")
            placed[name] = rows[order], values[order]
            if schema.options.kind != "values" or schema.options.duplicates is not None:
                placed[name] = _one_each(name, index, placed[name], schema, log)
    return _table(placed, index, schema)


def _on_one_clock(groups: Groups, intraday: bool, log: Log) -> Groups:
    """Daily series meet on their local date, whatever hour each market closes; others in UTC."""

    def is_daily(own: list[SeriesPart]) -> bool:
        return not is_intraday(np.concatenate([part.when[~np.isnan(part.values)] for part in own]))

    daily = {name for name, own in groups.items() if not intraday or is_daily(own)}
    daily = daily if 2 * len(daily) > len(groups) else set()
    if daily and intraday:
        log.decide("rows matched by day")
    shared = {id(part.when): part.when for own in groups.values() for part in own}
    days = {key: days_of(when) for key, when in shared.items()}

    def moved(part: SeriesPart) -> SeriesPart:
        if part.name in daily:
            return part._replace(when=days[id(part.when)])
        if part.offsets is None or (days[id(part.when)] == part.when).all():
            return part
        log.decide("times in UTC")
        return part._replace(when=part.when - part.offsets)

    return {name: list(map(moved, own)) for name, own in groups.items()}


def _one_each(name: str, index: NDArray[Any], series: Placed, schema: Schema, log: Log) -> Placed:
    """The series with one value a row, where a date has several."""
    rows, values = (own[~np.isnan(series[1])] for own in series)
    repeats = np.flatnonzero(np.diff(rows) == 0)
    conflicts = repeats[values[repeats] != values[repeats + 1]]
    if conflicts.size and schema.options.duplicates is None:
        at = conflicts[0]
        [date] = row_labels(pd.Index(index), [rows[at]])
        more = f", and {conflicts.size - 1:,} more such pairs" if conflicts.size > 1 else ""
        raise DataError(
            f"{schema.label} has two values of {name!r} for {date}: {values[at]} and "
            f"{values[at + 1]}{more}. If they are of different series, name the columns that "
            f"tell them apart with {option('series_column')}; if one corrects the other, keep it "
            f"with {option('duplicates')}; if they are claims or the like, keep all with "
            f"{option('kind', 'values')}."
        )
    log.skip("repeated values", repeats.size)
    dropped = repeats + (schema.options.duplicates != "last")
    return np.delete(rows, dropped), np.delete(values, dropped)


def _table(placed: dict[str, Placed], index: NDArray[Any], schema: Schema) -> pd.DataFrame:
    if schema.options.kind == "values":  # Two claims on one day are two values, on two rows.
        depth = np.ones(len(index), np.intp)
        for rows, _ in placed.values():
            np.maximum(depth, np.bincount(rows, minlength=len(index)), out=depth)
        starts, index = np.cumsum(depth) - depth, index.repeat(depth)
        placed = {
            name: (starts[rows] + np.arange(len(rows)) - np.searchsorted(rows, rows), values)
            for name, (rows, values) in placed.items()
        }
    size, count = len(placed) * len(index), sum(len(rows) for rows, _ in placed.values())
    if size > _LARGE_TABLE and count < _SPARSE_TABLE * size:
        raise DataError(
            f"The series in {schema.label} share so few times that their {count:,} values would "
            f"need a table of {size:,} entries. Read a few at a time, with {option('columns')}."
        )
    limits.check("bytes", 8 * (size - count), schema.label)
    table = np.full((len(placed), len(index)), np.nan)
    for column, (rows, values) in zip(table, placed.values(), strict=True):
        column[slice(None) if len(rows) == len(index) else rows] = values
    if index.dtype.kind == "f" and are_whole(index):
        index = index.astype(np.int64)
    labels = pd.Index(index, name="date" if index.dtype.kind == "M" else None)
    return pd.DataFrame(table.T, labels, list(placed), copy=False)
