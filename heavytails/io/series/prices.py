"""Converts prices to returns, and warns of gaps, stale prices and likely splits."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...arguments import option
from ...errors import DataError
from ..cells.grid import Floats
from ..log import Log, counted
from ..options import PERIODS
from .calendars import check_dates, count_missing, days_of, is_padded
from .join import union
from .schema import Schema

Positions = NDArray[np.intp]
Calendar = NDArray[Any]  # The sorted timestamps, or row numbers, at which any series traded.

_STALE_RETURNS = 5
_SPLIT_RATIOS = np.array([1.5, 2, 3, 4, 5])
# How far, in logs, the day's own move may take a jump from each ratio. Any larger jump counts.
_SPLIT_SLACK = np.array([0.02, 0.08, 0.12, 0.15, 0.15])
_SPLIT_NEIGHBOURS = 10
# A jump must be these multiples of the nearby moves. The mean rules out a penny stock's ticks.
_SPLIT_OVER_MEDIAN, _SPLIT_OVER_MEAN = 8.0, 5.0
_CHANGE_OF_UNIT = 9.0  # A jump by more, as from pence to pounds, counts among any neighbours.


def convert_prices(prices: pd.DataFrame, schema: Schema, log: Log) -> pd.DataFrame:
    """The returns of a table of prices that has the oldest row first and one column a series.

    A return bridges at most `max_gap` missing prices and is dated at the later price.
    """
    if not schema.ordered:
        prices = prices.set_axis(pd.RangeIndex(1, len(prices) + 1))  # Warnings count from 1.
    prices, calendar = _thinned(*_trading_rows(prices, schema, log), schema, log)
    check_dates(prices, "prices", log)
    # All series are laid end to end, so one pass serves them all. `places` indexes the usable
    # prices in `values`, and `growth` holds each one's ratio to the one before in its series.
    values = prices.to_numpy(np.float64, na_value=np.nan).ravel(order="F")
    _warn_of_unusable(prices, values, log)
    usable = (values > 0) & (values < np.inf)
    places = np.flatnonzero(usable)
    known, growth = values[places], np.full(places.size, np.nan)
    with np.errstate(over="ignore"):
        np.divide(known[1:], known[:-1], out=growth[1:])
    starts = np.searchsorted(places, np.arange(prices.shape[1]) * len(prices))
    growth[starts[starts < places.size]] = np.nan
    after_gap, sizes = _gaps(prices, usable, starts, calendar, schema.options.max_gap)
    growth[after_gap] = np.nan

    _warn_of_gaps(prices, places[[after_gap - 1, after_gap]], sizes, calendar, log)
    _warn_of_stale(prices, places, growth, log)
    jumps = _likely_splits(places, len(prices), growth)
    details = [f"{known[at - 1]:g} to {known[at]:g}" for at in jumps]
    _warn("split", prices, places[[jumps, jumps]], details, log)

    result, is_log = np.full(values.size, np.nan), schema.options.returns == "log"
    with np.errstate(divide="ignore"):
        result[places] = np.log(growth, out=growth) if is_log else growth - 1.0
    by_row = result.reshape(prices.shape[::-1]).T[1:]
    return pd.DataFrame(by_row, index=prices.index[1:], columns=prices.columns, copy=False)


def _trading_rows(prices: pd.DataFrame, schema: Schema, log: Log) -> tuple[pd.DataFrame, Calendar]:
    """The prices without rows that only pad the calendar, such as blank weekends."""
    own, whole = prices.index.to_numpy(), schema.calendar
    if own.dtype.kind == "M":
        filled = ~np.isnan(prices.to_numpy()).all(axis=1)
        if whole is not None and (days_of(own) == own).all():
            whole = days_of(whole)
        if is_padded(own, filled):
            log.skip("closed days", int((~filled).sum()))
            prices, own = prices[filled], own[filled]
        elif prices.shape[1] > 1 or whole is not None:  # A lone series' blanks are its gaps.
            own = own[filled]
    return prices, own if whole is None else union([own, whole])


def _thinned(
    prices: pd.DataFrame, calendar: Calendar, schema: Schema, log: Log
) -> tuple[pd.DataFrame, Calendar]:
    """The prices and the calendar at the frequency that `every` asks for."""
    rows, every = len(calendar), schema.options.every
    if isinstance(every, str):
        if calendar.dtype.kind != "M":
            remedy = f"Give a number of rows instead, as in {option('every', 5)}"
            raise DataError(f"{schema.label} has no dates, and so no {PERIODS[every]}s. {remedy}.")
        log.decide(f"the last price of each {PERIODS[every]} kept")
        rule = {"W": "W-SUN", "M": "ME"}[every]
        calendar = pd.Series(0, calendar).resample(rule).size().index.to_numpy()
        prices = prices.resample(rule).last()
    elif every > 1:
        log.decide(f"one price in {every} kept")
        calendar = calendar[::every]
        prices = prices.reindex(pd.Index(calendar, name=prices.index.name))
    if len(calendar) < 2:
        remedy = f"lower or leave out {option('every')}" if rows > 1 else "give a longer history"
        problem = f"has {counted(rows, 'row')} of prices, too few for a return"
        raise DataError(f"{schema.label} {problem}; {remedy}.")
    return prices, calendar


def _gaps(
    prices: pd.DataFrame, usable: NDArray[Any], starts: Positions, calendar: Calendar, most: int
) -> tuple[Positions, Positions]:
    """Which usable prices follow more than `most` missing ones, and how many; the worst first."""
    times, found, gaps = prices.index.to_numpy(), {}, []
    for start, rows in zip(starts, usable.reshape(prices.shape[::-1]), strict=True):
        if (key := np.packbits(rows).tobytes()) not in found:  # Many series share their rows.
            missing = count_missing(times[rows], calendar, most)
            found[key] = np.flatnonzero(missing > most) + 1, missing[missing > most]
        gaps.append((start + found[key][0], found[key][1]))
    after, sizes = map(np.concatenate, zip(*gaps, strict=True))
    order = np.argsort(-sizes, kind="stable")
    return after[order], sizes[order]


def _warn(kind: str, prices: pd.DataFrame, spans: Positions, details: list[str], log: Log) -> None:
    """`spans` has shape (2, cases): each case's first and last place in the flattened prices."""
    columns, rows = np.divmod(spans, max(len(prices), 1))
    log.warn_of_spans(kind, prices.columns[columns[0]], prices.index, rows, details)


