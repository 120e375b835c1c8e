"""How well distributions agree with a sample: density, QQ, PP and tails."""

from typing import Any

import numpy as np

from heavytails_kernels.jit.decorators import Vector

from ..arguments import Options
from ..core.distribution import Distribution
from ..diagnostics.density import kde as estimate_density
from ..estimation.sample import Sample
from . import _style as style
from ._points import Residuals, SortedValues
from ._style import GREY, INK, PALE, Axes, Laws

_CURVE_POINTS = 801
_MOST_MARKERS = 1000
_SIDES = {"left": (-1.0, "<", "-"), "right": (1.0, ">", "--")}  # Sign, marker and line.


def _draw_densities(
    ax: Axes, grid: Vector, curves: list[tuple[str, Distribution, str]], tallest: float
) -> float:
    """Draw labelled curves over bars as high as `tallest`, and return the height to show."""
    peak = tallest
    for label, law, colour in curves:
        curve = law.pdf(grid)
        ax.plot(grid, curve, color=colour, linewidth=1.5, label=label)
        peak = max(peak, min(curve.max(), 1.6 * tallest))  # A pole must not flatten the rest.
    return peak


def density(
    data: Any,
    laws: Laws = (),
    *,
    log: bool = False,
    kde: bool = False,
    bins: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Densities over a histogram of the data.

    Args:
        data: One series. Missing values are dropped.
        laws: A distribution, a list of them, or a dict from labels to them.
        log: Use a log scale and show every value, in bins that widen towards the tails. The linear
            scale shows the central 99%.
        kde: Add the Epanechnikov estimate of the density.
        bins: The number of bins.
        ax: Where to draw; a new figure by default.

    Returns:
        The axes.
    """
    sample, curves = SortedValues(data), style.labelled(laws)
    edges, heights = sample.histogram(whole=log, bins=bins)
    ax = style.prepare(ax)
    ax.stairs(heights, edges, fill=True, color=PALE, label="Data")
    margin = 0.04 * (edges[-1] - edges[0])
    low, high = edges[0] - margin, edges[-1] + margin
    grid = np.union1d(np.linspace(low, high, _CURVE_POINTS), sample.widening_grid(_CURVE_POINTS))
    grid = grid[(grid >= low) & (grid <= high)]
    if kde:
        smooth = estimate_density(sample.values, grid)
        ax.plot(grid, smooth, color=INK, linestyle=":", linewidth=1.3, label="Kernel estimate")
    peak = _draw_densities(ax, grid, curves, heights.max())
    if log:
        ax.set(yscale="log", ylim=(heights[heights > 0.0].min() / 5.0, 2.0 * peak))
    else:
        ax.set_ylim(0.0, 1.06 * peak)
    ax.set_xlim(low, high)
    peak_is_left = sample.median - low < 1.1 * (high - sample.median)
    corner = "upper right" if peak_is_left else "upper left"
    return style.finish(ax, sample.label("Value"), "Density", corner)


def histogram(bins: Sample, laws: Laws, *, log: bool = False, ax: Axes | None = None) -> Axes:
    """`density` for grouped data. An open bin has no height, so the legend gives its share."""
    curves, shares, cuts = style.labelled(laws), bins.counts / bins.size, bins.lows[1:]
    starts_at_zero = cuts[0] > 0.0 and all(law.support()[0] == 0.0 for _, law, _ in curves)
    if starts_at_zero:
        cuts, shares = np.append(0.0, cuts), np.append(0.0, shares)
    heights = shares[1:-1] / np.diff(cuts)
    beyond = [
        f"{share:.1%} {side}"
        for share, side in ((shares[0], "below"), (shares[-1], "above"))
        if share
    ]
    ax = style.prepare(ax)
    label = f"Data ({' and '.join(beyond)} the range)" if beyond else "Data"
    ax.stairs(heights, cuts, fill=True, color=PALE, label=label)
    grid = np.linspace(cuts[0], cuts[-1], _CURVE_POINTS)
    peak = _draw_densities(ax, grid, curves, heights.max(initial=0.0))
    if log:
        ax.set_yscale("log")
    if peak > 0.0:
        floor = heights[heights > 0.0].min() / 5.0 if log else 0.0
        ax.set(xlim=cuts[[0, -1]], ylim=(floor, (4.0 if log else 1.25) * peak))
    return style.finish(ax, "Value", "Density", "upper right")  # The limits leave it room.


def _diagonal(ax: Axes, through: float) -> None:
    ax.axline((through, through), slope=1.0, color=GREY, linewidth=0.8, zorder=1)


def qq(data: Any, laws: Laws, *, ax: Axes | None = None) -> Axes:
    """The i-th smallest of n values against each distribution's quantile at (i - 1/2) / n.

    Points below the diagonal on the left, or above it on the right, are more extreme than the
    distribution expects. A long sample is thinned in its body, never in its far tails. A quantile
    over three times as far from the median as any value is an arrowhead at that distance.

    Args:
        data: One series. Missing values are dropped.
        laws: A distribution, a list of them, or a dict from labels to them.
        ax: Where to draw; a new figure by default.

    Returns:
        The axes.
    """
    sample, curves = SortedValues(data), style.labelled(laws)
    ranks, (low, high) = sample.ranks(_MOST_MARKERS), sample.quantile_range
    observed = sample.values[ranks]
    ax = style.prepare(ax)
    _diagonal(ax, sample.median)
    for label, law, colour in curves:
        expected = law.ppf(sample.positions(ranks))
        shown = expected.clip(low, high)
        inside = shown == expected
        ax.plot(shown[inside], observed[inside], ".", color=colour, markersize=5, label=label)
        for marker, beyond in (("<", expected < low), (">", expected > high)):
            ax.plot(shown[beyond], observed[beyond], marker, color=colour, markersize=5)
    # The points rise through the median, so the corner that is farther from it is empty.
    centre_is_high = sample.median - observed[0] > observed[-1] - sample.median
    corner = "lower right" if centre_is_high else "upper left"
    return style.finish(ax, "Fitted quantile", sample.label("Observed value"), corner)


def pp(data: Any, laws: Laws, *, difference: bool = False, ax: Axes | None = None) -> Axes:
    """The share of the data below each value against each distribution's probability of that.

    Args:
        data: One series. Missing values are dropped.
        laws: A distribution, a list of them, or a dict from labels to them.
        difference: Subtract the diagonal, so that small gaps can be seen.
        ax: Where to draw; a new figure by default.

    Returns:
        The axes.
    """
    sample, curves = SortedValues(data), style.labelled(laws)
    ranks = np.linspace(0, sample.size - 1, min(sample.size, 2 * _MOST_MARKERS)).astype(np.int64)
    observed = sample.positions(ranks)
    ax = style.prepare(ax)
    if difference:
        ax.axhline(0.0, color=GREY, linewidth=0.8)
    else:
        _diagonal(ax, 0.5)
    for label, law, colour in curves:
        expected = law.cdf(sample.values[ranks])
        shown = observed - expected if difference else observed
        ax.plot(expected, shown, color=colour, linewidth=1.3, label=label)
    ax.set_xlim(0.0, 1.0)
    ylabel = "Observed share less probability" if difference else "Observed share"
    return style.finish(ax, "Fitted probability", ylabel, "best" if difference else "upper left")


def _observed_tail(sample: SortedValues, sign: float) -> tuple[Vector, Vector]:
    """Distances from the median on one side, and the share of the sample beyond each."""
    ranks = sample.ranks(_MOST_MARKERS // 3)
    distances = sign * (sample.values[ranks] - sample.median)
    shares = sample.positions(ranks if sign < 0.0 else sample.size - 1 - ranks)
    return distances[distances > 0.0], shares[distances > 0.0]


def tails(data: Any, laws: Laws = (), *, side: str = "both", ax: Axes | None = None) -> Axes:
    """The probability of lying beyond each distance from the sample's median, on log-log axes.

    A power tail ends in a straight line whose slope is minus its index.

    Args:
        data: One series. Missing values are dropped.
        laws: A distribution, a list of them, or a dict from labels to them.
        side: "left", "right" or "both", which draws the left tail solid and the right one dashed.
        ax: Where to draw; a new figure by default.

    Returns:
        The axes.

    Raises:
        ValueError: `side` is none of those.
    """
    Options([*_SIDES, "both"]).check("side", side)
    sample, curves = SortedValues(data), style.labelled(laws)
    grid = np.geomspace(0.4 * min(sample.spread, sample.farthest), 1.5 * sample.farthest, 200)
    ax = style.prepare(ax)
    sides = _SIDES if side == "both" else {side: _SIDES[side]}
    for name, (sign, marker, line) in sides.items():
        look: dict[str, Any] = {"color": INK, "markersize": 4, "markeredgewidth": 0.6}
        face = INK if sign < 0.0 else "none"
        ax.plot(*_observed_tail(sample, sign), marker, mfc=face, label=f"Data, {name}", **look)
        if curves and side == "both":
            ax.plot([], [], line, color=INK, linewidth=1.0, label=f"Fits, {name}")
    for index, (sign, _, line) in enumerate(sides.values()):
        for label, law, colour in curves:
            beyond = (law.cdf if sign < 0.0 else law.sf)(sample.median + sign * grid)
            named = None if index else label
            ax.plot(grid, beyond, line, color=colour, linewidth=1.4, label=named)
    ax.set(xscale="log", yscale="log", xlim=(grid[0], grid[-1]), ylim=(0.15 / sample.size, 0.7))
    if grid[-1] < 1e3 * grid[0]:  # Matplotlib would label so many minor ticks that they overlap.
        ticks = np.outer(10.0 ** (np.floor(np.log10(grid[0])) + np.arange(4)), (1, 3)).ravel()
        style.plain_numbers(ax.xaxis, ticks)
    xlabel = sample.label("Distance from the median", "Residual's distance from the median")
    return style.finish(ax, xlabel, "Probability beyond", "lower left")


def overview(data: Any, laws: Laws, *, ax: Any = None) -> list[Axes]:
    """The density, QQ, tail and PP plots together.

    Args:
        data: One series. Missing values are dropped.
        laws: A distribution, a list of them, or a dict from labels to them.
        ax: Four axes to draw on; a new figure by default.

    Returns:
        The four axes.

    Raises:
        ValueError: `ax` is not four axes.
    """
    sample, named = SortedValues(data), style.as_mapping(laws)  # Checked before a figure is opened.
    values = sample.values.view(Residuals) if sample.are_residuals else sample.values
    axes = list(np.ravel(style.new_figure(10.0, 7.0).subplots(2, 2) if ax is None else ax))
    if len(axes) != 4:
        raise ValueError(f"ax must be four axes, as from plt.subplots(2, 2); got {len(axes)}")
    density(values, named, ax=axes[0])
    qq(values, named, ax=axes[1])
    tails(values, named, ax=axes[2])
    pp(values, named, difference=True, ax=axes[3])
    return axes
