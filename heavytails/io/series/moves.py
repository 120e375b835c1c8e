"""The moves between successive prices, and the jumps among them that are bad prices or splits."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..cells.grid import Floats
from .calendars import Ints

Positions = NDArray[np.intp]

_LEAST_JUMP = 1.4  # As a ratio. A split of 3 for 2 exceeds it on nearly every day.
_NEIGHBOURS = 10  # The moves on each side with which a jump is compared.
_CHANGE_OF_UNIT = 9.0  # A jump by more, as from pence to pounds, counts among any neighbours.

_LONGEST_BAD_RUN, _LONGEST_BAD_DAYS = 5, 7  # Over months, a real crash can well be undone.
_BAD_OVER_MEDIAN = 10.0

_SPLIT_RATIOS = np.array([1.5, 2, 3, 4, 5])
# How far, in logs, the day's own move may take a jump from each ratio. Any larger jump counts.
_SPLIT_SLACK = np.array([0.04, 0.08, 0.12, 0.15, 0.15])
# A jump must be these multiples of the nearby moves. The mean rules out a turbulent spell.
_SPLIT_OVER_MEDIAN, _SPLIT_OVER_MEAN = 8.0, 5.0


class Moves(NamedTuple):
    """A table's prices with all series laid end to end, so that one pass serves them all.

    Attributes:
        length: The table's number of rows.
        places: Each price's position in the table, flattened column by column.
        prices: The prices that are not missing.
        growth: Each one's ratio to the one before; NaN for the first of a series.
        repeats: The indices at which `growth` is 1.
    """

    length: int
    places: Positions
    prices: Floats
    growth: Floats
    repeats: Positions

    def bridge(self, run: range) -> None:
        """Let one move span these prices, which then have none of their own."""
        self.prices[run] = self.prices[run.start - 1]
        self.growth[run] = np.nan
        self.growth[run.stop] = self.prices[run.stop] / self.prices[run.start - 1]


def moves_of(table: pd.DataFrame) -> Moves:
    values = table.to_numpy().ravel(order="F")
    known = ~np.isnan(values)
    places, prices = np.flatnonzero(known), values[known]
    growth = np.empty(places.size)
    with np.errstate(over="ignore"):
        np.divide(prices[1:], prices[:-1], out=growth[1:])
    starts = np.searchsorted(places, np.arange(table.shape[1]) * len(table))
    growth[starts[starts < places.size]] = np.nan
    return Moves(len(table), places, prices, growth, np.flatnonzero(growth == 1.0))


def bad_prices(moves: Moves, days: Ints) -> list[range]:
    """The short runs of prices that leave the series' level by a jump, and return to it by another.

    A real crash differs in that it is not undone so exactly, or has other large moves around it.
    `days` numbers the day of each row of the table.
    """
    jumps, used, runs = _jumps(moves), set[int](), []
    first, stop = jumps[:-1], jumps[1:]
    columns, rows = np.divmod(moves.places[[first - 1, first, stop - 1, stop]], moves.length)
    is_short = (stop - first <= _LONGEST_BAD_RUN) & (columns[0] == columns[3])
    is_short &= days[rows[2]] - days[rows[1]] <= _LONGEST_BAD_DAYS
    first, stop = first[is_short], stop[is_short]
    if not first.size:
        return []
    leaves, returns = (_log_growth(moves, own) for own in (first, stop))
    size = np.minimum(np.abs(leaves), np.abs(returns))
    across = np.log(moves.prices[stop]) - np.log(moves.prices[first - 1])
    rest = np.maximum(np.abs(across), np.abs(leaves + returns))
    usual = _nearby_moves(moves, first, stop).median(axis=1)
    drift = 2 * usual.to_numpy() * np.sqrt(moves.places[stop] - moves.places[first - 1])
    is_restored = rest < np.fmin(0.1 * size + drift, 0.25 * size)
    is_bad = is_restored & (size > np.fmin(_BAD_OVER_MEDIAN * usual, np.log(_CHANGE_OF_UNIT)))
    # The good prices between two bad runs look like a run too, so each jump serves only once.
    for run in sorted(map(range, first[is_bad], stop[is_bad]), key=len):
        if used.isdisjoint((run.start, run.stop)):
            used |= {run.start, run.stop}
            runs.append(run)
    return runs


def likely_splits(moves: Moves) -> Positions:
    """The indices of jumps near a split's ratio and far above the nearby moves."""
    jumps = _jumps(moves)
    if not jumps.size:
        return jumps
    size = np.abs(_log_growth(moves, jumps))
    nearby = _nearby_moves(moves, jumps, jumps)
    median = nearby.median(axis=1).fillna(0.0).to_numpy()
    mean = nearby.mean(axis=1).fillna(0.0).to_numpy()
    near_ratio = (np.abs(size[:, None] - np.log(_SPLIT_RATIOS)) < _SPLIT_SLACK).any(axis=1)
    prominent = size > np.maximum(_SPLIT_OVER_MEDIAN * median, _SPLIT_OVER_MEAN * mean)
    suspect = prominent & (near_ratio | (size > np.log(_SPLIT_RATIOS[-1])))
    suspect |= size > np.log(_CHANGE_OF_UNIT)
    # List first the jumps among the smallest moves: a real collapse has large moves around it.
    return np.take(jumps[suspect], np.argsort(((mean + 0.01) / size)[suspect], kind="stable"))


def _jumps(moves: Moves) -> Positions:
    return np.flatnonzero((moves.growth > _LEAST_JUMP) | (moves.growth < 1 / _LEAST_JUMP))


def _log_growth(moves: Moves, indices: Positions) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(moves.growth[indices])


def _nearby_moves(moves: Moves, first: Positions, last: Positions) -> pd.DataFrame:
    """The sizes, in logs, of the same series' moves before `first` and after `last`; a row each.

    A repeated price is no move, so a penny stock's usual move is its tick.
    """
    offsets, repeats = np.arange(1, _NEIGHBOURS + 1), moves.repeats
    # Number the moves without the repeats, step to the neighbours, and find their indices again.
    before, after = ((own - np.searchsorted(repeats, own))[:, None] for own in (first, last))
    wanted = np.hstack([before - offsets, after + offsets])
    wanted += np.searchsorted(repeats - np.arange(repeats.size), wanted, side="right")
    around = wanted.clip(0, moves.growth.size - 1)
    own = moves.places[around] // moves.length == moves.places[first, None] // moves.length
    own &= around == wanted
    return pd.DataFrame(np.where(own, np.abs(_log_growth(moves, around)), np.nan))
