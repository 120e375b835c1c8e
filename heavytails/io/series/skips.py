"""Counts the columns that are not read, by kind, and warns of those that may hold a series."""

import re

import numpy as np
from numpy.typing import NDArray

from ...arguments import option
from ...errors import DataError
from ..cells.dates import Stamps, Timestamps, looks_like_date
from ..cells.grid import Floats, Grid
from ..cells.numbers import is_missing
from ..cells.structure import probed
from ..cells.vocabulary import FIELD, VOLUME, word
from ..log import listed
from ..options import NONE
from .kind import looks_like_prices, usual_move
from .layout import ColumnLayout
from .timestamps import is_row_number, other_dates, own_dates_error, restates_date

_SHORTEST_BLOCK = 5  # Rows.
# A number with a unit, or a date of any spelling among words.
_MALFORMED_VALUE = re.compile(
    r"\D{0,4}\d+[.,]\d+\D{0,12}|.{0,6}\b(?:\d{8,13}|\d+([-/. ])\w+\1\d+)\b.{0,16}"
)


def account_for_columns(grid: Grid, times: Timestamps, layout: ColumnLayout) -> None:
    used = {*times.columns, *layout.positions, *layout.labels}
    ends, fields = set(probed(len(grid.names))), grid.header.fields
    for at in (at for at in range(len(grid.names)) if at not in used):
        name = grid.names[at] if grid.header.written else ""
        if word(fields[at][1] if fields else grid.names[at]) in FIELD and grid.holds_numbers(at):
            kind, name = "field columns", ""
        elif at in ends or grid.columns[at].dtype.kind != "f":
            kind = _kind_of(grid, at, times, layout)
        else:
            kind = "number columns"
        grid.log.skip(kind, [name])


def _kind_of(grid: Grid, at: int, times: Timestamps, layout: ColumnLayout) -> str:
    if grid.is_empty(at):
        return "empty columns"
    if (dates := other_dates(grid, at, times)) is not None:
        _check_dates(grid, at, dates, times, layout)
        return "date columns"
    if not grid.holds_numbers(at):
        if grid.is_text(at):
            _check_text(grid, at, layout)
        return "text columns"
    if restates_date(grid, at):
        return "date columns"
    if is_row_number(grid, at):
        return "counting columns"
    if at in layout.volumes.values() and word(grid.names[at]) not in VOLUME:
        _warn_of_column(grid, at, "numbers that jump as volumes do")
        return "volume columns"
    if layout.field and not layout.labels and _is_another_price(grid, at, layout):
        _warn_of_column(grid, at, "numbers that move as prices do")
    return "number columns"


def _warn_of_column(grid: Grid, at: int, what: str) -> None:
    grid.log.warn("unread_column", grid.name, f"{grid.names[at] or at + 1}: {what}")


def _is_another_price(grid: Grid, at: int, layout: ColumnLayout) -> bool:
    """Whether a column beside a close wanders as a price does, but apart from that close."""
    if grid.options.field is not None or grid.options.wanted or not grid.header.written:
        return False
    own, close = (grid.peek(column) for column in (at, layout.positions[0]))
    both = (own > 0) & (close > 0)
    own, close = own[both], close[both]
    if not (looks_like_prices(own) and usual_move(own) < 0.1):
        return False
    moves_apart = usual_move(own / close) > 0.5 * usual_move(close)
    return moves_apart and bool(np.median(np.abs(np.log(own / close))) > 0.1)


def _check_text(grid: Grid, at: int, layout: ColumnLayout) -> None:
    """Warn if a column of text holds many malformed numbers or dates, or may name series."""
    codes, labels = grid.factorize(at)
    sample = [cell for cell in labels[:: len(labels) // 200 + 1] if not is_missing(cell)]
    values = sum(bool(_MALFORMED_VALUE.fullmatch(own)) or looks_like_date(own) for own in sample)
    varies = 10 * len(labels) > len(codes) or not layout.labels  # Unlike a security's code.
    if values > max(len(sample) / 10, 1) and varies and not grid.options.wanted:
        _warn_of_column(grid, at, "text among numbers or dates")
    # Series that follow each other in time repeat no date, so only such a column reveals them.
    in_blocks = (np.diff(codes) >= 0).all() and np.bincount(codes).min() >= _SHORTEST_BLOCK
    is_settled = grid.options.series_column is not None or bool(layout.labels)
    if len(labels) > 1 and in_blocks and all(labels) and not is_settled:
        detail = f"{grid.names[at]}: {listed(labels, 3)}"
        remedy = option("series_column", grid.names[at])
        if grid.options.kind != "values" and _jumps_between(grid.peek(layout.positions[0]), codes):
            raise DataError(
                f"In {grid.name}, the prices jump where a column of text changes ({detail}). Read "
                f"each block as a series with {remedy}, or all as one with "
                f"{option('series_column', NONE)}."
            )
        grid.log.warn("unread_labels", grid.name, f"{detail}; {remedy} parts them")


def _jumps_between(values: Floats, blocks: NDArray[np.intp]) -> bool:
    """Whether these are prices, and move far more than usual from block to block."""
    prices, blocks = values[values > 0], blocks[values > 0]
    if (values < 0).any() or not prices.size or not looks_like_prices(prices):
        return False
    moves = np.abs(np.diff(np.log(prices)))[np.diff(blocks) > 0]
    return bool(moves.size and np.median(moves) > 15 * usual_move(prices))


def _check_dates(
    grid: Grid, at: int, dates: Stamps, times: Timestamps, layout: ColumnLayout
) -> None:
    """A second column of dates may repeat the first, and gets a warning if it differs."""
    if grid.options.date_column is not None or not times.are_dates or not times.columns:
        return
    known, first = ~np.isnat(dates), times.columns[0]
    own, when = dates[known], times.when[known]
    if known.any() and ((own == when).all() or np.ptp(own) == np.timedelta64(0, "us")):
        return
    if first < layout.positions[0] < at < layout.positions[-1]:
        raise own_dates_error(grid, first, at)
    # No warning is needed if these are the ends of the rows' periods, or their months.
    steps = np.abs(np.diff(when))
    step = max(np.timedelta64(1, "D"), steps.min()) if steps.size else np.timedelta64(99, "D")
    if not (known.any() and ((np.abs(own - when) < step) | (own == when.astype("M8[M]"))).all()):
        other, taken = (grid.names[own] or f"column {own + 1}" for own in (at, first))
        grid.log.warn("other_dates", grid.name, f"{other}; {taken} was taken")
