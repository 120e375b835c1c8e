"""A file of bins or of percentiles, as edges and counts."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...arguments import option
from ...errors import DataError
from ..cells.grid import Floats, Grid
from ..cells.numbers import is_number, parse_number, proven_decimal
from ..cells.structure import cell_at
from ..formats.sources import Input, open_one_file
from ..formats.table import read_grid
from ..log import Log, listed
from ..options import ReadOptions
from .labels import is_open, is_total, split_label

# The keywords of `read_returns` that mean something here. `columns` names the counts.
KEYWORDS = ("columns", "missing", "separator", "decimal", "encoding", "header", "sheet")

_LOWER = {"lower", "low", "lo", "from", "min", "minimum", "left", "start", "lb"}
_UPPER = {"upper", "high", "hi", "to", "max", "maximum", "right", "end", "ub", "below", "under"}
_COUNT = {"count", "counts", "frequency", "freq", "n", "number", "households", "people", "persons"}
_COUNT |= {"share", "percent", "proportion", "weight", "observations", "obs"}
_NO_COUNT = {"mean", "median", "average", "cumulative", "cum", "error", "midpoint", "id", "index"}
_LEVEL = {"percentile", "percentiles", "centile", "quantile", "pctl"}
_LAYOUTS = (
    "Give columns named lower, upper and count; or bins such as 10 to 20 beside their counts; "
    "or columns named percentile and value."
)


class BinFile(NamedTuple):
    """For bins, edges and counts; for percentiles, percents and values."""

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
    if wanted := grid.options.wanted:
        if len(wanted) > 1:
            raise DataError(
                f"One column of bins is fitted at a time; {option('columns')} has more."
            )
        return grid.find(wanted[0], "columns")
    numeric = [at for at in among if grid.holds_numbers(at) and not grid.is_empty(at)]
    # An unnamed column is a row number, unless nothing has a name.
    plausible = [at for at in numeric if grid.names[at] and not _words(grid.names[at]) & _NO_COUNT]
    likely = [at for at in plausible if _words(grid.names[at]) & names] or plausible
    if not likely:
        raise DataError(f"{grid.name} has no column of counts or values. {_LAYOUTS}")
    if len(likely) > 1:
        problem = f"several columns that could be meant: {listed(grid.names[at] for at in likely)}"
        raise DataError(f"{grid.name} has {problem}. Choose one with {option('columns')}.")
    return likely[0]


def _label_column(grid: Grid, among: list[int]) -> int | None:
    """The first column that mostly holds bins in words."""
    for at in filter(grid.is_text, among):
        are_bins = [split_label(label) is not None for label in grid.texts(at) if label]
        if not grid.holds_numbers(at) and 2 * sum(are_bins) > len(are_bins):
            return at
    return None


def _edges_from_labels(grid: Grid, at: int) -> tuple[Floats, Floats]:
    """Each bin's lower and upper edge, with NaN for an open one."""
    labels = grid.texts(at)
    texts = list(map(split_label, labels))
    written = [end for pair in texts if pair for end in pair]
    # Edges are nearly always round, so a mark before three digits is for thousands.
    unproven = "," if any(re.search(r"[1-9]\d*\.000\b", end) for end in written) else "."
    decimal = grid.options.decimal or proven_decimal(written) or unproven
    ends = [[parse_number(end, decimal) for end in pair] if pair else [None] for pair in texts]
    problem = ": {!r:.60} is not a bin such as 10 to 20 or under 10. Correct or remove the row."
    grid.refuse_rows([None in own for own in ends], problem, labels)
    lower, upper = np.array(ends, dtype=np.float64).T
    return lower, upper


def _edge_columns(grid: Grid, among: list[int]) -> tuple[int | None, int | None]:
    """The columns of lower and upper edges: by name, or else the first two of numbers."""
    bounds = [at for at in among if not _words(grid.names[at]) & (_COUNT | _NO_COUNT)]
    lower = _named(grid, _LOWER, bounds)
    upper = _named(grid, _UPPER, [at for at in bounds if at != lower])
    if lower is not None or upper is not None:
        return lower, upper
    numeric = [at for at in among if grid.holds_numbers(at) and grid.names[at]]
    if len(numeric) < 3:
        raise DataError(f"{grid.name} does not look like a table of bins. {_LAYOUTS}")
    return numeric[0], numeric[1]


def _edges_of(grid: Grid, at: int) -> Floats:
    """A column of edges, in which words for an open end may stand among the numbers."""
    if grid.is_text(at):
        cells = grid.texts(at)
        remedy = "Write the edge alone, and leave the cell of an open edge empty"
        are_bins = [split_label(cell) is not None for cell in cells]
        grid.refuse_rows(are_bins, f": the edge {{!r:.60}} is not a number. {remedy}.", cells)
        grid.set_texts(at, ["" if is_open(cell) else cell for cell in cells])
    return grid.numbers(at)


def _edges_from_columns(grid: Grid, lower: int | None, upper: int | None) -> tuple[Floats, Floats]:
    """With only one column of edges, each bin reaches to the next, and the outermost is open."""
    known, *second = (_edges_of(grid, at) for at in (lower, upper) if at is not None)
    if second:
        return known, second[0]
    side = 1.0 if upper is None else -1.0
    outwards = np.nan_to_num(side * known, nan=-np.inf, neginf=-np.inf, posinf=np.inf)
    order, other = np.argsort(outwards), np.empty(known.size)
    other[order] = side * np.append(outwards[order][1:], np.inf)
    return (known, other) if side > 0 else (other, known)


