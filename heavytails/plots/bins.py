"""Densities over the histogram of grouped data."""

import numpy as np

from ..estimation.sample import Sample
from ._style import PALE, Axes, Laws, draw_densities, finish, labelled, prepare

_CURVE_POINTS = 801


def histogram(bins: Sample, laws: Laws, *, log: bool = False, ax: Axes | None = None) -> Axes:
    """An open bin has no height, so its share is given in the legend."""
    curves, shares, cuts = labelled(laws), bins.counts / bins.size, bins.lows[1:]
    starts_at_zero = cuts[0] > 0.0 and all(law.support()[0] == 0.0 for _, law, _ in curves)
    if starts_at_zero:
        cuts, shares = np.append(0.0, cuts), np.append(0.0, shares)
    heights = shares[1:-1] / np.diff(cuts)
    beyond = [
        f"{share:.1%} {side}"
        for share, side in ((shares[0], "below"), (shares[-1], "above"))
        if share
    ]
    ax = prepare(ax)
    label = f"Data ({' and '.join(beyond)} the range)" if beyond else "Data"
    ax.stairs(heights, cuts, fill=True, color=PALE, label=label)
    grid = np.linspace(cuts[0], cuts[-1], _CURVE_POINTS)
    peak = draw_densities(ax, grid, curves, heights.max(initial=0.0))
    if log:
        ax.set_yscale("log")
    if peak > 0.0:
        floor = heights[heights > 0.0].min() / 5.0 if log else 0.0
        ax.set(xlim=cuts[[0, -1]], ylim=(floor, (4.0 if log else 1.25) * peak))
    return finish(ax, "Value", "Density", "upper right")  # The limits leave it room.
