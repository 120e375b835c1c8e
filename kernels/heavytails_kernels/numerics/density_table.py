"""The integral of a density on one side of a point, as piecewise Chebyshev series.

A side runs from `origin` to the infinity that has the sign of `scale`, along z = origin + scale
sinh(t). In t a narrow peak is wide and a power tail is exponential. Panels are added outwards from
t = 0, each only as long as its series is accurate relative to the density at its far end, so no
feature is missed and the tail keeps its relative accuracy.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ..jit.callback import Curve, as_curve
from ..jit.decorators import Matrix, Vector, kernel, norefcount
from .chebyshev import Basis, clenshaw, interpolation_error
from .roots import solve_between
from .sums import dot

_DEGREE = 16
# The ends are nodes, so that a step in the density cannot lie unseen between two panels.
_NODES = -np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)
_BASIS = Basis(_NODES, np.ascontiguousarray(np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))))
_TO_AREA_SERIES = np.ascontiguousarray(chebyshev.chebint(_BASIS.transform, lbnd=-1))
_WEIGHTS = _TO_AREA_SERIES.sum(axis=0)

# Columns of a panel: its range in t, the areas before, in and after it, and the series of the
# area from its start.
_START, _LENGTH, _BEFORE, _AREA, _AFTER, _SERIES = range(6)
_COLUMNS = _SERIES + _NODES.size + 1

_TOLERANCE = 2e-12  # On the last terms of a series; the areas are some ten times better.
_NOISE = 1e-7  # An error under this that halving does not reduce is the density's rounding.
_CURED = 0.1  # Halving a panel has helped if it leaves less than this share of the error.
_NEGLIGIBLE = 1e-21  # A table ends when the rest of the tail is this share of its area.
_SHORTEST, _FIRST_LENGTH, _LONGEST = 1e-15, 0.5, 4.0  # Of a panel.
# The next panel is longer by what the error allows, times a margin, and by no more than these.
_GROWTH_MARGIN, _MOST_GROWTH, _GROWTH_IN_NOISE = 0.85, 2.0, 3.0
_LAST_T = 120.0  # By here a tail is a pure power, whose area is known.
_MAX_PANELS = 500

# Tails down to this share of a side's area can be read from its table.
TRUSTED_SHARE = 1e-9


class Side(NamedTuple):
    """The table of one side.

    `panels` is (count, _COLUMNS); areas are in units of exp(`log_unit`).
    """

    panels: Matrix
    origin: float
    scale: float
    log_unit: float
    area: float
    moment: float  # The integral of |z - origin| times the density, if it was asked for.


@norefcount
def _area_within(position: float, panel: Vector) -> float:
    """The area from a panel's start to a position in [-1, 1]."""
    return clenshaw(panel[_SERIES:], _COLUMNS - _SERIES, position)


@kernel
def _beyond(first: float, last: float, length: float) -> float:
    """The area past the height `last`, extrapolating the exponential decay from `first`."""
    if last == 0.0:
        return 0.0
    rate = math.log(first / last) / length if first > last else 0.0
    return last / rate if rate > 1e-9 else math.inf


