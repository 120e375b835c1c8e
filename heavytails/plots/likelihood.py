"""Profiles of the likelihood where it has kinks and local maxima: the join, and the DPU."""

from typing import Any

import numpy as np

from heavytails_kernels.jit.decorators import Matrix, Vector

from ..arguments import Interval
from ..core.distribution import Distribution
from ..core.interface import tail_indices
from ..errors import DataError
from ..families import dpu, two_sided_power
from ._points import SortedValues
from ._style import BLUE, RED, Axes, finish, plain_numbers, prepare

_DROPS = (-16.0, -8.0, -4.0, -2.0, -1.0, -0.5, 0.0)  # The contours, below the best log-likelihood.
_SHADES = ("#e8f1f8", "#c9dff0", "#9ec6e4", "#6aa8d4", "#3585bf", "#0b5f9c")
_GRID = 90
_RELATIVE = "Log-likelihood less its maximum"


def _require(dist: Any, kinds: tuple[type, ...], plot: str) -> None:
    if not isinstance(dist, kinds):
        names = ", ".join(kind.__name__ for kind in kinds)
        raise TypeError(f"{plot} is for these distributions: {names}; got a {type(dist).__name__}")


def join_profile(
    data: Any, dist: Distribution, *, depth: float = 20.0, ax: Axes | None = None
) -> Axes:
    """The best log-likelihood for each position of the join of a TP, GTP or UTP distribution.

    Args:
        data: One series. Missing values are dropped.
        dist: The fitted distribution. It gives the family and the bounds. Its join is marked.
        depth: Show the joins whose log-likelihood comes within this of the best.
        ax: Where to draw; a new figure by default.

    Returns:
        The axes.

    Raises:
        DataError: The data reach beyond the distribution's bounds.
        ValueError: `depth` is not positive.
    """
    _require(dist, (two_sided_power.TP, two_sided_power.GTP, two_sided_power.UTP), "join_profile")
    Interval(0.0, np.inf).check("depth", depth)
    values, (lower, upper) = SortedValues(data).values, dist.support()
    if values[0] <= lower or values[-1] >= upper:
        raise DataError(
            "The data reach beyond this distribution's bounds. Pass the series it was fitted to."
        )
    joins, logliks = two_sided_power.join_profile(values, dist)
    near = np.flatnonzero(logliks >= logliks.max() - depth)
    shown = slice(max(near[0] - 1, 0), near[-1] + 2)
    ax = prepare(ax)
    ax.plot(joins[shown], logliks[shown], color=BLUE, linewidth=1.0, label="Profile")
    join = lower + dist.params["lam"] * (upper - lower)
    ax.plot(join, dist.logpdf(values).sum(), "o", color=RED, label=type(dist).__name__)
    ax.set_ylim(logliks.max() - depth, logliks.max() + 0.08 * depth)
    ax.ticklabel_format(axis="y", useOffset=False)
    return finish(ax, "Join", "Log-likelihood", "best")


def _around_peak(grid: Vector, best: Vector, through: float) -> Vector:
    """A finer grid, over the part of `grid` that lies within the contours, and `through`."""
    near = np.flatnonzero(best >= best.max() + _DROPS[0])
    low, high = grid[max(near[0] - 1, 0)], grid[min(near[-1] + 1, grid.size - 1)]
    return np.union1d(np.linspace(min(low, through), max(high, through), _GRID), [through])


def _least_index(dist: Distribution) -> float:
    """The floor on the tail indices: the fit's default of 1, unless `dist` has a lower one."""
    return min(1.0, *tail_indices(dist))


def _core_logliks(values: Vector, dist: Distribution, alphas: Vector, betas: Vector) -> Matrix:
    logliks = dpu.core_profile(values, alphas, betas, _least_index(dist))
    return np.where(np.isnan(logliks), -np.inf, logliks)


def _core_grid(sample: SortedValues, dist: Distribution) -> tuple[Vector, Vector]:
    """Left and right ends that cover the likely cores, with those of `dist` among them."""
    alpha, beta = dist.params["alpha"], dist.params["beta"]
    coarse = np.union1d(sample.widening_grid(_GRID, margin=0.05), [alpha, beta])
    logliks = _core_logliks(sample.values, dist, coarse, coarse)
    return (
        _around_peak(coarse, logliks.max(axis=1), alpha),
        _around_peak(coarse, logliks.max(axis=0), beta),
    )


