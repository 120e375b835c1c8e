"""The two plots that show whether a tail's estimate can be believed."""

import numpy as np
from scipy.special import exprel

from heavytails_kernels.jit.decorators import Indices, Vector

from ..families.gpd import GPD
from ..plots._style import BLUE, RED, Axes, finish, plain_numbers, prepare
from .measure import as_index

_INDEX_TICKS = np.array([np.inf, 10, 6, 4, 3, 2.5, 2, 1.5, 1, 0.75, 0.5, 0.3, 0.2, 0.1])
_LIGHT_TICKS = (-1.0, -0.5, -0.25)  # Values of xi that have no index.
_LEAST_TICK_GAP = 0.06  # As a share of the axis.
_LEAST_AVERAGED = 3  # A mean of fewer excesses is noise.
_MOST_POINTS, _CURVE_POINTS = 2000, 100


def _label_with_indices(ax: Axes, least: float, most: float) -> None:
    """The axis is linear in xi, whose band is symmetric and finite, and reads as the index."""
    ticks: list[float] = []
    for xi in (*_LIGHT_TICKS, *1.0 / _INDEX_TICKS):
        if least <= xi <= most and (not ticks or xi - ticks[-1] > _LEAST_TICK_GAP * (most - least)):
            ticks.append(xi)
    ax.set_yticks(ticks, [f"{as_index(xi):g}" if xi >= 0 else f"xi {xi:g}" for xi in ticks])
    ax.set_ylim(most, least)


def draw_index(
    ax: Axes | None, counts: Indices, xi: Vector, reach: Vector, k: int, side: str, band: str
) -> Axes:
    ax, chosen = prepare(ax), counts == k
    ax.fill_between(counts, xi - reach, xi + reach, color=BLUE, alpha=0.15, lw=0, label=band)
    ax.plot(counts, xi, color=BLUE, linewidth=1.5)
    label = f"{as_index(xi[chosen].item()):.3g} at k = {k}"
    ax.plot(counts[chosen], xi[chosen], "o", color=RED, label=label)
    ax.set_xscale("log")
    ticks = np.outer(10 ** np.arange(9), [1, 3]).ravel()
    plain_numbers(ax.xaxis, ticks[(ticks >= counts[0]) & (ticks <= counts[-1])])
    ax.margins(x=0.0)
    # The band of the first few k would flatten the rest.
    margin = 1.5 * reach[chosen].item()
    least, most = min(np.nanmin(xi) - 0.2 * margin, 0.0), np.nanmax(xi) + margin
    _label_with_indices(ax, least, most)
    return finish(ax, "k, the number of largest losses", f"Index of the {side} tail", "best")


def draw_mean_excess(ax: Axes | None, losses: Vector, censored: int, law: GPD, side: str) -> Axes:
    """`losses` are in falling order; each is a threshold for those before it."""
    spaced = np.geomspace(censored + _LEAST_AVERAGED, losses.size - 1, _MOST_POINTS)
    counts = np.unique(spaced.round().astype(np.int64))
    centred = losses - law.loc  # So that the variances do not cancel.
    means = np.cumsum(centred)[counts - 1] / counts
    variances = np.maximum(np.cumsum(centred**2)[counts - 1] / counts - means**2, 0.0)
    thresholds, excesses = losses[counts], means - centred[counts]
    reach = 1.96 * np.sqrt(variances / (counts - 1))

    ax = prepare(ax)
    band = np.maximum(excesses - reach, 0.0), excesses + reach
    ax.fill_between(thresholds, *band, color=BLUE, alpha=0.15, lw=0, label="95% interval")
    ax.plot(thresholds, excesses, ".", color=BLUE, markersize=3, label="Sample")
    ax.plot(law.loc, 0.0, "^", color=RED, clip_on=False, label="Threshold")
    if censored or law.xi < 1.0:
        over = np.linspace(law.loc, thresholds[0], _CURVE_POINTS)
        fitted = law.scale + law.xi * (over - law.loc)
        if censored:  # The integral of the tail up to the limit.
            hazard = law.logsf(over) - law.logsf(losses[censored - 1])
            fitted *= hazard * exprel((law.xi - 1.0) * hazard)
        else:
            fitted /= 1.0 - law.xi
        ax.plot(over, fitted, color=RED, linewidth=1.5, label=f"Fit, xi = {law.xi:.2f}")
    ax.set_ylim(0.0, min(band[1].max(), 2.0 * excesses.max()) * 1.05)
    label = "Mean excess over that loss" + ", up to the limit" * (censored > 0)
    return finish(ax, f"Loss, in the {side} tail", label, "best" if censored else "upper left")
