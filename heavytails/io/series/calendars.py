"""Infers each series' trading calendar, to count its missing prices and find its frequency."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..cells.dates import UNIT, Stamps, Timestamps
from ..log import ALL_SERIES, Log

Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Calendar = NDArray[Any]  # The sorted timestamps, or row numbers, at which any series traded.
T = TypeVar("T")

DAY = 86_400_000_000  # In microseconds, as all timestamps are here.
_LONGEST_CLOSURE = 13  # Days. No market's holidays last longer.
_FEWEST_DAYS = 30  # Fewer dates cannot show that a series never trades on some weekday.
STRETCH, _REGULAR = 8, 6  # A stretch of steps has a frequency if so many of them are alike.


def days_of(stamps: Stamps) -> Stamps:
    return (stamps.view(np.int64) // DAY * DAY).view(UNIT)


def is_intraday(stamps: Stamps) -> bool:
    """Whether some day has two different times."""
    ordered = np.sort(stamps.view(np.int64))
    return bool(((np.diff(ordered // DAY) == 0) & (np.diff(ordered) > 0)).any())


def calendar_of(times: Timestamps) -> NDArray[Any]:
    """The rows' times as `join` places them: local if daily, else in UTC, where no hour repeats."""
    is_local = times.offsets is None or not is_intraday(times.when)
    return times.when if is_local else times.when - times.offsets


def weekdays_of(days: Ints) -> Ints:
    return (days + 3) % 7  # Monday is 0.


def trading_weekdays(days: Ints) -> Bools:
    """Shape (7,): the days of the week on which a series with prices on these days trades."""
    seen = np.bincount(weekdays_of(days), minlength=7)
    trades: Bools = seen > 0.1 * seen.max()
    trades[: 7 if trades[5:].any() else 5] |= days.size < _FEWEST_DAYS
    return trades


def by_pattern(known: Bools, work: Callable[[Bools], T]) -> list[T]:
    """`work` of each series' row in `known`, computed once for the many that have the same."""
    keys = [own.tobytes() for own in np.packbits(known, axis=1)]
    found = {key: work(own) for key, own in dict(zip(keys, known, strict=True)).items()}
    return [found[key] for key in keys]