def _check_adjacent(grid: Grid, lower: Floats, upper: Floats) -> None:
    """Refuse sorted bins that overlap or leave a gap, other than one like 9,999 to 10,000."""
    problem = ": the bin from {:g} to {:g} has no width. Its lower edge must be below its upper."
    grid.refuse_rows(~(lower < upper), problem, lower, upper)
    open_inside = np.append(np.isinf(upper[:-1]), False) | np.append(False, np.isinf(lower[1:]))
    problem = ": this bin lacks an edge, but only the lowest and the highest can be open"
    grid.refuse_rows(open_inside, f"{problem}. Give the edge, or remove the row if it is a total.")
    before, gaps = np.roll(upper, 1), lower[1:] - upper[:-1]
    problem = ": the bin from {:g} overlaps the one that ends at {:g}. Merge or correct them."
    grid.refuse_rows([False, *(gaps < 0.0)], problem, lower, before)
    inner = gaps[1:] if np.isinf(lower[0]) and gaps.size > 1 else gaps  # As in: under 5, 5 to 9.
    usual = np.median(inner) if inner.size else 0.0
    is_last_digit = usual > 0.0 and np.isclose(np.log10(usual), min(round(np.log10(usual)), 0))
    closed = (gaps == 0.0) | (is_last_digit & np.isclose(gaps, usual))
    problem = ": no bin covers {:g} to {:g}. Add one, with a count of 0 if it is empty."
    grid.refuse_rows([False, *~closed], problem, before, lower)


def _read_percentiles(grid: Grid, level: int, among: list[int]) -> BinFile:
    at = _value_column(grid, [other for other in among if other != level], {"value"})
    if grid.is_text(level):  # Such as P10 or 10th.
        tidy = (re.sub(r"(?i)^p(?=\d)|(?<=\d)(?:st|nd|rd|th)$", "", c) for c in grid.texts(level))
        grid.set_texts(level, list(tidy))
    levels, values = grid.numbers(level), grid.numbers(at)
    kept = ~(np.isnan(levels) & np.isnan(values))
    is_incomplete = kept & ~np.isfinite(levels + values)
    grid.refuse_rows(is_incomplete, ": a number is missing. Give it, or remove the row.")
    percents = levels[kept] * (1.0 if (levels > 1.0).any() else 100.0)
    description = f"Read {percents.size} percentiles of {grid.names[at]!r}"
    return BinFile(percents, values[kept], True, description)


def _bin_rows(grid: Grid, edges: list[int], among: list[int]) -> list[int]:
    """The rows that are neither empty nor totals."""
    bounds, whole = (zip(*map(grid.texts, columns), strict=True) for columns in (edges, among))
    labels = (own if any(own) else cells for own, cells in zip(bounds, whole, strict=True))
    return [row for row, own in enumerate(labels) if any(own) and not any(map(is_total, own))]


def _read_counts(grid: Grid, among: list[int]) -> BinFile:
    labels = _label_column(grid, among)
    edges = _edge_columns(grid, among) if labels is None else (labels, None)
    written = [column for column in edges if column is not None]
    at = _value_column(grid, [other for other in among if other not in written], _COUNT)
    # An outer bin without a number for its count was taken for a header or a footnote.
    outside = (cell_at(row, column) for row in (grid.names, grid.below) for column in written)
    for label in filter(split_label, outside):
        problem = f"the bin {label[:60]!r} has no number for its count"
        raise DataError(f"{grid.name}: {problem}. Give it one, which is 0 if it is empty.")
    rows = _bin_rows(grid, written, among)
    if not rows:
        raise DataError(f"{grid.name} holds no bins. {_LAYOUTS}")
    name, counts, grid = grid.names[at], grid.numbers(at)[rows], grid.take(rows)
    if labels is None:
        lower, upper = _edges_from_columns(grid, *edges)
    else:
        lower, upper = _edges_from_labels(grid, labels)
    shown = ["missing" if np.isnan(count) else f"{count:g}" for count in counts]
    problem = ": the count in {!r} is {}. Give a finite number, which is 0 for an empty bin."
    grid.refuse_rows(~(counts >= 0.0) | np.isinf(counts), problem, [name] * len(rows), shown)
    lower = np.where(np.isnan(lower), -np.inf, lower)
    order = np.argsort(lower, kind="stable")
    lower, upper = lower[order], np.where(np.isnan(upper), np.inf, upper)[order]
    _check_adjacent(grid.take(order), lower, upper)
    description = (
        f"Read {counts.size} bins from {lower[0]:,.10g} to {upper[-1]:,.10g}, with counts "
        f"from {name!r} that sum to {counts.sum():,.10g}"
    )
    return BinFile(np.append(lower, upper[-1]), counts[order], False, description)


def read_bins(path: Input | tuple[Input, ...], **keywords: Any) -> BinFile:
    """One file's bins, in rising order, or its percentiles. `keywords` are from `KEYWORDS`."""
    log = Log()
    file = open_one_file(path, log)
    grid = read_grid(file, ReadOptions(**keywords), log, [])
    is_data = all(is_number(name) for name in grid.names if name) and "" in grid.names[:2]
    if grid.header.written and is_data and grid.options.header is None:  # An open first bin.
        grid = read_grid(file, replace(grid.options, header=0), log, [])
    among = [at for at, name in enumerate(grid.names) if name or not grid.is_empty(at)]
    level = _named(grid, _LEVEL, among)
    found = _read_counts(grid, among) if level is None else _read_percentiles(grid, level, among)
    log.issue_warnings(stacklevel=2)
    return found._replace(description=f"{found.description}, in {grid.name}.")
