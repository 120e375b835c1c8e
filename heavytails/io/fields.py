"""From open, high, low, close and volume, the one column that stands for the price."""

import numpy as np

from ..errors import DataError
from .doubts import listed
from .grid import Grid
from .options import NONE, hint
from .vocabulary import BAR, CLOSE, CLOSES, FIELD, find_name, word

_BAR_NAMES = ["open", "high", "low", "close"]
_WIDEST_BARS = 12  # Binance's files have this many columns.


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
    return next(filled, closes[0] if closes else None)


def field_of_bars(grid: Grid, positions: list[int]) -> tuple[int, str] | None:
    """The column to take, if the columns are one series' prices and not several series."""
    if grid.options.field == NONE:
        return None
    names = [grid.names[at] for at in positions]
    if not _named_as_bars(names) and _shaped_as_bars(grid, positions):
        wanted = grid.options.field
        if wanted is None or word(wanted) in _BAR_NAMES:
            position = positions[_BAR_NAMES.index(word(wanted or "close"))]
            return position, f"{word(wanted or 'close')} (column {position + 1})"
    if grid.options.field is not None or _named_as_bars(names):
        return choose_field(grid, positions, names)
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


def _shaped_as_bars(grid: Grid, positions: list[int]) -> bool:
    """Whether the first four columns behave as open, high, low and close, whatever their names."""
    if not 4 <= len(positions) <= _WIDEST_BARS or grid.options.kind in ("returns", "values"):
        return False
    try:
        bars = np.array([grid.numbers(at) for at in positions[:4]])
    except DataError:
        return False
    opening, high, low, close = bars[:, np.isfinite(bars).all(axis=0)]
    inside = (low > 0) & (low <= np.minimum(opening, close)) & (np.maximum(opening, close) <= high)
    if inside.size < 3 or inside.mean() < 0.95:
        return False
    # Four stocks may keep such an order too, but they stand much further apart than they move.
    return bool(0 < np.mean(high - low) < 6 * np.mean(np.abs(np.diff(close))))
