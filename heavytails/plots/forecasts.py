"""Returns against forecasts of their value at risk."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from heavytails_kernels.jit.decorators import Vector

from ..core.arguments import check_levels
from ..data.series import as_series, labels_of
from ..errors import DataError
from ._style import COLOURS, GREY, RED, Axes, as_text, finish, prepare


def _aligned(forecast: Any, returns: Any) -> Vector:
    values, size = as_series(forecast), len(returns)
    own, theirs = labels_of(forecast), labels_of(returns)
    if values.size != size:
        raise DataError(
            f"There are {size} returns and {values.size} forecasts. Give one forecast for each "
            "return, with NaN where there is none."
        )
    if own is not None and theirs is not None and not own.equals(theirs):
        raise DataError("The returns and the forecasts have different dates. Align them first.")
    return values


def _days(returns: Any) -> Any:
    index = labels_of(returns)
    if hasattr(index, "to_timestamp"):
        return index.to_timestamp()
    usable = index is not None and index.dtype.kind in "Miuf"
    return index if usable else np.arange(len(returns))


def breaches(
    returns: Any, value_at_risk: Any, *, level: float | None = None, ax: Axes | None = None
) -> Axes:
    """Returns over time against minus their value at risk, with each breach marked.

    Args:
        returns: One series. A pandas index gives the dates.
        value_at_risk: For each return, the loss that was forecast, or NaN. A dict from labels to
            such series compares them.
        level: The forecasts' level, such as 0.99, to give the expected count in the legend.
        ax: Where to draw; a new figure by default.

    Returns:
        The axes.
    """
    values = as_series(returns)
    named = value_at_risk if isinstance(value_at_risk, Mapping) else {"VaR": value_at_risk}
    forecasts = {label: _aligned(forecast, returns) for label, forecast in named.items()}
    tail = None if level is None else 1.0 - float(check_levels(level))
    days = _days(returns)
    ax = prepare(ax, width=10.0)
    ax.vlines(days, 0.0, values, color=GREY, alpha=0.7, linewidth=0.6)
    for index, (label, colour) in enumerate(zip(forecasts, itertools.cycle(COLOURS))):
        limit = -forecasts[label]
        broken = values < limit
        text = f"{as_text(label)}: {broken.sum()} {'breach' if broken.sum() == 1 else 'breaches'}"
        if tail is not None:
            text += f", {tail * np.count_nonzero(~np.isnan(values + limit)):.1f} expected"
        # A day without a return has no forecast either, and should not cut the line.
        drawn = ~np.isnan(values) | ~np.isnan(limit)
        ax.plot(days[drawn], limit[drawn], color=colour, linewidth=1.0, label=text)
        # Rings of growing size, so that a day that breaks several forecasts shows them all.
        look: dict[str, Any] = {"color": RED if len(forecasts) == 1 else colour}
        look |= {"markersize": 4.0 + 2.5 * index, "markerfacecolor": "none" if index else None}
        ax.plot(days[broken], values[broken], "o", **look)
    ax.margins(x=0.01)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, fontsize="small")
    return finish(ax, "", "Return")
