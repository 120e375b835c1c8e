"""Keeps every n-th price, or the last of each week or month."""

import functools
from typing import Any

import numpy as np
import pandas as pd

from ...arguments import option
from ...errors import DataError
from ..log import Log
from ..options import PERIODS
from .calendars import DAY, Bools, Calendar, Ints, by_pattern, trading_weekdays, weekdays_of
from .schema import Schema

_RECENT_STEPS, _RECENT_YEARS = 8, 3


def thinned(
    prices: pd.DataFrame, calendar: Calendar, schema: Schema, log: Log
) -> tuple[pd.DataFrame, Calendar]:
    """The prices and the calendar at the frequency that `every` asks for."""
    every = schema.options.every
    if not isinstance(every, str):
        log.decide(f"one price in {every} kept")
        return _every_nth(prices, calendar, every)
    if calendar.dtype.kind != "M":
        remedy = f"Give a number of rows instead, as in {option('every', 5)}"
        raise DataError(f"{schema.label} has no dates, and so no {PERIODS[every]}s. {remedy}.")
    log.decide(f"the last price of each {PERIODS[every]} kept")
    rule = {"W": "W-SUN", "M": "ME"}[every]
    ends = pd.Series(0, calendar).resample(rule).size().index.to_numpy()
    last = prices.resample(rule).last()
    if schema.options.clean and len(last):
        last = _finished_only(last, prices, ends[-1], schema, log)
    return last, ends


def _every_nth(
    prices: pd.DataFrame, calendar: Calendar, every: int
) -> tuple[pd.DataFrame, Calendar]:
    """Rows count only on a series' own weekdays, so one that trades on weekends shifts no other."""
    prices = prices.reindex(pd.Index(calendar, name=prices.index.name))
    if calendar.dtype.kind != "M":
        return prices.iloc[::every], calendar[::every]
    days = calendar.view(np.int64) // DAY

    def rows_kept(known: Bools) -> Bools:
        counts = known | trading_weekdays(days[known])[weekdays_of(days)]
        kept: Bools = counts & ((np.cumsum(counts) - 1) % every == 0)
        return kept

    kept = np.array(by_pattern(~np.isnan(prices.to_numpy().T), rows_kept))
    rows = np.flatnonzero(kept.any(axis=0))
    return prices.where(kept.T).iloc[rows], calendar[rows]


def _finished_only(
    last: pd.DataFrame, prices: pd.DataFrame, final: np.datetime64, schema: Schema, log: Log
) -> pd.DataFrame:
    """The periods' `last` prices, without those of a series that stops before the period ends.

    The input's `final` period is so often unfinished that it is only counted, with no warning.
    """
    days, ends = (own.index.to_numpy().view(np.int64) // DAY for own in (prices, last))
    periods, noun = np.searchsorted(ends, days), PERIODS[str(schema.options.every)]

    def unfinished(known: Bools) -> list[Any]:
        rows = np.flatnonzero(known)
        blank = np.diff(periods[rows], append=np.iinfo(np.int64).max) - 1
        stops = np.flatnonzero(blank > schema.options.max_gap)
        return [
            rows[at]
            for at in stops
            if _would_trade(np.unique(days[rows[: at + 1]]), ends[periods[rows[at]]])
        ]

    kept = np.ones(last.shape, bool)
    for column, rows in enumerate(by_pattern(~np.isnan(prices.to_numpy().T), unfinished)):
        kept[periods[rows], column] = False
        log.skip(f"unfinished {noun}s", len(rows))
        for row in (row for row in rows if ends[periods[row]] < final.view(np.int64) // DAY):
            name = prices.columns[column]
            log.warn_of_spans("unfinished", [name], prices.index, [[row], [row]], [""])
    last = last.where(kept)
    return last if last.iloc[-1].notna().any() else last.iloc[:-1]


def _would_trade(days: Ints, end: int) -> bool:
    """Whether a series that had prices on these days is due another by the day `end`."""
    steps = np.diff(days[-_RECENT_STEPS - 1 :])
    usual = np.sort(steps)[steps.size // 2] if steps.size else 1
    if usual > 4 and steps[-1] > 0.8 * usual:  # Weekly or slower. Months differ by a tenth.
        return bool(days[-1] + int(1.1 * usual) <= end)
    trades = trading_weekdays(days)
    left = np.arange(days[-1] + 1, end + 1)
    left = left[trades[weekdays_of(left)]]
    return bool(left.size) and (all(trades) or not all(_is_holiday(day, days) for day in left))


def _is_holiday(day: int, days: Ints) -> bool:
    """Whether a day is a well-known holiday, or its date had no price in the last three years."""
    date = pd.Timestamp(day, unit="D")
    if date in _holidays(date.year):
        return True
    earlier = [date - pd.DateOffset(years=back + 1) for back in range(_RECENT_YEARS)]
    numbers = np.array(earlier, "M8[D]").view(np.int64)
    numbers = numbers[numbers > days[0]]
    were_open = trading_weekdays(days)[weekdays_of(numbers)]
    return bool(were_open.any() and not np.isin(numbers, days).any())


@functools.cache
def _holidays(year: int) -> list[pd.Timestamp]:
    """Good Friday and the United States' holidays, whose dates move from year to year."""
    from pandas.tseries import holiday

    rules = [holiday.GoodFriday, *holiday.USFederalHolidayCalendar.rules]
    return [date for rule in rules for date in rule.dates(f"{year}-01-01", f"{year}-12-31")]
