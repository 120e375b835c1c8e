"""From open, high, low, close and volume, the one column that stands for the price."""

import numpy as np

from ...errors import DataError
from ..cells.grid import Floats, Grid
from ..cells.vocabulary import BAR, CLOSE, CLOSES, FIELD, VOLUME, find_name, word
from ..log import listed
from ..options import NONE, hint
from .kind import usual_move

_BAR_NAMES = ["open", "high", "low", "close"]
# Where the open, high, low and close may stand. Shape alone cannot tell an open from a close.
_USUAL_ORDER = (0, 1, 2, 3)
_OTHER_ORDERS = ((0, 2, 3, 1), (0, 3, 2, 1), (0, 2, 1, 3), (2, 0, 1, 3), (2, 1, 0, 3))
_WIDEST_BARS = 12  # Binance's files have this many columns.
_FEWEST_MOVES, _VOLUME_MOVE = 20, 0.1  # The least usual move of a volume, in logs.
_WIDEST_RANGE = 3.0  # A usual high over its low. A volume may stand above a price, but further.


def choose_field(grid: Grid, positions: list[int], names: list[str]) -> tuple[int, str] | None:
    """The column to take among one series' `positions`, which have these `names`, and its name."""
    wanted = grid.options.field
    if wanted is not None:
        found = find_name(names, wanted)
        if found is None:
            found = find_name([word(name) for name in names], word(wanted))
        if found is None:
            raise DataError(
                f"{grid.name} has no column {wanted!r} for {hint('field')}. "
                f"It has {listed(names, 12)}."
            )
        return positions[found], names[found]
    closes = [
        pair
        for words in CLOSES
        for pair in zip(positions, names, strict=True)
        if word(pair[1]) in words
    ]
    filled = (pair for pair in closes if not grid.is_empty(pair[0]))
    best = next(filled, closes[0] if closes else None)
    if best is not None and _is_negative(grid, best[0]):
        for other in (pair for pair in filled if not _is_negative(grid, pair[0])):
            grid.log.doubt_file(
                "negative_close",
                grid.name,
                f"{grid.names[best[0]]}; {grid.names[other[0]]} was taken",
                "Adjusted prices below zero, which give no returns",
                f"The prices that were taken may lack splits and dividends; {hint('field')} "
                "chooses.",
            )
            return other
    return best


def _is_negative(grid: Grid, position: int) -> bool:
    """Whether prices are below zero for a stretch, as against a bad tick or a code for missing."""
    values = grid.peek(position)
    return len({*values[values < 0][:100].tolist()}) > 2


def volume_among(grid: Grid, positions: list[int], names: list[str]) -> int | None:
    return next((at for at, own in zip(positions, names, strict=True) if word(own) in VOLUME), None)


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


def field_of_bars(grid: Grid, positions: list[int]) -> tuple[int, str] | None:
    """The column to take, if the columns are one series' prices and not several series."""
    if grid.options.field == NONE:
        return None
    names = [grid.names[at] for at in positions]
    if grid.options.field is None and {*"ohlc"} <= {*names} and len(names) <= _WIDEST_BARS:
        return positions[names.index("c")], "c"  # Only in lower case: all four are tickers too.
    if grid.options.field is None and "OBS_VALUE" in names:  # SDMX: the rest describes it.
        return positions[names.index("OBS_VALUE")], "OBS_VALUE"
    if not _named_as_bars(names) and _shaped_as_bars(grid, positions, _USUAL_ORDER):
        wanted = grid.options.field
        if wanted is None or word(wanted) in _BAR_NAMES:
            position = positions[_BAR_NAMES.index(word(wanted or "close"))]
            return position, f"{word(wanted or 'close')} (column {position + 1})"
    if grid.options.field is not None:
        return choose_field(grid, positions, names)
    if _named_as_bars(names):
        return choose_field(grid, positions, names)
    if _shaped_as_bars(grid, positions, *_OTHER_ORDERS):
        raise DataError(
            f"In {grid.name}, {listed(names[:6])} behave as one series' open, high, low and close. "
            f"Name the close with {hint('field')}, or read each as a series with "
            f"{hint('field', NONE)}."
        )
    return None


def _named_as_bars(names: list[str]) -> bool:
    """LOW, OPEN and NAV are tickers too, so a few such names in a wide table prove nothing."""
    words = [word(name) for name in names]
    known = [name for name in words if name in FIELD]
    if CLOSE.isdisjoint(known) or sum(name in CLOSE for name in known) > len(CLOSE & {*known}):
        return False
    has_close = not (CLOSES[0] | CLOSES[1]).isdisjoint(known)
    mostly_known = len(known) >= min(2, len(words)) and 2 * len(known) > len(words)
    return mostly_known or (has_close and not BAR.isdisjoint(known))


def _shaped_as_bars(grid: Grid, positions: list[int], *orders: tuple[int, ...]) -> bool:
    """Whether the first four columns behave as bars in one of the `orders`."""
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