def _warn_of_unusable(prices: pd.DataFrame, values: Floats, log: Log) -> None:
    places = np.flatnonzero((values <= 0) | (values == np.inf))
    # Stepping one further at each new series keeps a run from spanning two.
    spans = places[_runs(places + places // max(len(prices), 1))]
    details = [f"{values[a]:g}" if a == b else counted(b - a + 1, "price") for a, b in spans.T]
    _warn("not_positive", prices, spans, details, log)


def _warn_of_gaps(
    prices: pd.DataFrame, spans: Positions, sizes: Positions, calendar: Calendar, log: Log
) -> None:
    """A gap is dated by the rows that it lacks; if the table has none, by those beside it."""
    columns, rows = np.divmod(spans, max(len(prices), 1))
    before, after = np.searchsorted(calendar, prices.index.to_numpy()[rows])
    has_rows = after > before + 1
    ends = np.array([before + has_rows, after - has_rows])
    for kind, own in (("gap", has_rows), ("no_rows", ~has_rows)):
        names, details = prices.columns[columns[0, own]], map("{:,} missing".format, sizes[own])
        log.warn_of_spans(kind, names, pd.Index(calendar), ends[:, own], details)


def _warn_of_stale(prices: pd.DataFrame, places: Positions, growth: Floats, log: Log) -> None:
    unchanged = np.flatnonzero(growth == 1.0)
    first, last = unchanged[_runs(unchanged)]
    long = last - first + 1 >= _STALE_RETURNS
    details = [f"{size:,} equal prices" for size in (last - first + 2)[long]]
    _warn("stale", prices, places[[first[long] - 1, last[long]]], details, log)


def _likely_splits(places: Positions, length: int, growth: Floats) -> Positions:
    """The indices in `growth` of jumps near a split's ratio and far above the nearby moves."""
    least = _SPLIT_RATIOS[0] * np.exp(-_SPLIT_SLACK[0])
    jumps = np.flatnonzero((growth > least) | (growth < 1.0 / least))
    offsets = np.arange(-_SPLIT_NEIGHBOURS, _SPLIT_NEIGHBOURS + 1)
    wanted = jumps[:, None] + offsets[offsets != 0]  # Shape (jumps, neighbours).
    around = np.clip(wanted, 0, growth.size - 1)
    own = (places[around] // length == places[jumps, None] // length) & (around == wanted)
    with np.errstate(divide="ignore"):
        size = np.abs(np.log(growth[jumps]))
        moves = pd.DataFrame(np.where(own, np.abs(np.log(growth[around])), np.nan))
    median = moves.median(axis=1).fillna(0.0).to_numpy()
    mean = moves.mean(axis=1).fillna(0.0).to_numpy()
    near_ratio = (np.abs(size[:, None] - np.log(_SPLIT_RATIOS)) < _SPLIT_SLACK).any(axis=1)
    prominent = size > np.maximum(_SPLIT_OVER_MEDIAN * median, _SPLIT_OVER_MEAN * mean)
    suspect = prominent & (near_ratio | (size > np.log(_SPLIT_RATIOS[-1])))
    suspect |= size > np.log(_CHANGE_OF_UNIT)
    # List first the jumps among the smallest moves: a real collapse has large moves around it.
    return np.take(jumps[suspect], np.argsort(((mean + 0.01) / size)[suspect], kind="stable"))


def _runs(numbers: Positions) -> Positions:
    """Shape (2, runs): the first and last index of each run of consecutive numbers, by length."""
    first = np.flatnonzero(np.diff(numbers, prepend=-2) != 1)
    last = np.flatnonzero(np.diff(numbers, append=-2) != 1)
    return np.array([first, last])[:, np.argsort(first - last, kind="stable")]