def _contours(ax: Axes | None, across: Vector, up: Vector, logliks: Matrix) -> Axes:
    """Shade logliks[i, j], the value at across[i] and up[j]."""
    drops = np.maximum(logliks - logliks.max(), 4.0 * _DROPS[0])  # Contours need finite values.
    ax = prepare(ax)
    shaded = ax.contourf(across, up, drops.T, levels=_DROPS, colors=_SHADES)
    bar = ax.figure.colorbar(shaded, ax=ax, label=_RELATIVE, format="{x:g}")
    bar.outline.set_visible(False)
    return ax


def core_profile(data: Any, dist: Distribution, *, ax: Axes | None = None) -> Axes:
    """The DPU's best log-likelihood for each core, from alpha to beta.

    The cores lie on a grid, so a narrow peak between its points can be missed.

    Args:
        data: One series. Missing values are dropped.
        dist: The fitted DPU, whose own core is marked exactly.
        ax: Where to draw; a new figure by default.

    Returns:
        The axes.
    """
    _require(dist, (dpu.DPU,), "core_profile")
    sample = SortedValues(data)
    alphas, betas = _core_grid(sample, dist)
    ax = _contours(ax, alphas, betas, _core_logliks(sample.values, dist, alphas, betas))
    ax.plot(dist.params["alpha"], dist.params["beta"], "o", color=RED, clip_on=False, label="DPU")
    return finish(ax, "Left end of the core, alpha", "Right end of the core, beta")


def _best_over_cores(
    values: Vector, cores: tuple[Vector, Vector], left: Vector, right: Vector
) -> Matrix:
    """For each pair (1/m, 1/n) from `left` and `right`, the best log-likelihood over the cores."""
    best = np.full((left.size, right.size), -np.inf)
    for alpha in cores[0]:
        betas = cores[1][cores[1] > alpha, None]
        widths = betas - alpha
        below = np.log1p((alpha - values[values < alpha]) / widths).sum(axis=1, keepdims=True)
        beyond = np.maximum(values[values > cores[1][0]] - betas, 0.0)
        above = np.log1p(beyond / widths).sum(axis=1, keepdims=True)
        of_left = -values.size * np.log(widths) - (1.0 + 1.0 / left) * below
        of_right = -(1.0 + 1.0 / right) * above
        both = of_left[:, :, None] + of_right[:, None, :]
        best = np.maximum(best, both.max(axis=0, initial=-np.inf))
    best -= values.size * np.log1p(left[:, None] + right)
    return best


def _index_axis(axis: Any, inverses: Vector) -> None:
    """Label an axis of inverse tail indices with the indices themselves."""
    ticks = np.linspace(inverses[0], inverses[-1], 13)[1::2]
    digits = 2 if inverses[-1] > 1.5 * inverses[0] else 3
    plain_numbers(axis, [1.0 / float(f"{1.0 / tick:.{digits}g}") for tick in ticks])
    axis.set_major_formatter(lambda tick, _: f"{1.0 / tick:g}")
    axis.set_inverted(True)


def tail_profile(data: Any, dist: Distribution, *, ax: Axes | None = None) -> Axes:
    """The DPU's log-likelihood for each pair of tail indices, at the best of a grid of cores.

    The axes are even in 1/m and 1/n, so that a tail that is absent has a position on them.

    Args:
        data: One series. Missing values are dropped.
        dist: The fitted DPU, whose own indices are marked.
        ax: Where to draw; a new figure by default.

    Returns:
        The axes.
    """
    _require(dist, (dpu.DPU,), "tail_profile")
    sample = SortedValues(data)
    cores = _core_grid(sample, dist)
    fitted = np.maximum([1.0 / dist.params["m"], 1.0 / dist.params["n"]], 1e-6)
    coarse = np.union1d(np.linspace(1e-6, 1.0 / _least_index(dist), 41), fitted)
    logliks = _best_over_cores(sample.values, cores, coarse, coarse)
    left = _around_peak(coarse, logliks.max(axis=1), fitted[0])
    right = _around_peak(coarse, logliks.max(axis=0), fitted[1])
    ax = _contours(ax, left, right, _best_over_cores(sample.values, cores, left, right))
    ax.plot(*fitted, "o", color=RED, clip_on=False, label="DPU")
    finish(ax, "Left tail index, m", "Right tail index, n")
    _index_axis(ax.xaxis, left)
    _index_axis(ax.yaxis, right)
    return ax
