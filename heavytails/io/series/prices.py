"""Prices to returns, and what looks wrong in the prices."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..cells.grid import Floats
from ..doubts import Doubt, Log, counted, row_labels
from ..options import hint

Positions = NDArray[np.intp]

_STALE_RETURNS = 5
_SPLIT_RATIOS = np.array([1.5, 2, 3, 4, 5])
# How far, in logs, the day's own move may take a jump from each ratio. Any larger jump counts.
_SPLIT_SLACK = np.array([0.02, 0.08, 0.12, 0.15, 0.15])
_SPLIT_NEIGHBOURS = 10
# Times the neighbouring days' moves. The mean rules out a penny stock's rare, large ticks.
_SPLIT_OVER_MEDIAN, _SPLIT_OVER_MEAN = 8.0, 5.0
_LONGEST_CLOSURE = np.timedelta64(14, "D")  # Longer than any market's holidays.
_HOLE_STEPS = 5


def convert_prices(
    prices: pd.DataFrame, returns: str, max_gap: int, every: int, log: Log
) -> pd.DataFrame:
    """The returns of a table of prices that has the oldest row first and one column a series.

    Every `every`-th row is kept. A return bridges at most `max_gap` missing prices and is dated
    at the later price.
    """
    kept = prices.iloc[::every]
    panel = _Panel(kept, log)
    panel.report_unusable()
    # All series are laid end to end without their missing prices, so one pass serves them all.
    places = np.flatnonzero((panel.values > 0) & (panel.values < np.inf))
    known = panel.values[places]
    growth = np.full(places.size, np.nan)
    with np.errstate(over="ignore"):
        np.divide(known[1:], known[:-1], out=growth[1:])
    starts = np.searchsorted(places, np.arange(kept.shape[1]) * len(kept))
    growth[starts[starts < places.size]] = np.nan
    after_gap = np.flatnonzero(np.diff(places) > max_gap + 1) + 1
    after_gap = after_gap[~np.isnan(growth[after_gap])]
    growth[after_gap] = np.nan

    panel.report_gaps(places[after_gap - 1] + 1, places[after_gap] - 1, max_gap)
    panel.report_holes()
    panel.report_stale(places, growth)
    panel.report_splits(places, growth)

    result = np.full(panel.values.size, np.nan)
    with np.errstate(divide="ignore"):
        result[places] = np.log(growth, out=growth) if returns == "log" else growth - 1.0
    by_row = result.reshape(kept.shape[::-1]).T[1:]
    return pd.DataFrame(by_row, index=kept.index[1:], columns=kept.columns, copy=False)


class _Panel:
    """Prices series after series in one vector, and the reports that point into it."""

    def __init__(self, prices: pd.DataFrame, log: Log) -> None:
        self.values: Floats = prices.to_numpy(np.float64, na_value=np.nan).ravel(order="F")
        self.index: pd.Index[Any] = prices.index
        self.names = prices.columns
        self.log = log

    def _doubts(
        self, kind: str, first: Positions, last: Positions, details: Iterable[str]
    ) -> Iterable[Doubt]:
        length = max(len(self.index), 1)
        names = self.names[first // length].tolist()
        dates = row_labels(self.index, first % length), row_labels(self.index, last % length)
        for name, start, end, detail in zip(names, *dates, details, strict=True):
            yield Doubt(kind, str(name), start, end, detail)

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

    def report_gaps(self, first: Positions, last: Positions, max_gap: int) -> None:
        order = np.argsort(first - last, kind="stable")
        first, last = first[order], last[order]
        details = [f"{size:,} missing" for size in (last - first + 1).tolist()]
        self.log.doubt(
            self._doubts("gap", first, last, details),
            f"Gaps of more than {counted(max_gap, 'price')}",
            f"No return bridges them, unless {hint('max_gap')} is raised.",
        )

    def report_holes(self) -> None:
        """Stretches of the calendar for which the table has no row at all."""
        if not isinstance(self.index, pd.DatetimeIndex) or len(self.index) < 3:
            return
        steps = np.diff(self.index.tz_localize(None).to_numpy())
        rows = np.flatnonzero(steps > max(_LONGEST_CLOSURE, _HOLE_STEPS * np.median(steps)))
        days = steps[rows] // np.timedelta64(1, "D")
        name = str(self.names[0]) if len(self.names) == 1 else "all series"
        spans = zip(
            row_labels(self.index, rows), row_labels(self.index, rows + 1), days, strict=True
        )
        self.log.doubt(
            (Doubt("no_rows", name, start, end, f"{size:,} days") for start, end, size in spans),
            "Long gaps between one row and the next",
            "The return across each is kept, though it covers far more time than the others.",
        )

    def report_stale(self, places: Positions, growth: Floats) -> None:
        unchanged = np.flatnonzero(growth == 1.0)
        first, last = _runs(unchanged)
        long = last - first + 1 >= _STALE_RETURNS
        first, last = unchanged[first[long]] - 1, unchanged[last[long]]
        details = [f"{size:,} equal prices" for size in (last - first + 1).tolist()]
        self.log.doubt(
            self._doubts("stale", places[first], places[last], details),
            "Runs of stale prices",
            'Their zeros are kept; zeros="drop" (--zeros drop) fits without them.',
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
        # A split comes out of a calm market, a collapse out of a wild one: list the calm first.
        jumps = jumps[suspect][np.argsort(((mean + 0.01) / size)[suspect], kind="stable")]
        before, after = self.values[places[jumps - 1]], self.values[places[jumps]]
        details = [f"{old:g} to {new:g}" for old, new in zip(before, after, strict=True)]
        self.log.doubt(
            self._doubts("split", places[jumps], places[jumps], details),
            "Jumps that look like an unadjusted split",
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
