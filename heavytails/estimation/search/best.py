"""The best law over a family's charts."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from heavytails_kernels.jit.decorators import Vector

from ...core.constraints import Params
from ...core.distribution import Distribution
from .axes import Chart
from .kinks import search_kinks
from .surface import COARSE, FINE, Loss, Point, Surface, lowest

_WINDOW = 1.0  # Minima of the rough loss that are this near the best are searched again in full.
_SIMPLER = 1e-6  # An edge is preferred if it costs no more than this.
_NEAR, _FAR, _FAR_SHARE = 0.05, 4.0, 0.9


class Best(NamedTuple):
    law: Distribution
    converged: bool
    edges: tuple[str, ...]  # The parameters that ended on an end of their range.
    spike_share: float  # The least of those of the floors that it ended on; see `Axis`.


class Problem(NamedTuple):
    """What to minimise. `rough` is a cheap stand-in for `loss`, or `loss` itself."""

    loss: Loss
    rough: Loss
    hints: Sequence[Params]  # Parameters that are worth starting from.
    only_kinks: bool  # Whether kinks are so dense that a search across them is of no use.
    is_local: bool = False  # Whether the hints are so good that no other start is needed.


def _on_edges(chart: Chart, theta: Vector) -> list[str]:
    pressed = (theta == chart.box).any(axis=0)
    pairs = zip(chart.free.items(), pressed, strict=True)
    return [name for (name, axis), is_pressed in pairs if is_pressed and axis.has_edges]


def _spike_share(chart: Chart, theta: Vector) -> float:
    pairs = zip(chart.free.values(), theta.tolist(), strict=True)
    shares = (axis.spike_share for axis, at in pairs if at == axis.warp.forward(axis.low))
    return min(shares, default=math.inf)


def _handicapped(chart: Chart, point: Point) -> float:
    """The value, worsened if the search has run far away along an axis that has a handicap."""
    is_far = np.abs(point.theta) >= _FAR_SHARE * np.abs(chart.box).max(axis=0)
    pairs = zip(chart.free.values(), is_far, strict=True)
    return point.value + max((axis.handicap for axis, far in pairs if far), default=0.0)


def _move_to_edges(surface: Surface, point: Point) -> Point:
    """A search slows down before an edge that it nears along a flat; finish its way."""
    chart, box = surface.chart, surface.chart.box.copy()
    for place, axis in enumerate(chart.free.values()):
        if axis.knots:
            box[:, place] = point.theta[place]
    for place in np.flatnonzero(box[0] < box[1]).tolist():
        at = point.theta[place]
        edge = min(box[:, place], key=lambda end: abs(end - at))
        if at == edge or not (abs(edge - at) < _NEAR or _FAR < abs(at) < abs(edge)):
            continue
        pinned = box.copy()
        pinned[:, place] = edge
        found = surface.descend(point.theta, pinned, FINE)
        if found.value < point.value + _SIMPLER:
            point, box = found._replace(converged=found.converged or point.converged), pinned
    return point


def _smooth_minima(
    full: Surface, problem: Problem, hints: list[Vector], to_beat: float
) -> list[Point]:
    chart, rough = full.chart, Surface(full.chart, problem.rough)
    trials = [] if problem.is_local else rough.trials(chart.box)
    # The best trials tend to share a basin, so some of the others are followed too.
    chosen = [*trials[:3], *trials[3 : 3 * len(trials) // 4 : 8]]
    minima: list[Point] = []
    for start in (*hints, *(point.theta for point in chosen)):
        reached = rough.descend(start, chart.box, 0.01 * COARSE, minima)
        minima = lowest([*minima, reached], len(minima) + 1)
    if not minima or minima[0].value > to_beat + 3.0 * _WINDOW:
        return []
    # Where searches run away, the rough loss is a poor guide, so every minimum is followed up.
    if not any(axis.handicap for axis in chart.free.values()):
        minima = [point for point in minima[:4] if point.value < minima[0].value + _WINDOW]
    found = lowest((full.descend(point.theta, chart.box, FINE) for point in minima), len(minima))
    return sorted(found, key=partial(_handicapped, chart))[:1]


def _least_on(chart: Chart, problem: Problem, to_beat: float) -> Point | None:
    full = Surface(chart, problem.loss)
    if not chart.free:
        point = full.at(np.empty(0))
        return point._replace(converged=True) if point.value < math.inf else None
    hints = [chart.nearest(hint) for hint in problem.hints]
    has_kinks = any(axis.knots for axis in chart.free.values())
    found = (
        [] if has_kinks and problem.only_kinks else _smooth_minima(full, problem, hints, to_beat)
    )
    if has_kinks and not (problem.is_local and found and found[0].converged):
        hints += [point.theta for point in found]
        found += search_kinks(full, hints, to_beat if problem.only_kinks else math.inf)
    if not found:
        return None
    point = min(found, key=lambda point: point.value - _SIMPLER * point.converged)
    if not point.converged and point.value < to_beat + _WINDOW:
        point = full.rescue(point)
    return _move_to_edges(full, point)


def best_law(charts: Sequence[Chart], problem: Problem) -> Best | None:
    """None if no law has a finite loss. Of equally good charts, the earlier is taken."""
    best, least = None, math.inf
    for chart in charts:
        point = _least_on(chart, problem, least)
        law = None if point is None else chart.law_at(point.theta.tolist())
        if point is None or law is None:
            continue
        # A search that crawled towards a minimum must not hide the one that reached it.
        crawled = best is not None and not best.converged
        if point.value < least + (1e-4 if crawled and point.converged else -_SIMPLER):
            edges = (*chart.edges, *_on_edges(chart, point.theta))
            best = Best(law, point.converged, edges, _spike_share(chart, point.theta))
            least = point.value
    return best
