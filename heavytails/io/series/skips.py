"""Every column that is not taken, as a counted kind of skip; and a doubt if it may matter."""

import re

import numpy as np

from ..cells.dates import Stamps, looks_like_date
from ..cells.grid import Grid
from ..cells.numbers import is_missing
from ..cells.structure import probed
from ..cells.vocabulary import FIELD, VOLUME, word
from ..log import listed
from ..options import hint
from .kind import looks_like_prices, usual_move
from .layout import Layout
from .timeline import Timeline, is_row_number, other_dates, own_dates_error, restates_date

_SHORTEST_BLOCK = 5  # Rows.
# A number with a unit, or a date of any spelling among words.
_SPOILT_VALUE = re.compile(
    r"\D{0,4}\d+[.,]\d+\D{0,12}|.{0,6}\b(?:\d{8,13}|\d+([-/. ])\w+\1\d+)\b.{0,16}"
)


def account_for_columns(grid: Grid, timeline: Timeline, layout: Layout) -> None:
    used = {*timeline.columns, *layout.positions, layout.labels}
    ends, fields = set(probed(len(grid.names))), grid.header.fields or grid.names
    kinds: dict[str, list[str]] = {}
    for at in (at for at in range(len(grid.names)) if at not in used):
        name = grid.names[at] if grid.header.written else ""
        if word(fields[at]) in FIELD and grid.holds_numbers(at):
            kind, name = "field columns", ""
        elif at in ends or grid.columns[at].dtype.kind != "f":
            kind = _kind_of(grid, at, timeline, layout)
        else:
            kind = "number columns"
        kinds.setdefault(kind, []).append(name)
    for kind, names in kinds.items():
        grid.log.skip(kind, names)


def _kind_of(grid: Grid, at: int, timeline: Timeline, layout: Layout) -> str:
    if grid.is_empty(at):
        return "empty columns"
    if (dates := other_dates(grid, at, timeline)) is not None:
        _check_dates(grid, at, dates, timeline, layout)
        return "date columns"
    if not grid.holds_numbers(at):
        if grid.is_text(at):
            _doubt_text(grid, at, layout)
        return "text columns"
    if restates_date(grid, at):
        return "date columns"
    if is_row_number(grid, at):
        return "counting columns"
    if at in layout.volumes.values() and word(grid.names[at]) not in VOLUME:
        _doubt(grid, at, "numbers that jump as volumes do")
        return "volume columns"
    if layout.field and layout.labels is None and _is_another_price(grid, at, layout):
        _doubt(grid, at, "numbers that move as prices do")
    return "number columns"


def _doubt(grid: Grid, at: int, what: str) -> None:
    grid.log.doubt_file(
        "unread_column",
        grid.name,
        f"{grid.names[at] or at + 1}: {what}",
        "Columns that were left out, but may hold a series",
        f"Naming one in {hint('columns')}, or as the {hint('field')} of a long table, reads it "
        "or says what is wrong with it.",
    )


def _is_another_price(grid: Grid, at: int, layout: Layout) -> bool:
    """Whether a column beside a close is neither one of its like, nor a measure of trade."""
    if grid.options.field is not None or grid.options.wanted or not grid.header.written:
        return False
    own, close = (grid.peek(column) for column in (at, layout.positions[0]))
    both = (own > 0) & (close > 0)
    if not (looks_like_prices(own[both]) and usual_move(own[both]) < 0.1):
        return False
    return usual_move(own[both] / close[both]) > 0.5 * usual_move(close[both]) and bool(
        np.median(np.abs(np.log(own[both] / close[both]))) > 0.1
    )


def _doubt_text(grid: Grid, at: int, layout: Layout) -> None:
    codes, labels = grid.coded(at)
    sample = [cell for cell in labels[:: len(labels) // 200 + 1] if not is_missing(cell)]
    values = sum(bool(_SPOILT_VALUE.fullmatch(own)) or looks_like_date(own) for own in sample)
    varies = 10 * len(labels) > len(codes) or layout.labels is None  # Unlike a security's code.
    if values > max(len(sample) / 10, 1) and varies and not grid.options.wanted:
        _doubt(grid, at, "text among numbers or dates")
    # Series that follow each other in time share no date, so only such a column betrays them.
    in_blocks = (np.diff(codes) >= 0).all() and np.bincount(codes).min() >= _SHORTEST_BLOCK
    is_settled = grid.options.series_column is not None or layout.labels is not None
    if len(labels) > 1 and in_blocks and all(labels) and not is_settled:
        grid.log.doubt_file(
            "unread_labels",
            grid.name,
            f"{grid.names[at]}: {listed(labels, 3)}",
            "Text that divides the rows into blocks, as the names of series would",
            f"All rows were read together; {hint('series_column', grid.names[at])} parts them.",
        )


def _check_dates(grid: Grid, at: int, dates: Stamps, timeline: Timeline, layout: Layout) -> None:
    """A second column of dates may repeat the first, but must not contradict it unremarked."""
    if grid.options.date_column is not None or timeline.kind != "dates" or not timeline.columns:
        return
    known, first = ~np.isnat(dates), timeline.columns[0]
    own, when = dates[known], np.asarray(timeline.when)[known]
    if known.any() and ((own == when).all() or np.ptp(own) == np.timedelta64(0, "us")):
        return
    if first < layout.positions[0] < at < layout.positions[-1]:
        raise own_dates_error(grid, first, at)
    # The end of each row's period, or its month, says nothing new.
    steps = np.abs(np.diff(when))
    step = max(np.timedelta64(1, "D"), steps.min()) if steps.size else np.timedelta64(99, "D")
    if not (known.any() and ((np.abs(own - when) < step) | (own == when.astype("M8[M]"))).all()):
        grid.log.doubt_file(
            "other_dates",
            grid.name,
            grid.names[at] or f"column {at + 1}",
            "A second column of dates, which differ from those that were taken",
            f"The rows are dated by {grid.names[first] or 'the first'}; {hint('date_column')} "
            "settles it.",
        )
