"""Prices to returns, and what looks wrong in the prices."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..cells.grid import Floats
from ..log import Log, WarningRecord, counted, row_labels
from ..options import ReadOptions, hint
from .calendars import Calendar

Positions = NDArray[np.intp]

_STALE_RETURNS = 5
_SPLIT_RATIOS = np.array([1.5, 2, 3, 4, 5])
# How far, in logs, the day's own move may take a jump from each ratio. Any larger jump counts.
_SPLIT_SLACK = np.array([0.02, 0.08, 0.12, 0.15, 0.15])
_SPLIT_NEIGHBOURS = 10
# Times the neighbouring days' moves. The mean rules out a penny stock's rare, large ticks.
_SPLIT_OVER_MEDIAN, _SPLIT_OVER_MEAN = 8.0, 5.0
_CHANGE_OF_UNIT = 9.0  # A jump by more, as from pence to pounds, counts among any neighbours.


def convert_prices(
    prices: pd.DataFrame, calendar: Calendar, options: ReadOptions, log: Log
) -> pd.DataFrame:
    """The returns of a table of prices that has the oldest row first and one column a series.

    A return bridges at most `max_gap` missing prices and is dated at the later price.
    """
    panel = _Panel(prices, log)
    panel.report_unusable()
    # All series are laid end to end without their missing prices, so one pass serves them all.
    usable = (panel.values > 0) & (panel.values < np.inf)
    places = np.flatnonzero(usable)
    known = panel.values[places]
    growth = np.full(places.size, np.nan)
    with np.errstate(over="ignore"):
        np.divide(known[1:], known[:-1], out=growth[1:])
    starts = np.searchsorted(places, np.arange(prices.shape[1]) * len(prices))
    growth[starts[starts < places.size]] = np.nan
    after_gap, sizes = _gaps(prices, usable, starts, calendar, options.max_gap)
    growth[after_gap] = np.nan

    panel.report_gaps(places[after_gap - 1], places[after_gap], sizes, calendar, options.max_gap)
    panel.report_stale(places, growth)
    panel.report_splits(places, growth)

    result = np.full(panel.values.size, np.nan)
    with np.errstate(divide="ignore"):
        result[places] = np.log(growth, out=growth) if options.returns == "log" else growth - 1.0
    by_row = result.reshape(prices.shape[::-1]).T[1:]
    return pd.DataFrame(by_row, index=prices.index[1:], columns=prices.columns, copy=False)


def _gaps(
    prices: pd.DataFrame,
    usable: NDArray[np.bool_],
    starts: Positions,
    calendar: Calendar,
    most: int,
) -> tuple[Positions, Positions]:
    """Which of the usable prices follow too many missing ones, and how many; the worst first."""
    moments, found, gaps = prices.index.to_numpy(), {}, []
    for start, rows in zip(starts, usable.reshape(prices.shape[::-1]), strict=True):
        if (key := np.packbits(rows).tobytes()) not in found:
            missing = calendar.missing(moments[rows], most)
            found[key] = np.flatnonzero(missing > most) + 1, missing[missing > most]
        gaps.append((start + found[key][0], found[key][1]))
    after, sizes = map(np.concatenate, zip(*gaps, strict=True))
    order = np.argsort(-sizes, kind="stable")
    return after[order], sizes[order]


class _Panel:
    """Prices series after series in one vector, and the reports that point into it."""

    def __init__(self, prices: pd.DataFrame, log: Log) -> None:
        self.values: Floats = prices.to_numpy(np.float64, na_value=np.nan).ravel(order="F")
        self.index: pd.Index[Any] = prices.index
        self.names = prices.columns
        self.log = log

    def _doubts(
        self, kind: str, first: Positions, last: Positions, details: Iterable[str]
    ) -> Iterable[WarningRecord]:
        length = max(len(self.index), 1)
        names = self.names[first // length].tolist()
        dates = row_labels(self.index, first % length), row_labels(self.index, last % length)
        for name, start, end, detail in zip(names, *dates, details, strict=True):
            yield WarningRecord(kind, str(name), start, end, detail)

    def report_unusable(self) -> None:
        places = np.flatnonzero((self.values <= 0) | (self.values == np.inf))
        # Stepping one further at each new series keeps a run from spanning two.
        first, last = _runs(places + places // max(len(self.index), 1))
        details = [
            f"{value:g}" if size == 1 else counted(size, "price")
            for value, size in zip(self.values[places[first]], last - first + 1, strict=True)
        ]
        self.log.doubt(
            self._doubts("not_positive", places[first], places[last], details),
            "Zero, negative or infinite prices",
            f"They count as missing. If these are not prices, use {hint('kind', 'values')}.",
        )

    def report_gaps(
        self, before: Positions, after: Positions, sizes: Positions, calendar: Calendar, most: int
    ) -> None:
        """A gap is named by the rows that it lacks; if the table has none, by those beside it."""
        names, index = self.names[after // max(len(self.index), 1)], pd.Index(calendar.moments)
        first, last = (
            index.searchsorted(self.index[at % len(self.index)]) for at in (before, after)
        )
        has_rows = last > first + 1
        spans = row_labels(index, first + has_rows), row_labels(index, last - has_rows)
        doubts = [
            WarningRecord("gap" if inner else "no_rows", str(name), start, end, f"{size:,} missing")
            for inner, name, start, end, size in zip(has_rows, names, *spans, sizes, strict=True)
        ]
        headlines = {
            "gap": f"Gaps of more than {counted(most, 'price')}",
            "no_rows": "Long gaps between one row and the next",
        }
        advice = f"No return bridges them, unless {hint('max_gap')} is raised."
        for kind, headline in headlines.items():
            self.log.doubt((doubt for doubt in doubts if doubt.kind == kind), headline, advice)

    def report_stale(self, places: Positions, growth: Floats) -> None:
        unchanged = np.flatnonzero(growth == 1.0)
        first, last = _runs(unchanged)
        long = last - first + 1 >= _STALE_RETURNS
        first, last = unchanged[first[long]] - 1, unchanged[last[long]]
        details = [f"{size:,} equal prices" for size in (last - first + 1).tolist()]
        self.log.doubt(
            self._doubts("stale", places[first], places[last], details),
            "Runs of stale prices",
            f"Their zeros are kept; a fit with {hint('zeros', 'auto')} sets them aside.",
        )

    def report_splits(self, places: Positions, growth: Floats) -> None:
        least = _SPLIT_RATIOS[0] * np.exp(-_SPLIT_SLACK[0])
        jumps = np.flatnonzero((growth > least) | (growth < 1.0 / least))
        offsets = np.arange(-_SPLIT_NEIGHBOURS, _SPLIT_NEIGHBOURS + 1)
        wanted = jumps[:, None] + offsets[offsets != 0]
        around = np.clip(wanted, 0, growth.size - 1)
        series = places[jumps, None] // max(len(self.index), 1)
        own = (places[around] // max(len(self.index), 1) == series) & (around == wanted)
        with np.errstate(divide="ignore"):
            size = np.abs(np.log(growth[jumps]))
            moves = np.where(own, np.abs(np.log(growth[around])), np.nan)
        neighbours = pd.DataFrame(moves)
        median = neighbours.median(axis=1).fillna(0.0).to_numpy()
        mean = neighbours.mean(axis=1).fillna(0.0).to_numpy()
        near_ratio = (np.abs(size[:, None] - np.log(_SPLIT_RATIOS)) < _SPLIT_SLACK).any(axis=1)
        prominent = size > np.maximum(_SPLIT_OVER_MEDIAN * median, _SPLIT_OVER_MEAN * mean)
        suspect = prominent & (near_ratio | (size > np.log(_SPLIT_RATIOS[-1])))
        suspect |= size > np.log(_CHANGE_OF_UNIT)
        # A split comes out of a calm market, a collapse out of a wild one: list the calm first.
        jumps = jumps[suspect][np.argsort(((mean + 0.01) / size)[suspect], kind="stable")]
        before, after = self.values[places[jumps - 1]], self.values[places[jumps]]
        details = [f"{old:g} to {new:g}" for old, new in zip(before, after, strict=True)]
        self.log.doubt(
            self._doubts("split", places[jumps], places[jumps], details),
            "Jumps that are a possible split, or a real move",
            "They are kept; if they are splits, use adjusted prices.",
        )


def _runs(positions: Positions) -> tuple[Positions, Positions]:
    """Where each run of consecutive positions starts and ends, the longest run first."""
    if not positions.size:
        return positions, positions
    breaks = np.flatnonzero(np.diff(positions) != 1)
    first, last = np.append(0, breaks + 1), np.append(breaks, positions.size - 1)
    order = np.argsort(first - last, kind="stable")
    return first[order], last[order]
