"""A file of brackets or of percentiles, as edges and counts."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...errors import DataError
from ..cells.grid import Floats, Grid
from ..cells.numbers import decimal_marks, proven_decimal
from ..cells.structure import cell_at
from ..formats.sources import Input, as_inputs, label_of, open_files
from ..formats.table import read_grid
from ..log import Log, listed
from ..options import ReadOptions, hint
from .labels import end_value, is_open, is_total, split_label

# The keywords of `read_returns` that mean something here. `columns` names the counts.
KEYWORDS = ("columns", "missing", "separator", "decimal", "encoding", "header", "sheet")

_LOWER = {"lower", "low", "lo", "from", "min", "minimum", "left", "start", "lb"}
_UPPER = {"upper", "high", "hi", "to", "max", "maximum", "right", "end", "ub", "below", "under"}
_COUNT = {"count", "counts", "frequency", "freq", "n", "number", "households", "people", "persons"}
_COUNT |= {"share", "percent", "proportion", "weight", "observations", "obs"}
_NO_COUNT = {"mean", "median", "average", "cumulative", "cum", "error", "midpoint", "id", "index"}
_LEVEL = {"percentile", "percentiles", "centile", "quantile", "pctl"}
_LAYOUTS = (
    "Give columns named lower, upper and count; or brackets such as 10 to 20 beside their counts; "
    "or columns named percentile and value."
)


class BracketFile(NamedTuple):
    """For brackets, edges and counts; for percentiles, percents and values."""

    first: Floats
    second: Floats
    are_percentiles: bool
    description: str


def _words(name: str) -> set[str]:
    return set(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))


def _named(grid: Grid, words: set[str], among: list[int]) -> int | None:
    return next((at for at in among if _words(grid.names[at]) & words), None)


def _value_column(grid: Grid, among: list[int], names: set[str]) -> int:
    """The column that the user chose, or else the only one that can be meant."""
    if grid.options.columns is not None:
        wanted = grid.options.wanted
        if len(wanted) > 1:
            raise DataError(
                f"One column of brackets is fitted at a time; {hint('columns')} has more."
            )
        return grid.find(str(wanted[0]), "columns")
    numeric = [at for at in among if grid.holds_numbers(at) and not grid.is_empty(at)]
    # An unnamed column is a row number, unless nothing has a name.
    plausible = [at for at in numeric if grid.names[at] and not _words(grid.names[at]) & _NO_COUNT]
    named = [at for at in plausible if _words(grid.names[at]) & names]
    for candidates in (named, plausible):
        if len(candidates) == 1:
            return candidates[0]
    if not plausible:
        raise DataError(f"{grid.name} has no column of counts or values. {_LAYOUTS}")
    raise DataError(
        f"{grid.name} has several columns that could be meant: "
        f"{listed([grid.names[at] for at in named or plausible], 8)}. "
        f"Choose one with {hint('columns')}."
    )


def _label_column(grid: Grid, among: list[int]) -> int | None:
    for at in filter(grid.is_text, among):
        labels = [label for label in grid.texts(at) if label]
        brackets = list(filter(split_label, labels))
        if not grid.holds_numbers(at) and 2 * len(brackets) > len(labels):
            return at
    return None


def _ends_from_labels(grid: Grid, at: int, rows: list[int]) -> tuple[Floats, Floats]:
    labels = grid.texts(at)
    texts = [split_label(labels[row]) for row in rows]
    written = [end for pair in texts if pair for end in pair]
    # Brackets are nearly always round, so a mark before three digits is for thousands.
    unproven = "," if any(re.search(r"[1-9]\d*\.000\b", end) for end in written) else "."
    decimal = grid.options.decimal or proven_decimal(written) or unproven
    ends = []
    for row, pair in zip(rows, texts, strict=True):
        values = [end_value(text, decimal) for text in pair] if pair else [None]
        if None in values:
            raise DataError(
                f"{grid.place(row)}: {labels[row][:60]!r} is not a bracket such as 10 to 20, "
                "under 10 or 20 and over. Correct it, or remove the row."
            )
        ends.append(values)
    lower, upper = np.array(ends, dtype=np.float64).reshape(-1, 2).T
    return lower, upper


def _edge_columns(grid: Grid, among: list[int]) -> tuple[int | None, int | None]:
    bounds = [at for at in among if not _words(grid.names[at]) & (_COUNT | _NO_COUNT)]
    lower = _named(grid, _LOWER, bounds)
    upper = _named(grid, _UPPER, [at for at in bounds if at != lower])
    if lower is not None or upper is not None:
        return lower, upper
    numeric = [at for at in among if grid.holds_numbers(at) and grid.names[at]]
    if len(numeric) < 3:
        raise DataError(f"{grid.name} does not look like a table of brackets. {_LAYOUTS}")
    return numeric[0], numeric[1]


def _edges_of(grid: Grid, at: int | None, rows: list[int]) -> Floats | None:
    """A column of edges, in which words for a total or an open end may stand among the numbers."""
    if at is not None and grid.is_text(at):
        labels = grid.texts(at)
        for row in (row for row in rows if split_label(labels[row])):
            raise DataError(
                f"{grid.place(row)}: the edge {labels[row][:60]!r} is not a number. "
                "Write the edge alone, and leave the cell of an open edge empty."
            )
        grid.columns[at] = np.array(
            ["" if is_total(cell) or is_open(cell) else cell for cell in labels],
            dtype=object,
        )
    return None if at is None else grid.numbers(at)[rows]


def _completed(lower: Floats | None, upper: Floats | None) -> tuple[Floats, Floats]:
    """With one column of edges, each bracket reaches to the next, and the outermost is open."""
    if lower is not None and upper is not None:
        return lower, upper
    known, side = (lower, 1.0) if lower is not None else (upper, -1.0)
    assert known is not None
    outwards = np.nan_to_num(side * known, nan=-np.inf, neginf=-np.inf, posinf=np.inf)
    order, other = np.argsort(outwards), np.empty(known.size)
    other[order] = side * np.append(outwards[order][1:], np.inf)
    return (known, other) if side > 0 else (other, known)


def _joined(grid: Grid, rows: list[int], lower: Floats, upper: Floats) -> Floats:
    """The edges of sorted brackets. Ends such as 9,999 and 10,000 are one edge."""
    for at in np.flatnonzero(~(lower < upper))[:1]:
        raise DataError(
            f"{grid.place(rows[at])}: the bracket from {lower[at]:g} to {upper[at]:g} has no "
            "width. Its lower edge must be less than its upper one."
        )
    open_inside = np.append(np.isinf(upper[:-1]), False) | np.append(False, np.isinf(lower[1:]))
    for at in np.flatnonzero(open_inside)[:1]:
        raise DataError(
            f"{grid.place(rows[at])}: this bracket lacks an edge, but only the lowest and the "
            "highest can be open. Give the edge, or remove the row if it is a total."
        )
    gaps = lower[1:] - upper[:-1]
    for at in np.flatnonzero(gaps < 0.0)[:1]:
        raise DataError(
            f"{grid.place(rows[at + 1])}: the bracket from {lower[at + 1]:g} overlaps the one that "
            f"ends at {upper[at]:g}. Each value must belong to one bracket; merge or correct them."
        )
    inner = gaps[1:] if np.isinf(lower[0]) and gaps.size > 1 else gaps  # As in: under 5, 5 to 9.
    usual = np.median(inner) if inner.size else 0.0
    is_last_digit = usual > 0.0 and np.isclose(np.log10(usual), min(round(np.log10(usual)), 0))
    closed = (gaps == 0.0) | (is_last_digit & np.isclose(gaps, usual))
    for at in np.flatnonzero(~closed)[:1]:
        raise DataError(
            f"{grid.place(rows[at + 1])}: no bracket covers {upper[at]:g} to {lower[at + 1]:g}. "
            "Add one, with a count of 0 if it is empty."
        )
    return np.append(lower, upper[-1])


def _read_percentiles(grid: Grid, level: int, among: list[int]) -> BracketFile:
    at = _value_column(grid, [other for other in among if other != level], {"value"})
    if grid.is_text(level):  # Such as P10 or 10th.
        tidy = (re.sub(r"(?i)^p(?=\d)|(?<=\d)(?:st|nd|rd|th)$", "", c) for c in grid.texts(level))
        grid.columns[level] = np.array(list(tidy), dtype=object)
    levels, values = grid.numbers(level), grid.numbers(at)
    kept = ~(np.isnan(levels) & np.isnan(values))
    for row in np.flatnonzero(kept & ~np.isfinite(levels + values))[:1]:
        raise DataError(f"{grid.place(row)}: a number is missing. Give it, or remove the row.")
    percents = levels[kept] * (1.0 if (levels > 1.0).any() else 100.0)
    return BracketFile(
        percents, values[kept], True, f"Read {percents.size} percentiles of {grid.names[at]!r}"
    )


def _bracket_rows(grid: Grid, edges: list[int], among: list[int]) -> list[int]:
    """The rows that are neither empty nor totals."""
    bounds, whole = (zip(*map(grid.texts, columns), strict=True) for columns in (edges, among))
    return [
        row
        for row, (own, cells) in enumerate(zip(bounds, whole, strict=True))
        if any(cells) and not any(map(is_total, own if any(own) else cells))
    ]


def _check_none_was_passed_over(grid: Grid, edges: list[int]) -> None:
    """An outer bracket without a number for its count looks like a header or a footnote."""
    labels = (cell_at(row, at) for row in (grid.names, grid.below) for at in edges)
    for label in filter(split_label, labels):
        raise DataError(
            f"{grid.name}: the bracket {label[:60]!r} has no number for its count. "
            "Give it one, which is 0 if it is empty."
        )


def _read_counts(grid: Grid, among: list[int]) -> BracketFile:
    labels = _label_column(grid, among)
    edges = _edge_columns(grid, among) if labels is None else (labels,)
    at = _value_column(grid, [other for other in among if other not in edges], _COUNT)
    written = [column for column in edges if column is not None]
    _check_none_was_passed_over(grid, written)
    counts = grid.numbers(at)
    rows = _bracket_rows(grid, written, among)
    if labels is None:
        lower, upper = _completed(*(_edges_of(grid, column, rows) for column in edges))
    else:
        lower, upper = _ends_from_labels(grid, labels, rows)
    counts = counts[rows]
    for place in np.flatnonzero(~(counts >= 0.0) | np.isinf(counts))[:1]:
        what = "missing" if np.isnan(counts[place]) else f"{counts[place]:g}"
        raise DataError(
            f"{grid.place(rows[place])}: the count in {grid.names[at]!r} is {what}. "
            "A count is finite and not negative; give 0 for an empty bracket."
        )
    if not rows:
        raise DataError(f"{grid.name} holds no brackets. {_LAYOUTS}")
    lower, upper = (
        np.where(np.isnan(lower), -np.inf, lower),
        np.where(np.isnan(upper), np.inf, upper),
    )
    order = np.argsort(lower, kind="stable")
    joined = _joined(grid, [rows[place] for place in order], lower[order], upper[order])
    description = (
        f"Read {counts.size} brackets from {joined[0]:,.10g} to {joined[-1]:,.10g}, with counts "
        f"from {grid.names[at]!r} that sum to {counts.sum():,.10g}"
    )
    return BracketFile(joined, counts[order], False, description)


def read_bins(path: Input | tuple[Input, ...], **keywords: Any) -> BracketFile:
    """One file's brackets, in rising order, or its percentiles. `keywords` are from `KEYWORDS`."""
    inputs, log = as_inputs(path), Log()
    file, *others = open_files(inputs, log)
    if others:
        raise DataError(f"{label_of(inputs)} holds {len(others) + 1} files. Give just one.")
    grid = read_grid(file, ReadOptions(**keywords), log)
    is_data = all(decimal_marks(name) for name in grid.names if name) and "" in grid.names[:2]
    if grid.header.written and is_data and grid.options.header is None:  # An open first bracket.
        grid = read_grid(file, replace(grid.options, header=0), log)
    among = [at for at, name in enumerate(grid.names) if name or not grid.is_empty(at)]
    level = _named(grid, _LEVEL, among)
    found = _read_counts(grid, among) if level is None else _read_percentiles(grid, level, among)
    log.warn(stacklevel=2)
    return found._replace(description=f"{found.description}, in {grid.name}.")
