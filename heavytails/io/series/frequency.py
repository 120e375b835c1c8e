"""Gives each series one frequency: no prices filled forward, and no stretch at another step."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from ..log import Log, counted
from .calendars import (
    DAY,
    STRETCH,
    Bools,
    Ints,
    are_alike,
    by_pattern,
    duration,
    frequencies,
    weekdays_of,
)
from .moves import Positions
from .schema import Schema

_Filled = tuple[int, Positions, str]  # A column, its filled rows, and on which days they are.

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
# A closed day may move this often, relative to the busiest: holidays shift a weekly price.
_RARE_MOVES = 0.2
_LEAST_CHI_SQUARE = 25.0  # Four weeks of prices that move on every trading day reach it.
_SLOWER = 1.8  # The least ratio of two frequencies.
_REGULAR_SHARE = 0.7  # Of the steps in a stretch that is skipped.
_PERIOD_DAYS = {"W": 7, "M": 31}


def at_one_frequency(
    frame: pd.DataFrame, repeats: Positions, schema: Schema, log: Log, are_prices: bool
) -> pd.DataFrame:
    """The prices or returns without filled days, and without stretches at another frequency.

    `repeats` are the positions, in the table flattened column by column, of unchanged prices or
    of zero returns. If nothing is skipped, the result is `frame` itself.
    """
    if not schema.options.clean or not isinstance(frame.index, pd.DatetimeIndex):
        return frame
    times, known = frame.index.to_numpy().view(np.int64), ~np.isnan(frame.to_numpy().T)
    kept, period = known.copy(), _PERIOD_DAYS.get(str(schema.options.every), 0) * DAY

    def skip(kind: str, noun: str, column: int, rows: Positions, detail: str) -> None:
        kept[column, rows] = False
        log.skip(noun, rows.size)
        detail = f"{counted(rows.size, 'row')} {detail}"
        log.warn_of_spans(kind, [frame.columns[column]], frame.index, rows[[[0], [-1]]], [detail])

    for column, rows, detail in _filled_days(times, known, repeats):
        skip("filled_days", "filled values", column, rows, detail)
    changes = by_pattern(kept, lambda own: _other_frequencies(times, own, period, are_prices))
    for column, stretches in enumerate(changes):
        for rows, detail in stretches:
            skip("frequency", "other-frequency values", column, rows, detail)
    if np.array_equal(kept, known):
        return frame
    rows_left: Bools = kept.any(axis=0) | ~known.any(axis=0)
    return frame.where(kept.T).loc[rows_left]


def _filled_days(times: Ints, known: Bools, repeats: Positions) -> list[_Filled]:
    """Where prices were filled forward. `known` has shape (series, rows)."""
    if not repeats.size:
        return []
    weekdays, (columns, rows) = weekdays_of(times // DAY), np.divmod(repeats, times.size)
    closed, found = _closed_weekdays(known, weekdays, columns, rows), []
    # How often each series repeats a price four times running, as between weekly prices.
    runs = np.bincount(columns[3:][rows[3:] - rows[:-3] == 3], minlength=len(known))
    for column in np.flatnonzero(closed.any(axis=1) | (runs >= STRETCH)).tolist():
        own = rows[slice(*np.searchsorted(columns, [column, column + 1]))]
        if (is_closed := closed[column, weekdays[own]]).any():
            names = ", ".join(np.array(_WEEKDAYS)[closed[column]])
            found.append((column, own[is_closed], f"on {names}"))
        # Monthly prices change on any weekday, and weekly ones may have become daily since.
        if runs[column] >= STRETCH and closed[column].sum() < 4:
            moved = known[column].copy()
            moved[own] = False
            span = _slow_span(times, np.flatnonzero(moved))
            if (filled := own[~is_closed & (own >= span.start) & (own < span.stop)]).size:
                found.append((column, filled, "between slower prices"))
    return found


def _closed_weekdays(known: Bools, weekdays: Ints, columns: Positions, rows: Positions) -> Bools:
    """Shape (series, 7): the days on which a series has prices but, beyond chance, no moves."""
    # Prices by weekday are counted in packed bits, which is eight times less to read.
    masks = np.packbits(weekdays == np.arange(7)[:, None], axis=1)
    seen = np.bitwise_count(np.packbits(known, axis=1)[:, None] & masks).sum(axis=2, dtype=np.int64)
    # A series' first price is neither a move nor a repeat.
    seen[np.arange(len(known)), weekdays[known.argmax(axis=1)]] -= known.any(axis=1)
    repeated = np.bincount(7 * columns + weekdays[rows], minlength=seen.size).reshape(seen.shape)
    moved = np.maximum(seen - repeated, 0)
    rates = moved / np.maximum(seen, 1)
    # A day of a few special sessions is not the busiest, however surely they move.
    busiest = np.take_along_axis(rates, moved.argmax(axis=1)[:, None], axis=1)
    closed: Bools = (seen > 0) & (rates < _RARE_MOVES * busiest)
    # Pearson's test of the 2 x 2 table: closed or open, against moved or not.
    total, moves, shut = seen.sum(axis=1) * 1.0, moved.sum(axis=1), (seen * closed).sum(axis=1)
    excess = moves * shut - total * (moved * closed).sum(axis=1)
    margins = moves * (total - moves) * shut * (total - shut)
    is_certain: Bools = total * excess**2 > _LEAST_CHI_SQUARE * margins
    return closed & is_certain[:, None]


def _slow_span(times: Ints, moved: Positions) -> range:
    """The rows over which a price changes only at regular steps of a week or more.

    `moved` are the rows at which it changes.
    """
    least = np.clip(moved.size // 2, STRETCH, 2 * STRETCH)  # Thin trading has fewer by chance.
    slow = np.flatnonzero(np.diff(moved) > 3)
    if slow.size >= least:
        slow = slow[_regular_steps(np.diff(times[moved]))[slow] > 5.5 * DAY]
    if slow.size < least or 2 * slow.size < np.ptp(slow):
        return range(0)
    start = 0 if slow[0] < STRETCH else moved[slow[0]]
    return range(start, times.size if slow[-1] >= moved.size - STRETCH else moved[slow[-1] + 1])


def _regular_steps(steps: Ints) -> Ints:
    """For each step, the frequency of a regular stretch that it begins or ends; or 0."""
    found = frequencies(sliding_window_view(steps, STRETCH))
    begun, ended = np.pad(found, (0, STRETCH - 1)), np.pad(found, (STRETCH - 1, 0))
    return np.select([are_alike(steps, begun), are_alike(steps, ended)], [begun, ended])


def _other_frequencies(
    times: Ints, known: Bools, period: int, are_prices: bool
) -> list[tuple[Positions, str]]:
    """A series' stretches that are not at its latest frequency: their rows, and what differs.

    If the prices will be thinned to a `period`, those that are too slow for it are the others.
    """
    rows = np.flatnonzero(known)
    steps = np.diff(times[rows])
    weekends = np.flatnonzero(steps == 3 * DAY)
    steps[weekends[weekdays_of(times[rows[weekends]] // DAY) == 4]] = DAY
    long = np.flatnonzero(steps > _SLOWER * steps.min(initial=np.iinfo(np.int64).max))
    if steps.size < STRETCH or not (long[5:] - long[:-5] < STRETCH).any():
        return []  # Most series: no stretch has the six long steps that a slower frequency needs.
    regular = _regular_steps(steps)
    if not (labelled := np.flatnonzero(regular)).size:
        return []
    found = np.maximum(regular[labelled], period)
    ends_regularly = labelled[-1] >= steps.size - 2 * STRETCH
    wanted = found[-1] if ends_regularly and not period else found.min()
    differs = (found > _SLOWER * wanted) | (_SLOWER * found < wanted)
    stretches = []
    # Each stretch reaches, over any irregular steps, to the nearest steps of the wanted frequency.
    reach = np.concatenate([[-1], labelled, [steps.size]])
    for first, stop in np.flatnonzero(np.diff(differs, prepend=False, append=False)).reshape(-1, 2):
        start, end = reach[first] + 1, reach[stop + 1]
        if np.isin(steps[start:end], steps[labelled[first:stop]]).mean() < _REGULAR_SHARE:
            continue  # Thin trading, with a few equal steps by chance.
        # A price that ends the stretch begins the next, but the return at that row is of this one.
        own = rows[start + (start > 0) : end + (end == steps.size or not are_prices)]
        stretches.append((own, f"every {duration(found[stop - 1])}, not {duration(wanted)}"))
    return stretches
