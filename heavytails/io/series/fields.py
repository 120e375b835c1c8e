"""Chooses the column that stands for the price among open, high, low, close and volume."""

import numpy as np

from ...arguments import option
from ...errors import DataError
from ..cells.grid import Floats, Grid
from ..cells.vocabulary import BAR, CLOSE, CLOSES, FIELD, find_name, require_names, word
from ..log import listed
from ..options import NONE
from .kind import usual_move

_BAR_NAMES = ["open", "high", "low", "close"]
# Where the open, high, low and close may stand. Shape alone cannot tell an open from a close.
_USUAL_ORDER = (0, 1, 2, 3)
_OTHER_ORDERS = ((0, 2, 3, 1), (0, 3, 2, 1), (0, 2, 1, 3), (2, 0, 1, 3), (2, 1, 0, 3))
_WIDEST_BARS = 12  # Binance's files have this many columns.
_FEWEST_MOVES, _VOLUME_MOVE = 20, 0.1  # The least usual move of a volume, in logs.
_WIDEST_RANGE = 3.0  # A usual high over its low. A volume may stand above a price, but further.


def choose_field(grid: Grid, columns: dict[int, str]) -> int | None:
    """The user's `field`, or else the best close, among one series' column names by position."""
    positions, names = [*columns], [*columns.values()]
    if (wanted := grid.options.field) is not None:
        words = [word(name) for name in names]
        if find_name(names, wanted) is None and word(wanted) in words:
            return positions[words.index(word(wanted))]
        return positions[require_names(names, [wanted], grid.name, "field")[0]]
    closes = [at for words in CLOSES for at in columns if word(columns[at]) in words]
    filled = (at for at in closes if not grid.is_empty(at))
    best = next(filled, closes[0] if closes else None)
    if best is not None and _is_negative(grid, best):
        for other in (at for at in filled if not _is_negative(grid, at)):
            grid.stand_ins[other] = f"{grid.names[best]}; {grid.names[other]} was taken"
            return other
    return best


def _is_negative(grid: Grid, position: int) -> bool:
    """Whether prices are below zero for a stretch, as against a bad tick or a code for missing."""
    values = grid.peek(position)
    return len({*values[values < 0][:100].tolist()}) > 2


def unnamed_volumes(grid: Grid, positions: list[int]) -> list[int]:
    """Columns of large numbers that jump about far more than the prices beside them."""
    if not 2 <= len(positions) <= _WIDEST_BARS or len(grid.lines) < _FEWEST_MOVES:
        return []
    positive = {at: own[own > 0] for at in positions if not ((own := grid.peek(at)) < 0).any()}
    counts = [at for at, own in positive.items() if own.size and (own == np.round(own)).all()]
    counts = counts if grid.header.written else list(positive)  # Coins trade in fractions.
    moves = {at: usual_move(own) for at, own in positive.items()} if counts else {}
    least = max(_VOLUME_MOVE, 5 * min(filter(None, moves.values()), default=np.inf))
    return [at for at in counts if moves[at] > least and np.median(positive[at]) >= 100]


def field_of_bars(grid: Grid, columns: dict[int, str]) -> tuple[int, str] | None:
    """The column to take and its name, if the columns are one series' prices and not several."""
    positions, names, wanted = [*columns], [*columns.values()], grid.options.field
    if wanted is None and {*"ohlc"} <= {*names} and len(names) <= _WIDEST_BARS:
        return positions[names.index("c")], "c"  # Only in lower case: all four are tickers too.
    if wanted is None and "OBS_VALUE" in names:  # SDMX: the rest describes it.
        return positions[names.index("OBS_VALUE")], "OBS_VALUE"
    is_named, bar = _named_as_bars(names), "close" if wanted is None else word(wanted)
    if not is_named and bar in _BAR_NAMES and _shaped_as_bars(grid, positions, _USUAL_ORDER):
        position = positions[_BAR_NAMES.index(bar)]
        return position, f"{bar} (column {position + 1})"
    if (wanted is not None or is_named) and (found := choose_field(grid, columns)) is not None:
        return found, columns[found]
    if _shaped_as_bars(grid, positions, *_OTHER_ORDERS):
        raise DataError(
            f"In {grid.name}, {listed(names[:6])} behave as one series' open, high, low and close. "
            f"Name the close with {option('field')}, or read each as a series with "
            f"{option('field', NONE)}."
        )
    return None


def _named_as_bars(names: list[str]) -> bool:
    """Whether the names are one series' fields. A few do not suffice: LOW and NAV are tickers."""
    words = [word(name) for name in names]
    known = [name for name in words if name in FIELD]
    if CLOSE.isdisjoint(known) or sum(name in CLOSE for name in known) > len(CLOSE & {*known}):
        return False
    has_close = not (CLOSES[0] | CLOSES[1]).isdisjoint(known)
    mostly_known = len(known) >= min(2, len(words)) and 2 * len(known) > len(words)
    return mostly_known or (has_close and not BAR.isdisjoint(known))


def _shaped_as_bars(grid: Grid, positions: list[int], *orders: tuple[int, ...]) -> bool:
    """Whether the first four columns behave as open, high, low and close in one of the `orders`."""
    if not 4 <= len(positions) <= _WIDEST_BARS or grid.options.kind in ("returns", "values"):
        return False
    bars = np.array([grid.peek(at) for at in positions[:4]])
    bars = bars[:, np.isfinite(bars).all(axis=0)]
    return any(_are_bars(*bars[list(order)]) for order in orders)


def _are_bars(opening: Floats, high: Floats, low: Floats, close: Floats) -> bool:
    inside = (low > 0) & (low <= np.minimum(opening, close)) & (np.maximum(opening, close) <= high)
    if inside.size < 3 or inside.mean() < 0.95:
        return False
    if np.median(high[inside] / low[inside]) > _WIDEST_RANGE:
        return False
    # Four stocks may keep such an order too, but they stand much further apart than they move.
    return bool(0 < np.mean(high - low) < 6 * np.mean(np.abs(np.diff(close))))
