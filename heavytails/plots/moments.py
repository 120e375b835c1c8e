"""The moment-ratio diagram."""

import math
import warnings
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from heavytails_kernels.jit.decorators import Matrix

from ..core.distribution import Distribution
from ..data.panel import as_panel
from ..errors import DataError, DataWarning
from ..families.asymmetric_laplace import AL
from ..families.dpu import DPU
from . import _style as style
from ._points import sample_statistics
from ._style import BLUE, GREY, INK, PALE, RED, Axes, Laws

_LANDMARKS = [
    ("Uniform", 0.0, 1.8),
    ("Normal", 0.0, 3.0),
    ("Laplace", 0.0, 6.0),
    ("Exponential", 2.0, 9.0),
    ("", -2.0, 9.0),
]
_MOST_NAMES = 15
_ROOM_FOR_NAME = (28.0, 9.0)  # Across and up, in typographic points.
_LEAST_REACH = (4.5, 20.0)  # In skewness and in kurtosis: room for each landmark and its name.


def _ratios(laws: Iterable[Distribution]) -> Matrix:
    return np.array([(law.skewness(), law.kurtosis()) for law in laws])


def dpu_edge() -> Matrix:
    """Skewness and kurtosis along the lower edge of the DPU's region, from left to right.

    On the edge one tail is absent. The other's index falls to 4, where the kurtosis is infinite.
    """
    indices = 4.0 + np.geomspace(1e4, 1e-5, 160)
    right = _ratios(DPU(0.0, 1.0, math.inf, n) for n in (math.inf, *indices))
    return np.vstack([right[:0:-1] * [-1.0, 1.0], right])


def _sample_points(data: Any) -> dict[Hashable, tuple[float, float]]:
    panel = as_panel(data)
    points, left_out = {}, []
    for position, name in enumerate(panel.names):
        try:
            points[name] = sample_statistics(panel.series(position))[2:4]
        except DataError as error:
            left_out.append((name, panel.problems.get(position, str(error))))
    if left_out:
        name, reason = left_out[0]
        if not points:
            raise DataError(reason)
        message = f"{len(left_out)} series cannot be shown, the first being {name!r}. {reason}"
        warnings.warn(message, DataWarning, stacklevel=3)
    return points


def _note(ax: Axes, text: str, point: Any, colour: str, rise: float) -> None:
    look: dict[str, Any] = {"textcoords": "offset points", "fontsize": "small", "va": "center"}
    ax.annotate(text, point, (5.0, rise), color=colour, **look)


def _name_points(ax: Axes, points: dict[Hashable, tuple[float, float]]) -> None:
    """Name each point, unless its name would be written over another."""
    in_points = 72.0 / ax.figure.dpi
    taken = [ax.transData.transform(point) * in_points - [0.0, 10.0] for _, *point in _LANDMARKS]
    for name, point in points.items():
        position = ax.transData.transform(point) * in_points
        if not (np.abs(np.array(taken) - position) < _ROOM_FOR_NAME).all(axis=1).any():
            taken.append(position)
            _note(ax, style.as_text(name), point, RED, 3.0)


def _draw_background(ax: Axes, widest: float, highest: float) -> None:
    skewness = np.sinh(np.linspace(-1.0, 1.0, 201) * math.asinh(widest))
    ax.fill_between(skewness, 1.0, 1.0 + skewness**2, color=PALE, linewidth=0, label="Impossible")
    edge = dpu_edge()
    look: dict[str, Any] = {"facecolor": (BLUE, 0.1), "edgecolor": (BLUE, 0.6), "linewidth": 0.8}
    ax.fill_between(edge[:, 0], edge[:, 1], max(highest, edge[0, 1]), label="DPU", **look)
    curve = _ratios(AL(0.0, kappa, 1.0) for kappa in np.geomspace(0.05, 20.0, 81))
    ax.plot(*curve.T, color=GREY, linewidth=1.2, label="Asymmetric Laplace")
    for name, *point in _LANDMARKS:
        ax.plot(*point, "D", color=INK, markersize=4, zorder=4)
        _note(ax, name, point, INK, -7.0)


def moment_ratios(data: Any = None, laws: Laws = (), *, ax: Axes | None = None) -> Axes:
    """Kurtosis against skewness, with the region that DPU distributions cover.

    Args:
        data: One series or many, as `fit_many` takes them. Each is a point at its plain sample
            moments; up to 15 are named, where there is room.
        laws: Distributions to mark. One without a fourth moment has no point, and the legend says
            so.
        ax: Where to draw; a new figure by default.

    Returns:
        The axes.
    """
    points, marked = {} if data is None else _sample_points(data), style.labelled(laws)
    of_laws = _ratios(law for _, law, _ in marked).reshape(-1, 2)
    shown = np.vstack([of_laws[np.isfinite(of_laws).all(axis=1)], *points.values()])
    reach = np.abs(shown).max(axis=0, initial=0.0) * [1.3, 1.6]
    widest, highest = np.maximum(reach, _LEAST_REACH)
    ax = style.prepare(ax, width=8.0 if marked else 6.0)
    _draw_background(ax, widest, highest)
    if points:
        few = len(points) <= _MOST_NAMES
        look: dict[str, Any] = {"s": 22 if few else 10, "alpha": 1.0 if few else 0.5, "zorder": 3}
        positions = np.array(list(points.values()))
        ax.scatter(*positions.T, color=RED, linewidths=0, label="Series", **look)
    for (label, _, colour), point in zip(marked, of_laws, strict=True):
        if np.isfinite(point).all():
            ax.plot(*point, "*", color=colour, markersize=10, label=label, zorder=5)
        else:
            ax.plot([], [], " ", label=f"{label}: no fourth moment")
    ax.set_xscale("asinh", linear_width=2.0)
    ax.set_yscale("log")
    sizes = (1, 2, 5, 10) if widest < 12.0 else (3, 10, 30, 100)
    style.plain_numbers(ax.xaxis, (0, *np.outer(sizes, (-1, 1)).flat))
    style.plain_numbers(ax.yaxis, np.outer(10.0 ** np.arange(7), (1, 3)).flat)
    ax.set(xlim=(-widest, widest), ylim=(1.0, highest))
    if 1 < len(points) <= _MOST_NAMES:
        _name_points(ax, points)
    # The empty corner has room for the background's keys, but not for those of distributions too.
    anchor: dict[str, Any] = {"bbox_to_anchor": (1.0, 0.0)} if marked else {}
    ax.legend(loc="lower left", fontsize="small", edgecolor="none", framealpha=0.9, **anchor)
    return style.finish(ax, "Skewness", "Kurtosis")