def is_padded(stamps: Stamps, filled: Bools) -> bool:
    """Whether rows without a price stand for days of no trading, such as all Sundays."""
    weekdays = weekdays_of(stamps.view(np.int64) // DAY)
    blank, full = (np.bincount(weekdays[rows], minlength=7) for rows in (~filled, filled))
    return bool(((blank > 1) & (full == 0)).any() or blank.sum() > max(full.sum(), _FEWEST_DAYS))


def count_missing(own: NDArray[Any], calendar: Calendar, enough: int) -> Ints:
    """How many prices a series lacks between each of its timestamps and the next.

    Args:
        own: The n sorted timestamps, or row numbers, of the series' prices.
        calendar: The sorted timestamps, or row numbers, at which any series traded.
        enough: Counts up to this need not be exact.

    Returns:
        Shape (n - 1,).
    """
    skipped: Ints = np.diff(np.searchsorted(calendar, own)) - 1
    if own.dtype.kind != "M" or not skipped.size:
        return skipped
    table, times = calendar.view(np.int64), own.view(np.int64)
    steps = np.diff(times)
    if 2 * np.count_nonzero(steps < 0.8 * DAY) <= steps.size:  # Daily or slower.
        days = times // DAY
        is_plain = skipped.max() <= enough and steps.max() <= _LONGEST_CLOSURE * DAY
        if is_plain and (weekdays_of(days[-14:]) < 5).all():
            return skipped
        return _missing_days(days, table // DAY)
    counts = _missing_bars(times, table) if skipped.max() > enough else 0 * skipped
    days, first = np.unique(times // DAY, return_index=True)
    if days.size > 1:
        counts[first[1:] - 1] += _missing_days(days, table // DAY)
    return counts


def _missing_days(days: Ints, open_days: Ints) -> Ints:
    """As `count_missing`, for a series with at most one price a day. Days count from 1970.

    `own` is the count by the series' usual weekdays and frequency, and `others` the count of those
    days on which anything traded. The second serves where holidays can explain the difference.
    """
    seen, trades = np.bincount(weekdays_of(days), minlength=7), trading_weekdays(days)
    starts = np.minimum(days[:-1] + 1, days[1:])
    steps = np.busday_count(starts.view("M8[D]"), days[1:].view("M8[D]"), trades) + 1
    usual = _usual_steps(steps)
    own: Ints = np.maximum((steps / usual + 0.4).astype(np.int64) - 1, 0)
    if trades.sum() < 4 or (days.size >= _FEWEST_DAYS and seen.min() > 0.8 * seen.max()):
        return own  # Holidays matter little to a weekly series, and some markets never close.
    open_days = open_days[trades[weekdays_of(open_days)] & (np.diff(open_days, prepend=-DAY) > 0)]
    others = np.searchsorted(open_days, days[1:]) - np.searchsorted(open_days, starts)
    were_holidays = own - others <= _LONGEST_CLOSURE * trades.sum() / 7 + 0.06 * others
    counts = np.where((usual == 1) & were_holidays, others, own)
    # A week off at the same time each year is a holiday, though other markets are open.
    off = np.flatnonzero((usual == 1) & (own > 3) & (np.diff(days) <= _LONGEST_CLOSURE))
    if off.size <= min(3 * np.ptp(days) / 365, 500):
        apart = np.abs(days[off, None] - days[off])
        counts[off[(np.abs(apart - 365) <= 21).any(axis=1)]] = 0
    return counts


def _usual_steps(steps: Ints) -> NDArray[np.float64]:
    """The series' frequency at each step: its usual one, or a slower one kept for a stretch."""
    ordered = np.sort(steps)
    overall = 1 if ordered[steps.size // 7] == 1 else ordered[(steps.size - 1) // 2]
    usual = np.full(steps.size, float(overall))
    long = np.flatnonzero(steps > 2.5 * overall)
    if steps.size >= STRETCH:
        for start in (long - STRETCH, long + 1):
            stretches = steps[start.clip(0, steps.size - STRETCH)[:, None] + np.arange(STRETCH)]
            slower = frequencies(stretches * DAY) // DAY
            usual[long] = np.maximum(usual[long], slower * (slower > 2.5 * overall))
    return usual


def frequencies(stretches: Ints) -> Ints:
    """For steps of shape (stretches, `STRETCH`), each median if the stretch is regular; else 0.

    Holidays make a few steps longer. A much shorter one shows a quicker series with prices missing.
    """
    ordered = np.sort(stretches, axis=1)
    middle = ordered[:, STRETCH // 2]
    alike = sum(are_alike(steps, middle) for steps in ordered.T)
    return np.where((alike >= _REGULAR) & (2 * ordered[:, 0] > middle), middle, 0)


def are_alike(steps: Ints, frequency: Ints) -> Bools:
    """Bars within a day keep their step exactly; weeks and months vary."""
    tolerance = np.where(frequency < 0.8 * DAY, 0, frequency // 4)
    alike: Bools = np.abs(steps - frequency) <= tolerance
    return alike


def _missing_bars(times: Ints, table: Ints) -> Ints:
    """As `count_missing` within days: only rows at the series' usual times of day count."""
    steps = np.diff(times)
    usual = np.median(steps)
    table = table[(table >= times[0]) & (table <= times[-1]) & np.isin(table // DAY, times // DAY)]
    clock = np.unique(table % DAY, return_inverse=True)[1]
    rows = np.searchsorted(table, times)
    chances, taken = np.bincount(clock), np.bincount(clock[rows], minlength=clock.max() + 1)
    is_regular = np.mean(steps == usual) > 0.6
    expected = (chances - taken <= np.maximum(0.2 * chances, 1)) & ((taken > 0) | is_regular)
    before = np.cumsum(expected[clock])
    between = before[rows[1:] - 1] - before[rows[:-1]]
    counts: Ints = np.minimum(between, np.maximum(np.round(steps / usual) - 1, 0).astype(np.int64))
    return counts


def warn_of_holes(frame: pd.DataFrame, log: Log) -> None:
    """Warn of years without a row, in returns or values. In prices they are gaps."""
    if isinstance(frame.index, pd.DatetimeIndex) and len(frame) > 2:
        times: Ints = frame.index.to_numpy().view(np.int64)
        steps = np.diff(times)
        holes = np.flatnonzero(steps > max(730 * DAY, 20 * np.median(steps)))
        names, lengths = [ALL_SERIES] * holes.size, map(duration, steps[holes])
        log.warn_of_spans("no_rows", names, frame.index, [holes, holes + 1], lengths)


def duration(microseconds: int) -> str:
    units = {"day": DAY, "hour": DAY // 24, "minute": 60_000_000, "second": 1_000_000}
    unit = next((name for name, size in units.items() if microseconds >= size), "second")
    count = round(microseconds / units[unit], 3 * (unit == "second"))
    return f"{count:,g} {unit}{'' if count == 1 else 's'}"
