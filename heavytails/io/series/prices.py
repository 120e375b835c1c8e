"""Converts prices to returns, leaving out those that are false, and warns of gaps and splits."""

from typing import Any

import numpy as np
import pandas as pd

from ...errors import DataError
from ..log import Log, counted
from .calendars import DAY, Bools, Calendar, by_pattern, count_missing, days_of, is_padded
from .frequency import at_one_frequency
from .join import union
from .moves import Moves, Positions, bad_prices, likely_splits, moves_of
from .schema import Schema
from .thinning import thinned

_Split = tuple[int, Any, str]  # Its column, the label of the price after it, and its two prices.


def convert_prices(prices: pd.DataFrame, schema: Schema, log: Log) -> pd.DataFrame:
    """The returns of a table of prices that has the oldest row first and one column a series.

    A return bridges at most `max_gap` missing prices and is dated at the later price.
    """
    if not schema.ordered:
        prices = prices.set_axis(pd.RangeIndex(1, len(prices) + 1))  # Warnings count from 1.
    prices, calendar = _trading_rows(prices, schema, log)
    if len(calendar) < 2:
        problem = f"has {counted(len(calendar), 'row')} of prices, too few for a return"
        raise DataError(f"{schema.label} {problem}; give a longer history.")
    prices, moves = _cleaned(_positive(prices, log), schema, log)
    splits = _splits(prices, moves)  # Before thinning: a month's other moves would hide a ratio.
    if schema.options.every != 1:
        prices, calendar = thinned(prices, calendar, schema, log)
        moves = moves_of(prices)
    moves.growth[_after_gaps(prices, moves, calendar, schema.options.max_gap, log)] = np.nan
    returns = _returns(prices, moves, schema.options.returns)
    _warn_of_splits(splits, prices, returns, schema, log)
    return returns if schema.ordered else returns.dropna(how="all").reset_index(drop=True)


def _returns(prices: pd.DataFrame, moves: Moves, kind: str) -> pd.DataFrame:
    """Log returns overwrite `moves.growth`, to save a copy of the panel."""
    result, growth = np.full(prices.size, np.nan), moves.growth
    with np.errstate(divide="ignore"):
        result[moves.places] = np.log(growth, out=growth) if kind == "log" else growth - 1.0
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


def _positive(prices: pd.DataFrame, log: Log) -> pd.DataFrame:
    """The prices without those that are zero, negative or infinite."""
    values = prices.to_numpy().ravel(order="F")
    places = np.flatnonzero((values <= 0) | (values == np.inf))
    if not places.size:
        return prices
    # Stepping one further at each new series keeps a run from spanning two.
    spans = places[_runs(places + places // len(prices))]
    details = [f"{values[a]:g}" if a == b else counted(b - a + 1, "price") for a, b in spans.T]
    _warn("not_positive", prices, spans, details, log)
    return _without(prices, places)


def _cleaned(prices: pd.DataFrame, schema: Schema, log: Log) -> tuple[pd.DataFrame, Moves]:
    """The prices without filled days, other frequencies and bad prices; and their moves."""
    moves = moves_of(prices)
    if not schema.options.clean:
        return prices, moves
    kept = at_one_frequency(prices, moves.places[moves.repeats], schema, log, are_prices=True)
    if kept is not prices:
        prices, moves = kept, moves_of(kept)
    times = prices.index.to_numpy()
    days = times.view(np.int64) // DAY if times.dtype.kind == "M" else np.arange(times.size)
    if not (runs := bad_prices(moves, days)):
        return prices, moves
    spans = moves.places[np.array([(run[0], run[-1]) for run in runs]).T]
    around = (moves.prices[[run.start - 1, run.start, run.stop]] for run in runs)
    details = ["{1:g} between {0:g} and {2:g}".format(*own) for own in around]
    _warn("bad_price", prices, spans, details, log)
    bad = moves.places[np.concatenate(runs)]
    log.skip("bad prices", bad.size)
    for run in runs:
        moves.bridge(run)
    return _without(prices, bad), moves


def _without(prices: pd.DataFrame, places: Positions) -> pd.DataFrame:
    values = prices.to_numpy().T.copy()
    values.flat[places] = np.nan
    return pd.DataFrame(values.T, prices.index, prices.columns, copy=False)


def _after_gaps(
    prices: pd.DataFrame, moves: Moves, calendar: Calendar, most: int, log: Log
) -> Positions:
    """The indices in `moves` of the prices that follow more than `most` missing ones."""
    times = prices.index.to_numpy()

    def gaps_of(known: Bools) -> Positions:
        """Shape (3, gaps): the rows before and after each, and the prices that it lacks."""
        rows = np.flatnonzero(known)
        missing = count_missing(times[rows], calendar, most)
        long = np.flatnonzero(missing > most)
        return np.array([rows[long], rows[long + 1], missing[long]])

    found = by_pattern(~np.isnan(prices.to_numpy().T), gaps_of)
    gaps: Positions = np.hstack(found)
    gaps[:2] += len(prices) * np.arange(len(found)).repeat([own.shape[1] for own in found])
    gaps = gaps[:, np.argsort(-gaps[2], kind="stable")]
    _warn_of_gaps(prices, gaps[:2], gaps[2], calendar, log)
    after: Positions = np.searchsorted(moves.places, gaps[1])
    return after


def _splits(prices: pd.DataFrame, moves: Moves) -> list[_Split]:
    jumps = likely_splits(moves)
    columns, rows = np.divmod(moves.places[jumps], max(len(prices), 1))
    details = [f"{moves.prices[at - 1]:g} to {moves.prices[at]:g}" for at in jumps]
    return list(zip(columns, prices.index.to_numpy()[rows], details, strict=True))


def _warn_of_splits(
    splits: list[_Split], prices: pd.DataFrame, returns: pd.DataFrame, schema: Schema, log: Log
) -> None:
    """A jump is dated by the return that holds it: that to the next price left by thinning."""
    index = returns.index if schema.ordered else pd.Index(returns.notna().any(axis=1).cumsum() - 1)
    times, values, moves = prices.index.to_numpy(), prices.to_numpy(), returns.to_numpy()
    for column, time, detail in splits:
        start = times.searchsorted(days_of(time) if isinstance(schema.options.every, str) else time)
        row = start - 1 + np.flatnonzero(~np.isnan(values[start:, column]))[:1]
        if row.size and row[0] >= 0 and not np.isnan(moves[row[0], column]):
            log.warn_of_spans("split", [prices.columns[column]], index, [row, row], [detail])


def _warn(kind: str, prices: pd.DataFrame, spans: Positions, details: list[str], log: Log) -> None:
    """`spans` has shape (2, cases): each case's first and last place in the flattened prices."""
    columns, rows = np.divmod(spans, max(len(prices), 1))
    log.warn_of_spans(kind, prices.columns[columns[0]], prices.index, rows, details)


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


def _runs(numbers: Positions) -> Positions:
    """Shape (2, runs): the first and last index of each run of consecutive numbers, by length."""
    first = np.flatnonzero(np.diff(numbers, prepend=-2) != 1)
    last = np.flatnonzero(np.diff(numbers, append=-2) != 1)
    return np.array([first, last])[:, np.argsort(first - last, kind="stable")]