@kernel
def tabulate(
    log_density: Curve, context: Vector, origin: float, scale: float, limit: float, moment: bool
) -> Side:
    """Tabulate a side as far as the distance `limit`, which is usually inf."""
    panels = np.zeros((_MAX_PANELS, _COLUMNS))
    heights, levers = np.empty(_NODES.size), np.empty(_NODES.size)
    last_t = math.asinh(limit / abs(scale))
    is_cut, last_t = last_t < _LAST_T, min(last_t, _LAST_T)
    log_top = log_density(origin, context)
    count, start, length, area, first_moment = 0, 0.0, _FIRST_LENGTH, 0.0, 0.0
    heights[0], levers[0] = 1.0, 0.0
    if log_top == math.inf:  # A pole: the first, tiny panel gets the area of a power law.
        log_top = log_density(origin + scale, context)
        count, start, length = 1, _SHORTEST, _SHORTEST
        heights[0] = math.exp(log_density(origin + scale * start, context) - log_top)
        nearer = math.exp(log_density(origin + scale * start / math.e, context) - log_top)
        area = heights[0] * start / (1.0 - math.log(nearer / heights[0]))
        panels[0, _LENGTH], panels[0, _AREA] = start, area
        panels[0, _SERIES] = panels[0, _SERIES + 1] = 0.5 * area
    tolerance = _TOLERANCE + 2e-15 * abs(log_top)

    rest = moment_rest = 0.0
    last_error = math.inf
    while count < _MAX_PANELS and start < last_t and log_top > -math.inf:
        length = min(length, last_t - start)
        for i in range(1, _NODES.size):
            stretch = math.sinh(start + 0.5 * length * (1.0 + _NODES[i]))
            height = math.exp(log_density(origin + scale * stretch, context) - log_top)
            heights[i] = height * math.sqrt(1.0 + stretch * stretch)
            levers[i] = heights[i] * stretch
        error = interpolation_error(_BASIS, heights) / heights[-1]
        is_noise = _CURED * last_error < error < max(_NOISE, 100.0 * tolerance)
        if not (error <= tolerance or is_noise or length <= _SHORTEST * max(start, 1.0)):
            length, last_error = 0.5 * length, error
            continue

        panel = panels[count]
        for k in range(_NODES.size + 1):
            panel[_SERIES + k] = 0.5 * length * dot(_TO_AREA_SERIES[k], heights)
        panel[_START], panel[_LENGTH], panel[_BEFORE] = start, length, area
        panel[_AREA] = 0.5 * length * dot(_WEIGHTS, heights)
        area += panel[_AREA]
        first_moment += 0.5 * length * dot(_WEIGHTS, levers)
        count, start = count + 1, start + length
        rest = _beyond(heights[0], heights[-1], length)
        moment_rest = _beyond(levers[0], levers[-1], length) if moment else 0.0
        if not (rest > _NEGLIGIBLE * area or moment_rest > _NEGLIGIBLE * first_moment):
            break
        heights[0], levers[0], last_error = heights[-1], levers[-1], math.inf
        growth = min(_GROWTH_MARGIN * (tolerance / error) ** (1 / _DEGREE), _MOST_GROWTH)
        growth = _GROWTH_IN_NOISE if is_noise else growth
        # Never shorter: rounding noise near the tolerance would shrink panels until they ran out.
        length = min(length * max(growth, 1.0), _LONGEST)

    if is_cut:
        rest = moment_rest = 0.0
    after = rest
    for row in range(count - 1, -1, -1):  # From the outside in, so that nothing cancels.
        panels[row, _AFTER] = after
        after += panels[row, _AREA]
    first_moment = abs(scale) * (first_moment + moment_rest)
    return Side(panels[:count], origin, scale, log_top + math.log(abs(scale)), after, first_moment)


@kernel
def areas_at(side: Side, z: float) -> tuple[float, float]:
    """The areas from the origin to z and from z outwards; the second is 0 past the table."""
    panels, t = side.panels, math.asinh((z - side.origin) / side.scale)
    low, high = 0, panels.shape[0]
    if high == 0 or t > panels[-1, _START] + panels[-1, _LENGTH]:
        return side.area, 0.0
    while high - low > 1:
        middle = (low + high) >> 1
        if panels[middle, _START] <= t:
            low = middle
        else:
            high = middle
    panel = panels[low]
    within = _area_within(2.0 * (t - panel[_START]) / panel[_LENGTH] - 1.0, panel)
    within = min(max(within, 0.0), panel[_AREA]) if t > 0.0 else 0.0
    return panel[_BEFORE] + within, panel[_AFTER] + (panel[_AREA] - within)


@kernel
def point_at(side: Side, inner: float, outer: float) -> tuple[float, bool]:
    """The inverse of `areas_at`, by the smaller area; and False if the table ends before it."""
    panels, row = side.panels, 0
    from_inside = inner < outer
    while row < panels.shape[0] - 1 and (
        panels[row + 1, _BEFORE] < inner if from_inside else panels[row, _AFTER] > outer
    ):
        row += 1
    panel = panels[row]
    within = inner - panel[_BEFORE] if from_inside else panel[_AREA] - (outer - panel[_AFTER])
    position = solve_between(as_curve(_area_within), panel, within, -1.0, 1.0, 1e-15)
    if math.isnan(position):  # On the panel's end, or past it.
        position = 1.0 if within > 0.5 * panel[_AREA] else -1.0
    t = panel[_START] + 0.5 * panel[_LENGTH] * (1.0 + position)
    return side.origin + side.scale * math.sinh(t), outer >= panels[-1, _AFTER]
